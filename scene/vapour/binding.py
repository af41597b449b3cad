"""The node groups that every companion uses: its figure, and the anchors that follow that.

The figure's first part is the look's Source. Any further parts and drawn wisps are inputs of
modifiers before the look's, which add them to the companion's geometry as instances and curves.
"""

from collections.abc import Callable, Sequence
from typing import Any

import bpy

from ..blender import nodes
from ..blender.nodes import Graph, inner_group, shared_group, shared_group_steps
from ..blender.steps import Steps

REVISION = 5  # Of the node groups. Those in saved files stay as they are, and keep working.
_SLOTS = 12  # The objects that one modifier adds.
_MOST_STRETCH = 3  # A triangle that has grown by more, against its figure, is torn.


def group(name: str, write: Callable[[Graph], None]) -> Any:
    """One of the companions' node groups."""
    return shared_group(f"Vapour {name}", write, revision=REVISION)


def group_steps(name: str, write: Callable[[Graph], None]) -> Steps[Any]:
    """`group` in steps."""
    return shared_group_steps(f"Vapour {name}", write, revision=REVISION)


def inner(name: str, result: str, **kinds: str) -> Callable[..., Any]:
    """`inner_group` for a part of a companion."""
    return inner_group(f"Vapour {name}", REVISION, result, **kinds)


def use(modifier: bpy.types.NodesModifier, tree: Any, inputs: dict[str, Any]) -> None:
    """Give a modifier a node group, with these inputs and the defaults of all others."""
    modifier.node_group = tree
    for item in tree.interface.items_tree:
        if item.name in inputs or hasattr(item, "default_value"):
            value = inputs.get(item.name, item.default_value)
            is_vector = item.socket_type == "NodeSocketVector"
            nodes.set_input(modifier, item.name, value[:] if is_vector else value)


def feed(
    look: bpy.types.NodesModifier,
    parts: Sequence[bpy.types.Object],
    wisps: Sequence[bpy.types.Object] = (),
) -> None:
    """Make a look's modifier follow just these parts of a figure, and these drawn wisps."""
    stack = look.id_data.modifiers
    shared = {"Length": nodes.get_input(look, "Length")}
    _change(look, {"Source": parts[0]})
    for kind, write, objects in (
        ("Parts", _write_parts, parts[1:]),
        ("Drawn", _write_drawn, wisps),
    ):
        own = [each for each in stack if each.name.startswith(f"{look.name} {kind}")]
        batches = [objects[start : start + _SLOTS] for start in range(0, len(objects), _SLOTS)]
        for spare in own[len(batches) :]:
            stack.remove(spare)
        for index, batch in enumerate(batches):
            if index >= len(own):
                own.append(stack.new(f"{look.name} {kind}", "NODES"))
                own[-1].node_group, own[-1].show_expanded = group(kind, write), False
                stack.move(len(stack) - 1, stack.find(look.name))
            slots = {f"Object {n + 1}": batch[n] if n < len(batch) else None for n in range(_SLOTS)}
            _change(own[index], slots | shared if kind == "Parts" else slots)


def _change(modifier: bpy.types.NodesModifier, inputs: dict[str, Any]) -> None:
    for name, value in inputs.items():
        if nodes.get_input(modifier, name) != value:
            nodes.set_input(modifier, name, value)


