"""Draws in the 3D View: the active system's outlines and, in Solid view, its points' dots."""

from typing import Any

import bpy
import gpu
from gpu_extras.batch import batch_for_shader

from ...scene.fractal.cues import Cue, cues
from ...scene.model import roots
from . import dots

_handles: list[Any] = []


def _draw() -> None:
    context = bpy.context
    if context.space_data.overlay.show_overlays:
        if context.space_data.shading.type == "SOLID":
            dots.draw(context)
        _draw_outlines(context)


def _draw_outlines(context: bpy.types.Context) -> None:
    active = context.view_layer.objects.active
    if active is None or not active.select_get():
        return
    root = roots.root_of(active)
    if root is None or not root.fractal_vapour.fractal.show_cues:
        return
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.bind()
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    gpu.state.blend_set("ALPHA")
    with gpu.matrix.push_pop():
        gpu.matrix.multiply_matrix(root.matrix_world)
        found = cues(root)
        for cue in found:
            if len(cue.ends):
                shader.uniform_float("color", cue.colour)
                shader.uniform_float("lineWidth", cue.width * context.preferences.system.pixel_size)
                batch_for_shader(shader, "LINES", {"pos": cue.ends}).draw(shader)
        _draw_handles([cue for cue in found if cue.handle is not None])
    gpu.state.blend_set("NONE")


def _draw_handles(found: list[Cue]) -> None:
    """A framed dot on each map's empty, the selected ones on top."""
    found.sort(key=lambda cue: cue.width)
    places = [cue.handle for cue in found]
    frames = [(1, 1, 1, 1) if cue.width > 1 else (0, 0, 0, 1) for cue in found]
    fills = [(*cue.colour[:3], 1) for cue in found]
    for size, colours in ((11, frames), (7, fills)) if found else ():
        shader = dots.dot_shader(size * bpy.context.preferences.system.pixel_size)
        batch_for_shader(shader, "POINTS", {"pos": places, "color": colours}).draw(shader)
    gpu.state.point_size_set(1)


def register() -> None:
    """Start drawing."""
    _handles.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def unregister() -> None:
    """Stop drawing."""
    dots.forget()
    bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")
