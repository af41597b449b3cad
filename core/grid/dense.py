"""The dense grid: one array of voxels, and where it lies."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from .lattice import Lattice

NOWHERE = -(2**40)  # The address of a voxel that a grid does not store is about this or less.


@dataclass(frozen=True, eq=False)
class DenseGrid:
    """Float32 `values` (X, Y, Z) or (X, Y, Z, C), whose first voxel has the index `first` (3,).
    Voxel i is centred on `voxel * i + shift`."""

    voxel: float
    first: Ints
    values: Floats
    shift: float = 0.0

    @classmethod
    def on(cls, lattice: Lattice, values: Floats) -> "DenseGrid":
        """An array of the lattice's shape. A 2D one becomes the layer z = 0."""
        shape = (*(*lattice.shape, 1)[:3], *values.shape[len(lattice.shape) :])
        return cls(lattice.voxel, np.array((*lattice.first, 0)[:3]), values.reshape(shape))

    def holding(self, values: Floats) -> "DenseGrid":
        """Other values on the same voxels."""
        return replace(self, values=values.astype(np.float32, copy=False))

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of voxels along each axis."""
        return self.values.shape[:3]

    @property
    def channels(self) -> tuple[int, ...]:
        """The shape of one voxel's value: () or (C,)."""
        return self.values.shape[3:]

    @property
    def lattice(self) -> Lattice:
        """Its voxels, without the shift."""
        return Lattice.between(self.first, self.first + self.shape, self.voxel)

    @property
    def box(self) -> Floats:
        """The centres (2, 3) of the first and the last voxel."""
        return self.voxel * np.array([self.first, self.first + self.shape - 1]) + self.shift

    def axes(self) -> list[Floats]:
        """The coordinates of the voxels' centres along each axis."""
        sides = zip(self.first, self.shape, strict=True)
        return [self.voxel * (start + np.arange(count)) + self.shift for start, count in sides]

    def centres(self, flat: Ints) -> Floats:
        """The centres (3, N) of the voxels with the `flat` indices (N,)."""
        rest, z = np.divmod(flat.astype(np.int32), np.int32(self.shape[2]))
        x, y = np.divmod(rest, np.int32(self.shape[1]))
        return (np.array([x, y, z]) + self.first[:, None]) * self.voxel + self.shift

    def addresses(self, x: Ints, y: Ints, z: Ints) -> Ints:
        """The flat indices of the voxels (x, y, z), which broadcast. Negative outside the grid."""
        strides = self.shape[1] * self.shape[2], self.shape[2], 1
        i, j, k = (
            np.where((index >= low) & (index < end), (index - low) * stride, NOWHERE)
            for index, low, end, stride in zip((x, y, z), *self.lattice.ends, strides, strict=True)
        )
        return i + j + k

    def at(self, x: Ints, y: Ints, z: Ints) -> Floats:
        """The values at the indices (x, y, z), which broadcast and are clamped to the grid."""
        sides = zip((x, y, z), self.first, self.shape, strict=True)
        i, j, k = (np.clip(index - start, 0, count - 1) for index, start, count in sides)
        flat = (i * self.shape[1] + j) * self.shape[2] + k
        return self.values.reshape(-1, *self.channels).take(flat, axis=0)

    def slices(self, lattice: Lattice) -> tuple[slice, ...]:
        """The part of `values` that lies in a lattice with the same voxel size."""
        return tuple(map(slice, *(lattice.ends - self.first).clip(0, self.shape).tolist()))

    def dense(self, lattice: Lattice | None = None, fill: float = 0.0) -> "DenseGrid":
        """The grid cropped or padded to a lattice with the same voxel size. It may be this one."""
        if lattice is None or np.array_equal(lattice.ends, self.lattice.ends):
            return self
        values = np.full((*lattice.shape, *self.channels), fill, np.float32)
        found = replace(self, first=lattice.ends[0], values=values)
        values[found.slices(self.lattice)] = self.values[self.slices(lattice)]
        return found

    def to_array(self, lattice: Lattice | None = None) -> Floats:
        """The values of `dense`."""
        return self.dense(lattice).values

    def cropped(self, box: Floats) -> "DenseGrid":
        """A part that holds all that `sample` reads in a `box` (2, 3)."""
        index = np.floor((box - self.shift) / self.voxel).astype(np.int64) - self.first + [[0], [1]]
        low, high = index.clip(0, np.subtract(self.shape, 1))
        values = np.ascontiguousarray(self.values[*map(slice, low, high + 1)])
        return replace(self, first=self.first + low, values=values)

    def padded(self, margin: int) -> "DenseGrid":
        """With `margin` zeros on every side."""
        return self.dense(self.lattice.padded(margin))

    def coarser(self, factor: int) -> "DenseGrid":
        """The means over cubes of `factor` voxels, with zeros beyond the grid."""
        whole, voxel = self.dense(self.lattice.widened(factor)), self.voxel * factor
        means = pooled(whole.values, factor, 3) / np.float32(factor**3)
        return DenseGrid(voxel, whole.first // factor, means, self.shift + (voxel - self.voxel) / 2)


def pooled(values: Floats, factor: int, dimensions: int | None = None) -> Floats:
    """Sum pooling: the sums of runs of `factor` along all axes, or the first `dimensions`."""
    for axis in range(dimensions or values.ndim):
        parts = [values[*[slice(None)] * axis, start::factor] for start in range(factor)]
        values = sum(parts[1:], parts[0])
    return values
