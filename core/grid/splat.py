"""Writing points and balls into a grid, in place. What falls where it stores no voxel is lost."""

import numpy as np

from ..arrays import Floats, Ints, chunks
from ..jobs.progress import SILENT, Progress
from .bins import Bins
from .dense import DenseGrid
from .sampling import outer
from .sparse import LEAF, Grid, SparseGrid, leaves_in

_BATCH = 120_000  # Voxels of balls that stay in the processor's cache.
_WIDE = 20  # From this width in voxels on, a ball is quicker alone, as a slice.
_BLOCK = 128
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
    if isinstance(grid, SparseGrid):  # Through dense blocks, where addresses need no look-up.
        bins = Bins.of(grid.origins.T, grid.origins.T + (LEAF - 1), _BLOCK)
        for own, box in zip(bins.groups(), bins.lattices(grid.voxel, LEAF), strict=True):
            block = DenseGrid(
                grid.voxel, box.ends[0], np.full(box.shape, -np.inf, "f4"), grid.shift
            )
            add_balls(block, centres, radii, margin, progress)
            grid.values[own] = np.maximum(grid.values[own], leaves_in(block, grid.origins[own]))
        return
    places = (centres - grid.shift) / grid.voxel - grid.first[:, None]
    widths = np.ceil(2 * (radii + margin) / grid.voxel).astype(np.intp)
    starts, shape = np.ceil(places - widths / 2).astype(np.intp), np.array(grid.shape)[:, None]
    widths[((starts >= shape) | (starts + widths <= 0)).any(axis=0)] = 0
    for width in np.unique(widths[widths > 0]).tolist():
        alike = np.flatnonzero(widths == width)
        for some in chunks(len(alike), _BATCH // width**3 if width < _WIDE else 1):
            progress()
            # The voxels (3, W, n) of each ball's box, and their squared distances along each axis.
            rows = starts[:, None, alike[some]] + np.arange(width)[:, None]
            squares = np.square((rows - places[:, None, alike[some]]) * grid.voxel).astype("f4")
            held = np.minimum(np.maximum(rows, 0), shape[..., None] - 1)
            squares[held != rows] = np.inf
            x, y, z = outer(squares)
            depths = radii[alike[some]].astype(np.float32) - np.sqrt(x + y + z)
            if width < _WIDE:
                i, j, k = outer(held)
                addresses = (i * grid.shape[1] + j) * grid.shape[2] + k
                np.maximum.at(grid.values.reshape(-1), addresses.reshape(-1), depths.reshape(-1))
            else:
                first, end = held[:, 0, 0], held[:, -1, 0] + 1
                part, corner = grid.values[*map(slice, first, end)], rows[:, 0, 0]
                np.maximum(part, depths[*map(slice, first - corner, end - corner), 0], out=part)
