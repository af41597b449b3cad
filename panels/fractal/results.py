"""The Points and Picture panels."""

import bpy

from ...scene.fractal import points
from ...scene.fractal.maps import all_maps
from ...scene.model import outputs
from ..base import ModelPanel, main_button
from ..widgets import output_state


def _morphs(root: bpy.types.Object) -> bool:
    return any(sketch.role == "MORPH" for sketch in root.fractal_vapour.sketches)


class FRACTAL_VAPOUR_PT_points(ModelPanel, bpy.types.Panel):
    """The points output."""

    bl_label = "Points"
    bl_order = 40

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Show once there are maps."""
        return bool(all_maps(root))

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, output = root.fractal_vapour.fractal, outputs.find(root, points.KIND)
        main_button(layout, "fractal_vapour.build_points", icon="OUTLINER_OB_POINTCLOUD")
        if output is not None:
            output_state(layout, output, len(output.data.vertices) < settings.count)
        column = layout.column()
        for name in ("count", "point_size", "seed"):
            column.prop(settings, name)


class FRACTAL_VAPOUR_PT_picture(ModelPanel, bpy.types.Panel):
    """The image of a flat system."""

    bl_label = "Picture"
    bl_order = 45
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Show for flat systems."""
        return root.fractal_vapour.fractal.flat and (_morphs(root) or bool(all_maps(root)))

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour.fractal.picture
        main_button(layout, "fractal_vapour.build_picture", icon="IMAGE_DATA")
        if settings.image is not None:
            layout.template_icon(layout.icon(settings.image), scale=7)
            layout.operator("fractal_vapour.view_picture", icon="WINDOW")
        column = layout.column()
        if _morphs(root):
            column.prop(root.fractal_vapour, "resolution")
            return
        for name in ("size", "quality", "exposure", "gamma", "background"):
            column.prop(settings, name)


class FRACTAL_VAPOUR_PT_picture_frame(ModelPanel, bpy.types.Panel):
    """The picture's framing, and the finer points of its tone."""

    bl_label = "Frame and Tone"
    bl_parent_id = "FRACTAL_VAPOUR_PT_picture"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Vapour is framed by its domain instead."""
        return not _morphs(root)

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour.fractal.picture
        column = layout.column()
        frame = () if settings.fit else ("centre", "width")
        for name in ("fit", *frame, "angle", "y_down", "brightness", "toe", "smoothing"):
            column.prop(settings, name)


CLASSES = (FRACTAL_VAPOUR_PT_points, FRACTAL_VAPOUR_PT_picture, FRACTAL_VAPOUR_PT_picture_frame)
