"""The turbulence, haze and dust in and around a nebula's filaments."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, smoothstep
from ...grid.dense import DenseGrid
from ...grid.filters import gaussian
from ...grid.noise import turbulence

_PERIOD = 1.3  # Of the noise, in sizes of the nebula.


def spread(values: Floats, sigma: float) -> Floats:
    """A blur with a bright core and a wide skirt, about `sigma` cells in radius."""
    grid = DenseGrid(1.0, np.zeros(3, int), values)
    core, middle, skirt = (gaussian(grid, width * sigma).values for width in (0.4, 1, 2))
    return 0.35 * (core + middle) + 0.3 * skirt


def coverage(picture: Floats, sigma: float) -> Floats:
    """How filled a `picture` (X, Y, 1) is within about `sigma` cells of each: 0 about a lone
    filament and where it is faint, and 1 amid a pattern.

    mean(v)^2 / mean(v^2) is the share of a neighbourhood that is lit.
    """
    mean, square = (
        gaussian(DenseGrid(1.0, np.zeros(3, int), values), sigma, closed=True).values
        for values in (picture, picture * picture)
    )
    faint = 0.02 * float((picture * picture).sum() / max(picture.sum(), 1e-30))
    lit = mean * mean / np.maximum(square, 1e-30)
    return smoothstep(lit, 0.15, 0.55) * mean / np.maximum(mean + faint, 1e-30)


def wisps(axes: Sequence[Floats], size: float, seed: int) -> Floats:
    """A factor (X, Y, Z) with a mean near 1 that gathers gas into ragged veils between voids."""
    veils = turbulence(axes, _PERIOD * size, (seed, 1), slope=2.3, finest=32)
    veils *= veils
    veils *= 30
    veils += 1
    clumps = turbulence(axes, _PERIOD * size, (seed, 2), slope=1.55, finest=48)
    np.exp(clumps, out=clumps)
    clumps /= veils
    clumps *= 3
    return clumps


def dust(haze: Floats, axes: Sequence[Floats], size: float, seed: int) -> Floats:
    """Dust (X, Y, Z) from 0 to 1: ragged lanes where there is `haze`, but not at its brightest."""
    level = haze / max(float((haze * haze).sum() / max(haze.sum(), 1e-30)), 1e-30)
    near = np.sqrt(level) / (0.25 + 3 * level * level + np.sqrt(level))
    # A noise is near zero on winding sheets, which cross the fractal's own in lanes.
    sheets, patches = (
        turbulence(axes, _PERIOD * size, (seed, n), slope=2.7, finest=24) for n in (3, 4)
    )
    ragged = turbulence(axes, _PERIOD * size, (seed, 5), slope=1.15, finest=56)
    lanes = np.exp(-14 * (sheets + 0.2 * ragged) ** 2) * (0.45 + 0.5 * patches).clip(0, 1)
    return (near * (lanes * (1.2 + 0.7 * ragged) - 0.1)).clip(0, 1)
