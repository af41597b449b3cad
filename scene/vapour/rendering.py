"""Set Up Render: the scene's settings whose defaults suit vapour badly, changed only when asked."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import bpy
from mathutils import Euler, Vector

from ...core.errors import InputError
from ..blender import nodes
from ..model import outputs, roots
from . import appearance, lamps, reading
from .billows import sky

_BOUNCES = 64  # Cycles 4 spends a transparent bounce on each step in a sparse volume's boundary.
_HORIZON, _ZENITH = (0.36, 0.52, 0.78, 1.0), (0.07, 0.19, 0.52, 1.0)


@dataclass(frozen=True)
class Change:
    """One step of Set Up Render, and its name in the panel."""

    label: str
    apply: Callable[[], Any]


def set_up_render(scene: bpy.types.Scene | None = None) -> list[str]:
    """Suit the scene's render engine to vapour, and add a sun and sky if it has no light.

    Returns what was changed. By default it acts on the current scene.
    """
    scene = bpy.context.scene if scene is None else scene
    if not isinstance(scene, bpy.types.Scene):
        raise InputError(f"Expected a scene, not {scene!r}. Leave it out for the current one.")
    if not scene.is_editable:
        raise InputError(f"The scene '{scene.name}' is linked. Set it up in its own file.")
    changes = pending(scene)
    for change in changes:
        change.apply()
    return [change.label for change in changes]


def pending(scene: bpy.types.Scene, in_space: bool = False) -> list[Change]:
    """What Set Up Render would change now. A scene `in_space` needs no daylight."""
    found = []

    def want(label: str, owner: Any, name: str, value: Any, is_enough: bool) -> None:
        if not is_enough:
            found.append(Change(label, partial(setattr, owner, name, value)))

    shown = [(r, v) for r in roots.roots_in(scene) if (v := outputs.find(r, reading.VOLUME))]
    if scene.render.engine == "CYCLES":
        cycles = scene.cycles
        if hasattr(cycles, "volume_biased"):
            want("Biased volumes", cycles, "volume_biased", True, cycles.volume_biased)
        else:
            name, label = "transparent_max_bounces", f"{_BOUNCES} transparent bounces"
            want(label, cycles, name, _BOUNCES, cycles.transparent_max_bounces >= _BOUNCES)
    elif "EEVEE" in scene.render.engine:
        eevee = scene.eevee
        size, steps = int(eevee.volumetric_tile_size), eevee.volumetric_samples
        want("Volume resolution 1:2", eevee, "volumetric_tile_size", "2", size <= 2)
        want("128 volume steps", eevee, "volumetric_samples", 128, steps >= 128)
        if not all(root.fractal_vapour.light.enabled for root, _ in shown):
            name = "use_volumetric_shadows"
            want("Volume shadows", eevee, name, True, eevee.use_volumetric_shadows)
    if scene.camera is not None and scene.camera.type == "CAMERA" and shown:
        lens, eye = scene.camera.data, scene.camera.matrix_world.translation
        places = [v.matrix_world @ Vector(corner) for _, v in shown for corner in v.bound_box]
        for field in filter(None, (sky.field_of(root) for root, _ in shown)):
            places += [field.matrix_world @ vertex.co for vertex in field.data.vertices]
        far = max((place - eye).length for place in places)
        if far > lens.clip_end and lens.is_editable:
            end = 10.0 ** math.ceil(math.log10(2 * far))
            want(f"Camera clip end {end:,.0f}", lens, "clip_end", end, False)
    in_space |= bool(shown) and all(appearance.is_on(root, "nebula") for root, _ in shown)
    if not in_space and not lamps.lamps_in(scene) and not lamps.lights_scene(scene):
        found.append(Change("A sun and a sky", partial(add_daylight, scene)))
    return found


def new_world(scene: bpy.types.Scene, name: str) -> bpy.types.World:
    """Give the scene a plain world. The old one stays in the file."""
    if scene.world is not None and scene.world.is_editable:
        scene.world.use_fake_user = True
    world = scene.world = bpy.data.worlds.new(name)
    if world.node_tree is None:
        world.use_nodes = True
    return world


def _toward_sun(camera: bpy.types.Object | None) -> Vector:
    """Above and to the camera's right. A sun behind the camera would hide every shadow."""
    if camera is None:
        return Vector(lamps.DEFAULT_SUN.place)
    right, toward = camera.matrix_world.col[0], Vector((0.82, -0.1, 0.56))
    toward.rotate(Euler((0, 0, math.atan2(right.y, right.x))))
    return toward


def add_daylight(scene: bpy.types.Scene) -> None:
    """Add a sun, and a world that pales toward the horizon. The old world stays in the file."""
    lamp, colour = bpy.data.lights.new("Sun", "SUN"), lamps.DEFAULT_SUN.irradiance
    lamp.energy, lamp.color = max(colour), [part / max(colour) for part in colour]
    sun = bpy.data.objects.new("Sun", lamp)
    toward = _toward_sun(scene.camera)
    sun.rotation_euler, sun.location = toward.to_track_quat("Z", "Y").to_euler(), 6 * toward
    scene.collection.objects.link(sun)
    graph = nodes.Graph(new_world(scene, "Sky").node_tree)
    direction = graph.add("ShaderNodeTexCoord").outputs["Generated"]
    height = graph.math("ABSOLUTE", graph.add("ShaderNodeSeparateXYZ", {0: direction}).outputs["Z"])
    ramp = graph.add("ShaderNodeValToRGB", {0: graph.math("POWER", height, 0.4)})
    low, high = ramp.color_ramp.elements
    low.color, high.color, high.position = _HORIZON, _ZENITH, 0.75
    graph.feed(lamps.background(scene).inputs["Color"], ramp)
    graph.arrange()
