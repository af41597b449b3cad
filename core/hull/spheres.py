"""Hart's and Rice's bounding spheres.

A sphere about c contains its image under a map of contraction s if r >= |w(c) - c| / (1 - s).
Hart takes the mean of the fixed points for c; Rice takes the c that makes r least.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ..arrays import Floats
from ..errors import InputError
from ..fractal import IFS
from .convergence import fitted_metric, norms, shrinking_cut
from .mesh import ConvexMesh, enclosing_mesh
from .normals import spread
from .polytope import corners, extreme_points
from .system import System, prepare

_MAX_CONSTRAINTS = 200  # given to the optimiser at a time


@dataclass(frozen=True, eq=False)
class Sphere:
    """A ball, or in 2D a disc, about `centre` (D,) that holds the attractor."""

    centre: Floats
    radius: float

    @property
    def volume(self) -> float:
        """The volume, or in 2D the area."""
        return np.pi * self.radius**2 * (1 if len(self.centre) == 2 else 4 / 3 * self.radius)

    def mesh(self) -> ConvexMesh:
        """A polyhedron, or in 2D a polygon, whose faces touch the sphere from outside."""
        normals = spread(64 if len(self.centre) == 2 else 320, len(self.centre))
        points = corners(normals, np.ones(len(normals)), 0 * self.centre)
        return enclosing_mesh(normals, self.centre + self.radius * points)


@dataclass(frozen=True, eq=False)
class _Demands:
    """Each row asks for a radius of |slopes @ c + constants|: (N, D, D) and (N, D)."""

    slopes: Floats
    constants: Floats

    def radii(self, centre: Floats) -> Floats:
        return np.linalg.norm(self.slopes @ centre + self.constants, axis=1)


def bounding_sphere(ifs: IFS, method: str = "RICE") -> Sphere:
    """The sphere of "RICE" or of "HART". Maps that do not contract are composed until they do."""
    if str(method).upper() not in ("RICE", "HART"):
        raise InputError(f"There is no sphere '{method}'. Use RICE or HART.")
    system = prepare(ifs)
    demands, centre = _demands(system, np.eye(system.dimension))
    if method.upper() == "RICE":
        centre = _best_centre(demands, centre)
    radius = demands.radii(centre).max()
    return Sphere(system.origin + system.size * centre, float(system.size * radius + _pad(system)))


def ellipsoid_offsets(system: System, normals: Floats) -> Floats:
    """Offsets (H,) from Rice's sphere in a fitted metric: the bound of last resort."""
    metric = fitted_metric(system.matrices)
    demands, centre = _demands(system, metric)
    centre = _best_centre(demands, centre)
    pulled = normals @ np.linalg.inv(metric)
    reach = demands.radii(centre).max() * np.linalg.norm(pulled, axis=1)
    return pulled @ centre + reach * (1 + 1e-9) + 100 * system.margin


def _pad(system: System) -> float:
    return 100 * system.margin * system.size


def _demands(system: System, metric: Floats) -> tuple[_Demands, Floats]:
    """The demands in the coordinates metric @ x, and the mean (D,) of the fixed points."""
    matrices = metric @ system.matrices @ np.linalg.inv(metric)
    cut = shrinking_cut(matrices, system.shifts @ metric.T, system.follows)
    if cut is None:
        name = system.ifs.names[system.maps[norms(matrices).argmax()]]
        raise InputError(
            f"The system converges too slowly to be bounded, if at all. Scale '{name}' down."
        )
    identity = np.eye(system.dimension)
    linear, shifts = cut.shrinking[:, :, :-1], cut.shrinking[:, :, -1]
    room = 1 - norms(linear)
    slopes, constants = (linear - identity) / room[:, None, None], shifts / room[:, None]
    fixed = np.linalg.solve(identity - linear, shifts[:, :, None])[:, :, 0]
    if len(system.condensation):
        own = np.c_[system.condensation @ metric.T, np.ones(len(system.condensation))]
        points = np.empty((0, system.dimension))
        for words in np.array_split(cut.passed, 1 + len(cut.passed) * len(own) // 500_000):
            images = (own @ words.transpose(0, 2, 1)).reshape(-1, system.dimension)
            points = extreme_points(np.r_[points, images])
        slopes = np.r_[slopes, np.broadcast_to(-identity, (len(points), *identity.shape))]
        constants = np.r_[constants, points]
        fixed = fixed if len(fixed) else points
    return _Demands(slopes, constants), fixed.mean(axis=0)


def _best_centre(demands: _Demands, centre: Floats) -> Floats:
    """Minimise the largest demand, which is convex, taking on demands as they are broken."""
    best, trial, active = centre, centre, np.zeros(len(demands.slopes), bool)
    for _ in range(20):
        worst = np.argsort(-demands.radii(trial))[:_MAX_CONSTRAINTS]
        if active[worst[0]]:
            break
        active[worst] = True
        some = _Demands(demands.slopes[active], demands.constants[active])
        trial = minimize(
            lambda x: x[-1],
            np.append(best, some.radii(best).max()),
            method="SLSQP",
            constraints={"type": "ineq", "fun": lambda x, some=some: x[-1] - some.radii(x[:-1])},
            options={"ftol": 1e-12},
        ).x[:-1]
        if demands.radii(trial).max() < demands.radii(best).max():
            best = trial
    return best
