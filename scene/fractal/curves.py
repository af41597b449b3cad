"""A picture's tone curves, kept in an RGB Curves node so that Blender's own widget edits them."""

from typing import Any

import bpy
import numpy as np

from ...core.fractal.curves import Curve, tidied

_NODE = "Curves"
_PLACES = (3, 0, 1, 2)  # of the overall, red, green and blue curves among the node's


def curves_node(settings: Any) -> bpy.types.Node | None:
    """The node of a root's `picture` settings, if its curves are on."""
    tree = settings.curves if settings.use_curves else None
    node = tree and tree.nodes.get(_NODE)
    return node if hasattr(node, "mapping") else None


def ensure_curves(settings: Any, _context: Any = None) -> None:
    """Give settings whose curves are on a node, if they have none."""
    if settings.use_curves and curves_node(settings) is None:
        name = f"{settings.id_data.name[:48]} Curves"
        settings.curves = bpy.data.node_groups.new(name, "ShaderNodeTree")
        node = settings.curves.nodes.new("ShaderNodeRGBCurve")
        node.name, node.mapping.extend = _NODE, "HORIZONTAL"


def read_curves(settings: Any) -> tuple[Curve, ...]:
    """The overall, red, green and blue curves."""
    if (node := curves_node(settings)) is None:
        return ((),) * len(_PLACES)
    curves = (node.mapping.curves[place] for place in _PLACES)
    return tuple(tidied(np.array([point.location for point in c.points])) for c in curves)


def write_curves(settings: Any, curves: tuple[Curve, ...]) -> None:
    """The inverse of `read_curves`. A node that was there is left to whoever shares it."""
    settings.curves, settings.use_curves = None, any(curves)
    if (node := curves_node(settings)) is None:
        return
    for place, curve in zip(_PLACES, curves, strict=True):
        if curve:
            points = node.mapping.curves[place].points
            points[0].location, points[1].location = curve[0], curve[-1]
            for point in curve[1:-1]:
                points.new(*point)
    node.mapping.update()
