"""The Geometry Nodes that make a look's companion sketch.

Each vertex of the companion's own mesh is one puff or wisp, bound to three vertices of the figure,
so it follows the figure and the artist can move, copy or delete it. All randomness comes from a
vertex's `stamp`, so the others stay as they are.
"""

from typing import Any

from ..blender.nodes import Graph
from . import binding

MODIFIER = "Look"
CONTROLS = ("Size", "Amount", "Direction", "Seed", "Vertex Group")
# For each generation of buds: how many on a parent, their distance and size in parent's radii.
_BUDS = ((6, (0.8, 1.1), (0.35, 0.62)), (4, (0.9, 1.75), (0.3, 0.58)))
_EDDIES = ((10, 0.072), (22, 0.075), (45, 0.036))  # Radians along the figure, and the push of each.


class _Companion(binding.Writer):
    """The inputs and first nodes of every companion: the `figure` and the `anchors` on it."""

    def __init__(self, graph: Graph, thing: str) -> None:
        super().__init__(graph)
        g = graph
        own = g.parameter("Geometry", "Geometry")
        source = g.parameter("Source", "Object", description="The figure to follow")
        self.size = self.number("Size", f"How large the {thing} are", 1, 5)
        self.amount = self.number("Amount", f"How many {thing} there are", 1, 2)
        self.direction = g.parameter(
            "Direction", "Vector", description=f"Where the {thing} head", default_value=(0, 0, 1)
        )
        self.seed = g.parameter("Seed", "Int", description=f"Another number gives other {thing}")
        group = g.parameter("Vertex Group", "String", description="Where on the figure they appear")
        wisps = g.parameter("Wisps", "Collection", description="Curves to trail vapour along")
        self.length, count = self.fixed("Length", "Float"), self.fixed("Vertices", "Int")

        inputs = {"Source": source, "Length": self.length}
        tree = binding.group("Figure", binding.write_figure)
        self.figure = g.add("GeometryNodeGroup", inputs, node_tree=tree)
        painted = g.add("GeometryNodeInputNamedAttribute", {"Name": group}, data_type="FLOAT")
        self.mask = g.math("MAXIMUM", painted, g.math("SUBTRACT", 1, painted.outputs["Exists"]))

        inputs = {"Anchors": own, "Figure": self.figure, "Vertices": count, "Mask": self.mask}
        tree = binding.group("Anchors", binding.write_anchors)
        anchors = g.add("GeometryNodeGroup", inputs, node_tree=tree)
        shown = g.math("MULTIPLY_ADD", self.amount, 6, g.math("MULTIPLY", self.random(0, 0, 1), -5))
        share = g.math("MULTIPLY", g.math("ADD", shown, 0, clamp=True), self.read("mask"))
        anchors = self.store(anchors, "share", share)
        present = g.math("GREATER_THAN", self.read("share"), 0.02)
        self.anchors = g.add("GeometryNodeMeshToPoints", {0: anchors, "Selection": present})

        drawn = g.add("GeometryNodeCollectionInfo", {0: wisps}, transform_space="RELATIVE")
        self.curves = g.add("GeometryNodeRealizeInstances", {0: drawn})

    def number(self, name: str, tip: str, default: float, most: float) -> Any:
        return self.graph.parameter(
            name, "Float", description=tip, default_value=default, min_value=0, max_value=most
        )

    def fixed(self, name: str, kind: str) -> Any:
        tip = "Recorded when the look was made"
        return self.graph.parameter(name, kind, description=tip, hide_in_modifier=True)

    def random(self, stream: int, low: Any, high: Any) -> Any:
        """A number or, for bounds of three numbers, a vector, fixed by the stamp and the seed."""
        seed = self.graph.math("MULTIPLY_ADD", self.seed, 16, stream)
        inputs = {"Min": low, "Max": high, "ID": self.read("stamp", "INT"), "Seed": seed}
        kind = "FLOAT_VECTOR" if isinstance(low, tuple) else "FLOAT"
        return self.graph.add("FunctionNodeRandomValue", inputs, data_type=kind)

    def heading(self, stream: int) -> Any:
        return self.random(stream, (-1.0, -1.0, -1.0), (1.0, 1.0, 1.0))


