"""OpenVDB files, through Blender's own binding."""

import errno
import importlib
import math
import mmap
import struct
from pathlib import Path
from types import ModuleType
from typing import Any

import bpy
import numpy as np

from ...core import atomic
from ...core.errors import InputError
from ...core.grids import Grid, Grids
from ...core.morph.recipe import CACHE_VERSION

_FINGERPRINT = "fractal_vapour_fingerprint"
_VERSION = "fractal_vapour_format"


def binding() -> ModuleType:
    """The OpenVDB module, which has had two names."""
    for exposed in (False, True):
        if exposed and hasattr(bpy.utils, "expose_bundled_modules"):
            bpy.utils.expose_bundled_modules()
        for name in ("openvdb", "pyopenvdb"):
            try:
                return importlib.import_module(name)
            except ImportError:
                continue
    raise InputError(
        "This Blender has no OpenVDB module. Use a build from blender.org, or install your "
        "distribution's python3-openvdb."
    )


def unit_of(voxel: float) -> float:
    """The length of a file's unit. OpenVDB refuses tiny voxels, so their object is scaled down."""
    return 1.0 if voxel >= 2e-5 else 2.0 ** math.floor(math.log2(voxel / 1e-2))


def to_openvdb(grids: Grids) -> list[Any]:
    """The grids as OpenVDB's, with `density` first."""
    vdb, unit, found = binding(), unit_of(grids["density"].voxel), []
    for name, grid in sorted(grids.items(), key=lambda item: item[0] != "density"):
        made = vdb.FloatGrid() if grid.values.ndim == 4 else vdb.Vec3SGrid()
        made.name, made.saveFloatAsHalf = name, True
        matrix = np.diag([grid.voxel / unit] * 3 + [1.0])
        matrix[3, :3] = grid.shift / unit
        made.transform = vdb.createLinearTransform(matrix.tolist())
        if name == "density":
            made.gridClass = vdb.GridClass.FOG_VOLUME
        for origin, block in zip(grid.origins.tolist(), grid.values, strict=True):
            made.copyFromArray(np.ascontiguousarray(block, np.float32), tuple(origin))
        lasts = grid.filled + grid.block - 1
        for origin, last in zip(grid.filled.tolist(), lasts.tolist(), strict=True):
            made.fill(tuple(origin), tuple(last), 1.0, True)
        found.append(made)
    return found


def write(path: Path, grids: Grids, fingerprint: str) -> None:
    """Write a volume, whole or not at all."""
    found = to_openvdb(grids)
    with atomic.writing(path) as scratch:
        scratch.touch()  # The system's own error says more than OpenVDB's.
        try:
            metadata = {_FINGERPRINT: fingerprint, _VERSION: CACHE_VERSION}
            binding().write(str(scratch), found, metadata)
        except RuntimeError as error:
            raise OSError(str(error)) from None
        if not _is_whole(scratch):
            raise OSError(errno.ENOSPC, "the disk is full")


def read(path: Path) -> Grids:
    """The grids of a file of ours, each as one block. Lengths are in the file's unit."""
    found = {}
    for grid in binding().readAll(str(path))[0]:
        low, high = np.array(grid.evalActiveVoxelBoundingBox(), np.int64)
        if (high < low).any():
            low = high = np.zeros(3, np.int64)
        values = np.zeros((*(high - low + 1), *np.shape(grid.background)), np.float32)
        grid.copyToArray(values, tuple(low.tolist()))
        voxel, shift = grid.transform.voxelSize()[0], grid.transform.indexToWorld((0, 0, 0))[0]
        found[grid.name] = Grid(voxel, low[None], values[None], shift=shift)
    return found


def _is_whole(path: Path) -> bool:
    """OpenVDB does not notice a failed write. Last of all it records where the file ends."""
    size = path.stat().st_size
    if not size:
        return False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return data.find(struct.pack("<q", size)) >= 0


def fingerprint_of(path: Path) -> str | None:
    """The fingerprint in a file of ours, or None if it is missing, damaged or not ours."""
    try:
        if not _is_whole(path):
            return None
        return dict(binding().readMetadata(str(path))).get(_FINGERPRINT)
    except (OSError, RuntimeError, ValueError):
        return None
