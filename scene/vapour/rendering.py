"""Set Up Render: the scene's settings whose defaults suit vapour badly, changed only when asked."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import bpy
from mathutils import Euler, Vector

from ...core.errors import InputError
from ..blender import layers, nodes, scenes, worlds
from ..model import outputs, roots
from . import reading, stages
from .billows import sky
from .layer.reader import reach_of, viewer_of
from .light import validity
from .light.lighting import DEFAULT_SUN

_TRANSPARENT = 64  # Cycles 4 spends such a bounce on each step in a sparse volume's boundary.
_BOUNCES = 128
_DISTRIBUTION = 31 / 32  # Spreads EEVEE's steps evenly over eight doublings of the distance.
_SEARCHLIGHT = 1e5  # The least Power of a lamp that is taken to be meant for the clouds.
_SUN, _FILMIC_SUN = 3.5, 10.0  # The strength at which a cloud shows as white.
# By the sine of the height: land, which leaves a cloud's base grey, then haze and blue.
_DAY_SKY = (
    (-0.3, (0.1, 0.09, 0.07)),
    (-0.08, (0.2, 0.22, 0.24)),
    (0.0, (0.42, 0.55, 0.75)),
    (0.1, (0.2, 0.35, 0.64)),
    (0.5, (0.06, 0.16, 0.46)),
)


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
    shown = [(r, v) for r in roots.roots_in(scene) if (v := outputs.find(r, reading.VOLUME))]
    lit = [(root, volume) for root, volume in shown if not stages.traits_of(root).glows]
    is_physical = any(
        not (validity.holds(v, scene) or r.fractal_vapour.layer.enabled) for r, v in lit
    )
    far = _farthest(scene, shown)
    found = []
    if scene.render.engine == "CYCLES":
        found += _for_cycles(scene.cycles, is_physical)
    elif "EEVEE" in scene.render.engine:
        has_layer = any(root.fractal_vapour.layer.enabled for root, _ in shown)
        found += _for_eevee(scene.eevee, is_physical, far, has_layer)
    if far and far > (lens := scene.camera.data).clip_end and lens.is_editable:
        end = 10.0 ** math.ceil(math.log10(2 * far))
        found += _raised(f"Camera clip end {end:,.0f}", lens, end, "clip_end")
    has_sky = any(root.fractal_vapour.billows.sky for root in roots.roots_in(scene))
    if not in_space and (lit or not shown) and not _is_lit(scene, by_day=has_sky):
        found.append(Change("A sun and a sky", partial(add_daylight, scene)))
    return found


def _raised(label: str, owner: Any, least: Any, *names: str) -> list[Change]:
    """The change that raises properties to a value, if any is below it."""
    low = [name for name in names if getattr(owner, name) < least]

    def apply() -> None:
        for name in low:
            setattr(owner, name, least)

    return [Change(label, apply)] if low else []


def _for_cycles(cycles: Any, is_physical: bool) -> list[Change]:
    if hasattr(cycles, "volume_biased"):
        found = _raised("Biased volumes", cycles, True, "volume_biased")
    else:
        label = f"{_TRANSPARENT} transparent bounces"
        found = _raised(label, cycles, _TRANSPARENT, "transparent_max_bounces")
    if is_physical:
        label = f"{_BOUNCES} volume bounces"
        found += _raised(label, cycles, _BOUNCES, "volume_bounces", "max_bounces")
    return found


def _for_eevee(eevee: Any, is_physical: bool, far: float, has_layer: bool) -> list[Change]:
    steps = 256 if has_layer else 128
    found = _raised(f"{steps} volume steps", eevee, steps, "volumetric_samples")
    if has_layer:
        label = "Volume steps that grow with distance"
        found += _raised(label, eevee, _DISTRIBUTION, "volumetric_sample_distribution")
    if int(eevee.volumetric_tile_size) > 2:
        apply = partial(setattr, eevee, "volumetric_tile_size", "2")
        found.insert(0, Change("Volume resolution 1:2", apply))
    if is_physical:
        found += _raised("Volume shadows", eevee, True, "use_volumetric_shadows")
    if eevee.use_volume_custom_range and far > eevee.volumetric_end:
        apply = partial(setattr, eevee, "use_volume_custom_range", False)
        found.append(Change("No custom volume range", apply))
    return found


def _farthest(scene: bpy.types.Scene, shown: list[Any]) -> float:
    """The greatest distance from the camera to a volume's corner, or to a layer's rim."""
    if scene.camera is None or scene.camera.type != "CAMERA" or not shown:
        return 0.0
    skies = [root for root, _ in shown if root.fractal_vapour.layer.enabled]
    boxed = [volume for root, volume in shown if root not in skies]
    places = [v.matrix_world @ Vector(corner) for v in boxed for corner in v.bound_box]
    for field in filter(None, (sky.field_of(root) for root, _ in shown)):
        places += [field.matrix_world @ vertex.co for vertex in field.data.vertices]
    eye = scene.camera.matrix_world.translation
    middles = [(viewer_of(root) or root).matrix_world.translation for root in skies]
    rims = [(at - eye).length + reach_of(root) for at, root in zip(middles, skies, strict=True)]
    return max(rims + [(place - eye).length for place in places])


def _is_lit(scene: bpy.types.Scene, by_day: bool) -> bool:
    """Whether the scene has a light. A sky's clouds need a sun, a searchlight or the world."""
    lamps = layers.lamps_in(scenes.layer_in(scene))
    reach = (not by_day or lamp.type == "SUN" or lamp.energy >= _SEARCHLIGHT for lamp in lamps)
    return any(reach) or worlds.is_pictured(scene)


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
        return Vector(DEFAULT_SUN.place)
    right, toward = camera.matrix_world.col[0], Vector((0.82, -0.1, 0.56))
    toward.rotate(Euler((0, 0, math.atan2(right.y, right.x))))
    return toward


def add_daylight(scene: bpy.types.Scene) -> None:
    """Add a sun, and a blue sky over plain land. The old world stays in the file."""
    lamp, colour = bpy.data.lights.new("Sun", "SUN"), DEFAULT_SUN.colour
    is_filmic = scene.view_settings.view_transform.startswith(("AgX", "Filmic", "ACES"))
    lamp.energy = _FILMIC_SUN if is_filmic else _SUN
    lamp.color = [part / max(colour) for part in colour]
    sun = bpy.data.objects.new("Sun", lamp)
    toward = _toward_sun(scene.camera)
    sun.rotation_euler, sun.location = toward.to_track_quat("Z", "Y").to_euler(), 6 * toward
    scene.collection.objects.link(sun)
    graph = nodes.Graph(new_world(scene, "Sky").node_tree)
    direction = graph.add("ShaderNodeTexCoord").outputs["Generated"]
    height = graph.add("ShaderNodeSeparateXYZ", {0: direction}).outputs["Z"]
    ramp = graph.add("ShaderNodeValToRGB", {0: graph.math("MULTIPLY_ADD", height, 0.5, 0.5)})
    stops = ramp.color_ramp.elements
    for index, (level, colour) in enumerate(_DAY_SKY):
        stop = stops[index] if index < len(stops) else stops.new(1)
        stop.position, stop.color = (level + 1) / 2, (*colour, 1)
    graph.feed(worlds.background(scene).inputs["Color"], ramp)
    graph.arrange()
