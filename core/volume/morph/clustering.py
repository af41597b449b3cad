"""Simplifying a dense mesh by vertex clustering, for a first picture."""

import numpy as np

from ...arrays import chunks
from ...grid.lattice import Lattice
from ...shapes import Shape


def clustered(shape: Shape, lattice: Lattice) -> Shape:
    """The vertices in each voxel merge at their mean, and triangles that collapse go. A closed mesh
    stays closed. Beyond the lattice, vertices merge in a rim of cells around it."""
    cells = np.zeros(len(shape.vertices), np.intp)
    for row, origin, size in zip(shape.vertices.T, lattice.origin, lattice.shape, strict=True):
        cells *= size + 2
        cells += ((row - origin) / lattice.voxel + 1).clip(0, size + 1).astype(np.intp)
    counts = np.bincount(cells)
    used = np.flatnonzero(counts)
    means = [np.bincount(cells, row).take(used) / counts.take(used) for row in shape.vertices.T]
    merged = (np.cumsum(counts > 0, dtype=np.int32) - 1).take(cells)
    kept = []
    for some in chunks(len(shape.triangles)):
        a, b, c = corners = merged.take(np.array(shape.triangles[some].T, np.intp), mode="wrap")
        kept.append(corners.take(np.flatnonzero((a != b) & (b != c) & (a != c)), axis=1))
    return Shape(np.array(means).T, np.concatenate(kept, axis=1).T, merged.take(shape.edges))
