"""Blender's data: properties, datablocks to arrays and back, materials and the cache."""

from . import explore, export, formats, fractal, geometry, hull, lsystem, migrate, terrain, vapour
from .bake import frames, leases, rendering, review, saving, settings
from .blender import rendered
from .blender.registry import register_modules, unregister_modules
from .model import applying, live, properties, workers

_MODULES = (
    rendered,
    properties,
    workers,
    settings,
    applying,
    live,
    review,
    leases,
    frames,
    rendering,
    fractal,
    hull,
    geometry,
    vapour,
    terrain,
    lsystem,
    formats,
    explore,
    export,
    migrate,
    saving,
)


def register() -> None:
    """Register every subject."""
    register_modules(_MODULES)


def unregister() -> None:
    """Unregister every subject."""
    unregister_modules(_MODULES)
