"""The surface that smoke leaves, and places on it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Paint:
    """A surface's colours. `corners` (T, 3, 3) holds linear RGB at each triangle's corners or,
    where `images` (T,) is not -1, the UV in that one of the `textures` (H, W, 3)."""

    corners: Floats
    images: Ints
    textures: tuple[Floats, ...] = ()

    def at(self, faces: Ints, shares: Floats) -> Floats:
        """The colours (3, N) at `shares` (3, N) of the triangles `faces` (N,)."""
        found = np.einsum("nkc,kn->cn", self.corners.take(faces, axis=0), shares)
        for index, texture in enumerate(self.textures):
            chosen = np.flatnonzero(self.images[faces] == index)
            height, width = texture.shape[:2]
            u, v = (found[:2, chosen] % 1 * [[width], [height]]).astype(np.intp)
            found[:, chosen] = texture[v % height, u % width].T
        return found


@dataclass(frozen=True, eq=False)
class Figure:
    """A mesh at rest, in figure lengths: float32 `vertices` (V, 3) and `triangles` (T, 3).

    `only` (V,) says how much each vertex smokes. A dissolve's front passes the vertices in their
    `order` (V,) if it is given, and takes them to be at `marks` (V, 3) if those are.
    `strands` is its hair and its points: the same vertices, with a triangle (a, b, b) for each
    edge and (a, a, a) for each point.
    """

    vertices: Floats
    triangles: Ints
    only: Floats | None = None
    order: Floats | None = None
    marks: Floats | None = None
    paint: Paint | None = None
    strands: "Figure | None" = None

    def corners(self, faces: Ints) -> Ints:
        """The vertices (3, N) of some triangles."""
        return self.triangles.take(faces, axis=0).T

    def blend(self, values: Floats, faces: Ints, shares: Floats) -> Floats:
        """Values (V,) or (V, C) of the vertices, as (N,) or (C, N) at places on triangles."""
        return (values.T.take(self.corners(faces), axis=-1) * shares).sum(axis=-2)

    def colours(self, faces: Ints, shares: Floats) -> Floats | None:
        """The colours (3, N) at places on triangles, if it is painted."""
        return None if self.paint is None else self.paint.at(faces, shares)

    @cached_property
    def areas(self) -> Floats:
        """The triangles' areas (T,)."""
        a, b, c = self.vertices[self.triangles.T]
        return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2

    @cached_property
    def face_weights(self) -> Floats:
        """How much each triangle (T,) smokes."""
        if self.only is None:
            return np.ones(len(self.triangles), np.float32)
        return self.only[self.triangles].mean(axis=1)

    @property
    def smoking_area(self) -> float:
        """The area, weighted by how much it smokes."""
        return float(self.areas @ self.face_weights)

    def part(self, kept: Bools) -> "Figure":
        """Only the `kept` triangles (T,), on the same vertices."""
        paint = self.paint and replace(
            self.paint, corners=self.paint.corners[kept], images=self.paint.images[kept]
        )
        return replace(self, triangles=self.triangles[kept], paint=paint)

    def thinned(self, cell: float) -> "Figure":
        """Vertex clustering: each vertex becomes the first in its cube of side `cell`, and
        degenerate triangles are dropped. That also welds faces that only touch."""
        cells = np.floor((self.vertices - self.vertices.min(axis=0)) / cell + 0.37).astype(np.int64)
        keys = cells @ np.array([2**42, 2**21, 1])
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        a, b, c = corners = firsts[groups][self.triangles.T]
        return replace(self, triangles=corners.T).part((a != b) & (b != c) & (c != a))


@dataclass(frozen=True, eq=False)
class Subdivision:
    """Parts of a figure's triangles. Each of V nodes has `shares` (3, V) of the corners of one of
    the `faces` (V,), and `values` (C, V) that begin with a position. `triangles` (T, 3) index the
    nodes, and are `parts` (T,) of their face's area."""

    faces: Ints
    shares: Floats
    values: Floats
    triangles: Ints
    parts: Floats = field(repr=False)


def subdivide(
    chosen: Ints,
    values_at: Callable[[Ints, Floats], Floats],
    least_part: Floats,
    most: int = 4_000_000,
) -> Subdivision:
    """Longest-edge bisection of a figure's `chosen` triangles, until all sides are short enough.

    `values_at(faces, shares)` gives each new node's values: its position, then the longest side
    allowed there (infinity for any), then any others. Whether a side is halved depends on its ends
    alone, so no cracks open. Halving also ends at the share `least_part` (T,) of a triangle,
    and at about `most` pieces.
    """
    count, faces = len(chosen), np.repeat(chosen, 3)
    shares = np.tile(np.eye(3, dtype=np.float32), count)
    values = values_at(faces, shares)
    corners, part, done = np.arange(3 * count).reshape(-1, 3).T, 1.0, []
    parts: list[Floats] = []
    while corners.size:
        ends = values[:4].take(corners, axis=1)
        following = np.roll(ends, -1, axis=1)
        sides = np.square(ends[:3] - following[:3]).sum(axis=0)
        excess = sides / np.square(np.minimum(ends[3], following[3]))
        long = (excess.max(axis=0) > 1) & (part > least_part[faces[corners[0]]])
        long &= sum(len(each) for each in parts) + 2 * corners.shape[1] < most
        done.append(corners[:, ~long])
        parts.append(np.full(done[-1].shape[1], part, np.float32))
        cut = np.flatnonzero(long)
        if not len(cut):
            break
        first = np.where(excess[:, cut] > 1, sides[:, cut], 0).argmax(axis=0)
        a, b, c = corners[(first + np.arange(3)[:, None]) % 3, cut]
        keys, middle = np.unique(np.minimum(a, b) << 32 | np.maximum(a, b), return_inverse=True)
        low, high, middle = keys >> 32, keys & (2**32 - 1), middle + len(faces)
        fresh = (shares.take(low, axis=1) + shares.take(high, axis=1)) / 2
        values = np.concatenate([values, values_at(faces[low], fresh)], axis=1)
        faces, shares = np.concatenate([faces, faces[low]]), np.concatenate([shares, fresh], axis=1)
        corners, part = np.concatenate([[a, middle, c], [middle, b, c]], axis=1), part / 2
    triangles = np.concatenate([corners[:, :0], *done], axis=1).T.copy()
    return Subdivision(
        faces, shares, values, triangles, np.concatenate([np.empty(0, "f4"), *parts])
    )
