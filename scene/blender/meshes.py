"""Objects to arrays, and arrays to meshes."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import bpy
import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import EmptyError, InputError
from ...core.shapes import Shape, join
from . import drawings, levels, scenes

T = TypeVar("T")
_OWN_GEOMETRY = frozenset({"MESH", "CURVES", "POINTCLOUD", "GREASEPENCIL"})
GEOMETRY_TYPES = _OWN_GEOMETRY | {"CURVE", "SURFACE", "FONT", "META"}

# What each shape that is still in use was read from. While a sketch stands still, as on the frames
# of a bake, it stays one object, and is neither moved nor digested again.
_SOURCES: WeakKeyDictionary[Shape, tuple[Any, ...]] = WeakKeyDictionary()
_ATTRIBUTE_FIELDS = {"FLOAT_VECTOR": "vector", "FLOAT2": "vector", "FLOAT_COLOR": "color"}


def read(collection: Any, field: str, width: int, dtype: type) -> Any:
    """One field of every item of a Blender collection, as an array (len, width)."""
    array: Any = np.empty(len(collection) * width, dtype)
    collection.foreach_get(field, array)
    return array.reshape(-1, width)


@contextmanager
def revealed(origin: bpy.types.Object, objects: Sequence[bpy.types.Object]) -> Iterator[None]:
    """Show hidden objects for the time of the block, since Blender evaluates only those shown, and
    give them the modifiers and levels of a render."""
    layer, collection = scenes.layer_of(origin), scenes.scene_of(origin).collection
    members = {member for obj in objects for member in instanced(obj)}
    with scenes.unnoticed(origin), ExitStack() as undo:
        undo.enter_context(levels.as_rendered({*objects, *members}, scenes.scene_of(origin)))
        for member in members:
            if member.hide_viewport and member.is_editable and not member.hide_render:
                member.hide_viewport = False
                undo.callback(setattr, member, "hide_viewport", True)
        hidden = [obj for obj in objects if not obj.visible_get(view_layer=layer)]
        for obj in hidden:
            if obj.hide_viewport and obj.is_editable:
                obj.hide_viewport = False
                undo.callback(setattr, obj, "hide_viewport", True)
            if obj.name not in collection.objects:
                collection.objects.link(obj)
                undo.callback(collection.objects.unlink, obj)
            obj.update_tag(refresh={"TIME"})
        if hidden:
            layer.update()
        for obj in hidden:
            if obj.hide_get(view_layer=layer):
                obj.hide_set(False, view_layer=layer)
                undo.callback(obj.hide_set, True, view_layer=layer)
        yield


def instanced(obj: bpy.types.Object) -> Iterator[bpy.types.Object]:
    """The objects of the collection that an object instances, and of those that they do."""
    if obj.instance_type == "COLLECTION" and obj.instance_collection is not None:
        for member in obj.instance_collection.all_objects:
            yield member
            yield from instanced(member)


def read_shape(obj: bpy.types.Object | None, origin: bpy.types.Object) -> Shape:
    """An object's geometry, instances included, in the frame of `origin`. A mesh that has faces
    loses its loose vertices and edges."""
    if obj is None or not obj.users_collection:
        raise missing(obj, origin)
    with revealed(origin, [origin, obj]):
        depsgraph = scenes.depsgraph_of(origin)
        scenes.world_to_root(origin, depsgraph)  # It tells of a scale of zero.
        return checked(joined(parts(obj, origin, depsgraph)), obj.name)


def missing(obj: bpy.types.Object | None, origin: bpy.types.Object) -> InputError:
    """The error for a sketch of `origin` whose object is gone."""
    name = f"'{obj.name}'" if obj else f"A sketch of '{origin.name}'"
    return InputError(f"{name} was deleted or never set. Pick an object or remove the sketch.")


def checked(shape: Shape, name: str) -> Shape:
    """The shape of the object of this name, unless it is empty or not finite."""
    if not len(shape.vertices):
        raise EmptyError(f"'{name}' has no geometry. Give it some, or remove the sketch.")
    if not np.isfinite(shape.vertices).all():
        raise InputError(f"'{name}' has vertices at NaN or infinity. Move or delete them.")
    return shape


def joined(placed: Sequence[tuple[Shape, Floats]]) -> Shape:
    """Shapes as one, each moved by its (4, 4) matrix."""
    return _moved(*placed[0]) if len(placed) == 1 else join([s.moved(to) for s, to in placed])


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
    obj: bpy.types.Object, origin: bpy.types.Object, depsgraph: bpy.types.Depsgraph
) -> list[tuple[Shape, Floats]]:
    """The shapes that an evaluated object shows, each with its matrix in the frame of `origin`."""
    return visit([family(obj)[0]], origin, depsgraph, lambda each: shape_of(each).faces_only())[0]


def visit(
    objects: Sequence[bpy.types.Object],
    origin: bpy.types.Object,
    depsgraph: bpy.types.Depsgraph,
    work: Callable[[bpy.types.Object], T],
) -> list[list[tuple[T, Floats]]]:
    """For each object, `work` of every evaluated geometry that it shows, with that geometry's
    matrix in the frame of `origin`. Its instances come first, and each is worked on once."""
    found: dict[bpy.types.Object, list[tuple[T, Floats]]] = {obj: [] for obj in objects}
    places = {obj: placement(obj, origin, depsgraph) for obj in objects}
    known: dict[tuple[int, int], T] = {}
    to_local = cache(lambda: scenes.world_to_root(origin, depsgraph))
    # Listing instances means walking all of the scene's, so spare the meshes that can have none.
    for item in depsgraph.object_instances if any(map(_may_instance, objects)) else ():
        source = item.object
        if item.is_instance and source.type in GEOMETRY_TYPES and item.parent.original in found:
            obj, key = item.parent.original, (source.data.as_pointer(), source.session_uid)
            if key not in known:
                known[key] = work(source)
            apart = item.matrix_world != item.parent.matrix_world
            place = to_local() @ np.array(item.matrix_world) if apart else places[obj]
            found[obj].append((known[key], place))
    for obj, shown in found.items():
        # Blender lists the mesh of a curve, text or metaball as an instance of it.
        if obj.type in _OWN_GEOMETRY or (not shown and (obj.data or drawings.is_image(obj))):
            shown.append((work(obj.evaluated_get(depsgraph)), places[obj]))
    return [found[obj] for obj in objects]


def _may_instance(obj: bpy.types.Object) -> bool:
    makers = any(modifier.type in ("NODES", "PARTICLE_SYSTEM") for modifier in obj.modifiers)
    return obj.type != "MESH" or obj.instance_type != "NONE" or makers


def shape_of(evaluated: bpy.types.Object) -> Shape:
    """An evaluated object's own geometry, in its frame."""
    if drawings.is_image(evaluated):
        return drawings.drawing_of(evaluated.original)
    if evaluated.type in ("POINTCLOUD", "CURVES"):
        return shape_of_points(evaluated.data)
    with mesh_of(evaluated) as mesh:
        return join([]) if mesh is None else shape_of_mesh(mesh)


@contextmanager
def mesh_of(evaluated: bpy.types.Object) -> Iterator[bpy.types.Mesh | None]:
    """An evaluated object's geometry as a mesh, if it has any that can be one."""
    if evaluated.type == "MESH" and not evaluated.data.is_editmode:
        yield evaluated.data
    elif evaluated.type not in ("MESH", "CURVE", "SURFACE", "FONT", "META"):
        yield None
    else:
        try:
            yield evaluated.to_mesh()
        finally:
            evaluated.to_mesh_clear()


def shape_of_points(data: Any) -> Shape:
    """A point cloud's vertices, or the vertices and edges of hair curves."""
    if not len(data.points):
        return join([])
    points = read(data.attributes["position"].data, "vector", 3, np.float32)
    if not isinstance(data, bpy.types.Curves):
        return Shape(points)
    starts = read(data.curves, "first_point_index", 1, np.int32)
    return Shape(points, edges=polylines(starts, len(points)))


def polylines(starts: Ints, count: int) -> Ints:
    """The edges (E, 2) of `count` points in lines that begin at `starts`."""
    ends = np.setdiff1d(np.arange(count), starts)
    return np.column_stack([ends - 1, ends]).astype(np.int32)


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
