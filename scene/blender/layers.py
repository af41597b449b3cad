"""The collections and objects that a view layer renders, found with no evaluation."""

from collections.abc import Iterator

import bpy
import numpy as np

from . import meshes


def collections_in(layer: bpy.types.ViewLayer) -> dict[bpy.types.Collection, bool]:
    """Those that render, the Background Scene's too, and whether each is disabled in viewports."""
    found, scene = dict(_under(layer.layer_collection)), layer.id_data.original
    while scene := scene.background_set:
        found |= _under(scene.view_layers[0].layer_collection)
    return found


def _under(
    layer: bpy.types.LayerCollection, is_disabled: bool = False
) -> Iterator[tuple[bpy.types.Collection, bool]]:
    if not (layer.exclude or layer.collection.hide_render):
        is_disabled |= layer.collection.hide_viewport
        yield layer.collection, is_disabled
        for child in layer.children:
            yield from _under(child, is_disabled)


def objects_in(layer: bpy.types.ViewLayer) -> list[bpy.types.Object]:
    """The objects that render, each once."""
    found = (obj for each in collections_in(layer) for obj in each.objects if not obj.hide_render)
    return list(dict.fromkeys(found))


def lamps_in(layer: bpy.types.ViewLayer) -> list[bpy.types.Light]:
    """The lamps that a layer or an instanced collection renders."""
    shown = collections_in(layer)
    found = (obj for obj in bpy.data.objects if obj.type == "LIGHT" and not obj.hide_render)
    return [
        obj.data
        for obj in (found if bpy.data.lights else ())
        if any(
            each in shown or getattr(each, "users_dupli_group", ()) for each in obj.users_collection
        )
    ]


def unplayed_in(layer: bpy.types.ViewLayer) -> list[bpy.types.Object]:
    """The animated objects that render but are disabled in viewports. Blender plays their
    keyframes, drivers and constraints only in a render."""
    found: list[bpy.types.Object] = []
    for collection, is_disabled in collections_in(layer).items():
        disabled = is_disabled | meshes.read(collection.objects, "hide_viewport", 1, bool)[:, 0]
        members = collection.objects[:] if disabled.any() else []
        found += (members[index] for index in np.flatnonzero(disabled))
    return [obj for obj in found if _is_animated(obj) and not obj.hide_render]


def _is_animated(obj: bpy.types.Object) -> bool:
    is_lamp = obj.type == "LIGHT"
    blocks = (obj, obj.data, obj.data.node_tree) if is_lamp else (obj,)
    is_keyed = any(block and block.animation_data for block in blocks)
    return is_keyed or bool(obj.constraints) or bool(obj.parent and _is_animated(obj.parent))
