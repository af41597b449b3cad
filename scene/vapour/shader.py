"""The node group that shades a volume, from its grids and from properties of its object."""

import math
from typing import Any

import bpy

from ...core.steps import Steps
from ...core.volume.light.stage import DEPTH, DIRECT
from ..blender import nodes

NAME = "Lit Vapour Shader"
# Custom properties of the object. A material serves any volume, and needs no add-on.
SIZE = "vapour_size"  # The length that Density refers to, which makes it free of scale.
SUN = "vapour_sun"  # RGB irradiance, at a distance of 1 for a lamp. Then 1 for a lamp, 0 for a sun.
PLACE = "vapour_sun_place"  # A lamp's position or a sun's direction. Then a lamp's least distance.
SKY = "vapour_sky"  # RGB radiance. Then 1 to shade from the light grid, 0 to scatter real light.
HAZE = "vapour_haze"  # How quickly the air pales it with distance from the camera, per unit.
_COOLED = (0.92, 1.0, 1.12)  # Light that has wandered through a cloud has mixed with the sky's.
_FORWARD = 0.62  # The anisotropy of the bright rim.


def group() -> bpy.types.NodeTree:
    """The file's one copy of the group."""
    return nodes.shared_group(NAME, _write, "ShaderNodeTree")


def group_steps() -> Steps[bpy.types.NodeTree]:
    """`group` in steps."""
    return nodes.shared_group_steps(NAME, _write, "ShaderNodeTree")


def _controls(g: nodes.Graph) -> dict[str, Any]:
    found = {}
    for name, tip, limits in (
        ("Colour", "Tints the sketches' own colours", None),
        ("Density", "How thick the vapour is, whatever its size", (0, 10_000)),
        ("Contrast", "Above 1 thins the faint parts, below 1 lifts them", (0.1, 10)),
        ("Softness", "From a crisp edge to the whole fade", (0, 1)),
        ("Glow", "Light from within", (0, 100)),
        ("Shadow", "How much the vapour shades itself", (0, 1)),
        ("Sunlight", "Scales the light that the material takes from the sun", (0, 100)),
        ("Shade", "The colour of the shaded side, as a share of the sun's light", None),
        ("Relief", "Above 1 deepens the shade between billows, with baked light", (0.1, 5)),
        ("Rim", "The silver lining when the sun is behind, with baked light", (0, 10)),
        ("Ember", "How brightly young smoke glows", (0, 1000)),
        ("Cooling", "The share of its life after which smoke has turned to ash", (0.01, 1)),
    ):
        if limits is None:
            found[name] = g.parameter(name, "Color", description=tip)
        else:
            more = {"subtype": "FACTOR"} if limits[1] == 1 else {}
            found[name] = g.parameter(
                name, "Float", description=tip, min_value=limits[0], max_value=limits[1], **more
            )
    return found


def _grid(g: nodes.Graph, name: str) -> Any:
    return g.add("ShaderNodeAttribute", attribute_name=name).outputs


def _property(g: nodes.Graph, name: str) -> Any:
    return g.add("ShaderNodeAttribute", attribute_type="OBJECT", attribute_name=name).outputs


def _write(g: nodes.Graph) -> None:
    c, density = _controls(g), _grid(g, "density")["Fac"]
    ramp = {
        0: density,
        1: g.math("MULTIPLY_ADD", c["Softness"], -0.3, 0.3),
        2: g.math("MULTIPLY_ADD", c["Softness"], 0.62, 0.38),
    }
    shaped = g.math("POWER", g.add("ShaderNodeMapRange", ramp), c["Contrast"])
    size = _property(g, SIZE)["Fac"]
    size = g.math("ADD", size, g.math("LESS_THAN", size, 1e-20))
    thickness = g.math("DIVIDE", g.math("MULTIPLY", shaped, c["Density"]), size)

    # A volume with no colour grid reads as black, and is meant to be white.
    own = _grid(g, "color")["Vector"]
    absent = g.math("LESS_THAN", g.vector("LENGTH", own), 1e-12)
    tint = g.vector("MULTIPLY", g.vector("ADD", own, absent), c["Colour"])

    sun, toward = _sun(g)
    sun = g.vector("SCALE", sun, c["Sunlight"])
    sky = _property(g, SKY)
    baked, fill = sky["Alpha"], g.vector("MULTIPLY", sun, c["Shade"])
    skylight = g.vector("SCALE", sky["Vector"], 0.7)
    depth = g.math("DIVIDE", g.math("MULTIPLY", c["Density"], c["Shadow"]), DEPTH * DIRECT)
    ambient = g.vector("ADD", skylight, fill)
    lit = _baked_light(g, sun, toward, ambient, depth, c["Rim"], c["Relief"])
    light = g.add("ShaderNodeMix", {0: baked, "A": fill, "B": lit}, data_type="VECTOR")
    ember = _ember(g, shaped, c["Ember"], c["Cooling"])
    radiance = g.vector("MULTIPLY_ADD", tint, g.vector("ADD", light, c["Glow"]), ember)
    distance = g.add("ShaderNodeCameraData").outputs["View Distance"]
    clear = g.math("POWER", 1 / math.e, g.math("MULTIPLY", _property(g, HAZE)["Fac"], distance))
    air = g.vector("MULTIPLY_ADD", sun, (0.29, 0.355, 0.4), skylight)
    radiance = g.add("ShaderNodeMix", {0: clear, "A": air, "B": radiance}, data_type="VECTOR")

    # With baked light the medium only absorbs and emits, which every renderer gets right at once.
    scattered = g.math("SUBTRACT", 1, baked)
    in_shadow = g.add("ShaderNodeLightPath").outputs["Is Shadow Ray"]
    seen = g.math("MULTIPLY_ADD", in_shadow, g.math("SUBTRACT", c["Shadow"], 1), 1)
    inputs = {
        "Color": g.vector("SCALE", tint, scattered),
        "Density": g.math("MULTIPLY", thickness, seen),
        "Density Attribute": "",
        "Temperature Attribute": "",
        "Emission Color": radiance,
        "Emission Strength": thickness,
    }
    medium = g.add("ShaderNodeVolumePrincipled", inputs)
    # Cycles skips a branch of weight zero, and most of its steps are through empty space.
    present = g.math("GREATER_THAN", density, 0)
    g.result(g.add("ShaderNodeMixShader", {0: present, 2: medium}), "Volume", "Shader")


