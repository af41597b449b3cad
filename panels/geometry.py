"""The Geometry and Rays panels."""

import bpy

from ..scene.geometry.geometry import KIND
from ..scene.model import outputs
from .base import main_button
from .widgets import MapsPanel, count_text, figures, output_state


class FRACTAL_VAPOUR_PT_geometry(MapsPanel, bpy.types.Panel):
    """The fractal as instances."""

    bl_label = "Geometry"
    bl_order = 60

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour.geometry
        column = layout.column()
        column.prop(settings, "stop")
        column.prop(settings, "pixels" if settings.stop == "CAMERA" else settings.stop.lower())
        column.prop(settings, "leaf", placeholder="Hull")
        main_button(layout, "fractal_vapour.build_geometry", icon="OUTLINER_OB_GROUP_INSTANCE")
        if (output := outputs.find(root, KIND)) is None:
            return
        output_state(layout, output, settings.is_preview)
        values = {
            "Pieces": count_text(settings.pieces),
            "Budget Used": f"{settings.stored / settings.budget:.0%}",
            "Deepest Level": str(settings.deepest),
        }
        figures(layout, values)
        layout.operator("fractal_vapour.realise_geometry", icon="MESH_DATA")


class FRACTAL_VAPOUR_PT_geometry_leaves(MapsPanel, bpy.types.Panel):
    """The shape of the smallest pieces."""

    bl_label = "Leaves"
    bl_parent_id = "FRACTAL_VAPOUR_PT_geometry"

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, column = root.fractal_vapour.geometry, layout.column()
        column.prop(settings, "leaf_scale", text="Scale")
        column.prop(settings, "thickness")
        if settings.leaf is not None:
            column.prop(settings, "fit_leaf")


class FRACTAL_VAPOUR_PT_geometry_limits(MapsPanel, bpy.types.Panel):
    """What the geometry may cost."""

    bl_label = "Limits"
    bl_parent_id = "FRACTAL_VAPOUR_PT_geometry"

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, column = root.fractal_vapour.geometry, layout.column()
        column.prop(settings, "budget")
        if settings.stop != "DEPTH":
            column.prop(settings, "max_depth")
        if settings.stop == "CAMERA":
            column.prop(settings, "unseen_angle")
            column.prop(settings, "skip_hidden")


class FRACTAL_VAPOUR_PT_rays(MapsPanel, bpy.types.Panel):
    """Rays against the true fractal."""

    bl_label = "Rays"
    bl_parent_id = "FRACTAL_VAPOUR_PT_geometry"

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, column = root.fractal_vapour.rays, layout.column()
        column.prop(settings, "bound")
        column.prop(settings, "depth")
        layout.operator("fractal_vapour.drop_objects", icon="TRIA_DOWN_BAR")
        layout.operator("fractal_vapour.build_ray_images", icon="IMAGE_ZDEPTH")
        column = layout.column(align=True)
        for image in filter(
            None, (settings.depth_image, settings.normal_image, settings.mask_image)
        ):
            column.prop(image, "name", text="", icon="IMAGE_DATA")


CLASSES = (
    FRACTAL_VAPOUR_PT_geometry,
    FRACTAL_VAPOUR_PT_geometry_leaves,
    FRACTAL_VAPOUR_PT_geometry_limits,
    FRACTAL_VAPOUR_PT_rays,
)
