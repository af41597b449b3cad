"""A voxel set's surface as a closed manifold mesh that keeps sharp edges.

This is Ju, Losasso, Schaefer and Warren's "Dual Contouring of Hermite Data", on a set that is
well composed in Latecki's sense: no two voxels, full or empty, meet at only an edge or a corner.
Voxels are named by their flat index, and the array's outer layers are empty.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jobs.progress import SILENT, Progress
from ..shapes import Shape

_CORNERS = np.array(list(product((0, 1), repeat=3)))
_INSET = 0.02  # Vertices keep this far inside their cells, so that no two coincide.
_PULL = 0.01  # toward the mean of a cell's cuts, where their planes leave the vertex free


@dataclass(frozen=True, eq=False)
class Cuts:
    """Where a surface cuts the lattice's edges along one axis: each edge's `low` voxel (E,) in
    rising order, the `share` (E,) of the way up it, and the unit `normal` (E, 3), or zero."""

    low: Ints
    share: Floats
    normal: Floats


def strides_of(shape: tuple[int, ...]) -> Ints:
    """(3,): the step of the flat index along each axis."""
    return np.array([shape[1] * shape[2], shape[2], 1])


def changes(mask: Bools, axis: int) -> Ints:
    """The flat indices of the voxels that differ from the next one along `axis`."""
    flat, stride = mask.reshape(-1), strides_of(mask.shape)[axis]
    return np.flatnonzero(flat[:-stride] != flat[stride:])


def _mends() -> Ints:
    """For each filling of a cell's corners, as eight bits: a corner to fill, or -1 for none."""
    table = np.full(256, -1, np.int8)
    for code in range(256):
        full = {corner for corner in range(8) if code >> corner & 1}
        empty = set(range(8)) - full
        for side in (full, empty):
            if len(side) == 2 and sum(side) == 7:
                table[code] = min(empty)
        for corner, (a, b) in product(full, ((1, 2), (1, 4), (2, 4))):
            if corner ^ a ^ b in full and {corner ^ a, corner ^ b} <= empty:
                table[code] = corner ^ a
    return table


def compose(mask: Bools) -> None:
    """Fill voxels until the set is well composed."""
    flat, strides, mends = mask.reshape(-1), strides_of(mask.shape), _mends()
    corners, codes = _CORNERS @ strides, flat.view(np.uint8)
    for stride, shift in zip(strides[::-1], (1, 2, 4), strict=True):
        codes = codes[:-stride] | codes[stride:] * np.uint8(1 << shift)
    cells = np.flatnonzero(codes + np.uint8(1) > 1)
    codes = codes[cells]
    while (faulty := mends[codes] >= 0).any():
        added = cells[faulty] + corners[mends[codes[faulty]]]
        flat[added] = True
        cells = np.unique(added[:, None] - corners)
        codes = np.packbits(flat[cells[:, None] + corners], axis=1, bitorder="little")[:, 0]


def dual_contour(mask: Bools, cuts: list[Cuts], progress: Progress = SILENT) -> Shape:
    """The outward triangles of a well-composed set, in voxel units. `cuts` holds, for each axis,
    all of the edges that `changes` gives."""
    places: list[Ints] = [
        np.array(np.unravel_index(each.low, mask.shape), np.int32) for each in cuts
    ]
    kept = _needed_layers(mask.shape, cuts, places)
    ticks = [np.flatnonzero(layers) for layers in kept]
    shape = tuple(map(len, ticks))
    strides, ranks = strides_of(shape), [np.cumsum(layers) - 1 for layers in kept]
    around, points, normals = [], [], []
    for axis, (each, place) in enumerate(zip(cuts, places, strict=True)):
        progress(axis / 3)
        chosen = np.flatnonzero(kept[0][place[0]] & kept[1][place[1]] & kept[2][place[2]])
        low = sum(ranks[k][place[k, chosen]] * strides[k] for k in range(3))
        u, v = strides[(axis + 1) % 3], strides[(axis + 2) % 3]
        upward = mask.reshape(-1)[each.low[chosen], None]
        around.append(
            np.reshape(low, (-1, 1)) - np.where(upward, [u + v, v, 0, u], [u + v, u, 0, v])
        )
        points.append(place[:, chosen].T + np.eye(3)[axis] * each.share[chosen, None])
        normals.append(each.normal[chosen])
    quads, point, normal = np.concatenate(around), np.concatenate(points), np.concatenate(normals)
    used = np.zeros(np.prod(shape), bool)
    used[quads] = True
    cells = np.flatnonzero(used)
    numbers = np.empty(len(used), np.int32)
    numbers[cells] = np.arange(len(cells))
    quads = numbers[quads]
    progress(1)
    vertices = _vertices(quads, point, normal, len(cells))
    for axis, index in enumerate(np.unravel_index(cells, shape)):
        limits = ticks[axis][index] + _INSET, ticks[axis][index + 1] - _INSET
        vertices[:, axis] = vertices[:, axis].clip(*limits)
    return Shape(vertices, _split(quads, vertices, point, normal))


def _needed_layers(shape: tuple[int, ...], cuts: list[Cuts], places: list[Ints]) -> list[Bools]:
    """Along each axis, the layers in which the surface does not run straight on."""
    kept = []
    for axis, count in enumerate(shape):
        needed = np.zeros(count, bool)
        needed[[0, -1]] = needed[places[axis][axis]] = needed[places[axis][axis] + 1] = True
        for each, place in zip(cuts, places, strict=True):
            bent = (abs(each.normal[:, axis]) > 1e-4) | ~each.normal.any(axis=1)
            needed[place[axis, bent]] = True
        kept.append(needed)
    return kept


def _vertices(quads: Ints, point: Floats, normal: Floats, count: int) -> Floats:
    """For each cell, the x that minimises the sum of (n . (x - p))^2 + pull |x - mean p|^2."""

    def total(cells: Ints, columns: Floats, length: int) -> Floats:
        return np.column_stack([np.bincount(cells, column, length) for column in columns.T])

    mean = sum(total(cells, point, count) for cells in quads.T)
    mean = mean / np.bincount(quads.ravel(), minlength=count)[:, None]
    gaps = np.column_stack([np.einsum("nd,nd->n", normal, point - mean[c]) for c in quads.T])
    curved = np.zeros(count, bool)
    curved[quads[abs(gaps) > 0.01]] = True
    edge, corner = np.nonzero(curved[quads])
    cells, n, length = (np.cumsum(curved) - 1)[quads[edge, corner]], normal[edge], int(curved.sum())
    if length:
        gram = np.stack([total(cells, n * n[:, [k]], length) for k in range(3)], axis=1)
        pulls = total(cells, n * gaps[edge, corner, None], length)
        mean[curved] += np.linalg.solve(gram + _PULL * np.eye(3), pulls[..., None])[..., 0]
    return mean


def _split(quads: Ints, vertices: Floats, point: Floats, normal: Floats) -> Ints:
    """Each quad as two triangles, along the diagonal that passes nearer to its cut's plane."""
    heights = [np.einsum("nd,nd->n", normal, vertices[corner] - point) for corner in quads.T]
    other = abs(heights[1] + heights[3]) < abs(heights[0] + heights[2]) - 1e-3
    quads = np.where(other[:, None], np.roll(quads, 1, axis=1), quads)
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
