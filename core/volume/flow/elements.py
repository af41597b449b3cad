"""What smoke is drawn with: B-spline patches, triangles and points, in voxels.

Patches and triangles are filled with evenly spaced points, which leave no grain. Each node has a
level of the pyramid in `raster.py`, and shares its values between the two whole levels about that.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Bools, Floats, Ints, as_items

TOP = 5  # The coarsest level.
_GAP = 1.1  # The widest gap between points, in voxels. The raster's blur hides it.
_COUNTS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 19, 24, 32, 48, 64, 96, 128])
_RANKS = np.searchsorted(_COUNTS, np.arange(_COUNTS[-1] + 1)).astype(np.int16)
LONGEST = _GAP * _COUNTS[-1] / 4  # The side of a patch, in voxels, that a level can always fill.
_FAINTEST = 4e-4  # A ribbon with less mass for a square voxel is left out.
_BATCH = 16384


@dataclass(frozen=True, eq=False)
class Elements:
    """P elements of one `kind` on one `level`, over `nodes` (3 + C, N): a position and C values.

    `controls` (P, K) index the nodes: the first of four in each of a PATCH's four rows, a
    TRIANGLE's corners, or a POINT. An element's mean values are multiplied by its `gains` (P,),
    and its `ranks` (P,) choose how many points fill it.
    """

    kind: str
    level: int
    nodes: Floats
    controls: Ints
    gains: Floats
    ranks: Ints

    def gathered(self, some: slice) -> Floats:
        """The rows (3 + C, P, K) of all the nodes of some elements, with their gains."""
        if self.kind == "PATCH":
            runs = as_items(sliding_window_view(self.nodes, 4, axis=1))
            found = np.array([row[self.controls[some]] for row in runs]).view(np.float32)
        else:
            found = self.nodes.take(self.controls[some], axis=1, mode="wrap")
        found[3:] *= self.gains[some, None]
        return found


Bounded = tuple[Elements, Floats, Floats]  # With the least and greatest position (3, P) of each.


def level_of(width: Floats) -> Floats:
    """The level, not a whole number, that adds a blur with this deviation in voxels. A slight blur
    is not worth a level."""
    level = np.log2(1 + np.square(width)) / 2
    return np.minimum(level, 1.25 * level - 0.15).clip(0, TOP)


def side_lengths(points: Floats, joined: Bools) -> tuple[Floats, Floats]:
    """The distance (R, S) from each node of a net (3, R, S) to the next row and the next column.
    It is 0 where there is none, or `joined` (S,) says that a column ends its ribbon."""
    down, across = np.zeros((2, *points.shape[1:]), np.float32)
    down[:-1] = np.sqrt(np.square(np.diff(points, axis=1)).sum(axis=0))
    across[:, :-1] = np.sqrt(np.square(np.diff(points, axis=2)).sum(axis=0))
    return down, across * joined


def patches(
    points: Floats, masses: Floats, levels: Floats, joined: Bools, own: Bools
) -> Iterator[Bounded]:
    """The cubic B-spline surfaces of a net of `points` (3, R, S), whose nodes have `masses` and
    `levels` (R, S), from each of its `own` columns (S,) to the next. Only nodes three or more from
    a ribbon's border are drawn in full."""
    rows, columns = masses.shape
    if min(rows, columns) < 4:
        return
    down, across = side_lengths(points, joined)
    least = _FAINTEST * down * across
    down = np.maximum(down[1:-2, 1:-2], down[1:-2, 2:-1])
    across = np.maximum(across[1:-2, 1:-2], across[2:-1, 1:-2])
    whole = joined[:-3] & joined[1:-2] & joined[2:-1] & own[1:-2]
    # A patch strays from its four middle nodes by a sixth of their second differences.
    bends = (abs(np.diff(points[..., 1:-1], 2, 1)) + abs(np.diff(points[:, 1:-1], 2, 2))) / 6
    low = _over_quads(np.minimum, points[:, 1:-1, 1:-1] - bends).reshape(3, -1)
    high = _over_quads(np.maximum, points[:, 1:-1, 1:-1] + bends).reshape(3, -1)
    for level, shares in _level_shares(levels):
        held = masses * shares
        # The outer nodes of a patch count for under a tenth.
        used = np.flatnonzero(_over_quads(np.logical_or, (held > least)[1:-1, 1:-1]) & whole)
        if not len(used):
            continue
        row, column = np.divmod(used, columns - 3)
        kept = slice(row[0], row[-1] + 4)
        nodes = np.concatenate([points[:, kept], held[None, kept]], dtype=np.float32).reshape(4, -1)
        controls = ((row - row[0]) * columns + column)[:, None] + np.arange(4) * columns
        long, wide = (_ranks(side.take(used) * 0.5**level) for side in (down, across))
        gains, ranks = np.ones(len(used), np.float32), long * len(_COUNTS) + wide
        found = Elements("PATCH", level, nodes, controls.astype(np.int32), gains, ranks)
        yield found, low.take(used, axis=1), high.take(used, axis=1)


