"""The nearest voxel of a set, at any distance.

The queries are halved again and again, and each box of them drops the sources that cannot be
nearest to any of its points, as in Kanungo et al., "An Efficient k-Means Clustering Algorithm".
A source goes if another is nearer all over the box. What is left is compared pair by pair.

With q' = (-2 q, 1) and s' = (s, |s|^2), the product q' . s' is |q - s|^2 - |q|^2. About the
grid's centre, these are whole numbers that single precision holds exactly.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Floats, Ints
from . import ties

_PAIRS = 60_000  # Below this many, comparing them all is quicker than halving again.
_BATCH = 3_000_000  # Pairs between two answers.


def search(
    sources: Ints, queries: Ints, shape: tuple[int, ...], first: tuple[int, ...]
) -> Iterator[tuple[Ints, Ints]]:
    """For flat `queries`, in batches: their flat indices (Q,) and the offsets (3, Q) to their
    nearest of the flat `sources`."""
    points = _centred(sources, shape)
    points[3] = np.einsum("dn,dn->n", points[:3], points[:3])
    asking = _centred(queries, shape)
    asking[:3] *= -2
    asking[3] = 1
    start = np.add(first, np.array(shape) // 2)[:, None]
    stack, found, work = [(asking, points)], [], 0
    while stack:
        asking, points = stack.pop()
        count = asking.shape[1]
        if count > 4 and count * points.shape[1] > _PAIRS:
            low, high = asking.min(axis=1), asking.max(axis=1)
            work += 8 * points.shape[1] + _PAIRS
            points = _contenders(low, high, points)
            if count * points.shape[1] > _PAIRS:
                axis = (high - low).argmax()
                lower = asking[axis] <= (low[axis] + high[axis]) / 2
                stack += [(asking.compress(side, axis=1), points) for side in (lower, ~lower)]
                continue
        squares = asking.T @ points
        hits = np.flatnonzero(squares == squares.min(axis=1)[:, None])
        found.append((asking, points, hits))
        work += squares.size + 100 * count
        if work > _BATCH or not stack:
            places, offsets = _break_ties(found, start)
            yield np.ravel_multi_index(tuple(places - np.array(first)[:, None]), shape), offsets
            found, work = [], 0


def _centred(voxels: Ints, shape: tuple[int, ...]) -> Floats:
    """(4, N): positions about the grid's centre, and a row that is left to fill."""
    points = np.empty((4, len(voxels)), np.float32)
    voxels = voxels.astype(np.int32)
    for axis in (2, 1):
        lines = voxels // shape[axis]
        points[axis] = voxels - lines * shape[axis] - shape[axis] // 2
        voxels = lines
    points[0] = voxels - shape[0] // 2
    return points


def _contenders(low: Floats, high: Floats, points: Floats) -> Floats:
    """Those of `points` that the one nearest to a box's centre does not beat all over the box."""
    squares = (low + high) / 2 @ points
    rival = squares.argmin()
    squares -= squares[rival]
    apart = points[:3] - points[:3, rival, None]
    return points.take(np.flatnonzero(squares <= (high - low)[:3] / 2 @ abs(apart)), 1, mode="wrap")


def _break_ties(found: Sequence[tuple[Floats, Floats, Ints]], start: Ints) -> tuple[Ints, Ints]:
    """The places (3, Q) on the endless lattice and the offsets (3, Q) of queries, from their
    pairs with all their nearest points."""
    owned, nearest, count = [], [], 0
    for asking, points, hits in found:
        rows, columns = np.divmod(hits, points.shape[1])
        owned.append(rows + count)
        nearest.append(points[:3].take(columns, axis=1))
        count += asking.shape[1]
    places = (np.concatenate([each[0][:3] for each in found], axis=1) / -2).astype(np.int64) + start
    owners, ends = np.concatenate(owned), np.concatenate(nearest, axis=1).astype(np.int64) + start
    offsets, layers = ends - places.take(owners, axis=1), places[0].take(owners)
    short = np.einsum("dn,dn->n", offsets, offsets) < ties.SHORT**2
    ranks = np.where(short, *(ties.ranks(layers, ends[1], ends[2], s) for s in (True, False)))
    keys = (2 * ranks + (offsets[0] * ties.favoured_side(layers) < 0) << 32) + np.arange(len(ranks))
    return places, offsets.take(ties.least(owners, keys, count) & 2**32 - 1, axis=1).astype(
        np.int32
    )