def _sun(g: nodes.Graph) -> tuple[Any, Any]:
    """The radiance of a white surface that faces the light here, and the direction to it."""
    sun, place = _property(g, SUN), _property(g, PLACE)
    here = g.vector("SCALE", g.add("ShaderNodeNewGeometry").outputs["Position"], sun["Alpha"])
    offset = g.vector("SUBTRACT", place["Vector"], here)
    distance = g.math("MAXIMUM", g.vector("LENGTH", offset), place["Alpha"])
    falloff = g.math("POWER", distance, g.math("MULTIPLY", sun["Alpha"], -2))
    radiance = g.vector("SCALE", sun["Vector"], g.math("DIVIDE", falloff, math.pi))
    return radiance, g.vector("NORMALIZE", offset)


@nodes.inner_group(
    "Vapour Baked Light",
    1,
    "Vector",
    **dict.fromkeys(("sun", "toward", "ambient"), "Vector"),
    **dict.fromkeys(("depth", "rim", "relief"), "Float"),
)
def _baked_light(
    g: nodes.Graph, sun: Any, toward: Any, ambient: Any, depth: Any, rim: Any, relief: Any
) -> Any:
    """Octaves of the light grid, at the material's own depth."""
    direct, diffuse, openness = g.add(
        "ShaderNodeSeparateXYZ", {0: _grid(g, "light")["Vector"]}
    ).outputs
    direct, diffuse = g.math("POWER", direct, depth), g.math("POWER", diffuse, depth)
    openness = g.math("POWER", openness, g.math("MINIMUM", depth, 1))

    facing = g.vector("DOT_PRODUCT", g.add("ShaderNodeNewGeometry").outputs["Incoming"], toward)
    lobe = g.math("POWER", g.math("MULTIPLY_ADD", facing, 2 * _FORWARD, 1 + _FORWARD**2), -1.5)
    phase = g.math("MULTIPLY_ADD", g.math("MULTIPLY", lobe, rim), 0.17, 0.37)
    total = g.math("MULTIPLY", g.math("POWER", direct, 2), phase)
    total = g.math("MULTIPLY_ADD", g.math("POWER", direct, 0.5), 0.28, total)
    spread = g.math("MULTIPLY", diffuse, g.math("MULTIPLY_ADD", openness, 0.07, 0.37))
    # The sky shows where the sun does not drown it, so that white stays white.
    seen = g.math("MULTIPLY_ADD", openness, 0.75, 0.15)
    drowned = g.math("MULTIPLY_ADD", diffuse, -0.45, g.math("MULTIPLY_ADD", direct, -0.42, 1))
    shaded = g.math("MULTIPLY", seen, drowned)
    level = g.math("MULTIPLY_ADD", spread, 0.5, g.math("MULTIPLY_ADD", shaded, 0.3, total))
    level = g.math("ADD", level, 0.15, clamp=True)
    total = g.vector("MULTIPLY_ADD", spread, _COOLED, total)
    total = g.vector("MULTIPLY_ADD", sun, total, g.vector("SCALE", ambient, shaded))
    return g.vector("SCALE", total, g.math("POWER", level, g.math("SUBTRACT", relief, 1)))


@nodes.inner_group("Vapour Ember", 1, "Vector", density="Float", ember="Float", cooling="Float")
def _ember(g: nodes.Graph, density: Any, ember: Any, cooling: Any) -> Any:
    """A glow that kindles as smoke leaves the figure, then cools through red to nothing.
    Thick threads glow most."""
    used = g.math("DIVIDE", _grid(g, "age")["Fac"], cooling)
    heat = g.math("SUBTRACT", 1, used, clamp=True)
    kindled = g.add(
        "ShaderNodeMapRange", {0: used, 1: 0.0, 2: 0.22}, interpolation_type="SMOOTHSTEP"
    )
    powers = {0: (2, 1.0), 1: (3.5, 0.3), 2: (8, 0.04)}
    channels = {
        axis: g.math("MULTIPLY", g.math("POWER", heat, power), peak)
        for axis, (power, peak) in powers.items()
    }
    strength = g.math("MULTIPLY", g.math("MULTIPLY", kindled, density), ember)
    return g.vector("SCALE", g.add("ShaderNodeCombineXYZ", channels), strength)
