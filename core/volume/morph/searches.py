"""Searches for the midpoints between voxels and their nearest voxels of a set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Bits, Ints
from ...steps import Steps, part
from .nearest import Finder


@dataclass(frozen=True, eq=False)
class Search:
    """From the `wanted` voxels outside the set `source` to that set, both packed. Only a source
    that `is_sketch` needs midpoints rounded toward it."""

    source: Bits
    wanted: Bits
    is_sketch: bool = False


@dataclass(frozen=True, eq=False)
class Reach:
    """A search's answer, in batches of flat indices: the `voxels`, and their midpoints rounded
    `away` from the source and `toward` it. It serves the source's medians with every sketch
    that was wanted.

    Unless the source is a sketch, the voxels that touch it are left out, and packed in `close`:
    rounded away from it, they are their own midpoints.
    """

    voxels: Sequence[Ints]
    away: Sequence[Ints]
    toward: Sequence[Ints]
    close: Bits | None = None


Use = Callable[[int, Reach], Steps[None]]
"""What to do with a reach, given the index of its search."""


def reach(finder: Finder, search: Search) -> Steps[Reach]:
    """Answer one search."""
    shape = finder.shape
    strides = np.array([shape[1] * shape[2], shape[2], 1], np.int32)

    def flat(offsets: Ints) -> Ints:
        return offsets[0] * strides[0] + offsets[1] * strides[1] + offsets[2]

    starts, away, toward = [], [], []
    wanted, close = search.wanted & ~search.source, None
    if not search.is_sketch:
        close = wanted & finder.neighbours.touching(search.source)
        wanted ^= close
    for voxels, offsets in finder.search(search.source, wanted):
        half = flat((offsets + (offsets < 0)) >> 1)
        voxels = voxels.astype(np.int32)
        starts.append(voxels)
        away.append(voxels + half)
        if search.is_sketch:
            toward.append(voxels + (flat(offsets) - half))
        yield 0.0
    return Reach(starts, away, toward, close)


class Searcher:
    """Answers searches in this process."""

    def expect(self, work: float) -> None:
        """Hear that searches are coming, with their number times the grid's voxels."""

    def run(self, finder: Finder, searches: Sequence[Search], use: Use) -> Steps[None]:
        """Answer each search and `use` its reach. Callers must not rely on the order."""
        for index, search in enumerate(searches):
            done = index / len(searches)
            found = yield from part(reach(finder, search), done, done)
            yield from part(use(index, found), done, done)
