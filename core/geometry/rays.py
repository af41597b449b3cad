"""Rays against the attractor itself."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError, notify
from ..fractal import IFS
from ..hull.bounds import Hull, checked_tolerance, refine, unit_form
from ..hull.polytope import unit
from ..hull.spheres import bounding_sphere
from ..jobs.progress import SILENT, Progress
from .hierarchy import MAX_DEPTH, Hierarchy, simple_hull
from .sketch import Primitives
from .traversal import Tracer

_CHUNK = 16_384


@dataclass(frozen=True, eq=False)
class RayHits:
    """For each ray:

    - `distances` (N,): to the hit, 0 from inside a piece, and inf for a miss.
    - `addresses` (N, L): the maps that lead to the piece, outermost first, padded with -1.
    - `normals` (N, D): the mean over those levels of the bound's normal, of length 1; 0 for a miss.

    `tests` counts the tests of a ray against a bound.
    """

    distances: Floats
    addresses: Ints
    normals: Floats
    tests: int


def ray_cast(
    ifs: IFS,
    origins: Any,
    directions: Any,
    tolerance: float = 1e-4,
    *,
    bound: str = "HULL",
    depth: int | None = None,
    hull: Hull | None = None,
    spread: float = 0.0,
    progress: Progress = SILENT,
) -> RayHits:
    """Cast rays (N, D) at the attractor. One origin or direction (D,) serves all rays.

    A ray hits the first piece that is smaller than `tolerance` times the attractor's size, plus
    `spread` times the distance. With a `depth` it hits the hull's images at that depth instead.
    `bound` is "HULL", "RICE" or "HART". `hull` replaces the default, which has few faces.
    Condensation points count as balls as wide as the tolerance.
    """
    caster = Caster(ifs, bound=bound, depth=depth, hull=hull)
    tolerance = checked_tolerance(tolerance)
    if depth is not None:
        return caster.cast(origins, directions, 0.0, 0.0, progress=progress)
    return caster.cast(origins, directions, tolerance * caster.size, spread, progress=progress)


@dataclass(frozen=True, eq=False)
class Caster:
    """A ray caster for one attractor, whose bounds are fitted on first use. See `ray_cast`.

    `triangles` (T, 3, 3) are hit in place of the condensation points, whose hull holds them.
    """

    ifs: IFS
    bound: str = "HULL"
    depth: int | None = None
    hull: Hull | None = None
    triangles: Floats | None = None

    def __post_init__(self) -> None:
        bound, depth = self.bound, self.depth
        if not isinstance(bound, str) or bound.upper() not in ("HULL", "RICE", "HART"):
            raise InputError(f"There is no bound '{bound}'. Use HULL, RICE or HART.")
        if depth is not None and not (isinstance(depth, Integral) and 0 <= depth <= MAX_DEPTH):
            raise InputError(f"The depth is {depth}. Use a whole number from 0 to {MAX_DEPTH}.")

    @cached_property
    def fitted_hull(self) -> Hull:
        """The given hull, refined if it was made for another system, or else a simple one."""
        if self.hull is None:
            return simple_hull(self.ifs)
        is_own = isinstance(self.hull, Hull) and unit_form(self.hull)[0].ifs is self.ifs
        return self.hull if is_own else refine(self.ifs, self.hull)

    @property
    def size(self) -> float:
        """The attractor's size, of which tolerances are shares."""
        return unit_form(self.fitted_hull)[0].size

    @cached_property
    def _tracer(self) -> Tracer:
        tree, ifs = Hierarchy.of(self.fitted_hull), self.ifs
        origin, size = tree.system.origin, tree.system.size
        sphere = None
        if self.bound.upper() != "HULL":
            ball = bounding_sphere(ifs, self.bound)
            sphere = (ball.centre - origin) / size, ball.radius / size
        items = self.triangles
        if items is None and ifs.condensation is not None:
            items = ifs.condensation[:, None]
        sketch = Primitives((items - origin) / size) if items is not None and len(items) else None
        return Tracer(tree, sphere, self.depth, sketch)

    def cast(
        self,
        origins: Any,
        directions: Any,
        width: Any,
        spread: float,
        shaded: bool = True,
        progress: Progress = SILENT,
    ) -> RayHits:
        """Hit the pieces no larger than `width`, a length or (N,), plus `spread` * distance.

        Unless `shaded`, the normals are left zero.
        """
        system = self._tracer.tree.system
        origins, directions = _checked_rays(origins, directions, system.dimension)
        if not isinstance(spread, Real) or not 0 <= spread < np.inf:
            raise InputError(f"The spread is {spread}. Use an angle of zero or more.")
        origins, count = (origins - system.origin) / system.size, len(origins)
        sizes = np.broadcast_to(np.divide(width, system.size), count)
        # Small chunks first: they show progress early, and bound the memory of a hard system.
        parts, start, chunk = [], 0, _CHUNK // 8
        while start < count:
            part = slice(start, start + chunk)
            traced = self._tracer.trace(
                origins[part], directions[part], sizes[part], spread, shaded
            )
            parts.append((part, traced))
            start += chunk
            chunk = int(np.clip(chunk * 3e6 / traced.tests, 512, min(2 * chunk, _CHUNK)))
            progress(min(start / count, 1))
        length = max((traced.addresses.shape[1] for _, traced in parts), default=0)
        distances, normals = np.empty(count), np.empty_like(origins)
        addresses, names = np.full((count, length), -1, np.int16), np.append(system.maps, -1)
        for part, traced in parts:
            distances[part], normals[part] = system.size * traced.times, traced.normals
            addresses[part, : traced.addresses.shape[1]] = names[traced.addresses]
        if coarsened := max((traced.coarsened for _, traced in parts), default=0):
            notify(
                f"The pieces overlap so much that some rays stopped at {coarsened:.2g} of the "
                "attractor's size. Scale the maps down for finer hits."
            )
        return RayHits(distances, addresses, normals, sum(traced.tests for _, traced in parts))


def _checked_rays(origins: Any, directions: Any, dimension: int) -> tuple[Floats, Floats]:
    try:
        arrays = [np.atleast_2d(np.asarray(array, float)) for array in (origins, directions)]
        fitting = all(array.shape[1:] == (dimension,) for array in arrays)
        starts, ways = np.broadcast_arrays(*arrays)
    except (TypeError, ValueError):
        fitting = False
    if not fitting:
        raise InputError(f"Origins and directions must both be (N, {dimension}) arrays of numbers.")
    longest = np.abs(ways).max(axis=1, keepdims=True)
    good = (np.abs(starts) < 1e150).all(axis=1) & np.isfinite(longest[:, 0]) & (longest[:, 0] > 0)
    if not good.all():
        raise InputError(f"Ray {good.argmin()} needs a finite origin and a direction other than 0.")
    return starts, unit(ways / longest)
