"""Drawing lobes, each as a turned, scaled and stirred copy of one billow.

All detail is read in the lobe's own frame, so it rolls and swells with the smoke and never slides
through it. That frame is smooth: it is found on a few nodes, and interpolated to the voxels.
"""

from functools import partial

import numpy as np

from ...arrays import Floats, magnitudes, smoothstep
from ...grid.bins import Bins
from ...grid.dense import DenseGrid
from ...grid.halves import to_half
from ...grid.lattice import Lattice
from ...grid.noise import generator, torn, uniform
from ...grid.sampling import trilinear
from ...grid.sparse import LEAF, SparseGrid, joined
from ...grid.splat import add_balls
from ...jobs import cache
from ...jobs.pool import parallel_map
from ...jobs.progress import SILENT, Progress
from .air import Air
from .eddies import eddies_of
from .lobes import Lobes
from .smoke import FAINTEST, Space

EXTENT = 1.55  # How many radii from its centre a lobe ends.
_SIDE = 72  # The billow's voxels, from -1 to 1.
_NODES = np.linspace(-1, 1, 13, dtype=np.float32)
_LATTICE = np.array(np.meshgrid(*[_NODES] * 3, indexing="ij")).reshape(3, -1)
_RAYS = _LATTICE.reshape(3, *[len(_NODES)] * 3)[:, ::2, ::2, ::2].reshape(3, -1)
_STIRS = 24
_BLOCK = 96


def draw_lobes(
    lobes: Lobes, air: Air, space: Space, voxel: float, progress: Progress = SILENT
) -> list[SparseGrid]:
    """The lobes' density and, if any is hot, that times the fourth power of their heat."""
    extents = lobes.radii * np.array([[EXTENT], [EXTENT], [EXTENT * (1 - air.flatten)]])
    centres, extents = space.placed(lobes.centres) / voxel, extents * (space.length / voxel)
    extents = np.maximum(extents, 1.5)
    low, high = (
        np.ceil(centres - extents).astype(np.int64),
        np.floor(centres + extents).astype(np.int64),
    )
    bins, shadows = (
        Bins.of(low, high, _BLOCK),
        _shadows(lobes, air, extents * (voxel / space.length)),
    )
    draw = partial(_drawn, lobes, centres, extents, shadows, voxel)
    blocks = sorted(
        zip(bins.lattices(voxel, LEAF), bins.groups(), strict=True), key=lambda b: -b[0].count
    )
    return [joined(own) for own in zip(*parallel_map(draw, blocks, progress), strict=True)]


def _shadows(lobes: Lobes, air: Air, extents: Floats) -> Floats:
    """For nodes (N, 7, 7, 7) about each lobe: their distance from its centre, over the clear run
    toward them. That is 1 on an obstacle and more beyond it, and linear at a flat one."""
    found = np.zeros((len(lobes.radii), _RAYS.shape[1]), np.float32)
    near = np.flatnonzero(lobes.clearances < 1.3 * extents.max(axis=0))
    if len(near) and air.course is not None:
        rays = air.to_air((extents[:, near, None] * _RAYS[:, None]).reshape(3, -1).astype("f4"), 0)
        lengths, origins = (
            magnitudes(rays),
            air.to_air(lobes.centres[:, near].repeat(_RAYS.shape[1], 1)),
        )
        runs = air.course.clear_runs(origins, rays / (lengths + 1e-9))
        found[near] = np.minimum(lengths / (runs + 1e-6), 40).reshape(len(near), -1)
    return found.reshape(-1, *[len(_NODES[::2])] * 3)


def _drawn(
    lobes: Lobes,
    centres: Floats,
    extents: Floats,
    shadows: Floats,
    voxel: float,
    block: tuple[Lattice, np.ndarray],
) -> list[SparseGrid]:
    """The sums of a block's lobes, whose `centres` and `extents` (3, N) are in voxels."""
    (lattice, members), is_hot = block, lobes.heats.any()
    sums, (first, end) = np.zeros((1 + is_hot, *lattice.shape), np.float32), lattice.ends
    for index in members.tolist():
        centre, extent = centres[:, index], extents[:, index]
        low, high = np.maximum(np.ceil(centre - extent), first), np.minimum(centre + extent, end)
        axes = [
            ((np.arange(*ends) - c) / e).astype("f4")
            for *ends, c, e in zip(low, high, centre, extent, strict=True)
        ]
        starts = low.astype(int) - first
        part = sums[:, *(slice(s, s + len(a)) for s, a in zip(starts, axes, strict=True))]
        if part.size:
            _add_lobe(part, axes, lobes, index, shadows[index], float(1 / extent[0]))
    if is_hot:
        sums[1] /= np.maximum(sums[0], 1)
    sums[0] = np.minimum(sums[0], 1) * (sums[0] > FAINTEST)
    sums[1:] *= sums[1:] > 1e-5
    grids = (SparseGrid.of(DenseGrid(voxel, first, values)) for values in sums)
    return [SparseGrid(voxel, grid.origins, to_half(grid.values)) for grid in grids]


