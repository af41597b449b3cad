"""Rasterising elements block by block, each blurred by its own amount.

The elements are binned by the blocks that they reach, so each block can be drawn alone, in any
process. A block is a pyramid of small dense grids. Level n has voxels 2ⁿ times as large as level
0, so wide, faint smoke costs few points. Each level is blurred and interpolated into the one below,
which keeps the sum.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError
from ...grid.bins import Bins
from ...grid.dense import DenseGrid
from ...grid.filters import blur, upsampled
from ...grid.lattice import Lattice
from ...grid.sparse import LEAF
from ...grid.splat import add_points
from .elements import Bounded, Elements, filled

_MOST_PAIRS = 3e7  # Of an element and a block, in one batch.
_BATCH = 16384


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

    @property
    def work(self) -> int:
        """About how long it takes to draw, in the time for one voxel."""
        return self.lattice.count + 200 * int(np.diff(self.runs[:, 1:]).sum())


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


def blocks_of(batches: Sequence[Binned], side: int) -> list[Block]:
    """The blocks that batches reach, which were binned by that `side`."""
    if not batches:
        return []
    rows = np.concatenate([batch.rows for batch in batches])
    owners = np.repeat(np.arange(len(batches)), [len(batch.rows) for batch in batches])
    bins = Bins.of(rows[:, 2:5].T, rows[:, 5:].T, side)
    runs = np.split(np.c_[owners, rows[:, :2]][bins.members], bins.starts[1:-1])
    boxes = (Lattice.between(a, b + 1, 1.0) for a, b in zip(bins.low, bins.high, strict=True))
    return [Block(box.widened(LEAF), own) for box, own in zip(boxes, runs, strict=False)]


def drawn(batches: Sequence[Binned], block: Block) -> list[Floats]:
    """For each of the elements' channels, its sums in the block's voxels."""
    groups = defaultdict(list)
    for index, start, end in block.runs.tolist():
        elements = batches[index].elements
        groups[elements.level, elements.kind].append((elements, slice(start, end)))
    top, channels = max(groups)[0], len(elements.nodes) - 3
    # Each level has a rim of two voxels for the tent and the blur, and ends on even indices so
    # that the level above gives all of it.
    ends = [block.lattice.ends + [[-2], [2]]]
    for _ in range(top):
        ends.append((ends[-1] + [[-4], [7]]) // 4 * 2)
    grids: list[DenseGrid] = []
    for level, (first, last) in reversed(list(enumerate(ends))):
        if level == top:
            shape = (channels, *(last + 1 - first))
            grids = [DenseGrid(2.0**level, first, own) for own in np.zeros(shape, np.float32)]
        else:
            above = Lattice.between(first // 2, last // 2 + 1, 2.0 ** (level + 1))
            grids = [
                upsampled(replace(grid, first=first // 2, values=grid.values[grid.slices(above)]))
                for grid in grids
            ]
        for kind in (kind for own, kind in groups if own == level):
            nodes = np.concatenate([each.gathered(some) for each, some in groups[level, kind]], 1)
            ranks = np.concatenate([each.ranks[some] for each, some in groups[level, kind]])
            nodes[:3] *= 0.5**level
            nodes[3:] *= 0.125**level
            for points in _inside(filled(kind, nodes, ranks), first, last):
                for grid, values in zip(grids, points[3:], strict=True):
                    add_points(grid, points[:3], values)
        for grid in grids:
            blur(grid.values)
    return [grid.values[grid.slices(block.lattice)] for grid in grids]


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
            yield points.take(np.flatnonzero(x & y & z), axis=1)
            waiting, count = [], 0
