"""Which voxel centres lie inside a mesh that may be open, unwelded or inside out."""

from dataclasses import replace

import numpy as np

from ...arrays import CHUNK, Bools, Floats, Ints, as_items, chunks
from ...jobs.progress import SILENT, Progress
from .crossings import Crossings

_SLAB = 1 << 20  # Voxels that vote together, and stay in the processor's cache.


def inside(
    crossings: list[Crossings],
    points: Floats,
    triangles: Ints,
    shape: tuple[int, ...],
    progress: Progress = SILENT,
) -> Bools:
    """A centre is inside if the winding number is not zero seen from at least four of the six
    axis directions. On a closed mesh all six agree, and one is enough."""
    winding = _winding(crossings[0], 0, shape)
    closed = winding[-1] == 0
    if winding.min(axis=0)[closed].any() and winding.max(axis=0)[closed].any():
        turned = _turn_inverted_parts(crossings, points, triangles)
        if turned is not crossings:
            crossings, winding = turned, _winding(turned[0], 0, shape)
    if not any(np.bincount(c.line, c.sign).any() for c in crossings):
        return winding[:-1] != 0
    votes = np.zeros(shape, np.int8)
    for axis, found in enumerate(progress.each(crossings)):
        winding = _winding(_alternate_mixed_lines(found), axis, shape)
        layers, ballot = winding[:-1], np.moveaxis(votes, axis, 0)
        for rows in chunks(layers.shape[1], _SLAB // layers[:, 0].size + 1):
            some = layers[:, rows]
            ballot[:, rows] += (some != 0).view(np.int8) + (some != winding[-1, rows]).view(np.int8)
    return votes >= 4


def _winding(found: Crossings, axis: int, shape: tuple[int, ...]) -> Ints:
    """The running sum of signs, with `axis` first and one more layer that holds the totals."""
    others = tuple(n for other, n in enumerate(shape) if other != axis)
    winding = np.zeros((shape[axis] + 1, *others), np.int8)
    for some in map(found.where, chunks(len(found.line), 4 * CHUNK)):
        layer = np.clip(np.floor(some.depth) + 1, 0, shape[axis]).astype(np.intp)
        np.add.at(winding.reshape(-1), layer * winding[0].size + some.line, some.sign)
    for before, after in zip(winding, winding[1:], strict=False):
        after += before
    return winding


def _in_order(found: Crossings, lines: Bools) -> Ints:
    """The crossings on the chosen `lines`, by line and then by depth."""
    chosen = np.flatnonzero(lines[found.line])
    keys = found.line[chosen] + (found.depth[chosen].clip(-1, 1e5) + 1) * 1e-6
    return chosen[np.argsort(keys)]


def _alternate_mixed_lines(found: Crossings) -> Crossings:
    """Where a line's crossings pair up but their signs do not, faces are flipped: use parity."""
    mixed = (np.bincount(found.line) % 2 == 0) & (np.bincount(found.line, found.sign) != 0)
    order = _in_order(found, mixed)
    sign = found.sign.copy()
    sign[order[0::2]], sign[order[1::2]] = 1, -1
    return replace(found, sign=sign)


def _turn_inverted_parts(
    crossings: list[Crossings], points: Floats, triangles: Ints
) -> list[Crossings]:
    """Turn each inside-out part that reaches the open air, or it would cut a hole in the parts
    that it overlaps. An inside-out part wholly within another is a cavity, and stays."""
    found = crossings[0]
    order = _in_order(found, np.bincount(found.line, found.sign) == 0)
    sign, depth = found.sign[order], found.depth[order]
    negative = (np.diff(depth) > 1e-3) & (np.cumsum(sign)[:-1] < 0)
    part = connected_parts(points, triangles)
    owners, count = part[found.triangle[order]], points.shape[1]
    volume = np.bincount(owners, -sign * depth, count)
    closed = np.bincount(owners, sign, count) == 0
    exposed = np.bincount(owners[:-1][negative], minlength=count) > 0
    inverted = closed & exposed & (volume < 0)
    if not inverted.any():
        return crossings
    turn = np.where(inverted, -1, 1).astype(np.int8)[part]
    return [replace(c, sign=c.sign * turn[c.triangle]) for c in crossings]


def connected_parts(points: Floats, triangles: Ints) -> Ints:
    """The connected component (T,) of each triangle, once equal `points` (3, V) are welded."""
    from scipy.sparse import coo_array, csgraph  # Few meshes need it, and it is slow to import.

    places = as_items(np.ascontiguousarray(points.T, np.float32))
    welded = np.unique(places, return_inverse=True)[1][triangles]
    links = np.ones(2 * len(welded), bool), (welded[:, :2].ravel(), welded[:, 1:].ravel())
    graph = coo_array(links, shape=(len(places), len(places)))
    return csgraph.connected_components(graph, directed=False)[1][welded[:, 0]]
