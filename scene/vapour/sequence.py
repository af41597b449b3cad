"""Baking a volume to numbered files, each of which holds the fingerprint of its inputs."""

import contextlib
import os
import re
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import bpy
import numpy as np

from ...core import atomic
from ...core.errors import EmptyError, InputError, notify
from ...core.grids import Grids
from ...core.lattice import Lattice, voxel_size
from ...core.morph.recipe import Recipe
from ...core.morph.rules import Rules
from ...core.steps import Steps, part
from ...core.volume import volume_steps
from ...core.workers.pool import Pool
from ..bake import files, frames, timeline
from ..blender import scenes
from ..model import outputs
from . import appearance, reading, vdb, volume
from .reading import VOLUME

_NAME = re.compile(r"vapour_(-?\d+)\.vdb")
_SAMPLES = 17  # Frames looked at to choose the voxel size.
_WORTH_A_WORKER = 0.25  # Seconds for a frame, above which other processes help.


def frame_path(folder: Path, frame: int) -> Path:
    """A frame's file, numbered as Blender expects."""
    return folder / f"vapour_{'-' * (frame < 0)}{abs(frame):04}.vdb"


def frames_in(folder: Path) -> list[int]:
    """The frames that have a file of ours."""
    names = (_NAME.fullmatch(file.name) for file in folder.glob("*.vdb"))
    found = {int(name[1]) for name in names if name}
    return sorted(frame for frame in found if vdb.fingerprint_of(frame_path(folder, frame)))


def _voxel_steps(root: bpy.types.Object, wanted: Sequence[int]) -> Steps[float]:
    """One voxel size for the whole bake. It comes from the system's own range, not from the frames
    asked for, so that processes with different frames agree."""
    scene, whole = scenes.scene_of(root), frames.range_of(root)
    sizes: list[float] = []
    for frame in [*np.unique(np.linspace(whole[0], whole[-1], _SAMPLES).round()), None]:
        if frame is None and sizes:
            break
        scene.frame_set(wanted[0] if frame is None else int(frame))
        try:
            box = reading.read_box(root, reading.read_recipe(root, baking=True))
            sizes.append(voxel_size(box[0], box[1], root.fractal_vapour.resolution))
        except InputError:
            if frame is None:
                raise
        yield len(sizes) / _SAMPLES
    return reading.steady_voxel(root, max(sizes), growth=0.13)


def _recipe_now(root: bpy.types.Object, voxel: float | None) -> Recipe:
    try:
        return reading.placed(root, reading.read_recipe(root, baking=True), voxel)
    except EmptyError as error:
        notify(f"Some frames are empty. {error}")
        return Recipe((), Rules(lattice=Lattice((0.0,) * 3, voxel or 1.0, (1, 1, 1))))


def _recipe_at(root: bpy.types.Object, frame: int, voxel: float) -> Recipe:
    scenes.scene_of(root).frame_set(frame)
    try:
        return _recipe_now(root, voxel)
    except InputError as error:
        raise InputError(f"Frame {frame}: {error}") from None


def _tell_of_simulations(root: bpy.types.Object) -> None:
    world = scenes.scene_of(root).rigidbody_world
    for obj in filter(None, (sketch.object for sketch in root.fractal_vapour.sketches)):
        owners = [*obj.modifiers, *obj.particle_systems, obj.rigid_body and world]
        if any(not owner.point_cache.is_baked for owner in owners if hasattr(owner, "point_cache")):
            notify(f"'{obj.name}' may stand still: its simulation is not baked. Bake that first.")


def check_steps(root: bpy.types.Object, wanted: Sequence[int]) -> Steps[dict[str, list[int]]]:
    """The frames that are "fresh", "stale" and "missing"."""
    output = outputs.find(root, VOLUME)
    playing = output is not None and outputs.is_baked(output)
    folder = files.path_of(output.data).parent if output and playing else files.frames_folder(root)
    states: dict[str, list[int]] = {"fresh": [], "stale": [], "missing": []}
    with frames.keeping_frame(scenes.scene_of(root)):
        voxel = yield from part(_voxel_steps(root, wanted), 0, 0.1)
        for count, frame in enumerate(wanted):
            found = vdb.fingerprint_of(frame_path(folder, frame))
            fresh = found and found == _recipe_at(root, frame, voxel).fingerprint
            states["fresh" if fresh else "stale" if found else "missing"].append(frame)
            yield 0.1 + 0.9 * count / len(wanted)
    return states


