"""Where a figure was, on the frames of a `History`."""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Poses:
    """The `vertices` (F, V, 3) of a figure that deforms, or else `matrices` (F, 3, 4) that move
    it from its rest. With neither, it stands still."""

    matrices: Floats = field(default_factory=lambda: np.empty((0, 3, 4)))
    vertices: Floats = field(default_factory=lambda: np.empty((0, 0, 3), np.float32))

    @property
    def count(self) -> int:
        """The number of frames, which is 0 for a still figure."""
        return max(len(self.matrices), len(self.vertices))

    def centres(self) -> Floats:
        """The middle (F, 3) of the figure."""
        return self.vertices.mean(axis=1) if len(self.vertices) else self.matrices[..., 3]

    def fitted(self, rest: Floats) -> Floats:
        """The affine maps (F, 3, 4), with one row for a still figure, that best take its vertices
        at `rest` (V, 3) to each pose."""
        if not len(self.vertices):
            return self.matrices if len(self.matrices) else np.eye(4)[None, :3]
        some = slice(None, None, len(rest) // 500 + 1)
        known = np.c_[rest[some], np.ones(len(rest[some]))]
        return (np.linalg.pinv(known, rcond=1e-3) @ self.vertices[:, some]).transpose(0, 2, 1)

    def to_rest(self, points: Floats) -> Floats:
        """Where `points` (3, N) of the current frame, the last but one, are at rest."""
        if not len(self.matrices):
            return points
        matrix = self.matrices[-2]
        return (np.linalg.pinv(matrix[:, :3]) @ (points - matrix[:, 3:])).astype(np.float32)

    def tracks(
        self, rest: Floats, corners: Ints | None = None, shares: Floats | None = None
    ) -> Floats:
        """The positions (F, 3, N), with one row for a still figure, of points that are at `rest`
        (3, N) and are blends with `shares` (3, N) of the vertices `corners` (3, N)."""
        if len(self.vertices) and corners is not None and shares is not None:
            moved = np.moveaxis(self.vertices, 2, 1)
            return (moved.take(corners, axis=2) * shares).sum(axis=2)
        if len(self.matrices):
            matrices = self.matrices.astype(np.float32)
            return matrices[..., :3] @ rest + matrices[..., 3:]
        return rest[None]

    def at(
        self, rows: Floats, rest: Floats, corners: Ints | None = None, shares: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The positions (3, N) of the same points and their change in a frame, at `rows`, which is
        (1,) or (N,)."""
        if not self.count:
            return rest, np.zeros_like(rest)
        frames, weights, slopes = spline(self.count, rows)
        if len(self.vertices) and corners is not None and shares is not None:
            flat, firsts = self.vertices.reshape(-1, 3), frames * self.vertices.shape[1]
            pairs = zip(corners, shares, strict=True)
            near = sum(np.moveaxis(flat.take(firsts + c, axis=0), 2, 0) * s for c, s in pairs)
        else:
            matrices = np.moveaxis(self.matrices.astype(np.float32), 0, 2).take(frames, axis=2)
            near = matrices[:, 3] + sum(matrices[:, axis] * rest[axis] for axis in range(3))
        return (near * weights).sum(axis=1), (near * slopes).sum(axis=1)


def spline(count: int, rows: Floats) -> tuple[Ints, Floats, Floats]:
    """A Catmull-Rom spline through `count` frames, at `rows` (N,): the four frames that count,
    their weights, and the weights of the change in one frame, each (4, N)."""
    low = np.floor(rows)
    t = (rows - low).astype(np.float32)
    frames = (low.astype(np.intp) + np.arange(-1, 3)[:, None]).clip(0, count - 1)
    mix = np.array([[0, -1, 2, -1], [2, 0, -5, 3], [0, 1, 4, -3], [0, 0, -1, 1]], np.float32) / 2
    one = np.ones_like(t)
    return frames, mix @ [one, t, t * t, t * t * t], mix[:, 1:] @ [one, 2 * t, 3 * t * t]


def along(tracks: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """The positions (3, R, N) on `tracks` (F, 3, N) and their change in a frame, at `rows`, which
    is (R, 1) or (R, N)."""
    shape = (3, len(rows), tracks.shape[2])
    if len(tracks) == 1:
        return np.broadcast_to(tracks[0][:, None], shape), np.zeros(shape, np.float32)
    frames, weights, slopes = (a.reshape(4, *rows.shape) for a in spline(len(tracks), rows.ravel()))
    flat = np.moveaxis(tracks, 0, 1).reshape(3, -1)
    near = flat.take(frames * shape[2] + np.arange(shape[2]), axis=1)
    return (near * weights).sum(axis=1), (near * slopes).sum(axis=1)
