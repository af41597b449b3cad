"""The non-linear functions that warps are made of.

All but `double_angle` (Sokolov and Gentil's (r/sqrt 2, 2 theta)) are flame variations, after
Draves and Reckase, and agree with flam3 in the plane. In 3D the round ones act on all three axes;
the others bend X and Y and keep Z.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy import cos, exp, pi, sin

from ..arrays import Floats

_TINY = 1e-10  # flam3's guard against division by zero


@dataclass(frozen=True, eq=False)
class Input:
    """What a variation sees: `points` (D, N) after the affine part (`matrix`, `shift`), and
    uniform numbers `luck` (2, N) for those that branch or scatter."""

    points: Floats
    matrix: Floats
    shift: Floats
    luck: Floats

    @property
    def x(self) -> Floats:
        return self.points[0]

    @property
    def y(self) -> Floats:
        return self.points[1]

    @cached_property
    def r2(self) -> Floats:
        """The squared distance from the Z axis."""
        return self.x * self.x + self.y * self.y

    @cached_property
    def r(self) -> Floats:
        return np.sqrt(self.r2)

    @cached_property
    def ball2(self) -> Floats:
        """The squared distance from the origin."""
        return self.r2 if len(self.points) == 2 else self.r2 + self.points[2] ** 2

    @cached_property
    def theta(self) -> Floats:
        """The angle from the Y axis, which the early variations use."""
        return np.arctan2(self.x, self.y)

    @cached_property
    def phi(self) -> Floats:
        """The angle from the X axis."""
        return np.arctan2(self.y, self.x)


Rows = Floats | tuple[Floats, ...]


@dataclass(frozen=True)
class Variation:
    """`function(input, *parameters)` gives the rows x, y and perhaps z of the result."""

    function: Callable[..., Rows]
    description: str
    parameters: Mapping[str, float] = field(default_factory=dict)  # with their defaults
    branches: Callable[..., int] = lambda *parameters: 1


def _polar(radius: Floats, angle: Floats) -> Rows:
    return radius * cos(angle), radius * sin(angle)


def _swirl(p: Input) -> Rows:
    s, c = sin(p.r2), cos(p.r2)
    return p.x * s - p.y * c, p.x * c + p.y * s


def _spiral(p: Input) -> Rows:
    r = p.r + _TINY
    return (cos(p.theta) + sin(r)) / r, (sin(p.theta) - cos(r)) / r


def _ex(p: Input) -> Rows:
    a, b = sin(p.theta + p.r) ** 3, cos(p.theta - p.r) ** 3
    return p.r * (a + b), p.r * (a - b)


def _waves(p: Input) -> Rows:
    width, height = (float(value) ** 2 + _TINY for value in p.shift[:2])
    return (
        p.x + float(p.matrix[0, 1]) * sin(p.y / width),
        p.y + float(p.matrix[1, 1]) * sin(p.x / height),
    )


def _popcorn(p: Input) -> Rows:
    return (
        p.x + float(p.shift[0]) * sin(np.tan(3 * p.y)),
        p.y + float(p.shift[1]) * sin(np.tan(3 * p.x)),
    )


def _rings(p: Input) -> Rows:
    gap = float(p.shift[0]) ** 2 + _TINY
    return _polar(np.fmod(p.r + gap, 2 * gap) - gap + p.r * (1 - gap), p.theta)


def _rings2(p: Input, size: float) -> Rows:
    gap = size * size + _TINY
    radius = p.r * (2 - gap) - 2 * gap * np.trunc((p.r + gap) / (2 * gap))
    return _polar(radius, p.theta)[::-1]


def _fan_angle(p: Input, width: float, phase: float) -> Floats:
    half = pi * (width * width + _TINY) / 2
    return p.theta + np.where(np.fmod(p.theta + phase, 2 * half) > half, -half, half)


def _blob(p: Input, low: float, high: float, waves: float) -> Rows:
    scale = low + (high - low) * (1 + sin(waves * p.theta)) / 2
    return p.x * scale, p.y * scale


def _roots(power: float, *_: float) -> int:
    return max(1, int(np.ceil(abs(power))))


def _julian(p: Input, power: float, distance: float, mirror: bool = False) -> Rows:
    power = power or 1.0
    turn = np.floor(abs(power) * p.luck[0])
    angle = np.where(turn % 2 == 1, -p.phi, p.phi) if mirror else p.phi
    return _polar(p.r2 ** (distance / power / 2), (angle + 2 * pi * turn) / power)


def _curl(p: Input, c1: float, c2: float) -> Rows:
    z = p.x + 1j * p.y
    bent = z / (1 + z * (c1 + c2 * z))
    return bent.real, bent.imag


def _rectangles(p: Input, width: float, height: float) -> Rows:
    return tuple(
        (2 * np.floor(row / size) + 1) * size - row if size else row
        for row, size in ((p.x, width), (p.y, height))
    )


def _bell(p: Input) -> Floats:
    """A sum of four uniform numbers less 2, all four cut from the digits of one."""
    digits = p.luck[1] * np.array([[1], [61], [61**2], [61**3]], p.luck.dtype)
    return (digits % 1).sum(axis=0) - 2


# Saved files hold a variation by its place here, so new ones go at the end.
VARIATIONS: Mapping[str, Variation] = {
    "linear": Variation(lambda p: p.points, "No bending; mix it in to weaken other warps"),
    "double_angle": Variation(
        lambda p: _polar(p.r * 0.5**0.5, 2 * p.phi),
        "Wrap twice around the Z axis and shrink: (r, θ) becomes (r/√2, 2θ)",
    ),
    "sinusoidal": Variation(lambda p: sin(p.points), "Fold space into a box"),
    "spherical": Variation(
        lambda p: p.points / (p.ball2 + _TINY), "Turn space inside out through the unit sphere"
    ),
    "swirl": Variation(_swirl, "Turn points more the farther out they lie"),
    "horseshoe": Variation(lambda p: _polar(p.r, 2 * p.phi), "Double the angle around the Z axis"),
    "polar": Variation(lambda p: (p.theta / pi, p.r - 1), "Unroll circles into lines"),
    "handkerchief": Variation(
        lambda p: (p.r * sin(p.theta + p.r), p.r * cos(p.theta - p.r)), "Fold like a cloth"
    ),
    "heart": Variation(
        lambda p: (p.r * sin(p.theta * p.r), -p.r * cos(p.theta * p.r)), "Curl into a heart"
    ),
    "disc": Variation(
        lambda p: _polar(p.theta / pi, pi * p.r)[::-1], "Swap angle and radius inside a disc"
    ),
    "spiral": Variation(_spiral, "Wind distant points in toward the centre"),
    "hyperbolic": Variation(lambda p: (p.x / (p.r2 + _TINY), p.y), "Bend circles into hyperbolas"),
    "diamond": Variation(
        lambda p: (sin(p.theta) * cos(p.r), cos(p.theta) * sin(p.r)), "Fold into a diamond"
    ),
    "ex": Variation(_ex, "Pinch into crossed petals"),
    "julia": Variation(
        lambda p: _polar(np.sqrt(p.r), p.theta / 2 + pi * np.floor(2 * p.luck[0])),
        "Both square roots, as in a Julia set",
        branches=lambda: 2,
    ),
    "bent": Variation(
        lambda p: (np.where(p.x < 0, 2 * p.x, p.x), np.where(p.y < 0, p.y / 2, p.y)),
        "Stretch negative X and squash negative Y",
    ),
    "waves": Variation(_waves, "Ripple, with a wavelength set by the map's location"),
    "fisheye": Variation(
        lambda p: (2 * p.y / (p.r + 1), 2 * p.x / (p.r + 1)), "A fisheye lens that swaps X and Y"
    ),
    "popcorn": Variation(_popcorn, "Crumple, by as much as the map's location"),
    "exponential": Variation(
        lambda p: _polar(exp(p.x - 1), pi * p.y), "Roll lines up into circles"
    ),
    "power": Variation(
        lambda p: _polar(p.r ** sin(p.theta), p.theta), "Raise the radius to a varying power"
    ),
    "cosine": Variation(
        lambda p: (cos(pi * p.x) * np.cosh(p.y), -sin(pi * p.x) * np.sinh(p.y)),
        "Bend lines into ellipses",
    ),
    "rings": Variation(_rings, "Cut into rings, spaced by the map's location"),
    "fan": Variation(
        lambda p: _polar(p.r, _fan_angle(p, float(p.shift[0]), float(p.shift[1]))),
        "Cut into blades, spaced by the map's location",
    ),
    "blob": Variation(_blob, "Make circles wavy", {"low": 0.5, "high": 1.0, "waves": 5.0}),
    "pdj": Variation(
        lambda p, a, b, c, d: (sin(a * p.y) - cos(b * p.x), sin(c * p.x) - cos(d * p.y)),
        "Peter de Jong's folded veils",
        {"a": 1.4, "b": -2.3, "c": 2.4, "d": -2.1},
    ),
    "fan2": Variation(
        lambda p, x, y: _polar(p.r, _fan_angle(p, x, y))[::-1],
        "Cut into blades of a chosen width",
        {"x": 0.5, "y": 0.0},
    ),
    "rings2": Variation(_rings2, "Cut into rings of a chosen width", {"val": 0.5}),
    "eyefish": Variation(lambda p: 2 * p.points / (np.sqrt(p.ball2) + 1), "A fisheye lens"),
    "bubble": Variation(lambda p: 4 * p.points / (p.ball2 + 4), "Gather space into a ball"),
    "cylinder": Variation(lambda p: (sin(p.x), p.y), "Wrap X around a cylinder"),
    "noise": Variation(
        lambda p: p.points[:2] * np.array(_polar(p.luck[1], 2 * pi * p.luck[0])),
        "Scatter toward the centre",
    ),
    "julian": Variation(
        _julian, "Any number of roots around the centre", {"power": 3.0, "dist": 1.0}, _roots
    ),
    "juliascope": Variation(
        lambda p, power, distance: _julian(p, power, distance, mirror=True),
        "Roots around the centre, every other one mirrored",
        {"power": 4.0, "dist": 1.0},
        _roots,
    ),
    "blur": Variation(lambda p: _polar(p.luck[1], 2 * pi * p.luck[0]), "Scatter over a disc"),
    "gaussian_blur": Variation(
        lambda p: _polar(_bell(p), 2 * pi * p.luck[0]), "Scatter over a soft spot"
    ),
    "curl": Variation(_curl, "Curl around one or two poles", {"c1": 0.5, "c2": 0.0}),
    "rectangles": Variation(_rectangles, "Mirror within tiles", {"x": 0.5, "y": 0.5}),
    "tangent": Variation(
        lambda p: (sin(p.x) / cos(p.y), np.tan(p.y)), "Stretch bands out into rays"
    ),
    "cross": Variation(
        lambda p: p.points[:2] / np.sqrt((p.x * p.x - p.y * p.y) ** 2 + _TINY),
        "Stretch along the diagonals",
    ),
}
