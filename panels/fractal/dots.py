"""Draws shaded dots over points and nebulae, which Solid view would show in one dull colour."""

import time
from dataclasses import dataclass, field
from typing import Any

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix, Vector

from ...core.errors import InputError
from ...core.fractal.shading import Dots
from ...scene.blender.steps import Steps, advance
from ...scene.fractal.dots import Cloud, has_dots
from ...scene.model import live
from ...scene.vapour.nebula.dots import dot_steps, is_nebula

_REST = 0.4  # seconds that points must stay as they are before more are drawn
_POLL = 0.03  # seconds between two looks at the worker that draws them


@dataclass
class _Shown:
    """The `batches` of an output: its own points, and then the finer ones. A nebula has no `cloud`
    of its own, and one batch."""

    cloud: Cloud | None
    waiting: list[Dots]
    batches: list[Any] = field(default_factory=list)
    since: float | None = field(default_factory=time.monotonic)  # None once refining has begun
    steps: Steps[Dots] | None = None


_shown: dict[tuple[int, str, int], _Shown] = {}


def dot_shader(size: float) -> Any:
    """The shader for coloured dots of `size` pixels."""
    gpu.state.point_size_set(size)
    if bpy.app.version < (4, 5):
        return gpu.shader.from_builtin("FLAT_COLOR")
    shader = gpu.shader.from_builtin("POINT_FLAT_COLOR")
    shader.bind()
    shader.uniform_float("size", size)
    return shader


def _count(obj: bpy.types.Object) -> int:
    return len(obj.data.vertices) if obj.type == "MESH" else 0


def _outputs(objects: Any) -> dict[tuple[int, str, int], bpy.types.Object]:
    return {
        (obj.data.session_uid, obj.fractal_vapour.signature, _count(obj)): obj
        for obj in objects
        if has_dots(obj) or is_nebula(obj)
    }


def draw(context: bpy.types.Context) -> None:
    """Draw the dots of every visible output."""
    for key in _shown.keys() - _outputs(context.scene.objects).keys() if _shown else ():
        del _shown[key]
    gpu.state.depth_test_set("LESS_EQUAL")
    for key, obj in _outputs(context.visible_objects).items():
        if key not in _shown:
            cloud = Cloud.of(obj) if _count(obj) else None
            _shown[key] = _Shown(cloud, [cloud.dots()] if cloud else [])
            if not bpy.app.timers.is_registered(_refine):
                bpy.app.timers.register(_refine, first_interval=_REST)
        _draw_one(context, obj, _shown[key])
    gpu.state.point_size_set(1)
    gpu.state.depth_mask_set(False)
    gpu.state.depth_test_set("NONE")


def _draw_one(context: bpy.types.Context, obj: bpy.types.Object, shown: _Shown) -> None:
    """The output's own dots are large enough to hide Blender's balls. The finer lie over them."""
    cloud, view, scale = shown.cloud, context.region_data, obj.matrix_world.median_scale
    pixel = context.preferences.system.pixel_size
    for dots in shown.waiting:
        content = {"pos": dots.positions, "color": dots.colours}
        shown.batches.append(batch_for_shader(dot_shader(1), "POINTS", content))
    shown.waiting.clear()
    if cloud is None:
        gpu.state.depth_mask_set(False)
        with gpu.matrix.push_pop():
            gpu.matrix.multiply_matrix(obj.parent.matrix_world)
            for batch in shown.batches:
                batch.draw(dot_shader(1.5 * pixel))
        return
    centre = obj.matrix_world @ Vector(cloud.box.mean(axis=0))
    depth = max((view.perspective_matrix @ centre.to_4d()).w, 1e-6)
    ball = cloud.radius * scale * view.window_matrix[0][0] * context.region.width / depth
    shares, most = ((1, 0), 5) if cloud.glows else ((1, 0.55), 12)
    sizes = np.clip(np.multiply(shares, ball), 1.5 * pixel, most * pixel).tolist()
    lift = 1.5 * cloud.radius
    if cloud.glows and not cloud.flat:  # its bright threads show through its haze
        lift += float(np.ptp(cloud.box, axis=0).max()) / 2
    gpu.state.depth_mask_set(not cloud.glows)
    for index, (batch, size) in enumerate(zip(shown.batches, sizes, strict=False)):
        with gpu.matrix.push_pop():
            gpu.matrix.multiply_matrix(_nearer(view, lift * scale * (1 + index), depth))
            gpu.matrix.multiply_matrix(obj.matrix_world)
            batch.draw(dot_shader(size))


def _nearer(view: bpy.types.RegionView3D, lift: float, depth: float) -> Matrix:
    """Brings what is at `depth` nearer by `lift`, and leaves it in its place on the screen."""
    eye = view.view_matrix.inverted()
    if not view.is_perspective:
        return Matrix.Translation(eye.col[2].xyz * lift)
    return eye @ Matrix.Scale(max(1 - lift / depth, 0.2), 4) @ view.view_matrix


def _refine() -> float | None:
    """A timer that works toward the finer dots of outputs at rest."""
    if live.is_held():
        return _REST
    for key, obj in _outputs(bpy.context.scene.objects).items():
        shown = _shown.get(key)
        if shown and shown.since is not None and time.monotonic() - shown.since >= _REST:
            shown.since = None
            shown.steps = shown.cloud.finer(obj) if shown.cloud else dot_steps(obj.parent)
    busy = next((shown for shown in _shown.values() if shown.steps), None)
    if busy is not None:
        _advance(busy)
        return _POLL
    return _REST if any(shown.since is not None for shown in _shown.values()) else None


def _advance(shown: _Shown) -> None:
    assert shown.steps is not None
    try:
        done = advance(shown.steps, 0)
    except InputError:  # the output's own dots stay
        shown.steps = None
        return
    if isinstance(done, Dots):
        shown.steps = None
        shown.waiting.append(done)
        for window in bpy.context.window_manager.windows:
            for area in window.screen.areas:
                if area.type == "VIEW_3D":
                    area.tag_redraw()


def forget() -> None:
    """Drop all dots, and stop working on more."""
    _shown.clear()
    if bpy.app.timers.is_registered(_refine):
        bpy.app.timers.unregister(_refine)
