"""Variations about a centre: lenses, swirls, fans and changes of coordinates."""

from functools import reduce

import numpy as np
from numpy import exp, log, pi, sqrt

from ...arrays import Floats
from .base import TINY, Input, Rows, Variation, cos, fmod, polar, roots, sign, sin, turned, zeros


def _swirl(p: Input) -> Rows:
    c, s = polar(1, p.r2)
    return p.x * s - p.y * c, p.x * c + p.y * s


def _spiral(p: Input) -> Rows:
    r = p.r + TINY
    c, s = polar(1, r)
    return (p.y / r + s) / r, (p.x / r - c) / r


def _diamond(p: Input) -> Rows:
    c, s = polar(1 / (p.r + 1e-300), p.r)
    return p.x * c, p.y * s


def _ex(p: Input) -> Rows:
    a, b = sin(p.theta + p.r), cos(p.theta - p.r)
    a, b = a * a * a, b * b * b
    return p.r * (a + b), p.r * (a - b)


def _bubble(p: Input) -> Rows:
    scale = 4 / (p.ball2 + 4)
    return p.ball * scale if len(p.ball) == len(p.points) else (*p.xy * scale, 2 * scale - 1)


def _rings(p: Input) -> Rows:
    gap = p.shift[0] ** 2 + TINY
    return polar(fmod(p.r + gap, 2 * gap) - gap + p.r * (1 - gap), p.theta)


def _rings2(p: Input, size: float) -> Rows:
    gap = size * size + TINY
    return p.xy * (2 - gap - 2 * gap * np.trunc((p.r + gap) / (2 * gap)) / (p.r + 1e-300))


def _fan_angle(p: Input, width: float, phase: float) -> Floats:
    half = pi * (width * width + TINY) / 2
    return p.theta - half * sign(fmod(p.theta + phase, 2 * half) > half)


def _ngon(p: Input, sides: float, power: float, circle: float, corners: float) -> Rows:
    sector = 2 * pi / sides
    angle = p.phi - sector * np.rint(p.phi / sector)
    return p.xy * ((corners * (1 / (cos(angle) + TINY) - 1) + circle) / (p.r**power + TINY))


def _disc2(p: Input, rot: float, twist: float) -> Rows:
    excess = 1 + twist - np.clip(twist, -2 * pi, 2 * pi)
    c, s = polar(1, rot * pi * (p.x + p.y))
    return np.array([s + (cos(twist) - 1) * excess, c + sin(twist) * excess]) * (p.theta / pi)


def _perspective(p: Input, angle: float, distance: float) -> Rows:
    c, s = polar(1, angle * pi / 2)
    scale = distance / (distance - p.y * s)
    return p.x * scale, p.y * c * scale


def butterfly(p: Input) -> Rows:
    """Four wings."""
    scale = 4 * sqrt(abs(p.x * p.y) / (3 * pi * (TINY + p.x * p.x + 4 * p.y * p.y)))
    return p.x * scale, 2 * p.y * scale


def _lazysusan(
    p: Input, amount: float, spin: float, space: float, twist: float, x: float, y: float
) -> Rows:
    centre = np.array([[x], [-y]])
    offset = p.xy - centre
    r = sqrt((offset * offset).sum(axis=0))
    spun = turned(offset[0], offset[1], spin + twist * (amount - r))
    return amount * np.where(r < amount, spun, offset * (1 + space / r)) + centre


def _loonie(p: Input, amount: float) -> Rows:
    ratio = amount * amount / p.r2
    return p.xy * (amount * sqrt(np.where(ratio > 1, ratio - 1, 1)))


def _star_radius(p: Input, sides: float, star: float, circle: float) -> tuple[Floats, Floats]:
    """The distance by which a polygon or star is a circle, and its square. With under three
    `sides` the square keeps its sign."""
    count, (c, s) = int(np.clip(np.rint(sides), 1, 50)), polar(1, -pi / 2 * star)
    views = (turned(p.x, p.y, 2 * pi * side / count) for side in range(count))
    radius = reduce(np.maximum, (x * c + abs(y) * s for x, y in views))
    c, s = polar(1, pi / 2 * circle)
    mixed: Floats = radius * c + p.r * s
    return mixed, mixed * (mixed if count > 2 else abs(mixed))


def _loonie2(p: Input, amount: float, *outline: float) -> Rows:
    ratio = amount * amount / _star_radius(p, *outline)[1]
    squared = np.where(ratio < 0, 1 / (-ratio - 1), np.where(ratio > 1, ratio - 1, 1))
    return p.xy * (amount * sqrt(squared))


def _scry2(p: Input, amount: float, *outline: float) -> Rows:
    radius, squared = _star_radius(p, *outline)
    return p.xy / (radius * (squared + 1 / (amount + TINY)))


