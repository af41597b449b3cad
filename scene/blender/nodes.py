"""Writing node trees and reading their modifiers, the same in every supported Blender."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import wraps
from typing import Any, TypeAlias

import bpy

from .steps import Steps, finish

Socket: TypeAlias = bpy.types.NodeSocket


def _change(owner: Any, name: str, value: Any) -> None:
    """Set a property, unless it has that plain value: every setting updates the whole tree."""
    if not (isinstance(value, int | float | str) and getattr(owner, name) == value):
        setattr(owner, name, value)


class Graph:
    """Adds linked nodes to a shader or geometry node tree."""

    def __init__(self, tree: bpy.types.NodeTree) -> None:
        self.tree = tree

    def add(self, kind: str, inputs: Mapping[Any, Any] | None = None, **settings: Any) -> Any:
        """Add a node. `inputs` maps a socket's name or index to a value, a socket, a node (its
        first output), or a list of those for a socket that takes many links."""
        node = self.tree.nodes.new(kind)
        for name, value in settings.items():
            _change(node, name, value)
        for key, value in (inputs or {}).items():
            socket = next((s for s in node.inputs if s.name == key and s.enabled), None)
            for source in value if isinstance(value, list) else [value]:
                self.feed(socket or node.inputs[key], source)
        return node

    def feed(self, socket: Socket, source: Any) -> None:
        """Link a socket or a node's first output to `socket`, or give it a value."""
        if isinstance(source, bpy.types.Node):
            source = next(output for output in source.outputs if output.enabled)
        if isinstance(source, bpy.types.NodeSocket):
            self.tree.links.new(source, socket)
        else:
            _change(socket, "default_value", source)

    def math(self, operation: str, *operands: Any, clamp: bool = False) -> Any:
        """A Math node."""
        inputs = dict(enumerate(operands))
        return self.add("ShaderNodeMath", inputs, operation=operation, use_clamp=clamp)

    def vector(self, operation: str, *operands: Any) -> Any:
        """A Vector Math node. The second operand of SCALE is the factor."""
        keys = (0, "Scale") if operation == "SCALE" else (0, 1, 2)
        inputs = dict(zip(keys, operands, strict=False))
        return self.add("ShaderNodeVectorMath", inputs, operation=operation)

    def parameter(self, name: str, kind: str, **settings: Any) -> Socket:
        """Add an input of type NodeSocket<kind> to a node group, and return its socket."""
        item = self.tree.interface.new_socket(name, socket_type=f"NodeSocket{kind}")
        for key, value in settings.items():
            setattr(item, key, value)
        entry = self.tree.nodes.get("Group Input") or self.add("NodeGroupInput", name="Group Input")
        return entry.outputs[name]

    def result(self, source: Any, name: str = "Geometry", kind: str = "Geometry") -> None:
        """End a node group with its output, and lay it out."""
        self.tree.interface.new_socket(name, in_out="OUTPUT", socket_type=f"NodeSocket{kind}")
        self.add("NodeGroupOutput", {0: source})
        self.arrange()

    def arrange(self) -> None:
        """Place the nodes in columns by their distance from the output."""
        depth: dict[str, int] = defaultdict(int)
        links = [(link.from_node.name, link.to_node.name) for link in self.tree.links]
        for _ in self.tree.nodes:
            late = [(a, b) for a, b in links if depth[a] <= depth[b]]
            if not late:
                break
            for a, b in late:
                depth[a] = max(depth[a], depth[b] + 1)
        rows: dict[int, int] = defaultdict(int)
        places: list[int] = []
        for node in self.tree.nodes:
            column = depth[node.name]
            places += -260 * column, -240 * rows[column]
            rows[column] += 1
        self.tree.nodes.foreach_set("location", places)  # One by one, each would update the tree.


def new_group(name: str, kind: str = "GeometryNodeTree") -> Graph:
    """An empty node group, by default for a modifier."""
    tree = bpy.data.node_groups.new(name, kind)
    if kind == "GeometryNodeTree":
        tree.is_modifier = True
    return Graph(tree)


def shared_group(
    name: str, write: Callable[[Graph], None], kind: str = "GeometryNodeTree", revision: int = 1
) -> bpy.types.NodeTree:
    """The node group of this name and revision, made by `write` if the file lacks it."""
    return finish(shared_group_steps(name, write, kind, revision, math.inf))


