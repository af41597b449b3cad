"""The Explore and Palette panels, the random fractals in the Add menu, and the mutations."""

from typing import Any

import bpy

from ..base import FRACTAL_VAPOUR_MT_add
from . import mutations, sidebar

CLASSES = (*sidebar.CLASSES, *mutations.CLASSES)


def _add_menu(self: Any, _context: bpy.types.Context) -> None:
    self.layout.separator()
    self.layout.operator_context = "INVOKE_DEFAULT"
    self.layout.operator_menu_enum(
        "fractal_vapour.add_random", "family", text="Random Fractal", icon="SHADERFX"
    )


def register() -> None:
    """Join the Add menu."""
    FRACTAL_VAPOUR_MT_add.append(_add_menu)


def unregister() -> None:
    """Leave it."""
    FRACTAL_VAPOUR_MT_add.remove(_add_menu)
