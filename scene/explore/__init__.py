"""Finding fractals in the scene: random ones, mutations, passages, palettes and the dimension."""

from ..model import properties
from . import settings, watch
from .palettes import edit_palette, set_palette
from .passages import add_spin, blend_systems
from .systems import add_random, measure_dimension, mutate, randomise

__all__ = [
    "add_random",
    "add_spin",
    "blend_systems",
    "edit_palette",
    "measure_dimension",
    "mutate",
    "randomise",
    "set_palette",
]

CLASSES = settings.CLASSES
_CHANGES = ("depsgraph_update_post", "frame_change_post", "undo_post", "redo_post")
HANDLERS = (("load_pre", watch.forget), *((event, watch.doubt) for event in _CHANGES))


def register() -> None:
    """Add the settings."""
    properties.attach("explore", settings.ExploreSettings)


def unregister() -> None:
    """Remove them."""
    watch.forget()
    properties.detach("explore")
