"""Lighter stand-ins for dense meshes, by vertex clustering (Rossignac and Borrel)."""

import numpy as np

from .arrays import Floats, Ints, chunks
from .shapes import Shape


def clustered(shape: Shape, places: Floats, sizes: Floats | float) -> tuple[Shape, Ints]:
    """Merge the vertices whose `places` (3, V) share a cubic cell, at their mean. `sizes` gives
    each one's cell, which is rounded down to a power of two. Returns the shape, and which of the
    triangles it has kept. A closed mesh stays closed."""
    levels = np.frexp(sizes)[1]
    scale, keys = np.ldexp(np.float32(2), -levels), np.full(places.shape[1], levels, np.int64)
    for row in places:
        keys *= 1 << 18
        keys += np.floor(row * scale).astype(np.int64) & ((1 << 18) - 1)
    # Neighbours in a mesh's order often share a cell, so only the first of each run is sorted.
    starts = np.r_[True, keys[1:] != keys[:-1]]
    merged = np.unique(keys[starts], return_inverse=True)[1].astype(np.int32)[starts.cumsum() - 1]
    return merge(shape, merged)


def merge(shape: Shape, clusters: Ints) -> tuple[Shape, Ints]:
    """Merge the vertices that have one number in `clusters` (V,), which leaves none out. Returns
    the shape without the triangles that collapse, and which it has kept."""
    counts = np.bincount(clusters)
    means = np.transpose([np.bincount(clusters, row) / counts for row in shape.vertices.T])
    corners, kept = [], []
    for some in chunks(len(shape.triangles)):
        a, b, c = own = clusters.take(np.array(shape.triangles[some].T, np.intp), mode="wrap")
        whole = np.flatnonzero((a != b) & (b != c) & (a != c))
        corners.append(own.take(whole, axis=1))
        kept.append(whole + some.start)
    triangles = np.concatenate(corners, axis=1).T
    return Shape(means, triangles, clusters.take(shape.edges)), np.concatenate(kept)
