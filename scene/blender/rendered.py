"""The objects that a render of a view layer holds, whatever the viewport shows.

Nothing here changes the scene, so it may run while a render starts.
"""

import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import bpy
import numpy as np
from bpy.app.handlers import persistent
from mathutils import Matrix

from ...core.arrays import Bools, Floats, Ints
from ...core.shapes import Shape
from . import layers, meshes, scenes

T = TypeVar("T")
_KINDS = ("LIGHT", "VOLUME")
_UNKNOWN = (0.0, 0.0, 0.0, -1.0, 0.0, 0.0)
_MESHED = ("CURVE", "SURFACE", "FONT", "META")  # Blender lists their mesh as an instance.


@dataclass(frozen=True, eq=False)
class Geometry:
    """A mesh, with a `key` that changes with it. `read` gives its shape and each triangle's
    material slot, and must be called before the scene changes."""

    key: tuple[int, ...]
    read: Callable[[], tuple[Shape, Ints]]


@dataclass(frozen=True, eq=False)
class Placed:
    """An evaluated `object` under world `matrices` (I, 4, 4), put there by `owner`, an original in
    the view layer. For a mesh that the object only instances, `scatter` stands in for its data."""

    object: bpy.types.Object
    owner: bpy.types.Object
    matrices: Floats
    scatter: "_Scatter | None" = None

    @property
    def kind(self) -> str:
        """The type of what is placed."""
        return "MESH" if self.scatter else self.object.type

    @property
    def box(self) -> Floats:
        """The least and greatest coordinates (2, 3) in its own frame."""
        return self.scatter.box if self.scatter else _box_of(self.object)

    def geometry(self) -> Geometry:
        """Its mesh."""
        return self.scatter.geometry if self.scatter else _geometry_of(self.object)

    def materials(self) -> list[bpy.types.Material | None]:
        """The original material in each slot."""
        if self.scatter:
            return [name and bpy.data.materials.get(name) for name in self.scatter.materials]
        return [slot.material and slot.material.original for slot in self.object.material_slots]


@dataclass(frozen=True, eq=False)
class _Scatter:
    """What an object instances: a mesh, or else the object with the name `source`. Datablocks go
    by name and library, since this outlives a call."""

    matrices: Floats
    source: tuple[str, str | None] | None
    box: Floats
    geometry: Any
    materials: tuple[Any, ...]


@dataclass
class _Memory:
    """What is known of one dependency graph on one frame, kept up to date by its updates. All go by
    the session_uid of an object of the view layer.

    `rows` holds the sphere around all that each object places, and whether that includes a lamp or
    a volume. `users` holds the objects that instance each member of a collection, and under 0 all
    that instance any. `scatters` are kept because walking an instancer's copies takes 3 µs for
    each.
    """

    moment: tuple[Any, ...] = ()
    rows: dict[int, tuple[float, ...]] = field(default_factory=dict)
    users: dict[int, set[int]] = field(default_factory=dict)
    scatters: dict[int, list[_Scatter]] = field(default_factory=dict)
    stale: set[int] = field(default_factory=set)
    uids: Ints = field(default_factory=lambda: np.zeros(0, np.int32))
    table: Floats = field(default_factory=lambda: np.zeros((0, 6)))
    derived: dict[Hashable, Any] = field(default_factory=dict)


_memory = [_Memory()]


@dataclass(frozen=True, eq=False)
class Survey:
    """All that a view layer renders. Each of its objects has a row in `table`: the centre and the
    radius of a sphere around what it places, and whether that has lamps and volumes."""

    depsgraph: bpy.types.Depsgraph
    table: Floats
    collections: list[bpy.types.Collection]
    places: Ints  # Of each object: its collection, and its index there.

    def placed(self, rows: Bools) -> list[Placed]:
        """What these objects place, in an order that depends only on names."""
        owners = sorted(self.owners(rows), key=lambda obj: obj.name_full)
        return [each for own in _placed_by(owners, self.depsgraph) for each in own]

    def of_kind(self, kind: str) -> list[Placed]:
        """Every LIGHT or every VOLUME."""
        found = self.placed(self.table[:, 4 + _KINDS.index(kind)] > 0)
        return [each for each in found if each.kind == kind]

    def owners(self, rows: Bools) -> list[bpy.types.Object]:
        """The originals of some rows. A collection finds one by its index in linear time."""
        places = self.places[rows].tolist()
        lists = {
            number: self.collections[number].objects[:]
            if count > 30
            else self.collections[number].objects
            for number, count in Counter(number for number, _ in places).items()
        }
        return [lists[number][index] for number, index in places]


