"""A render task: some frames of a scene, exactly as a render of its whole range gives them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import bpy

from ...core.errors import InputError
from ..bake import rendering, timeline
from ..blender import scenes
from ..blender.steps import Steps


def scene_and_frames(
    chosen: Sequence[bpy.types.Object], frames: Iterable[int] | None
) -> tuple[bpy.types.Scene, Sequence[int]]:
    """The models' scene, and the frames to render: by default a single model's own range, or else
    the scene's."""
    scene = scenes.scene_of(chosen[0])
    for other in (model for model in chosen if scene not in model.users_scene):
        raise InputError(
            f"'{chosen[0].name}' and '{other.name}' are in different scenes. "
            "Name the models of one scene with --system."
        )
    if frames is None and len(chosen) > 1:
        frames = range(scene.frame_start, scene.frame_end + 1, scene.frame_step)
    return scene, timeline.checked(chosen[0], frames)


def runs_of(scene: bpy.types.Scene, frames: Sequence[int]) -> list[range]:
    """The frames as Blender renders them: singly, or all in one movie."""
    if frames[0] < 0:
        raise InputError("Blender renders no animation before frame 0. Give later frames.")
    if scene.render.is_movie_format:
        return [range(frames[0], frames[-1] + 1, getattr(frames, "step", 1))]
    return [range(frame, frame + 1) for frame in frames]


def render_steps(scene: bpy.types.Scene, frames: Sequence[int]) -> Steps[None]:
    """Render to the files that the scene's output settings name. If a model cannot be shown on a
    frame, raise before any picture is written."""
    runs = runs_of(scene, frames)
    rendering.prepare(scene, [frame for run in runs for frame in run])
    for index, run in enumerate(runs):
        try:
            with _rendering_only(scene, run):
                outcome = bpy.ops.render.render(animation=True, scene=scene.name)
        except RuntimeError as error:
            raise InputError(f"Cannot render frame {run[0]}. {str(error).strip()}") from None
        for failure in rendering.failures():
            raise InputError(failure)
        if "FINISHED" not in outcome:
            raise InputError(f"The render of frame {run[0]} was cancelled.")
        yield (index + 1) / len(runs)


@contextmanager
def _rendering_only(scene: bpy.types.Scene, run: range) -> Iterator[None]:
    """Have the block's Render Animation cover `run`, while drivers see the scene's own range.

    Blender reads the range before `render_init`, and evaluates the scene only after it.
    """
    own, path = (scene.frame_start, scene.frame_end, scene.frame_step), scene.render.filepath

    def restore(*_: Any) -> None:
        scene.frame_start, scene.frame_end, scene.frame_step = own

    scene.frame_start, scene.frame_end, scene.frame_step = run[0], run[-1], run.step
    if scene.render.is_movie_format:  # Its name holds the range.
        scene.render.filepath = scene.render.frame_path()
    bpy.app.handlers.render_init.insert(0, restore)
    try:
        yield
    finally:
        bpy.app.handlers.render_init.remove(restore)
        restore()
        scene.render.filepath = path
