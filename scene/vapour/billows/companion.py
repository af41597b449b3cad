"""The companion: a mesh with a vertex for each billow of the first generation.

A vertex remembers its `rest` and `stamp`, so moving it shifts one billow and changes no other. On
a plain figure it is also bound to three of the figure's vertices, and rides with them.
"""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ....core.arrays import Floats, Ints
from ....core.digest import digest
from ....core.errors import EmptyError, InputError, notify
from ....core.shapes import Shape
from ....core.volume.billows import Anchors, Edits
from ....core.volume.billows.style import SPACING, length_of
from ....core.volume.flow.form import is_hard
from ....core.volume.morph import scatter
from ....core.volume.morph.sketches import Sketch
from ... import fractal
from ...blender import meshes, scenes
from ...model import roots
from .. import figure, reading

SIZE = "size"  # The attribute that scales a billow.
LARGEST = 10.0
_FOR_HARD_SHAPES = {"likeness": 0.975, "flat_base": 0.0, "fringe": 0.7}
_FOR_OTHERS = {"likeness": 0.89}
_LENGTH, _VERTICES, _LISTED = "billows_length", "billows_vertices", "billows_listed"


def is_companion(obj: bpy.types.Object) -> bool:
    """Whether the object's vertices are billows."""
    return obj.type == "MESH" and _LENGTH in obj.data


def find(root: bpy.types.Object) -> bpy.types.Object | None:
    """The root's companion, unless it was deleted."""
    obj = root.fractal_vapour.billows.companion
    return obj if obj is not None and obj.users_collection and is_companion(obj) else None


def plain_sketch(root: bpy.types.Object) -> Any:
    """The system's one sketch, if its measure is just that shape."""
    entries = root.fractal_vapour.sketches
    alone = len(entries) == 1 and not fractal.map_objects(root) and figure.listed(entries[0])
    return entries[0] if alone and not root.fractal_vapour.fractal.flat else None


def bind(root: bpy.types.Object) -> bpy.types.Object | None:
    """Scatter billows over a plain figure, and return their companion. The first time, a hard
    shape gets the settings that keep its wheels, holes and letters."""
    sketch = plain_sketch(root)
    if sketch is None:
        return None
    shape, first = figure.read_shape(sketch), figure.parts_of(sketch)[0]
    length = length_of(Sketch("", shape).box)
    if not length:
        raise EmptyError(f"'{first.name}' is a single point. Use a mesh with some size.")
    settings = root.fractal_vapour.billows
    if find(root) is None:
        for name, value in (_FOR_HARD_SHAPES if is_hard(shape) else _FOR_OTHERS).items():
            if not settings.is_property_set(name):
                setattr(settings, name, value)
    random = np.random.default_rng(0)
    spots = scatter.spots(shape, 12_000, random)
    kept = scatter.spaced(spots.points, np.full(12_000, 0.8 * SPACING * length))
    obj = write(root, spots.points[kept], np.arange(1, len(kept) + 1), length)
    along, normal = _frames(shape, spots.corners[kept])[..., ::2].transpose(2, 0, 1)
    bindings = {"corners": spots.corners[kept], "blend": spots.blend[kept]}
    for name, values in {**bindings, "along": along, "outward": normal}.items():
        meshes.set_attribute(obj.data, name, "FLOAT_VECTOR", values)
    obj.data[_VERTICES] = len(shape.vertices)
    with figure.shown(root, [first]) as depsgraph:
        place = meshes.placement(first, root, depsgraph)
    obj.parent, obj.matrix_parent_inverse = first, Matrix(place).inverted_safe()
    return obj


