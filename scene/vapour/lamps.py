"""A scene's lamps and world, as one sun and one sky."""

import math
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Floats

Colour = tuple[float, ...]
# Irradiance at a distance of 1, for each unit of a lamp's Power or a sun's Strength.
_PER_WATT = {"SUN": 1.0, "POINT": 0.25 / math.pi, "SPOT": 0.25 / math.pi, "AREA": 1 / math.pi}
# The Sky Texture, as Cycles renders it: sun above the air, loss for each air mass, and sky.
_SOLAR, _AIR, _DAYLIGHT = (168.0, 148.0, 138.0), (0.1, 0.155, 0.31), (2.6, 3.3, 4.7)
_image_means: dict[tuple[int, str], Floats] = {}


@dataclass(frozen=True)
class Sun:
    """A light of this `irradiance` from the direction `place` or, if it `is_near`, from that
    position and with that irradiance at a distance of 1. `source` is the object that it follows."""

    place: tuple[float, ...]
    irradiance: Colour
    is_near: bool = False
    source: bpy.types.Object | None = None

    def toward(self, point: Floats) -> Floats:
        """The vector from a point in the world to the light."""
        offset = np.subtract(self.place, point * self.is_near)
        return offset if offset.any() else np.array([0.0, 0.0, 1.0])

    def strength(self, point: Floats) -> float:
        """Its mean irradiance at a point."""
        squared = (self.toward(point) ** 2).sum() if self.is_near else 1
        return sum(self.irradiance) / 3 / max(squared, 1e-12)


DEFAULT_SUN = Sun((0.5, -0.45, 0.74), (3.0, 2.85, 2.6))


def lamps_in(scene: bpy.types.Scene) -> list[bpy.types.Object]:
    """The lamps that light a render, by name."""
    lamps = (obj for obj in scene.objects if obj.type == "LIGHT" and not obj.hide_render)
    shown = (o for o in lamps if not all(part.hide_render for part in o.users_collection))
    return sorted(shown, key=lambda obj: obj.name_full)


def per_watt(lamp: bpy.types.Light) -> float:
    """A lamp's irradiance for each unit of its Power or Strength."""
    return _PER_WATT[lamp.type] * 2 ** getattr(lamp, "exposure", 0)


def sun_of(obj: bpy.types.Object) -> Sun:
    """The light of a lamp. Any other object counts as a sun that shines down its Z axis."""
    matrix, irradiance = obj.matrix_world, DEFAULT_SUN.irradiance
    if obj.type == "LIGHT":
        irradiance = tuple(max(obj.data.energy, 0) * per_watt(obj.data) * c for c in obj.data.color)
    is_near = obj.type == "LIGHT" and obj.data.type != "SUN"
    return Sun(matrix.col[3 if is_near else 2][:3], irradiance, is_near, obj)


def strongest(scene: bpy.types.Scene, point: Floats) -> Sun:
    """The brightest at a point of the lamps and a Sky Texture's sun, or else a default sun."""
    suns = [*map(sun_of, lamps_in(scene)), *_texture_sun(scene)]
    return max(suns, key=lambda sun: sun.strength(point), default=DEFAULT_SUN)


def background(scene: bpy.types.Scene) -> Any:
    """The Background node that the world's output shows, if there is one."""
    tree = scene.world and scene.world.node_tree
    output = tree and tree.get_output_node("ALL")
    node = output and _feeder(output.inputs["Surface"])
    return node if node and node.type == "BACKGROUND" else None


def lights_scene(scene: bpy.types.Scene) -> bool:
    """Whether the world is more than a plain colour, and so meant as the scene's light."""
    tree = scene.world and scene.world.node_tree
    return (
        any(node.type in ("TEX_SKY", "TEX_ENVIRONMENT") for node in tree.nodes) if tree else False
    )


def sky_of(scene: bpy.types.Scene) -> Colour:
    """The world's mean radiance, as far as its nodes tell."""
    if (node := background(scene)) is None:
        return scene.world.color[:] if scene.world else (0.0,) * 3
    texture, colour = _feeder(node.inputs["Color"]), node.inputs["Color"].default_value[:3]
    if _is_daylight(texture):
        dusk = 1 - 0.85 * math.exp(-max(texture.sun_elevation, -0.04) / 0.26)
        colour = np.multiply(_DAYLIGHT, dusk)
    elif texture and texture.type == "TEX_ENVIRONMENT" and texture.image:
        colour = _mean_of(texture.image)
    elif texture and texture.type == "VALTORGB":
        colour = np.mean([stop.color[:3] for stop in texture.color_ramp.elements], axis=0)
    return tuple(float(c * node.inputs["Strength"].default_value) for c in colour)


def _feeder(socket: bpy.types.NodeSocket) -> Any:
    return socket.links[0].from_node if socket.is_linked else None


def _is_daylight(node: Any) -> bool:
    return (
        bool(node) and node.type == "TEX_SKY" and node.sky_type not in ("PREETHAM", "HOSEK_WILKIE")
    )


def _texture_sun(scene: bpy.types.Scene) -> list[Sun]:
    node = background(scene)
    sky = node and _feeder(node.inputs["Color"])
    if not _is_daylight(sky) or not sky.sun_disc:
        return []
    height, turn, level = math.sin(sky.sun_elevation), sky.sun_rotation, math.cos(sky.sun_elevation)
    colour = _SOLAR * np.exp(-np.array(_AIR) / (max(height, 0) + 0.025))
    colour *= sky.sun_intensity * node.inputs["Strength"].default_value
    return [Sun((level * math.sin(turn), level * math.cos(turn), height), tuple(colour.tolist()))]


def _mean_of(image: bpy.types.Image) -> Floats:
    key = image.session_uid, image.filepath
    if key not in _image_means and len(image.pixels):
        pixels = np.empty((image.size[1], image.size[0], image.channels), np.float32)
        image.pixels.foreach_get(pixels.ravel())
        areas = np.sin(np.pi * (np.arange(len(pixels)) + 0.5) / len(pixels))
        rows = np.nan_to_num(pixels[:, ::4, :3].mean(axis=1))
        _image_means[key] = np.resize(np.average(rows, axis=0, weights=areas), 3)
    return _image_means.get(key, np.zeros(3))
