"""The Geometry Nodes modifier that plays a mesh for each frame, with no handler and no add-on.

Each mesh is held by an object outside the scene. Neighbouring frames whose vertices correspond
form a *run*, and their holders share an X location. Between two frames of a run the vertices
glide, which is what motion blur sees. Elsewhere the nearest frame holds for the whole shutter.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import bpy

from ..blender import nodes
from ..model import outputs

_FAN = 64  # Blender takes quadratic time to grow a switch, so large ones are nested.


def play(
    output: bpy.types.Object,
    first: int,
    stretch: float,
    holders: Sequence[bpy.types.Object],
    matrices: Sequence[str],
    name: str = outputs.BAKED,
) -> None:
    """Show `holders[i]` on frame `first + i`. The point attributes `matrices` glide as well.
    The modifier of this `name` goes first, or behind the player of a bake."""
    graph = nodes.new_group(f".{output.name} Frames")
    graph.parameter("Geometry", "Geometry")
    chooser = _chooser(graph.tree.name, holders)

    def within(index: Any) -> Any:
        return graph.math("MINIMUM", graph.math("MAXIMUM", index, 0), len(holders) - 1)

    def shown(index: Any) -> Any:
        holder = graph.add("GeometryNodeGroup", {0: within(index)}, node_tree=chooser)
        return graph.add("GeometryNodeObjectInfo", {"Object": holder}).outputs

    clock = graph.add("GeometryNodeInputSceneTime").outputs["Frame"]
    now = within(graph.math("SUBTRACT", graph.math("DIVIDE", clock, stretch), first))
    nearest = graph.math("ROUND", now)
    offset = graph.math("SUBTRACT", now, nearest)
    near, far = shown(nearest), shown(graph.math("ADD", nearest, graph.math("SIGN", offset)))
    share = graph.math("ABSOLUTE", offset)
    apart = graph.vector("DISTANCE", near["Location"], far["Location"])
    glides = graph.math(
        "MULTIPLY", graph.math("LESS_THAN", apart, 0.5), graph.math("GREATER_THAN", share, 2e-3)
    )
    between = _between(graph, near["Geometry"], far["Geometry"], share, matrices)
    choice = {"Switch": glides, "False": near["Geometry"], "True": between}
    graph.result(graph.add("GeometryNodeSwitch", choice, input_type="GEOMETRY"))

    modifier = output.modifiers.get(name)
    if modifier is None:
        place = output.modifiers.find(outputs.BAKED) + 1
        modifier = output.modifiers.new(name, "NODES")
        output.modifiers.move(len(output.modifiers) - 1, place)
    old, modifier.node_group = modifier.node_group, graph.tree
    _remove(old, keep=name != outputs.BAKED)


def _chooser(name: str, holders: Sequence[bpy.types.Object]) -> bpy.types.NodeTree:
    """A node group from an index to one of the objects."""
    graph = nodes.new_group(name)
    graph.tree.is_modifier = False
    index, width = graph.parameter("Index", "Int"), 1
    while width * _FAN < len(holders):
        width *= _FAN
    choices: list[Any] = list(holders)
    if width > 1:
        rest = graph.math("MODULO", index, width)
        parts = (holders[start : start + width] for start in range(0, len(holders), width))
        choices = [
            graph.add("GeometryNodeGroup", {0: rest}, node_tree=_chooser(name, p)) for p in parts
        ]
    slot = graph.math("FLOOR", graph.math("DIVIDE", index, width))
    switch = graph.add("GeometryNodeIndexSwitch", {"Index": slot}, data_type="OBJECT")
    for _ in range(len(choices) - len(switch.index_switch_items)):
        switch.index_switch_items.new()
    for socket, choice in zip(list(switch.inputs)[1:], choices, strict=False):
        graph.feed(socket, choice)
    graph.result(switch, "Object", "Object")
    return graph.tree


def _between(graph: nodes.Graph, near: Any, far: Any, share: Any, matrices: Sequence[str]) -> Any:
    """The geometry `near`, with its points moved a `share` of the way to those of `far`."""
    index = graph.add("GeometryNodeInputIndex")

    def there(value: Any, kind: str) -> Any:
        inputs = {"Geometry": far, "Value": value, "Index": index}
        return graph.add("GeometryNodeSampleIndex", inputs, data_type=kind)

    position = graph.add("GeometryNodeInputPosition")
    way = graph.vector("SUBTRACT", there(position, "FLOAT_VECTOR"), position)
    moves = {"Geometry": near, "Offset": graph.vector("SCALE", way, share)}
    geometry = graph.add("GeometryNodeSetPosition", moves)
    for name in matrices:
        here = graph.add("GeometryNodeInputNamedAttribute", {"Name": name}, data_type="FLOAT4X4")
        ends = (
            graph.add("FunctionNodeSeparateMatrix", {0: m}) for m in (here, there(here, "FLOAT4X4"))
        )
        pairs = zip(*(end.outputs for end in ends), strict=True)
        mixed = [graph.add("ShaderNodeMix", {0: share, 2: a, 3: b}) for a, b in pairs]
        matrix = graph.add("FunctionNodeCombineMatrix", dict(enumerate(mixed)))
        inputs = {"Geometry": geometry, "Name": name, "Value": matrix}
        geometry = graph.add("GeometryNodeStoreNamedAttribute", inputs, data_type="FLOAT4X4")
    return geometry


def _parts(tree: bpy.types.NodeTree) -> Iterator[bpy.types.ID]:
    """A player's node groups and holders."""
    yield tree
    for node in tree.nodes:
        if getattr(node, "node_tree", None) and node.node_tree.name.startswith("."):
            yield from _parts(node.node_tree)
        objects = (socket.default_value for socket in node.inputs if socket.type == "OBJECT")
        yield from (obj for obj in objects if obj is not None and not obj.users_collection)


def tree_of(output: bpy.types.Object | None) -> bpy.types.NodeTree | None:
    """The node group of an output's player."""
    return getattr(output and output.modifiers.get(outputs.BAKED), "node_group", None)


def played_data(output: bpy.types.Object | None) -> list[bpy.types.ID]:
    """The meshes or curves that an output plays."""
    parts = _parts(tree) if (tree := tree_of(output)) else ()
    return list({part.data for part in parts if isinstance(part, bpy.types.Object)})


def stop(output: bpy.types.Object, name: str = outputs.BAKED, keep: bool = False) -> None:
    """Remove a player, and unless they are to be kept, the frames that nothing else plays."""
    if (modifier := output.modifiers.get(name)) is not None:
        tree = modifier.node_group
        output.modifiers.remove(modifier)
        _remove(tree, keep)


def _remove(tree: bpy.types.NodeTree | None, keep: bool) -> None:
    if tree is not None and tree.users == 0 and tree.is_editable:
        parts = set(_parts(tree))
        held = {part.data for part in parts if isinstance(part, bpy.types.Object)}
        bpy.data.batch_remove(parts)
        bpy.data.batch_remove([data for data in held if data.users == 0 and not keep])
