"""Blender's lamps as sources of light, with the units and shapes that Cycles gives them."""

import math
from dataclasses import replace

import bpy
import numpy as np
from mathutils import Matrix

from ...core.arrays import Floats
from ...core.volume.light.sources import Lamp
from . import shaders

# Irradiance at a distance of 1, for each unit of a lamp's Power or a sun's Strength.
_PER_WATT = {"SUN": 1.0, "POINT": 0.25 / math.pi, "SPOT": 0.25 / math.pi, "AREA": 1 / math.pi}


def lamp_of(obj: bpy.types.Object, matrix: Floats, target: Floats) -> Lamp:
    """An evaluated lamp under a (4, 4) matrix. Its nodes are read as they are at the `target`."""
    data, (x, y, z, place) = obj.data, matrix[:3].T
    colour = np.array(data.color) * data.energy * _PER_WATT[data.type] * data.volume_factor
    colour *= 2 ** getattr(data, "exposure", 0)
    if getattr(data, "use_temperature", False):
        colour *= data.temperature_color
    if not getattr(data, "normalize", True):
        colour *= data.area(matrix_world=Matrix(matrix))
    setting = shaders.Setting(distance=float(np.linalg.norm(target - place)))
    if (shader := shaders.surface_of(data, setting)) is not None:
        colour *= shader[shaders.EMISSION]
    lamp = Lamp(tuple(colour.clip(0, None).tolist()), tuple(place.tolist()))
    z = z / np.linalg.norm(z)
    if data.type == "SUN":
        return replace(lamp, place=tuple(z.tolist()), is_far=True, radius=data.angle / 2)
    if data.type == "AREA":
        sides = np.array([x * data.size, y * data.size])
        if data.shape in ("RECTANGLE", "ELLIPSE"):
            sides[1] = y * data.size_y
        if data.shape in ("DISK", "ELLIPSE"):
            sides *= math.sqrt(math.pi) / 2
        radius = math.sqrt(np.linalg.norm(np.cross(*sides)) / math.pi)
        axes = _rows(np.array([x, y, z]))
        return replace(lamp, radius=radius, axes=axes, sides=_rows(sides), spread=data.spread / 2)
    lamp = replace(lamp, radius=data.shadow_soft_size)
    if data.type == "POINT":
        return lamp
    outer, inverse = math.cos(data.spot_size / 2), np.linalg.inv(matrix[:3, :3])
    cone = outer, outer + (1 - outer) * data.spot_blend
    return replace(lamp, axes=_rows(inverse / abs(inverse).max()), cone=cone)


def _rows(array: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, array.tolist()))


def is_linked(collection: bpy.types.Collection | None, *objects: bpy.types.Object) -> bool:
    """Whether a collection for light or shadow linking takes in the first of the objects that it
    names. One that includes nothing takes in all that it does not exclude."""
    if collection is None:
        return True
    members = [[obj] for obj in collection.objects] + [c.all_objects for c in collection.children]
    links = (*collection.collection_objects, *collection.collection_children)
    states = [link.light_linking.link_state == "INCLUDE" for link in links]
    for obj in objects:
        if own := [state for state, some in zip(states, members, strict=True) if obj in list(some)]:
            return all(own)
    return not any(states)
