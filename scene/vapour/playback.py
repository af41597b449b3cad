"""Playing a volume that has no bake: rough frames at once, whole ones as idle workers make them.

The frames are stills in the temporary folder. A table of them spares playback the reading of the
scene. Any edit empties the table, and the files that still fit are found again by fingerprint.
"""

import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...core.errors import InputError, Notice
from ...core.jobs import pool
from ...core.jobs.pool import Task
from ...core.volume.job import Job, playback_picture
from ...core.volume.recipe import Recipe
from ..bake import cleaning, files, motion, timeline, visiting
from ..blender import scenes
from ..blender.steps import finish, nap
from ..model import animated, live, outputs, roots
from . import appearance, job, preview
from .reading import VOLUME
from .sequence import VolumeStore

_BAKED = "baked"  # The key of a frame that the bake has right.
_PAUSE = 1.0  # Seconds with no edit, after which workers begin to fill the range.
_BEHIND = 3  # A frame behind the current one counts as so many times as far as one ahead.


@dataclass(frozen=True)
class _Picture:
    """A volume's file, and its voxel size."""

    path: Path
    voxel: float
    is_whole: bool


@dataclass(eq=False)
class _Table:
    """What is known of one volume's frames, while the scene has this `stamp`."""

    stamp: Any
    keys: dict[int, str] = field(default_factory=dict)  # Fingerprints, by frame.
    pictures: dict[str, _Picture] = field(default_factory=dict)  # The best so far, by key.
    tasks: dict[str, tuple[Task[None], _Picture]] = field(default_factory=dict)
    recipes: dict[float, Recipe] = field(default_factory=dict)  # One of each voxel size.
    workers: int = 1
    size: int = 0  # The bytes of the whole pictures.
    moves: bool = False
    is_stopped: bool = False

    def add(self, key: str, picture: _Picture) -> None:
        """Note a file that has been written."""
        self.pictures[key] = picture
        self.size += picture.path.stat().st_size * picture.is_whole

    def collect(self) -> None:
        """Note the files that workers have finished."""
        for key in [key for key, (task, _) in self.tasks.items() if task.is_ready()]:
            task, picture = self.tasks.pop(key)
            task.result()
            self.add(key, picture)

    def is_due(self, frame: int, whole: bool) -> bool:
        """Whether a frame lacks a picture, or a `whole` one, and no worker is making it."""
        key = self.keys.get(frame, "")
        if key == _BAKED or key in self.tasks:
            return False
        has_room = self.size < 0.8 * cleaning.VIEWPORT_LIMIT
        return key not in self.pictures or (whole and has_room and not self.pictures[key].is_whole)

    def close(self) -> None:
        """Cancel the workers' tasks."""
        while self.tasks:
            self.tasks.popitem()[1][0].cancel()


_tables: dict[int, _Table] = {}  # By the root's session_uid.


def _table_of(root: bpy.types.Object) -> _Table:
    scene = scenes.scene_of(root)
    stamp = live.edit_count(), scene.render.fps, scene.render.fps_base, timeline.stretch_of(scene)
    table = _tables.setdefault(root.session_uid, _Table(stamp))
    if table.stamp != stamp:
        table.close()
        table = _tables[root.session_uid] = _Table(stamp)
    return table


def ready(root: bpy.types.Object) -> tuple[list[int], list[int]]:
    """The frames that play at once: those that are whole, and those that are rough."""
    table = _tables.get(root.session_uid, _Table(None))
    known = {f: key for f, key in table.keys.items() if key == _BAKED or key in table.pictures}
    whole = {f for f, key in known.items() if key == _BAKED or table.pictures[key].is_whole}
    return sorted(whole), sorted(known.keys() - whole)


def play(root: bpy.types.Object) -> None:
    """Show the best picture that can be had of the current frame at once, while workers make
    those of the next frames."""
    table, scene, output = _table_of(root), scenes.scene_of(root), outputs.every(root)[VOLUME]
    if not table.moves and preview.signature(root) == output.fractal_vapour.signature:
        return
    preview.stop(root)
    table.is_stopped &= table.moves  # What seemed to stand still is filled after all.
    table.moves, frame = True, scene.frame_current
    table.collect()
    known = table.pictures.get(table.keys.get(frame, ""))
    if known and not known.path.exists():
        del table.pictures[table.keys[frame]]
    # Sharpening waits until every frame has a picture.
    is_free = len(table.tasks) < table.workers and not _due(table, scene, whole=False)
    if table.is_due(frame, is_free):
        _read(root, table, at_once=True)
    for _ in range(table.workers) if pool.warm(Job.run, table.workers) and _may_visit() else ():
        _visit(root, table, sharpens=False)
    while table.keys[frame] not in (*table.pictures, _BAKED):
        nap()
        table.collect()
    if (key := table.keys[frame]) == _BAKED:
        appearance.resume_bake(output)
    else:
        picture = table.pictures[key]
        recipe = table.recipes[picture.voxel]
        appearance.show(root, picture.path, recipe, not picture.is_whole, aside=True)
    if not known:
        cleaning.trim_viewport()
    if output.fractal_vapour.signature:
        output.fractal_vapour.signature = ""


