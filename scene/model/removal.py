"""Deleting a model, and nothing that belongs to the artist or to another model."""

from collections.abc import Callable

import bpy

from ...core.errors import InputError, notify
from ..blender import scenes
from . import roots
from .properties import SKETCH_WATCHERS

# Subjects add what has to be done for each object that goes, the root included.
BEFORE_DELETING: list[Callable[[bpy.types.Object], None]] = []


def remove_system(root: bpy.types.Object) -> None:
    """Delete a model with its maps, companions and outputs. The artist's own sketches stay, shown
    as they were before, and so does whatever another model uses. Files stay too, so that undo
    finds them."""
    roots.check(root)
    if not scenes.is_local(root):
        raise InputError(f"'{root.name}' is a library override. Delete it in the Outliner.")
    parts = _parts(root)
    for obj in parts & _used_by_others(root):
        parts.remove(obj)
        if obj.fractal_vapour.kind != "COMPANION":
            notify(f"'{obj.name}' is a sketch of another system, and stays as an ordinary object.")
            obj.fractal_vapour.kind = "NONE"
    going = [root, *parts]
    for obj in going:
        for prepare in BEFORE_DELETING:
            prepare(obj)
    for child in [child for obj in going for child in obj.children if child not in going]:
        scenes.unparent(child)
    for obj in going:
        scenes.remove(obj)
    for watcher in SKETCH_WATCHERS:
        watcher()


def _parts(root: bpy.types.Object) -> set[bpy.types.Object]:
    """What the model made: its children of a kind, and the companions that follow its figure."""
    plain = ("NONE", *roots.ROOT_KINDS)
    children = {child for child in root.children if child.fractal_vapour.kind not in plain}
    companions = {
        obj
        for obj in roots.sketched(root)
        if obj.fractal_vapour.kind == "COMPANION"
        and (obj.parent is None or obj.parent.fractal_vapour.kind not in roots.ROOT_KINDS)
    }
    return {obj for obj in children | companions if scenes.is_local(obj)}


def _used_by_others(root: bpy.types.Object) -> set[bpy.types.Object]:
    """The sketches of the other models in any scene, and the objects that those instance."""
    others = {other for scene in bpy.data.scenes for other in roots.roots_in(scene)} - {root}
    used = {obj for other in others for obj in roots.sketched(other)}
    groups = [obj.instance_collection for obj in used if obj.instance_collection]
    return used.union(*(group.all_objects for group in groups))
