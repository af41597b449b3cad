"""The body that billows grow on: the depth of a mesh or of a density, on a coarse grid.

Depth is the signed distance to the surface, positive inside. Lengths are in figure lengths.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, expand, smoothstep
from ...grid.dense import DenseGrid
from ...grid.distance import distance_to
from ...grid.filters import decimated, gaussian, maximum, upsampled
from ...grid.lattice import Lattice
from ...grid.sampling import nearest, resample
from ...grid.sparse import Grid, Grids, SparseGrid
from ...grid.splat import add_balls
from ...grid.voxels.crossings import cross
from ...grid.voxels.inside import inside
from ...jobs.progress import SILENT, Progress
from ...shapes import Shape

STEP = 1 / 100  # Of the body's nodes, in figure lengths.
_KNOWN = 2.0  # Nodes from the surface within which distances are measured directly.
_SKIN = 0.7  # Nodes by which the figure is thickened, so that sheets and wires have a body.
_REACH = 0.17
_BLOCK = 96  # Voxels along the pieces in which a density is read.
_MOST_POINTS = 400_000  # More are thinned out, which moves the surface slightly as they move.


@dataclass(frozen=True, eq=False)
class Body:
    """The figure's depth, `fine` and `coarse`. `bulk` runs from 0 near its thin parts to 1 near
    its thick ones, and `likeness` is how closely this figure is to be kept."""

    fine: DenseGrid
    coarse: DenseGrid
    bulk: DenseGrid
    likeness: float


def room(box: Floats, step: float) -> DenseGrid:
    """A depth grid over a `box` (2, 3) with even end indices, set to just outside everywhere."""
    first = 2 * np.floor(box[0] / (2 * step)).astype(np.intp)
    shape = 2 * np.ceil(box[1] / (2 * step)).astype(np.intp) + 1 - first
    return DenseGrid(step, first, np.full(shape, -_KNOWN * step, np.float32))


def inward_of(slopes: Floats) -> Floats:
    """The inward normals (3, N) for a depth's gradients (3, N). They fade at a crease or inside a
    sheet, where a unit normal would flip."""
    return slopes / np.maximum(np.linalg.norm(slopes, axis=0), 0.5)


def mesh_surface(
    shape: Shape, solid: bool, length: float, field: DenseGrid
) -> tuple[Floats, Bools]:
    """Samples (3, N) of a mesh's surface, at most a node apart, and the mask of the nodes inside
    it."""
    grid = field.values.shape
    points = np.array(shape.vertices.T / (length * field.voxel) - field.first[:, None], order="C")
    crossings = cross(points, shape.triangles, grid)
    found = []
    for axis, crossed in enumerate(crossings):
        rows = list(np.divmod(crossed.line, grid[1 if axis == 2 else 2]))
        found.append(np.array([*rows[:axis], crossed.depth, *rows[axis:]]))
    # Wires and thin spars slip between the lines. A fine mesh has vertices enough.
    faces = shape.triangles[: len(shape.triangles) * (len(shape.triangles) < 300_000)]
    a, b = np.concatenate([shape.edges, faces[:, :2], faces[:, 1:], faces[:, ::2]]).T
    keys = np.minimum(a, b).astype(np.int64) * points.shape[1] + np.maximum(a, b)
    start, end = np.divmod(np.unique(keys), points.shape[1])
    spans = points[:, end] - points[:, start]
    lengths = np.sqrt((spans**2).sum(axis=0))
    # Points keep their distance from the start, so an edge that grows gains one only at its end.
    edge, place = expand(np.minimum(lengths, 2 * max(grid)).astype(np.intp))
    found.append(points[:, start[edge]] + spans[:, edge] * ((place + 1) / lengths[edge]))
    found.append(points)
    within = inside(crossings, points, shape.triangles, grid) if solid else np.zeros(grid, bool)
    return (np.concatenate(found, axis=1) + field.first[:, None]) * field.voxel, within


def density_surface(
    grid: Grid, level: float, length: float, field: DenseGrid
) -> tuple[Floats, Bools]:
    """`mesh_surface` for the isosurface of a density at `level` times its greatest value."""
    grid = SparseGrid.of(grid)
    peak = max(float(grid.values.max(initial=0)), grid.fill * bool(len(grid.tiles)))
    threshold, axes = max(level * peak, 1e-12), [axis * length for axis in field.axes()]
    found, within = [np.empty((3, 0))], np.zeros(field.shape, bool)
    for lattice in grid.blocks(_BLOCK, margin=1):
        first, end = lattice.ends
        block = grid.dense(Lattice.between(first, end + 1, grid.voxel))
        above = block.values > threshold
        for ahead in np.eye(3, dtype=int):
            changes = above[:-1, :-1, :-1] != above[*map(slice, ahead, ahead + lattice.shape)]
            index = np.array(np.unravel_index(np.flatnonzero(changes), lattice.shape))
            low, high = block.values[*index], block.values[*index + ahead[:, None]]
            places = first[:, None] + index + ahead[:, None] * ((low - threshold) / (low - high))
            found.append((places * grid.voxel + grid.shift) / length)
        own = [
            slice(*axis.searchsorted(ends)) for axis, ends in zip(axes, block.box.T, strict=True)
        ]
        within[*own] = resample(block, [a[s] for a, s in zip(axes, own, strict=True)]) > threshold
    return np.concatenate(found, axis=1), within


def body_of(
    points: Floats,
    within: Bools,
    near: DenseGrid,
    *,
    box: Floats,
    solid: bool,
    likeness: float,
    progress: Progress = SILENT,
) -> Body:
    """The body, in a `box` (2, 3), of a figure with the surface `points` (3, N). `near` is a `room`
    close about the figure, and `within` marks its nodes that are inside."""
    step = near.voxel
    if points.shape[1] > _MOST_POINTS:
        cells = np.floor(points / (0.3 * step)).astype(np.int64)
        points = points[:, np.unique((cells[0] << 42) + (cells[1] << 21) + cells[2], True)[1]]
    add_balls(near, points, np.zeros(points.shape[1]), 0.999 * _KNOWN * step, progress)
    unknown = near.values <= np.float32(-_KNOWN * step)
    if solid:
        within = within | _enclosed(near.values > -_SKIN * step)
    depth = np.where(within, -near.values, near.values) + np.float32(_SKIN * step)
    marks = decimated(
        near.holding(np.where(unknown, np.copysign(np.float32(np.inf), depth), depth))
    )
    coarse = marks.dense(decimated(room(box, step)).lattice, fill=-np.inf)
    under = distance_to(marks.values.clip(0), 2 * step, _REACH)
    coarse = coarse.holding(-distance_to((-coarse.values).clip(0), 2 * step, _REACH))
    coarse.values[coarse.slices(marks.lattice)] += under
    progress()
    far = upsampled(coarse.dense(marks.lattice)).values
    # Faces inside the figure, where its parts overlap, are no surface.
    np.maximum(depth, far - np.float32(2 * step), out=depth, where=within)
    detail = (depth - far) * np.clip(2 - abs(far) * np.float32(1 / (1.3 * step)), 0, 1)
    # It fades out before the nodes whose distance is unknown, or it would jump as they come near.
    detail *= np.clip((near.values * np.float32(1 / step) + np.float32(_KNOWN)) * 2, 0, 1)
    coarse, bulk, likeness = _shaped(coarse, likeness)
    fine = upsampled(coarse)
    fine.values[fine.slices(near.lattice)] += np.float32(1 - (1 - likeness) ** 2) * detail
    return Body(fine, coarse, bulk, likeness)


def _enclosed(walls: Bools) -> Bools:
    """The mask of the free nodes that see a wall along all six axis directions. It fills a hull
    made of planks."""
    found = ~walls
    for axis, count in enumerate(walls.shape):
        index = np.arange(count, dtype=np.int16).reshape(-1, *[1] * (2 - axis))
        first = walls.argmax(axis, keepdims=True).astype(np.int16)
        last = (count - 1 - np.flip(walls, axis).argmax(axis, keepdims=True)).astype(np.int16)
        found &= (index > first) & (index < last * walls.any(axis, keepdims=True))
    return found


def _shaped(depth: DenseGrid, likeness: float) -> tuple[DenseGrid, DenseGrid, float]:
    """The depth blended toward the mass by 1 - likeness, its bulk, and the likeness used.

    The mass is the level set of the blurred depth with the figure's volume. Thick parts are drawn
    in, by some of what their billows will add, and thin ones are not.
    """
    filling = depth.holding(smoothstep(depth.values, -depth.voxel, depth.voxel))
    filling = maximum(gaussian(filling, 0.043, closed=True), round(0.08 / depth.voxel))
    bulk = gaussian(depth.holding(smoothstep(filling.values, 0.25, 0.95)), 0.019, closed=True)
    count = float(smoothstep(depth.values, -0.035, 0.005).sum())
    # A block or a ball has no features to keep, and loses its form sooner than a cow.
    blockiness = float(smoothstep(count * depth.voxel**3, 0.22, 0.85))
    likeness **= 1 + 14 * blockiness**2
    loss = 1 - likeness
    np.maximum(bulk.values, blockiness**2, out=bulk.values)  # Nor are its corners thin parts.
    change = 0.002 + 0.008 * loss**0.5 - 0.028 * bulk.values
    if loss:
        mass = gaussian(depth, 0.048 + 0.096 * (1 + blockiness) * loss, closed=True).values
        rank = min(int(count), mass.size - 1) + 1
        mass -= np.partition(mass.reshape(-1), -rank)[-rank]
        slopes = np.sqrt(sum(map(np.square, np.gradient(mass, depth.voxel))))
        mass = np.clip(mass / slopes.clip(0.05), -_REACH, _REACH)
        # Thin parts wither later than corners wear off.
        change += (mass - depth.values) * loss ** (3 - 2.2 * bulk.values)
    girth = maximum(depth, round(0.04 / depth.voxel)).values.clip(0)
    most = girth * (0.2 + 0.2 * loss) + 0.3 * loss**3.5
    return depth.holding(depth.values + np.maximum(change, -most)), bulk, likeness


def cut_below(field: DenseGrid, floor: Floats) -> None:
    """Intersect the depth, in place, with the space above the heights `floor` (X, Y), by a smooth
    minimum."""
    heights, rim = field.axes()[2].astype(np.float32), np.float32(0.045)
    layers = int(np.searchsorted(heights, floor.max() + _REACH))
    values, above = field.values[..., :layers], heights[:layers] - floor[..., None]
    overlap = np.maximum(rim - abs(values - above), 0)
    values[...] = np.minimum(values, above) - overlap * overlap / (4 * rim)


def colours_of(grids: Grids, length: float, field: DenseGrid) -> Floats:
    """The colour (X, Y, Z, 3) of the nearest vapour, on the nodes of a coarse `field`: a normalised
    convolution at three scales, of which the smallest that finds any vapour counts most."""
    places = field.centres(np.arange(field.values.size)) * length
    masses = nearest(SparseGrid.of(grids["density"]), places)
    weighted = np.r_[nearest(grids["color"], places) * masses, [masses]]
    spread = field.holding(weighted.T.reshape(*field.shape, 4))
    sums = np.sum([gaussian(spread, 0.0144 * 3**k).values * 0.02**k for k in range(3)], 0) + 1e-12
    return sums[..., :3] / sums[..., 3:]
