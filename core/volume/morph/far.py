"""The nearest voxel of a set, at any distance.

A box of queries drops the sources that cannot be nearest to any of its points, as in Kanungo et
al., "An Efficient k-Means Clustering Algorithm": a source goes if a rival is nearer all over the
box. Large cubes of queries drop whole cubes of sources, and hand what is left to the smaller cubes
in them, which drop single voxels. Each query at last keeps only its nearest.

All the cubes of one size work at once, with their lists of contenders joined end to end.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints, chunks
from . import ties
from .bricks import Bricks, Cubes, Runs, Tiling

_TESTS = 20_000  # Contenders that stay in the processor's cache.
_BATCH = 3000  # Bricks of queries between two answers.
_NARROW = 32_000  # Below this squared distance, 16 bits hold all sums.
_Signed = NDArray[np.signedinteger[Any]]
_Test = Callable[[Ints, _Signed, Runs], Ints]


def search(
    sources: Ints, queries: Ints, tiling: Tiling, first: tuple[int, ...]
) -> Iterator[tuple[Ints, Ints]]:
    """For flat `queries`, in batches: their positions (3, Q) and the offsets (3, Q) to their
    nearest of the flat `sources`."""
    bricks, asking = tiling.bricks(sources), tiling.bricks(queries)
    levels = bricks.levels()
    for some in chunks(len(asking.bits), _BATCH):
        yield _answers(*_nearest(bricks, levels, asking[some]), first)


def _nearest(bricks: Bricks, sources: list[Cubes], asking: Bricks) -> tuple[Ints, Ints, Runs]:
    """The positions (3, Q) of the queries, those of all their nearest sources, and each query's
    run of those. Sources stay half as large as the cubes that ask, or smaller."""
    cells = asking.levels()
    tiles, count = cells[-1], len(sources[-1].codes)
    lists = Runs(np.zeros_like(tiles.codes), np.full(len(tiles.codes), count))
    held, lists = _sift(_may_win, tiles.bounds, sources[-1].bounds.astype(np.int32), lists)
    ours, theirs = tiles.bounds.repeat(lists.counts, 1), sources[-1].bounds.take(held, 1)
    spans = np.maximum(ours[3:6] - theirs[:3], theirs[3:6] - ours[:3])
    is_narrow = np.square(spans, dtype=float).sum(axis=0).max() < _NARROW
    kind: Any = np.int16 if is_narrow else np.int32
    for level in range(len(cells) - 1, 0, -1):
        parts = sources[level].parts[held]
        held, lists = parts.places(), _regrouped(parts, lists)
        if level < len(cells) - 1:
            lists = lists.repeated(cells[level + 1].parts.counts)
        bounds = sources[level - 1].bounds.take(held, 1, mode="wrap").astype(kind, copy=False)
        kept, lists = _sift(_may_win, cells[level].bounds, bounds, lists)
        held = held.take(kept)
    points, parts = bricks.voxels(held)
    points, lists = points.astype(kind, copy=False), _regrouped(parts, lists)
    queries, own = asking.voxels(np.arange(len(asking.bits)))
    for boxes, inner in ((cells[1].bounds, cells[1].parts), (cells[0].bounds, own)):
        kept, lists = _sift(_wins_somewhere, boxes, points, lists)
        points, lists = points.take(kept, 1, mode="wrap"), lists.repeated(inner.counts)
    kept, lists = _sift(_wins, queries, points, lists)
    return queries, points.take(kept, 1, mode="wrap"), lists


def _lead(corners: Ints, low: Ints, high: Ints, rivals: Ints) -> Ints:
    """Along each axis: the squared distance from a corner to a box, less that to its rival."""
    gaps = np.maximum(low, corners)
    np.minimum(gaps, high, out=gaps)
    gaps -= corners
    gaps *= gaps
    gaps -= np.square(rivals - corners)
    return gaps


def _regrouped(parts: Runs, lists: Runs) -> Runs:
    """For joined `lists` of cubes, which have these `parts`: the joined lists of their parts."""
    return Runs.of(np.add.reduceat(parts.counts, lists.starts))


def _sift(test: _Test, boxes: Ints, items: Any, lists: Runs) -> tuple[Ints, Runs]:
    """For N `boxes`, each with a run of `items` (K, M): those that pass, as joined lists."""
    ends = np.cumsum(lists.counts)
    cuts = np.unique(ends.searchsorted(np.arange(0, ends[-1], _TESTS))).tolist()
    kept, counts = [], []
    for some in (slice(*pair) for pair in pairwise([*cuts, len(ends)])):
        places, own = lists[some].places(), Runs.of(lists.counts[some])
        passed = test(boxes[:, some], items.take(places, 1, mode="wrap"), own)
        kept.append(places.take(passed, mode="wrap"))
        counts.append(np.diff(passed.searchsorted(own.starts), append=len(passed)))
    return np.concatenate(kept), Runs.of(np.concatenate(counts))


def _excess(products: Ints, lists: Runs) -> _Signed:
    """The sums of `products` (3, M), each less the least in its list."""
    sums = products[0] + products[1]
    sums += products[2]
    sums -= np.minimum.reduceat(sums, lists.starts).repeat(lists.counts)
    return sums


def _rivals(excess: Ints, points: Ints, lists: Runs) -> Ints:
    """For each item, the point (3, M) in its list that has no excess."""
    best = (excess == 0).nonzero()[0]
    return points.take(best.take(best.searchsorted(lists.starts)), 1).repeat(lists.counts, 1)


def _may_win(boxes: Ints, bounds: Ints, lists: Runs) -> Ints:
    """The cubes, by their bounds, that one voxel near the box's centre does not beat all over."""
    (low, high), leaders = boxes[:6].repeat(lists.counts, 1).reshape(2, 3, -1), bounds[6:]
    rivals = _rivals(_excess((leaders - low) * (leaders - high), lists), leaders, lists)
    x, y, z = np.minimum(*(_lead(end, bounds[:3], bounds[3:6], rivals) for end in (low, high)))
    return (x + y <= -z).nonzero()[0]


