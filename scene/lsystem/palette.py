"""A material for each of the turtle's colours. The colour's number is its material slot."""

from typing import Any

import bpy

from ..blender.nodes import new_material
from ..blender.surfaces import finish_material

# Bark, greens from dark to light, autumn leaves, then blossom.
_PLANT = (
    (0.13, 0.075, 0.04), (0.07, 0.1, 0.025), (0.04, 0.15, 0.025), (0.08, 0.25, 0.03),
    (0.16, 0.36, 0.04), (0.3, 0.46, 0.06), (0.55, 0.55, 0.07), (0.8, 0.5, 0.04),
    (0.8, 0.25, 0.03), (0.55, 0.05, 0.02), (0.85, 0.2, 0.32), (0.92, 0.5, 0.6),
    (0.9, 0.85, 0.8), (0.4, 0.2, 0.7), (0.12, 0.25, 0.8), (0.05, 0.55, 0.55),
)  # fmt: skip
# Fractint's first colours in their order of hues, but with ivory for its black.
_SCREEN = (
    (0.85, 0.78, 0.62), (0.04, 0.12, 0.7), (0.05, 0.5, 0.08), (0.03, 0.48, 0.5),
    (0.7, 0.05, 0.04), (0.55, 0.06, 0.5), (0.55, 0.2, 0.03), (0.5, 0.5, 0.5),
    (0.15, 0.15, 0.17), (0.2, 0.33, 0.9), (0.3, 0.85, 0.25), (0.25, 0.82, 0.85),
    (0.9, 0.25, 0.2), (0.88, 0.3, 0.82), (0.9, 0.8, 0.15), (0.9, 0.9, 0.9),
)  # fmt: skip
_PALETTES = {"3D": ("Plant", _PLANT), "FRACTINT": ("Fractint", _SCREEN)}


def _material(turtle: str, index: int) -> bpy.types.Material:
    label, colours = _PALETTES[turtle]
    name = f"{label} Colour {index}"
    for material in bpy.data.materials:
        if material.get("fractal_vapour") == name:
            return material
    material, graph = new_material(name)
    material["fractal_vapour"] = name
    material.diffuse_color = (*colours[index], 1.0)
    inputs = {"Base Color": material.diffuse_color, "Roughness": 0.55, "Specular IOR Level": 0.25}
    finish_material(graph, inputs)
    return material


def fill_slots(data: Any, turtle: str, highest: int) -> None:
    """Give a mesh or curve slots up to colour `highest`, leaving those that it has."""
    for index in range(len(data.materials), highest + 1):
        data.materials.append(_material(turtle, index))
