"""The Terrain panel."""

import bpy
from bpy.types import Object, UILayout

from ..scene.model import outputs, roots
from ..scene.terrain.build import SURFACE
from .base import ModelPanel, main_button, paragraph
from .widgets import output_state


class _TerrainPanel(ModelPanel):
    kinds = ("TERRAIN",)


class FRACTAL_VAPOUR_PT_terrain(_TerrainPanel, bpy.types.Panel):
    """The main controls of a terrain."""

    bl_label = "Terrain"
    bl_order = 5

    def draw_model(self, layout: UILayout, root: Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour.terrain
        layout.prop(settings, "height")
        column = layout.column(align=True)
        column.prop(settings, "roughness_x")
        column.prop(settings, "roughness_y", text="Y")
        layout.prop(settings, "resolution")
        main_button(layout, "fractal_vapour.build_terrain", icon="RNDCURVE")
        output_state(layout, outputs.find(root, SURFACE), settings.is_preview)


class FRACTAL_VAPOUR_PT_terrain_knots(_TerrainPanel, bpy.types.Panel):
    """Adding knots, and the active one's settings."""

    bl_label = "Knots"
    bl_parent_id = "FRACTAL_VAPOUR_PT_terrain"

    def draw_model(self, layout: UILayout, _root: Object) -> None:
        """Draw the panel."""
        row = layout.row(align=True)
        for axis in "XY":
            row.operator("fractal_vapour.add_knot", text=f"{axis} Knot", icon="ADD").axis = axis
        knot = bpy.context.object
        if knot.fractal_vapour.kind != "KNOT":
            paragraph(layout, "Select and move the small spheres to shape the two profiles.")
            return
        own = knot.fractal_vapour.terrain.knot
        column = layout.column(align=True)
        column.prop(knot, "location", index="XY".index(own.axis), text="Position")
        column.prop(knot, "location", index=2, text="Height")
        layout.prop(own, "roughness")
        row = layout.row(align=True, heading="Slope")
        row.prop(own, "use_slope", text="")
        field = row.row()
        field.active = own.use_slope
        field.prop(own, "slope", text="")


class FRACTAL_VAPOUR_PT_terrain_layers(_TerrainPanel, bpy.types.Panel):
    """The turned and scaled layers."""

    bl_label = "Layers"
    bl_parent_id = "FRACTAL_VAPOUR_PT_terrain"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_model(self, layout: UILayout, root: Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour.terrain
        layout.prop(settings, "layers")
        layout.prop(settings, "scale")
        column = layout.column()
        column.active = settings.layers > 1
        for name in ("growth", "falloff", "twist", "seed"):
            column.prop(settings, name)
        layout.column().prop(settings, "offset")


class FRACTAL_VAPOUR_PT_terrain_images(_TerrainPanel, bpy.types.Panel):
    """The height, normal and roughness images."""

    bl_label = "Images"
    bl_parent_id = "FRACTAL_VAPOUR_PT_terrain"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_header(self, context: bpy.types.Context) -> None:
        """Draw the switch."""
        if root := roots.root_of(context.object):
            self.layout.prop(root.fractal_vapour.terrain, "use_images", text="")

    def draw_model(self, layout: UILayout, root: Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour.terrain
        layout.active = settings.use_images
        layout.prop(settings, "image_resolution")


CLASSES = (
    FRACTAL_VAPOUR_PT_terrain,
    FRACTAL_VAPOUR_PT_terrain_knots,
    FRACTAL_VAPOUR_PT_terrain_layers,
    FRACTAL_VAPOUR_PT_terrain_images,
)
