"""The optical properties that a material gives to a density."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...grid.dense import DenseGrid
from ...grid.sparse import Grid


@dataclass(frozen=True)
class Medium:
    """The extinction is `extinction` ramp(d)^`contrast` per unit length, for the density d.
    `shadow` is 1 - g, for the anisotropy g of the Henyey-Greenstein phase function.

    By similarity theory, light spreads as it does in an isotropic medium of lower extinction, the
    reduced one. `colour` is the albedo of that.
    """

    extinction: float
    softness: float = 1.0
    contrast: float = 1.0
    shadow: float = 1.0
    colour: tuple[float, ...] = (1.0, 1.0, 1.0)

    def shaped(self, density: Floats) -> Floats:
        """The extinction's share, from 0 to 1."""
        low, high = 0.3 - 0.3 * self.softness, 0.38 + 0.62 * self.softness
        ramp = density - low
        ramp *= 1 / (high - low)
        ramp.clip(0, 1, out=ramp)
        return ramp if self.contrast == 1 else ramp**self.contrast

    @property
    def albedo(self) -> Floats:
        """The RGB share of light that survives one real collision: c / (1 - g + g c)."""
        colour = np.clip(self.colour, 0, 1)
        return colour / np.maximum(self.shadow + (1 - self.shadow) * colour, 1e-6)

    @property
    def reduced(self) -> float:
        """The reduced extinction at full density: σ (1 - a g), for the mean `albedo` a."""
        return self.extinction * float(1 - (1 - self.shadow) * self.albedo.mean())

    def shares(self, density: Grid, factor: int) -> DenseGrid:
        """The mean of `shaped` over cubes of `factor` voxels, a power of two."""
        if (self.softness, self.contrast) != (1, 1):
            density = replace(density, values=self.shaped(density.values.astype(np.float32)))
        shares = (density.coarser(factor) if factor > 1 else density).dense()
        return shares.holding(shares.values.clip(0, 1))
