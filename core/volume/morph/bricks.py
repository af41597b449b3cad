"""A voxel set as nested cubes, so that a search can pass over whole cubes.

The grid is cut into tiles, and each tile is ordered along the Z-order curve. Every cube is then a
run of that order, and the smallest, a brick of 4^3 voxels, is one word of bits.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints
from .bits import members

LEVELS = 3  # How often a brick doubles to make a tile.
_TILE = 4 << LEVELS
_BITS = np.arange(LEVELS + 2, dtype=np.int64)
_SPREAD = (np.c_[:_TILE] >> _BITS & 1) @ 8**_BITS  # Each number with two zeros between its bits.
_PLACES = np.empty((3, _TILE**3), np.int16)  # The position of each place in a tile's order.
_PLACES[:, (4 * _SPREAD[:, None, None] + 2 * _SPREAD[:, None] + _SPREAD).reshape(-1)] = np.indices(
    (_TILE,) * 3
).reshape(3, -1)
# For each axis, a brick's bits below 1, 2 and 3, and those from there up.
_BELOW = np.packbits(_PLACES[:, None, :64] < np.c_[1:4], axis=2, bitorder="little").view("<u8")
_ABOVE = ~_BELOW


@dataclass(frozen=True, eq=False)
class Runs:
    """N runs of some list, by their `starts` and their `counts`, none of which is zero."""

    starts: Ints
    counts: Ints

    @classmethod
    def of(cls, counts: Ints) -> "Runs":
        """Runs that follow one another."""
        return cls(np.cumsum(counts) - counts, counts)

    @classmethod
    def equal(cls, keys: Ints) -> "Runs":
        """The runs of equal keys."""
        ends = np.append(np.flatnonzero(keys[1:] != keys[:-1]) + 1, len(keys))
        starts = np.append(0, ends[:-1])
        return cls(starts, ends - starts)

    def __getitem__(self, chosen: Ints | slice) -> "Runs":
        return Runs(self.starts[chosen], self.counts[chosen])

    def repeated(self, times: Ints) -> "Runs":
        """Each run so many times."""
        return Runs(self.starts.repeat(times), self.counts.repeat(times))

    def places(self) -> Ints:
        """The places in the list of all the runs' items."""
        places = (self.starts + self.counts - np.cumsum(self.counts)).repeat(self.counts)
        places += np.arange(len(places))
        return places


@dataclass(frozen=True, eq=False)
class Cubes:
    """N cubes of one size, by their ascending `codes`. `bounds` (9, N) holds the least and the
    greatest position of a cube's voxels, and that of one of them. Its `parts` are smaller cubes,
    of which a brick has none."""

    codes: Ints
    bounds: Ints
    parts: Runs = Runs(np.empty(0, int), np.empty(0, int))

    def doubled(self) -> "Cubes":
        """The cubes of these cubes."""
        parts = Runs.equal(codes := self.codes >> 3)
        low = np.minimum.reduceat(self.bounds[:3], parts.starts, 1)
        high = np.maximum.reduceat(self.bounds[3:6], parts.starts, 1)
        one = self.bounds[6:].take(parts.starts + parts.counts // 2, 1)
        return Cubes(codes.take(parts.starts), np.concatenate([low, high, one]), parts)


@dataclass(frozen=True, eq=False)
class Bricks:
    """The bricks that hold any of a set: their `cubes`, and for each the `bits` of its voxels and
    its first position, in `corners` (3, N)."""

    cubes: Cubes
    bits: NDArray[np.uint64]
    corners: Ints

    def __getitem__(self, some: slice) -> "Bricks":
        cubes = Cubes(self.cubes.codes[some], self.cubes.bounds[:, some])
        return Bricks(cubes, self.bits[some], self.corners[:, some])

    def levels(self) -> list[Cubes]:
        """The bricks, and ever larger cubes up to tiles."""
        found = [self.cubes]
        for _ in range(LEVELS):
            found.append(found[-1].doubled())
        return found

    def voxels(self, chosen: Ints) -> tuple[Ints, Runs]:
        """The positions (3, V) of the chosen bricks' voxels, and each brick's run of them."""
        places = members(self.bits.take(chosen, mode="wrap").view(np.uint8))
        runs = Runs.equal(places >> 6)
        points = _PLACES[:, :64].take(places & 63, 1, mode="wrap")
        points += self.corners.take(chosen, 1, mode="wrap").repeat(runs.counts, 1)
        return points, runs


class Tiling:
    """Makes the bricks of sets on a 3D grid of one shape."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        tiles = [-(-side // _TILE) for side in shape]
        self._corners = np.indices(tiles, np.int16).reshape(3, -1) * np.int16(_TILE)
        steps = np.array([tiles[1] * tiles[2], tiles[2], 1], np.int64) * _TILE**3
        x, y, z = (
            np.arange(side, dtype=np.int64) // _TILE * step + np.resize(_SPREAD, side) * turn
            for side, step, turn in zip(shape, steps, (4, 2, 1), strict=True)
        )
        self._rows, self._columns = (x[:, None] + y).reshape(-1), z

    def bricks(self, voxels: Ints) -> Bricks:
        """The bricks of distinct flat `voxels`."""
        rows = voxels // len(self._columns)
        codes = self._columns.take(voxels - rows * len(self._columns), mode="wrap")
        codes += self._rows.take(rows, mode="wrap")
        owners, places = codes >> 6, (codes & 63).view(np.uint64)
        words = np.zeros(self._corners.shape[1] * _TILE**3 // 64, "<u8")
        np.add.at(words, owners, np.uint64(1) << places)
        ones = np.empty(len(words), np.uint8)
        ones[owners] = places.astype(np.uint8)
        codes = np.flatnonzero(words != 0)
        bits, corners = words.take(codes), self._corners.take(codes >> 3 * LEVELS, 1)
        corners += _PLACES.take(codes << 6 & _TILE**3 - 1, 1)
        low = corners + ((_BELOW & bits) == 0).sum(axis=1, dtype=np.int16)
        high = corners + ((_ABOVE & bits) != 0).sum(axis=1, dtype=np.int16)
        one = corners + _PLACES.take(ones.take(codes), 1)
        return Bricks(Cubes(codes, np.concatenate([low, high, one])), bits, corners)
