"""Searches for the midpoints between voxels and their nearest voxels of a set."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Bits, Ints
from ...jobs import cache
from .nearest import Finder

_FINDER = "finder"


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


def reach(shape: tuple[int, ...], first: tuple[int, ...], search: Search) -> Reach:
    """Answer one search on a grid of `shape` whose `first` voxel is given."""
    finder = cache.take((shape, first), _FINDER) or Finder(shape, first)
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
    cache.put((shape, first), finder, _FINDER)
    return Reach(starts, away, toward, close)


def free_buffers() -> None:
    """Drop what the searches of this process share."""
    cache.take(None, _FINDER)
