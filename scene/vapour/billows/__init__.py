"""The billows stage in the scene: its settings, its companion, and skies."""

from ...bake import motion
from ...model import properties, removal, roots
from ..stages import StageReader
from . import companion, reader, sky
from .reader import scatter_billows
from .settings import BillowsSettings
from .sky import add_sky

__all__ = ["add_sky", "scatter_billows"]

READERS = (
    StageReader(
        "billows", reader.read, reader.signature, reader.start, sky.dress, traits=reader.traits
    ),
)
_BEFORE_DELETING = (companion.release, sky.release)
CLASSES = (BillowsSettings,)


def register() -> None:
    """Add the settings, and tell the models about the companion."""
    properties.attach("billows", BillowsSettings)
    motion.CLOCKS.append(reader.boils)
    roots.MEMBER_TESTS.append(companion.is_companion)
    removal.BEFORE_DELETING.extend(_BEFORE_DELETING)


def unregister() -> None:
    """Undo `register`."""
    for prepare in _BEFORE_DELETING:
        removal.BEFORE_DELETING.remove(prepare)
    roots.MEMBER_TESTS.remove(companion.is_companion)
    motion.CLOCKS.remove(reader.boils)
    properties.detach("billows")
