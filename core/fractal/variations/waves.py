"""Variations that ripple, fold and bend along the axes."""

from functools import partial

import numpy as np
from numpy import cosh, exp, pi, sinh, tan

from ...arrays import Floats
from .base import TINY, Input, Rows, Variation, cos, polar, sign, sin, zeros


def _waves(p: Input) -> Rows:
    return p.xy + p.matrix[:2, 1:2] * sin(p.xy[::-1] / (p.shift[:2, None] ** 2 + TINY))


def _waves2(p: Input, sx: float, sy: float, fx: float, fy: float, sz: float, fz: float) -> Rows:
    rows = p.x + sx * sin(p.y * fx), p.y + sy * sin(p.x * fy)
    return (*rows, p.z + sz * sin(p.r * fz)) if sz else rows


def _damped_waves(p: Input, *values: float, cubic: bool = False) -> Rows:
    scale, frequency, cosine, damping = np.reshape(values, (4, 2, 1))
    c, s = polar(1, p.xy[::-1] * frequency)
    wave = np.where(cosine == 1, c, s) * (c * s if cubic else 1)
    return (p.xy + exp(damping) * scale * wave) * exp(damping)


def _shaped_wave(along: Floats, frequency: float, power: float, modulus: float) -> Floats:
    """A sine of a power; or, for a power just about 0, Jacobi's sn or Bessel's J1."""
    if abs(power) >= 1e-4:
        return sin(np.copysign((abs(along) + TINY) ** power, along) * frequency)
    from scipy.special import ellipj, j1

    if power < 0:
        return j1(along * frequency)
    stretch = np.sqrt(max(1 - modulus, 1))  # sn of a parameter above 1, by its reciprocal
    parameter = 1 - modulus if modulus >= 0 else stretch**-2
    return ellipj(along * frequency * stretch, max(parameter, 0))[0] / stretch


def _waves2b(p: Input, *values: float) -> Rows:
    fx, fy, px, py, sx, far_x, sy, far_y, unity, modulus = values
    near = unity / (unity + p.xy * p.xy)
    return (
        p.x + (far_x + near[0] * (sx - far_x)) * _shaped_wave(p.y, fx, px, modulus),
        p.y + (far_y + near[1] * (sy - far_y)) * _shaped_wave(p.x, fy, py, modulus),
    )


def _cosine(p: Input) -> Rows:
    c, s = polar(1, pi * p.x)
    return c * cosh(p.y), -s * sinh(p.y)


def _bent(p: Input, x: float, y: float) -> Rows:
    return p.xy + np.minimum(p.xy, 0) * np.array([[x - 1], [y - 1]])


def _secant2(p: Input, amount: float) -> Rows:
    c = cos(amount * p.r)
    return amount * p.x, amount * (1 / c + sign(c < 0))


def _curve(p: Input, *values: float) -> Rows:
    height, length = np.reshape(values, (2, 2, 1))
    return p.xy + height * exp(-(p.xy[::-1] ** 2) / np.maximum(length**2, 1e-20))


def _oscilloscope(p: Input, gap: float, frequency: float, height: float, damping: float) -> Rows:
    edge = gap + height * exp(-abs(p.x) * damping) * cos(2 * pi * frequency * p.x)
    return p.x, p.y * sign(abs(p.y) > edge)


def _auger(p: Input, sym: float, weight: float, frequency: float, scale: float) -> Rows:
    push = weight * sin(frequency * p.xy[::-1]) * (scale / 2 + abs(p.xy))
    return p.x + sym * push[0], p.y + push[1]


def _polynomial(p: Input, amount: float, *values: float) -> Rows:
    power, slope, offset = np.reshape(values, (3, 2, 1))
    return sign(p.xy >= 0) * abs(amount * p.xy) ** power + slope * p.xy + offset


_RIPPLE = {"scalex": 0.25, "scaley": 0.25, "freqx": 4.0, "freqy": 4.0}
_DAMPING = zeros("use_cos_x", "use_cos_y", "dampx", "dampy")

