"""A terrain's samples as a grid mesh with UVs and exact custom normals."""

import bpy
import numpy as np

from ...core.arrays import Ints
from ...core.terrain import Terrain
from ...core.terrain.grids import TerrainGrid
from ..blender import meshes

# A face attribute that is true while the images show this very mesh. The material reads it.
USE_IMAGES = "use_images"


def _quads(count: int) -> Ints:
    """The vertices (F, 4) of each face, counter-clockwise from above."""
    first = np.arange(count * count, dtype=np.int32).reshape(count, count)[:-1, :-1]
    return first.reshape(-1, 1) + np.array([0, 1, count + 1, count], np.int32)


def _has_faces(mesh: bpy.types.Mesh, count: int, quads: Ints) -> bool:
    if (len(mesh.vertices), len(mesh.polygons), len(mesh.loops)) != (
        count**2,
        len(quads),
        quads.size,
    ):
        return False
    corners = meshes.read(mesh.attributes[".corner_vert"].data, "value", 1, np.int32)
    return bool((corners.ravel() == quads.ravel()).all())


def _make_grid(mesh: bpy.types.Mesh, count: int, quads: Ints) -> None:
    """Fill the mesh with a smooth grid. Its edges are known, which spares Blender a search."""
    index = np.arange(count * count, dtype=np.int32).reshape(count, count)
    along, across = index[:, :-1].ravel(), index[:-1].ravel()
    edges = np.column_stack([np.r_[along, across], np.r_[along + 1, across + count]])
    below = np.arange(len(quads), dtype=np.int32)
    left = quads[:, 0] + len(along)
    sides = np.column_stack([below, left + 1, below + (count - 1), left])
    mesh.clear_geometry()
    mesh.vertices.add(index.size)
    mesh.edges.add(len(edges))
    mesh.loops.add(quads.size)
    mesh.polygons.add(len(quads))
    for name, values in ((".edge_verts", edges), (".corner_vert", quads), (".corner_edge", sides)):
        mesh.attributes[name].data.foreach_set("value", values.ravel())
    mesh.polygons.foreach_set("loop_start", 4 * below)
    shares = np.linspace(0, 1, count, dtype=np.float32)
    uvs = np.dstack(np.meshgrid(shares, shares)).reshape(-1, 2)
    meshes.set_attribute(mesh, "UVMap", "FLOAT2", uvs.take(quads.ravel(), axis=0), "CORNER")
    mesh.uv_layers.active_index = 0
    mesh.uv_layers[0].active_render = True


def write_grid(mesh: bpy.types.Mesh, terrain: Terrain, grid: TerrainGrid, images: bool) -> None:
    """Show `grid`. While the resolution stays, so do the artist's weights, paint and UVs."""
    count = len(grid.height)
    quads = _quads(count)
    if not _has_faces(mesh, count, quads):
        _make_grid(mesh, count, quads)
    points = np.empty((count, count, 3), np.float32)
    points[..., 0] = np.linspace(*terrain.area[:2], count)  # type: ignore[call-overload]
    points[..., 1] = np.linspace(*terrain.area[2:], count)[:, None]  # type: ignore[call-overload]
    points[..., 2] = grid.height
    mesh.attributes["position"].data.foreach_set("vector", points.ravel())
    meshes.set_attribute(mesh, USE_IMAGES, "BOOLEAN", np.full(len(quads), images), "FACE")
    mesh.update()
    normals = grid.normal.reshape(-1, 3)
    if bpy.app.version >= (4, 5):
        meshes.set_attribute(mesh, "custom_normal", "FLOAT_VECTOR", normals)
    else:
        mesh.normals_split_custom_set_from_vertices(normals.tolist())
