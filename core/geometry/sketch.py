"""Rays against a condensation set, of triangles or of points, through a tree of boxes."""

import numpy as np

from ..arrays import Floats, Ints

_BRANCHES = 4


class Primitives:
    """Triangles (T, 3, 3), or points (T, 1, D) that count as small balls."""

    def __init__(self, items: Floats) -> None:
        levels = max(int(np.ceil(np.log(len(items)) / np.log(_BRANCHES) - 1e-9)), 1)
        centres, order = items.mean(axis=1), np.arange(_BRANCHES**levels) % len(items)
        for split in range(2 * levels):  # halve each group along its longest side
            order = order.reshape(2**split, -1)
            longest = np.ptp(centres[order], axis=1).argmax(axis=1)
            order = np.take_along_axis(order, centres[order, longest[:, None]].argsort(axis=1), 1)
        self._items = items[order.ravel()]
        groups = [self._items.reshape(_BRANCHES**k, -1, items.shape[2]) for k in range(levels + 1)]
        self._boxes = [(group.min(axis=1), group.max(axis=1)) for group in groups]

    def hits(
        self, origins: Floats, directions: Floats, radii: Floats
    ) -> tuple[Ints, Floats, Floats]:
        """Every crossing of the lines (N, D), behind the origin too: the line's index, its t, and
        a normal (D,) of any length. Points have the `radii` (N,)."""
        solid = self._items.shape[1] == 3
        radii = np.full(len(origins), 1e-9) if solid else radii
        slowness = 1 / np.where(directions == 0, 1e-300, directions)
        rays, nodes = np.arange(len(origins)), np.zeros(len(origins), np.intp)
        for level, (low, high) in enumerate(self._boxes):
            if level:
                nodes = (nodes[:, None] * _BRANCHES + np.arange(_BRANCHES)).ravel()
                rays = np.repeat(rays, _BRANCHES)
            start, slow, pad = origins[rays].T, slowness[rays].T, radii[rays]
            first, second = (
                (low[nodes].T - pad - start) * slow,
                (high[nodes].T + pad - start) * slow,
            )
            ends = np.ascontiguousarray([np.minimum(first, second), np.maximum(first, second)])
            crossed = ends[0].max(axis=0) <= ends[1].min(axis=0)
            rays, nodes = rays[crossed], nodes[crossed]
        items, along = self._items[nodes], directions[rays]
        start = origins[rays] - items[:, 0]
        if solid:
            times, normals = _triangles(items[:, 1:] - items[:, :1], start, along)
        else:
            times = -_dot(start, along) / _dot(along, along)
            nearest = start + times[:, None] * along
            times, normals = (
                np.where(_dot(nearest, nearest) <= radii[rays] ** 2, times, np.nan),
                0 * along,
            )
        met = np.isfinite(times)
        return rays[met], times[met], normals[met]


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("nd,nd->n", a, b)


def _triangles(sides: Floats, start: Floats, along: Floats) -> tuple[Floats, Floats]:
    """Cramer's rule for start + t * along = u * sides[0] + v * sides[1]. A miss has NaN."""
    normals, sweep = np.cross(sides[:, 0], sides[:, 1]), np.cross(start, along)
    rate = -_dot(along, normals)
    u, v = _dot(sides[:, 1], sweep) / rate, -_dot(sides[:, 0], sweep) / rate
    inside = (u >= -1e-9) & (v >= -1e-9) & (u + v <= 1 + 1e-9)
    return np.where(inside, _dot(start, normals) / rate, np.nan), normals * np.sign(rate)[:, None]