def shared_group_steps(
    name: str,
    write: Callable[[Graph], None],
    kind: str = "GeometryNodeTree",
    revision: int = 1,
    nodes: float = 16,
) -> Steps[bpy.types.NodeTree]:
    """`shared_group`, so many `nodes` at a step. `write` is then called for each step, and may
    change the tree only through `add`, `parameter` and `result`."""
    mark = name if revision == 1 else f"{name} {revision}"
    for tree in bpy.data.node_groups:
        if tree.get("fractal_vapour") == mark and tree.is_editable:
            return tree
    graph = _ResumedGraph(new_group(name, kind).tree)
    try:
        while not graph.go_on(write, nodes):
            yield 0.0
    except BaseException:
        with suppress(ReferenceError):
            bpy.data.node_groups.remove(graph.tree)
        raise
    graph.tree["fractal_vapour"] = mark
    return graph.tree


def inner_group(
    name: str, revision: int, result: str, **kinds: str
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a function of a graph and some sockets add one node, whose shared group holds the
    function's own nodes. `kinds` and `result` are the types of its inputs and of its output.

    Blender checks a whole tree after every change, so several small trees are written far sooner
    than a large one.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        def write(graph: Graph) -> None:
            inputs = [graph.parameter(key.title(), kind) for key, kind in kinds.items()]
            graph.result(function(graph, *inputs), "Result", result)
            if graph.tree.type == "GEOMETRY":
                graph.tree.is_modifier = False

        @wraps(function)
        def add(graph: Graph, *inputs: Any) -> Any:
            kind = graph.tree.bl_idname
            tree = shared_group(f".{name}", write, kind, revision)  # The dot keeps it out of menus.
            return graph.add(kind.replace("Tree", "Group"), dict(enumerate(inputs)), node_tree=tree)

        return add

    return decorate


class _ResumedGraph(Graph):
    """Breaks off its writer after some new nodes. Run again, the writer is handed those that it
    has made, and so comes to where it was."""

    class _Break(Exception):
        pass

    def __init__(self, tree: bpy.types.NodeTree) -> None:
        super().__init__(tree)
        self._made: list[Any] = []
        self._asked, self._most = 0, 0.0

    def go_on(self, write: Callable[[Graph], None], nodes: float) -> bool:
        """Write so many more nodes, and say whether that was all."""
        self._asked, self._most = 0, len(self._made) + nodes
        with suppress(self._Break):
            write(self)
            return True
        return False

    def add(self, kind: str, inputs: Mapping[Any, Any] | None = None, **settings: Any) -> Any:
        if kind in ("NodeGroupInput", "NodeGroupOutput"):  # These are asked for only once.
            return super().add(kind, inputs, **settings)
        if self._asked == len(self._made):
            if self._asked >= self._most:
                raise self._Break
            self._made.append(super().add(kind, inputs, **settings))
            self._most -= 8 * ("node_tree" in settings)  # Its group may just have been written.
        self._asked += 1
        return self._made[self._asked - 1]

    def parameter(self, name: str, kind: str, **settings: Any) -> Socket:
        entry = self.tree.nodes.get("Group Input")
        if entry is not None and name in entry.outputs:
            return entry.outputs[name]
        return super().parameter(name, kind, **settings)


def new_material(name: str) -> tuple[bpy.types.Material, Graph]:
    """A material with no nodes yet."""
    material = bpy.data.materials.new(name)
    if material.node_tree is None:
        material.use_nodes = True
    material.node_tree.nodes.clear()
    return material, Graph(material.node_tree)


def input_path(modifier: bpy.types.NodesModifier, name: str) -> tuple[Any, str]:
    """The owner and property path of a modifier's input, as `UILayout.prop` and
    `keyframe_insert` take them."""
    items = modifier.node_group.interface.items_tree
    key = next(
        i for i in items if i.name == name and getattr(i, "in_out", "") == "INPUT"
    ).identifier
    if hasattr(modifier, "properties"):
        return getattr(modifier.properties.inputs, key), "value"
    return modifier, f'["{key}"]'


def get_input(modifier: bpy.types.NodesModifier, name: str) -> Any:
    """The value of a modifier's input."""
    owner, path = input_path(modifier, name)
    return owner.path_resolve(path)


def set_input(modifier: bpy.types.NodesModifier, name: str, value: Any) -> None:
    """Set a modifier's input."""
    owner, path = input_path(modifier, name)
    if path == "value":
        owner.value = value
    else:
        owner[path[2:-2]] = value
    modifier.id_data.update_tag()
