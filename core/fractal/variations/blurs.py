"""Variations that scatter points at random, over a shape or about where they are."""

from functools import partial

import numpy as np
from numpy import pi, sqrt, tan

from .base import TINY, Input, Rows, Variation, cos, fraction, polar, sin, turned, zeros

_Shape = partial(Variation, nudges=True)  # ignores where the point is


def _blur(p: Input) -> Rows:
    angle = p.luck.angle()
    return polar(p.luck.uniform(), angle)


def gaussian(p: Input) -> Rows:
    """A soft spot of radius 2."""
    angle = p.luck.angle()
    return polar(p.luck.bell(), angle)


def _disc(p: Input) -> Rows:
    return polar(sqrt(p.luck.uniform()), p.luck.angle())


def _sineblur(p: Input, power: float) -> Rows:
    return polar(np.arccos(2 * p.luck.uniform() ** max(power, 0) - 1) / pi, p.luck.angle())


def _starblur(p: Input, points: float, inner: float) -> Rows:
    along, (x, y) = 2 * p.luck.uniform() - 1, polar(inner, pi / points)
    edge = np.array([1 + (x - 1) * abs(along), y * along]) * sqrt(p.luck.uniform())
    return turned(edge[0], edge[1], 2 * pi / points * p.luck.pick(points) - pi / 2)


def _radial_blur(p: Input, amount: float, angle: float) -> Rows:
    zoom, spin = polar(amount * p.luck.bell(), angle * pi / 2)
    return turned(p.x, p.y, spin) + (zoom - 1) * p.xy


def pie(p: Input, slices: float, rotation: float, thickness: float) -> Rows:
    """Slices of the unit disc."""
    place = np.trunc(p.luck.uniform() * slices + 0.5) + p.luck.uniform() * thickness
    return polar(p.luck.uniform(), rotation + 2 * pi * place / slices)


def _arch(p: Input, amount: float) -> Rows:
    c, s = polar(1, p.luck.uniform() * amount * pi)
    return amount * s, amount * s * s / c


def _rays(p: Input, amount: float) -> Rows:
    scale = amount * amount * tan(p.luck.uniform() * amount * pi) / (p.r2 + TINY)
    return scale * cos(p.x), scale * sin(p.y)


def _blade(p: Input, amount: float) -> Rows:
    c, s = polar(amount * p.x, p.luck.uniform() * amount * p.r)
    return c + s, c - s


def _twintrian(p: Input, amount: float) -> Rows:
    c, s = polar(1, p.luck.uniform() * amount * p.r)
    height = np.log10(s * s + 1e-31) + c
    return amount * p.x * height, amount * p.x * (height - s * pi)


def _super_shape(p: Input, *values: float) -> Rows:
    scatter, m, n1, n2, n3, holes = values
    c, s = polar(1, (m * p.phi + pi) / 4)
    reach = scatter * p.luck.uniform() + (1 - scatter) * p.r - holes
    return p.xy * (reach * (abs(c) ** n2 + abs(s) ** n3) ** (-1 / n1) / p.r)


def _parabola(p: Input, height: float, width: float) -> Rows:
    c, s = polar(1, p.r)
    return height * s * s * p.luck.uniform(), width * c * p.luck.uniform()


def _epispiral(p: Input, n: float, thickness: float, holes: float) -> Rows:
    reach = p.luck.uniform() * thickness if thickness else 1
    return polar(reach / cos(n * p.phi) - holes, p.phi)


def _rose(p: Input, size: float, waves: float, filled: float) -> Rows:
    reach = np.where(p.luck.uniform() < filled, p.luck.uniform(), 1)
    return polar(size * reach * cos(waves * p.theta), p.theta)[::-1]


def _blur_zoom(p: Input, length: float, x: float, y: float) -> Rows:
    return p.xy + (p.xy - np.array([[x], [-y]])) * (length * p.luck.uniform())


def _square(p: Input) -> Rows:
    return np.array([p.luck.uniform(), p.luck.uniform()]) - 0.5


def _blur_pixelize(p: Input, size: float, scale: float) -> Rows:
    return p.xy + size * (0.5 - fraction(p.xy / size) + scale * np.asarray(_square(p)))


