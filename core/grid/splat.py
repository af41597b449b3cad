"""Writing points and balls into a grid, in place. What falls where it stores no voxel is lost."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..jobs.progress import SILENT, Progress
from .dense import DenseGrid
from .sampling import outer
from .sparse import Grid

_BATCH = 150_000  # Voxels of balls that stay in the processor's cache.
_QUICK_AT = np.lib.NumpyVersion(np.__version__) >= "1.25.0"  # Before, `add.at` is 30 times slower.


def add_points(grid: Grid, places: Floats, values: Floats) -> None:
    """Trilinear splatting: share `values` (N,) among the eight voxels of a scalar grid about each
    of the `places` (3, N), which are in voxel indices."""
    whole = np.floor(places)
    # With any other type than the grid's, `add.at` is thirty times slower.
    shares, values = (a.astype(np.float32, copy=False) for a in (places - whole, values))
    corners = [values]
    for share in shares[::-1]:
        highs = [part * share for part in corners]
        corners = [part - high for part, high in zip(corners, highs, strict=True)] + highs
    cells, flat = whole.astype(np.int32), grid.values.reshape(-1)
    if isinstance(grid, DenseGrid) and _are_inside(cells, grid):
        # The corners lie at fixed offsets, so one address serves all eight.
        (_, rows, columns), (x, y, z) = grid.shape, cells - grid.first.astype(np.int32)[:, None]
        first = (x * rows + y).astype(np.intp) * columns + z
        for corner, part in enumerate(corners):
            offset = ((corner >> 2) * rows + (corner >> 1 & 1)) * columns + (corner & 1)
            _add_at(flat[offset:], first, part)
    else:
        addresses = grid.addresses(*outer(cells[:, None] + np.arange(2)[:, None])).reshape(8, -1)
        _add_at(flat, addresses[addresses >= 0], np.array(corners)[addresses >= 0])


def _are_inside(cells: Ints, grid: DenseGrid) -> bool:
    if not cells.size:
        return False
    low, high = cells.min(axis=1) - grid.first, cells.max(axis=1) - grid.first
    return bool((low >= 0).all() and (high + 1 < grid.shape).all())


def _add_at(flat: Floats, addresses: Ints, values: Floats) -> None:
    if _QUICK_AT:
        np.add.at(flat, addresses, values)
    else:
        distinct, inverse = np.unique(addresses, return_inverse=True)
        flat[distinct] += np.bincount(inverse, values)


def add_balls(
    grid: Grid, centres: Floats, radii: Floats, margin: float, progress: Progress = SILENT
) -> None:
    """Unite a signed distance, positive inside, with balls at `centres` (3, N): each voxel becomes
    the maximum of itself and r - |p - c|. That is exact up to `margin` outside each ball."""
    flat = grid.values.reshape(-1)
    if not flat.size:
        return
    for indices, squares, chosen in _stencils(centres - grid.shift, radii + margin, grid.voxel):
        progress()
        depths = radii[chosen].astype(np.float32) - np.sqrt(squares, out=squares)
        addresses = grid.addresses(*indices).reshape(-1)
        if addresses.min() < 0:
            lost = np.flatnonzero(addresses < 0)
            addresses[lost], depths.reshape(-1)[lost] = 0, -np.inf
        np.maximum.at(flat, addresses, depths.reshape(-1))


def _stencils(
    centres: Floats, reaches: Floats, voxel: float
) -> Iterator[tuple[tuple[Ints, ...], Floats, Ints]]:
    """For batches of n balls of like size: the indices of the voxels in their boxes, those voxels'
    squared distances (W, W, W, n) from the centres, and which balls they are."""
    widths = np.ceil(2 * reaches / voxel).astype(np.intp)
    for width in np.unique(widths).tolist():
        alike, batch = np.flatnonzero(widths == width), max(1, _BATCH // width**3)
        batch = 1 if batch < width else batch  # numpy is quick only along a long last axis.
        for start in range(0, len(alike), batch):
            chosen = alike[start : start + batch]
            places = centres[:, None, chosen] / voxel
            rows = np.ceil(places - width / 2).astype(np.int64) + np.arange(width)[:, None]
            x, y, z = outer(np.square((rows - places) * voxel).astype(np.float32))
            yield outer(rows), x + y + z, chosen
