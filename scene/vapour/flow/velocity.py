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
from .. import figure
from . import figures, past, weather
from .reading import sketches_of

_POINTS = 384


def _applies(root: bpy.types.Object) -> bool:
    settings = root.fractal_vapour
    return settings.flow.blurs and not settings.flow.enabled and not settings.fractal.flat


def read(root: bpy.types.Object, recipe: Recipe) -> Recipe:
    """The recipe with its sketches' motion, if they move on this frame."""
    entries = sketches_of(root, recipe) if _applies(root) else []
    pairs = [pair for pair in zip(entries, recipe.sketches, strict=False) if _is_drawn(pair[0])]
    if not any(figures.changes(entry) for entry, _ in pairs):
        return recipe
    frame, points, velocities = scenes.scene_of(root).frame_current, [], []
    uniform = np.random.default_rng(0).random((3, max(_POINTS // len(pairs), 16)))
    for entry, sketch in pairs:
        places, shapes = sketch.shape.places(uniform), [sketch.shape] * 2
        if figures.changes(entry):
            now = figures.pose_now(entry, sketch.shape)
            poses = figures.read_poses(root, entry, [frame - 1, frame + 1], "blur")
            shapes = [pose.completed(now).shape for pose in figures.alike(poses, now)]
        before, after = (shape.points_at(*places) for shape in shapes)
        points.append(sketch.shape.points_at(*places))
        velocities.append((after - before) * (weather.rate_of(root) / 2))
    if not np.any(velocities):
        return recipe
    return recipe.then(Motion(np.concatenate(points), np.concatenate(velocities)))


def _is_drawn(sketch: Any) -> bool:
    """A look's companion is not: it follows its figure, and is slow to evaluate."""
    return sketch.object is None or sketch.object.fractal_vapour.kind != "COMPANION"


def signature(root: bpy.types.Object) -> Any:
    """Quick data that changes when the motion may have, but for the sketches' own shapes."""
    sketches = filter(_is_drawn, root.fractal_vapour.sketches if _applies(root) else ())
    moving = [obj for s in sketches if figures.changes(s) for obj in figure.parts_of(s)]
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
