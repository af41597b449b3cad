"""Maps as empties, and the outputs of the chaos game: points, a picture and a measure."""

from ..blender import images
from ..model import outputs, properties
from . import points, settings
from .camera import add_camera
from .maps import add_map, add_warp, duplicate_map, remove_map, remove_warp, set_transition
from .maps import map_objects as map_objects
from .points import build_points
from .reading import read_ifs as read_ifs
from .volume import measure_bounds as measure_bounds
from .writing import add_preset as add_preset

__all__ = [
    "add_camera",
    "add_map",
    "add_warp",
    "build_points",
    "duplicate_map",
    "remove_map",
    "remove_warp",
    "set_transition",
]

CLASSES = settings.CLASSES
HANDLERS = images.HANDLERS


def register() -> None:
    """Add the settings and the builder of points."""
    properties.attach("map", settings.MapSettings)
    properties.attach("fractal", settings.FractalSettings)
    outputs.BUILDERS["SYSTEM", points.KIND] = points.BUILDER


def unregister() -> None:
    """Remove them."""
    del outputs.BUILDERS["SYSTEM", points.KIND]
    properties.detach("fractal")
    properties.detach("map")
