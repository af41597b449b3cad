"""A volume's frames: numbered VDB files, each of which holds the fingerprint of its inputs."""

import json
import os
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import bpy
import numpy as np

from ...core import atomic
from ...core.errors import EmptyError, InputError, notify
from ...core.grid import vdb
from ...core.grid.lattice import Lattice, voxel_size
from ...core.jobs import cache
from ...core.jobs.pool import Task
from ...core.volume.recipe import Recipe
from ..bake import files, motion, records, timeline
from ..bake.records import Record
from ..bake.sequences import FileStore
from ..blender import openvdb, scenes
from ..blender.steps import Steps, nap, part
from ..model import live, outputs, roots
from . import appearance, job, reading, volume
from .reading import VOLUME

_NAME = re.compile(r"vapour_(-?\d+)\.vdb")
_GROWTH = 0.13  # The share by which a volume may outgrow its resolution, and keep its lattice.
_SAMPLES = 17  # Frames looked at to choose the voxel size.
_WORTH_A_WORKER = 1.5e6  # Voxels times sketches in a frame, above which other processes help.
_SLOW = 8  # How much more a voxel costs with maps, twist or a slow stage.


def _number(frame: int, stretch: float) -> int:
    """The file that Blender shows on a frame. It counts whole frames of the animation, in single
    precision, and nothing can be keyed or driven to change that."""
    return int(np.float32(frame) * np.float32(stretch))


def _name(number: int) -> str:
    return f"vapour_{'-' * (number < 0)}{abs(number):04}.vdb"


def is_frame(path: Path) -> bool:
    """Whether a file is a frame that the add-on wrote, whole or not."""
    return bool(_NAME.fullmatch(path.name)) and vdb.is_ours(path)


def implied(root: bpy.types.Object) -> set[str]:
    """A bake gives a volume to a system with no output, or with vapour and no morph's mesh."""
    kinds = outputs.every(root)
    is_due = not kinds or (reading.has_morphs(root) and volume.MORPH not in kinds)
    return {VOLUME} if is_due else set()