def _add_lobe(
    sums: Floats, axes: list[Floats], lobes: Lobes, index: int, shadow: Floats, cell: float
) -> None:
    """Add one lobe to `sums` (C, X, Y, Z), whose voxels are `cell` wide and lie on `axes` from -1
    to 1 across the lobe."""
    decay, heat = float(lobes.decays[index]), float(lobes.heats[index])
    x, y, z = (np.square(axis) for axis in axes)
    wanted = (x[:, None] + y)[..., None] < 1 - z
    if len(sums) == 1:  # Where it is opaque already, nothing shows.
        wanted &= sums[0] < 1
    used = np.flatnonzero(wanted)
    stamp, stirs = lobes.stamps[index : index + 1], cache.get("lobe stirs", _stirs)
    early, late = stirs[int(stamp[0]) % _STIRS]
    stirred = _LATTICE + early * (0.2 + 0.8 * decay) + late * (decay * float(lobes.lived[index]))
    nodes = (lobes.turns[..., index].copy() @ stirred).reshape(3, *[len(_NODES)] * 3)
    own = _spread(nodes, axes).take(used, axis=1)
    places = ((own + 1) * np.float32((_SIDE - 1) / 2)).clip(0, _SIDE - 1.001)
    cells = places.astype(np.int32)
    depths = trilinear(cache.get("lobe", _billow), cells, np.subtract(places, cells, dtype="f4"))
    rough, soft = 0.012 + 0.13 * decay, max(0.9 * cell, 0.012) + 0.17 * decay**1.5
    near = np.flatnonzero(depths > -soft - 1.5 * rough)
    used, own, depths = used[near], own.take(near, axis=1), depths[near]
    shreds = torn(own * np.float32(0.3) + uniform(stamp, 5))
    depths += rough * (np.minimum(shreds, 2) - np.float32(0.5 + 0.6 * decay))
    density = smoothstep(depths, -soft, soft) * lobes.peaks[index].astype(np.float32)
    density *= np.exp(shreds.clip(-3, 2) * np.float32(0.55 * decay) - np.float32(1.2 * decay))
    density *= smoothstep(((x[:, None] + y)[..., None] + z).take(used), 1, 0.75)
    if shadow.any():
        edge = min(
            2 * cell * EXTENT * float(lobes.radii[index] / (lobes.clearances[index] + 1e-9)), 0.8
        )
        density *= smoothstep(_spread(shadow[None], axes)[0].take(used), 1, 0.95 - edge)
    added = np.zeros(sums.shape, np.float32).reshape(len(sums), -1)
    added[0, used] = density
    if heat > 0.05:  # The outer knobs cool first, so fire shows in the clefts.
        warmth = smoothstep(
            magnitudes(own) + 0.07 * shreds, 0.68 + 0.5 * heat**2, 0.25 * heat + 0.2
        )
        added[1, used] = density * np.square(np.square(warmth * np.float32(heat**0.7)))
    sums += added.reshape(sums.shape)


def _spread(nodes: Floats, axes: list[Floats]) -> Floats:
    """Values (C, G, G, G) on nodes from -1 to 1, interpolated (C, X Y Z) along three `axes`."""
    count = nodes.shape[-1]
    ticks = np.arange(count, dtype=np.float32)
    x, y, z = (np.maximum(1 - abs((a[:, None] + 1) * ((count - 1) / 2) - ticks), 0) for a in axes)
    found = y @ (x @ nodes.reshape(-1, count, count * count)).reshape(-1, count, count)
    return (found.reshape(-1, count) @ z.T).reshape(len(nodes), -1)


def _billow() -> Floats:
    """The depth (72, 72, 72) of four generations of balls on balls, from -1 to 1."""
    random, step = generator(0, 8), 2 / (_SIDE - 1)
    depth = DenseGrid(step, np.zeros(3, int), np.full((_SIDE,) * 3, -0.5, np.float32), -1.0)
    centres, radii = np.zeros((3, 1)), np.array([0.47])
    for count, scale, margin in ((15, 0.52, 1.3), (13, 0.42, 0.45), (9, 0.42, 0.12), (0, 0, 0.06)):
        add_balls(depth, centres, radii, margin)
        ways = random.normal(size=(3, count, len(radii)))
        for _ in range(12):  # Siblings push each other apart.
            ways /= magnitudes(ways)
            gaps = ways[:, :, None] - ways[:, None]
            ways += 0.03 * (gaps / (magnitudes(gaps) ** 3 + 0.05)).sum(axis=2)
        sizes = radii * scale * random.uniform(0.6, 1.3, (count, len(radii)))
        places = centres[:, None] + ways / magnitudes(ways) * (radii - 0.33 * sizes)
        centres, radii = places.reshape(3, -1), sizes.ravel()
        cells = np.rint((centres + 1) / step).astype(int).clip(0, _SIDE - 1)
        shown = depth.values[tuple(cells)] < radii
        centres, radii = centres[:, shown], radii[shown]
    return depth.values


def _stirs() -> Floats:
    """Displacements (S, 2, 3, G³) of the nodes by eddies: an early one, and what comes after."""
    eddies, scale = eddies_of(0), np.float32(0.11)
    starts = generator(0, 9).random((3, _STIRS, 1), np.float32) + _LATTICE[:, None] * scale
    places, found = starts.reshape(3, -1), []
    for _ in range(2):
        moved = eddies.follow(places, np.full(places.shape[1], 0.02, np.float32))
        shifts = (moved - places).reshape(starts.shape) / scale
        found.append(shifts - shifts.mean(axis=2, keepdims=True))
        places = moved
    return np.array(found).transpose(2, 0, 1, 3).copy()
