"""Live updates: outputs follow edits and the current frame while the artist works.

Handlers only start a timer. The timer does the work, and never during a render or a job.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...core.errors import InputError, Notice, memory_guard
from ..blender import scenes
from ..blender.steps import finish
from . import outputs, roots

_RETRY = 0.5
_SETTINGS = (bpy.types.Scene, bpy.types.WindowManager, bpy.types.Screen, bpy.types.WorkSpace)

WATCHERS: list[Callable[[], None]] = []  # Called after each edit or change of frame.
# Each lets an output play its bake if that has a signature on this frame, and says whether it does.
BAKES: list[Callable[[bpy.types.Object, str], bool]] = []


@dataclass
class _State:
    pauses: int = 0
    own: int = 0  # How many blocks of the add-on's own changes are open.
    edits: int = 0


_state = _State()


@contextmanager
def paused() -> Iterator[None]:
    """Hold back live updates."""
    _state.pauses += 1
    try:
        yield
    finally:
        _state.pauses -= 1


@contextmanager
def own_changes() -> Iterator[None]:
    """What the block changes is no edit, and starts no update. Finding a root's children in it
    costs no search of the file."""
    bpy.context.evaluated_depsgraph_get()  # The artist's last edit may still be pending.
    _state.own += 1
    try:
        with roots.indexed():
            yield
    finally:
        try:
            bpy.context.evaluated_depsgraph_get()
        finally:
            _state.own -= 1


def edit_count() -> int:
    """A number that grows with each edit that could change some frame of some output."""
    return _state.edits


def is_held() -> bool:
    """Whether data must be left alone for now."""
    return bool(_state.pauses) or any(map(bpy.app.is_job_running, ("RENDER", "OBJECT_BAKE")))


def is_playing() -> bool:
    """Whether the animation plays, and is not just scrubbed."""
    screens = (window.screen for window in bpy.context.window_manager.windows)
    return any(screen.is_animation_playing and not screen.is_scrubbing for screen in screens)


def refresh(root: bpy.types.Object) -> None:
    """Update each output of the root whose inputs have changed."""
    for kind, output in outputs.every(root).items():
        builder, state = outputs.builder_of(root, kind), output.fractal_vapour
        if builder is None or builder.signature is None:
            continue
        signature, problem = state.signature, ""
        try:
            roots.check(root)
            with warnings.catch_warnings(), memory_guard():
                warnings.simplefilter("ignore", Notice)
                if builder.play and is_playing():
                    builder.play(root)
                    signature = state.signature
                else:
                    signature = ""
                    signature = builder.signature(root)
                    if any(plays(output, signature) for plays in BAKES):
                        signature = state.signature
                    elif outputs.shows(output, signature):
                        continue
                    elif builder.preview:
                        signature = outputs.PREVIEW + signature
                        builder.preview(root)
                    else:
                        finish(builder.steps(root))
        except InputError as error:
            problem = str(error)
        if (state.signature, state.problem) != (signature, problem):
            state.signature, state.problem = signature, problem


def _tick() -> float | None:
    if is_held():
        return _RETRY
    with own_changes():
        for root in roots.roots_in(bpy.context.scene):
            if root.fractal_vapour.live and root.is_editable:
                refresh(root)
    return None


@persistent
def schedule(*_: Any) -> None:
    """Have the outputs follow, before the window is next drawn."""
    if (
        bpy.app.background
        or _state.own
        or scenes.is_unnoticed()
        or bpy.app.is_job_running("RENDER")
    ):
        return
    if not bpy.app.timers.is_registered(_tick):
        bpy.app.timers.register(_tick)
    for watcher in WATCHERS:
        watcher()


@persistent
def _note_edit(_scene: Any, depsgraph: Any = None) -> None:
    """Selecting changes only the scene itself."""
    if scenes.is_unnoticed():
        return
    updates = getattr(depsgraph, "updates", None)
    if not _state.own and (
        updates is None or not all(isinstance(u.id, _SETTINGS) for u in updates)
    ):
        _state.edits += 1
    schedule()


HANDLERS = (
    *((e, _note_edit) for e in ("depsgraph_update_post", "undo_post", "redo_post", "load_post")),
    *((event, schedule) for event in ("frame_change_post", "animation_playback_post")),
)


def unregister() -> None:
    """Stop the timer."""
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)
