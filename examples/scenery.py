"""A sky and haze for outdoor pictures."""

import bpy

from fractal_vapour.scene.blender.nodes import Graph


def sky(stops):
    """Colour the world by height. `stops` maps heights, from -1 to 1, to colours."""
    graph = Graph(bpy.context.scene.world.node_tree)
    height = graph.add("ShaderNodeSeparateXYZ", {0: graph.add("ShaderNodeTexCoord")}).outputs["Z"]
    colour_ramp = ramp(graph, height, stops)
    graph.feed(graph.tree.nodes["Background"].inputs["Color"], colour_ramp)


def ramp(graph, source, stops):
    """Nodes that blend between the colours of `stops` as `source` passes their keys."""
    low, high = min(stops), max(stops)
    share = graph.add("ShaderNodeMapRange", {0: source, 1: low, 2: high})
    node = graph.add("ShaderNodeValToRGB", {0: share})
    elements = node.color_ramp.elements
    for place in sorted(stops)[1:-1]:
        elements.new((place - low) / (high - low))
    for element, place in zip(elements, sorted(stops), strict=True):
        element.color = (*stops[place], 1)
    return node


def add_haze(material, colour, far):
    """Fade a material with distance, until at `far` only `colour` is left."""
    graph = Graph(material.node_tree)
    share = graph.math("POWER", graph.math("DIVIDE", _distance(graph), far, clamp=True), 2)
    _fade(material, share, (*colour, 1))


def add_air(material, colour, visibility):
    """Fade a material as kilometres of air do: to blue, and then to the horizon's `colour`."""
    graph = Graph(material.node_tree)
    clear = graph.math("EXPONENT", graph.math("DIVIDE", _distance(graph), -visibility))
    blue = [part * share for part, share in zip(colour, (0.42, 0.56, 0.76), strict=True)]
    _fade(material, graph.math("SUBTRACT", 1, clear), ramp(graph, clear, {0: colour, 0.8: blue}))


def _distance(graph):
    return graph.add("ShaderNodeCameraData").outputs["View Distance"]


def _fade(material, share, colour):
    graph = Graph(material.node_tree)
    surface = graph.tree.get_output_node("ALL").inputs["Surface"]
    glow = graph.add("ShaderNodeEmission", {"Color": colour})
    mix = graph.add("ShaderNodeMixShader", {0: share, 1: surface.links[0].from_socket, 2: glow})
    graph.feed(surface, mix)
    material.cycles.emission_sampling = "NONE"
