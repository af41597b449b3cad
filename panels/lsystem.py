"""The L-System panel, and its entry in the Import menu."""

from typing import Any

import bpy
from bpy.types import Object, UILayout

from .base import ModelPanel, paragraph
from .widgets import count_text


class FRACTAL_VAPOUR_PT_lsystem(ModelPanel, bpy.types.Panel):
    """The rules, the order and the outputs."""

    bl_label = "L-System"
    bl_order = 5
    kinds = ("LSYSTEM",)

    def draw_model(self, layout: UILayout, root: Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour.lsystem
        column = layout.column(align=True)
        column.use_property_split = False
        column.prop(settings, "text", text="")
        column.operator("fractal_vapour.edit_rules", icon="GREASEPENCIL")
        layout.prop(settings, "order", slider=True)
        layout.prop(settings, "bend")
        layout.prop(settings, "thickness")
        drawn, shown = settings.strokes_drawn, settings.strokes_shown
        if drawn > 1.001 * shown:
            paragraph(layout, f"{count_text(drawn)} strokes, shown as {count_text(shown)}", "INFO")
        elif drawn:
            paragraph(layout, f"{count_text(drawn)} strokes")
        column = layout.column(align=True)
        column.operator("fractal_vapour.build_geometry", icon="OUTLINER_OB_GROUP_INSTANCE")
        column.operator("fractal_vapour.build_hull", icon="MESH_ICOSPHERE")
        column.operator("fractal_vapour.build_curves", icon="CURVE_DATA")
        column.operator("fractal_vapour.realise_geometry", icon="MESH_DATA")


class FRACTAL_VAPOUR_PT_lsystem_options(ModelPanel, bpy.types.Panel):
    """The settings that are seldom changed."""

    bl_label = "Options"
    bl_parent_id = "FRACTAL_VAPOUR_PT_lsystem"
    bl_options = {"DEFAULT_CLOSED"}
    kinds = ("LSYSTEM",)

    def draw_model(self, layout: UILayout, root: Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour.lsystem
        layout.prop(settings, "turtle")
        layout.prop(settings, "use_fit")
        layout.prop(settings, "size" if settings.use_fit else "step")
        layout.prop(settings, "taper")
        layout.prop(settings, "stroke_limit")


def _import_menu(self: Any, _context: bpy.types.Context) -> None:
    self.layout.operator("fractal_vapour.import_lsystem", text="Fractint L-System (.l)")


CLASSES = (
    FRACTAL_VAPOUR_PT_lsystem,
    FRACTAL_VAPOUR_PT_lsystem_options,
)


def register() -> None:
    """Join the Import menu."""
    bpy.types.TOPBAR_MT_file_import.append(_import_menu)


def unregister() -> None:
    """Leave it."""
    bpy.types.TOPBAR_MT_file_import.remove(_import_menu)
