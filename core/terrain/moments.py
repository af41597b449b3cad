"""The mean and variance of a fractal interpolation function over any interval."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import hilbert

from ..arrays import Floats
from .pieces import ShearMaps, substitute

# Pieces whose integrals are tabulated: 16 to a texel of a 4096-pixel image.
TABLE_SIZE = 1 << 16


def piece_means(maps: ShearMaps, pieces: ShearMaps) -> tuple[Floats, Floats]:
    """The exact means (K,) of f and of f² over `pieces` of the function that `maps` define.

    A piece is α f + q, so its means follow from m_k = ∫ t^k f and ∫ f² over [0, 1]. Writing those
    as sums over the pieces of `maps` gives linear equations for them.
    """
    size = maps.terms.shape[1]
    gram = hilbert(size)  # ∫ t^i t^k over [0, 1]
    powers = substitute(np.eye(size)[:, None], maps.width, maps.start)  # L_j(t)^k, as (k, j, i)
    own = np.einsum("j,kji->ki", maps.width * maps.factor, powers)
    given = np.einsum("j,kji,ji->k", maps.width, powers, maps.terms @ gram)
    moments = np.linalg.solve(np.eye(size) - own, given)

    def cross_terms(of: ShearMaps) -> Floats:
        return 2 * of.factor * (of.terms @ moments) + ((of.terms @ gram) * of.terms).sum(axis=1)

    square = maps.width @ cross_terms(maps) / (1 - maps.width @ maps.factor**2)
    means = pieces.factor * moments[0] + pieces.terms @ gram[0]
    return means, pieces.factor**2 * square + cross_terms(pieces)


@dataclass(frozen=True, eq=False)
class Moments:
    """Running integrals of f and f² at `edges` (K + 1,), which divide [0, 1] finely.

    They are exact at the edges, with every finer scale included, and interpolated between them.
    The function continues as its mirror image, with the sign changed if it is `odd`.
    """

    edges: Floats
    first: Floats
    second: Floats
    odd: bool

    @classmethod
    def of(cls, maps: ShearMaps, odd: bool) -> "Moments":
        """Tabulate the function of `maps`."""
        pieces = maps.refined(TABLE_SIZE)
        first, second = (
            np.append(0.0, np.cumsum(pieces.width * means)) for means in piece_means(maps, pieces)
        )
        return cls(np.append(pieces.start, 1.0), first, second, odd)

    def _running(self, u: Floats) -> Floats:
        """∫ f and ∫ f² from 0 to u, as (2, ...)."""
        laps = 2 * np.round(u / 2)
        side, t = np.sign(u - laps), abs(u - laps)
        first = np.interp(t, self.edges, self.first)
        if not self.odd:
            first = laps * self.first[-1] + side * first
        second = laps * self.second[-1] + side * np.interp(t, self.edges, self.second)
        return np.array([first, second])

    def between(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of f from each `low` to its `high`."""
        mean, square = (self._running(high) - self._running(low)) / (high - low)
        return mean, np.maximum(square - mean**2, 0.0)
