"""Adding smoke, fire or fog that needs no mesh."""

import bpy
import numpy as np

from ..blender import keys, meshes, scenes
from ..model import arguments, roots
from . import display, looks, system
from .flow import sparks
from .flow.presets import PRESETS, Preset

_AMOUNT = "fractal_vapour.flow.amount"
_AROUND, _RINGS = 24, 5


def add_smoke(kind: str = "CHIMNEY", seed: int = 0, resolution: int = 128) -> bpy.types.Object:
    """Make smoke of its real size at the 3D cursor, and return its root.

    `kind` is CHIMNEY, STEAM, CANDLE, CAMPFIRE, EXPLOSION or FOG. It is an ordinary system, whose
    figure is a small mesh that does not render.
    """
    key = arguments.one_of(kind, "kind of smoke", PRESETS)
    seed = arguments.whole_number(seed, "The seed", -(10**6), 10**6)
    preset, scene = PRESETS[key], bpy.context.scene
    metre = 1 / scene.unit_settings.scale_length
    with scenes.all_or_nothing():
        root = system.add_system(resolution=resolution)
        root.name, root.empty_display_size = preset.label, preset.radius * metre
        name = f"{preset.label} Source"
        source = roots.new_child(root, "COMPANION", name, bpy.data.meshes.new(name))
        _write_dome(source.data, preset, metre)
        root.fractal_vapour.sketches.add().object = source
        looks.set_look(root, preset.look, seed=seed)
        flow = root.fractal_vapour.flow
        values = {"show_mesh": False, "size": preset.size * metre, "preset": key, **preset.flow}
        for name, value in values.items():
            setattr(flow, name, value)
        _key_burst(root, preset, scene)
        display.sync()
        if "sparks" in preset.flow:
            sparks.build_sparks(root)
    return root


def _write_dome(mesh: bpy.types.Mesh, preset: Preset, metre: float) -> None:
    slopes = np.linspace(0, np.pi / 2, _RINGS + 1)[1:, None]
    turns = np.arange(_AROUND) * (2 * np.pi / _AROUND)
    rings = (
        np.sin(slopes) * np.cos(turns),
        np.sin(slopes) * np.sin(turns),
        np.cos(slopes) + 0 * turns,
    )
    points = np.r_[[[0, 0, 1]], np.reshape(rings, (3, -1)).T]
    index = 1 + np.arange(_RINGS * _AROUND).reshape(_RINGS, -1)
    beside = np.roll(index, -1, axis=1)
    quads = np.stack([index[:-1], index[1:], beside[1:], beside[:-1]], axis=2).reshape(-1, 4)
    faces = [*np.c_[0 * index[0], index[0], beside[0]].tolist(), *quads.tolist()]
    meshes.write_mesh(mesh, points * (preset.radius, preset.radius, preset.height) * metre, faces)


def _key_burst(root: bpy.types.Object, preset: Preset, scene: bpy.types.Scene) -> None:
    flow, rate = root.fractal_vapour.flow, scene.render.fps / scene.render.fps_base
    for seconds, flow.amount in preset.burst.items():
        root.keyframe_insert(_AMOUNT, frame=scene.frame_current_final + seconds * rate)
    for curve in keys.own_curves(root, _AMOUNT):
        for point in curve.keyframe_points:
            point.interpolation = "LINEAR"
