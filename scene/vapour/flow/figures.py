"""A system's figure over time: its size at rest, and its poses.

The air stands still in the world. So a past pose is where the figure then was in the world, told
in the frame that the root has now.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ....core.arrays import Floats
from ....core.errors import EmptyError, InputError
from ....core.shapes import Shape, join
from ....core.volume.flow.poses import Poses
from ....core.volume.flow.smoke import Space
from ... import fractal
from ...bake import timeline
from ...blender import keys, meshes, scenes, simulations
from .. import figure
from . import past

_SAMPLES = 9  # The frames of the shot on which a figure that changes is measured.
_GROWTH = (
    1.4  # A figure that gets so much larger than at the start is measured where it is largest.
)


@dataclass(frozen=True, eq=False)
class Pose:
    """The `matrices` (P, 4, 4) of a figure's parts in the root's frame, and the `shapes` there of
    those that may deform. `world` is the root's own (4, 4) matrix."""

    matrices: Floats
    shapes: tuple[Shape | None, ...]
    world: Floats

    @property
    def shape(self) -> Shape:
        """The whole figure, in a pose that has every part's shape."""
        return join([shape for shape in self.shapes if shape is not None])

    @property
    def rigid(self) -> "Pose":
        """The pose without its shapes."""
        return replace(self, shapes=(None,) * len(self.shapes))

    def completed(self, now: "Pose") -> "Pose":
        """The pose with each shape that it lacks taken from `now`, and moved with its part."""
        shapes = []
        for own, matrix, other, present in zip(
            self.shapes, self.matrices, now.shapes, now.matrices, strict=True
        ):
            assert other is not None
            is_still = np.array_equal(matrix, present)
            shapes.append(
                own or (other if is_still else other.moved(matrix @ np.linalg.pinv(present)))
            )
        return replace(self, shapes=tuple(shapes))

    def moved(self, matrix: Floats) -> "Pose":
        """The pose under a (4, 4) matrix."""
        shapes = tuple(shape and shape.moved(matrix) for shape in self.shapes)
        return replace(self, matrices=matrix @ self.matrices, shapes=shapes)


def changes(sketch: Any) -> bool:
    """Whether a sketch may move or deform in the root's frame."""
    root = sketch.id_data
    return any(past.may_deform(obj) or past.may_move(obj, root) for obj in figure.parts_of(sketch))


def travels(root: bpy.types.Object) -> bool:
    """Whether the root may move through the air. A loop has to take its air along."""
    return not root.fractal_vapour.flow.loop and past.may_move(root, None)


def _pose(
    objects: Sequence[bpy.types.Object],
    shaped: Sequence[bpy.types.Object],
    root: bpy.types.Object,
    depsgraph: bpy.types.Depsgraph,
    reader: figure.Reader,
) -> Pose:
    shapes = dict(zip(shaped, reader.shapes(shaped, root, depsgraph), strict=True))
    matrices = np.reshape([meshes.placement(obj, root, depsgraph) for obj in objects], (-1, 4, 4))
    world = np.array(root.evaluated_get(depsgraph).matrix_world, float)
    return Pose(matrices, tuple(map(shapes.get, objects)), world)


def pose_now(sketch: Any, shape: Shape | None = None) -> Pose:
    """The whole pose on the current frame. The sketch's `shape` spares reading a single part."""
    root, objects = sketch.id_data, figure.parts_of(sketch)
    shape = figure.read_shape(sketch) if shape is None and len(objects) < 2 else shape
    with figure.shown(root, objects) as depsgraph:
        pose = _pose(objects, objects * (len(objects) > 1), root, depsgraph, figure.Reader())
    return pose if len(objects) > 1 else replace(pose, shapes=(shape,))


def read_poses(
    root: bpy.types.Object, sketch: Any, frames: Sequence[int], topic: str, shaped: bool = True
) -> list[Pose]:
    """The poses of a sketch, or of the root alone, on some frames, each in the root's frame as it
    then was. Parts that may deform have their shapes if the poses are to be `shaped`."""
    objects, reader = figure.parts_of(sketch) if sketch else [], figure.Reader()
    deforming = [obj for obj in objects if shaped and past.may_deform(obj)]
    subject = topic, tuple(obj.session_uid for obj in objects), len(deforming)
    found: list[Pose] = past.read(
        root, subject, objects, frames, lambda graph: _pose(objects, deforming, root, graph, reader)
    )
    for pose in found:
        arrays = [pose.matrices, pose.world, *(shape.vertices for shape in pose.shapes if shape)]
        if not all(np.isfinite(array).all() for array in arrays):
            name = figure.name_of(sketch) if sketch else root.name
            raise InputError(f"'{name}' is at NaN or infinity on some frames. Mend its keys.")
    return found


def world_now(root: bpy.types.Object) -> Floats:
    """The root's (4, 4) world matrix on the current frame."""
    with figure.shown(root, []) as depsgraph:
        return np.array(root.evaluated_get(depsgraph).matrix_world, float)


