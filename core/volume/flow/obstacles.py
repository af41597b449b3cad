"""Obstacles as closest-point fields. Lengths are in figure lengths, in the air's own frame.

A field holds the vector from the nearest surface to each node. That vector is linear across a flat
wall, so interpolation finds a wall of no thickness, and which side of it a point is on.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from ...arrays import Floats, Ints, chunks, magnitudes
from ...grid.sampling import trilinear
from .poses import Poses

PAD = 5  # The cells by which a field reaches beyond its surfaces.
_MOST_CELLS = 4e6  # A larger field has coarser cells.
_MOST_PIECES = 3e6
_DISC = 0.95  # The radius of the surface that one sample stands for, in cells.


@dataclass(frozen=True, eq=False)
class Obstacle:
    """Float32 `vertices` (V, 3) and `triangles` (T, 3), and the vertices' `poses` if they move."""

    vertices: Floats
    triangles: Ints
    poses: Poses = field(default_factory=Poses)

    def within(self, room: Floats) -> "Obstacle":
        """Only the triangles that ever meet a `room` (2, 3), and their vertices."""
        tracks = self.poses.vertices if self.poses.count else self.vertices[None]
        low, high = tracks.min(axis=0)[self.triangles], tracks.max(axis=0)[self.triangles]
        kept = ((low.min(axis=1) <= room[1]) & (high.max(axis=1) >= room[0])).all(axis=1)
        used, triangles = np.unique(self.triangles[kept], return_inverse=True)
        poses = Poses(vertices=tracks[:, used]) if self.poses.count else self.poses
        return Obstacle(self.vertices[used], triangles.reshape(-1, 3), poses)

    def corners_at(self, row: float) -> Floats:
        """The triangles' corners (T, 3, 3) at a fractional row of the history."""
        every, whole = np.arange(len(self.vertices))[None], np.ones((1, 1), np.float32)
        return self.poses.at(np.array([row]), self.vertices.T, every, whole)[0].T[self.triangles]


@dataclass(frozen=True, eq=False)
class SurfaceField:
    """Nodes `cell` apart from `corner` (3, 1). `values` (4, X, Y, Z) holds the vector from the
    nearest surface and its length, `solid` is 1 inside closed bodies, and `shifts` (3, X, Y, Z) is
    how far that surface moves in a step."""

    cell: float
    corner: Floats
    values: Floats
    solid: Floats
    shifts: Floats | None = None

    def outside(self, points: Floats) -> Floats:
        """The vectors (3, N) from the field's box to the `points` (3, N)."""
        sides = (np.array(self.solid.shape, np.float32)[:, None] - 1.001) * np.float32(self.cell)
        return points - np.minimum(np.maximum(points, self.corner), self.corner + sides)

    def read(self, values: Floats, points: Floats) -> Floats:
        """One of its arrays at `points` (3, N), or else at the nearest place in its box."""
        places = (points - self.outside(points) - self.corner) * np.float32(1 / self.cell)
        cells = places.astype(np.int32)
        return trilinear(values, cells, np.subtract(places, cells, dtype=np.float32))

    def probe(self, points: Floats) -> tuple[Floats, Floats]:
        """The distance (N,) from the surfaces, and the normal (3, N) that points away from them.
        It is shorter than 1 midway between two, where the vectors cancel."""
        found, beyond = self.read(self.values, points), self.outside(points)
        inner = np.maximum(magnitudes(found[:3]), found[3] - np.float32(0.6 * self.cell))
        distances, vectors = np.hypot(inner, magnitudes(beyond)), found[:3] + beyond
        return distances, vectors / (np.maximum(distances, magnitudes(vectors)) + np.float32(1e-9))

    def buried(self, points: Floats, normals: Floats) -> Floats:
        """From 0 to 1, whether points with these normals lie inside a closed body."""
        return self.read(self.solid, points + normals * np.float32(2 * self.cell))


def field_of(
    corners: Floats, later: Floats | None, room: Floats, cell: float, source: Floats
) -> SurfaceField | None:
    """The field of triangles with these `corners` (T, 3, 3), as far as they lie in a `room` (2, 3),
    and None if none does. They move to `later` in a step. A closed body is hollow if the box
    `source` (2, 3) fits inside it, as in a jar or a room."""
    rows = corners if later is None else np.concatenate([corners, later - corners], axis=2)
    rows = _meeting(np.ascontiguousarray(rows.transpose(1, 2, 0), np.float32), room)
    if not rows.size:
        return None
    box = np.array([rows[:, :3].min(axis=(0, 2)), rows[:, :3].max(axis=(0, 2))]).clip(*room)
    while np.prod(np.ptp(box, axis=0) / cell + 2 * PAD) > _MOST_CELLS:
        cell *= 2
    first, last = np.floor(box / cell).astype(int) + [[-PAD], [PAD + 1]]
    corner, shape = (first * cell).astype(np.float32)[:, None], tuple(last + 1 - first)
    samples = _samples(rows, np.array([first, last]) * cell, cell)
    if not samples.size:
        return None
    samples[3:6] = (samples[3:6] - corner) / cell
    nearest = _nearest(samples[3:6], shape)
    values = _from_discs(samples, nearest, shape)
    solid = _enclosed(values[3], (source - corner.T) / cell)
    shifts = None if later is None else samples[6:].take(nearest, axis=1).reshape(3, *shape)
    values *= np.float32(cell)
    return SurfaceField(cell, corner, values, solid, shifts)


