"""Spatial binning: which items reach which blocks, so that each block can be worked on alone."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Ints, expand
from .lattice import Lattice


@dataclass(frozen=True, eq=False)
class Bins:
    """B cubes that some items reach. The items in cube b are `members[starts[b] : starts[b + 1]]`,
    and reach its voxels from `low[b]` to `high[b]` (B, 3), both included."""

    members: Ints
    starts: Ints
    low: Ints
    high: Ints

    @classmethod
    def of(cls, low: Ints, high: Ints, side: int) -> "Bins":
        """Bin items that reach the voxels from `low` to `high` (3, N) in cubes of `side`."""
        items, cubes, last = np.arange(low.shape[1]), low // side, high // side
        for axis in range(3):
            more = last[axis].take(items) - cubes[axis]
            wide = np.flatnonzero(more)
            owners, places = expand(more[wide])
            further = cubes.take(wide[owners], axis=1)
            further[axis] += places + 1
            items = np.concatenate([items, items[wide[owners]]])
            cubes = np.concatenate([cubes, further], axis=1)
        keys = _keys(cubes)
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        items, first = items[order], cubes[:, order[starts]] * side
        low = np.maximum(np.minimum.reduceat(low.take(items, axis=1), starts, 1), first)
        high = np.minimum(
            np.maximum.reduceat(high.take(items, axis=1), starts, 1), first + side - 1
        )
        return cls(items, np.append(starts, len(items)), low.T, high.T)

    def groups(self) -> list[Ints]:
        """The items in each cube."""
        return [self.members[start:end] for start, end in pairwise(self.starts)]

    def lattices(self, voxel: float, multiple: int) -> list[Lattice]:
        """The voxels that the items reach in each cube, widened to a `multiple` of voxels."""
        ends = zip(self.low, self.high + 1, strict=True)
        return [Lattice.between(first, end, voxel).widened(multiple) for first, end in ends]


def unique_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows (U, 3) of `rows` (N, 3) in ascending order, and which of them each is."""
    _, firsts, inverse = np.unique(_keys(rows.T), return_index=True, return_inverse=True)
    return rows[firsts].astype(np.int64), inverse


def _keys(cells: Ints) -> Ints:
    """Flat indices (N,) of `cells` (3, N) in their bounding box. numpy sorts 16 bits by radix."""
    keys = np.zeros(cells.shape[1], np.int64)
    for row in cells if keys.size else ():
        keys = keys * (int(np.ptp(row)) + 1) + (row - row.min())
    return keys.astype(np.int16) if keys.max(initial=0) < 2**15 else keys
