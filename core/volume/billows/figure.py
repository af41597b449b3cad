"""The body that billows grow on: a coarse depth field of a mesh or of a density."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats
from ...grid.sparse import Grid
from ...grid.voxels.crossings import cross, expand
from ...grid.voxels.inside import inside
from ...jobs.progress import SILENT, Progress
from ...shapes import Shape
from .band import unite_dense
from .dense import Dense, distance_to
from .style import ramp

STEP = 1 / 100  # Of the body's nodes, in figure lengths.
_KNOWN = 2.0  # Nodes from the surface within which distances are measured directly.
_SKIN = 0.7  # Nodes by which the figure is thickened, so that sheets and wires have a body.
_REACH = 0.17
_MOST_POINTS = 400_000  # More are thinned out, which moves the surface slightly as they move.


@dataclass(frozen=True, eq=False)
class Body:
    """The figure's depth, `fine` and `coarse`. `bulk` runs from 0 near its thin parts to 1 near
    its thick ones, and `likeness` is how closely this figure is to be kept."""

    fine: Dense
    coarse: Dense
    bulk: Dense
    likeness: float


def room(box: Floats, step: float) -> Dense:
    """A field that covers a `box` (2, 3), and is all outside."""
    first = 2 * np.floor(box[0] / (2 * step)).astype(np.intp)
    shape = 2 * np.ceil(box[1] / (2 * step)).astype(np.intp) + 1 - first
    return Dense(step, first, np.full(shape, -_KNOWN * step, np.float32))


def mesh_surface(shape: Shape, solid: bool, length: float, field: Dense) -> tuple[Floats, Bools]:
    """Points (3, N) on a mesh, no further apart than the field's nodes, and the nodes inside it."""
    grid = field.values.shape
    points = np.array(shape.vertices.T / (length * field.step) - field.first[:, None], order="C")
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
    return (np.concatenate(found, axis=1) + field.first[:, None]) * field.step, within


def density_surface(grid: Grid, level: float, length: float, field: Dense) -> tuple[Floats, Bools]:
    """`mesh_surface` for where a density passes the share `level` of its greatest value."""
    values = np.pad(grid.to_array(), 1)
    values -= max(level * values.max(), 1e-12)
    source, above = Dense(grid.voxel / length, np.array(grid.lattice.first) - 1, values), values > 0
    found, flat = [], values.reshape(-1)
    for axis, stride in enumerate(above.strides):
        low = np.flatnonzero(above.reshape(-1)[stride:] != above.reshape(-1)[:-stride])
        places = np.array(np.unravel_index(low, values.shape), float)
        places[axis] += flat[low] / (flat[low] - flat[low + stride])
        found.append((places + source.first[:, None]) * source.step)
    return np.concatenate(found, axis=1), source.on(field.axes()) > 0


def body_steps(
    points: Floats,
    within: Bools,
    solid: bool,
    near: Dense,
    box: Floats,
    likeness: float,
    progress: Progress = SILENT,
) -> Body:
    """The body, in a `box` (2, 3), of a figure with these surface `points` and nodes `within`.
    `near` is the figure's own room, which holds those nodes."""
    step = near.step
    if points.shape[1] > _MOST_POINTS:
        cells = np.floor(points / (0.3 * step)).astype(np.int64)
        points = points[:, np.unique((cells[0] << 42) + (cells[1] << 21) + cells[2], True)[1]]
    unite_dense(
        near, points, np.zeros(points.shape[1]), 0.999 * _KNOWN * step, progress=progress.held
    )
    unknown = near.values <= np.float32(-_KNOWN * step)
    if solid:
        within = within | _enclosed(near.values > -_SKIN * step)
    depth = np.where(within, -near.values, near.values) + np.float32(_SKIN * step)
    whole = room(box, step)
    coarse = whole.halved()
    marks = near.holding(np.where(unknown, np.copysign(np.float32(np.inf), depth), depth)).halved()
    coarse.values[...] = -np.inf
    coarse.values[coarse.part(marks)] = marks.values
    under = distance_to(marks.values.clip(0), 2 * step, _REACH)
    coarse = coarse.holding(-distance_to((-coarse.values).clip(0), 2 * step, _REACH))
    coarse.values[coarse.part(marks)] += under
    progress()
    far = marks.holding(coarse.values[coarse.part(marks)]).doubled().values
    # Faces inside the figure, where its parts overlap, are no surface.
    np.maximum(depth, far - np.float32(2 * step), out=depth, where=within)
    detail = (depth - far) * np.clip(2 - abs(far) * np.float32(1 / (1.3 * step)), 0, 1)
    # It fades out before the nodes whose distance is unknown, or it would jump as they come near.
    detail *= np.clip((near.values * np.float32(1 / step) + np.float32(_KNOWN)) * 2, 0, 1)
    coarse, bulk, likeness = _shaped(coarse, likeness)
    fine = coarse.doubled()
    fine.values[fine.part(near)] += np.float32(1 - (1 - likeness) ** 2) * detail
    return Body(fine, coarse, bulk, likeness)


