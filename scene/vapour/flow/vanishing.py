"""The artist's own mesh, kept in renders and vanishing along the front.

Its materials gain one node and its object a few driven properties, so that works without the
add-on. All of it is taken away again when it is no longer wanted.
"""

import contextlib
from typing import Any

import bpy
import numpy as np
from bpy.app.handlers import persistent

from ....core.errors import InputError, notify
from ....core.volume.recipe import Recipe
from ...blender import meshes
from .. import figure
from . import aiming, cutout, figures, past

_STAND_IN = "fractal_vapour_stand_in"  # Marks the material of a mesh that had none.
_ADDED_REST = "vapour_front_rest"  # Marks an object whose rest positions are kept for the front.


def keeps_mesh(root: bpy.types.Object) -> bool:
    """Whether the system's sketches stay in renders."""
    return root.fractal_vapour.flow.enabled and root.fractal_vapour.flow.show_mesh


def _members(root: bpy.types.Object) -> list[bpy.types.Object]:
    sketches = (sketch for sketch in root.fractal_vapour.sketches if sketch.role == "MORPH")
    found = (each for s in sketches for obj in figure.listed(s) for each in meshes.family(obj))
    kinds = meshes.GEOMETRY_TYPES - {"GREASEPENCIL"}  # Its materials have no nodes.
    return [obj for obj in found if obj.type in kinds and obj.fractal_vapour.kind == "NONE"]


def _materials(obj: bpy.types.Object) -> set[bpy.types.Material]:
    return {slot.material for slot in obj.material_slots} - {None}


def _kept() -> dict[bpy.types.Object, list[bpy.types.Object]]:
    systems = (o for o in bpy.data.objects if o.fractal_vapour.kind == "SYSTEM")
    return {root: _members(root) for root in systems if root.users_collection and keeps_mesh(root)}


@persistent
def _save_fronts(*_: Any) -> None:
    for root, members in _kept().items():
        with contextlib.suppress(InputError):  # It is in no scene, or has no range to play.
            aiming.save(members, root)


HANDLERS = (("save_pre", _save_fronts),)


def sync() -> None:
    """Prepare the meshes that some system keeps, and restore all others."""
    kept = _kept()
    wanted = {obj for members in kept.values() for obj in members}
    still_cut = {material for obj in wanted for material in _materials(obj)}
    for obj in bpy.data.objects:
        if cutout.AIM in obj and obj not in wanted and obj.is_editable:
            _restore(obj, still_cut)
    for root, members in kept.items():
        for obj in filter(lambda member: member.is_editable, members):
            _prepare(obj, root)


def place(root: bpy.types.Object) -> None:
    """Tell the meshes that a system keeps where its figure lies at rest, for their front."""
    if not keeps_mesh(root):
        return
    try:
        rests = figures.rests_of(root)
        space, half = figures.space_of(root, rests)
    except InputError:  # The next build or preview tells of it.
        return
    box = [*half.tolist(), float(cutout.KINDS.index(root.fractal_vapour.flow.front))]
    for sketch, rest in zip(root.fractal_vapour.sketches, rests, strict=False):
        for obj, matrix in zip(figure.parts_of(sketch), rest.matrices, strict=True):
            rows = (figures.to_space_matrix(space) @ matrix)[:3].tolist()
            for name, value in zip((*cutout.ROWS, cutout.BOX), (*rows, box), strict=True):
                if obj.is_editable and cutout.AIM in obj and list(obj.get(name, ())) != value:
                    obj[name] = value
                    obj.update_tag()


def dress(root: bpy.types.Object, _output: bpy.types.Object, _recipe: Recipe) -> None:
    """Keep the meshes' fronts where the smoke's is, after edits of the figure."""
    if not keeps_mesh(root):
        return
    for obj in _members(root):
        if not all(block.is_editable for block in (obj, *_materials(obj))):
            notify(f"'{obj.name}' or its material is linked, so it cannot vanish. Make it local.")
        if obj.is_editable:
            _prepare(obj, root)
    place(root)


def _prepare(obj: bpy.types.Object, root: bpy.types.Object) -> None:
    flow = root.fractal_vapour.flow
    if obj.data.is_editable and not obj.material_slots:
        obj.data.materials.append(None)
    for slot in obj.material_slots:
        if slot.material is None and (slot.link == "OBJECT" or obj.data.is_editable):
            slot.material = bpy.data.materials.new(f"{obj.name} Dissolve")
            slot.material[_STAND_IN] = True
    for material in _materials(obj):
        if material.is_editable:
            cutout.insert(material)
    if obj.type == "MESH" and past.may_deform(obj) and not obj.add_rest_position_attribute:
        obj.add_rest_position_attribute = obj[_ADDED_REST] = True
    if flow.front == "GROUP" and obj.type == "MESH" and obj.data.is_editable and obj.mode != "EDIT":
        weights, old = (
            figure.group_weights(obj, obj.data, flow.front_group),
            obj.data.attributes.get(cutout.WEIGHT),
        )
        if old is None or (meshes.read(old.data, "value", 1, np.float32)[:, 0] != weights).any():
            meshes.set_attribute(obj.data, cutout.WEIGHT, "FLOAT", weights)
    aiming.follow(obj, root)


def _restore(obj: bpy.types.Object, still_cut: set[bpy.types.Material]) -> None:
    for slot in obj.material_slots:
        material = slot.material
        if material is not None and material not in still_cut and material.is_editable:
            cutout.remove(material)
        if material is not None and _STAND_IN in material:
            slot.material = None
    if obj.data.is_editable and obj.data.materials[:] == [None]:
        obj.data.materials.clear()
    if obj.type == "MESH" and obj.data.is_editable and cutout.WEIGHT in obj.data.attributes:
        obj.data.attributes.remove(obj.data.attributes[cutout.WEIGHT])
    if obj.pop(_ADDED_REST, False):
        obj.add_rest_position_attribute = False
    aiming.release(obj)
    for name in (*cutout.ROWS, cutout.BOX):
        obj.pop(name, None)
    obj.update_tag()
