"""A system's Flow as a stage of its recipe."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ....core.arrays import Floats
from ....core.errors import InputError, notify
from ....core.shapes import Shape
from ....core.volume.flow.figure import Figure, Paint
from ....core.volume.flow.front import Front
from ....core.volume.flow.lobes import Column
from ....core.volume.flow.poses import Poses
from ....core.volume.flow.smoke import Space
from ....core.volume.flow.stage import Flow, Scan
from ....core.volume.recipe import Recipe
from ...blender import meshes, scenes
from ...model import arguments, outputs
from .. import figure
from ..stages import Traits
from . import figures, nearby, past, weather
from .figures import Pose

_SHORTEST_REACH = 0.02
_MOST_SCANNED = 200_000
_MOST_POSE_BYTES = 2e9


def read(root: bpy.types.Object, recipe: Recipe) -> Recipe:
    """The recipe with its Flow, if that is on."""
    flow = root.fractal_vapour.flow
    if not flow.enabled:
        return recipe
    weather.check(root)
    sketches = sketches_of(root, recipe)
    nows = [
        figures.pose_now(s, read.shape) for s, read in zip(sketches, recipe.sketches, strict=True)
    ]
    rests = [figures.rest_of(sketch, now) for sketch, now in zip(sketches, nows, strict=True)]
    space, half = figures.space_of(root, rests)
    air, frames = weather.read_air(root, space)
    alone = len(sketches) == 1 and not recipe.stages and recipe.morph.rules.maps is None
    plain = alone and len(recipe.sketches[0].shape.triangles) > 0

    surface, motion, to_marks = None, Poses(), figures.to_space_matrix(space)
    if sketches:
        sketch, now, rest = sketches[0], nows[0], rests[0]
        shape, motion = _read_motion(sketch, frames, now, rest, space, plain)
        surface = _read_figure(sketch, shape, rest, space) if plain else None
        to_marks = to_marks @ rest.matrices[0] @ np.linalg.pinv(now.matrices[0])
    elif figures.travels(root):
        motion = figures.rigid(_wakes(root, figures.read_poses(root, None, frames, "trail")), space)
    if surface is None and (flow.only_on or (flow.dissolve and flow.front == "GROUP")):
        notify(f"The Flow of '{root.name}' ignores vertex groups: they need a plain figure.")
    stage = arguments.from_settings(
        Flow,
        flow,
        space=space,
        air=air,
        poses=motion,
        figure=surface,
        column=Column(flow.column, flow.spread, flow.softness, flow.heat),
        front=_read_front(root, half, to_marks) if flow.dissolve > 0 else None,
        reach=max(flow.reach, _SHORTEST_REACH),
        body=0.0 if flow.show_mesh and sketches else flow.body,
        tint=recipe.sketches[0].colour if plain else (1.0, 1.0, 1.0),
        thin=not recipe.stages and not any(sketch.solid for sketch in recipe.sketches),
        half=tuple(half.tolist()),
        carriage=_read_carriage(root, frames, space) if figures.travels(root) else None,
        scan=_read_scan(sketches[0]) if alone and not plain and flow.use_surface_colour else None,
    )
    stage.check()
    return recipe.then(nearby.bent(root, stage, frames))


def traits(root: bpy.types.Object) -> Traits:
    """What Flow makes of a volume."""
    flow, cause = root.fractal_vapour.flow, ""
    if flow.dissolve > 0.9:
        cause = "Its figure has blown away. Lower Dissolve, or go to an earlier frame."
    elif flow.only_on:
        cause = f"Paint more of the vertex group '{flow.only_on}', or raise the smoke's Amount."
    return Traits(
        is_sized=True,
        is_opaque=flow.column >= 0.5 and flow.softness < 0.25,
        has_age=True,
        replaces_figure=flow.dissolve > 0,
        loop=flow.loop,
        cause=cause,
        remedy="Raise the smoke's Amount or Body."
        + " If its figure is inside a mesh, move it out or turn off Collide." * flow.collide,
    )


def runs(root: bpy.types.Object) -> bool:
    """Whether the system's smoke moves by itself."""
    return root.fractal_vapour.flow.enabled and root.fractal_vapour.flow.speed > 0


def sketches_of(root: bpy.types.Object, recipe: Recipe) -> list[Any]:
    """The root's entry for each of the recipe's sketches."""
    named = {figure.name_of(sketch): sketch for sketch in root.fractal_vapour.sketches}
    return [named[sketch.name] for sketch in recipe.sketches]


