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
_INSTANT = 0.01


@dataclass(frozen=True, eq=False)
class Carried:
    """`points` and `velocities` (3, ...), the latter for a second of the scene, and noise `puffs`
    (...) that each bit of matter keeps for life."""

    points: Floats
    velocities: Floats
    puffs: Floats


@dataclass(frozen=True, eq=False)
class Air:
    """Wind, perhaps along a `guide`, and eddies that ride with it."""

    history: History
    seed: int = 0
    guide: Guide | None = None

    @cached_property
    def _waves(self) -> tuple[Waves, Waves]:
        random, period = generator(self.seed, 1), self.history.period
        return Waves.swirling(random, 1, 2.6, period), Waves.scalar(random, 3, 16, period)

    def wind_at(self, times: Floats) -> Floats:
        """The wind (3, ...) at `times` (...)."""
        return self.history.at(self.history.settings[:, WIND], times).astype(np.float32)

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
        eddies, (sway, puffs) = eddies_of(self.seed, history.period), self._waves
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
        return Carried(points, velocities, puffs=puffs(start).reshape(shape[1:]))
