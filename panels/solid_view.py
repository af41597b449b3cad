"""Draws the lit surfaces of thick volumes in Solid view."""

from pathlib import Path
from typing import Any

import bpy
import gpu
from gpu_extras.batch import batch_for_shader

from ..scene.model import live
from ..scene.vapour import solid_view

_handles: list[Any] = []
_surfaces: dict[str, solid_view.Surface | None] = {}  # By file. A file's contents never change.
_batches: dict[str, Any] = {}
_wanted: set[str] = set()


def _draw() -> None:
    context = bpy.context
    shading = context.space_data.shading
    if shading.type != "SOLID" or shading.show_xray:
        return
    shown = _volumes(context)
    _wanted.clear()
    _wanted.update(path for path, _ in shown)
    # Reading a file takes too long for playback, and has no place in a redraw.
    waiting = _wanted - _surfaces.keys() and not context.screen.is_animation_playing
    if waiting and not bpy.app.timers.is_registered(_read):
        bpy.app.timers.register(_read)
    shader = gpu.shader.from_builtin("SMOOTH_COLOR")
    gpu.state.depth_test_set("LESS_EQUAL")
    gpu.state.depth_mask_set(True)
    for path, matrix in shown:
        if (surface := _surfaces.get(path)) is None:
            continue
        if path not in _batches:
            content = {"pos": surface.points, "color": surface.colours}
            _batches[path] = batch_for_shader(shader, "TRIS", content, indices=surface.triangles)
        with gpu.matrix.push_pop():
            gpu.matrix.multiply_matrix(matrix)
            _batches[path].draw(shader)
    gpu.state.depth_mask_set(False)
    gpu.state.depth_test_set("NONE")


def _volumes(context: bpy.types.Context) -> list[tuple[str, Any]]:
    """The file and matrix of each thick volume on show."""
    depsgraph = context.view_layer.depsgraph
    thick = (o for o in context.visible_objects if solid_view.is_thick(o))
    found = (o.evaluated_get(depsgraph) for o in thick if o.display_type in ("SOLID", "TEXTURED"))
    return [(o.data.grids.frame_filepath, o.matrix_world) for o in found if not o.modifiers]


def _read() -> float | None:
    if live.is_held():
        return 0.2
    for path in _surfaces.keys() - _wanted:
        del _surfaces[path]
        _batches.pop(path, None)
    for path in _wanted - _surfaces.keys():
        _surfaces[path] = solid_view.surface_of(Path(path))
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()
    return None


def register() -> None:
    """Start drawing."""
    _handles.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def unregister() -> None:
    """Stop drawing."""
    if bpy.app.timers.is_registered(_read):
        bpy.app.timers.unregister(_read)
    _surfaces.clear()
    _batches.clear()
    bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")
