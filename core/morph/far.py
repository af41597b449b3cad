"""The nearest voxel of a set, at any distance.

A box of queries drops the sources that cannot be nearest to any of its points, as in Kanungo et
al., "An Efficient k-Means Clustering Algorithm": a source goes if another is nearer all over the
box. Cells of queries first drop whole bricks of sources. Then each is halved again and again and
drops single ones. What is left is compared pair by pair.

With q' = (-2 q, 1) and s' = (s, |s|^2), the product q' . s' is |q - s|^2 - |q|^2. About the
grid's centre, these are whole numbers that single precision holds exactly.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Floats, Ints
from . import ties
from .bricks import Bricks

_BRICK, _CELL = 4, 5  # The sides of a brick and of a cell, as powers of two.
# Below this many, comparing them all is quicker than halving again. For many more, BLAS would
# start threads, which go on spinning on the cores that the workers need.
_PAIRS = 60_000
_BATCH = 3_000_000  # Pairs between two answers.
_Leaf = tuple[Floats, Floats, Ints]


def search(
    sources: Ints, queries: Ints, shape: tuple[int, ...], first: tuple[int, ...]
) -> Iterator[tuple[Ints, Ints]]:
    """For flat `queries`, in batches: their flat indices (Q,) and the offsets (3, Q) to their
    nearest of the flat `sources`."""
    bricks, cells = Bricks(sources, shape, _BRICK), Bricks(queries, shape, _CELL)
    bricks.points[3] = np.einsum("dn,dn->n", bricks.points[:3], bricks.points[:3])
    start = np.add(first, np.array(shape) // 2)[:, None]
    found, work = [], 0
    for cell, points in bricks.near_each(cells):
        asking = cell * np.float32(-2)
        asking[3] = 1
        for leaf, cost in _leaves(asking, points):
            found.append(leaf)
            work += cost
            if work > _BATCH:
                yield _answers(found, start, shape, first)
                found, work = [], 0
    if found:
        yield _answers(found, start, shape, first)


def _leaves(asking: Floats, points: Floats) -> Iterator[tuple[_Leaf, int]]:
    """Groups of the queries, each with its contenders and its pairs with the nearest of those, and
    the work that the group took."""
    stack, work = [(asking, points)], 0
    while stack:
        asking, points = stack.pop()
        count = asking.shape[1]
        if count * points.shape[1] > _PAIRS:
            low, high = asking.min(axis=1), asking.max(axis=1)
            work += 8 * points.shape[1] + _PAIRS
            points = _contenders(low, high, points)
            if count * points.shape[1] > _PAIRS:
                axis = (high - low).argmax()
                lower = asking[axis] <= (low[axis] + high[axis]) / 2
                stack += [(asking.compress(side, axis=1), points) for side in (lower, ~lower)]
                continue
        is_thin = 1 in (count, points.shape[1])  # BLAS would start threads far sooner for this.
        squares = np.einsum("dq,ds->qs", asking, points) if is_thin else asking.T @ points
        hits = (squares == _least(squares)).reshape(-1).nonzero()[0]
        yield (asking, points, hits), work + squares.size + 100 * count
        work = 0


def _least(rows: Floats) -> Floats:
    """The least of each row (N, 1). On short rows, numpy finds its place sooner than its value."""
    places = rows.argmin(axis=1) + np.arange(0, rows.size, rows.shape[1])
    return rows.take(places, mode="wrap")[:, None]


def _contenders(low: Floats, high: Floats, points: Floats) -> Floats:
    """Those of `points` that the one nearest to a box's centre does not beat all over the box."""
    squares = np.einsum("d,dn->n", (low + high) / 2, points)
    rival = squares.argmin()
    squares -= squares[rival]
    apart = points[:3] - points[:3, rival, None]
    slack = np.einsum("d,dn->n", (high - low)[:3] / 2, np.abs(apart, out=apart))
    return points.take((squares <= slack).nonzero()[0], 1, mode="wrap")


def _answers(
    found: Sequence[_Leaf], start: Ints, shape: tuple[int, ...], first: tuple[int, ...]
) -> tuple[Ints, Ints]:
    """The flat indices (Q,) and the offsets (3, Q) of the leaves' queries, with ties broken."""
    owned, nearest, count = [], [], 0
    for asking, points, hits in found:
        rows = hits // points.shape[1]
        owned.append(rows + count)
        nearest.append(points[:3].take(hits - rows * points.shape[1], axis=1))
        count += asking.shape[1]
    places = (np.concatenate([each[0][:3] for each in found], axis=1) / -2).astype(np.int64) + start
    owners, ends = np.concatenate(owned), np.concatenate(nearest, axis=1).astype(np.int64) + start
    offsets = ends - places.take(owners, axis=1)
    counts = np.bincount(owners)
    chosen, tied = np.cumsum(counts) - 1, np.flatnonzero(counts.take(owners) > 1)
    steps, layers = offsets.take(tied, axis=1), places[0].take(owners.take(tied))
    short = np.einsum("dn,dn->n", steps, steps) < ties.SHORT**2
    _, rows, columns = ends.take(tied, axis=1)
    ranks = np.where(short, *(ties.ranks(layers, rows, columns, s) for s in (True, False)))
    keys = (2 * ranks + (steps[0] * ties.favoured_side(layers) < 0) << 32) + tied
    chosen = np.where(counts > 1, ties.least(owners.take(tied), keys, count) & 2**32 - 1, chosen)
    voxels = np.ravel_multi_index(tuple(places - np.array(first)[:, None]), shape)
    return voxels, offsets.take(chosen, axis=1).astype(np.int32)
