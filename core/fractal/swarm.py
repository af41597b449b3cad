"""The chaos game of a warped system, for pictures, which ask only how many samples fall where.

Walkers have no identity here. They stay grouped by the map that they took, so a step gathers them
once and scatters nothing. They are kept in single precision wherever a trial shows that this moves
them by a negligible part of a pixel, which makes the warps several times quicker.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise, repeat

import numpy as np

from ..arrays import Floats, Ints, keep_pages
from ..jobs.progress import SILENT, Progress
from .convergence import Dice, map_shares
from .system import IFS
from .variations.base import FreshLuck, mapped
from .walk import (
    FEW_MAPS,
    SETTLE,
    Game,
    Sighting,
    all_near,
    check_seed,
    near,
    streak,
    warm_up_steps,
)

_SCOUTS = 2048  # walkers that warm up, and from which the others descend
_CROWD = 2**16
_MANY = 2**19  # samples; for fewer, a crowd saves little and adds grain
_TRIAL_STEPS = 4
_LEAST_IN_VIEW = 64  # scouts, to judge the precision by
_MOST_ERROR = 0.02  # cells, for all but `_STRAYS` of them
_STRAYS = 0.01

Place = Callable[[Floats], Floats]


def suits(ifs: IFS) -> bool:
    """Whether a swarm can play the system, and gains by it."""
    plain = ifs.condensation is None and not ifs.has_effects
    return plain and not ifs.is_affine and len(ifs.weights) <= FEW_MAPS


@dataclass(frozen=True, eq=False)
class Walkers:
    """`state` has the rows of their points, then of their tints, and then the steps for which each
    stays hidden. `last` (N,) is the last map of each."""

    state: Floats
    last: Ints


class Swarm:
    """Walkers between `bounds` m and m + 1 took map m last. Its `state` has the last row of theirs
    only while some are hidden."""

    def __init__(self, ifs: IFS, seed: int, walkers: Walkers) -> None:
        self.ifs, self.size, self.rules = ifs, ifs.dimension, Game(ifs, 1, seed, warm_up=0)
        # With a stream each, a walker that is lost in one precision does not change the others.
        streams = (np.random.default_rng([seed, stream]) for stream in (4, 5, 6))
        self.rng, self.luck, self.restarts = streams
        self.tints = slice(self.size, len(walkers.state) - 1)
        self.dice = Dice(ifs.transitions)
        self.limits = np.r_[0, np.cumsum(map_shares(ifs))]
        self.hold(walkers)

    def hold(self, walkers: Walkers) -> None:
        """Go on with these walkers."""
        self.walkers, self.hidden_for = len(walkers.last), int(walkers.state[-1].max())
        self.state = walkers.state.take(self._group(walkers.last), axis=1)
        self.shuffle = np.tile(self.rng.permutation(self.walkers), 2)

    def held(self) -> Walkers:
        """The walkers as they are now."""
        return Walkers(self._whole(self.state), self.last)

    def _whole(self, state: Floats) -> Floats:
        return state if len(state) > self.tints.stop else np.r_[state, np.zeros_like(state[:1])]

    @property
    def last(self) -> Ints:
        """The last map (N,) of each walker."""
        last = np.empty(self.walkers, np.uint8)
        for index, (start, end) in enumerate(pairwise(self.bounds.tolist())):
            last[start:end] = index
        return last

    def _group(self, maps: Ints) -> Ints:
        keys = maps.astype(np.uint8)
        order = keys.argsort(kind="stable")
        self.bounds = keys.searchsorted(np.arange(len(self.limits), dtype=np.uint8), sorter=order)
        return order

    def _deal(self) -> Ints:
        """Choose the next maps, and give the order that groups the walkers by them."""
        if self.ifs.graph is not None:
            uniform, keys = self.rng.random(self.walkers), np.empty(self.walkers, np.uint8)
            for limits, (start, end) in zip(
                self.dice.columns.T, pairwise(self.bounds), strict=True
            ):
                (uniform[start:end] >= limits[:, None]).sum(0, np.uint8, out=keys[start:end])
            return self._group(keys)
        # A shuffle that starts at a random place gives each walker each map by its exact chance.
        start, dither = self.rng.random(2)
        self.bounds = (self.limits / self.limits[-1] * self.walkers + dither).astype(np.intp)
        return self.shuffle[int(start * self.walkers) :][: self.walkers]

    @np.errstate(all="ignore")
    def step(self) -> None:
        """Move every walker by one random map."""
        ifs, size, kind = self.ifs, self.size, self.state.dtype
        self.hidden_for -= 1
        state = self.state if self.hidden_for > 0 else self.state[: self.tints.stop]
        state = state.take(self._deal(), axis=1, mode="wrap")
        state[self.tints.stop :] -= 1
        matrices, shifts = ifs.matrices.astype(kind), ifs.shifts.astype(kind)
        for index, (start, end) in enumerate(pairwise(self.bounds.tolist())):
            if start == end:
                continue
            points = mapped(matrices[index], shifts[index], state[:size, start:end])
            if warp := ifs.warps[index]:
                luck = FreshLuck(self.luck, end - start, kind)
                points = warp.bent(points, matrices[index], shifts[index], luck)
            state[:size, start:end] = points
            tints = state[self.tints, start:end]
            tints *= self.rules.paints[0, index]
            tints += self.rules.paints[1:, index, None]
        self.rules.limit_tints(state[self.tints])
        if not all_near(state[:size]):
            state, lost = self._whole(state), np.flatnonzero(~near(state[:size]))
            state[:size, lost] = self.rules.anywhere(self.restarts.random((size, len(lost))))
            state[-1, lost] = self.hidden_for = SETTLE
        self.state = state

    def seen(self) -> Sighting:
        """As `Game.seen`."""
        luck = FreshLuck(self.luck, self.walkers, self.state.dtype)
        points, tints = self.state[: self.size], self.state[self.tints]
        points, tints, _ = self.rules.through_finals(points, tints, lambda: luck)
        tests = []
        if self.hidden_for > 0:
            tests.append(self.state[-1] <= 0)
        if self.ifs.final is not None and not all_near(points):
            tests.append(near(points))
        if self.rules.fades:
            opacities = self.ifs.colouring.opacities.repeat(np.diff(self.bounds))
            tests.append(luck.uniform() < opacities)
        drawn = np.logical_and.reduce(tests).nonzero()[0] if tests else None
        return points, tints, drawn, self.last


def scout(
    ifs: IFS,
    seed: int,
    place: Place,
    shape: tuple[int, int],
    games: int,
    progress: Progress = SILENT,
) -> list[Walkers]:
    """For each of so many `games`, a few walkers that have warmed up, in the least precision that
    serves. `place` takes points (D, N) to a grid of `shape`, whose cells decide that."""
    check_seed(seed)
    keep_pages()
    game = Game(ifs, games * _SCOUTS, seed, warm_up=0)
    start = Walkers(np.r_[game.points, game.tints, [game.shown_from]], game.last)
    for precision in (np.float32, np.float64):
        swarm = Swarm(ifs, seed, _rounded(start, precision))
        for _ in range(warm_up_steps(ifs, max(streak(ifs), streak(ifs, 512) / 2))):
            swarm.step()
            progress()
        found = swarm.held()
        parts = [Walkers(found.state[:, n::games], found.last[n::games]) for n in range(games)]
        if precision is np.float32 and _is_precise(ifs, parts[0], place, shape):
            break
    return parts


def swarms(ifs: IFS, seed: int, walkers: Walkers, count: int) -> Iterator[Swarm]:
    """The swarm to step next, for `count` samples. The `walkers` are joined by their earlier selves
    until they are a crowd. A newcomer retraces a streak, so long streaks keep the crowd small."""
    keep_pages()
    swarm, apart = Swarm(ifs, seed + 1, walkers), round(streak(ifs)) + 3
    while count >= _MANY and swarm.walkers < min(_CROWD, count / (8 * apart)):
        before = swarm.held()
        yield from repeat(swarm, apart)
        now = swarm.held()
        swarm.hold(Walkers(np.c_[before.state, now.state], np.r_[before.last, now.last]))
    yield from repeat(swarm)


@np.errstate(over="ignore")
def _rounded(walkers: Walkers, precision: type) -> Walkers:
    return Walkers(walkers.state.astype(precision), walkers.last)


@np.errstate(invalid="ignore")
def _is_precise(ifs: IFS, walkers: Walkers, place: Place, shape: tuple[int, int]) -> bool:
    """Whether the walkers in view keep close to twins that step in double precision."""
    twins = [Swarm(ifs, 0, _rounded(walkers, kind)) for kind in (np.float64, np.float32)]
    for twin in twins * _TRIAL_STEPS:
        twin.step()
    exact, rounded = (place(twin.seen()[0]) for twin in twins)
    inside = ((exact >= 0) & (exact < np.array(shape)[:, None])).all(axis=0)
    close = (np.abs(exact[:, inside] - rounded[:, inside]) < _MOST_ERROR).all(axis=0)
    return len(close) >= _LEAST_IN_VIEW and bool(close.mean() >= 1 - _STRAYS)
