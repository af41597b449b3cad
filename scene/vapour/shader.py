"""The node group that shades a volume, from its grids and from properties of its object."""

import math
from typing import Any

import bpy

from ...core.volume.light.fire import BALANCE, KELVIN
from ..blender import nodes
from ..blender.steps import Steps
from . import close_ups

NAME = "Scattering Vapour Shader"
# Custom properties of the object. A material serves any volume, and needs no add-on.
SIZE = "vapour_size"  # The length that Density refers to, which makes it free of scale.
HAZE = "vapour_haze"  # How quickly the air pales it with distance from the camera, per unit.
LIT = "vapour_lit"  # 1 if it has baked light, its scene's mark, and how far a copy may stand.
POSE = ("vapour_x", "vapour_y", "vapour_z", "vapour_origin")  # The world matrix that it is lit in.
SCENE = "vapour_scene"  # A custom property of the scene: its mark.
_SAME_AXIS = math.cos(math.radians(15))
_ENOUGH_BOUNCES = 32


def group() -> bpy.types.NodeTree:
    """The file's one copy of the group."""
    return nodes.shared_group(NAME, _write, "ShaderNodeTree")


def group_steps() -> Steps[bpy.types.NodeTree]:
    """`group` in steps."""
    return nodes.shared_group_steps(NAME, _write, "ShaderNodeTree")


