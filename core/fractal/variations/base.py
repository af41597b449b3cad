"""What a variation is, what it sees, and the arithmetic that the families share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Ints

TINY = 1e-10  # flam3's guard against division by zero
# A least-squares fit of arctan(t) / t - 1 up to t = 1: the factors of t^16, t^14, ... t^2.
_ARCTAN = (
    0.002546269,
    -0.014814576,
    0.040576743,
    -0.073175175,
    0.105490003,
    -0.141789929,
    0.199894197,
    -0.333329363,
)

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


class FreshLuck(Luck):
    """Rows of `count` numbers that are each drawn anew, since single precision has no digits to
    spare. They are the same numbers in either `precision`."""

    def __init__(self, rng: np.random.Generator, count: int, precision: np.dtype[Any]) -> None:
        super().__init__(())
        self.rng, self.count, self.precision = rng, count, precision

    def uniform(self) -> Floats:
        """The next row, in [0, 1)."""
        return self.rng.random(self.count, np.float32).astype(self.precision, copy=False)

    def bell(self) -> Floats:
        """A sum of four uniform numbers less 2, all four cut from the bits of one."""
        parts = self.rng.bit_generator.random_raw(self.count).view(np.uint16).reshape(4, -1)
        return (parts.sum(axis=0, dtype=self.precision) + 2) / 2**16 - 2


class _Once:
    """`cached_property` without the lock of Python 3.11, which costs more than a short row."""

    def __init__(self, function: Callable[[Any], Floats]) -> None:
        self.function = function

    def __get__(self, owner: Any, _kind: Any = None) -> Floats:
        value = vars(owner)[self.function.__name__] = self.function(owner)
        return value


@dataclass(eq=False)
class Effects:
    """What crops do to N walkers besides moving them. `hidden` (N,) tells which of them are not
    drawn from now until the next crop. Each takes the colour of the walker in `donors` (N,)."""

    hidden: Bools | None = None
    donors: Ints | None = None


@dataclass(eq=False)
class Input:
    """What a variation sees: `points` (D, N) after the affine part (`matrix`, `shift`), and
    `luck` for those that branch or scatter. If `round`, the round ones act on all three axes.
    Once the map's sum has begun, `entered` holds the points that went into it."""

    points: Floats
    matrix: Floats
    shift: Floats
    luck: Luck
    round: bool
    effects: Effects = field(default_factory=Effects)
    entered: Floats | None = None

    def __post_init__(self) -> None:
        self.x, self.y, self.xy = self.points[0], self.points[1], self.points[:2]
        self.ball = self.points if self.round else self.xy

    def at(self, points: Floats) -> "Input":
        """The same for other `points`."""
        return Input(
            points, self.matrix, self.shift, self.luck, self.round, self.effects, self.entered
        )

    @property
    def z(self) -> Floats:
        """Zero in the plane."""
        return self.points[2] if len(self.points) == 3 else np.zeros_like(self.x)

    @property
    def xyz(self) -> Floats:
        """The points (3, N), also in the plane."""
        return self.points if len(self.points) == 3 else np.array([self.x, self.y, self.z])

    @_Once
    def r2(self) -> Floats:
        """The squared distance from the Z axis."""
        return self.x * self.x + self.y * self.y

    @_Once
    def r(self) -> Floats:
        """The distance from the Z axis."""
        return np.sqrt(self.r2)

    @property
    def ball2(self) -> Floats:
        """The squared length of `ball`, which holds the rows that a round variation acts on."""
        return self.r2 if len(self.ball) == 2 else self.r2 + self.z**2

    @_Once
    def theta(self) -> Floats:
        """The angle from the Y axis, which the early variations use."""
        return arctan2(self.x, self.y)

    @_Once
    def phi(self) -> Floats:
        """The angle from the X axis."""
        return arctan2(self.y, self.x)


@dataclass(frozen=True)
class Variation:
    """`function(input, *parameters)` gives the rows x, y and perhaps z of the result.

    - `parameters` holds the values that a new warp starts with, and `unset` those that a file
      means by leaving one out, where they differ. flam3 lacks the `optional` ones.
    - `branches(*parameters)` counts a point's images.
    - With `own_amount`, the amount comes before the parameters and the result is not scaled.
    - One with a `stage` of "PRE" or "POST" acts then unless it is moved, and gives the moved point.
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


def _is_single(values: Any) -> bool:
    return getattr(values, "dtype", None) == np.float32


def mapped(matrix: Floats, shift: Floats, points: Floats) -> Floats:
    """`matrix` @ `points` (D, N) + `shift`, in the points' precision. In single precision, BLAS is
    several times slower with so small a matrix."""
    if not _is_single(points):
        return matrix @ points + shift[:, None]
    moved = np.einsum("ij,jn->in", matrix.astype(np.float32, copy=False), points)
    moved += shift.astype(np.float32, copy=False)[:, None]
    return moved


def arctan2(y: Floats, x: Floats) -> Floats:
    """numpy's, which few processors vectorise. In single precision a polynomial is five times
    quicker, and within 6e-7."""
    if not (_is_single(x) and _is_single(y)):
        return np.arctan2(y, x)
    across, up = abs(x) + 1e-37, abs(y)
    ratio = (across - up) / (across + up)  # the tangent of the angle from the diagonal
    square = ratio * ratio
    angle = _ARCTAN[0] * square
    for coefficient in _ARCTAN[1:]:
        angle += coefficient
        angle *= square
    angle = (angle + 1) * ratio + np.pi / 4
    return np.copysign(np.pi / 2 - np.copysign(angle, x), y)


def polar(radius: Any, angle: Any) -> tuple[Floats, Floats]:
    """radius (cos angle, sin angle). In double precision they come from the half angle's tangent:
    one call instead of two, and the only one of the three that numpy vectorises there."""
    if _is_single(angle):
        return radius * np.cos(angle), radius * np.sin(angle)
    tangent = np.tan(0.5 * angle)
    twice = 2 * radius / (1 + tangent * tangent)
    return twice - radius, twice * tangent


def sin(angle: Any) -> Floats:
    """The sine, as in `polar`."""
    if _is_single(angle):
        return np.sin(angle)
    tangent = np.tan(0.5 * angle)
    return 2 * tangent / (1 + tangent * tangent)


def cos(angle: Any) -> Floats:
    """The cosine, as in `polar`."""
    if _is_single(angle):
        return np.cos(angle)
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