class VolumeStore(FileStore):
    """The frames of a system's volume, computed here or in workers."""

    name = "volume"
    farmed = True

    def __init__(self, root: bpy.types.Object) -> None:
        super().__init__(root, VOLUME)
        self._tasks: dict[int, Task[None]] = {}  # By frame.
        self._stretch = timeline.stretch_of(scenes.scene_of(root))
        self._voxel = self._last_voxel()
        self.recipe = Recipe()  # The one whose key was read last.
        self._typical = self.recipe  # The one that the Volume object is suited to.
        self._last_key = ""
        self._states: dict[int | None, str] = {}  # In a render: what showed before, and by frame.

    def _last_voxel(self) -> float | None:
        """The last bake's voxel size. That of a still does not count: it changes as the artist
        scrubs, and would make the frames that wait in the cache worthless."""
        return reading.last_voxel(self.root, self.record.shared) if self.record.shared else None

    def played_path(self) -> Path:
        """The bake's own file, even while it is set aside."""
        aside = self.output and self.output.fractal_vapour.bake.aside
        blend = Path(bpy.data.filepath)
        return files.resolve(json.loads(aside)["path"], blend) if aside else super().played_path()

    def resume(self) -> None:
        """Play the bake again, if it was set aside."""
        if self.output is not None:
            appearance.resume_bake(self.output)

    def _is_retimed(self, frame: int) -> bool:
        """Whether the artist has shifted the bake, or repeats it on this frame. That is left be."""
        if not self.is_playing:
            return False
        data = self.blocks()[0]
        repeats = data.sequence_mode != "CLIP" and frame not in self.record.sources()
        return bool(repeats or data.frame_start != data.frame_offset + 1)

    def _is_kept(self) -> bool:
        """Whether the output shows an earlier release's still of the recipe that was read."""
        kept = self.output and self.output.fractal_vapour.vapour.stands_for
        return kept == self.recipe.fingerprint and files.path_of(self.blocks()[0]).is_file()

    def _steady(self, recipe: Recipe) -> float:
        """The shot's voxel size if that suits the recipe, and else the recipe's own."""
        low, high = reading.read_box(self.root, recipe)
        own = voxel_size(low, high, self.root.fractal_vapour.resolution)
        return reading.steady_voxel(self._voxel, own, _GROWTH)

    def view(self) -> Recipe | None:
        """What the viewport should show on the current frame, unless the output has that as it is
        or in its bake."""
        root, frame = self.root, scenes.scene_of(self.root).frame_current
        with suppress(InputError):  # At the bake's voxel size, it may be too large by now.
            if self.is_playing and (self._is_retimed(frame) or self.plays_in_view()):
                return None
        recipe = reading.read_recipe(root, baking=live.is_playing())
        is_near = self._steady(recipe) == self._voxel
        self.recipe = reading.placed(root, recipe, self._voxel if is_near else None)
        return None if self._is_kept() else self.recipe

    def render_steps(self) -> Steps[None]:
        """A frame that is computed is the one that a bake would make, and lies with the stills."""
        root, frame = self.root, scenes.scene_of(self.root).frame_current
        output = outputs.ensure(root, VOLUME)
        self.resume()
        self._states.setdefault(None, appearance.state_of(output))
        with suppress(InputError):
            if self.is_playing and (self._is_retimed(frame) or self.plays_now()):
                return
        if len(self._states) == 1:
            yield from self._settle_steps()
        self.read()
        if self._is_kept():
            return
        folder = files.cache_folder(root)
        if (path := job.known(root, self.recipe)) is None or not path.is_relative_to(folder):
            if not os.access(next(f for f in (folder, *folder.parents) if f.exists()), os.W_OK):
                folder = files.temporary_folder()
            path = job.still_path(self.recipe, folder, files.RENDERED)
            yield from job.write_steps(root, self.recipe, path)
        typical = self.recipe if self._typical.lattice.count == 1 else self._typical
        appearance.show(root, path, typical, aside=True)
        self._states[frame] = appearance.state_of(output)

    def _settle_steps(self) -> Steps[None]:
        """Choose the render's voxel size, and note it for later renders and bakes."""
        root, scene = self.root, scenes.scene_of(self.root)
        self._voxel = self._voxel or reading.last_voxel(root)
        if not motion.is_animated(root):
            with suppress(EmptyError):
                self._voxel = self._steady(reading.read_recipe(root, baking=True))
            return
        # A script's edits may pass unnoticed, so only the window trusts the last render's choice.
        key, slot = (live.edit_count(), timeline.range_of(root)), (root.session_uid, "shot")
        if not bpy.app.background and (known := cache.find(key, slot)):
            self._voxel, self._typical = known
            return
        with timeline.keeping_frame(scene), suppress(EmptyError):
            yield from self.start_steps([scene.frame_current])
            cache.put(key, (self._voxel, self._typical), slot)
            if not self.record.keys:
                records.write(self.output, self.name, Record(shared=self.shared))

    def end_render(self) -> None:
        """Show the bake, or the frame that the scene is back on, or else what showed before."""
        if self.output is not None and self._states and not self.is_playing:
            frame = scenes.scene_of(self.root).frame_current
            appearance.restore(self.output, self._states.get(frame, self._states[None]))
        self.resume()

    def holds(self, frame: int) -> bool:
        """In slow motion, several frames show one file. It holds the nearest of them to zero."""
        return super().holds(frame) or self._source(frame) != frame or self._is_retimed(frame)

    def _source(self, frame: int) -> int:
        number = _number(frame, self._stretch)
        while frame and _number(inner := frame - (1 if frame > 0 else -1), self._stretch) == number:
            frame = inner
        return frame

    def blocks(self) -> list[bpy.types.ID]:
        """The Volume."""
        return [] if self.output is None else [self.output.data]

    def names(self, frame: int) -> list[str]:
        """One file."""
        return [_name(_number(frame, self._stretch))]

    def recorded_names(self, frame: int) -> list[str]:
        """The Time Stretching may have been another."""
        return [_name(_number(frame, self.record.stretch))]

    def key_in(self, folder: Path, frame: int) -> str | None:
        """The fingerprint in the file."""
        return vdb.fingerprint_of(folder / self.names(frame)[0])

    def start_steps(self, frames: Sequence[int]) -> Steps[None]:
        """Choose one voxel size, and the frame that the material's lengths refer to. Both come
        from the system's own range, not from the frames asked for, so that all bakes agree."""
        root = self.root
        openvdb.binding()
        scene, whole = scenes.scene_of(root), timeline.range_of(root)
        sizes: list[float] = []
        for frame in [*np.unique(np.linspace(whole[0], whole[-1], _SAMPLES).round()), None]:
            if frame is None and sizes:
                break
            scene.frame_set(frames[0] if frame is None else int(frame))
            try:
                box = reading.read_box(root, recipe := reading.read_recipe(root, baking=True))
                sizes.append(voxel_size(box[0], box[1], root.fractal_vapour.resolution))
                if len(sizes) == 1 or sizes[-1] > max(sizes[:-1]):
                    largest = recipe, box
            except InputError:
                if frame is None:
                    raise
            yield len(sizes) / _SAMPLES
        self._voxel = reading.steady_voxel(self._voxel, max(sizes), _GROWTH)
        self.shared, (recipe, box) = reading.grain_of(root, self._voxel), largest
        self._typical = recipe.on(Lattice.covering(box[0], box[1], self._voxel))

    def key(self) -> str:
        """The fingerprint that the current frame's file should have."""
        scene = scenes.scene_of(self.root)
        if (frame := self._source(scene.frame_current)) == scene.frame_current:
            return self.read()
        with timeline.keeping_frame(scene):
            scene.frame_set(frame)
            return self.read()

    def read(self) -> str:
        """Read the current frame's recipe, and give its fingerprint."""
        root, voxel = self.root, self._voxel
        try:
            self.recipe = reading.placed(root, reading.read_recipe(root, baking=True), voxel)
        except EmptyError as error:
            notify(f"Some frames are empty. {error}")
            self.recipe = Recipe(lattice=Lattice((0.0,) * 3, voxel or 1.0, (1, 1, 1)))
        return self.recipe.fingerprint

    def put_steps(self, frame: int, key: str, left: int) -> Steps[str]:
        """Before the first frame, also tell of what will not play as the artist expects."""
        if not self._keys:
            _tell_of_simulations(self.root)
            if self._stretch < 1:
                notify(
                    "Time Stretching slows the scene, but Blender plays volumes only on whole "
                    "frames of the animation. For a smooth volume, scale the keyframes instead."
                )
        return super().put_steps(frame, key, left)

    def compute_steps(self, folder: Path, frame: int, left: int) -> Steps[None]:
        """Frames that share their slow part with the last one stay in one process."""
        recipe, path = self.recipe, folder / self.names(frame)[0]
        workers = self._workers(recipe, left)
        self._last_key = recipe.slow_key
        if workers > 1 and not job.known(self.root, recipe):
            yield from self.wait_steps(workers - 1)
            self._tasks[frame] = job.start(recipe, path)
        else:
            yield from job.write_steps(self.root, recipe, path)

    def _workers(self, recipe: Recipe, left: int) -> int:
        """How many frames are computed at once. No clock decides it, so all machines do alike."""
        if recipe.slow_key == self._last_key:
            return 1
        if not self.root.fractal_vapour.bake.workers:
            is_slow = not recipe.only_mixes or recipe.morph.rules.twist
            work = recipe.lattice.count * max(len(recipe.sketches), 1) * (_SLOW if is_slow else 1)
            may_share_sets = recipe.only_mixes and not self._last_key
            if work < _WORTH_A_WORKER or may_share_sets or not (left or self._tasks):
                return 1
        return job.process_count(self.root, recipe)

    def wait_steps(self, most: int = 0) -> Steps[None]:
        """Wait until at most `most` frames are left with the workers."""
        while len(self._tasks) > most:
            for frame in [frame for frame, task in self._tasks.items() if task.is_ready()]:
                with timeline.naming(frame):
                    self._tasks.pop(frame).result()
            nap()
            yield 0.0

    def pad_steps(self, folder: Path, record: Record) -> Steps[None]:
        """Fast motion passes over numbers, on which the render's shutter may still open."""
        playing = record.sources() if record.stretch > 1 else {}
        for frame in (frame for frame in playing if frame + 1 in playing):
            held, end = (_number(each, record.stretch) for each in (frame, frame + 1))
            for number in range(held + 1, end):
                atomic.duplicate(folder / _name(held), folder / _name(number))
            yield 1.0

    def show(self, folder: Path, record: Record) -> None:
        """Play the folder as Blender's own volume sequence."""
        data = appearance.ensure(self.root, self._typical).data
        numbers = [_number(frame, record.stretch) for frame in record.sources()]
        paths = (folder / _name(number) for number in numbers)  # An empty one has fewer grids.
        appearance.show_file(self.root, data, max(paths, key=lambda path: path.stat().st_size))
        # Blender takes the digits off this name, so it must hold no minus sign.
        files.point(data, folder / _name(next((n for n in numbers if n >= 0), 0)), self.root)
        data.is_sequence = True
        data.frame_start, data.frame_offset = numbers[0], numbers[0] - 1
        data.frame_duration = numbers[-1] - numbers[0] + 1

    def close(self) -> None:
        """Cancel the frames that workers still have."""
        for task in self._tasks.values():
            task.cancel()
        super().close()

    def free(self) -> bool:
        """Show nothing, until a live update or a build."""
        if self.output is not None:
            records.write(self.output, self.name, None)
            if self.is_playing:
                data = outputs.ensure(self.root, VOLUME).data
                files.drop_packed(data)
                data.is_sequence, data.filepath = False, ""
                self.output.fractal_vapour.signature = ""
        return False


