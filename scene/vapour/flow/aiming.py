"""The drivers that tell a kept mesh where its front is, and how far.

They follow the root's settings. Those do not exist in a Blender that lacks the add-on, so each
driver falls back on a copy in the mesh's object, which is renewed whenever the file is saved.
"""

from typing import Any

import bpy
import numpy as np

from ....core.arrays import Floats
from ...bake import timeline
from ...blender import keys, meshes, scenes
from . import past, weather
from .cutout import AIM

_SAVED = "vapour_front_saved"
_FLOW = "fractal_vapour.flow."
_PATHS = (*(f"{_FLOW}front_direction[{axis}]" for axis in range(3)), f"{_FLOW}dissolve")
_ABSENT = -1e12  # What a driver reads where the root has no settings.


def follow(obj: bpy.types.Object, root: bpy.types.Object) -> None:
    """Drive the object's aim by the root's Flow."""
    flow = root.fractal_vapour.flow
    for name in (AIM, _SAVED):
        if name not in obj:
            obj[name] = _values(root).tolist()
    centre = weather.present(flow.front_object) if flow.front == "OBJECT" else None
    for index, path in enumerate(_PATHS):
        source, path = (centre, "") if centre and index < 3 else (root, path)
        curve = _driver_of(obj, AIM, index)
        target = curve and curve.driver.variables and curve.driver.variables[0].targets[0]
        if not target or (target.id, target.data_path) != (source, path):
            _drive(obj, index, source, path)


def release(obj: bpy.types.Object) -> None:
    """Undo `follow`."""
    for name in (AIM, _SAVED):
        if name in obj:
            obj.driver_remove(f'["{name}"]')
            del obj[name]


def save(objects: list[bpy.types.Object], root: bpy.types.Object) -> None:
    """Copy the front into objects that follow it, for every frame if it is animated."""
    scene, own = scenes.scene_of(root), timeline.range_of(root)
    frames, rows = range(1), _values(root)[None]
    if keys.animated_paths(root) & {path.partition("[")[0] for path in _PATHS}:
        frames = range(min(scene.frame_start, own[0]) - 1, max(scene.frame_end, own[-1]) + 2)
        rows = np.array(
            past.read(root, "front", [], frames, lambda graph: _values(root.evaluated_get(graph)))
        )
    times = np.array(frames) * timeline.stretch_of(scene)
    for obj in (obj for obj in objects if obj.is_editable and _SAVED in obj):
        for index, values in enumerate(rows.T):
            _keep(obj, index, times, values)


def _values(root: bpy.types.Object) -> Floats:
    return np.array([root.path_resolve(path) for path in _PATHS])


def _driver_of(obj: bpy.types.Object, name: str, index: int) -> Any:
    return obj.animation_data and obj.animation_data.drivers.find(f'["{name}"]', index=index)


def _new_driver(obj: bpy.types.Object, name: str, index: int) -> bpy.types.FCurve:
    obj.driver_remove(f'["{name}"]', index)
    return obj.driver_add(f'["{name}"]', index)


def _drive(obj: bpy.types.Object, index: int, source: bpy.types.Object, path: str) -> None:
    """Drive a part of the aim by a property or, with no path, by the source's place."""
    driver = _new_driver(obj, AIM, index).driver
    live = driver.variables.new()
    live.name = driver.expression = "live"
    if path:
        live.targets[0].use_fallback_value, live.targets[0].fallback_value = True, _ABSENT
        saved = driver.variables.new()
        saved.name, driver.expression = "saved", f"live if live > {_ABSENT / 2:g} else saved"
        saved.targets[0].id, saved.targets[0].data_path = obj, f'["{_SAVED}"][{index}]'
    else:
        live.type, live.targets[0].transform_type = "TRANSFORMS", f"LOC_{'XYZ'[index]}"
    live.targets[0].id, live.targets[0].data_path = source, path


def _keep(obj: bpy.types.Object, index: int, times: Floats, values: Floats) -> None:
    """Hold values in a driver's own curve, which leaves the artist's actions alone."""
    old = _driver_of(obj, _SAVED, index)
    if not np.ptp(values):
        if old:
            obj.driver_remove(f'["{_SAVED}"]', index)
        obj[_SAVED][index] = float(values[0])
        return
    bends = np.r_[True, abs(np.diff(values, 2)) > 1e-6, True]
    points = np.c_[times, values][bends].astype(np.float32)
    if old and np.array_equal(meshes.read(old.keyframe_points, "co", 2, np.float32), points):
        return
    curve = _new_driver(obj, _SAVED, index)
    curve.driver.expression, curve.extrapolation = "frame", "CONSTANT"
    for modifier in list(curve.modifiers):
        curve.modifiers.remove(modifier)
    curve.keyframe_points.clear()
    curve.keyframe_points.add(len(points))
    for key, point in zip(curve.keyframe_points, points, strict=True):
        key.co, key.interpolation = point, "LINEAR"
    curve.update()
