"""Operators: poll, call the api, report."""

from ..scene.blender.registry import register_modules, unregister_modules
from . import (
    baking,
    base,
    billows,
    command,
    explore,
    export,
    flow,
    formats,
    fractal,
    geometry,
    hull,
    lsystem,
    nebula,
    terrain,
    vapour,
)

_MODULES = (
    base,
    baking,
    command,
    vapour,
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
)


def register() -> None:
    """Register every subject."""
    register_modules(_MODULES)


def unregister() -> None:
    """Unregister every subject."""
    unregister_modules(_MODULES)
