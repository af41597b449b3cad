"""The stage: a layer's density and radiance, as a pair of grids for each level of detail."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...arrays import Bools, Floats
from ...grid.dense import DenseGrid
from ...grid.filters import maximum
from ...grid.halves import to_half
from ...grid.lattice import Lattice
from ...grid.sparse import LEAF, Grids, SparseGrid, joined, leaves_in
from ...jobs.pool import parallel_map
from ...jobs.progress import SILENT, Progress
from ..light.scenery import Scenery, Surface
from ..light.sources import Lamp, Sky
from ..stages import Stage
from .air import haze_directions
from .clouds import Clouds
from .guide import Guide, Transport
from .shading import NEAR, Shading
from .view import LEVELS, LevelsOfDetail, Viewpoint

# A layer has no box, so its resolution is counted on this.
BOX = np.array([[0.0] * 3, [1000.0] * 3])
_BLOCK = 96
_NODES = np.indices((LEAF,) * 3).reshape(3, -1)
_MIDDLE = 292  # The voxel (4, 4, 4) of a leaf.
_OPAQUE = 3.0  # The optical depth behind which detail is not seen.
DEEPEST = 5.0  # The optical depth of a full voxel, at most.
_OVERVIEW = 64  # Voxels from the eye to the end of the grid `density`.


def grid_names(level: int) -> tuple[str, str]:
    """The names of a level's extinction per metre, and of its radiance."""
    return f"density_{level}", f"light_{level}"


