"""Which objects make a figure.

A sketch points to its `object` and to any further `parts`. They stay where they are in the
artist's collections, and Blender itself redirects the pointers in a duplicate or a scene's copy.
"""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import bpy

from ...blender import keys, meshes, scenes
from ...model.properties import can_be_sketch
from ..companions import is_companion

Object: TypeAlias = bpy.types.Object


def listed(sketch: Any) -> list[Object]:
    """The sketch's objects that have not been deleted."""
    objects = dict.fromkeys([sketch.object, *(part.object for part in sketch.parts)])
    near = set(bpy.context.scene.objects) if len(objects) > 1 else ()  # `users_collection` is slow.
    return [obj for obj in objects if obj is not None and (obj in near or obj.users_collection)]


def wisps_of(root: Object) -> list[Object]:
    """The curves, not deleted, that the root's look trails vapour along."""
    objects = (wisp.object for wisp in root.fractal_vapour.wisps)
    return [obj for obj in objects if obj is not None and obj.users_collection]


def parts_of(sketch: Any) -> list[Object]:
    """The objects that give a sketch its shape: those that render or, if none does, all."""
    objects = listed(sketch)
    objects = (len(objects) > 1 and list(filter(renders, objects))) or objects
    return list(dict.fromkeys(meshes.family(obj)[0] for obj in objects))


def name_of(sketch: Any) -> str:
    """The name by which messages and panels know a sketch."""
    objects = parts_of(sketch)
    return title_of(objects) if objects else ""


def main_sketch(root: Object) -> Any:
    """The first Morph sketch that no look has made, or None."""
    for sketch in root.fractal_vapour.sketches:
        objects = listed(sketch) if sketch.role == "MORPH" else []
        if objects and not is_companion(objects[0]):
            return sketch
    return None


def renders(obj: Object) -> bool:
    """Whether the artist lets the camera see an object on any frame. That vapour stands for it,
    and keeps it out of renders, does not count."""
    state = obj.fractal_vapour.vapour
    enabled = state.was_rendered if state.shown_as else not obj.hide_render
    return obj.visible_camera and (enabled or "hide_render" in keys.animated_paths(obj))


def rendered_in(collection: bpy.types.Collection) -> Iterator[Object]:
    """The objects that render where a collection is instanced."""
    for obj in filter(renders, collection.objects):
        yield obj
        if obj.instance_type == "COLLECTION" and obj.instance_collection is not None:
            yield from rendered_in(obj.instance_collection)
    for child in collection.children:
        if not child.hide_render:
            yield from rendered_in(child)


def is_group(obj: Object) -> bool:
    """Whether the object is a rig or a plain empty with some shape under it."""
    return _is_holder(obj) and any(map(_is_shape, _held(obj)))


def gather(chosen: Sequence[Object]) -> list[Object]:
    """The parts of the figure that some chosen objects make.

    A rig or an empty stands for the shapes under it. What never renders, such as a Boolean's
    cutter, is left out unless there is nothing else.
    """
    found = [each for obj in chosen for each in (_held(obj) if _is_holder(obj) else [obj])]
    found = [obj for obj in dict.fromkeys(found) if obj in chosen or _is_shape(obj)]
    if len(found) > 1:
        enabled = set(_enabled(scenes.layer_of(chosen[0]).layer_collection))
        found = [obj for obj in found if obj in enabled and renders(obj)] or found
        if found[0] != chosen[0]:  # A look's companion turns with the first part.
            found.sort(key=lambda obj: -obj.dimensions.length)
    return list(dict.fromkeys(meshes.family(obj)[0] for obj in found))


def title_of(chosen: Sequence[Object]) -> str:
    """The name of the rig that most of several objects follow, or else of the first object."""
    rigs = [_rig_of(obj) for obj in chosen] if len(chosen) > 1 else []
    rig = max(dict.fromkeys(rigs), key=rigs.count, default=None)
    return (chosen[0] if rig is None or _is_holder(chosen[0]) else rig).name


def _rig_of(obj: Object | None) -> Object | None:
    if obj is None or obj.type == "ARMATURE":
        return obj
    return obj.find_armature() or _rig_of(obj.parent)


def _is_holder(obj: Object) -> bool:
    is_plain = obj.fractal_vapour.kind == "NONE" and not can_be_sketch(obj)
    return is_plain and obj.type in ("ARMATURE", "EMPTY")


def _is_shape(obj: Object) -> bool:
    """Reference images, what the add-on made, and the children that a mesh instances are none."""
    is_image = obj.type == "EMPTY" and obj.instance_collection is None
    is_instanced = obj.parent is not None and obj.parent.instance_type in ("VERTS", "FACES")
    made = obj.fractal_vapour.kind != "NONE"
    return can_be_sketch(obj) and not (is_image or is_instanced or made)


def _held(holder: Object) -> list[Object]:
    """The objects under a rig or an empty, and those that a rig deforms, but no bone's shape."""
    found = [obj for obj in holder.children_recursive if obj.users_collection]
    rigs = {obj for obj in (holder, *found) if obj.type == "ARMATURE"}
    if rigs:
        found += (obj for obj in scenes.scene_of(holder).objects if obj.find_armature() in rigs)
    widgets = {bone.custom_shape for rig in rigs if rig.pose for bone in rig.pose.bones}
    return [obj for obj in found if obj not in widgets]


def _enabled(layer: bpy.types.LayerCollection) -> Iterator[Object]:
    """The objects in collections that render, and those that vapour has taken out of them."""
    collection = layer.collection
    if not layer.exclude:
        yield from (
            obj
            for obj in collection.objects
            if not collection.hide_render or obj.fractal_vapour.vapour.shown_as
        )
    for child in () if collection.hide_render else layer.children:
        yield from _enabled(child)


def vertex_groups(sketch: Any) -> list[str]:
    """The names of the vertex groups that any of a sketch's parts has."""
    objects = (each for obj in listed(sketch) for each in (obj, *meshes.instanced(obj)))
    return sorted({name for obj in objects for name in obj.vertex_groups.keys()})  # noqa: SIM118


def search_groups(settings: Any, _context: Any, _text: str) -> list[str]:
    """The `search` of a root's setting that names a vertex group of its figure."""
    sketch = main_sketch(settings.id_data)
    return [] if sketch is None else vertex_groups(sketch)
