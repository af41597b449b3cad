"""Queueing the bake, save and render of a scene's models on Slurm."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import bpy

from ...core import atomic
from ...core.errors import EmptyError, InputError
from ...core.export import slurm
from ...core.export.slurm import BatchJob
from ...core.jobs import cache, pool
from ..bake import files, motion, timeline
from ..blender import scenes
from ..model import outputs, roots
from ..vapour import reading
from . import rendering

_BLENDER_BYTES = 1e9  # Blender itself, with an empty scene and room to spare.
_UNPACKED = 10  # Bytes in memory for a byte of a compressed .blend, once it is evaluated.
_SAMPLES = 9  # Frames on which a volume's memory is estimated.


def log_folder() -> Path:
    """Where the open .blend's jobs run, and leave their logs."""
    blend = Path(bpy.data.filepath)
    return blend.with_name(f"{blend.stem}_logs")


def worth_baking(models: Sequence[bpy.types.Object]) -> list[bpy.types.Object]:
    """The models that move or play a bake, and every volume if one of those is a volume, which may
    shade the others. If nothing moves, all that have something to bake."""
    able = [m for m in models if m.is_editable and (outputs.every(m) or bakes_volume(m))]
    due = [
        model
        for model in able
        if motion.is_animated(model) or any(map(outputs.is_baked, outputs.every(model).values()))
    ]
    shades = any(map(bakes_volume, due))
    chosen = [model for model in able if model in due or (shades and bakes_volume(model))]
    return chosen or able or list(models)


