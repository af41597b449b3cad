"""A system's figure over time: its size at the start, and its poses."""

from collections.abc import Sequence
from dataclasses import dataclass

import bpy
import numpy as np

from ....core.arrays import Floats
from ....core.errors import EmptyError, InputError
from ....core.shapes import Shape, join
from ....core.volume.flow.poses import Poses
from ....core.volume.flow.smoke import Space
from ... import fractal
from ...blender import meshes, scenes
from . import past


@dataclass(frozen=True, eq=False)
class Pose:
    """An object's (4, 4) `matrix` in the root's frame and, if it may deform, its `shape` there."""

    matrix: Floats
    shape: Shape | None = None


def changes(obj: bpy.types.Object, root: bpy.types.Object) -> bool:
    """Whether the object may move or deform."""
    return past.may_move(obj, root) or past.may_deform(obj)


def pose_now(obj: bpy.types.Object, root: bpy.types.Object, shape: Shape | None = None) -> Pose:
    """The pose on the current frame, of an object that has this `shape`."""
    with meshes.revealed(root, [root, obj]):
        return Pose(meshes.placement(obj, root, scenes.depsgraph_of(root)), shape)


def read_poses(
    obj: bpy.types.Object,
    root: bpy.types.Object,
    frames: Sequence[int],
    topic: str,
    shaped: bool = True,
) -> list[Pose]:
    """The object's poses on some frames. They have a shape if it may deform and that is wanted."""
    deforms = shaped and past.may_deform(obj)

    def pose(depsgraph: bpy.types.Depsgraph) -> Pose:
        parts = meshes.parts(obj, root, depsgraph) if deforms else ()
        shape = join([part.moved(matrix) for part, matrix in parts]) if deforms else None
        return Pose(meshes.placement(obj, root, depsgraph), shape)

    found = past.read(root, (topic, obj.session_uid), [obj], frames, pose)
    for each in found:
        if not np.isfinite(each.matrix if each.shape is None else each.shape.vertices).all():
            raise InputError(f"'{obj.name}' is at NaN or infinity on some frames. Mend its keys.")
    return found


def shape_in(pose: Pose, now: Pose) -> Shape:
    """The shape in a pose: its own, or else that of `now`, moved there."""
    assert now.shape is not None
    if pose.shape is not None:
        return pose.shape
    if np.array_equal(pose.matrix, now.matrix):
        return now.shape
    return now.shape.moved(pose.matrix @ np.linalg.pinv(now.matrix))


def is_like(one: Shape, other: Shape) -> bool:
    """Whether two shapes have the same vertices, wherever those are."""
    return (
        one.vertices.shape == other.vertices.shape and one.triangles.shape == other.triangles.shape
    )


def rest_of(obj: bpy.types.Object, root: bpy.types.Object, now: Pose) -> Pose:
    """The pose, with its shape, on the Start frame. For a figure that is nothing then, it is the
    first pose in the next frames that is something."""
    if not changes(obj, root):
        return now
    start = root.fractal_vapour.flow.start
    for frame in (start + later for later in (0, 12, 24, 48, 96, 192)):
        pose = read_poses(obj, root, [frame], f"rest {frame - start}")[0]
        shape = shape_in(pose, now)
        if len(shape.vertices) and np.ptp(shape.vertices, axis=0).max() > 0:
            return Pose(pose.matrix, shape)
    return now


def _fractal_box(root: bpy.types.Object) -> Floats:
    """The box of a fractal's measure, on the Start frame."""
    scene, start = scenes.scene_of(root), root.fractal_vapour.flow.start
    maps = fractal.map_objects(root)
    if scene.frame_current == start or not any(
        past.animated_paths(m) or m.constraints for m in maps
    ):
        return np.array(fractal.measure_bounds(root))
    with past.on_frame(root, start):
        return np.array(fractal.measure_bounds(root))


def space_of_sketches(root: bpy.types.Object) -> tuple[Space, Floats]:
    """`space_of` for a system that has not been read yet."""
    entries = root.fractal_vapour.sketches
    if not entries and not fractal.map_objects(root):
        raise InputError(f"'{root.name}' has nothing to smoke. Add a mesh or a map to it.")
    if fractal.map_objects(root) and all(entry.role != "MORPH" for entry in entries):
        entries = []
    shapes = {entry.object: meshes.read_shape(entry.object, root) for entry in entries}
    return space_of(root, [rest_of(o, root, pose_now(o, root, s)) for o, s in shapes.items()])


def space_of(root: bpy.types.Object, rests: Sequence[Pose]) -> tuple[Space, Floats]:
    """The space of sketches at rest or, with none, of a fractal, and half its box (3,) there."""
    parts = [rest.shape.vertices for rest in rests if rest.shape is not None]
    points = np.concatenate(parts or [_fractal_box(root)])
    low, high = (np.array([end(axis) for axis in points.T], float) for end in (np.min, np.max))
    length = float((high - low).max())
    if not 0 < length < np.inf:
        raise EmptyError(f"The volume of '{root.name}' is a single point. Scale its parts up.")
    return Space((low + high) / 2, length), (high - low) / 2 / length


def rigid(poses: Sequence[Pose], rest: Pose, space: Space) -> Poses:
    """The motion of the object as a whole."""
    if all(np.array_equal(pose.matrix, rest.matrix) for pose in poses):
        return Poses()
    to_space = to_space_matrix(space)
    undo = np.linalg.pinv(rest.matrix) @ np.linalg.inv(to_space)
    return Poses(np.array([(to_space @ pose.matrix @ undo)[:3] for pose in poses]))


def to_space_matrix(space: Space) -> Floats:
    """`Space.of` as a (4, 4) matrix."""
    matrix = np.eye(4)
    matrix[:3] = np.c_[np.eye(3), -space.centre] / space.length
    return matrix
