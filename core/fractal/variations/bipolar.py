"""Michael Faber's variations in bipolar coordinates, about the poles x = -1 and x = 1."""

import numpy as np
from numpy import pi

from ...arrays import Floats
from .base import Input, Rows, Variation, arctan2, fmod, polar, roots, sign, zeros
from .radial import collided


def _coordinates(p: Input) -> tuple[Floats, Floats]:
    """The log of the ratio of the distances to the poles, and the angle between them."""
    ratio = (p.r2 + 1 + 2 * p.x) / (p.r2 + 1 - 2 * p.x)
    return np.log(ratio) / 2, pi - arctan2(p.y, 1 + p.x) - arctan2(p.y, 1 - p.x)


def _point(tau: Floats, sigma: Floats) -> Rows:
    c, s = polar(1, sigma)
    below = np.cosh(tau) - c
    return np.sinh(tau) / below, s / below


def _collide(p: Input, count: float, push: float) -> Rows:
    tau, sigma = _coordinates(p)
    return _point(tau, collided(sigma, count, push))


def _mod(p: Input, radius: float, distance: float) -> Rows:
    tau, sigma = _coordinates(p)
    slid = fmod(tau + radius * (1 + distance), 2 * radius) - radius
    return _point(np.where(abs(tau) < radius, slid, tau), sigma)


def _swirl(p: Input, inner: float, outer: float) -> Rows:
    tau, sigma = _coordinates(p)
    return _point(tau, sigma + tau * outer + inner / tau)


def _transform(p: Input, power: float, rotate: float, move: float, split: float) -> Rows:
    tau, sigma = _coordinates(p)
    sigma = (sigma + rotate + 2 * pi * p.luck.pick(power)) / power
    return _point(tau / power + move + split * sign(p.x >= 0), sigma)


TABLE = {
    "bCollide": Variation(_collide, "Slide arcs between two poles", {"num": 3.0, "a": 0.3}),
    "bMod": Variation(_mod, "Slide a band from pole to pole", {"radius": 1.0, "distance": 0.5}),
    "bSwirl": Variation(_swirl, "Swirl about two poles", {"in": 0.0, "out": 1.0}),
    "bTransform": Variation(
        _transform,
        "Roots about two poles",
        {"power": 2.0} | zeros("rotate", "move", "split"),
        roots,
    ),
}
