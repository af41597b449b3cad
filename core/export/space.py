"""A volume's grids in another program's axes, on a box that all frames share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..grid.dense import DenseGrid
from ..grid.lattice import Lattice
from ..grid.sampling import resample
from ..grid.sparse import Grid, Grids


@dataclass(frozen=True)
class Axes:
    """A signed permutation of the axes: new axis k is `signs[k]` times our axis `order[k]`."""

    order: tuple[int, ...]
    signs: tuple[int, ...]

    @classmethod
    def of(cls, text: str) -> "Axes":
        """Parse the new axes, named by ours, such as "x z -y"."""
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
        """(3,): the point in its middle."""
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


def sampled(grid: Grid, box: Box) -> Floats:
    """A grid's values (*box.counts, ...) in the box's cells, with zeros beyond the grid. Its own
    voxels come out exactly, and may then be the grid's own array."""
    centres = box.low + box.steps * np.array([[0.5] * 3, box.counts - 0.5])
    ends, widths = (centres - grid.shift) / grid.voxel, box.steps / grid.voxel
    index = ends.round().astype(np.int64) + [[0], [1]]
    if np.allclose(widths, 1, 1e-6, 0) and np.allclose(ends[0], index[0], 0, 1e-3):
        return grid.to_array(Lattice.between(index[0], index[0] + box.counts, grid.voxel))
    reach = int(widths.max()) + 1
    low, high = (index + [[-reach], [reach]]).clip(*grid.lattice.padded(2 * reach).ends)
    axes = [np.linspace(*ticks) for ticks in zip(*centres, box.counts, strict=True)]
    part = grid.dense(Lattice.between(low, np.maximum(high, low + 1), grid.voxel))
    return resample(part, axes, box.steps)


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
