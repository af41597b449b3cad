"""The volume's material. Its controls are a named node's, so they need no rebuild and no add-on."""

from dataclasses import dataclass, replace

import bpy

from ..blender import nodes
from . import shader

SIZE = shader.SIZE
CONTROLS = ("Colour", "Density", "Contrast", "Softness", "Glow")  # What every release's node has.


@dataclass(frozen=True)
class Finish:
    """`density` is the optical depth across the figure's length, and `shadow` the share of it that
    light meets on its way in. `contrast` is an exponent on the grid, and `softness` the width of
    its ramp. The shader's tooltips tell the rest."""

    colour: tuple[float, float, float] = (1.0, 1.0, 1.0)
    density: float = 30.0
    contrast: float = 1.0
    softness: float = 1.0
    glow: float = 0.0
    shadow: float = 0.4
    sunlight: float = 1.0
    shade: tuple[float, float, float] = (0.13, 0.15, 0.185)
    relief: float = 1.0
    rim: float = 1.0
    ember: float = 0.0
    cooling: float = 0.35


def new_material(name: str, finish: Finish) -> bpy.types.Material:
    """A volume material for Cycles and EEVEE."""
    material, graph = nodes.new_material(name)
    group = graph.add("ShaderNodeGroup", node_tree=shader.group(), name="Vapour", width=200)
    graph.add("ShaderNodeOutputMaterial", {"Volume": group})
    graph.arrange()
    material.diffuse_color = (*finish.colour, 1)
    _set_finish(material, finish)
    return material


def controls(material: bpy.types.Material | None) -> bpy.types.NodeInputs | None:
    """The sockets of a material made here, or None for any other."""
    node = material.node_tree.nodes.get("Vapour") if material and material.node_tree else None
    return node.inputs if node is not None and all(n in node.inputs for n in CONTROLS) else None


def reads_light(material: bpy.types.Material | None) -> bool:
    """Whether the material was made here, and can shade from a light grid."""
    return "Sunlight" in (controls(material) or ())


def refinish(volume: bpy.types.Object, finish: Finish) -> None:
    """Set the controls of a volume's material, if it was made here, for that volume alone."""
    if controls(volume.active_material) is not None:
        renew(volume)
        own = _own_material(volume)  # These two suit the scene, whatever the finish.
        sockets = own.node_tree.nodes["Vapour"].inputs
        sunlight, relief = sockets["Sunlight"].default_value, sockets["Relief"].default_value
        _set_finish(own, replace(finish, sunlight=sunlight, relief=relief))


def renew(volume: bpy.types.Object) -> None:
    """Give a material from format 1 today's shader, keeping its values and links."""
    sockets = controls(volume.active_material)
    if sockets is not None and not reads_light(volume.active_material):
        material = _own_material(volume)
        node = material.node_tree.nodes["Vapour"]
        kept = {
            s.name: s.default_value[:] if s.type == "RGBA" else s.default_value for s in sockets
        }
        sources = {s.name: s.links[0].from_socket for s in sockets if s.is_linked}
        users = [link.to_socket for link in node.outputs[0].links]
        node.node_tree = shader.group()
        for name in sources.keys() & node.inputs.keys():
            material.node_tree.links.new(sources[name], node.inputs[name])
        for socket in users:
            material.node_tree.links.new(node.outputs[0], socket)
        _set_finish(material, Finish())
        for name in kept.keys() & node.inputs.keys():
            node.inputs[name].default_value = kept[name]


def _own_material(volume: bpy.types.Object) -> bpy.types.Material:
    if volume.data.users > 1:
        volume.data = volume.data.copy()
    if volume.active_material.users > 1 or not volume.active_material.is_editable:
        volume.active_material = volume.active_material.copy()
    return volume.active_material


def _set_finish(material: bpy.types.Material, finish: Finish) -> None:
    for name, socket in (controls(material) or {}).items():
        if (value := getattr(finish, name.lower(), None)) is not None:
            socket.default_value = (*value, 1) if socket.type == "RGBA" else value
