"""The body that billows grow on: a coarse depth field of a mesh or of a density."""

import numpy as np

from ..arrays import Bools, Floats
from ..grids import Grid
from ..shapes import Shape
from ..steps import Steps
from ..voxels.crossings import cross, expand
from ..voxels.inside import inside
from .band import unite_dense
from .dense import Dense, distance_to
from .style import ramp

STEP = 1 / 100  # Of the body's nodes, in figure lengths.
_KNOWN = 2.0  # Nodes from the surface within which distances are measured directly.
_SKIN = 0.7  # Nodes by which the figure is thickened, so that sheets and wires have a body.
_REACH = 0.17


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
    found = [points]
    for axis, crossed in enumerate(crossings):
        rows = list(np.divmod(crossed.line, grid[1 if axis == 2 else 2]))
        found.append(np.array([*rows[:axis], crossed.depth, *rows[axis:]]))
    # Wires and thin spars slip between the lines. A fine mesh has vertices enough.
    faces = shape.triangles[: len(shape.triangles) * (len(shape.triangles) < 300_000)]
    start, end = np.concatenate([shape.edges, faces[:, :2], faces[:, 1:], faces[:, ::2]]).T
    spans = points[:, end] - points[:, start]
    counts = np.minimum(np.sqrt((spans**2).sum(axis=0)), 2 * max(grid)).astype(np.intp)
    edge, place = expand(counts)
    found.append(points[:, start[edge]] + spans[:, edge] * ((place + 1) / (counts[edge] + 1)))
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


def depth_steps(points: Floats, within: Bools, field: Dense) -> Steps[Dense]:
    """The depth of a figure with these surface `points` and nodes `within`, on `field`'s nodes."""
    step = field.step
    cells = np.floor(points / (0.6 * step)).astype(np.int64)
    points = points[:, np.unique((cells[0] << 42) + (cells[1] << 21) + cells[2], True)[1]]
    yield from unite_dense(field, points, np.zeros(points.shape[1]), 0.999 * _KNOWN * step)
    unknown = field.values <= np.float32(-_KNOWN * step)
    near = np.where(within, -field.values, field.values)
    near += np.float32(_SKIN * step)
    coarse, lost = field.holding(near).halved(), unknown[::2, ::2, ::2]
    gaps = (
        np.where(lost & (sign * coarse.values > 0), np.inf, (sign * coarse.values).clip(0))
        for sign in (1, -1)
    )
    under, over = (distance_to(gap.astype(np.float32), 2 * step, _REACH) for gap in gaps)
    yield 0.8
    far = coarse.holding(under - over).on(field.axes())
    # Faces inside the figure, where its parts overlap, are no surface.
    np.maximum(near, far - np.float32(2 * step), out=near, where=within)
    np.minimum(near, far + np.float32(step), out=near, where=unknown & ~within)
    return field.holding(near)


def body_of(depth: Dense, likeness: float) -> Dense:
    """The figure as far as it is to be recognised.

    Its mass is a level set of its blurred depth that holds as much as the figure does. Thick parts
    are drawn in, by as much as their billows will add, and thin ones are not.
    """
    coarse = depth.halved()
    soft = coarse.blurred(0.04).values
    inset = np.clip(soft + 0.018, 0, 0.018)
    share = np.float32((1 - likeness) ** 1.6)
    if share:
        mass = coarse.blurred(0.085).values.reshape(-1)
        count = min(int(ramp(coarse.values, -0.035, 0.005).sum()), mass.size - 1)
        level = np.partition(mass, -count - 1)[-count - 1]
        inset -= share * (mass.reshape(soft.shape) - level)
    return depth.holding((1 - share) * depth.values - coarse.holding(inset).on(depth.axes()))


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
