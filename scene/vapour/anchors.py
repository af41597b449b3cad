"""A new companion: its object, and the anchors that bind its puffs or wisps to the figure."""

import math
from collections.abc import Callable
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix
from mathutils.bvhtree import BVHTree

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.shapes import Shape
from ...core.volume.morph import scatter
from ..blender import meshes, nodes, scenes
from ..blender.steps import Steps, next_turn
from ..model import roots
from . import binding, companions, figure
from .companions import MODIFIER

_CANDIDATES, _BATCHES = 5000, 6
_MOST_FACES = 62_500  # The copy of a figure is subdivided up to this many.


def companion_steps(
    root: bpy.types.Object,
    sketch: Any,
    style: Callable[[nodes.Graph], None],
    controls: dict[str, Any],
) -> Steps[Any]:
    """Make a child of the sketch's first part, in a frame that is upright and unscaled as that
    stands now. Returns its modifier, whose nodes `style` writes."""
    figure.read_shape(sketch)  # It tells what is wrong with a bad figure.
    puffs, parts = style is companions.write_puffs, figure.parts_of(sketch)
    source = parts[0]
    groups = {"Figure": binding.write_figure, "Anchors": binding.write_anchors}
    for name, write in {**groups, "Puffs" if puffs else "Wisps": style}.items():
        yield from binding.group_steps(name, write)
    companion = roots.new_child(root, "COMPANION", "Companion", bpy.data.meshes.new("Companion"))
    modifier = companion.modifiers.new(MODIFIER, "NODES")
    with meshes.revealed(root, [source]):
        scenes.depsgraph_of(root)
        _, rotation, scale = source.matrix_world.decompose()
    companion.parent = source
    companion.matrix_parent_inverse = Matrix.LocRotScale(None, rotation, scale).inverted_safe()
    binding.use(modifier, binding.group("Figure", binding.write_figure), {})
    binding.feed(modifier, parts)
    with figure.shown(root, [companion]) as depsgraph:
        evaluated = companion.evaluated_get(depsgraph)
        shape = meshes.shape_of_mesh(evaluated.data)
        seen = figure.Reader().of_object(evaluated).shape
    corners = seen.vertices
    length = float(np.ptp(corners, axis=0).max()) if len(corners) else 0
    if not length:
        raise InputError(f"'{source.name}' has no extent of its own. Use a mesh with some size.")
    yield from _scatter_steps(companion.data, shape, seen, length, puffs)
    fixed = {"Length": length, "Vertices": len(shape.vertices), "Detail": _detail(shape, length)}
    yield from next_turn()  # Blender evaluates the nodes in the same turn as they are set.
    binding.use(modifier, binding.group("Puffs" if puffs else "Wisps", style), fixed | controls)
    binding.feed(modifier, parts)
    return modifier


def _scatter_steps(
    mesh: bpy.types.Mesh, shape: Shape, seen: Shape, length: float, puffs: bool
) -> Steps[None]:
    """Write the anchors, on what is `seen` of the shape once textures have cut it out. Puffs suit
    the figure's thickness there, so that limbs stay limbs."""
    random = np.random.default_rng(0)
    spots = scatter.spots(shape, _CANDIDATES, random)
    if len(seen.vertices) != len(shape.vertices) or len(seen.triangles) != len(shape.triangles):
        spots = _on(spots, seen, length)
    count = len(spots.points)
    variety = random.uniform(0, 1, count)
    if puffs:
        thickness = yield from _thickness_steps(shape, spots, length)
        radii = (0.36 * abs(thickness)).clip(0.026 * length, 0.07 * length)
        radii *= 0.7 + 0.38 * variety**60
        sink = -0.5 * np.sign(thickness) * (abs(thickness) / radii).clip(0, 1)
        kept = scatter.spaced(spots.points, 1.3 * radii)
    else:
        radii, sink = length * (0.012 + 0.03 * variety), np.zeros(count)
        kept = scatter.spaced(spots.points, np.full(count, 0.13 * length))
    meshes.write_mesh(mesh, spots.points[kept])
    low, size = shape.vertices.min(axis=0), np.ptp(shape.vertices, axis=0)
    a, b, c = shape.vertices[spots.corners.T]
    span = (np.linalg.norm(b - a, axis=1) + np.linalg.norm(c - a, axis=1)) / np.linalg.norm(size)
    for name, values in (
        ("rest", spots.points),
        ("home", (spots.points - low) / size.clip(1e-6 * length, None)),
        ("corners", spots.corners),
        ("blend", spots.blend),
    ):
        meshes.set_attribute(mesh, name, "FLOAT_VECTOR", values[kept])
    for name, values in (("ball", radii), ("sink", sink), ("span", span)):
        meshes.set_attribute(mesh, name, "FLOAT", values[kept])
    meshes.set_attribute(mesh, "stamp", "INT", np.arange(len(kept)))


def _on(spots: scatter.Spots, shape: Shape, length: float) -> scatter.Spots:
    """The spots that lie on a shape's triangles, or all if none does."""
    tree = BVHTree.FromPolygons(
        shape.vertices.tolist(), shape.triangles.tolist(), all_triangles=True
    )
    near = np.array(
        [tree.find_nearest(point, 1e-4 * length)[0] is not None for point in spots.points]
    )
    near |= not near.any()
    return scatter.Spots(
        spots.corners[near], spots.blend[near], spots.points[near], spots.normals[near]
    )


def _thickness_steps(shape: Shape, spots: scatter.Spots, length: float) -> Steps[Floats]:
    """The distance through the figure at each spot: negative where the face is inside out,
    and zero on a sheet or wire."""
    found = np.zeros(len(spots.points))
    if not len(shape.triangles):
        return found
    faces = shape.triangles.tolist()
    tree = BVHTree.FromPolygons(shape.vertices.tolist(), faces, all_triangles=True)
    for todo in np.array_split(np.flatnonzero(spots.normals.any(axis=1)), _BATCHES):
        yield 0.0
        for side in (1, -1):
            points, inward = spots.points[todo], -side * spots.normals[todo]
            rays = zip((points + 1e-4 * length * inward).tolist(), inward.tolist(), strict=True)
            distance = np.array([tree.ray_cast(*ray)[3] for ray in rays], float)
            hit = ~np.isnan(distance)
            points, inward, distance = points[hit], inward[hit], distance[hit]
            # A ray down a horn runs far. What counts is the room just under the surface.
            depth = (distance / 2).clip(1e-9 * length, 0.06 * length)
            under = (points + depth[:, None] * inward).tolist()
            balls = zip(under, (0.87 * depth).tolist(), strict=True)  # More room changes nothing.
            room = np.array([tree.find_nearest(*ball)[3] for ball in balls], float) / depth
            found[todo[hit]] = side * np.minimum(distance, 0.25 * length) * np.fmin(1.15 * room, 1)
            todo = todo[~hit]
    return found


def _detail(shape: Shape, length: float) -> int:
    """The subdivisions after which most of the surface has edges a fiftieth of its length."""
    if not len(shape.triangles):
        return 3
    corners = shape.vertices[shape.triangles[:: len(shape.triangles) // 20_000 + 1]]
    edges = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    typical = (edges**3).sum() / max((edges**2).sum(), 1e-300)
    wanted = math.ceil(math.log2(max(typical / length * 35, 1)))
    return max(0, min(wanted, int(math.log(_MOST_FACES / len(shape.triangles), 4)), 6))