def survey(depsgraph: bpy.types.Depsgraph) -> Survey:
    """The scene as it stands. Only objects that have changed since the last call are looked at."""
    memory, collections = _memory_of(depsgraph), list(layers.collections_in(depsgraph.view_layer))
    columns = [np.zeros((0, 3), np.int32)]
    for number, collection in enumerate(collections):
        shown = np.flatnonzero(~meshes.read(collection.objects, "hide_render", 1, bool))
        uids = meshes.read(collection.objects, "session_uid", 1, np.int32)[shown, 0]
        columns.append(np.column_stack([uids, np.full_like(uids, number), shown]))
    every = np.concatenate(columns)
    uids, firsts = np.unique(every[:, 0], return_index=True)
    if not np.array_equal(uids, memory.uids):
        rows = [memory.rows.get(uid, _UNKNOWN) for uid in uids.tolist()]
        memory.uids, memory.table = uids, np.reshape(rows, (-1, 6)).astype(float)
    found = Survey(depsgraph, memory.table, collections, every[firsts, 1:])
    due = np.isin(uids, list(memory.stale)) | (memory.table[:, 3] < 0)
    owners = found.owners(due)
    for index, owner, own in zip(
        np.flatnonzero(due), owners, _placed_by(owners, depsgraph), strict=True
    ):
        memory.table[index] = memory.rows[owner.session_uid] = _row_of(own)
        if owner.instance_type == "COLLECTION":
            for member in (0, *(obj.session_uid for obj in meshes.instanced(owner))):
                memory.users.setdefault(member, set()).add(owner.session_uid)
    memory.stale.clear()
    return found


def until_changed(depsgraph: bpy.types.Depsgraph, key: Hashable, read: Callable[[], T]) -> T:
    """Plain data read from the scene, shared by all who ask until the next edit or frame."""
    if key not in _memory_of(depsgraph).derived:
        value = read()
        _memory_of(depsgraph).derived[key] = value
    return _memory_of(depsgraph).derived[key]


def _row_of(placed: list[Placed]) -> tuple[float, ...]:
    solid = [each for each in placed if each.kind == "MESH"]
    kinds = [float(any(each.kind == kind for each in placed)) for kind in _KINDS]
    if not solid:
        return 0.0, 0.0, 0.0, 0.0, *kinds
    spheres = [spheres_around(each.box, each.matrices) for each in solid]
    centres, radii = (
        spheres[0] if len(solid) == 1 else map(np.concatenate, zip(*spheres, strict=True))
    )
    return (
        *centres[0].tolist(),
        float((np.linalg.norm(centres - centres[0], axis=1) + radii).max()),
        *kinds,
    )


def spheres_around(boxes: Floats, matrices: Floats) -> tuple[Floats, Floats]:
    """The centres (I, 3) and radii (I,) for boxes (..., 2, 3) under matrices (I, 4, 4)."""
    turns, low, high = matrices[:, :3, :3], boxes[..., 0, None, :], boxes[..., 1, None, :]
    centres = (turns * (low + high) / 2).sum(axis=2) + matrices[:, :3, 3]
    return centres, np.sqrt(((turns * (high - low) / 2) ** 2).sum(axis=(1, 2)))


def _placed_by(
    owners: list[bpy.types.Object], depsgraph: bpy.types.Depsgraph
) -> Iterator[list[Placed]]:
    """What each of the objects places, instances included."""
    scatters, makers = _memory_of(depsgraph).scatters, {obj for obj in owners if _scatters_any(obj)}
    if missing := {obj for obj in makers if obj.session_uid not in scatters}:
        scatters.update(_read_scatters(depsgraph, missing))
    for owner in owners:
        own = scatters[owner.session_uid] if owner in makers else []
        is_listed = own and owner.instance_type == "COLLECTION"
        found = [] if is_listed else list(_placed(owner, owner, None, depsgraph))
        for scatter in own:
            if obj := bpy.data.objects.get(scatter.source) if scatter.source else owner:
                mesh = None if scatter.source else scatter
                found.append(Placed(obj.evaluated_get(depsgraph), owner, scatter.matrices, mesh))
        yield found


def _scatters_any(obj: bpy.types.Object) -> bool:
    """Whether only the dependency graph can tell what the object shows."""
    if obj.instance_type == "COLLECTION":
        return bool(obj.instance_collection) and any(
            map(_scatters_any, _members(obj.instance_collection))
        )
    makes = any(modifier.type in ("NODES", "PARTICLE_SYSTEM") for modifier in obj.modifiers)
    return makes or obj.instance_type != "NONE" or obj.type in _MESHED


def _members(collection: bpy.types.Collection) -> list[bpy.types.Object]:
    found = [obj for obj in collection.objects if not obj.hide_render]
    inner = (
        obj for child in collection.children if not child.hide_render for obj in _members(child)
    )
    return list(dict.fromkeys([*found, *inner]))


def _placed(
    obj: bpy.types.Object, owner: bpy.types.Object, above: Any, depsgraph: bpy.types.Depsgraph
) -> Iterator[Placed]:
    """An object, or the members of the collection that it instances."""
    evaluated = obj.evaluated_get(depsgraph)
    matrix = _world_matrix(evaluated, depsgraph)
    matrix = matrix if above is None else above @ matrix
    if obj.instance_type == "COLLECTION" and (collection := obj.instance_collection):
        matrix = matrix @ Matrix.Translation(-collection.instance_offset)
        for member in _members(collection):
            yield from _placed(member, owner, matrix, depsgraph)
    elif obj.show_instancer_for_render or not evaluated.is_instancer:
        yield Placed(evaluated, owner, np.array([matrix], float))


