"""The commands `export`, `submit` and `render`. Each adds its arguments to a parser, and does its
work in steps."""

import argparse
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from .. import api
from ..core.errors import InputError
from ..core.export import slurm
from ..scene.bake import timeline
from ..scene.blender.steps import Steps
from ..scene.export import estimates, farm, flipbook, rendering, saving, solid, volume
from ..scene.model import roots


@dataclass(frozen=True)
class Command:
    """What a command is for, how it adds its arguments, and its work on some roots."""

    description: str
    add_arguments: Callable[[argparse.ArgumentParser], Any]
    steps: Callable[[list[bpy.types.Object], argparse.Namespace], Steps[None]]


def _positive(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 10**6:
        raise argparse.ArgumentTypeError(f"'{text}' is no count. Write a whole number from 1 up")
    return int(text)


_SWITCH: dict[str, Any] = {"action": "store_true"}
# By flag: the exports that take it, its help, and how it is read.
_OPTIONS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "grids": ("volume", "such as density,velocity", {"type": lambda text: text.split(",")}),
    "full": ("volume flipbook", "32-bit floats, or a 16-bit PNG", _SWITCH),
    "as-rendered": ("volume", "apply the material's Softness and Contrast", _SWITCH),
    "first": ("volume", "the first file's number", {"type": int}),
    "up": ("volume", "Z, Y or UNREAL, for a .vdb", {}),
    "unit": ("volume", "M, CM or MM, for a .vdb", {}),
    "engine": ("volume", "UNITY, GODOT or UNREAL, for a sheet", {}),
    "resolution": ("volume", "texels along a sheet's longest side", {"type": int}),
    "size": ("flipbook solid", "a cell's pixels, or a solid's millimetres", {"type": float}),
    "view": ("flipbook", "FRONT, BACK, LEFT, RIGHT, TOP or BOTTOM", {}),
    "bounce": ("flipbook", "from 0 to 1", {"type": float}),
    "motion": ("flipbook", "add motion vectors", _SWITCH),
    "color": ("flipbook", "add a colour map", _SWITCH),
    "wall": ("solid", "the least thickness in millimetres", {"type": float}),
    "depth": ("solid", "of a fractal", {"type": int}),
    "level": ("solid", "the density at which vapour is solid", {"type": float}),
    "base": ("solid", "millimetres under a terrain", {"type": float}),
    "crumb": ("solid", "drop pieces below this share of the largest", {"type": float}),
    "source": ("solid", "FRACTAL or VAPOUR", {}),
}


def _export_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", required=True, help="a .vdb, .png, .exr or .stl")
    parser.add_argument("--flipbook", action="store_true", help="a flipbook, and not slices")
    parser.add_argument("--estimate", action="store_true", help="only print the size")
    for flag, (kinds, text, more) in _OPTIONS.items():
        text = f"{kinds.replace(' ', ', ')}: {text}"
        parser.add_argument(f"--{flag}", help=text, default=None, **more)


def _export_steps(models: list[bpy.types.Object], options: argparse.Namespace) -> Steps[None]:
    root, *others = models
    if others:
        names = ", ".join(f"'{model.name}'" for model in models)
        raise InputError(f"An export takes one model. Name one of {names} with --system.")
    path = saving.target(options.output, (*volume.SUFFIXES, ".stl"))
    kind = (
        "flipbook" if options.flipbook else "solid" if path.suffix.lower() == ".stl" else "volume"
    )
    given = {}
    for flag, (kinds, *_) in _OPTIONS.items():
        if (value := getattr(options, flag.replace("-", "_"))) is not None:
            if kind not in kinds:
                raise InputError(f"--{flag} does not apply to a {kind}. Leave it out.")
            given[flag.replace("-", "_")] = value
    size, work = _export(root, kind, path, options.frames, given)
    print(f"Estimate: roughly {saving.size_text(size)}", flush=True)
    if not options.estimate:
        for written in (yield from work):
            print(f"Saved {written}")


def _export(
    root: bpy.types.Object, kind: str, path: Path, frames: Any, given: dict[str, Any]
) -> tuple[float, Steps[list[Path]]]:
    """The estimate and the work."""
    if kind == "solid":
        if frames is not None:
            raise InputError("A solid is made on the .blend's current frame. Leave --frames out.")
        given = solid.stored_options(root) | given
        size = estimates.of_solid(given["size"], given["wall"])
        return size, api.export_solid.steps(root, path, **given)
    roots.check(root, "SYSTEM", writable=False)
    half = given["half"] = not given.pop("full", False)
    count = len(timeline.checked(root, frames)) if frames or kind == "flipbook" else 1
    if kind == "volume":
        size = estimates.of_volume(root, path.suffix, count, half, given.get("resolution"))
        return size, api.export_volume.steps(root, path, frames, **given)
    cell, maps = given.pop("size", 256.0), 2 + len(given.keys() & {"motion", "color"})
    cell = flipbook.checked_size(int(cell) if cell.is_integer() else cell)
    size = estimates.of_flipbook(path.suffix, count, cell, maps, half)
    return size, api.export_flipbook.steps(root, path, frames, cell, **given)


def _submit_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--chunk", type=_positive, default=10, help="frames in a task; 10")
    parser.add_argument("--cpus", type=_positive, default=1, help="cores for a task; 1")
    parser.add_argument("--no-render", action="store_true", help="only bake and save")
    parser.add_argument("--blender", help="the nodes' Blender; by default, what runs this")
    parser.add_argument(
        "--sbatch", action="append", default=[], help="for sbatch, such as --sbatch=--time=30"
    )
    parser.add_argument(
        "--print", "--dry-run", action="store_true", help="print a script, and queue nothing"
    )


def _submit_steps(models: list[bpy.types.Object], options: argparse.Namespace) -> Steps[None]:
    jobs = farm.plan(
        models if options.system else farm.worth_baking(models),
        options.frames,
        options.chunk,
        options.cpus,
        render=not options.no_render,
        blender=options.blender,
        ask_memory=not slurm.sets_memory(options.sbatch, os.environ),
    )
    extra = [f"--cpus-per-task={options.cpus}", *options.sbatch]
    script = slurm.submission(jobs, str(farm.log_folder()), extra)
    print(script if options.print else f"{farm.queue(script)}Logs: {farm.log_folder()}\n", end="")
    yield from ()


def _render_steps(models: list[bpy.types.Object], options: argparse.Namespace) -> Steps[None]:
    return rendering.render_steps(*rendering.scene_and_frames(models, options.frames))


COMMANDS = {
    "export": Command(
        "Write a model as VDB files, a sheet of slices, a flipbook or a solid.",
        _export_arguments,
        _export_steps,
    ),
    "submit": Command(
        "Queue the bake of the models, then the save, then the render on Slurm.",
        _submit_arguments,
        _submit_steps,
    ),
    "render": Command(
        "Render frames of a model's scene, to the files that the scene names.",
        lambda _parser: None,
        _render_steps,
    ),
}