def write_puffs(graph: Graph) -> None:
    """The figure, a ball at each anchor, buds on each ball, and smaller ones on those."""
    g, c = graph, _Companion(graph, "puffs")
    radius = c.product(c.read("ball"), c.read("share"), c.size, c.random(1, 0.8, 1.2))
    balls = c.store(c.anchors, "ball", radius)
    place = g.vector("MULTIPLY_ADD", c.heading(2), (0.25,) * 3, c.read("inward", "FLOAT_VECTOR"))
    balls = g.add(
        "GeometryNodeSetPosition", {0: balls, "Offset": g.vector("SCALE", place, c.read("ball"))}
    )

    bead = c.product(c.length, c.size, 0.03)
    along = g.add("GeometryNodeSplineParameter")
    drawn = c.store(c.curves, "along", along.outputs["Factor"])
    beads = g.add(
        "GeometryNodeCurveToPoints",
        {0: drawn, "Length": g.math("MAXIMUM", bead, c.product(c.length, 0.003))},
        mode="LENGTH",
    )
    beads = c.store(beads, "stamp", c.product(c.read("along"), 9973), "INT")
    taper = g.math("MULTIPLY_ADD", c.read("along"), -0.6, 1.2)
    balls = c.join(balls, c.store(beads, "ball", c.product(bead, taper, c.random(1, 0.7, 1.3))))

    levels = [balls]
    for most, reach, sizes in _BUDS:
        amount = c.product(g.math("MAXIMUM", c.amount, 1), most)
        buds = g.add(
            "GeometryNodeDuplicateElements", {0: levels[-1], "Amount": g.math("CEIL", amount)}
        )
        index = buds.outputs["Duplicate Index"]
        grown = g.math("SUBTRACT", amount, index, clamp=True)
        buds = c.store(
            buds, "stamp", g.math("MULTIPLY_ADD", c.read("stamp", "INT"), 16, index), "INT"
        )
        away = g.vector("MULTIPLY_ADD", c.direction, (0.35,) * 3, c.heading(3 + most))
        away = g.vector("NORMALIZE", g.vector("SUBTRACT", away, c.read("inward", "FLOAT_VECTOR")))
        offset = g.vector("SCALE", away, c.product(c.read("ball"), c.random(12, *reach)))
        buds = g.add("GeometryNodeSetPosition", {0: buds, "Offset": offset})
        levels.append(c.store(buds, "ball", c.product(c.read("ball"), grown, c.random(13, *sizes))))
    parts = [c.figure]
    for points, detail in zip(levels, (3, 2, 1), strict=True):
        sphere = g.add("GeometryNodeMeshIcoSphere", {"Subdivisions": detail})
        inputs = {0: points, "Instance": sphere, "Scale": c.read("ball")}
        parts.append(g.add("GeometryNodeInstanceOnPoints", inputs))
    g.result(g.add("GeometryNodeRealizeInstances", {0: c.join(*parts)}))


def _waves(g: Graph, angles: Any, turn: float) -> Any:
    """A vector of three plane waves, each bent by another. Each `turn` gives them other directions.
    As eddies they look like a Noise Texture's colours, which take four times as long."""
    one, other = (
        g.add("FunctionNodeRotateVector", {0: angles, 1: (k * turn, 2 * turn, 3 * turn + k)})
        for k in (1, 2)
    )
    return g.vector("SINE", g.vector("MULTIPLY_ADD", g.vector("SINE", one), (1.6,) * 3, other))


