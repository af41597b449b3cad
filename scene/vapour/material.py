"""The volume's material. Its controls are a named node's, so they need no add-on."""

from dataclasses import astuple, dataclass, fields
from typing import Any

import bpy
import numpy as np

from ...core.volume.light.medium import Medium
from ..blender import nodes
from . import shader

SIZE = shader.SIZE
CONTROLS = ("Colour", "Density", "Contrast", "Softness", "Glow")  # What every release's node has.
BAKED_CONTROLS = (*CONTROLS[:4], "Shadow", "Shade", "Relief", "Fire", "Firelight")
_OF_ONE_SUN = ("Sunlight", "Shade", "Relief")  # These made up for what older light lacked.
_OLD_PROPERTIES = ("vapour_sun", "vapour_sun_place", "vapour_sky")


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
    shade: tuple[float, float, float] = (0.013, 0.015, 0.018)
    relief: float = 1.0
    rim: float = 1.0
    erosion: float = 0.0
    ember: float = 0.0
    cooling: float = 0.35
    fire: float = 7.0
    firelight: float = 4.0

    def stored(self) -> "Finish":
        """In single precision, as sockets hold it."""
        values: list[Any] = [np.array(value, np.float32).tolist() for value in astuple(self)]
        values = [tuple(each) if isinstance(each, list) else each for each in values]
        return Finish(*values)

    def medium(self, size: float) -> Medium:
        """Its optical properties, for a figure of this length."""
        return Medium(self.density / size, self.softness, self.contrast, self.shadow, self.colour)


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


def has_light(material: bpy.types.Material | None) -> bool:
    """Whether the material was made here, and has the controls of baked light."""
    return "Sunlight" in (controls(material) or ())


def _is_current(material: bpy.types.Material) -> bool:
    return material.node_tree.nodes["Vapour"].node_tree.get("fractal_vapour") == shader.NAME


def finish_in(material: bpy.types.Material | None) -> Finish | None:
    """The controls of a material made here, as they will be once it has today's shader."""
    if material is None or (sockets := controls(material)) is None:
        return None
    reset, values = () if _is_current(material) else _OF_ONE_SUN, {}
    for name in (field.name for field in fields(Finish)):
        if (socket := sockets.get(name.title())) is not None and socket.name not in reset:
            values[name] = (
                socket.default_value[:3] if socket.type == "RGBA" else socket.default_value
            )
    return Finish(**values).stored()


def paths_of(material: bpy.types.Material | None, names: tuple[str, ...]) -> set[str]:
    """The paths that keyframes on these controls have."""
    sockets = controls(material) or ()
    return {socket.path_from_id("default_value") for socket in sockets if socket.name in names}


def refinish(volume: bpy.types.Object, finish: Finish) -> None:
    """Set the controls of a volume's material, if it was made here, for that volume alone."""
    if controls(volume.active_material) is not None:
        renew(volume)
        _set_finish(_own_material(volume), finish)


def renew(volume: bpy.types.Object) -> None:
    """Give a material that has an earlier shader today's, keeping its values and links."""
    finish = finish_in(volume.active_material)
    if finish is None or _is_current(volume.active_material):
        return
    material = _own_material(volume)
    node = material.node_tree.nodes["Vapour"]
    sources = {s.name: s.links[0].from_socket for s in node.inputs if s.is_linked}
    users = [link.to_socket for link in node.outputs[0].links]
    node.node_tree = shader.group()
    for name in sources.keys() & node.inputs.keys():
        material.node_tree.links.new(sources[name], node.inputs[name])
    for socket in users:
        material.node_tree.links.new(node.outputs[0], socket)
    _set_finish(material, finish)
    for name in (name for name in _OLD_PROPERTIES if name in volume):
        volume.driver_remove(f'["{name}"]')
        del volume[name]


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
