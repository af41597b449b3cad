"""The 3D noise of a layer's clouds: billows, which displace a surface, and rags, which tear it.

Places move with the air. A voxel size has the octaves that it resolves. The broad ones are computed
on a coarser lattice, and the fine ones only where they matter.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, smoothstep
from ...grid.dense import DenseGrid
from ...grid.noise import hashed, lumpy, torn, uniform
from ...grid.sampling import resample
from ..billows.weather import SKEW

Octaves = tuple[tuple[float, float], ...]  # Each has a length in cloud sizes, and a weight.
_BROAD_BILLOWS = ((0.27, 0.38), (0.125, 0.4))
_FINE_BILLOWS = ((0.055, 0.4), (0.024, 0.42), (0.011, 0.4), (0.005, 0.35))
_BROAD_RAGS = ((1.5, 0.7),)
_FINE_RAGS = ((0.5, 0.62), (0.17, 0.42), (0.055, 0.25))
_PERIOD = 8  # Of the lumps.


@dataclass(frozen=True)
class Texture:
    """For `Clouds` with these fields. Billows are in metres, and rags have a deviation near 1."""

    size: float
    thickness: float
    heap: float
    seed: int
    age: float

    def broad(self, axes: list[Floats], voxel: float) -> tuple[Floats, Floats]:
        """The billows and rags (X, Y, Z) of the broad octaves."""
        step = max(np.clip(2 * voxel, self.size / 64, self.size / 32), voxel)
        first, last = np.floor([[axis[end] / step for axis in axes] for end in (0, -1)]).astype(int)
        grid = DenseGrid(step, first, np.empty(last + 2 - first, np.float32))
        places = grid.centres(np.arange(grid.values.size))
        none = np.zeros(grid.values.size, np.float32)
        both = (
            self._billows(places, voxel, _BROAD_BILLOWS, none),
            self._rags(places, voxel, _BROAD_RAGS),
        )
        billows, rags = (resample(grid.holding(each.reshape(grid.shape)), axes) for each in both)
        return np.ascontiguousarray(billows), np.ascontiguousarray(rags)

    def fine(self, places: Floats, voxel: float, billows: Floats) -> tuple[Floats, Floats]:
        """What the other octaves add (N,) at places (3, N), where the broad `billows` are known."""
        lumps = self._billows(places, voxel, _FINE_BILLOWS, billows) - billows
        return lumps, self._rags(places, voxel, _FINE_RAGS)

    def wisps(self, places: Floats, length: float) -> Floats:
        """Torn noise (N,) with swirls of up to a quarter of a length."""
        return torn(self._homes(places, length, 5))

    def _billows(self, places: Floats, voxel: float, octaves: Octaves, coarser: Floats) -> Floats:
        """Each octave is dragged by the `coarser` ones, so that its lumps are not round."""
        found = coarser.copy()
        for length, weight in octaves:
            if (spacing := length * self.size) > 2.5 * voxel:
                height = weight * (0.12 + 0.88 * self.heap) * min(spacing, 0.3 * self.thickness)
                homes = self._homes(places + 0.25 * found, spacing, 0)
                found += np.float32(height) * lumpy(homes, _PERIOD).clip(-1, 1)
        return found

    def _rags(self, places: Floats, voxel: float, octaves: Octaves) -> Floats:
        """They are drawn out along X, and more so in stratus."""
        found = np.zeros(places.shape[1], np.float32)
        places = places * [[0.4 + 0.3 * self.heap], [0.9], [1.15]]
        for length, weight in octaves:
            if share := smoothstep(length * self.size / voxel, 6, 24):
                rags = torn(self._homes(places, length * self.size, 1))
                found += np.float32(weight * share) * rags.clip(-2.3, 2.3)
        return found

    def _homes(self, places: Floats, unit: float, stream: int) -> Floats:
        """Texture coordinates (3, N) in a `unit`, which rise with age."""
        rise = 0.5 * self.age * min(self.thickness, (unit * self.size) ** 0.5)
        octave = round(np.log2(unit / self.size))
        offset = 16 * uniform(hashed(np.array([self.seed % 2**31]), 0, stream, octave + 99), 0)
        return SKEW @ ((places - [[0], [0], [rise]]) / unit).astype(np.float32) + offset
