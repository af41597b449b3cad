"""A strip along the foot of the timeline, which shows the active volume's frames that are ready."""

import itertools
from typing import Any

import bpy
import gpu
from gpu_extras.batch import batch_for_shader

from ..scene.model import roots
from ..scene.vapour import playback

_COLOURS = (0.3, 0.6, 1.0, 0.9), (0.3, 0.6, 1.0, 0.35)  # Of whole frames, and of rough ones.
_FOOT, _HEIGHT = 16, 4  # Pixels: above the scroll bar.
_handles: list[Any] = []


def _draw() -> None:
    root, context = roots.root_of(bpy.context.object), bpy.context
    if root is None or not root.fractal_vapour.live:
        return
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    low, high = (y * context.preferences.system.ui_scale for y in (_FOOT, _FOOT + _HEIGHT))
    gpu.state.blend_set("ALPHA")
    for frames, colour in zip(playback.ready(root), _COLOURS, strict=True):
        shader.uniform_float("color", colour)
        for _, run in itertools.groupby(enumerate(frames), lambda pair: pair[1] - pair[0]):
            ends = [frame for _, frame in run]
            left, right = (
                context.region.view2d.view_to_region(x, 0, clip=False)[0]
                for x in (ends[0] - 0.5, ends[-1] + 0.5)
            )
            corners = [(left, low), (right, low), (left, high), (right, high)]
            batch_for_shader(shader, "TRI_STRIP", {"pos": corners}).draw(shader)
    gpu.state.blend_set("NONE")


def register() -> None:
    """Draw in every timeline and Dope Sheet."""
    _handles.append(
        bpy.types.SpaceDopeSheetEditor.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL")
    )


def unregister() -> None:
    """Stop drawing."""
    bpy.types.SpaceDopeSheetEditor.draw_handler_remove(_handles.pop(), "WINDOW")
