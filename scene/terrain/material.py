"""The materials that a new terrain gets, wired to its images."""

from collections.abc import Sequence
from typing import Any

import bpy

from ..blender.nodes import Graph, new_material
from ..blender.surfaces import finish_material
from .images import KINDS, node_name
from .mesh import USE_IMAGES
from .presets import Colour, GroundColours


def _ramp(graph: Graph, source: Any, stops: Sequence[tuple[float, Colour]], label: str) -> Any:
    node = graph.add("ShaderNodeValToRGB", {0: source}, label=label)
    elements = node.color_ramp.elements
    for _ in stops[2:]:
        elements.new(1.0)
    for element, (position, colour) in zip(elements, stops, strict=True):
        element.position, element.color = position, (*colour, 1.0)
    return node


def _between(graph: Graph, source: Any, low: float, high: float, label: str) -> Any:
    return graph.add("ShaderNodeMapRange", {0: source, 1: low, 2: high}, label=label)


def terrain_material(name: str, look: GroundColours, low: float, high: float) -> bpy.types.Material:
    """A material whose colours run from height `low` to `high`.

    Wherever the mesh says that the images are absent or out of date, it falls back on the mesh.
    """
    material, graph = new_material(name)
    material.diffuse_color = (*look.viewport, 1.0)
    material.metallic, material.roughness = look.metallic, look.roughness
    height, normal, roughness = (
        graph.add(
            "ShaderNodeTexImage", name=node_name(kind), label=kind.title(), extension="EXTEND"
        )
        for kind in KINDS
    )
    current = graph.add("ShaderNodeAttribute", attribute_name=USE_IMAGES).outputs[2]
    facing = graph.add(
        "ShaderNodeNormalMap", {"Strength": current, "Color": normal}, space="OBJECT"
    )

    local = graph.add("ShaderNodeTexCoord").outputs["Object"]
    z = graph.add("ShaderNodeSeparateXYZ", {0: local}).outputs["Z"]
    z = graph.add("ShaderNodeMix", {0: current, 2: z, 3: height})
    level = _between(graph, z, low, max(high, low + 1e-6), "Height Range")
    colour = _ramp(graph, level, look.heights, "Level Ground" if look.cliffs else "Colour")
    if look.cliffs:
        upness = graph.add("ShaderNodeSeparateXYZ", {0: facing}).outputs["Z"]
        steep = _between(graph, upness, 0.84, 0.74, "Cliff Slope")
        cliffs = _ramp(graph, level, look.cliffs, "Cliffs")
        colour = graph.add("ShaderNodeMix", {0: steep, 6: colour, 7: cliffs}, data_type="RGBA")

    # The variances of slopes add, and each is the fourth power of its roughness.
    finish = graph.add("ShaderNodeValue", label="Own Roughness")
    finish.outputs[0].default_value = look.roughness
    lost = graph.math("MULTIPLY", graph.math("POWER", roughness, 4), current)
    total = graph.math(
        "POWER", graph.math("ADD", graph.math("POWER", finish, 4), lost), 0.25, clamp=True
    )

    inputs = {"Base Color": colour, "Metallic": look.metallic, "Roughness": total, "Normal": facing}
    inputs["Specular IOR Level"] = 0.5 if look.metallic else 0.1
    finish_material(graph, inputs)
    return material
