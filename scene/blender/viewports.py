"""Aiming the 3D Views."""

from collections.abc import Iterator

import bpy
from mathutils import Vector

from ...core.arrays import Floats

_SENSOR = 72.0  # millimetres across the longer side of a viewport
_MARGIN = 1.25


def _views(screen: bpy.types.Screen | None) -> Iterator[tuple[bpy.types.Area, bpy.types.Space]]:
    areas = screen.areas if screen else ()
    return ((area, area.spaces.active) for area in areas if area.type == "VIEW_3D")


def look_at(
    screen: bpy.types.Screen | None, place: Floats, toward_eye: Floats, radius: float
) -> None:
    """Fit a ball about `place` (3,) into each 3D View that does not look through a camera, and see
    it from the direction `toward_eye` (3,)."""
    for area, space in _views(screen):
        view, shape = space.region_3d, max(area.width, area.height, 1) / max(area.height, 1)
        if view.view_perspective != "CAMERA":
            view.view_location = place
            view.view_distance = _MARGIN * max(radius, 0.05) * shape * 2 * space.lens / _SENSOR
            view.view_rotation = Vector(toward_eye).to_track_quat("Z", "Y")


def show_render(screen: bpy.types.Screen | None) -> None:
    """Make the largest 3D View show what the scene's camera will render."""
    views = sorted(_views(screen), key=lambda view: view[0].width * view[0].height)
    for _, space in views[-1:]:
        space.region_3d.view_perspective = "CAMERA"
        space.shading.type = "RENDERED"
        space.overlay.show_floor = space.overlay.show_axis_x = space.overlay.show_axis_y = False
