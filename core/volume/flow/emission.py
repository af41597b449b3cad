"""What all smoke of one frame shares, and the ribbons that leave a figure's veins.

Lengths are in figure lengths. A load is mass for an area, so it is a sheet's density times its
thickness.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...jobs.progress import SILENT, Progress
from . import poses, sheets
from .air import Air
from .eddies import Waves, generator
from .front import Front
from .history import SPEED
from .poses import Poses
from .smoke import Smoke
from .veins import Veins, smoothstep

SHIMMER = 0.1  # New smoke is already stirred as if it were this old.
_LOAD = 0.0036
_THINNEST = 0.0006
_SPREAD = 0.008  # The blur at the end of a life of one second.
_BURST = 0.3  # The share of a life for which a vein smokes after a front has passed.
_WAKE = 1.0  # The most that running adds to the turbulence.
_NODES = 300  # In one piece of smoke, for each node to a figure length. Previews get short steps.


@dataclass(frozen=True, eq=False)
class Outlets:
    """`veins` with their `tracks` and outward `normals` (F, 3, S), their `colours` (3, S), and
    how far a front has `passed` them (S,), as `Front.lived` gives it."""

    veins: Veins
    tracks: Floats
    normals: Floats
    colours: Floats | None = None
    passed: Floats | None = None


@dataclass(frozen=True, eq=False)
class Emitter:
    """Smoke that lives for `reach` seconds, on voxels that are `cell` figure lengths wide."""

    air: Air
    poses: Poses
    reach: float
    cell: float
    front: Front | None = None

    @property
    def spacing(self) -> float:
        """The distance between the nodes of a vein."""
        return float(np.clip(2.2 * self.cell, 1 / 200, 1 / 28))

    @property
    def interval(self) -> float:
        """The time between births, which divides a loop. A figure that moves needs more."""
        interval = (1.2 if self.poses.count else 2.0) * self.spacing * min(1.0, 2 * self.reach)
        cycle = self.air.history.cycle
        return cycle / float(np.ceil(cycle / interval)) if cycle else interval

    def widths(self, lived: Floats) -> Floats:
        """The blur of smoke that has `lived` this share of its life."""
        return _THINNEST + _SPREAD * self.reach**0.5 * lived * lived * lived

    def freed_phase(self, ages: Floats) -> Floats:
        """The eddies that a dissolve meets. They change slowly, unless they must close a loop."""
        history = self.air.history
        return (history.now if history.cycle else 0.2 * history.now) - ages.astype(float)

    def stream_steps(
        self,
        outlets: Outlets,
        life: float = 1.0,
        lee: float = 0.9,
        load: float = 1.0,
        progress: Progress = SILENT,
    ) -> list[Smoke]:
        """The ribbons that the veins have drawn, which last for the share `life` of the reach.
        The side that faces the wind gives less, by the share `lee`.

        Births come from one lattice on the clock, so a node is the same matter on every frame.
        """
        history, step, found = self.air.history, self.interval, []
        first, last = np.floor(np.array([history.now - life * self.reach, history.now]) / step)
        births = np.minimum(np.arange(first - 1, last + 4) * step, history.now)[:, None]
        ages, rows = (history.now - births).astype(np.float32), history.rows_at(births)
        rates = (
            self.air.amount_at(births)
            * (step * load * _LOAD)
            * smoothstep(ages / min(0.18 * life, self.reach / 4))
        )
        rates *= fade(np.minimum(ages / (life * self.reach), 1))
        frames = history.fps / history.at(history.settings[:, [SPEED]], births)[0].clip(0.05)
        loads, wake = self._loads(outlets.veins) * rates.any(), self._wake(ages)
        if outlets.passed is not None:
            loads *= smoothstep(-outlets.passed / 0.1 + 0.1)
        for cut in _batches(outlets.veins, loads, _NODES / self.spacing / len(births)):
            places, moves = poses.along(outlets.tracks[..., cut], rows)
            passing = self.air.wind_at(births) - moves * frames.astype(np.float32)
            speed = np.sqrt(np.square(passing).sum(axis=0))
            facing = (poses.along(outlets.normals[..., cut], rows)[0] * passing).sum(axis=0)
            masses = rates * loads[cut] * 0.68 * (0.1 + speed) ** 0.4
            masses *= 1 - lee * smoothstep(0.3 - 0.75 * facing / (speed + 0.05))
            found.append(self._ribbons(outlets, cut, places, ages, None, masses, wake))
            progress(cut.stop / len(loads))
        return found

    def burst_steps(self, outlets: Outlets, progress: Progress = SILENT) -> list[Smoke]:
        """The ribbons that the veins give off as a front passes them."""
        history, passed, found = self.air.history, outlets.passed, []
        if passed is None or self.front is None:
            return []
        count = max(round(_BURST / self.spacing / 1.5), 6)
        delays = (np.arange(-2, count + 3, dtype=np.float32) / count).clip(0, 1)[:, None]
        rates = np.square(1 - delays) * smoothstep(delays * 8) * (3 * _LOAD * _BURST / count)
        loads = self._loads(outlets.veins) * (passed > 0) * smoothstep((1 - passed) / _BURST)
        loads *= self.front.left
        for cut in _batches(outlets.veins, loads, _NODES / self.spacing / len(delays)):
            lived = (passed[cut] - _BURST * delays).clip(0, 1)
            ages = lived * self.reach
            places = poses.along(outlets.tracks[..., cut], history.rows_at(history.now - ages))[0]
            masses = rates * loads[cut] * smoothstep(lived / 0.05) * fade(lived)
            phases = self.freed_phase(ages)
            found.append(self._ribbons(outlets, cut, places, ages, phases, masses, fury(lived)))
            progress(cut.stop / len(loads))
        return found

    def _loads(self, veins: Veins) -> Floats:
        """Thick and thin stretches along the veins, which become streaks in the ribbons."""
        noise = Waves.scalar(generator(self.air.seed, 3), 4, 26)(veins.rest)[0]
        return veins.loads * np.exp(0.65 * noise - 0.2)

    def _wake(self, ages: Floats) -> Floats | float:
        """How much wilder the air is behind a figure that was running `ages` ago."""
        if not self.poses.count:
            return 1.0
        history = self.air.history
        steps = np.linalg.norm(np.gradient(self.poses.centres(), axis=0), axis=1) * history.fps
        steps[-1], steps[0] = steps[-2], steps[1]
        speed = history.at(steps[:, None], history.now - ages.astype(float))[0]
        return (1 + _WAKE * np.tanh(speed / 1.5) * smoothstep(ages / 0.3)).astype(np.float32)

    def _ribbons(
        self,
        outlets: Outlets,
        cut: slice,
        places: Floats,
        ages: Floats,
        phases: Floats | None,
        masses: Floats,
        vigour: Floats | float,
    ) -> Smoke:
        carried = self.air.carry(places, ages, phases, SHIMMER, vigour)
        joined = outlets.veins.joined[cut]
        lived = np.broadcast_to(np.minimum(ages / self.reach, 1), masses.shape)
        masses = masses * smoothstep(0.45 + 0.55 * carried.puffs)
        down, across = sheets.side_lengths(carried.points, joined)
        down[1:] = np.maximum(down[1:], down[:-1])
        across[:, 1:] = np.maximum(across[:, 1:], across[:, :-1])
        # A net that is torn far apart no longer follows the eddies, so it turns to haze.
        widths = np.hypot(self.widths(lived), np.maximum(across - 5 * self.spacing, 0) * 0.1)
        return Smoke(
            carried.points.reshape(3, -1),
            carried.velocities.reshape(3, -1),
            masses.ravel().astype(np.float32),
            lived.ravel().clip(1e-3),
            widths.ravel(),
            np.maximum(down, across).ravel(),
            None if outlets.colours is None else np.tile(outlets.colours[:, cut], len(masses)),
            joined,
        )


def fade(lived: Floats) -> Floats:
    """The share of its mass that smoke keeps."""
    return np.square(1 - lived) * (1 + 1.5 * lived)


def fury(lived: Floats) -> Floats:
    """How much more than other smoke the matter that a front has freed is stirred. It must tear
    at once, or the figure would seem to melt."""
    return 1 + 2.6 * smoothstep(lived / 0.06) / (1 + 9 * lived)


def _batches(veins: Veins, loads: Floats, columns: float) -> list[slice]:
    """Runs of whole veins, each with about so many `columns` and some load."""
    cuts, start = [], 0
    for end in (np.flatnonzero(~veins.joined) + 1).tolist():
        if end - start > columns or end == len(loads):
            cuts.append(slice(start, end))
            start = end
    return [cut for cut in cuts if loads[cut].any()]
