"""The Geometry Nodes that make a look's companion sketch.

Each vertex of the companion's own mesh is one puff or wisp, bound to three vertices of the figure,
so it follows the figure and the artist can move, copy or delete it. All randomness comes from a
vertex's `stamp`, so the others stay as they are.
"""

from typing import Any

import bpy

from ..blender import keys, nodes
from ..blender.nodes import Graph
from . import binding

MODIFIER = "Look"
CONTROLS = ("Size", "Amount", "Direction", "Seed", "Vertex Group")
# For each generation of buds: how many on a parent, their distance and size in parent's radii.
_BUDS = ((6, (0.8, 1.1), (0.35, 0.62)), (4, (0.9, 1.75), (0.3, 0.58)))
_EDDIES = ((10, 0.072), (22, 0.075), (45, 0.036))  # Radians along the figure, and the push of each.
_FLOW = {"length": "Float", "phase": "Vector"}  # The inputs that scale and shift the wisps' noise.


def is_companion(obj: bpy.types.Object) -> bool:
    """Whether a look made the object, to follow its figure."""
    return obj.fractal_vapour.kind == "COMPANION" and MODIFIER in obj.modifiers


def modifier_of(root: bpy.types.Object) -> bpy.types.NodesModifier | None:
    """The modifier that holds the controls of the root's look."""
    for obj in (sketch.object for sketch in root.fractal_vapour.sketches):
        if obj is not None and is_companion(obj) and obj.users_collection:
            modifier = obj.modifiers[MODIFIER]
            if modifier.node_group is not None:
                return modifier
    return None


def renew(modifier: bpy.types.NodesModifier) -> None:
    """Give a look's modifier today's revision of its nodes. Inputs and their keyframes stay."""
    has_wisps = "Curl" in modifier.node_group.interface.items_tree
    tree = binding.group(*(("Wisps", write_wisps) if has_wisps else ("Puffs", write_puffs)))
    if modifier.node_group.get("fractal_vapour") == tree["fractal_vapour"]:  # Perhaps a library's.
        return

    def paths() -> dict[str, str]:
        items = modifier.node_group.interface.items_tree
        names = (
            i.name for i in items if getattr(i, "in_out", "") == "INPUT" and i.name != "Geometry"
        )
        places = {name: nodes.input_path(modifier, name) for name in names}
        return {
            name: owner.path_from_id() + (path if path[0] == "[" else f".{path}")
            for name, (owner, path) in places.items()
        }

    old = paths()
    values = {name: nodes.get_input(modifier, name) for name in old}
    for name in old.keys() - tree.interface.items_tree.keys():  # Blender would keep its pointer.
        if isinstance(values[name], bpy.types.ID):
            nodes.set_input(modifier, name, None)
    binding.use(modifier, tree, {n: v[:] if n == "Direction" else v for n, v in values.items()})
    new = paths()
    moved = {path: new.get(name) for name, path in old.items()}
    keys.redirect(modifier.id_data, lambda path: moved.get(path, path))


class _Stamped(binding.Writer):
    """Random values that are fixed by a point's stamp and by the `seed`."""

    def __init__(self, graph: Graph, seed: Any = None) -> None:
        super().__init__(graph)
        self.seed = seed

    def random(self, stream: Any, low: Any, high: Any, kind: str = "FLOAT") -> Any:
        seed = self.graph.math("MULTIPLY_ADD", self.seed, 16, stream)
        inputs = {"Min": low, "Max": high, "ID": self.read("stamp", "INT"), "Seed": seed}
        return self.graph.add("FunctionNodeRandomValue", inputs, data_type=kind)

    def heading(self, stream: Any) -> Any:
        return self.random(stream, (-1.0, -1.0, -1.0), (1.0, 1.0, 1.0), "FLOAT_VECTOR")


