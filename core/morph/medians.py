"""Sokolov and Gentil's median of two voxel sets.

M(X, C) holds the voxels of both X and C, the midpoint from each other voxel of X to its nearest
voxel of C, and the midpoint from each other voxel of C to its nearest voxel of X. Halves round
toward C, so that repeated medians reach C exactly.
"""

import numpy as np

from ..arrays import Bits, Ints
from ..steps import Steps
from .bits import members, unpack
from .nearest import Finder
from .searches import Reach, Search


class Target:
    """A sketch C, with the midpoints toward it of all the voxels that have asked so far.

    The voxels of `core`, which all sketches hold, never ask.
    """

    def __init__(self, bits: Bits, core: Bits, shape: tuple[int, ...]) -> None:
        self.bits, self.shape = bits, shape
        self.mask = unpack(bits, shape).reshape(-1)
        self.known = bits.copy()
        self.midpoints = np.empty(self.mask.size, np.int32)
        own = members(bits & ~core)
        self.midpoints[own] = own

    def question(self, wanted: Bits) -> Search:
        """The search for those of the packed `wanted` voxels whose midpoints are not known."""
        return Search(self.bits, wanted & ~self.known, is_sketch=True)

    def learn(self, search: Search, found: Reach) -> Steps[None]:
        """Keep the midpoints from a search of this sketch."""
        for voxels, midpoints in zip(found.voxels, found.toward, strict=True):
            self.midpoints[voxels.astype(np.intp)] = midpoints
            yield 0.0
        self.known |= search.wanted

    def median(self, finder: Finder, bits: Bits, movers: Ints, outward: Reach) -> Bits:
        """M(X, C), packed, for a learnt set X and a reach of X that covers C. `movers` are voxels
        of X, and among them all that are not in C."""
        found = [self.midpoints.take(movers, mode="wrap").astype(np.intp)]
        for voxels, midpoints in zip(outward.voxels, outward.away, strict=True):
            ours = np.flatnonzero(self.mask.take(voxels, mode="wrap"))
            found.append(midpoints.take(ours, mode="wrap").astype(np.intp))
        result = finder.canvas.packed(found)
        result |= (bits if outward.close is None else bits | outward.close) & self.bits
        return result

    def distance(self, bits: Bits, outward: Reach) -> float:
        """The Hausdorff distance from X to C, less at most a voxel or two, for a learnt set X
        and its reach of C."""

        def longest(starts: Ints, ends: Ints) -> float:
            steps = np.array(np.unravel_index(starts, self.shape))
            steps -= np.unravel_index(ends, self.shape)
            return 2 * float(np.sqrt((steps * steps).sum(axis=0).max(initial=0)))

        movers = members(bits & ~self.bits)
        inward = longest(movers, self.midpoints[movers]) - 2
        return max(0.0, inward, *map(longest, outward.voxels, outward.away))
