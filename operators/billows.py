"""Operators for billows, and for clouds from no mesh."""

from typing import Any

import bmesh
import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty

from .. import api
from ..core.errors import InputError, notify
from ..scene.blender import scenes
from ..scene.blender.steps import Steps
from ..scene.model import outputs
from ..scene.vapour.billows import companion, sky
from ..scene.vapour.layer import reader as layers
from ..scene.vapour.reading import VOLUME
from .base import Action, Job, ModelAction

_KINDS: dict[str, sky.Kind | sky.LayerKind] = {**sky.KINDS, **sky.LAYERS}


class FRACTAL_VAPOUR_OT_add_sky(Job, bpy.types.Operator):
    """Add a cloud or a whole sky of its real size, high above the 3D cursor"""

    bl_idname = "fractal_vapour.add_sky"
    bl_label = "Add Cloud"

    kind: EnumProperty(
        name="Kind",
        description="What sort of cloud",
        items=[(key, kind.label, kind.description) for key, kind in _KINDS.items()],
    )
    seed: IntProperty(
        name="Seed", description="Another number gives another cloud", options={"SKIP_SAVE"}
    )
    resolution: IntProperty(
        name="Resolution", description="Voxels along the longest side", default=128, min=16
    )
    size: FloatProperty(
        name="Size",
        description="Its longest side in metres, or 0 for that of such a cloud in nature",
        min=0.0,
        options={"SKIP_SAVE"},
    )
    aloft: BoolProperty(
        name="Aloft",
        description="Put it at its height in nature, and not at the 3D cursor",
        default=True,
        options={"SKIP_SAVE"},
    )
    field: BoolProperty(
        name="Field",
        description="Fill the sky with such clouds",
        options={"SKIP_SAVE"},
    )
    count: IntProperty(
        name="Count",
        description="How crowded a field is",
        default=300,
        min=6,
        max=sky.MOST_CLOUDS,
        options={"HIDDEN"},
    )
    set_up: BoolProperty(
        name="Set Up Render",
        description="Once built, add daylight if there is none, and let the camera see this far",
        default=True,
    )
    coverage: FloatProperty(
        name="Coverage",
        description="The share of the ground that a layer covers, or 0 for what suits its kind",
        min=0.0,
        max=1.0,
        subtype="FACTOR",
        options={"SKIP_SAVE"},
    )
    build: BoolProperty(
        name="Build", description="Build the volume too", options={"SKIP_SAVE", "HIDDEN"}
    )

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        """The tooltip of the chosen kind."""
        return _KINDS[properties.kind].description

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        """From the menu, each cloud is a new one."""
        if not self.properties.is_property_set("seed"):
            self.seed = sum(bool(obj.fractal_vapour.billows.sky) for obj in context.scene.objects)
        return super().invoke(context, event)

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        """Add the cloud, and bring it into view."""
        where: dict[str, Any] = {"size": self.size or None, "altitude": None if self.aloft else 0.0}
        is_layer = self.field or self.kind in sky.LAYERS
        more: dict[str, Any] = {
            "field": self.field,
            "count": self.count,
            "coverage": is_layer and self.coverage or None,
        }
        root = yield from api.add_sky.steps(self.kind, self.seed, self.resolution, **where, **more)
        try:
            if self.build and not self.field:
                if (
                    is_layer and self.set_up and context.scene.is_editable
                ):  # All of it is built again once there is daylight.
                    root.fractal_vapour.resolution = 16
                yield from outputs.build_steps(root, VOLUME)
        except (InputError, GeneratorExit):
            api.remove_system(root)
            raise
        scenes.select_only(root)
        scenes.depsgraph_of(root)
        scene, is_built = bpy.context.scene, self.build or self.field
        reach, camera = (layers if is_layer else sky).reach_of(root), scene.camera
        if self.set_up and is_built and scene.is_editable:
            if changes := api.set_up_render(scene):
                self.report({"INFO"}, f"Set Up Render: {', '.join(changes)}")
            root.fractal_vapour.resolution = self.resolution
            yield from outputs.build_steps(root, VOLUME)  # In the light that it may have got.
        elif camera is not None and camera.type == "CAMERA" and camera.data.clip_end < reach:
            notify(f"The cloud is beyond the Clip End of '{camera.name}'. Press Set Up Render.")
        if not bpy.app.background and outputs.find(root, VOLUME):
            _bring_into_view(root, reach)


