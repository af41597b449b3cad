"""Aiming the 3D Views."""

import bpy
from mathutils import Vector

from ...core.arrays import Floats

_SENSOR = 72.0  # millimetres across the longer side of a viewport
_MARGIN = 1.25


def look_at(
    screen: bpy.types.Screen, place: Floats, toward_eye: Floats, radius: float, turn: bool
) -> None:
    """Fit a ball about `place` (3,) into each 3D View that does not look through a camera. With
    `turn`, they also see it from the direction `toward_eye` (3,)."""
    for area in screen.areas:
        space = area.spaces.active
        if area.type != "VIEW_3D" or space.region_3d.view_perspective == "CAMERA":
            continue
        view, shape = space.region_3d, max(area.width, area.height, 1) / max(area.height, 1)
        view.view_location = place
        view.view_distance = _MARGIN * max(radius, 0.05) * shape * 2 * space.lens / _SENSOR
        if turn:
            view.view_rotation = Vector(toward_eye).to_track_quat("Z", "Y")