class _Companion(_Stamped):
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
        self.length, count = self.fixed("Length", "Float"), self.fixed("Vertices", "Int")

        fed = g.add("GeometryNodeSeparateComponents", {0: own}).outputs
        inputs = {"Geometry": own, "Source": source, "Length": self.length}
        tree = binding.group("Figure", binding.write_figure)
        self.figure, self.curves = g.add("GeometryNodeGroup", inputs, node_tree=tree), fed["Curve"]
        painted = g.add("GeometryNodeInputNamedAttribute", {"Name": group}, data_type="FLOAT")
        self.mask = g.math("MAXIMUM", painted, g.math("SUBTRACT", 1, painted.outputs["Exists"]))

        inputs = {
            "Anchors": fed["Mesh"],
            "Figure": self.figure,
            "Vertices": count,
            "Mask": self.mask,
        }
        tree = binding.group("Anchors", binding.write_anchors)
        anchors = g.add("GeometryNodeGroup", inputs, node_tree=tree)
        shown = g.math("MULTIPLY_ADD", self.amount, 6, g.math("MULTIPLY", self.random(0, 0, 1), -5))
        share = g.math("MULTIPLY", g.math("ADD", shown, 0, clamp=True), self.read("mask"))
        anchors = self.store(anchors, "share", share)
        present = g.math("GREATER_THAN", self.read("share"), 0.02)
        self.anchors = g.add("GeometryNodeMeshToPoints", {0: anchors, "Selection": present})

    def number(self, name: str, tip: str, default: float, most: float) -> Any:
        return self.graph.parameter(
            name, "Float", description=tip, default_value=default, min_value=0, max_value=most
        )

    def fixed(self, name: str, kind: str) -> Any:
        tip = "Recorded when the look was made"
        return self.graph.parameter(name, kind, description=tip, hide_in_modifier=True)


def write_puffs(graph: Graph) -> None:
    """The figure, a ball at each anchor, buds on each ball, and smaller ones on those."""
    g, c = graph, _Companion(graph, "puffs")
    beads = _beads(g, c.curves, c.length, c.size, c.seed)
    levels = [c.join(_balls(g, c.anchors, c.size, c.seed), beads)]
    for most, reach, sizes in _BUDS:
        levels.append(_buds(g, levels[-1], c.amount, c.direction, c.seed, most, *reach, *sizes))
    parts = [c.figure]
    for points, detail in zip(levels, (3, 2, 1), strict=True):
        sphere = g.add("GeometryNodeMeshIcoSphere", {"Subdivisions": detail})
        inputs = {0: points, "Instance": sphere, "Scale": c.read("ball")}
        parts.append(g.add("GeometryNodeInstanceOnPoints", inputs))
    g.result(g.add("GeometryNodeRealizeInstances", {0: c.join(*parts)}))


@binding.inner("Balls", "Geometry", anchors="Geometry", size="Float", seed="Int")
def _balls(g: Graph, anchors: Any, size: Any, seed: Any) -> Any:
    """Points near the anchors, with their radii in `ball`."""
    c = _Stamped(g, seed)
    radius = c.product(c.read("ball"), c.read("share"), size, c.random(1, 0.8, 1.2))
    place = g.vector("MULTIPLY_ADD", c.heading(2), (0.25,) * 3, c.read("inward", "FLOAT_VECTOR"))
    return c.moved(c.store(anchors, "ball", radius), g.vector("SCALE", place, c.read("ball")))


@binding.inner("Beads", "Geometry", curves="Geometry", length="Float", size="Float", seed="Int")
def _beads(g: Graph, curves: Any, length: Any, size: Any, seed: Any) -> Any:
    """Balls along the drawn curves, which taper."""
    c = _Stamped(g, seed)
    bead = c.product(length, size, 0.03)
    drawn = c.store(curves, "along", g.add("GeometryNodeSplineParameter").outputs["Factor"])
    inputs = {0: drawn, "Length": g.math("MAXIMUM", bead, c.product(length, 0.003))}
    beads = g.add("GeometryNodeCurveToPoints", inputs, mode="LENGTH")
    beads = c.store(beads, "stamp", c.product(c.read("along"), 9973), "INT")
    taper = g.math("MULTIPLY_ADD", c.read("along"), -0.6, 1.2)
    return c.store(beads, "ball", c.product(bead, taper, c.random(1, 0.7, 1.3)))


