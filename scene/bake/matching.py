"""Finding which vertex of one frame is which of the next."""

from typing import Any

import bpy
import numpy as np
from scipy.spatial import cKDTree

from ...core.digest import digest
from ..blender import meshes

_MOST_MATCHED = 2000  # Vertices. Larger meshes come from builders that keep their order.
_WIDTHS = {"INT": 1, "INT32_2D": 2}


def wiring(data: Any) -> str:
    """A digest of what tells a mesh's vertices apart: its edges, faces and whole-number attributes.
    Two frames with the same one differ only by motion."""
    if not isinstance(data, bpy.types.Mesh):
        return ""
    layers = {
        a.name: meshes.read(a.data, "value", _WIDTHS[a.data_type], np.int32)
        for a in data.attributes
        if a.data_type in _WIDTHS and a.name != ".corner_edge"
    }
    return digest(len(data.vertices), len(data.polygons), layers)


def in_order_of(before: Any, data: Any) -> Any:
    """The mesh `data`, or an equal one that replaces it and is numbered like `before`.

    A hull that only moves comes with its corners in any order. Each is paired with the nearest of
    the frame before, and the pairing counts if it carries every face to a face.
    """
    if not (_is_plain(before) and _is_plain(data) and len(before.vertices) == len(data.vertices)):
        return data
    old, new = (meshes.read(mesh.vertices, "co", 3, np.float32) for mesh in (before, data))
    _, partners = cKDTree(new - new.mean(axis=0)).query(old - old.mean(axis=0))
    same = np.arange(len(new))
    if len(set(partners)) < len(new) or _layout(before, partners) != _layout(data, same):
        return data
    ordered = before.copy()
    ordered.vertices.foreach_set("co", new[partners].ravel())
    ordered.update()
    bpy.data.batch_remove([data])
    return ordered


def _layers(mesh: bpy.types.Mesh) -> list[bpy.types.Attribute]:
    return [a for a in mesh.attributes if a.name != "position" and not a.name.startswith(".")]


def _is_plain(data: Any) -> bool:
    """Whether it is a small surface that `_layout` describes in full."""
    if not (isinstance(data, bpy.types.Mesh) and 0 < len(data.polygons) <= _MOST_MATCHED):
        return False
    simple = (
        a.data_type in ("INT", "BOOLEAN") and a.domain in ("POINT", "FACE") for a in _layers(data)
    )
    is_closed = 2 * len(data.edges) == len(data.loops)
    return len(data.vertices) <= _MOST_MATCHED and is_closed and all(simple)


def _layout(mesh: bpy.types.Mesh, numbers: Any) -> set[Any]:
    """The faces and the attributes' values, with vertex i called `numbers[i]`."""
    faces = []
    for face in mesh.polygons:
        corners = numbers[list(face.vertices)]
        faces.append(tuple(np.roll(corners, -corners.argmin()).tolist()))
    found: set[Any] = set(faces)
    for layer in _layers(mesh):
        places = faces if layer.domain == "FACE" else numbers.tolist()
        found |= {(layer.name, p, item.value) for p, item in zip(places, layer.data, strict=True)}
    return found
