"""A night sky and a camera for a nebula, which looks washed out against Blender's grey."""

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ....core.volume.nebula.layout import NebulaLayout
from ...blender import scenes, worlds
from ...fractal.camera import sight
from .. import rendering
from .stage import layout_of

_NIGHT = (0.0006, 0.0008, 0.002, 1.0)
_LENS, _WIDE_LENS = 60.0, 28.0  # millimetres, from outside and at the end of a flight
_LONG_LENS = 180.0  # for a flame, whose layers line up as its picture only from afar
_SEEN = 0.92  # the share of the box that fills the frame; its rim is only haze


def set_up_shot(root: bpy.types.Object, fly: bool = False) -> bpy.types.Object:
    """Give the scene a black sky, a camera that faces the nebula, and render settings that suit it.

    With `fly`, the camera is keyed to fly into the nebula over the scene's frames. Returns the
    camera, which a second call puts back in place. The old world and camera stay in the file. AgX
    and Filmic, which bleach glowing colours, give way to the Standard view transform.
    """
    layout, scene = layout_of(root), scenes.scene_of(root)
    settings, sky = root.fractal_vapour.nebula, worlds.background(scene)
    if (
        not sky
        or sky.inputs["Color"].is_linked
        or max(sky.inputs["Color"].default_value[:3]) > 0.01
    ):
        rendering.new_world(scene, "Night")
        worlds.background(scene).inputs["Color"].default_value = _NIGHT
    if scene.view_settings.view_transform in ("AgX", "Filmic"):
        scene.view_settings.view_transform = "Standard"
    camera = settings.camera
    if camera is None or camera.type != "CAMERA" or camera.name not in scene.objects:
        name = f"{root.name[:48]} Shot"
        camera = settings.camera = bpy.data.objects.new(name, bpy.data.cameras.new(name))
        scenes.link_beside(camera, root)
    scene.camera = camera
    for block in (camera, camera.data):
        block.animation_data_clear()
    middle, size = _aim(camera, root, layout, scene.render)
    if fly:
        _key(camera, scene.frame_start)
        turn = camera.rotation_euler.to_matrix() @ Matrix.Rotation(0.55, 3, "Y")
        camera.location = middle + turn @ Vector((0, 0, 0.3 * size))
        camera.rotation_euler = turn.to_euler("XYZ", camera.rotation_euler)
        camera.data.lens = _WIDE_LENS
        _key(camera, scene.frame_end)
        scene.frame_set(scene.frame_current)
    for change in rendering.pending(scene, in_space=True):
        change.apply()
    return camera


def _aim(
    camera: bpy.types.Object,
    root: bpy.types.Object,
    layout: NebulaLayout,
    render: bpy.types.RenderSettings,
) -> tuple[Vector, float]:
    """Fill the frame with the nebula. Returns its middle and its size in the world."""
    turn = Vector(sight(root)[1]).to_track_quat("Z", "Y").to_matrix()
    world = np.linalg.inv(scenes.world_to_root(root, scenes.depsgraph_of(root)))
    middle = Vector(world[:3] @ [*layout.box.mean(axis=0), 1])
    sides = np.linalg.norm(np.array(turn).T @ world[:3, :3] * np.ptp(layout.box, axis=0), axis=1)
    frame = np.array([render.resolution_x, render.resolution_y])
    data, size = camera.data, float(sides.max())
    lens = _LENS + layout.frontal * (_LONG_LENS - _LENS)
    widest = (1 + layout.frontal * (_SEEN - 1)) * float((sides[:2] * frame.max() / frame).max())
    data.type, data.lens, data.clip_start, data.clip_end = "PERSP", lens, size / 100, size * 30
    data.passepartout_alpha, data.display_size = 0.95, size / 6
    camera.location = middle + turn @ Vector((0, 0, widest * lens / data.sensor_width))
    camera.rotation_mode, camera.rotation_euler = "XYZ", turn.to_euler()
    return middle, size


def _key(camera: bpy.types.Object, frame: int) -> None:
    for owner, name in ((camera, "location"), (camera, "rotation_euler"), (camera.data, "lens")):
        owner.keyframe_insert(name, frame=frame)
