"""Evaluating shader nodes without rendering, as far as lighting needs them.

Every value is an array whose last axis has 1 entry for a number and 3 for a colour or vector. A
shader has 7: emitted radiance, diffuse albedo, and the share of light that it stops. A node with
no rule here passes on its first input of the same kind, and a procedural texture gives its mean.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Floats
from . import shader_math, textures
from .shader_math import LUMINANCE

EMISSION, ALBEDO, OPACITY = slice(0, 3), slice(3, 6), 6
_WIDTHS = {"RGBA": 3, "VECTOR": 3, "ROTATION": 3, "SHADER": 7}
_CLEAR = ("BSDF_TRANSPARENT", "BSDF_GLASS", "BSDF_REFRACTION", "BSDF_RAY_PORTAL")


@dataclass(frozen=True, eq=False)
class Setting:
    """Where a tree is evaluated: along `directions` (N, 3) for a world, at a `distance` from a
    lamp. Without `images`, a surface's textures are not loaded, and count as grey. A `rule`
    is asked about each node first, and gives None for those that it leaves alone."""

    directions: Floats | None = None
    distance: float = 1.0
    images: bool = True
    rule: "Callable[[Call], Any]" = lambda _call: None


def uses_nodes(owner: Any) -> bool:
    """Whether nodes shade a world, lamp or material, as they always do from Blender 5 on."""
    return owner.node_tree is not None and (bpy.app.version >= (5,) or owner.use_nodes)


def surface_of(owner: Any, setting: Setting) -> Floats | None:
    """The shader at the Surface output of a world, lamp or material. None if it has no nodes."""
    if not uses_nodes(owner):
        return None
    tree = owner.node_tree
    output = tree.get_output_node("CYCLES") or tree.get_output_node("EEVEE")
    if output is None:
        return np.zeros(7)
    with np.errstate(all="ignore"):
        return np.nan_to_num(_Scope(tree, setting).input(output.inputs[0]), posinf=0, neginf=0)


def _converted(value: Floats, source: str, target: str) -> Floats:
    """Blender's implicit conversion between kinds of socket."""
    width = _WIDTHS.get(target, 1)
    if value.shape[-1] == width:
        return value
    if width == 1:
        return value[..., :3] @ (LUMINANCE if source == "RGBA" else np.full((3, 1), 1 / 3))
    colour = value[..., :3] * np.ones(3)
    return colour if width == 3 else shader(colour, 0)


def shader(emission: Any, albedo: Any, opacity: Any = 1.0) -> Floats:
    """A shader's 7 entries."""
    picks = np.eye(7)
    ones = np.ones(3)
    return (
        (emission * ones) @ picks[EMISSION] + (albedo * ones) @ picks[ALBEDO] + opacity * picks[6]
    )


