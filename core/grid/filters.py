"""Filters: a 3-tap blur, a Gaussian, a maximum, and changing the resolution by two."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import cycle
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from ..jobs.progress import SILENT, Progress
from .dense import DenseGrid
from .sampling import separable
from .sparse import SparseGrid, joined

G = TypeVar("G", DenseGrid, SparseGrid)
_SLAB = 1 << 16  # Voxels that stay in the processor's cache.
_BLOCK = 128
_TRUNCATE = 4  # Deviations at which a Gaussian ends.


def blur(
    values: Floats, share: float = 0.25, closed: bool = False, progress: Progress = SILENT
) -> Floats:
    """Filter a 2D or 3D array in place by (share, 1 - 2 share, share) along each axis, and return
    it. Beyond it lie zeros or, if it is `closed`, its edge values, which keeps the sum.

    On 256³ voxels it takes 26 ms of CPU time, and `scipy.ndimage.correlate1d` 300 ms.
    """
    count, inner = max(_SLAB // values[0].size, 4), (slice(1, -1),) * (values.ndim - 1)
    slab = np.zeros((min(count, len(values)) + 2, *np.add(values.shape[1:], 2)), values.dtype)
    slab[-2, *inner] = values[0] * closed
    for start in progress.each(range(0, len(values), count)):
        own, ahead = values[start : start + count], values[start : start + count + 1]
        slab[0], slab[1 : len(ahead) + 1, *inner] = slab[-2], ahead
        slab[len(ahead) + 1 :] = slab[len(ahead)] if closed else 0
        for axis in range(1, values.ndim if closed else 1):
            turned = slab.swapaxes(axis, 0)
            turned[0], turned[-1] = turned[1], turned[-2]
        own[:] = blurred_interiors(slab[None], share)[0, : len(own)]
    return values


def blurred_interiors(blocks: Floats, share: float = 0.25) -> Floats:
    """`blur` for contiguous blocks (N, ...), less the rim of one voxel around each.

    A step along an axis is a shift of the flat array. What that mixes up lands in the rims.
    """
    flat, spares = blocks.reshape(-1), cycle(np.empty((2, blocks.size), blocks.dtype))
    for axis in range(1, blocks.ndim):
        shift, middle = math.prod(blocks.shape[axis + 1 :]), flat
        for _ in range(2):  # Two sums of neighbours are the filter (1, 2, 1).
            spare = next(spares)
            if share != 0.25 and flat is middle:
                middle = flat[shift:-shift] * blocks.dtype.type(1 / share - 4)
            flat = np.add(flat[:-shift], flat[shift:], out=spare[: len(flat) - shift])
        if share != 0.25:
            flat += middle
    flat *= blocks.dtype.type(share ** (blocks.ndim - 1))
    return spare.reshape(blocks.shape)[:, *(slice(-2),) * (blocks.ndim - 1)]


def gaussian(grid: G, deviation: float, closed: bool = False) -> G:
    """The grid under a Gaussian blur. A sparse one grows. A dense one keeps its voxels, and beyond
    it lie zeros or, if it is `closed`, its edge values.

    With a deviation of 4 voxels on 96³, its matrix products take 8 ms of CPU time, and
    `scipy.ndimage.gaussian_filter` 35 ms.
    """
    reach = gaussian_reach(deviation, grid.voxel)
    if isinstance(grid, SparseGrid):
        return blockwise(grid, lambda block: gaussian(block, deviation), reach)
    shifts = np.arange(-reach, reach + 1)
    bell = np.exp(-0.5 * (shifts * grid.voxel / deviation) ** 2)
    matrices = [np.zeros((count, count)) for count in grid.shape]
    for matrix in matrices:
        rows = np.arange(len(matrix))[:, None]
        columns = (rows + shifts).clip(0, len(matrix) - 1)
        np.add.at(
            matrix, (rows, columns), bell / bell.sum() * (closed | (columns == rows + shifts))
        )
    return grid.holding(separable(grid.values, matrices))


def gaussian_reach(deviation: float, voxel: float) -> int:
    """The radius of `gaussian`, in voxels."""
    return int(_TRUNCATE * deviation / voxel + 0.5)


def maximum(grid: G, reach: int) -> G:
    """Dilation: the greatest value within `reach` voxels of each along every axis.

    With a reach of 4 on 96³ it takes 12 ms of CPU time, and `scipy.ndimage.maximum_filter` 32 ms.
    """
    if isinstance(grid, SparseGrid):
        return blockwise(grid, lambda block: maximum(block, reach), reach)
    most = grid.values
    for _ in range(3):
        most = np.moveaxis(most, 0, 2).copy()
        for _ in range(reach):
            before = most.copy()
            np.maximum(most[1:], before[:-1], out=most[1:])
            np.maximum(most[:-1], before[1:], out=most[:-1])
    return replace(grid, values=most)


def blockwise(grid: SparseGrid, kernel: Callable[[DenseGrid], DenseGrid], reach: int) -> SparseGrid:
    """A filter for dense grids, which reads `reach` voxels each way and keeps zeros, applied to a
    sparse one a block at a time."""
    blocks, whole = grid.blocks(_BLOCK, reach), grid.lattice.padded(reach)
    if whole.count <= min(sum(box.padded(reach).count for box in blocks), 8 * _BLOCK**3):
        return SparseGrid.of(kernel(grid.dense(whole)))  # A compact grid is one block.
    parts = [SparseGrid.of(kernel(grid.dense(box.padded(reach))).dense(box)) for box in blocks]
    return joined(parts) if parts else grid


def decimated(grid: DenseGrid) -> DenseGrid:
    """The voxels whose indices are all even."""
    values = grid.values[*(slice(start % 2, None, 2) for start in grid.first)].copy()
    return DenseGrid(2 * grid.voxel, -(-grid.first // 2), values, grid.shift)


def upsampled(grid: DenseGrid) -> DenseGrid:
    """The grid with a linearly interpolated voxel between each two."""
    values = grid.values
    for axis in (2, 1, 0):
        shape = [2 * n - 1 if a == axis else n for a, n in enumerate(values.shape)]
        finer = np.empty(shape, np.float32)
        old, new = values.swapaxes(axis, 0), finer.swapaxes(axis, 0)
        new[::2] = old
        np.add(old[1:], old[:-1], out=new[1::2])
        new[1::2] *= 0.5
        values = finer
    return DenseGrid(grid.voxel / 2, 2 * grid.first, values, grid.shift)
