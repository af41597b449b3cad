"""Smoke from a volume: a blend, a morph, a cloud or a fractal's measure.

Its veins are short strands from a fixed lattice, drawn onto the volume's outskirts. They move and
fade smoothly as the volume changes, so nothing flickers.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np

from ...arrays import Floats, chunks, smoothstep
from ...grid.filters import gaussian
from ...grid.halves import to_single
from ...grid.noise import generator
from ...grid.sampling import nearest, sample
from ...grid.sparse import Grids, SparseGrid
from .emission import Emitter, Outlets, bursts, fade, fury, streams
from .flames import flames
from .smoke import Emission, Smoke, Space
from .source import Sites
from .veins import Veins

_NEAR, _WIDE = 0.012, 0.04  # Blurs of the volume, in figure lengths.
_APART, _THIN_APART = 0.15, 0.08  # The distance between strands.
_THIN_VOXELS = 200  # The resolution at which a thin source keeps its density.
_PATTERN = 32  # Strands repeat after this many.
_DUST = 40_000  # Points in one batch.


@dataclass(frozen=True, eq=False)
class VolumeSource:
    """The `grids` of the stage before, as a source of smoke. See `Flow` for the rest."""

    grids: Grids
    space: Space
    emitter: Emitter
    thin: bool
    body: float
    half: tuple[float, ...] = (0.5, 0.5, 0.5)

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
        """The smoke in batches. `still` gives the density that does not move."""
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
        return [*self._dust(), *bursts(emitter, outlets), *flowing, *flames(emitter, outlets)]

    @property
    def area(self) -> float:
        """About the area of a figure that fills its box."""
        return 3.0

    def sites(self, uniform: Floats) -> Sites:
        """Points of the figure's box, drawn onto the volume, for numbers (3, N) from 0 to 1."""
        poses, front = self.emitter.poses, self.emitter.front
        rest = ((2 * uniform - 1) * np.array(self.half)[:, None]).astype(np.float32)
        if not self._coarse.values.any():
            return Sites(rest, np.zeros_like(rest[0]))
        points, wide = poses.tracks(rest)[-2:][0].astype(float), self._blurs[1]
        for _ in range(3):
            points += _WIDE**2 * self._uphill(wide, points)
        weights, rest = (
            smoothstep(self._at(wide, points) / (0.15 * self._usual)),
            poses.to_rest(points.astype("f4")),
        )
        passed = None if front is None else front.lived(rest)
        return Sites(rest, weights, colours=self._colours_at(points), passed=passed)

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

    def _dust(self) -> list[Emission]:
        """The volume as points: those that stay, and those that a front has freed."""
        coarse, emitter, front = self._coarse, self.emitter, self.emitter.front
        held, gap = np.flatnonzero(coarse.values), coarse.voxel / self.space.length
        found: list[Emission] = []
        for some in chunks(len(held), _DUST):
            points = self.space.of(coarse.centres(held[some]).T).T
            masses, colours = coarse.values.take(held[some]) * gap**3, self._colours_at(points)
            lived = (
                np.full(1, -1.0, "f4")
                if front is None
                else front.lived(emitter.poses.to_rest(points))
            )
            kept = masses * self.body * (1 - _freed(lived))
            found.append(partial(_resting, emitter, points, kept, colours, gap))
            if front is not None and (gone := (lived > 0) & (lived < 1)).any():
                left = masses[gone] * max(self.body, 0.5) * front.left
                own = None if colours is None else colours[:, gone]
                found.append(partial(_blown, emitter, points[:, gone], left, own, gap, lived[gone]))
        return found

    @cached_property
    def _blurs(self) -> list[SparseGrid]:
        """The density under a near and a wide blur."""
        coarse, length = self._coarse, self.space.length
        return [gaussian(coarse, max(own * length, 0.6 * coarse.voxel)) for own in (_NEAR, _WIDE)]

    @cached_property
    def _usual(self) -> float:
        near = self._blurs[0].values
        return float(np.square(near).sum() / near.sum())

    def _at(self, grid: SparseGrid, points: Floats) -> Floats:
        return sample(grid, self.space.placed(points))

    def _uphill(self, grid: SparseGrid, points: Floats) -> Floats:
        """The gradient (3, N) of the logarithm of the values, over a small floor."""
        gap, at = grid.voxel / self.space.length, partial(self._at, grid)
        steps = np.eye(3)[..., None] * gap
        slopes = np.array([at(points + step) - at(points - step) for step in steps])
        return slopes / (2 * gap * (at(points) + 0.01 * self._usual))

    def _strands(self) -> tuple[Veins, Floats, Floats]:
        """The veins, where they are now (3, S), and their outward normals (3, S)."""
        poses, space, (near, wide) = self.emitter.poses, self.space, self._blurs
        usual, at, uphill = self._usual, self._at, self._uphill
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


def _resting(
    emitter: Emitter, points: Floats, masses: Floats, colours: Floats | None, gap: float
) -> Smoke:
    """The source's own `points` (3, N), `gap` apart. They add to age, velocity and colour, but not
    to density."""
    poses, history, one = emitter.poses, emitter.air.history, np.ones_like(masses)
    moves = poses.at(history.rows_at(np.array([history.now])), poses.to_rest(points))[1]
    velocities, ages, widths, gaps = moves * history.fps, one * 1e-3, one * 0.0, one * gap
    return Smoke(points, velocities, masses, ages, widths, gaps, colours, raster=None)


def _blown(
    emitter: Emitter,
    points: Floats,
    masses: Floats,
    colours: Floats | None,
    gap: float,
    lived: Floats,
) -> Smoke:
    """Points (3, N) that a front has freed, advected for the shares `lived` (N,) of the reach."""
    history, ages = emitter.air.history, lived * emitter.reach
    places = emitter.poses.at(history.rows_at(history.now - ages), emitter.poses.to_rest(points))[0]
    carried = emitter.air.carry(
        places,
        ages,
        phases=emitter.freed_phase(ages),
        vigour=fury(lived),
        margins=emitter.margins(emitter.widths(lived) + gap),
    )
    masses = masses * _freed(lived) * fade(lived) ** 3
    masses *= 1 - smoothstep(lived * 5) * smoothstep(0.7 - 0.6 * carried.puffs)
    widths, gaps = emitter.widths(lived), gap * (1 + 30 * emitter.air.stirred(ages))
    if carried.contact is not None:
        masses, gaps = (
            masses * carried.contact.free,
            np.minimum(gaps, carried.contact.distances / 2),
        )
    return Smoke(carried.points, carried.velocities, masses, lived, widths, gaps, colours)


def _freed(passed: Floats) -> Floats:
    """The share of the volume that a front has freed."""
    return smoothstep(passed / 0.06)
