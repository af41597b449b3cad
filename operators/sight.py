"""Saying why the result of a press cannot be seen in the 3D View."""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np
from mathutils import Vector

from ..scene.model import roots

_LEAST_PIXELS = 16
_FRAME_ALL = "Choose View > Frame All"


def present_outputs() -> set[int]:
    """The identities of the outputs that exist now."""
    return {obj.session_uid for obj in bpy.data.objects if obj.fractal_vapour.kind == "OUTPUT"}


def why_unseen(context: bpy.types.Context, earlier: set[int], returned: Any) -> str:
    """What keeps every result of a press from sight, or nothing if one shows in some view.

    The results are the object that the press returned, and the outputs not among `earlier`.
    """
    new = present_outputs() - earlier
    results = [obj for obj in context.scene.objects if obj.session_uid in new or obj == returned]
    if bpy.app.background or context.screen is None or not results:
        return ""
    graph = context.evaluated_depsgraph_get()
    views = [area for area in context.screen.areas if area.type == "VIEW_3D"]
    reasons = [_reason(obj.evaluated_get(graph), area) for obj in results for area in views]
    return reasons[0] if reasons and all(reasons) else ""


def _corners(obj: bpy.types.Object) -> np.ndarray:
    return np.array([obj.matrix_world @ Vector(corner) for corner in obj.bound_box])


def _reason(obj: bpy.types.Object, area: bpy.types.Area) -> str:
    space, name, corners = area.spaces.active, f"'{obj.name}'", _corners(obj)
    if not obj.original.visible_get(viewport=space):
        return f"{name} is hidden. Show it in the Outliner, or leave Local View."
    if obj.matrix_world.to_scale().length == 0:
        return f"{name} is scaled to nothing. Select its parent and clear the scale."
    if not np.ptp(corners, axis=0).any():  # Instances have no box of their own.
        return ""
    view = space.region_3d
    view.update()  # The press may have aimed it.
    seen = np.c_[corners, np.ones(8)] @ np.array(view.perspective_matrix).T
    place, depth = seen[:, :3], seen[:, 3:]
    if (place[:, 2:] > depth).all() and (depth > 0).all():
        return f"{name} is too far to be drawn. Raise Clip End in the sidebar's View tab."
    if (place[:, :2] > depth).all(0).any() or (place < -depth).all(0).any():
        return f"{name} is outside the view. {_FRAME_ALL}."
    if (depth > 0).all():
        pixels = np.ptp(place[:, :2] / depth, axis=0) * (area.width, area.height) / 2
        if pixels.max() < _LEAST_PIXELS:
            return f"{name} is too small to see from here. Zoom in, or scale it up."
    elif np.ptp(corners, axis=0).max() > 20 * view.view_distance:
        return f"{name} is far larger than the view. {_FRAME_ALL}."
    for other in _enclosing(obj.original, corners, space):
        return f"{name} is inside '{other.name}'. Move, hide or delete '{other.name}' to see it."
    return ""


def _enclosing(obj: bpy.types.Object, corners: np.ndarray, space: Any) -> Iterator[Any]:
    """The opaque meshes that surround most of the box, as the default cube does a new fractal."""
    if space.shading.type == "WIREFRAME" or space.shading.show_xray:
        return
    middle = corners.mean(axis=0)
    for other in bpy.context.scene.objects:
        if other.type != "MESH" or other.display_type in ("WIRE", "BOUNDS"):
            continue
        if not other.visible_get(viewport=space) or roots.root_of(other) == roots.root_of(obj):
            continue
        box, core = _corners(other), middle + 0.8 * (corners - middle)
        if (core < box.min(axis=0)).any() or (core > box.max(axis=0)).any():
            continue
        inward = other.matrix_world.inverted_safe()
        eye = inward @ space.region_3d.view_matrix.inverted().translation
        sights = (inward @ Vector(point) - eye for point in core)
        if all(other.ray_cast(eye, to.normalized(), distance=to.length)[0] for to in sights):
            yield other
