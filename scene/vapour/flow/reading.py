"""A system's Flow as a stage of its recipe."""

from typing import Any

import bpy
import numpy as np

from ....core.arrays import Floats
from ....core.errors import InputError, notify
from ....core.shapes import Shape
from ....core.volume.flow.figure import Figure
from ....core.volume.flow.front import Front
from ....core.volume.flow.poses import Poses
from ....core.volume.flow.smoke import Space
from ....core.volume.flow.stage import Flow
from ....core.volume.recipe import Recipe
from ...blender import meshes, scenes
from ...model import outputs
from . import figures, past, surface, weather
from .figures import Pose

_SHORTEST_REACH = 0.02
_MOST_POSE_BYTES = 2e9


def read(root: bpy.types.Object, recipe: Recipe) -> Recipe:
    """The recipe with its Flow, if that is on."""
    flow = root.fractal_vapour.flow
    if not flow.enabled:
        return recipe
    weather.check(root)
    objects = sketch_objects(root, recipe)
    nows = [
        figures.pose_now(o, root, s.shape) for o, s in zip(objects, recipe.sketches, strict=True)
    ]
    rests = [figures.rest_of(obj, root, now) for obj, now in zip(objects, nows, strict=True)]
    space, half = figures.space_of(root, rests)
    air, frames = weather.read_air(root, space.centre, space.length)
    plain = len(objects) == 1 and not recipe.stages and recipe.morph.rules.maps is None
    plain = plain and len(recipe.sketches[0].shape.triangles) > 0

    figure, motion, to_marks = None, Poses(), figures.to_space_matrix(space)
    if objects:
        obj, now, rest = objects[0], nows[0], rests[0]
        shape, motion = _read_motion(obj, root, frames, now, rest, space, plain)
        figure = _read_figure(obj, root, shape, rest, space) if plain else None
        to_marks = to_marks @ rest.matrix @ np.linalg.pinv(now.matrix)
    if figure is None and (flow.only_on or (flow.dissolve and flow.front == "GROUP")):
        notify(f"The Flow of '{root.name}' ignores vertex groups: they need one plain mesh.")
    stage = Flow(
        space,
        air,
        motion,
        figure,
        _read_front(root, half, to_marks) if flow.dissolve > 0 else None,
        max(flow.reach, _SHORTEST_REACH),
        0.0 if flow.show_mesh and objects else flow.body,
        recipe.sketches[0].colour if plain else (1.0, 1.0, 1.0),
        not recipe.stages and not any(sketch.solid for sketch in recipe.sketches),
        tuple(half.tolist()),
    )
    return recipe.then(stage)


def runs(root: bpy.types.Object) -> bool:
    """Whether the system's smoke moves by itself."""
    return root.fractal_vapour.flow.enabled and root.fractal_vapour.flow.speed > 0


def sketch_objects(root: bpy.types.Object, recipe: Recipe) -> list[bpy.types.Object]:
    """The object of each of the recipe's sketches."""
    named = {s.object.name: s.object for s in root.fractal_vapour.sketches if s.object is not None}
    return [named[sketch.name] for sketch in recipe.sketches]


def box(root: bpy.types.Object, recipe: Recipe) -> Floats | None:
    """A box about the figure that has its size at the start, so that all frames have one voxel
    size. Only a plain mesh can do without a box that holds it."""
    stage = next((stage for stage in recipe.stages if isinstance(stage, Flow)), None)
    if stage is None or stage.figure is None:
        return None
    unit = 2.0 ** np.floor(np.log2(stage.space.length) - 16)  # Sums of these are exact.
    half = np.rint(np.multiply(stage.half, stage.space.length / unit))
    return (np.rint(recipe.extent.mean(axis=0) / unit) + [-half, half]) * unit


