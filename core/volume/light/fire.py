"""The glow of hot vapour: a blackbody's colour, and a radiance that follows Stefan's law."""

from dataclasses import replace
from functools import cache

import numpy as np

from ...arrays import Floats
from ...grid.halves import to_single
from ...grid.sparse import Grids, SparseGrid
from .daylight import blackbody
from .levels import Levels
from .medium import Medium

KELVIN = 2400.0  # The temperature whose radiance is about 1.
BALANCE = (0.7, 1.13, 0.4)  # Eyes and cameras adapt to firelight, which would otherwise look pink.
_STEP = 20  # Kelvin between the rows of the table.


def radiance(temperatures: Floats) -> Floats:
    """Linear RGB (..., 3) for `temperatures` (...) in kelvin, as shaded at a Fire of 1."""
    powers = np.square(np.square(temperatures * np.float32(1 / KELVIN)))
    return _colour(temperatures) * powers[..., None]


def _colour(temperatures: Floats) -> Floats:
    return _table().take(np.rint(temperatures * (1 / _STEP)).astype(np.intp), axis=0, mode="clip")


@cache
def _table() -> Floats:
    return (blackbody(np.arange(0.0, 12_001, _STEP)[:, None]) * BALANCE).astype(np.float32)


def emission(grids: Grids, medium: Medium, levels: Levels) -> Floats:
    """The radiance (3, X, Y, Z) that a volume's `temperature` adds along each coarse voxel. Each
    takes the colour of its mean temperature, weighted by the glow."""
    hot, density = SparseGrid.of(grids["temperature"]), SparseGrid.of(grids["density"]).untiled()
    kelvin, leaves = to_single(hot.values), density.addresses(*hot.origins.T) >> 9
    glow = medium.shaped(to_single(density.values[leaves])) * np.square(np.square(kelvin / KELVIN))
    factor, shares = round(levels.shares.voxel / hot.voxel), levels.shares
    both = (replace(hot, values=values) for values in (glow, glow * kelvin))
    sums, moments = (
        (own.coarser(factor) if factor > 1 else own)
        .dense(shares.lattice)
        .coarser(levels.step)
        .values
        for own in both
    )
    colours = _colour(moments / (sums + 1e-20))
    return np.moveaxis(colours, 3, 0) * (sums * (medium.extinction * levels.coarse.grid.voxel))
