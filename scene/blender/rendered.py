"""The objects that a render of a view layer holds, whatever the viewport shows.

Nothing here changes the scene, so it may run while a render starts.
"""

import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import bpy
import numpy as np
from bpy.app.handlers import persistent
from mathutils import Matrix

from ...core.arrays import Floats, Ints
from ...core.shapes import Shape
from . import meshes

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


# Walking an instancer's copies takes 3 µs for each, so they are kept until it is updated.
_scatters: dict[int, list[_Scatter]] = {}  # By its session_uid.
_seen: list[Any] = [None]  # The dependency graph and frame that they hold for.


def objects_in(layer: bpy.types.LayerCollection) -> list[bpy.types.Object]:
    """The originals under a layer collection that render, each once."""
    if layer.exclude or layer.collection.hide_render:
        return []
    found = [obj for obj in layer.collection.objects if not obj.hide_render]
    return list(dict.fromkeys([*found, *(o for c in layer.children for o in objects_in(c))]))


def originals_in(layer: bpy.types.ViewLayer) -> Iterator[bpy.types.Object]:
    """The objects that render, and the members of the collections that they instance."""
    waiting = objects_in(layer.layer_collection)
    for obj in waiting:
        yield obj
        if obj.instance_type == "COLLECTION" and obj.instance_collection:
            waiting += _members(obj.instance_collection)


def placed_in(depsgraph: bpy.types.Depsgraph) -> list[Placed]:
    """All that renders, instances included, in an order that depends only on names."""
    owners = sorted(objects_in(depsgraph.view_layer.layer_collection), key=lambda o: o.name_full)
    if _seen[0] != _moment(depsgraph):
        _scatters.clear()
        _seen[0] = _moment(depsgraph)
    makers = {obj for obj in owners if _scatters_any(obj)}
    if missing := {obj for obj in makers if obj.session_uid not in _scatters}:
        _scatters.update(_read_scatters(depsgraph, missing))
    found: list[Placed] = []
    for owner in owners:
        is_listed = owner in makers and owner.instance_type == "COLLECTION"
        if not (is_listed and _scatters[owner.session_uid]):
            found += _placed(owner, owner, None, depsgraph)
        for scatter in _scatters[owner.session_uid] if owner in makers else ():
            obj = bpy.data.objects.get(scatter.source) if scatter.source else owner
            if obj is not None:
                own = None if scatter.source else scatter
                found.append(Placed(obj.evaluated_get(depsgraph), owner, scatter.matrices, own))
    return found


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
    """Blender does not move an object that is disabled in viewports."""
    if obj.is_evaluated:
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


@persistent
def _note_updates(_scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if _scatters and _seen[0][0] == depsgraph.as_pointer():
        _seen[0] = _moment(depsgraph)
        for update in depsgraph.updates:
            if isinstance(update.id, bpy.types.Collection):
                _scatters.clear()
            _scatters.pop(update.id.original.session_uid, None)


@persistent
def _forget(*_: Any) -> None:
    _scatters.clear()


HANDLERS = (
    *((event, _note_updates) for event in ("depsgraph_update_post", "frame_change_post")),
    *((event, _forget) for event in ("undo_post", "redo_post", "load_pre")),
)
