"""The exact nearest voxel of a set, for chosen voxels only."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...arrays import Bits, Ints, keep_pages
from . import far
from .bits import Neighbours, members
from .bricks import Tiling
from .near import TIERS, NearSearch

_BATCH = 1 << 16  # Queries that are settled together.


class Finder:
    """Searches on grids of one 3D shape. Ties go by position, counted from `first`."""

    def __init__(self, shape: tuple[int, ...], first: tuple[int, ...] = (0, 0, 0)) -> None:
        keep_pages()
        self.shape, self.first = shape, first
        self.neighbours = Neighbours(shape)

    @cached_property
    def _near(self) -> NearSearch:
        return NearSearch(self.shape, self.first)

    @cached_property
    def _tiling(self) -> Tiling:
        return Tiling(self.shape)

    def search(self, source: Bits, wanted: Bits) -> Iterator[tuple[Ints, Ints]]:
        """For the packed `wanted` voxels outside `source`, in batches: their flat indices (Q,)
        and the offsets (3, Q) to their nearest voxels of `source`."""
        queries, plane = members(wanted), self.shape[1] * self.shape[2]
        if not len(queries):
            return
        self._near.sweep(source, int(queries[0]) // plane, int(queries[-1]) // plane)
        for radius in TIERS:
            left = []
            for batch in np.array_split(queries, -(-len(queries) // _BATCH)):
                settled, offsets, rest = self._near.settle(batch, radius)
                left.append(rest)
                yield settled, offsets
            if not len(queries := np.concatenate(left)):
                return
        sources = members(self.neighbours.hollowed(source))
        for (x, y, z), offsets in far.search(sources, queries, self._tiling, self.first):
            yield (x * self.shape[1] + y) * self.shape[2] + z, offsets
