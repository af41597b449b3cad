"""slobo777's Synth: five layered waves make one profile, and a mode says what that bends."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import pi, sqrt

from ...arrays import Floats
from .base import Input, Rows, Variation, cos, fraction, polar, sign, sin

LAYERS = "bcdef"
_TINY = 1e-30
# By type: a wave's height at t from 0 to 1 through its period, given its frequency.
_WAVES: dict[float, Callable[[Floats, float], Floats]] = {
    0: lambda t, _: sin(2 * pi * t),
    1: lambda t, _: cos(2 * pi * t),
    2: lambda t, _: sign(t > 0.5),
    3: lambda t, _: 1 - 2 * t,
    4: lambda t, _: np.where(t > 0.5, 3 - 4 * t, 2 * t - 1),  # lopsided in the plug-in too
    5: lambda t, _: 8 * (t - 0.5) ** 2 - 1,
    6: lambda t, _: 2 * sqrt(t) - 1,
    7: lambda t, sides: 1 / cos((t - 0.5) * 2 * pi / sides) - 1,
    8: lambda t, sides: 1 / (1 / cos((t - 0.5) * 2 * pi / sides) - 1 + _TINY),
}


@dataclass(frozen=True)
class _Synth:
    """`layers` holds six numbers for each wave: height, type, skew, frequency, phase, and how it
    joins the earlier ones (0 adds, 1 multiplies, 2 and 3 take the higher and the lower)."""

    base: float
    power: float
    mix: float
    smooth: float
    layers: tuple[float, ...]

    def profile(self, at: Floats) -> Floats:
        """The waves' joint height (N,), which is 1 where they change nothing."""
        total, wave = np.full_like(at, self.base), np.zeros_like(at)
        for start in range(0, len(self.layers), 6):
            height, kind, skew, frequency, phase, join = self.layers[start : start + 6]
            if not height:
                continue
            t, middle = fraction((phase + at * frequency) / (2 * pi)), (1 + skew) / 2
            if skew:
                t = 0.5 + (t - middle) / (2 * np.where(t > middle, 1 - middle, middle) + _TINY)
            if shape := _WAVES.get(np.rint(kind)):
                wave = shape(t, frequency)
            join = np.rint(join)
            if join in (0, 1):
                total = total + height * wave * (total if join else 1)
            elif join in (2, 3):
                total = (np.maximum if join == 2 else np.minimum)(total, self.base + height * wave)
        return total * self.mix + (1.0 - self.mix)

    def shift(self, at: Floats) -> Floats:
        """The profile less 1."""
        return self.profile(at) - 1

    def scaled(self, value: Any, at: Floats) -> Floats:
        """`value` times the profile or, if smooth, only about 1, and unchanged far from it."""
        return _eased(value, self.profile(at)) if self.smooth == 1 else value * self.profile(at)

    def radial(self, radius: Any, theta: Floats) -> Rows:
        """The point at the `scaled` radius, `theta` from the Y axis."""
        return polar(self.scaled(radius, theta), theta)[::-1]

    def raised(self, squared: Floats, times: float = 1) -> Floats:
        """A length to `times` the power, from its square."""
        return (squared + _TINY) ** (self.power * times / 2)

    def sine(self, angle: Floats) -> Floats:
        """A sine that the profile multiplies or, if smooth, is mixed into."""
        if self.smooth == 1:
            return (1 - self.mix) * sin(angle) + self.shift(angle)
        return sin(angle) * (self.profile(angle) if self.smooth == 0 else 1)

    def circle(self, angle: Floats) -> Floats:
        """(2, N): `sine` and its cosine."""
        return self.sine(np.array([angle, angle + pi / 2]))


def _eased(value: Floats, factor: Floats) -> Floats:
    """An odd function of `value` from two quadratic Bezier arcs that meet at (1, `factor`). It
    rejoins the diagonal at max(2 - factor, 2 factor)."""
    x, m = abs(value), abs(factor)
    knee, end = np.minimum(m, 1 / m), np.maximum(2 - m, 2 * m)
    t = x / (knee + sqrt(knee * knee + (1 - 2 * knee) * x) + _TINY)
    u = np.where(m < 1, sqrt((x - 1) / (end - 1)), 1 - m + sqrt((m - 1) ** 2 + x - 1))
    bump = np.where(x <= 1, t * t, np.where(x <= end, (1 - u) ** 2, 0))
    return (x + (m - 1) * bump) * sign(value * factor >= 0)


def _turn(p: Input) -> Floats:
    return p.luck.angle() - pi


def _tent(p: Input) -> Floats:
    return (p.luck.uniform() + p.luck.uniform()) / 2


