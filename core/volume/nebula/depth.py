"""Depth for a flat system: a third coordinate that rides along with the chaos game.

When map m takes the point p to q, its depth z becomes

    r (z + a . S(p)) + (1 - r) (b . S(q) + c)

where r is how much the map shrinks, S wraps the plane on a sphere, and a, b and c are the map's
own. X and Y are never changed, so the picture from the front stays. Each small copy is about as
deep as it is wide, lines stay lines, and where a warp folds the plane the sheet really folds.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError
from ...fractal import IFS
from ...fractal.walk import Game

_WARM_UP = 40
_SETTLE = 24  # steps in which the depth forgets its start
_PATIENCE = 200  # steps on end with almost nothing to draw before giving up
_PROBES = 256
_GOLDEN = 0.6180339887
_SPREAD = 1.9  # depths level off at this many standard deviations
_LEAST_SPREAD = 0.55  # Stretching depths more would draw small copies out into needles.


@dataclass(frozen=True, eq=False)
class Lift:
    """The depth recurrence in this module's docstring. S is centred on `centre` (2,) and has its
    equator at `radius`. `table` (8, M + 1) holds r, r a, (1 - r) b and (1 - r) c, the last column
    for the condensation set."""

    centre: Floats
    radius: float
    table: Floats

    @classmethod
    def of(cls, ifs: IFS, seed: int) -> "Lift":
        """A lift that suits the system's size. `seed` chooses among the possible shapes."""
        points = _game(ifs, 8192).points.T
        low, high = np.quantile(points[:, :2], [0.15, 0.85], axis=0)
        radius = float(np.linalg.norm(high - low)) / 2 or 1.0
        count = len(ifs.weights)
        ratios = np.array([*(_ratio(ifs, m, points[:_PROBES], radius) for m in range(count)), 0])
        random = np.random.default_rng(seed)
        heights = 2 * ((random.random() + _GOLDEN * np.arange(count + 1)) % 1) - 1
        tilts = random.normal(size=(count + 1, 2, 3))
        tilts /= np.linalg.norm(tilts, axis=2, keepdims=True)
        # A map that hardly shrinks is repeated many times, so its tilt must be slight.
        before = tilts[:, 0].T * ratios * np.minimum(3 * (1 - ratios), 1)
        after = np.r_[tilts[:, 1].T * 0.8, [heights * 0.7]] * (1 - ratios)
        return cls((low + high) / 2, radius, np.r_[[ratios], before, after].astype(np.float32))

    def on_sphere(self, points: Floats) -> Floats:
        """S (3, N) for `points` (D, N): the stereographic projection, smooth even at infinity."""
        found = np.empty((3, points.shape[1]), np.float32)
        found[:2] = (points[:2] - self.centre[:, None]) / self.radius
        found[2] = 2 / (1 + found[0] * found[0] + found[1] * found[1])
        found[:2] *= found[2]
        found[2] -= 1
        return found

    def step(self, depths: Floats, before: Floats, after: Floats, maps: Ints) -> Floats:
        """The depths (N,) once `maps` (N,) have moved the points on the sphere (3, N)."""
        rows = self.table.take(maps, axis=1, mode="wrap")
        rows[0] *= depths
        rows[1:4] *= before
        rows[4:7] *= after
        return rows.sum(axis=0)


def _game(ifs: IFS, walkers: int) -> Game:
    return Game(ifs, walkers, 0, _WARM_UP if any(ifs.warps) else None)


def _ratio(ifs: IFS, index: int, points: Floats, radius: float) -> float:
    """A map's contraction ratio in the plane, at most 1: exp(mean - deviation) of log √|det J| over
    the points."""
    step = 1e-5 * radius
    nudges = np.eye(3, ifs.dimension, -1) * step
    with np.errstate(all="ignore"):
        here, *beside = (ifs.images(index, points + nudge)[0][:, :2] for nudge in nudges)
        (a, b), (c, d) = ((other - here).T / step for other in beside)
        logs = np.log(np.nan_to_num(np.abs(a * d - b * c)).clip(1e-4, 1e2)) / 2
    return min(float(np.exp(logs.mean() - logs.std())), 1.0)


