"""Sparse voxel grids: what each stage of a volume takes and gives."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Ints
from .lattice import Field, Lattice

LEAF = 8  # The side of the cubes that a file is made of.


@dataclass(frozen=True, eq=False)
class Grid:
    """Blocks of one shape, cut from the endless lattice whose voxel `index` is centred on
    `voxel * index + shift`. Blocks do not overlap, and all else is zero.

    `origins` (N, 3) holds each block's first index, and `values` is float32, (N, X, Y, Z) or
    (N, X, Y, Z, 3). The blocks at `filled` (M, 3) hold 1 throughout, and store nothing. An `extent`
    is the box that the grid was computed in. Blocks may leave parts of it out, or overhang it.
    """

    voxel: float
    origins: Ints
    values: Floats
    filled: Ints = field(default_factory=lambda: np.empty((0, 3), np.int64))
    shift: float = 0.0
    extent: Lattice | None = None

    @classmethod
    def from_array(cls, values: Floats, lattice: Lattice) -> "Grid":
        """An array on a 2D or 3D lattice, as one block."""
        size = len(lattice.shape)
        shape = (1, *(*lattice.shape, 1)[:3], *values.shape[size:])
        return cls(lattice.voxel, np.array([(*lattice.first, 0)[:3]]), values.reshape(shape))

    @property
    def block(self) -> tuple[int, ...]:
        """The shape of a block."""
        return self.values.shape[1:4]

    @property
    def lattice(self) -> Lattice:
        """Its `extent`, or else the least box that holds every block."""
        if self.extent is not None:
            return self.extent
        origins = np.concatenate([self.origins, self.filled])
        if not len(origins):
            return Lattice((0.0,) * 3, self.voxel, (1, 1, 1))
        first, end = origins.min(axis=0), origins.max(axis=0) + self.block
        origin = tuple((first * self.voxel).tolist())
        return Lattice(origin, self.voxel, tuple((end - first).tolist()))

    def to_array(self, lattice: Lattice | None = None) -> Floats:
        """A new array of the values on a 3D cut of the same lattice, by default `lattice`."""
        lattice = lattice or self.lattice
        found = np.zeros((*lattice.shape, *self.values.shape[4:]), np.float32)
        ones = np.broadcast_to(np.float32(1), (len(self.filled), *self.values.shape[1:]))
        for origins, blocks in ((self.origins, self.values), (self.filled, ones)):
            starts = origins - lattice.first
            lows, highs = starts.clip(0, None), np.minimum(starts + self.block, lattice.shape)
            is_whole = (highs - lows == self.block).all(axis=1) & (len(starts) > 8)
            if is_whole.any():
                size = max(2**20 // blocks[0].size, 1)
                places = sliding_window_view(found, blocks.shape[1:], writeable=True)
                places = places[:, :, :, 0] if found.ndim == 4 else places
                for some in np.array_split(np.flatnonzero(is_whole), len(starts) // size + 1):
                    places[tuple(starts[some].T)] = blocks[some]
            cut = np.flatnonzero((highs > lows).all(axis=1) & ~is_whole)
            ends = np.stack([lows, highs, lows - starts, highs - starts], axis=1)[cut].tolist()
            for index, (low, high, first, last) in zip(cut.tolist(), ends, strict=True):
                found[*map(slice, low, high)] = blocks[index, *map(slice, first, last)]
        return found

    def coarser(self, factor: int) -> "Grid":
        """The means of a scalar grid over cubes of `factor` voxels, as one block."""
        grid, cut = self, self.lattice.widened(factor)
        if np.any(np.r_[self.origins, self.filled, [self.block]] % factor):
            grid = Grid.from_array(self.to_array(cut), cut)
        voxel, count = self.voxel * factor, max(2**17 // math.prod(grid.block), 1)
        means = np.empty((len(grid.values), *np.floor_divide(grid.block, factor)), np.float32)
        for start in range(0, len(means), count):
            sums = grid.values[start : start + count]
            for axis in (1, 2, 3):
                parts = [sums[*[slice(None)] * axis, k::factor] for k in range(factor)]
                sums = sum(parts[1:], parts[0])
            np.divide(sums, np.float32(factor**3), out=means[start : start + count])
        blocks = Grid(voxel, grid.origins // factor, means, grid.filled // factor)
        cut = Lattice(cut.origin, voxel, tuple(side // factor for side in cut.shape))
        whole = Grid.from_array(blocks.to_array(cut), cut)
        return replace(whole, shift=self.shift + (voxel - self.voxel) / 2)


Grids = dict[str, Grid]
"""A volume by the names in its file: always `density`, and perhaps `color` (linear RGB, not
multiplied by the density), `age`, `velocity` and `light`. Each may have its own voxel size."""


def grids_of(dense: Field) -> Grids:
    """A field's density and colour."""
    arrays = {"density": dense.density, "color": dense.colour}
    return {n: Grid.from_array(a, dense.lattice) for n, a in arrays.items() if a is not None}
