"""Objects to arrays, and arrays to meshes."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any
from weakref import WeakKeyDictionary

import bpy
import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import EmptyError, InputError
from ...core.shapes import Shape, join
from . import drawings, scenes

GEOMETRY_TYPES = frozenset({"MESH", "CURVE", "SURFACE", "FONT", "META", "CURVES"})

# What each shape that is still in use was read from. While a sketch stands still, as on the frames
# of a bake, it stays one object, and is neither moved nor digested again.
_SOURCES: WeakKeyDictionary[Shape, tuple[Any, ...]] = WeakKeyDictionary()
_READABLE = GEOMETRY_TYPES | {"POINTCLOUD"}
_ATTRIBUTE_FIELDS = {"FLOAT_VECTOR": "vector", "FLOAT2": "vector", "FLOAT_COLOR": "color"}


def read(collection: Any, field: str, width: int, dtype: type) -> Any:
    """One field of every item of a Blender collection, as an array (len, width)."""
    array: Any = np.empty(len(collection) * width, dtype)
    collection.foreach_get(field, array)
    return array.reshape(-1, width)


@contextmanager
def revealed(origin: bpy.types.Object, objects: Sequence[bpy.types.Object]) -> Iterator[None]:
    """Show hidden objects for the time of the block, since Blender evaluates only those shown."""
    layer, collection = scenes.layer_of(origin), scenes.scene_of(origin).collection
    scenes.depsgraph_of(origin)
    with ExitStack() as undo:
        for obj in objects:
            if obj.visible_get(view_layer=layer):
                continue
            if obj.hide_viewport and obj.is_editable:
                obj.hide_viewport = False
                undo.callback(setattr, obj, "hide_viewport", True)
            if obj.name not in collection.objects:
                collection.objects.link(obj)
                undo.callback(collection.objects.unlink, obj)
            obj.update_tag(refresh={"TIME"})
            layer.update()
            if obj.hide_get(view_layer=layer):
                obj.hide_set(False, view_layer=layer)
                undo.callback(obj.hide_set, True, view_layer=layer)
        yield


def read_shape(
    obj: bpy.types.Object | None, origin: bpy.types.Object, loose: bool = False
) -> Shape:
    """What the artist sees of an object, instances included, in the frame of `origin`. A mesh that
    has faces keeps its `loose` vertices and edges only on request."""
    if obj is None or not obj.users_collection:
        name = f"'{obj.name}'" if obj else f"A sketch of '{origin.name}'"
        raise InputError(f"{name} was deleted or never set. Pick an object or remove the sketch.")
    with revealed(origin, [origin, obj]):
        depsgraph = scenes.depsgraph_of(origin)
        found = parts(obj, origin, depsgraph, loose)
    shape = _moved(*found[0]) if len(found) == 1 else join([part.moved(to) for part, to in found])
    if not len(shape.vertices):
        raise EmptyError(f"'{obj.name}' has no geometry. Give it some, or remove the sketch.")
    if not np.isfinite(shape.vertices).all():
        raise InputError(f"'{obj.name}' has vertices at NaN or infinity. Move or delete them.")
    return shape


def _moved(part: Shape, matrix: Floats) -> Shape:
    sources = matrix, part.vertices, part.triangles, part.edges
    for known, theirs in _SOURCES.items():
        if all(map(_is_same, theirs, sources)):
            return known
    _SOURCES[shape := part.moved(matrix)] = sources
    return shape


def _is_same(one: Any, other: Any) -> bool:
    """Equal to the last bit, as a digest would find."""
    one, other = np.asarray(one), np.asarray(other)
    if (one.dtype, one.shape) != (other.dtype, other.shape):
        return False
    kind = f"u{one.itemsize}" if one.dtype.kind == "f" else one.dtype
    return np.array_equal(one.view(kind), other.view(kind))


def placement(
    obj: bpy.types.Object, origin: bpy.types.Object, depsgraph: bpy.types.Depsgraph
) -> Floats:
    """An object's (4, 4) matrix in the frame of `origin`. For a plain descendant of that, it stays
    the same to the last bit wherever `origin` moves."""
    matrix, part = np.eye(4), obj
    while part != origin:
        plain = part.parent is not None and part.parent_type == "OBJECT"
        if not plain or part.constraints or part.rigid_body or part.parent.type == "CURVE":
            world = np.array(obj.evaluated_get(depsgraph).matrix_world, float)
            return scenes.world_to_root(origin, depsgraph) @ world
        basis = part.evaluated_get(depsgraph).matrix_basis
        matrix = np.array(part.matrix_parent_inverse @ basis, float) @ matrix
        part = part.parent
    return matrix


def family(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """Just the object or, for a metaball, all that merge with it. The first holds the surface."""
    if obj.type != "META" or not obj.users_scene:
        return [obj]
    balls = sorted(
        (o for o in obj.users_scene[0].objects if o.type == "META"), key=lambda o: o.name
    )
    stems = {ball: re.sub(r"\.\d+$", "", ball.name) for ball in balls}
    return [ball for ball in balls if stems[ball] == stems[obj]]


def parts(
    obj: bpy.types.Object,
    origin: bpy.types.Object,
    depsgraph: bpy.types.Depsgraph,
    loose: bool = False,
) -> list[tuple[Shape, Floats]]:
    """The shapes that an evaluated object shows, each with its matrix in the frame of `origin`."""
    to_local = scenes.world_to_root(origin, depsgraph)
    obj = family(obj)[0]
    place, evaluated = placement(obj, origin, depsgraph), obj.evaluated_get(depsgraph)
    if drawings.is_image(obj):
        return [(drawings.drawing_of(obj), place)]

    def shape_of(source: bpy.types.Object) -> Shape:
        return _shape_of(source) if loose else _shape_of(source).faces_only()

    found = []
    known: dict[int, Shape] = {}
    # Listing instances means walking all of the scene's, so spare the meshes that can have none.
    makers = any(modifier.type in ("NODES", "PARTICLE_SYSTEM") for modifier in obj.modifiers)
    plain = obj.type == "MESH" and obj.instance_type == "NONE" and not makers
    for item in () if plain else depsgraph.object_instances:
        source = item.object
        if item.is_instance and item.parent.original == obj and source.type in _READABLE:
            key = source.data.as_pointer()
            if key not in known:
                known[key] = shape_of(source)
            apart = item.matrix_world != evaluated.matrix_world
            found.append((known[key], to_local @ np.array(item.matrix_world) if apart else place))
    # Blender lists the mesh of a curve, text or metaball as an instance of it.
    if obj.type == "MESH" or (obj.type in GEOMETRY_TYPES and not found):
        found.append((shape_of(evaluated), place))
    return found


def _shape_of(evaluated: bpy.types.Object) -> Shape:
    if evaluated.type == "POINTCLOUD":
        return Shape(read(evaluated.data.points, "co", 3, np.float32))
    if evaluated.type == "CURVES":
        curves = evaluated.data
        points = read(curves.points, "position", 3, np.float32)
        starts = read(curves.curves, "first_point_index", 1, np.int32)
        ends = np.setdiff1d(np.arange(len(points)), starts)
        return Shape(points, edges=np.column_stack([ends - 1, ends]))
    if evaluated.type == "MESH" and not evaluated.data.is_editmode:
        return shape_of_mesh(evaluated.data)
    try:
        mesh = evaluated.to_mesh()
        return join([]) if mesh is None else shape_of_mesh(mesh)
    finally:
        evaluated.to_mesh_clear()


def shape_of_mesh(mesh: bpy.types.Mesh) -> Shape:
    """A mesh's vertices, triangles, and the edges that belong to no face."""
    if not len(mesh.vertices):
        return join([])
    vertices = read(mesh.attributes["position"].data, "vector", 3, np.float32)
    loose = np.ones(len(mesh.edges), bool)
    triangles = np.empty((0, 3), np.int32)
    if len(mesh.polygons):
        sides = read(mesh.attributes[".corner_edge"].data, "value", 1, np.int32)
        loose[sides.reshape(-1).astype(np.intp)] = False  # Narrower indices are slower.
        corners = read(mesh.attributes[".corner_vert"].data, "value", 1, np.int32)
        if len(mesh.loops) == 3 * len(mesh.polygons):
            triangles = corners.reshape(-1, 3)
        else:  # Blender copies this field, in this type, a hundred times faster than `vertices`.
            triangles = corners.take(read(mesh.loop_triangles, "loops", 3, np.uint32))
    if not loose.any():
        return Shape(vertices, triangles)
    return Shape(vertices, triangles, read(mesh.edges, "vertices", 2, np.int32)[loose])


