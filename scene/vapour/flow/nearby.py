"""What bends a system's smoke: the meshes and force fields around it, now and in its past."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ....core.arrays import Floats, Ints
from ....core.digest import rounded
from ....core.errors import InputError
from ....core.shapes import Shape, join
from ....core.volume.flow.figure import Figure
from ....core.volume.flow.forces import Force
from ....core.volume.flow.obstacles import Obstacle
from ....core.volume.flow.poses import Poses
from ....core.volume.flow.stage import Flow
from ...blender import layers, meshes, scenes
from ...blender.rendered import Placed
from ...model import roots
from .. import reading, surroundings
from ..surroundings import Ball
from . import figures, past

_FORCES = ("WIND", "VORTEX", "TURBULENCE")
_FASTEST = 100  # Figure lengths a second.
_MOST_TRACKED = 1e7  # Vertices times frames. A larger mover counts only where it is now.


def bent(root: bpy.types.Object, stage: Flow, frames: list[int]) -> Flow:
    """The stage with its forces and obstacles. `frames` are those of its history."""
    frame = np.eye(4) if stage.air.frame is None else np.r_[stage.air.frame, [[0, 0, 0, 1]]]
    to_world = figures.world_now(root) @ np.linalg.inv(figures.to_space_matrix(stage.space))
    to_air = np.linalg.pinv(to_world @ frame)
    unit = float(abs(np.linalg.det(to_air[:3, :3])) ** (1 / 3))
    forces = tuple(_read_force(root, obj, frames, to_air, unit) for obj in _force_objects(root))
    stage = replace(stage, forces=forces)
    if not root.fractal_vapour.flow.collide or not unit:
        return stage
    middle = stage.poses.centres()[-2] if stage.poses.count else np.zeros(3)
    ball = Ball(tuple((to_world @ (*middle, 1))[:3]), 32 * stage.obstacle_cell / unit)
    still, movers = [], defaultdict(list)
    for placed in _meshes(root, ball):
        if past.is_timed(placed.owner):
            movers[placed.owner].append(placed)
        else:
            still.append(_shape_of(placed, ball, to_air, stage.room))
    found = [Obstacle(*_arrays(join(still)))] if still else []
    found += _moving(root, movers, frames, ball, to_air, stage.obstacle_cell)
    obstacles = (each.within(stage.room) for each in found)
    return replace(stage, obstacles=tuple(each for each in obstacles if len(each.triangles)))


def signature(root: bpy.types.Object) -> Any:
    """Quick data that changes when the forces or obstacles do. No mesh is simplified for it."""
    fields, near = _force_objects(root), []
    if root.fractal_vapour.flow.collide:
        lattice, world = reading.rough_lattice(root), root.matrix_world
        length = 2.0 if lattice is None else lattice.voxel * max(lattice.shape)
        centre = np.array(world) @ (*reading.rough_centre(root), 1)
        radius = (root.fractal_vapour.flow.size or length) * world.median_scale
        near = _meshes(root, Ball(tuple(centre[:3]), radius))
    places = [np.array(obj.matrix_world) for obj in (root, *fields)] if fields or near else None
    timed = [obj for obj in (*fields, *(each.owner for each in near)) if past.is_timed(obj)]
    return (
        [(each.geometry().key, each.matrices) for each in near],
        [(obj.field.strength, _settings_of(obj.field, 1.0)) for obj in fields],
        places,
        past.edits(root, timed),
    )


def _meshes(root: bpy.types.Object, ball: Ball) -> list[Placed]:
    """The near meshes that have a surface, less the system's own."""
    own = roots.sketched(root) | {
        o for o in roots.children_of(root) if o.fractal_vapour.kind != "NONE"
    }
    found = surroundings.near(root, surroundings.everything(root), ball, "MESH")
    return [
        p for p in found if p.owner not in own and not all(map(_is_volume, p.materials() or [None]))
    ]


