"""The turbulence, haze and dust in and around a nebula's filaments."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats

_PERIOD = 1.3  # in sizes of the nebula


def turbulence(
    axes: Sequence[Floats], size: float, seed: Sequence[int], slope: float, finest: int
) -> Floats:
    """Noise (X, Y, Z) of mean 0 and variance 1 on the grid with these coordinates.

    It is a sum of waves with amplitudes |k|^-slope, up to the wave number `finest`, evaluated one
    axis at a time. So it is the same function of place at every resolution.
    """
    numbers = np.arange(-finest, finest + 1, dtype=np.float32)
    parts = numbers, numbers, numbers[finest:]
    k = np.sqrt(sum(part**2 for part in np.ix_(*parts)))
    amplitudes = np.maximum(k, 3) ** -slope * ((k > 1) & (k <= finest))
    amplitudes *= np.sqrt(2 / (amplitudes**2).sum())
    phases = 2 * np.pi * np.random.default_rng(list(seed)).random(k.shape, np.float32)
    field = amplitudes * (np.cos(phases) + 1j * np.sin(phases))
    waves = [
        np.exp(2j * np.pi * np.outer(part, axis) / (_PERIOD * size)).astype(np.complex64)
        for part, axis in zip(parts, axes, strict=True)
    ]
    for wave in waves[:2]:
        field = np.tensordot(field, wave, (0, 0))
    pairs = np.concatenate([field.real, -field.imag])
    return np.tensordot(pairs, np.concatenate([waves[2].real, waves[2].imag]), (0, 0))


def spread(values: Floats, sigma: float) -> Floats:
    """A blur with a bright core and a wide skirt, about `sigma` cells in radius."""
    from scipy.ndimage import gaussian_filter

    core, middle, skirt = (
        gaussian_filter(values, width * sigma, mode="constant", truncate=3) for width in (0.4, 1, 2)
    )
    return 0.35 * (core + middle) + 0.3 * skirt


def wisps(axes: Sequence[Floats], size: float, seed: int) -> Floats:
    """A factor (X, Y, Z) with a mean near 1 that gathers gas into ragged veils between voids."""
    veils = turbulence(axes, size, (seed, 1), 2.3, 32)
    veils *= veils
    veils *= 30
    veils += 1
    clumps = turbulence(axes, size, (seed, 2), 1.55, 48)
    np.exp(clumps, out=clumps)
    clumps /= veils
    clumps *= 3
    return clumps


def dust(haze: Floats, axes: Sequence[Floats], size: float, seed: int) -> Floats:
    """Dust (X, Y, Z) from 0 to 1: ragged lanes where there is `haze`, but not at its brightest."""
    level = haze / max(float((haze * haze).sum() / max(haze.sum(), 1e-30)), 1e-30)
    near = np.sqrt(level) / (0.25 + 3 * level * level + np.sqrt(level))
    # A noise is near zero on winding sheets, which cross the fractal's own in lanes.
    sheets, patches = (turbulence(axes, size, (seed, n), 2.7, 24) for n in (3, 4))
    ragged = turbulence(axes, size, (seed, 5), 1.15, 56)
    lanes = np.exp(-14 * (sheets + 0.2 * ragged) ** 2) * (0.45 + 0.5 * patches).clip(0, 1)
    return (near * (lanes * (1.2 + 0.7 * ragged) - 0.1)).clip(0, 1)
