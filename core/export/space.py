"""A volume's grids in another program's axes, on a box that all frames share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..grid.dense import DenseGrid
from ..grid.lattice import Lattice
from ..grid.sparse import Grid, Grids


@dataclass(frozen=True)
class Axes:
    """New axis k runs along our axis `order[k]`, in the direction `signs[k]`."""

    order: tuple[int, ...]
    signs: tuple[int, ...]

    @classmethod
    def of(cls, text: str) -> "Axes":
        """The axes from our own that they run along, such as "x z -y"."""
        words = text.split()
        order = tuple("xyz".index(word[-1]) for word in words)
        return cls(order, tuple(-1 if word[0] == "-" else 1 for word in words))

    def vectors(self, vectors: Floats) -> Floats:
        """Positions or directions (..., 3) in the new axes."""
        return vectors[..., list(self.order)] * np.array(self.signs, vectors.dtype)

    def lengths(self, lengths: Floats | Ints | Sequence[float]) -> np.ndarray:
        """Three sizes or counts, in the new order."""
        return np.asarray(lengths)[list(self.order)]

    def array(self, values: Floats) -> Floats:
        """A view of `values` (X, Y, Z, ...) that is indexed along the new axes."""
        turned = values.transpose(*self.order, *range(3, values.ndim))
        return turned[tuple(slice(None, None, sign) for sign in self.signs)]


@dataclass(frozen=True, eq=False)
class Box:
    """`counts` (3,) cells of the size `steps` (3,), from the corner `low` (3,)."""

    low: Floats
    steps: Floats
    counts: Ints

    @classmethod
    def of(cls, grid: Grid) -> "Box":
        """A grid's own voxels."""
        lattice = grid.lattice
        low = np.array(lattice.origin) + grid.shift - grid.voxel / 2
        return cls(low, np.full(3, grid.voxel), np.array(lattice.shape))

    @classmethod
    def around(cls, boxes: Sequence["Box"]) -> "Box":
        """The least box with the first one's cells that holds them all."""
        low = np.min([box.low for box in boxes], axis=0)
        high = np.max([box.low + box.size for box in boxes], axis=0)
        return cls(low, boxes[0].steps, np.ceil((high - low) / boxes[0].steps - 1e-3).astype(int))

    @property
    def size(self) -> Floats:
        """(3,): the lengths of its sides."""
        return self.steps * self.counts

    @property
    def centre(self) -> Floats:
        """(3,)."""
        return self.low + self.size / 2

    def padded(self, counts: Ints) -> "Box":
        """The same cells, with more on all sides up to `counts`."""
        return Box(self.low - (counts - self.counts) // 2 * self.steps, self.steps, counts)

    def divided(self, counts: Ints) -> "Box":
        """The same space in other cells."""
        return Box(self.low, self.size / counts, counts)

    def cut(self, start: Ints, end: Ints) -> "Box":
        """The cells from index `start` up to `end`."""
        return Box(self.low + start * self.steps, self.steps, end - start)

    def cells_under(self, other: "Box", margin: int = 0) -> tuple[Ints, Ints]:
        """The `start` and `end` of the cells that another box touches, and `margin` more."""
        start = np.floor((other.low - self.low) / self.steps + 1e-3).astype(int) - margin
        end = np.ceil((other.low + other.size - self.low) / self.steps - 1e-3).astype(int) + margin
        return start.clip(0, self.counts - 1), end.clip(1, self.counts)


@dataclass(frozen=True)
class Shading:
    """How a material turns density d into extinction: `extinction` ramp(d)^`contrast` for each
    unit of length. Light meets the share `shadow` of that on its way in."""

    extinction: float
    softness: float = 1.0
    contrast: float = 1.0
    shadow: float = 1.0

    def shaped(self, density: Floats) -> Floats:
        """The extinction's share, from 0 to 1."""
        low, high = 0.3 - 0.3 * self.softness, 0.38 + 0.62 * self.softness
        ramp = density - low
        ramp *= 1 / (high - low)
        ramp.clip(0, 1, out=ramp)
        return ramp if self.contrast == 1 else ramp**self.contrast


def tent_weights(places: Floats, count: int, width: float) -> Floats:
    """(len(places), count): how much each of `count` cells adds at `places`, given as indices.
    It interpolates linearly, and averages over `width` cells where that is more than one."""
    width = max(width, 1.0)
    reach = int(width) + 1
    first = min(int(places.min()), 0) - reach
    cells = np.arange(first, max(int(places.max()) + 1, count) + reach)
    weights = (1 - abs(cells - places[:, None]) / width).clip(0)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights[:, -first : count - first].astype(np.float32)


def sampled(grid: Grid, box: Box) -> Floats:
    """A grid's values (*box.counts, ...) in the box's cells. Its own voxels come out
    exactly, and may then be the grid's own array."""
    own = Box.of(grid)
    starts, widths = (box.low + box.steps / 2 - grid.shift) / grid.voxel, box.steps / grid.voxel
    if np.allclose(widths, 1, 1e-6, 0) and np.allclose(starts, starts.round(), 0, 1e-3):
        origin = tuple(starts.round() * grid.voxel)
        return grid.to_array(Lattice(origin, grid.voxel, tuple(box.counts.tolist())))
    start, end = own.cells_under(box, int(widths.max()) + 1)
    first = grid.lattice.first + start
    values = grid.to_array(Lattice(tuple(first * grid.voxel), grid.voxel, tuple(end - start)))
    values = np.moveaxis(values, (0, 1, 2), (-3, -2, -1))
    for axis in range(3):
        places = starts[axis] - first[axis] + widths[axis] * np.arange(box.counts[axis])
        weights = tent_weights(places, values.shape[-3], widths[axis])
        values = np.tensordot(values, weights, (-3, 1))
    return np.moveaxis(values, (-3, -2, -1), (0, 1, 2))


def sampled_in(grids: Grids, name: str, box: Box) -> Floats:
    """`sampled` for any grid of a volume. One on the density's lattice is averaged by mass, so
    that empty voxels do not darken a colour."""
    grid, density = grids[name], grids["density"]
    same = (grid.voxel, grid.shift) == (density.voxel, density.shift)
    if name == "density" or not same or np.allclose(box.steps, grid.voxel, 1e-6, 0):
        return sampled(grid, box)
    shape = (..., None) if grid.channels else ...
    whole = DenseGrid.on(grid.lattice, grid.to_array() * density.to_array(grid.lattice)[shape])
    mass = sampled(density, box).clip(1e-12)
    return sampled(replace(whole, shift=grid.shift), box) / mass[shape]
