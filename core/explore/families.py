"""Random systems, in families. Dull ones are thrown away."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, product
from numbers import Integral

import numpy as np
from numpy.random import Generator

from ..arrays import Floats
from ..errors import InputError
from ..fractal import IFS, Colouring, Term, Warp
from .glance import Glance
from .gradients import random_palette
from .turns import rotation

_CHOICES = 3  # The best of this many good systems is kept.
_BENDS = (
    "spherical spherical swirl horseshoe polar handkerchief heart disc spiral hyperbolic diamond "
    "ex julia julia sinusoidal eyefish bubble exponential power cylinder curl"
)
_GOLDEN = (1 + 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class _Map:
    matrix: Floats
    shift: Floats | Sequence[float]
    weight: float
    place: float  # in the palette
    speed: float = 0.5
    warp: Warp | None = None


def _system(maps: Sequence[_Map], random: Generator) -> IFS:
    places, speeds = np.array([(each.place, each.speed) for each in maps]).T
    return IFS(
        [each.matrix for each in maps],
        [each.shift for each in maps],
        [each.weight for each in maps],
        warps=[each.warp for each in maps],
        colouring=Colouring(places[:, None], speeds, np.ones(len(maps)), random_palette(random)),
    )


def _angle(random: Generator) -> float:
    return random.uniform(-np.pi, np.pi)


def _skewed(random: Generator, low: float, high: float, skew: float) -> Floats:
    """A turn of the plane that scales by `low` to `high`, and stretches by about `skew`."""
    stretch = np.diag(np.exp(skew * random.normal(size=2))) * random.uniform(low, high)
    return rotation(_angle(random)) @ stretch @ rotation(_angle(random))


def _flame(random: Generator) -> IFS:
    names = random.choice(_BENDS.split(), 2)
    maps = []
    for place in np.linspace(0, 1, random.integers(2, 5)):
        share = random.choice([1.0, random.uniform(0.2, 0.8)])
        terms = Term(str(random.choice(names)), share), Term("linear", 1 - share)
        warp = Warp(terms[: 1 + (share < 1)])
        matrix, shift = _skewed(random, 0.4, 1, 0.3), random.uniform(-0.9, 0.9, 2)
        maps.append(_Map(matrix, shift, random.uniform(0.3, 1), place, 0.5, warp))
    style = random.random()
    if style > 0.55:  # One heavy map that is nearly a turn combs the rest into strands.
        warp = Warp((Term("linear"), Term(str(names[0]), random.normal(0, 0.04))))
        matrix, weight = _skewed(random, 0.85, 0.97, 0.03), random.uniform(2, 5) * len(maps) / 2
        maps = [*maps[-2:], _Map(matrix, random.normal(0, 0.3, 2), weight, 0, 0.12, warp)]
    elif style < 0.15:
        order, weight = random.choice([2, 3, 5]), sum(each.weight for each in maps)
        turns = (rotation(2 * np.pi * step / order) for step in range(1, order))
        maps += [_Map(turn, (0, 0), weight, 0, 0) for turn in turns]
    return _system(maps, random)


def _mandala(random: Generator) -> IFS:
    def roots(amount: float, distance: float) -> Warp:
        kind = str(random.choice(["julian", "julian", "juliascope"]))
        return Warp((Term(kind, amount, (order * (1 + (distance > 0)), distance)),))

    order = random.integers(3, 8)
    main = _skewed(random, 0.7, 1.1, 0.05), rotation(_angle(random))[0] * random.uniform(0.3, 0.9)
    heart = Warp.of(**{str(random.choice(["bubble", "eyefish", "disc"])): random.uniform(0.2, 0.5)})
    maps = [
        _Map(*main, random.uniform(2, 4), 0.05, 0.3, roots(1, random.choice([-1, -1.5, -2]))),
        _Map(_skewed(random, 0.8, 2, 0), (0, 0), random.uniform(0.3, 0.8), 1, 0.85, heart),
    ]
    if random.random() < 0.7:
        ring = roots(random.uniform(0.35, 0.8), random.choice([-1, 1]))
        maps.append(_Map(_skewed(random, 0.6, 1, 0), random.normal(0, 0.4, 2), 1, 0.6, 0.6, ring))
    return _system(maps, random)


def _spiral(random: Generator) -> IFS:
    ratio = random.uniform(0.86, 0.965)
    angle = 2 * np.pi / random.choice([1, 1, 2, 3, 4, 5, _GOLDEN**2]) + random.uniform(0.1, 0.5)
    maps = [_Map(ratio * rotation(angle), (0, 0), ratio**2, 0, 1.6 * (1 - ratio))]
    room = (1 - ratio**2) ** 0.5
    for place in (1, 0.6)[: random.integers(1, 3)]:
        size = room * random.uniform(0.45, 0.85)
        bent = random.random() < 0.4
        warp = Warp.of(linear=1, spherical=random.uniform(-0.06, 0.06)) if bent else None
        shift = rotation(_angle(random))[0] * random.uniform(0.6, 1)
        maps.append(_Map(_skewed(random, size, size, 0.12), shift, size**1.7, place, 0.85, warp))
    return _system(maps, random)


def _plant(random: Generator) -> IFS:
    """A stem, the rest of the plant above it, and a whorl of boughs."""
    ratio, rise = random.uniform(0.72, 0.9), 0.4
    twist = random.choice([random.normal(0, 0.12), 2 * np.pi / _GOLDEN**2, np.pi / 2])
    top = ratio * rotation([random.normal(0, 0.13), random.normal(0, 0.13), 0])
    maps = [
        _Map(np.diag([0.01, 0.01, 1.05 * (1 - ratio)]), (0, 0, 0), 0.025, 0, 0.9),
        _Map(top @ rotation([0, 0, twist]), (0, 0, rise), ratio**2, 1, 1.1 * (1 - ratio)),
    ]
    boughs, lean = random.integers(2, 4), random.uniform(0.6, 1.5)
    size = ((1 - ratio**2) / boughs) ** 0.5 * random.uniform(0.9, 1.15)
    bough = size * rotation([0, lean, 0]) @ np.diag([*random.uniform(0.6, 1, 2), 1])
    for number in range(boughs):
        matrix = rotation([0, 0, 2 * np.pi * number / boughs]) @ bough
        shift = 0, 0, rise * random.uniform(0.5, 1)
        maps.append(_Map(matrix, shift, size**2, 0.1 + 0.15 * number, 0.65))
    return _system(maps, random)


def _corners(random: Generator) -> Floats:
    """The unit vectors to the corners of a regular solid or a double pyramid."""
    cube = np.array(list(product((-1, 1), repeat=3)), float)
    rim = [(0, a, b * _GOLDEN) for a in (-1, 1) for b in (-1, 1)]
    sides = random.integers(3, 7)
    ring = [rotation([0, 0, 2 * np.pi * k / sides])[0] for k in range(sides)]
    solids = [
        cube[cube.prod(axis=1) > 0],
        cube,
        np.r_[np.eye(3), -np.eye(3)],
        np.concatenate([np.roll(rim, k, axis=1) for k in range(3)]),
        np.r_[ring, [[0, 0, 1], [0, 0, -1]]],
    ]
    corners = solids[random.integers(len(solids))]
    return corners / np.linalg.norm(corners, axis=1, keepdims=True)


def _crystal(random: Generator) -> IFS:
    """Similarities toward the corners of a solid, each twisted about its own axis."""
    corners, target = _corners(random), random.uniform(1.7, 2.05)
    heart = random.uniform(0.45, 0.75) * (random.random() < 0.75)
    ratio = ((1 - heart**target) / len(corners)) ** (1 / target)
    twist = random.choice([0, np.pi, 0.5, 0.5, 1.5]) + random.normal(0, 0.25)
    flip = random.choice([1, 1, -1])
    maps = [
        _Map(flip * ratio * rotation(twist * way), way, ratio**target, 0.5 + way[2] / 2, 0.6)
        for way in corners
    ]
    if heart:
        matrix = heart * random.choice([1, -1]) * np.eye(3)
        maps.append(_Map(matrix, (0, 0, 0), heart**target, 1, 0.4))
    return _system(maps, random)


def _galaxy(random: Generator) -> IFS:
    """A slow spiral in space, fed by warped copies of itself."""
    ratio, arms = random.uniform(0.88, 0.96), random.choice([1, 2, 2, 3])
    axis = np.r_[random.normal(0, 0.04, 2), 1]
    angle = 2 * np.pi / arms * (arms > 1) + random.uniform(0.2, 0.55)
    turn = rotation(angle * axis / np.linalg.norm(axis))
    maps = [_Map(ratio * turn, (0, 0, random.normal(0, 0.02)), 1, 0.55, 1.5 * (1 - ratio))]
    for place in (0, 1):
        name = str(random.choice(["spherical", "bubble", "swirl", "sinusoidal", "eyefish"]))
        size = random.uniform(0.5, 1.1) * (1 - ratio) ** 0.5
        post = np.c_[size * rotation(random.normal(0, 0.7, 3)), rotation([0, 0, _angle(random)])[0]]
        post[:, 3] *= random.uniform(0.5, 1) if place else 1
        warp = Warp((Term("linear", 0.6), Term(name, random.uniform(0.1, 0.5))), post)
        matrix, shift = rotation(random.normal(0, 0.8, 3)), random.normal(0, 0.3, 3)
        maps.append(_Map(matrix, shift, (1 - ratio) * random.uniform(0.6, 1.4), place, 0.9, warp))
    return _system(maps, random)


@dataclass(frozen=True)
class Family:
    """A kind of system, and a function that draws one at random, dull or not."""

    label: str
    description: str
    draw: Callable[[Generator], IFS]


FAMILIES: Mapping[str, Family] = {
    "FLAME": Family("Flame", "Silky folds, from a few warped maps", _flame),
    "MANDALA": Family("Mandala", "Rings of beads and petals about a centre", _mandala),
    "SPIRAL": Family("Spiral", "Spirals made of spirals", _spiral),
    "PLANT": Family("Plant", "A fern, bush or conifer in 3D", _plant),
    "CRYSTAL": Family("Crystal", "A symmetric solid of smaller copies in 3D", _crystal),
    "GALAXY": Family("Galaxy", "Warped spiral arms in 3D", _galaxy),
}


def generator(seed: int, *more: int) -> Generator:
    """Random numbers for a seed that a user gave."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed is {seed!r}. Use a whole number, zero or more.")
    return np.random.default_rng([int(seed), *more])


def family_of(seed: int) -> str:
    """The family that a seed gives when none is asked for."""
    generator(seed)
    return list(FAMILIES)[seed % len(FAMILIES)]


def random_system(seed: int = 0, family: str | None = None) -> IFS:
    """A system of one of the `FAMILIES` that is neither a dot, a line, a blob nor divergent."""
    family = family or family_of(seed)
    if family not in FAMILIES:
        raise InputError(f"There is no family {family!r}. Use one of {', '.join(FAMILIES)}.")
    good: list[tuple[float, IFS]] = []
    for attempt in count():
        ifs = FAMILIES[family].draw(generator(seed, list(FAMILIES).index(family), attempt))
        glance = Glance.at(ifs)
        if glance.fault is None:
            good.append((glance.detail**0.7 * glance.cover, ifs))
        if len(good) == _CHOICES:
            break
    return max(good, key=lambda pair: pair[0])[1]