TABLE = {
    "sinusoidal": Variation(lambda p: sin(p.ball), "Fold space into a box"),
    "cylinder": Variation(lambda p: (sin(p.x), p.y), "Wrap X around a cylinder"),
    "waves": Variation(_waves, "Ripple, with a wavelength set by the map's location"),
    "waves2": Variation(
        _waves2,
        "Ripple by a chosen height and frequency",
        _RIPPLE | zeros("scalez", "freqz"),
        unset=zeros(*_RIPPLE),
        optional=("scalez", "freqz"),
    ),
    "waves2_wf": Variation(_damped_waves, "Ripple and damp", _RIPPLE | _DAMPING),
    "waves4_wf": Variation(
        partial(_damped_waves, cubic=True),
        "Ripple with a double crest, and damp",
        _RIPPLE | _DAMPING,
        unset={"scaley": 0.5, "freqx": pi / 2, "freqy": pi / 4, "use_cos_x": 1.0},
    ),
    "waves2b": Variation(
        _waves2b,
        "Ripples that change their height and spacing with distance",
        {"freqx": 2.0, "freqy": 2.0}
        | dict.fromkeys(("pwx", "pwy", "scalex", "scaleinfx", "scaley", "scaleinfy", "unity"), 1.0)
        | {"jacok": 0.25},
    ),
    "popcorn": Variation(
        lambda p: p.xy + p.shift[:2, None] * sin(tan(3 * p.xy[::-1])),
        "Crumple, by as much as the map's location",
    ),
    "popcorn2": Variation(
        lambda p, x, y, c: (p.x + x * sin(tan(c * p.y)), p.y + y * sin(tan(c * p.x))),
        "Crumple by a chosen amount",
        {"x": 0.1, "y": 0.1, "c": 3.0},
        unset=zeros("x", "y", "c"),
    ),
    "cosine": Variation(_cosine, "Bend lines into ellipses"),
    "pdj": Variation(
        lambda p, a, b, c, d: (sin(a * p.y) - cos(b * p.x), sin(c * p.x) - cos(d * p.y)),
        "Peter de Jong's folded veils",
        {"a": 1.4, "b": -2.3, "c": 2.4, "d": -2.1},
        unset=zeros(*"abcd"),
    ),
    "tangent": Variation(lambda p: (sin(p.x) / cos(p.y), tan(p.y)), "Stretch bands out into rays"),
    "secant": Variation(
        lambda p, amount: (amount * p.x, 1 / cos(amount * p.r)),
        "Stretch rings out along Y, with a gap between them",
        own_amount=True,
    ),
    "move": Variation(
        lambda p, x, y: (x, y), "A shift to add to another warp", zeros("x", "y"), nudges=True
    ),
    "secant2": Variation(_secant2, "Stretch rings out along Y", own_amount=True),
    "bent": Variation(lambda p: _bent(p, 2, 0.5), "Stretch negative X and squash negative Y"),
    "bent2": Variation(
        _bent,
        "Scale negative X and negative Y",
        {"x": 2.0, "y": 0.5},
        unset={"x": 1.0, "y": 1.0},
    ),
    "curve": Variation(
        _curve,
        "Push a bump along each axis",
        {"xamp": 0.5, "yamp": 0.5, "xlength": 1.0, "ylength": 1.0},
        unset=zeros("xamp", "yamp"),
    ),
    "oscilloscope": Variation(
        _oscilloscope,
        "Flip a band with wavy edges",
        {"separation": 1.0, "frequency": pi, "amplitude": 1.0, "damping": 0.0},
    ),
    "auger": Variation(
        _auger,
        "Ripples that grow away from the axis",
        {"sym": 0.0, "weight": 0.5, "freq": 5.0, "scale": 0.1},
        unset={"freq": 1.0, "scale": 1.0},
    ),
    "linearT": Variation(
        lambda p, x, y: np.copysign(abs(p.xy) ** np.array([[x], [y]]), p.xy),
        "Raise X and Y to a power each",
        {"powX": 1.2, "powY": 1.2},
        unset={"powX": 1.0, "powY": 1.0},
    ),
    "polynomial": Variation(
        _polynomial,
        "A power, a slope and an offset for each axis",
        {"powx": 1.0, "powy": 1.0} | zeros("lcx", "lcy", "scx", "scy"),
        own_amount=True,
    ),
    "bi_linear": Variation(lambda p: p.xy[::-1], "Swap X and Y"),
    "cylinder2": Variation(
        lambda p: (p.x / np.sqrt(p.x * p.x + 1), p.y), "Gather the plane into an upright band"
    ),
}
