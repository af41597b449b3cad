"""Convergence on average, which is all that points need. Hulls need more."""

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from .system import IFS

_NEUTRAL = -1e-7  # Blender's single-precision rotations shrink or stretch by about this much


def stationary(chances: Floats, start: Floats) -> Floats:
    """The long-run share (M,) of each state of the chain `chances` (M, M) begun at `start`."""
    lazy = (chances + np.eye(len(chances))) / 2  # has the same limit, and no period
    shares = start
    for _ in range(24):
        before, shares = shares, shares @ lazy
        if np.abs(shares - before).max() < 1e-13:
            break
        lazy = lazy @ lazy
        lazy = lazy / lazy.sum(axis=1, keepdims=True)
    return shares


def map_shares(ifs: IFS) -> Floats:
    """How often (M,) each map is used in the long run."""
    return ifs.weights if ifs.graph is None else stationary(ifs.transitions, ifs.weights)


class Dice:
    """Turns uniform numbers into choices, with `chances` (M,), or (R, M) by the previous choice."""

    def __init__(self, chances: Floats) -> None:
        sums = np.cumsum(np.atleast_2d(chances), axis=1)
        limits = sums / sums[:, -1:]
        self.count, self.columns = limits.shape[1], limits.T[:-1].copy()
        self.stacked = (limits + np.arange(len(limits))[:, None]).ravel()

    def roll(self, uniform: Floats, previous: Ints | None = None) -> Ints:
        """A choice (N,) for each of `uniform` (N,), from the rows `previous` (N,) or the first."""
        if self.count <= 10:
            limits = self.columns if previous is None else self.columns.take(previous, axis=1)
            return (uniform >= limits).sum(axis=0, dtype=np.uint8).astype(np.intp)
        rows = 0 if previous is None else previous
        return np.searchsorted(self.stacked, uniform + rows, side="right") - self.count * rows


def shrink_rate(ifs: IFS) -> float:
    """How fast the affine parts draw points together: the mean log of the stretch per step.

    This is the Lyapunov exponent or a bound above it. An `InputError` names the map to blame
    if it is not negative, for then the points have no limit.
    """
    shares = map_shares(ifs)
    stretches = np.log(np.maximum(np.linalg.norm(ifs.matrices, 2, axis=(1, 2)), 1e-3))
    rate = float(shares @ stretches)
    if rate > -0.05:
        rate = min(rate, _measured_rate(ifs, shares))
    if rate > _NEUTRAL:
        blame = np.where(shares > 0, shares * (stretches + 1e-6), -np.inf).argmax()
        raise InputError(
            f"The system does not converge: '{ifs.names[blame]}' scales by "
            f"{np.exp(stretches[blame]):.3g}. Scale it below 1, or lower its weight."
        )
    return rate


def _measured_rate(ifs: IFS, shares: Floats, walkers: int = 64, steps: int = 128) -> float:
    """The growth of the norms of random products, over the second half of their length."""
    uniform = np.random.default_rng(0).random((steps + 1, walkers))
    dice, last = Dice(ifs.transitions), Dice(shares).roll(uniform[-1])
    products = np.tile(np.eye(ifs.dimension), (walkers, 1, 1))
    growth = np.empty((steps, walkers))
    for step in range(steps):
        last = dice.roll(uniform[step], last)
        products = ifs.matrices[last] @ products
        growth[step] = np.sqrt(np.einsum("nij,nij->n", products, products)) + 1e-300
        products /= growth[step, :, None, None]
    return float(np.log(growth[steps // 2 :]).mean())