def _waffle(p: Input, slices: float, across: float, up: float, rotation: float) -> Rows:
    """One of five parts of a grid's cell: its pit, a line along each side of that, or a ridge."""
    part, slices = p.luck.pick(5).astype(np.intp), max(np.rint(slices), 1)
    starts = np.array([[0, 0, across, 0, across], [0, up, 0, up, 0]])[:, part]
    widths = np.array([[across, 1, 0, 1, 1 - across], [up, 0, 1, 1 - up, 1]])[:, part]
    x, y = (
        p.luck.pick(slices) + s + w * p.luck.uniform() for s, w in zip(starts, widths, strict=True)
    )
    return turned(x / slices, y / slices, -rotation)


TABLE = {
    "blur": _Shape(_blur, "Scatter over a disc"),
    "gaussian_blur": _Shape(gaussian, "Scatter over a soft spot"),
    "blur_circle": _Shape(_disc, "Scatter evenly over a disc"),
    "circleblur": _Shape(_disc, "The same as Blur Circle"),
    "sineblur": _Shape(_sineblur, "Scatter over a disc, shaded like a ball", {"power": 1.0}),
    "starblur": _Shape(_starblur, "Scatter evenly over a star", {"power": 5.0, "range": 0.4}),
    "square": _Shape(_square, "Scatter evenly over a square"),
    "pie": _Shape(
        pie, "Scatter over the slices of a pie", {"slices": 6.0, "rotation": 0.0, "thickness": 0.5}
    ),
    "waffle": _Shape(
        _waffle,
        "Scatter over a square waffle",
        {"slices": 6.0, "xthickness": 0.5, "ythickness": 0.5, "rotation": 0.0},
    ),
    "noise": Variation(lambda p: p.xy * np.array(_blur(p)), "Scatter toward the centre"),
    "radial_blur": Variation(
        _radial_blur,
        "Streaks to add to another warp: angle 0 zooms, 1 spins",
        zeros("angle"),
        own_amount=True,
        nudges=True,
    ),
    "blur_zoom": Variation(_blur_zoom, "Streak away from a point", {"length": 0.2} | zeros(*"xy")),
    "blur_pixelize": Variation(
        _blur_pixelize, "Scatter within square pixels", {"size": 0.1, "scale": 1.0}
    ),
    "arch": Variation(_arch, "Scatter along an arch", own_amount=True),
    "rays": Variation(_rays, "Scatter along rays", own_amount=True),
    "blade": Variation(_blade, "Sweep into a fan of blades", own_amount=True),
    "twintrian": Variation(_twintrian, "Sweep into two triangles", own_amount=True),
    "super_shape": Variation(
        _super_shape,
        "Bend circles into Gielis's stars and flowers",
        {"rnd": 0.0, "m": 5.0, "n1": 1.0, "n2": 1.0, "n3": 1.0, "holes": 0.0},
        unset=zeros("m"),
    ),
    "flower": Variation(
        lambda p, petals, holes: p.xy * ((p.luck.uniform() - holes) * cos(petals * p.phi) / p.r),
        "Scatter over petals",
        {"petals": 5.0, "holes": 0.0},
        unset=zeros("petals"),
    ),
    "conic": Variation(
        lambda p, oval, holes: p.xy * ((p.luck.uniform() - holes) * oval / (p.r + oval * p.x)),
        "Scatter over an ellipse, a parabola or a hyperbola",
        {"eccentricity": 1.0, "holes": 0.0},
    ),
    "parabola": Variation(
        _parabola,
        "Scatter under a parabola",
        {"height": 1.0, "width": 1.0},
        unset=zeros("height", "width"),
    ),
    "epispiral_wf": Variation(
        lambda p, waves: polar(0.5 / cos(waves * p.theta), p.theta)[::-1],
        "Lay points along spikes",
        {"waves": 4.0},
    ),
    "rose_wf": Variation(
        _rose, "Lay points along a rose's petals", {"amp": 0.5, "waves": 4.0, "filled": 0.0}
    ),
    "epispiral": Variation(
        _epispiral, "Spikes around the centre", {"n": 6.0, "thickness": 0.0, "holes": 1.0}
    ),
    "blur_linear": Variation(
        lambda p, length, angle: p.xy + np.array(polar(length * p.luck.uniform(), angle)),
        "Smear in one direction",
        {"length": 1.0, "angle": 0.5},
    ),
}
