"""The nodes that cut a surface away behind a dissolve's front, as `core.volume.flow.front` puts it.

It reads properties of the object, so other users of the same material stay whole.
"""

from typing import Any

import bpy

from ....core.volume.flow.front import RAGGED, RIPPLE_GAINS, RIPPLES, SWEEP
from ...blender import nodes, shaders
from ..figure import REST

NAME = "Vapour Dissolve"
# Custom properties of the object, each of four numbers.
ROWS = tuple(f"vapour_front_{axis}" for axis in "xyz")  # From its own frame to figure lengths.
BOX = "vapour_front_box"  # Half the figure's box. Then the place in `KINDS` of the front's kind.
AIM = "vapour_front_aim"  # A direction, or a point in the world. Then the progress.
WEIGHT = "vapour_front_weight"  # An attribute of the mesh, since shaders cannot read groups.
KINDS = ("DIRECTION", "OBJECT", "GROUP")
_OVERLAP = 0.012  # The surface outlasts the front by this much, while its smoke thickens.
_SHADOWED = "had_transparent_shadow"
_PLAIN = "fractal_vapour_plain"  # Marks the nodes that stand in for a material that used none.


def insert(material: bpy.types.Material) -> None:
    """Put the group before each output of the material that lacks it."""
    if not shaders.uses_nodes(material):
        _add_plain_nodes(material)
    tree = material.node_tree
    for output in [node for node in tree.nodes if node.type == "OUTPUT_MATERIAL"]:
        links = output.inputs["Surface"].links
        if links and not _is_ours(links[0].from_node):
            group = nodes.shared_group(NAME, _write, "ShaderNodeTree")
            graph = nodes.Graph(tree)
            node = graph.add("ShaderNodeGroup", {0: links[0].from_socket}, node_tree=group)
            node.location, node[_SHADOWED] = output.location, material.use_transparent_shadow
            node.name = NAME
            output.location.x += 200
            graph.feed(output.inputs["Surface"], node)
    if not material.use_transparent_shadow:
        material.use_transparent_shadow = True


def remove(material: bpy.types.Material) -> None:
    """Undo `insert`."""
    tree = material.node_tree
    for node in list(filter(_is_ours, tree.nodes if tree else ())):
        for target in [link.to_socket for link in node.outputs[0].links]:
            target.node.location.x -= 200
            for source in [link.from_socket for link in node.inputs[0].links]:
                tree.links.new(source, target)
        material.use_transparent_shadow = bool(node.get(_SHADOWED, True))
        tree.nodes.remove(node)
    if plain := [node for node in (tree.nodes if tree else ()) if _PLAIN in node]:
        for node in plain:
            tree.nodes.remove(node)
        if bpy.app.version < (5,):
            material.use_nodes = False


def _add_plain_nodes(material: bpy.types.Material) -> None:
    """Shade a material that uses no nodes as renderers do, with nodes beside any that it has."""
    material.use_nodes = True
    graph = nodes.Graph(material.node_tree)
    inputs = {
        "Base Color": (*material.diffuse_color[:3], 1),
        "Metallic": material.metallic,
        "Roughness": material.roughness,
        "Specular IOR Level": material.specular_intensity,
    }
    shader = graph.add("ShaderNodeBsdfPrincipled", inputs, location=(10, 700))
    output = graph.add("ShaderNodeOutputMaterial", {"Surface": shader}, location=(300, 700))
    shader[_PLAIN] = output[_PLAIN] = output.is_active_output = True


def _is_ours(node: Any) -> bool:
    tree = getattr(node, "node_tree", None)
    return tree is not None and tree.get("fractal_vapour") == NAME


def _write(g: nodes.Graph) -> None:
    surface = g.parameter("Surface", "Shader")
    glow = g.parameter("Edge Glow", "Float", description="How brightly the edge burns", min_value=0)
    colour = g.parameter("Edge Colour", "Color", default_value=(1.0, 0.3, 0.05, 1.0))

    def held(name: str) -> Any:
        return g.add("ShaderNodeAttribute", attribute_type="OBJECT", attribute_name=name).outputs

    def dot(one: Any, other: Any) -> Any:
        return g.vector("DOT_PRODUCT", one, other)

    def chosen(condition: Any, no: Any, yes: Any, kind: str = "FLOAT") -> Any:
        return g.add("ShaderNodeMix", {0: condition, "A": no, "B": yes}, data_type=kind)

    rows, box, aim = [held(name) for name in ROWS], held(BOX), held(AIM)

    def in_figure(point: Any) -> Any:
        parts = (g.math("ADD", dot(row["Vector"], point), row["Alpha"]) for row in rows)
        return g.add("ShaderNodeCombineXYZ", dict(enumerate(parts)))

    rest = g.add("ShaderNodeAttribute", attribute_name=REST).outputs["Vector"]
    here = g.add("ShaderNodeTexCoord").outputs["Object"]
    has_rest = g.math("GREATER_THAN", g.vector("LENGTH", rest), 0)
    mark = in_figure(chosen(has_rest, here, rest, "VECTOR"))

    span = g.vector("LENGTH", g.vector("MULTIPLY", aim["Vector"], box["Vector"]))
    plain = g.math("MULTIPLY_ADD", g.math("DIVIDE", dot(aim["Vector"], mark), span), 0.5, 0.5)
    frames = {"vector_type": "POINT", "convert_from": "WORLD", "convert_to": "OBJECT"}
    centre = in_figure(g.add("ShaderNodeVectorTransform", {0: aim["Vector"]}, **frames))
    away = g.vector("ABSOLUTE", centre)
    outside = g.vector("MAXIMUM", g.vector("SUBTRACT", away, box["Vector"]), (0, 0, 0))
    ends = (g.vector("LENGTH", v) for v in (outside, g.vector("ADD", away, box["Vector"])))
    spread = g.add(
        "ShaderNodeMapRange", dict(enumerate([g.vector("DISTANCE", mark, centre), *ends]))
    )
    plain = chosen(g.math("GREATER_THAN", box["Alpha"], 0.5), plain, spread)
    weight = g.add("ShaderNodeAttribute", attribute_name=WEIGHT).outputs["Fac"]
    plain = chosen(g.math("GREATER_THAN", box["Alpha"], 1.5), plain, g.math("SUBTRACT", 1, weight))

    order = g.math("MULTIPLY_ADD", g.math("ADD", plain, 0, clamp=True), 1 - 2 * RAGGED, RAGGED)
    for numbers, gain in zip(RIPPLES, RIPPLE_GAINS, strict=True):
        order = g.math("MULTIPLY_ADD", g.math("SINE", dot(mark, numbers)), gain * RAGGED, order)
    behind = g.math("MULTIPLY_ADD", order, -SWEEP, aim["Alpha"])
    heat = g.math("POWER", g.math("DIVIDE", behind, _OVERLAP, clamp=True), 2)
    burning = g.add("ShaderNodeEmission", {0: colour, 1: g.math("MULTIPLY", heat, glow)})
    inputs = {
        0: g.math("GREATER_THAN", behind, _OVERLAP),
        1: g.add("ShaderNodeAddShader", {0: surface, 1: burning}),
        2: g.add("ShaderNodeBsdfTransparent"),
    }
    g.result(g.add("ShaderNodeMixShader", inputs), "Surface", "Shader")
