"""The chaos game of a warped system, for pictures, which ask only how many samples fall where.

Walkers have no identity here. They stay grouped by the map that they took, so a step gathers them
once and scatters nothing. They are kept in single precision wherever a trial shows that this moves
them by a negligible part of a pixel, which makes the warps several times quicker.
"""

from collections.abc import Callable, Iterator
from copy import copy, deepcopy
from itertools import pairwise, repeat

import numpy as np

from ..arrays import Floats, Ints, keep_pages
from .convergence import Dice, map_shares
from .system import IFS
from .variations.base import FreshLuck, mapped
from .walk import CROWD, FEW_MAPS, SETTLE, Game, Sighting, all_near, check_seed, near, streak, warm_up_steps

_SCOUTS = 2048  # walkers that warm up, and from which the others descend
_TRIAL_STEPS = 4
_LEAST_IN_VIEW = 64  # scouts, to judge the precision by
_MOST_ERROR = 0.02  # cells, for all but `_STRAYS` of them
_STRAYS = 0.01


def suits(ifs: IFS) -> bool:
    """Whether a swarm can play the system, and gains by it."""
    return not ifs.is_affine and ifs.condensation is None and len(ifs.weights) <= FEW_MAPS


class Swarm:
    """`state` has the rows of the points, then the tints, then the age from which each walker is
    shown. Those between `bounds` m and m + 1 took map m last."""

    def __init__(self, game: Game, seed: int) -> None:
        """Take over the walkers of a new `game`."""
        self.game, self.ifs, self.size = game, game.ifs, game.ifs.dimension
        self.rng, self.luck = (np.random.default_rng([seed, stream]) for stream in (4, 5))
        self.age = self.all_shown_from = 0
        self.dice = Dice(self.ifs.transitions)
        self.limits = np.r_[0, np.cumsum(map_shares(self.ifs))]
        self.hold(np.r_[game.points, game.tints, [game.shown_from]], game.last)

    def hold(self, state: Floats, last: Ints) -> None:
        """Go on with these walkers, whose `last` maps are (N,)."""
        self.walkers = len(last)
        self.state = state.take(self._group(last), axis=1)
        self.shuffle = np.tile(self.rng.permutation(self.walkers), 2)

    def like(self, precision: type) -> "Swarm":
        """A copy that will make the same choices, in another precision."""
        other = copy(self)
        other.state = self.state.astype(precision)
        other.rng, other.luck = deepcopy((self.rng, self.luck))
        return other

    @property
    def last(self) -> Ints:
        """The last map (N,) of each walker."""
        return np.arange(len(self.bounds) - 1).repeat(np.diff(self.bounds))

    def _group(self, maps: Ints) -> Ints:
        keys = maps.astype(np.uint8)
        order = keys.argsort(kind="stable")
        self.bounds = keys.searchsorted(np.arange(len(self.limits), dtype=np.uint8), sorter=order)
        return order

    def _deal(self) -> Ints:
        """Choose the next maps, and give the order that groups the walkers by them."""
        if self.ifs.graph is not None:
            uniform, keys = self.rng.random(self.walkers), np.empty(self.walkers, np.uint8)
            for limits, (start, end) in zip(self.dice.columns.T, pairwise(self.bounds), strict=True):
                (uniform[start:end] >= limits[:, None]).sum(0, np.uint8, out=keys[start:end])
            return self._group(keys)
        # A shuffle that starts at a random place gives each walker each map by its exact chance.
        start, dither = self.rng.random(2)
        self.bounds = (self.limits / self.limits[-1] * self.walkers + dither).astype(np.intp)
        return self.shuffle[int(start * self.walkers) :][: self.walkers]

    def step(self) -> None:
        """Move every walker by one random map."""
        ifs, size, kind = self.ifs, self.size, self.state.dtype
        self.age += 1
        state = self.state.take(self._deal(), axis=1, mode="wrap")
        matrices, shifts = ifs.matrices.astype(kind), ifs.shifts.astype(kind)
        for index, (start, end) in enumerate(pairwise(self.bounds.tolist())):
            if start == end:
                continue
            points = mapped(matrices[index], shifts[index], state[:size, start:end])
            if warp := ifs.warps[index]:
                luck = FreshLuck(self.luck, end - start, kind)
                points = warp.apply(points, matrices[index], shifts[index], luck)
            state[:size, start:end] = points
            tints = state[size:-1, start:end]
            tints *= self.game.paints[0, index]
            tints += self.game.paints[1:, index, None]
        self.state = state
        self.game.limit_tints(state[size:-1])
        if not all_near(state[:size]):
            lost = np.flatnonzero(~near(state[:size]))
            # Not from `luck`, so that the others' numbers are the same in either precision.
            uniform = np.random.default_rng([self.age, lost[0]]).random((size, len(lost)))
            state[:size, lost] = self.game.anywhere(uniform)
            state[-1, lost] = self.all_shown_from = self.age + SETTLE

    def seen(self) -> Sighting:
        """As `Game.seen`."""
        luck = FreshLuck(self.luck, self.walkers, self.state.dtype)
        points, tints = self.state[: self.size], self.state[self.size : -1]
        points, tints = self.game.through_finals(points, tints, lambda: luck)
        tests, last = [], self.last
        if self.age < self.all_shown_from:
            tests.append(self.state[-1] <= self.age)
        if self.ifs.final is not None and not all_near(points):
            tests.append(near(points))
        if self.game.fades:
            tests.append(luck.uniform() < self.ifs.colouring.opacities.repeat(np.diff(self.bounds)))
        return points, tints, np.logical_and.reduce(tests).nonzero()[0] if tests else None, last


def swarms(
    ifs: IFS, seed: int, place: Callable[[Floats], Floats], shape: tuple[int, int]
) -> Iterator[Swarm]:
    """The swarm to step next: the scouts, which are joined by their earlier selves until they
    are a crowd.

    `place` takes points (D, N) to a grid of `shape`, whose cells decide the precision.
    """
    check_seed(seed)
    keep_pages()
    start, apart = Swarm(Game(ifs, _SCOUTS, seed, warm_up=0), seed), streak(ifs)
    for precision in (np.float32, np.float64):
        with np.errstate(over="ignore"):
            swarm = start.like(precision)
        for _ in range(warm_up_steps(ifs, apart)):
            swarm.step()
        if precision is np.float32 and _is_precise(swarm, place, shape):
            break
    while swarm.walkers < CROWD:
        state, last = swarm.state, swarm.last
        yield from repeat(swarm, round(apart))
        swarm.hold(np.c_[state, swarm.state], np.r_[last, swarm.last])
    yield from repeat(swarm)


def _is_precise(swarm: Swarm, place: Callable[[Floats], Floats], shape: tuple[int, int]) -> bool:
    """Whether the walkers in view keep close to twins that step in double precision."""
    twins = [swarm.like(np.float64), swarm.like(np.float32)]
    for twin in twins * _TRIAL_STEPS:
        twin.step()
    exact, rounded = (place(twin.seen()[0]) for twin in twins)
    inside = ((exact >= 0) & (exact < np.array(shape)[:, None])).all(axis=0)
    close = (np.abs(exact[:, inside] - rounded[:, inside]) < _MOST_ERROR).all(axis=0)
    return len(close) >= _LEAST_IN_VIEW and bool(close.mean() >= 1 - _STRAYS)
