"""Objects in their scenes: evaluating, selecting and removing them."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np

from ...core.arrays import Floats
from ...core.errors import EmptyError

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


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Remove the datablocks made inside the block if it raises."""

    def blocks() -> list[bpy.types.ID]:
        return [block for name in _DATA for block in getattr(bpy.data, name)]

    before = {block.session_uid for block in blocks()}
    try:
        yield
    except BaseException:
        bpy.data.batch_remove([block for block in blocks() if block.session_uid not in before])
        raise


def remove(obj: bpy.types.Object) -> None:
    """Delete an object, and its data if nothing else uses that."""
    data = obj.data
    bpy.data.objects.remove(obj)
    if data is not None and data.users == 0:
        bpy.data.batch_remove([data])


def scene_of(root: bpy.types.Object) -> bpy.types.Scene:
    """The current scene if it holds the root, or else the first that does."""
    scenes = root.users_scene
    return bpy.context.scene if not scenes or bpy.context.scene in scenes else scenes[0]


def layer_of(root: bpy.types.Object) -> bpy.types.ViewLayer:
    """The view layer in which the root is evaluated."""
    scene = scene_of(root)
    return bpy.context.view_layer if scene == bpy.context.scene else scene.view_layers[0]


def depsgraph_of(root: bpy.types.Object) -> bpy.types.Depsgraph:
    """The up-to-date dependency graph of the root's scene."""
    if scene_of(root) == bpy.context.scene:
        return bpy.context.evaluated_depsgraph_get()
    with bpy.context.temp_override(scene=scene_of(root), view_layer=layer_of(root)):
        return bpy.context.evaluated_depsgraph_get()


def world_to_root(root: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Floats:
    """The (4, 4) matrix from world space to the root's frame."""
    matrix = np.array(root.evaluated_get(depsgraph).matrix_world, float)
    if not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix[:3, :3]) < 3:
        raise EmptyError(f"'{root.name}' is scaled to zero. Give it a scale on every axis.")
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
