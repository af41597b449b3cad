"""Operators for baking."""

from typing import Any

import bpy
from bpy.props import BoolProperty, IntProperty, StringProperty

from .. import api
from ..scene.bake import timeline
from ..scene.blender.steps import Steps
from ..scene.model import roots
from .base import Job, ModelAction

_OPTIONAL = {"SKIP_SAVE", "HIDDEN"}


class _OverFrames(Job):
    frame_start: IntProperty(name="Start", description="The first frame", options=_OPTIONAL)
    frame_end: IntProperty(name="End", description="The last frame", options=_OPTIONAL)
    frame_step: IntProperty(
        name="Step", description="The step", default=1, min=1, options=_OPTIONAL
    )
    properties: Any

    def frames(self, root: bpy.types.Object) -> range:
        """The model's own range, but for the arguments given."""
        own = timeline.range_of(root)
        defaults = {"frame_start": own.start, "frame_end": own.stop - 1, "frame_step": own.step}
        start, end, step = (
            getattr(self, name) if self.properties.is_property_set(name) else value
            for name, value in defaults.items()
        )
        return range(start, end + 1, step)


class FRACTAL_VAPOUR_OT_bake(_OverFrames, bpy.types.Operator):
    """Store every frame of the results, to play and render anywhere. Keeps up-to-date frames"""

    bl_idname = "fractal_vapour.bake"
    bl_label = "Bake"

    def steps(self, context: bpy.types.Context) -> Steps[Any]:
        """Bake."""
        root = self.root(context)
        return api.bake.steps(root, self.frames(root))


class FRACTAL_VAPOUR_OT_check_bake(_OverFrames, bpy.types.Operator):
    """Find which baked frames are missing or out of date"""

    bl_idname = "fractal_vapour.check_bake"
    bl_label = "Check Frames"

    def steps(self, context: bpy.types.Context) -> Steps[Any]:
        """Check."""
        root = self.root(context)
        return api.check_bake.steps(root, self.frames(root))


class FRACTAL_VAPOUR_OT_free_bake(ModelAction, bpy.types.Operator):
    """Remove the baked frames. Files that a saved .blend plays stay until none does"""

    bl_idname = "fractal_vapour.free_bake"
    bl_label = "Free Bake"

    force: BoolProperty(
        name="Also If Saved",
        description="Delete even the files that a saved .blend or a backup plays, and blank it",
        options={"SKIP_SAVE"},
    )

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        """Ask first, since undo cannot bring files back."""
        return context.window_manager.invoke_props_dialog(
            self, title="Delete the baked frames?", confirm_text="Delete"
        )

    def run(self, context: bpy.types.Context) -> None:
        """Free."""
        api.free_bake(self.root(context), self.force)


class FRACTAL_VAPOUR_OT_find_cache(ModelAction, bpy.types.Operator):
    """Choose the folder to which the model's frames or stills were moved"""

    bl_idname = "fractal_vapour.find_cache"
    bl_label = "Find Cache"

    directory: StringProperty(
        name="Folder",
        description="The cache folder, or one that holds it",
        subtype="DIR_PATH",
        options={"SKIP_SAVE"},
    )

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        """Open the file browser."""
        if not self.system and (root := roots.root_of(context.object)):
            self.system = root.name
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: bpy.types.Context) -> None:
        """Search the folder."""
        if api.find_cache(self.root(context), self.directory):
            self.report({"INFO"}, "Found the files. Save to keep them with this .blend")


CLASSES = (
    FRACTAL_VAPOUR_OT_bake,
    FRACTAL_VAPOUR_OT_check_bake,
    FRACTAL_VAPOUR_OT_free_bake,
    FRACTAL_VAPOUR_OT_find_cache,
)