@dataclass(frozen=True, eq=False)
class CloudLayer(Stage):
    """`clouds` in a `view`, whose full thickness has the optical `depth`. `surfaces`, in the
    layer's frame, cast shadows on them. The rest is `Shading`'s.

    The levels' extinctions add up to the layer's. `density` is only a coarse overview near the eye.
    """

    clouds: Clouds
    view: Viewpoint
    depth: float = 90.0
    lamps: tuple[Lamp, ...] = ()
    sky: Sky = field(default_factory=lambda: Sky.even((0.0, 0.0, 0.0)))
    turn: Floats = field(default_factory=lambda: np.eye(3))
    horizon: Floats = field(default_factory=lambda: 0 * haze_directions()[0])
    surfaces: tuple[Surface, ...] = ()

    @property
    def is_source(self) -> bool:
        """It needs no figure."""
        return True

    @property
    def preview_voxel(self) -> float:
        """That of a resolution of about 16."""
        return float(BOX[1, 0]) / 12

    def detail(self, lattice: Lattice) -> LevelsOfDetail:
        """The levels for a lattice over BOX. The work is about the same for any lens,
        coverage and type."""
        angle = (
            (0.33 + 0.14 * self.clouds.coverage**2 + 0.14 * (1 - self.clouds.heap))
            * self.view.width ** (1 / 3)
            * lattice.voxel
            / BOX[1, 0]
        )
        return LevelsOfDetail(self.clouds, self.view, float(angle))

    def memory(self, lattice: Lattice) -> float:
        """An estimate of the bytes that it holds at its peak."""
        triangles = sum(len(each.slots) * len(each.matrices) for each in self.surfaces)
        return 2e8 * min(1, lattice.count / 2e6) + 500.0 * (lattice.count + triangles)

    def apply(self, grids: Grids, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """The overview, and the grids of each level that has any cloud."""
        detail, (early, late) = self.detail(lattice), progress.split([1, 8])
        extinction = self.depth / self.clouds.thickness
        shading = Shading(
            self.clouds, extinction, self.lamps, self.sky, self.turn, self.horizon, self.view
        )
        plans = {level: own for level in range(LEVELS) if (own := _blocks(detail, level))}
        transport = Transport(self.clouds, extinction, self.lamps, self._scenery())
        guides = parallel_map(transport.guide, [_union(own) for own in plans.values()], early)
        blocks = [
            _Block(level, box, guide.cropped(box.padded(2 * NEAR + 2).ends * box.voxel))
            for (level, own), guide in zip(plans.items(), guides, strict=True)
            for box in own
        ]
        parts = list(parallel_map(_Builder(detail, shading).grids, blocks, late))
        found: Grids = {"density": self._overview(detail)}
        for level in plans:
            made = [part for part, block in zip(parts, blocks, strict=True) if block.level == level]
            for name, pieces in zip(grid_names(level), zip(*made, strict=True), strict=True):
                if len((whole := joined(pieces)).origins):
                    found[name] = whole
        return found

    def _scenery(self) -> Scenery:
        """The triangles that reach up into the layer. So the ground lets a set sun shine on it."""
        standing = []
        for surface in self.surfaces:
            shape, up = surface.shape, surface.matrices[:, 2]
            heights = (shape.vertices @ up[:, :3].T + up[:, 3]).max(axis=1)
            kept = (heights > self.clouds.heights[0])[shape.triangles].any(axis=1)
            shape = replace(shape, triangles=shape.triangles[kept])
            dark = 0 * surface.emission
            standing.append(replace(surface, shape=shape, slots=surface.slots[kept], emission=dark))
        has_any = any(len(surface.slots) for surface in standing)
        return Scenery.of(tuple(standing) * has_any, (), np.zeros(3), 0.0)

    def _overview(self, detail: LevelsOfDetail) -> DenseGrid:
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
    detail: LevelsOfDetail
    shading: Shading

    def grids(self, block: _Block) -> tuple[SparseGrid, SparseGrid]:
        """A block's extinction and radiance, as half floats."""
        clouds, box, voxel = self.detail.clouds, block.box, block.box.voxel
        around = box.padded(NEAR + 1)
        x, y = (voxel * np.arange(*ends) for ends in around.ends.T[:2])
        weights = self.detail.weights(block.level, x, y)
        wanted, (first, end) = (
            _dilated(weights[..., None] > 0, NEAR + 1)[..., 0],
            around.ends[:, :2],
        )
        density = clouds.density(clouds.lattice(first, end, voxel), wanted).dense(around)
        clouds.open_about(density, self.detail.view.eye)
        inner = density.slices(box)
        shown = density.values * np.float32(self.shading.extinction)
        # Interpolation would swell a cloud whose voxels are far more than opaque.
        np.minimum(shown, (density.values**2 * (DEEPEST - 1) + 1) / voxel, out=shown)
        shown += self.detail.murk(*density.axes())
        shown *= weights[..., None]
        # A margin of one voxel lets the outermost density read its light by interpolation.
        leaves = SparseGrid.of(DenseGrid.on(box, _dilated(shown > 0, 1)[inner]))
        is_lit, is_buried = (
            leaves.values.reshape(-1, LEAF**3) > 0,
            self._buried(density, box, leaves),
        )
        is_lit[is_buried] = np.arange(LEAF**3) == _MIDDLE
        strides = np.array([around.shape[1] * around.shape[2], around.shape[2], 1])
        voxels = ((leaves.origins - density.first) @ strides)[:, None] + strides @ _NODES
        light = np.zeros((*voxels.shape, 3), np.float16)
        if len(voxels):
            radiance = self.shading.radiance(density, voxels[is_lit], block.guide)
            light[is_lit] = to_half(np.ascontiguousarray(radiance.T, np.float32))
            light[is_buried] = light[is_buried, _MIDDLE, None]
        # Cycles goes wrong where the bounds of two volumes share a plane, so each level is shifted.
        leaves, shape = replace(leaves, shift=0.0137 * voxel), leaves.values.shape
        extinction = to_half(shown.take(voxels).astype(np.float32)).reshape(shape)
        return replace(leaves, values=extinction), replace(leaves, values=light.reshape(*shape, 3))

    def _buried(self, density: DenseGrid, box: Lattice, leaves: SparseGrid) -> Bools:
        """Which leaves lie too deep to be seen. Each gets one colour, and so becomes a tile."""
        reach = int(_OPAQUE / (self.shading.extinction * box.voxel + 1e-9)) + 1
        if reach > NEAR:
            return np.zeros(len(leaves.origins), bool)
        exposed = DenseGrid.on(box, _dilated(density.values < 0.9, reach)[density.slices(box)])
        away = np.linalg.norm(leaves.origins - np.divide(self.detail.view.eye, box.voxel), axis=1)
        return ~leaves_in(exposed, leaves.origins).any(axis=(1, 2, 3)) & (away > 3 * LEAF)


def _dilated(mask: Any, reach: int) -> Any:
    return maximum(DenseGrid(1.0, np.zeros(3, int), mask), reach).values


def _blocks(detail: LevelsOfDetail, level: int) -> list[Lattice]:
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
    boxes = (detail.lattice(own.min(axis=0), own.max(axis=0) + LEAF, level) for own in groups)
    return [box.widened(LEAF) for box in boxes]


def _union(boxes: list[Lattice]) -> Lattice:
    ends = np.array([box.ends for box in boxes])
    return Lattice.between(ends[:, 0].min(axis=0), ends[:, 1].max(axis=0), boxes[0].voxel)
