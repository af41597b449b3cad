"""Blender's own OpenVDB binding, which reads the files that the core writes."""

import importlib
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

import bpy
import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.grid.dense import DenseGrid
from ...core.grid.sparse import Grid, Grids
from ...core.jobs import pool


def binding() -> ModuleType:
    """The OpenVDB module, which has had two names."""
    for exposed in (False, True):
        if exposed and hasattr(bpy.utils, "expose_bundled_modules"):
            bpy.utils.expose_bundled_modules()
        for name in ("openvdb", "pyopenvdb"):
            try:
                module = importlib.import_module(name)
            except ImportError:
                continue
            pool.expose(module)
            return module
    raise InputError(
        "This Blender has no OpenVDB module. Use a build from blender.org, or install your "
        "distribution's python3-openvdb."
    )


def contour(density: Grid, level: float) -> tuple[Floats, Ints]:
    """The points (V, 3) and the quads (Q, 4) of the surface at a level of the density."""
    grid, dense = binding().FloatGrid(), density.dense()
    grid.copyFromArray(np.ascontiguousarray(dense.values), tuple(dense.first.tolist()))
    points, quads = grid.convertToQuads(level)
    return np.reshape(points, (-1, 3)) * dense.voxel, np.reshape(quads, (-1, 4))[:, ::-1]


def extent_of(path: Path) -> tuple[int, int]:
    """How many voxels of a file hold any density, and how many its longest side spans."""
    grid = binding().readGridMetadata(str(path), "density")
    count, sides = (
        grid["file_voxel_count"],
        np.subtract(grid["file_bbox_max"], grid["file_bbox_min"]),
    )
    return count, int(sides.max()) + 1 if count else 0


def read(path: Path, names: Iterable[str] | None = None) -> Grids:
    """The grids of a file of ours, or those named, each dense, in the file's unit."""
    found: Grids = {}
    file = str(path)
    chosen = (
        binding().readAll(file)[0] if names is None else (binding().read(file, n) for n in names)
    )
    for grid in chosen:
        low, high = np.array(grid.evalActiveVoxelBoundingBox(), np.int64)
        if (high < low).any():
            low = high = np.zeros(3, np.int64)
        values = np.zeros((*(high - low + 1), *np.shape(grid.background)), np.float32)
        grid.copyToArray(values, tuple(low.tolist()))
        voxel, shift = grid.transform.voxelSize()[0], grid.transform.indexToWorld((0, 0, 0))[0]
        zero = round(0.25 - shift / voxel)  # The index of the voxel at the origin.
        found[grid.name] = DenseGrid(voxel, low - zero, values, shift + zero * voxel)
    return found
