"""The node groups that every companion uses: its figure, and the anchors that follow that.

They are groups of their own because writing a tree takes time with the square of its nodes.
"""

from collections.abc import Callable
from typing import Any

from ...core.steps import Steps
from ..blender.nodes import Graph, shared_group, shared_group_steps

REVISION = 4  # Of the node groups. Those in saved files stay as they are, and keep working.
_MOST_STRETCH = 3  # A triangle that has grown by more, against its figure, is torn.


def group(name: str, write: Callable[[Graph], None]) -> Any:
    """One of the companions' node groups."""
    return shared_group(f"Vapour {name}", write, revision=REVISION)


def group_steps(name: str, write: Callable[[Graph], None]) -> Steps[Any]:
    """`group` in steps."""
    return shared_group_steps(f"Vapour {name}", write, revision=REVISION)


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

    def join(self, *parts: Any) -> Any:
        """Geometries as one."""
        return self.graph.add("GeometryNodeJoinGeometry", {0: list(parts)})

    def product(self, first: Any, *others: Any) -> Any:
        """Numbers multiplied."""
        for other in others:
            first = self.graph.math("MULTIPLY", first, other)
        return first


def write_figure(graph: Graph) -> None:
    """The source as one mesh in the companion's frame. Its matrix is rounded, so that moving
    both together changes no bit of the result, and nothing is computed again."""
    g, w = graph, Writer(graph)
    source, length = g.parameter("Source", "Object"), g.parameter("Length", "Float")
    whole = g.add("GeometryNodeObjectInfo", {"Object": source}).outputs["Geometry"]
    parts = g.add(
        "GeometryNodeSeparateComponents", {0: g.add("GeometryNodeRealizeInstances", {0: whole})}
    ).outputs
    mesh = w.join(parts["Mesh"], g.add("GeometryNodeCurveToMesh", {0: parts["Curve"]}))
    frame = g.add("GeometryNodeObjectInfo", {"Object": source}, transform_space="RELATIVE").outputs
    scale = g.vector("LENGTH", frame["Scale"])
    fine = g.math(
        "POWER", 2, g.math("FLOOR", g.math("SUBTRACT", g.math("LOGARITHM", scale, 2), 12.1))
    )
    steps = [fine] * 12 + [w.product(length, 2**-12)] * 3
    entries = g.add("FunctionNodeSeparateMatrix", {0: frame["Transform"]}).outputs
    rounded = {
        place: g.math(
            "MULTIPLY_ADD", g.math("ROUND", g.math("DIVIDE", entries[place], step)), step, 0
        )
        for place, step in enumerate(steps)
        if place % 4 < 3
    }
    matrix = g.add("FunctionNodeCombineMatrix", rounded)
    moved = g.add("FunctionNodeTransformPoint", {0: w.position(), 1: matrix})
    g.result(g.add("GeometryNodeSetPosition", {0: mesh, "Position": moved}))


def write_anchors(graph: Graph) -> None:
    """The anchors where the figure has taken them, with `inward` and the `mask` there."""
    g, b = graph, _Binding(graph)
    normal = b.at_anchor(g.add("GeometryNodeInputNormal"))
    inward = g.vector("SCALE", g.vector("NORMALIZE", normal), b.read("sink"))
    shift = g.vector("SUBTRACT", b.at_anchor(b.position()), b.read("rest", "FLOAT_VECTOR"))
    anchors = b.store(b.anchors, "inward", inward, "FLOAT_VECTOR")
    anchors = b.store(anchors, "mask", b.at_anchor(g.parameter("Mask", "Float")))
    g.result(g.add("GeometryNodeSetPosition", {0: anchors, "Offset": shift}))


class _Binding(Writer):
    """Fields of the `figure` at the `anchors`."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self.anchors = graph.parameter("Anchors", "Geometry")
        self.figure = graph.parameter("Figure", "Geometry")
        self._bound, self._home = self._binding(self.anchors, graph.parameter("Vertices", "Int"))

    def _binding(self, anchors: Any, count: Any) -> tuple[Any, Any]:
        """Whether the anchors' vertices are still those that they were bound to, and where in the
        figure's present box each anchor belongs if they are not.

        A remeshed figure may have as many vertices by chance. Its anchors' triangles are then torn.
        """
        g = self.graph
        now = g.add("GeometryNodeAttributeDomainSize", {0: self.figure}).outputs["Point Count"]
        box = g.add("GeometryNodeBoundBox", {0: self.figure}).outputs
        size = g.vector("SUBTRACT", box["Max"], box["Min"])
        a, b, c = self._at_corners(self.position())
        span = g.math("ADD", g.vector("DISTANCE", a, b), g.vector("DISTANCE", a, c))
        usual = self.product(self.read("span"), g.vector("LENGTH", size), _MOST_STRETCH)
        inputs = {0: anchors, "Attribute": g.math("GREATER_THAN", span, usual)}
        torn = g.add("GeometryNodeAttributeStatistic", inputs).outputs["Mean"]
        bound = self.product(g.math("COMPARE", now, count, 0.5), g.math("LESS_THAN", torn, 0.1))
        return bound, g.vector("MULTIPLY_ADD", self.read("home", "FLOAT_VECTOR"), size, box["Min"])

    def _at_corners(self, field: Any) -> list[Any]:
        """A field of the figure at each anchor's three vertices."""
        g = self.graph
        corners = g.add("ShaderNodeSeparateXYZ", {0: self.read("corners", "FLOAT_VECTOR")}).outputs
        inputs = ({0: self.figure, "Value": field, "Index": corner} for corner in corners)
        return [g.add("GeometryNodeSampleIndex", each, data_type="FLOAT_VECTOR") for each in inputs]

    def at_anchor(self, field: Any) -> Any:
        """A field of the figure at each anchor. If the binding is void, the place on the surface
        that is nearest to the anchor's home serves."""
        g = self.graph
        blend = g.add("ShaderNodeSeparateXYZ", {0: self.read("blend", "FLOAT_VECTOR")}).outputs
        total: Any = (0, 0, 0)
        for value, share in zip(self._at_corners(field), blend, strict=True):
            total = g.vector("MULTIPLY_ADD", value, share, total)
        inputs = {0: self.figure, "Value": field, "Sample Position": self._home}
        nearest = g.add("GeometryNodeSampleNearestSurface", inputs, data_type="FLOAT_VECTOR")
        choice = {"Switch": self._bound, "False": nearest, "True": total}
        return g.add("GeometryNodeSwitch", choice, input_type="VECTOR")
