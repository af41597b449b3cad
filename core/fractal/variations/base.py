"""What a variation is, what it sees, and the arithmetic that the families share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats

TINY = 1e-10  # flam3's guard against division by zero

Rows = Floats | tuple[Any, ...]


class Luck:
    """Independent rows (N,) of uniform numbers: those of `given` (2, N), then more that are cut
    from their later digits."""

    def __init__(self, given: Iterable[Floats]) -> None:
        self.rows, self.used = list(given), 0

    def uniform(self) -> Floats:
        """The next row, in [0, 1)."""
        if self.used == len(self.rows):
            self.rows.append(fraction(self.rows[-2] * 40503.1 + self.rows[-1] * 10007.7))
        self.used += 1
        return self.rows[self.used - 1]

    def angle(self) -> Floats:
        """Uniform in a whole turn."""
        return 2 * np.pi * self.uniform()

    def bell(self) -> Floats:
        """A sum of four uniform numbers less 2, all four cut from the digits of one."""
        return fraction(self.uniform() * np.array([[1], [61], [61**2], [61**3]])).sum(axis=0) - 2

    def pick(self, count: float) -> Floats:
        """A whole number from 0 up to |count|."""
        return np.floor(abs(count) * self.uniform())


@dataclass(eq=False)
class Input:
    """What a variation sees: `points` (D, N) after the affine part (`matrix`, `shift`), and
    `luck` for those that branch or scatter. If `round`, the round ones act on all three axes."""

    points: Floats
    matrix: Floats
    shift: Floats
    luck: Luck
    round: bool

    def __post_init__(self) -> None:
        self.x, self.y, self.xy = self.points[0], self.points[1], self.points[:2]
        self.ball = self.points if self.round else self.xy

    @property
    def z(self) -> Floats:
        """Zero in the plane."""
        return self.points[2] if len(self.points) == 3 else np.zeros_like(self.x)

    @property
    def xyz(self) -> Floats:
        """The points (3, N), also in the plane."""
        return self.points if len(self.points) == 3 else np.array([self.x, self.y, self.z])

    @cached_property
    def r2(self) -> Floats:
        """The squared distance from the Z axis."""
        return self.x * self.x + self.y * self.y

    @cached_property
    def r(self) -> Floats:
        """The distance from the Z axis."""
        return np.sqrt(self.r2)

    @property
    def ball2(self) -> Floats:
        """The squared length of `ball`, which holds the rows that a round variation acts on."""
        return self.r2 if len(self.ball) == 2 else self.r2 + self.z**2

    @cached_property
    def theta(self) -> Floats:
        """The angle from the Y axis, which the early variations use."""
        return np.arctan2(self.x, self.y)

    @cached_property
    def phi(self) -> Floats:
        """The angle from the X axis."""
        return np.arctan2(self.y, self.x)


@dataclass(frozen=True)
class Variation:
    """`function(input, *parameters)` gives the rows x, y and perhaps z of the result.

    - `parameters` holds the values that a new warp starts with, and `unset` those that a file
      means by leaving one out, where they differ. flam3 lacks the `optional` ones.
    - `branches(*parameters)` counts a point's images.
    - With `own_amount`, the amount comes before the parameters and the result is not scaled.
    - One with a `stage` of "PRE" or "POST" always acts then, and gives the moved point.
    - One that `nudges` is added to the point when it acts before or after the others.
    - A `solid` one reads or writes Z in its own way.
    """

    function: Callable[..., Rows]
    description: str
    parameters: Mapping[str, float] = field(default_factory=dict)
    branches: Callable[..., int] = lambda *parameters: 1
    unset: Mapping[str, float] = field(default_factory=dict)
    optional: tuple[str, ...] = ()
    own_amount: bool = False
    stage: str = "SUM"
    nudges: bool = False
    solid: bool = False
    family: str = ""
    spelling: str = ""  # as in files


def zeros(*names: str) -> dict[str, float]:
    """Parameters that are all 0."""
    return dict.fromkeys(names, 0.0)


def roots(power: float, *_: float) -> int:
    """The branches of a variation whose first parameter counts them."""
    return max(1, int(np.ceil(abs(power))))


def two(*_: float) -> int:
    """The branches of a variation that tosses a coin."""
    return 2


def polar(radius: Any, angle: Any) -> tuple[Floats, Floats]:
    """radius (cos angle, sin angle), from the half angle's tangent: one call instead of two,
    and the only one of the three that numpy vectorises in double precision."""
    tangent = np.tan(0.5 * angle)
    twice = 2 * radius / (1 + tangent * tangent)
    return twice - radius, twice * tangent


def sin(angle: Any) -> Floats:
    """The sine, as in `polar`."""
    tangent = np.tan(0.5 * angle)
    return 2 * tangent / (1 + tangent * tangent)


def cos(angle: Any) -> Floats:
    """The cosine, as in `polar`."""
    tangent = np.tan(0.5 * angle)
    return 2 / (1 + tangent * tangent) - 1


def turned(x: Any, y: Any, angle: Any) -> tuple[Floats, Floats]:
    """(x, y) turned from X toward Y."""
    c, s = polar(1, angle)
    return c * x - s * y, s * x + c * y


def quotient(a: Any, b: Any, c: Any, d: Any) -> tuple[Floats, Floats]:
    """(a + ib) / (c + id)."""
    size = c * c + d * d
    return (a * c + b * d) / size, (b * c - a * d) / size


def fraction(values: Floats) -> Floats:
    """What lies above the next lower whole number."""
    return values - np.floor(values)


def fmod(values: Floats, step: float) -> Floats:
    """C's remainder, several times faster than numpy's."""
    return values - step * np.trunc(values / step)


def sign(positive: Any) -> Floats:
    """1 where `positive`, else -1."""
    return 2.0 * positive - 1
