"""Flow as a stage of a volume."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import distance_transform_edt

from ...arrays import Floats
from ...errors import InputError
from ...grid.dense import DenseGrid
from ...grid.lattice import Lattice
from ...grid.sparse import Grids
from ...jobs.progress import SILENT, Progress
from ..stages import Stage
from .air import Air, mapped
from .emission import Emitter
from .figure import Figure
from .front import Front
from .history import TURBULENCE
from .poses import Poses
from .smoke import Emission, Smoke, Space, smoke_grids
from .surfaces import surface_emissions
from .volumes import VolumeSource

_MOST_NODES = 2e7


@dataclass(frozen=True, eq=False)
class Scan:
    """`points` (N, 3) in the system's frame, and their `colours` (N, 3)."""

    points: Floats
    colours: Floats

    def grid(self, voxel: float) -> DenseGrid:
        """The colour of the nearest voxel that holds any point, which is its points' mean."""
        index = np.rint(self.points / voxel).astype(np.intp)
        lattice = Lattice.between(index.min(axis=0) - 2, index.max(axis=0) + 3, voxel)
        flat = np.ravel_multi_index(tuple((index - lattice.first).T), lattice.shape)
        count, *sums = (np.bincount(flat, w, lattice.count) for w in (None, *self.colours.T))
        means = (np.transpose(sums) / count.clip(1)[:, None]).reshape(*lattice.shape, 3)
        nearest = distance_transform_edt(count.reshape(lattice.shape) == 0, None, False, True)
        return DenseGrid.on(lattice, means[tuple(nearest)].clip(1e-3).astype(np.float32))


def _relative(emission: Emission, carriage: Floats) -> Smoke:
    """Smoke with its velocities relative to a frame with this `carriage`. Renderers add the motion
    of the volume's object themselves."""
    smoke = emission()
    return replace(smoke, velocities=smoke.velocities - mapped(carriage, smoke.points))


@dataclass(frozen=True, eq=False)
class Flow(Stage):
    """Smoke from a `figure` or, with none, from the stage before.

    It lives for `reach` seconds, and `body` is how thick the source itself shows. A source that is
    `thin` is a voxel thick, so its density is scaled to look the same at every resolution. `half`
    is half the source's box at rest. `carriage` (3, 4) gives the velocity at each place of a frame
    that moves through the air. `scan` colours the smoke of a stage before that has no colour.
    """

    space: Space
    air: Air
    poses: Poses
    figure: Figure | None = None
    front: Front | None = None
    reach: float = 1.0
    body: float = 1.0
    tint: tuple[float, ...] = (1.0, 1.0, 1.0)
    thin: bool = False
    half: tuple[float, ...] = (0.5, 0.5, 0.5)
    carriage: Floats | None = None
    scan: Scan | None = None

    @property
    def is_source(self) -> bool:
        """A mesh needs no voxels."""
        return self.figure is not None

    @property
    def preview_voxel(self) -> float:
        """Smoke fills far more room than its figure, so its first picture is coarser."""
        return self.space.length / 32

    def memory(self, lattice: Lattice) -> float:
        """An estimate from the room that the smoke sweeps, and from its nodes."""
        emitter = self._emitter(lattice)
        nodes = 20 / emitter.spacing * self.reach / emitter.interval
        if nodes > _MOST_NODES:
            raise InputError(f"A Reach of {self.reach:g} seconds is too long for smoke. Lower it.")
        history, centres = self.air.history, self.poses.centres()
        times = history.now - np.linspace(0, self.reach, 32)
        path = -history.sums_at(times)[:3]
        if len(centres):
            path += history.at(centres, times)
        length = np.linalg.norm(np.diff(path), axis=0).sum()
        stirred = 0.3 * np.log1p(self.reach * history.settings[:, TURBULENCE].max())
        room = (1 + length) * (0.6 + stirred) ** 2
        return float(60 * nodes + 12 * room / emitter.cell**3)

    def apply(self, grids: Grids, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """The smoke's density, age, velocity and perhaps colour."""
        emitter, still = self._emitter(lattice), None
        if self.figure is not None:
            emissions = surface_emissions(emitter, self.figure, self.body)
        else:
            if self.scan is not None:
                voxel = max(float(np.ptp(self.scan.points, axis=0).max()) / 64, lattice.voxel)
                grids = {**grids, "color": self.scan.grid(voxel)}
            source = VolumeSource(grids, self.space, emitter, thin=self.thin, body=self.body)
            emissions, still = source.emissions(), source.still()
        if self.carriage is not None:
            emissions = [partial(_relative, emission, self.carriage) for emission in emissions]
        return smoke_grids(
            emissions, self.space, lattice.voxel, tint=self.tint, still=still, progress=progress
        )

    def _emitter(self, lattice: Lattice) -> Emitter:
        cell = lattice.voxel / self.space.length
        return Emitter(self.air, self.poses, reach=self.reach, cell=cell, front=self.front)
