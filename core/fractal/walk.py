"""The chaos game, played by many walkers at once on numbers that depend only on the seed.

So a sample moves smoothly when a map moves, and a small change of weights moves few samples.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, repeat
from numbers import Integral
from typing import Protocol

import numpy as np

from ..arrays import Bools, Floats, Ints, keep_pages
from ..errors import InputError
from ..jobs.progress import SILENT, Progress
from .convergence import Dice, map_shares, shrink_rate
from .system import IFS
from .variations import Effects, Luck
from .variations.base import mapped

MAX_SAMPLES = 200_000_000
CROWD = 2**15  # walkers for long runs of a warped system, where each call serves one map
FAR = 1e10  # a warped point beyond this is lost, as in flam3
SETTLE = 20  # steps before a lost walker is drawn again
FEW_MAPS = 24  # up to this many, a warped system applies each affine part by itself
_PATIENCE = 200  # steps on end with almost nothing to draw before giving up

Sighting = tuple[Floats, Floats, Ints | None, Ints]


class Player(Protocol):
    """What plays the chaos game."""

    walkers: int

    def step(self) -> None:
        """Move every walker by one random map."""

    def seen(self) -> Sighting:
        """The walkers as they are drawn."""


@dataclass(frozen=True, eq=False)
class Samples:
    """`points` (N, D), the index (N,) of the last map of each, or -1 for a point of the
    condensation set, and linear RGB `colours` (N, 3). A game's batch tells which `walkers` (N,)
    it shows, or None for all."""

    points: Floats
    maps: Ints
    colours: Floats
    walkers: Ints | None = None


def sample(ifs: IFS, count: int, seed: int = 0) -> Floats:
    """(count, D) points drawn from the measure attractor."""
    points, done = np.empty((ifs.dimension, _checked(count))), 0
    batches = sightings(ifs, _walkers(ifs, count), seed)
    while done < count:
        batch, _, drawn, _ = next(batches)
        batch = only(drawn, batch)[0][:, : count - done]
        points[:, done : done + batch.shape[1]] = batch
        done += batch.shape[1]
    return points.T


def draw(ifs: IFS, count: int, seed: int = 0, progress: Progress = SILENT) -> Samples:
    """`sample`, with each point's last map and colour."""
    points = np.empty((ifs.dimension, _checked(count))).T
    colours, maps = np.empty((3, count), np.float32).T, np.empty(count, np.int32)
    batches, done = walk(ifs, _walkers(ifs, count), seed), 0
    while done < count:
        batch = next(batches)
        size = min(len(batch.maps), count - done)
        points[done : done + size] = batch.points[:size]
        colours[done : done + size] = batch.colours[:size]
        maps[done : done + size] = batch.maps[:size]
        done += size
        progress(done / count)
    return Samples(points, maps, colours)


def _checked(count: int) -> int:
    if not isinstance(count, Integral) or not 0 <= count <= MAX_SAMPLES:
        raise InputError(f"The count must be a whole number from 0 to {MAX_SAMPLES:,}.")
    return count


