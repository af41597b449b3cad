"""A terrain's samples as a grid mesh with UVs and exact custom normals."""

import bpy
import numpy as np

from ...core.arrays import Ints
from ...core.terrain import Terrain
from ...core.terrain.grids import TerrainGrid
from ..blender import meshes

# A face attribute that is true while the images show this very mesh. The material reads it.
USE_IMAGES = "use_images"


def _shifted(first: Ints, offsets: tuple[int, ...], out: Ints) -> Ints:
    """Fill `out` (N, K) with `first` (N,) plus each offset, making no temporary array."""
    for column, offset in enumerate(offsets):
        np.add(first, offset, out=out.reshape(*first.shape, -1)[..., column])
    return out


def _quads(count: int) -> Ints:
    """The vertices (F, 4) of each face, counter-clockwise from above."""
    first = np.arange(count * count, dtype=np.int32).reshape(count, count)[:-1, :-1]
    return _shifted(first, (0, 1, count + 1, count), np.empty((first.size, 4), np.int32))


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
    half, faces = count * (count - 1), np.arange(len(quads), dtype=np.int32)
    mesh.clear_geometry()
    mesh.vertices.add(index.size)
    mesh.edges.add(2 * half)
    mesh.loops.add(quads.size)
    mesh.polygons.add(len(quads))
    mesh.attributes[".corner_vert"].data.foreach_set("value", quads.ravel())
    # One buffer serves in turn: large arrays come fresh from the system, which is slow.
    buffer = np.empty((2 * half, 2), np.int32)
    _shifted(index[:, :-1], (0, 1), buffer[:half])
    _shifted(index[:-1], (0, count), buffer[half:])
    mesh.attributes[".edge_verts"].data.foreach_set("value", buffer.ravel())
    sides = buffer.reshape(-1, 4)[: len(quads)]
    _shifted(faces, (0, count - 1), sides[:, 0::2])
    _shifted(quads[:, 0], (half + 1, half), sides[:, 1::2])
    mesh.attributes[".corner_edge"].data.foreach_set("value", sides.ravel())
    mesh.polygons.foreach_set("loop_start", 4 * faces)
    shares = np.linspace(0, 1, count, dtype=np.float32)
    ends = np.column_stack([shares[:-1], shares[1:]])
    uvs = np.empty((count - 1, count - 1, 4, 2), np.float32)
    uvs[..., 0], uvs[..., 1] = ends[:, [0, 1, 1, 0]], ends[:, None, [0, 0, 1, 1]]
    meshes.set_attribute(mesh, "UVMap", "FLOAT2", uvs, "CORNER")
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
