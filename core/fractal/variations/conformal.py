"""Functions of x + iy: roots, Möbius maps, elliptic coordinates and the elementary functions."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import cosh, exp, log, pi, sinh, sqrt

from ...arrays import Floats
from .base import (
    Input,
    Rows,
    Variation,
    arctan2,
    cos,
    fraction,
    polar,
    quotient,
    roots,
    sign,
    turned,
    two,
    zeros,
)
from .radial import wedged


def root_angle(p: Input, angle: Floats, power: float) -> Floats:
    """The angle of one of the roots, picked at random."""
    return (angle + 2 * pi * p.luck.pick(power)) / (power or 1)


def _juliac(p: Input, power: float, spiral: float, distance: float) -> Rows:
    """The power 1 / `power` + i `spiral` / 100, on a sheet that is a random whole number modulo
    `power`. So a power that is not whole has many more sheets."""
    count = power if power == np.rint(power) else 2**20
    sheet = np.fmod(p.luck.pick(count).astype(float), power or 1).astype(p.x.dtype)
    angle, length = p.phi + 2 * pi * sheet, distance / 2 * log(p.r2 + 1e-300)
    real, imaginary = 1 / (power or 1), spiral / 100
    return polar(exp(length * real - angle * imaginary), angle * real + length * imaginary)


def _radius(squared: Floats, power: float, distance: float) -> Floats:
    return exp(log(squared + 1e-300) * (distance / (power or 1) / 2))


def _juliascope(p: Input, power: float, distance: float) -> Rows:
    turn = p.luck.pick(power)
    angle = p.phi * (1 - 4 * fraction(turn / 2)) + 2 * pi * turn
    return polar(_radius(p.r2, power, distance), angle / (power or 1))


def _julian2(p: Input, power: float, distance: float, *values: float) -> Rows:
    x, y = np.reshape(values[:4], (2, 2)) @ p.xy + np.reshape(values[4:], (2, 1))
    return polar(_radius(x * x + y * y, power, distance), root_angle(p, arctan2(y, x), power))


def _wedge_julia(p: Input, power: float, distance: float, count: float, gap: float) -> Rows:
    return polar(_radius(p.r2, power, distance), wedged(root_angle(p, p.phi, power), gap, count))


def _power(p: Input, real: Any, imaginary: Any, turn: Any = 0) -> Rows:
    size = log(p.r2) / 2
    return polar(exp(real * size - imaginary * p.phi), real * p.phi + imaginary * size + turn)


def _cpow(p: Input, power: float, real: float, imaginary: float) -> Rows:
    turn = 2 * pi / power * np.floor(power * p.luck.uniform())
    return _power(p, real / power, imaginary / power, turn)


def _cpow2(p: Input, size: float, slant: float, divisor: float, spread: float) -> Rows:
    """A complex power over `spread` sheets of the logarithm, which fade into one another."""
    divisor, spread = divisor or 1, max(np.rint(spread), 1)
    angle = p.phi + 2 * pi * (p.luck.pick(spread) + (p.phi < 0))
    angle -= 2 * pi * spread * (cos(angle / (2 * spread)) < 2 * p.luck.uniform() - 1)
    (real, imaginary), length = polar(size / divisor, pi / 2 * slant), log(p.r2) / 2
    turn = 2 * pi / divisor * np.floor(divisor * p.luck.uniform())
    return polar(exp(real * length - imaginary * angle), real * angle + imaginary * length + turn)


def _spherical_n(p: Input, power: float, distance: float) -> Rows:
    turn = 2 * pi * np.floor(power * p.luck.uniform()) / (np.floor(power) or 1)
    return polar(_radius(p.r2, 1, -distance), p.phi + turn)


def _npolar(p: Input, amount: float, count: float, parity: float) -> Rows:
    if parity % 2:
        return polar(amount * parity * _radius(p.r2, count, 1), root_angle(p, p.phi, count))
    x, y = amount / pi * p.theta, amount / pi * log(p.r)
    x, y = polar(amount * _radius(x * x + y * y, count, 1), root_angle(p, arctan2(y, x), count))
    return amount / (2 * pi) * log(x * x + y * y), amount / pi * arctan2(x, y)


def _glynnia(p: Input) -> Rows:
    inverse = p.luck.uniform() < 0.5
    x, y = polar(np.where(inverse, 1 / sqrt(p.r), sqrt(p.r)), p.phi / 2)
    return x * sign(p.r >= 1), y * sign(inverse)


def curl(p: Input, c1: float, c2: float) -> Rows:
    """z / (1 + c1 z + c2 z^2)."""
    real = 1 + c1 * p.x + c2 * (p.x * p.x - p.y * p.y)
    return quotient(p.x, p.y, real, p.y * (c1 + 2 * c2 * p.x))


def _murl(p: Input, c: float, power: float) -> Rows:
    c = c if power == 1 else c / (power - 1)
    real, imaginary = polar(c * p.r**power, p.phi * power)
    return quotient((c + 1) * p.x, (c + 1) * p.y, real + 1, imaginary)


def _mobius(p: Input, *values: Any) -> Rows:
    ar, ai, br, bi, cr, ci, dr, di = values
    above = ar * p.x - ai * p.y + br, ar * p.y + ai * p.x + bi
    return quotient(*above, cr * p.x - ci * p.y + dr, cr * p.y + ci * p.x + di)


def _mobius_n(p: Input, power: float, distance: float, *values: float) -> Rows:
    """A Möbius map between a power and its roots."""
    power = power if abs(power) >= 1 else 1
    raised = np.array(polar(_radius(p.r2, power, 4 * distance), p.phi * power))
    x, y = _mobius(replace(p, points=raised), *values)
    angle = (arctan2(y, x) + 2 * pi * np.floor(power * p.luck.uniform())) / np.floor(power)
    return polar(_radius(x * x + y * y, 4 * distance, power), angle)


def _murl2(p: Input, c: float, power: float) -> Rows:
    """z ((1 + c) / (1 + c z^power))^(2 / power)."""
    x, y = polar(c * p.r**power, p.phi * power)
    below = polar(_radius((x + 1) ** 2 + y * y, power, 2), 2 * arctan2(y, x + 1) / (power or 1))
    return np.multiply(quotient(p.x, p.y, *below), (1 + c) ** (2 / (power or 1)))


def _hypershift(p: Input, amount: float, shift: float, stretch: float) -> Rows:
    x, y = p.x / p.r2 + shift, p.y / p.r2
    scale = amount * (1 - shift * shift) / (x * x + y * y)
    return scale * x + shift, scale * y * stretch


def _hypertile(p: Input, sides: float, meeting: float, step: Any) -> Any:
    """The move of the Poincaré disc across side `step` of a tile of the {sides, meeting} tiling."""
    a, b = cos(2 * pi / sides), cos(2 * pi / meeting)
    size = 1 + (1 - a) / (a + b)
    real, imaginary = polar(size**-0.5 if size > 0 else 1, step * 2 * pi / sides)
    return _mobius(p, 1, 0, real, -imaginary, real, imaginary, 1, 0)


def _hypertile2(p: Input, sides: float, meeting: float) -> Rows:
    x, y = _hypertile(p, sides, meeting, 0)
    return turned(x, y, -2 * pi / sides * p.luck.pick(sides))


def _bipolar(p: Input, shift: float) -> Rows:
    y = arctan2(2 * p.y, p.r2 - 1) / pi - shift
    return log((p.r2 + 1 + 2 * p.x) / (p.r2 + 1 - 2 * p.x)) / (2 * pi), y - 2 * np.rint(y / 2)


def _confocal(p: Input) -> tuple[Floats, Floats]:
    """For the ellipse through the point with foci at x = ±1 and half width a: flam3's measure
    log(a + sqrt(a - 1)) of its size, and x / a."""
    half = np.maximum(sqrt(abs(p.r2 + 1 + 2 * p.x)) + sqrt(abs(p.r2 + 1 - 2 * p.x)), 2) / 2
    return log(half + sqrt(half - 1)), (p.x / half).clip(-1, 1)


def _edisc(p: Input) -> Rows:
    size, along = _confocal(p)
    angle, (c, s) = np.arccos(along), polar(1 / 11.57034632, size)
    return c * cosh(angle), s * sinh(angle) * sign(p.y > 0)


def _elliptic(p: Input, mode: float) -> Rows:
    size, along = _confocal(p)
    upper = p.luck.uniform() < 0.5 if mode == 1 else p.y > 0
    return np.arcsin(along) * (2 / pi), size * sign(upper) * (2 / pi)


def _foci(p: Input) -> Rows:
    c, s = polar(1, p.y)
    below = cosh(p.x) - c
    return sinh(p.x) / below, s / below


def _flux(p: Input, amount: float, spread: float) -> Rows:
    x, y = quotient(p.x - amount, p.y, p.x + amount, p.y)
    return polar(amount * (2 + spread) * (x * x + y * y) ** -0.25, arctan2(y, x) / 2)


def _sin(x: Floats, y: Floats) -> Any:
    c, s = polar(1, x)
    return s * cosh(y), c * sinh(y)


def _cos(x: Floats, y: Floats) -> Any:
    c, s = polar(1, x)
    return c * cosh(y), -s * sinh(y)


def _tan(x: Floats, y: Floats, way: int = 1) -> Any:
    """The tangent or, with a `way` of -1, the cotangent."""
    c, s = polar(1, 2 * x)
    below = cosh(2 * y) + way * c
    return s / below, way * sinh(2 * y) / below


def _sinh(p: Input) -> Any:
    return _sin(p.y, p.x)[::-1]


def _cosh(p: Input) -> Any:
    return _cos(p.y, -p.x)


def _reciprocal(function: Callable[[Input], Any]) -> Callable[[Input], Rows]:
    return lambda p: quotient(1, 0, *function(p))


def _coth(p: Input) -> Rows:
    y, x = _tan(p.y, p.x, -1)
    return -x, y  # flam3's is the mirror image of the true one


_TILING = {"p": 3.0, "q": 7.0}
_MOBIUS = zeros(*(f"{part}_{letter}" for letter in "abcd" for part in ("re", "im")))

ROOTS = {
    "julia": Variation(
        lambda p: polar(sqrt(p.r), p.theta / 2 + pi * p.luck.pick(2)),
        "Both square roots, as in a Julia set",
        branches=two,
    ),
    "julian": Variation(
        lambda p, power, dist: polar(_radius(p.r2, power, dist), root_angle(p, p.phi, power)),
        "Any number of roots around the centre",
        {"power": 3.0, "dist": 1.0},
        roots,
        unset={"power": 1.0},
    ),
    "juliascope": Variation(
        _juliascope,
        "Roots around the centre, every other one mirrored",
        {"power": 4.0, "dist": 1.0},
        roots,
        unset={"power": 1.0},
    ),
    "juliac": Variation(
        _juliac,
        "Roots of a complex order, which spiral",
        {"re": 3.0, "im": 0.0, "dist": 1.0},
        roots,
    ),
    "julian2": Variation(
        _julian2,
        "Roots after a transform of their own",
        {"power": 3.0, "dist": 1.0, "a": 1.0, "b": 0.0, "c": 0.0, "d": 1.0, "e": 0.0, "f": 0.0},
        roots,
    ),
    "juliaq": Variation(
        lambda p, power, by: polar(_radius(p.r2, power, by), root_angle(p, p.phi * by, power)),
        "Roots of a power",
        {"power": 3.0, "divisor": 2.0},
        roots,
    ),
    "wedge_julia": Variation(
        _wedge_julia,
        "Roots with wedges opened between them",
        {"power": 3.0, "dist": 1.0, "count": 3.0, "angle": 0.6},
        roots,
        unset={"power": 1.0, "dist": 0.0, "count": 1.0, "angle": 0.0},
    ),
    "cpow": Variation(
        _cpow,
        "Roots that wind into a spiral (a complex power)",
        {"power": 2.0, "r": 1.0, "i": 0.3},
        roots,
        unset={"power": 1.0, "i": 0.0},
    ),
    "cpow2": Variation(
        _cpow2,
        "A spiral of roots with no seam",
        {"r": 1.0, "a": 0.1, "divisor": 2.0, "range": 1.0},
        lambda _size, _slant, divisor, _spread: roots(divisor),
        unset={"a": 0.0, "divisor": 1.0},
    ),
    "sphericalN": Variation(
        _spherical_n,
        "Turn the plane inside out, and repeat it around the centre",
        {"power": 3.0, "dist": 1.0},
        roots,
    ),
    "mobiusN": Variation(
        _mobius_n,
        "A Mobius warp, repeated around the centre",
        {"power": 2.0, "dist": 1.0} | _MOBIUS | {"re_a": 1.0, "im_c": 0.5, "re_d": 1.0},
        roots,
        unset={"power": 1.0, "im_c": 0.0},
    ),
    "npolar": Variation(
        _npolar, "Roots between two unrollings", {"n": 2.0, "parity": 0.0}, roots, own_amount=True
    ),
    "glynnia": Variation(_glynnia, "Roots that branch like Glynn's tree", branches=two),
    "hypertile": Variation(_hypertile, "One step of a hyperbolic tiling", _TILING | {"n": 0.0}),
    "hypertile1": Variation(
        lambda p, sides, meeting: _hypertile(p, sides, meeting, p.luck.pick(sides)),
        "A step across any side of a hyperbolic tile",
        _TILING,
        roots,
    ),
    "hypertile2": Variation(_hypertile2, "A step and a turn of a hyperbolic tile", _TILING, roots),
}

TABLE = {
    "exponential": Variation(lambda p: polar(exp(p.x - 1), pi * p.y), "Roll lines up into circles"),
    "curl": Variation(
        curl, "Curl around one or two poles", {"c1": 0.5, "c2": 0.0}, unset={"c1": 1.0}
    ),
    "murl": Variation(_murl, "Curl around any number of poles", {"c": 0.1, "power": 2.0}),
    "murl2": Variation(_murl2, "Curl around poles, keeping a rim", {"c": 0.1, "power": 3.0}),
    "hypershift": Variation(
        _hypershift,
        "Slide the unit disc along itself, as in a hyperbolic tiling",
        {"shift": 0.3, "stretch": 1.0},
        unset={"shift": 2.0},
        own_amount=True,
    ),
    "mobius": Variation(
        _mobius,
        "Take circles to circles: (az + b) / (cz + d)",
        _MOBIUS | {"re_a": 1.0, "im_c": 0.5, "re_d": 1.0},
        unset=_MOBIUS,
    ),
    "escher": Variation(
        lambda p, beta: _power(p, *polar(cos(beta / 2), beta / 2)),
        "Wind into a spiral, as in Escher's Print Gallery",
        {"beta": 0.6},
        unset=zeros("beta"),
    ),
    "bipolar": Variation(_bipolar, "Unroll the plane about two poles into a band", zeros("shift")),
    "edisc": Variation(_edisc, "Gather the plane into a disc about two foci"),
    "elliptic": Variation(
        _elliptic,
        "Unroll ellipses into a band. Mode 1 also mirrors it",
        zeros("mode"),
        lambda mode: 1 + (mode == 1),
        optional=("mode",),
    ),
    "foci": Variation(_foci, "Roll a band up about two poles"),
    "flux": Variation(_flux, "Field lines between two poles", zeros("spread"), own_amount=True),
    "exp": Variation(
        lambda p: polar(exp(p.x), p.y), "Roll a band into a fan (complex exponential)"
    ),
    "log": Variation(
        lambda p, base: (log(p.r2) / (2 * log(base)), p.phi),
        "Unroll the plane into a band (complex logarithm)",
        {"base": np.e},
        optional=("base",),
    ),
    "sin": Variation(lambda p: _sin(p.x, p.y), "The complex sine: ellipses about two foci"),
    "cos": Variation(lambda p: _cos(p.x, p.y), "The complex cosine: ellipses about two foci"),
    "tan": Variation(lambda p: _tan(p.x, p.y), "The complex tangent: circles about two poles"),
    "sec": Variation(_reciprocal(lambda p: _cos(p.x, p.y)), "The complex secant: two lobes"),
    "csc": Variation(_reciprocal(lambda p: _sin(p.x, p.y)), "The complex cosecant: two lobes"),
    "cot": Variation(lambda p: _tan(p.x, p.y, -1), "The complex cotangent: circles about poles"),
    "sinh": Variation(_sinh, "The hyperbolic sine: upright ellipses"),
    "cosh": Variation(_cosh, "The hyperbolic cosine: level ellipses"),
    "tanh": Variation(lambda p: _tan(p.y, p.x)[::-1], "The hyperbolic tangent: two poles"),
    "sech": Variation(_reciprocal(_cosh), "The hyperbolic secant: two level lobes"),
    "csch": Variation(_reciprocal(_sinh), "The hyperbolic cosecant: two upright lobes"),
    "coth": Variation(_coth, "The hyperbolic cotangent: two poles"),
}
