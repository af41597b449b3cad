"""Any 4 by 4 matrices as instances, through Geometry Nodes.

The output's mesh holds all that changes from frame to frame: the faces of the shapes, and a loose
vertex for each instance. The modifier only reads them, so baking and saving need nothing else.
"""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Floats, Ints
from . import meshes, nodes

_MARK = "Fractal Instances"
_WORKING = ("is_instance", "placing", "shape")
_SHADING = ("level", "map", "colour")


def write_instances(
    output: bpy.types.Object,
    parts: Ints,
    matrices: Floats,
    shapes: Ints,
    owners: Ints,
    objects: Sequence[bpy.types.Object | None] = (),
) -> None:
    """Turn a mesh's last N vertices into instances. Those before belong to the shapes `parts`.

    Instance i places `shapes[i]` by `matrices[i]` (4, 4); shape -1 - k is `objects[k]`. It shows by
    itself if `owners[i]` is -1, and otherwise becomes real faces of the shape of that number.
    """
    mesh = output.data
    meshes.set_attribute(mesh, "owner", "INT", np.r_[parts, owners])
    set_on_instances(mesh, "is_instance", "BOOLEAN", np.ones(len(shapes), bool))
    set_on_instances(mesh, "placing", "FLOAT4X4", matrices.swapaxes(1, 2).astype(np.float32))
    set_on_instances(mesh, "shape", "INT", shapes)
    set_on_instances(mesh, "mirrored", "BOOLEAN", np.linalg.det(matrices[:, :3, :3]) < 0)
    _ensure_modifier(output, objects)


def set_on_instances(mesh: bpy.types.Mesh, name: str, kind: str, values: Any) -> None:
    """Store an attribute for the mesh's last vertices, and zero for the others."""
    blank = np.zeros((len(mesh.vertices) - len(values), *values.shape[1:]), values.dtype)
    meshes.set_attribute(mesh, name, kind, np.concatenate([blank, values]))


def objects_of(output: bpy.types.Object) -> list[bpy.types.Object | None] | None:
    """The outside objects that the output's modifier reads, or None if it has no such modifier."""
    if (modifier := _modifier(output)) is None:
        return None
    found = modifier.node_group.nodes
    sources = (found.get(f"Source {index}") for index in range(len(found)))
    return [node.inputs["Object"].default_value for node in sources if node]


def realised(graph: nodes.Graph, instances: Any) -> Any:
    """Nodes that make `instances` real. The faces of mirrored ones are turned outward again."""
    real = graph.add("GeometryNodeRealizeInstances", {0: instances})
    flipped = graph.add("GeometryNodeFlipFaces", {0: real, 1: _read(graph, "mirrored", "BOOLEAN")})
    return _without(graph, flipped, ["mirrored"])


def _modifier(output: bpy.types.Object) -> bpy.types.NodesModifier | None:
    groups = ((each, getattr(each, "node_group", None)) for each in output.modifiers)
    return next((m for m, group in groups if group and group.get("fractal_vapour") == _MARK), None)


def _ensure_modifier(output: bpy.types.Object, objects: Sequence[bpy.types.Object | None]) -> None:
    if objects_of(output) == list(objects):
        return
    modifier = _modifier(output)
    old = modifier and modifier.node_group
    graph = nodes.new_group(_MARK)
    graph.tree["fractal_vapour"] = _MARK
    _write_group(graph, objects)
    (modifier or output.modifiers.new("Instances", "NODES")).node_group = graph.tree
    if old is not None and old.users == 0:
        bpy.data.node_groups.remove(old)


def _read(graph: nodes.Graph, name: str, kind: str) -> Any:
    return graph.add("GeometryNodeInputNamedAttribute", {"Name": name}, data_type=kind)


def _without(graph: nodes.Graph, geometry: Any, names: Sequence[str]) -> Any:
    for name in names:
        # An attribute that is absent is no cause for a warning on the modifier.
        inputs = {0: geometry, "Name": name}
        geometry = graph.add("GeometryNodeRemoveAttribute", inputs, warning_propagation="ERRORS")
    return geometry


def _write_group(graph: nodes.Graph, objects: Sequence[bpy.types.Object | None]) -> None:
    shape, owner = _read(graph, "shape", "INT"), _read(graph, "owner", "INT")
    sources = [
        graph.add("GeometryNodeObjectInfo", {"Object": obj}, name=f"Source {index}")
        for index, obj in enumerate(objects)
    ]

    def separate(geometry: Any, selection: Any) -> Any:
        return graph.add("GeometryNodeSeparateGeometry", {0: geometry, 1: selection}).outputs

    def by_owner(geometry: Any) -> Any:
        split = graph.add("GeometryNodeSplitToInstances", {0: geometry, "Group ID": owner})
        inputs = {0: split, "Sort Weight": split.outputs[1]}
        return graph.add("GeometryNodeSortElements", inputs, domain="INSTANCE")

    def place(points: Any, shapes: Any) -> Any:
        own = {"Instance": shapes, "Pick Instance": True, "Instance Index": shape}
        choices = [own | {"Selection": graph.math("GREATER_THAN", shape, -0.5)}]
        for index, source in enumerate(sources):
            chosen = graph.math("COMPARE", shape, -1 - index, 0.5)
            choices.append({"Instance": source.outputs["Geometry"], "Selection": chosen})
        placed = [graph.add("GeometryNodeInstanceOnPoints", {0: points} | c) for c in choices]
        joined = graph.add("GeometryNodeJoinGeometry", {0: placed})
        placing = _read(graph, "placing", "FLOAT4X4")
        return graph.add("GeometryNodeSetInstanceTransform", {0: joined, "Transform": placing})

    points, faces = separate(
        graph.parameter("Geometry", "Geometry"), _read(graph, "is_instance", "BOOLEAN")
    )
    faces = _without(graph, faces, (*_WORKING, *_SHADING, "mirrored"))
    outer, inner = separate(points, graph.math("LESS_THAN", owner, 0))
    has_blocks = graph.add("GeometryNodeAttributeDomainSize", {0: inner}).outputs["Point Count"]
    plain = by_owner(faces)
    # Attributes of a shape would hide those of its instances.
    inner = place(_without(graph, inner, _SHADING), _without(graph, plain, ["owner"]))
    blocks = realised(graph, _without(graph, inner, _WORKING))
    nested = by_owner(graph.add("GeometryNodeJoinGeometry", {0: [faces, blocks]}))
    choice = {"Switch": has_blocks, "False": plain, "True": nested}
    shapes = graph.add("GeometryNodeSwitch", choice, input_type="GEOMETRY")
    graph.result(_without(graph, place(outer, shapes), (*_WORKING, "owner")))
