"""The velocity grid: of a moving figure that has no Flow, and how Blender is told to read it."""

from typing import Any

import bpy
import numpy as np

from ....core.grid import vdb
from ....core.volume.flow.motion import Motion
from ....core.volume.flow.stage import Flow
from ....core.volume.recipe import Recipe
from ...bake import timeline
from ...blender import scenes
from . import figures, past, weather
from .figures import Pose
from .reading import sketch_objects

_POINTS = 384


def _applies(root: bpy.types.Object) -> bool:
    settings = root.fractal_vapour
    return settings.flow.blurs and not settings.flow.enabled and not settings.fractal.flat


def read(root: bpy.types.Object, recipe: Recipe) -> Recipe:
    """The recipe with its sketches' motion, if they move on this frame."""
    objects = sketch_objects(root, recipe) if _applies(root) else []
    # A look's companion follows its figure, and is slow to evaluate.
    pairs = [p for p in zip(objects, recipe.sketches, strict=False) if not _is_scattered(p[0])]
    if not any(figures.changes(obj, root) for obj, _ in pairs):
        return recipe
    frame, points, velocities = scenes.scene_of(root).frame_current, [], []
    uniform = np.random.default_rng(0).random((3, max(_POINTS // len(pairs), 16)))
    for obj, sketch in pairs:
        now, places = figures.pose_now(obj, root, sketch.shape), sketch.shape.places(uniform)
        shapes = [sketch.shape] * 2
        if figures.changes(obj, root):
            poses = figures.read_poses(obj, root, [frame - 1, frame + 1], "blur")
            if not all(figures.is_like(figures.shape_in(p, now), sketch.shape) for p in poses):
                poses = [Pose(pose.matrix) for pose in poses]
            shapes = [figures.shape_in(pose, now) for pose in poses]
        before, after = (shape.points_at(*places) for shape in shapes)
        points.append(sketch.shape.points_at(*places))
        velocities.append((after - before) * (weather.rate_of(root) / 2))
    if not np.any(velocities):
        return recipe
    return recipe.then(Motion(np.concatenate(points), np.concatenate(velocities)))


def _is_scattered(obj: bpy.types.Object) -> bool:
    return obj.fractal_vapour.kind == "COMPANION" and obj.instance_collection is None


def signature(root: bpy.types.Object) -> Any:
    """Quick data that changes when the motion may have, but for the sketches' own shapes."""
    objects = [s.object for s in root.fractal_vapour.sketches if s.object] if _applies(root) else []
    moving = [obj for obj in objects if not _is_scattered(obj) and figures.changes(obj, root)]
    return past.edits(root, moving) if moving else None


def dress(root: bpy.types.Object, output: bpy.types.Object, recipe: Recipe) -> None:
    """Let Cycles blur the volume by its velocity grid, which is for a second of animation."""
    if not _applies(root) and not any(isinstance(stage, Flow) for stage in recipe.stages):
        return
    data, scale = output.data, timeline.stretch_of(scenes.scene_of(root))
    scale /= vdb.unit_of(recipe.lattice.voxel)
    if data.velocity_unit != "SECOND":
        data.velocity_unit = "SECOND"
    # An artist's own Velocity Scale stays until the units change.
    if output.get("vapour_velocity_scale", 1.0) != scale:
        output["vapour_velocity_scale"] = data.velocity_scale = scale