def _read(root: bpy.types.Object, table: _Table, at_once: bool) -> None:
    """Find the current frame's best picture, and start on the next better one."""
    frame, recipe = scenes.scene_of(root).frame_current, VolumeStore(root).view()
    key = table.keys[frame] = _BAKED if recipe is None else recipe.fingerprint
    if recipe is None:
        return
    table.workers = job.process_count(root, recipe)
    if found := job.known(root, recipe):
        table.recipes.setdefault(recipe.lattice.voxel, recipe)
        if not (key in table.pictures and table.pictures[key].is_whole):
            table.add(key, _Picture(found, recipe.lattice.voxel, True))
        return
    is_whole = key in table.pictures
    if key in table.tasks:
        return
    made = recipe if is_whole else playback_picture(recipe)
    table.recipes.setdefault(made.lattice.voxel, made)
    picture = _Picture(job.still_path(made, files.temporary_folder()), made.lattice.voxel, is_whole)
    if picture.path.exists() or (at_once and not is_whole):
        finish(job.write_steps(root, made, picture.path))
        table.add(key, picture)
    else:
        table.tasks[key] = job.start(made, picture.path), picture


def _due(table: _Table, scene: bpy.types.Scene, whole: bool) -> list[int]:
    """The frames of the playback range that are due, the nearest first."""
    start, end = scene.frame_start, scene.frame_end
    if scene.use_preview_range:
        start, end = scene.frame_preview_start, scene.frame_preview_end
    now = scene.frame_current
    frames = (frame for frame in range(start, end + 1) if table.is_due(frame, whole))
    return sorted(frames, key=lambda frame: max(frame - now, _BEHIND * (now - frame)))


def _may_move(root: bpy.types.Object) -> bool:
    """A hint. Playing finds out about all other models."""
    parts = [root, *roots.sketched(root)]
    parts += [part.parent for part in parts if part.parent]
    return any(map(animated.moves, parts)) or any(clock(root) for clock in motion.CLOCKS)


def _visit(root: bpy.types.Object, table: _Table, sharpens: bool = True) -> bool:
    """Have a worker start on the nearest frame that is due, and say whether there was one."""
    scene = scenes.scene_of(root)
    due = _due(table, scene, whole=False) or (sharpens and _due(table, scene, whole=True))
    if due and len(table.tasks) < table.workers:
        with timeline.keeping_frame(scene):
            scene.frame_set(due[0])
            _read(root, table, at_once=False)
    return bool(due)


_harmless: dict[Any, bool] = {}


def _may_visit() -> bool:
    stamp = live.edit_count(), live.is_playing() or bpy.context.scene.frame_current
    if stamp not in _harmless:
        _harmless.clear()
        _harmless[stamp] = visiting.is_harmless()
    return _harmless[stamp]


def _fill() -> float | None:
    if live.is_held() or live.is_playing() or preview.is_refining() or not visiting.is_idle():
        return _PAUSE
    started, is_open = time.monotonic(), False
    with live.own_changes(), motion.remembering(), warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)
        for root in roots.roots_in(bpy.context.scene):
            if not (root.fractal_vapour.live and root.is_editable and outputs.find(root, VOLUME)):
                continue
            table = _table_of(root)
            try:
                table.moves = table.moves or (not table.is_stopped and _may_move(root))
                if table.is_stopped or not table.moves:
                    table.is_stopped = True
                    continue
                table.collect()
                is_open |= (_may_visit() and _visit(root, table)) or bool(table.tasks)
            except InputError:  # The panel tells of it on that frame.
                table.is_stopped = True
    cleaning.trim_viewport()
    for area in (area for w in bpy.context.window_manager.windows for area in w.screen.areas):
        if area.type == "DOPESHEET_EDITOR":
            area.tag_redraw()
    return max(0.02, time.monotonic() - started) if is_open else None


def wake() -> None:
    """Fill the range once the artist pauses."""
    for uid in [uid for uid, table in _tables.items() if table.stamp[0] != live.edit_count()]:
        _tables.pop(uid).close()
    with suppress(ValueError):
        bpy.app.timers.unregister(_fill)
    bpy.app.timers.register(_fill, first_interval=_PAUSE)


def register() -> None:
    """Follow the live updates."""
    live.WATCHERS.append(wake)


def unregister() -> None:
    """Stop."""
    live.WATCHERS.remove(wake)
    _forget()


@persistent
def _forget(*_: Any) -> None:
    with suppress(ValueError):
        bpy.app.timers.unregister(_fill)
    while _tables:
        _tables.popitem()[1].close()


HANDLERS = (("load_pre", _forget),)
