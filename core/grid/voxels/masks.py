"""Meshes to voxel masks.

Surfaces are dithered: each voxel tests a point up to half a voxel from its centre, by a fixed,
evenly spread pattern. A flat face that moves by a tenth of a voxel then flips a tenth of its
voxels, not all or none, and a slanted one has no stairs once it is blurred.
"""

from dataclasses import replace

import numpy as np

from ...arrays import CHUNK, Bools, Floats, Ints, chunks, expand
from ...jobs.progress import SILENT, Progress
from ...shapes import Shape
from ..lattice import Lattice
from .crossings import Crossings, cross
from .inside import inside

_SPREAD = np.array([0.7548776662466927, 0.5698402909980532, 0.3819660112501051])
_PHASES = 7
_Edit = tuple[Ints, Bools]  # Flat voxels and their new values.


def voxelise(
    shape: Shape, lattice: Lattice, solid: bool = True, progress: Progress = SILENT
) -> Bools:
    """The mask of a shape: its surface and, if `solid`, its inside. Thin parts always survive.

    On a 2D lattice, the shape is seen along z: its silhouette, or that silhouette's outline.
    """
    flat = len(lattice.shape) == 2
    grid = (*lattice.shape, 1) if flat else lattice.shape
    points = np.zeros((3, len(shape.vertices)))
    points[: len(lattice.shape)] = lattice.to_index(shape.vertices[:, : len(lattice.shape)]).T
    first = np.array((*lattice.first, 0)[:3])
    scanning, voting, progress = progress.split([1, 1, 0])
    crossings = cross(points, shape.triangles, grid, progress=scanning)
    mask = np.zeros(grid, bool)
    if flat:
        mask.reshape(-1)[crossings[2].line] = True
        if not solid:
            mask[1:-1, 1:-1] &= ~(
                mask[2:, 1:-1] & mask[:-2, 1:-1] & mask[1:-1, 2:] & mask[1:-1, :-2]
            )
    else:
        centres = mask
        if solid:
            centres = inside(crossings, points, shape.triangles, grid, voting)
        mask = centres.copy()
        edits: list[_Edit] = []
        if centres.any():
            for axis, found in enumerate(crossings):
                edits += _surfaces(found, axis, centres, first)
        else:
            edits = _sheets(points, shape.triangles, crossings, centres, first, progress)
        for value in (False, True):
            for voxels, values in edits:
                mask.reshape(-1)[voxels[values == value]] = value
    _add_thin_parts(mask, points, shape, first, flat and not solid, progress)
    return mask.reshape(lattice.shape)


def _dither(*indices: Floats | Ints) -> Floats:
    """A number from 0 to 1 for each place, the same to the last bit on every processor."""
    terms = (index * step for index, step in zip(indices, _SPREAD, strict=False))
    total = sum(terms, np.array(0.31))
    return total - np.floor(total)


def _surfaces(found: Crossings, axis: int, centres: Bools, first: Ints) -> list[_Edit]:
    """`_surface` in batches that stay in the processor's cache."""
    batches = map(found.where, chunks(len(found.line), 2 * CHUNK))
    return [_surface(some, axis, centres, first) for some in batches]