def plan(
    models: Sequence[bpy.types.Object],
    frames: Iterable[int] | None,
    chunk: int,
    workers: int,
    render: bool = True,
    blender: str | None = None,
    ask_memory: bool = True,
) -> list[BatchJob]:
    """The jobs for the saved .blend. They run `blender`, or else whatever runs this.

    Without `frames`, each model bakes its own range.
    """
    blend, program = bpy.data.filepath, _program(blender)
    if "\\" in blend and sys.platform != "win32":
        raise InputError(f"Slurm cannot write logs beside '{blend}'. Take the \\ out of its path.")
    for model in models:
        roots.check(model)
        if _is_stranded(folder := files.cache_folder(model), model.fractal_vapour.bake.folder):
            raise InputError(
                f"The cache of '{model.name}' is '{folder}', in each node's own temporary folder. "
                "Clear its Folder in the Animation panel, or choose one that all nodes share."
            )
    own = {model: timeline.checked(model, frames) for model in models}

    def task(
        action: str, which: Sequence[bpy.types.Object], some: Sequence[int] | None, *more: str
    ) -> list[str]:
        start = [sys.executable, "-m", "fractal_vapour", action, blend]
        if program:
            start = [program, "-b", blend, "--command", "fractal_vapour", action]
        names = [f"--system={model.name}" for model in which]
        return [*start, *names, *([f"--frames={slurm.frames_text(some)}"] if some else []), *more]

    renders = []
    if render:
        scene, wanted = rendering.scene_and_frames(models, frames)
        _check_renderable(scene, wanted)
        runs = [wanted] if scene.render.is_movie_format else slurm.chunks(wanted, chunk)
        renders.append(BatchJob("render", [task("render", models[:1], run) for run in runs]))
    volumes, processes = [m for m in models if bakes_volume(m)], f"--workers={workers}"
    memory = 0.0
    if ask_memory and volumes:
        memory = _base_bytes() + max(_bake_bytes(m, own[m], workers) for m in volumes)
    tasks = [
        task("bake", [model], run, processes)
        for model in volumes
        for run in slurm.chunks(own[model], chunk, slurm.MOST_TASKS // len(volumes))
    ]
    bakes = [BatchJob("bake", tasks, memory=memory)] if tasks else []
    # However the bake ended, the save goes ahead: it redoes whatever a task lost.
    save = task("bake", models, None if frames is None else own[models[0]], processes, "--save")
    return [*bakes, BatchJob("save", [save], "afterany", memory), *renders]


def queue(script: str) -> str:
    """Run a `slurm.submission`, and return what it says of the jobs."""
    if shutil.which("sbatch") is None:
        raise InputError("There is no sbatch here. Run this on the farm, or pass --print.")
    atomic.check_writable(log_folder())
    sent = subprocess.run(["/bin/sh"], input=script, capture_output=True, text=True)
    if sent.returncode:
        reason = " ".join(sent.stderr.split())
        if "memory" in reason.lower():
            reason += " Ask for less with --cpus or --sbatch=--mem=SIZE, where 0 is a whole node's."
        raise InputError(f"Slurm refused a job, so nothing is queued. {reason}")
    return sent.stdout


def workers_that_fit(root: bpy.types.Object, frames: Sequence[int], workers: int) -> int:
    """The `workers` of a bake, where 0 is automatic, or fewer if Slurm has given this task too
    little memory for them."""
    room = slurm.allocated_memory(os.environ) - _base_bytes()
    if workers == 1 or room == float("inf") or not bakes_volume(root):
        return workers
    most = max(int(room / _frame_bytes(root, frames)), 1)
    return most if most < (workers or pool.core_count()) else workers


def bakes_volume(root: bpy.types.Object) -> bool:
    """Whether a bake of the model makes a volume, whose frames tasks can share."""
    kinds = outputs.every(root)
    is_vapour = root.fractal_vapour.kind == "SYSTEM" and reading.has_morphs(root)
    return reading.VOLUME in kinds or (is_vapour and "MORPH" not in kinds)


def _program(blender: str | None) -> str:
    """Jobs run in the log folder, so a path must be absolute. The nodes look a bare name up."""
    if blender and (os.sep in blender or (Path(blender).is_file() and not shutil.which(blender))):
        return str(Path(blender).expanduser().absolute())
    return blender or bpy.app.binary_path


def _base_bytes() -> float:
    """The memory of a task before it computes a frame, with the cache full."""
    return _BLENDER_BYTES + _UNPACKED * Path(bpy.data.filepath).stat().st_size + cache.BUDGET


def _bake_bytes(root: bpy.types.Object, frames: Sequence[int], workers: int) -> float:
    """The memory of as many of the `workers` as the system's memory limit allows."""
    each, limit = _frame_bytes(root, frames), root.fractal_vapour.vapour.memory_limit * 1e9
    return each * max(min(workers, int(limit / each)), 1)


def _frame_bytes(root: bpy.types.Object, frames: Sequence[int]) -> float:
    """The estimated peak memory of one volume, on the largest of some evenly spread frames."""
    scene, sizes = scenes.scene_of(root), [1.0]
    with timeline.keeping_frame(scene):
        for index in sorted({(len(frames) - 1) * n // (_SAMPLES - 1) for n in range(_SAMPLES)}):
            scene.frame_set(frames[index])
            with contextlib.suppress(EmptyError):
                sizes.append(reading.placed(root, reading.read_recipe(root, baking=True)).memory)
    return max(sizes)


def _check_renderable(scene: bpy.types.Scene, frames: Sequence[int]) -> None:
    if scene.camera is None:
        raise InputError(f"The scene '{scene.name}' has no camera. Add one, or pass --no-render.")
    rendering.runs_of(scene, frames)
    for owner, text, folder in _destinations(scene):
        if _is_stranded(folder, text):
            raise InputError(
                f"{owner} writes to '{text}', in each node's own temporary folder, where the "
                "frames would be stranded. Set it to a folder that all nodes share, such as "
                "//render/, and save. Or pass --no-render."
            )


def _destinations(scene: bpy.types.Scene) -> Iterator[tuple[str, str, Path]]:
    """Each setting that a render writes files by: its name, its text and its folder."""
    render = scene.render
    yield f"The Output of '{scene.name}'", render.filepath, Path(render.frame_path()).parent
    if hasattr(scene, "compositing_node_group"):  # Blender 5
        tree, attribute = scene.compositing_node_group, "directory"
    else:
        tree, attribute = scene.use_nodes and scene.node_tree, "base_path"
    for node in tree.nodes if tree and render.use_compositing else ():
        if node.type == "OUTPUT_FILE" and not node.mute and any(s.is_linked for s in node.inputs):
            text = getattr(node, attribute)
            yield f"The compositor's node '{node.name}'", text, Path(bpy.path.abspath(text))


def _is_stranded(folder: Path, text: str) -> bool:
    """Whether a folder, set as `text`, is temporary. The .blend's own counts as shared."""
    folder, home = folder.resolve(), Path(bpy.data.filepath).parent.resolve()
    if not text or text.startswith("//") or folder.is_relative_to(home):
        return False
    temporary = ("/tmp", "/var/tmp", "/dev/shm", tempfile.gettempdir())
    return any(folder.is_relative_to(Path(each).resolve()) for each in temporary)
