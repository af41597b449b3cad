"""Boxes of voxels."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError

_MARGIN = 2  # Empty voxels around a shape: one for its dither, one for the blur.


def voxel_size(low: Floats, high: Floats, resolution: int) -> float:
    """The voxel size at which a box and its margins are `resolution` voxels long."""
    longest, inner = float(np.subtract(high, low).max()), resolution - 2 * _MARGIN - 2
    if not 0 < longest < np.inf:
        raise InputError("The shape has no extent. Give it some length in one direction.")
    if inner < 1:
        raise InputError(f"Resolution {resolution} is too low. Use {2 * _MARGIN + 3} or more.")
    return longest / inner


@dataclass(frozen=True)
class Lattice:
    """A box of cubic voxels. The centre of voxel `index` is `origin + voxel * index`."""

    origin: tuple[float, ...]
    voxel: float
    shape: tuple[int, ...]

    @classmethod
    def around(cls, low: Floats, high: Floats, resolution: int) -> "Lattice":
        """Fit the box from `low` to `high` (D,) with `resolution` voxels on the longest side."""
        return cls.covering(low, high, voxel_size(low, high, resolution))

    @classmethod
    def covering(cls, low: Floats, high: Floats, voxel: float) -> "Lattice":
        """The box from `low` to `high` (D,) and an empty margin, cut from the endless lattice
        that has a voxel at the origin. All cuts of one voxel size line up."""
        low, high = np.asarray(low, float) / voxel, np.asarray(high, float) / voxel
        if not np.abs([low, high]).max() < 1e9:
            raise InputError("The shape is tiny for its distance from the root. Move them closer.")
        first = np.floor(low) - _MARGIN
        shape = np.ceil(high - low - 1e-6) + 2 * _MARGIN + 2
        return cls(tuple((first * voxel).tolist()), voxel, tuple(shape.astype(int).tolist()))

    @classmethod
    def between(cls, first: Ints, end: Ints, voxel: float) -> "Lattice":
        """The voxels of the endless lattice from the index `first` up to `end` (D,)."""
        return cls(tuple((first * voxel).tolist()), voxel, tuple((end - first).tolist()))

    @property
    def ends(self) -> Ints:
        """The arguments `first` and `end` (2, D) of `between`."""
        return np.array([self.first, np.add(self.first, self.shape)], np.int64)

    @property
    def first(self) -> tuple[int, ...]:
        """The index of the first voxel on the endless lattice."""
        return tuple(round(start / self.voxel) for start in self.origin)

    @property
    def centre(self) -> Floats:
        """The middle (3,) of the box. A 2D lattice lies at a height of zero."""
        return np.append(self.to_space(np.subtract(self.shape, 1) / 2), 0)[:3]

    @property
    def count(self) -> int:
        """The number of voxels."""
        return int(np.prod(self.shape, dtype=object))

    def widened(self, factor: int) -> "Lattice":
        """The least box around this one whose sides lie at multiples of `factor` voxels."""
        first, end = self.ends
        return Lattice.between(first // factor * factor, -(-end // factor) * factor, self.voxel)

    def padded(self, margin: int) -> "Lattice":
        """With `margin` more voxels on every side."""
        first, end = self.ends
        return Lattice.between(first - margin, end + margin, self.voxel)

    def blocks(self, side: int) -> list["Lattice"]:
        """The pieces into which the planes at multiples of `side` voxels cut the box."""
        (first, end), (low, high) = self.ends, self.widened(side).ends // side
        corners = (np.array(list(np.ndindex(*high - low))) + low) * side
        return [
            Lattice.between(np.maximum(corner, first), np.minimum(corner + side, end), self.voxel)
            for corner in corners
        ]

    def to_index(self, points: Floats) -> Floats:
        """Positions (..., D) in voxel units, where centres are whole numbers."""
        return (points - np.array(self.origin)) / self.voxel

    def to_space(self, indices: Floats) -> Floats:
        """The inverse of `to_index`."""
        return np.array(self.origin) + self.voxel * indices