def _tell_of_simulations(root: bpy.types.Object) -> None:
    world = scenes.scene_of(root).rigidbody_world
    for obj in filter(None, (sketch.object for sketch in root.fractal_vapour.sketches)):
        owners = [*obj.modifiers, *obj.particle_systems, obj.rigid_body and world]
        if any(not owner.point_cache.is_baked for owner in owners if hasattr(owner, "point_cache")):
            notify(f"'{obj.name}' may stand still: its simulation is not baked. Bake that first.")


def each_frame_steps(
    root: bpy.types.Object,
    wanted: Iterable[int] | None,
    use: Callable[[int, Path], Steps[None] | None],
) -> Steps[None]:
    """Call `use(frame, path)` on each frame, with the scene on it. The file holds that frame's
    volume: the baked one if it is fresh, and else one that lasts until `use` is done."""
    roots.check(root, "SYSTEM", writable=False)
    numbers, store = timeline.checked(root, wanted), VolumeStore(root)
    with timeline.keeping_frame(scenes.scene_of(root)):
        yield from part(store.start_steps(numbers), 0, 0.02)

    def work(frame: int) -> Steps[None]:
        key = store.read()
        path = (store.find(frame, key) or Path(scratch)) / store.names(frame)[0]
        writing = 0.8 * (not path.exists())
        yield from part(job.write_steps(root, store.recipe, path), 0, writing)
        if (more := use(frame, path)) is not None:
            yield from part(more, writing, 1)
        Path(scratch, path.name).unlink(missing_ok=True)

    with atomic.scratch_folder(bpy.app.tempdir) as scratch:
        yield from part(timeline.visit_steps(root, numbers, work), 0.02, 1)
