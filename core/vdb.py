"""OpenVDB files. The `binding` is Blender's OpenVDB module, which the caller imports."""

import errno
import math
import struct
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO

import numpy as np

from . import atomic
from .grids import Grids
from .morph.recipe import CACHE_VERSION

_FINGERPRINT = "fractal_vapour_fingerprint"
_VERSION = "fractal_vapour_format"
_MAGIC = b" BDV\0\0\0\0"
_HEADER = 57  # Bytes: the magic number, versions, a flag and an identifier.


def unit_of(voxel: float) -> float:
    """The length of a file's unit. OpenVDB refuses tiny voxels, so their object is scaled down."""
    return 1.0 if voxel >= 2e-5 else 2.0 ** math.floor(math.log2(voxel / 1e-2))


def to_openvdb(binding: ModuleType, grids: Grids) -> list[Any]:
    """The grids as OpenVDB's, with `density` first."""
    unit, found = unit_of(grids["density"].voxel), []
    for name, grid in sorted(grids.items(), key=lambda item: item[0] != "density"):
        made = binding.FloatGrid() if grid.values.ndim == 4 else binding.Vec3SGrid()
        made.name, made.saveFloatAsHalf = name, True
        matrix = np.diag([grid.voxel / unit] * 3 + [1.0])
        matrix[3, :3] = grid.shift / unit
        made.transform = binding.createLinearTransform(matrix.tolist())
        if name == "density":
            made.gridClass = binding.GridClass.FOG_VOLUME
        for origin, block in zip(grid.origins.tolist(), grid.values, strict=True):
            made.copyFromArray(np.ascontiguousarray(block, np.float32), tuple(origin))
        lasts = grid.filled + grid.block - 1
        for origin, last in zip(grid.filled.tolist(), lasts.tolist(), strict=True):
            made.fill(tuple(origin), tuple(last), 1.0, True)
        found.append(made)
    return found


def write(binding: ModuleType, path: Path, grids: Grids, fingerprint: str) -> None:
    """Write a volume, whole or not at all."""
    found = to_openvdb(binding, grids)
    with atomic.writing(path) as scratch:
        scratch.touch()  # The system's own error says more than OpenVDB's.
        try:
            metadata = {_FINGERPRINT: fingerprint, _VERSION: CACHE_VERSION}
            binding.write(str(scratch), found, metadata)
        except RuntimeError as error:
            raise OSError(str(error)) from None
        if fingerprint_of(scratch) != fingerprint:  # OpenVDB does not notice a failed write.
            raise OSError(errno.ENOSPC, "the disk is full")


def fingerprint_of(path: Path) -> str | None:
    """The fingerprint in a file of ours, or None if it is missing, cut short or not ours."""
    try:
        return atomic.patiently(partial(_read_fingerprint, path), path) if path.is_file() else None
    except (OSError, UnicodeError, struct.error):
        return None


def _read_fingerprint(path: Path) -> str | None:
    """After the header come the metadata, then the grids. Each grid starts with three names and
    three offsets, of which the last is its end. The last grid must end the file."""
    with path.open("rb") as file:
        if not file.read(_HEADER).startswith(_MAGIC):
            return None
        metadata = {}
        for _ in range(_count(file)):
            name, _kind, value = (file.read(_count(file)) for _ in range(3))
            metadata[name] = value
        size = path.stat().st_size
        for _ in range(_count(file)):
            for _ in range(3):
                file.read(_count(file))
            (end,) = struct.unpack("<16xq", file.read(24))
            if not file.tell() <= end <= size:
                return None
            file.seek(end)
        found = metadata.get(_FINGERPRINT.encode())
        return found.decode() if found and file.tell() == size else None


def _count(file: BinaryIO) -> int:
    (count,) = struct.unpack("<I", file.read(4))
    if count > 2**16:
        raise struct.error("no count in a file of ours is so large")
    return int(count)


def is_ours(path: Path) -> bool:
    """Whether the add-on wrote the file, even if it has been cut short since."""
    try:
        with path.open("rb") as file:
            start = file.read(4096)
    except OSError:
        return False
    is_stump = len(start) < _HEADER + 32 and start.startswith(_MAGIC[: len(start)])
    return is_stump or (start.startswith(_MAGIC) and b"fractal_vapour_" in start)
