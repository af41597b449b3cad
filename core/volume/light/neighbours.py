"""Other volumes, which shade the one that is lit."""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats
from ...grid.dense import DenseGrid
from ...grid.sparse import Grid
from ...jobs import cache
from ..recipe import Recipe
from .medium import Medium
from .scenery import Veil

VOXELS = 32  # Along a neighbour.


@dataclass(frozen=True, eq=False)
class Neighbour:
    """A `medium` under `matrices` (I, 4, 4). Its `source` is a coarse recipe with no light, or the
    coarse extinction itself, and `key` is the fingerprint of that."""

    key: str
    medium: Medium
    matrices: Floats
    source: Recipe | DenseGrid = field(compare=False)

    def veils(self) -> list[Veil]:
        """One for each copy."""
        grid = cache.get(("veil", self.key, self.medium), self._extinction)
        return [Veil.of(grid, matrix) for matrix in self.matrices if grid.values.any()]

    def _extinction(self) -> DenseGrid:
        if isinstance(self.source, DenseGrid):
            return self.source
        return extinction_of(self.source.evaluate()["density"], self.medium)


def extinction_of(density: Grid, medium: Medium) -> DenseGrid:
    """The reduced extinction per voxel length, on a coarse grid."""
    factor = 2 ** max(round(np.log2(max(density.lattice.shape) / VOXELS / 1.5)), 0)
    shares = medium.shares(density, factor)
    return shares.holding(shares.values * (medium.reduced * shares.voxel))