def _walkers(ifs: IFS, count: int) -> int:
    return CROWD if any(ifs.warps) and count >= 2**19 else min(max(count // 64, 512), 8192)


def walk(ifs: IFS, walkers: int, seed: int = 0) -> Iterator[Samples]:
    """An endless run of batches, each of at most `walkers` samples."""
    for seen in sightings(ifs, walkers, seed):
        yield samples_of(ifs, *seen)


def sightings(ifs: IFS, walkers: int, seed: int = 0) -> Iterator[Sighting]:
    """An endless run of `Game.seen`, one for each step."""
    check_seed(seed)
    return watched(_crowd(ifs, seed) if walkers == CROWD else repeat(Game(ifs, walkers, seed)))


def check_seed(seed: int) -> None:
    """Refuse what cannot seed a game."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError("The seed must be a whole number, zero or more.")


def watched(games: Iterable[Player]) -> Iterator[Sighting]:
    """Step each of an endless run of `games`, and give what is seen of it."""
    barren = 0
    for game in games:
        game.step()
        seen = game.seen()
        barren = barren + 1 if seen[2] is not None and len(seen[2]) * 500 < game.walkers else 0
        if barren == _PATIENCE:
            break
        yield seen
    raise InputError(
        "Almost no point can be drawn: the warps throw them to infinity or crop them, or the maps "
        "are transparent. Lower the warps' amounts, widen the crops or raise a map's opacity."
    )


def drawn_share(ifs: IFS) -> float:
    """The share of the game's samples that is neither transparent nor cropped."""
    if not ifs.has_effects:
        return float(map_shares(ifs) @ ifs.colouring.opacities)
    batches = islice(walk(ifs, 4096), 32)
    return max(sum(len(batch.maps) for batch in batches), 1) / (32 * 4096)


def streak(ifs: IFS, most: float = 64) -> float:
    """How many times on end a map is chosen, on average, up to `most`. Walkers that descend from
    one must be so many steps apart, or they would only retrace each other's paths."""
    return 1 / max(1 - float(map_shares(ifs) @ ifs.transitions.diagonal()), 1 / most)


def _crowd(ifs: IFS, seed: int) -> Iterator["Game"]:
    """The game to step next: a small one, which warms up cheaply, and then a large one whose
    walkers are those of the small one at several ages."""
    keep_pages()
    apart = streak(ifs)
    few = Game(ifs, CROWD // 16, seed, warm_up_steps(ifs, apart))
    many = Game(ifs, CROWD, seed, warm_up=0)
    for start in range(0, CROWD, few.walkers):
        yield from repeat(few, round(apart))
        run = slice(start, start + few.walkers)
        many.points[:, run], many.tints[:, run], many.last[run] = few.points, few.tints, few.last
        many.shown_from[run], many.hidden[run] = few.shown_from - few.age, few.hidden
    many.all_shown_from, many.rng = int(many.shown_from.max()), few.rng
    yield from repeat(many)


def only(drawn: Ints | None, *arrays: Floats) -> list[Floats]:
    """The columns of a sighting's `arrays` that are drawn."""
    return [array if drawn is None else array.take(drawn, 1, mode="wrap") for array in arrays]


def samples_of(ifs: IFS, points: Floats, tints: Floats, drawn: Ints | None, maps: Ints) -> Samples:
    """The drawn ones of a sighting."""
    points, tints = only(drawn, points, tints)
    return Samples(
        points.T, maps if drawn is None else maps[drawn], ifs.colouring.rgb(tints.T), drawn
    )


def warm_up_steps(ifs: IFS, apart: float = 0) -> int:
    """How many steps the walkers need to forget where they began, and to be a `streak` apart."""
    if any(ifs.warps):
        return max(100, int(6 * apart))
    # Without a graph the start is on the attractor already, and only the measure must settle.
    digits = 14 if ifs.graph is None else 36
    return max(int(np.clip(digits / -shrink_rate(ifs), 24, 4000)), int(6 * apart))


def _start(ifs: IFS) -> Floats:
    """A point (D,) to begin at: the fixed point of the map in use that shrinks most."""
    if ifs.condensation is not None:
        return ifs.condensation[0]
    radii = np.abs(np.linalg.eigvals(ifs.matrices)).max(axis=1)
    best = np.where(map_shares(ifs) > 1e-12, radii, np.inf).argmin()
    return np.linalg.lstsq(np.eye(ifs.dimension) - ifs.matrices[best], ifs.shifts[best], None)[0]


class Game:
    """The walkers' state, as rows: `points` (D, N) before any final transform, and the `last`
    map (N,) of each. A crop has `hidden` (N,) some, until the next one keeps them. State M of the
    chain is a jump to the condensation set."""

    def __init__(
        self, ifs: IFS, walkers: int, seed: int, warm_up: int | None = None, precision: type = float
    ) -> None:
        self.ifs, self.walkers, self.count = ifs, walkers, len(ifs.weights)
        self.warped = [index for index, warp in enumerate(ifs.warps) if warp]
        self._tabulate()
        steps = warm_up_steps(ifs) if warm_up is None else warm_up
        opening = np.random.default_rng([seed, 0]).random((ifs.dimension + 1, walkers))
        self.last = Dice(map_shares(ifs)).roll(opening[0])
        start = self.anywhere(opening[1:]) if self.warped else self._at_rest()
        self.points: Floats = start.astype(precision)
        self.tints = self._first_tints(opening[-1])
        self.age, self.shown_from, self.all_shown_from = 0, np.zeros(walkers, np.intp), 0
        self.hidden = np.zeros(walkers, bool)
        # The stream is placed so that the same numbers follow the warm-up, however long it is.
        rows = 7 if not ifs.is_affine or self.fades else 2
        self.uniform, self.needed = np.zeros((rows, walkers)), self._needed()[:rows]
        self.rng = np.random.Generator(np.random.PCG64(seed).advance(-steps * rows * walkers))
        for _ in range(steps):
            self.step()

    def _tabulate(self) -> None:
        ifs, colouring = self.ifs, self.ifs.colouring
        share = 0.0 if ifs.condensation is None else ifs.condensation_share
        chances = ifs.weights[None] if ifs.graph is None else np.r_[ifs.transitions, [ifs.weights]]
        self.dice = Dice(np.c_[chances * (1 - share), np.full(len(chances), share)])
        affine = np.concatenate([ifs.matrices, ifs.shifts[:, :, None]], axis=2)
        self.affine = np.concatenate([affine, 0 * affine[:1]]).transpose(2, 1, 0).copy()
        speeds = np.append(colouring.speeds, 1.0)
        self.base = np.array(colouring.base if colouring.palette is None else 0.0, "f4", ndmin=2)
        self.paints = np.r_[[1 - speeds], np.r_[colouring.tints, self.base[:1]].T * speeds].astype(
            "f4"
        )
        self.overshoots = bool((abs(speeds - 0.5) > 0.5).any())
        self.opacities = np.append(colouring.opacities, 1.0)
        self.fades = bool((self.opacities < 1).any())

    def _needed(self) -> list[bool]:
        """Which of a step's rows of numbers are read: the choice of map, the point of the
        condensation set, two for the warps, two for the final ones, and opacity."""
        ifs = self.ifs
        warps = max(warp.chances if warp else 0 for warp in ifs.warps)
        finals = [warp.chances for final in ifs.finals if (warp := final.warps[0])]
        lens = 2 if len(finals) > 1 else sum(finals)
        partly = bool(((self.opacities > 0) & (self.opacities < 1)).any())
        return [
            True,
            ifs.condensation is not None,
            warps > 0,
            warps > 1,
            lens > 0,
            lens > 1,
            partly,
        ]

    def _first_tints(self, uniform: Floats) -> Floats:
        """Tints (C, N) to start with. Places in a palette that drift too slowly to settle in the
        warm-up start at their mean or, as in flam3, anywhere if they never move."""
        colouring = self.ifs.colouring
        pulls = map_shares(self.ifs) * colouring.speeds
        if colouring.palette is None or abs(pulls.sum()) > 0.1:
            return self.paints[1:].take(self.last, axis=1)
        if abs(pulls.sum()) < 1e-5:
            return uniform[None].astype(np.float32)
        return np.full((1, self.walkers), pulls @ colouring.tints / pulls.sum(), np.float32)

    def _at_rest(self) -> Floats:
        return np.tile(_start(self.ifs)[:, None], self.walkers)

    def anywhere(self, uniform: Floats) -> Floats:
        """Points (D, N) in the cube from -1 to 1. Those of a flame start in the plane."""
        points = 2 * uniform - 1
        if any(warp and warp.depth != "ROUND" for warp in self.ifs.warps):
            points[2:] = 0
        return points

    @np.errstate(all="ignore")
    def step(self) -> None:
        """Move every walker by one random map."""
        ifs, uniform = self.ifs, self.uniform
        for row, needed in zip(uniform, self.needed, strict=True):
            if needed:
                self.rng.random(out=row)
            else:
                self.rng.bit_generator.advance(self.walkers)  # type: ignore[attr-defined]
        self.last = last = self.dice.roll(uniform[0], None if ifs.graph is None else self.last)
        self.age += 1
        paints = self.paints.take(last, axis=1, mode="wrap")
        self.tints = self.tints * paints[0] + paints[1:]
        self.limit_tints(self.tints)
        self.points = self._warped() if self.warped else self._moved()
        if ifs.condensation is not None:
            chosen = np.flatnonzero(last == self.count)
            drawn = len(ifs.condensation[: ifs.condensation_drawn])
            picks = (uniform[1, chosen] * drawn).astype(np.intp)
            self.points[:, chosen] = ifs.condensation[picks].T
            self.tints[:, chosen] = self.base.take(picks, axis=0, mode="clip").T
            self.hidden[chosen] = False
        if self.warped and not all_near(self.points):
            self._restart(np.flatnonzero(~near(self.points)))

    def limit_tints(self, tints: Floats) -> None:
        """Keep `tints` (C, N) from growing without end, in place."""
        if self.overshoots:
            low, high = (0, 1) if len(tints) == 3 else (-1e6, 1e6)
            tints.clip(low, high, out=tints)

    def _moved(self) -> Floats:
        """The points after their maps' affine parts."""
        columns = self.affine.take(self.last, axis=2, mode="wrap")
        points = columns[-1]
        for column, row in zip(columns, self.points, strict=False):
            column *= row
            points += column
        return points

    def _warped(self) -> Floats:
        """The points after their whole maps, each of which is applied to its own walkers."""
        ifs, few = self.ifs, self.count <= FEW_MAPS
        keys = self.last.astype(np.uint8 if few else np.uint16)
        order = keys.argsort(kind="stable")
        starts = keys.searchsorted(
            np.arange(self.count + 1, dtype=keys.dtype), sorter=order
        ).tolist()
        grouped = (self.points if few else self._moved()).take(order, axis=1, mode="wrap")
        matrices, shifts = (part.astype(grouped.dtype) for part in (ifs.matrices, ifs.shifts))
        for index in range(self.count) if few else self.warped:
            run = slice(starts[index], starts[index + 1])
            matrix, shift, warp = matrices[index], shifts[index], ifs.warps[index]
            points = mapped(matrix, shift, grouped[:, run]) if few else grouped[:, run]
            if warp:
                rows = self.uniform[2 : 2 + min(warp.chances, 2)]
                luck = rows.take(order[run], 1, mode="wrap") if len(rows) else ()
                effects = Effects()
                points = warp.bent(points, matrix, shift, Luck(luck), effects)
                if effects.hidden is not None:
                    self.hidden[order[run]] = effects.hidden
                if effects.donors is not None:
                    self.tints[:, order[run]] = self.tints[:, order[run][effects.donors]]
            grouped[:, run] = points
        after = np.empty_like(grouped)
        for target, row in zip(after, grouped, strict=True):
            target[order] = row
        return after

    def _restart(self, lost: Ints) -> None:
        luck = Luck(self.uniform[[0, 0]][:, lost])
        luck.uniform(), luck.uniform()  # the number that chose the map; its later digits are free
        self.points[:, lost] = self.anywhere(np.array([luck.uniform() for _ in self.points]))
        self.shown_from[lost] = self.all_shown_from = self.age + SETTLE

    def through_finals(
        self, points: Floats, tints: Floats, luck: Callable[[], Luck]
    ) -> tuple[Floats, Floats, Bools]:
        """`points` (D, N) and `tints` (C, N) after the final transforms, each with its `luck`, and
        which walkers are hidden then."""
        effects = Effects(self.hidden)
        for final in self.ifs.finals:
            colouring, kind = final.colouring, points.dtype
            with np.errstate(all="ignore"):
                matrix, shift = final.matrices[0].astype(kind), final.shifts[0].astype(kind)
                points = mapped(matrix, shift, points)
                if warp := final.warps[0]:
                    points = warp.bent(points, matrix, shift, luck(), effects)
            if effects.donors is not None:
                tints, effects.donors = tints[:, effects.donors], None
            if colouring.speeds[0] and colouring.tints.shape[1] == len(tints):
                paint = colouring.tints.T.astype(np.float32)
                tints = tints + float(colouring.speeds[0]) * (paint - tints)
        assert effects.hidden is not None
        return points, tints, effects.hidden

    def seen(self) -> Sighting:
        """The points (D, N) and tints (C, N) after the final transforms, which of them are drawn
        (K,) or None for all, and their last maps (N,). Points that are not drawn may be NaN."""
        luck = Luck(self.uniform[4:6])
        points, tints, hidden = self.through_finals(
            self.points, self.tints, lambda: Luck((luck.uniform(), luck.uniform()))
        )
        tests = [~hidden] if self.ifs.has_effects else []
        if self.age < self.all_shown_from:
            tests.append(self.shown_from <= self.age)
        if self.ifs.final is not None and not all_near(points):
            tests.append(near(points))
        if self.fades:
            tests.append(self.uniform[6] < self.opacities.take(self.last, mode="wrap"))
        drawn = np.logical_and.reduce(tests).nonzero()[0] if tests else None
        jumps = self.ifs.condensation is not None
        return points, tints, drawn, (self.last + 1) % (self.count + 1) - 1 if jumps else self.last

    def visible(self) -> Samples:
        """The walkers as they are drawn: after the final transforms, without the hidden ones."""
        return samples_of(self.ifs, *self.seen())


def near(points: Floats) -> Bools:
    """Which of `points` (D, N) are not lost."""
    return (np.abs(points) < FAR).all(axis=0)


def all_near(points: Floats) -> bool:
    """Whether none of them is, found more quickly."""
    return bool(points.min() > -FAR and points.max() < FAR)