def _enclosed(walls: Bools) -> Bools:
    """The nodes, walls aside, with a wall on all six sides: the hold of a hull made of planks."""
    found = ~walls
    for axis, count in enumerate(walls.shape):
        index = np.arange(count, dtype=np.int16).reshape(-1, *[1] * (2 - axis))
        first = walls.argmax(axis, keepdims=True).astype(np.int16)
        last = (count - 1 - np.flip(walls, axis).argmax(axis, keepdims=True)).astype(np.int16)
        found &= (index > first) & (index < last * walls.any(axis, keepdims=True))
    return found


def _shaped(depth: Dense, likeness: float) -> tuple[Dense, Dense, float]:
    """The figure as far as it is to be recognised, its bulk, and the likeness that counts.

    Its mass is a level set of its blurred depth that holds as much as the figure does. Thick parts
    are drawn in, by some of what their billows will add, and thin ones are not.
    """
    filling = depth.holding(ramp(depth.values, -depth.step, depth.step)).blurred(0.045)
    bulk = depth.holding(ramp(filling.greatest(0.08), 0.25, 0.95)).blurred(0.02)
    count = float(ramp(depth.values, -0.035, 0.005).sum())
    # A block or a ball has no features to keep, and loses its form sooner than a cow.
    blockiness = float(ramp(count * depth.step**3, 0.22, 0.85))
    likeness **= 1 + 14 * blockiness**2
    loss = 1 - likeness
    np.maximum(bulk.values, blockiness**2, out=bulk.values)  # Nor are its corners thin parts.
    change = 0.002 + 0.008 * loss**0.5 - 0.022 * bulk.values
    if loss:
        mass = depth.blurred(0.05 + (0.1 + 0.1 * blockiness) * loss).values
        rank = min(int(count), mass.size - 1) + 1
        mass -= np.partition(mass.reshape(-1), -rank)[-rank]
        slopes = np.sqrt(sum(map(np.square, np.gradient(mass, depth.step))))
        mass = np.clip(mass / slopes.clip(0.05), -_REACH, _REACH)
        # Thin parts wither later than corners wear off.
        change += (mass - depth.values) * loss ** (3 - 2.2 * bulk.values)
    most = depth.greatest(0.04).clip(0) * (0.2 + 0.2 * loss) + 0.3 * loss**3.5
    return depth.holding(depth.values + np.maximum(change, -most)), bulk, likeness


def cut_below(field: Dense, floor: Floats) -> None:
    """Take away all under a `floor` (X, Y), leaving a rounded rim."""
    heights, rim = field.axes()[2].astype(np.float32), np.float32(0.03)
    layers = int(np.searchsorted(heights, floor.max() + _REACH))
    values, above = field.values[..., :layers], heights[:layers] - floor[..., None]
    overlap = np.maximum(rim - abs(values - above), 0)
    values[...] = np.minimum(values, above) - overlap * overlap / (4 * rim)


def colours_of(grids: dict[str, Grid], length: float, field: Dense) -> Floats:
    """The colour (X, Y, Z, 3) of the nearest vapour, on the nodes of a coarse `field`."""
    density, colour = grids["density"], grids["color"]
    lattice = colour.lattice
    first, step = np.array(lattice.first), colour.voxel / length
    axes = [step * (start + np.arange(n)) for start, n in zip(first, lattice.shape, strict=True)]
    mass = Dense(density.voxel / length, np.array(density.lattice.first), density.to_array())
    weights = mass.values if density.lattice == lattice else mass.on(axes)
    sums = []
    for channel in (*np.moveaxis(colour.to_array(), 3, 0), 1):
        spread = field.holding(
            Dense(step, first - 1, np.pad(weights * channel, 1)).on(field.axes())
        )
        sums.append(sum(spread.blurred(0.015 * 3**k).values * 0.02**k for k in range(3)) + 1e-12)
    return np.stack([channel / sums[3] for channel in sums[:3]], axis=-1)
