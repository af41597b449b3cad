"""A volume as a 3D texture: a sheet of slices for each grid and frame, and one JSON."""

import json
import re
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.export.sheet import ENGINES, layout, texture_box, tiled
from ...core.export.space import Box, sampled_in
from ...core.fractal.colours import to_srgb
from ...core.volume.light.stage import GRIDS
from ..blender.colours import from_working
from ..blender.steps import Steps, part
from .saving import Batch, sibling
from .shot import Frame, Request

USUAL = ("density", "color")
_WIDE = ("color", "velocity", *GRIDS)  # The grids of three channels.


def write_steps(
    request: Request, batch: Batch, engine_name: str, resolution: int | None
) -> Steps[None]:
    """Add the sheets and their description."""
    shot, engine = request.shot, ENGINES[engine_name]
    box, is_png = texture_box(shot.box, resolution), request.path.suffix.lower() == ".png"
    width, height, depth = engine.axes.lengths(box.counts).tolist()
    columns, rows = layout(depth, width, height)
    scales = dict.fromkeys(["density", *request.grids], 1.0)
    if is_png:
        scales |= yield from part(_peak_steps(request), 0, 0.1)
    jobs = [
        (*pair, name)
        for pair in zip(shot.frames, request.numbers, strict=True)
        for name in request.grids
    ]
    for index, (frame, number, name) in enumerate(jobs):
        values = _texels(request, frame, name, box) / np.float32(scales[name])
        start, end = 0.1 + 0.9 * index / len(jobs), 0.1 + 0.9 * (index + 1) / len(jobs)
        yield start
        if name == "velocity":
            values = engine.axes.vectors(values)
        if is_png and name in ("color", "velocity"):
            values = to_srgb(from_working(values)) if name == "color" else 0.5 + 0.5 * values
        path = sibling(request.path, "" if name == "density" else name, number)
        pixels = tiled(engine.slices(values), columns, rows)
        batch.picture(path, pixels, not request.half)
        yield end
    facts = {
        "engine": engine_name.title(),
        "columns": columns,
        "rows": rows,
        "slices": depth,
        "tile_size": [width, height],
        "size_metres": engine.axes.lengths(box.size * shot.metres),
        "centre_metres": engine.axes.vectors(box.centre * shot.metres),
        "density_scale": scales["density"],
        "extinction_per_metre": scales["density"] * shot.per_metre(_first_shown(request)),
        "frames": [frame.number for frame in shot.frames],
        "frames_per_second": shot.rate,
        "files": {
            n: [p.name for p, job in zip(batch.paths, jobs, strict=True) if job[2] == n]
            for n in request.grids
        },
    }
    if "velocity" in scales:
        facts["velocity_scale"] = scales["velocity"]
    batch.describe(request.path, facts)


def numbered_files(path: Path) -> set[Path]:
    """The numbered sheets that the JSON of an earlier export to `path` lists."""
    try:
        listed = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))["files"]
        names = {name for own in listed.values() for name in own}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return set()
    form = re.compile(rf"{re.escape(path.stem)}_([a-z]+_)?\d+{re.escape(path.suffix)}")
    return {p for p in path.parent.iterdir() if p.name in names and form.fullmatch(p.name)}


def _first_shown(request: Request) -> Frame:
    return next(frame for frame in request.shot.frames if frame.box is not None)


def _peak_steps(request: Request) -> Steps[dict[str, float]]:
    """The largest density and velocity on any frame, which a PNG stores as 1."""
    peaks: dict[str, float] = {
        name: 1e-12 for name in ("density", "velocity") if name in request.grids
    }
    for index, frame in enumerate(request.shot.frames):
        grids = request.read(frame)
        for name in peaks.keys() & grids.keys():
            unit = request.shot.metres.max() if name == "velocity" else 1
            peaks[name] = max(peaks[name], float(abs(grids[name].values).max() * unit))
        yield index / len(request.shot.frames)
    return peaks


def _texels(request: Request, frame: Frame, name: str, box: Box) -> Floats:
    """One grid (X, Y, Z, C) in our own axes. Velocity is in metres a second."""
    texels = np.zeros((*box.counts, 3 if name in _WIDE else 1), np.float32)
    if frame.box is not None and name in frame.names:
        start, end = box.cells_under(frame.box, 1)
        values = sampled_in(request.read(frame), name, box.cut(start, end))
        values = values * request.shot.metres if name == "velocity" else values
        texels[tuple(map(slice, start, end))] = values.reshape(*(end - start), -1)
    return texels
