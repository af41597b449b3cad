"""Which frames a job covers, and stepping through them.

A frame is always the number that the timeline shows and that a rendered picture bears. Under Time
Stretching, Blender's animation runs on another clock: the frame times `stretch_of` the scene.
"""

import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import cast

import bpy

from ...core.errors import InputError
from ..blender import scenes
from ..blender.steps import Steps, T, part

_LAST_FRAME = 1_048_574  # Blender's own limit.


def range_of(root: bpy.types.Object) -> range:
    """The frames that the model bakes unless told otherwise."""
    settings, scene = root.fractal_vapour.bake, scenes.scene_of(root)
    if settings.use_scene_range:
        return range(scene.frame_start, scene.frame_end + 1, settings.step)
    if settings.end < settings.start:
        raise InputError(f"The bake of '{root.name}' ends before it starts. Raise its End.")
    return range(settings.start, settings.end + 1, settings.step)


def checked(root: bpy.types.Object, frames: Iterable[int] | None) -> Sequence[int]:
    """The frames, by default the model's own, in ascending order. A range stays one, since its
    end matters to its step."""
    try:
        given = range_of(root) if frames is None else frames
        wanted = sorted(set(map(operator.index, itertools.islice(given, 2 * _LAST_FRAME + 2))))
    except TypeError:
        raise InputError("Give the frames as whole numbers, such as range(1, 49).") from None
    if not wanted or max(-wanted[0], wanted[-1]) > _LAST_FRAME:
        raise InputError(f"Give at least one frame, and none beyond ±{_LAST_FRAME:,}.")
    return given if isinstance(given, range) and given.step > 0 else wanted


def spans(frames: Iterable[int]) -> str:
    """Ascending frames in short, such as "1..5, 8"."""
    runs = (list(run) for _, run in itertools.groupby(enumerate(frames), lambda p: p[1] - p[0]))
    return ", ".join(f"{r[0][1]}..{r[-1][1]}" if len(r) > 1 else str(r[0][1]) for r in runs)


def stretch_of(scene: bpy.types.Scene) -> float:
    """The frames of animation that pass in one frame of the timeline."""
    return scene.render.frame_map_old / scene.render.frame_map_new


def seconds(scene: bpy.types.Scene) -> float:
    """The time that the scene's animation has reached, as the Scene Time node gives it."""
    frame = (scene.frame_current + scene.frame_subframe) * stretch_of(scene)
    return frame * scene.render.fps_base / scene.render.fps


@contextmanager
def keeping_frame(scene: bpy.types.Scene) -> Iterator[None]:
    """Restore the current frame afterwards."""
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        yield
    finally:
        scene.frame_set(frame, subframe=subframe)


@contextmanager
def at(scene: bpy.types.Scene, frame: int) -> Iterator[None]:
    """Put the scene on a frame for the time of the block, unless it is on it."""
    if frame == scene.frame_current:
        yield
        return
    with keeping_frame(scene):
        scene.frame_set(frame)
        yield


@contextmanager
def naming(frame: int) -> Iterator[None]:
    """Make an error of the block name the frame, unless it names one."""
    try:
        yield
    except InputError as error:
        named = str(error).startswith("Frame ")
        raise InputError(str(error) if named else f"Frame {frame}: {error}") from None


def on_frame(root: bpy.types.Object, frame: int, steps: Steps[T]) -> Steps[T]:
    """Run `steps` with the root's scene on `frame`, even if the artist scrubs between two of them.
    An error names the frame."""
    scene = scenes.scene_of(root)
    with closing(steps):
        scene.frame_set(frame)
        while True:
            try:
                with naming(frame):
                    done = next(steps)
            except StopIteration as stop:
                return cast(T, stop.value)
            yield done
            if (scene.frame_current, scene.frame_subframe) != (frame, 0):
                scene.frame_set(frame)


def visit_steps(
    root: bpy.types.Object, frames: Sequence[int], work: Callable[[int], Steps[T]]
) -> Steps[list[T]]:
    """The results of the generator `work(frame)` on each frame. However that ends, the scene
    returns to the frame that it was on."""
    results = []
    with keeping_frame(scenes.scene_of(root)):
        for count, frame in enumerate(frames):
            start, end = count / len(frames), (count + 1) / len(frames)
            results.append((yield from part(on_frame(root, frame, work(frame)), start, end)))
            yield end
    return results
