"""Flow as a stage of a volume."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import distance_transform_edt

from ...arrays import Floats
from ...errors import InputError
from ...grid.dense import DenseGrid
from ...grid.lattice import Lattice
from ...grid.sparse import Grids, added
from ...jobs.progress import SILENT, Progress
from ..stages import Stage
from .air import Air, lifted, mapped
from .course import Course
from .emission import Emitter
from .figure import Figure
from .flames import core_gain, with_fire
from .forces import Force
from .front import Front
from .history import AMOUNT, RISE, TURBULENCE
from .lobe_raster import draw_lobes
from .lobes import Column, lobes_of, marks
from .obstacles import Obstacle
from .poses import Poses
from .smoke import Emission, Smoke, Space, smoke_grids
from .source import Spread, evenly
from .sparks import Sparks, sparks_of
from .surfaces import SurfaceSource, surface_emissions
from .volumes import VolumeSource
from .wake import with_wakes

_MOST_NODES = 2e7
_MOST_GROUND = 400  # The area that a column may cover.
_WIDEST = 100  # Figure lengths that smoke may rise, or that its source may be wide.
_SNAP = 8  # Rooms end on multiples of so many cells, so that small changes keep their fields.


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

    It gives off `threads`, a `column` and `fire` whose core has this `temperature` in kelvin. All
    go round the `obstacles`, and follow the `forces`.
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
    threads: float = 1.0
    column: Column = Column()
    fire: float = 0.0
    temperature: float = 2400.0
    obstacles: tuple[Obstacle, ...] = ()
    forces: tuple[Force, ...] = ()

    @property
    def is_source(self) -> bool:
        """A mesh needs no voxels."""
        return self.figure is not None

    @property
    def preview_voxel(self) -> float:
        """Smoke fills far more room than its figure, so its first picture is coarser."""
        return self.space.length * self.span / 32

    @property
    def height(self) -> float:
        """How far its Rise on the Start frame lifts the smoke."""
        return abs(self.air.history.first_rise) * float(lifted(self.reach))

    @property
    def span(self) -> float:
        """The figure lengths along which the resolution is counted."""
        return max(1.0, 2 * max(self.half), 2 * self.half[2] + 1.15 * self.height)

    @property
    def obstacle_cell(self) -> float:
        """The detail of obstacles in figure lengths, which is coarser for smoke that rises far."""
        return 0.04 * 2 ** (round(2 * np.log2(1 + self.height)) / 4)

    def check(self) -> None:
        """Raise if it is absurdly large against its figure length."""
        ground = 4 * self.half[0] * self.half[1] * bool(self.column.density)
        if max(self.span, 5 * self.fire) > _WIDEST or ground > _MOST_GROUND:
            raise InputError(
                "The smoke is too large for its Scale. Raise that, or lower Rise, Reach or Flames."
            )

    def memory(self, lattice: Lattice) -> float:
        """An estimate from the room that the smoke sweeps, and from its nodes."""
        emitter = Emitter(self.air, self.poses, self.reach, lattice.voxel / self.space.length)
        nodes = 20 / emitter.spacing * self.reach / emitter.interval
        if nodes > _MOST_NODES:
            raise InputError(f"A Reach of {self.reach:g} seconds is too long for smoke. Lower it.")
        history, centres = self.air.history, self.poses.centres()
        times = history.now - np.linspace(0, self.reach, 32)
        path = -history.sums_at(times)[:3]
        if len(centres):
            path += history.at(centres, times)
        length = np.linalg.norm(np.diff(path), axis=0).sum() + self._lift
        stirred = 0.3 * np.log1p(self.reach * history.settings[:, TURBULENCE].max())
        if self.column.density:
            stirred += 1.5 * self.column.spread * length + self._burst
        room = (
            (1 + length) * (0.6 + stirred) ** 2
            + 0.5 * max(4 * self.half[0] * self.half[1], 1)
            - 0.5
        )
        return float(60 * nodes + 12 * room / emitter.cell**3)

    @property
    def _burst(self) -> float:
        """About the most that a surge of the Amount throws lobes apart."""
        most = min(self.air.history.settings[:, AMOUNT].max(), 25)
        return float(0.3 * most**0.5 * bool(self.column.density))

    @property
    def _lift(self) -> float:
        """The most that Rise, flames and force fields add to the smoke's way."""
        rise = abs(self.air.history.settings[:, RISE]).max() * lifted(self.reach)
        return float(rise + self.fire + self.reach * sum(force.speed for force in self.forces))

    @property
    def room(self) -> Floats:
        """A box (2, 3) in the air's frame that the smoke cannot leave, however it is turned."""
        history = self.air.history
        blown = history.sums_at(history.now - np.array([self.reach, 0]))[3]
        way = float(blown[1] - blown[0]) + self._lift
        stirred = 0.5 * np.log1p(self.reach * history.settings[:, TURBULENCE].max())
        swollen = (0.5 + self.column.spread * way) * bool(self.column.density)
        way = float(np.hypot(way, swollen + self._burst)) + stirred
        centres = self.air.to_air(self.poses.centres().T) if self.poses.count else np.zeros((3, 1))
        margin = np.add(self.half, way) if not self.poses.count else 2 * max(self.half) + way
        ends = [centres.min(axis=1) - margin, centres.max(axis=1) + margin]
        step = _SNAP * self.obstacle_cell
        return (np.floor(np.divide(ends, step)) + [[0], [1]]) * step

    def apply(self, grids: Grids, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """The smoke's density, age, velocity and perhaps colour and temperature."""
        emitter, still, embers = self._emitter(lattice.voxel), None, None
        source = self._source(emitter, grids)
        if isinstance(source, SurfaceSource):
            emissions = surface_emissions(emitter, source.figure, self.body)
        else:
            emissions, still = source.emissions(), source.still()
        thick, thin = progress.split([3 * bool(self.column.density), 1 + bool(self.threads)])
        if self.column.density and len((lobes := lobes_of(emitter, source, self.column)).radii):
            drawn = draw_lobes(lobes, emitter.air, self.space, lattice.voxel, thick)
            density, *glow = with_wakes(drawn, emitter.air, self.space)
            still = density if still is None else added(still, density)
            embers = glow[0] if glow else None
            emissions.append(partial(marks, lobes))
        if self.carriage is not None:
            emissions = [partial(_relative, emission, self.carriage) for emission in emissions]
        found = smoke_grids(
            emissions,
            self.space,
            lattice.voxel,
            tint=self.tint,
            still=still,
            gain=self.span,
            progress=thin,
        )
        return with_fire(found, embers, self.temperature, core_gain(emitter) / self.span)

    def sparks(self, count: int) -> Sparks:
        """About so many sparks, in the system's frame. It needs a figure."""
        emitter, length = self._emitter(self.space.length / 64), self.space.length
        assert self.figure is not None
        own = sparks_of(emitter, SurfaceSource(emitter, self.figure), count)
        velocities = own.velocities - (
            0 if self.carriage is None else mapped(self.carriage, own.points)
        )
        points, radii = self.space.placed(own.points), own.radii * length
        return replace(own, points=points, velocities=velocities * length, radii=radii)

    def _source(self, emitter: Emitter, grids: Grids) -> SurfaceSource | VolumeSource:
        if self.figure is not None:
            return SurfaceSource(emitter, self.figure)
        if self.scan is not None:
            voxel = max(float(np.ptp(self.scan.points, axis=0).max()) / 64, grids["density"].voxel)
            grids = {**grids, "color": self.scan.grid(voxel)}
        return VolumeSource(grids, self.space, emitter, self.thin, self.body, self.half)

    def _emitter(self, voxel: float) -> Emitter:
        air, history = self.air, self.air.history
        cell = voxel / self.space.length
        plain = Emitter(air, self.poses, self.reach, cell, self.front, self.threads, self.fire)
        if not (self.fire or self.column.density or self.obstacles or self.forces):
            return plain
        centres, box = self._smoking_part()
        in_air = air.to_air(np.broadcast_to(centres, (len(history.clock), 3)).T).T
        course = Course.of(
            history,
            self.reach,
            in_air,
            forces=self.forces,
            obstacles=self.obstacles,
            room=self.room,
            source=box + in_air[-2],
            cell=self.obstacle_cell,
        )
        radius = float(np.hypot(*box[1, :2])) * 0.6
        return replace(plain, air=replace(air, course=course), centres=centres, radius=radius)

    def _smoking_part(self) -> tuple[Floats, Floats]:
        """The middle (F, 3) of what smokes, with one row if it stands still, and its box (2, 3)
        about that."""
        if self.figure is None:
            centres = self.poses.tracks(np.zeros((3, 1), np.float32))[..., 0]
            return centres, np.outer([-1, 1], self.half)
        faces, shares = Spread(self.figure).places(evenly(np.arange(400), 0)[1:4])
        rest = self.figure.blend(self.figure.vertices, faces, shares)
        tracks = self.poses.tracks(rest, self.figure.corners(faces), shares)
        weights = self.figure.face_weights[faces] + 1e-9
        spreads = np.sqrt(np.diag(np.cov(rest, aweights=weights, ddof=0)))
        return np.average(tracks, 2, weights), np.outer([-1.8, 1.8], spreads)
