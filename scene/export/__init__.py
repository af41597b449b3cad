"""Getting results out: volumes for engines, flipbooks, solids, and Blender's own exporters."""

from ..blender import loose
from ..blender.registry import register_modules, unregister_modules
from ..model import properties
from . import gltf, settings, usd
from .flipbook import export_flipbook
from .solid import build_solid, export_solid
from .volume import export_volume

__all__ = ["build_solid", "export_flipbook", "export_solid", "export_volume"]

_MODULES = (settings, loose, gltf, usd)


def register() -> None:
    """Add the settings, and the hooks for Blender's exporters."""
    register_modules(_MODULES)
    properties.attach("solid", settings.SolidSettings)


def unregister() -> None:
    """Remove them."""
    properties.detach("solid")
    unregister_modules(_MODULES)