@dataclass(frozen=True, eq=False)
class Relief:
    """Turns the depths of `lift` into heights within about `reach` of the plane.

    The body of the picture lies within `radii` (2,) of `centre` (2,). The depths lose their
    overall slant, `plane` (3,), and are scaled by `spread`. They are then drawn in toward the rim,
    so that flat layers become nested domes and the outline is round from every side, and the
    whole is stirred by long `waves` (K, 4), each a wave vector, a phase and a height.
    """

    lift: Lift
    centre: Floats
    radii: Floats
    plane: Floats
    spread: float
    reach: float
    waves: Floats

    @classmethod
    def fitted(
        cls, lift: Lift, points: Floats, depths: Floats, reach: float, seed: int
    ) -> "Relief":
        """The relief for samples (2, N) with `depths` (N,)."""
        low, high = np.quantile(points, [0.005, 0.995], axis=1)
        centre, radii = (low + high) / 2, 0.58 * np.maximum(high - low, 0.5 * (high - low).max())
        basis = np.r_[(points - centre[:, None]) / radii[:, None], [np.ones(len(depths))]]
        damping = np.diag([0.01, 0.01, 0]) * len(depths)  # A thin line has no slant across it.
        plane = np.linalg.solve(basis @ basis.T + damping, basis @ depths)
        own = _SPREAD * float((depths - plane @ basis).std())
        spread = float(np.hypot(own, _LEAST_SPREAD))
        turns, phases = 2 * np.pi * np.random.default_rng([seed, 1]).random((2, 3))
        turns = turns[0] + 2.1 * np.arange(3)
        numbers = np.array([2.4, 3.9, 6.3])
        sizes = (0.4 + 0.9 * (1 - own / spread)) / numbers**1.2
        waves = np.c_[numbers * np.cos(turns), numbers * np.sin(turns), phases, sizes]
        return cls(lift, centre, radii, plane, spread, reach, waves)

    def heights(self, points: Floats, depths: Floats) -> Floats:
        """Z (N,) for drawn `points` (D, N) with `depths` (N,)."""
        u, v = ((points[:2] - self.centre[:, None]) / self.radii[:, None]).astype(np.float32)
        across, up, middle = self.plane.tolist()
        inside = np.maximum(1 - u * u - v * v, -3)
        dome = np.sqrt((inside + np.sqrt(inside * inside + 0.06)) / 2)
        heights = np.tanh((depths - across * u - up * v - middle) / self.spread) * dome
        for x, y, phase, size in self.waves.tolist():
            heights += size * np.sin(x * u + y * v + phase)
        return self.reach * heights


def lifted(
    ifs: IFS, lift: Lift | None, walkers: int
) -> Iterator[tuple[Floats, Floats | None, Floats]]:
    """An endless run of drawn points (D, K), their depths (K,) and their colours (3, K)."""
    game, barren, age = _game(ifs, walkers), 0, 0
    depths, before = np.zeros(walkers, np.float32), np.zeros((3, walkers), np.float32)
    while barren < _PATIENCE:
        game.step()
        if lift is not None:
            after = lift.on_sphere(game.points)
            depths, before, age = lift.step(depths, before, after, game.last), after, age + 1
            if age < _SETTLE:
                continue
        seen = game.visible()
        barren = barren + 1 if len(seen.maps) * 500 < walkers else 0
        own = depths if seen.walkers is None else depths[seen.walkers]
        yield seen.points.T, None if lift is None else own, seen.colours.T
    raise InputError(
        "Almost no point of the nebula can be drawn. Lower the warps' amounts or raise a map's "
        "opacity."
    )
