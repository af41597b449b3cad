"""Exporting a volume, as OpenVDB files or as sheets of slices."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.export.sheet import ENGINES
from ..blender.steps import Steps, part
from ..model.arguments import one_of, whole_number
from ..model.jobs import long_job
from . import estimates, saving, sheets, shot, vdb_files

SUFFIXES = (".vdb", ".png", ".exr")
RESOLUTIONS = (16, 32, 64, 128, 256, 512)
_VDB_ONLY, _SHEET_ONLY = ("up", "unit"), ("engine", "resolution")


@long_job
def export_volume(
    root: bpy.types.Object,
    path: Any,
    frames: Iterable[int] | None = None,
    *,
    grids: Iterable[str] | None = None,
    half: bool = True,
    as_rendered: bool = False,
    first: int | None = None,
    **format_options: Any,
) -> Steps[list[Path]]:
    """Write a system's volume for other programs, and return the paths written.

    A .vdb holds grids, and a .png or .exr is a sheet of slices with a .json beside it. Without
    `frames` it is the current frame. With them the files share their bounds, and are numbered
    without gaps. Numbered files that remain of an earlier export move to a folder beside them.

    For all: `grids` (names), `half` (16-bit floats, or an 8-bit PNG), `as_rendered` (the density
    through the material's Softness and Contrast), `first` (the first file's number).
    For .vdb: `up` ("Z", "Y" or "UNREAL") and `unit` ("M", "CM" or "MM"; Unreal's is "CM").
    For sheets: `engine` ("UNITY", "GODOT" or "UNREAL") and `resolution` (a power of two).
    """
    wanted, target = shot.frames_of(root, frames), saving.target(path, SUFFIXES)
    is_vdb = target.suffix.lower() == ".vdb"
    known = _VDB_ONLY if is_vdb else _SHEET_ONLY
    for name in format_options.keys() - known:
        raise InputError(
            f"A {target.suffix} has no option '{name}'. "
            f"Use grids, half, as_rendered, first, {' or '.join(known)}."
        )
    up = one_of(format_options.get("up", "Z"), "up axis", vdb_files.UP)
    unit = one_of(
        format_options.get("unit", "CM" if up == "UNREAL" else "M"), "unit", vdb_files.UNITS
    )
    engine = one_of(format_options.get("engine", "UNITY"), "engine", ENGINES)
    resolution = format_options.get("resolution")
    if resolution not in (None, *RESOLUTIONS):
        raise InputError(f"The resolution is {resolution!r}. Use a power of two from 16 to 512.")
    numbers = _numbers(wanted, first)
    saving.check_room(
        target, estimates.of_volume(root, target.suffix, len(numbers), half, resolution)
    )
    earlier = (vdb_files if is_vdb else sheets).numbered_files(target) if wanted else set()
    with shot.scratch_folder() as folder, saving.batch() as batch:
        found = yield from part(shot.shot_steps(root, wanted, folder), 0, 0.5)
        request = shot.Request(found, target, numbers, [], bool(half), bool(as_rendered))
        if is_vdb:
            request = replace(request, grids=found.chosen(grids, vdb_files.USUAL))
            yield from part(vdb_files.write_steps(request, batch, up, unit), 0.5, 1)
        else:
            request = replace(request, grids=found.chosen(grids, sheets.USUAL))
            yield from part(sheets.write_steps(request, batch, engine, resolution), 0.5, 1)
    older = [p for p in earlier if p.exists() and p not in batch.paths]
    saving.set_aside(target, older)
    if is_vdb and wanted:
        vdb_files.tell_of_strangers(target, batch.paths)
    return batch.paths


def _numbers(frames: Sequence[int] | None, first: int | None) -> list[str]:
    """What each frame adds to the file's name. Importers stop at a gap, so there is none."""
    if frames is None:
        return [""]
    start = frames[0] if first is None else whole_number(first, "The first number", 0, 10**6)
    if start < 0:
        raise InputError("Other programs read no negative frame numbers. Renumber the frames.")
    return [f"{start + index:04}" for index in range(len(frames))]