class Writer:
    """Short names for the nodes that companions use most."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._read: dict[tuple[str, str], Any] = {}

    def position(self) -> Any:
        """The position field."""
        return self.graph.add("GeometryNodeInputPosition")

    def read(self, name: str, kind: str = "FLOAT") -> Any:
        """A named attribute. One node serves all who read it."""
        if (name, kind) not in self._read:
            node = self.graph.add("GeometryNodeInputNamedAttribute", {"Name": name}, data_type=kind)
            self._read[name, kind] = node
        return self._read[name, kind]

    def store(self, geometry: Any, name: str, value: Any, kind: str = "FLOAT") -> Any:
        """The geometry with a named attribute."""
        inputs = {0: geometry, "Name": name, "Value": value}
        return self.graph.add("GeometryNodeStoreNamedAttribute", inputs, data_type=kind)

    def moved(self, geometry: Any, offset: Any) -> Any:
        """The geometry with each point moved."""
        return self.graph.add("GeometryNodeSetPosition", {0: geometry, "Offset": offset})

    def join(self, *parts: Any) -> Any:
        """Geometries as one."""
        return self.graph.add("GeometryNodeJoinGeometry", {0: list(parts)})

    def product(self, first: Any, *others: Any) -> Any:
        """Numbers multiplied."""
        for other in others:
            first = self.graph.math("MULTIPLY", first, other)
        return first


def _slots(graph: Graph) -> list[Any]:
    return [graph.parameter(f"Object {n + 1}", "Object") for n in range(_SLOTS)]


def _write_parts(graph: Graph) -> None:
    """The geometry, and each object's mesh as an instance."""
    own, length = graph.parameter("Geometry", "Geometry"), graph.parameter("Length", "Float")
    meshes = [_part(graph, slot, length) for slot in _slots(graph)]
    graph.result(Writer(graph).join(own, graph.add("GeometryNodeGeometryToInstance", {0: meshes})))


def _write_drawn(graph: Graph) -> None:
    """The geometry, and each object's curves."""
    w, own = Writer(graph), graph.parameter("Geometry", "Geometry")
    found = (
        graph.add("GeometryNodeObjectInfo", {0: slot}, transform_space="RELATIVE")
        for slot in _slots(graph)
    )
    drawn = graph.add(
        "GeometryNodeRealizeInstances", {0: w.join(*(n.outputs["Geometry"] for n in found))}
    )
    graph.result(
        w.join(own, graph.add("GeometryNodeSeparateComponents", {0: drawn}).outputs["Curve"])
    )


def write_figure(graph: Graph) -> None:
    """The Source and the further parts as one mesh."""
    g, own = graph, graph.parameter("Geometry", "Geometry")
    first = _part(g, g.parameter("Source", "Object"), g.parameter("Length", "Float"))
    others = g.add("GeometryNodeSeparateComponents", {0: own}).outputs["Instances"]
    g.result(Writer(g).join(first, g.add("GeometryNodeRealizeInstances", {0: others})))


@inner("Part", "Geometry", source="Object", length="Float")
def _part(g: Graph, source: Any, length: Any) -> Any:
    """An object as one mesh in the companion's frame. Its matrix is rounded, so that moving
    both together changes no bit of the result, and nothing is computed again."""
    w = Writer(g)

    def components(geometry: Any) -> Any:
        whole = g.add("GeometryNodeRealizeInstances", {0: geometry})
        return g.add("GeometryNodeSeparateComponents", {0: whole}).outputs

    parts = components(g.add("GeometryNodeObjectInfo", {"Object": source}).outputs["Geometry"])
    strokes = components(g.add("GeometryNodeGreasePencilToCurves", {0: parts["Grease Pencil"]}))
    lines = g.add("GeometryNodeCurveToMesh", {0: w.join(parts["Curve"], strokes["Curve"])})
    points = g.add("GeometryNodePointsToVertices", {0: parts["Point Cloud"]})
    mesh = w.join(parts["Mesh"], lines, points)
    frame = g.add("GeometryNodeObjectInfo", {"Object": source}, transform_space="RELATIVE").outputs
    scale = g.vector("LENGTH", frame["Scale"])
    fine = g.math(
        "POWER", 2, g.math("FLOOR", g.math("SUBTRACT", g.math("LOGARITHM", scale, 2), 12.1))
    )
    moved = _rounded(g, frame["Location"], w.product(length, 2**-12))
    place = g.add("ShaderNodeSeparateXYZ", {0: w.position()}).outputs
    for axis, along in zip(((1, 0, 0), (0, 1, 0), (0, 0, 1)), place, strict=True):
        column = g.add("FunctionNodeTransformDirection", {0: axis, 1: frame["Transform"]})
        moved = g.vector("MULTIPLY_ADD", _rounded(g, column, fine), along, moved)
    return g.add("GeometryNodeSetPosition", {0: mesh, "Position": moved})


