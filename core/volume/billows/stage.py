"""The stage: a body, generation after generation of billows on it, and then their density."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Floats, smoothstep
from ...grid.dense import DenseGrid
from ...grid.filters import decimated
from ...grid.lattice import Lattice
from ...grid.sparse import Grids
from ...jobs.progress import SILENT, Progress
from ...shapes import Shape
from ..stages import Stage
from .body import STEP, Body, body_of, colours_of, density_surface, mesh_surface, room
from .generations import grow
from .seeds import Anchors, Edits, scattered
from .style import Style
from .weather import REACH, NoiseSpace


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
        nodes = np.prod(self._sides() / max(STEP, voxel))
        blocks = np.prod(self._sides() / voxel) / 512
        sides = np.ptp(self.box if self.domain is None else self.domain, axis=0) / lattice.voxel
        faces = float((sides + 0.1 / voxel) @ np.roll(sides + 0.1 / voxel, 1))
        source = 10.0 * lattice.count * (not self.is_source)
        return 30 * nodes + 30 * blocks * (self.domain is None) + 700 * faces + source

    def apply(self, grids: Grids, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """The cloud's density and, if the figure has any, its colour."""
        body = self.body(lattice.voxel, grids, progress.held)
        if self.anchors is None:
            anchors = scattered(body.coarse, self.edits, self.length)
        else:
            anchors = self.anchors.over(self.length)
        density, hull = grow(
            body,
            anchors,
            self.style,
            voxel=lattice.voxel / self.length,
            base=self._base(),
            heights=tuple(self.box[:, 2] / self.length),
            domain=None if self.domain is None else self.domain / self.length,
            progress=progress,
        )
        density = replace(density, voxel=lattice.voxel)
        coarse = decimated(hull)
        rest = self._rest(coarse, anchors, lattice.voxel)
        return {"density": density, **self._colours(coarse, grids), **rest}

    def body(self, voxel: float, before: Grids, progress: Progress = SILENT) -> Body:
        """What the first generation grows on, in figure lengths."""
        step, box = max(STEP, voxel / self.length), self.box / self.length
        near = room(box + np.array([[-3], [3]]) * step, step)
        if self.shape is None:
            points, within = density_surface(before["density"], self.level, self.length, near)
        else:
            points, within = mesh_surface(self.shape, self.solid, self.length, near)
        box, likeness = self._room(3 * step), self.style.likeness
        return body_of(
            points, within, near, box=box, solid=self.solid, likeness=likeness, progress=progress
        )

    def _room(self, least: float = 0.0) -> Floats:
        """The figure's box (2, 3) in figure lengths, padded as far as its depth is computed."""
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
        return low + 0.5 * amount * (high - low) - 0.2 * float(smoothstep(amount, 0.1, 0)) - 0.01

    def _rest(self, coarse: DenseGrid, anchors: Anchors, voxel: float) -> Grids:
        """The offset to the rest pose, in voxels, at which the material reads its noise."""
        if not (drift := NoiseSpace.around(coarse, anchors, 0).drift):
            return {}
        ways = np.stack([part.values for part in drift], axis=-1) * (self.length / voxel)
        ways[coarse.values < -REACH] = 0
        return {"rest_offset": DenseGrid(coarse.voxel * self.length, coarse.first, ways)}

    def _colours(self, coarse: DenseGrid, before: Grids) -> Grids:
        if "color" in before:
            values = colours_of(before, self.length, coarse)
        elif min(self.colour) < 1:
            colour = np.array(self.colour, np.float32).clip(1e-3)
            values = np.tile(colour, (*coarse.values.shape, 1))
        else:
            return {}
        return {"color": DenseGrid(coarse.voxel * self.length, coarse.first, values)}
