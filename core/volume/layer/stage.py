"""The stage: a layer's density and radiance, as a pair of grids for each level of detail."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Floats
from ...grid.dense import DenseGrid
from ...grid.filters import maximum
from ...grid.halves import to_half
from ...grid.lattice import Lattice
from ...grid.sparse import LEAF, Grids, SparseGrid, joined
from ...jobs.pool import parallel_map
from ...jobs.progress import SILENT, Progress
from ..light.sources import Lamp, Sky
from ..stages import Stage
from .clouds import Clouds
from .shading import NEAR, Guide, Shading
from .view import LEVELS, Detail, View

BOX = np.array([[0.0] * 3, [1000.0] * 3])  # A layer has no box, so its resolution is counted on this.
_BLOCK = 96
_OVERVIEW = 64  # Voxels from the eye to the end of the grid `density`.


def grid_names(level: int) -> tuple[str, str]:
    """The names of a level's extinction per metre, and of its radiance."""
    return f"density_{level}", f"light_{level}"


@dataclass(frozen=True, eq=False)
class Layer(Stage):
    """`clouds` in a `view`, whose full thickness has the optical `depth`. The rest is `Shading`'s.

    The levels' extinctions add up to the layer's. `density` is only a coarse overview near the eye.
    """

    clouds: Clouds
    view: View
    depth: float = 90.0
    suns: tuple[Lamp, ...] = ()
    sky: Sky = field(default_factory=lambda: Sky.even((0.0, 0.0, 0.0)))
    turn: Floats = field(default_factory=lambda: np.eye(3))

    @property
    def is_source(self) -> bool:
        """It needs no figure."""
        return True

    @property
    def preview_voxel(self) -> float:
        """That of a resolution of about 20."""
        return float(BOX[1, 0]) / 18

    def detail(self, lattice: Lattice) -> Detail:
        """The levels for a lattice over BOX. The work is about the same for any lens."""
        angle = 0.45 * self.view.width ** (1 / 3) * lattice.voxel / BOX[1, 0]
        return Detail(self.clouds, self.view, float(angle))

    def memory(self, lattice: Lattice) -> float:
        """An estimate of the bytes that it holds at its peak."""
        return 2e8 * min(1, lattice.count / 2e6) + 500.0 * lattice.count

    def apply(self, grids: Grids, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """The overview, and the grids of each level that has any cloud."""
        detail, (early, late) = self.detail(lattice), progress.split([1, 8])
        extinction = self.depth / self.clouds.thickness
        shading = Shading(self.clouds, extinction, self.suns, self.sky, self.turn, self.view)
        plans = {level: own for level in range(LEVELS) if (own := _blocks(detail, level))}
        guides = parallel_map(shading.guide, [_union(own) for own in plans.values()], early)
        blocks = [
            _Block(level, box, guide.cropped(box.padded(2 * NEAR + 2).ends * box.voxel))
            for (level, own), guide in zip(plans.items(), guides, strict=True)
            for box in own
        ]
        parts = list(parallel_map(_Builder(detail, shading).grids, blocks, late))
        found: Grids = {"density": self._overview(detail)}
        for level in plans:
            own = [part for part, block in zip(parts, blocks, strict=True) if block.level == level]
            if any(len(density.origins) for density, _ in own):
                found.update(zip(grid_names(level), map(joined, zip(*own, strict=True)), strict=True))
        return found

    def _overview(self, detail: Detail) -> DenseGrid:
        voxel = max(self.clouds.size / 16, detail.voxel(2))
        middle, half = np.floor(np.divide(self.view.eye[:2], voxel)), _OVERVIEW
        return self.clouds.density(self.clouds.lattice(middle - half, middle + half, voxel))


@dataclass(frozen=True, eq=False)
class _Block:
    """A `box` of whole leaves on one `level`, and its part of that level's `guide`."""

    level: int
    box: Lattice
    guide: Guide


@dataclass(frozen=True, eq=False)
class _Builder:
    detail: Detail
    shading: Shading

    def grids(self, block: _Block) -> tuple[SparseGrid, SparseGrid]:
        """A block's extinction and radiance, as half floats."""
        clouds, box, voxel = self.detail.clouds, block.box, block.box.voxel
        around = box.padded(NEAR + 1)
        x, y = (voxel * np.arange(*ends) for ends in around.ends.T[:2])
        weights = self.detail.weights(block.level, x, y)
        used = DenseGrid(voxel, np.zeros(3, int), weights[..., None] > 0)
        wanted = maximum(used, NEAR + 1).values[..., 0]
        density = clouds.density(clouds.lattice(*around.ends[:, :2], voxel), wanted).dense(around)
        shown = density.holding(density.values * (weights * self.shading.extinction)[..., None])
        # A margin of one voxel lets the outermost density read its light by interpolation.
        lit = maximum(replace(shown, values=shown.values > 0), 1).values[shown.slices(box)]
        leaves = SparseGrid.of(DenseGrid.on(box, lit))
        slots = np.flatnonzero(leaves.values)
        strides = np.array([around.shape[1] * around.shape[2], around.shape[2], 1])
        within = strides @ np.indices((LEAF,) * 3).reshape(3, -1)
        voxels = ((leaves.origins - density.first) @ strides).take(slots >> 9) + within[slots & 511]
        thick, light = (np.zeros((leaves.values.size, n), np.float16) for n in (1, 3))
        if len(slots):
            thick[slots, 0] = to_half(shown.values.take(voxels))
            radiance = self.shading.radiance(density, voxels, block.guide)
            light[slots] = to_half(np.ascontiguousarray(radiance.T, np.float32))
        # Cycles goes wrong where the bounds of two volumes share a plane, so each level is shifted.
        leaves, shape = replace(leaves, shift=0.0137 * voxel), leaves.values.shape
        return replace(leaves, values=thick.reshape(shape)), replace(leaves, values=light.reshape(*shape, 3))


def _blocks(detail: Detail, level: int) -> list[Lattice]:
    """Boxes of whole leaves that hold all columns in which a level has any weight."""
    voxel, eye, radius = detail.voxel(level), detail.view.eye, detail.radius(level)
    side = LEAF * voxel
    axes = [np.arange((at - radius) // side, (at + radius) // side + 2) for at in eye[:2]]
    halves = [(np.arange(2 * len(axis) - 1) / 2 + axis[0]) * side for axis in axes]
    used = detail.weights(level, *halves) > 0
    used = used[:-1:2] | used[1::2] | used[2::2]
    used = used[:, :-1:2] | used[:, 1::2] | used[:, 2::2]
    leaves = (np.argwhere(used) + [axis[0] for axis in axes]).astype(int) * LEAF
    owners = np.unique(leaves // _BLOCK, axis=0, return_inverse=True)[1].ravel()
    groups = (leaves[owners == owner] for owner in range(owners.max(initial=-1) + 1))
    boxes = (detail.clouds.lattice(own.min(axis=0), own.max(axis=0) + LEAF, voxel) for own in groups)
    return [box.widened(LEAF) for box in boxes]


def _union(boxes: list[Lattice]) -> Lattice:
    ends = np.array([box.ends for box in boxes])
    return Lattice.between(ends[:, 0].min(axis=0), ends[:, 1].max(axis=0), boxes[0].voxel)
