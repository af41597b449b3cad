"""How far the attractor reaches in a direction, bracketed by branch and bound.

The piece x -> W x + t of state q reaches u . t + h_q(W^T u) along u. The corners of a verified
hull bound h_q from above, and true points from below. A piece is opened while its upper bound
exceeds the best true point by more than the tolerance. Pulling u back needs no inverse.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from .estimates import Outline, Table
from .polytope import support
from .system import System

_EFFORT = 8e9  # dot products that one `SupportSearch` may spend: some seconds
_LEVEL_COST = 150_000  # the overhead of one level, in dot products
_MAX_DEPTH = 2000
_TABLES = {2: (2048, 32_768), 3: (3000, 24_000)}  # normals, over all states
_MAX_TABLE_ROWS = 1_000_000
_MIXERS = np.random.default_rng(0).integers(2**62, size=5)


@dataclass(frozen=True, eq=False)
class SupportBounds:
    """Certified `upper` bounds (N,), and true `points` (N, D) that reach as far as `lower`."""

    upper: Floats
    lower: Floats
    points: Floats

    @property
    def gap(self) -> float:
        """The largest distance between the bounds."""
        return float((self.upper - self.lower).max())


class SupportSearch:
    """Answers questions about one system, under one budget, and learns from the hard ones.

    `points` (N, D) are true points near the outline of the attractor. A `quick` search gives up
    within a fraction of a second.
    """

    def __init__(self, system: System, quick: bool = False) -> None:
        self.system, self.effort = system, _EFFORT / (16 if quick else 1)
        outline = Outline(system)
        self._estimate: Outline | Table = outline
        self._radius = max(np.linalg.norm(outer, axis=1).max() for outer in outline.outer)
        self._starts = np.searchsorted(system.edges[:, 0], np.arange(system.states + 1))
        self._width = max(int(np.diff(self._starts).max()), 1)
        self._tables = [
            min(count, _MAX_TABLE_ROWS // self._width) // system.states
            for count in (() if quick else _TABLES[system.dimension])
        ]
        self.points = np.concatenate([*outline.inner, system.condensation])

    def each(self, directions: Floats, tolerance: float) -> SupportBounds:
        """The reach of each state along unit `directions` (H, D), as arrays (Q * H, ...)."""
        states = np.repeat(np.arange(self.system.states), len(directions))
        directions = np.tile(directions, (self.system.states, 1))
        reach = self._run(states, directions, tolerance, 24)
        for beam in (24, 96, 384, 1536, 6144):
            hard = np.flatnonzero(reach.upper - reach.lower > tolerance)
            if not len(hard) or self.effort <= 0:
                break
            if self._tables and len(self.system.edges):
                self._estimate = Table(self.system, self._tables.pop(0), self._estimate)
            again = self._run(states[hard], directions[hard], tolerance, beam)
            reach.upper[hard] = np.minimum(reach.upper[hard], again.upper)
            further = again.lower > reach.lower[hard]
            reach.lower[hard[further]] = again.lower[further]
            reach.points[hard[further]] = again.points[further]
        return reach

    def whole(self, directions: Floats, tolerance: float) -> SupportBounds:
        """The reach of the whole attractor along unit `directions` (H, D)."""
        system, reach = self.system, self.each(directions, tolerance)
        points = reach.points.reshape(system.states, *directions.shape)
        if len(system.condensation):
            points = np.r_[
                points, [system.condensation[support(system.condensation, directions)[1]]]
            ]
        heights = np.einsum("qhd,hd->qh", points, directions)
        best = heights.argmax(axis=0), np.arange(len(directions))
        upper = system.whole(directions, reach.upper.reshape(system.states, -1))
        return SupportBounds(upper, heights[best], points[best])

    def _run(self, states: Ints, directions: Floats, tolerance: float, beam: int) -> SupportBounds:
        """Search level by level. Past `beam` pieces a question, on average, the least promising
        ones are left closed, and their upper bounds stand."""
        system, count = self.system, len(states)
        estimate = self._estimate
        ceiling, points = estimate.upper(states, directions), estimate.witness(states, directions)
        lower = np.einsum("nd,nd->n", points, directions)
        settled, lost = lower.copy(), np.zeros(count)
        asks, uppers = np.arange(count), ceiling
        frames = np.tile(np.eye(system.dimension, system.dimension + 1), (count, 1, 1))
        pulled = np.c_[directions, np.zeros(count)]  # u @ frame: the direction, then u . t
        aim = 0.7 * tolerance  # the rest is for merging twins
        limit = min(beam * max(count, 16), 1_000_000 // self._width)

        def still_open(asks: Ints, uppers: Floats) -> Bools:
            keep = uppers > np.maximum(lower + aim, settled)[asks]
            counts = ~keep & (uppers > settled[asks])
            np.maximum.at(settled, asks[counts], uppers[counts])
            return keep

        for depth in range(_MAX_DEPTH + 1):
            keep = np.flatnonzero(still_open(asks, uppers))
            if len(keep) > 3 * count:
                keep = keep[_untwinned(asks[keep], states[keep], pulled[keep], lost, tolerance)]
            # No level may take more than a small share of the effort that is left.
            room = min(limit, int(max(self.effort, 0) / (50 * estimate.cost * self._width)))
            room *= depth < _MAX_DEPTH
            if len(keep) > room:
                keep = keep[np.argsort(lower[asks[keep]] - uppers[keep])]
                np.maximum.at(settled, asks[keep[room:]], uppers[keep[room:]])
                keep = keep[:room]
            if not len(keep):
                break
            widths = np.diff(self._starts)[states[keep]]
            parents = np.repeat(keep, widths)
            firsts = self._starts[states[keep]] - np.cumsum(widths) + widths
            _, states, maps = system.edges[np.repeat(firsts, widths) + np.arange(len(parents))].T
            asks = asks[parents]
            self.effort -= _LEVEL_COST + len(asks) * estimate.cost
            pulled = np.einsum("nd,nde->ne", pulled[parents], system.steps[maps])
            uppers = pulled[:, -1] + estimate.upper(states, pulled[:, :-1])
            keep = np.flatnonzero(uppers > lower[asks])
            asks, states, pulled, uppers = asks[keep], states[keep], pulled[keep], uppers[keep]
            frames = frames[parents[keep]] @ system.steps[maps[keep]]
            local = np.c_[estimate.witness(states, pulled[:, :-1]), np.ones(len(keep))]
            heights = np.einsum("nd,nd->n", local, pulled)
            best = np.flatnonzero(heights > lower[asks])
            best = best[np.argsort(heights[best])]  # of repeated assignments the last one stays
            lower[asks[best]] = heights[best]
            points[asks[best]] = np.einsum("nde,ne->nd", frames[best], local[best])
        upper = np.minimum(np.maximum(settled, lower) + lost * self._radius, ceiling)
        return SupportBounds(np.maximum(upper, lower) + 4 * system.margin, lower, points)


def _untwinned(asks: Ints, states: Ints, pulled: Floats, lost: Floats, tolerance: float) -> Ints:
    """Of pieces that pull a question back to the same direction, the index of the furthest.

    Flat sides would otherwise tie without end. Directions that differ by rounding count as the
    same, and `lost` (N,) adds up those differences for each question.
    """
    cell = tolerance / 256
    keys = np.c_[np.round(pulled[:, :-1] / cell), states, asks]
    mixed = keys.astype(np.int64) @ _MIXERS[: keys.shape[1]]  # wraps around; only an ordering
    order = np.lexsort((-pulled[:, -1], mixed))
    keys = keys[order]
    first = np.r_[True, (keys[1:] != keys[:-1]).any(axis=1)]
    leaders = order[first][np.cumsum(first) - 1]
    apart = np.linalg.norm(pulled[order, :-1] - pulled[leaders, :-1], axis=1)
    worst = np.zeros_like(lost)
    np.maximum.at(worst, asks[order[apart > 0]], apart[apart > 0])
    lost += worst
    return order[first]