def _world_matrix(obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Matrix:
    """Blender does not move an object that is disabled in viewports, until it is revealed."""
    if obj.is_evaluated or obj.constraints or obj.parent_type != "OBJECT":
        return obj.matrix_world
    if obj.parent is None:
        return obj.matrix_basis
    above = _world_matrix(obj.parent.evaluated_get(depsgraph), depsgraph)
    return above @ obj.matrix_parent_inverse @ obj.matrix_basis


def _read_scatters(
    depsgraph: bpy.types.Depsgraph, owners: set[bpy.types.Object]
) -> dict[int, list[_Scatter]]:
    uids = {owner.evaluated_get(depsgraph).as_pointer(): owner.session_uid for owner in owners}
    matrices, parts = defaultdict(list), {}
    for item in depsgraph.object_instances:
        if item.is_instance and (uid := uids.get(item.parent.as_pointer())) and item.object.data:
            obj = item.object
            key = uid, obj.data.as_pointer()
            if key not in parts:
                parts[key] = _part_of(obj)
            matrices[key].append(item.matrix_world.copy())
    found: dict[int, list[_Scatter]] = {uid: [] for uid in uids.values()}
    for key, part in parts.items():
        if part is not None:
            found[key[0]].append(_Scatter(np.array(matrices[key], float), *part))
    return found


def _part_of(obj: bpy.types.Object) -> tuple[Any, ...] | None:
    """The fields of an instance's `_Scatter`, but for its matrices."""
    if obj.type != "MESH":
        return (_name_of(obj), _box_of(obj), None, ()) if obj.type == obj.original.type else None
    geometry = _geometry_of(obj)
    shape, slots = geometry.read()
    if not len(shape.triangles):
        return None
    box = np.array([shape.vertices.min(axis=0), shape.vertices.max(axis=0)], float)
    materials = tuple(slot.material and _name_of(slot.material) for slot in obj.material_slots)
    return None, box, Geometry(geometry.key, lambda: (shape, slots)), materials


def _name_of(block: bpy.types.ID) -> tuple[str, str | None]:
    block = block.original
    return block.name, block.library and block.library.filepath


def _box_of(obj: bpy.types.Object) -> Floats:
    corners = obj.bound_box
    return np.array([corners[0], corners[6]], float)


def _geometry_of(obj: bpy.types.Object) -> Geometry:
    """The key is a checksum, which takes 3 ms for a million triangles."""
    if not obj.data.is_editmode:
        return Geometry(_checksum(obj.data), partial(_arrays_of, obj.data))
    with meshes.mesh_of(obj) as mesh:
        key, arrays = _checksum(mesh), _arrays_of(mesh)
    return Geometry(key, lambda: arrays)


def _checksum(mesh: bpy.types.Mesh) -> tuple[int, ...]:
    if not len(mesh.polygons):
        return ()
    points = meshes.read(mesh.attributes["position"].data, "vector", 3, np.float32)
    sums = (zlib.crc32(each.data) for each in (points, _face_slots(mesh)))
    return len(mesh.loops), len(mesh.polygons), *sums


def _face_slots(mesh: bpy.types.Mesh) -> Ints:
    slots = mesh.attributes.get("material_index")
    return meshes.read(slots.data, "value", 1, np.int32)[:, 0] if slots else np.zeros(0, np.int32)


def _arrays_of(mesh: bpy.types.Mesh) -> tuple[Shape, Ints]:
    shape, slots = meshes.shape_of_mesh(mesh), _face_slots(mesh)
    if not slots.any():
        return shape, np.zeros(len(shape.triangles), np.int32)
    return shape, slots.repeat(meshes.read(mesh.polygons, "loop_total", 1, np.int32)[:, 0] - 2)


def _moment(depsgraph: bpy.types.Depsgraph) -> tuple[Any, ...]:
    return depsgraph.as_pointer(), depsgraph.scene.frame_current_final


def _memory_of(depsgraph: bpy.types.Depsgraph) -> _Memory:
    if _memory[0].moment != _moment(depsgraph):
        _memory[0] = _Memory(_moment(depsgraph))
    return _memory[0]


@persistent
def _note_updates(_scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    memory = _memory[0]
    if memory.moment[:1] != _moment(depsgraph)[:1]:
        return
    if not scenes.is_unnoticed() or memory.moment != _moment(depsgraph):
        memory.derived.clear()
    memory.moment = _moment(depsgraph)
    for update in depsgraph.updates:
        uid = update.id.original.session_uid
        changed = {uid, *memory.users.get(uid, ())}
        if isinstance(update.id, bpy.types.Collection):  # It may be in one that is instanced.
            changed |= memory.users.get(0, set())
        memory.stale |= changed
        for each in changed:
            memory.scatters.pop(each, None)
            memory.rows.pop(each, None)


@persistent
def _forget(*_: Any) -> None:
    _memory[0] = _Memory()


HANDLERS = (
    *((event, _note_updates) for event in ("depsgraph_update_post", "frame_change_post")),
    *((event, _forget) for event in ("undo_post", "redo_post", "load_pre")),
)
