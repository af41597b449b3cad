"""The air about a system: its settings over time, and the object or curve that aims its wind."""

import math
from typing import Any

import bpy
import numpy as np

from ....core.arrays import Floats
from ....core.errors import InputError
from ....core.shapes import Shape
from ....core.volume.flow.air import Air
from ....core.volume.flow.guide import Guide
from ....core.volume.flow.history import SPEED, History
from ....core.volume.flow.lobes import MEMORY
from ....core.volume.flow.smoke import Space
from ...bake import timeline
from ...blender import keys, meshes, scenes
from ...model import animated
from . import figures, past

_COLUMNS = ("wind", "wind", "wind", "speed", "turbulence", "eddy_size", "amount", "rise")
_LIMITS = {
    "wind": 100,
    "speed": 100,
    "turbulence": 100,
    "eddy_size": 100,
    "amount": 1000,
    "body": 1000,
    "reach": 120,
    "rise": 100,
    "threads": 1000,
    "column": 1000,
    "fire": 20,
    "spread": 2,
    "heat": 120,
    "temperature": 12_000,
    "size": 10**9,
}
_MOST_BACK = 2400  # Frames before the start, however slow the smoke's clock is.
_LONGEST_LOOP = 20_000


def rate_of(root: bpy.types.Object) -> float:
    """The frames of the timeline in a second of animation."""
    scene = scenes.scene_of(root)
    return scene.render.fps / scene.render.fps_base / timeline.stretch_of(scene)


def looped(root: bpy.types.Object, frame: int) -> int:
    """The frame of the loop that stands for this one."""
    flow = root.fractal_vapour.flow
    return flow.start + (frame - flow.start) % flow.loop if flow.loop else frame


def present(obj: bpy.types.Object | None) -> bpy.types.Object | None:
    """The object, unless it was deleted."""
    return obj if obj is not None and obj.users_collection else None


def check(root: bpy.types.Object) -> None:
    """Raise if a setting is absurd."""
    flow = root.fractal_vapour.flow
    for name, most in {**_LIMITS, "loop": _LONGEST_LOOP}.items():
        if not np.abs(np.array(getattr(flow, name))).max() <= most:
            label = flow.bl_rna.properties[name].name
            raise InputError(f"The {label} of '{root.name}' is too large. Use {most:,} at most.")


def read_air(root: bpy.types.Object, space: Space) -> tuple[Air, list[int]]:
    """The air about a figure in this space, and the frames of its history. If the root travels,
    the air stays where the root was on the Start frame."""
    flow, rate = root.fractal_vapour.flow, rate_of(root)
    now = looped(root, scenes.scene_of(root).frame_current)
    oldest, last = min(flow.start, now), max(now + 1, flow.start + flow.loop)
    home = (
        figures.read_poses(root, None, [flow.start], "home")[0].world
        if figures.travels(root)
        else None
    )
    memory = flow.reach + MEMORY * bool(flow.column)
    back = 4 + math.ceil((memory + 0.2) * rate)
    while True:
        rows = _rows(root, range(oldest - back, last + 1), home)
        if rows[: back - 4, SPEED].sum() >= (memory + 0.2) * rate or back >= _MOST_BACK:
            break
        back = min(4 * back, _MOST_BACK)
    if not abs(rows).max() <= max(_LIMITS.values()):
        raise InputError(f"The keyed Flow of '{root.name}' is too strong. Lower its keyframes.")
    first = oldest - back
    up = _up(figures.world_now(root) if home is None else home)
    history = History.of(rows, flow.start - first, now - first, rate, memory, flow.loop, up)
    frames = [looped(root, frame) for frame in range(now + 2 - len(history.clock), now + 2)]
    guide, to_space = None, figures.to_space_matrix(space)
    wake = np.eye(4) if home is None else figures.left_behind(home, figures.world_now(root))
    if (curve := present(flow.curve)) is not None:
        points = Shape(read_curve(curve, root)).moved(np.linalg.inv(wake)).vertices
        guide = Guide.through((points - space.centre) / space.length)
    frame = (
        None if np.array_equal(wake, np.eye(4)) else (to_space @ wake @ np.linalg.inv(to_space))[:3]
    )
    return Air(history, flow.seed, guide, frame, flow.flatten), frames


