"""The nebula's material: gas that glows, and dust that dims, reddens and catches lamplight."""

from functools import partial, reduce
from typing import Any

import bpy

from ....core.volume.nebula.stage import TYPICAL_LIGHT
from ...blender import nodes

NODE = "Nebula"
_SCALES = "nebula_scales"  # A custom property of the object, which frees the controls from scale.
_DUST = 45  # the optical depth across a nebula that is all dust
_DEFAULTS = {
    "Glow": 0.65,
    "Heat": 0.2,
    "Saturation": 1.05,
    "Opacity": 0.2,
    "Dust": 1.0,
    "Lamplight": 0.0,
    "Clearing": 0.3,
}


def controls(made: bpy.types.Material | None) -> bpy.types.NodeInputs | None:
    """The sockets of a material made here, or None for any other."""
    node = made.node_tree.nodes.get(NODE) if made and made.node_tree else None
    return node.inputs if node is not None and all(n in node.inputs for n in _DEFAULTS) else None


def set_lengths(volume: bpy.types.Object, voxel: float, width: float) -> None:
    """Tell the material the lengths of a voxel and of the nebula's body."""
    unit = volume.delta_scale[0]
    volume[_SCALES] = unit / voxel / TYPICAL_LIGHT, unit / width, 0.0


def new_material(name: str) -> bpy.types.Material:
    """A volume material for Cycles and EEVEE."""
    made, graph = nodes.new_material(name)
    tree = nodes.shared_group("Nebula Shader", _write_group, "ShaderNodeTree", revision=2)
    group = graph.add("ShaderNodeGroup", node_tree=tree, name=NODE, width=200)
    graph.add("ShaderNodeOutputMaterial", {"Volume": group})
    graph.arrange()
    if hasattr(made.cycles, "volume_step_rate"):
        made.cycles.volume_step_rate = 1.5  # No filament is thinner.
    return made


def _write_group(graph: nodes.Graph) -> None:
    def number(name: str, tip: str, most: float) -> nodes.Socket:
        limits = {"min_value": 0, "max_value": most, "default_value": _DEFAULTS[name]}
        return graph.parameter(name, "Float", description=tip, **limits)

    def attribute(name: str, kind: str = "GEOMETRY") -> bpy.types.NodeOutputs:
        return graph.add("ShaderNodeAttribute", attribute_name=name, attribute_type=kind).outputs

    def times(*factors: Any) -> bpy.types.Node:
        return reduce(partial(graph.math, "MULTIPLY"), factors)

    glow = number("Glow", "How brightly the gas shines, whatever its size", 1000)
    heat = number("Heat", "How much the densest knots blaze", 100)
    vivid = number("Saturation", "Above 1 deepens the palette's colours", 4)
    tint = graph.parameter(
        "Tint", "Color", description="Multiplies the palette's colours", default_value=(1,) * 4
    )
    opacity = number("Opacity", "How much near gas hides far gas, which shows depth", 100)
    dust = number("Dust", "How thick the dark lanes are", 100)
    lamplight = number("Lamplight", "How much the dust shines in lamps. Needs more samples", 1)
    clearing = number("Clearing", "How far around the camera the gas parts, against its size", 10)

    voxels, widths, _ = graph.add(
        "ShaderNodeSeparateXYZ", {0: attribute(_SCALES, "OBJECT")["Vector"]}
    ).outputs
    away = graph.add(
        "ShaderNodeVectorTransform",
        {0: graph.add("ShaderNodeTexCoord").outputs["Camera"]},
        convert_from="CAMERA",
        convert_to="OBJECT",
    )
    away = times(graph.vector("LENGTH", away).outputs["Value"], widths)
    away = graph.math("DIVIDE", away, graph.math("MAXIMUM", clearing, 1e-6), clamp=True)
    clear = times(away, away)

    density = attribute("density")["Fac"]
    gas, motes = times(density, voxels, clear), times(dust, _DUST, attribute("dust")["Fac"], widths)
    motes = times(motes, clear)
    own = graph.add("ShaderNodeHueSaturation", {"Color": attribute("color")["Color"], 1: vivid})
    own = graph.vector("MULTIPLY", own, tint)
    blaze = times(heat, 24, density)
    hot = graph.vector("MULTIPLY_ADD", graph.vector("ADD", own, (0.03,) * 3), blaze, own)
    # Dust takes more blue than red. With no Lamplight, Cycles drops the scattering.
    thickness = graph.math("MULTIPLY_ADD", gas, opacity, motes)
    passed = graph.vector("SCALE", (0.15, 0.05, 0.0), graph.math("DIVIDE", motes, thickness))
    scatter = {"Color": (1, 0.75, 0.55, 1), "Density": times(motes, lamplight), "Anisotropy": 0.3}
    shaders = (
        graph.add("ShaderNodeEmission", {"Color": hot, "Strength": times(gas, glow)}),
        graph.add("ShaderNodeVolumeAbsorption", {"Color": passed, "Density": thickness}),
        graph.add("ShaderNodeVolumeScatter", scatter),
    )
    total = reduce(lambda a, b: graph.add("ShaderNodeAddShader", {0: a, 1: b}), shaders)
    graph.result(total, "Volume", "Shader")
