"""Light's long way through a layer, on a grid up to four times as coarse as a level of detail."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from ...arrays import Floats
from ...grid.dense import DenseGrid
from ...grid.filters import maximum
from ...grid.lattice import Lattice
from ..light.scenery import Scenery
from ..light.sources import Lamp
from ..light.sweeps import transmittance
from .clouds import Clouds

REDUCED = 0.15  # 1 - g, for droplets.
_COARSER = 4
_COARSEST = 0.5  # Thicknesses. A guide with larger voxels would not know the top from the base.
_SHALLOWER = 0.1  # The sweep's depths are scaled so, since it knows none above 20.
_DIFFUSION = 0.2  # Thicknesses over which scattered light spreads.
_TEXELS = 1024  # At most, across a shadow map.


@dataclass(frozen=True, eq=False)
class Passage:
    """One lamp's light: the reduced optical `depth` toward it, and the `glow` of its many
    scatterings, against a white plane that faces it at a distance of 1. Where meshes shade the
    layer, `lit` is the share of the lamp that they leave in sight."""

    depth: DenseGrid
    glow: DenseGrid
    lit: DenseGrid | None

    def cropped(self, box: Floats) -> "Passage":
        """The part that a block in a `box` (2, 3) reads."""
        lit = None if self.lit is None else self.lit.cropped(box)
        return Passage(self.depth.cropped(box), self.glow.cropped(box), lit)


@dataclass(frozen=True, eq=False)
class Guide:
    """The reduced optical depth `upward`, and the `passages` of the lamps."""

    upward: DenseGrid
    passages: tuple[Passage, ...]

    def cropped(self, box: Floats) -> "Guide":
        """The part that a block in a `box` (2, 3) reads."""
        return Guide(self.upward.cropped(box), tuple(each.cropped(box) for each in self.passages))


@dataclass(frozen=True, eq=False)
class Transport:
    """`clouds` of an `extinction` per metre, under `lamps` and among `scenery`."""

    clouds: Clouds
    extinction: float
    lamps: tuple[Lamp, ...]
    scenery: Scenery

    def guide(self, box: Lattice) -> Guide:
        """The guide for a level's columns. It reaches far toward each sun."""
        clouds, factor = self.clouds, _COARSER
        while factor > 1 and factor * box.voxel > _COARSEST * clouds.thickness:
            factor //= 2
        voxel = factor * box.voxel
        suns = (lamp.place for lamp in self.lamps if lamp.is_far)
        ways = np.array([(0, 0), *(np.array(sun[:2]) / max(abs(sun[2]), 0.08) for sun in suns)])
        ways = np.clip(ways * clouds.thickness / voxel, -100, 100)
        margin = 4 + 2 * _DIFFUSION * clouds.thickness / voxel
        first, end = box.ends[:, :2] / factor + [ways.min(0) - margin, ways.max(0) + margin + 1]
        density = clouds.density(clouds.lattice(np.floor(first), np.floor(end), voxel)).padded(1)
        depths = density.holding(density.values * (REDUCED * self.extinction * voxel))
        spread = _blurred(depths, max(0.07 * clouds.thickness, 0.3 * voxel)).values
        upward = spread[..., ::-1].cumsum(axis=2)[..., ::-1] - spread / 2
        passages = tuple(self._passage(depths, lamp) for lamp in self.lamps)
        return Guide(depths.holding(upward), passages)

    def _passage(self, depths: DenseGrid, lamp: Lamp) -> Passage:
        """The glow is the light that the cloud takes from a beam, blurred as diffusion would."""
        own, voxel, place = depths.values, depths.voxel, np.array(lamp.place)
        source = 1e7 * place if lamp.is_far else place / voxel - depths.first
        depth = np.log(transmittance(_SHALLOWER * own, source).clip(1e-9, 1)) / -_SHALLOWER
        # The integral of (1 + τ / 2)⁻² through each voxel.
        entering = 1 + 0.5 * (depth - own / 2).clip(0)
        taken, lit = own / (entering * (entering + own / 2)), None
        if self.scenery.tree is not None or not lamp.is_far:
            near = np.flatnonzero(maximum(depths, 1).values)
            points = depths.centres(near).astype(np.float32)
            share, toward, distance = lamp.seen_from(points, voxel)
            seen = self.scenery.visibility(lamp, points, toward, distance, voxel, _TEXELS)
            taken.flat[near] *= share * seen
            if np.ndim(seen):
                lit = depths.holding(np.ones_like(own))
                lit.values.flat[near] = seen
        reach = max(_DIFFUSION * self.clouds.thickness, 0.45 * voxel)
        glow = _blurred(depths.holding(taken * (reach / voxel)), reach)
        return Passage(depths.holding(depth), glow, lit)


def _blurred(grid: DenseGrid, deviation: float) -> DenseGrid:
    """As `filters.gaussian`, whose matrix products round by the number of threads. A guide is made
    in any process, and must not tell which."""
    sigma = deviation / grid.voxel
    return grid.holding(gaussian_filter(grid.values, sigma, mode="constant", truncate=4))
