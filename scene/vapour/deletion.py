"""Following what the artist deletes, duplicates or brings back with Blender's own tools."""

import warnings
from typing import Any

import bpy
from bpy.app.handlers import persistent
from mathutils import Matrix

from ...core.errors import Notice
from ..blender import scenes
from ..model import roots
from . import display, reading

# By the session_uid of each root with a figure, those of its volume and its companions.
_made: dict[int, set[int]] = {}
_counts: list[tuple[int, int]] = []  # The objects in the file and in the scene, when last seen.


def _made_by(root: bpy.types.Object) -> set[int]:
    settings = root.fractal_vapour
    objects = {*root.children, *roots.sketched(root), settings.billows.companion} - {None}
    return {
        obj.session_uid
        for obj in objects
        if obj.fractal_vapour.kind == "COMPANION" or obj.fractal_vapour.output == reading.VOLUME
    }


def _follow() -> None:
    """Finish removing the systems whose roots are gone, and show or hide what has changed sides."""
    systems, before = display.systems(), dict(_made)
    _made.clear()
    _made.update({r.session_uid: _made_by(r) for r in systems if reading.has_morphs(r)})
    if not before and not systems:
        return
    present = {obj.session_uid: obj for obj in bpy.data.objects}
    left = {uid for root, made in before.items() if root not in present for uid in made}
    left -= {obj.session_uid for root in systems for obj in roots.sketched(root)}
    for obj in (present[uid] for uid in left.difference(*_made.values()) & present.keys()):
        if obj.is_editable:  # Whoever updates the scene may hold it, so saving is what drops it.
            obj.parent = None
            for collection in (each for each in obj.users_collection if each.is_editable):
                collection.objects.unlink(obj)
    for obj in present.values():
        if obj.parent is None and obj.fractal_vapour.vapour.adopted and obj.is_editable:
            obj.fractal_vapour.vapour.adopted, obj.matrix_parent_inverse = False, Matrix()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)
        display.follow()


@persistent
def _after_update(scene: bpy.types.Scene, _depsgraph: Any) -> None:
    if scenes.is_unnoticed():
        return
    counts = len(bpy.data.objects), len(scene.objects)
    if _counts != [counts]:
        _counts[:] = [counts]
        _follow()


@persistent
def _after_undo(*_: Any) -> None:
    """Blender records a step before the handlers have run."""
    _counts.clear()
    _follow()


@persistent
def _after_load(*_: Any) -> None:
    _counts.clear()
    _made.clear()
    _made.update({r.session_uid: _made_by(r) for r in display.systems() if reading.has_morphs(r)})


HANDLERS = (
    ("depsgraph_update_post", _after_update),
    ("load_post", _after_load),
    ("undo_post", _after_undo),
    ("redo_post", _after_undo),
)
