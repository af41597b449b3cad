"""A material's surface colour and alpha over its texture coordinates, estimated from its nodes."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Floats
from . import images, shaders

_WHITE = np.ones((1, 1, 3), np.float32)
_PROBES = np.eye(4)[:, :3]  # The three axes and the origin, which show what a mapping does.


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
    reading = _Reading(is_alpha=False)
    if (found := shaders.surface_of(material, shaders.Setting(rule=reading))) is None:
        return Channel(_WHITE * np.array(material.diffuse_color[:3], np.float32))
    colour = found[..., shaders.EMISSION] + found[..., shaders.ALBEDO]
    weight = found[..., shaders.OPACITY, None]
    return reading.channel(_WHITE * np.where(weight > 0, colour / weight.clip(1e-9, None), 1))


def alpha_of(material: bpy.types.Material) -> Channel:
    """The opacity, with one channel."""
    reading, alpha = _Reading(is_alpha=True), _WHITE[..., :1]
    found = shaders.surface_of(material, shaders.Setting(rule=reading))
    if found is not None and reading.has_shader:
        alpha = alpha * found[..., shaders.OPACITY, None]
    return reading.channel(alpha)


class _Reading:
    """The rule for one evaluation. All images are read at the coordinates of the first. A shader's
    opacity is its alpha or, for the colour, its weight in a mix, in which clear ones have none."""

    def __init__(self, is_alpha: bool) -> None:
        self._is_alpha, self.has_shader = is_alpha, False
        self._size: tuple[int, ...] = ()
        self._uv_map = ""
        self._mapping: Floats | None = None
        self._attribute: str | None = None

    def channel(self, values: Floats) -> Channel:
        values = values.clip(0, 1).astype(np.float32)
        return Channel(values, self._uv_map, self._mapping, self._attribute)

    def __call__(self, call: shaders.Call) -> Floats | None:
        node = call.node
        if "fractal_vapour" in (getattr(node, "node_tree", None) or ()):
            return call[0]  # What the add-on has put in is no part of the figure.
        if node.type == "TEX_IMAGE":
            return self._image(call)
        if node.type in ("VERTEX_COLOR", "ATTRIBUTE"):
            if call.output.type == "RGBA":
                self._attribute = getattr(node, "layer_name", getattr(node, "attribute_name", ""))
            return np.ones(3)
        if call.output.type == "SHADER" and not node.type.startswith(("MIX", "ADD", "GROUP")):
            return self._shader(call)
        return None

    def _shader(self, call: shaders.Call) -> Floats:
        self.has_shader, kind = True, call.node.type
        if kind == "BSDF_TRANSPARENT":
            return shaders.shader(0, 0, 0)
        if self._is_alpha:
            return shaders.shader(0, 0, call["Alpha"] if kind == "BSDF_PRINCIPLED" else 1)
        shown = (each.name for each in call.node.inputs if each.type == "RGBA" and each.enabled)
        colour = call[name] if (name := next(shown, None)) else np.ones(3)
        if kind == "BSDF_PRINCIPLED" and colour.max() < 0.01:
            colour = np.maximum(
                colour, call["Emission Strength"].clip(0, 1) * call["Emission Color"]
            )
        return shaders.shader(0, colour)

    def _image(self, call: shaders.Call) -> Floats:
        image = call.node.image
        if image is None or not min(image.size):
            return np.ones(3)
        pixels = images.texture_of(image.original)
        if not self._size:
            self._size, self._mapping = pixels.shape[:2], np.eye(4)
            if (moved := call.under(self._coordinates)["Vector"]).shape == _PROBES.shape:
                self._mapping[:3] = np.c_[(moved[:3] - moved[3]).T, moved[3]]
        if pixels.shape[:2] != self._size:
            pairs = zip(self._size, pixels.shape, strict=False)
            rows, columns = (np.arange(n) * m // n for n, m in pairs)
            pixels = pixels[rows][:, columns]
        return pixels[..., 3:] if call.output.name == "Alpha" else pixels[..., :3]

    def _coordinates(self, call: shaders.Call) -> Floats | None:
        if call.node.type not in ("UVMAP", "TEX_COORD"):
            return None
        self._uv_map = getattr(call.node, "uv_map", "")
        return _PROBES
