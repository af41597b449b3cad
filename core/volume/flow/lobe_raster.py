"""Drawing lobes, each as a turned, scaled and stirred copy of one billow.

All detail is read in the lobe's own frame, so it rolls and swells with the smoke and never slides
through it. That frame is smooth: it is found on a few nodes, and interpolated to the voxels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Floats, Ints, magnitudes, smoothstep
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
_BATCH = 30_000  # Voxels whose arrays fit in the processor's cache.
_COLD = 0.05  # A lobe with less heat does not glow.


def draw_lobes(
    lobes: Lobes, air: Air, space: Space, voxel: float, progress: Progress = SILENT
) -> list[SparseGrid]:
    """The lobes' density and, if any is hot, that times the fourth power of their heat."""
    extents = lobes.radii * np.array([[EXTENT], [EXTENT], [EXTENT * (1 - air.flatten)]])
    centres, extents = space.placed(lobes.centres) / voxel, extents * (space.length / voxel)
    extents = np.maximum(extents, 1.5)
    low, high = np.ceil(centres - extents), np.floor(centres + extents)
    bins = Bins.of(low.astype(np.int64), high.astype(np.int64), _BLOCK)
    shadows = _shadows(lobes, air, extents * (voxel / space.length))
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
        lengths = magnitudes(rays)
        origins = air.to_air(lobes.centres[:, near].repeat(_RAYS.shape[1], 1))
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
    (lattice, members), is_hot = block, bool(lobes.heats.any())
    sums = np.zeros((1 + is_hot, lattice.count), np.float32)
    centres, shape = centres - lattice.ends[0, :, None], np.array(lattice.shape)[:, None]
    low = np.maximum(np.ceil(centres - extents), 0).astype(np.int32)
    sides = np.minimum(np.ceil(centres + extents), shape).astype(np.int32) - low
    for some in _alike(members[(sides[:, members] > 0).all(axis=0)], sides):
        rows = [low[n, some, None] + np.arange(sides[n, some].max(), dtype="i4") for n in range(3)]
        axes = [
            np.where(row < end, (row - centre[some, None]) / extent[some, None], 2).astype("f4")
            for row, centre, extent, end in zip(rows, centres, extents, shape, strict=True)
        ]
        squares = _outer_sum(*map(np.square, axes))
        used = np.flatnonzero(squares < 1)
        x, y, z = rows
        flat = _outer_sum(x * int(shape[1:].prod()), y * int(shape[2, 0]), z).take(used)
        if not is_hot:  # Where it is opaque already, nothing shows.
            is_open = sums[0].take(flat) < 1
            used, flat = used[is_open], flat[is_open]
        batch = _Batch(lobes, some, axes, (1 / extents[0, some]).astype("f4"))
        near, values = batch.values(used, squares, shadows[some])
        for total, own in zip(sums, values, strict=False):
            np.add.at(total, flat.take(near), own)
    if is_hot:
        sums[1] /= np.maximum(sums[0], 1)
    sums[0] = np.minimum(sums[0], 1) * (sums[0] > FAINTEST)
    sums[1:] *= sums[1:] > 1e-5
    grids = (SparseGrid.of(DenseGrid.on(lattice, own.reshape(lattice.shape))) for own in sums)
    return [SparseGrid(voxel, grid.origins, to_half(grid.values)) for grid in grids]


def _alike(members: Ints, sides: Ints) -> Iterator[Ints]:
    """Batches of lobes whose boxes have about the same `sides` (3, N), so that small ones share
    the cost of each call."""
    members = members[np.argsort(sides[:, members].max(axis=0), kind="stable")]
    while len(members):
        boxes = np.maximum.accumulate(sides[:, members[:64]], axis=1).prod(axis=0)
        count = max(np.count_nonzero(boxes * np.arange(1, len(boxes) + 1) <= _BATCH), 1)
        yield members[:count]
        members = members[count:]


