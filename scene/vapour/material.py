"""The volume's material. Its controls are named nodes, so they need no rebuild and no add-on."""

from dataclasses import dataclass

import bpy

from ..blender import nodes

SIZE = "vapour_size"  # A custom property of the object, which makes Density free of scale.
CONTROLS = ("Colour", "Density", "Contrast", "Softness", "Glow")


@dataclass(frozen=True)
class Finish:
    """`density` is the optical depth across the figure's length. `contrast` is an exponent on the
    grid, and `softness` the width of its ramp. `glow` stands in for light scattered many times,
    and `shadow` is the share of the density that shadow rays see."""

    colour: tuple[float, float, float] = (1.0, 1.0, 1.0)
    density: float = 30.0
    contrast: float = 1.0
    softness: float = 1.0
    glow: float = 0.08
    shadow: float = 0.4


def new_material(name: str, finish: Finish) -> bpy.types.Material:
    """A volume material for Cycles and EEVEE."""
    material, graph = nodes.new_material(name)
    group = graph.add("ShaderNodeGroup", node_tree=_group(), name="Vapour", width=200)
    graph.add("ShaderNodeOutputMaterial", {"Volume": group})
    graph.arrange()
    material.diffuse_color = (*finish.colour, 1)
    _set_finish(material, finish)
    return material


def controls(material: bpy.types.Material | None) -> bpy.types.NodeInputs | None:
    """The sockets of a material made here, or None for any other."""
    node = material.node_tree.nodes.get("Vapour") if material and material.node_tree else None
    return node.inputs if node is not None and all(n in node.inputs for n in CONTROLS) else None


def refinish(volume: bpy.types.Object, finish: Finish) -> None:
    """Set the controls of a volume's material, if it was made here, for that volume alone."""
    if controls(volume.active_material) is not None:
        if volume.data.users > 1:
            volume.data = volume.data.copy()
        if volume.active_material.users > 1:
            volume.active_material = volume.active_material.copy()
        _set_finish(volume.active_material, finish)


def _set_finish(material: bpy.types.Material, finish: Finish) -> None:
    for name, socket in (controls(material) or {}).items():
        value = getattr(finish, name.lower(), socket.default_value)
        socket.default_value = (*value, 1) if name == "Colour" else value


def _group() -> bpy.types.NodeTree:
    return nodes.shared_group("Vapour Shader", _write_group, "ShaderNodeTree")


def _write_group(graph: nodes.Graph) -> None:
    def number(name: str, tip: str, low: float, high: float, **more: str) -> nodes.Socket:
        return graph.parameter(
            name, "Float", description=tip, min_value=low, max_value=high, **more
        )

    colour = graph.parameter("Colour", "Color", description="Tints the sketches' own colours")
    density = number("Density", "How thick the vapour is, whatever its size", 0, 10_000)
    contrast = number("Contrast", "Above 1 thins the faint parts, below 1 lifts them", 0.1, 10)
    softness = number("Softness", "From a crisp edge to the whole fade", 0, 1, subtype="FACTOR")
    glow = number("Glow", "Light from within, which stands in for many bounces", 0, 100)
    shadow = number("Shadow", "How much the vapour shades itself (Cycles)", 0, 1, subtype="FACTOR")

    ramp = {
        0: graph.add("ShaderNodeAttribute", attribute_name="density").outputs["Fac"],
        1: graph.math("MULTIPLY_ADD", softness, -0.3, 0.3),
        2: graph.math("MULTIPLY_ADD", softness, 0.62, 0.38),
    }
    shaped = graph.math("POWER", graph.add("ShaderNodeMapRange", ramp), contrast)
    size = graph.add("ShaderNodeAttribute", attribute_type="OBJECT", attribute_name=SIZE)
    size = size.outputs["Fac"]
    size = graph.math("ADD", size, graph.math("LESS_THAN", size, 1e-20))
    thickness = graph.math("DIVIDE", graph.math("MULTIPLY", shaped, density), size)
    in_shadow = graph.add("ShaderNodeLightPath").outputs["Is Shadow Ray"]
    seen = graph.math("MULTIPLY_ADD", in_shadow, graph.math("SUBTRACT", shadow, 1), 1)

    # A volume with no colour grid reads as black, and is meant to be white.
    own = graph.add("ShaderNodeAttribute", attribute_name="color").outputs["Vector"]
    absent = graph.math("LESS_THAN", graph.vector("LENGTH", own), 1e-12)
    tint = graph.vector("MULTIPLY", graph.vector("ADD", own, absent), colour)
    inputs = {
        "Color": tint,
        "Density": graph.math("MULTIPLY", thickness, seen),
        "Density Attribute": "",
        "Temperature Attribute": "",
        "Emission Color": tint,
        "Emission Strength": graph.math("MULTIPLY", thickness, glow),
    }
    graph.result(graph.add("ShaderNodeVolumePrincipled", inputs), "Volume", "Shader")
