"""What all operators share: clear reports, finding the model, and long work with progress."""

import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.props import StringProperty

from ..core.errors import InputError, Notice, memory_guard
from ..scene.blender.steps import Steps, advance, finish
from ..scene.model import live, roots
from . import sight

_SLICE = 0.03  # Seconds of work between two looks at the event queue.
_REDRAW = 0.25  # Seconds between two drawings of the progress, and before the first.


@dataclass
class Running:
    """The job in progress."""

    label: str
    steps: Steps[Any]
    cleanup: ExitStack
    started: float
    done: float = 0.0
    shown: float = 0.0  # When the progress was last drawn.
    ticked: float = 0.0  # The time on its timer at the last slice.

    def text(self) -> str:
        """The share done and, once it can be judged, the time left."""
        spent = time.monotonic() - self.started
        if spent < 1 or self.done < 0.02:
            return f"{self.done:.0%}"
        minutes, seconds = divmod(round(spent * (1 - self.done) / self.done), 60)
        return f"{self.done:.0%}, {minutes}:{seconds:02} left"


_jobs: list[Running] = []


def running() -> Running | None:
    """The job in progress, if any."""
    return _jobs[0] if _jobs else None


@persistent
def stop_job(*_: Any) -> None:
    """End the job in progress. Undo and loading a file do so before its data goes away."""
    while _jobs:
        _jobs.pop().cleanup.close()


class Action:
    """Mix-in for an operator that implements `run`. Bad input becomes a report."""

    bl_options = {"REGISTER", "UNDO"}
    bl_label: str
    report: Any
    poll_message_set: Any

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        """Everything works in Object Mode, while no job runs."""
        if _jobs:
            cls.poll_message_set(f"Wait for {_jobs[0].label} to end, or press Esc")
        elif context.mode != "OBJECT":
            cls.poll_message_set("Switch to Object Mode first")
        return not _jobs and context.mode == "OBJECT"

    def run(self, context: bpy.types.Context) -> Any:
        """Do the work."""
        raise NotImplementedError

    def execute(self, context: bpy.types.Context) -> set[str]:
        """Run, and report what went wrong."""
        earlier = sight.present_outputs()
        try:
            with self.reporting_notices():
                returned = self.run(context)
        except InputError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        return self.finished(context, earlier, returned)

    def finished(self, context: bpy.types.Context, earlier: set[int], returned: Any) -> set[str]:
        """End well, and say why if the result cannot be seen."""
        if reason := sight.why_unseen(context, earlier, returned):
            self.report({"WARNING"}, reason)
        return {"FINISHED"}

    @contextmanager
    def reporting_notices(self) -> Iterator[None]:
        """Show each notice of the block once, and make a lack of memory a plain message."""
        with warnings.catch_warnings(record=True) as caught, memory_guard():
            warnings.simplefilter("always", Notice)
            yield
        for message in dict.fromkeys(str(w.message) for w in caught if w.category is Notice):
            self.report({"WARNING"}, message)


class ModelAction(Action):
    """Mix-in for an operator on one system, terrain or L-system."""

    system: StringProperty(
        name="System",
        description="The name of the root empty. By default, that of the active object",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    def root(self, context: bpy.types.Context) -> bpy.types.Object:
        """The root to work on."""
        if self.system:
            root = roots.root_of(named(self.system))
            if root is None:
                raise InputError(f"'{self.system}' is no part of a system. Name a root empty.")
            return root
        root = roots.root_of(context.view_layer.objects.active)
        if root is None:
            raise InputError("No system is active. Select one, or pass its name as `system`.")
        return root


class Job(ModelAction):
    """Mix-in for an operator that implements `steps`.

    From a button it runs in slices, shows its progress and stops on Esc. Then it
    `is_watched`, and one that `keeps_progress` leaves what stands as a step to undo.
    """

    is_watched = False
    keeps_progress = False

    def steps(self, context: bpy.types.Context) -> Steps[Any]:
        """The work."""
        raise NotImplementedError

    def run(self, context: bpy.types.Context) -> Any:
        """Do all the work at once."""
        return finish(self.steps(context))

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        """Start the work in slices."""
        if bpy.app.background or context.window is None:
            return self.execute(context)
        self.is_watched, self._earlier = True, sight.present_outputs()
        try:
            with self.reporting_notices():
                steps = self.steps(context)
        except InputError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        manager = context.window_manager
        cleanup = ExitStack()
        cleanup.callback(_show, None)
        cleanup.enter_context(live.paused())
        timer = self._timer = manager.event_timer_add(0.01, window=context.window)
        cleanup.callback(manager.event_timer_remove, timer)
        cleanup.callback(steps.close)
        self._job = Running(self.bl_label, steps, cleanup, time.monotonic())
        _jobs.append(self._job)
        manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        """Do one slice."""
        job = self._job
        if job is not running() or event.type == "ESC":
            is_kept = self.keeps_progress and job is running()
            self.cancel(context)
            self.report({"INFO"}, f"{job.label} stopped")
            return {"FINISHED" if is_kept else "CANCELLED"}
        if event.type != "TIMER" or bpy.app.is_job_running("RENDER"):
            return {"PASS_THROUGH"}
        if job.ticked == self._timer.time_duration:  # Another timer's event must not add a slice.
            return {"PASS_THROUGH"}
        job.ticked = self._timer.time_duration
        job.shown = min(job.shown, time.monotonic())
        try:
            with self.reporting_notices():
                done = advance(job.steps, _SLICE)
        except (InputError, ReferenceError) as error:
            stop_job()
            gone = f"{job.label} stopped: an object that it needs was deleted."
            self.report({"ERROR"}, str(error) if isinstance(error, InputError) else gone)
            return {"CANCELLED"}
        except BaseException:
            stop_job()
            raise
        if not isinstance(done, float):
            stop_job()
            return self.finished(context, self._earlier, done)
        job.done = max(job.done, done)
        if time.monotonic() - max(job.shown, job.started) > _REDRAW:
            _show(f"{job.label}: {job.text()}. Press Esc to stop")
            job.shown = float("inf")  # The wait starts after the drawing, which may be slow.
        return {"RUNNING_MODAL"}

    def cancel(self, _context: bpy.types.Context) -> None:
        """Blender calls this when the window closes."""
        if self._job is running():
            stop_job()


def _show(status: str | None) -> None:
    for window in bpy.context.window_manager.windows:
        with bpy.context.temp_override(window=window):
            window.workspace.status_text_set(status)
        for area in window.screen.areas:
            for region in area.regions if area.type == "VIEW_3D" else ():
                if region.type == "UI":  # A volume in the view is slow to draw.
                    region.tag_redraw()


def named(name: str) -> bpy.types.Object:
    """The object of this name."""
    if name not in bpy.data.objects:
        raise InputError(f"There is no object named '{name}'. Check the spelling.")
    return bpy.data.objects[name]


HANDLERS = tuple((event, stop_job) for event in ("undo_pre", "redo_pre", "load_pre"))
unregister = stop_job
