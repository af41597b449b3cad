"""What the panels share."""

import textwrap
from typing import Any

import bpy

from ..scene.model import roots


class Sidebar:
    """Mix-in for a panel in the 3D View's Vapour tab."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Vapour"


class ModelPanel(Sidebar):
    """Mix-in for a panel that shows while a model of one of `kinds` is active, and implements
    `draw_model`.

    Orders of top panels: 0 the first panel, 5 Maps, Terrain and L-System, 8 Look, 9 Billows, Flow
    and Nebula, 15 Volume, 18 Explore, 20 Points, 24 Palette, 35 Sketches, 45 Picture, 50 Hull,
    60 Geometry, 80 Animation.
    """

    kinds: tuple[str, ...] = ("SYSTEM",)
    for_layers = False  # A layer of cloud is a system that most panels have nothing to say about.
    layout: Any

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        """Show for the right kind of model."""
        root = roots.root_of(context.object)
        if root is None or (root.fractal_vapour.layer.enabled and not cls.for_layers):
            return False
        return root.fractal_vapour.kind in cls.kinds and cls.suits(root)

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Whether the panel has anything to offer for this model."""
        return True

    def draw(self, context: bpy.types.Context) -> None:
        """Draw with labels to the left of their fields."""
        self.layout.use_property_split = True
        self.layout.use_property_decorate = False
        self.draw_model(self.layout, roots.root_of(context.object))

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel for the active model."""
        raise NotImplementedError


def _width() -> float:
    return bpy.context.region.width / (bpy.context.preferences.system.ui_scale or 1)


def sidebar_rows() -> float:
    """The width inside a panel, in heights of a row."""
    return min(max((_width() - 52) / 20, 6), 18)


def paragraph(layout: bpy.types.UILayout, text: str, icon: str = "NONE") -> None:
    """Text wrapped to the sidebar's width. With the ERROR icon it is red."""
    room = _width() - (60 if icon == "NONE" else 85)
    column = layout.column(align=True)
    column.scale_y = 0.8
    column.alert = icon == "ERROR"
    for number, line in enumerate(textwrap.wrap(text, max(16, int(room / 6.2)))):
        column.label(text=line, icon="BLANK1" if number and icon != "NONE" else icon)


def main_button(layout: bpy.types.UILayout, operator: str, **options: Any) -> Any:
    """A panel's one tall button."""
    row = layout.row()
    row.scale_y = 1.4
    return row.operator(operator, **options)
