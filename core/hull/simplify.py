"""Convex hulls of points with a limit on their corners."""

import numpy as np

from ..arrays import Floats
from .normals import spread
from .polytope import extreme_points, qhull, span, support

_FLAT = 1e-9  # Far below `polytope.FLAT`, since later maps may stretch what is thin here.


def corners_around(points: Floats, most: int, crowded: bool = False) -> Floats:
    """At most `most` corners (K, D) whose hull holds `points` (P, D), which may be flat.

    They are the exact hull's corners, unless those are too many or are expected to be (`crowded`).
    Then they are the farthest points in fixed directions, moved out from their centre just enough
    to hold the others.
    """
    if not crowded:
        points = extreme_points(points, _FLAT)
        if len(points) <= most:
            return points
    centre, axes, rank = span(points, _FLAT)
    if rank < 2:
        return extreme_points(points, _FLAT)
    even = (points - centre) @ axes[:rank].T
    even /= even.std(axis=0)  # In these coordinates the set is round.
    kept = np.unique(support(even, spread(most, rank))[1])
    even -= even[kept].mean(axis=0)
    # Fill the places that are left, in two rounds, with the points farthest outside the faces.
    more, left = kept.tolist(), np.arange(len(even))
    for limit in ((len(kept) + most) // 2, most):
        reach = _reach(even[left], even[more])
        order = np.argsort(-reach.max(axis=1))
        more = list(dict.fromkeys([*more, *left[reach.argmax(axis=1)[order]].tolist()]))[:limit]
        left = left[reach.max(axis=0) > 1 - 1e-9]
    growth = _reach(even[left], even[more]).max(initial=1)
    centre = points[kept].mean(axis=0)
    return centre + growth * (points[more] - centre)


def _reach(points: Floats, corners: Floats) -> Floats:
    """How far each point lies toward each face of the hull of `corners`, as (F, P): 0 at the
    origin, which is inside, and 1 on the face."""
    planes = qhull(corners).equations
    return (planes[:, :-1] / -planes[:, -1:]) @ points.T
