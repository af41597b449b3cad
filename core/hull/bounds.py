"""Hulls on fixed normals: Lawlor and Hart's recursive bound, and its refinement."""

from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError, notify
from ..fractal import IFS
from .mesh import ConvexMesh, enclosing_mesh
from .normals import chosen_normals
from .polytope import corners, distinct, qhull, span
from .recursive import enclose
from .search import SupportSearch
from .system import System, prepare

FINEST = 1e-9  # smaller tolerances drown in the margins kept for rounding


@dataclass(frozen=True, eq=False)
class Hull:
    """The convex set `normals @ x <= offsets`, (H, D) and (H,), verified to hold an attractor.

    `gap` is a share of the attractor's longest side. After `refine`, no face is further than that
    from the attractor; after `fit_hull`, no point is further from its convex hull. It is None
    after `bound`. A recurrent system has `parts`: for each map the hull of its attractorlet, or
    None where that is empty.
    """

    normals: Floats
    offsets: Floats
    gap: float | None
    parts: tuple["Hull | None", ...]
    _inside: Floats = field(repr=False)
    _system: System = field(repr=False)

    @cached_property
    def vertices(self) -> Floats:
        """The corners (V, D), counter-clockwise in 2D. A segment has two and a point one."""
        system = self._system
        offsets = (self.offsets - self.normals @ system.origin) / system.size
        offsets = np.maximum(offsets, self.normals @ self._inside + system.margin / 2)
        points = corners(self.normals, offsets, self._inside)
        points = points[distinct(points, 2e-8 + 20 * system.margin)] if system.rank else points[:1]
        if system.dimension == 2:
            points = points[np.argsort(np.arctan2(*(points - points.mean(axis=0)).T[::-1]))]
        return system.origin + system.size * points

    @cached_property
    def volume(self) -> float:
        """The volume, or in 2D the area."""
        centre, axes, rank = span(self.vertices)
        return float(qhull(self.vertices - centre).volume) if rank == len(axes) else 0.0

    def contains(self, points: Floats) -> Bools:
        """Whether each of `points` (..., D) is inside."""
        return (np.asarray(points) @ self.normals.T <= self.offsets).all(axis=-1)

    def mesh(self) -> ConvexMesh:
        """The hull as a closed mesh in 3D that still holds the attractor in single precision."""
        return enclosing_mesh(self.normals, self.vertices)


def bound(ifs: IFS, normals: Any = 64, objective: str = "SUM") -> Hull:
    """The least hull on `normals` that contains its own images, and so the attractor.

    `normals` is a least count, an (H, D) array, or a solid: "BOX", "TETRAHEDRON", "DODECAHEDRON",
    "TRUNCATED_CUBE", "TRUNCATED_TETRAHEDRON", or either of the last two after "TWICE_". If corners
    stick out under the maps, faces are added after the given ones, with a notice.

    `objective` is "SUM" or "MAX", of the offsets. Every offset of the result is as small as it can
    be, so one hull is optimal for both.
    """
    if str(objective).upper() not in ("SUM", "MAX"):
        raise InputError(f"There is no objective '{objective}'. Use SUM or MAX.")
    system = prepare(ifs)
    asked = chosen_normals(normals, system.axes, system.rank)
    tell_of_idle_maps(system)
    found = enclose(system, asked)
    if found is None:
        hull = tightened(SupportSearch(system), asked, 1e-3)
        notify(
            "No hull with an affordable number of faces contains its own images, "
            "so the attractor was bounded through compositions of its maps."
        )
        return hull
    if len(found[0]) > len(asked):
        notify(
            f"The corners of a hull with {len(asked)} faces stick out under the maps, "
            f"so it has {len(found[0])} faces."
        )
    return assemble(system, *found, system.seeds, None)


def refine(ifs: IFS, hull: Hull, tolerance: float = 1e-4) -> Hull:
    """Move each face of `hull` to within `tolerance` of the attractor, as a share of its size.

    The result holds the attractor, but need not contain its own images.
    """
    tolerance = checked_tolerance(tolerance)
    if not isinstance(hull, Hull):
        raise InputError("Only a hull can be refined. Make one with `bound`.")
    same = hull._system.ifs is ifs
    system = hull._system if same else prepare(ifs)
    if hull.normals.shape[1] != system.dimension:
        raise InputError("The hull and the system differ in dimension. Bound this system first.")
    refined = tightened(SupportSearch(system), hull.normals, tolerance, hull if same else None)
    tell_of_gap(refined, tolerance, "the maps shrink too slowly to search further")
    return refined


def tightened(
    search: SupportSearch, normals: Floats, tolerance: float, known: Hull | None = None
) -> Hull:
    """The hull that `search` finds on `normals`, no looser than `known`."""
    system = search.system
    size = attractor_size(search)
    reach = search.each(normals, max(tolerance * size, 20 * system.margin))
    upper = reach.upper.reshape(system.states, -1)
    if known is not None:
        upper = np.minimum(upper, unit_form(known)[1])
    gap = max(float((upper.ravel() - reach.lower).max()), 0) / size
    return assemble(system, normals, upper, reach.points.reshape(*upper.shape, -1), gap)


def unit_form(hull: Hull) -> tuple[System, Floats]:
    """The system that `hull` was made for, and the offsets (Q, H) of its states in its units."""
    system = hull._system
    offsets = np.array([part.offsets for part in hull.parts if part] or [hull.offsets])
    return system, (offsets - hull.normals @ system.origin) / system.size


def attractor_size(search: SupportSearch) -> float:
    """A lower bound of the attractor's longest side, in the system's units. A point has 1."""
    return max(float(np.ptp(search.points, axis=0).max()), 1.0)


def assemble(
    system: System, normals: Floats, offsets: Floats, points: Floats, gap: float | None
) -> Hull:
    """The hull for the `offsets` (Q, H) of the states, which hold the true `points` (Q, P, D)."""

    def placed(limits: Floats, inside: Floats, parts: tuple[Hull | None, ...] = ()) -> Hull:
        limits = system.size * limits + normals @ system.origin
        return Hull(normals.copy(), limits, gap, parts, inside, system)

    parts: list[Hull | None] = []
    if system.recurrent:
        parts = [None] * len(system.ifs.weights)
        for index, limits, known in zip(system.maps, offsets, points, strict=True):
            parts[index] = placed(limits, known.mean(axis=0))
    return placed(system.whole(normals, offsets), points.mean(axis=(0, 1)), tuple(parts))


def checked_tolerance(tolerance: Any) -> float:
    """`tolerance` as a float that can be reached."""
    if not isinstance(tolerance, Real) or not 0 < float(tolerance) < np.inf:
        raise InputError(f"The tolerance is {tolerance}. Use a positive number, such as 0.0001.")
    return max(float(tolerance), FINEST)


def tell_of_gap(hull: Hull, tolerance: float, cause: str) -> None:
    """Issue a notice if `hull` fell short of `tolerance`."""
    if hull.gap is not None and hull.gap > tolerance:
        notify(f"The hull is certified to a gap of {hull.gap:.2g}, not {tolerance:.2g}: {cause}.")


def tell_of_idle_maps(system: System) -> None:
    """Issue a notice that names the maps which the hull leaves out."""
    idle = [f"'{name}'" for index, name in enumerate(system.ifs.names) if index not in system.maps]
    if idle:
        notify(f"The hull leaves out {', '.join(idle)}: zero weight, or no transition leads there.")
