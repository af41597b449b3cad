"""The Billows panel, and the one panel of a layer."""

from typing import Any

import bpy

from ..scene.model import outputs, roots
from ..scene.vapour import preview, reading
from ..scene.vapour.billows import companion
from .base import ModelPanel, main_button, paragraph
from .vapour import build_state, render_advice, vertex_group


class FRACTAL_VAPOUR_PT_billows(ModelPanel, bpy.types.Panel):
    """The main controls."""

    bl_label = "Billows"
    bl_order = 9

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Show while billows are on."""
        return root.fractal_vapour.billows.enabled

    def draw_header(self, context: bpy.types.Context) -> None:
        """Draw the switch."""
        root: Any = roots.root_of(context.object)
        self.layout.prop(root.fractal_vapour.billows, "enabled", text="")

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour.billows
        shape, edge = ("likeness", "size", "detail"), ("flat_base", "fringe", "ice", "rain")
        for names in (shape, edge, ("wind_direction", "seed"), ("life", "boil")):
            column = layout.column(align=True)
            for name in names:
                column.prop(settings, name)
        if settings.boil:
            column.prop(settings, "boil_time")
        if companion.plain_sketch(root) is not None or settings.vertex_group:
            vertex_group(layout, root, settings, "vertex_group")
        if (obj := companion.find(root)) is not None and obj.mode == "EDIT":
            row = layout.row(align=True)
            for text, factor in (("Smaller", 0.8), ("Larger", 1.25)):
                row.operator("fractal_vapour.scale_billows", text=text).factor = factor
            paragraph(layout, "Each vertex is a large billow. Move, copy or delete it.")
        else:
            row = layout.row(align=True)
            row.operator("fractal_vapour.edit_billows", icon="EDITMODE_HLT")
            row.operator("fractal_vapour.scatter_billows", text="", icon="FILE_REFRESH")


class FRACTAL_VAPOUR_PT_layer(ModelPanel, bpy.types.Panel):
    """All that a layer has."""

    bl_label = "Sky"
    bl_order = 9
    for_layers = True

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Show for a layer."""
        return root.fractal_vapour.layer.enabled

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour.layer
        for names in (
            ("coverage", "heap", "seed"),
            ("wind", "evolution"),
            ("altitude", "thickness", "size"),
            ("depth", "erosion", "visibility"),
        ):
            column = layout.column(align=True)
            for name in names:
                column.prop(settings, name)
        layout.template_ID(settings, "image", new="image.new", open="image.open", text="Map")
        if settings.image is not None:
            layout.prop(settings, "image_width")
        column = layout.column()
        column.prop(settings, "viewer", placeholder="Camera")
        column.prop(root.fractal_vapour, "surroundings", placeholder="All That Renders")
        column.prop(root.fractal_vapour, "resolution")
        column.prop(root.fractal_vapour.vapour, "memory_limit")
        main_button(layout, "fractal_vapour.build_volume", icon="OUTLINER_OB_VOLUME")
        if volume := outputs.find(root, reading.VOLUME):
            build_state(layout, volume, preview.is_refining())
            render_advice(layout, bpy.context.scene)


CLASSES = (FRACTAL_VAPOUR_PT_billows, FRACTAL_VAPOUR_PT_layer)
