"""The light stage: the radiance that a volume scatters toward any eye, as grids.

Vapour at a place sends this along the unit vector ω, for each unit of its optical depth:

    light · (1 + light_flux · ω)  +  light_direct · HG(light_direction, ω)

`light` and `light_direct` are RGB. HG is the Henyey-Greenstein function of mean 1 whose anisotropy
is that vector. Isotropic vapour has no `light_direction`. `light_haze` is the colour of distant
air.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...grid.filters import gaussian
from ...grid.lattice import Lattice
from ...grid.sparse import Grids
from ...jobs.progress import SILENT, Progress
from ..stages import Stage
from . import copies, fire, probes, scattering
from .beams import Beams, beams_of, divided
from .levels import Levels
from .medium import Medium
from .neighbours import Neighbour
from .scenery import Scenery, Surface
from .sources import Lamp, Sky

GRIDS = ("light", "light_flux", "light_direct", "light_direction", "light_haze", *copies.GRIDS)
_MOST_VOXELS = 8e6  # In the fine grid's box.


@dataclass(frozen=True, eq=False)
class Light(Stage):
    """Lights a `medium` by `lamps` and a `sky`, among `surfaces` and `neighbours`. `metric` (3, 3)
    turns and scales the volume's frame to the world's axes. `length` is the figure's, and `spacing`
    about the finest voxel's.

    Two fields depart from physics. `relief` sharpens the billows under uneven light, and `fill`
    adds this RGB share of the lamps' light to the shade.
    `glow` scales the radiance of a `temperature` grid.
    """

    medium: Medium
    sky: Sky
    lamps: tuple[Lamp, ...]
    metric: Floats
    length: float
    spacing: float
    surfaces: tuple[Surface, ...] = ()
    neighbours: tuple[Neighbour, ...] = ()
    relief: float = 1.0
    fill: tuple[float, ...] = (0.0, 0.0, 0.0)
    has_haze: bool = False
    has_turned_copies: bool = False
    glow: float = 0.0
    is_quick = True

    def coarsened(self, voxel: float) -> "Light":
        """No finer than two voxels."""
        return replace(self, spacing=max(self.spacing, 2 * voxel))

    def memory(self, lattice: Lattice) -> float:
        """An estimate of the bytes that it holds at its peak."""
        return 120 * lattice.count / self._factor(lattice) ** 3

    def _factor(self, lattice: Lattice) -> int:
        wanted = round(np.log2(self.spacing / lattice.voxel))
        return 2 ** max(0, wanted, int(np.ceil(np.log2(lattice.count / _MOST_VOXELS) / 3)))

    def apply(self, grids: Grids, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """The grids of the stage before, and their light."""
        density = grids["density"]
        shares = self.medium.shares(density, self._factor(density.lattice))
        if not shares.values.any():
            return grids
        levels = Levels.of(shares, self.medium.reduced, self.length, self.metric)
        emitted = (
            self.glow * fire.emission(grids, self.medium, levels) if "temperature" in grids else 0.0
        )
        return {**grids, **self._solve(levels, emitted, progress)}

    def _solve(self, levels: Levels, emitted: Floats | float, progress: Progress) -> Grids:
        fine, coarse, g = levels.fine, levels.coarse, 1 - self.medium.shadow
        veils = tuple(veil for neighbour in self.neighbours for veil in neighbour.veils())
        scenery, parts = Scenery.of(self.surfaces, veils, *coarse.ball), progress.split(4)
        lamps = [lamp for lamp in (*self.lamps, *self.sky.suns, *scenery.lamps) if any(lamp.colour)]
        narrow, wide = divided(lamps, coarse)
        sharp = beams_of(narrow, fine, scenery, g, parts[0])
        soft = beams_of(wide, coarse, scenery, g, parts[1])
        incoming = probes.incoming(coarse, self.sky, lamps, scenery, fine.size)

        source = coarse.grid.values * coarse.fill(soft.lobe)
        source += levels.sums(sharp.lobe * fine.pick(fine.grid.values)) / levels.step**2
        # The solve multiplies its source by the albedo, which emitted light does not meet.
        source += emitted / np.clip(self.medium.colour, 0.01, 1)[:, None, None, None]
        diffuse = scattering.solve(coarse.grid, self.medium.colour, source, incoming, parts[2])
        parts[3]()
        spread, flux = diffuse.toward_eye(coarse.grid.values, g)
        beams = sharp + soft.mapped(lambda each: levels.finer(coarse.fill(each))) if wide else sharp

        light = levels.finer(spread)
        if any(self.fill):
            shade = (1 - beams.crisp / (beams.clear.mean(axis=0) + 1e-30)).clip(0, None)
            shade = beams.clear * (4 * shade * levels.finer(0.5 + diffuse.escape))
            light += np.array(self.fill, np.float32)[:, None] * shade
        if self.relief:
            light *= _relief(levels, beams, incoming.values, self.length) ** self.relief
        albedo = self.medium.albedo.astype(np.float32)[:, None]
        found: Grids = {
            "light": fine.grid_of(albedo * light),
            "light_direct": fine.grid_of(albedo * beams.lobe),
            "light_flux": coarse.grid_of(coarse.pick(flux / (spread.mean(axis=0) + 1e-30))),
        }
        if g:
            heading = levels.smooth_sums(beams.heading)
            heading /= levels.smooth_sums(beams.lobe.mean(axis=0)) + 1e-30
            found["light_direction"] = coarse.grid_of(coarse.pick(heading))
        if self.has_turned_copies:
            outward = 1 + (flux * diffuse.outward).sum(axis=0) / (spread.mean(axis=0) + 1e-30)
            true = albedo * (
                light * levels.finer(outward.clip(0.1, None)) + beams.lobe * (1 - g * g)
            )
            found |= copies.grids_for(
                levels, lamps, beams, diffuse, incoming.values, true, self.length
            )
        if self.has_haze:
            found["light_haze"] = coarse.grid_of(np.outer(self.sky.horizon, coarse.flat >= 0))
        return found


def _relief(levels: Levels, beams: Beams, sky: Floats, length: float) -> Floats:
    """A factor (N,) that moves light from folds and slopes to the crests that face a lamp, on a
    scale that the coarse grid lacks. It keeps the mean over the visible surface, and is 1 under an
    even sky."""
    fine, coarse, shares = levels.fine, levels.coarse.grid, levels.shares
    greys = sky.mean(axis=(0, 1, 2, 4))
    level = beams.clear.mean(axis=0) + (float(greys.mean()) + 1e-30)
    uneven = 1 - float(greys.min()) / level
    near = fine.pick(gaussian(shares, max(0.012 * length, 0.7 * shares.voxel)).values)
    wide = levels.finer(gaussian(shares.coarser(levels.step), 0.032 * length).values)
    folds = (1 - 0.7 * uneven * near**2) * (1 - 0.5 * uneven * wide**2)
    factor = folds * (0.6 + 1.2 * beams.crisp / level)
    seen = fine.pick(shares.values) * np.square(1.001 - near) * (1.001 - near) + 1e-6
    mean, weight = (
        gaussian(coarse.holding(each), 0.08 * length).values + 1e-12
        for each in levels.sums(np.array([seen * factor, seen]))
    )
    return factor / levels.finer(mean / weight)
