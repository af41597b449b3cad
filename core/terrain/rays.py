"""Where rays first meet a terrain, without a mesh."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..errors import InputError
from .knots import as_floats
from .pieces import ShearMaps
from .surface import Terrain

# Rays that are traced together.
BATCH = 4096
# The columns that describe one profile's piece in a box. The piece's polynomial follows them.
START, WIDTH, FACTOR, LOW, HIGH, TERMS = range(6)


@dataclass(frozen=True, eq=False)
class TerrainHits:
    """`distances` (R,) along the rays, infinite for a miss, and the `points` and unit `normals`
    (R, 3) there, which are NaN for a miss."""

    distances: Floats
    points: Floats
    normals: Floats


def ray_cast_terrain(
    terrain: Terrain, origins: ArrayLike, directions: ArrayLike, tolerance: float = 1e-6
) -> TerrainHits:
    """The first hits of rays (R, 3) on the surface over the terrain's area, from either side.

    A hit is placed to within `tolerance` of the area's size, and a ray that passes that near the
    surface may count as one. Directions may have any length; distances are true lengths.
    """
    starts, ways = (np.atleast_2d(as_floats(each, "rays")) for each in (origins, directions))
    if any(each.shape[1:] != (3,) for each in (starts, ways)) or (
        len(starts) != len(ways) and 1 not in (len(starts), len(ways))
    ):
        raise InputError("Give origins and directions as rows of three, as many of each.")
    starts, ways = np.broadcast_arrays(starts, ways)
    lengths = np.linalg.norm(ways, axis=1, keepdims=True)
    if not (np.isfinite(starts).all() and np.isfinite(lengths).all() and lengths.all()):
        raise InputError("A ray is not finite or has no direction. Correct or remove it.")
    if not tolerance >= 1e-12:
        raise InputError(f"The tolerance is {tolerance}. Use 1e-12 or more.")
    ways = ways / lengths
    first, *others = terrain.layers
    plain = not others and (first.scale, first.angle, *first.shift) == (1, 0, 0, 0)
    trace = _descend if plain else _bisect
    # Both searches take x and y as shares of the area, which leaves distances as they are.
    corner, size = np.append(terrain.corner, 0), np.append(terrain.size, 1)
    distances = np.empty(len(starts))
    for begin in range(0, len(starts), BATCH):
        rays = slice(begin, begin + BATCH)
        distances[rays] = trace(
            terrain, (starts[rays] - corner) / size, ways[rays] / size, tolerance
        )
    hit = np.isfinite(distances)
    points, normals = np.full((2, *starts.shape), np.nan)
    points[hit] = starts[hit] + distances[hit, None] * ways[hit]
    normals[hit] = terrain.normal(points[hit, 0], points[hit, 1])
    return TerrainHits(distances, points, normals)


def _clip(starts: Floats, ways: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Where rays (..., 3) enter and leave boxes (equation 50). Entry is after exit for a miss."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        one, other = (low - starts) / ways, (high - starts) / ways
    outside = np.where((low <= starts) & (starts <= high), -np.inf, np.inf)
    enter = np.where(ways == 0, outside, np.minimum(one, other))
    leave = np.where(ways == 0, np.inf, np.maximum(one, other))
    return np.maximum(enter.max(axis=-1), 0), leave.min(axis=-1)


def _cross(starts: Floats, ways: Floats, boxes: Floats, height: float) -> tuple[Floats, Floats]:
    """`_clip` for the boxes (..., 2, columns) around products of two pieces (equation 49)."""
    f, g = boxes[..., 0, :], boxes[..., 1, :]
    z = height * np.array([f[..., i] * g[..., j] for i in (LOW, HIGH) for j in (LOW, HIGH)])
    low = np.concatenate([boxes[..., START], z.min(axis=0)[..., None]], axis=-1)
    far = boxes[..., START] + boxes[..., WIDTH]
    high = np.concatenate([far, z.max(axis=0)[..., None]], axis=-1)
    # The margin closes the cracks that rounding leaves between neighbours.
    return _clip(starts, ways, low - 1e-14, high + 1e-14)


def _children(terrain: Terrain, boxes: Floats, axis: int) -> Floats:
    """The N slabs (B, N, 2, columns) that `boxes` fall into along `axis`, from low to high."""
    profile = terrain.profiles[axis]
    maps, own = profile.function.maps, boxes[:, axis]
    end = TERMS + maps.terms.shape[1]
    young = ShearMaps(own[:, START], own[:, WIDTH], own[:, FACTOR], own[:, TERMS:end]).children(
        maps
    )
    columns = [young.start, young.width, young.factor, *young.ranges(*profile.range), young.terms]
    result = np.repeat(boxes[:, None], len(maps), axis=1)
    result[:, :, axis, :end] = np.column_stack(columns).reshape(len(boxes), len(maps), end)
    return result


def _descend(terrain: Terrain, starts: Floats, ways: Floats, tolerance: float) -> Floats:
    """The paper's algorithm 3: search the boxes of composite maps depth first, nearest first.

    Each ray has a stack of the boxes that it crosses, and all rays take a step together. A box is
    split along its wider side only, so its children are ordered by one sign of the direction.
    """
    height, count = terrain.layers[0].height, len(starts)
    root = np.zeros((2, TERMS + max(terrain.f.terms.shape[1], terrain.g.terms.shape[1])))
    root[:, [WIDTH, FACTOR]] = 1
    root[:, [LOW, HIGH]] = [profile.range for profile in terrain.profiles]
    stack = np.empty((count, 16, *root.shape))
    stack[:, 0] = root
    enter, leave = _cross(starts, ways, stack[:, 0], height)
    depth, distances = (enter <= leave).astype(int), np.full(count, np.inf)
    while len(rays := np.flatnonzero(depth)):
        depth[rays] -= 1
        boxes = stack[rays, depth[rays]]
        small = boxes[:, :, WIDTH].max(axis=1) <= tolerance
        found = rays[small]
        distances[found] = np.mean(_cross(starts[found], ways[found], boxes[small], height), axis=0)
        depth[found] = 0
        for axis in (0, 1):
            chosen = ~small & (boxes[:, :, WIDTH].argmax(axis=1) == axis)
            own, slabs = rays[chosen], _children(terrain, boxes[chosen], axis)
            forward = ways[own, axis] > 0
            slabs[forward] = slabs[forward, ::-1]  # The nearest goes on the stack last.
            enter, leave = _cross(starts[own, None], ways[own, None], slabs, height)
            crossed = enter <= leave
            slots = depth[own, None] + np.cumsum(crossed, axis=1) - 1
            depth[own] += crossed.sum(axis=1)
            while depth.max() > stack.shape[1]:
                stack = np.concatenate([stack, np.empty_like(stack)], axis=1)
            stack[own[crossed.nonzero()[0]], slots[crossed]] = slabs[crossed]
    return distances


def _bisect(terrain: Terrain, starts: Floats, ways: Floats, tolerance: float) -> Floats:
    """For turned layers, which share no boxes: halve the stretches of each ray that may hold a hit.

    The ray's height above the surface changes no faster than a rate that follows from the
    profiles' true bounds, so a stretch whose ends are both far enough from the surface is clear.
    """

    def gap(rays: Ints, t: Floats) -> Floats:
        points = starts[rays] + t[:, None] * ways[rays]
        return points[:, 2] - terrain.height(*(terrain.corner + terrain.size * points[:, :2]).T)

    f, g = terrain.profiles
    steepest = [f.steepest * max(map(abs, g.range)), g.steepest * max(map(abs, f.range))]
    rate = abs(ways[:, 2])
    for layer in terrain.layers:
        rate = rate + abs(layer.height) * abs(ways[:, :2] @ layer.matrix.T) @ steepest
    (low, high), shortest = terrain.bounds(), tolerance * terrain.size.min()
    box = np.array([0, 0, low - shortest]), np.array([1, 1, high + shortest])
    enter, leave = _clip(starts, ways, *box)
    rays = np.flatnonzero(enter <= leave)
    # Columns: where a stretch begins and ends, and the gaps there. Rows keep their order on a ray.
    rows = np.column_stack(
        [enter[rays], leave[rays], gap(rays, enter[rays]), gap(rays, leave[rays])]
    )
    distances = np.full(len(starts), np.inf)
    while len(rays):
        t0, t1, before, after = rows.T
        sure = (before * after <= 0) | (abs(before) <= shortest * 1e-3)
        limit = distances.copy()
        np.minimum.at(limit, rays[sure], t0[sure])
        possible = sure | (abs(before) + abs(after) <= rate[rays] * (t1 - t0))
        possible &= t0 <= limit[rays]
        short = t1 - t0 <= shortest
        np.minimum.at(distances, rays[sure & short], (t0 + t1)[sure & short] / 2)
        rays, rows = rays[possible & ~short], rows[possible & ~short]
        middle = rows[:, :2].mean(axis=1)
        there = gap(rays, middle)
        rays, rows = np.repeat(rays, 2), np.repeat(rows, 2, axis=0)
        rows[::2, 1], rows[::2, 3], rows[1::2, 0], rows[1::2, 2] = middle, there, middle, there
    return distances
