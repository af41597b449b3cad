"""The Nebula panel."""

import bpy

from ..scene.blender import nodes
from ..scene.model import outputs, roots
from ..scene.vapour import reading
from ..scene.vapour.nebula import shader, stage, stars
from .base import ModelPanel, paragraph


class FRACTAL_VAPOUR_PT_nebula(ModelPanel, bpy.types.Panel):
    """The nebula's shape."""

    bl_label = "Nebula"
    bl_order = 9

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Show while the nebula is on. The Volume panel has the button that starts one."""
        return root.fractal_vapour.nebula.enabled

    def draw_header(self, context: bpy.types.Context) -> None:
        """The switch."""
        if (root := roots.root_of(context.object)) is not None:
            self.layout.prop(root.fractal_vapour.nebula, "enabled", text="")

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour.nebula
        layout.operator("fractal_vapour.set_up_shot", icon="OUTLINER_OB_CAMERA")
        column = layout.column()
        box = root.fractal_vapour.fractal.box
        sides = [high - low for low, high in zip(box[:3], box[3:], strict=True)]
        flat = root.fractal_vapour.fractal.flat or sides[2] <= 0.2 * max(sides)
        for name in ("depth",) * flat + ("haze", "turbulence", "contrast", "extent", "seed"):
            column.prop(settings, name)


class _Part(ModelPanel):
    bl_parent_id = "FRACTAL_VAPOUR_PT_nebula"


class FRACTAL_VAPOUR_PT_nebula_light(_Part, bpy.types.Panel):
    """The material's controls."""

    bl_label = "Light and Dust"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        output = outputs.find(root, reading.VOLUME)
        sockets = shader.controls(output and output.active_material)
        column = layout.column()
        for socket in sockets or ():
            column.prop(socket, "default_value", text=socket.name)
        if output is None:
            paragraph(layout, "Build the volume first.")
        elif sockets is None:
            paragraph(layout, "Edit your own material in the Shader Editor.")
        elif bpy.context.space_data.shading.type in ("SOLID", "WIREFRAME"):
            paragraph(layout, "Press Set Up Shot to see it glow.", "INFO")


class FRACTAL_VAPOUR_PT_nebula_stars(_Part, bpy.types.Panel):
    """The stars' controls."""

    bl_label = "Stars"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        output, column = outputs.find(root, stars.KIND), layout.column()
        modifier = output and output.modifiers.get(stars.MODIFIER)
        for name in stars.CONTROLS if modifier and modifier.node_group else ():
            column.prop(*nodes.input_path(modifier, name), text=name)
        layout.operator("fractal_vapour.add_stars", text="Fit Again" if output else "Add Stars")


class FRACTAL_VAPOUR_PT_nebula_sampling(_Part, bpy.types.Panel):
    """The rarer settings."""

    bl_label = "Sampling"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour
        layout.prop(settings.nebula, "quality")
        if stage.has_frame(root):
            layout.prop(settings.nebula, "use_frame")


CLASSES = (
    FRACTAL_VAPOUR_PT_nebula,
    FRACTAL_VAPOUR_PT_nebula_light,
    FRACTAL_VAPOUR_PT_nebula_stars,
    FRACTAL_VAPOUR_PT_nebula_sampling,
)