def _rounded(g: Graph, vector: Any, step: Any) -> Any:
    return g.vector("SNAP", g.vector("MULTIPLY_ADD", step, (0.5,) * 3, vector), step)


def write_anchors(graph: Graph) -> None:
    """The anchors where the figure has taken them, with `inward` and the `mask` there."""
    g, w = graph, Writer(graph)
    anchors, figure = g.parameter("Anchors", "Geometry"), g.parameter("Figure", "Geometry")
    box = g.add("GeometryNodeBoundBox", {0: figure}).outputs
    size = g.vector("SUBTRACT", box["Max"], box["Min"])
    bound = _is_bound(g, anchors, figure, g.parameter("Vertices", "Int"), size)
    home = g.vector("MULTIPLY_ADD", w.read("home", "FLOAT_VECTOR"), size, box["Min"])
    normal, place, mask = (
        _at_anchor(g, figure, field, bound, home)
        for field in (g.add("GeometryNodeInputNormal"), w.position(), g.parameter("Mask", "Float"))
    )
    inward = g.vector("SCALE", g.vector("NORMALIZE", normal), w.read("sink"))
    shift = g.vector("SUBTRACT", place, w.read("rest", "FLOAT_VECTOR"))
    anchors = w.store(w.store(anchors, "inward", inward, "FLOAT_VECTOR"), "mask", mask)
    g.result(w.moved(anchors, shift))


@inner("Is Bound", "Bool", anchors="Geometry", figure="Geometry", vertices="Int", size="Vector")
def _is_bound(g: Graph, anchors: Any, figure: Any, count: Any, size: Any) -> Any:
    """Whether the anchors' vertices are still those that they were bound to.

    A remeshed figure may have as many vertices by chance. Its anchors' triangles are then torn.
    """
    w = Writer(g)
    now = g.add("GeometryNodeAttributeDomainSize", {0: figure}).outputs["Point Count"]
    a, b, c = _at_corners(w, figure, w.position())
    span = g.math("ADD", g.vector("DISTANCE", a, b), g.vector("DISTANCE", a, c))
    usual = w.product(w.read("span"), g.vector("LENGTH", size), _MOST_STRETCH)
    inputs = {0: anchors, "Attribute": g.math("GREATER_THAN", span, usual)}
    torn = g.add("GeometryNodeAttributeStatistic", inputs).outputs["Mean"]
    return w.product(g.math("COMPARE", now, count, 0.5), g.math("LESS_THAN", torn, 0.1))


@inner("At Anchor", "Vector", figure="Geometry", field="Vector", bound="Bool", home="Vector")
def _at_anchor(g: Graph, figure: Any, field: Any, bound: Any, home: Any) -> Any:
    """A field of the figure at each anchor. If the binding is void, the place on the surface
    that is nearest to the anchor's `home` in the figure's present box serves."""
    w = Writer(g)
    blend = g.add("ShaderNodeSeparateXYZ", {0: w.read("blend", "FLOAT_VECTOR")}).outputs
    total: Any = (0, 0, 0)
    for value, share in zip(_at_corners(w, figure, field), blend, strict=True):
        total = g.vector("MULTIPLY_ADD", value, share, total)
    inputs = {0: figure, "Value": field, "Sample Position": home}
    nearest = g.add("GeometryNodeSampleNearestSurface", inputs, data_type="FLOAT_VECTOR")
    choice = {"Switch": bound, "False": nearest, "True": total}
    return g.add("GeometryNodeSwitch", choice, input_type="VECTOR")


def _at_corners(w: Writer, figure: Any, field: Any) -> list[Any]:
    """A field of the figure at each anchor's three vertices."""
    g = w.graph
    corners = g.add("ShaderNodeSeparateXYZ", {0: w.read("corners", "FLOAT_VECTOR")}).outputs
    inputs = ({0: figure, "Value": field, "Index": corner} for corner in corners)
    return [g.add("GeometryNodeSampleIndex", each, data_type="FLOAT_VECTOR") for each in inputs]
