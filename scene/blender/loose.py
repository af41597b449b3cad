"""Loose vertices beside a point cloud, since Blender's exporters write only an object's mesh.

The viewport draws a dot on each vertex of a mesh that has no edge, which would hide the points'
colours. So where there is a window, the mesh gets one edge of no length.
"""

from typing import Any

import bpy
from bpy.app.handlers import persistent

from .nodes import Graph

_WINDOW = "Has Window"


def with_vertices(graph: Graph, points: Any, mesh: Any) -> Any:
    """Nodes that join the cloud `points` and the `mesh` that it was made from."""
    first = graph.math("LESS_THAN", graph.add("GeometryNodeInputIndex"), 0.5)
    inputs = {"Mesh": mesh, "Selection": first, "Offset Scale": 0.0}
    edged = graph.add("GeometryNodeExtrudeMesh", inputs, mode="VERTICES")
    window = graph.add("FunctionNodeInputBool", name=_WINDOW, boolean=not bpy.app.background)
    shown = graph.math("MULTIPLY", window, graph.add("GeometryNodeIsViewport"))
    choice = {"Switch": shown, "False": mesh, "True": edged}
    chosen = graph.add("GeometryNodeSwitch", choice, input_type="GEOMETRY")
    return graph.add("GeometryNodeJoinGeometry", {0: [points, chosen]})


def has_vertices(tree: bpy.types.NodeTree | None) -> bool:
    """Whether the node group holds the nodes of `with_vertices`."""
    return tree is not None and _WINDOW in tree.nodes


@persistent
def _follow_session(*_: Any) -> None:
    for tree in bpy.data.node_groups:
        ours = "fractal_vapour" in tree and tree.is_editable and has_vertices(tree)
        if ours and tree.nodes[_WINDOW].boolean == bpy.app.background:
            tree.nodes[_WINDOW].boolean = not bpy.app.background


HANDLERS = (("load_post", _follow_session),)