def box(root: bpy.types.Object, recipe: Recipe) -> Floats | None:
    """A box about the figure that has its size at the start, so that all frames have one voxel
    size. It is as long as the smoke's span. Only a plain mesh needs no box that holds it."""
    stage = next((stage for stage in recipe.stages if isinstance(stage, Flow)), None)
    if stage is None or (stage.figure is None and stage.span == 1):
        return None
    unit = 2.0 ** np.floor(np.log2(stage.space.length) - 16)  # Sums of these are exact.
    half = np.rint(np.multiply(stage.half, stage.space.length / unit))
    middle = recipe.extent.mean(axis=0) if recipe.sketches else stage.space.centre
    found = (np.rint(middle / unit) + [-half, half]) * unit
    if stage.span > 2 * max(stage.half):
        found[1, 2] = found[0, 2] + np.rint(stage.span * stage.space.length / unit) * unit
    if stage.figure is None and recipe.sketches:
        return np.array(
            [np.minimum(found[0], recipe.extent[0]), np.maximum(found[1], recipe.extent[1])]
        )
    return found


def signature(root: bpy.types.Object) -> Any:
    """Quick data that changes when the Flow's input does."""
    flow = root.fractal_vapour.flow
    if not flow.enabled:
        return None
    objects = [obj for sketch in root.fractal_vapour.sketches for obj in figure.parts_of(sketch)]
    materials = [slot.material for obj in objects for slot in obj.material_slots]
    aims = [weather.present(obj) for obj in (flow.wind_object, flow.curve, flow.front_object)]
    depsgraph = scenes.depsgraph_of(root)
    places = [obj and meshes.placement(obj, root, depsgraph) for obj in aims]
    places.append(np.array(root.matrix_world) if figures.travels(root) else None)
    tilt = np.array(root.matrix_world)[2, :3] if flow.rise or flow.fire or flow.column else None
    action = root.animation_data and root.animation_data.action
    edits = past.edits(root, [*objects, *materials, *aims, action])
    frame = weather.looped(root, scenes.scene_of(root).frame_current)
    around = tilt, nearby.signature(root)
    return outputs.values(flow), frame, weather.rate_of(root), places, edits, around


def _wakes(root: bpy.types.Object, poses: list[Pose]) -> Floats:
    """For the poses of the trail's frames, the matrices (F, 4, 4) by which the root has left them
    behind since."""
    world = figures.world_now(root)
    wakes = np.array([figures.left_behind(pose.world, world) for pose in poses])
    wakes[-2] = np.eye(4)  # The root's present place may not be keyed yet.
    return wakes


def _read_carriage(root: bpy.types.Object, frames: list[int], space: Space) -> Floats | None:
    """`Flow.carriage`: the central difference of the root's poses about this frame."""
    poses = figures.read_poses(root, None, frames[-3:], "carriage")
    before, after = (figures.left_behind(pose.world, poses[1].world) for pose in poses[::2])
    to_space = figures.to_space_matrix(space)
    change = (to_space @ (after - before) @ np.linalg.inv(to_space))[:3]
    return change * (weather.rate_of(root) / 2) if change.any() else None


