"""Live updates: outputs follow edits and the current frame while the artist works.

Handlers only start a timer. The timer does the work, and never during a render or a job.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...core.errors import InputError, Notice, memory_guard
from ...core.steps import finish
from . import outputs, roots

_DELAY = 0.01
_RETRY = 0.5
_pauses: list[object] = []


@contextmanager
def paused() -> Iterator[None]:
    """Hold back live updates."""
    token = object()
    _pauses.append(token)
    try:
        yield
    finally:
        _pauses.remove(token)


def refresh(root: bpy.types.Object) -> None:
    """Update each live output of the root whose inputs have changed."""
    for kind, output in outputs.every(root).items():
        builder = outputs.builder_of(root, kind)
        if builder is None or builder.signature is None or outputs.is_baked(output):
            continue
        signature = problem = ""
        try:
            roots.check(root)
            signature = builder.signature(root)
            if signature == output.fractal_vapour.signature:
                continue
            with warnings.catch_warnings(), memory_guard():
                warnings.simplefilter("ignore", Notice)
                if builder.preview:
                    builder.preview(root)
                else:
                    finish(builder.steps(root))
        except InputError as error:
            problem = str(error)
        settings = output.fractal_vapour
        if (settings.signature, settings.problem) != (signature, problem):
            settings.signature, settings.problem = signature, problem


def is_held() -> bool:
    """Whether data must be left alone for now."""
    return bool(_pauses) or any(map(bpy.app.is_job_running, ("RENDER", "OBJECT_BAKE")))


def _tick() -> float | None:
    if is_held():
        return _RETRY
    with paused():
        for root in roots.roots_in(bpy.context.scene):
            if root.fractal_vapour.live and root.is_editable:
                refresh(root)
        # Flush our own changes now, while they cannot start the timer again.
        bpy.context.view_layer.update()
    return None


@persistent
def _schedule(*_: Any) -> None:
    if bpy.app.background or is_held():
        return
    if not bpy.app.timers.is_registered(_tick):
        bpy.app.timers.register(_tick, first_interval=_DELAY)


HANDLERS = tuple(
    (event, _schedule)
    for event in ("depsgraph_update_post", "frame_change_post", "undo_post", "redo_post")
)


def unregister() -> None:
    """Stop the timer."""
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)