@binding.inner(
    "Buds",
    "Geometry",
    balls="Geometry",
    amount="Float",
    direction="Vector",
    seed="Int",
    **dict.fromkeys(("most", "nearest", "farthest", "smallest", "largest"), "Float"),
)
def _buds(g: Graph, balls: Any, amount: Any, up: Any, seed: Any, most: Any, *bounds: Any) -> Any:
    """Smaller balls on the outer side of each ball."""
    c, reach, sizes = _Stamped(g, seed), bounds[:2], bounds[2:]
    count = c.product(g.math("MAXIMUM", amount, 1), most)
    buds = g.add("GeometryNodeDuplicateElements", {0: balls, "Amount": g.math("CEIL", count)})
    index = buds.outputs["Duplicate Index"]
    grown = g.math("SUBTRACT", count, index, clamp=True)
    buds = c.store(buds, "stamp", g.math("MULTIPLY_ADD", c.read("stamp", "INT"), 16, index), "INT")
    away = g.vector("MULTIPLY_ADD", up, (0.35,) * 3, c.heading(g.math("ADD", most, 3)))
    away = g.vector("NORMALIZE", g.vector("SUBTRACT", away, c.read("inward", "FLOAT_VECTOR")))
    buds = c.moved(buds, g.vector("SCALE", away, c.product(c.read("ball"), c.random(12, *reach))))
    return c.store(buds, "ball", c.product(c.read("ball"), grown, c.random(13, *sizes)))


def write_wisps(graph: Graph) -> None:
    """A copy of the figure and a streamer from each anchor, all carried along by one flow."""
    g, c = graph, _Companion(graph, "wisps")
    curl = c.number("Curl", "How much the wisps wander", 1, 5)
    flow = g.parameter("Flow", "Float", description="Keyframe this to make the curls travel")
    tip = "Smoother wisps for resolutions of 512 and more. Each step makes edits four times slower"
    refine = g.parameter("Refine", "Int", description=tip, min_value=0, max_value=3)
    detail = g.math("ADD", c.fixed("Detail", "Int"), refine)
    phase = g.vector(
        "MULTIPLY_ADD", c.seed, (7.3, 3.1, 5.7), g.vector("SCALE", c.direction, c.product(flow, -1))
    )
    copy = _copy(g, c.store(c.figure, "share", c.mask), detail, c.amount, c.length, phase)
    smoke = c.join(copy, _streamers(g, c.anchors, refine, c.size, c.seed))
    travel = c.product(c.read("travel"), c.length, c.size)
    smoke = c.moved(smoke, g.vector("SCALE", c.direction, travel))
    # The further a point has come, the more each eddy, from large to small, pushes it aside.
    strength = c.product(g.math("POWER", c.read("travel"), 0.6), c.length, c.size, curl)
    for radians, push in _EDDIES:
        smoke = _eddied(g, smoke, strength, c.length, phase, radians, push)
    g.result(c.join(smoke, _drawn_wisps(g, c.curves, c.size, curl, c.length, phase)))


def _noise(w: binding.Writer, length: Any, phase: Any, scale: float, roughness: float) -> Any:
    g = w.graph
    here = g.vector("MULTIPLY_ADD", w.position(), g.math("DIVIDE", scale, length), phase)
    return g.add("ShaderNodeTexNoise", {"Vector": here, "Scale": 1, "Detail": roughness}).outputs


@binding.inner("Copy", "Geometry", figure="Geometry", detail="Int", amount="Float", **_FLOW)
def _copy(g: Graph, figure: Any, detail: Any, amount: Any, length: Any, phase: Any) -> Any:
    """The figure, subdivided. In patches, it is to `travel` further."""
    w = binding.Writer(g)
    copy = g.add("GeometryNodeSubdivideMesh", {0: figure, "Level": detail})
    inputs = {0: _noise(w, length, phase, 5, 0)[0], 1: 0.3, 2: 0.8, 3: 0.02, 4: 0.13}
    patches = g.add("ShaderNodeMapRange", inputs, interpolation_type="SMOOTHSTEP")
    return w.store(copy, "travel", w.product(patches, w.read("share"), amount))


