"""The artist's controls, and the sizes that follow from them, in figure lengths."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, smoothstep

SPACING = 0.15  # Between billows of the first generation.
RATIO = 0.4  # Of one generation's size to that of the one before.
_RADIUS = 0.085
_FINEST = 1.9  # Voxels between lumps. Finer ones would shimmer as the figure moves.


@dataclass(frozen=True)
class Style:
    """`size` scales every billow, and `detail` counts generations, the last in part. `likeness`,
    `flat_base`, `fringe`, `ice`, `rain`, `boil` and `life` run from 0 to 1. `cycles` is the time,
    in turns of the first generation. `wind_direction` is an angle about Z from X."""

    size: float = 1.0
    detail: float = 6.0
    likeness: float = 0.85
    flat_base: float = 0.12
    fringe: float = 0.5
    seed: int = 0
    boil: float = 0.0
    cycles: float = 0.0
    life: float = 0.5
    ice: float = 0.0
    rain: float = 0.0
    wind_direction: float = 0.0

    @property
    def wind(self) -> Floats:
        """The unit vector (3,) toward the lee."""
        return np.array([np.cos(self.wind_direction), np.sin(self.wind_direction), 0], np.float32)

    @property
    def growth(self) -> float:
        """How far the cloud has grown, from 0 to 1."""
        return min(2 * self.life, 1.0)

    @property
    def wear(self) -> float:
        """How much of it is not yet condensed or has evaporated, from 0 to 1."""
        return max(2 * self.life - 1, 1 - self.life / 0.22, 0.0)

    @property
    def headroom(self) -> float:
        """How far later generations and the fringe may reach beyond the first."""
        return 0.1 + 0.6 * self.radius(0)

    def radius(self, generation: int) -> float:
        """The typical radius in a generation. The first is number 0."""
        return _RADIUS * self.size * RATIO**generation

    def cell(self, generation: int) -> float:
        """The typical distance between the billows of a later generation."""
        return SPACING * self.size * RATIO**generation

    def last_generation(self, voxel: float) -> int:
        """The finest generation that is made of balls on voxels of this size. Its successors would
        be too many and too small, and are a grain."""
        wanted = range(1, int(np.ceil(self.detail)))
        return sum(self.radius(g) >= voxel * (1.2 if self.radius(g) > 0.01 else 2) for g in wanted)

    def grain(self, voxel: float) -> tuple[float, float]:
        """The spacing and height of the lumps that stand for the generation after the last."""
        generation = self.last_generation(voxel) + 1
        spacing = max(1.25 * self.cell(generation), _FINEST * voxel)
        shown = np.clip(self.detail - generation, 0, 1) * smoothstep(voxel, 0.024, 0.011)
        return spacing, float(0.6 * spacing * shown)


def length_of(box: Floats) -> float:
    """The length of a figure in a `box` (2, 3): the geometric mean of the two longest sides, so
    that a line of text gets billows that suit its letters."""
    second, longest = np.sort(box[1] - box[0])[-2:]
    return float(max(np.sqrt(longest * second), longest / 5))
