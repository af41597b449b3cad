"""The two grids that light is computed on: a fine one for beams, and a coarse one for the rest."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...grid.dense import DenseGrid, pooled
from ...grid.filters import blur, maximum
from ...grid.lattice import Lattice
from ...grid.sampling import resample

_COARSE_VOXELS = 40  # Along the figure.
_MOST_COARSE = 3e5  # In the box.
_BRIGHTEST = 6e4  # Files hold half floats.


@dataclass(frozen=True, eq=False)
class Voxels:
    """A grid of reduced extinction per voxel length, and the voxels of it that are `wanted`.
    `metric` (3, 3) turns and scales the volume's frame to the world's axes."""

    grid: DenseGrid
    wanted: Bools
    metric: Floats

    @cached_property
    def flat(self) -> Ints:
        """The flat indices (N,) of the wanted voxels."""
        return np.flatnonzero(self.wanted)

    @cached_property
    def points(self) -> Floats:
        """Their centres (3, N), along the world's axes."""
        return self.metric.astype(np.float32) @ self.grid.centres(self.flat).astype(np.float32)

    @property
    def size(self) -> float:
        """A voxel's mean side in the world."""
        return self.grid.voxel * float(abs(np.linalg.det(self.metric))) ** (1 / 3)

    def pick(self, values: Floats) -> Floats:
        """The wanted voxels (..., N) of values (..., X, Y, Z)."""
        return values.reshape(*values.shape[:-3], -1).take(self.flat, axis=-1)

    def read(self, other: DenseGrid) -> Floats:
        """A scalar grid's values (N,) at the wanted voxels."""
        return self.pick(resample(other, self.grid.axes()))

    def fill(self, values: Floats) -> Floats:
        """The inverse of `pick`, with zeros elsewhere."""
        found = np.zeros((*values.shape[:-1], self.wanted.size), np.float32)
        for row, own in zip(np.atleast_2d(found), np.atleast_2d(values), strict=True):
            row[self.flat] = own
        return found.reshape(*values.shape[:-1], *self.wanted.shape)

    @property
    def ball(self) -> tuple[Floats, float]:
        """The middle of the box along the world's axes, and about the vapour's radius."""
        corners = self.metric @ self.grid.box.T
        return corners.mean(axis=1), float(np.linalg.norm(np.diff(corners))) / 3

    def grid_of(self, vectors: Floats) -> DenseGrid:
        """The wanted voxels' vectors (3, N) as a grid."""
        found = np.zeros((self.wanted.size, 3), np.float32)
        found[self.flat] = vectors.clip(-_BRIGHTEST, _BRIGHTEST).T
        return self.grid.holding(found.reshape(*self.wanted.shape, 3))


@dataclass(frozen=True, eq=False)
class Levels:
    """A coarse voxel is a cube of `step` fine ones. `shares` is the fine extinction from 0 to 1."""

    shares: DenseGrid
    fine: Voxels
    coarse: Voxels
    step: int

    @classmethod
    def of(cls, shares: DenseGrid, extinction: float, length: float, metric: Floats) -> "Levels":
        """For this reduced extinction per unit length at a share of 1, and a figure's length."""
        box = _occupied(shares)
        least = int(np.ceil((box.count / _MOST_COARSE) ** (1 / 3)))
        step = max(round(length / shares.voxel / _COARSE_VOXELS), least)
        shares = shares.dense(box.padded(step + 1).widened(step))
        fine = shares.holding(shares.values * (extinction * shares.voxel))
        coarse = fine.coarser(step)
        coarse = coarse.holding(coarse.values * step)
        # A margin of one voxel lets the outermost density read its light by interpolation.
        wanted = _grown(shares, shares.values > 0, 1)
        around = _grown(coarse, pooled(wanted, step, 3), step > 1)
        return cls(shares, Voxels(fine, wanted, metric), Voxels(coarse, around, metric), step)

    @cached_property
    def _cells(self) -> Ints:
        """The flat coarse index of each wanted fine voxel."""
        shape = self.coarse.grid.shape
        x, y, z = np.ix_(*(np.arange(size, dtype=np.int32).repeat(self.step) for size in shape))
        return self.fine.pick((x * shape[1] + y) * shape[2] + z).astype(np.intp)

    def sums(self, values: Floats) -> Floats:
        """Fine values (..., N) added up in each coarse voxel (..., X, Y, Z)."""
        grid = self.coarse.grid
        sums = [np.bincount(self._cells, row, grid.values.size) for row in np.atleast_2d(values)]
        return np.array(sums, np.float32).reshape(*values.shape[:-1], *grid.shape)

    def smooth_sums(self, values: Floats) -> Floats:
        """`sums`, blurred so that they reach the coarse grid's margin."""
        sums = self.sums(values)
        for channel in sums.reshape(-1, *sums.shape[-3:]):
            blur(channel)
        return sums

    def finer(self, values: Floats) -> Floats:
        """Coarse values (..., X, Y, Z) interpolated at the wanted fine voxels (..., N)."""
        channels = values.reshape(-1, *values.shape[-3:])
        found = [self.fine.read(self.coarse.grid.holding(each)) for each in channels]
        return np.reshape(found, (*values.shape[:-3], -1))


def _grown(grid: DenseGrid, mask: Any, reach: int) -> Any:
    return maximum(replace(grid, values=mask), reach).values


def _occupied(grid: DenseGrid) -> Lattice:
    """The least box that holds a grid's values."""
    flat, column = grid.values.any(axis=2), grid.values.any(axis=(0, 1))
    ends = [np.flatnonzero(used)[[0, -1]] for used in (flat.any(axis=1), flat.any(axis=0), column)]
    first, last = np.transpose(ends) + grid.first
    return Lattice.between(first, last + 1, grid.voxel)
