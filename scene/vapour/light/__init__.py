"""The light stage in the scene: the lamps, world and surroundings that a volume is lit by."""

from ...bake import motion
from ...model import properties
from ..stages import StageReader
from . import reader, validity
from .settings import LightSettings

CLASSES = (LightSettings,)
READERS = (
    StageReader(
        "light",
        lambda _root, recipe: recipe,
        reader.signature,
        dress=validity.dress,
        fit=reader.fit,
    ),
)


def register() -> None:
    """Add the settings."""
    properties.attach("light", LightSettings)
    motion.CLOCKS.append(reader.changes)


def unregister() -> None:
    """Remove them."""
    motion.CLOCKS.remove(reader.changes)
    properties.detach("light")
