"""Queueing a model's bake, save and render on Slurm, and a render task's own work."""

import contextlib
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import bpy

from ...core import atomic
from ...core.errors import InputError
from ...core.export.jobs import Job, chunks, frames_text
from ...core.steps import Steps
from ..bake import timeline
from ..blender import scenes
from ..model import outputs, roots
from ..vapour import reading


def log_folder() -> Path:
    """Where the open .blend's jobs run, and leave their logs."""
    blend = Path(bpy.data.filepath)
    return blend.with_name(f"{blend.stem}_logs")


def plan(
    root: bpy.types.Object,
    frames: Iterable[int] | None,
    chunk: int,
    workers: int,
    render: bool = True,
    blender: str | None = None,
) -> list[Job]:
    """The jobs for the saved .blend. They run `blender`, or else whatever runs this."""
    roots.check(root)
    wanted, scene, blend = timeline.checked(root, frames), scenes.scene_of(root), bpy.data.filepath
    if render and scene.camera is None:
        raise InputError(f"The scene '{scene.name}' has no camera. Add one, or pass --no-render.")
    if "\\" in blend and sys.platform != "win32":
        raise InputError(f"Slurm cannot write logs beside '{blend}'. Take the \\ out of its path.")
    program = blender or bpy.app.binary_path

    def task(action: str, some: Sequence[int], *more: str) -> list[str]:
        start = [sys.executable, "-m", "fractal_vapour", action, blend]
        if program:
            start = [program, "-b", blend, "--command", "fractal_vapour", action]
        return [*start, f"--system={root.name}", f"--frames={frames_text(some)}", *more]

    jobs, runs, processes = [], chunks(wanted, chunk), f"--workers={workers}"
    if _bakes_volume(root):
        jobs.append(Job("bake", [task("bake", run, processes) for run in runs]))
    # However the bake ended, the save goes ahead: it redoes whatever a task lost.
    jobs.append(Job("save", [task("bake", wanted, processes, "--save")], ended=True))
    if render:
        runs = [wanted] if scene.render.is_movie_format else runs
        jobs.append(Job("render", [task("render", run) for run in runs]))
    return jobs


def _bakes_volume(root: bpy.types.Object) -> bool:
    kinds = outputs.every(root)
    is_vapour = root.fractal_vapour.kind == "SYSTEM" and reading.has_morphs(root)
    return reading.VOLUME in kinds or (is_vapour and "MORPH" not in kinds)


def queue(jobs: Sequence[Job], extra: Sequence[str]) -> list[str]:
    """Send the jobs to Slurm, and return their numbers. If one is refused, none stays queued."""
    if shutil.which("sbatch") is None:
        raise InputError("There is no sbatch here. Run this on the farm, or pass --print.")
    atomic.check_writable(log_folder())
    numbers: list[str] = []
    for job in jobs:
        options = job.options(str(log_folder()), numbers[-1] if numbers else None)
        sent = subprocess.run(
            ["sbatch", *extra, *options], input=job.script(), capture_output=True, text=True
        )
        number = sent.stdout.strip().partition(";")[0]
        if sent.returncode or not number.isdecimal():
            with contextlib.suppress(OSError):
                if numbers:
                    subprocess.run(["scancel", *numbers], capture_output=True)
            reason = " ".join((sent.stderr or sent.stdout).split())
            raise InputError(f"Slurm did not queue the {job.name}, so nothing is queued. {reason}")
        numbers.append(number)
    return numbers


def render_steps(root: bpy.types.Object, frames: Iterable[int] | None) -> Steps[None]:
    """Render the root's scene on the frames, to the files that its output settings name."""
    scene, wanted = scenes.scene_of(root), timeline.checked(root, frames)
    runs = [range(frame, frame + 1) for frame in wanted]
    if scene.render.is_movie_format:
        runs = [range(wanted[0], wanted[-1] + 1, getattr(wanted, "step", 1))]
    if wanted[0] < 0:
        raise InputError("Blender renders no animation before frame 0. Give later frames.")
    for index, run in enumerate(runs):
        scene.frame_start, scene.frame_end, scene.frame_step = run[0], run[-1], run.step
        try:
            bpy.ops.render.render(animation=True, scene=scene.name)
        except RuntimeError as error:
            raise InputError(f"Cannot render frame {run[0]}. {str(error).strip()}") from None
        yield (index + 1) / len(runs)
