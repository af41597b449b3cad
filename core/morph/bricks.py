"""Voxels sorted into cubes, so that a search can pass over whole cubes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints
from ..voxels.crossings import chunks

_PAIRS = 1 << 15  # Pairs of cubes that are compared together.


class Bricks:
    """The flat `voxels` of a 3D grid, in cubes with sides of 2^`power`.

    `points` (4, N) holds their positions about the grid's centre, cube by cube, and a spare row.
    A cube's are the `counts` from its place in `starts`, and lie between `low` and `high` (3, K).
    """

    def __init__(self, voxels: Ints, shape: tuple[int, ...], power: int) -> None:
        points, rest = np.ones((4, len(voxels)), np.float32), voxels.astype(np.int32)
        cubes, total = np.zeros(len(voxels), np.int32), 1
        for axis in (2, 1, 0):
            lines = rest // shape[axis]
            rest -= lines * shape[axis]
            points[axis] = rest - shape[axis] // 2
            cubes += (rest >> power) * total
            rest, total = lines, total * ((shape[axis] >> power) + 1)
        # Sorting 16 bits is far quicker. The cubes that they confuse lie in other layers, and the
        # sort is stable, so they stay apart.
        order = np.argsort(cubes.astype(np.uint16), kind="stable")
        self.points: Floats = points.take(order, axis=1, mode="wrap")
        cubes = cubes.take(order, mode="wrap")
        self.starts = np.append(0, np.flatnonzero(cubes[1:] != cubes[:-1]) + 1)
        self.counts = np.diff(self.starts, append=len(voxels))
        self.low = np.minimum.reduceat(self.points[:3], self.starts, axis=1)
        self.high = np.maximum.reduceat(self.points[:3], self.starts, axis=1)

    def near_each(self, cells: "Bricks") -> Iterator[tuple[Floats, Floats]]:
        """For each cube of `cells`: its points, and those of our cubes that may hold the nearest
        voxel of one of them."""
        leaders = self.points[:3].take(self.starts + self.counts // 2, axis=1)
        for some in chunks(len(cells.starts), _PAIRS // len(self.starts) + 1):
            low, high = cells.low[:, some, None], cells.high[:, some, None]
            distances = np.square((low + high) / 2 - leaders[:, None]).sum(axis=0)
            rivals = leaders[:, distances.argmin(axis=1), None]
            leads = np.minimum(*(self._lead(corner, rivals) for corner in (low, high))).sum(axis=0)
            owners, kept = np.divmod(np.flatnonzero(leads <= 0), len(self.starts))
            counts = self.counts.take(kept)
            ends = np.cumsum(counts)
            places = np.repeat(self.starts.take(kept) + counts - ends, counts) + np.arange(ends[-1])
            cuts = ends[np.cumsum(np.bincount(owners)) - 1].tolist()
            spans = zip(cells.starts[some].tolist(), cells.counts[some].tolist(), strict=True)
            for (start, count), cut in zip(spans, pairwise([0, *cuts]), strict=True):
                near = self.points.take(places[slice(*cut)], axis=1, mode="wrap")
                yield cells.points[:, start : start + count], near

    def _lead(self, corners: Floats, rivals: Floats) -> Floats:
        """Along each axis: the squared distance from each of C corners to each cube, less that to
        the corner's rival (3, C, K)."""
        gaps = np.maximum(self.low[:, None] - corners, corners - self.high[:, None])
        np.maximum(gaps, 0, out=gaps)
        gaps *= gaps
        gaps -= np.square(rivals - corners)
        return gaps
