"""Exporting a volume's frames as a six-way lit flipbook."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.errors import InputError
from ...core.export.flipbook import VIEWS, Camera, Cell, light_cells, motion_vectors
from ...core.export.sheet import layout, tiled
from ...core.fractal.colours import to_srgb
from ..bake import timeline
from ..blender.colours import from_working
from ..blender.steps import Steps, part
from ..model.arguments import number, one_of, whole_number
from ..model.jobs import compute, long_job
from ..vapour import stages
from . import estimates, saving, shot
from .pictures import FORMATS

BOUNCE = 0.35
_BATCH_BYTES = 5e8  # of the frames that are read before the cores share them


@long_job
def export_flipbook(
    root: bpy.types.Object,
    path: Any,
    frames: Iterable[int] | None,
    size: int = 256,
    *,
    view: str = "FRONT",
    bounce: float = BOUNCE,
    motion: bool = False,
    color: bool = False,
    half: bool = True,
    loop: bool | None = None,
) -> Steps[list[Path]]:
    """Write a system's `frames`, by default its own range, as cells of `size` pixels in the two
    maps of six-way lighting, and a third of any fire, with a .json.
    `path` ends in .png or .exr. Returns the paths written.

    Options: `view` ("FRONT", "BACK", "LEFT", "RIGHT", "TOP" or "BOTTOM"), `bounce` (0 for single
    scattering, up to 1), `motion` and `color` (a map of each), `half` (16-bit floats or an 8-bit
    PNG), and `loop` (the last frame leads into the first; by default, if Flow's loop says so).
    """
    wanted = shot.frames_of(root, frames) or timeline.checked(root, None)
    target, size = saving.target(path, FORMATS), checked_size(size)
    view, bounce = one_of(view, "view", VIEWS), number(bounce, "The bounce", 0, 1)
    columns, rows = layout(len(wanted), size, size)
    gaps = set(np.diff(wanted).tolist()) or {1}
    if motion and len(gaps) > 1:
        raise InputError("Motion vectors need evenly spaced frames. Give a range.")
    loop = _closes(root, wanted, min(gaps)) if loop is None else bool(loop)
    maps = 2 + bool(motion) + bool(color)
    saving.check_room(target, estimates.of_flipbook(target.suffix, len(wanted), size, maps, half))
    with shot.scratch_folder() as folder, saving.batch() as batch:
        found = yield from part(shot.shot_steps(root, wanted, folder), 0, 0.4)
        camera = Camera(VIEWS[view], found.box, found.metres, size)
        extras = ("velocity",) * bool(motion) + ("color",) * bool(color) + ("temperature",)
        cells = yield from part(_cells_steps(found, camera, bounce, extras), 0.4, 0.85)
        is_png, seconds = target.suffix.lower() == ".png", found.seconds * min(gaps)
        pictures = {
            "positive": [c.positive for c in cells],
            "negative": [c.negative for c in cells],
        }
        if color:
            white = np.ones((size, size, 3), np.float32)
            pictures["color"] = [white if c.colour is None else c.colour for c in cells]
            pictures["color"] = list(map(from_working if is_png else np.asarray, pictures["color"]))
        facts: dict[str, Any] = {"columns": columns, "rows": rows, "cell_size": size}
        facts |= {"frames": list(wanted), "frames_per_second": found.rate, "loop": loop}
        facts |= {"view": view, "size_metres": camera.width, "srgb": is_png}
        facts["centre_metres"] = camera.axes.vectors(found.box.centre * found.metres)[[2, 1]] * [
            1,
            -1,
        ]
        if fires := [c.fire for c in cells if c.fire is not None]:
            peak = facts["fire_scale"] = max(float(each.max()) for each in fires) or 1.0
            pictures["fire"] = [0 * fires[0] if c.fire is None else c.fire / peak for c in cells]
            maps += 1
        if motion:
            moves = yield from part(compute(motion_vectors, cells, seconds, loop), 0.85, 0.9)
            scale = facts["motion_scale"] = max(float(abs(m).max()) for m in moves) or 1.0
            pictures["motion"] = [np.dstack([m / scale / 2 + 0.5, 0 * m[..., 0]]) for m in moves]
        for index, (name, each) in enumerate(pictures.items()):
            pixels = tiled(np.array(each, np.float32), columns, rows)
            for row in np.array_split(pixels, rows) if is_png and name != "motion" else ():
                row[..., :3] = to_srgb(row[..., :3])
                yield 0.9 + 0.1 * index / maps
            batch.picture(saving.sibling(target, name), pixels, not half)
            yield 0.9 + 0.1 * (index + 1) / maps
        facts["files"] = {name: path.name for name, path in zip(pictures, batch.paths, strict=True)}
        batch.describe(target, facts)
    return batch.paths


def checked_size(size: Any) -> int:
    """The pixels along a cell."""
    return whole_number(size, "The size", 8, 4096)


def _closes(root: bpy.types.Object, frames: Sequence[int], gap: int) -> bool:
    """Whether the frames are whole turns of the volume's loop."""
    loop = stages.traits_of(root).loop
    return bool(loop and (frames[-1] + gap - frames[0]) % loop == 0)


def _cells_steps(
    found: shot.Shot, camera: Camera, bounce: float, extras: tuple[str, ...]
) -> Steps[list[Cell]]:
    cells: list[Cell] = []
    count, frames, size = len(found.frames), [], 0
    for end, frame in enumerate(found.frames, 1):
        frames.append((grids := frame.read(extras), frame.shading))
        size += sum(grid.values.nbytes for grid in grids.values())
        yield len(cells) / count
        if size >= _BATCH_BYTES or end == count:
            work = compute(light_cells, frames, camera, bounce, extras)
            cells += yield from part(work, len(cells) / count, end / count)
            frames, size = [], 0
    return cells
