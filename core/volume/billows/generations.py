"""Generation after generation, each on nodes that suit its size and not the resolution.

From the third generation on, balls are added block by block in any process, the last of them along
with the density. Neither the blocks nor the batches of seeds depend on the number of workers.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...arrays import Floats, chunks, smoothstep
from ...grid.bins import Bins
from ...grid.dense import DenseGrid
from ...grid.distance import narrow_band
from ...grid.filters import decimated
from ...grid.lattice import Lattice
from ...grid.noise import torn
from ...grid.sparse import LEAF, Grid, SparseGrid, joined
from ...grid.splat import add_balls
from ...jobs.pool import parallel_map
from ...jobs.progress import SILENT, Progress
from .body import Body, cut_below
from .density import density_of, edge_of, evaporated
from .fringe import Fraying, softness
from .growth import CATCH, Balls, first_balls, later_balls
from .life import Evaporation, young
from .rain import rain_of
from .seeds import Anchors, Families
from .style import Style
from .weather import REACH, NoiseSpace, advect, glaciate, knead
from .wisps import wisps_of

_NODES_TO_A_RADIUS = 3.0
_FITTED = 3  # So many generations fit their radii to the hull.
_CELLS = 30_000  # In one batch of seeds.
_BLOCK = 128


def grow(
    body: Body,
    anchors: Anchors,
    style: Style,
    *,
    voxel: float,
    base: float,
    heights: tuple[float, float],
    domain: Floats | None = None,
    progress: Progress = SILENT,
) -> tuple[SparseGrid, DenseGrid]:
    """The density of a body's billows in a `domain` (2, 3) if any, and their hull: the depth with
    the first two generations, cut off at the height `base`. The figure lies between `heights`."""
    space = NoiseSpace.around(body.coarse, anchors, style.seed)
    top = heights[1]
    frost = top - style.ice * (top - heights[0]) + 0.5 * float(smoothstep(style.ice, 0.1, 0))
    body, fine_space = (
        young(body, space, style.growth, (max(base, heights[0]), top)),
        space.risen(style),
    )
    last, balls = style.last_generation(voxel), first_balls(anchors, body, style)
    hull = _room(body.fine, balls.where(balls.radii > 0), style.headroom)
    box = hull.box if domain is None else domain.clip(*hull.box)
    soft = softness(body, space, style, base, frost)
    families = Families.of(anchors, style)
    depth: Grid = hull
    boxes = []  # Each (2, 3, N), and together about all that may hold density.
    margin = edge_of(voxel) + style.grain(voxel)[1]
    *parts, finishing = progress.split([3**n for n in range(last + 1)] + [3 ** (last + 1)])
    for generation, part in enumerate(parts):
        if generation:
            while families.generation < generation:
                families = families.divided(depth, box)
            fitted = hull if generation < _FITTED else None
            sprout = partial(_sprouted, depth=depth, hull=fitted, calm=soft, likeness=body.likeness)
            batches = [families.part(some) for some in chunks(len(families.owners), _CELLS)]
            found = [(own.centres, own.radii) for own in parallel_map(sprout, batches, part)]
            balls = Balls(*(np.concatenate(rows, axis=-1) for rows in zip(*found, strict=True)))
            balls = balls.where(balls.radii > 0.3 * voxel)
        if generation < 2:
            add_balls(hull, balls.centres, balls.radii, 0.045 if generation else REACH, part.held)
            knead(hull, body, fine_space if generation else space, style, generation)
            if generation:
                advect(hull, fine_space, body.likeness)
            if style.ice and generation:
                glaciate(hull, body, space, frost)
            if style.flat_base:
                cut_below(hull, _floor(hull, space, base))
            balls = balls.where(np.zeros(len(balls.radii), bool))
        elif generation < last:
            step = style.radius(generation) / _NODES_TO_A_RADIUS
            step = min(voxel if step < 1.3 * voxel else step, depth.voxel)
            reach = CATCH * style.cell(generation + 1) + step
            blocks = _leaves(box, step).padded(LEAF).blocks(_BLOCK)
            depth = joined(list(parallel_map(_Union(depth, balls, reach).band, blocks, part.held)))
            boxes.append(balls.boxes(reach + margin))
    floor, frost = base if style.flat_base else -np.inf, frost if style.ice else np.inf
    wisps = wisps_of(
        anchors,
        hull,
        soft,
        space=fine_space,
        style=style,
        likeness=body.likeness,
        heights=(floor, frost),
    )
    rain = rain_of(hull, space, style, (max(base, heights[0]), top))
    fraying = Fraying(hull, wisps, rain, soft, body.bulk, body.likeness, fine_space, floor, frost)
    evaporation = Evaporation.of(hull, fine_space, style.wear) if style.wear else None
    cloud = _Cloud(_Union(depth, balls, margin), fraying, evaporation, style, box)
    boxes += (
        balls.boxes(2 * margin),
        _boxes_above(decimated(hull), -max(REACH, 2 * margin)),
        _boxes_above(wisps, 0.0),
        _boxes_above(rain, 0.0),
    )
    low, high = np.floor(np.concatenate(boxes, axis=2).clip(*box[..., None]) / voxel).astype(int)
    blocks = Bins.of(low, high, _BLOCK).lattices(voxel, LEAF) or [_leaves(box[[0, 0]], voxel)]
    blocks.sort(key=lambda block: -block.count)
    return joined(list(parallel_map(cloud.density, blocks, finishing))), hull


@dataclass(frozen=True, eq=False)
class _Union:
    """The union of a `depth` and `balls`, which is exact up to `margin` outside them."""

    depth: Grid
    balls: Balls
    margin: float

    def band(self, block: Lattice) -> SparseGrid:
        """Its narrow band in a box of finer leaves, refined in as many stages as keep it thin."""
        depth, box = self.depth, block.padded(1).ends * block.voxel
        balls = self.balls.meeting(box, self.margin)
        wanted = balls.outline(self.margin)
        while depth.voxel > 3.4 * block.voxel:
            depth = narrow_band(depth, _leaves(box, depth.voxel / 2.5).padded(LEAF), wanted)
        band = narrow_band(depth, block, wanted)
        add_balls(band, balls.centres, balls.radii, self.margin)
        return band


@dataclass(frozen=True, eq=False)
class _Cloud:
    """The depth with the `last` generation, and all else that its density in a `box` needs."""

    last: _Union
    fraying: Fraying
    evaporation: Evaporation | None
    style: Style
    box: Floats

    def density(self, block: Lattice) -> SparseGrid:
        """The density in a box of whole leaves."""
        fringe = self.fraying.fringe(block.padded(1).ends * block.voxel)
        space = self.fraying.space
        density = density_of(self.last.band(block), block, fringe, space, self.style, self.box)
        return evaporated(density, self.evaporation, space) if self.evaporation else density


def _sprouted(
    families: Families, *, depth: Grid, hull: DenseGrid | None, calm: DenseGrid, likeness: float
) -> Balls:
    style, generation = families.style, families.generation
    seeds = families.seeds(depth, CATCH * style.cell(generation))
    return later_balls(
        seeds, depth, hull=hull, calm=calm, style=style, likeness=likeness, generation=generation
    )


def _boxes_above(field: DenseGrid, level: float) -> Floats:
    """Boxes (2, 3, N) that hold all places at which a field may be above a level."""
    nodes = field.centres(np.flatnonzero(field.values > level))
    return np.array([nodes - field.voxel, nodes + field.voxel])


def _leaves(box: Floats, voxel: float) -> Lattice:
    """The least box of whole leaves around a `box` (2, 3)."""
    first, last = np.floor(box / voxel).astype(np.int64)
    return Lattice.between(first, last + 1, voxel).widened(LEAF)


def _room(depth: DenseGrid, balls: Balls, headroom: float) -> DenseGrid:
    """A copy of the depth, grown by pairs of nodes to reach `headroom` beyond every ball."""
    corners = np.c_[*balls.boxes(headroom), depth.box.T]
    box = np.array([corners.min(axis=1), corners.max(axis=1)])
    more = 2 * np.ceil((box - depth.box) * [[-1], [1]] / (2 * depth.voxel) - 1e-6).astype(np.int64)
    values = np.pad(depth.values, more.T, constant_values=-0.2)
    return replace(depth, first=depth.first - more[0], values=values)


def _floor(hull: DenseGrid, space: NoiseSpace, base: float) -> Floats:
    """The heights (X, Y) of a base that is flat but for a slight swell."""
    x, y = np.meshgrid(*hull.axes()[:2], indexing="ij")
    waves = torn(np.array([x, y, 0 * x]).reshape(3, -1) / 2 + space.offset)
    return (base + 0.004 * waves.reshape(x.shape)).astype(np.float32)