def _up(world: Floats) -> tuple[float, ...]:
    """The world's Z axis in the frame of a root with this (4, 4) matrix."""
    up = np.linalg.pinv(world[:3, :3])[:, 2]
    return tuple((np.round(up / max(float(np.linalg.norm(up)), 1e-30), 5) + 0.0).tolist())


def read_curve(curve: bpy.types.Object, root: bpy.types.Object) -> Floats:
    """The points (N, 3) of a curve's first spline on this frame, in the root's frame."""
    with meshes.revealed(root, [root, curve]):
        return _curve_points(curve, root, scenes.depsgraph_of(root))


def _values(flow: Any) -> Floats:
    return np.array([*flow.wind, *(getattr(flow, name) for name in _COLUMNS[3:])])


def _rows(root: bpy.types.Object, frames: range, home: Floats | None) -> Floats:
    """`History`'s settings on the frames, in the air of a root whose world matrix was `home`."""
    flow, paths = root.fractal_vapour.flow, keys.animated_paths(root)
    rows = np.tile(_values(flow), (len(frames), 1))
    keyed = [i for i, name in enumerate(_COLUMNS) if f"fractal_vapour.flow.{name}" in paths]
    if keyed:

        def values(depsgraph: bpy.types.Depsgraph) -> Floats:
            return _values(root.evaluated_get(depsgraph).fractal_vapour.flow)[keyed]

        rows[:, keyed] = past.read(root, "settings", [], [looped(root, f) for f in frames], values)
    if (aim := present(flow.curve) or present(flow.wind_object)) is not None:

        def heading(depsgraph: bpy.types.Depsgraph) -> Floats:
            own = _heading(aim, root, depsgraph)
            if home is None:
                return own
            world = np.array(root.evaluated_get(depsgraph).matrix_world, float)
            return np.linalg.pinv(figures.left_behind(home, world))[:3, :3] @ own

        if (
            home is not None
            or past.may_move(aim, root)
            or past.may_deform(aim)
            or keys.animated_paths(aim)
        ):
            headings = np.array(
                past.read(root, "aim", [aim], [looped(root, f) for f in frames], heading)
            )
        else:
            with meshes.revealed(root, [aim]), animated.up_to_date(root) as depsgraph:
                headings = heading(depsgraph)
        rows[:, :3] = np.linalg.norm(rows[:, :3], axis=1, keepdims=True) * headings
    return rows


def _heading(aim: bpy.types.Object, root: bpy.types.Object, depsgraph: Any) -> Floats:
    """The wind's direction, as long as a force field is strong."""
    strength = 1.0
    if aim == root.fractal_vapour.flow.curve:
        points = _curve_points(aim, root, depsgraph)
        direction = points[1] - points[0]
    else:
        direction, force = (
            meshes.placement(aim, root, depsgraph)[:3, 2],
            aim.evaluated_get(depsgraph).field,
        )
        strength = force.strength if force is not None and force.type != "NONE" else 1.0
    return direction * (strength / max(float(np.linalg.norm(direction)), 1e-30))


def _curve_points(curve: bpy.types.Object, root: bpy.types.Object, depsgraph: Any) -> Floats:
    """The points (N, 3) of a curve's first spline, in the root's frame."""
    shapes = [shape.moved(matrix) for shape, matrix in meshes.parts(curve, root, depsgraph)]
    if any(len(shape.triangles) for shape in shapes):
        raise InputError(f"'{curve.name}' has a thickness or a fill. Make it a plain 3D curve.")
    points = np.empty((0, 3))
    if shapes and len(shapes[0].edges):
        edges = shapes[0].edges
        count = np.argmin(np.r_[edges[1:, 0] == edges[:-1, 1], False]) + 1
        points = shapes[0].vertices[np.r_[edges[0, 0], edges[:count, 1]]]
        points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    if len(points) < 2 or not np.isfinite(points).all():
        raise InputError(f"'{curve.name}' cannot lead the smoke. Draw a curve with some length.")
    return points
