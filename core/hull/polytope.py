"""Convex polytopes of any thinness, as points or as half-spaces."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull, QhullError, cKDTree

from ..arrays import Floats, Ints

FLAT = 1e-6  # thinner than this share of its length, a shape counts as flat


def unit(vectors: Floats) -> Floats:
    """`vectors` (..., D) scaled to length 1."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def span(points: Floats, flat: float = FLAT) -> tuple[Floats, Floats, int]:
    """The mean (D,) of `points` (N, D), their principal axes as rows (D, D), longest first, and
    along how many of those they reach further than `flat` times their length."""
    centre = points.mean(axis=0)
    padded = np.r_[points - centre, np.zeros((len(centre), len(centre)))]
    axes = np.linalg.svd(padded, full_matrices=False)[2]
    extents = np.ptp(padded @ axes.T, axis=0)
    order = np.argsort(-extents, kind="stable")
    noise = 1e-15 * np.abs(centre).max()
    return centre, axes[order], int((extents > max(flat * extents.max(), noise)).sum())


def qhull(points: Floats) -> ConvexHull:
    """The hull of `points` (N, D) of full rank, joggled if rounding defeats Qhull."""
    try:
        return ConvexHull(points)
    except QhullError:
        return ConvexHull(points, qhull_options="QJ")


def extreme_points(points: Floats, flat: float = 1e-13) -> Floats:
    """Those of `points` (N, D) that are corners of their convex hull. See `span` for `flat`."""
    centre, axes, rank = span(points, flat)
    local = (points - centre) @ axes[:rank].T
    if rank < 2:
        return points[[local.argmin(), local.argmax()]] if rank else points[:1]
    return points[qhull(local / np.ptp(local, axis=0)).vertices]


def support(points: Floats, directions: Floats) -> tuple[Floats, Ints]:
    """For each of `directions` (N, D), the most of u . x over `points` (K, D), and where."""
    where = np.empty(len(directions), np.intp)
    columns = np.ascontiguousarray(points.T)
    step = max(40_000 // len(points), 8)  # a block that stays in the cache
    for start in range(0, len(directions), step):
        (directions[start : start + step] @ columns).argmax(axis=1, out=where[start : start + step])
    return np.einsum("nd,nd->n", directions, points[where]), where


def groups(pairs: Ints, count: int) -> Ints:
    """A label (count,) for each item, shared by the items that `pairs` (P, 2) connect."""
    links = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def distinct(points: Floats, distance: float) -> Ints:
    """The index of the first of each cluster of `points` (N, D) closer than `distance`."""
    cells = np.round((points - points[0]) / (distance / 4))
    first = np.sort(np.unique(cells, axis=0, return_index=True)[1])
    pairs = cKDTree(points[first]).query_pairs(distance, output_type="ndarray")
    return first[np.unique(groups(pairs, len(first)), return_index=True)[1]]


def corners(normals: Floats, offsets: Floats, inside: Floats) -> Floats:
    """The corners (V, D), some repeated, of normals @ x <= offsets, given a point strictly inside.

    Newton's method moves the point to the analytic centre. Seen through the ellipsoid there, the
    polytope is round however thin it is, so the hull of its polar is well conditioned.
    """
    room, shift = offsets - normals @ inside, np.zeros(len(inside))
    for step in range(100, -1, -1):
        rows = normals / np.maximum(room - normals @ shift, 1e-4 * room.min())[:, None]
        _, sizes, axes = np.linalg.svd(rows, full_matrices=False)
        polar = rows @ axes.T / sizes
        pull = polar.sum(axis=0)
        if pull @ pull < 0.25 or not step:
            break
        change = polar @ pull  # the share by which each slack grows in a full step
        lengths = 2.0 ** np.arange(-8, 40, 2)
        if change.min() < 0:
            lengths = np.minimum(lengths, -0.9 / change.min())
        length = lengths[np.log1p(lengths[:, None] * change).sum(axis=1).argmax()]
        shift -= length * (pull / sizes) @ axes
    planes = qhull(polar).equations
    return inside + shift - (planes[:, :-1] / planes[:, -1:] / sizes) @ axes


def away_from(outer: Floats, points: Floats) -> Floats:
    """For each of `outer` (V, D), which lie outside the convex hull of `points` (N, D) or on its
    rim, the vector to it from the nearest point of that hull."""
    centre, axes, rank = span(points, 1e-9)
    local = (points - centre) @ axes[: max(rank, 1)].T
    if rank < 2:
        asked = np.arange(len(outer))
        facets = np.tile([local.argmin(), local.argmax()], (len(outer), 1))
    else:
        hull = qhull(local)
        heights = (outer - centre) @ axes[:rank].T @ hull.equations[:, :-1].T + hull.equations[
            :, -1
        ]
        asked, seen = np.nonzero(heights >= np.minimum(heights.max(axis=1, keepdims=True), -1e-9))
        facets = hull.simplices[seen]
    ends = outer[asked, None] - points[facets]  # (P, corner, D)
    sides = np.roll(ends, 1, axis=1) - ends
    along = -(ends * sides).sum(axis=2) / np.maximum((sides**2).sum(axis=2), 1e-300)
    options = ends + np.clip(along, 0, 1)[..., None] * sides
    if rank == 3:
        shares = np.einsum("pcd,pd->pc", np.cross(ends, sides), hull.equations[seen, :-1] @ axes)
        shares = np.abs(np.roll(shares, 1, axis=1)) + 1e-300  # barycentric, if over the triangle
        foot = np.einsum("pc,pcd->pd", shares / shares.sum(axis=1, keepdims=True), ends)
        options = np.concatenate([options, foot[:, None]], axis=1)
    asked, options = np.repeat(asked, options.shape[1]), options.reshape(-1, len(centre))
    order = np.lexsort(((options**2).sum(axis=1), asked))
    return options[order[np.searchsorted(asked, np.arange(len(outer)))]]