def each_frame_steps(
    root: bpy.types.Object,
    wanted: Iterable[int] | None,
    use: Callable[[int, Path], Steps[None] | None],
) -> Steps[None]:
    """Call `use(frame, path)` on each frame, with the scene on it. The file holds that frame's
    volume: the baked one if it is fresh, and else one that lasts until `use` is done."""
    numbers = timeline.checked(root, wanted)
    with timeline.keeping_frame(scenes.scene_of(root)):
        voxel = yield from part(_voxel_steps(root, numbers), 0, 0.02)

    def work(frame: int) -> Steps[None]:
        recipe = _recipe_at(root, frame, voxel)
        path = frame_path(files.frames_folder(root), frame)
        if vdb.fingerprint_of(path) != recipe.fingerprint:
            steps = volume.still_steps(recipe, volume.CACHE, files.temporary_folder())
            path = yield from part(steps, 0, 0.8)
        if (more := use(frame, path)) is not None:
            yield from part(more, 0.8, 1)

    yield from part(timeline.visit_steps(root, numbers, work), 0.02, 1)


def problem_now(root: bpy.types.Object, output: bpy.types.Object) -> str:
    """What is wrong with the baked volume on the current frame, if anything."""
    frame = scenes.scene_of(root).frame_current
    try:
        if frame not in frames.range_of(root):
            return ""
        found = vdb.fingerprint_of(frame_path(files.path_of(output.data).parent, frame))
        if found == _recipe_now(root, reading.last_voxel(root)).fingerprint:
            return ""
    except InputError as error:
        return str(error)
    state = "out of date" if found else "not baked"
    return (
        f"Frame {frame} is {state}. In Animation, Check lists all such frames and Bake makes them."
    )


def bake_steps(root: bpy.types.Object, wanted: Sequence[int]) -> Steps[bpy.types.Object]:
    """Compute the missing and stale ones of the ascending frames, and play the folder."""
    vdb.binding()
    _tell_of_simulations(root)
    files.separate_duplicates()
    folder, output = files.frames_folder(root), outputs.find(root, VOLUME)
    if output is not None and outputs.is_baked(output) and not folder.exists():
        files.copy_folder(files.path_of(output.data).parent, folder)  # The .blend was renamed.
    atomic.check_writable(folder)
    with (
        frames.keeping_frame(scenes.scene_of(root)),
        contextlib.closing(_Oven(root, folder)) as oven,
    ):
        voxel = yield from part(_voxel_steps(root, wanted), 0, 0.02)
        shown = Recipe((), Rules())
        for count, frame in enumerate(wanted):
            recipe = _recipe_at(root, frame, voxel)
            shown = recipe if not count or recipe.lattice.count > 1 else shown
            ends = (0.02 + 0.98 * n / (len(wanted) + 1) for n in (count, count + 1))
            yield from part(oven.put(frame, recipe, len(wanted) - count), *ends)
        yield from part(oven.wait(0), 0.99, 0.99)
        # A range's step skips frames on purpose. A list only leaves them to someone else.
        stepped = isinstance(wanted, range)
        last = wanted.stop if isinstance(wanted, range) else wanted[-1]
        for frame, following in zip(wanted, [*wanted[1:], last], strict=True):
            for between in range(frame + 1, following):
                _hold(root, frame_path(folder, frame), between, voxel if stepped else None)
                yield 1.0
    if folder != files.frames_folder(root):  # The .blend was saved elsewhere meanwhile.
        files.copy_folder(folder, files.frames_folder(root))
    return _play(root, shown)