def _is_volume(material: bpy.types.Material | None) -> bool:
    output = material and material.node_tree and material.node_tree.get_output_node("ALL")
    return bool(
        output and output.inputs["Volume"].is_linked and not output.inputs["Surface"].is_linked
    )


def _shape_of(placed: Placed, ball: Ball, matrix: Floats, room: Floats | None = None) -> Shape:
    """A mesh's simplified copies under a (4, 4) matrix, less those that are far from a `room`."""
    if room is not None:
        around = Ball(tuple(room.mean(axis=0)), 0.0)
        distances = surroundings.reach_of(placed.box, matrix @ placed.matrices, around)[0]
        is_near = distances < np.linalg.norm(np.ptp(room, axis=0)) / 2
        placed = replace(placed, matrices=placed.matrices[is_near])
    proxies = surroundings.proxies(placed, ball) if len(placed.matrices) else []
    copies = ((proxy.shape, matrix @ own) for proxy in proxies for own in proxy.matrices)
    return join([shape.moved(np.round(own * 2**24) / 2**24) for shape, own in copies])


def _arrays(shape: Shape) -> tuple[Floats, Ints]:
    return np.ascontiguousarray(shape.vertices, np.float32), shape.triangles


def _moving(
    root: bpy.types.Object,
    movers: dict[bpy.types.Object, list[Placed]],
    frames: list[int],
    ball: Ball,
    to_air: Floats,
    cell: float,
) -> list[Obstacle]:
    """Obstacles with their poses. Those under one parent, as a character's parts, are one."""
    if not movers:
        return []
    shapes = {
        owner: join(
            [
                _shape_of(p, ball, np.linalg.pinv(_matrix(owner, scenes.depsgraph_of(root))))
                for p in own
            ]
        )
        for owner, own in movers.items()
    }
    bending = [o for o, own in movers.items() if past.may_deform(o) and _is_plain(o, own)]
    skins = dict(zip(bending, _skins(root, bending, to_air, cell), strict=True))

    def pose(depsgraph: bpy.types.Depsgraph) -> list[tuple[Floats, Floats | None]]:
        return [(_matrix(o, depsgraph), _picked(o, skins.get(o), depsgraph)) for o in movers]

    topic = "obstacles", tuple(obj.session_uid for obj in movers)
    poses = past.read(root, topic, list(movers), frames, pose)
    if not root.fractal_vapour.flow.loop:  # The present pose may not be keyed yet.
        with meshes.revealed(root, list(movers)):
            poses[-2] = pose(scenes.depsgraph_of(root))
    groups = defaultdict(list)
    for owner, rows in zip(movers, zip(*poses, strict=True), strict=True):
        matrices, points = to_air @ np.array([row[0] for row in rows]), [row[1] for row in rows]
        vertices, triangles = _arrays(shapes[owner])
        if all(each is not None for each in points):
            vertices, triangles = np.array(points), skins[owner][2]
        elif len(vertices) * len(frames) > _MOST_TRACKED:
            matrices = matrices[[-2]]
        tracks = vertices @ matrices[:, :3, :3].transpose(0, 2, 1) + matrices[:, None, :3, 3]
        if np.isfinite(tracks).all():
            is_still = (tracks == tracks[0]).all()
            top = owner if is_still else _top(owner)
            groups[top, is_still].append(
                (tracks[: 1 if is_still else None].astype("f4"), triangles)
            )
    return [_joined(parts) for parts in groups.values()]


def _joined(parts: Sequence[tuple[Floats, Ints]]) -> Obstacle:
    tracks = np.concatenate([own for own, _ in parts], axis=1)
    triangles = join([Shape(own[0], triangles) for own, triangles in parts]).triangles
    return Obstacle(tracks[0], triangles, Poses(vertices=tracks) if len(tracks) > 1 else Poses())


def _top(obj: bpy.types.Object) -> bpy.types.Object:
    return obj if obj.parent is None else _top(obj.parent)


