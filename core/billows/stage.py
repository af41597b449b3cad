"""The stage: a body, generation after generation of billows on it, and then their density."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..grids import Grid, Grids
from ..lattice import Lattice
from ..shapes import Shape
from ..stages import Source
from ..steps import Steps, part
from . import figure, fringe
from .band import Band, refined, unite_dense
from .dense import Dense
from .growth import CATCH, Balls, first_balls, later_balls
from .noise import torn
from .seeds import Anchors, Edits, Families, scattered
from .style import Style, ramp

_NODES_TO_A_RADIUS = 3.0
_SMALLEST = 1.1  # The typical radius, in voxels, below which a generation is left out.
_NOWHERE = np.empty((3, 0))


@dataclass(frozen=True, eq=False)
class Billows:
    """Cumulus of a figure that lies in `box` (2, 3) and counts as `length` long.

    The figure is a `shape`, `solid` or not and of one `colour`, or else where the stage before
    passes the share `level` of its greatest density. The first generation is `anchors`, or else
    is scattered here and changed by `edits`. Nothing reaches beyond a `domain` (2, 3).
    """

    style: Style
    box: Floats
    length: float
    shape: Shape | None = None
    solid: bool = True
    colour: tuple[float, ...] = (1.0, 1.0, 1.0)
    level: float = 0.4
    anchors: Anchors | None = None
    edits: Edits = field(default_factory=Edits)
    domain: Floats | None = None

    quick = False

    @property
    def uses_source(self) -> bool:
        """A plain mesh needs no measure."""
        return self.shape is None

    def memory(self, lattice: Lattice) -> float:
        """An estimate of the bytes that it holds at its peak."""
        voxel = lattice.voxel / self.length
        nodes = np.prod(np.ptp(self._room(), axis=0) / max(figure.STEP, voxel))
        sides = np.ptp(self.box, axis=0) / lattice.voxel + 0.1 / voxel
        faces = float(sides @ np.roll(sides, 1))
        return 40 * nodes + faces * (700 + 0.5 / voxel) + 10.0 * lattice.count * self.uses_source

    def steps(self, lattice: Lattice, source: Source) -> Steps[Grids]:
        """The cloud's density and, if the figure has any, its colour."""
        start = 0.5 * self.uses_source
        before = (yield from part(source(), 0, start)) if self.uses_source else {}
        return (yield from part(self._cloud_steps(lattice.voxel, before), start, 1))

    def body_steps(self, voxel: float, before: Grids) -> Steps[Dense]:
        """The depth, in figure lengths, of what the first generation grows on."""
        room = figure.room(self._room(), max(figure.STEP, voxel / self.length))
        if self.shape is None:
            surface = figure.density_surface(before["density"], self.level, self.length, room)
        else:
            surface = figure.mesh_surface(self.shape, self.solid, self.length, room)
        yield 0.3
        if not surface[0].size:
            return room.holding(room.values - 1)
        depth = yield from part(figure.depth_steps(*surface, room), 0.3, 1)
        return figure.body_of(depth, self.style.likeness)

    def _room(self) -> Floats:
        """A box, in figure lengths, that holds the figure and its billows."""
        radius, corners = self.style.radius(0), list(self.box / self.length)
        moved = self.edits if self.anchors is None else self.anchors
        swell = 2.2 * radius * (moved.scales[:, None] - 1).clip(0)
        if self.anchors is not None and len(swell):
            centres = (self.anchors.places + self.anchors.shifts) / self.length
            corners += [(centres - swell).min(axis=0), (centres + swell).max(axis=0)]
        elif len(swell):
            shifts = moved.shifts / self.length
            corners += [corners[0] + (shifts - swell).min(0), corners[1] + (shifts + swell).max(0)]
        margin = 0.06 + 2 * radius
        return np.array([np.min(corners, axis=0) - margin, np.max(corners, axis=0) + margin])

    def _base(self) -> float:
        """The height of the flat base. At first it rises from below the lowest billows."""
        low, high = self.box[:, 2] / self.length
        amount = self.style.flat_base
        return low + 0.5 * amount * (high - low) - 0.2 * float(ramp(amount, 0.12, 0)) - 0.01

    def _cloud_steps(self, voxel: float, before: Grids) -> Steps[Grids]:
        style, finest, box = self.style, voxel / self.length, self._room()
        hull = yield from part(self.body_steps(voxel, before), 0, 0.2)
        if self.domain is not None:
            box = (self.domain / self.length).clip(box[0], box[1])
        if self.anchors is None:
            anchors = scattered(hull, self.edits, self.length)
        else:
            anchors = self.anchors.over(self.length)
        base = self._base()
        weather = fringe.weather_of(hull, anchors, style, base if style.flat_base else -np.inf)
        x, y = np.meshgrid(*hull.axes()[:2], indexing="ij")
        waves = torn(np.array([x, y, 0 * x]).reshape(3, -1) / 2 + weather.offset).reshape(x.shape)
        floor = (base + 0.004 * waves).astype(np.float32)

        balls, families = first_balls(anchors, hull, style), Families(anchors, style)
        depth: Band | Dense = hull
        count = sum(
            style.radius(g) >= _SMALLEST * finest for g in range(1, int(-(-style.detail // 1)))
        )
        for generation in range(count + 1):
            done = (
                0.2 + 0.5 * 3.0 ** (generation - count - 1),
                0.2 + 0.5 * 3.0 ** (generation - count),
            )
            if generation:
                seeds = families.next_seeds(depth, box, CATCH * style.cell(generation))
                yield done[0]
                balls = later_balls(seeds, depth, hull, weather.soft, style, generation)
            shown = balls.radii > 0.3 * finest
            balls = Balls(balls.centres[:, shown], balls.radii[shown])
            step = style.radius(generation) / _NODES_TO_A_RADIUS
            step = finest if step < 1.3 * finest else step
            margin = CATCH * style.cell(generation + 1) * (generation < count) + max(step, 0.0025)
            if generation < 2:
                margin = max(margin, fringe.REACH * (0.6 if generation else 1))
                yield from part(unite_dense(hull, balls.centres, balls.radii, margin), *done)
                if style.flat_base:
                    figure.cut_below(hull, floor)
            else:
                margin = max(margin, 2 * finest)
                wanted = balls.outline(margin)
                depth = yield from part(_finer(depth, step, box, wanted), done[0], done[0])
                yield from part(depth.unite(balls.centres, balls.radii, margin), *done)
        if not isinstance(depth, Band) or depth.step != finest:
            depth = yield from part(_finer(depth, finest, box, _NOWHERE), 0.7, 0.7)
        steps = fringe.density_steps(depth, hull, weather, voxel, box)
        return {"density": (yield from part(steps, 0.7, 1)), **self._colours(weather.soft, before)}

    def _colours(self, coarse: Dense, before: Grids) -> Grids:
        if "color" in before:
            values = figure.colours_of(before, self.length, coarse)
        elif min(self.colour) < 1:
            values = np.tile(np.float32(self.colour).clip(1e-3), (*coarse.values.shape, 1))
        else:
            return {}
        return {"color": Grid(coarse.step * self.length, coarse.first[None], values[None])}


def _finer(depth: Band | Dense, step: float, box: Floats, wanted: Floats) -> Steps[Band]:
    """`refined`, in as many stages as keep the band thin."""
    while depth.step > 3.4 * step:
        depth = yield from refined(depth, depth.step / 2.5, box, wanted)
    return (yield from refined(depth, min(step, depth.step), box, wanted))
