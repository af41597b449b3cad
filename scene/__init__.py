"""Blender's data: properties, datablocks to arrays and back, materials and the cache."""

from . import files, formats, fractal, geometry, hull, live, lsystem, properties, terrain, vapour
from .registry import register_modules, unregister_modules

_MODULES = (properties, files, live, fractal, hull, geometry, vapour, terrain, lsystem, formats)


def register() -> None:
    """Register every subject."""
    register_modules(_MODULES)


def unregister() -> None:
    """Unregister every subject."""
    unregister_modules(_MODULES)
