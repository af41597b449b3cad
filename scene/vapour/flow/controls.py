"""Setting a Flow up: its starting values, its wind, its curve and the keys of a dissolve."""

import bpy
import numpy as np
from mathutils import Vector

from ....core.errors import InputError
from ....core.volume.flow.smoke import Space
from ...bake import timeline
from ...blender import keys, scenes
from ...model import arguments, roots
from . import figures, weather

_DISSOLVE = "fractal_vapour.flow.dissolve"
_S_CURVE = (0, 0, 0), (0.25, 0, 0.7), (1.1, 0, 0.9), (1.6, 0, 1.6)  # In figure lengths.


def start(root: bpy.types.Object) -> None:
    """Set what the artist has not, once the system has a look."""
    flow = root.fractal_vapour.flow
    if not flow.is_property_set("blurs"):
        flow.blurs = True
    if flow.enabled and not flow.is_property_set("start"):
        flow.start = timeline.range_of(root)[0]


def _space(root: bpy.types.Object) -> Space:
    roots.check(root, "SYSTEM")
    return figures.space_of(root, figures.rests_of(root))[0]


def add_wind(root: bpy.types.Object) -> bpy.types.Object:
    """Give the system's Flow an arrow that aims its wind, and return that empty."""
    space, flow = _space(root), root.fractal_vapour.flow
    arrow = roots.new_child(root, "COMPANION", f"{root.name} Wind")
    arrow.empty_display_type, arrow.empty_display_size = "SINGLE_ARROW", space.length
    arrow.location = space.centre
    arrow.rotation_euler = Vector((0, 0, 1)).rotation_difference(flow.wind).to_euler()
    flow.wind_object, flow.curve, flow.enabled = arrow, None, True
    return arrow


def lead_smoke(root: bpy.types.Object, curve: bpy.types.Object | None = None) -> bpy.types.Object:
    """Lead the smoke along a curve, by default a new one, and return the curve.

    The curve should start in the figure. The Wind grows until the smoke gets to its end.
    """
    space, flow = _space(root), root.fractal_vapour.flow
    if curve is None:
        name = f"{root.name} Path"
        curve = roots.new_child(root, "COMPANION", name, bpy.data.curves.new(name, "CURVE"))
        curve.data.dimensions, curve.location = "3D", space.centre
        points = curve.data.splines.new("BEZIER").bezier_points
        points.add(len(_S_CURVE) - 1)
        for point, place in zip(points, _S_CURVE, strict=True):
            point.co = np.multiply(place, space.length)
            point.handle_left_type = point.handle_right_type = "AUTO"
    elif getattr(curve, "type", "") not in ("CURVE", "CURVES"):
        raise InputError(f"{getattr(curve, 'name', curve)!r} is no curve. Draw one, and use that.")
    points = weather.read_curve(curve, root)
    needed = np.linalg.norm(np.diff(points, axis=0), axis=1).sum() / space.length / 0.8
    speed = max(flow.wind.length, min(needed / max(flow.reach, 0.1), 1.0))
    flow.wind = (flow.wind.normalized() if flow.wind.length else Vector((0, 0, 1))) * speed
    flow.reach = max(flow.reach, needed / speed)
    flow.curve, flow.enabled = curve, True
    return curve


def key_dissolve(
    root: bpy.types.Object, whole: int | None = None, gone: int | None = None
) -> tuple[int, int]:
    """Key the figure to be `whole` on one frame and `gone` on another, at an even pace.

    With `gone` first, it forms out of smoke. By default it goes in 2.5 seconds from this frame.
    Returns the two frames.
    """
    roots.check(root, "SYSTEM")
    flow, most = root.fractal_vapour.flow, 1_000_000
    whole = scenes.scene_of(root).frame_current if whole is None else whole
    whole = arguments.whole_number(whole, "The frame", -most, most)
    gone = whole + round(2.5 * weather.rate_of(root)) if gone is None else gone
    gone = arguments.whole_number(gone, "The frame", -most, most)
    if whole == gone:
        raise InputError(f"The dissolve starts and ends on frame {whole}. Give it some time.")
    flow.enabled, stretch = True, timeline.stretch_of(scenes.scene_of(root))
    for curve in keys.own_curves(root, _DISSOLVE):
        curve.keyframe_points.clear()
    for frame, value in ((whole, 0.0), (gone, 1.0)):
        flow.dissolve = value
        root.keyframe_insert(_DISSOLVE, frame=frame * stretch)
    for curve in keys.own_curves(root, _DISSOLVE):
        for key in curve.keyframe_points:
            key.interpolation = "LINEAR"
        flow.dissolve = curve.evaluate(scenes.scene_of(root).frame_current * stretch)
    return whole, gone
