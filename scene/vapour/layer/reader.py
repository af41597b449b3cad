"""Reading a layer from its root, the camera, the lamps, the meshes and the world."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ....core.arrays import Floats
from ....core.errors import InputError
from ....core.grid.dense import DenseGrid
from ....core.volume.layer import CloudLayer, Clouds, Viewpoint
from ....core.volume.layer.stage import BOX
from ....core.volume.recipe import Recipe
from ...bake import motion, timeline
from ...blender import images, scenes
from ...blender.rendered import Placed
from ...model import arguments
from .lighting import LayerLighting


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
    if not root.fractal_vapour.layer.enabled:
        return recipe
    lighting = _lighting_of(root)
    casters = lighting.casters()
    stage = _stage(lighting, [placed for placed, _ in casters])
    return recipe.then(replace(stage, surfaces=tuple(surface for _, surface in casters)))


def signature(root: bpy.types.Object) -> Any:
    """The stage, what shades it, and what the material takes. No mesh is simplified for it."""
    if not (own := root.fractal_vapour.layer).enabled:
        return False
    lighting = _lighting_of(root)
    return _stage(lighting, lighting.meshes), lighting.mesh_keys(), own.erosion


def _lighting_of(root: bpy.types.Object) -> LayerLighting:
    """What lights and shades the layer."""
    own = root.fractal_vapour.layer
    numbers = [own.coverage, own.heap, own.altitude, own.thickness, own.size, own.depth]
    if not np.isfinite([*numbers, own.visibility, own.evolution, *own.wind]).all():
        raise InputError(f"A setting of '{root.name}' is not a number. Check its driver.")
    return LayerLighting.around(root, viewer_of(root))


def box(root: bpy.types.Object, _recipe: Recipe) -> Floats | None:
    """The box that a layer's resolution is counted on."""
    return BOX if root.fractal_vapour.layer.enabled else None


def changes(root: bpy.types.Object) -> bool:
    """Whether the layer may change in time with no keyframe of its own."""
    own, scene = root.fractal_vapour.layer, scenes.scene_of(root)
    if not own.enabled:
        return False
    lighting = LayerLighting.around(root, viewer_of(root))
    things = [obj for each in lighting.large_meshes for obj in (each.owner, each.object.original)]
    things += [obj for obj in scene.objects if obj.type == "LIGHT"]
    cuts = own.viewer is None and any(marker.camera for marker in scene.timeline_markers)
    world = scene.world and any(motion.changing(scene.world.node_tree))
    moves = motion.any_changes([viewer_of(root), *things]) or motion.travels(root)
    return bool(any(own.wind) or own.evolution or cuts or world or moves)


def _stage(lighting: LayerLighting, surfaces: list[Placed]) -> CloudLayer:
    """The stage, less the `surfaces` that its lamps count."""
    root, own = lighting.root, lighting.root.fractal_vapour.layer
    drift = tuple(_elapsed(root, "wind", axis, speed) for axis, speed in enumerate(own.wind))
    age = _elapsed(root, "evolution", 0, own.evolution) / 60
    clouds = arguments.from_settings(Clouds, own, drift=drift, age=age, cover=_cover(own))
    view, lamps = _view(root, lighting), lighting.brightest(surfaces)
    return CloudLayer(
        clouds, view, own.depth, lamps, lighting.sky(), lighting.turn, lighting.horizon()
    )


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


def _view(root: bpy.types.Object, lighting: LayerLighting) -> Viewpoint:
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
