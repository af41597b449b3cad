"""Signed distances, positive inside: a distance transform, and narrow bands about a surface."""

import numpy as np

from ..arrays import Bools, Floats, chunks
from .lattice import Lattice
from .sampling import resample_leaves
from .sparse import LEAF, Grid, SparseGrid

_STIFFNESS = 5.0
_FAR = 0.25  # What a narrow band holds away from its surface.


def distance_to(gaps: Floats, voxel: float, reach: float) -> Floats:
    """The distance, up to `reach`, to where `gaps` (X, Y, Z) is zero.

    A gap is a voxel's own distance from the set, or infinite if unknown. The result is the root of
    min over q of |p − q|² + (5 gap(q))². Unlike a mask's distance, it is smooth in the set.
    """
    squares = np.minimum(np.square(gaps * np.float32(_STIFFNESS)), np.float32(reach**2))
    for _ in range(3):
        before = np.ascontiguousarray(np.moveaxis(squares, 0, 2))
        squares = before.copy()
        for shift in range(1, min(int(reach / voxel) + 1, len(before))):
            moved = before + np.float32((shift * voxel) ** 2)
            np.minimum(squares[shift:], moved[:-shift], out=squares[shift:])
            np.minimum(squares[:-shift], moved[shift:], out=squares[:-shift])
    return np.sqrt(squares)


def is_near(grid: Grid, distance: float) -> Bools:
    """Which stored voxels lie within `distance` of the surface."""
    return (grid.values < distance) & (grid.values > -distance)


def near_surface(grid: Grid, distance: float) -> Floats:
    """The centres (3, N) of the voxels that are `is_near`."""
    return grid.centres(np.flatnonzero(is_near(grid, distance)))


def narrow_band(grid: Grid, lattice: Lattice, wanted: Floats) -> SparseGrid:
    """A signed distance resampled on a finer `lattice` of whole leaves, only in those that hold
    its surface or one of the `wanted` points (3, N). The leaves inside it become tiles."""
    voxel, (first, end) = lattice.voxel, lattice.ends // LEAF
    grid = grid.cropped(lattice.ends * voxel + [[-voxel], [0]])
    ends = [
        np.rint((np.arange(low, high + 1) * LEAF - 0.5) * voxel / grid.voxel).astype(np.int64)
        for low, high in zip(first, end, strict=True)
    ]
    corners = grid.at(*np.ix_(*ends))
    # The surface may only clip a leaf's corner, with none of the grid's own voxels inside.
    kept = abs(corners) < 0.8 * grid.voxel + 1.6 * voxel
    kept = kept[1:] | kept[:-1]
    kept = kept[:, 1:] | kept[:, :-1]
    kept = np.pad(kept[..., 1:] | kept[..., :-1], 1)  # The rim takes the points outside.
    for points in (near_surface(grid, 0.6 * grid.voxel + 1.6 * voxel), wanted):
        index = np.floor(points * (1 / (voxel * LEAF)) + (0.5 / LEAF + 1 - first)[:, None])
        kept.reshape(-1)[np.ravel_multi_index(tuple(index.astype(np.intp)), kept.shape, "clip")] = 1
    kept = kept[1:-1, 1:-1, 1:-1]
    origins, tiles = (
        (np.argwhere(which) + first) * LEAF for which in (kept, ~kept & (corners[1:, 1:, 1:] > 0))
    )
    values = np.empty((len(origins), LEAF, LEAF, LEAF), np.float32)
    for some in chunks(len(origins), 512) if len(origins) else ():
        values[some] = resample_leaves(grid, voxel, origins[some])
    return SparseGrid(voxel, origins, values, tiles, background=-_FAR, fill=_FAR)
