"""The billows stage in the scene: its settings, its companion, and the Cumulus look."""

from ...model import properties, removal, roots
from ..material import Finish
from ..stages import Look, StageReader
from . import companion, reader
from .reader import scatter_billows
from .settings import BillowsSettings

from .sky import add_sky

__all__ = ["add_sky", "scatter_billows"]

LOOKS = {
    "CUMULUS": Look(
        "Cumulus",
        "A sunlit cloud: billows on billows, with a flat base and a torn fringe",
        Finish(density=190, shadow=0.2),
        {"billows.enabled": True},
        {"size": "billows.size", "seed": "billows.seed", "vertex_group": "billows.vertex_group"},
    )
}
READERS = (StageReader("billows", reader.read, reader.signature, reader.start),)
CLASSES = (BillowsSettings,)


def register() -> None:
    """Add the settings, and tell the models about the companion."""
    properties.attach("billows", BillowsSettings)
    roots.MEMBER_TESTS.append(companion.is_companion)
    removal.BEFORE_DELETING.append(companion.release)


def unregister() -> None:
    """Undo `register`."""
    removal.BEFORE_DELETING.remove(companion.release)
    roots.MEMBER_TESTS.remove(companion.is_companion)
    properties.detach("billows")
