"""The one press that makes a nebula."""

from typing import Any

import bpy
from bpy.props import BoolProperty, IntProperty

from .. import api
from ..core.errors import InputError
from ..scene.blender import viewports
from ..scene.blender.steps import Steps
from ..scene.model import outputs
from ..scene.vapour.nebula import add_stars, shader
from .arguments import given
from .base import Job, ModelAction
from .vapour import volume_steps

_RESOLUTION = 256


class FRACTAL_VAPOUR_OT_make_nebula(Job, bpy.types.Operator):
    """Turn this fractal into glowing gas and dust that a camera can fly through"""

    bl_idname = "fractal_vapour.make_nebula"
    bl_label = "Make Nebula"
    bl_options = {"UNDO"}
    keeps_progress = True

    def steps(self, context: bpy.types.Context) -> Steps[Any]:
        """Give the look and the stars, and build finely unless a resolution was chosen."""
        root = self.root(context)
        settings = root.fractal_vapour
        before = settings.nebula.enabled, settings.vapour.look, settings.resolution
        api.set_look(root, "NEBULA")
        if settings.resolution == settings.bl_rna.properties["resolution"].default:
            settings.resolution = _RESOLUTION
        try:
            yield from volume_steps(root, self.is_watched)
        except (InputError, GeneratorExit) as error:
            volume = outputs.find(root, "VOLUME")
            is_shown = volume is not None and shader.controls(volume.active_material)
            if isinstance(error, InputError) or not is_shown:
                settings.nebula.enabled, settings.vapour.look, settings.resolution = before
            raise
        add_stars(root)


class FRACTAL_VAPOUR_OT_add_stars(ModelAction, bpy.types.Operator):
    """Scatter stars through the nebula, or fit its stars to it again"""

    bl_idname = "fractal_vapour.add_stars"
    bl_label = "Add Stars"
    bl_options = {"UNDO"}

    count: IntProperty(name="Count", description="How many stars", min=0, options={"SKIP_SAVE"})

    def run(self, context: bpy.types.Context) -> None:
        """Add them."""
        add_stars(self.root(context), **given(self, "count"))


class FRACTAL_VAPOUR_OT_set_up_shot(ModelAction, bpy.types.Operator):
    """Add a black sky and a camera that faces the nebula, and show the render in the viewport"""

    bl_idname = "fractal_vapour.set_up_shot"
    bl_label = "Set Up Shot"

    fly: BoolProperty(
        name="Fly In", description="Key the camera to fly into the nebula over the scene's frames"
    )

    def run(self, context: bpy.types.Context) -> None:
        """Set it up, and look through it."""
        api.set_up_shot(self.root(context), self.fly)
        viewports.show_render(context.screen)


CLASSES = (
    FRACTAL_VAPOUR_OT_make_nebula,
    FRACTAL_VAPOUR_OT_add_stars,
    FRACTAL_VAPOUR_OT_set_up_shot,
)
