"""The sparse grid: OpenVDB's leaves of 8³ voxels, stored only where the values vary."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints, as_items, chunks
from .bins import Bins, unique_rows
from .dense import NOWHERE, DenseGrid
from .halves import to_single
from .lattice import Lattice

LEAF = 8
CUBE = 2 * LEAF  # Filters that read a rim work on cubes of eight leaves, where it costs less.
_TILE = 2 * NOWHERE  # The address of a tile's voxels.
_MOST_TABLE = 2**24  # A box of more leaves is searched, not tabulated.
_BATCH = 256  # Leaves that stay in the processor's cache.


@dataclass(frozen=True, eq=False)
class SparseGrid:
    """Leaves with `values` (N, 8, 8, 8) or (N, 8, 8, 8, C), whose first voxels have the indices
    `origins` (N, 3), all multiples of 8. Voxel i is centred on `voxel * i + shift`.

    The leaves at `tiles` (M, 3) hold `fill` throughout, and all other voxels the `background`.
    `values` is float32 or float16; every method gives float32. `extent` is the box that the grid
    was computed in, if there is one.
    """

    voxel: float
    origins: Ints
    values: Floats
    tiles: Ints = field(default_factory=lambda: np.empty((0, 3), np.int64))
    shift: float = 0.0
    extent: Lattice | None = None
    background: float = 0.0
    fill: float = 1.0

    @classmethod
    def of(cls, grid: "Grid") -> "SparseGrid":
        """A grid's leaves that are not all zero."""
        if isinstance(grid, SparseGrid):
            return grid
        grid = grid.dense(grid.lattice.widened(LEAF))
        x, y, z = np.floor_divide(grid.shape, LEAF)
        words = np.ascontiguousarray(grid.values != 0).reshape(x, LEAF, y, LEAF, z, -1)
        used = np.bitwise_or.reduce(words.view(np.uint64), axis=1).any(axis=2).any(axis=3)
        origins = np.argwhere(used) * LEAF + grid.first
        return cls(grid.voxel, origins, leaves_in(grid, origins), shift=grid.shift)

    @property
    def channels(self) -> tuple[int, ...]:
        """The shape of one voxel's value: () or (C,)."""
        return self.values.shape[4:]

    @property
    def lattice(self) -> Lattice:
        """Its `extent`, or else the least box that holds every leaf and tile."""
        return self.extent or Lattice.between(self._bounds[0], self._bounds[1], self.voxel)

    @cached_property
    def _bounds(self) -> Ints:
        origins = np.r_[self.origins, self.tiles].T.astype(np.int64, order="C")
        if not origins.size:
            return np.array([[0] * 3, [1] * 3])
        return np.array([origins.min(axis=1), origins.max(axis=1) + LEAF])

    def _keys(self, *indices: Ints) -> Ints:
        """The flat index of each voxel's leaf, in the bounds with a rim of one empty leaf."""
        keys = np.zeros((), np.int64)
        for index, low, end in zip(indices, *(self._bounds >> 3), strict=True):
            keys = keys * (end - low + 2) + np.minimum(
                np.maximum((index >> 3) - (low - 1), 0), end - low + 1
            )
        return keys

    @cached_property
    def _table(self) -> tuple[Ints | None, Ints]:
        """Ascending keys and their leaves' addresses, or None and an address for every key."""
        keys = self._keys(*np.r_[self.origins, self.tiles].T)
        starts = np.arange(len(keys), dtype=np.int64) * LEAF**3
        starts[len(self.origins) :] = _TILE
        size = int(self._keys(*self._bounds[1] + LEAF)) + 1
        if size > _MOST_TABLE:
            order = np.argsort(keys)
            return np.append(keys[order], size), np.append(starts[order], NOWHERE)
        table = np.full(size, NOWHERE, np.int64)
        table[keys] = starts
        return None, table

    def addresses(self, x: Ints, y: Ints, z: Ints) -> Ints:
        """Where the voxels (x, y, z), which broadcast, are among the flat `values`. Negative in
        tiles and in the background."""
        (known, starts), keys = self._table, self._keys(x, y, z)
        if known is None:
            found: np.ndarray = starts.take(keys, mode="wrap")
        else:
            places = known.searchsorted(keys)
            found = np.where(known.take(places) == keys, starts.take(places), NOWHERE)
        found += ((x & 7) << 6) + ((y & 7) << 3) + (z & 7)
        return found

    def at(self, x: Ints, y: Ints, z: Ints) -> Floats:
        """The values at the indices (x, y, z), which broadcast."""
        addresses, flat = self.addresses(x, y, z), self.values.reshape(-1, *self.channels)
        flat = flat if len(flat) else np.zeros((1, *self.channels), np.float32)
        found = to_single(flat.take(addresses, axis=0, mode="clip"))
        found[addresses < 0], found[addresses < NOWHERE] = self.background, self.fill
        return found

    def centres(self, flat: Ints) -> Floats:
        """The centres (3, N) of the voxels with the `flat` indices (N,) in scalar `values`."""
        within = np.array([flat >> 6, flat >> 3, flat]) & 7
        return (self.origins.T.take(flat >> 9, axis=1) + within) * self.voxel + self.shift

    def where(self, leaves: Bools, tiles: Bools | slice = slice(None)) -> "SparseGrid":
        """Only the chosen leaves and tiles."""
        origins, values = self.origins[leaves], self.values[leaves]
        return replace(self, origins=origins, values=values, tiles=self.tiles[tiles])

    def cropped(self, box: Floats) -> "SparseGrid":
        """A part that holds all that `sample` reads in a `box` (2, 3)."""
        low, high = (box - self.shift) / self.voxel + [[-LEAF], [1]]

        def meets(origins: Ints) -> Bools:
            x, y, z = (
                (row > a) & (row <= b) for row, a, b in zip(origins.T, low, high, strict=True)
            )
            return x & y & z

        return self.where(meets(self.origins), meets(self.tiles))

    def untiled(self, chosen: Bools | None = None) -> "SparseGrid":
        """The same voxels, with all or the chosen tiles stored as leaves."""
        chosen = np.ones(len(self.tiles), bool) if chosen is None else chosen
        if not chosen.any():
            return self
        even = np.full((chosen.sum(), *self.values.shape[1:]), self.fill, self.values.dtype)
        origins, values = np.r_[self.origins, self.tiles[chosen]], np.r_[self.values, even]
        return replace(self, origins=origins, values=values, tiles=self.tiles[~chosen])

    def dense(self, lattice: Lattice | None = None) -> DenseGrid:
        """The voxels of a lattice with the same voxel size, by default `lattice`. The work follows
        that lattice's size, not the grid's."""
        lattice = lattice or self.lattice
        values = np.empty((*lattice.shape, *self.channels), np.float32)
        found = DenseGrid(self.voxel, lattice.ends[0], values, self.shift)
        first, end = lattice.widened(LEAF).ends
        x, y, z = (np.arange(*ends, LEAF) for ends in zip(first, end, strict=True))
        layer = np.empty((LEAF, len(y), LEAF, len(z), LEAF, *self.channels), np.float32)
        leaves = np.moveaxis(layer, (1, 3), (0, 1))
        for low, starts in zip(x, self.addresses(*np.ix_(x, y, z)), strict=True):
            layer.fill(self.background)
            leaves[starts < NOWHERE] = self.fill
            leaves[starts >= 0] = to_single(self.values[starts[starts >= 0] // LEAF**3])
            whole = layer.reshape(LEAF, len(y) * LEAF, len(z) * LEAF, *self.channels)
            slab = DenseGrid(self.voxel, np.array([low, *first[1:]]), whole)
            values[found.slices(slab.lattice)] = whole[slab.slices(lattice)]
        return found

    def to_array(self, lattice: Lattice | None = None) -> Floats:
        """The values of `dense`."""
        return self.dense(lattice).values

    def blocks(self, side: int, margin: int = 0) -> list[Lattice]:
        """Boxes of whole leaves that do not overlap, and hold all voxels within `margin` of a leaf
        or tile. Each lies in one cube of `side` voxels, a multiple of 8."""
        origins = np.r_[self.origins, self.tiles].T
        bins = Bins.of(origins - margin, origins + (LEAF - 1 + margin), side)
        return bins.lattices(self.voxel, LEAF)

    def coarser(self, factor: int) -> "SparseGrid":
        """The means over cubes of `factor` voxels, a power of two."""
        if factor > LEAF:
            return self.coarser(LEAF).coarser(factor // LEAF)
        side, width = LEAF // factor, int(np.prod(self.channels))
        along = np.repeat(np.eye(side, dtype=np.float32), factor, axis=0) / factor
        across = np.kron(np.kron(along, along), np.eye(width, dtype=np.float32))
        origins = np.r_[self.origins, self.tiles] // LEAF
        means = np.full((len(origins), side, across.shape[1]), self.fill, np.float32)
        for some in chunks(len(self.values), _BATCH):
            layers = along.T @ to_single(self.values[some]).reshape(-1, LEAF, len(across))
            np.matmul(layers, across, out=means[some][: len(layers)])
        parents, owners = unique_rows(origins // factor)
        values = np.full((len(parents), *[factor, side] * 3, width), self.background, np.float32)
        x, y, z = (origins % factor).T
        values[owners, x, :, y, :, z] = means.reshape(-1, side, side, side, width)
        values, voxel = values.reshape(-1, *self.values.shape[1:]), self.voxel * factor
        extent = self.extent
        if extent is not None:
            first, end = extent.widened(factor).ends // factor
            extent = Lattice.between(first, end, voxel)
        shift, tiles = self.shift + (voxel - self.voxel) / 2, self.tiles[:0]
        return SparseGrid(voxel, parents * LEAF, values, tiles, shift, extent, self.background)


Grid = DenseGrid | SparseGrid
Grids = dict[str, Grid]
"""A volume by the names in its file: always `density`, and perhaps `color` (linear RGB, not
multiplied by the density), `age`, `velocity` and `light`. Each may have its own voxel size."""


def joined(parts: Sequence[SparseGrid]) -> SparseGrid:
    """The union of at least one grid, all on the same voxels and with no leaf in common."""
    arrays = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("origins", "values", "tiles")
    }
    return replace(parts[0], **arrays)


def added(one: SparseGrid, other: SparseGrid) -> SparseGrid:
    """The sum of two grids on the same voxels, whose background is zero."""
    one, other = one.untiled(), other.untiled()
    origins, places = unique_rows(np.r_[one.origins, other.origins] // LEAF)
    values = np.zeros((len(origins), *one.values.shape[1:]), np.float32)
    values[places[: len(one.origins)]] = to_single(one.values)
    values[places[len(one.origins) :]] += to_single(other.values)
    return SparseGrid(one.voxel, origins * LEAF, values, shift=one.shift)


def leaves_in(grid: DenseGrid, origins: Ints) -> Floats:
    """The values (N, 8, 8, 8, ...) of the leaves at `origins` (N, 3), in a grid of whole leaves."""
    x, y, z = np.floor_divide(grid.shape, LEAF)
    rows = np.ascontiguousarray(grid.values, np.float32).reshape(x, LEAF, y, LEAF, z, -1)
    found = as_items(rows).transpose(0, 2, 4, 1, 3)[*((origins - grid.first) // LEAF).T]
    return (
        np.ascontiguousarray(found).view(np.float32).reshape(-1, LEAF, LEAF, LEAF, *grid.channels)
    )


def leaves_of(cubes: Ints) -> Ints:
    """The origins (8 N, 3) of the leaves in the cubes with the origins (N, 3)."""
    return (cubes[:, None] + LEAF * np.indices((2, 2, 2)).reshape(3, -1).T).reshape(-1, 3)


def store_cubes(leaves: Floats, cubes: Floats) -> None:
    """Copy `cubes` (N, 16, 16, 16) into contiguous `leaves` (8 N, 8, 8, 8), in that order."""
    rows = as_items(leaves).reshape(-1, 2, 2, 2, LEAF, LEAF).transpose(0, 1, 4, 2, 5, 3)
    rows[...] = as_items(cubes.reshape(-1, *[2, LEAF] * 3))
