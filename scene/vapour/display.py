"""Turning Morph sketches to wire and taking them out of renders, and putting them back."""

import bpy

from ..blender import nodes
from .companions import MODIFIER


def members(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """The object and, if it is a look's group or has wisps, the objects that it stands for."""
    found = [obj]
    if obj.fractal_vapour.kind == "COMPANION":
        look = obj.modifiers.get(MODIFIER)
        wisps = look and look.node_group and nodes.get_input(look, "Wisps")
        for collection in (obj.instance_collection, wisps):
            found += collection.objects if collection else ()
    return found


def sync() -> None:
    """Hide the objects that some system wants hidden, and restore all others."""
    wanted = {
        member
        for root in bpy.data.objects
        if root.fractal_vapour.kind == "SYSTEM" and root.fractal_vapour.vapour.hide_sketches
        for sketch in root.fractal_vapour.sketches
        if sketch.object is not None and sketch.role == "MORPH" and root.users_collection
        for member in members(sketch.object)
    }
    for obj in bpy.data.objects:
        state = obj.fractal_vapour.vapour
        if not obj.is_editable or (obj in wanted) == bool(state.shown_as):
            continue
        if obj in wanted:
            state.shown_as, state.was_rendered = obj.display_type, not obj.hide_render
            # A companion's wire is so dense that it would hide the volume.
            obj.display_type = "BOUNDS" if obj.fractal_vapour.kind == "COMPANION" else "WIRE"
            obj.hide_render = True
        else:
            obj.display_type, obj.hide_render = state.shown_as, not state.was_rendered
            state.shown_as = ""