def _from_discs(samples: Floats, nearest: Ints, shape: tuple[int, ...]) -> Floats:
    """The vector and its length (4, X, Y, Z) to each node, from the disc about its sample."""
    values = np.empty((4, len(nearest)), np.float32)
    values[:3] = np.indices(shape, np.float32).reshape(3, -1)
    for some in chunks(len(nearest), 16384):
        normals, centres = samples[:6].take(nearest[some], axis=1).reshape(2, 3, -1)
        vectors = values[:3, some]
        vectors -= centres
        along = vectors - normals * (normals * vectors).sum(axis=0)
        vectors -= along * np.minimum(_DISC / (magnitudes(along) + 1e-9), 1)
        values[3, some] = magnitudes(vectors)
    return values.reshape(4, *shape)


def _meeting(rows: Floats, box: Floats) -> Floats:
    """The triangles (3, C, T) whose bounds meet a box (2, 3)."""
    low, high = rows[:, :3].min(axis=0), rows[:, :3].max(axis=0)
    return rows.compress(((low <= box[1, :, None]) & (high >= box[0, :, None])).all(axis=0), axis=2)


def _samples(rows: Floats, box: Floats, cell: float) -> Floats:
    """A normal and then the mean of the rows (3 + C, N), for pieces of triangles (3, C, T) in a box
    that are about a cell long. Longest-edge bisection leaves out the rest of a huge floor early."""
    found, count = [np.empty((3 + rows.shape[1], 0), np.float32)], 0
    while rows.size:
        sides = np.square(np.roll(rows[:, :3], -1, axis=0) - rows[:, :3]).sum(axis=1)
        long = (sides.max(axis=0) > (1.3 * cell) ** 2) & (count + 2 * rows.shape[2] < _MOST_PIECES)
        done = rows.compress(~long, axis=2)
        spans = np.cross(done[1, :3] - done[0, :3], done[2, :3] - done[0, :3], axis=0)
        found.append(np.concatenate([spans / (magnitudes(spans) + 1e-30), done.mean(axis=0)]))
        count += done.shape[2]
        order = (sides[:, long].argmax(axis=0) + np.arange(3)[:, None]) % 3
        a, b, c = np.take_along_axis(rows.compress(long, axis=2), order[:, None], axis=0)
        middle = (a + b) / 2
        rows = _meeting(np.concatenate([[a, middle, c], [middle, b, c]], axis=2), box)
    samples = np.concatenate(found, axis=1, dtype=np.float32)
    is_inside = (samples[3:6] > box[0, :, None]) & (samples[3:6] < box[1, :, None])
    return samples.compress(is_inside.all(axis=0), axis=1)


def _nearest(places: Floats, shape: tuple[int, ...]) -> Ints:
    """For each node, about the nearest of the `places` (3, N), by a feature transform."""
    nodes = np.rint(places)
    flat = np.ravel_multi_index(tuple(nodes.astype(np.intp)), shape, "clip")
    order = np.argsort(magnitudes(places - nodes), kind="stable")
    held, firsts = np.unique(flat[order], return_index=True)
    owners = np.full(shape, -1, np.int32)
    owners.reshape(-1)[held] = order[firsts]
    return owners[tuple(ndimage.distance_transform_edt(owners < 0, None, False, True))].ravel()


def _enclosed(distances: Floats, source: Floats) -> Floats:
    """1 at the nodes that surfaces cut off from the border, unless their pocket holds the middle of
    the `source` (2, 3) and is as long. Lengths are in cells."""
    labels, count = ndimage.label(distances > 0.6)
    is_solid, middle = np.zeros(count + 1, np.float32), source.mean(axis=0)
    for label, slices in enumerate(ndimage.find_objects(labels), 1):
        low, end = np.array([(each.start, each.stop) for each in slices]).T
        is_closed = (low > 0).all() and (end < distances.shape).all()
        holds = (low - 2 <= middle).all() and (middle <= end + 1).all()
        fits = holds and (end - low + 2).max() >= np.ptp(source, axis=0).max()
        is_solid[label] = is_closed and not fits
    return is_solid[labels]
