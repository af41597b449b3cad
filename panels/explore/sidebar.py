"""The Explore and Palette panels."""

import bpy

from ...scene.explore import watch
from ...scene.fractal import palettes
from ..base import ModelPanel, paragraph
from ..widgets import MapsPanel

_CLOSED = {"DEFAULT_CLOSED"}


class FRACTAL_VAPOUR_PT_explore(MapsPanel, bpy.types.Panel):
    """Random fractals and mutations."""

    bl_label = "Explore"
    bl_order = 18
    bl_options: set[str] = set()

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, layout.use_property_split = root.fractal_vapour.explore, False
        row = layout.row(align=True)
        row.prop(settings, "family", text="")
        row.operator("fractal_vapour.randomise").family = settings.family
        column = layout.column(align=True)
        row = column.row()
        row.scale_y = 1.4
        row.prop(settings, "show_mutations", icon="IMGDISPLAY")
        if not settings.show_mutations:
            return
        column.prop(settings, "strength")
        column.prop(settings, "page")
        view = bpy.context.space_data
        if not view.show_gizmo:
            paragraph(layout, "Mutations show only with gizmos.", "INFO")
            layout.prop(view, "show_gizmo")
        elif problem := watch.ask(root, "MUTATIONS").problem:
            paragraph(layout, problem, "ERROR")


class FRACTAL_VAPOUR_PT_explore_motion(ModelPanel, bpy.types.Panel):
    """Keyed passages and loops."""

    bl_label = "Blend and Spin"
    bl_parent_id = "FRACTAL_VAPOUR_PT_explore"
    bl_options = _CLOSED

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, column = root.fractal_vapour.explore, layout.column(align=True)
        column.prop(settings, "target", text="", placeholder="System to turn into")
        row = column.row(align=True)
        row.enabled = settings.target is not None
        row.operator("fractal_vapour.blend_systems", icon="IPO_EASE_IN_OUT")
        layout.operator("fractal_vapour.add_spin", icon="FILE_REFRESH")


class FRACTAL_VAPOUR_PT_dimension(ModelPanel, bpy.types.Panel):
    """The fractal dimension, which is measured only while this is open."""

    bl_label = "Dimension"
    bl_parent_id = "FRACTAL_VAPOUR_PT_explore"
    bl_options = _CLOSED

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        found = watch.ask(root, "DIMENSION")
        if found.problem:
            paragraph(layout, found.problem, "ERROR")
        elif not found.results:
            layout.label(text="Measuring…")
        else:
            dimension, row = found.results[0], layout.box().split(factor=0.73)
            row.label(text=dimension.label)
            row.label(text=dimension.text)
            alone = " Sketches are left out." if root.fractal_vapour.sketches else ""
            paragraph(layout, dimension.note + alone)


class FRACTAL_VAPOUR_PT_palette(MapsPanel, bpy.types.Panel):
    """The palette, as an image or a ramp."""

    bl_label = "Palette"
    bl_order = 24

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, row = root.fractal_vapour.fractal, layout.row(align=True)
        row.operator("fractal_vapour.set_palette", text="Load", icon="FILEBROWSER")
        row.operator("fractal_vapour.random_palette", text="Random", icon="COLOR")
        if node := palettes.ramp_node(settings):
            layout.use_property_split = False
            layout.template_color_ramp(node, "color_ramp", expand=True)
            layout.operator("fractal_vapour.edit_palette", text="Discard Ramp").discard = True
            return
        layout.prop(settings, "palette", text="", placeholder="The maps' own colours")
        if settings.palette is not None and settings.is_property_set("palette_row"):
            layout.prop(settings, "palette_row")
        if settings.palette is not None:
            layout.prop(settings, "palette_smooth")
        layout.operator("fractal_vapour.edit_palette", icon="NODE_TEXTURE")


CLASSES = (
    FRACTAL_VAPOUR_PT_explore,
    FRACTAL_VAPOUR_PT_explore_motion,
    FRACTAL_VAPOUR_PT_dimension,
    FRACTAL_VAPOUR_PT_palette,
)
