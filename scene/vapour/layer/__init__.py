"""A layer of cloud in the scene: its settings, the view that it follows, and its materials."""

from ...bake import motion
from ...model import properties
from ..stages import StageReader
from . import reader, shader
from .settings import LayerSettings

CLASSES = (LayerSettings,)
READERS = (StageReader("layer", reader.read, reader.signature, dress=shader.dress, box=reader.box),)


def register() -> None:
    """Add the settings."""
    properties.attach("layer", LayerSettings)
    motion.CLOCKS.append(reader.changes)


def unregister() -> None:
    """Remove them."""
    motion.CLOCKS.remove(reader.changes)
    properties.detach("layer")
