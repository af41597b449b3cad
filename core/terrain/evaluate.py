"""Evaluate a fractal interpolation function at many points by following their addresses."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from .pieces import ShearMaps

# Composite maps in a table. One step through it uses some 12 bits of the argument.
TABLE_SIZE = 4096
# Buckets per composite in the index that replaces a binary search.
BUCKETS = 8
# Points per pass, so that the temporaries stay in the processor's cache.
BLOCK = 16384
# A piece this narrow cannot be told from a point.
ROUNDING = 2.0**-53


@dataclass(frozen=True, eq=False)
class CompositeMaps:
    """Composite maps that cover [0, 1], laid out for look-up.

    `stop` (K,) is where each piece ends, `bucket` the first piece in each of many equal cells,
    `columns` (D + 1, K) the polynomials, `ends` the pair f(0), f(1), and `radius` bounds |f|.
    """

    pieces: ShearMaps
    stop: Floats
    bucket: Ints
    columns: Floats
    ends: tuple[float, float]
    radius: float

    @classmethod
    def of(cls, maps: ShearMaps, ends: tuple[float, float]) -> "CompositeMaps":
        """Tabulate the function of `maps`."""
        pieces = maps.refined(TABLE_SIZE)
        stop = np.append(pieces.start[1:], np.inf)
        cells = 1 << (BUCKETS * len(pieces) - 1).bit_length()
        bucket = np.searchsorted(stop, np.arange(cells + 1) / cells, side="right")
        return cls(pieces, stop, bucket, pieces.terms.T.copy(), ends, pieces.radius())

    def locate(self, t: Floats) -> Ints:
        """The piece that holds each `t` (P,)."""
        index = self.bucket.take((t * (len(self.bucket) - 1)).astype(np.intp))
        late = np.flatnonzero(t >= self.stop.take(index))
        index[late] = np.searchsorted(self.stop, t[late], side="right")
        return index

    def __call__(self, t: Floats, tolerance: float) -> Floats:
        """f at `t` (P,) in [0, 1], to within `tolerance`."""
        result = np.empty(len(t))
        for first in range(0, len(t), BLOCK):
            result[first : first + BLOCK] = self._walk(t[first : first + BLOCK], tolerance)
        return result

    def _walk(self, t: Floats, tolerance: float) -> Floats:
        """Unroll f(t) = q(t') + α f(t') until what is left is too small or too narrow to matter.

        This is the paper's algorithm 2, but it pulls the point back through each map rather than
        composing polynomials, and it stops on the vertical error.
        """
        result, active = np.empty(len(t)), np.arange(len(t))
        total, weight, width = np.zeros(len(t)), np.ones(len(t)), np.ones(len(t))
        while len(active):
            index = self.locate(t)
            step = self.pieces.width.take(index)
            t = np.minimum((t - self.pieces.start.take(index)) / step, 1.0)
            value = self.columns[-1].take(index)
            for column in self.columns[-2::-1]:
                value *= t
                value += column.take(index)
            total += weight * value
            weight *= self.pieces.factor.take(index)
            width *= step
            done = (abs(weight) * (2 * self.radius) <= tolerance) | (width <= ROUNDING)
            if done.mean() > 0.25:
                # Closing with the nearer end gives a point that lies exactly on the graph.
                rest = np.where(t > 0.5, self.ends[1], self.ends[0])
                result[active] = total + weight * rest
                going = np.flatnonzero(~done)
                active, t, total = active[going], t[going], total[going]
                weight, width = weight[going], width[going]
        return result
