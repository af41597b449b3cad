"""Geometry as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .arrays import Bools, Floats, Ints
from .digest import digest

_CHUNK = 1 << 13  # Vertices that stay in the processor's cache.


@dataclass(frozen=True, eq=False)
class Shape:
    """`vertices` (V, 3), `triangles` (T, 3), and the `edges` (E, 2) that belong to no face."""

    vertices: Floats
    triangles: Ints = field(default_factory=lambda: np.empty((0, 3), np.int32))
    edges: Ints = field(default_factory=lambda: np.empty((0, 2), np.int32))

    @cached_property
    def key(self) -> str:
        """A digest of the arrays."""
        return digest(self.vertices.T, self.triangles, self.edges)

    def moved(self, matrix: Floats) -> "Shape":
        """The shape under a (4, 4) affine matrix, with its faces still facing the same side."""
        with np.errstate(invalid="ignore", over="ignore"):
            # Not a matrix product, whose last bits, and so the key, would depend on the processor.
            vertices = np.empty((3, len(self.vertices))).T
            for start in range(0, len(vertices), _CHUNK):
                x, y, z = np.array(self.vertices[start : start + _CHUNK].T, float, order="C")
                for row, (a, b, c, d) in zip(vertices.T, matrix[:3], strict=True):
                    row[start : start + _CHUNK] = a * x + b * y + c * z + d
            mirrored = np.linalg.det(matrix[:3, :3]) < 0
        triangles = self.triangles[:, ::-1] if mirrored else self.triangles
        return replace(self, vertices=vertices, triangles=triangles)

    @cached_property
    def _in_faces(self) -> Bools:
        used = np.zeros(len(self.vertices), bool)
        used[self.triangles] = True
        return used

    def faces_only(self) -> "Shape":
        """If there are faces, the shape without its loose edges, and with each loose vertex moved
        onto a face's. Every vertex keeps its index, so weights and poses still apply."""
        if not len(self.triangles):
            return self
        used = self._in_faces
        if used.all() and not len(self.edges):
            return self
        vertices = np.where(used[:, None], self.vertices, self.vertices[self.triangles[0, 0]])
        return replace(self, vertices=vertices, edges=self.edges[:0])

    def bulk(self) -> float:
        """The longest side of a box that, along each axis, holds nine tenths of the shape."""
        sample = replace(self, triangles=self.triangles[:: len(self.triangles) // 50_000 + 1])
        places = sample.places(np.random.default_rng(0).random((3, 2000)))
        points = np.sort(self.points_at(*places), axis=0)
        return float((points[1800:] - points[:200]).min(axis=0).max())

    def places(self, uniform: Floats) -> tuple[Ints, Floats]:
        """N places spread evenly over the faces, or else the edges, or else the vertices: for
        each, three vertices (N, 3) and their shares (N, 3).

        `uniform` (3, N) is in [0, 1). The same numbers give places that move with the shape.
        """
        for cells in (self.triangles, self.edges, self.triangles[:, :2]):
            corners = self.vertices[cells].astype(float)
            sides = corners[:, 1:] - corners[:, :1]
            spans = np.cross(sides[:, 0], sides[:, 1]) if cells.shape[1] == 3 else sides[:, 0]
            sizes = np.cumsum(np.linalg.norm(spans, axis=1))
            if len(sizes) and sizes[-1] > 0:
                picks = np.searchsorted(sizes[:-1], uniform[0] * sizes[-1], side="right")
                steps = uniform[1:3] * np.array([[1], [cells.shape[1] == 3]])
                steps = np.where(steps.sum(axis=0) > 1, 1 - steps, steps)
                return cells[:, [0, 1, -1]][picks], np.c_[1 - steps.sum(axis=0), steps.T]
        picks = (uniform[0] * len(self.vertices)).astype(np.intp)
        return np.repeat(picks[:, None], 3, axis=1), np.tile([1.0, 0, 0], (len(picks), 1))

    def points_at(self, corners: Ints, shares: Floats) -> Floats:
        """The positions (N, 3) of `places`."""
        return np.einsum("nk,nkd->nd", shares, self.vertices[corners])


def join(shapes: Sequence[Shape]) -> Shape:
    """Any number of shapes as one."""
    if len(shapes) < 2:
        return shapes[0] if shapes else Shape(np.empty((0, 3)))
    starts = np.cumsum([0, *(len(shape.vertices) for shape in shapes)]).tolist()
    return Shape(
        np.concatenate([shape.vertices for shape in shapes]),
        np.concatenate([s.triangles + start for s, start in zip(shapes, starts, strict=False)]),
        np.concatenate([s.edges + start for s, start in zip(shapes, starts, strict=False)]),
    )
