"""Arrays to curves."""

from typing import Any

import bpy
import numpy as np

from ...core.arrays import Floats


def new_curve(name: str) -> Any:
    """A 3D curve that gets closed ends if it is given a bevel."""
    curve = bpy.data.curves.new(name, "CURVE")
    curve.dimensions, curve.bevel_resolution, curve.use_fill_caps = "3D", 2, True
    return curve


def add_polyline(curve: Any, points: Floats) -> Any:
    """Add a spline through `points` (N, 3), and return it."""
    spline = curve.splines.new("POLY")
    spline.points.add(len(points) - 1)
    weighted = np.ones((len(points), 4), np.float32)
    weighted[:, :3] = points
    spline.points.foreach_set("co", weighted.ravel())
    return spline
