"""Writing OpenVDB files, and telling which are ours. Blender's binding reads them."""

import math
import struct
import uuid
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import atomic
from .sparse import Grids, SparseGrid
from .vdb_tree import tree_of

FORMAT = 2  # Part of every fingerprint, so raising it makes all cached volumes stale.
# The index in a file of the voxel at the origin: the middle of one node of each size. A grid about
# index zero would lie in eight top nodes, which cost Blender 13 MB for every frame of smoke.
ORIGIN = 2048 + 64
_FINGERPRINT = "fractal_vapour_fingerprint"
_VERSION = "fractal_vapour_format"
_MAGIC = b" BDV\0\0\0\0"
_VERSIONS = 224, 10, 0  # Of the file format, and of a library that wrote it so.
_ACTIVE_MASK = 2  # The kind of compression.
_HEADER = 57  # Bytes: the magic number, versions, a flag and an identifier.


def unit_of(voxel: float) -> float:
    """The length of a file's unit. A volume of small voxels is written larger, and its object is
    scaled down: Cycles loses a thin one whose voxels measure 0.0005 in its object's frame."""
    return 1.0 if voxel >= 2e-3 else 2.0 ** math.floor(math.log2(voxel / 1e-2))


def write(path: Path, grids: Grids, fingerprint: str) -> None:
    """Write a volume, whole or not at all, with `density` first."""
    unit = unit_of(grids["density"].voxel)
    with atomic.writing(path) as scratch, scratch.open("wb", buffering=2**18) as file:
        file.write(_MAGIC + struct.pack("<3I?", *_VERSIONS, True) + str(uuid.uuid4()).encode())
        file.write(_metadata({_FINGERPRINT: fingerprint, _VERSION: np.int32(FORMAT)}))
        file.write(struct.pack("<I", len(grids)))
        for name in sorted(grids, key=lambda name: name != "density"):
            _write_grid(file, name, _displaced(SparseGrid.of(grids[name])), unit)


def _displaced(grid: SparseGrid) -> SparseGrid:
    """The same voxels in the same places, with ORIGIN added to their indices."""
    origins, tiles = grid.origins + ORIGIN, grid.tiles + ORIGIN
    return replace(grid, origins=origins, tiles=tiles, shift=grid.shift - ORIGIN * grid.voxel)


def _write_grid(file: BinaryIO, name: str, grid: SparseGrid, unit: float) -> None:
    tree, kind = tree_of(grid), "vec3s" if grid.channels else "float"
    facts = {
        **({"class": "fog volume"} if name == "density" else {}),
        "file_bbox_max": tree.box[1].astype(np.int32),
        "file_bbox_min": tree.box[0].astype(np.int32),
        "file_compression": "active values",
        "file_voxel_count": np.int64(tree.count),
        "is_saved_as_half_float": np.True_,
        "name": name,
    }
    transform = _transform(grid.voxel / unit, grid.shift / unit)
    front = b"".join([struct.pack("<I", _ACTIVE_MASK), _metadata(facts), transform, *tree.topology])
    file.write(b"".join(map(_text, (name, f"Tree_{kind}_5_4_3_HalfFloat", ""))))
    start = file.tell() + 24
    buffers = start + len(front)
    file.write(struct.pack("<3q", start, buffers, buffers + sum(map(len, tree.buffers))))
    file.writelines([front, *tree.buffers])


def _transform(voxel: float, shift: float) -> bytes:
    """A uniform scale with the numbers that OpenVDB derives from it, after any translation."""
    numbers = [shift] * bool(shift) + [voxel, voxel, 1 / voxel, (1 / voxel) ** 2, 0.5 / voxel]
    kind = "UniformScaleTranslateMap" if shift else "UniformScaleMap"
    return _text(kind) + np.repeat(numbers, 3).astype("<f8").tobytes()


def _metadata(items: dict[str, Any]) -> bytes:
    """Texts, numpy's scalars and vectors of three integers, by name."""
    pieces = [struct.pack("<I", len(items))]
    for name, value in items.items():
        if isinstance(value, str):
            kind, data = "string", value.encode()
        else:
            kind, data = "vec3i" if value.ndim else value.dtype.name, value.tobytes()
        pieces += _text(name), _text(kind), struct.pack("<I", len(data)), data
    return b"".join(pieces)


def _text(text: str) -> bytes:
    return struct.pack("<I", len(data := text.encode())) + data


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
