"""Variations that cut the plane up: tiles, splits and cells."""

from functools import lru_cache, partial

import numpy as np
from numpy import floor, pi, sqrt

from ...arrays import Floats
from .base import Input, Rows, Variation, cos, fmod, polar, sign, turned, two, zeros

_PERIOD = 64
_AROUND = np.array(np.meshgrid([0, -1, 1], [0, -1, 1])).reshape(2, 9)


def _rectangles(p: Input, width: float, height: float) -> Rows:
    return tuple(
        (2 * floor(row / size) + 1) * size - row if size else row
        for row, size in ((p.x, width), (p.y, height))
    )


def _boarders(p: Input, scale: float, push: float, chance: float) -> Rows:
    centre = np.rint(p.xy)
    offset = p.xy - centre
    pushed = p.luck.uniform() < chance
    return centre + offset * (scale + push * pushed / (abs(offset).max(axis=0) + 1e-300))


def _cell(p: Input, size: float) -> Rows:
    cell = floor(p.xy / size)
    x, y = p.xy + (abs(2 * cell + 0.5) - 0.5 - cell) * size
    return x, -y


def _modulus(p: Input, width: float, height: float) -> Rows:
    return tuple(
        np.where(abs(row) > size, sign(row > size) * (fmod(abs(row) + size, 2 * size) - size), row)
        for row, size in ((p.x, width), (p.y, height))
    )


def _separation(p: Input, *values: float) -> Rows:
    gap, inside = np.reshape(values, (2, 2, 1))
    return sign(p.xy > 0) * sqrt(p.xy * p.xy + gap * gap) - p.xy * inside


def _split(p: Input, width: float, height: float) -> Rows:
    return p.x * sign(cos(p.y * height * pi) >= 0), p.y * sign(cos(p.x * width * pi) >= 0)


def _splits(p: Input, x: float, y: float, *shears: float) -> Rows:
    right, below = p.x >= 0, p.y >= 0
    across, down = p.x + x * sign(right), p.y + y * sign(below)
    if not any(shears):
        return across, down
    across += np.where(below, shears[2], -shears[3])
    return across, down + np.where(right, shears[1], -shears[0])


def _stripes(p: Input, space: float, warp: float) -> Rows:
    offset = p.x - floor(p.x + 0.5)
    return p.x - offset * space, p.y + offset * offset * warp


def _checks(p: Input, x: float, y: float, size: float, scatter: float) -> Rows:
    odd = fmod(np.rint(p.xy / size).sum(axis=0), 2) != 0
    stray = scatter * p.luck.uniform()
    return p.x + x * sign(odd) + stray * ~odd, p.y + y * sign(odd) + stray * odd


def bubble_wrap(p: Input, *values: float, against: str = "") -> Floats:
    """Bubbles in square cells, whose gain may be measured `against` their "radius" or "cell"."""
    size, space, gain, inner, outer = values
    if not size:
        return p.xy
    radius = size / (2 + 2 * space * space)
    gain = gain * gain / {"radius": radius + 1e-6, "cell": size, "": 1}[against] + 1e-6
    rim = 1 if gain * radius > 2 else gain * radius / ((gain * radius) ** 2 / 4 + 1)
    centre = (floor(p.xy / size) + 0.5) * size
    offset = p.xy - centre
    squared = (offset * offset).sum(axis=0)
    scale = gain / rim / (gain * gain * squared / 4 + 1)
    twist = inner + (outer - inner) * squared * scale * scale
    x, y = offset * (scale * radius)
    return np.where(squared > radius * radius, p.xy, centre + turned(x, y, -twist))


def _hexagon_norm(x: Floats, y: Floats) -> Floats:
    """1 on the regular hexagon with corners at x = ±1."""
    return np.maximum(abs(y) * (2 / sqrt(3)), abs(x) + abs(y) / sqrt(3))


def _hexes(p: Input, size: float, power: float, turn: float, scale: float, flat: float) -> Rows:
    period = np.array([[3], [sqrt(3)]])  # the centres are two rectangular lattices
    first, second = (
        (place - np.rint(place)) * period for place in (p.xy / size / period + k for k in (0, 0.5))
    )
    offset = np.where(_hexagon_norm(*first) <= 1, first, second)
    spun = np.array(turned(offset[0], offset[1], -2 * pi * turn))
    before, after = _hexagon_norm(*offset) + 1e-100, _hexagon_norm(*spun) + 1e-100
    rim = ((np.maximum(before, after) - 0.5) / 0.3).clip(0, 1)
    moved = spun * before**power * scale * ((1 - rim) / before + rim / after)
    rows = p.xy + size * (moved - offset)
    return (*rows, 0) if flat >= 0.5 else rows


