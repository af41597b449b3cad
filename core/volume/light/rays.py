"""Casting many rays at triangles at once, through a bounding volume hierarchy."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints

_FAN = 4  # Children of a node.
_BATCH = 4096  # Rays whose pairs with nodes stay in the processor's cache.
_FEW = 16  # So many of the largest triangles would swell every box above them, and stay apart.


@dataclass(frozen=True, eq=False)
class Tree:
    """Triangles as a corner and two `sides` (3, 3, T), and over them `levels` of boxes
    (2, 3, N, _FAN), the root's children first. `leaves` holds the triangle in each last box."""

    sides: Floats
    levels: tuple[Floats, ...]
    leaves: Ints

    @classmethod
    def over(cls, corners: Floats) -> "Tree":
        """The tree of triangles (T, 3, 3), in Morton order."""
        a, b, c = corners.transpose(1, 2, 0).astype(float)
        boxes = np.array([np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)])
        middles, sizes = boxes.mean(axis=0), (boxes[1] - boxes[0]).max(axis=0)
        # Cells grow with the distance from the origin, as the triangles do.
        warped = np.arcsinh(middles / (8 * np.median(sizes) + 1e-30))
        cells = (warped - warped.min(axis=1, keepdims=True)) * (1023 / (np.ptp(warped) + 1e-30))
        codes = _interleaved(cells.astype(np.int64))
        codes[np.argsort(sizes)[-_FEW:]] = -1
        leaves = np.argsort(codes, kind="stable")
        slack = 1e-5 * abs(boxes).max(axis=(0, 1))
        boxes = (boxes + np.array([-slack, slack])[:, None])[..., leaves].astype(np.float32)
        levels: list[Floats] = []
        while not levels or boxes.shape[2] > 1:
            spare = [(0, 0), (0, 0), (0, -boxes.shape[2] % _FAN)]
            boxes = np.pad(boxes, spare, constant_values=np.nan).reshape(2, 3, -1, _FAN)
            levels.insert(0, boxes)
            boxes = np.array([np.fmin.reduce(boxes[0], 2), np.fmax.reduce(boxes[1], 2)])
        return cls(np.array([a, b - a, c - a]), tuple(levels), leaves)

    def cast(
        self, origins: Floats, directions: Floats, reach: Floats, ignored: Bools | None = None
    ) -> tuple[Floats, Ints]:
        """The distance (N,) to the first hit of rays (3, N) within their `reach`, and its triangle.
        A miss gives infinity and -1. Triangles that are `ignored` let the rays pass."""
        distances, found = np.full(len(reach), np.inf), np.full(len(reach), -1)
        for start in range(0, len(reach), _BATCH):
            some = slice(start, start + _BATCH)
            rays, triangles = self._candidates(origins[:, some], directions[:, some], reach[some])
            if ignored is not None:
                rays, triangles = (each[~ignored[triangles]] for each in (rays, triangles))
            rays = rays + start
            far = self._meet(origins.take(rays, 1), directions.take(rays, 1), triangles)
            hits = np.flatnonzero(far < reach[rays])
            hits = hits[np.argsort(-far[hits])]  # The last assignment stays.
            distances[rays[hits]], found[rays[hits]] = far[hits], triangles[hits]
        return distances, found

    def normals(self, triangles: Ints) -> Floats:
        """Unit normals (3, N)."""
        normals = _cross(*self.sides[1:, :, triangles])
        return normals / np.linalg.norm(normals, axis=0)

    def _candidates(self, origins: Floats, directions: Floats, reach: Floats) -> tuple[Ints, Ints]:
        """The pairs of a ray and a triangle whose box it enters, by the slab test."""
        inverse = 1 / np.where(abs(directions) < 1e-12, 1e-12, directions)
        table = np.array([*origins, *inverse, np.minimum(reach, 1e30)], np.float32)
        rays, nodes = np.arange(len(reach)), np.zeros(len(reach), np.intp)
        for boxes in self.levels:
            own = table.take(rays, axis=1).repeat(_FAN, axis=1)
            planes = boxes.take(nodes, axis=2).reshape(2, 3, -1)
            planes -= own[:3]
            planes *= own[3:6]
            enter = np.minimum(*planes).max(axis=0).clip(0, None)
            leave = np.minimum(np.maximum(*planes).min(axis=0), own[6])
            pair, child = np.divmod(np.flatnonzero(enter <= leave), _FAN)
            rays, nodes = rays[pair], nodes[pair] * _FAN + child
        return rays, self.leaves[nodes]

    def _meet(self, origins: Floats, directions: Floats, triangles: Ints) -> Floats:
        """The distance along each ray to its triangle, or infinity (Möller and Trumbore)."""
        corner, first, second = self.sides.take(triangles, axis=2)
        offset, across = origins - corner, _cross(directions, second)
        lever = _cross(offset, first)
        with np.errstate(all="ignore"):
            scale = 1 / (first * across).sum(axis=0)
            u, v, far = (
                (a * b).sum(axis=0) * scale
                for a, b in ((offset, across), (directions, lever), (second, lever))
            )
            return np.where(
                (np.minimum(u, v) > -1e-9) & (u + v < 1 + 1e-9) & (far > 0), far, np.inf
            )


def _cross(a: Floats, b: Floats) -> Floats:
    return np.array([a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)])


def _interleaved(cells: Ints) -> Ints:
    """Morton codes of cells (3, N) below 1024."""
    spread = sum(((np.arange(1024) >> bit) & 1) << (3 * bit) for bit in range(10))
    x, y, z = np.take(spread, cells)
    return x | y << 1 | z << 2


def basis_around(axes: Floats) -> tuple[Floats, Floats]:
    """Two unit vectors square to each other and to unit `axes` (3, ...)."""
    x, y, z = axes
    sign = np.where(z < 0, -1.0, 1.0)
    a = -1 / (sign + z)
    return (
        np.array([1 + sign * x * x * a, sign * x * y * a, -sign * x]),
        np.array([x * y * a, sign + y * y * a, -y]),
    )
