"""Smoke from a volume: a blend, a morph, a cloud or a fractal's measure.

Its veins are short strands from a fixed lattice, drawn onto the volume's outskirts. They move and
fade smoothly as the volume changes, so nothing flickers.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...grid.sparse import Grid, Grids
from ...jobs.progress import SILENT, Progress
from .blurred import Blurred
from .canvas import BLOCK
from .eddies import generator
from .emission import Emitter, Outlets, fade, fury
from .smoke import Smoke, Space
from .veins import Veins, smoothstep

_NEAR, _WIDE = 0.012, 0.04  # Blurs of the volume, in figure lengths.
_APART, _THIN_APART = 0.15, 0.08  # The distance between strands.
_THIN_VOXELS = 200  # The resolution at which a thin source keeps its density.
_PATTERN = 32  # Strands repeat after this many.


@dataclass(frozen=True, eq=False)
class Vapour:
    """The `grids` of the stage before, as a source. See `Flow` for `thin`."""

    grids: Grids
    space: Space
    emitter: Emitter
    thin: bool

    @property
    def _gain(self) -> float:
        return 1 / (self.emitter.cell * _THIN_VOXELS) if self.thin else 1.0

    @cached_property
    def _coarse(self) -> Blurred:
        """The density on about a hundred voxels to the figure's length."""
        grid = self.grids["density"].coarser(2 ** max(0, round(np.log2(0.009 / self.emitter.cell))))
        first = self.space.of(grid.origins[0] * grid.voxel + grid.shift)[:, None]
        return Blurred(grid.values[0] * self._gain, first, grid.voxel / self.space.length)

    @cached_property
    def _colours(self) -> Floats:
        return self.grids["color"].to_array()

    def _colours_at(self, points: Floats) -> Floats | None:
        """The mean colour (3, N) of the coloured voxels about `points`, or else of all."""
        if "color" not in self.grids:
            return None
        grid, colours = self.grids["color"], self._colours
        places = (points.T * self.space.length + self.space.centre - grid.shift) / grid.voxel
        last, reach = (
            np.array(colours.shape[:3]) - 1,
            self._coarse.cell * self.space.length / grid.voxel,
        )
        found, left = np.zeros((len(places), 3), np.float32), np.arange(len(places))
        around = np.r_[np.eye(3), -np.eye(3)] * reach
        for offset in np.r_[[np.zeros(3)], around / 2, around, around * 2]:
            index = (
                np.rint(places[left] + offset - grid.lattice.first).astype(np.intp).clip(0, last)
            )
            found[left] = colours[tuple(index.T)]
            left = left[~found[left].any(axis=1)]
        found[left] = found.sum(axis=0) / max(len(found) - len(left), 1)
        return found.T

    def smoke_steps(self, body: float, progress: Progress = SILENT) -> list[Smoke]:
        """All but the density of the part that stays."""
        emitter, front = self.emitter, self.emitter.front
        if not self._coarse.values.any():
            return []
        smokes = self._dust(body)
        progress()
        veins, points, normals = self._strands()
        tracks, colours = emitter.poses.tracks(veins.rest), self._colours_at(points)
        turned = emitter.poses.tracks(emitter.poses.to_rest(points + normals)) - tracks
        passed = None if front is None else front.lived(veins.rest)
        outlets = Outlets(veins, tracks, turned, colours, passed)
        smokes += emitter.burst_steps(outlets, progress=progress.held)
        steps = emitter.stream_steps(
            outlets, load=0.45 if self.thin else 1.5, progress=progress.held
        )
        return smokes + steps

    def still(self, body: float) -> Grid:
        """The density of the part that stays, in blocks like a canvas's."""
        grid, front = self.grids["density"], self.emitter.front
        cut = grid.lattice.widened(BLOCK)
        first, counts = np.array(cut.first), np.floor_divide(cut.shape, BLOCK)
        blocks = grid.to_array(cut).reshape(np.column_stack([counts, [BLOCK] * 3]).ravel())
        places = np.argwhere(blocks.max(axis=1).max(axis=2).max(axis=3) * body > 0)
        values = blocks[places[:, 0], :, places[:, 1], :, places[:, 2]] * np.float32(
            body * self._gain
        )
        origins = first + places * BLOCK
        if front is not None:
            inside = np.indices((BLOCK,) * 3).reshape(3, -1).T
            for origin, block in zip(origins, values, strict=True):
                rest = self.emitter.poses.to_rest(self.space.of((origin + inside) * grid.voxel).T)
                block *= 1 - _freed(front.lived(rest)).reshape(block.shape)
        return Grid(grid.voxel, origins, values)

    def _dust(self, body: float) -> list[Smoke]:
        """The volume as points: those that stay, for their age, velocity and colour alone, and
        those that a front has freed."""
        coarse, emitter, history = self._coarse, self.emitter, self.emitter.air.history
        index = np.nonzero(coarse.values)
        points = (coarse.first + np.array(index) * coarse.cell).astype(np.float32)
        masses, colours = coarse.values[index] * coarse.cell**3, self._colours_at(points)
        rest, one = emitter.poses.to_rest(points), np.ones_like(masses)
        passed = -one if emitter.front is None else emitter.front.lived(rest)
        moves = emitter.poses.at(history.rows_at(np.array([history.now])), rest)[1] * history.fps
        kept = masses * body * (1 - _freed(passed))
        found = [
            Smoke(
                points, moves, kept, one * 1e-3, one * 0.0, one * coarse.cell, colours, drawn=False
            )
        ]
        gone = np.flatnonzero((passed > 0) & (passed < 1))
        if len(gone) and emitter.front is not None:
            lived = passed[gone]
            ages = lived * emitter.reach
            places = emitter.poses.at(history.rows_at(history.now - ages), rest[:, gone])[0]
            carried = emitter.air.carry(places, ages, emitter.freed_phase(ages), 0, fury(lived))
            left = (
                masses[gone]
                * _freed(lived)
                * fade(lived) ** 3
                * max(body, 0.5)
                * emitter.front.left
            )
            left *= 1 - smoothstep(lived * 5) * smoothstep(0.7 - 0.6 * carried.puffs)
            gaps = coarse.cell * (1 + 3 * emitter.air.stirred(ages) / 0.1)
            own = None if colours is None else colours[:, gone]
            widths = emitter.widths(lived)
            found.append(Smoke(carried.points, carried.velocities, left, lived, widths, gaps, own))
        return found

    def _strands(self) -> tuple[Veins, Floats, Floats]:
        """The veins, where they are now (3, S), and their outward normals (3, S)."""
        coarse, poses = self._coarse, self.emitter.poses
        near, wide = coarse.widened(_NEAR), coarse.widened(_WIDE)
        usual = float(np.square(near.values).sum() / near.values.sum())
        apart = _THIN_APART if self.thin else _APART
        ends = np.array([*np.ndindex(2, 2, 2)]).T * np.array(wide.values.shape)[:, None]
        box = poses.to_rest(wide.first + ends * wide.cell) / apart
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

        probes = wide.at(now(rest[..., 2::3]).reshape(3, -1)).reshape(rest.shape[1], -1)
        points = now(rest[:, probes.max(axis=1) > 1e-3 * usual]).reshape(3, -1).astype(float)
        for field, pull in ((wide, _WIDE), (near, _NEAR), (near, _NEAR)):
            points += pull**2 * field.uphill(points, 0.01 * usual)
        close = near.at(points)
        shown = smoothstep(close / (0.25 * usual) - 0.1)
        shown *= smoothstep(3.0 - 3.0 * wide.at(points) / usual)
        normals = -wide.uphill(points, 0.01 * usual) * _WIDE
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