def _surface(found: Crossings, axis: int, centres: Bools, first: Ints) -> _Edit:
    """The voxels that the surfaces facing one axis set or clear, and their new values."""
    grid = centres.shape
    stride = int(np.prod(grid[axis + 1 :]))
    keep = np.flatnonzero(found.facing & (found.depth >= 0) & (found.depth < grid[axis] - 1))
    line, depth = found.line[keep], found.depth[keep]
    u, v = np.divmod(line, grid[1 if axis == 2 else 2])
    dither = _dither(*(np.array([u, v]) + np.delete(first, axis)[:, None]))
    layer = depth.astype(np.intp)
    late = depth - layer > dither
    low = (line // stride * grid[axis] + layer) * stride + line % stride
    before, after = centres.reshape(-1)[low], centres.reshape(-1)[low + stride]
    # A surface with air on both sides is a sheet, one voxel thick. A solid's surface moves a
    # voxel only if the dither carries it past that voxel's centre.
    sheet = ~before & ~after
    offset = depth - layer + dither - 0.5
    moved = (before != after) & ((offset < 0) | (offset >= 1))
    voxels = low + stride * np.where(sheet, late, offset >= 1)
    values = sheet | np.where(offset >= 1, before, after)
    return voxels[sheet | moved], values[sheet | moved]


def _sheets(
    points: Floats,
    triangles: Ints,
    crossings: list[Crossings],
    empty: Bools,
    first: Ints,
    progress: Progress,
) -> list[_Edit]:
    """`_surface` for a shape with no inside. A face square to an axis would gain a whole row of
    voxels at once as it slides, so its lines are dithered sideways too, in interleaved classes."""
    edits: list[_Edit] = []
    for axis, found in enumerate(crossings):
        a, b, c = points[axis].take(triangles.T)
        square = np.maximum(abs(a - b), abs(a - c)) < 1e-2
        slanted = replace(found, facing=found.facing & ~square[found.triangle])
        edits += _surfaces(slanted, axis, empty, first)
        used, faces = np.unique(triangles[square], return_inverse=True)
        (u, v), faces = np.delete(np.arange(3), axis), faces.reshape(-1, 3)
        for phase in range(_PHASES if len(faces) else 0):
            moved = points[:, used]
            moved[[u, v]] -= (np.array([[phase], [3 * phase % _PHASES]]) + 0.5) / _PHASES - 0.5
            (lines,) = cross(moved, faces, empty.shape, [axis], progress)
            row, column = np.divmod(lines.line, empty.shape[v])
            mine = (2 * (row + first[u]) + 3 * (column + first[v])) % _PHASES == phase
            edits.append(_surface(lines.where(mine), axis, empty, first))
    return edits


def _add_thin_parts(
    mask: Bools, points: Floats, shape: Shape, first: Ints, outline: bool, progress: Progress
) -> None:
    """Add the vertices and edges that have no voxel nearby: wires, spikes and specks."""
    near = np.pad(mask, 1)
    flat = near.reshape(-1)
    for stride in near.strides:
        before = flat.copy()
        flat[stride:] |= before[:-stride]
        flat[:-stride] |= before[stride:]

    def cells(spots: Floats) -> list[Ints]:
        return [
            np.clip(row + 1.5, 0, n - 1).astype(np.int32)
            for row, n in zip(spots, near.shape, strict=True)
        ]

    def lone(cell: list[Ints]) -> Bools:
        return ~flat.take(cell[0] * near.strides[0] + cell[1] * near.strides[1] + cell[2])

    def add(spots: Floats) -> None:
        dither = _dither(*(np.floor(spots) + first[:, None])) * np.array([[1], [2], [3]]) % 1
        index = np.floor(spots + dither).astype(np.intp)
        mask[tuple(index[:, ((index >= 0) & (mask.shape > index.T).T).all(axis=0)])] = True

    def add_along(start: Ints, end: Ints) -> None:
        origin = points.take(start, axis=1)
        step = points.take(end, axis=1) - origin
        counts = np.minimum(abs(step).max(axis=0), 4 * max(mask.shape)).astype(np.intp)
        owner, place = expand(counts)
        spots = origin.take(owner, axis=1) + (step / (counts + 1)).take(owner, axis=1) * (place + 1)
        add(spots[:, lone(cells(spots))])

    cell = cells(points)
    apart = lone(cell)
    hollow = outline and mask.any()  # The inside of an outline is far from it, and stays empty.
    if hollow:
        apart &= np.isin(np.arange(len(apart)), shape.edges)
    add(points[:, apart])
    for some in chunks(len(shape.edges), CHUNK // 4):
        add_along(*shape.edges[some].T)
        progress()
    for some in () if hollow else chunks(len(shape.triangles), CHUNK // 2):
        # A short edge between two vertices that are both near the mask is near it all along.
        corners = np.array(shape.triangles[some].T, np.intp, order="C")
        doubtful = apart.take(corners).any(axis=0)
        for row in cell:
            doubtful |= np.ptp(row.take(corners), axis=0) > 4
        corners = corners[:, doubtful]
        for side in (corners[:2], corners[1:], corners[::2]) if corners.size else ():
            add_along(*side)
        progress()
