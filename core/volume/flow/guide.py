"""A curve that leads the smoke."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats

_POINTS = 256
_NARROWEST = 0.22  # The share of the figure's width that the stream keeps.
_FUNNEL = 0.45  # The distance in which it narrows, in figure lengths.


@dataclass(frozen=True, eq=False)
class Guide:
    """Evenly spaced `points` (K, 3) on a curve of some `length`, and the rotations `turns`
    (K, 3, 3) that take its first direction to each later one without twisting."""

    points: Floats
    turns: Floats
    length: float

    @classmethod
    def through(cls, corners: Floats) -> "Guide":
        """Along a polyline (N, 3) of some length, with its corners rounded."""
        along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))]
        wanted = np.linspace(0, along[-1], _POINTS)
        points = np.column_stack([np.interp(wanted, along, axis) for axis in corners.T])
        for _ in range(40):
            points[1:-1] = (points[:-2] + 2 * points[1:-1] + points[2:]) / 4
        tangents = np.gradient(points, axis=0)
        tangents /= np.linalg.norm(tangents, axis=1, keepdims=True).clip(1e-30)
        turns = [np.eye(3)]
        for old, new in zip(tangents[:-1], tangents[1:], strict=True):
            # Two reflections make the least rotation from one direction to the other.
            middle = (old + new) / max(float(np.linalg.norm(old + new)), 1e-9)
            mirrored = turns[-1] - 2 * np.outer(middle, middle @ turns[-1])
            turns.append(mirrored - 2 * np.outer(new, new @ mirrored))
        return cls(points, np.array(turns), float(along[-1]))

    @property
    def heading(self) -> Floats:
        """The unit direction (3,) in which it starts."""
        step = self.points[1] - self.points[0]
        return step / max(float(np.linalg.norm(step)), 1e-30)

    def lead(self, places: Floats, stirred: Floats, distances: Floats) -> Floats:
        """Positions (3, ...) of matter from `places` (3, ...), carried for `distances` (...) in the
        curve's rotation-minimising frame and displaced by `stirred` (3, ...). Past its end the
        curve goes straight on."""
        rank = distances * ((_POINTS - 1) / self.length)
        low = rank.astype(np.intp).clip(0, _POINTS - 2)
        share = (rank - low).astype(np.float32)
        points = self.points.T.astype(np.float32)
        turns = np.moveaxis(self.turns, 0, -1).astype(np.float32)
        centre = points[:, low] + np.diff(points)[:, low] * share
        turn = turns[..., low] + np.diff(turns)[..., low] * np.minimum(share, 1)
        width = _NARROWEST + (1 - _NARROWEST) / (1 + np.square(distances / _FUNNEL))
        start = points[:, 0].reshape(3, *[1] * (places.ndim - 1))
        offsets = (places - start) * width + stirred * np.sqrt(width)
        return (centre + (turn * offsets).sum(axis=1)).astype(np.float32)
