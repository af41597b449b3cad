"""Where the lattice's lines cross a triangle mesh."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import CHUNK, Bools, Floats, Ints, chunks, expand
from ...jobs.progress import SILENT, Progress


@dataclass(frozen=True, eq=False)
class Crossings:
    """Each crossing's `line` (a flat index over the other two axes), its `depth` along the axis,
    its `sign` (1 where the line enters a mesh whose faces point outward), its `triangle`, and
    whether that triangle is `facing` this axis more than any other."""

    line: Ints
    depth: Floats
    sign: Ints
    triangle: Ints
    facing: Bools

    def where(self, chosen: Bools | Ints | slice) -> "Crossings":
        """Only the chosen crossings."""
        return Crossings(*(values[chosen] for values in vars(self).values()))


def cross(
    points: Floats,
    triangles: Ints,
    shape: tuple[int, ...],
    axes: Sequence[int] = (0, 1, 2),
    progress: Progress = SILENT,
) -> list[Crossings]:
    """The crossings along each axis, for `points` (3, V) in voxel units and `triangles` (T, 3).

    A line through an edge or vertex crosses exactly one of the triangles that meet there.
    """
    cells = []
    for row, count in zip(points, shape, strict=True):
        cells.append(_cell(row, count).astype(np.int16))
        progress()
    pieces: list[list[Crossings]] = [[] for _ in axes]
    # On a fine grid, few triangles are large ones, each with many crossings.
    least = min(math.prod(shape) // min(shape) // 4096 + 1, 8)
    size = min(max(-(-len(triangles) // least), 64), CHUNK // 2)
    for some in progress.each(chunks(len(triangles), size)):
        corners = np.array(triangles[some].T, np.intp, order="C")
        held = (cell.take(corners) for cell in cells)
        spans = [(a != b) | (a != c) for a, b, c in held]
        for found, axis in zip(pieces, axes, strict=True):
            u, v = (other for other in range(3) if other != axis)
            chosen = np.flatnonzero(spans[u] & spans[v])
            own = corners.take(chosen, axis=1)
            found.append(_scan(points, own, chosen + some.start, (u, v, axis), shape))
    whole = []
    while pieces:
        columns = zip(*(vars(piece).values() for piece in pieces.pop(0)), strict=True)
        whole.append(Crossings(*map(np.concatenate, columns)))
        progress(1)
    return whole


def _scan(
    points: Floats, corners: Ints, ids: Ints, axes: tuple[int, ...], shape: tuple[int, ...]
) -> Crossings:
    """Scan-convert the triangles with `corners` (3, T) in the plane of the first two axes."""
    # Sort the corners by u. An edge is then walked the same way from both of its triangles.
    heights = list(points[axes[0]].take(corners))
    turn = np.full(len(ids), -1 if axes[2] == 1 else 1, np.int8)
    for i in (0, 1, 0):
        swap = heights[i] > heights[i + 1]
        heights[i : i + 2] = np.minimum(*heights[i : i + 2]), np.maximum(*heights[i : i + 2])
        change = (corners[i + 1] - corners[i]) * swap
        corners[i] += change
        corners[i + 1] -= change
        turn ^= swap.view(np.int8) * np.int8(-2)
    u, v, w = np.array(heights), points[axes[1]].take(corners), points[axes[2]].take(corners)
    du, dv, dw = (p[1:] - p[0] for p in (u, v, w))
    normal = (
        dv[0] * dw[1] - dv[1] * dw[0],
        dw[0] * du[1] - dw[1] * du[0],
        du[0] * dv[1] - du[1] * dv[0],
    )
    facing = abs(normal[2]) >= np.maximum(abs(normal[0]), abs(normal[1])) * (1 - 1e-6)

    first = _cell(u[0], shape[axes[0]])
    owner, place = expand(_cell(u[2], shape[axes[0]]) - first)
    row = first.take(owner) + place

    def along(start: Ints, end: Ints) -> tuple[Floats, Floats]:
        u0, v0, w0 = u.take(start), v.take(start), w.take(start)
        share = (row - u0) / (u.take(end) - u0)
        return v0 + share * (v.take(end) - v0), w0 + share * (w.take(end) - w0)

    short = owner + len(ids) * (row >= u[1].take(owner))
    (v0, w0), (v1, w1) = along(owner, owner + 2 * len(ids)), along(short, short + len(ids))
    ends = _cell(v0, shape[axes[1]]), _cell(v1, shape[axes[1]])
    span, place = expand(abs(ends[1] - ends[0]))
    column = np.minimum(*ends).take(span) + place
    depth = w0.take(span) + (column - v0.take(span)) * ((w1 - w0).take(span) / (v1 - v0).take(span))
    owner = owner.take(span)
    sign = turn.take(owner) * ((v1 > v0).view(np.int8) * np.int8(2) - np.int8(1)).take(span)
    line = row.take(span) * shape[axes[1]] + column
    return Crossings(line, depth, sign, ids.take(owner), facing.take(owner))


def _cell(values: Floats, count: int) -> Ints:
    return np.ceil(values.clip(0, count)).astype(np.intp)
