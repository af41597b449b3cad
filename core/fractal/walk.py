"""The chaos game, played by many walkers at once on numbers that depend only on the seed.

So a sample moves smoothly when a map moves, and a small change of weights moves few samples.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..steps import Steps, finish
from .convergence import Dice, map_shares, shrink_rate
from .system import IFS

MAX_SAMPLES = 200_000_000
FAR = 1e10  # a warped point beyond this is lost, as in flam3
_SETTLE = 20  # steps before a lost walker is drawn again
_PATIENCE = 200  # steps on end with almost nothing to draw before giving up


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
    return draw(ifs, count, seed).points


def draw(ifs: IFS, count: int, seed: int = 0) -> Samples:
    """`sample`, with each point's last map and colour."""
    return finish(draw_steps(ifs, count, seed))


def draw_steps(ifs: IFS, count: int, seed: int = 0) -> Steps[Samples]:
    """`draw` in steps."""
    if not isinstance(count, Integral) or not 0 <= count <= MAX_SAMPLES:
        raise InputError(f"The count must be a whole number from 0 to {MAX_SAMPLES:,}.")
    points, colours = np.empty((ifs.dimension, count)).T, np.empty((3, count), np.float32).T
    maps = np.empty(count, np.int32)
    batches, done = walk(ifs, min(max(count // 64, 512), 8192), seed), 0
    while done < count:
        batch = next(batches)
        size = min(len(batch.maps), count - done)
        points[done : done + size] = batch.points[:size]
        colours[done : done + size] = batch.colours[:size]
        maps[done : done + size] = batch.maps[:size]
        done += size
        yield done / count
    return Samples(points, maps, colours)


def walk(ifs: IFS, walkers: int, seed: int = 0) -> Iterator[Samples]:
    """An endless run of batches, each of at most `walkers` samples."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError("The seed must be a whole number, zero or more.")
    game = Game(ifs, walkers, seed)
    barren = 0
    while barren < _PATIENCE:
        game.step()
        batch = game.visible()
        barren = barren + 1 if len(batch.maps) * 500 < walkers else 0
        yield batch
    raise InputError(
        "Almost no point can be drawn: the warps throw them to infinity or the maps are "
        "transparent. Lower the warps' amounts or raise a map's opacity."
    )


def _warm_up(ifs: IFS) -> int:
    """How many steps the walkers need to forget where they began."""
    if any(ifs.warps):
        return 100
    # Without a graph the start is on the attractor already, and only the measure must settle.
    digits = 14 if ifs.graph is None else 36
    return int(np.clip(digits / -shrink_rate(ifs), 24, 4000))


def _start(ifs: IFS) -> Floats:
    """A point (D,) to begin at: the fixed point of the map in use that shrinks most."""
    if ifs.condensation is not None:
        return ifs.condensation[0]
    radii = np.abs(np.linalg.eigvals(ifs.matrices)).max(axis=1)
    best = np.where(map_shares(ifs) > 1e-12, radii, np.inf).argmin()
    return np.linalg.lstsq(np.eye(ifs.dimension) - ifs.matrices[best], ifs.shifts[best], None)[0]


class Game:
    """The walkers' state, as rows. State M of the chain is a jump to the condensation set."""

    def __init__(self, ifs: IFS, walkers: int, seed: int, warm_up: int | None = None) -> None:
        self.ifs, self.walkers, self.count = ifs, walkers, len(ifs.weights)
        self.warped = [(index, warp) for index, warp in enumerate(ifs.warps) if warp]
        self._tabulate()
        steps = _warm_up(ifs) if warm_up is None else warm_up
        opening = np.random.default_rng([seed, 0]).random((ifs.dimension + 1, walkers))
        self.last = Dice(map_shares(ifs)).roll(opening[0])
        start = 2 * opening[1:] - 1 if self.warped else np.tile(_start(ifs), (walkers, 1)).T
        self.points: Floats = np.array(start, float)
        self.tints = self.paints[1:].take(self.last, axis=1)
        self.wait = np.zeros(walkers, np.intp)
        # The stream is placed so that the same numbers follow the warm-up, however long it is.
        self.rows = 7 if not ifs.is_affine or self.fades else 2
        self.rng = np.random.Generator(np.random.PCG64(seed).advance(-steps * self.rows * walkers))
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
        self.opacities = np.append(colouring.opacities, 1.0)
        self.fades = bool((self.opacities < 1).any())

    def step(self) -> None:
        """Move every walker by one random map."""
        ifs = self.ifs
        self.uniform = uniform = self.rng.random((self.rows, self.walkers))
        last = self.dice.roll(uniform[0], None if ifs.graph is None else self.last)
        columns = self.affine.take(last, axis=2, mode="wrap")
        points = columns[-1]
        for column, row in zip(columns, self.points, strict=False):
            column *= row
            points += column
        paints = self.paints.take(last, axis=1, mode="wrap")
        self.tints = self.tints * paints[0] + paints[1:]
        if ifs.condensation is not None:
            chosen = np.flatnonzero(last == self.count)
            drawn = len(ifs.condensation[: ifs.condensation_drawn])
            picks = (uniform[1, chosen] * drawn).astype(np.intp)
            points[:, chosen] = ifs.condensation[picks].T
            self.tints[:, chosen] = self.base.take(picks, axis=0, mode="clip").T
        self.points, self.last = points, last
        if self.warped:
            self._warp()

    def _warp(self) -> None:
        ifs, points = self.ifs, self.points
        for index, warp in self.warped:
            chosen = np.flatnonzero(self.last == index)
            luck = self.uniform[2:4].take(chosen, axis=1)
            points[:, chosen] = warp.apply(
                points.take(chosen, axis=1), ifs.matrices[index], ifs.shifts[index], luck
            )
        lost = np.flatnonzero(~_near(points))
        points[:, lost] = 2 * self.uniform[1 : 1 + len(points), lost] - 1
        self.wait -= 1
        self.wait[lost] = _SETTLE

    def visible(self) -> Samples:
        """The walkers as they are drawn: after the final transform, without the hidden ones."""
        ifs, points, tints = self.ifs, self.points, self.tints
        maps = self.last if ifs.condensation is None else (self.last + 1) % (self.count + 1) - 1
        if final := ifs.final:
            points = final.matrices[0] @ points + final.shifts.T
            if warp := final.warps[0]:
                points = warp.apply(points, final.matrices[0], final.shifts[0], self.uniform[4:6])
            if final.colouring.tints.shape[1] == len(tints):
                tints = tints + final.colouring.speeds[0] * (final.colouring.tints.T - tints)
        drawn = None
        if not ifs.is_affine or self.fades:
            shown = (self.wait <= 0) & _near(points) & (self.uniform[6] < self.opacities[self.last])
            if not shown.all():
                drawn = np.flatnonzero(shown)
                points, tints, maps = points[:, drawn], tints[:, drawn], maps[drawn]
        return Samples(points.T, maps, ifs.colouring.rgb(tints.T), drawn)


def _near(points: Floats) -> Bools:
    return (np.abs(points) < FAR).all(axis=0)
