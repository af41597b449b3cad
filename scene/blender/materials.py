"""A material's surface colour and alpha, estimated from its nodes.

Images, colour attributes, constants and the nodes that usually combine them are evaluated. Any
other node passes its first colour on, so a procedural texture counts as one flat colour.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from mathutils import Euler, Matrix

from ...core.arrays import Floats
from . import images

_MATHS: dict[str, Callable[[Any, Any], Any]] = {
    "ADD": np.add,
    "SUBTRACT": np.subtract,
    "MULTIPLY": np.multiply,
    "MINIMUM": np.minimum,
    "MAXIMUM": np.maximum,
    "LESS_THAN": lambda a, b: np.float32(1) * (a < b),
    "GREATER_THAN": lambda a, b: np.float32(1) * (a > b),
    "ROUND": lambda a, _: np.rint(a),
}
_WHITE = np.ones((1, 1, 3), np.float32)
_RAMP_STEPS = 32


@dataclass(frozen=True, eq=False)
class Channel:
    """`values` (H, W, C) over the texture coordinates, or (1, 1, C) for a constant.

    The coordinates are the UV map `uv_map` (by default the one for renders) under the (4, 4)
    `mapping`. The values multiply the colour attribute `attribute`, where "" is the default one.
    """

    values: Floats
    uv_map: str = ""
    mapping: Any = None
    attribute: str | None = None

    @property
    def is_texture(self) -> bool:
        """Whether it varies over the surface's coordinates."""
        return self.mapping is not None and self.values[..., 0].size > 1


def colour_of(material: bpy.types.Material) -> Channel:
    """The base colour, in the working space."""
    if not uses_nodes(material):
        return Channel(_WHITE * np.array(material.diffuse_color[:3], np.float32))
    walk = _Walk()
    colour = walk.colour(_surface(material), ())
    return walk.channel(_WHITE * (1 if colour is None else colour))


def alpha_of(material: bpy.types.Material) -> Channel:
    """The opacity, with one channel."""
    walk = _Walk()
    alpha = walk.alpha(_surface(material), ()) if uses_nodes(material) else _WHITE
    return walk.channel(alpha.mean(axis=2, keepdims=True))


def uses_nodes(material: bpy.types.Material) -> bool:
    """Whether nodes shade the material, as they always do from Blender 5 on."""
    return material.node_tree is not None and (bpy.app.version >= (5,) or material.use_nodes)


def _surface(material: bpy.types.Material) -> Any:
    output = material.node_tree.get_output_node("CYCLES")
    return output and output.inputs["Surface"]


def _origin(socket: Any, groups: tuple[Any, ...]) -> tuple[Any, tuple[Any, ...]]:
    """The output that feeds an input through reroutes and groups, or else the input that holds its
    value, and the group nodes that lead to that."""
    while socket is not None:
        if not socket.is_output:
            links = socket.links if socket.is_linked else ()
            link = next((k for k in links if k.is_valid and not k.is_muted), None)
            if link is None:
                break
            socket = link.from_socket
        node = socket.node
        tree = getattr(node, "node_tree", None)
        if node.mute:
            passed = (k.from_socket for k in node.internal_links if k.to_socket == socket)
            socket = next(passed, None)
        elif node.type == "REROUTE" or (tree is not None and "fractal_vapour" in tree):
            socket = next(iter(node.inputs), None)
        elif node.type == "GROUP":
            ends = (n for n in (tree.nodes if tree else ()) if n.type == "GROUP_OUTPUT")
            end = next((n for n in ends if n.is_active_output), None)
            socket, groups = end and _twin(end.inputs, socket), (*groups, node)
        elif node.type == "GROUP_INPUT" and groups:
            socket, groups = _twin(groups[-1].inputs, socket), groups[:-1]
        else:
            break
    return socket, groups


def _twin(sockets: Any, socket: Any) -> Any:
    return next((each for each in sockets if each.identifier == socket.identifier), None)


def _mix(factor: Floats, a: Floats, b: Floats) -> Floats:
    return a + factor.clip(0, 1) * (b - a)