@lru_cache(16)
def _sites(distort: float, z: float, precision: str) -> Floats:
    """(2, 9, P * P): the sites of Crackle in and `_AROUND` each cell, from that cell's corner.

    They are displaced by a noise that is smooth in `z` and repeats every P cells. Its deviation of
    0.3 is about that of the plug-in's simplex noise.
    """
    phases, rates = np.random.default_rng(0).random((2, 2, 2, _PERIOD, _PERIOD))
    jitter = 0.3 * distort * np.sin(2 * pi * (phases + (0.5 + 2 * rates) * z)).sum(axis=0)
    around = np.stack([np.roll(jitter, -step, (1, 2)) for step in _AROUND.T], axis=1)
    return (around.reshape(2, 9, -1) + _AROUND[..., None]).astype(precision)


def _crackle(p: Input, size: float, power: float, distort: float, scale: float, z: float) -> Rows:
    """slobo777's blur over Voronoi cells. A point at the share L of the way from its cell's site
    to the edge moves to the share `scale` L^`power`."""
    radius = (p.luck.uniform() + p.luck.uniform()) / 2 + (p.luck.uniform() - 0.5) / 4
    if not size:
        return 0 * p.xy
    at = np.array(polar(radius / (size / 2), p.luck.angle()))
    table = _sites(float(distort), float(z), at.dtype.str)

    def sites(cell: Floats) -> Floats:
        column, row = cell.astype(np.intp) & (_PERIOD - 1)
        return table.take(column * _PERIOD + row, axis=2, mode="wrap")

    cell = floor(at)
    x, y = sites(cell) - (at - cell)[:, None]
    cell += _AROUND.take((x * x + y * y).argmin(axis=0), axis=1)
    around = sites(cell)
    site, (x, y) = cell + around[:, 0], around[:, 1:] - around[:, :1]
    offset = at - site
    share = 2 * ((offset[0] * x + offset[1] * y) / (x * x + y * y)).max(axis=0) + 1e-30
    return (site + offset * (scale * share ** (power - 1))) * (size / 2)


_SHEARS = ("lshear", "rshear", "ushear", "dshear")
BUBBLES = {"cellsize": 1.0, "space": 0.0, "gain": 1.0, "inner_twist": 0.0, "outer_twist": 0.0}

TABLE = {
    "rectangles": Variation(
        _rectangles, "Mirror within tiles", {"x": 0.5, "y": 0.5}, unset={"x": 1.0, "y": 1.0}
    ),
    "boarders": Variation(
        lambda p: _boarders(p, 0.5, 0.25, 0.75), "Shrink each tile into a frame", branches=two
    ),
    "boarders2": Variation(
        lambda p, c, left, right: _boarders(p, abs(c), abs(c * left), abs(c) * (1 + abs(right))),
        "Shrink each tile into a frame of a chosen width",
        {"c": 0.5, "left": 0.5, "right": 0.5},
        two,
    ),
    "cell": Variation(_cell, "Interleave the tiles of the four quarters", {"size": 1.0}),
    "modulus": Variation(
        _modulus, "Wrap the plane into one tile", {"x": 0.5, "y": 0.5}, unset=zeros("x", "y")
    ),
    "separation": Variation(
        _separation,
        "Part the plane softly along its axes",
        {"x": 0.3, "y": 0.3, "xinside": 0.0, "yinside": 0.0},
        unset=zeros("x", "y"),
    ),
    "split": Variation(
        _split,
        "Flip every other stripe",
        {"xsize": 0.5, "ysize": 0.5},
        unset=zeros("xsize", "ysize"),
    ),
    "splits": Variation(
        _splits,
        "Open a gap along each axis",
        {"x": 0.3, "y": 0.3} | zeros(*_SHEARS),
        unset=zeros("x", "y"),
        optional=_SHEARS,
    ),
    "stripes": Variation(
        _stripes,
        "Cut into bowed stripes",
        {"space": 0.3, "warp": 0.5},
        unset=zeros("space", "warp"),
    ),
    "checks": Variation(
        _checks,
        "Slide the squares of a chessboard apart",
        {"x": 0.5, "y": 0.5, "size": 0.5, "rnd": 0.0},
    ),
    "bwraps": Variation(partial(bubble_wrap, against="radius"), "Bubble wrap", BUBBLES),
    "bwraps7": Variation(
        bubble_wrap,
        "Bubble wrap, with a gain that ignores the cells' size",
        BUBBLES,
    ),
    "hexes": Variation(
        _hexes,
        "Turn and scale each cell of a honeycomb",
        {"cellsize": 1.0, "power": 1.0, "rotate": 0.166, "scale": 1.0, "drop_z": 0.0},
    ),
    "crackle": Variation(
        _crackle,
        "Scatter over cracked cells. Distort makes them uneven, and Z changes how",
        {"cellsize": 1.0, "power": 0.2, "distort": 0.0, "scale": 1.0, "z": 0.0},
        nudges=True,
    ),
}