class _Oven:
    """Computes frames here or in workers, and writes their files."""

    def __init__(self, root: bpy.types.Object, folder: Path) -> None:
        self._folder, self._pool = folder, Pool(bpy.app.tempdir)
        self._root, self._asked = root, root.fractal_vapour.bake.workers
        self._recipes: dict[int, Recipe] = {}
        self._written: dict[str, int] = {}
        self._last_sets, self._seconds = "", 0.0

    def put(self, frame: int, recipe: Recipe, left: int) -> Steps[None]:
        """See that the frame's file is, or soon will be, up to date."""
        path, fingerprint = frame_path(self._folder, frame), recipe.fingerprint
        same_sets = recipe.sets_key == self._last_sets and recipe.only_mixes
        self._last_sets = recipe.sets_key
        if any(other.fingerprint == fingerprint for other in self._recipes.values()):
            yield from self.wait(0)
        if vdb.fingerprint_of(path) == fingerprint:
            self._written[fingerprint] = frame
        elif fingerprint in self._written:
            atomic.duplicate(frame_path(self._folder, self._written[fingerprint]), path)
        elif not same_sets and (workers := self._workers(recipe, left)) > 1:
            yield from self.wait(workers - 1)
            self._pool.submit(frame, recipe)
            self._recipes[frame] = recipe
        else:
            started = time.monotonic()
            grids = yield from volume_steps(recipe, volume.CACHE)
            self._seconds = self._seconds if same_sets else time.monotonic() - started
            self._write(frame, recipe, grids)
        yield 1.0

    def wait(self, most: int) -> Steps[None]:
        """Write what the workers finish until at most `most` are busy."""
        while True:
            for frame, grids in self._pool.collect():
                self._write(frame, self._recipes.pop(frame), grids)
                yield 0.0
            if len(self._pool.busy) <= most:
                return
            time.sleep(0.005)
            yield 0.0

    def close(self) -> None:
        """End the workers."""
        self._pool.close()

    def _workers(self, recipe: Recipe, left: int) -> int:
        if not self._asked and (self._seconds < _WORTH_A_WORKER or left + len(self._recipes) < 2):
            return 1
        return volume.process_count(self._root, recipe)

    def _write(self, frame: int, recipe: Recipe, grids: Grids) -> None:
        vdb.write(frame_path(self._folder, frame), grids, recipe.fingerprint)
        self._written[recipe.fingerprint] = frame


def _hold(root: bpy.types.Object, held: Path, frame: int, voxel: float | None) -> None:
    """Show a baked frame on a skipped one that has no file or, given the `voxel`, a stale one."""
    path = frame_path(held.parent, frame)
    with contextlib.suppress(OSError):
        os.link(held, path)  # It fails if another process has just baked this frame.
    found = vdb.fingerprint_of(path)
    other = found and found != vdb.fingerprint_of(held)
    if not found or (other and voxel and found != _recipe_at(root, frame, voxel).fingerprint):
        atomic.duplicate(held, path)


def _play(root: bpy.types.Object, recipe: Recipe) -> bpy.types.Object:
    folder = files.frames_folder(root)
    baked, output = frames_in(folder), appearance.ensure(root, recipe)
    data = output.data
    _forget_grids(root, data)
    # Blender takes the digits off this name, so it must hold no minus sign.
    named = next((frame for frame in baked if frame >= 0), 0)
    data.filepath = files.stored_path(frame_path(folder, named))
    data.is_sequence, data.sequence_mode = True, "CLIP"
    data.frame_start, data.frame_offset = baked[0], baked[0] - 1
    data.frame_duration = baked[-1] - baked[0] + 1
    output.fractal_vapour.problem = ""
    return output


def _forget_grids(root: bpy.types.Object, data: bpy.types.Volume) -> None:
    """Blender keeps grids by their file's name and would go on showing replaced frames. It lets
    go of those that nothing uses when a volume is freed, and when its cache limit falls."""
    data.is_sequence, data.filepath = False, ""
    scenes.depsgraph_of(root)
    bpy.data.volumes.remove(bpy.data.volumes.new("Scratch"))
    preferences = bpy.context.preferences
    limit, was_dirty = preferences.system.memory_cache_limit, preferences.is_dirty
    preferences.system.memory_cache_limit = 0
    preferences.system.memory_cache_limit = limit
    preferences.is_dirty = was_dirty


def free(root: bpy.types.Object) -> None:
    """Delete the frames that this system wrote, and no other file."""
    files.separate_duplicates()
    folder, output = files.frames_folder(root), outputs.find(root, VOLUME)
    ours = [frame_path(folder, frame) for frame in frames_in(folder)]
    files.delete([*ours, *folder.glob(f"{atomic.PARTIAL}*.vdb")])
    with contextlib.suppress(OSError):
        folder.rmdir()
    if output is not None and outputs.is_baked(output):
        data = outputs.ensure(root, VOLUME).data
        data.is_sequence, data.filepath = False, ""
        output.fractal_vapour.signature = ""
