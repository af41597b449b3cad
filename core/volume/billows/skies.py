"""Figures for clouds that start from no mesh: heaps of ellipsoids, each seed a new one."""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ...shapes import Shape, join

Lobes = list[tuple[Floats, Floats]]  # Each one's centre and half sides.


def sky_figure(kind: str, seed: int) -> Shape:
    """The figure of one of the KINDS. Its longest side is 1, and it stands on the origin."""
    ball = unit_ball()
    lobes = KINDS[kind](np.random.default_rng([seed % 2**32, list(KINDS).index(kind)]))
    whole = join([Shape(ball.vertices * half + centre, ball.triangles) for centre, half in lobes])
    points = whole.vertices.copy()
    if kind != "CIRRUS":
        points[:, 2] = points[:, 2].clip(0)
    low, high = points.min(axis=0), points.max(axis=0)
    points -= (*(low + high)[:2] / 2, low[2])
    return Shape(points / (high - low).max(), whole.triangles)


def unit_ball(rings: int = 8, sides: int = 12) -> Shape:
    """A closed mesh of radius 1."""
    down, around = np.meshgrid(
        np.pi * np.arange(1, rings) / rings, 2 * np.pi * np.arange(sides) / sides, indexing="ij"
    )
    points = np.stack([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)])
    count = down.size
    index = np.r_[[count] * sides, np.arange(count), [count + 1] * sides].reshape(-1, sides)
    turned = np.roll(index, -1, axis=1)
    upper = np.stack([index[:-1], index[1:], turned[1:]], axis=-1)[:-1]
    lower = np.stack([index[:-1], turned[1:], turned[:-1]], axis=-1)[1:]
    vertices = np.r_[points.reshape(3, -1).T, [(0, 0, 1), (0, 0, -1)]]
    return Shape(vertices, np.r_[upper.reshape(-1, 3), lower.reshape(-1, 3)])


def _thermal(
    random: np.random.Generator, foot: Floats, radius: float, height: float, lean: Floats
) -> Lobes:
    """A column of rising bubbles that wanders, leans and narrows on its way up."""
    lobes, rise = [], 0.0
    while True:
        share = min(rise / max(height - 0.7 * radius, 1e-9), 1)
        size = radius * (1.05 - 0.2 * share) * random.uniform(0.7, 1.2)
        aside = foot + lean * rise + random.normal(0, 0.36 * radius, 2) * (rise > 0)
        lobes.append((np.array([*aside, rise]), size * np.array([1, 1, 0.9])))
        for way in random.normal(0, 1, (2, 3)) if rise else ():
            bud = np.array([*aside, rise]) + 0.8 * size * way / np.linalg.norm(way)
            lobes.append((bud, np.full(3, size * random.uniform(0.35, 0.65))))
        rise += 0.75 * size
        if rise + 0.6 * size > height:
            return lobes


def _skirt(random: np.random.Generator, count: int, half: tuple[float, float]) -> Lobes:
    """Low scraps around the base."""
    turns, sizes = random.uniform(0, 2 * np.pi, count), random.uniform(0.04, 0.1, count)
    places = np.c_[np.cos(turns), np.sin(turns)] * half * random.uniform(0.7, 1.1, (count, 1))
    return [
        (np.array([*place, 0.02]), size * np.array([1.6, 1.3, 0.7]))
        for place, size in zip(places, sizes, strict=True)
    ]


def _heap(
    random: np.random.Generator, count: int, half: tuple[float, float], radius: float, top: float
) -> Lobes:
    """Thermals over an ellipse, the highest near one place and lower away from it."""
    lean, peak = random.normal(0, 0.12, 2), random.uniform(-0.45, 0.45, 2) * half
    lobes = _thermal(random, peak, 1.05 * radius, top, lean)
    rival = peak - np.copysign(half[0], peak[0]) * np.array([0.85, random.uniform(-0.3, 0.3)])
    lobes += _thermal(random, rival, 0.85 * radius, top * random.uniform(0.55, 0.85), -lean)
    for index in range(count):
        turn = 2.4 * index + random.uniform(0, 1)
        foot = np.sqrt((index + 0.7) / count) * np.array([np.cos(turn), np.sin(turn)]) * half
        nearness = np.exp(-0.85 * (((foot - peak) / half) ** 2).sum())
        size = radius * (0.55 + 0.45 * nearness) * random.uniform(0.8, 1.15)
        lobes += _thermal(random, foot, size, top * nearness * random.uniform(0.3, 0.9), lean)
    return lobes


def _flag(random: np.random.Generator, start: Floats, size: float, turn: float) -> Lobes:
    """A fan of ever smaller and flatter bubbles, which the wind has drawn out of a heap."""
    way = np.array([np.cos(turn), np.sin(turn), random.uniform(-0.3, 0.15)])
    found, across = [], np.array([-way[1], way[0], 0])
    for step, flatness in enumerate((0.7, 0.55, 0.45, 0.4)):
        start = start + 0.8 * size * way
        size *= random.uniform(0.6, 0.75)
        for side in (-1.0, 0.0, 1.0):
            aside = (1 + step) * side * across + random.normal(0, (0.5, 0.5, 0.3 + 0.2 * step))
            found.append((start + size * aside, size * np.array([1.5, 1.4, flatness])))
    return found


def _budded(random: np.random.Generator, centre: Floats, radius: float, count: int) -> Lobes:
    """A thermal's head, with smaller ones that break out of its upper half."""
    lobes = [(centre, radius * random.uniform(0.88, 1.12, 3))]
    for way in random.normal((0, 0, 1), 0.9, (count, 3)):
        size = radius * random.uniform(0.3, 0.55)
        place = centre + (radius - random.uniform(0.1, 0.6) * size) * way / np.linalg.norm(way)
        lobes.append((place, size * np.array([1, 1, 1.25])))
    return lobes


