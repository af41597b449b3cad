"""Fractal interpolation functions and their calculus.

After Cochran, Lewis and Hart, "The Normal of a Fractal Surface", whose equations are cited.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from .bounds import bound_range
from .evaluate import CompositeMaps
from .knots import as_floats, check_factors, sorted_knots, spline_slopes
from .pieces import ShearMaps, substitute

# The default error of an evaluation, in the function's own units.
TOLERANCE = 1e-10
# Neighbouring pieces meet if they differ by less than this share of the function's terms.
JOIN = 1e-8


@dataclass(frozen=True, eq=False)
class FIFMap:
    """The map (x, y) -> (scale x + shift, factor y + Σ terms[i] (x - origin)^i)."""

    scale: float
    shift: float
    factor: float
    terms: Floats
    origin: float

    def __call__(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        x, y = np.asarray(x, float), np.asarray(y, float)
        height = self.factor * y + polynomial.polyval(x - self.origin, self.terms)
        return self.scale * x + self.shift, height


@dataclass(frozen=True, eq=False)
class FIF:
    """The continuous function on [x_0, x_N] with f(L_j(x)) = α_j f(x) + q_j(x).

    `xs` (N + 1,) rises, and L_j takes the whole domain onto its j-th interval. `factors` (N,) are
    the α_j, each of magnitude below 1. `terms` (N, D + 1) gives polynomials of any degree D:
    q_j(x) = Σ terms[j, i] (x - x_0)^i. `through` and `smooth` find the terms from knots.
    """

    xs: Floats
    factors: Floats
    terms: Floats

    def __post_init__(self) -> None:
        for name in ("xs", "factors", "terms"):
            array = as_floats(getattr(self, name), name)
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        if self.xs.ndim != 1 or len(self.xs) < 3 or not (np.diff(self.xs) > 0).all():
            raise InputError("xs must be three or more rising numbers. FIF.through sorts knots.")
        count = len(self.xs) - 1
        if self.factors.shape != (count,) or self.terms.ndim != 2 or len(self.terms) != count:
            raise InputError(f"Give {count} factors and {count} rows of terms, one per interval.")
        if not (self.terms.size and np.isfinite(self.terms).all() and np.isfinite(self.length)):
            raise InputError("xs and terms must be finite numbers.")
        check_factors(self.factors, [f"knot {index}" for index in range(count)])
        maps, ys = self.maps, self.ys
        gaps = abs(maps.factor * ys[-1] + maps.terms.sum(axis=1) - ys[1:])
        if gaps.max() > JOIN * max(abs(maps.terms).max(), abs(ys).max()):
            raise InputError(
                f"The pieces do not meet at knot {gaps.argmax() + 1}: they are {gaps.max():.3g} "
                "apart. Correct the terms, or let FIF.through find them."
            )

    @classmethod
    def through(
        cls, knots: ArrayLike, factors: ArrayLike, *, names: Sequence[str] | None = None
    ) -> "FIF":
        """The function with linear terms through `knots` (N + 1, 2), in any order.

        `factors` is one number, or (N,) for the intervals from left to right. `names` are what
        messages call the knots. Unless the factors are small it has no derivative.
        """
        xs, ys, alphas, _ = sorted_knots(knots, factors, names)
        rise = (np.diff(ys) - alphas * (ys[-1] - ys[0])) / (xs[-1] - xs[0])
        return cls(xs, alphas, np.column_stack([ys[:-1] - alphas * ys[0], rise]))

    @classmethod
    def smooth(
        cls,
        knots: ArrayLike,
        factors: ArrayLike,
        slopes: ArrayLike | None = None,
        *,
        names: Sequence[str] | None = None,
    ) -> "FIF":
        """The differentiable function through `knots`, whose *derivative* has these `factors`.

        `slopes` (N + 1,) go with the knots as given. Where they are absent or NaN, the ends are
        level and inner knots follow their neighbours. The vertical factors are a_j α_j, and q_j is
        the cubic that gives both ends of its piece their height and slope. With factors of 0 this
        is a cubic Hermite spline.
        """
        xs, ys, alphas, order = sorted_knots(knots, factors, names)
        ds = spline_slopes(xs, ys)
        if slopes is not None:
            given = as_floats(slopes, "slopes")
            if given.shape != xs.shape or np.isinf(given).any():
                raise InputError(f"Give {len(xs)} finite slopes, one for each knot.")
            ds = np.where(np.isnan(given[order]), ds, given[order])
        length = xs[-1] - xs[0]
        widths = np.diff(xs) / length
        left, right = ys[:-1] - widths * alphas * ys[0], ys[1:] - widths * alphas * ys[-1]
        leave, arrive = widths * (ds[:-1] - alphas * ds[0]), widths * (ds[1:] - alphas * ds[-1])
        chord = (right - left) / length
        square, cube = 3 * chord - 2 * leave - arrive, leave + arrive - 2 * chord
        terms = np.column_stack([left, leave, square / length, cube / length**2])
        return cls(xs, widths * alphas, terms)

    @property
    def length(self) -> float:
        """The length of the domain."""
        return float(self.xs[-1] - self.xs[0])

    @cached_property
    def maps(self) -> ShearMaps:
        """The N maps, with the domain scaled to [0, 1]."""
        start, width = (self.xs[:-1] - self.xs[0]) / self.length, np.diff(self.xs) / self.length
        return ShearMaps(start, width, self.factors, substitute(self.terms, self.length, 0.0))

    @cached_property
    def ys(self) -> Floats:
        """The values (N + 1,) at `xs`. The first and the last are fixed points of their maps."""
        first = self.terms[0, 0] / (1 - self.factors[0])
        last = self.maps.terms[-1].sum() / (1 - self.factors[-1])
        return np.append(self.factors * first + self.terms[:, 0], last)

    @cached_property
    def _table(self) -> CompositeMaps:
        return CompositeMaps.of(self.maps, (self.ys[0], self.ys[-1]))

    def __call__(self, x: ArrayLike, tolerance: float = TOLERANCE) -> Floats:
        """f at `x`, of any shape. Beyond its domain the function keeps its end values.

        Each result is within `tolerance` of f at a point that differs from `x` by rounding alone,
        a few parts in 1e16 of the domain. With factors near 1, even that small a step changes f.
        """
        if not tolerance > 0:
            raise InputError(f"The tolerance is {tolerance}. Use a number above 0.")
        x = as_floats(x, "x")
        if np.isnan(x).any():
            raise InputError("x holds NaN. Give numbers.")
        t = np.clip((x.ravel() - self.xs[0]) / self.length, 0.0, 1.0)
        return self._table(t, tolerance).reshape(x.shape)

    def compose(self, word: Sequence[int]) -> FIFMap:
        """The map w_i ∘ w_j ∘ ... for `word` = (i, j, ...), counted from 0 (equations 24 to 27)."""
        piece = ShearMaps(np.zeros(1), np.ones(1), np.ones(1), np.zeros((1, self.terms.shape[1])))
        for letter in word:
            if not 0 <= letter < len(self.factors):
                raise InputError(f"There is no map {letter}. Use 0 to {len(self.factors) - 1}.")
            piece = piece.children(self.maps[letter : letter + 1])
        origin, scale = float(self.xs[0]), float(piece.width[0])
        shift = origin + self.length * float(piece.start[0]) - scale * origin
        terms = substitute(piece.terms[0], 1 / self.length, 0.0)
        return FIFMap(scale, shift, float(piece.factor[0]), terms, origin)

    def chaos_game(self, count: int, seed: int = 0) -> Floats:
        """`count` random points (count, 2) of the graph, spread evenly in x (algorithm 1).

        Many games run side by side. Each starts on a knot, so every point is on the graph.
        """
        if count < 0:
            raise InputError(f"The count is {count}. Use 0 or more.")
        maps, random = self.maps, np.random.default_rng(seed)
        games, warm_up = int(np.sqrt(count)) + 1, 64
        t, y = np.zeros(games), np.full(games, self.ys[0])
        points = np.empty((warm_up + games, games, 2))
        for row in points:
            j = random.choice(len(maps), games, p=maps.width)
            y = maps.factor[j] * y + polynomial.polyval(t, maps.terms[j].T, tensor=False)
            t = maps.start[j] + maps.width[j] * t
            row[:, 0], row[:, 1] = self.xs[0] + self.length * t, y
        return points[warm_up:].reshape(-1, 2)[:count]

    def integral(self, initial: float = 0.0) -> "FIF":
        """The function `initial` + ∫ f from x_0 to x, in closed form (equations 30 to 33)."""
        widths = self.maps.width
        terms = widths[:, None] * self.terms / np.arange(1, self.terms.shape[1] + 1)
        areas = self.length * polynomial.polyval(self.length, terms.T)
        factors = widths * self.factors
        steps = factors * areas.sum() / (1 - factors.sum()) + areas
        starts = initial + np.cumsum(steps) - steps
        return FIF(self.xs, factors, np.column_stack([starts - factors * initial, terms]))

    def derivative(self) -> "FIF":
        """f′ in closed form (equations 34 to 36), or an `InputError` if it is not continuous."""
        widths = self.maps.width
        factors = self.factors / widths
        terms = polynomial.polyder(self.terms, axis=1) / widths[:, None]
        remedy = "Use FIF.smooth, or take the integral."
        if (abs(factors) >= 1).any():
            raise InputError(
                f"The function has no derivative: the factor after knot {abs(factors).argmax()} "
                f"is not below that interval's share of the domain. {remedy}"
            )
        # Terms that are all rounding error, as for level knots, stand for a derivative of 0.
        if abs(self.maps.terms[:, 1:]).max(initial=0) <= 1e-13 * abs(self.ys).max():
            terms = np.zeros_like(terms)
        try:
            return FIF(self.xs, factors, terms)
        except InputError:
            raise InputError(f"The function has corners at its knots. {remedy}") from None

    def bounds(self, tolerance: float = 1e-6) -> tuple[float, float]:
        """(low, high) with low ≤ f ≤ high everywhere. These are proved, not sampled.

        Each is within `tolerance` of the range from the true extreme, unless factors very near 1
        exhaust a fixed budget of work; the bounds are then looser, and still true.
        """
        return bound_range(self.maps, (self.ys[0], self.ys[-1]), tolerance)
