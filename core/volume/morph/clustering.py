"""Simplifying a dense mesh by vertex clustering, for a first picture."""

import numpy as np

from ...grid.lattice import Lattice
from ...proxies import merge
from ...shapes import Shape


def clustered(shape: Shape, lattice: Lattice) -> Shape:
    """The vertices in each voxel merge at their mean, and triangles that collapse go. A closed mesh
    stays closed. Beyond the lattice, vertices merge in a rim of cells around it."""
    cells = np.zeros(len(shape.vertices), np.intp)
    for row, origin, size in zip(shape.vertices.T, lattice.origin, lattice.shape, strict=True):
        cells *= size + 2
        cells += ((row - origin) / lattice.voxel + 1).clip(0, size + 1).astype(np.intp)
    return merge(shape, (np.cumsum(np.bincount(cells) > 0, dtype=np.int32) - 1).take(cells))[0]
