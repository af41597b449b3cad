"""Draws the lit surfaces of thick volumes in Solid view."""

from pathlib import Path
from typing import Any

import bpy
import gpu
from gpu_extras.batch import batch_for_shader

from ..core.volume.surface import Isosurface
from ..scene.blender.steps import Steps, quietly
from ..scene.vapour import solid_view
from ..scene.vapour.billows import companion

_EDITING_OPACITY = 0.6  # The billows' vertices lie under the surface, and must show through it.
_handles: list[Any] = []
_surfaces: dict[str, Isosurface | None] = {}  # By file. A file's contents never change.
_batches: dict[str, dict[float, Any]] = {}  # By file and opacity.
_wanted: set[str] = set()
_reading: dict[str, Steps[Isosurface | None]] = {}
_drawn: dict[int, str] = {}  # By object: the file whose surface stands until the next is read.


def _draw() -> None:
    context = bpy.context
    shading = context.space_data.shading
    if shading.type != "SOLID" or shading.show_xray:
        return
    shown = _volumes(context)
    _wanted.clear()
    _wanted.update(path for _, path, _ in shown)
    # Reading a file takes too long for playback, and has no place in a redraw.
    waiting = _wanted - _surfaces.keys() and not context.screen.is_animation_playing
    if waiting and not bpy.app.timers.is_registered(_read):
        bpy.app.timers.register(_read)
    is_editing = context.edit_object is not None and companion.is_companion(context.edit_object)
    gpu.state.depth_test_set("LESS_EQUAL")
    gpu.state.depth_mask_set(True)
    for uid, wanted, matrix in shown:
        path = _drawn[uid] = (
            _drawn.get(uid, wanted) if waiting and wanted not in _surfaces else wanted
        )
        if (surface := _surfaces.get(path)) is not None:
            with gpu.matrix.push_pop():
                gpu.matrix.multiply_matrix(matrix)
                _draw_surface(path, surface, _EDITING_OPACITY if is_editing else 1.0)
    gpu.state.depth_mask_set(False)
    gpu.state.depth_test_set("NONE")


def _draw_surface(path: str, surface: Isosurface, opacity: float) -> None:
    shader, batches = gpu.shader.from_builtin("SMOOTH_COLOR"), _batches.setdefault(path, {})
    if opacity not in batches:
        content = {"pos": surface.points, "color": surface.colours.copy()}
        content["color"][:, 3] = opacity
        batches[opacity] = batch_for_shader(shader, "TRIS", content, indices=surface.triangles)
    if opacity < 1:  # Depth first, so that only the nearest layer is blended in.
        gpu.state.color_mask_set(False, False, False, False)
        batches[opacity].draw(shader)
        gpu.state.color_mask_set(True, True, True, True)
        gpu.state.blend_set("ALPHA")
    batches[opacity].draw(shader)
    gpu.state.blend_set("NONE")


def _volumes(context: bpy.types.Context) -> list[tuple[int, str, Any]]:
    """The session_uid, file and matrix of each thick volume on show."""
    depsgraph = context.view_layer.depsgraph
    thick = (o for o in context.visible_objects if solid_view.is_thick(o))
    found = (o.evaluated_get(depsgraph) for o in thick if o.display_type in ("SOLID", "TEXTURED"))
    return [
        (o.original.session_uid, o.data.grids.frame_filepath, o.matrix_world)
        for o in found
        if not o.modifiers
    ]


def _read() -> float | None:
    if bpy.app.is_job_running("RENDER"):
        return 0.2
    for path in _reading.keys() - _wanted:
        _reading.pop(path).close()
    if (path := next(iter(_reading or _wanted - _surfaces.keys()), "")) == "":
        return None
    steps = _reading.setdefault(path, quietly(solid_view.surface_steps(Path(path))))
    try:
        next(steps)
        return 0.02
    except StopIteration as stop:
        del _reading[path]
        _surfaces[path] = stop.value
    for old in _surfaces.keys() - _wanted if _wanted <= _surfaces.keys() else ():
        del _surfaces[old]
        _batches.pop(old, None)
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
    for kept in (_reading, _surfaces, _batches, _drawn):
        kept.clear()
    bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")