def triangles(
    points: Floats, corners: Ints, areas: Floats, loads: Floats, levels: Floats
) -> Iterator[Bounded]:
    """Triangles with the `corners` (T, 3) among `points` (3, V). The mass of each is its `areas`
    (T,) times the mean of its corners' `loads` (V,), and corners have their own `levels` (V,)."""
    ends = points.take(corners.T, axis=1)
    longest = np.sqrt(np.square(ends - np.roll(ends, 1, axis=1)).sum(axis=0).max(axis=0))
    low, high = ends.min(axis=1), ends.max(axis=1)
    for level, shares in _level_shares(levels):
        nodes = np.concatenate([points, (loads * shares)[None]], dtype=np.float32)
        used = np.flatnonzero(nodes[3].take(corners.T).max(axis=0) > 0)
        controls, ranks = corners.take(used, axis=0), _ranks(longest[used] * (0.75 * 0.5**level))
        found = Elements("TRIANGLE", level, nodes, controls.astype(np.int32), areas[used], ranks)
        yield found, low.take(used, axis=1), high.take(used, axis=1)


def dots(points: Floats, values: Floats, levels: Floats) -> Iterator[Bounded]:
    """Single `points` (3, N) with `values` (C, N), the first a weight, and `levels` (N,)."""
    for level, shares in _level_shares(levels):
        used = np.flatnonzero(shares * values[0] > 0)
        places, own = points.take(used, axis=1), values.take(used, axis=1) * shares[used]
        nodes = np.concatenate([places, own], dtype=np.float32)
        controls, gains = np.arange(len(used), dtype=np.int32)[:, None], np.ones_like(nodes[0])
        yield Elements("POINT", level, nodes, controls, gains, _ranks(0 * gains)), places, places


def filled(kind: str, nodes: Floats, ranks: Ints) -> Iterator[Floats]:
    """Batches (3 + C, M) of the points that fill elements with the gathered `nodes`."""
    order, counts = np.argsort(ranks, kind="stable"), np.bincount(ranks)
    ends = np.cumsum(counts)
    for rank in np.flatnonzero(counts).tolist():
        basis, members = _basis(kind, rank), order[ends[rank] - counts[rank] : ends[rank]]
        batch = max(1, _BATCH // basis.shape[1])
        for start in range(0, len(members), batch):
            own = nodes.take(members[start : start + batch], axis=1, mode="wrap")
            if kind == "POINT":
                yield own[..., 0]
            else:
                points = (own.reshape(-1, len(basis)) @ basis).reshape(len(nodes), -1)
                points[3:] *= 1 / basis.shape[1]
                yield points


def _level_shares(levels: Floats) -> Iterator[tuple[int, Floats]]:
    """Each whole level in use, and the share that it takes of each of `levels`."""
    if levels.size:
        for level in range(int(levels.min()), int(np.ceil(levels.max())) + 1):
            yield level, np.maximum(1 - abs(levels - level), 0)


def _over_quads(join: np.ufunc, values: np.ndarray) -> np.ndarray:
    """The four corners of each cell of a net (..., R, S), joined."""
    values = join(values[..., 1:, :], values[..., :-1, :])
    return join(values[..., 1:], values[..., :-1])


def _ranks(lengths: Floats) -> Ints:
    """For each length in voxels, the place in `_COUNTS` of enough points to fill it."""
    return _RANKS[np.minimum(np.ceil(lengths / _GAP), _COUNTS[-1]).astype(np.intp)]


@cache
def _basis(kind: str, rank: int) -> Floats:
    """The weights (K, M) of an element's nodes at the centres of its M equal parts."""
    if kind == "PATCH":
        down, across = (_spline(count) for count in _COUNTS[list(divmod(rank, len(_COUNTS)))])
        return (down[:, None, :, None] * across[:, None]).reshape(16, -1).astype(np.float32)
    count = int(_COUNTS[rank])
    i, j = np.indices((count, count)).reshape(2, -1)
    u, v = (np.where(i + j < count, k + 1 / 3, count - k - 1 / 3) / count for k in (i, j))
    return np.array([1 - u - v, u, v], np.float32)


def _spline(count: int) -> Floats:
    t = (np.arange(count) + 0.5) / count
    s = 1 - t
    return np.array([s**3, 4 - 3 * t * t * (1 + s), 4 - 3 * s * s * (1 + t), t**3]) / 6
