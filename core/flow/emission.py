"""What leaves a figure, and what stays: ribbons from its veins, and the skin that shows its form.

Lengths are in figure lengths. A load is mass for an area, so it is a sheet's density times its
thickness.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..steps import Steps
from . import poses, sheets
from .air import Air
from .eddies import Waves, generator
from .figure import Figure, split
from .front import Front
from .history import SPEED
from .poses import Poses
from .smoke import Smoke
from .veins import Veins, smoothstep

_RIBBON_LOAD = 0.0075
_SKIN_LOAD = 0.0034
_FREED_LOAD = 0.006
_THINNEST = 0.0008
_SPREAD = 0.011  # The blur at the end of the smoke's life.
_SHIMMER = 0.085  # The skin is stirred as smoke of this age is.
_BURST = 0.3  # The share of a life for which a vein smokes after a front has passed.
_NODES = 150_000  # In one piece of smoke.


@dataclass(frozen=True, eq=False)
class Emitter:
    """What all of a frame's smoke shares. `cell` is the voxel size in figure lengths."""

    air: Air
    poses: Poses
    reach: float
    cell: float
    front: Front | None = None

    @property
    def spacing(self) -> float:
        """The distance between the nodes of a vein."""
        return float(np.clip(1.8 * self.cell, 1 / 220, 1 / 45))

    @property
    def interval(self) -> float:
        """The time between births, which divides a loop."""
        interval, cycle = 1.5 * self.spacing * min(1.0, 2 * self.reach), self.air.history.cycle
        return cycle / np.ceil(cycle / interval) if cycle else interval

    def widths(self, lived: Floats) -> Floats:
        """The blur of smoke that has `lived` this share of its life."""
        return _THINNEST + _SPREAD * float(np.sqrt(self.reach)) * lived * lived * lived

    def freed_phase(self, ages: Floats) -> Floats:
        """The eddies that a dissolve meets. They change slowly, unless they must close a loop."""
        history = self.air.history
        return (history.now if history.cycle else 0.2 * history.now) - ages.astype(float)

    def stream_steps(
        self,
        veins: Veins,
        tracks: Floats,
        normals: Floats | None,
        lived: Floats | None,
        colours: Floats | None,
    ) -> Steps[list[Smoke]]:
        """The ribbons that the veins have drawn, from their `tracks` and `normals` (F, 3, S).
        Births come from one lattice on the clock, so each node is the same matter on every frame.
        """
        history, step, found = self.air.history, self.interval, []
        first, last = np.floor(np.array([history.now - self.reach, history.now]) / step)
        births = np.minimum(np.arange(first - 1, last + 4) * step, history.now)[:, None]
        ages, rows = (history.now - births).astype(np.float32), history.rows_at(births)
        rates = self.air.amount_at(births) * step * _RIBBON_LOAD * smoothstep(ages / 0.07)
        if not rates.any():
            return []
        frames = history.fps / history.at(history.settings[:, [SPEED]], births)[0].clip(0.05)
        loads = veins.loads * self._threads(veins)
        if lived is not None:
            loads = loads * smoothstep(-lived / 0.1)
        for cut in _batches(veins, loads, len(births)):
            places, moves = poses.along(tracks[..., cut], rows)
            passing = self.air.wind_at(births) - moves * frames.astype(np.float32)
            speed = np.sqrt(np.square(passing).sum(axis=0))
            masses = rates * loads[cut] * (0.1 + speed) ** 0.7 * 0.75
            if normals is not None:
                facing = (poses.along(normals[..., cut], rows)[0] * passing).sum(axis=0)
                masses *= 0.1 + 0.9 * smoothstep(0.6 + 0.75 * facing / (speed + 0.05))
            found.append(self._ribbons(veins, cut, places, ages, None, masses, colours))
            yield cut.stop / len(loads)
        return found

    def burst_steps(
        self, veins: Veins, tracks: Floats, lived: Floats, colours: Floats | None
    ) -> Steps[list[Smoke]]:
        """The ribbons that the veins give off as a front passes them."""
        count = max(round(_BURST / self.interval), 6)
        delays = (np.arange(-2, count + 3, dtype=np.float32) / count).clip(0, 1)[:, None]
        rates = (
            np.square(1 - delays) * smoothstep(delays * 8) * (2.2 * _RIBBON_LOAD * _BURST / count)
        )
        loads = veins.loads * self._threads(veins) * ((lived > 0) & (lived < 1))
        history, found = self.air.history, []
        for cut in _batches(veins, loads, len(delays)):
            own = (lived[cut] - _BURST * delays).clip(0, 1)
            ages = own * self.reach
            places, _ = poses.along(tracks[..., cut], history.rows_at(history.now - ages))
            masses = (
                rates * loads[cut] * smoothstep(own / 0.05) * smoothstep((1 - lived[cut]) / _BURST)
            )
            phases = self.freed_phase(ages)
            found.append(self._ribbons(veins, cut, places, ages, phases, masses, colours))
            yield cut.stop / len(loads)
        return found

    def _threads(self, veins: Veins) -> Floats:
        """Thick and thin stretches along the veins, which become streaks in the ribbons."""
        noise = Waves.scalar(generator(self.air.seed, 3), 4, 22)(veins.rest)[0]
        return np.exp(0.7 * noise - 0.25)

    def _ribbons(
        self,
        veins: Veins,
        cut: slice,
        places: Floats,
        ages: Floats,
        phases: Floats | None,
        masses: Floats,
        colours: Floats | None,
    ) -> Smoke:
        carried, joined = self.air.carry(places, ages, phases, _SHIMMER), veins.joined[cut]
        lived = np.broadcast_to(np.minimum(ages / self.reach, 1), masses.shape)
        masses = masses * fade(lived) * smoothstep(0.45 + 0.55 * carried.puffs)
        down, across = sheets.side_lengths(carried.points, joined)
        down[1:], across[:, 1:] = (
            np.maximum(down[1:], down[:-1]),
            np.maximum(across[:, 1:], across[:, :-1]),
        )
        # A net that is torn far apart no longer follows the eddies, so it turns to haze.
        widths = np.hypot(self.widths(lived), np.maximum(across - 7 * self.spacing, 0) * 0.12)
        if colours is not None:
            colours = np.tile(colours[:, cut], len(masses))
        return Smoke(
            carried.points.reshape(3, -1),
            carried.velocities.reshape(3, -1),
            masses.ravel().astype(np.float32),
            lived.ravel().clip(1e-3),
            widths.ravel(),
            np.maximum(down, across).ravel(),
            colours,
            joined,
        )

    def skin(self, figure: Figure, body: float) -> Smoke:
        """The figure's surface, barely stirred and as thick as `body`, or, behind a front, blown
        away as a sheet."""
        history, front = self.air.history, self.front
        side = float(np.clip(4 * self.cell, 0.012, 0.08))
        lace = Waves.scalar(generator(self.air.seed, 4), 3, 11)

        def values_at(faces: Ints, shares: Floats) -> Floats:
            rest = figure.blend(figure.vertices, faces, shares)
            passed = self.lived_on(figure, faces, shares)
            lived = np.zeros(1, np.float32) if passed is None else passed.clip(0, 1)
            ages = lived * self.reach
            rows = history.rows_at(history.now - ages)
            places, moves = self.poses.at(rows, rest, figure.corners(faces), shares)
            phases = None if front is None else self.freed_phase(ages)
            carried = self.air.carry(places, ages, phases, _SHIMMER)
            loads = body * _SKIN_LOAD * np.exp(0.35 * carried.puffs)
            velocities, sides = moves * history.fps, np.full_like(loads, side)
            if passed is not None:
                torn = (
                    _FREED_LOAD
                    * fade(lived)
                    * (0.12 + 1.6 * np.exp(-np.square(lace(rest)[0] / 0.4)))
                )
                loads += (torn - loads) * smoothstep(passed / 0.12 + 0.15)
                velocities += (carried.velocities - velocities) * smoothstep(passed / 0.05)
                sides = np.maximum(0.8 * sides, 3 * self.widths(lived))
            lived = np.broadcast_to(lived, loads.shape)
            return np.concatenate(
                [carried.points, [sides, loads, lived], velocities], dtype=np.float32
            )

        areas = np.linalg.norm(figure.spans(), axis=0)
        pieces = split(len(areas), values_at, (side / 12) ** 2 / areas.clip(1e-20))
        areas = areas[pieces.faces[pieces.triangles[:, 0]]] * pieces.parts
        sides, loads, lived = pieces.values[3:6]
        owned = np.bincount(pieces.triangles.ravel(), np.repeat(areas / 3, 3), len(loads))
        return Smoke(
            pieces.values[:3],
            pieces.values[6:],
            loads * owned.astype(np.float32),
            lived.clip(1e-3),
            self.widths(lived),
            sides / 2,
            figure.paint and figure.paint.at(pieces.faces, pieces.shares),
            triangles=pieces.triangles,
            areas=areas,
            loads=loads,
        )

    def lived_on(self, figure: Figure, faces: Ints, shares: Floats) -> Floats | None:
        """`Front.lived` at places on a figure, if there is a front."""
        if self.front is None:
            return None
        marks = figure.blend(
            figure.vertices if figure.marks is None else figure.marks, faces, shares
        )
        given = None if figure.order is None else figure.blend(figure.order, faces, shares)
        return self.front.lived(marks, given)


def fade(lived: Floats) -> Floats:
    """The share of its mass that smoke keeps."""
    return np.square(1 - lived) * (1 + lived)


def _batches(veins: Veins, loads: Floats, rows: int) -> list[slice]:
    """Runs of whole veins, each with a bounded number of nodes and some load."""
    cuts, start = [], 0
    for end in (np.flatnonzero(~veins.joined) + 1).tolist():
        if (end - start) * rows > _NODES / 3 or end == len(loads):
            cuts.append(slice(start, end))
            start = end
    return [cut for cut in cuts if loads[cut].any()]
