"""Objects in their scenes: evaluating, selecting and removing them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

import bpy
import numpy as np

from ...core.arrays import Floats
from ...core.errors import EmptyError
from .steps import Steps, relayed

T = TypeVar("T")
_unnoticed: list[bool] = []
_DATA = (
    "objects",
    "meshes",
    "curves",
    "volumes",
    "materials",
    "node_groups",
    "images",
    "texts",
    "collections",
)


def _blocks() -> dict[int, bpy.types.ID]:
    return {block.session_uid: block for name in _DATA for block in getattr(bpy.data, name)}


def _remove_blocks(uids: set[int]) -> None:
    bpy.data.batch_remove([block for uid, block in _blocks().items() if uid in uids])


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Remove the datablocks made inside the block if it raises."""
    before = set(_blocks())
    try:
        yield
    except BaseException:
        _remove_blocks(_blocks().keys() - before)
        raise


def all_or_nothing_steps(steps: Steps[T]) -> Steps[T]:
    """Remove the datablocks that the steps made if they raise or are closed. Those that the artist
    makes between two steps stay."""
    theirs = set(_blocks())

    def between_steps(done: float) -> Iterator[float]:
        ours = set(_blocks())
        try:
            yield done
        finally:
            theirs.update(_blocks().keys() - ours)

    try:
        return (yield from relayed(steps, between_steps))
    except BaseException:
        _remove_blocks(_blocks().keys() - theirs)
        raise


def remove(obj: bpy.types.Object) -> None:
    """Delete an object, and its data if nothing else uses that."""
    data = obj.data
    bpy.data.objects.remove(obj)
    if data is not None and data.users == 0:
        bpy.data.batch_remove([data])


def is_local(block: bpy.types.ID) -> bool:
    """Whether all of a datablock is saved in this file: it is neither linked nor an override."""
    return block.is_editable and block.override_library is None


def own_copy(block: bpy.types.ID) -> bpy.types.ID:
    """A local copy of any datablock. A plain copy of an override would be one too."""
    copy = block.copy()
    return copy if is_local(copy) else copy.make_local(clear_liboverride=True)


def link_beside(obj: bpy.types.Object, other: bpy.types.Object) -> None:
    """Put `obj` in the collections of `other` or, if those come from a library, in its scene."""
    collections = [each for each in other.users_collection if is_local(each)]
    for collection in collections or [scene_of(other).collection]:
        collection.objects.link(obj)


def unparent(obj: bpy.types.Object) -> None:
    """Clear the parent and stay in place. Under a parent that never moved, no bit changes."""
    depsgraph_of(obj)
    world, basis = obj.matrix_world.copy(), obj.matrix_basis.copy()
    obj.parent = None
    if max(abs(value) for row in world - basis for value in row) > 1e-5:
        obj.matrix_world = world


def scene_of(obj: bpy.types.Object) -> bpy.types.Scene:
    """The current scene if it holds the object, or else the first that does."""
    scenes = obj.users_scene if len(bpy.data.scenes) > 1 else ()  # That searches each scene.
    return bpy.context.scene if not scenes or bpy.context.scene in scenes else scenes[0]


def layer_in(scene: bpy.types.Scene, obj: bpy.types.Object | None = None) -> bpy.types.ViewLayer:
    """The current view layer, unless only another one renders, or renders the object."""
    own = bpy.context.view_layer if scene == bpy.context.scene else scene.view_layers[0]
    if len(scene.view_layers) == 1 or scene.render.use_single_layer:
        return own
    layers = (layer for layer in (own, *scene.view_layers) if layer.use)
    return next((layer for layer in layers if obj is None or obj.name in layer.objects), own)


def layer_of(obj: bpy.types.Object) -> bpy.types.ViewLayer:
    """The view layer in which the object is evaluated."""
    return layer_in(scene_of(obj), obj)


def depsgraph_of(obj: bpy.types.Object) -> bpy.types.Depsgraph:
    """The up-to-date dependency graph of that layer."""
    if (layer := layer_of(obj)) == bpy.context.view_layer:
        return bpy.context.evaluated_depsgraph_get()
    with bpy.context.temp_override(scene=layer.id_data, view_layer=layer):
        return bpy.context.evaluated_depsgraph_get()


@contextmanager
def unnoticed(obj: bpy.types.Object) -> Iterator[None]:
    """For a block that changes the object's scene only to read it, and puts all back."""
    depsgraph_of(obj)  # The artist's last edit may still be pending.
    _unnoticed.append(True)
    try:
        yield
    finally:
        try:
            depsgraph_of(obj)
        finally:
            _unnoticed.pop()


def is_unnoticed() -> bool:
    """Whether the update that a handler hears of is no edit, but part of `unnoticed`."""
    return bool(_unnoticed)


def world_to_root(obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Floats:
    """The (4, 4) matrix from world space to the object's frame."""
    matrix = np.array(obj.evaluated_get(depsgraph).matrix_world, float)
    if not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix[:3, :3]) < 3:
        raise EmptyError(f"'{obj.name}' is scaled to zero. Give it a scale on every axis.")
    return np.linalg.inv(matrix)


def select_only(obj: bpy.types.Object) -> None:
    """Make `obj` the active and only selected object, if it is in the view layer."""
    layer = bpy.context.view_layer
    layer.update()
    if obj.name in layer.objects:
        for other in list(layer.objects.selected):
            other.select_set(False)
        obj.select_set(True)
        layer.objects.active = obj
