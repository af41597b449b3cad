"""The two profiles as one curve object, drawn through their knots."""

import bpy
import numpy as np

from ..blender.splines import add_polyline, new_curve
from ..blender.steps import Steps
from ..model import outputs
from . import model

PROFILES = "PROFILES"
POINTS = 1025


def steps(root: bpy.types.Object) -> Steps[bpy.types.Object]:
    """Build the curve: one spline for X and one for Y."""
    lines = []
    for along, axis in enumerate(model.AXES):
        profile = model.read_profile(root, axis)
        x = np.union1d(np.linspace(profile.xs[0], profile.xs[-1], POINTS), profile.xs)
        points = np.empty((len(x), 3))
        points[:, along], points[:, 2] = x, profile(x, tolerance=1e-7)
        points[:, 1 - along] = model.read_knots(root, axis).side
        lines.append(points)
    yield 1.0
    new = outputs.find(root, PROFILES) is None
    output = outputs.ensure(root, PROFILES, new_curve)
    if new:
        output.show_in_front = True
    output.data.splines.clear()
    for points in lines:
        add_polyline(output.data, points)
    return output
