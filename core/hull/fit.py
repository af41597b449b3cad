"""Hulls that choose their own normals.

True points of the attractor span an inner polytope, and the hull is an outer one. The inner one
grows until none of its facets has the attractor far beyond it. Those facets, moved out, make the
outer one, whose corners are cut off where they still stand too far from the inner one.
"""

from dataclasses import replace
from numbers import Integral

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..fractal import IFS
from .bounds import (
    Hull,
    assemble,
    attractor_size,
    checked_tolerance,
    tell_of_gap,
    tell_of_idle_maps,
)
from .normals import MAX_FACES, box
from .polytope import away_from, corners, distinct, extreme_points, qhull, span, support, unit
from .search import SupportSearch
from .system import prepare

_PARALLEL = 1e-5  # radians between normals that count as one: above single-precision noise


def fit_hull(ifs: IFS, tolerance: float = 1e-3, max_faces: int = 1000) -> Hull:
    """A hull within `tolerance` of the attractor's convex hull, as a share of its size.

    Faces go where they are needed, so an attractor whose convex hull is a polytope gets just that.
    """
    tolerance = checked_tolerance(tolerance)
    if not isinstance(max_faces, Integral) or not 6 <= max_faces <= MAX_FACES:
        raise InputError(f"The face limit is {max_faces}. Use 6 to {MAX_FACES:,}.")
    search = SupportSearch(prepare(ifs))
    tell_of_idle_maps(search.system)
    hull = fitted(search, tolerance, max_faces)
    cause = "allow more faces" if search.effort > 0 else "the search would take too long"
    tell_of_gap(hull, tolerance, cause)
    return hull


def fitted(search: SupportSearch, tolerance: float, max_faces: int) -> Hull:
    """`fit_hull` without checks and notices."""
    system, size = search.system, attractor_size(search)
    allowed = max(tolerance * size, 200 * system.margin)
    normals, points = _facets(search, allowed, max_faces)
    # Few faces are cheap to place exactly, and the corners of a polytope should be sharp.
    accuracy = (
        min(allowed / 8, max(1e-8, 20 * system.margin)) if len(normals) <= 12 else allowed / 8
    )
    reach = search.each(normals, accuracy)
    offsets = reach.upper.reshape(system.states, -1)
    found = reach.points.reshape(system.states, len(normals), -1)
    while True:
        points = extreme_points(np.concatenate([points, *found]))
        outer = corners(normals, system.whole(normals, offsets), points.mean(axis=0))
        away = away_from(outer[distinct(outer, allowed / 1000)], points)
        distances = np.linalg.norm(away, axis=1)
        loose = np.argsort(-distances)[: int((distances > 0.99 * allowed).sum())]
        if not len(loose) or len(normals) >= max_faces or search.effort <= 0:
            break
        extra = unit(away[loose])
        extra = extra[distinct(extra, _PARALLEL)][: max_faces - len(normals)]
        reach = search.each(extra, allowed / 8)
        normals = np.r_[normals, extra]
        offsets = np.c_[offsets, reach.upper.reshape(system.states, -1)]
        found = np.concatenate([found, reach.points.reshape(system.states, len(extra), -1)], axis=1)
    hull = assemble(system, normals, offsets, found, None)
    return replace(hull, gap=float(distances.max() + allowed / 1000) / size)


def _facets(search: SupportSearch, allowed: float, max_faces: int) -> tuple[Floats, Floats]:
    """The normals (H, D) of an inner polytope within about `allowed`, and true points (N, D)."""
    dimension = search.system.dimension
    axes = span(search.points)[1]
    known = np.r_[search.points, search.whole(np.r_[axes, -axes], allowed / 8).points]
    centre, axes, rank = span(known, min(allowed / 8, 1e-5))
    if rank < 2 or not search.system.rank:
        return box(dimension) @ axes, known
    across, basis = np.r_[axes[rank:], -axes[rank:]], axes[:rank]
    points = _simplex(known, rank)
    passed: set[bytes] = set()
    normals = _facet_normals(points, centre, basis)
    while search.effort > 0:
        asked = np.array([n for n in normals if n.round(9).tobytes() not in passed])
        if not len(asked):
            break
        reach = search.whole(asked, allowed / 8)
        known = np.r_[known, reach.points]
        excess = reach.lower - support(points, asked)[0]
        passed.update(normal.round(9).tobytes() for normal in asked[excess <= 0.6 * allowed])
        # The loosest facets go first, so that a face limit is spent where it gains most.
        order = np.argsort(-excess)[: int((excess > max(0.6 * allowed, excess.max() / 3)).sum())]
        room = (max_faces - len(across) - len(normals)) // (rank - 1)
        if not len(order) or room < 0:
            break
        new = reach.points[order]
        grown = extreme_points(np.r_[points, new[distinct(new, allowed / 8)][: max(room, 1)]])
        finer = _facet_normals(grown, centre, basis)
        if len(finer) + len(across) > 2 * max_faces + 8 or len(passed) > 20 * max_faces:
            break
        if len(finer) + len(across) > max_faces and max_faces > 24:
            break
        points, normals = grown, finer
    if len(normals) + len(across) > max_faces:
        return box(dimension) @ axes, known
    return np.r_[normals, across], known


def _simplex(points: Floats, rank: int) -> Floats:
    """`rank` + 1 of `points`, each as far as can be from the span of those before."""
    chosen = [int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmax())]
    rest = points - points[chosen[0]]
    for _ in range(rank):
        chosen.append(int(np.linalg.norm(rest, axis=1).argmax()))
        axis = unit(rest[chosen[-1]])
        rest = rest - np.outer(rest @ axis, axis)
    return points[chosen]


def _facet_normals(points: Floats, centre: Floats, basis: Floats) -> Floats:
    """One normal (F, D) for each side of the hull of `points` within the span of `basis`."""
    local = (points - centre) @ basis.T
    hull = qhull(local)
    sides = local[hull.simplices[:, 1:]] - local[hull.simplices[:, :1]]
    widths = np.linalg.svd(sides, compute_uv=False)[:, -1]
    # Three points of one edge make a sliver whose normal is noise.
    order = np.argsort(-widths)[: int((widths > _PARALLEL * np.ptp(local, axis=0).min()).sum())]
    normals = hull.equations[order, :-1]
    return normals[distinct(normals, _PARALLEL)] @ basis
