"""Reading a layer from its root, the camera, the suns and the world."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ....core.arrays import Floats
from ....core.digest import rounded
from ....core.errors import InputError
from ....core.grid.dense import DenseGrid
from ....core.volume.layer import CloudLayer, Clouds, Viewpoint
from ....core.volume.layer.shading import horizon_directions
from ....core.volume.layer.stage import BOX
from ....core.volume.recipe import Recipe
from ...bake import motion, timeline
from ...blender import images, scenes, shaders
from ...model import arguments
from ..light.lighting import Lighting

_MOST_SUNS = 3


def viewer_of(root: bpy.types.Object) -> bpy.types.Object | None:
    """The object that the layer's detail follows."""
    own = root.fractal_vapour.layer.viewer
    return own if own is not None and own.users_collection else scenes.scene_of(root).camera


def reach_of(root: bpy.types.Object) -> float:
    """How far the layer extends from its viewer, in the scene's units."""
    view = Viewpoint(visibility=root.fractal_vapour.layer.visibility)
    return view.reach * root.matrix_world.median_scale


def read(root: bpy.types.Object, recipe: Recipe) -> Recipe:
    """The recipe with its layer, if the root is one."""
    return recipe.then(_stage(root)) if root.fractal_vapour.layer.enabled else recipe


def signature(root: bpy.types.Object) -> Any:
    """The stage itself, which is quick to read, and what the material takes."""
    own = root.fractal_vapour.layer
    return own.enabled and (_stage(root), own.erosion)


def box(root: bpy.types.Object, _recipe: Recipe) -> Floats | None:
    """The box that a layer's resolution is counted on."""
    return BOX if root.fractal_vapour.layer.enabled else None


def changes(root: bpy.types.Object) -> bool:
    """Whether the layer may change in time with no keyframe of its own."""
    own, scene = root.fractal_vapour.layer, scenes.scene_of(root)
    if not own.enabled:
        return False
    suns = [obj for obj in scene.objects if obj.type == "LIGHT" and obj.data.type == "SUN"]
    cuts = own.viewer is None and any(marker.camera for marker in scene.timeline_markers)
    world = scene.world and any(motion.changing(scene.world.node_tree))
    moves = motion.any_changes([viewer_of(root), *suns]) or motion.travels(root)
    return bool(any(own.wind) or own.evolution or cuts or world or moves)


def _stage(root: bpy.types.Object) -> CloudLayer:
    own, lighting = root.fractal_vapour.layer, Lighting.of(root, None)
    numbers = [own.coverage, own.heap, own.altitude, own.thickness, own.size, own.depth]
    if not np.isfinite([*numbers, own.visibility, own.evolution, *own.wind]).all():
        raise InputError(f"A setting of '{root.name}' is not a number. Check its driver.")
    drift = tuple(_elapsed(root, "wind", axis, speed) for axis, speed in enumerate(own.wind))
    age = _elapsed(root, "evolution", 0, own.evolution) / 60
    clouds = arguments.from_settings(Clouds, own, drift=drift, age=age, cover=_cover(own))
    turn = np.linalg.inv(lighting.frame[:3, :3])
    turn, sky = rounded(turn / np.linalg.norm(turn, axis=1, keepdims=True)), lighting.sky()
    suns = [lamp for lamp in (*lighting.lamps([]), *sky.suns) if lamp.is_far]
    suns = sorted(suns, key=lambda sun: -sum(sun.colour))[:_MOST_SUNS]
    ways = (turn @ sun.place for sun in suns)
    suns = [
        replace(s, place=tuple(w / np.linalg.norm(w))).rounded()
        for s, w in zip(suns, ways, strict=True)
    ]
    return CloudLayer(
        clouds, _view(root, lighting), own.depth, tuple(suns), sky, turn, _horizon(lighting, turn)
    )


def _horizon(lighting: Lighting, turn: Floats) -> Floats:
    """The world's radiance (A, 3) just above the horizon. The median leaves out a sun's disc."""
    ways = np.concatenate([horizon_directions(rise) for rise in (0.01, 0.025, 0.045)]) @ turn
    world, radiance = lighting.depsgraph.scene.world, np.zeros(3)
    if world is not None:
        shader = shaders.surface_of(world.evaluated_get(lighting.depsgraph), shaders.Setting(ways))
        radiance = np.array(world.color) if shader is None else shader[..., shaders.EMISSION]
    radiance = np.broadcast_to(np.nan_to_num(radiance).clip(0, 6e4), ways.shape)
    return rounded(np.median(radiance.reshape(3, -1, 3), axis=0))


def _elapsed(root: bpy.types.Object, name: str, index: int, rate: float) -> float:
    """The integral of a setting over the seconds so far, so that keying it changes a speed."""
    scene = scenes.scene_of(root)
    seconds, path = timeline.seconds(scene), f"fractal_vapour.layer.{name}"
    for curve in motion.curves_of(root.animation_data) if root.animation_data else ():
        if (curve.data_path, curve.array_index) == (path, index) and not (
            curve.mute or curve.driver
        ):
            now = scene.frame_current_final
            first = now - seconds * scene.render.fps / scene.render.fps_base
            count = min(int(abs(now - first)) + 1, 500)
            frames = first + (now - first) * (np.arange(count) + 0.5) / count
            rate = float(np.mean([curve.evaluate(frame) for frame in frames]))
    return rate * seconds + 0.0


def _cover(own: Any) -> DenseGrid | None:
    if own.image is None:
        return None
    if not all(own.image.size):
        raise InputError(f"The map '{own.image.name}' has no pixels. Find its file, or clear Map.")
    texture = images.texture_of(own.image)
    values = (texture[..., :3].mean(axis=2) * texture[..., 3]).T[..., None].astype(np.float32)
    voxel = own.image_width / len(values)
    return DenseGrid(voxel, -(np.array(values.shape) // 2), np.ascontiguousarray(values), voxel / 2)


def _view(root: bpy.types.Object, lighting: Lighting) -> Viewpoint:
    viewer, visibility = viewer_of(root), root.fractal_vapour.layer.visibility
    if viewer is None:
        return Viewpoint(visibility=visibility)
    viewer = viewer.evaluated_get(lighting.depsgraph)
    matrix = np.linalg.inv(lighting.frame) @ np.array(viewer.matrix_world.normalized())
    matrix[:, 3] = np.linalg.solve(lighting.frame, np.array(viewer.matrix_world)[:, 3])
    if not np.isfinite(matrix).all():
        raise InputError(f"'{viewer.name}' is at NaN or infinity. Move it.")
    eye = tuple((matrix[:3, 3].round(1) + 0.0).tolist())
    if viewer.type != "CAMERA" or viewer.data.type != "PERSP" or not np.linalg.det(matrix):
        return Viewpoint(eye, (), visibility)
    corners = np.array(viewer.data.view_frame(scene=scenes.scene_of(root))) @ matrix[:3, :3].T
    normals = np.cross(corners, np.roll(corners, 1, axis=0))
    normals /= (
        -np.sign(normals @ corners.sum(axis=0))[:, None] * np.linalg.norm(normals, axis=1)[:, None]
    )
    return Viewpoint(eye, tuple(map(tuple, (normals.round(3) + 0.0).tolist())), visibility)