def _controls(g: nodes.Graph) -> dict[str, Any]:
    found = {}
    for name, tip, limits in (
        (
            "Colour",
            "The share of light that it scatters. Deep inside, the colour grows richer",
            None,
        ),
        ("Density", "How thick the vapour is, whatever its size", (0, 10_000)),
        ("Contrast", "Above 1 thins the faint parts, below 1 lifts them", (0.1, 10)),
        ("Softness", "From a crisp edge to the whole fade", (0, 1)),
        ("Glow", "Light from within", (0, 100)),
        (
            "Shadow",
            "How much the vapour shades itself. The rest of the light scatters forward",
            (0, 1),
        ),
        ("Sunlight", "Scales the baked light", (0, 100)),
        ("Shade", "Adds this share of the lamps' light to the shade, with baked light", None),
        ("Relief", "Deepens the shade between billows, with baked light", (0, 5)),
        ("Rim", "Scales the silver lining against a lamp, with baked light", (0, 10)),
        ("Erosion", "Carves a cloud finer than its voxels, with baked light. 0 is off", (0, 1)),
        ("Ember", "How brightly young smoke glows", (0, 1000)),
        ("Cooling", "The share of its life after which smoke has turned to ash", (0.01, 1)),
        ("Fire", "How brightly flames and fireballs glow", (0, 10_000)),
        ("Firelight", "Scales the light that fire throws on its smoke and on the set", (0, 100)),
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
    own = g.vector("ADD", own, g.math("LESS_THAN", g.vector("LENGTH", own), 1e-12))
    glow = g.vector("SCALE", g.vector("MULTIPLY", own, c["Colour"]), c["Glow"])
    glow = g.vector("ADD", glow, _ember(g, shaped, c["Ember"], c["Cooling"]))
    glow = g.vector("ADD", glow, _fire(g, c["Fire"], c["Firelight"]))

    # With baked light the medium only absorbs and emits, which every renderer gets right at once.
    distance = g.add("ShaderNodeCameraData").outputs["View Distance"]
    clear = g.math("POWER", 1 / math.e, g.math("MULTIPLY", _property(g, HAZE)["Fac"], distance))
    air, tint = _grid(g, "light_haze")["Vector"], g.vector("SCALE", own, c["Sunlight"])

    carved, shade, is_left = close_ups.factors(g, density, size, c["Erosion"])
    carved, tint = g.math("MULTIPLY", thickness, carved), g.vector("SCALE", tint, shade)

    def emitting(light: Any) -> Any:
        inputs = {0: clear, "A": air, "B": g.vector("MULTIPLY_ADD", light, tint, glow)}
        return _medium(
            g, (0, 0, 0, 1), carved, 0, g.add("ShaderNodeMix", inputs, data_type="VECTOR")
        )

    # Cycles skips a branch of weight zero, and most of its steps are through empty space.
    is_shadow = g.add("ShaderNodeLightPath").outputs["Is Shadow Ray"]
    holds = g.math("GREATER_THAN", _light_holds(g, _property(g, LIT)["Vector"]), is_shadow)
    toward = _grid(g, "copy_toward")["Vector"]
    may_turn = g.math("GREATER_THAN", g.vector("LENGTH", toward), 0)
    is_unturned = _is_unturned(g, _SAME_AXIS)
    turned, unturned = emitting(_turned_light(g, toward)), emitting(_baked_light(g, c["Rim"]))
    baked = g.add("ShaderNodeMixShader", {0: is_unturned, 1: turned, 2: unturned})
    inputs = {
        0: g.math("MULTIPLY", holds, g.math("MAXIMUM", is_unturned, may_turn)),
        1: _physical(g, thickness, c["Colour"], own, c["Shadow"], glow),
        2: g.add("ShaderNodeMixShader", {0: is_left, 2: baked}),
    }
    medium = g.add("ShaderNodeMixShader", inputs)
    present = g.math("GREATER_THAN", density, 0)
    g.result(g.add("ShaderNodeMixShader", {0: present, 2: medium}), "Volume", "Shader")


def _medium(g: nodes.Graph, albedo: Any, extinction: Any, anisotropy: Any, radiance: Any) -> Any:
    inputs = {
        "Color": albedo,
        "Density": extinction,
        "Anisotropy": anisotropy,
        "Density Attribute": "",
        "Temperature Attribute": "",
        "Emission Color": radiance,
        "Emission Strength": extinction,
    }
    return g.add("ShaderNodeVolumePrincipled", inputs)


def _to_object(g: nodes.Graph, vector: Any) -> Any:
    """A direction in the world, as a unit vector in the volume's frame."""
    turned = g.add("ShaderNodeVectorTransform", {0: vector}, convert_to="OBJECT")
    return g.vector("NORMALIZE", turned)


@nodes.inner_group("Vapour Baked Light", 2, "Vector", rim="Float")
def _baked_light(g: nodes.Graph, rim: Any) -> Any:
    """The radiance toward the eye, by the formula of `core.volume.light.stage`."""
    light, flux, direct, direction = (
        _grid(g, f"light{name}")["Vector"] for name in ("", "_flux", "_direct", "_direction")
    )
    outward = _to_object(g, g.add("ShaderNodeNewGeometry").outputs["Incoming"])
    spread = g.math("MAXIMUM", g.math("ADD", g.vector("DOT_PRODUCT", flux, outward), 1), 0.1)
    squared = g.vector("DOT_PRODUCT", direction, direction)
    base = g.math("MULTIPLY_ADD", g.vector("DOT_PRODUCT", direction, outward), -2, squared)
    lobe = g.math("POWER", g.math("ADD", base, 1), -1.5)
    lobe = g.math("MULTIPLY", g.math("MULTIPLY", lobe, g.math("SUBTRACT", 1, squared)), rim)
    return g.vector("MULTIPLY_ADD", direct, lobe, g.vector("SCALE", light, spread))


@nodes.inner_group("Vapour Turned Light", 1, "Vector", toward="Vector")
def _turned_light(g: nodes.Graph, toward: Any) -> Any:
    """The radiance of a turned copy, by the formula of `core.volume.light.copies`."""
    ambient, beam, normal = (_grid(g, f"copy_{n}")["Vector"] for n in ("ambient", "beam", "normal"))
    facing = g.math(
        "MULTIPLY_ADD", g.vector("DOT_PRODUCT", normal, _to_object(g, toward)), 0.5, 0.5
    )
    return g.vector("MULTIPLY_ADD", beam, g.math("MULTIPLY", facing, facing), ambient)


@nodes.inner_group("Vapour Light Holds", 2, "Float", lit="Vector")
def _light_holds(g: nodes.Graph, lit: Any) -> Any:
    """1 if this copy of the volume is in the scene, and near the place, that it was lit for."""
    is_lit, mark, reach = g.add("ShaderNodeSeparateXYZ", {0: lit}).outputs
    scene = g.add("ShaderNodeAttribute", attribute_type="VIEW_LAYER", attribute_name=SCENE)
    here, origin = g.add("ShaderNodeObjectInfo").outputs["Location"], _property(g, POSE[3])
    is_near = g.math("LESS_THAN", g.vector("DISTANCE", origin["Vector"], here), reach)
    is_here = g.math("COMPARE", mark, scene.outputs["Vector"], 0.5)
    return g.math("MULTIPLY", g.math("MULTIPLY", is_lit, is_here), is_near)


@nodes.inner_group("Vapour Is Unturned", 1, "Float", cosine="Float")
def _is_unturned(g: nodes.Graph, cosine: Any) -> Any:
    """1 if each of this copy's axes is within an angle of that which it was lit with."""
    least = 1.0
    for name, own in zip(POSE, ((1, 0, 0), (0, 1, 0), (0, 0, 1)), strict=False):
        axis = _to_object(g, _property(g, name)["Vector"])
        least = g.math("MINIMUM", least, g.vector("DOT_PRODUCT", axis, own))
    return g.math("GREATER_THAN", least, cosine)


@nodes.inner_group(
    "Vapour Physical Light",
    1,
    "Shader",
    thickness="Float",
    colour="Vector",
    own="Vector",
    shadow="Float",
    glow="Vector",
)
def _physical(g: nodes.Graph, thickness: Any, colour: Any, own: Any, shadow: Any, glow: Any) -> Any:
    """The true medium for the camera's rays, and the reduced one for all others, which takes a
    fraction of the bounces. With too few even for that, one scattering stands in for many: it
    is up to twice as strong, and throws light back as a thick cloud does."""
    forward, path = g.math("SUBTRACT", 1, shadow), g.add("ShaderNodeLightPath").outputs
    albedo = g.vector("DIVIDE", colour, g.vector("MULTIPLY_ADD", colour, forward, shadow))
    reduced = g.math("SUBTRACT", 1, g.math("MULTIPLY", albedo, forward))
    first = path["Is Camera Ray"]
    share = g.add("ShaderNodeMix", {0: first, "A": reduced, "B": 1})
    seen = {0: first, "A": colour, "B": g.vector("MULTIPLY", albedo, own)}
    lacking = g.math("MULTIPLY", _lack_of_bounces(g), forward)
    lobe = g.math("MULTIPLY", g.math("MULTIPLY_ADD", lacking, -1.4, forward), first)
    albedo = g.add("ShaderNodeMix", seen, data_type="VECTOR")
    extinction = g.math("MULTIPLY", thickness, share)
    # More scattering adds to the extinction, which an absorption below 0 takes away again.
    gain = g.vector(
        "SCALE", g.vector("MULTIPLY", albedo, colour), g.math("MULTIPLY", lacking, first)
    )
    more = {"Color": gain, "Density": extinction, "Anisotropy": lobe}
    less = {"Color": g.vector("ADD", gain, (1, 1, 1)), "Density": extinction}
    added = {
        0: g.add("ShaderNodeVolumeScatter", more),
        1: g.add("ShaderNodeVolumeAbsorption", less),
    }
    whole = {0: _medium(g, albedo, extinction, lobe, glow), 1: g.add("ShaderNodeAddShader", added)}
    return g.add("ShaderNodeAddShader", whole)


def _lack_of_bounces(g: nodes.Graph) -> Any:
    """From 0 if the scene that renders has enough volume bounces, to 1 if it has none."""
    node = g.add("ShaderNodeValue", label="Lack of Bounces")
    driver = node.outputs[0].driver_add("default_value").driver
    for name, path in (("engine", "render.engine"), ("bounces", "cycles.volume_bounces")):
        variable = driver.variables.new()
        variable.name, variable.type = name, "CONTEXT_PROP"
        target = variable.targets[0]
        target.context_property, target.data_path = "ACTIVE_SCENE", path
        target.use_fallback_value = True
    driver.expression = f"1 - min(bounces / {_ENOUGH_BOUNCES}, 1) * (engine > 0)"  # 0 is EEVEE.
    return node


@nodes.inner_group("Vapour Fire", 1, "Vector", fire="Float", firelight="Float")
def _fire(g: nodes.Graph, fire: Any, firelight: Any) -> Any:
    """The radiance of the `temperature` grid, as in `core.volume.light.fire`."""
    kelvin = _grid(g, "temperature")["Fac"]
    colour = g.vector("MULTIPLY", g.add("ShaderNodeBlackbody", {0: kelvin}), BALANCE)
    power = g.math("POWER", g.math("DIVIDE", kelvin, KELVIN), 4)
    is_diffuse = g.add("ShaderNodeLightPath").outputs["Is Diffuse Ray"]
    gain = g.math("MULTIPLY", g.add("ShaderNodeMix", {0: is_diffuse, "A": 1, "B": firelight}), fire)
    return g.vector("SCALE", colour, g.math("MULTIPLY", power, gain))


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
