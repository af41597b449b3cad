"""Warps: the non-linear part of a map."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .variations import VARIATIONS, Input

MAX_BRANCHES = 64


@dataclass(frozen=True)
class Term:
    """`amount` times a variation. Parameters that are left out take their defaults."""

    name: str
    amount: float = 1.0
    parameters: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.name not in VARIATIONS:
            raise InputError(f"There is no warp '{self.name}'. Use one of {', '.join(VARIATIONS)}.")
        defaults = tuple(VARIATIONS[self.name].parameters.values())
        given = tuple(float(value) for value in self.parameters)
        if len(given) > len(defaults):
            raise InputError(f"The warp '{self.name}' takes {len(defaults)} parameters.")
        if not np.isfinite([self.amount, *given]).all():
            raise InputError(f"The warp '{self.name}' has a value that is not a finite number.")
        object.__setattr__(self, "amount", float(self.amount))
        object.__setattr__(self, "parameters", given + defaults[len(given) :])


@dataclass(frozen=True, eq=False)
class Warp:
    """p -> post(sum of the terms at p), where p has been through the map's affine part.

    `post` is None or a (D, D + 1) matrix whose last column is a shift.
    """

    terms: tuple[Term, ...]
    post: Floats | None = None

    @classmethod
    def of(cls, **amounts: float) -> "Warp":
        """A warp from amounts by name, such as `Warp.of(swirl=0.3, linear=0.7)`."""
        return cls(tuple(Term(name, amount) for name, amount in amounts.items()))

    @property
    def branches(self) -> int:
        """How many images a point has, at most `MAX_BRANCHES`."""
        counts = (VARIATIONS[term.name].branches(*term.parameters) for term in self.terms)
        return min(math.lcm(*counts), MAX_BRANCHES)

    def apply(self, points: Floats, matrix: Floats, shift: Floats, luck: Floats) -> Floats:
        """Warp `points` (D, N). `luck` (2, N) is uniform in [0, 1) and picks the branches.

        A point on a pole comes out huge or not finite.
        """
        seen = Input(points, matrix, shift, luck)
        total = np.zeros_like(points)
        with np.errstate(all="ignore"):
            for term in self.terms:
                rows = VARIATIONS[term.name].function(seen, *term.parameters)
                for axis, row in enumerate((*rows, *points[len(rows) :])):
                    total[axis] += term.amount * row
            if self.post is None:
                return total
            post = self.post.astype(points.dtype)
            return post[:, :-1] @ total + post[:, -1:]
