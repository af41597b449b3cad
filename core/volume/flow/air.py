"""The flow map: where matter is now, given where and when it was let go.

Lengths are in figure lengths, and times in seconds of the smoke's clock.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats, smoothstep
from ...grid.noise import Waves, generator
from .course import INSTANT, Contact, Course, Parcels
from .eddies import eddies_of
from .guide import Guide
from .history import AMOUNT, RISE, SIZE, SPEED, TILE, TURBULENCE, WIND, History

_STIR = 0.4  # The eddies' speed at a Turbulence of 1.
_CALM = 0.4  # The time in which new smoke takes up that speed.
_DECAY = 1.2  # The time in which eddies lose half of it.
_MOST_STIRRED = 0.6  # In tiles. Beyond it, all is mixed.
_SWAY = 0.1
_FINE = 3  # How many times smaller the second eddies are. A whole number keeps loops whole.
_FINE_STIR = 0.08
_MARBLED = 0.09  # How far the eddies carry the noise of `marbling`, in tiles.
_COOLING = 2.0  # The time in which rising smoke loses half its speed.
_ONSET = 0.1  # The time in which new smoke takes up its head start and its margin from obstacles.
_WAKE = 0.22  # The speed of the eddies in a strong wake.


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
    contact: Contact | None = None


@dataclass(frozen=True, eq=False)
class Manner:
    """How one kind of matter moves. Its eddies are `fine` times smaller, and pass upward at `haste`
    tiles a second more. `path` gives a displacement (3, ...) of its own for ages (...)."""

    fine: int = 1
    haste: float = 0.0
    path: Callable[[Floats], Floats] | None = None


@dataclass(frozen=True, eq=False)
class Air:
    """Wind, perhaps along a `guide`, and eddies that ride with it.

    All three stand in the air's own frame. If the figure's frame has moved through the air, the
    affine map `frame` (3, 4) leads from the one to the other. The eddies lose the share `flatten`
    of their motion along Z, and a `course` bends the flow.
    """

    history: History
    seed: int = 0
    guide: Guide | None = None
    frame: Floats | None = None
    flatten: float = 0.0
    course: Course | None = None

    @cached_property
    def waves(self) -> tuple[Waves, Waves, Waves]:
        """The noises of its sway, its puffs and its marbling."""
        random, period = generator(self.seed, 1), self.history.period
        sway, puffs = Waves.swirling(random, 1, 2.6, period), Waves.scalar(random, 3, 16, period)
        return sway, puffs, Waves.scalar(random, 2, 6, period)

    def wind_at(self, times: Floats) -> Floats:
        """The wind (3, ...) at `times` (...)."""
        return self.from_air(self.history.at(self.history.settings[:, WIND], times).astype("f4"), 0)

    def amount_at(self, times: Floats) -> Floats:
        """How much smoke left the figure at `times`."""
        return self.history.setting(AMOUNT, times)

    @property
    def up(self) -> Floats:
        """The direction (3,) in which smoke rises."""
        return self.from_air(np.array(self.history.up, np.float32), 0)

    def to_air(self, points: Floats, shift: int = 1) -> Floats:
        """`points` (3, ...) in the air's own frame. With a `shift` of 0 they are vectors."""
        if self.frame is None:
            return points
        return mapped(
            np.linalg.inv(np.r_[self.frame, [[0, 0, 0, 1]]])[:3] * (1, 1, 1, shift), points
        )

    def from_air(self, points: Floats, shift: int = 1) -> Floats:
        """The inverse of `to_air`."""
        return points if self.frame is None else mapped(self.frame * (1, 1, 1, shift), points)

    def stirred(self, ages: Floats) -> Floats:
        """T: how far eddies have carried matter of these `ages`."""
        return _settling(ages) * self.history.setting(TURBULENCE, self.history.now - ages)

    def carry(
        self,
        places: Floats,
        ages: Floats,
        *,
        phases: Floats | None = None,
        head_start: float = 0.0,
        vigour: Floats | float = 1.0,
        manner: Manner = Manner(),  # noqa: B008
        margins: Floats | float = 0.0,
    ) -> Carried:
        """Advect matter that was released at `places` (3, ...), `ages` (...) ago.

        With F following the eddies, W the wind's integral and D the eddies' drift, that is at
        p + F(x, T(age)) - x + W(now) - W(birth), where x = p - D(birth). `phases` stand in for
        the births in D, `head_start` is added to the age in T, and `vigour` multiplies T.
        Matter that meets an obstacle ends `margins` (...) from it.
        """
        flight = _Flight(self, self.to_air(places), ages, phases, head_start, vigour, manner)
        contact = None
        if self.course is not None and ages.any():
            points, velocities, contact = flight.bent(self.course, margins)
            contact = replace(contact, normals=self.from_air(contact.normals, 0))
        else:
            points, velocities = flight.ending(
                flight.eddies.follow(flight.start, flight.time(ages))
            )
        velocities *= float(self.history.settings[-2, SPEED])
        puffs = self.waves[1](flight.start).reshape(places.shape[1:])
        return Carried(
            self.from_air(points), self.from_air(velocities, 0), puffs, flight.start, contact
        )

    def marbling(self, carried: Carried) -> Floats:
        """Noise (N,) at some matter that the eddies have drawn out into streaks and scrolls. It
        rides with the wind."""
        times = np.full(carried.origins.shape[1], _MARBLED, np.float32)
        return self.waves[2](
            eddies_of(self.seed, self.history.period).follow(carried.origins, times)
        )[0]