def _trade(p: Input, r1: float, d1: float, r2: float, d2: float) -> Rows:
    right = p.x > 0
    own, other = np.where(right, r1, r2), np.where(right, r2, r1)
    start, end = np.where(right, r1 + d1, -r2 - d2), np.where(right, -r2 - d2, r1 + d1)
    swapped = end + (start - p.x) * other / own, p.y * other / own
    return np.where((p.x - start) ** 2 + p.y * p.y <= own * own, swapped, p.xy)


def point_symmetry(p: Input, amount: float, order: float, x: float, y: float) -> Rows:
    """One of `order` turns about (x, y), from which the amount scales it."""
    across, up = turned(p.x - x, p.y - y, 2 * pi * p.luck.pick(order) / order)
    return x + amount * across, y + amount * up


def wedged(angle: Floats, gap: float, count: float) -> Floats:
    """`angle` with `count` gaps of `gap` radians let into the circle."""
    return angle * (1 - gap * count / (2 * pi)) + gap * np.floor(count * angle / (2 * pi) + 0.5)


def _wedge(p: Input, r: Floats, gap: float, hole: float, count: float, swirl: float) -> Rows:
    return polar(r + hole, wedged(p.phi + swirl * r, gap, count))


def _whorl(p: Input, amount: float, inside: float, outside: float) -> Rows:
    return polar(amount * p.r, p.phi + np.where(p.r < amount, inside, outside) / (amount - p.r))


def _circlize(p: Input, amount: float, hole: float) -> Rows:
    side = np.maximum(abs(p.x), abs(p.y))
    upright = 2 * (p.x < 0) + sign(p.x >= 0) * p.y / (2 * side)
    level = sign(p.y >= 0) * (1 - p.x / (2 * side))
    quarters = np.where(abs(p.x) >= abs(p.y), upright, level)
    return polar(amount * side * 4 / pi + hole, quarters * pi / 2)


def _squarize(p: Input) -> Rows:
    eighths = p.phi * (4 / pi)
    along = np.array([2 - abs(eighths), np.copysign(2 - abs(abs(eighths) - 2), eighths)])
    return p.r * along.clip(-1, 1)


def collided(angle: Floats, count: float, push: float) -> Floats:
    """Angles from 0 up, slid in turn one way and the other within `count` sectors a half turn."""
    width = pi / count
    sector = np.trunc(angle / width)
    return sector * width + fmod(angle + push * width * sign(fmod(sector, 2) == 0), width)


def _xheart(p: Input, angle: float, ratio: float) -> Rows:
    size = p.r2 + 4
    x, y = turned(4 * p.x / size, (6 + 2 * ratio) * p.y / size, pi / 4 + pi / 8 * angle)
    return x, y * sign(x > 0)


AROUND = {"order": 3.0} | zeros("centre_x", "centre_y")
_STAR = {"sides": 4.0, "star": 0.0, "circle": 0.0}
_WEDGE = {"angle": 0.6, "hole": 0.0, "count": 3.0, "swirl": 0.0}
_NO_WEDGE = {"angle": 0.0, "count": 1.0}

