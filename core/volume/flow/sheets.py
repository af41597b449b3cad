"""Drawing smooth sheets on a canvas, with evenly spaced points that leave no grain."""

from functools import lru_cache

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...jobs.progress import SILENT, Progress
from .canvas import Canvas, level_shares

_GAP = 1.1  # The widest gap between points, in voxels. The canvas's blur hides it.
_COUNTS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 19, 24, 32, 48, 64, 96, 128])
LONGEST = _GAP * _COUNTS[-1] / 4  # The side of a patch, in voxels, that a level can always fill.
_BATCH = 16384
_FAINTEST = 4e-4  # A ribbon with less mass for a square voxel is left out.


def _count_ranks(lengths: Floats) -> Ints:
    """For each length in voxels, the place in `_COUNTS` of enough points to fill it."""
    needed = np.minimum(np.ceil(lengths / _GAP), _COUNTS[-1]).astype(np.intp)
    return np.searchsorted(_COUNTS, np.arange(_COUNTS[-1] + 1)).astype(np.int16)[needed]


def _groups(ranks: Ints) -> list[tuple[int, Ints]]:
    """Each rank that occurs, and where."""
    order, counts = np.argsort(ranks, kind="stable"), np.bincount(ranks)
    ends = np.cumsum(counts)
    return [(r, order[ends[r] - counts[r] : ends[r]]) for r in np.flatnonzero(counts).tolist()]


@lru_cache(maxsize=512)
def _patch_basis(rows: int, columns: int) -> Floats:
    """The weights (16, rows * columns) of a cubic B-spline patch at the centres of its parts."""

    def along(count: int) -> Floats:
        t = (np.arange(count) + 0.5) / count
        s = 1 - t
        return np.array([s**3, 4 - 3 * t * t * (1 + s), 4 - 3 * s * s * (1 + t), t**3]) / 6

    return np.kron(along(rows), along(columns)).astype(np.float32)


@lru_cache(maxsize=32)
def _triangle_basis(count: int) -> Floats:
    """The corners' shares (3, count²) in the centres of a triangle's equal parts."""
    i, j = np.indices((count, count)).reshape(2, -1)
    upright = i + j < count
    u, v = (np.where(upright, k + 1 / 3, count - k - 1 / 3) / count for k in (i, j))
    return np.array([1 - u - v, u, v], np.float32)


def _draw(
    canvas: Canvas, level: int, nodes: Floats, controls: Ints, basis: Floats, gains: Floats | float
) -> None:
    """Add the points `basis` (K, M) of the pieces whose `controls` (P, K) index `nodes` (4, N)."""
    values = nodes.take(controls, axis=1).reshape(-1, len(basis)) @ basis
    values = values.reshape(4, len(controls), -1)
    values[3] *= gains
    canvas.add(level, values[:3].reshape(3, -1), values[3].reshape(1, -1))


def side_lengths(points: Floats, joined: Bools) -> tuple[Floats, Floats]:
    """The distance (R, S) from each node of a net (3, R, S) to the next row and the next column.
    It is 0 where there is none, or `joined` (S,) says that a column ends its ribbon."""
    down, across = np.zeros((2, *points.shape[1:]), np.float32)
    down[:-1] = np.sqrt(np.square(np.diff(points, axis=1)).sum(axis=0))
    across[:, :-1] = np.sqrt(np.square(np.diff(points, axis=2)).sum(axis=0))
    return down, across * joined


def draw_ribbons(
    canvas: Canvas,
    points: Floats,
    masses: Floats,
    levels: Floats,
    joined: Bools,
    progress: Progress = SILENT,
) -> None:
    """Draw the B-spline surfaces of a net of `points` (3, R, S), whose nodes have `masses` and
    `levels` (R, S). Only nodes three or more from a ribbon's border are drawn in full."""
    rows, columns = masses.shape
    if min(rows, columns) < 4:
        return
    down, across = side_lengths(points, joined)
    least = _FAINTEST * down * across
    down = np.maximum(down[1:-2, 1:-2], down[1:-2, 2:-1])
    across = np.maximum(across[1:-2, 1:-2], across[2:-1, 1:-2])
    whole = joined[:-3] & joined[1:-2] & joined[2:-1]
    offsets = (np.arange(4)[:, None] * columns + np.arange(4)).ravel()
    nodes = np.concatenate([points, masses[None]]).reshape(4, -1)
    for level, shares in level_shares(levels):
        nodes[3] = (masses * shares).ravel()
        held = nodes[3].reshape(rows, columns) > least
        held = held[1:-2] | held[2:-1]  # The outer nodes of a patch count for under a tenth.
        row, column = np.nonzero((held[:, 1:-2] | held[:, 2:-1]) & whole)
        ranks = [_count_ranks(side[row, column] * 0.5**level) for side in (down, across)]
        firsts = row * columns + column
        for rank, members in _groups(ranks[0] * len(_COUNTS) + ranks[1]):
            basis = _patch_basis(*_COUNTS[list(divmod(rank, len(_COUNTS)))].tolist())
            batch = max(1, _BATCH // max(basis.shape[1], 4))
            for start in range(0, len(members), batch):
                controls = firsts[members[start : start + batch], None] + offsets
                _draw(canvas, level, nodes, controls, basis, 1 / basis.shape[1])
            progress()


def draw_triangles(
    canvas: Canvas,
    points: Floats,
    triangles: Ints,
    areas: Floats,
    loads: Floats,
    levels: Floats,
    progress: Progress = SILENT,
) -> None:
    """Draw `triangles` (T, 3) of `points` (3, V). A triangle's mass is its `areas` (T,) times the
    mean of its corners' `loads` (V,), and corners have their own `levels` (V,)."""
    corners = points.take(triangles.T, axis=1)
    longest = np.sqrt(np.square(corners - np.roll(corners, 1, axis=1)).sum(axis=0).max(axis=0))
    nodes = np.concatenate([points, loads[None]])
    for level, shares in level_shares(levels):
        nodes[3] = loads * shares
        used = np.flatnonzero(nodes[3].take(triangles.T).max(axis=0) > 0)
        for rank, members in _groups(_count_ranks(longest[used] * (0.75 * 0.5**level))):
            basis = _triangle_basis(int(_COUNTS[rank]))
            batch = max(1, _BATCH // basis.shape[1])
            for start in range(0, len(members), batch):
                chosen = used[members[start : start + batch]]
                gains = areas[chosen, None] / basis.shape[1]
                _draw(canvas, level, nodes, triangles[chosen], basis, gains)
            progress()