def write_wisps(graph: Graph) -> None:
    """A copy of the figure and a streamer from each anchor, all carried along by one flow."""
    g, c = graph, _Companion(graph, "wisps")
    curl = c.number("Curl", "How much the wisps wander", 1, 5)
    flow = g.parameter("Flow", "Float", description="Keyframe this to make the curls travel")
    tip = "Smoother wisps for resolutions of 512 and more. Each step makes edits four times slower"
    refine = g.parameter("Refine", "Int", description=tip, min_value=0, max_value=3)
    detail, finer = g.math("ADD", c.fixed("Detail", "Int"), refine), g.math("POWER", 2, refine)
    phase = g.vector(
        "MULTIPLY_ADD", c.seed, (7.3, 3.1, 5.7), g.vector("SCALE", c.direction, c.product(flow, -1))
    )

    def noise(scale: float, roughness: float) -> Any:
        here = g.vector("MULTIPLY_ADD", c.position(), g.math("DIVIDE", scale, c.length), phase)
        return g.add(
            "ShaderNodeTexNoise", {"Vector": here, "Scale": 1, "Detail": roughness}
        ).outputs

    copy = c.store(c.figure, "share", c.mask)
    copy = g.add("GeometryNodeSubdivideMesh", {0: copy, "Level": detail})
    patches = g.add(
        "ShaderNodeMapRange",
        {0: noise(5, 0)[0], 1: 0.3, 2: 0.8, 3: 0.02, 4: 0.13},
        interpolation_type="SMOOTHSTEP",
    )
    copy = c.store(copy, "travel", c.product(patches, c.read("share"), c.amount))

    cone = {"Vertices": c.product(finer, 10), "Side Segments": c.product(finer, 22)}
    cone |= {"Radius Top": 0.25, "Radius Bottom": 1, "Depth": 1}
    tube = g.add("GeometryNodeMeshCone", cone, fill_type="NONE")
    tube = c.store(tube, "along", g.add("ShaderNodeSeparateXYZ", {0: c.position()}).outputs["Z"])
    roots = c.store(c.anchors, "reach", c.product(c.read("share"), c.random(1, 0.08, 0.38)))
    width = g.vector("SCALE", (1, 0.45, 0), c.product(c.read("ball"), c.size, c.read("share")))
    inputs = {
        0: roots,
        "Instance": tube,
        "Scale": width,
        "Rotation": c.random(2, (-0.5, -0.5, 0.0), (0.5, 0.5, 6.3)),
    }
    tubes = g.add(
        "GeometryNodeRealizeInstances", {0: g.add("GeometryNodeInstanceOnPoints", inputs)}
    )
    tubes = c.store(tubes, "travel", c.product(c.read("along"), c.read("reach")))

    smoke = c.join(copy, tubes)
    travel = c.product(c.read("travel"), c.length, c.size)
    smoke = g.add(
        "GeometryNodeSetPosition", {0: smoke, "Offset": g.vector("SCALE", c.direction, travel)}
    )
    # The further a point has come, the more each eddy, from large to small, pushes it aside.
    strength = c.product(g.math("POWER", c.read("travel"), 0.6), c.length, c.size, curl)
    start = g.vector("MULTIPLY_ADD", phase, (3, 3, 3), (1, 2, 4))
    for radians, push in _EDDIES:
        angles = g.vector("MULTIPLY_ADD", c.position(), g.math("DIVIDE", radians, c.length), start)
        offset = g.vector("SCALE", _waves(g, angles, radians), c.product(strength, push))
        smoke = g.add("GeometryNodeSetPosition", {0: smoke, "Offset": offset})

    line = g.add("GeometryNodeResampleCurve", {0: c.curves, "Count": 96})
    line = c.store(line, "along", g.add("GeometryNodeSplineParameter").outputs["Factor"])
    line = c.store(line, "rest", c.position(), "FLOAT_VECTOR")
    ring = g.add(
        "GeometryNodeCurvePrimitiveCircle",
        {"Resolution": 16, "Radius": c.product(c.length, c.size, 0.025)},
    )
    drawn = g.add("GeometryNodeCurveToMesh", {0: line, "Profile Curve": ring})
    thinning = g.vector(
        "SCALE",
        g.vector("SUBTRACT", c.read("rest", "FLOAT_VECTOR"), c.position()),
        c.product(c.read("along"), 0.8),
    )
    ripple = g.vector(
        "SCALE",
        g.vector("SUBTRACT", noise(14, 1)["Color"], (0.5,) * 3),
        c.product(c.length, curl, 0.06),
    )
    drawn = g.add(
        "GeometryNodeSetPosition", {0: drawn, "Offset": g.vector("ADD", thinning, ripple)}
    )
    g.result(c.join(smoke, drawn))