def left_behind(then: Floats, now: Floats) -> Floats:
    """The (4, 4) matrix, in the root's frame, that undoes its move from the world matrix `then` to
    `now`. Its scale is no part of that: it scales the smoke too."""
    if np.array_equal(then, now):
        return np.eye(4)
    old, new = (
        np.array(Matrix.LocRotScale(*Matrix(m).decompose()[:2], None), float) for m in (then, now)
    )
    return np.linalg.pinv(now) @ old @ np.linalg.inv(new) @ now


def alike(poses: Sequence[Pose], now: Pose) -> list[Pose]:
    """The poses without the shapes of any part whose vertices come and go."""

    def counts(shape: Shape | None) -> Any:
        return shape and (len(shape.vertices), len(shape.triangles))

    steady = [
        all(counts(pose.shapes[part]) in (None, counts(shape)) for pose in poses)
        for part, shape in enumerate(now.shapes)
    ]
    return [
        replace(p, shapes=tuple(s if ok else None for s, ok in zip(p.shapes, steady, strict=True)))
        for p in poses
    ]


def _size(pose: Pose) -> float:
    """The radius of gyration of the figure's vertices, which no turn changes."""
    vertices = pose.shape.vertices
    return (
        float(np.sqrt(vertices[:: len(vertices) // 5000 + 1].var(axis=0).sum()))
        if len(vertices)
        else 0
    )


def rest_of(sketch: Any, now: Pose) -> Pose:
    """The whole pose on which the figure is measured: that of the Start frame or, if the figure
    grows much larger during the shot, the largest."""
    if not changes(sketch):
        return now
    root = sketch.id_data
    start, shot = root.fractal_vapour.flow.start, timeline.range_of(root)
    frames = np.linspace(shot.start, shot.stop - 1, _SAMPLES).round().astype(int).tolist()
    caches = (c for obj in figure.parts_of(sketch) for c in simulations.caches_of(obj))
    if not all(cache.is_baked for cache in caches):  # Its later frames are not known yet.
        frames = []
    found = read_poses(root, sketch, list(dict.fromkeys([start, *frames])), "rest")
    poses = [pose.completed(now) for pose in found]
    sizes = [_size(pose) for pose in poses]
    if _size(now) > _GROWTH**2 * max(sizes):
        return now
    return poses[int(np.argmax(sizes)) if max(sizes) > _GROWTH * sizes[0] else 0]


def _fractal_box(root: bpy.types.Object) -> Floats:
    """The box of a fractal's measure, on the Start frame."""
    scene, start = scenes.scene_of(root), root.fractal_vapour.flow.start
    maps = fractal.map_objects(root)
    if scene.frame_current == start or not any(
        keys.animated_paths(m) or m.constraints for m in maps
    ):
        return np.array(fractal.measure_bounds(root))
    with past.on_frame(root, start):
        return np.array(fractal.measure_bounds(root))


def rests_of(root: bpy.types.Object) -> list[Pose]:
    """The rest pose of each sketch of a system that has not been read yet. A fractal has none."""
    entries = root.fractal_vapour.sketches
    if not entries and not fractal.map_objects(root):
        raise InputError(f"'{root.name}' has nothing to smoke. Add a mesh or a map to it.")
    if fractal.map_objects(root) and all(entry.role != "MORPH" for entry in entries):
        return []
    return [rest_of(entry, pose_now(entry)) for entry in entries]


def space_of(root: bpy.types.Object, rests: Sequence[Pose]) -> tuple[Space, Floats]:
    """The space of sketches at rest or, with none, of a fractal, and half its box (3,) there.
    Its length is the Flow's Scale, or else the box's longest side."""
    points = np.concatenate([rest.shape.vertices for rest in rests] or [_fractal_box(root)])
    if not len(points):
        raise EmptyError(f"The figure of '{root.name}' has no geometry. Give it some.")
    low, high = (np.array([end(axis) for axis in points.T], float) for end in (np.min, np.max))
    length = float((high - low).max())
    length = length and (root.fractal_vapour.flow.size or length)
    if not 0 < length < np.inf:
        raise EmptyError(f"The volume of '{root.name}' is a single point. Scale its parts up.")
    return Space((low + high) / 2, length), (high - low) / 2 / length


def rigid(motions: Floats, space: Space) -> Poses:
    """The motion of a figure as a whole, by (F, 4, 4) matrices in the root's frame."""
    if abs(motions - np.eye(4)).max() < 1e-12 * max(1, abs(space.centre).max()):
        return Poses()
    to_space = to_space_matrix(space)
    return Poses((to_space @ motions @ np.linalg.inv(to_space))[:, :3])


def to_space_matrix(space: Space) -> Floats:
    """`Space.of` as a (4, 4) matrix."""
    matrix = np.eye(4)
    matrix[:3] = np.c_[np.eye(3), -space.centre] / space.length
    return matrix