def signature(root: bpy.types.Object) -> Any:
    """Quick data that changes when the Flow's input does."""
    flow = root.fractal_vapour.flow
    if not flow.enabled:
        return None
    objects = [sketch.object for sketch in root.fractal_vapour.sketches if sketch.object]
    materials = [slot.material for obj in objects for slot in obj.material_slots]
    aims = [weather.present(obj) for obj in (flow.wind_object, flow.curve, flow.front_object)]
    depsgraph = scenes.depsgraph_of(root)
    places = [obj and meshes.placement(obj, root, depsgraph) for obj in aims]
    action = root.animation_data and root.animation_data.action
    edits = past.edits(root, [*objects, *materials, *aims, action])
    frame = weather.looped(root, scenes.scene_of(root).frame_current)
    return outputs.values(flow), frame, weather.rate_of(root), places, edits


def _read_motion(
    obj: bpy.types.Object,
    root: bpy.types.Object,
    frames: list[int],
    now: Pose,
    rest: Pose,
    space: Space,
    shaped: bool,
) -> tuple[Shape, Poses]:
    """The shape at rest and its poses. One whose vertices come and go moves only as a whole."""
    assert now.shape is not None and rest.shape is not None
    if not figures.changes(obj, root):
        return now.shape, Poses()
    if (
        shaped
        and past.may_deform(obj)
        and 60 * len(frames) * len(now.shape.vertices) > _MOST_POSE_BYTES
    ):
        raise InputError(
            f"The trail of '{obj.name}' needs {len(frames)} poses of {len(now.shape.vertices):,} "
            "vertices. Lower the Reach, raise the Speed or use a lighter mesh."
        )
    poses = figures.read_poses(obj, root, frames, "trail", shaped)
    if not root.fractal_vapour.flow.loop:
        poses[-2] = now if poses[-2].shape else Pose(now.matrix)  # It may not be keyed yet.
    shapes = [pose.shape for pose in poses if pose.shape is not None]
    if not shapes:
        return rest.shape, figures.rigid(poses, rest, space)
    if not all(figures.is_like(shape, now.shape) for shape in shapes):
        return figures.shape_in(Pose(rest.matrix), now), figures.rigid(poses, rest, space)
    shape = (
        rest.shape
        if figures.is_like(rest.shape, now.shape)
        else figures.shape_in(Pose(rest.matrix), now)
    )
    if all(np.array_equal(each.vertices, shape.vertices) for each in shapes):
        return shape, Poses()
    return shape, Poses(vertices=np.array([space.of(each.vertices) for each in shapes]))


def _read_figure(
    obj: bpy.types.Object, root: bpy.types.Object, shape: Shape, rest: Pose, space: Space
) -> Figure:
    flow, count = root.fractal_vapour.flow, len(shape.vertices)
    only = surface.read_weights(obj, root, flow.only_on, count) if flow.only_on else None
    order = marks = None
    if flow.dissolve > 0:
        if flow.front == "GROUP":
            if not flow.front_group:
                raise InputError(f"The front of '{root.name}' has no vertex group. Choose one.")
            weights = surface.read_weights(obj, root, flow.front_group, count)
            order = None if weights is None else 1 - weights
        if (own := surface.read_rest(obj, root, count)) is not None:
            marks = space.of(Shape(own).moved(rest.matrix).vertices)
    paint = surface.read_paint(obj, root, len(shape.triangles)) if flow.use_surface_colour else None
    vertices = np.ascontiguousarray(space.of(shape.vertices))
    triangles = np.ascontiguousarray(shape.triangles)
    return Figure(vertices, triangles, only, order, marks, paint)


def _read_front(root: bpy.types.Object, half: Floats, to_marks: Floats) -> Front:
    flow = root.fractal_vapour.flow
    aim = np.array(flow.front_direction)
    if flow.front == "OBJECT":
        if (obj := weather.present(flow.front_object)) is None:
            raise InputError(f"The front of '{root.name}' has no object. Choose one.")
        aim = (to_marks @ figures.pose_now(obj, root).matrix)[:3, 3]
    if not np.abs(aim).max() < 1e9 or (flow.front == "DIRECTION" and not aim.any()):
        raise InputError(f"The front of '{root.name}' has no direction. Give it one.")
    return Front(flow.dissolve, tuple(half.tolist()), tuple(aim.tolist()), flow.front == "OBJECT")
