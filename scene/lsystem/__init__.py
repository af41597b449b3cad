"""L-systems in Blender: rules in a Text block, and geometry, a hull and curves as outputs."""

from ..model import outputs, properties
from . import curves, geometry, hull, model, settings, watch
from .adding import add_lsystem, import_lsystem
from .curves import build_curves

__all__ = ["add_lsystem", "build_curves", "import_lsystem"]

CLASSES = (settings.LSystemSettings,)
_BUILDERS = {
    ("LSYSTEM", "GEOMETRY"): outputs.Builder(geometry.steps, model.signature),
    ("LSYSTEM", "HULL"): outputs.Builder(hull.steps, model.shape_signature),
    ("LSYSTEM", "CURVES"): outputs.Builder(curves.steps, model.signature),
}


def register() -> None:
    """Add the settings and builders."""
    properties.attach("lsystem", settings.LSystemSettings)
    outputs.BUILDERS.update(_BUILDERS)
    watch.start()


def unregister() -> None:
    """Remove them."""
    watch.stop()
    for key in _BUILDERS:
        del outputs.BUILDERS[key]
    properties.detach("lsystem")