class _Walk:
    """One evaluation of a node tree. All images are read at the coordinates of the first."""

    def __init__(self) -> None:
        self._size: tuple[int, ...] = ()
        self._uv_map = ""
        self._mapping: Floats | None = None
        self._attribute: str | None = None
        self._known: dict[Any, Floats] = {}

    def channel(self, values: Floats) -> Channel:
        values = np.nan_to_num(values).clip(0, 1).astype(np.float32)
        return Channel(values, self._uv_map, self._mapping, self._attribute)

    def colour(self, shader: Any, groups: tuple[Any, ...]) -> Floats | None:
        """A shader's colour, or None if it has none or is transparent."""
        socket, groups = _origin(shader, groups)
        if socket is None or not socket.is_output or socket.node.type == "BSDF_TRANSPARENT":
            return None
        node = socket.node
        if node.type in ("MIX_SHADER", "ADD_SHADER"):
            a, b = (self.colour(each, groups) for each in node.inputs[-2:])
            if a is None or b is None or node.type == "ADD_SHADER":
                return b if a is None else a
            return _mix(self.value(node.inputs[0], groups), a, b)
        first = next((each for each in node.inputs if each.type == "RGBA" and each.enabled), None)
        colour = self.value(first or shader, groups) if first or socket.type != "SHADER" else None
        if node.type == "BSDF_PRINCIPLED" and colour is not None and colour.max() < 0.01:
            glow = self.value(node.inputs["Emission Strength"], groups).clip(0, 1)
            return np.maximum(colour, glow * self.value(node.inputs["Emission Color"], groups))
        return colour

    def alpha(self, shader: Any, groups: tuple[Any, ...]) -> Floats:
        """A shader's opacity."""
        socket, groups = _origin(shader, groups)
        node = socket.node if socket is not None and socket.is_output else None
        if node is not None and node.type == "BSDF_PRINCIPLED":
            return self.value(node.inputs["Alpha"], groups)
        if node is not None and node.type == "MIX_SHADER":
            a, b = (self.alpha(each, groups) for each in node.inputs[1:])
            return a if np.array_equal(a, b) else _mix(self.value(node.inputs[0], groups), a, b)
        return _WHITE * (node is None or node.type != "BSDF_TRANSPARENT")

    def value(self, socket: Any, groups: tuple[Any, ...]) -> Floats:
        """A number's or colour's values (H, W, 3)."""
        source, groups = _origin(socket, groups)
        if source is not None and source.is_output and source.node.type not in ("RGB", "VALUE"):
            if (source, groups) not in self._known:
                self._known[source, groups] = self._output(source, groups)
            return self._known[source, groups]
        held = np.array(getattr(source, "default_value", 1.0), np.float32)
        return _WHITE * (held[:3] if held.ndim else held)

    def _output(self, socket: Any, groups: tuple[Any, ...]) -> Floats:
        node = socket.node
        inputs = [each for each in node.inputs if each.enabled]

        def given(index: int) -> Floats:
            return self.value(inputs[index], groups)

        if node.type == "TEX_IMAGE":
            return self._image(node, socket.name == "Alpha", groups)
        if node.type in ("VERTEX_COLOR", "ATTRIBUTE"):
            if socket.type == "RGBA":
                self._attribute = getattr(node, "layer_name", getattr(node, "attribute_name", ""))
            return _WHITE
        if node.type == "MATH":
            return (
                _MATHS[node.operation](given(0), given(-1))
                if node.operation in _MATHS
                else given(0)
            )
        if node.type in ("MIX", "MIX_RGB"):
            a, b = given(1), given(2)
            blend = _MATHS.get(node.blend_type) if socket.type == "RGBA" else None
            return _mix(given(0), a, blend(a, b) if blend else b if node.blend_type == "MIX" else a)
        if node.type == "INVERT":
            return _mix(given(0), given(1), 1 - given(1))
        if node.type == "SEPARATE_COLOR":
            return _WHITE * given(0)[..., [node.outputs[:].index(socket)]]
        if node.type == "VALTORGB":
            ramp = np.array([node.color_ramp.evaluate(x) for x in np.linspace(0, 1, _RAMP_STEPS)])
            found = ramp[np.rint(given(0).mean(axis=2).clip(0, 1) * (_RAMP_STEPS - 1)).astype(int)]
            return found[..., [3, 3, 3] if socket.name == "Alpha" else [0, 1, 2]]
        if node.type == "MAP_RANGE":
            return given(0)
        first = next((each for each in inputs if each.type == "RGBA"), None)
        return _WHITE / 2 if first is None else self.value(first, groups)

    def _image(self, node: Any, alpha: bool, groups: tuple[Any, ...]) -> Floats:
        if node.image is None or not min(node.image.size):
            return _WHITE
        pixels = images.texture_of(node.image.original)
        if not self._size:
            self._size = pixels.shape[:2]
            self._find_coordinates(node, groups)
        rows, columns = (
            np.arange(n) * m // n for n, m in zip(self._size, pixels.shape, strict=False)
        )
        if pixels.shape[:2] != self._size:
            pixels = pixels[rows][:, columns]
        return pixels[..., 3:] if alpha else pixels[..., :3]

    def _find_coordinates(self, node: Any, groups: tuple[Any, ...]) -> None:
        matrix = np.eye(4)
        while node.inputs:
            socket, groups = _origin(node.inputs[0], groups)
            if socket is None or not socket.is_output:
                break
            node = socket.node
            if node.type == "MAPPING":
                place, turn, scale = (each.default_value for each in node.inputs[1:4])
                step = Matrix.LocRotScale(place, Euler(turn), scale)
                matrix = matrix @ (step.inverted_safe() if node.vector_type == "TEXTURE" else step)
        self._uv_map, self._mapping = getattr(node, "uv_map", ""), matrix
