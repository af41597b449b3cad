"""An L-system at a low order as a curve object, with a spline for each unbroken run."""

from typing import Any

import bpy
import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..blender.splines import add_polyline, new_curve
from ..blender.steps import Steps
from ..model import outputs
from ..model.jobs import long_job
from . import model, palette

# Blender takes many seconds to bevel more than this.
MAX_SPLINES = 20_000


def _add_spline(curve: Any, points: Floats, radii: Floats, colour: int, closed: bool) -> None:
    spline = add_polyline(curve, points)
    spline.points.foreach_set("radius", radii.astype(np.float32))
    if colour:
        spline.material_index = colour
    if closed:
        spline.use_cyclic_u = True


def steps(root: bpy.types.Object) -> Steps[bpy.types.Object]:
    """Build the curves. A leaf becomes its closed outline."""
    fitted = model.read(root)
    strokes = fitted.drawing.strokes()
    ends, radii = fitted.place(strokes.ends), fitted.radii(strokes.girth)
    firsts = np.flatnonzero(~strokes.joins()).tolist()
    count = len(firsts) + sum(len(corners) for corners, _ in strokes.leaves)
    if count > MAX_SPLINES:
        raise InputError(
            f"'{root.name}' would need {count:,} splines, and curves hold {MAX_SPLINES:,}. "
            "Lower the order, or build geometry."
        )
    splines = []
    for first, stop in zip(firsts, [*firsts[1:], len(ends)], strict=False):
        points = np.vstack([ends[first:stop, 0], ends[stop - 1, 1]])
        widths = np.append(radii[first:stop], radii[stop - 1])
        gap, step = np.linalg.norm(points[[-1, 1]] - points[0], axis=1)
        closed = len(points) > 3 and gap < 1e-6 * step
        kept = slice(-1 if closed else None)
        splines.append((points[kept], widths[kept], int(strokes.colour[first]), closed))
    for corners, leaves in strokes.leaves:
        shares = np.minimum(fitted.radii(leaves.girth), 1)
        for points, radius, colour in zip(
            fitted.place(corners), shares, leaves.colour, strict=True
        ):
            splines.append((points, np.full(len(points), radius), int(colour), True))
    yield 0.5
    output = outputs.ensure(root, "CURVES", new_curve)
    curve = output.data
    curve.splines.clear()
    palette.fill_slots(curve, fitted.drawing.system.turtle, max(each[2] for each in splines))
    curve.bevel_depth = fitted.thickness / 2
    for spline in splines:
        _add_spline(curve, *spline)
    return output


@long_job
def build_curves(root: bpy.types.Object) -> Steps[bpy.types.Object]:
    """Build an L-system's strokes as a curve object, and return it. For low orders only."""
    return outputs.build_steps(root, "CURVES")
