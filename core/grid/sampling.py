"""Reading a grid between its voxels. Points are (3, N), and values (N,) or (C, N).

Beyond its ends a dense grid goes on as it is there, and a sparse one has its background.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Floats, Ints, chunks
from .dense import DenseGrid
from .sparse import LEAF, Grid

_BATCH = 16384  # Points whose arrays stay in the processor's cache.
_TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])[..., None] / np.sqrt(3)


def trilinear(values: Floats, cells: Ints, shares: Floats) -> Floats:
    """Trilinear interpolation (N,) or (C, N) of contiguous `values` (X, Y, Z) or (C, X, Y, Z), at
    the float32 `shares` (3, N) of the way from the voxels `cells` (3, N) to the next ones.

    At random points in 96³ it takes 25 ns of CPU time, and `scipy.ndimage.map_coordinates` 180 ns.
    """
    if cells.shape[1] > _BATCH:
        batches = chunks(cells.shape[1], _BATCH)
        return np.hstack([trilinear(values, cells[:, some], shares[:, some]) for some in batches])
    flat, (rows, columns) = values.reshape(-1), values.shape[-2:]
    first = ((cells[0] * rows + cells[1]) * columns + cells[2]).astype(np.intp, copy=False)
    if values.ndim == 4:
        first = first + np.arange(0, flat.size, values[0].size)[:, None]

    def corner(i: int, j: int, k: int) -> Floats:
        return flat[((i * rows + j) * columns + k) % len(flat) :].take(first, mode="wrap")

    return _blended(corner, shares)


def _blended(corner: Callable[..., Floats], shares: Floats, *index: int) -> Floats:
    """Linear interpolation along one axis after another. It overwrites each `corner(i, j, k)`."""
    if len(index) == 3:
        return corner(*index)
    low, high = _blended(corner, shares, *index, 0), _blended(corner, shares, *index, 1)
    high -= low
    high *= shares[len(index)]
    high += low
    return high


def sample(grid: Grid, points: Floats) -> Floats:
    """Trilinear values at the points."""
    places = (points - grid.shift) / grid.voxel
    if isinstance(grid, DenseGrid) and not grid.channels:
        places = np.clip(places - grid.first[:, None], 0, np.array(grid.shape)[:, None] - 1)
        cells = places.astype(np.intp)
        return trilinear(grid.values, cells, (places - cells).astype(np.float32))
    whole = np.floor(places)
    values = grid.at(*outer(whole.astype(np.int64)[:, None] + np.arange(2)[:, None]))
    return _blended(lambda *index: values[index].T, (places - whole).astype(np.float32))


def nearest(grid: Grid, points: Floats) -> Floats:
    """The values of the voxels nearest to the points."""
    return grid.at(*np.rint((points - grid.shift) / grid.voxel).astype(np.int64)).T


def gradient(grid: Grid, points: Floats, span: float) -> Floats:
    """A scalar grid's gradient (3, N), from the corners of a tetrahedron `span` from each point."""
    a, b, c, d = (corner * sample(grid, points + span * corner) for corner in _TETRAHEDRON)
    return (a + b + c + d) * (0.75 / span)


def resample(
    grid: DenseGrid, axes: Sequence[Floats], widths: Floats | Sequence[float] = (0, 0, 0)
) -> Floats:
    """Trilinear values (X, Y, Z, ...) at every combination of three lists of coordinates. Along an
    axis whose width is more than a voxel, the tent filter has that radius, against aliasing."""
    tents = []
    for wanted, own, width in zip(axes, grid.axes(), widths, strict=True):
        gaps = wanted.clip(own[0], own[-1])[:, None] - own
        tent = np.maximum(1 - abs(gaps) / max(width, grid.voxel), 0)
        tents.append(tent / tent.sum(axis=1, keepdims=True) if width > grid.voxel else tent)
    return separable(grid.values, tents)


def resample_leaves(grid: Grid, voxel: float, origins: Ints) -> Floats:
    """A scalar grid's trilinear values (N, 8, 8, 8) in the leaves at `origins` (N, 3), on unshifted
    voxels that are no larger than its own."""
    places = (origins.T[..., None] + np.arange(LEAF)) * (voxel / grid.voxel)
    places -= grid.shift / grid.voxel
    starts = np.floor(places[..., 0]).astype(np.int64)
    window = np.arange(int(np.ceil((LEAF - 1) * voxel / grid.voxel)) + 2)
    offsets = (places - starts[..., None]).astype(np.float32)
    tents = np.maximum(1 - abs(offsets[:, :, None] - window.astype(np.float32)[:, None]), 0)
    values = grid.at(*outer(starts[:, None] + window[:, None]))
    values = np.ascontiguousarray(np.moveaxis(values, 3, 0))
    for tent in tents:
        values = values.reshape(len(tent), len(window), -1).transpose(0, 2, 1) @ tent
    return values.reshape(-1, LEAF, LEAF, LEAF)


def separable(values: Floats, matrices: Sequence[np.ndarray]) -> Floats:
    """`values` (X, Y, Z, ...) under a separable filter: a matrix (new, old) for each axis."""
    for matrix in matrices:
        values = np.tensordot(values, matrix.astype(np.float32), (0, 1))
    return np.moveaxis(values, (-3, -2, -1), (0, 1, 2))


def outer(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows (3, W, ...) as three arrays that broadcast to (W, W, W, ...)."""
    return rows[0][:, None, None], rows[1][None, :, None], rows[2][None, None]
