"""Smoke from a volume: a blend, a morph, a cloud or a fractal's measure.

Its veins are short strands from a fixed lattice, drawn onto the volume's outskirts. They move and
fade smoothly as the volume changes, so nothing flickers.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from ...arrays import Floats, Ints, chunks, smoothstep
from ...grid.filters import gaussian
from ...grid.halves import to_single
from ...grid.noise import generator
from ...grid.sampling import nearest, sample
from ...grid.sparse import Grids, SparseGrid
from .emission import Emitter, Outlets, bursts, fade, fury, streams
from .smoke import Emission, Smoke, Space
from .veins import Veins

_NEAR, _WIDE = 0.012, 0.04  # Blurs of the volume, in figure lengths.
_APART, _THIN_APART = 0.15, 0.08  # The distance between strands.
_THIN_VOXELS = 200  # The resolution at which a thin source keeps its density.
_PATTERN = 32  # Strands repeat after this many.
_DUST = 40_000  # Points in one batch.


@dataclass(frozen=True, eq=False)
class Dust:
    """A volume as `points` (3, N) that are `gap` apart, with `masses` (N,) and perhaps `colours`
    (3, N). Those that stay give only their age, velocity and colour."""

    emitter: Emitter
    points: Floats
    masses: Floats
    colours: Floats | None
    gap: float

    def smoke(self) -> Smoke:
        """Its nodes."""
        poses, history, one = (
            self.emitter.poses,
            self.emitter.air.history,
            np.ones_like(self.masses),
        )
        moves = poses.at(history.rows_at(np.array([history.now])), poses.to_rest(self.points))[1]
        return Smoke(
            points=self.points,
            velocities=moves * history.fps,
            masses=self.masses,
            ages=one * 1e-3,
            widths=one * 0.0,
            gaps=one * self.gap,
            colours=self.colours,
            drawn=False,
        )


@dataclass(frozen=True, eq=False)
class FreedDust(Dust):
    """Points that a front has freed, and that have `lived` (N,) a share of their life since."""

    lived: Floats

    def smoke(self) -> Smoke:
        """Its nodes."""
        emitter, lived, history = self.emitter, self.lived, self.emitter.air.history
        ages, rest = lived * emitter.reach, emitter.poses.to_rest(self.points)
        places = emitter.poses.at(history.rows_at(history.now - ages), rest)[0]
        phases = emitter.freed_phase(ages)
        carried = emitter.air.carry(places, ages, phases=phases, vigour=fury(lived))
        masses = self.masses * _freed(lived) * fade(lived) ** 3
        masses *= 1 - smoothstep(lived * 5) * smoothstep(0.7 - 0.6 * carried.puffs)
        return Smoke(
            points=carried.points,
            velocities=carried.velocities,
            masses=masses,
            ages=lived,
            widths=emitter.widths(lived),
            gaps=self.gap * (1 + 3 * emitter.air.stirred(ages) / 0.1),
            colours=self.colours,
        )


@dataclass(frozen=True, eq=False)
class VolumeSource:
    """The `grids` of the stage before, as a source of smoke. See `Flow` for `thin` and `body`."""

    grids: Grids
    space: Space
    emitter: Emitter
    thin: bool
    body: float

    @property
    def _gain(self) -> float:
        return 1 / (self.emitter.cell * _THIN_VOXELS) if self.thin else 1.0

    @cached_property
    def _coarse(self) -> SparseGrid:
        """The density on about a hundred voxels to the figure's length."""
        factor = 2 ** max(0, round(np.log2(0.009 / self.emitter.cell)))
        grid = SparseGrid.of(self.grids["density"].coarser(factor))
        return replace(grid, values=grid.values * self._gain)

    def emissions(self) -> list[Emission]:
        """All but the density of the part that stays."""
        emitter, front = self.emitter, self.emitter.front
        if not self._coarse.values.any():
            return []
        veins, points, normals = self._strands()
        tracks = emitter.poses.tracks(veins.rest)
        outlets = Outlets(
            veins,
            tracks,
            normals=emitter.poses.tracks(emitter.poses.to_rest(points + normals)) - tracks,
            colours=self._colours_at(points),
            passed=None if front is None else front.lived(veins.rest),
        )
        flowing = streams(emitter, outlets, load=0.45 if self.thin else 1.5)
        return [*self._dust(), *bursts(emitter, outlets), *flowing]

    def still(self) -> SparseGrid:
        """The density of the part that stays."""
        grid, front = SparseGrid.of(self.grids["density"]).untiled(), self.emitter.front
        values = to_single(grid.values) * np.float32(self.body * self._gain)
        if front is not None:
            for some in chunks(values.size):
                flat = some.start + np.flatnonzero(values.reshape(-1)[some])
                rest = self.emitter.poses.to_rest(self.space.of(grid.centres(flat).T).T)
                values.reshape(-1)[flat] *= 1 - _freed(front.lived(rest))
        return replace(grid, values=values).where(values.any(axis=(1, 2, 3)))

    def _colours_at(self, points: Floats) -> Floats | None:
        """The colour (3, N) of a coloured voxel near each of the `points`, or else their mean."""
        if "color" not in self.grids:
            return None
        places = self.space.placed(points)
        found, left = np.zeros((points.shape[1], 3), np.float32), np.arange(points.shape[1])
        around = np.r_[np.eye(3), -np.eye(3)] * self._coarse.voxel
        for offset in np.r_[[np.zeros(3)], around / 2, around, around * 2]:
            found[left] = nearest(self.grids["color"], places[:, left] + offset[:, None]).T
            left = left[~found[left].any(axis=1)]
        found[left] = found.sum(axis=0) / max(len(found) - len(left), 1)
        return found.T

    def _dust(self) -> list[Dust]:
        coarse, emitter, front = self._coarse, self.emitter, self.emitter.front
        flat, gap = np.flatnonzero(coarse.values), coarse.voxel / self.space.length
        points = self.space.of(coarse.centres(flat).T).T
        masses, colours = coarse.values.take(flat) * gap**3, self._colours_at(points)
        passed = (
            -np.ones_like(masses) if front is None else front.lived(emitter.poses.to_rest(points))
        )

        def part(some: slice | Ints, weights: Floats) -> tuple[Floats, Floats, Floats | None]:
            return points[:, some], weights[some], None if colours is None else colours[:, some]

        kept = masses * self.body * (1 - _freed(passed))
        found = [Dust(emitter, *part(some, kept), gap) for some in chunks(len(flat), _DUST)]
        if front is not None:
            gone = np.flatnonzero((passed > 0) & (passed < 1))
            left = masses * max(self.body, 0.5) * front.left
            for some in np.array_split(gone, -(-len(gone) // _DUST)) if len(gone) else ():
                found.append(FreedDust(emitter, *part(some, left), gap, lived=passed[some]))
        return found

    def _strands(self) -> tuple[Veins, Floats, Floats]:
        """The veins, where they are now (3, S), and their outward normals (3, S)."""
        coarse, poses, space = self._coarse, self.emitter.poses, self.space
        near, wide = (
            gaussian(coarse, max(width * space.length, 0.6 * coarse.voxel))
            for width in (_NEAR, _WIDE)
        )
        usual = float(np.square(near.values).sum() / near.values.sum())

        def at(grid: SparseGrid, points: Floats) -> Floats:
            return sample(grid, space.placed(points))

        def uphill(grid: SparseGrid, points: Floats) -> Floats:
            """The gradient (3, N) of the logarithm of the values, over a small floor."""
            gap = grid.voxel / space.length
            steps = np.eye(3)[..., None] * gap
            slopes = np.array([at(grid, points + step) - at(grid, points - step) for step in steps])
            return slopes / (2 * gap * (at(grid, points) + 0.01 * usual))

        apart = _THIN_APART if self.thin else _APART
        corners = np.array([*product(*wide.lattice.ends.T)]) * wide.voxel + wide.shift
        box = poses.to_rest(space.of(corners).T) / apart
        low = np.floor(box.min(axis=1)).astype(int)
        counts = np.minimum(np.ceil(box.max(axis=1)).astype(int) - low, 64)
        cells = np.indices(counts).reshape(3, -1) + low[:, None]
        pattern = generator(self.emitter.air.seed, 5).random((3, 3, *[_PATTERN] * 3))
        jitter, heading, bend = pattern[(..., *(cells % _PATTERN))][..., None]
        heading = (heading - 0.5) / np.linalg.norm(heading - 0.5, axis=0)
        steps = max(round(1.7 * apart / self.emitter.spacing), 4)
        along = (np.arange(-2, steps + 3) / steps).clip(0, 1) * 2 - 1
        rest = (
            cells[..., None] + jitter + 0.85 * heading * along + (bend - 0.5) * along**2
        ) * apart

        def now(rest: Floats) -> Floats:
            tracks = poses.tracks(rest.reshape(3, -1).astype(np.float32))
            return tracks[max(len(tracks) - 2, 0)].reshape(rest.shape)

        probes = at(wide, now(rest[..., 2::3]).reshape(3, -1)).reshape(rest.shape[1], -1)
        points = now(rest[:, probes.max(axis=1) > 1e-3 * usual]).reshape(3, -1).astype(float)
        for field, pull in ((wide, _WIDE), (near, _NEAR), (near, _NEAR)):
            points += pull**2 * uphill(field, points)
        close = at(near, points)
        shown = smoothstep(close / (0.25 * usual) - 0.1)
        shown *= smoothstep(3.0 - 3.0 * at(wide, points) / usual)
        normals = -uphill(wide, points) * _WIDE
        normals /= np.sqrt(np.square(normals).sum(axis=0) + 0.1)
        loads = shown.reshape(-1, len(along)) * (1 - along**2) * (1.2 * apart / steps)
        used = np.repeat(loads.any(axis=1), len(along))
        joined = np.tile(np.arange(len(along)) < len(along) - 1, len(loads))[used]
        points, normals = points[:, used].astype(np.float32), normals[:, used].astype(np.float32)
        veins = Veins(poses.to_rest(points), joined, loads.ravel()[used].astype(np.float32))
        return veins, points, normals


def _freed(passed: Floats) -> Floats:
    """The share of the volume that a front has freed."""
    return smoothstep(passed / 0.06)