def _matrix(obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Floats:
    return np.array(obj.evaluated_get(depsgraph).matrix_world, float)


def _is_plain(owner: bpy.types.Object, placed: list[Placed]) -> bool:
    return owner.type == "MESH" and len(placed) == 1 and placed[0].scatter is None


def _skins(
    root: bpy.types.Object, objects: list[bpy.types.Object], to_air: Floats, cell: float
) -> list[tuple[int, Ints, Ints]]:
    """For meshes that deform: the count of their vertices, those that stand for all, and the
    triangles between these. They are chosen on the Start frame, and so serve every frame."""

    def skin(obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> tuple[int, Ints, Ints]:
        shape = meshes.shape_of(obj.evaluated_get(depsgraph))
        figure = Figure(*_arrays(shape.moved(to_air @ _matrix(obj, depsgraph))))
        if len(figure.triangles) > 1000 and np.isfinite(figure.vertices).all():
            figure = figure.thinned(cell)
        used, triangles = np.unique(figure.triangles, return_inverse=True)
        return len(shape.vertices), used, triangles.reshape(-1, 3)

    if not objects:
        return []
    topic, start = (
        ("skins", tuple(o.session_uid for o in objects)),
        [root.fractal_vapour.flow.start],
    )
    found: list[Any] = past.read(
        root, topic, objects, start, lambda d: [skin(o, d) for o in objects]
    )[0]
    return found


def _picked(obj: bpy.types.Object, skin: Any, depsgraph: bpy.types.Depsgraph) -> Floats | None:
    """A skin's vertices in the object's frame, unless it has none or they have come and gone."""
    if skin is None:
        return None
    with meshes.mesh_of(obj.evaluated_get(depsgraph)) as mesh:
        if mesh is None or len(mesh.vertices) != skin[0] or not skin[0]:
            return None
        points: Floats = meshes.read(mesh.attributes["position"].data, "vector", 3, np.float32)
    return points[skin[1]]


def _force_objects(root: bpy.types.Object) -> list[bpy.types.Object]:
    """The force fields that act on the smoke. The one that aims its wind does so only once."""
    flow, limit = root.fractal_vapour.flow, root.fractal_vapour.surroundings
    if not flow.use_forces:
        return []
    every = layers.objects_in(scenes.layer_of(root))
    found = [o for o in every if o.field and o.field.type in _FORCES and o != flow.wind_object]
    return sorted(
        set(found) & set(limit.all_objects if limit else found), key=lambda o: o.name_full
    )


def _settings_of(field: bpy.types.FieldSettings, unit: float) -> dict[str, Any]:
    return {
        "kind": field.type,
        "unit": unit,
        "shape": field.shape,
        "power": field.falloff_power,
        "near": field.distance_min * unit * field.use_min_distance,
        "far": field.distance_max * unit if field.use_max_distance else np.inf,
        "size": (field.size or 1.0) * unit,
        "seed": field.seed,
    }


def _read_force(
    root: bpy.types.Object, obj: bpy.types.Object, frames: list[int], to_air: Floats, unit: float
) -> Force:
    def state(depsgraph: bpy.types.Depsgraph) -> tuple[Floats, float]:
        return _matrix(obj, depsgraph), obj.evaluated_get(depsgraph).field.strength

    if past.is_timed(obj):
        rows = past.read(root, ("force", obj.session_uid), [obj], frames, state)
    else:
        with meshes.revealed(root, [obj]):
            rows = [state(scenes.depsgraph_of(root))] * len(frames)
    matrices, strengths = to_air @ np.array([row[0] for row in rows]), [row[1] for row in rows]
    axes = matrices[:, :3, 2] / np.linalg.norm(matrices[:, :3, 2], axis=1)[:, None].clip(1e-30)
    states = rounded(np.c_[matrices[:, :3, 3], axes, strengths], 20)
    force = Force(states=states, **_settings_of(obj.field, float(rounded(unit, 20))))
    if not (np.isfinite(states).all() and force.speed <= _FASTEST):
        raise InputError(
            f"The force field '{obj.name}' is too strong for '{root.name}'. "
            "Lower its Strength, or turn off the smoke's Force Fields."
        )
    return force
