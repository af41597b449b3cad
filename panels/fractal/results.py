"""The Points and Picture panels."""

from typing import Any

import bpy

from ...scene.fractal import points
from ...scene.fractal.curves import curves_node
from ...scene.fractal.maps import all_maps
from ...scene.model import outputs
from ..base import ModelPanel, main_button
from ..widgets import output_state

_FOCUS = {
    "PLANE": ("focus_mode",),
    "FAR": ("focus_mode", "focus", "blur_fade"),
    "POINT": ("focus_mode", "focus", "focus_area", "focus_exponent", "blur_fade"),
}


def _morphs(root: bpy.types.Object) -> bool:
    return any(sketch.role == "MORPH" for sketch in root.fractal_vapour.sketches)


class FRACTAL_VAPOUR_PT_points(ModelPanel, bpy.types.Panel):
    """The points output."""

    bl_label = "Points"
    bl_order = 20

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


class FRACTAL_VAPOUR_PT_points_options(ModelPanel, bpy.types.Panel):
    """How many points there are, and how large."""

    bl_label = "Count and Size"
    bl_parent_id = "FRACTAL_VAPOUR_PT_points"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        column = layout.column()
        for name in ("count", "point_size", "seed", "trim"):
            column.prop(root.fractal_vapour.fractal, name)


class FRACTAL_VAPOUR_PT_picture(ModelPanel, bpy.types.Panel):
    """The image of a system."""

    bl_label = "Picture"
    bl_order = 45
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Show for flat vapour, and for any fractal."""
        return root.fractal_vapour.fractal.flat if _morphs(root) else bool(all_maps(root))

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour.fractal.picture
        if not (root.fractal_vapour.fractal.flat or settings.tilted):
            layout.prop(settings, "tilted")
            return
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


class PicturePanel(ModelPanel):
    """Mix-in for a closed sub-panel of Picture, which shows `names`."""

    bl_parent_id = "FRACTAL_VAPOUR_PT_picture"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Vapour is framed by its domain instead, and a 3D fractal needs its 3D view first."""
        fractal = root.fractal_vapour.fractal
        return not _morphs(root) and (fractal.flat or fractal.picture.tilted)

    def names(self, settings: Any) -> tuple[str, ...]:
        """The picture's settings to show."""
        raise NotImplementedError

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, column = root.fractal_vapour.fractal.picture, layout.column()
        for name in self.names(settings):
            column.prop(settings, name)


class FRACTAL_VAPOUR_PT_picture_frame(PicturePanel, bpy.types.Panel):
    """The picture's framing and 3D view."""

    bl_label = "Camera"

    def names(self, settings: Any) -> tuple[str, ...]:
        """Those of the frame and the 3D view only while they apply."""
        frame = () if settings.fit else ("centre", "width")
        tilt = ("pitch", "yaw", "bank", "perspective", "height", "shift", "blur") * settings.tilted
        focus = _FOCUS[settings.focus_mode] if settings.tilted and settings.blur else ()
        return "fit", *frame, "angle", "y_down", "tilted", *tilt, *focus

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        layout.operator("fractal_vapour.add_camera", icon="OUTLINER_OB_CAMERA")
        super().draw_model(layout, root)


class FRACTAL_VAPOUR_PT_picture_tone(PicturePanel, bpy.types.Panel):
    """The finer points of the picture's tone."""

    bl_label = "Tone"

    def names(self, settings: Any) -> tuple[str, ...]:
        """All of them."""
        light = "brightness", "contrast", "vibrancy", "highlight_power", "toe"
        return *light, "white_level", "balance", "use_curves"

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        super().draw_model(layout, root)
        if node := curves_node(root.fractal_vapour.fractal.picture):
            column = layout.column()
            column.use_property_split = False
            column.template_curve_mapping(node, "mapping", type="COLOR")


class FRACTAL_VAPOUR_PT_picture_filter(PicturePanel, bpy.types.Panel):
    """How samples are blurred and gathered into pixels."""

    bl_label = "Smoothing"

    def names(self, settings: Any) -> tuple[str, ...]:
        """The details of each blur only while it is on."""
        smoothing = ("smoothing_minimum", "smoothing_curve") if settings.smoothing else ()
        shape = ("filter_shape",) if settings.filter else ()
        return "smoothing", *smoothing, "filter", *shape, "oversample"


CLASSES = (
    FRACTAL_VAPOUR_PT_points,
    FRACTAL_VAPOUR_PT_points_options,
    FRACTAL_VAPOUR_PT_picture,
    FRACTAL_VAPOUR_PT_picture_frame,
    FRACTAL_VAPOUR_PT_picture_tone,
    FRACTAL_VAPOUR_PT_picture_filter,
)
