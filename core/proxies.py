"""Lighter stand-ins for dense meshes, by vertex clustering (Rossignac and Borrel)."""

import numpy as np

from .arrays import Floats, Ints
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
    counts = np.bincount(merged)
    means = np.transpose([np.bincount(merged, row) / counts for row in shape.vertices.T])
    corners = merged.take(shape.triangles)
    a, b, c = corners.T
    kept = np.flatnonzero((a != b) & (b != c) & (a != c))
    return Shape(means.astype(np.float32), corners[kept]), kept