def _wins_somewhere(boxes: Ints, points: _Signed, lists: Runs) -> Ints:
    """The points that the one nearest to the box's centre does not beat all over the box."""
    sides = (boxes[3:6] - boxes[:3]).repeat(lists.counts, 1)
    points -= boxes[:3].repeat(lists.counts, 1)
    products = points - sides
    products *= points
    excess = _excess(products, lists)
    points -= _rivals(excess, points, lists)
    np.abs(points, out=points)
    points *= sides
    excess -= points[0]
    excess -= points[1]
    return (excess <= points[2]).nonzero()[0]


def _wins(queries: Ints, points: _Signed, lists: Runs) -> Ints:
    """The points that are nearest to their query."""
    points -= queries.repeat(lists.counts, 1)
    points *= points
    return (_excess(points, lists) == 0).nonzero()[0]


def _answers(
    queries: Ints, nearest: Ints, lists: Runs, first: tuple[int, ...]
) -> tuple[Ints, Ints]:
    """For `queries` (3, Q) and their lists of `nearest` points: the queries, and the offsets
    (3, Q) with ties broken."""
    queries, chosen, tied = queries.astype(np.int32), lists.starts, np.flatnonzero(lists.counts > 1)
    if len(tied):
        places, own = lists[tied].places(), Runs.of(lists.counts[tied])
        starts, ends = queries.take(tied, 1).repeat(own.counts, 1), nearest.take(places, 1)
        steps, layers = ends - starts, starts[0] + np.int64(first[0])
        _, rows, columns = ends + np.array(first)[:, None]
        ranks = ties.ranks(layers, rows, columns, short=True)
        long = np.flatnonzero((steps * steps).sum(axis=0) >= ties.SHORT**2)
        ranks[long] = ties.ranks(layers[long], rows[long], columns[long], short=False)
        keys = (2 * ranks + (steps[0] * ties.favoured_side(layers) < 0) << 32) + places
        chosen[tied] = np.minimum.reduceat(keys, own.starts) & 2**32 - 1
    return queries, nearest.take(chosen, 1) - queries
