"""A system's certified convex hull as a mesh."""

from ..model import outputs, properties
from .build import BUILDER, KIND, build_hull
from .settings import HullSettings

__all__ = ["build_hull"]

CLASSES = (HullSettings,)


def register() -> None:
    """Add the settings and the builder."""
    properties.attach("hull", HullSettings)
    outputs.BUILDERS["SYSTEM", KIND] = BUILDER


def unregister() -> None:
    """Remove them."""
    del outputs.BUILDERS["SYSTEM", KIND]
    properties.detach("hull")