TABLE = {
    "linear": Variation(lambda p: p.xy, "No bending; mix it in to weaken other warps"),
    "double_angle": Variation(
        lambda p: polar(p.r * 0.5**0.5, 2 * p.phi),
        "Wrap twice around the Z axis and shrink: (r, θ) becomes (r/√2, 2θ)",
    ),
    "spherical": Variation(
        lambda p: p.ball / (p.ball2 + TINY), "Turn space inside out through the unit sphere"
    ),
    "swirl": Variation(_swirl, "Turn points more the farther out they lie"),
    "horseshoe": Variation(lambda p: polar(p.r, 2 * p.phi), "Double the angle around the Z axis"),
    "polar": Variation(lambda p: (p.theta / pi, p.r - 1), "Unroll circles into lines"),
    "polar2": Variation(
        lambda p: (p.theta / pi, log(p.r2) / (2 * pi)), "Unroll circles into lines, keeping shapes"
    ),
    "unpolar": Variation(
        lambda p: polar(exp(p.y) / (2 * pi), p.x)[::-1], "Roll lines back up into circles"
    ),
    "handkerchief": Variation(
        lambda p: (p.r * sin(p.theta + p.r), p.r * cos(p.theta - p.r)), "Fold like a cloth"
    ),
    "heart": Variation(lambda p: polar(-p.r, -p.theta * p.r)[::-1], "Curl into a heart"),
    "xheart": Variation(_xheart, "Gather the plane into a heart", zeros("angle", "ratio")),
    "disc": Variation(
        lambda p: polar(p.theta / pi, pi * p.r)[::-1], "Swap angle and radius inside a disc"
    ),
    "disc2": Variation(
        _disc2,
        "A disc of twisted blades",
        {"rot": 2.0, "twist": 0.5},
        unset=zeros("rot", "twist"),
    ),
    "spiral": Variation(_spiral, "Wind distant points in toward the centre"),
    "hyperbolic": Variation(lambda p: (p.x / (p.r2 + TINY), p.y), "Bend circles into hyperbolas"),
    "diamond": Variation(_diamond, "Fold into a diamond"),
    "ex": Variation(_ex, "Pinch into crossed petals"),
    "fisheye": Variation(lambda p: p.xy[::-1] * (2 / (p.r + 1)), "A fisheye that swaps X and Y"),
    "eyefish": Variation(lambda p: p.ball * (2 / (sqrt(p.ball2) + 1)), "A fisheye lens"),
    "bubble": Variation(_bubble, "Gather space into a ball"),
    "power": Variation(
        lambda p: polar(p.r ** sin(p.theta), p.theta), "Raise the radius to a varying power"
    ),
    "rings": Variation(_rings, "Cut into rings, spaced by the map's location"),
    "rings2": Variation(
        _rings2, "Cut into rings of a chosen width", {"val": 0.5}, unset=zeros("val")
    ),
    "fan": Variation(
        lambda p: polar(p.r, _fan_angle(p, p.shift[0], p.shift[1])),
        "Cut into blades, spaced by the map's location",
    ),
    "fan2": Variation(
        lambda p, x, y: polar(p.r, _fan_angle(p, x, y))[::-1],
        "Cut into blades of a chosen width",
        {"x": 0.5, "y": 0.0},
        unset=zeros("x"),
    ),
    "blob": Variation(
        lambda p, low, high, waves: p.xy * (low + (high - low) * (1 + sin(waves * p.theta)) / 2),
        "Make circles wavy",
        {"low": 0.5, "high": 1.0, "waves": 5.0},
        unset={"low": 0.0, "waves": 1.0},
    ),
    "perspective": Variation(
        _perspective,
        "Tip the plane away from the eye",
        {"angle": 0.6, "dist": 2.0},
        unset=zeros("angle", "dist"),
    ),
    "ngon": Variation(
        _ngon,
        "Turn inside out through a polygon",
        {"sides": 5.0, "power": 3.0, "circle": 1.0, "corners": 2.0},
    ),
    "cross": Variation(
        lambda p: p.xy / sqrt((p.x * p.x - p.y * p.y) ** 2 + TINY), "Stretch along the diagonals"
    ),
    "butterfly": Variation(butterfly, "Pinch into four wings"),
    "lazysusan": Variation(
        _lazysusan,
        "Spin a disc as wide as the amount, and push the rest away",
        {"spin": 1.0, "space": 0.2, "twist": 0.5, "x": 0.0, "y": 0.0},
        unset=zeros("spin", "space", "twist"),
        own_amount=True,
    ),
    "loonie": Variation(_loonie, "Turn a disc as wide as the amount inside out", own_amount=True),
    "scry": Variation(
        lambda p, amount: p.xy / (p.r * (p.r2 + 1 / (amount + TINY))),
        "A crystal ball",
        own_amount=True,
    ),
    "wedge": Variation(
        lambda p, *values: _wedge(p, p.r, *values),
        "Open wedges, like a sliced cake",
        _WEDGE,
        unset=_NO_WEDGE,
    ),
    "wedge_sph": Variation(
        lambda p, *values: _wedge(p, 1 / (p.r + TINY), *values),
        "Turn inside out, and open wedges",
        _WEDGE,
        unset=_NO_WEDGE,
    ),
    "whorl": Variation(
        _whorl,
        "Wind ever tighter toward a circle as wide as the amount",
        {"inside": 0.3, "outside": 0.2},
        unset=zeros("inside", "outside"),
        own_amount=True,
    ),
    "squarize": Variation(_squarize, "Square circles off"),
    "collideoscope": Variation(
        lambda p, push, count: polar(p.r, sign(p.phi >= 0) * collided(abs(p.phi), count, push)),
        "Turn sectors against each other",
        {"a": 0.2, "num": 3.0},
    ),
    "flipcircle": Variation(
        lambda p, amount: (amount * p.x, amount * p.y * sign(p.r2 > amount * amount)),
        "Flip a disc as wide as the amount",
        own_amount=True,
    ),
    "circlize": Variation(_circlize, "Round squares into circles", zeros("hole"), own_amount=True),
    "loonie2": Variation(_loonie2, "Turn a polygon or star inside out", _STAR, own_amount=True),
    "scry2": Variation(_scry2, "A crystal ball with corners", _STAR, own_amount=True),
    "twoface": Variation(
        lambda p: p.xy / np.where(p.x > 0, p.r2, 1), "Turn the right half inside out"
    ),
    "circus": Variation(
        lambda p, scale: p.xy * np.where(p.r <= 1, scale, 1 / scale),
        "Open a ring along the unit circle",
        {"scale": 0.8},
        unset={"scale": 1.0},
    ),
    "trade": Variation(_trade, "Swap two discs", dict.fromkeys(("r1", "d1", "r2", "d2"), 1.0)),
    "point_symmetry": Variation(
        point_symmetry, "Repeat around a point", AROUND, roots, own_amount=True
    ),
}
