"""Any triangles, wires and points as one watertight mesh with a least wall thickness."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Bools, Floats, Ints, expand
from ..errors import InputError, notify
from ..grid.voxels.crossings import Crossings, cross
from ..grid.voxels.inside import inside
from ..jobs.progress import SILENT, Progress
from ..shapes import Shape
from . import walls
from .contour import Cuts, changes, compose, dual_contour, strides_of

MAX_VOXELS = 80_000_000
_SIDE = 200  # voxels along the figure, where the wall asks for fewer
_RADII = 1.5, 3.0  # the fewest and the most voxels in half a wall
_BATCH = 400_000  # crossings or samples in one step
_SKEW = np.array([0.3183, 0.4142, 0.2718])  # keeps round coordinates off the voxels' centres


@dataclass(frozen=True, eq=False)
class Solid:
    """A closed manifold `shape` in millimetres, centred over the origin and standing on z = 0.

    It has so many separate `pieces`. `crumbs` were dropped, and sealed `cavities` filled.
    """

    shape: Shape
    pieces: int
    crumbs: int
    cavities: int

    @property
    def volume(self) -> float:
        """In cubic millimetres."""
        a, b, c = self.shape.vertices[self.shape.triangles.T]
        return float(np.einsum("nd,nd->", a, np.cross(b, c)) / 6)


def grain(extent: Floats, size: float, wall: float) -> tuple[float, float]:
    """The voxel size and the wall, in millimetres, for a figure in the proportions `extent` (3,).
    The wall is thicker than asked where it would need too many voxels."""
    if not 0 < 4 * wall <= size:
        raise InputError(
            f"A wall of {wall:g} mm does not suit a size of {size:g} mm. "
            "Use a wall above 0 and at most a quarter of the size."
        )
    voxel = float(np.clip(size / _SIDE, wall / 2 / _RADII[1], wall / 2 / _RADII[0]))
    voxel = max(voxel, size / 4000)
    while np.prod(size * extent / extent.max() / voxel + 14) > MAX_VOXELS:
        voxel *= 1.02
    return voxel, max(wall, 2 * _RADII[0] * voxel)


def solidify(
    shape: Shape, size: float, wall: float, crumb: float = 0.1, progress: Progress = SILENT
) -> Solid:
    """The solid whose longest side is `size`. Parts thinner than `wall` grow to it, and parts that
    touch are joined as thickly. Loose pieces below the share `crumb` of the largest are dropped."""
    extent = np.ptp(shape.vertices, axis=0).astype(float) if len(shape.vertices) else np.zeros(3)
    if not 0 < extent.max() < np.inf:
        raise InputError("The figure has no extent. Give it some length in one direction.")
    voxel, thickness = grain(extent, size, wall)
    if thickness > 1.001 * wall:
        notify(
            f"At {size:g} mm a wall of {wall:g} mm is too fine to compute, so the wall is "
            f"{thickness:.2g} mm. Make the solid smaller for finer detail."
        )
    radius = thickness / 2 / voxel
    ball = walls.ball_radius(radius)
    length = size / voxel
    fitting, refitting, thickening, meshing = progress.split(4)
    mask, cuts, centres, excess = _fit(shape, length, radius, fitting)
    if excess > 1e-3 * length:  # Thickening made it longer, and scaling it back would thin it.
        del mask, cuts
        length -= min(excess + 0.5, 2 * ball)
        mask, cuts, centres, _ = _fit(shape, length, radius, refitting)
    grid = mask.shape
    squares = walls.squared_distances(centres, ball, grid, thickening)
    mask |= (squares < ball**2).reshape(grid)
    compose(mask)
    _plug(mask, np.flatnonzero(squares < np.float32((ball + 0.99) ** 2)))
    compose(mask)
    meshing()
    labels, count = ndimage.label(mask)
    sizes = np.bincount(labels[mask])
    kept = sizes >= max(crumb * sizes.max(), 1)
    mask = mask if kept[1:].all() else kept[labels]
    meshing()
    cavities = ndimage.label(~mask, output=labels) - 1
    mask = labels != 1
    pieces = ndimage.label(mask, output=labels) if cavities and kept.sum() > 1 else kept.sum()
    del labels
    cuts = [_final_cuts(mask, axis, cuts[axis], squares, ball) for axis in range(3)]
    surface = dual_contour(mask, cuts, meshing)
    low, high = surface.vertices.min(axis=0), surface.vertices.max(axis=0)
    foot = np.append((low + high)[:2] / 2, low[2])
    vertices = (surface.vertices - foot) * (size / (high - low).max())
    return Solid(Shape(vertices, surface.triangles), int(pieces), count - int(kept.sum()), cavities)


def _fit(
    shape: Shape, length: float, radius: float, progress: Progress
) -> tuple[Bools, list[Cuts], Floats, float]:
    """Voxelise the shape at `length` voxels. Gives its mask, its Hermite data for each axis, the
    centres (N, 3) of the balls that thicken it, and the voxels that those add to its length."""
    ball, points = walls.ball_radius(radius), shape.vertices - shape.vertices.min(axis=0)
    margin = np.ceil(ball) + 4
    points = points.astype(float) * (length / points.max()) + margin + _SKEW
    low, high = points.min(axis=0), points.max(axis=0)
    grid = tuple(np.ceil(high + margin + 1).astype(int).tolist())
    scanning, searching = progress.split(2)
    mask, cuts, samples = _scan(points, shape, grid, scanning)
    centres = walls.ball_centres(mask, cuts, samples, radius, searching)
    extent = np.ptp(np.vstack([low, high, centres - ball, centres + ball]), axis=0)
    return mask, cuts, centres, float(extent.max() - length)


def _plug(mask: Bools, voxels: Ints) -> None:
    """Fill those of the `voxels` that are pinholes, which balls leave between them."""
    flat, strides = mask.reshape(-1), strides_of(mask.shape)
    voxels = voxels[~flat[voxels]]
    closed = flat[voxels[:, None] + strides] & flat[voxels[:, None] - strides]
    flat[voxels[closed.sum(axis=1) > 1]] = True


def _batches(costs: Floats) -> list[np.ndarray]:
    """The indices of items, in runs that cost about one batch each."""
    totals = np.cumsum(costs)
    limits = np.searchsorted(totals, np.arange(_BATCH, costs.sum(), _BATCH))
    return np.split(np.arange(len(costs)), np.unique(limits))


def _scan(
    points: Floats, shape: Shape, grid: tuple[int, ...], progress: Progress
) -> tuple[Bools, list[Cuts], list[Floats]]:
    """The voxels inside, the cuts of their surface, and samples of every face, edge and point."""
    triangles, rows = shape.triangles, np.ascontiguousarray(points.T)
    a, b, c = points.astype(np.float32)[triangles.T]
    normals = np.cross(b - a, c - a)
    areas = np.linalg.norm(normals, axis=1)
    normals /= np.maximum(areas, 1e-20)[:, None]
    parts: list[list[tuple[np.ndarray, ...]]] = [[], [], []]
    samples: list[Floats] = [points.astype(np.float32)]
    for batch in progress.each(_batches(areas / 2 + 3)):
        used, corners = np.unique(triangles[batch], return_inverse=True)
        for axis, found in enumerate(cross(rows[:, used], corners.reshape(-1, 3), grid)):
            ids = batch[found.triangle].astype(np.int32)
            parts[axis].append((found.line, found.depth, found.sign, ids, found.facing))
            across = np.divmod(found.line, grid[1 if axis == 2 else 2])
            samples.append(np.insert(np.array(across, np.float32), axis, found.depth, axis=0).T)
    crossings = [Crossings(*map(np.concatenate, zip(*each, strict=True))) for each in parts]
    del parts
    mask = inside(crossings, rows, triangles, grid) if len(triangles) else np.zeros(grid, bool)
    mask = np.ascontiguousarray(mask)
    cuts = [_outermost(mask, axis, found, normals) for axis, found in enumerate(crossings)]
    for more in _edge_samples(samples[0], shape):
        samples.append(more)
        progress(1)
    return mask, cuts, samples


def _edge_samples(points: Floats, shape: Shape) -> Iterator[Floats]:
    """Points less than a voxel apart along all edges, which the crossings may miss."""
    sides = shape.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    keys = np.sort(np.concatenate([sides, shape.edges]), axis=1).astype(np.int64)
    start, end = np.divmod(np.unique(keys[:, 0] * len(points) + keys[:, 1]), len(points))
    origins, spans = points[start], points[end] - points[start]
    counts = (np.linalg.norm(spans, axis=1) / 0.8).astype(np.intp)
    for batch in _batches(counts):
        owner, place = expand(counts[batch])
        shares = ((place + 1) / (counts[batch][owner] + 1)).astype(np.float32)
        yield origins[batch][owner] + spans[batch][owner] * shares[:, None]


def _outermost(mask: Bools, axis: int, found: Crossings, normals: Floats) -> Cuts:
    """On each edge from a full voxel to an empty one, the crossing nearest to the empty one."""
    flat, stride = mask.reshape(-1), strides_of(mask.shape)[axis]
    layer, (outer, inner) = found.depth.astype(np.intp), np.divmod(found.line, stride)
    low = (outer * mask.shape[axis] + layer) * stride + inner
    chosen = np.flatnonzero(flat[low] != flat[low + stride])
    low, share = low[chosen], (found.depth - layer)[chosen]
    order = np.argsort(low + 0.9 * np.where(flat[low], 1 - share, share))
    order = order[np.diff(low[order], prepend=-1) > 0]
    return Cuts(low[order], share[order], normals[found.triangle[chosen[order]]])


def _final_cuts(mask: Bools, axis: int, own: Cuts, squares: Floats, ball: float) -> Cuts:
    """The cuts of the finished set: the figure's `own` or the balls', whichever lie farther out."""
    low, stride = changes(mask, axis), strides_of(mask.shape)[axis]
    upward = mask.reshape(-1)[low]
    inner, outer = (np.sqrt(squares[low + stride * side]) for side in (~upward, upward))
    reach = np.where(inner < ball, (ball - inner) / np.maximum(outer - inner, 1e-6), -1.0)
    normal = np.zeros((len(low), 3), np.float32)
    if len(own.low):
        found = np.searchsorted(own.low[:-1], low)
        theirs = np.where(upward, own.share[found], 1 - own.share[found])
        wins = (own.low[found] == low) & (theirs >= reach)
        reach[wins], normal[wins] = theirs[wins], own.normal[found[wins]]
    reach = reach.clip(0, 1)  # A voxel that only mends the set adds as little as it can.
    return Cuts(low, np.where(upward, reach, 1 - reach), normal)
