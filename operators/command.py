"""The command line for farms, inside Blender and from the pip package.

blender -b scene.blend --command fractal_vapour bake --system NAME --frames 1..24
python -m fractal_vapour bake scene.blend --system NAME --frames 1..24
"""

import argparse
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy

from .. import api
from ..core.errors import InputError, Notice, memory_guard, notify
from ..scene.bake import baking, timeline
from ..scene.blender.steps import Steps, T, finish, relayed
from ..scene.export import farm
from ..scene.model import roots
from .command_export import COMMANDS

OK, FAILED, USAGE, OUT_OF_DATE = range(4)
_handles: list[Any] = []


def _frames(text: str) -> Sequence[int]:
    found = []
    for part in text.split(","):
        span = re.fullmatch(r"\s*(-?\d{1,7})(?:(?:\.\.|-)(-?\d{1,7})(?:x([1-9]\d*))?)?\s*", part)
        if span is None or int(span[2] or span[1]) < int(span[1]):
            raise argparse.ArgumentTypeError(f"'{part}' is no range. Write 7, 1..24 or 1..24x2")
        found.append(range(int(span[1]), int(span[2] or span[1]) + 1, int(span[3] or 1)))
    return found[0] if len(found) == 1 else [frame for run in found for frame in run]


def _parser(command: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fractal_vapour",
        description=COMMANDS[command].description
        if command
        else "Bake models' frames, or check which of them are up to date. "
        f"The other commands, each with its own --help, are {', '.join(COMMANDS)}.",
        epilog="Exit codes: 0 done, 1 failed, 2 bad arguments, 3 check found frames to bake.",
    )
    parser.add_argument("action", choices=(command,) if command else ("bake", "check"))
    parser.add_argument("blend", nargs="?", help="the file, unless Blender has opened it")
    parser.add_argument(
        "--system",
        action="append",
        default=[],
        help="a root empty's name, which may be repeated; by default all that are animated",
    )
    parser.add_argument(
        "--frames", type=_frames, help="such as 1..24, 1..24x2 or 3,8; or --frames=-5..5"
    )
    if command:
        COMMANDS[command].add_arguments(parser)
        return parser
    parser.add_argument("--workers", type=int, help="processes; by default one for each core")
    parser.add_argument(
        "--save",
        action="store_true",
        help="bake meshes too, and save the .blend to play the result",
    )
    return parser


def main(arguments: Sequence[str]) -> int:
    """Run the command and return its exit code."""
    try:
        command = next((word for word in arguments[:1] if word in COMMANDS), None)
        options = _parser(command).parse_intermixed_args(arguments)
    except SystemExit as stop:
        return USAGE if stop.code else OK
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Notice)
        try:
            return _run(options)
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            return FAILED
        finally:
            for notice in dict.fromkeys(str(w.message) for w in caught if w.category is Notice):
                print(f"Notice: {notice}", file=sys.stderr)


@memory_guard()
def _run(options: argparse.Namespace) -> int:
    try:
        if options.blend:
            bpy.ops.wm.open_mainfile(filepath=str(Path(options.blend).resolve()))
    except RuntimeError as error:
        raise InputError(f"Cannot open '{options.blend}'. {str(error).strip()}") from None
    if not bpy.data.filepath:
        raise InputError("No .blend is open. Name a saved one on the command line.")
    models = _models(options.system)
    if options.action in COMMANDS:
        finish(_with_progress(COMMANDS[options.action].steps(models, options)))
        return OK
    models = models if options.system else farm.worth_baking(models)
    if options.action == "check":
        return max(_check(root, options.frames, len(models) > 1) for root in models)
    if not (options.save or options.system):  # Meshes wait for the bake that saves.
        models = [root for root in models if farm.bakes_volume(root)] or models
    # A volume is lit by the other models as they play, so those baked before the last are renewed.
    again = [root for root in models[:-1] if options.save and farm.bakes_volume(root)]
    for root in (*models, *again):
        _bake(root, options)
    if options.save:
        try:
            bpy.ops.wm.save_mainfile()
        except RuntimeError as error:
            raise InputError(f"Cannot save the .blend. {str(error).strip()}") from None
    return OK


def _check(root: bpy.types.Object, frames: Sequence[int] | None, is_named: bool) -> int:
    states = api.check_bake(root, frames)
    for state, listed in states.items():
        print(f"'{root.name}' " * is_named + f"{state}: {timeline.spans(listed) or 'none'}")
    return OUT_OF_DATE if states["stale"] or states["missing"] else OK


def _bake(root: bpy.types.Object, options: argparse.Namespace) -> None:
    settings, frames = root.fractal_vapour.bake, timeline.checked(root, options.frames)
    saved = settings.workers
    asked = saved if options.workers is None else options.workers
    settings.workers = workers = farm.workers_that_fit(root, frames, asked)
    if workers != asked:
        notify(f"'{root.name}' uses {workers} of its workers, to fit the memory of the job.")
    if options.save:
        finish(_with_progress(api.bake.steps(root, frames)))
    elif waiting := finish(_with_progress(baking.compute_steps(root, frames))):
        notify(f"The .blend will play frames {timeline.spans(waiting)} after a bake with --save.")
    print(f"Baked '{root.name}': {timeline.spans(frames)}")
    settings.workers = saved


def _with_progress(steps: Steps[T]) -> Steps[T]:
    """Print each twentieth of the work."""
    shown = -1

    def tell(done: float) -> list[float]:
        nonlocal shown
        if int(done * 20) > shown:
            shown = int(done * 20)
            print(f"Progress: {5 * shown}%", flush=True)
        return [done]

    return relayed(steps, tell)


def _models(names: Sequence[str]) -> list[bpy.types.Object]:
    """The roots of these names, or else those of the current scene, or else all."""
    found = {root.name: root for scene in bpy.data.scenes for root in roots.roots_in(scene)}
    listed = ", ".join(f"'{name}'" for name in sorted(found)) or "none"
    for name in (name for name in names if name not in found):
        raise InputError(f"There is no system '{name}'. This file has: {listed}.")
    if not found:
        raise InputError("This file has no system, terrain or L-system. Open one that has.")
    names = names or sorted(root.name for root in roots.roots_in(bpy.context.scene))
    return [found[name] for name in dict.fromkeys(names or sorted(found))]


def register() -> None:
    """Add the command to Blender."""
    _handles.append(bpy.utils.register_cli_command("fractal_vapour", main))


def unregister() -> None:
    """Remove it."""
    bpy.utils.unregister_cli_command(_handles.pop())
