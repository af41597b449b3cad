"""Dropping objects onto the true attractor."""

from collections.abc import Iterable, Sequence
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ...core.arrays import Floats
from ...core.errors import InputError, notify
from ...core.fractal.scatter import on_surface
from ...core.geometry.rays import Caster
from ...core.hull.bounds import checked_tolerance
from ...core.hull.polytope import support, unit
from ..blender import meshes, scenes
from ..blender.steps import Steps, finish
from ..model import roots
from ..model.arguments import with_settings
from ..model.jobs import compute
from .reading import read_caster, world_matrix
from .settings import can_be_leaf

_PROBES = 1000  # rays from an object's vertices, and as many from its faces


def drop_objects(
    root: bpy.types.Object,
    objects: Iterable[bpy.types.Object],
    direction: Sequence[float] = (0, 0, -1),
    align: bool = False,
    tolerance: float = 1e-3,
    **settings: Any,
) -> list[bpy.types.Object]:
    """Move each object along the world `direction` until it touches the attractor, and give those
    that landed. With `align`, each first turns its Z axis to the normal where it lands.

    `tolerance` is a share of the attractor's size. Other keywords are as in `build_ray_images`.
    """
    roots.check(root, "SYSTEM")
    work = _steps(root, objects, direction, align, tolerance)
    return finish(with_settings(root, "rays", settings, work))


def _steps(
    root: bpy.types.Object, objects: Any, direction: Any, align: bool, tolerance: float
) -> Steps[list[bpy.types.Object]]:
    way, movers = _checked_direction(direction), _movers(root, objects)
    caster, world = read_caster(root), world_matrix(root, root)
    width = 0 if root.fractal_vapour.rays.depth else checked_tolerance(tolerance) * caster.size
    moves = {}
    for obj in movers:
        place, turn = world_matrix(obj, root), np.eye(3)
        pivot = place[:3, 3]
        probes = _probes(obj, root, world, way) - pivot if can_be_leaf(obj) else np.zeros((1, 3))
        fall, normal = yield from _fall(caster, world, pivot + probes, way, width)
        if align and fall < np.inf:
            turn = np.array(Vector(place[:3, 2]).rotation_difference(Vector(normal)).to_matrix())
            fall, _ = yield from _fall(caster, world, pivot + probes @ turn.T, way, width)
        if fall < np.inf:
            place[:3, :3], place[:3, 3] = turn @ place[:3, :3], pivot + fall * way
            moves[obj] = place, fall * way
    for obj, (place, shift) in moves.items():
        if align:
            obj.matrix_world = Matrix(place.tolist())
        else:  # leave the rotation and scale exactly as they were typed
            parent = obj.matrix_world @ obj.matrix_basis.inverted_safe()
            obj.location += parent.to_3x3().inverted_safe() @ Vector(shift)
    scenes.layer_of(root).update()
    if missed := [f"'{obj.name}'" for obj in movers if obj not in moves]:
        names = ", ".join(missed[:3]) + (f" and {len(missed) - 3} more" if missed[3:] else "")
        notify(f"{names} missed '{root.name}' and did not move.")
    return list(moves)


def _checked_direction(direction: Any) -> Floats:
    try:
        way = np.array(direction, float)
    except (TypeError, ValueError):
        way = np.empty(0)
    if way.shape != (3,) or not 0 < np.linalg.norm(way) < np.inf:
        raise InputError(f"The direction is {direction!r}. Use three numbers, not all zero.")
    return unit(way)


def _movers(root: bpy.types.Object, objects: Any) -> list[bpy.types.Object]:
    """The objects that are no part of the system, and that no other of them carries along."""
    given = list(objects) if isinstance(objects, Iterable) else [objects]
    if not all(isinstance(obj, bpy.types.Object) for obj in given):
        raise InputError("Only objects can be dropped. Pass a list of them.")
    free = {obj: None for obj in given if roots.root_of(obj) != root}
    for obj in free:
        if not obj.is_editable:
            raise InputError(f"'{obj.name}' is linked. Make it local to drop it.")
    carried = {child for obj in free for child in obj.children_recursive}
    if not free:
        raise InputError(
            f"There is nothing to drop. Select objects that are no part of '{root.name}'."
        )
    return [obj for obj in free if obj not in carried]


def _probes(obj: bpy.types.Object, root: bpy.types.Object, world: Floats, way: Floats) -> Floats:
    """World points (N, 3) all over the object, the foremost along `way` among them."""
    shape = meshes.read_shape(obj, root).moved(world)
    points = shape.vertices
    foremost = points[support(points, way[None])[1]]
    spread = on_surface(shape, np.random.default_rng(0).random((3, _PROBES)))
    return np.r_[foremost, points[:: 1 + len(points) // _PROBES], spread]


def _fall(
    caster: Caster, world: Floats, points: Floats, way: Floats, width: float
) -> Steps[tuple[float, Floats]]:
    """How far world `points` move until the first one touches, and the world normal there."""
    back = np.linalg.inv(world)
    along = back[:3, :3] @ way
    hits = yield from compute(caster.cast, points @ back[:3, :3].T + back[:3, 3], along, width, 0)
    first = hits.distances.argmin()
    return float(hits.distances[first] / np.linalg.norm(along)), hits.normals[first] @ back[:3, :3]
