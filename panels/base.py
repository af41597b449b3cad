"""The sidebar's first panel, the Add menu, and what the other panels share."""

import textwrap
from typing import Any

import bpy

from ..operators.base import running
from ..scene.model import outputs, roots


class Sidebar:
    """Mix-in for a panel in the 3D View's Vapour tab."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Vapour"


class ModelPanel(Sidebar):
    """Mix-in for a panel that shows while a model of one of `kinds` is active, and implements
    `draw_model`.

    Orders of top panels: 0 first panel, 10 Sketches, 20 Maps, Terrain and L-System, 30 Volume,
    40 Points, 50 Hull, 60 Geometry, 70 Rays, 80 Animation.
    """

    kinds: tuple[str, ...] = ("SYSTEM",)
    layout: Any

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        """Show for the right kind of model."""
        root = roots.root_of(context.object)
        return root is not None and root.fractal_vapour.kind in cls.kinds and cls.suits(root)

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


def paragraph(layout: bpy.types.UILayout, text: str, icon: str = "NONE") -> None:
    """Text wrapped to the sidebar's width. With the ERROR icon it is red."""
    context = bpy.context
    width = context.region.width / (context.preferences.system.ui_scale or 1)
    room = width - (60 if icon == "NONE" else 85)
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


class FRACTAL_VAPOUR_MT_add(bpy.types.Menu):
    """Add a fractal, a terrain or an L-system"""

    bl_label = "Fractal Vapour"

    def draw(self, _context: bpy.types.Context) -> None:
        """Subjects append their own entries."""


class FRACTAL_VAPOUR_PT_main(Sidebar, bpy.types.Panel):
    """Making a model, and the state of the active one."""

    bl_label = "Fractal Vapour"
    bl_order = 0

    def draw(self, context: bpy.types.Context) -> None:
        """Draw the panel."""
        layout = self.layout
        if job := running():
            layout.progress(factor=job.done, text=job.text())
            layout.label(text="Press Esc to stop", icon="EVENT_ESC")
        layout.menu("FRACTAL_VAPOUR_MT_add", text="Add a Preset", icon="ADD")
        root = roots.root_of(context.object)
        if root is None:
            return
        row = layout.row(align=True)
        row.prop(root, "name", text="", icon="EMPTY_AXIS")
        live = row.row(align=True)
        live.ui_units_x = 2.2
        live.prop(root.fractal_vapour, "live", text="Live", toggle=True)
        row.operator("fractal_vapour.remove_system", text="", icon="TRASH")
        problems = (output.fractal_vapour.problem for output in outputs.every(root).values())
        for problem in filter(None, dict.fromkeys(problems)):
            paragraph(layout, problem, "ERROR")
        if (bake := root.fractal_vapour.bake).note:
            state = "Files are missing" if bake.is_lost else "Animated, but not baked"
            paragraph(layout, f"{state}. See Animation.", "ERROR")


def _add_menu(self: Any, _context: bpy.types.Context) -> None:
    self.layout.menu("FRACTAL_VAPOUR_MT_add", icon="OUTLINER_OB_VOLUME")


CLASSES = (FRACTAL_VAPOUR_MT_add, FRACTAL_VAPOUR_PT_main)


def register() -> None:
    """Join the Add menu."""
    bpy.types.VIEW3D_MT_add.append(_add_menu)


def unregister() -> None:
    """Leave the Add menu."""
    bpy.types.VIEW3D_MT_add.remove(_add_menu)