def lifted(ages: Floats | float) -> Floats:
    """The height that smoke of these `ages` has gained at a Rise of 1. It slows as it cools."""
    return _COOLING * np.log1p(ages / _COOLING)


def _settling(ages: Floats) -> Floats:
    """T at a Turbulence of 1. It starts calm, as a plume does, turns turbulent and settles."""
    return _STIR * _DECAY * np.log1p(ages * ages / (ages + _CALM) / _DECAY)


def _passing(history: History, haste: float) -> Floats:
    """A velocity (3,) of the eddies in tiles, of about `haste` along their last axis. It is aslant,
    so that the same tile does not come again, and passes whole tiles in a loop."""
    if not history.cycle:
        return haste * np.array([0.173, 0.107, 1.0])
    upward = history.period / history.dividing(history.period / haste)
    return np.array([1 / history.cycle, 0.0, upward])


class _Flight:
    """One call of `Air.carry`, in the air's own frame. Matter sets out from `start` (3, N) in the
    tiles of the eddies. What it has `lived` is a part of its `ages`, with their shape."""

    def __init__(
        self,
        air: Air,
        places: Floats,
        ages: Floats,
        phases: Floats | None,
        head_start: float,
        vigour: Floats | float,
        manner: Manner,
    ) -> None:
        history = air.history
        self.air, self.places, self.ages, self.manner = air, places, ages, manner
        self.births, self.head_start = history.now - ages.astype(float), head_start
        self.eddies, self.axes = eddies_of(air.seed, history.period), history.axes.astype("f4")
        self.up = np.array(history.up, np.float32)
        self.then = history.sums_at(self.births)
        drift = (self.then if phases is None else history.sums_at(phases))[4:] * manner.fine
        drift = np.moveaxis(drift, 0, -1) @ history.axes.T
        if manner.haste:
            drift += np.multiply.outer(self.births, _passing(history, manner.haste))
        drift = np.moveaxis(drift % (1, 1, history.period), -1, 0).astype(np.float32)
        self.tile = history.setting(SIZE, self.births) * np.float32(TILE / manner.fine)
        self.start = (np.tensordot(self.axes, places, 1) / self.tile - drift).reshape(3, -1)
        self.pace = history.setting(TURBULENCE, self.births) * vigour / self.tile
        self.rises = np.multiply.outer(self.up, history.setting(RISE, self.births))

    def time(self, lived: Floats) -> Floats:
        """How long (N,) it has followed the eddies, in their tiles."""
        time = _MOST_STIRRED * np.tanh(
            _settling(lived + self.head_start) * self.pace / _MOST_STIRRED
        )
        return self._flat(time)

    def _flat(self, values: Floats | float) -> Floats:
        return np.broadcast_to(np.float32(values), self.places.shape[1:]).ravel()

    def _strayed(self, offsets: Floats, lived: Floats) -> Floats:
        """Its displacement (3, ...) by eddies and by its own manner, from `offsets` in tiles."""
        strayed = (self.axes.T @ offsets).reshape(self.places.shape) * self.tile
        strayed[2] *= 1 - self.air.flatten
        if self.manner.path is not None:
            strayed += self.air.to_air(self.manner.path(lived), 0)
        return strayed

    def _placed(self, strayed: Floats, lived: Floats, sums: Floats) -> Floats:
        """Its free place (3, ...) when the wind's integral is `sums` (4, ...)."""
        blown, guide = (sums - self.then[:4]).astype(np.float32), self.air.guide
        risen = strayed + self.rises * lifted(lived)
        return (
            guide.lead(self.places, risen, blown[3]) if guide else self.places + risen + blown[:3]
        )

    def ending(self, moved: Floats) -> tuple[Floats, Floats]:
        """The free places and velocities (3, ...), if the large eddies have `moved` it there."""
        history, ages, times = self.air.history, self.ages, self.time(self.ages)
        rate = self.eddies.velocity(moved)
        moved = self.eddies.follow(moved * _FINE, _FINE * _FINE_STIR * times) / _FINE
        swayed = self.air.waves[0](moved) * (_SWAY / _STIR)
        moved += swayed * times - self.start
        later = moved + (rate + swayed) * (self.time(ages + INSTANT) - times)
        sums, rates = (
            rows[-2, :4].reshape(4, *[1] * ages.ndim) for rows in (history.sums, history.rates)
        )
        points = self._placed(self._strayed(moved, ages), ages, sums)
        after = ages + INSTANT
        ahead = self._placed(self._strayed(later, after), after, sums + INSTANT * rates)
        return points, (ahead - points) * (1 / INSTANT)

    def bent(self, course: Course, margins: Floats | float) -> tuple[Floats, Floats, Contact]:
        """The places, velocities and contact after each step of the course in turn."""
        history, shape = self.air.history, self.places.shape
        centres = history.at(course.centres, self.births).astype(np.float32)
        free, moved = self.places.reshape(3, -1), self.start
        grown = self._flat(smoothstep(self.ages / _ONSET))
        lifts = course.lift_off(free, self.up, grown)
        parcels = Parcels(course, history, free + lifts)
        lived, times, headings = np.zeros_like(self.ages), np.zeros_like(moved[0]), 0 * moved
        for step, knot in enumerate(course.knots[1:-1]):
            if not (older := (knot - self.births).clip(0).astype(np.float32)).any():
                continue
            longer = self.time(older) * self._flat(smoothstep(older / _ONSET))
            moved = self.eddies.follow(moved, longer - times)
            strayed = self._strayed(moved - self.start, older)
            ahead = self._placed(strayed, older, history.sums_at(self.births + older)[:4])
            moves, seconds = ahead.reshape(3, -1) - free, self._flat(older - lived)
            if len(some := np.flatnonzero(parcels.wakes > 1e-4)):
                swirls = self.axes.T @ self.eddies.velocity(moved.take(some, axis=1) * _FINE)
                swirls[2] *= 1 - self.air.flatten
                moves[:, some] += swirls * (
                    _WAKE * np.tanh(parcels.wakes[some] / 0.4) * seconds[some]
                )
            headings = (self.places - centres + strayed).reshape(3, -1)
            parcels.advance(step, moves, seconds, headings)
            free, lived, times = ahead.reshape(3, -1), older, longer
        ends, rates = self.ending(self.eddies.follow(moved, self.time(self.ages) - times))
        parcels.nudge(ends.reshape(3, -1) - free - lifts)
        parcels.keep_off(self._flat(margins), grown)
        points, last = parcels.points, len(course.knots) - 2
        parcels.advance(last, rates.reshape(3, -1) * INSTANT, self._flat(INSTANT), headings)
        near = course.contact(points)
        contact = Contact(
            near.distances.reshape(shape[1:]),
            near.normals.reshape(shape),
            near.free.reshape(shape[1:]),
        )
        return points.reshape(shape), (parcels.points - points).reshape(shape) / INSTANT, contact
