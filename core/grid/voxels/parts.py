"""The connected parts of a mesh, which may be unwelded.

SciPy would find them in one call, which on a million triangles holds the window for too long.
"""

import numpy as np

from ...arrays import Floats, Ints, chunks
from ...jobs.progress import SILENT, Progress

_MIX = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)


def connected_parts(points: Floats, triangles: Ints, progress: Progress = SILENT) -> Ints:
    """For each of `triangles` (T, 3), a vertex of `points` (3, V) that stands for its part."""
    parents = _welded(points, progress)
    for some in chunks(len(triangles)):
        a, b, c = triangles[some].T.astype(np.intp)
        _unite(parents, np.concatenate([a, a]), np.concatenate([b, c]))
        progress()
    _shorten(parents, np.arange(len(parents)))
    progress()
    return parents[triangles[:, 0]]


def _welded(points: Floats, progress: Progress) -> Ints:
    """For each vertex, one that stands for all at its place. Each round puts those that are left
    in a hash table, and settles the ones that equal their slot's last."""
    hashes = np.zeros(points.shape[1], np.uint64)
    for row, mix in zip(points, _MIX, strict=True):
        hashes = ((hashes >> np.uint64(29)) ^ hashes ^ row.astype(np.float32).view(np.uint32)) * mix
        progress()
    same, left = np.arange(len(hashes)), np.arange(len(hashes))
    while len(left):
        bits = len(left).bit_length() + 1
        slots = (hashes[left] >> np.uint64(64 - bits)).astype(np.intp)
        table = np.empty(1 << bits, np.int32)
        table[slots] = left
        progress()
        same[left] = table[slots]
        left = left[hashes[same[left]] != hashes[left]]
        hashes[left] *= _MIX[0]
        progress()
    return same


def _unite(parents: Ints, first: Ints, second: Ints) -> None:
    """Join the trees of pairs of vertices, always the greater root under the lesser."""
    while len(first):
        first, second = _roots(parents, first), _roots(parents, second)
        apart = np.flatnonzero(first != second)
        first, second = first[apart], second[apart]
        greater = np.maximum(first, second)
        parents[greater] = np.minimum(first, second)
        _shorten(parents, greater)


def _roots(parents: Ints, vertices: Ints) -> Ints:
    while not np.array_equal(above := parents[vertices], vertices):
        vertices = above
    return vertices


def _shorten(parents: Ints, vertices: Ints) -> None:
    """Hang the vertices straight under their roots."""
    while len(vertices):
        above = parents[vertices]
        parents[vertices] = higher = parents[above]
        vertices = vertices[higher != above]
