"""Turning Morph sketches to wire and taking them out of renders, and putting them back."""

import warnings
from collections.abc import Callable
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...core.errors import Notice, notify
from ..blender import meshes, nodes, scenes, simulations
from ..model.properties import FORMAT_VERSION
from . import binding, companions, figure

# Stages add tests for the systems whose sketches stay in view, and what to call after `sync`.
KEPT: list[Callable[[bpy.types.Object], bool]] = []
WATCHERS: list[Callable[[], None]] = []
_COVER = "fractal_vapour_cover"  # Marks a collection that keeps a linked sketch out of renders.
_hidden_links: set[int] = set()  # The linked objects that this session hid, by session_uid.


def is_hidden(obj: bpy.types.Object) -> bool:
    """Whether the object is out of renders because a system's vapour stands for it."""
    return bool(obj.fractal_vapour.vapour.shown_as)


def members(root: bpy.types.Object) -> list[bpy.types.Object]:
    """All that a system's vapour stands for: its Morph sketches' parts, and its drawn wisps."""
    sketches = (sketch for sketch in root.fractal_vapour.sketches if sketch.role == "MORPH")
    objects = [obj for sketch in sketches for obj in figure.listed(sketch)]
    return [each for obj in (*objects, *figure.wisps_of(root)) for each in meshes.family(obj)]


def systems() -> list[bpy.types.Object]:
    """The root of every system that has not been deleted."""
    return [o for o in bpy.data.objects if o.fractal_vapour.kind == "SYSTEM" and o.users_collection]


def sync() -> None:
    """Hide the objects that some system wants hidden, and restore all others."""
    with simulations.kept(bpy.context.scene):
        follow()


def follow() -> None:
    """`sync` for a handler, which must not change the frame to restore a simulation. Nor may it
    free a datablock, which the next handler would read: it only unlinks, and saving drops those."""
    roots = systems()
    if any(r.is_editable and r.fractal_vapour.format_version < FORMAT_VERSION for r in roots):
        return  # The file is still being upgraded.
    wanted = {
        member
        for root in roots
        if root.fractal_vapour.vapour.hide_sketches and not any(test(root) for test in KEPT)
        for member in members(root)
    }
    # An override cannot be rid of its library's companion, so a replaced one stays hidden.
    wanted |= {
        obj
        for obj in bpy.data.objects
        if obj.override_library and obj.fractal_vapour.kind == "COMPANION" and is_hidden(obj)
    } - {sketch.object for root in roots for sketch in root.fractal_vapour.sketches}
    for obj in bpy.data.objects:
        if (obj in wanted) == is_hidden(obj):
            continue
        if obj.is_editable:
            _show(obj, obj not in wanted)
        elif obj in wanted:
            _hide_linked(obj)
        elif obj.session_uid in _hidden_links:  # Else its own file hides it.
            _hidden_links.remove(obj.session_uid)
            _show(obj, True)
    for cover in [each for each in bpy.data.collections if _COVER in each and each.is_editable]:
        if wanted.isdisjoint(cover.objects):
            _uncover(cover)
    for root in roots:
        _feed_companion(root)
    for watcher in WATCHERS:
        watcher()


def _feed_companion(root: bpy.types.Object) -> None:
    """Have a look's companion follow the parts and wisps that there are now. One that follows
    another figure, as that of a root that was duplicated without it does, is left alone."""
    look, sketch = companions.modifier_of(root), figure.main_sketch(root)
    if look is None or sketch is None or not scenes.is_local(look.id_data):
        return
    source = nodes.get_input(look, "Source")
    if source is None or not source.users_collection or source in figure.listed(sketch):
        binding.feed(look, figure.parts_of(sketch), figure.wisps_of(root))


def _show(obj: bpy.types.Object, shown: bool) -> None:
    state = obj.fractal_vapour.vapour
    if shown:
        obj.display_type, obj.hide_render = state.shown_as, not state.was_rendered
        state.shown_as = ""
    else:
        state.shown_as, state.was_rendered = obj.display_type, not obj.hide_render
        # A companion's wire is so dense that it would hide the volume.
        obj.display_type = "BOUNDS" if obj.fractal_vapour.kind == "COMPANION" else "WIRE"
        obj.hide_render = True


def _hide_linked(obj: bpy.types.Object) -> None:
    """Changes to a linked object last until the file closes. So that it also stays out of renders
    without the add-on, it moves into a collection that does not render."""
    _show(obj, False)
    _hidden_links.add(obj.session_uid)
    for collection in set(obj.users_collection) & _collections_in_scenes():
        if not scenes.is_local(collection):
            notify(
                f"'{obj.name}' is in a linked collection, so it renders inside its vapour where "
                "this add-on is not installed. Make a library override of it."
            )
        elif _COVER not in collection:
            cover = bpy.data.collections.new(f"{obj.name} Sketch")
            cover[_COVER] = cover.hide_render = True
            collection.children.link(cover)
            cover.objects.link(obj)
            collection.objects.unlink(obj)


def _uncover(cover: bpy.types.Collection) -> None:
    for parent in [each for each in _collections_in_scenes() if cover in each.children[:]]:
        for obj in set(cover.objects) - set(parent.objects):
            parent.objects.link(obj)
        for child in set(cover.children) - set(parent.children):
            parent.children.link(child)
        parent.children.unlink(cover)
    for members in (cover.objects, cover.children):
        for member in members[:]:
            members.unlink(member)


def _collections_in_scenes() -> set[bpy.types.Collection]:
    tops = [scene.collection for scene in bpy.data.scenes]
    return {each for top in tops for each in (top, *top.children_recursive)}


@persistent
def _follow_links(*_: Any) -> None:
    """Loading reads linked objects anew, and undo leaves them as they are."""
    if bpy.data.libraries:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Notice)
            follow()


@persistent
def _follow_metaballs(_scene: Any, depsgraph: bpy.types.Depsgraph) -> None:
    """A new or renamed ball may have joined a sketch's family, or left it."""
    changed = (update.id for update in depsgraph.updates) if bpy.data.metaballs else ()
    if any(isinstance(block, bpy.types.Object) and block.type == "META" for block in changed):
        follow()


HANDLERS = (
    ("depsgraph_update_post", _follow_metaballs),
    *((event, _follow_links) for event in ("load_post", "undo_post", "redo_post")),
)