def _cumulus(random: np.random.Generator) -> Lobes:
    """Thermals of every age, in a wind along X that grows with height. The young ones climb the
    windward slope, and the old ones have left the base and hang over the lee."""
    top, reach, peak = random.uniform((0.27, 0.52, 0.45), (0.35, 0.68, 0.8))
    lobes = [(np.array([-0.07, 0, 0.085]), np.array([0.42, 0.37, 0.075]))]
    lobes.append((np.array([-0.1, 0, 0.13]), np.array([0.3, 0.27, 0.14])))
    for index, age in enumerate(np.linspace(0, 1, random.integers(5, 8))):
        rise = np.exp(-np.square((age - peak) / 0.7)) * random.uniform(0.75, 1.1)
        radius = (0.065 + 0.09 * rise) * random.uniform(0.85, 1.15)
        aside = (-1) ** index * random.uniform(0.04, 0.17)
        head = np.array([reach * age - 0.3, aside, 0.07 + top * rise])
        lobes += _budded(random, head, radius, 4)
        root = np.array([0.25 * age - 0.25, 0.5 * aside, 0.14 + 0.16 * age])
        lobes += [(head + share * (root - head), np.full(3, radius)) for share in (0.4, 0.8)]
    lobes += _flag(random, head - (0.05, 0, 0.55 * radius), 0.085, 3 * aside)
    # Heaps of unlike heights, so that the foot is no ring.
    for turn in np.linspace(1, 2 * np.pi - 1, 5) + random.normal(0, 0.3, 5):
        way, size = np.array([np.cos(turn), 0.87 * np.sin(turn), 0]), random.uniform(0.06, 0.135)
        foot = (0.39 - size) * way + (-0.07, 0, 0.05 + 0.65 * size)
        lobes += _budded(random, foot, size, 3)
    turn = random.normal(0, 0.4)
    return lobes + _flag(
        random, np.array([0.2 * np.cos(turn), 0.22 * np.sin(turn), 0.1]), 0.09, turn
    )


def _storm(random: np.random.Generator) -> Lobes:
    """A cumulonimbus: a wide base, a line of towers that climbs to the main one, and an anvil that
    spreads downwind under the tropopause."""
    lobes = [(np.array([0, 0, 0.06]), np.array([0.74, 0.46, 0.08]))]
    towers = (0.03, 0.16, 0.95), (0.25, 0.17, 0.75), (-0.27, 0.11, 0.6), (-0.52, 0.085, 0.36)
    for x, radius, height in towers:
        for y in (-0.13, 0.11):
            foot, top = random.normal((x, y), 0.035), height * random.uniform(0.75, 1)
            column = _thermal(random, foot, radius, top, np.array([0.1, 0.0]))
            lobes += [bud for at, half in column for bud in _budded(random, at, half[0], 2)]
    lobes += _heap(random, 26, (0.66, 0.4), 0.1, 0.36)
    for turn in random.uniform(0, 2 * np.pi, 9):
        lobes += _flag(random, np.array([0.6 * np.cos(turn), 0.38 * np.sin(turn), 0.1]), 0.08, turn)
    for index in range(260):
        turn, out = 2.4 * index + random.uniform(0, 0.5), np.sqrt((index + 0.5) / 260)
        out *= 1 + 0.06 * out**4 * random.normal()
        thick = 0.2 * max(1 - out, 0) ** 1.6 + 0.004
        x, y = 0.2 + out * (0.3 + 0.85 * np.cos(turn)), 0.52 * out * np.sin(turn)
        half = random.uniform(0.1, 0.2), random.uniform(0.06, 0.11), thick
        lobes.append((np.array([x, y, 0.8 + 0.02 * x - thick]), np.array(half)))
    return lobes


def _tower(random: np.random.Generator) -> Lobes:
    return _heap(random, 13, (0.36, 0.25), 0.18, 1.0) + _skirt(random, 9, (0.42, 0.32))


def _bank(random: np.random.Generator) -> Lobes:
    lobes: Lobes = []
    for index in range(70):
        turn, out = 2.4 * index + random.uniform(0, 0.6), np.sqrt((index + 0.5) / 70)
        foot = out * np.array([0.5 * np.cos(turn), 0.27 * np.sin(turn)])
        size = random.uniform(0.04, 0.085) * (1.15 - 0.5 * out**2)
        if random.uniform() > 0.45 * out**2:
            lobes.append((np.array([*foot, 0.01]), size * np.array([1.3, 1.1, 0.8])))
            if random.uniform() < 0.2:
                lobes += _thermal(random, foot, 0.9 * size, 1.6 * size, np.zeros(2))
    return lobes


def _cirrus(random: np.random.Generator) -> Lobes:
    """Drifts of tufts across the wind, from which the flow draws tails."""
    lobes: Lobes = []
    for across in np.linspace(-0.45, 0.45, 18):
        middle = np.array([random.uniform(-0.25, 0.25), across, 0])
        for _ in range(12):  # Many and small, since each gives one fibre.
            half = random.uniform(0.4, 1.2) * np.array([0.024, 0.017, 0.016])
            lobes.append((middle + random.normal(0, (0.15, 0.03, 0.04)), half))
    return lobes


KINDS: dict[str, Callable[[np.random.Generator], Lobes]] = {
    "CUMULUS": _cumulus,
    "TOWER": _tower,
    "BANK": _bank,
    "CIRRUS": _cirrus,
    "STORM": _storm,
}
