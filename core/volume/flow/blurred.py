"""Small dense fields that are blurred and then read at points."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats


@dataclass(frozen=True, eq=False)
class Blurred:
    """`values` (X, Y, Z) whose first voxel is at `first` (3, 1), with voxels `cell` apart."""

    values: Floats
    first: Floats
    cell: float

    def widened(self, deviation: float) -> "Blurred":
        """Under a Gaussian blur, with room for it."""
        spread, values = max(deviation / self.cell, 0.6), self.values
        margin = int(3 * spread) + 2
        for _ in range(3):
            offsets = np.arange(len(values))[:, None] - np.arange(-margin, len(values) + margin)
            kernel = np.exp(-0.5 * np.square(offsets / spread)) * (abs(offsets) < margin)
            values = np.tensordot(values, (kernel / kernel[0].sum()).astype(np.float32), (0, 0))
        return Blurred(values, self.first - margin * self.cell, self.cell)

    def at(self, points: Floats) -> Floats:
        """The values (N,) at `points` (3, N), by trilinear interpolation."""
        shape = self.values.shape
        index = ((points - self.first) / self.cell).clip(0, np.array(shape)[:, None] - 1.001)
        low = index.astype(np.intp)
        corners = np.ravel_multi_index(tuple(np.indices((2, 2, 2))), shape)
        found = self.values.take(corners[..., None] + np.ravel_multi_index(tuple(low), shape))
        for share in (index - low).astype(np.float32):
            found = found[0] + (found[1] - found[0]) * share
        return found

    def uphill(self, points: Floats, floor: float) -> Floats:
        """The gradient (3, N) of the logarithm of the values plus `floor`."""
        steps = np.eye(3)[..., None] * self.cell
        slopes = np.array([self.at(points + step) - self.at(points - step) for step in steps])
        return slopes / (2 * self.cell * (self.at(points) + floor))
