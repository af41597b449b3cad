"""Sokolov and Gentil's median of two voxel sets.

M(X, C) holds the voxels of both X and C, the midpoint from each other voxel of X to its nearest
voxel of C, and the midpoint from each other voxel of C to its nearest voxel of X. Halves round
toward C, so that repeated medians reach C exactly.
"""

import numpy as np

from ...arrays import CHUNK, Bits, Ints, chunks
from .bits import Packer, holds, members
from .searches import Reach, Search


class Target:
    """A sketch C, with the midpoints toward it of all the voxels that have asked so far.

    The voxels of `core`, which all sketches hold, never ask. Midpoints are kept in a row of eight
    for each byte of the packed grid that has any.
    """

    def __init__(self, bits: Bits, core: Bits, shape: tuple[int, ...]) -> None:
        self.bits, self.shape = bits, shape
        self.known = bits.copy()
        self._rows = np.zeros(len(bits), np.int32)  # The first row is that of no byte.
        self._midpoints = np.empty((1, 8), np.int32)
        self._make_rows(own := bits & ~core)
        voxels = members(own)
        self._midpoints.reshape(-1)[self._places(voxels)] = voxels

    def question(self, wanted: Bits) -> Search:
        """The search for those of the packed `wanted` voxels whose midpoints are not known."""
        return Search(self.bits, wanted & ~self.known, is_sketch=True)

    def learn(self, search: Search, found: Reach) -> None:
        """Keep the midpoints from a search of this sketch."""
        self._make_rows(search.wanted & ~self.known)
        for voxels, midpoints in zip(found.voxels, found.toward, strict=True):
            self._midpoints.reshape(-1)[self._places(voxels)] = midpoints
        self.known |= search.wanted

    def midpoints(self, voxels: Ints) -> Ints:
        """Those of flat voxels that have been learnt."""
        return self._midpoints.take(self._places(voxels), mode="wrap")

    def median(self, packer: Packer, bits: Bits, movers: Ints, outward: Reach) -> Bits:
        """M(X, C), packed, for a learnt set X and a reach of X that covers C. `movers` are voxels
        of X, and among them all that are not in C."""
        found = [self.midpoints(movers[some]) for some in chunks(len(movers), 2 * CHUNK)]
        for voxels, midpoints in zip(outward.voxels, outward.away, strict=True):
            found.append(midpoints.take(np.flatnonzero(holds(self.bits, voxels)), mode="wrap"))
        result = packer.packed(found)
        result |= (bits if outward.close is None else bits | outward.close) & self.bits
        return result

    def _make_rows(self, bits: Bits) -> None:
        used = np.flatnonzero(bits != 0)
        new = used[self._rows.take(used) == 0]
        self._rows[new] = np.arange(len(new)) + len(self._midpoints)
        self._midpoints = np.pad(self._midpoints, [(0, len(new)), (0, 0)], "empty")

    def _places(self, voxels: Ints) -> Ints:
        places = self._rows.take(voxels >> 3, mode="wrap").astype(np.intp)
        places <<= 3
        places |= voxels & 7
        return places

    def distance(self, bits: Bits, outward: Reach) -> float:
        """The Hausdorff distance from X to C, less at most a voxel or two, for a learnt set X
        and its reach of C."""

        def longest(starts: Ints, ends: Ints) -> float:
            steps = np.array(np.unravel_index(starts, self.shape))
            steps -= np.unravel_index(ends, self.shape)
            return 2 * float(np.sqrt((steps * steps).sum(axis=0).max(initial=0)))

        movers = members(bits & ~self.bits)
        inward = longest(movers, self.midpoints(movers)) - 2
        return max(0.0, inward, *map(longest, outward.voxels, outward.away))
