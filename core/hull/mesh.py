"""Closed convex meshes with outward faces, which stay so in single precision."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from .polytope import corners, distinct, qhull, span

_ROUNDING = 2.0**-23  # of single precision
_SLIVER = 2e-5  # a face narrower than this share of the hull has no usable normal
_SLANT = (0.3183, 0.4142, 0.8528)  # a direction along which no two corners are likely to tie


@dataclass(frozen=True, eq=False)
class ConvexMesh:
    """`vertices` (V, 3), loose `edges`, and `faces` that run counter-clockwise seen from outside.

    A flat shape is one face, a segment one edge, a point one vertex.
    """

    vertices: Floats
    edges: list[list[int]]
    faces: list[list[int]]

    @property
    def triangles(self) -> Floats:
        """(T, 3, 3): the faces as fans."""
        fans = [(f[0], f[k], f[k + 1]) for f in self.faces for k in range(1, len(f) - 1)]
        return self.vertices[np.array(fans, int).reshape(-1, 3)]

    def in_order(self) -> "ConvexMesh":
        """The same mesh numbered by position, and not as Qhull happened to find it. A shape that
        changes a little then keeps its numbers, which motion blur needs."""
        order = np.argsort(self.vertices @ _SLANT)
        numbers = np.argsort(order)
        rings = (numbers[face] for face in self.faces)
        faces = sorted(np.roll(ring, -ring.argmin()).tolist() for ring in rings)
        return ConvexMesh(self.vertices[order], self.edges, faces)


def convex_mesh(points: Floats) -> ConvexMesh:
    """The convex hull of `points` (N, 2) or (N, 3), with coplanar triangles joined."""
    points = np.asarray(points, float)
    if points.shape[1:] not in ((2,), (3,)) or not len(points) or not np.isfinite(points).all():
        raise InputError("A convex mesh needs at least one point, in 2 or 3 finite coordinates.")
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    return _mesh(points, span(points)[2])


def enclosing_mesh(normals: Floats, vertices: Floats) -> ConvexMesh:
    """A mesh that holds the polytope of `normals` (H, D) and `vertices` (V, D) even after
    rounding to single precision. Faces too small to survive that are left out."""
    centre, axes, rank = span(vertices)
    local, size = (vertices - centre) @ axes[:rank].T, np.ptp(vertices, axis=0).max()
    pad = _ROUNDING * (np.abs(vertices).max() + size / 2)
    if rank == 1:
        local = np.array([[local.min() - pad], [local.max() + pad]])
    elif rank:
        planes = normals if rank == len(centre) else qhull(local).equations[:, :-1] @ axes[:rank]
        local = _padded(planes @ axes[:rank].T, local, pad, _SLIVER * size)
    points = np.pad(centre + local @ axes[:rank], ((0, 0), (0, 3 - len(centre))))
    if np.abs(points).max() > 1e38:
        raise InputError("The hull is too large for a mesh. Move the maps closer together.")
    if rank:
        points = points[distinct(points, pad / 4)]
    points = points.astype(np.float32).astype(float)
    return _mesh(points, min(rank, span(points)[2]))


def _padded(normals: Floats, vertices: Floats, pad: float, sliver: float) -> Floats:
    """The corners once each face has moved out by `pad` and the slivers are gone."""
    dimension = vertices.shape[1]
    offsets, kept = np.empty(len(normals)), np.zeros(len(normals), bool)
    for index, normal in enumerate(normals):
        heights = vertices @ normal
        offsets[index] = heights.max()
        face = vertices[heights > offsets[index] - sliver / 100]
        if len(face) >= dimension:
            widths = np.linalg.svd(face - face.mean(axis=0), compute_uv=False)
            kept[index] = widths[dimension - 2] > sliver
    cage = np.r_[np.eye(dimension), -np.eye(dimension)]
    bars = np.full(len(cage), 4 * (np.abs(vertices).max() + pad))
    while True:
        points = corners(
            np.r_[normals[kept], cage], np.r_[offsets[kept] + pad, bars], vertices.mean(axis=0)
        )
        missed = ~kept & ((points @ normals.T).max(axis=0) > offsets + sliver / 2 + 4 * pad)
        if not missed.any():
            return points
        kept |= missed


def _mesh(points: Floats, rank: int) -> ConvexMesh:
    centre, axes, _ = span(points)
    if rank == 0:
        return ConvexMesh(points[:1], [], [])
    axes[2] = np.cross(axes[0], axes[1])
    if axes[2, np.abs(axes[2]).argmax()] < 0:  # a flat shape faces along the positive axis
        axes[1:] *= -1
    local = (points - centre) @ axes[:rank].T
    if rank == 1:
        return ConvexMesh(points[[local.argmin(), local.argmax()]], [[0, 1]], [])
    if rank == 2:
        ring = qhull(local).vertices
        return ConvexMesh(points[ring], [], [list(range(len(ring)))])
    noise = 2 * _ROUNDING * min(np.abs(points).max(), 4 * np.ptp(local))
    faces = _polygons(local, noise)
    used = np.unique(np.concatenate(faces))
    return ConvexMesh(points[used], [], [np.searchsorted(used, face).tolist() for face in faces])


def _polygons(points: Floats, noise: float) -> list[list[int]]:
    """The outward faces of the hull of `points` (N, 3). Each is flat to within about `noise`."""
    hull = qhull(points)
    triangles, planes = hull.simplices.copy(), hull.equations
    a, b, c = points[triangles].transpose(1, 0, 2)
    areas = np.einsum("nd,nd->n", np.cross(b - a, c - a), planes[:, :3])
    triangles[areas < 0] = triangles[areas < 0, ::-1]
    # The largest free triangle takes every neighbour that lies in its plane, and so on outward.
    owners, faces = np.full(len(triangles), -1), []
    for seed in np.argsort(-np.abs(areas)):
        if owners[seed] >= 0:
            continue
        owners[seed], patch = seed, [seed]
        for member in patch:
            around = hull.neighbors[member]
            heights = points[triangles[around]] @ planes[seed, :3] + planes[seed, 3]
            joining = around[(owners[around] < 0) & (np.abs(heights).max(axis=1) <= noise)]
            owners[joining] = seed
            patch.extend(joining)
        faces += _outline(triangles[patch])
    return faces


def _outline(triangles: Ints) -> list[list[int]]:
    """One polygon for a patch of `triangles` (T, 3), or they themselves if it is not a disc."""
    sides = {(t[k - 1], t[k]) for t in triangles.tolist() for k in range(3)}
    rim = [(start, end) for start, end in sides if (end, start) not in sides]
    onward = dict(rim)
    if not rim or len(onward) < len(rim) or set(onward) != set(onward.values()):
        return triangles.tolist()
    ring = [min(onward)]
    while onward[ring[-1]] != ring[0]:
        ring.append(onward[ring[-1]])
    return [ring] if len(ring) == len(rim) else triangles.tolist()
