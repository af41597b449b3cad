"""The velocity of a volume whose sketches move, for motion blur."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...grid.filters import maximum
from ...grid.lattice import Lattice
from ...grid.sparse import Grids, SparseGrid
from ...jobs.progress import SILENT, Progress
from ..stages import Stage

_VOXELS = 40  # Along the volume, at most about.
_BATCH = 2048


@dataclass(frozen=True, eq=False)
class Motion(Stage):
    """The stage that adds a `velocity` grid, from the `velocities` of some `points`, both (N, 3).

    The affine motion that fits them best is exact for a rigid figure. What that leaves is spread
    from the nearest points, by the inverse sixth power of the distance.
    """

    points: Floats
    velocities: Floats
    is_quick = True

    def memory(self, lattice: Lattice) -> float:
        """An estimate of the bytes that it holds at its peak."""
        return 3e7 + 6.0 * lattice.count

    def apply(self, grids: Grids, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """The grids of the stage before, and their velocity."""
        coarse = grids["density"].coarser(2 ** max(1, round(np.log2(max(lattice.shape) / _VOXELS))))
        near = maximum(SparseGrid.of(coarse), reach=2)
        values, held = np.zeros((*near.values.shape, 3), np.float32), near.values > 0
        values[held] = self.at(near.centres(np.flatnonzero(held)).T)
        return {**grids, "velocity": replace(near, values=values)}

    def at(self, places: Floats) -> Floats:
        """The velocity (M, 3) at `places` (M, 3)."""
        centre, size = self.points.mean(axis=0), np.ptp(self.points, axis=0).max() or 1.0
        known, wanted = (np.c_[(p - centre) / size, np.ones(len(p))] for p in (self.points, places))
        fit = np.linalg.lstsq(known, self.velocities, rcond=1e-3)[0]
        found, left = wanted @ fit, self.velocities - known @ fit
        if abs(left).max() > 1e-4 * abs(self.velocities).max():
            for start in range(0, len(wanted), _BATCH):
                some = wanted[start : start + _BATCH]
                squares = (
                    (some**2).sum(axis=1)[:, None] + (known**2).sum(axis=1) - 2 * some @ known.T
                )
                weights = 1 / (squares + 1e-3)
                weights *= weights * weights
                found[start : start + _BATCH] += weights @ left / weights.sum(axis=1, keepdims=True)
        return found