def write_mesh(
    mesh: bpy.types.Mesh,
    vertices: Floats,
    faces: Ints | Sequence[Sequence[int]] = (),
    edges: Ints | Sequence[Sequence[int]] = (),
) -> None:
    """Replace a mesh's geometry, keeping its materials. Vertices are (V, 2) or (V, 3); faces are
    an array (F, K) or lists of any lengths."""
    points = np.zeros((len(vertices), 3), np.float32)
    points[:, : vertices.shape[1]] = vertices
    mesh.clear_geometry()
    mesh.vertices.add(len(points))
    if len(points):
        mesh.attributes["position"].data.foreach_set("vector", points.ravel())
    if len(edges):
        mesh.edges.add(len(edges))
        mesh.edges.foreach_set("vertices", np.asarray(edges, np.int32).ravel())
    if len(faces):
        if isinstance(faces, np.ndarray):
            corners, starts = faces.ravel(), np.arange(0, faces.size, faces.shape[1])
        else:
            corners, starts = np.concatenate(faces), np.cumsum([0, *map(len, faces)])[:-1]
        mesh.loops.add(len(corners))
        mesh.polygons.add(len(starts))
        mesh.attributes[".corner_vert"].data.foreach_set("value", corners.astype(np.int32))
        mesh.polygons.foreach_set("loop_start", starts.astype(np.int32))
    mesh.update(calc_edges=len(faces) > 0)


def set_attribute(
    mesh: bpy.types.Mesh, name: str, kind: str, values: Any, domain: str = "POINT"
) -> None:
    """Store an array as a mesh attribute of a Blender type such as INT or FLOAT_COLOR."""
    if name in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[name])
    dtype = {"INT": np.int32, "BOOLEAN": np.bool_}.get(kind, np.float32)
    flat = np.ascontiguousarray(values, dtype).ravel()
    attribute = mesh.attributes.new(name, kind, domain)
    attribute.data.foreach_set(_ATTRIBUTE_FIELDS.get(kind, "value"), flat)
