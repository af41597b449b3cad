"""Stars in and around a nebula, which give a flight through it depth and scale."""

import bpy

from ...blender import nodes
from ...model import arguments, outputs
from .stage import layout_of

KIND = "STARS"
MODIFIER = "Stars"
CONTROLS = ("Count", "Size", "Seed")


def add_stars(root: bpy.types.Object, count: int | None = None) -> bpy.types.Object:
    """Scatter stars through a nebula as it is on this frame, and return their object.

    They stay still while the nebula moves. A second call fits the same object again.
    """
    count = None if count is None else arguments.whole_number(count, "The count", 0, 10**7)
    layout, stars = layout_of(root), outputs.ensure(root, KIND)
    stars.location, stars.scale = layout.box.mean(axis=0), (layout.size,) * 3
    if MODIFIER not in stars.modifiers:
        modifier = stars.modifiers.new(MODIFIER, "NODES")
        modifier.node_group = nodes.shared_group("Nebula Stars", _write_group)
        stars.data.materials.append(_material(stars.name))
        nodes.set_input(modifier, "Material", stars.active_material)
        stars.visible_shadow = stars.visible_diffuse = stars.visible_volume_scatter = False
    if count is not None:
        nodes.set_input(stars.modifiers[MODIFIER], "Count", count)
    return stars


def _write_group(graph: nodes.Graph) -> None:
    def control(name: str, kind: str, tip: str, value: float) -> nodes.Socket:
        return graph.parameter(name, kind, description=tip, default_value=value, min_value=0)

    graph.parameter("Geometry", "Geometry")
    count = control("Count", "Int", "How many stars there are", 1500)
    size = control("Size", "Float", "How large the stars are", 1.0)
    seed = control("Seed", "Int", "Gives other stars", 0)
    material = graph.parameter("Material", "Material", description="The material of the stars")

    def random(number: int, low: float, high: float) -> bpy.types.Node:
        inputs = {"Min": low, "Max": high, "Seed": graph.math("MULTIPLY_ADD", seed, 4, number)}
        return graph.add("FunctionNodeRandomValue", inputs, data_type="FLOAT")

    angle, height = random(0, 0, 6.2832), random(1, -1, 1)
    around = graph.math("COSINE", graph.math("ARCSINE", height))
    x, y = (graph.math("MULTIPLY", around, graph.math(way, angle)) for way in ("COSINE", "SINE"))
    way = graph.add("ShaderNodeCombineXYZ", {0: x, 1: y, 2: height})
    # They crowd toward the middle, and a few are far brighter than the rest.
    far = graph.math("MULTIPLY", graph.math("POWER", random(2, 0, 1), 0.75), 1.5)
    radius = graph.math("MULTIPLY", graph.math("POWER", random(3, 0.002, 1), -0.42), 0.0016)
    inputs = {
        "Count": count,
        "Position": graph.vector("SCALE", way, far),
        "Radius": graph.math("MULTIPLY", radius, size),
    }
    points = graph.add("GeometryNodePoints", inputs)
    graph.result(graph.add("GeometryNodeSetMaterial", {"Geometry": points, "Material": material}))


def _material(name: str) -> bpy.types.Material:
    """A clear ball with a bright core, so that even a near star has no edge."""
    material, graph = nodes.new_material(name)
    geometry = graph.add("ShaderNodeNewGeometry").outputs
    facing = graph.vector("DOT_PRODUCT", geometry["Normal"], geometry["Incoming"]).outputs["Value"]
    facing = graph.math("MAXIMUM", facing, 0)
    halo = graph.math("MULTIPLY", graph.math("POWER", facing, 7), 0.3)
    strength = graph.math("MULTIPLY_ADD", graph.math("POWER", facing, 50), 9, halo)
    chance = graph.add("ShaderNodePointInfo").outputs["Random"]
    colour = graph.add("ShaderNodeBlackbody", {0: graph.math("MULTIPLY_ADD", chance, 9000, 3500)})
    light = graph.add("ShaderNodeEmission", {"Color": colour, "Strength": strength})
    both = graph.add("ShaderNodeAddShader", {0: light, 1: graph.add("ShaderNodeBsdfTransparent")})
    graph.add("ShaderNodeOutputMaterial", {"Surface": both})
    graph.arrange()
    material.surface_render_method = "BLENDED"
    material.cycles.emission_sampling = "NONE"
    return material
