"""Where lobes and sparks are born: points spread evenly over what smokes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ...arrays import Floats, Ints
from .figure import Figure
from .history import History

# The golden ratio, and four steps that no small whole numbers relate to it or to each other.
_STEPS = np.array([(5**0.5 - 1) / 2, 0.2970768, 0.5673413, 0.7225433, 0.9312592])[:, None]
_WIDE_GROUP = 0.2  # From this share of the figure on, a vertex group only weights the sites.


@dataclass(frozen=True, eq=False)
class Sites:
    """N points at `rest` (3, N), of which each smokes by its `weights` (N,). On a mesh they are
    blends with `shares` of the vertices `corners`. `colours` is (3, N), and `passed` (N,) is
    `Front.lived`."""

    rest: Floats
    weights: Floats
    corners: Ints | None = None
    shares: Floats | None = None
    colours: Floats | None = None
    passed: Floats | None = None


class Source(Protocol):
    """What smokes. Lengths are in figure lengths."""

    @property
    def area(self) -> float:
        """The area over which its sites lie."""

    def sites(self, uniform: Floats) -> Sites:
        """The sites for numbers (3, N) from 0 to 1. They move smoothly as the source changes."""


@dataclass(frozen=True, eq=False)
class Spread:
    """The faces of a `figure` that smoke, to be picked by area."""

    figure: Figure

    @cached_property
    def _reached(self) -> Floats:
        areas = self.figure.areas
        own = areas * (self.figure.face_weights > 0)
        return np.cumsum(areas if own.sum() > _WIDE_GROUP * areas.sum() else own, dtype=float)

    @property
    def area(self) -> float:
        """Their area."""
        return float(self._reached[-1])

    def places(self, uniform: Floats) -> tuple[Ints, Floats]:
        """Faces (N,) and shares (3, N), for numbers (3, N) from 0 to 1."""
        faces = np.searchsorted(self._reached[:-1], uniform[0] * self.area, side="right")
        u, v = np.where(uniform[1] + uniform[2] > 1, 1 - uniform[1:], uniform[1:])
        return faces, np.array([1 - u - v, u, v], np.float32)


def births_of(history: History, rate: float, life: float) -> tuple[Floats, Ints]:
    """The times (N,) of the births within a `life` of now, about `rate` a second on one lattice of
    the clock, and their numbers (N,), which repeat with a loop."""
    interval = history.dividing(1 / rate)
    first, last = np.floor(np.array([history.now - life, history.now]) / interval).astype(np.int64)
    numbers = np.arange(first + 1, last + 1)
    times = np.minimum(numbers * interval, history.now)
    return times, numbers % round(history.cycle / interval) if history.cycle else numbers


def evenly(numbers: Ints, seed: int) -> Floats:
    """Five additive recurrences (5, N) from 0 to 1. They have low discrepancy: any run of numbers
    covers the range evenly, so emission is steady whatever the seed."""
    return (numbers + 7919 * (seed % 100_003)) * _STEPS % 1
