"""Rasterising elements block by block, each blurred by its own amount.

The elements are binned by the blocks that they reach, so each block can be drawn alone, in any
process. A block is a pyramid of small dense grids. Level n has voxels 2ⁿ times as large as level
0, so wide, faint smoke costs few points. Each level is blurred and interpolated into the one below,
which keeps the sum.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain, product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Bools, Floats, Ints, as_items, chunks
from ...errors import InputError
from ...grid.bins import Bins
from ...grid.dense import DenseGrid
from ...grid.filters import blur, blurred_interiors, upsampled
from ...grid.lattice import Lattice
from ...grid.sparse import CUBE, LEAF, leaves_of, store_cubes
from ...grid.splat import add_points
from .elements import Bounded, Elements, filled

_MOST_PAIRS = 3e7  # Of an element and a block, in one batch.
_BATCH = 16384
_WIDE, _HALF = CUBE + 2, CUBE // 2 + 2  # A cube with its rim, on levels 0 and 1.
# Linear interpolation from the second to the first.
_DOUBLE = (1 - abs((np.arange(_WIDE)[:, None] + 1) / 2 - np.arange(_HALF))).clip(0).astype("f4")


@dataclass(frozen=True, eq=False)
class Binned:
    """`elements` in the order of their blocks, and repeated for each. For each of B blocks, `rows`
    (B, 8) holds its first and its end element, and the first and last voxel that they reach."""

    elements: Elements
    rows: Ints


@dataclass(frozen=True, eq=False)
class Block:
    """A box of whole leaves, in voxels of size 1, and the `runs` (R, 3) of elements that reach it:
    which batch, its first element and its end element."""

    lattice: Lattice
    runs: Ints


def binned(batches: Iterable[Bounded], side: int) -> list[Binned]:
    """Batches of elements, binned by blocks of `side` voxels."""
    found = []
    for elements, low, high in batches:
        reach = 4 * 2**elements.level - 2  # A tent and a blur on this level, and on each below.
        if not np.prod((high - low + 2 * reach) / side + 1, axis=0).sum() < _MOST_PAIRS:
            raise InputError("The smoke spreads too far. Lower its Reach, Wind or Resolution.")
        first, last = np.floor(low).astype(np.int32) + 1, np.ceil(high).astype(np.int32) - 1
        bins = Bins.of(first - reach, last + reach, side)
        arrays = {
            name: getattr(elements, name).take(bins.members, axis=0)
            for name in ("controls", "gains", "ranks")
        }
        rows = np.c_[bins.starts[:-1], bins.starts[1:], bins.low, bins.high]
        found.append(Binned(replace(elements, **arrays), rows))
    return found


def blocks_of(batches: Sequence[Binned], side: int, leaves: Ints | None = None) -> list[Block]:
    """The blocks that batches reach, which were binned by that `side`, the longest to draw first.
    Given the origins of some `leaves` (N, 3), they are cropped to those."""
    if not batches:
        return []
    rows = np.concatenate([batch.rows for batch in batches])
    owners = np.repeat(np.arange(len(batches)), [len(batch.rows) for batch in batches])
    bins = Bins.of(rows[:, 2:5].T, rows[:, 5:].T, side)
    runs = np.c_[owners, rows[:, :2]]
    runs_in = dict(zip(map(tuple, bins.low // side), bins.groups(), strict=True))
    bins = bins if leaves is None else Bins.of(leaves.T, leaves.T + (LEAF - 1), side)
    pairs = zip(bins.lattices(1.0, CUBE), map(tuple, bins.low // side), strict=True)
    blocks = [Block(lattice, runs[runs_in[cube]]) for lattice, cube in pairs if cube in runs_in]
    return sorted(blocks, key=lambda block: -int(np.diff(block.runs[:, 1:]).sum()))


def drawn(batches: Sequence[Binned], block: Block, least: float) -> tuple[Ints, Floats]:
    """The origins (N, 3) of the block's leaves in which the first of the elements' channels exceeds
    `least`, and the sums (C, N, 8, 8, 8) in them."""
    groups = defaultdict(list)
    for index, start, end in block.runs.tolist():
        elements = batches[index].elements
        groups[elements.level, elements.kind].append((elements, slice(start, end)))
    channels, finest = len(elements.nodes) - 3, min(groups)[0]
    # Each level has a rim of two voxels for the tent and the blur, and its first and last index
    # are even, so that the level above gives all of it.
    ends = [block.lattice.ends + [[-2], [2]]]
    for _ in range(max(groups)[0]):
        ends.append((ends[-1] + [[-4], [7]]) // 4 * 2)
    above: list[DenseGrid] = []
    for level, (first, last) in reversed(list(enumerate(ends))):
        if level and above:
            box = np.array([first, last - 1]) * 2.0**level
            grids = [upsampled(grid.cropped(box)) for grid in above]
        elif level < finest:
            grids = []
        else:
            zeros = np.zeros((channels, *(last + 1 - first)), np.float32)
            grids = [DenseGrid(2.0**level, first, values) for values in zeros]
        for kind in (kind for own, kind in groups if own == level):
            nodes = np.concatenate([each.gathered(some) for each, some in groups[level, kind]], 1)
            ranks = np.concatenate([each.ranks[some] for each, some in groups[level, kind]])
            nodes[:3] *= 0.5**level
            nodes[3:] *= 0.125**level
            for points in _inside(filled(kind, nodes, ranks), first, last):
                for grid, values in zip(grids, points[3:], strict=True):
                    add_points(grid, points[:3], values)
        if level:
            above = [grid.holding(blur(grid.values)) for grid in grids]
            if level <= finest and above[0].values.max() <= least:
                return np.empty((0, 3), np.int64), np.empty((channels, 0, *[LEAF] * 3), np.float32)
    return _finest(grids, above, block.lattice, least)


def _finest(
    splats: list[DenseGrid], above: list[DenseGrid], lattice: Lattice, least: float
) -> tuple[Ints, Floats]:
    """The result of `drawn`, from level 0 before its blur and level 1, of which one may be missing.
    Smoke leaves most of a block empty, so only the cubes that hold any are computed."""

    def rimmed(grid: DenseGrid) -> tuple[Floats, int]:
        """The values in the lattice and a rim of one voxel, and the side of a cube in them."""
        first, end = lattice.ends // int(grid.voxel) - grid.first
        return grid.values[*map(slice, first - 1, end + 1)], CUBE // int(grid.voxel)

    def windows(grid: DenseGrid) -> Floats:
        values, side = rimmed(grid)
        return sliding_window_view(values, (side + 2,) * 3)[::side, ::side, ::side]

    def holding(grid: DenseGrid) -> Bools:
        values, side = rimmed(grid)
        held = values > least / 2
        for _ in range(3):
            held = sliding_window_view(held, side + 2, 0)[::side].any(axis=3).transpose(1, 2, 0)
        return held

    fine, coarse = list(map(windows, splats)), list(map(windows, above))
    used = np.argwhere(np.any([holding(grids[0]) for grids in (splats, above) if grids], axis=0))
    found = np.empty((len(fine or coarse), 8 * len(used), LEAF, LEAF, LEAF), np.float32)
    for channel, some in product(range(len(found)), chunks(len(used), 12) if len(used) else ()):
        parts = [as_items(fine[channel])[*used[some].T].view(np.float32)] if fine else []
        if coarse:
            wide = coarse[channel][*used[some].T].reshape(-1, _HALF) @ _DOUBLE.T
            wide = _DOUBLE @ wide.reshape(-1, _HALF, _WIDE)
            parts.append(_DOUBLE @ wide.reshape(-1, _HALF, _WIDE**2))
        cubes = reduce(np.add, (part.reshape(-1, _WIDE, _WIDE, _WIDE) for part in parts))
        store_cubes(found[channel, 8 * some.start : 8 * some.stop], blurred_interiors(cubes))
    origins = leaves_of(lattice.ends[0] + used * CUBE)
    kept = np.flatnonzero(found[0].reshape(-1, LEAF**3).max(axis=1) > least)
    return origins[kept], found.take(kept, axis=1)


def _inside(batches: Iterable[Floats], first: Ints, last: Ints) -> Iterator[Floats]:
    """The points that lie between two voxels, in batches that are large enough to be quick."""
    low, high = np.array([first, last], np.float32)[..., None]
    waiting, count = [], 0
    for points in chain(batches, [None]):
        if points is not None:
            waiting.append(points)
            count += points.shape[1]
        if waiting and (points is None or count > _BATCH / 2):
            points = np.concatenate(waiting, axis=1) if len(waiting) > 1 else waiting[0]
            x, y, z = (points[:3] >= low) & (points[:3] < high)
            yield points.take(np.flatnonzero(x & y & z), axis=1, mode="wrap")
            waiting, count = [], 0
