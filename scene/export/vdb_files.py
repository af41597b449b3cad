"""OpenVDB files for other programs: all grids of all frames on one transform, in one box of
indices that starts at zero."""

import contextlib
import errno
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, notify
from ...core.export.space import Axes, Box, sampled
from ...core.grid import vdb
from ...core.grid.dense import DenseGrid
from ...core.grid.filters import maximum
from ...core.grid.sparse import Grids
from ..blender import openvdb
from ..blender.steps import Steps, part
from .pictures import LARGEST_HALF
from .saving import Batch, sibling
from .shot import Request

# Unreal is left-handed. Its importers of meshes negate Y, and that of VDB files turns nothing.
UP = {"Z": Axes.of("x y z"), "Y": Axes.of("x z -y"), "UNREAL": Axes.of("x -y z")}
UNITS = {"M": 1.0, "CM": 100.0, "MM": 1000.0}
USUAL = ("density", "color", "age", "velocity", "temperature")
_SCALARS = ("density", "age", "temperature")
_MARK = "export"  # in place of a fingerprint
_SLAB = 2_000_000  # voxels in one step
_LEAST_VOXEL = 2e-5  # OpenVDB refuses less


def write_steps(request: Request, batch: Batch, up: str, unit: str) -> Steps[None]:
    """Add a file for each frame."""
    shot, axes, scale = request.shot, UP[up], request.shot.metres * UNITS[unit]
    box = shot.box.padded(shot.box.counts + 2)
    steps, counts = axes.lengths(box.steps * scale), axes.lengths(box.counts)
    if steps.min() < _LEAST_VOXEL:
        raise InputError(f"The voxels of '{shot.name}' are too small for a VDB. Scale its root up.")
    matrix = np.diag([*steps, 1.0])
    matrix[3, :3] = axes.vectors(box.centre * scale) - steps * (counts - 1) / 2
    for index, (frame, number) in enumerate(zip(shot.frames, request.numbers, strict=True)):
        made = {name: _new_grid(name, matrix, request.half) for name in request.grids}
        if frame.box is not None:
            work = _fill_steps(made, request.read(frame), box, axes, scale)
            yield from part(work, index / len(shot.frames), (index + 0.8) / len(shot.frames))
        for grid in made.values():
            # Readers take the bounds from the active voxels, so two empty ones pin them.
            for corner in ((0, 0, 0), tuple((counts - 1).tolist())):
                grid.getAccessor().setValueOn(corner, grid.background)
        facts = {
            "creator": "Fractal Vapour",
            "frame": frame.number,
            "frames_per_second": shot.rate,
            "up_axis": "Y" if up == "Y" else "Z",
            "handedness": "left" if up == "UNREAL" else "right",
            "metres_per_unit": 1 / UNITS[unit],
            "extinction_per_unit": shot.per_metre(frame) / UNITS[unit],
        }
        _write(batch.scratch(sibling(request.path, number)), [*made.values()], facts)
        yield (index + 1) / len(shot.frames)


def numbered_files(path: Path) -> set[Path]:
    """The numbered files that earlier exports to `path` wrote."""
    form = re.compile(rf"{re.escape(path.stem)}_\d+{re.escape(path.suffix)}")
    named = (file for file in path.parent.iterdir() if form.fullmatch(file.name))
    return {file for file in named if vdb.fingerprint_of(file) == _MARK}


def tell_of_strangers(path: Path, written: list[Path]) -> None:
    """Unreal takes every file that starts like a sequence and ends in a number as a part of it."""
    form = re.compile(rf"{re.escape(path.stem)}_.*\d\.vdb", re.IGNORECASE)
    named = (file for file in path.parent.iterdir() if form.fullmatch(file.name))
    if others := sorted(set(named) - set(written)):
        more = f" and {len(others) - 1} more" if len(others) > 1 else ""
        notify(
            f"An importer may take '{others[0].name}'{more} as a part of this sequence. "
            "Export to a folder of its own, or under another name."
        )


def _write(path: Path, grids: list[Any], facts: dict[str, Any]) -> None:
    """OpenVDB does not notice a failed write, so the file is marked, and the mark read back."""
    path.touch()
    with contextlib.suppress(RuntimeError):
        openvdb.binding().write(str(path), grids, facts | {"fractal_vapour_fingerprint": _MARK})
    if vdb.fingerprint_of(path) is None:
        raise OSError(errno.ENOSPC, "the disk is full")


def _new_grid(name: str, matrix: Floats, half: bool) -> Any:
    binding = openvdb.binding()
    grid = binding.FloatGrid() if name in _SCALARS else binding.Vec3SGrid()
    grid.name, grid.saveFloatAsHalf = name, half
    grid.transform = binding.createLinearTransform(matrix.tolist())
    if name in _SCALARS:
        grid.gridClass = binding.GridClass.FOG_VOLUME
    else:
        grid["vector_type"] = "contravariant relative" if name == "velocity" else "invariant"
    return grid


def _fill_steps(
    made: dict[str, Any], grids: Grids, box: Box, axes: Axes, scale: Floats
) -> Steps[None]:
    """Copy one frame, slab by slab. Other grids are kept only in and right beside the vapour."""
    start, end = box.cells_under(Box.of(grids["density"]), 1)
    thickness = max(_SLAB // int((end - start)[1:].prod()), 1)
    for x in range(start[0], end[0], thickness):
        low, high = np.array([x, *start[1:]]), np.array([min(x + thickness, end[0]), *end[1:]])
        slab, density = box.cut(low, high), sampled(grids["density"], box.cut(low - 1, high + 1))
        inner = (slice(1, -1),) * 3
        names = made.keys() & grids.keys()
        around = DenseGrid(1.0, low, density)
        near = maximum(around, 1).values[inner] > 0 if names - {"density"} else None
        first = np.where(
            np.array(axes.signs) > 0, axes.lengths(low), axes.lengths(box.counts - high)
        )
        for name in names:
            values = density[inner]
            if name != "density" and near is not None:
                values = sampled(grids[name], slab)
                values = values * (near if values.ndim == 3 else near[..., None])
            if name == "velocity":
                values = axes.vectors(values * scale.astype(np.float32))
            turned = np.ascontiguousarray(axes.array(values), np.float32)
            if abs(turned).max() > LARGEST_HALF:
                made[name].saveFloatAsHalf = False
            made[name].copyFromArray(turned, tuple(first.tolist()))
        yield (x - start[0]) / (end - start)[0]
