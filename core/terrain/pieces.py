"""Batches of the maps behind a fractal interpolation function, over the unit interval."""

from dataclasses import dataclass
from functools import cache
from math import comb

import numpy as np

from ..arrays import Bools, Floats, Ints

# A partition stops growing after this many rounds, which only very uneven knots reach.
MAX_ROUNDS = 64


def substitute(terms: Floats, scale: Floats | float, shift: Floats | float) -> Floats:
    """The coefficients (..., D + 1) of q(scale t + shift), given those of q(t), lowest first."""
    scale, shift = np.asarray(scale)[..., None], np.asarray(shift)[..., None]
    result = np.zeros(np.broadcast_shapes(terms.shape, scale.shape, shift.shape))
    for power in reversed(range(terms.shape[-1])):
        raised = result[..., :-1] * scale
        result *= shift
        result[..., 1:] += raised
        result[..., 0] += terms[..., power]
    return result


@cache
def _to_bernstein(size: int) -> Floats:
    """The matrix that takes `size` power coefficients to Bézier control values."""
    return np.array([[comb(k, i) / comb(size - 1, i) for k in range(size)] for i in range(size)])


@dataclass(frozen=True, eq=False)
class ShearMaps:
    """K maps (t, y) -> (start + width t, factor y + q(t)), with t in [0, 1].

    `terms` (K, D + 1) holds each q, lowest power first; the rest have shape (K,). Each map takes
    the whole graph of a function f onto one piece of it: f(start + width t) = factor f(t) + q(t).
    """

    start: Floats
    width: Floats
    factor: Floats
    terms: Floats

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, index: Ints | Bools | slice) -> "ShearMaps":
        return ShearMaps(
            self.start[index], self.width[index], self.factor[index], self.terms[index]
        )

    def children(self, inner: "ShearMaps") -> "ShearMaps":
        """Every composite w_i ∘ w_j of these maps with the `inner` ones, j running fastest.

        The paper's equations 24 to 27: q(t) = α_i q_j(t) + q_i(start_j + width_j t).
        """
        terms = substitute(self.terms[:, None], inner.width, inner.start)
        terms += self.factor[:, None, None] * inner.terms
        return ShearMaps(
            (self.start[:, None] + self.width[:, None] * inner.start).ravel(),
            np.outer(self.width, inner.width).ravel(),
            np.outer(self.factor, inner.factor).ravel(),
            terms.reshape(-1, self.terms.shape[1]),
        )

    def split(self, chosen: Bools, maps: "ShearMaps") -> "ShearMaps":
        """These pieces, in order, with the `chosen` (K,) ones replaced by their children."""
        source = np.repeat(np.arange(len(self)), np.where(chosen, len(maps), 1))
        result, young, new = self[source], self[chosen].children(maps), chosen[source]
        result.start[new], result.width[new] = young.start, young.width
        result.factor[new], result.terms[new] = young.factor, young.terms
        return result

    def refined(self, count: int) -> "ShearMaps":
        """About `count` maps for the same function, made by splitting the widest pieces."""
        pieces = self
        for _ in range(MAX_ROUNDS):
            room = (count - len(pieces)) // (len(self) - 1)
            if room < 1:
                break
            wide = np.flatnonzero(pieces.width >= pieces.width.max() / 3)
            chosen = np.zeros(len(pieces), bool)
            chosen[wide[np.argsort(-pieces.width[wide], kind="stable")[:room]]] = True
            pieces = pieces.split(chosen, self)
        return pieces

    def polynomial_ranges(self) -> tuple[Floats, Floats]:
        """Bounds (K,) on each q over [0, 1], from the convex hull of its Bézier form."""
        control = _to_bernstein(self.terms.shape[1]).T @ self.terms.T
        return control.min(axis=0), control.max(axis=0)

    def ranges(self, low: float, high: float) -> tuple[Floats, Floats]:
        """Bounds (K,) on each piece of a function that lies between `low` and `high`."""
        least, most = self.polynomial_ranges()
        ends = self.factor * low, self.factor * high
        return least + np.minimum(*ends), most + np.maximum(*ends)

    def radius(self) -> float:
        """A quick bound on |f|, for maps that cover the interval: max |q| / (1 - |α|)."""
        least, most = self.polynomial_ranges()
        return float((np.maximum(-least, most) / (1 - abs(self.factor))).max())