def write(root: bpy.types.Object, places: Floats, stamps: Ints, length: float) -> bpy.types.Object:
    """Give the root a companion with these billows, unbound, in place of the one it has."""
    entries = root.fractal_vapour.sketches
    stem = (len(entries) == 1 and figure.name_of(entries[0])) or root.name
    remove(root)
    name = f"{stem[:50]} Billows"
    obj = roots.new_child(root, "COMPANION", name, bpy.data.meshes.new(name))
    obj.hide_render = True
    obj.display_type = "BOUNDS"  # Outside Edit Mode, its vertices would speckle the cloud.
    for layer in scenes.scene_of(root).view_layers:
        layer.update()
        if obj.name in layer.objects:
            obj.hide_set(True, view_layer=layer)
    obj.lock_location = obj.lock_rotation = obj.lock_scale = (True,) * 3
    meshes.write_mesh(obj.data, places)
    meshes.set_attribute(obj.data, "rest", "FLOAT_VECTOR", places)
    meshes.set_attribute(obj.data, "stamp", "INT", stamps)
    meshes.set_attribute(obj.data, SIZE, "FLOAT", np.ones(len(places)))
    obj.data[_LENGTH], obj.data[_LISTED] = length, stamps.tolist()
    root.fractal_vapour.billows.companion = obj
    return obj


def remove(root: bpy.types.Object) -> None:
    """Delete the root's companion, unless a duplicate of the root has it too."""
    obj = find(root)
    if obj is not None:
        root.fractal_vapour.billows.companion = None
        if obj.is_editable and not any(
            o.fractal_vapour.billows.companion == obj for o in bpy.data.objects
        ):
            scenes.remove(obj)


def release(obj: bpy.types.Object) -> None:
    """Before a root is deleted with its children: delete a companion that follows its figure."""
    if (found := find(obj)) is not None and found.parent != obj:
        remove(obj)


def read(root: bpy.types.Object) -> dict[str, Any]:
    """The companion as arrays in its own frame, with its `matrix`. Empty if there is none."""
    obj = find(root)
    if obj is None:
        return {}
    with meshes.revealed(root, [root, obj]):
        depsgraph = scenes.depsgraph_of(root)
        evaluated = obj.evaluated_get(depsgraph)
        found: dict[str, Any] = {"matrix": meshes.placement(obj, root, depsgraph)}
        mesh = evaluated.to_mesh()
        try:
            for name in ("position", "rest", "corners", "blend", "along", "outward"):
                found[name] = _attribute(mesh, name, "FLOAT_VECTOR").astype(float)
            found["stamp"] = _attribute(mesh, "stamp", "INT")[:, 0].astype(np.int64)
            found[SIZE] = _attribute(mesh, SIZE, "FLOAT")[:, 0].astype(float)
        finally:
            evaluated.to_mesh_clear()
    if not all(np.isfinite(values).all() for values in found.values()):
        raise InputError(f"'{obj.name}' has billows at NaN or infinity. Move or delete them.")
    # A vertex that was added from nothing is a billow of the usual size, where it stands.
    fresh = found["stamp"] == 0
    found["rest"][fresh], found[SIZE][fresh & (found[SIZE] == 0)] = found["position"][fresh], 1
    found[SIZE] = found[SIZE].clip(0, LARGEST)
    listed = np.array(obj.data.get(_LISTED, ()), np.int64)
    return {
        **found,
        "length": obj.data[_LENGTH],
        "count": obj.data.get(_VERTICES),
        "listed": listed,
    }


def key(root: bpy.types.Object) -> str:
    """A digest of the companion and of the weights in Only On. Reading a hidden object has Blender
    go through the whole scene, so that happens only after an edit of these."""
    if (obj := find(root)) is None:
        return ""
    name, sketch = root.fractal_vapour.billows.vertex_group, plain_sketch(root)
    parts = figure.parts_of(sketch) if sketch else []

    def inputs() -> str:
        weights = figure.read_surface(sketch, groups=[name]).weights if name and parts else None
        return digest(read(root), weights)

    return reading.watched(root, [obj, *parts], f"billows on {name}", inputs)


