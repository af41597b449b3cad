"""Bringing every live output up to date before each frame of a render.

A render from a button runs in a thread of its own, where Blender's data must not be changed while
the window draws it. So that thread only asks, and waits between two frames for a timer of the main
thread to do the work.
"""

import atexit
import os
import sys
import time
import traceback
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...core.errors import InputError, Notice
from ...core.jobs import pool
from ..blender import scenes
from ..blender.steps import finish
from ..model import live, roots
from . import cleaning, files, models, motion, review, timeline
from .stores import Store

_IDLE, _BUSY = 0.1, 0.01  # Seconds between two looks for a request, outside a render and in one.
_PATIENCE = (
    20  # Seconds without a look, after which the main thread must be waiting for the render.
)


@dataclass
class _Render:
    """The `stores` that the render has used, by their root's session_uid, and its `failures`."""

    stores: dict[int, list[Store]] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    is_open: bool = False
    request: str | None = None  # The name of the scene whose frame the render waits for.
    looked: float = 0.0  # When the main thread last looked for a request. Infinite while it works.


_render = _Render()


def failures() -> list[str]:
    """What the last render could not show as it is, and why."""
    return list(_render.failures)


def prepare(scene: bpy.types.Scene, frames: Sequence[int]) -> None:
    """Compute what a render of these frames needs, and raise at the first that would be wrong. That
    includes one of a frozen model's own range that its bake lacks."""
    try:
        with timeline.keeping_frame(scene):
            for frame in frames:
                scene.frame_set(frame)
                _prepare(scene, strict=True)
                for failure in _render.failures:
                    raise InputError(failure)
    finally:
        _end()


def _prepare(scene: bpy.types.Scene, strict: bool = False) -> None:
    if not _render.is_open:
        _render.is_open, _render.failures = True, []
    found = [root for root in roots.roots_in(scene) if root.is_editable]
    if not found:
        return
    with (
        bpy.context.temp_override(scene=scene, view_layer=scenes.layer_in(scene)),
        live.own_changes(),
        motion.remembering(),
        warnings.catch_warnings(action="ignore", category=Notice),
    ):
        scene.frame_set(scene.frame_current, subframe=scene.frame_subframe)
        for root in (root for root in found if root.session_uid not in _render.stores):
            _render.stores[root.session_uid] = models.built(root)
        stores = [store for root in found for store in _render.stores[root.session_uid]]
        # A volume's sketch may be another model's mesh.
        for store in sorted(stores, key=lambda store: store.farmed):
            try:
                _bring_up_to_date(store, strict)
            except InputError as error:
                _fail(f"Frame {scene.frame_current} of '{store.root.name}': {error}")


def _bring_up_to_date(store: Store, strict: bool) -> None:
    if store.output is None or store.output.hide_render or not store.is_wanted:
        return
    if store.root.fractal_vapour.live:
        roots.check(store.root)
        finish(store.render_steps())
        cleaning.trim(files.cache_folder(store.root))
        return
    store.resume()
    if note := review.lost_note([store]):
        raise InputError(note)
    frame = scenes.scene_of(store.root).frame_current
    is_due = strict and frame in timeline.range_of(store.root) and not store.holds(frame)
    if store.is_playing and (is_due or frame in store.record.keys) and not store.played(frame):
        state = "damaged" if frame in store.record.keys else "not baked"
        raise InputError(f"It is frozen, and the frame is {state}. Bake it, or turn Live on.")


def _fail(message: str) -> None:
    _render.failures.append(message)
    print(f"Error: Fractal Vapour: {message}", file=sys.stderr, flush=True)


def _exit() -> None:
    pool.close()
    sys.stdout.flush()
    os._exit(1)


def _end() -> None:
    stores, _render.stores, _render.is_open = _render.stores, {}, False
    for store in (store for own in stores.values() for store in own):
        with suppress(ReferenceError):  # Its root was deleted during the render.
            store.end_render()
    live.schedule()
    if _render.failures and bpy.context.window_manager.windows and not bpy.app.background:
        with bpy.context.temp_override(window=bpy.context.window_manager.windows[-1]):
            bpy.context.window_manager.popup_menu(_list, title="The render is wrong", icon="ERROR")


def _list(menu: Any, _context: bpy.types.Context) -> None:
    for message in _render.failures[:5]:
        menu.layout.label(text=message, translate=False)
    if more := len(_render.failures[5:]):
        menu.layout.label(text=f"And {more} more")


@persistent
def _before_frame(scene: bpy.types.Scene, *_: Any) -> None:
    if not bpy.app.is_job_running("RENDER"):
        _prepare(scene)
        # No handler can fail a render, so Blender's process does: at once, or after its script.
        if _render.failures and bpy.app.background and bpy.app.binary_path:
            atexit.register(_exit) if sys._getframe().f_back else _exit()
        return
    _render.request, asked = scene.name, time.monotonic()
    while _render.request and time.monotonic() < max(asked, _render.looked) + _PATIENCE:
        time.sleep(0.002)
    _render.request = None


@persistent
def _after_render(*_: Any) -> None:
    if not bpy.app.is_job_running("RENDER"):
        _end()


def _serve() -> float:
    if not bpy.app.is_job_running("RENDER"):
        if _render.is_open:
            _end()
        return _IDLE
    _render.looked = float("inf")
    try:
        if _render.request:
            try:
                _prepare(bpy.data.scenes[_render.request])
            finally:
                _render.request = None
    except Exception:  # A timer that raises is never called again.
        traceback.print_exc()
        _fail("An output could not be brought up to date. The console tells more.")
    finally:
        _render.looked = time.monotonic()
    return _BUSY


@persistent
def _forget(*_: Any) -> None:
    """The stores hold datablocks, which undo and loading replace."""
    _render.stores = {}


def register() -> None:
    """In a window, start to look for requests."""
    if not bpy.app.background:
        bpy.app.timers.register(_serve, persistent=True)


def unregister() -> None:
    """Stop that."""
    if bpy.app.timers.is_registered(_serve):
        bpy.app.timers.unregister(_serve)


HANDLERS = (
    ("render_pre", _before_frame),
    *((event, _after_render) for event in ("render_complete", "render_cancel")),
    *((event, _forget) for event in ("load_pre", "undo_pre", "redo_pre")),
)
