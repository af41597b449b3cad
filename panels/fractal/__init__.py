"""The Maps, Points and Picture panels, the presets in the Add menu, and the outlines."""

from typing import Any

import bpy

from ...core.fractal import presets
from ...scene.fractal.writing import PRESETS
from ..base import FRACTAL_VAPOUR_MT_add
from . import maps, overlay, results

CLASSES = (*maps.CLASSES, *results.CLASSES)


def _add_menu(self: Any, _context: bpy.types.Context) -> None:
    for size, icon in ((3, "MESH_CUBE"), (2, "MESH_PLANE")):
        for key, (label, _) in PRESETS.items():
            if presets[key].dimension == size:
                self.layout.operator(
                    "fractal_vapour.add_preset", text=label, icon=icon
                ).preset = key
        self.layout.separator()


def register() -> None:
    """Join the Add menu and the viewport's drawing."""
    FRACTAL_VAPOUR_MT_add.append(_add_menu)
    overlay.register()


def unregister() -> None:
    """Leave them."""
    overlay.unregister()
    FRACTAL_VAPOUR_MT_add.remove(_add_menu)
