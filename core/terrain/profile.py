"""A differentiable function, mirrored without end so that turned layers cover a terrain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from .fif import FIF
from .moments import Moments
from .pieces import ShearMaps


@dataclass(frozen=True, eq=False)
class Profile:
    """A function and its derivative as functions of u, where u from 0 to 1 spans the domain.

    Beyond that it is reflected, with period 2. A level end joins its reflection smoothly; any
    other end makes a crease there.
    """

    function: FIF
    derivative: FIF

    @classmethod
    def of(cls, function: FIF) -> "Profile":
        """The profile of a differentiable function."""
        return cls(function, function.derivative())

    def _fold(self, u: Floats) -> tuple[Floats, Floats]:
        """Where each u lands in the domain, and dx/du there."""
        # The allowance keeps a point that rounding put just past an end on the near side of it.
        mirrored = u - 2 * np.floor(u / 2 + 0.5 - 1e-14)
        length = self.function.length
        x = self.function.xs[0] + length * abs(mirrored)
        return x, np.where(mirrored < -1e-14, -length, length)

    def values(self, u: Floats) -> Floats:
        """f(u), for any shape."""
        return self.function(self._fold(u)[0])

    def values_and_slopes(self, u: Floats) -> tuple[Floats, Floats]:
        """f(u) and df/du."""
        x, stretch = self._fold(u)
        return self.function(x), self.derivative(x) * stretch

    def averages(self, u: Floats, width: float) -> tuple[Floats, Floats, Floats, Floats]:
        """The means of f and of df/du over u ± width / 2, then the variances of both."""
        low, high = u - width / 2, u + width / 2
        mean, variance = self._moments[0].between(low, high)
        slope = (self.values(high) - self.values(low)) / width
        return mean, slope, variance, self._moments[1].between(low, high)[1]

    @cached_property
    def _moments(self) -> tuple[Moments, Moments]:
        maps = self.derivative.maps
        per_u = ShearMaps(maps.start, maps.width, maps.factor, maps.terms * self.function.length)
        return Moments.of(self.function.maps, odd=False), Moments.of(per_u, odd=True)

    @cached_property
    def range(self) -> tuple[float, float]:
        """True bounds on f."""
        return self.function.bounds()

    @cached_property
    def steepest(self) -> float:
        """A true bound on |df/du|."""
        return max(map(abs, self.derivative.bounds(1e-2))) * self.function.length