def _attribute(mesh: bpy.types.Mesh, name: str, kind: str) -> Any:
    """Values (V, 1) or (V, 3), which are zero if the attribute is gone."""
    field, width = ("vector", 3) if kind == "FLOAT_VECTOR" else ("value", 1)
    attribute, dtype = mesh.attributes.get(name), np.int32 if kind == "INT" else np.float32
    if attribute is None or (attribute.data_type, attribute.domain) != (kind, "POINT"):
        return np.zeros((len(mesh.vertices), width), dtype)
    return meshes.read(attribute.data, field, width, dtype)


def edits_of(arrays: dict[str, Any]) -> Edits:
    """What was done to the billows of an unbound companion."""
    if not arrays or arrays["count"] is not None:
        return Edits()
    matrix = arrays["matrix"]
    shifts = arrays["position"] @ matrix[:3, :3].T + matrix[:3, 3] - arrays["rest"]
    return Edits(arrays["listed"], arrays["stamp"], shifts, arrays[SIZE])


def anchors_of(
    root: bpy.types.Object, arrays: dict[str, Any], sketch: Sketch
) -> tuple[Anchors, float] | None:
    """The billows of a bound companion on the figure as it is now, and the figure's length."""
    if not arrays or arrays["count"] is None:
        return None
    shape, matrix = sketch.shape, arrays["matrix"]
    if arrays["count"] != len(shape.vertices):
        notify(
            f"'{sketch.name}' has other vertices than its billows were bound to, so they neither "
            "follow it nor show your edits. Use Scatter Again."
        )
        return None
    scale = max(abs(np.linalg.det(matrix[:3, :3])) ** (1 / 3), 1e-30)
    now = length_of(sketch.box)
    length = float(np.clip(arrays["length"] * scale, now / 1.5, now * 1.5))
    corners = np.rint(arrays["corners"]).astype(np.intp).clip(0, len(shape.vertices) - 1)
    along, outward, rests = arrays["along"], arrays["outward"], arrays["rest"]
    before = np.stack([along, np.cross(outward, along), outward], axis=-1)
    turns = _frames(shape, corners) @ before.transpose(0, 2, 1)
    turns[abs(np.linalg.det(turns) - 1) > 0.01] = matrix[:3, :3] / scale
    bound = abs(arrays["blend"].sum(axis=1, keepdims=True) - 1) < 0.01
    carried = rests @ matrix[:3, :3].T + matrix[:3, 3]
    places = np.where(bound, shape.points_at(corners, arrays["blend"]), carried)
    growth = length / arrays["length"]
    shifts = growth * np.einsum("nij,nj->ni", turns, arrays["position"] - rests)
    shares = np.where(bound[:, 0], (_weights(root, corners) * arrays["blend"]).sum(axis=1), 1)
    # The noise of the fringe is read at rest, which a figure that has not moved need not pay for.
    rests = np.where(abs(growth * rests - places) < 1e-5 * length, places, growth * rests)
    return Anchors(places, rests, turns, arrays["stamp"], shifts, arrays[SIZE], shares), length


def _frames(shape: Shape, corners: Ints) -> Floats:
    """For triangles (N, 3), frames (N, 3, 3) whose columns are an edge, a second tangent and the
    normal. They are singular where the triangle is."""
    a, b, c = shape.vertices[corners.T].astype(float)
    along, normal = b - a, np.cross(b - a, c - a)
    along, normal = (v / np.linalg.norm(v, axis=1)[:, None].clip(1e-300) for v in (along, normal))
    return np.stack([along, np.cross(normal, along), normal], axis=-1)


def _weights(root: bpy.types.Object, corners: Ints) -> Floats:
    """The weights of the figure's vertices in Only On, in the shape of `corners`."""
    name, sketch = root.fractal_vapour.billows.vertex_group, plain_sketch(root)
    weights = figure.read_surface(sketch, groups=[name]).weights if name and sketch else None
    return np.ones(corners.shape) if weights is None else weights[corners, 0].astype(float)