def _read_scan(sketch: Any) -> Scan | None:
    """The colours of a figure that has no faces, unless it is white."""
    read = figure.read_surface(sketch, colours=True)
    if read.colours is None or read.colours.min() >= 1:
        return None
    some = slice(None, None, len(read.colours) // _MOST_SCANNED + 1)
    colours = np.nan_to_num(read.colours[some]).clip(0, 1) * sketch.colour[:]
    return Scan(np.ascontiguousarray(read.shape.vertices[some]), colours)


def _read_motion(
    sketch: Any, frames: list[int], now: Pose, rest: Pose, space: Space, shaped: bool
) -> tuple[Shape, Poses]:
    """The figure's shape at rest, with the vertices that it has now, and its poses. Unless they
    are to be `shaped`, it moves as its first part does."""
    root, count = sketch.id_data, sum(len(shape.vertices) for shape in now.shapes if shape)
    if not figures.changes(sketch) and not figures.travels(root):
        return now.shape, Poses()
    if shaped and any(map(past.may_deform, figure.parts_of(sketch))):
        _check_room(sketch, len(frames), count)
    poses = figures.read_poses(root, sketch, frames, "trail", shaped)
    if not root.fractal_vapour.flow.loop:  # The present pose may not be keyed yet.
        own = tuple(old and new for old, new in zip(poses[-2].shapes, now.shapes, strict=True))
        poses[-2] = replace(now, shapes=own)
    if figures.travels(root):
        poses = [pose.moved(wake) for pose, wake in zip(poses, _wakes(root, poses), strict=True)]
    poses, rest = figures.alike(poses, now), figures.alike([rest], now)[0]
    undo = np.linalg.pinv(rest.matrices)
    motions = np.array([pose.matrices @ undo for pose in poses])
    apart = abs(motions - motions[:, :1]) * np.r_[[space.length] * 3, 1]
    if not shaped or (not any(poses[0].shapes) and apart.max() < 1e-4 * space.length):
        shape = (
            (rest.rigid if any(map(past.may_deform, figure.parts_of(sketch))) else rest)
            .completed(now)
            .shape
        )
        is_still = all(np.array_equal(pose.matrices, rest.matrices) for pose in poses)
        return shape, Poses() if is_still else figures.rigid(motions[:, 0], space)
    _check_room(sketch, len(frames), count)
    shape = rest.completed(now).shape
    vertices = np.array([space.of(pose.completed(now).shape.vertices) for pose in poses])
    return shape, Poses() if (vertices == space.of(shape.vertices)).all() else Poses(
        vertices=vertices
    )


def _check_room(sketch: Any, poses: int, vertices: int) -> None:
    if 60 * poses * vertices > _MOST_POSE_BYTES:
        raise InputError(
            f"The trail of '{figure.name_of(sketch)}' needs {poses} poses of {vertices:,} "
            "vertices. Lower the Reach, raise the Speed or use a lighter mesh."
        )


def _read_figure(sketch: Any, shape: Shape, rest: Pose, space: Space) -> Figure:
    root = sketch.id_data
    flow = root.fractal_vapour.flow
    leads = flow.dissolve > 0 and flow.front == "GROUP"
    if leads and not flow.front_group:
        raise InputError(f"The front of '{root.name}' has no vertex group. Choose one.")
    groups = [name for name in (flow.only_on, flow.front_group * leads) if name]
    is_marked = flow.dissolve > 0 and any(
        o.add_rest_position_attribute for o in figure.parts_of(sketch)
    )
    read = figure.read_surface(
        sketch,
        groups=groups,
        colours=flow.use_surface_colour,
        rest=rest.matrices if is_marked else None,
    )
    weights = dict(zip(groups, () if read.weights is None else read.weights.T.copy(), strict=True))
    marks = None if read.rest is None else np.where(np.isnan(read.rest), shape.vertices, read.rest)
    is_white = read.paint is None or (read.paint.corners.min() == 1 and not read.paint.textures)
    whole = Figure(
        vertices=np.ascontiguousarray(space.of(shape.vertices)),
        triangles=np.ascontiguousarray(read.shape.triangles),
        only=weights.get(flow.only_on),
        order=1 - weights[flow.front_group] if leads else None,
        marks=None if marks is None else space.of(marks),
        paint=None if is_white else read.paint,
    )
    if not len(read.shape.edges):
        return whole
    lines, paint = np.ascontiguousarray(read.shape.edges[:, [0, 1, 1]]), None
    if read.colours is not None and (not is_white or read.colours.min() < 1):
        paint = Paint(read.colours[lines], np.full(len(lines), -1, np.int16))
        whole = replace(whole, paint=read.paint)
    return replace(whole, strands=replace(whole, triangles=lines, paint=paint))


def _read_front(root: bpy.types.Object, half: Floats, to_marks: Floats) -> Front:
    flow = root.fractal_vapour.flow
    aim = np.array(flow.front_direction)
    if flow.front == "OBJECT":
        if (obj := weather.present(flow.front_object)) is None:
            raise InputError(f"The front of '{root.name}' has no object. Choose one.")
        with figure.shown(root, [obj]) as depsgraph:
            aim = (to_marks @ meshes.placement(obj, root, depsgraph))[:3, 3]
    if not np.abs(aim).max() < 1e9 or (flow.front == "DIRECTION" and not aim.any()):
        raise InputError(f"The front of '{root.name}' has no direction. Give it one.")
    return Front(flow.dissolve, tuple(half.tolist()), tuple(aim.tolist()), flow.front == "OBJECT")