@binding.inner("Streamers", "Geometry", anchors="Geometry", refine="Int", size="Float", seed="Int")
def _streamers(g: Graph, anchors: Any, refine: Any, size: Any, seed: Any) -> Any:
    """A flat cone at each anchor, whose tip is to `travel` furthest."""
    c, finer = _Stamped(g, seed), g.math("POWER", 2, refine)
    cone = {"Vertices": c.product(finer, 10), "Side Segments": c.product(finer, 22)}
    cone |= {"Radius Top": 0.25, "Radius Bottom": 1, "Depth": 1}
    tube = g.add("GeometryNodeMeshCone", cone, fill_type="NONE")
    tube = c.store(tube, "along", g.add("ShaderNodeSeparateXYZ", {0: c.position()}).outputs["Z"])
    inputs = {
        0: c.store(anchors, "reach", c.product(c.read("share"), c.random(1, 0.08, 0.38))),
        "Instance": tube,
        "Scale": g.vector("SCALE", (1, 0.45, 0), c.product(c.read("ball"), size, c.read("share"))),
        "Rotation": c.random(2, (-0.5, -0.5, 0.0), (0.5, 0.5, 6.3), "FLOAT_VECTOR"),
    }
    tubes = g.add("GeometryNodeInstanceOnPoints", inputs)
    tubes = g.add("GeometryNodeRealizeInstances", {0: tubes})
    return c.store(tubes, "travel", c.product(c.read("along"), c.read("reach")))


@binding.inner(
    "Eddies", "Geometry", smoke="Geometry", strength="Float", **_FLOW, radians="Float", push="Float"
)
def _eddied(
    g: Graph, smoke: Any, strength: Any, length: Any, phase: Any, radians: Any, push: Any
) -> Any:
    """The smoke, moved by three plane waves that are each bent by another. They look like the
    colours of a Noise Texture, which take far longer."""
    w = binding.Writer(g)
    start = g.vector("MULTIPLY_ADD", phase, (3, 3, 3), (1, 2, 4))
    angles = g.vector("MULTIPLY_ADD", w.position(), g.math("DIVIDE", radians, length), start)
    turns = (g.vector("MULTIPLY_ADD", radians, (k, 2, 3), (0, 0, k)) for k in (1, 2))
    one, other = (g.add("FunctionNodeRotateVector", {0: angles, 1: turn}) for turn in turns)
    waves = g.vector("SINE", g.vector("MULTIPLY_ADD", g.vector("SINE", one), (1.6,) * 3, other))
    return w.moved(smoke, g.vector("SCALE", waves, w.product(strength, push)))


@binding.inner("Drawn Wisps", "Geometry", curves="Geometry", size="Float", curl="Float", **_FLOW)
def _drawn_wisps(g: Graph, curves: Any, size: Any, curl: Any, length: Any, phase: Any) -> Any:
    """Rippled tubes along the drawn curves, which taper."""
    w = binding.Writer(g)
    line = g.add("GeometryNodeResampleCurve", {0: curves, "Count": 96})
    line = w.store(line, "along", g.add("GeometryNodeSplineParameter").outputs["Factor"])
    line = w.store(line, "rest", w.position(), "FLOAT_VECTOR")
    inputs = {"Resolution": 16, "Radius": w.product(length, size, 0.025)}
    ring = g.add("GeometryNodeCurvePrimitiveCircle", inputs)
    tubes = g.add("GeometryNodeCurveToMesh", {0: line, "Profile Curve": ring})
    inward = g.vector("SUBTRACT", w.read("rest", "FLOAT_VECTOR"), w.position())
    thinning = g.vector("SCALE", inward, w.product(w.read("along"), 0.8))
    ripple = g.vector("SUBTRACT", _noise(w, length, phase, 14, 1)["Color"], (0.5,) * 3)
    ripple = g.vector("SCALE", ripple, w.product(length, curl, 0.06))
    return w.moved(tubes, g.vector("ADD", thinning, ripple))
