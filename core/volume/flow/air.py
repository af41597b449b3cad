"""The flow map: where matter is now, given where and when it was let go.

Lengths are in figure lengths, and times in seconds of the smoke's clock.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...grid.noise import Waves, generator
from .eddies import eddies_of
from .guide import Guide
from .history import AMOUNT, SIZE, SPEED, TILE, TURBULENCE, WIND, History

_STIR = 0.4  # The eddies' speed at a Turbulence of 1.
_CALM = 0.4  # The time in which new smoke takes up that speed.
_DECAY = 1.2  # The time in which eddies lose half of it.
_MOST_STIRRED = 0.6  # In tiles. Beyond it, all is mixed.
_SWAY = 0.1
_FINE = 3  # How many times smaller the second eddies are. A whole number keeps loops whole.
_FINE_STIR = 0.08
_MARBLED = 0.09  # How far the eddies carry the noise of `marbling`, in tiles.
_INSTANT = 0.01


def mapped(matrix: Floats, points: Floats) -> Floats:
    """Float32 `points` (3, ...) under an affine map (3, 4)."""
    shift = matrix[:, 3].reshape(3, *[1] * (points.ndim - 1))
    return (np.tensordot(matrix[:, :3], points, 1) + shift).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Carried:
    """`points` and `velocities` (3, ...), the latter for a second of the scene, and noise `puffs`
    (...) that each bit of matter keeps for life."""

    points: Floats
    velocities: Floats
    puffs: Floats
    origins: Floats  # Where it set out, in the tiles of the eddies (3, N).


@dataclass(frozen=True, eq=False)
class Air:
    """Wind, perhaps along a `guide`, and eddies that ride with it.

    All three stand in the air's own frame. If the figure's frame has moved through the air, the
    affine map `frame` (3, 4) leads from the one to the other.
    """

    history: History
    seed: int = 0
    guide: Guide | None = None
    frame: Floats | None = None

    @cached_property
    def _waves(self) -> tuple[Waves, Waves, Waves]:
        random, period = generator(self.seed, 1), self.history.period
        sway, puffs = Waves.swirling(random, 1, 2.6, period), Waves.scalar(random, 3, 16, period)
        return sway, puffs, Waves.scalar(random, 2, 6, period)

    def wind_at(self, times: Floats) -> Floats:
        """The wind (3, ...) at `times` (...)."""
        wind = self.history.at(self.history.settings[:, WIND], times)
        return (wind if self.frame is None else np.tensordot(self.frame[:, :3], wind, 1)).astype(
            "f4"
        )

    def amount_at(self, times: Floats) -> Floats:
        """How much smoke left the figure at `times`."""
        return self.history.at(self.history.settings[:, [AMOUNT]], times)[0].astype(np.float32)

    def stirred(self, ages: Floats, head_start: float = 0.0) -> Floats:
        """T: how far eddies have carried matter of these `ages`. It starts calm, as a plume does,
        turns turbulent and slowly settles."""
        history, age = self.history, ages + head_start
        strength = history.at(history.settings[:, [TURBULENCE]], history.now - ages.astype(float))
        time = _DECAY * np.log1p(age * age / (age + _CALM) / _DECAY)
        return time * _STIR * strength[0].astype(np.float32)

    def carry(
        self,
        places: Floats,
        ages: Floats,
        *,
        phases: Floats | None = None,
        head_start: float = 0.0,
        vigour: Floats | float = 1.0,
    ) -> Carried:
        """Advect matter that was released at `places` (3, ...), `ages` (...) ago.

        With F following the eddies, W the wind's integral and D the eddies' drift, that is at
        p + F(x, T(age)) - x + W(now) - W(birth), where x = p - D(birth). `phases` stand in for
        the births in D, `head_start` is added to the age in T, and `vigour` multiplies T.
        """
        history, shape = self.history, places.shape
        if self.frame is not None:
            places = mapped(np.linalg.inv(np.r_[self.frame, [[0, 0, 0, 1]]])[:3], places)
        births = history.now - ages.astype(float)
        then = history.sums_at(births)
        size = history.at(history.settings[:, [SIZE]], births)[0]
        drift = (then if phases is None else history.sums_at(phases))[4:]
        drift = np.moveaxis(
            np.moveaxis(drift, 0, -1) @ history.axes.T % (1, 1, history.period), -1, 0
        )
        axes, tile = history.axes.astype(np.float32), (TILE * size).astype(np.float32)
        start = np.tensordot(axes, places, 1) / tile - drift.astype(np.float32)
        start = start.reshape(3, -1)

        def stirring(extra: float) -> Floats:
            time = self.stirred(ages, head_start + extra) * vigour / tile
            time = _MOST_STIRRED * np.tanh(time / _MOST_STIRRED)
            return np.broadcast_to(time.astype(np.float32), shape[1:]).ravel()

        times = stirring(0.0)
        eddies, (sway, puffs, _) = eddies_of(self.seed, history.period), self._waves
        moved = eddies.follow(start, times)
        rate = eddies.velocity(moved)
        fine = _FINE * _FINE_STIR * times
        moved = eddies.follow(moved * _FINE, fine) / _FINE
        swayed = sway(moved) * (_SWAY / _STIR)
        moved += swayed * times - start
        later = moved + (rate + swayed) * (stirring(_INSTANT) - times)

        def placed(offsets: Floats, extra: float) -> Floats:
            stirred = (axes.T @ offsets).reshape(shape) * tile
            present = history.sums[-2, :4] + extra * history.rates[-2, :4]
            blown = (present.reshape(4, *[1] * ages.ndim) - then[:4]).astype(np.float32)
            if self.guide is not None:
                return self.guide.lead(places, stirred, blown[3])
            return places + stirred + blown[:3]

        points = placed(moved, 0.0)
        velocities = (placed(later, _INSTANT) - points) * float(
            history.settings[-2, SPEED] / _INSTANT
        )
        if self.frame is not None:
            points, velocities = (
                mapped(self.frame, points),
                mapped(self.frame * (1, 1, 1, 0), velocities),
            )
        return Carried(points, velocities, puffs=puffs(start).reshape(shape[1:]), origins=start)

    def marbling(self, carried: Carried) -> Floats:
        """Noise (N,) at some matter that the eddies have drawn out into streaks and scrolls. It
        rides with the wind."""
        times = np.full(carried.origins.shape[1], _MARBLED, np.float32)
        return self._waves[2](
            eddies_of(self.seed, self.history.period).follow(carried.origins, times)
        )[0]
