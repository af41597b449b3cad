"""The stage: a body, generation after generation of billows on it, and then their density."""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats
from ...grid.lattice import Lattice
from ...grid.sparse import Grid, Grids
from ...jobs.progress import SILENT, Progress
from ...shapes import Shape
from ..stages import Stage
from . import figure, noise, weather
from .dense import Dense
from .density import density_steps
from .generations import Grower
from .seeds import Anchors, Edits, scattered
from .style import Style, ramp


@dataclass(frozen=True, eq=False)
class Billows(Stage):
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

    @property
    def is_source(self) -> bool:
        """A plain mesh needs no measure."""
        return self.shape is not None

    def memory(self, lattice: Lattice) -> float:
        """An estimate of the bytes that it holds at its peak."""
        voxel = lattice.voxel / self.length
        nodes = np.prod(self._sides() / max(figure.STEP, voxel))
        blocks = np.prod(self._sides() / voxel) / 512
        sides = np.ptp(self.box if self.domain is None else self.domain, axis=0) / lattice.voxel
        faces = float((sides + 0.1 / voxel) @ np.roll(sides + 0.1 / voxel, 1))
        source = 10.0 * lattice.count * (not self.is_source)
        return 30 * nodes + 30 * blocks * (self.domain is None) + 700 * faces + source

    def apply(self, grids: Grids, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """The cloud's density and, if the figure has any, its colour."""
        return self._cloud_steps(lattice.voxel, grids, progress)

    def body_steps(self, voxel: float, before: Grids, progress: Progress = SILENT) -> figure.Body:
        """What the first generation grows on, in figure lengths."""
        step, box = max(figure.STEP, voxel / self.length), self.box / self.length
        near = figure.room(box + np.array([[-3], [3]]) * step, step)
        if self.shape is None:
            surface = figure.density_surface(before["density"], self.level, self.length, near)
        else:
            surface = figure.mesh_surface(self.shape, self.solid, self.length, near)
        progress()
        room = self._room(3 * step)
        return figure.body_steps(
            *surface, self.solid, near, room, self.style.likeness, progress=progress
        )

    def _room(self, least: float = 0.0) -> Floats:
        """A box, in figure lengths, that holds the figure and all that is known of its depth."""
        return self.box / self.length + np.array([[-1], [1]]) * max(0.19, least)

    def _sides(self) -> Floats:
        """About how large (3,) the cloud is, in figure lengths, with the artist's changes."""
        moved = self.edits if self.anchors is None else self.anchors
        strays = np.ptp(np.r_[moved.shifts, np.zeros((1, 3))], axis=0) / self.length
        swell = 3 * self.style.radius(0) * moved.scales.max(initial=1)
        return np.ptp(self._room(), axis=0) + strays + swell

    def _base(self) -> float:
        """The height of the flat base. At first it rises from below the lowest billows."""
        low, high = self.box[:, 2] / self.length
        amount = self.style.flat_base
        return low + 0.5 * amount * (high - low) - 0.2 * float(ramp(amount, 0.1, 0)) - 0.01

    def _cloud_steps(self, voxel: float, before: Grids, progress: Progress) -> Grids:
        style, finest = self.style, voxel / self.length
        domain = None if self.domain is None else self.domain / self.length
        noise.tile_steps(progress=progress.held)
        body = self.body_steps(voxel, before, progress=progress.held)
        if self.anchors is None:
            anchors = scattered(body.coarse, self.edits, self.length)
        else:
            anchors = self.anchors.over(self.length)
        base = self._base()
        air = weather.Air.around(body.coarse, anchors, style.seed)
        soft = weather.softness(body, air, style, base)
        progress()
        grower = Grower(body, anchors, air, soft, style, finest, domain)
        hull = grower.large_steps(base, progress=progress.held)
        fringe = weather.fringe_of(hull, soft, body, air, base if style.flat_base else -np.inf)
        band = grower.small_steps(hull, progress=progress.held)
        steps = density_steps(band, fringe, air, style, voxel, grower.box, progress=progress.held)
        density = steps
        return {"density": density, **self._colours(hull.halved(), before)}

    def _colours(self, coarse: Dense, before: Grids) -> Grids:
        if "color" in before:
            values = figure.colours_of(before, self.length, coarse)
        elif min(self.colour) < 1:
            colour = np.array(self.colour, np.float32).clip(1e-3)
            values = np.tile(colour, (*coarse.values.shape, 1))
        else:
            return {}
        return {"color": Grid(coarse.step * self.length, coarse.first[None], values[None])}
