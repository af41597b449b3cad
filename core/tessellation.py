"""Triangles for what a renderer draws without them: alpha cut-outs, points and strands."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull

from .arrays import Bools, Floats, Ints
from .shapes import Shape

_MOST_PIECES = 400_000  # The triangles that one cut-out may be split into.
_FINEST = 64  # The most pieces along one triangle's side.
_TEXELS_APART = 1.5
_TUBE_SIDES = 6


@dataclass(frozen=True, eq=False)
class Cutout:
    """The part of a mesh's triangles that stays. `whole` (W,) are kept as they are. Each of N
    pieces lies in one of the `faces` (N,), its corners at the barycentric `shares` (N, 3, 3)."""

    whole: Ints
    faces: Ints
    shares: Floats

    def of_corners(self, values: Floats) -> Floats:
        """Values (T, 3, C) at the old triangles' corners, as (W + N, 3, C) at the new ones'."""
        return np.concatenate([values[self.whole], self.shares @ values[self.faces]])

    def of_vertices(self, values: Floats, triangles: Ints) -> Floats:
        """Values (V, C) of the old vertices, followed by those of the 3N new ones."""
        new = self.shares @ values[triangles[self.faces]]
        return np.concatenate([values, new.reshape(3 * len(self.faces), values.shape[1])])

    def of_shape(self, shape: Shape) -> Shape:
        """The cut shape. The old vertices keep their indices."""
        new = len(shape.vertices) + np.arange(3 * len(self.faces), dtype=np.int32).reshape(-1, 3)
        triangles = np.concatenate([shape.triangles[self.whole], new])
        if not len(triangles):
            return Shape(np.empty((0, 3), np.float32))
        return Shape(self.of_vertices(shape.vertices, shape.triangles), triangles).faces_only()


def alpha_cut(uvs: Floats, chosen: Ints, masks: list[Bools]) -> Cutout:
    """Cut triangles with the texture coordinates `uvs` (T, 3, 2) down to the opaque texels of
    their repeating mask (H, W), which is `masks[chosen]`, or none where `chosen` (T,) is -1.

    The cut depends on no position, so a mesh that deforms keeps its vertex count.
    """
    whole, faces = [np.flatnonzero(chosen < 0)], [np.empty(0, np.intp)]
    shares = [np.empty((0, 3, 3), np.float32)]
    finest = np.clip(np.sqrt(_MOST_PIECES / max((chosen >= 0).sum(), 1)), 1, _FINEST)
    for index, mask in enumerate(masks):
        used = np.flatnonzero(chosen == index)
        texels = uvs[used] * np.array(mask.shape[::-1], np.float32)
        longest = np.linalg.norm(texels - np.roll(texels, 1, axis=1), axis=2).max(axis=1)
        sides = (longest / _TEXELS_APART).clip(1, finest).astype(np.intp)
        for count in np.unique(sides).tolist():
            pieces, own = _subdivision(count), sides == count
            u, v = np.floor(pieces.mean(axis=1) @ texels[own]).astype(np.intp).transpose(2, 0, 1)
            opaque = mask[v % mask.shape[0], u % mask.shape[1]]
            full = opaque.all(axis=1)
            face, piece = np.nonzero(opaque & ~full[:, None])
            whole.append(used[own][full])
            faces.append(used[own][face])
            shares.append(pieces[piece])
    return Cutout(np.sort(np.concatenate(whole)), np.concatenate(faces), np.concatenate(shares))


def _subdivision(count: int) -> Floats:
    """The barycentric corners (count², 3, 3) of a triangle's equal parts, wound as it is."""
    i, j = np.indices((count, count)).reshape(2, -1)
    corners = np.stack([i, j], axis=1)[:, None] + np.array([[0, 0], [1, 0], [0, 1]])
    corners = np.where((i + j < count)[:, None, None], corners, count - corners) / count
    return np.concatenate([1 - corners.sum(axis=2, keepdims=True), corners], axis=2, dtype="f4")


def _unit_ball() -> tuple[Floats, Ints]:
    """The 26 directions to a cube's corners, edges and faces, and their hull's triangles."""
    points = np.array([p for p in product((-1.0, 0.0, 1.0), repeat=3) if any(p)])
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    triangles = ConvexHull(points).simplices
    inward = np.linalg.det(points[triangles]) < 0
    return points.astype(np.float32), np.where(inward[:, None], triangles[:, ::-1], triangles)


def thickened(shape: Shape, radii: Floats) -> tuple[Shape, Ints]:
    """A shape with no faces as a ball at each vertex and a tube along each edge, of the vertices'
    `radii` (V,), and the old vertex that each new one belongs to."""
    ball, faces = _unit_ball()
    centres, count = shape.vertices, len(shape.vertices)
    vertices = [(centres[:, None] + radii[:, None, None] * ball).reshape(-1, 3)]
    triangles = [(faces + len(ball) * np.arange(count)[:, None, None]).reshape(-1, 3)]
    owners = [np.repeat(np.arange(count), len(ball))]
    if len(shape.edges):
        along = np.diff(centres[shape.edges], axis=1)[:, 0]
        across = np.cross(along, np.eye(3)[abs(along).argmin(axis=1)])
        axes = np.stack([across, np.cross(along, across)], axis=1)
        axes /= np.linalg.norm(axes, axis=2, keepdims=True).clip(1e-30)
        side = np.arange(_TUBE_SIDES)
        turn = side * (2 * np.pi / _TUBE_SIDES)
        rings = (np.c_[np.cos(turn), np.sin(turn)] @ axes)[:, None]
        ends = centres[shape.edges][:, :, None] + radii[shape.edges][..., None, None] * rings
        a, b = side, np.roll(side, -1)
        wall = np.r_[np.c_[a, b, b + _TUBE_SIDES], np.c_[a, b + _TUBE_SIDES, a + _TUBE_SIDES]]
        starts = len(vertices[0]) + 2 * _TUBE_SIDES * np.arange(len(along))
        vertices.append(ends.reshape(-1, 3))
        triangles.append((wall + starts[:, None, None]).reshape(-1, 3))
        owners.append(np.repeat(shape.edges.ravel(), _TUBE_SIDES))
    solid = Shape(np.concatenate(vertices, dtype="f4"), np.concatenate(triangles, dtype="i4"))
    return solid, np.concatenate(owners)