def _old_blur(p: Input, s: _Synth) -> Rows:
    radius = (2 * _tent(p) + 0.002 * p.luck.uniform()) / 2.002
    return radius * np.array(s.radial(s.raised(radius * radius), _turn(p)))


def _band(p: Input, s: _Synth) -> Floats:
    return _tent(p) * 0.2 * s.power + (1.0 - 0.1 * s.power)


def _zigzag(p: Input, s: _Synth) -> Rows:
    along = 2 * np.arcsin(2 * p.luck.uniform() - 1)
    return along / pi, s.scaled(_band(p, s), along) - 1


def _even_ring(p: Input, s: _Synth) -> Rows:
    theta = _turn(p)
    return polar(s.profile(theta) + 0.1 * (p.luck.uniform() + _TINY) ** s.power, theta)[::-1]


def _twisted(p: Input, s: _Synth, radius: Floats) -> Rows:
    return polar(radius, p.theta + s.shift(s.raised(p.r2)))[::-1]


def _swirl(p: Input, s: _Synth) -> Rows:
    sine, cosine = s.circle(s.raised(p.r2))
    return sine * p.x - cosine * p.y, cosine * p.x + sine * p.y


def _rings(p: Input, s: _Synth) -> Rows:
    gap = s.power * s.power + _TINY
    return s.circle(p.theta) * (p.r * (2 - gap) - 2 * gap * np.trunc((p.r + gap) / (2 * gap)))


_MODES: dict[float, Callable[[Input, _Synth], Rows]] = {
    0: lambda p, s: s.radial(s.raised(p.r2) * sqrt(p.r2 + _TINY), p.theta),
    1: lambda p, s: s.radial(p.r / (p.r2 / 4 + 1), p.theta),
    2: _old_blur,
    3: lambda p, s: s.radial(s.raised(_tent(p) ** 2, -1), _turn(p)),
    4: _zigzag,
    5: lambda p, s: s.radial(p.r, p.theta),
    6: lambda p, s: (s.scaled(p.x, p.y), p.y),
    7: lambda p, s: (p.x, s.scaled(p.y, p.x)),
    8: lambda p, s: s.scaled(p.xy, p.xy[::-1]),
    9: lambda p, s: (p.x + s.shift(p.y), p.y),
    10: lambda p, s: (p.x, p.y + s.shift(p.x)),
    11: lambda p, s: p.xy + s.shift(p.xy[::-1]),
    12: lambda p, s: s.radial(_band(p, s), _turn(p)),
    13: _even_ring,
    14: lambda p, s: _twisted(p, s, s.raised(p.r2)),
    15: lambda p, s: p.xy + np.array(polar(s.shift(s.raised(p.r2)), -p.theta)),
    16: lambda p, s: _twisted(p, s, p.r),
    17: lambda p, s: (p.x, 2 * s.shift(p.x) - p.y),
    18: lambda p, s: 2 * s.shift(p.xy[::-1]) - p.xy,
    19: lambda p, s: polar(s.scaled(p.r, p.theta) ** s.power, p.theta)[::-1],
    1001: lambda p, s: s.shift(p.xy) + (1 - s.mix) * sin(p.xy),
    1002: _swirl,
    1003: lambda p, s: s.circle(p.theta) * np.array([s.raised(p.r2, -1), s.raised(p.r2)]),
    1004: lambda p, s: s.circle(p.theta / 2 + pi * p.luck.pick(2))[::-1] * s.raised(p.r2, 0.5),
    1005: lambda p, s: s.circle(pi * s.raised(p.r2)) * (p.theta / pi),
    1006: _rings,
    1007: lambda p, s: np.array([s.sine(p.x), p.y]) * s.raised(p.r2),
}


def _synth(p: Input, base: float, mode: float, power: float, mix: float, *values: float) -> Rows:
    bend = _MODES.get(np.rint(mode))
    return bend(p, _Synth(base, power, mix, np.rint(values[0]), values[1:])) if bend else 0 * p.xy


_LAYER = {"": 0.0, "_type": 0.0, "_skew": 0.0, "_frq": 1.0, "_phs": 0.0, "_layer": 0.0}

TABLE = {
    "synth": Variation(
        _synth,
        "Shape a blur or a ripple with up to five waves. Modes run from 0 to 19",
        {"a": 1.0, "mode": 3.0, "power": -2.0, "mix": 1.0, "smooth": 0.0}
        | {layer + part: value for layer in LAYERS for part, value in _LAYER.items()},
        lambda _base, mode, *_: 1 + (round(mode) == 1004),
    )
}
