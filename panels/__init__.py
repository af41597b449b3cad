"""Panels and menus: they draw and never compute."""

from ..scene.blender.registry import register_modules, unregister_modules
from . import (
    baking,
    billows,
    explore,
    export,
    flow,
    formats,
    fractal,
    geometry,
    hull,
    light,
    lsystem,
    nebula,
    solid_view,
    start,
    terrain,
    timeline,
    vapour,
)
from .choices import menus, pictures

_MODULES = (
    pictures,
    menus,
    start,
    baking,
    timeline,
    vapour,
    light,
    fractal,
    hull,
    geometry,
    terrain,
    lsystem,
    formats,
    billows,
    flow,
    nebula,
    explore,
    export,
    solid_view,
)


def register() -> None:
    """Register every subject."""
    register_modules(_MODULES)


def unregister() -> None:
    """Unregister every subject."""
    unregister_modules(_MODULES)