def _outer_sum(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """All sums (G, X, Y, Z) of three rows for each lobe."""
    return (x[:, :, None] + y[:, None])[..., None] + z[:, None, None]


@dataclass(frozen=True, eq=False)
class _Batch:
    """G `chosen` lobes, and their boxes of voxels. Those are `cells` (G,) wide, and lie on three
    `axes` (G, X), (G, Y) and (G, Z) that run from -1 to 1 across each lobe."""

    lobes: Lobes
    chosen: Ints
    axes: list[Floats]
    cells: Floats

    def values(self, used: Ints, squares: Floats, shadows: Floats) -> tuple[Ints, list[Floats]]:
        """Which of the `used` voxels the lobes reach, their density and perhaps their glow.
        `squares` (G, X, Y, Z) is each voxel's squared distance from its lobe's centre."""
        lobes, cells = self.lobes.where(self.chosen), self.cells
        decays, heats, worn = lobes.decays, lobes.heats, np.square(lobes.lived)
        is_hot, owners = heats > _COLD, used // squares[0].size if len(cells) > 1 else None

        def each(values: Floats) -> Floats:
            """The lobes' values (..., G) at their voxels."""
            values = values.astype(np.float32)
            return values if owners is None else values.take(owners, axis=-1)

        own = self._spread(_frames(lobes)).take(used, axis=1)
        depths = _depths(own)
        rough, soft = 0.012 + 0.13 * decays, np.maximum(0.9 * cells, 0.012) + 0.17 * decays**1.5
        near = np.flatnonzero(depths > each(-soft - 1.5 * rough - 1.5 * cells * is_hot))
        used, own, depths = used[near], own.take(near, axis=1), depths[near]
        owners = None if owners is None else owners[near]
        shreds = torn(own * np.float32(0.3) + each(uniform(lobes.stamps, 5)))
        depths += each(rough) * (np.minimum(shreds, 2) - each(0.5 + 0.6 * decays))
        density = smoothstep(depths * each(0.5 / soft) + 0.5) * each(lobes.peaks)
        density *= np.exp(shreds.clip(-3, 2) * each(0.55 * decays) - each(1.2 * decays))
        # Holes open with age, until only rags are left.
        density *= smoothstep(shreds + each(3.1 - 4.4 * np.minimum(1.6 * worn, 0.5 + 0.5 * worn)))
        density *= smoothstep(squares.take(used), 1, 0.75)
        if is_hot.any():  # A faint rim keeps the temperature, or the edge would show each voxel.
            rims = 2 * FAINTEST * np.minimum(10 * lobes.peaks, 1) * is_hot
            density = np.maximum(density, each(rims))
        if shadows.any():
            edges = 0.02 + np.minimum(cells * EXTENT * lobes.radii / (lobes.clearances + 1e-9), 0.8)
            density *= smoothstep((1 - self._spread(shadows[:, None])[0].take(used)) / each(edges))
        if not is_hot.any():
            return near, [density]
        # The outer knobs cool first, so fire shows in the clefts.
        outer, inner = 0.66 + 0.34 * heats**2, 0.2 + 0.25 * heats
        warmth = smoothstep((each(outer) - magnitudes(own) - 0.09 * shreds) / each(outer - inner))
        return near, [density, density * np.square(np.square(warmth * each(heats**0.7 * is_hot)))]

    def _spread(self, nodes: Floats) -> Floats:
        """Values (G, C, K, K, K) on nodes from -1 to 1, interpolated (C, G X Y Z) to the voxels."""
        lobes, channels, count = nodes.shape[:3]
        ticks, half = np.arange(count, dtype=np.float32), (count - 1) / 2
        x, y, z = (np.maximum(1 - abs((a[..., None] + 1) * half - ticks), 0) for a in self.axes)
        found = x @ nodes.swapaxes(0, 1).reshape(channels, lobes, count, -1)
        found = y[:, None] @ found.reshape(channels, lobes, -1, count, count)
        found = found.reshape(channels, lobes, -1, count) @ z.swapaxes(1, 2).copy()
        return found.reshape(channels, -1)


def _frames(lobes: Lobes) -> Floats:
    """The places (G, 3, K, K, K) in the billow of the nodes about each lobe."""
    early, late = cache.get("lobe stirs", _stirs)[lobes.stamps % _STIRS].swapaxes(0, 1)
    decays, lived = (own.astype("f4")[:, None, None] for own in (lobes.decays, lobes.lived))
    stirred = _LATTICE + early * (0.15 + 0.7 * decays) + late * (decays * lived**2)
    return (lobes.turns.transpose(2, 0, 1).copy() @ stirred).reshape(-1, 3, *[len(_NODES)] * 3)


def _depths(places: Floats) -> Floats:
    """The billow's depth (N,) at `places` (3, N)."""
    places = ((places + 1) * np.float32((_SIDE - 1) / 2)).clip(0, _SIDE - 1.001)
    cells = places.astype(np.int32)
    return trilinear(cache.get("lobe", _billow), cells, np.subtract(places, cells, dtype="f4"))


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