@dataclass(eq=False)
class _Scope:
    """One use of a tree. A group's scope has its `caller`: the outer scope and the group node."""

    tree: bpy.types.NodeTree
    setting: Setting
    caller: "tuple[_Scope, Any] | None" = None
    known: dict[int, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        links = (link for link in self.tree.links if link.is_valid and not link.is_muted)
        self.sources = {link.to_socket.as_pointer(): link.from_socket for link in links}

    def under(self, setting: Setting) -> "_Scope":
        """A fresh scope of the same tree and callers."""
        caller = self.caller and (self.caller[0].under(setting), self.caller[1])
        return _Scope(self.tree, setting, caller)

    def input(self, socket: Any) -> Floats:
        """The value that a node receives."""
        if (source := self.sources.get(socket.as_pointer())) is None:
            return _default(socket)
        if (key := source.as_pointer()) not in self.known:
            self.known[key] = self._output(source.node, source)
        return _converted(self.known[key], source.type, socket.type)

    def _output(self, node: Any, socket: Any) -> Floats:
        if node.mute or node.type == "REROUTE":
            passed = [k.from_socket for k in node.internal_links if k.to_socket == socket]
            passed = passed or [each for each in node.inputs if not node.mute]
            return self._first(passed, socket, 0.0)
        if (value := self.setting.rule(Call(self, node, socket))) is not None:
            return _converted(value, "RGBA", socket.type)
        if node.type == "GROUP" and node.node_tree is not None:
            ends = (n for n in node.node_tree.nodes if n.type == "GROUP_OUTPUT")
            end = next((n for n in ends if n.is_active_output), None)
            inner = replace(self, tree=node.node_tree, caller=(self, node), known={})
            return inner._first(_matching(end.inputs if end else (), socket), socket, 0.0)
        if node.type == "GROUP_INPUT" and self.caller is not None:
            outer, group = self.caller
            return outer._first(_matching(group.inputs, socket), socket, 0.0)
        if rule := _RULES.get(node.type) or shader_math.RULES.get(node.type):
            value = rule(Call(self, node, socket))
            if value is not None:
                return _converted(np.atleast_1d(value), "RGBA", socket.type)
        if socket.type == "SHADER" and "Color" in node.inputs:
            is_clear = node.type in _CLEAR
            return shader(0, self.input(node.inputs["Color"]) * (not is_clear), 1.0 - is_clear)
        if not node.inputs and node.type in ("RGB", "VALUE"):
            return _default(socket)
        alike = [each for each in node.inputs if each.enabled and each.type == socket.type]
        return self._first([] if node.type.startswith("TEX_") else alike, socket, 0.5)

    def _first(self, inputs: list[Any], like: Any, otherwise: float) -> Floats:
        if not inputs:
            return np.full(_WIDTHS.get(like.type, 1), otherwise)
        return _converted(self.input(inputs[0]), inputs[0].type, like.type)


def _matching(sockets: Any, like: Any) -> list[Any]:
    return [socket for socket in sockets if socket.identifier == like.identifier]


def _default(socket: Any) -> Floats:
    if socket.type == "SHADER" or isinstance(getattr(socket, "default_value", ""), str):
        return np.zeros(_WIDTHS.get(socket.type, 1))
    return np.atleast_1d(np.array(socket.default_value, float))[:3]


@dataclass(frozen=True)
class Call:
    """A request for one `output` of a `node`. Indexing it gives an input, by name or by its place
    among those that are shown."""

    scope: _Scope
    node: Any
    output: Any

    def __getitem__(self, key: int | str) -> Floats:
        return self.scope.input(self._socket(key))

    def _socket(self, key: int | str) -> Any:
        shown = [socket for socket in self.node.inputs if socket.enabled]
        return shown[key] if isinstance(key, int) else next(s for s in shown if s.name == key)

    @property
    def inputs(self) -> list[Floats]:
        """All that are shown."""
        return [self.scope.input(socket) for socket in self.node.inputs if socket.enabled]

    def under(self, rule: "Callable[[Call], Any]") -> "Call":
        """The same request with another `Setting.rule`."""
        return replace(self, scope=self.scope.under(replace(self.scope.setting, rule=rule)))

    @property
    def place(self) -> Floats | None:
        """Where a world's texture is read. A surface has no one place."""
        shown = (socket for socket in self.node.inputs if socket.enabled)
        is_given = any(s.name == "Vector" and s.as_pointer() in self.scope.sources for s in shown)
        directions = self.scope.setting.directions
        return (
            self["Vector"] * np.ones_like(directions)
            if is_given and directions is not None
            else directions
        )


def _principled(call: Call) -> Floats:
    alpha, solid = call["Alpha"], 1 - call["Transmission Weight"]
    emission = call["Emission Color"] * call["Emission Strength"]
    return alpha * shader(emission, call["Base Color"] * solid, solid)


def _coordinates(call: Call) -> Floats | None:
    directions, name = call.scope.setting.directions, call.output.name
    if directions is None or call.output.type != "VECTOR":
        return np.zeros(1) if name == "Backfacing" else None
    return -directions if name in ("Normal", "True Normal", "Incoming") else directions


def _light_path(call: Call) -> Floats:
    """The path of light on its way to a volume, which is not that of the camera."""
    values = {"Ray Length": call.scope.setting.distance, "Ray Depth": 1, "Is Volume Scatter Ray": 1}
    return np.array([float(values.get(call.output.name, 0))])


def _falloff(call: Call) -> Floats:
    power = ("Quadratic", "Linear", "Constant").index(call.output.name)
    return call["Strength"] * call.scope.setting.distance**power


def _image(call: Call) -> Floats | None:
    image, place = call.node.image, call.place
    if call.output.name == "Alpha":
        return np.ones(1)
    if image is None or not call.scope.setting.images:
        return None
    pixels = textures.reduced(image.original)
    if call.node.type == "TEX_IMAGE" or place is None:
        return pixels.mean(axis=(0, 1))
    return textures.environment(pixels, place, call.node.projection == "MIRROR_BALL")


def _sky(call: Call) -> Floats | None:
    return None if call.place is None else textures.environment(textures.sky(call.node), call.place)


_RULES: dict[str, Callable[[Call], Any]] = {
    "BACKGROUND": lambda call: shader(call[0] * call[1], 0),
    "EMISSION": lambda call: shader(call[0] * call[1], 0),
    "BSDF_PRINCIPLED": _principled,
    "ADD_SHADER": lambda call: call[0] + call[1],
    "MIX_SHADER": lambda call: shader_math.mixed(call[0].clip(0, 1), call[1], call[2]),
    "TEX_COORD": _coordinates,
    "NEW_GEOMETRY": _coordinates,
    "LIGHT_PATH": _light_path,
    "LIGHT_FALLOFF": _falloff,
    "TEX_IES": lambda call: call["Strength"],
    "TEX_ENVIRONMENT": _image,
    "TEX_IMAGE": _image,
    "TEX_SKY": _sky,
}