def _bring_into_view(root: bpy.types.Object, reach: float) -> None:
    sketches = root.fractal_vapour.sketches
    size = max(sketches[0].object.dimensions) if sketches else 0.0
    for window in bpy.context.window_manager.windows:
        for view in (area.spaces.active for area in window.screen.areas if area.type == "VIEW_3D"):
            view.clip_end = max(view.clip_end, reach + 3 * size)
            view.clip_start = max(view.clip_start, view.clip_end / 1e6)
            if size and view.region_3d.view_perspective != "CAMERA":
                view.region_3d.view_location = root.matrix_world.translation
                view.region_3d.view_distance = 2.2 * size


class FRACTAL_VAPOUR_OT_scatter_billows(ModelAction, bpy.types.Operator):
    """Scatter the large billows anew over the figure as it is now. Your edits to them are lost"""

    bl_idname = "fractal_vapour.scatter_billows"
    bl_label = "Scatter Again"

    def run(self, context: bpy.types.Context) -> None:
        """Scatter them."""
        root = self.root(context)
        had_focus = context.view_layer.objects.active == companion.find(root)
        api.scatter_billows(root)
        if had_focus:
            scenes.select_only(root)


class FRACTAL_VAPOUR_OT_edit_billows(ModelAction, bpy.types.Operator):
    """Enter Edit Mode on the large billows. Move, copy or delete a vertex to change one"""

    bl_idname = "fractal_vapour.edit_billows"
    bl_label = "Edit Billows"

    def run(self, context: bpy.types.Context) -> None:
        """Select the companion, making it if need be."""
        root = self.root(context)
        obj = companion.find(root) or api.scatter_billows(root)
        if obj.name in context.view_layer.objects:
            obj.hide_set(False)
        if not obj.data.is_editable or not obj.visible_get():
            raise InputError(f"'{obj.name}' is hidden or linked. Show it, or make it local.")
        scenes.select_only(obj)
        context.tool_settings.mesh_select_mode = (True, False, False)
        bpy.ops.object.mode_set(mode="EDIT")


class FRACTAL_VAPOUR_OT_scale_billows(Action, bpy.types.Operator):
    """Scale the selected billows, each about its own middle"""

    bl_idname = "fractal_vapour.scale_billows"
    bl_label = "Scale Billows"

    factor: FloatProperty(
        name="Factor", description="How many times as large", default=1.25, min=0.01, max=100
    )

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        """It works in the companion's Edit Mode."""
        cls.poll_message_set("Use Edit Billows first")
        return context.edit_object is not None and companion.is_companion(context.edit_object)

    def run(self, context: bpy.types.Context) -> None:
        """Multiply their attribute."""
        mesh = bmesh.from_edit_mesh(context.edit_object.data)
        layers = mesh.verts.layers.float
        layer = layers.get(companion.SIZE) or layers.new(companion.SIZE)
        chosen = [vertex for vertex in mesh.verts if vertex.select]
        if not chosen:
            raise InputError("No billow is selected. Select some vertices.")
        for vertex in chosen:
            vertex[layer] = min((vertex[layer] or 1) * self.factor, companion.LARGEST)
        bmesh.update_edit_mesh(context.edit_object.data)


CLASSES = (
    FRACTAL_VAPOUR_OT_add_sky,
    FRACTAL_VAPOUR_OT_scatter_billows,
    FRACTAL_VAPOUR_OT_edit_billows,
    FRACTAL_VAPOUR_OT_scale_billows,
)
