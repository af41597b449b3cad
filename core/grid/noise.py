"""Noise, which is always a function of a seed and a place, never of an order of calls.

| Kind | Suits |
|---|---|
| `Waves` | Smooth noise at scattered points, with any seed and band |
| `torn`, `lumpy` | Rough noise at millions of points, read from periodic tables |
| `turbulence` | Rough noise on a whole dense grid |
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Floats, Ints
from .sampling import trilinear

_BATCH = 8192  # Points whose arrays stay in the processor's cache.
_TILE = 64
_LUMPS = 16  # Along a tile.


def hashed(stamps: Ints, *more: Ints | int) -> Ints:
    """New uint32 stamps, each a hash of one of `stamps` (N,) and of `more` whole numbers."""
    state = stamps.astype(np.uint32)
    for other in more:
        state = (state ^ np.asarray(other).astype(np.uint32)) * np.uint32(0x9E3779B1)
        state ^= state >> np.uint32(15)
        state *= np.uint32(0x85EBCA6B)
        state += np.uint32(0x3C6EF372)
        state ^= state >> np.uint32(13)
    return state


def uniform(stamps: Ints, stream: int) -> Floats:
    """Three numbers (3, N) from 0 to 1 for each stamp."""
    bits = hashed(stamps, stream, 1) >> np.array([[2], [12], [22]], np.uint32)
    return ((bits & np.uint32(1023)).astype(np.float32) + 0.5) / 1024


def generator(seed: int, purpose: int) -> np.random.Generator:
    """Random numbers for one use of a seed, which may be negative."""
    return np.random.default_rng([seed % 2**32, purpose])


@dataclass(frozen=True, eq=False)
class Waves:
    """Smooth noise with an rms of 1: `gains` (C, K) @ sin(`numbers` (K, 3) @ x + `phases`)."""

    numbers: Floats
    phases: Floats
    gains: Floats

    @classmethod
    def scalar(
        cls, random: np.random.Generator, low: float, high: float, period: float | None = None
    ) -> "Waves":
        """Noise of `low` to `high` waves to the unit. With a `period`, it repeats as a tile."""
        count = 14
        numbers = random.normal(size=(count, 3))
        numbers *= (np.geomspace(low, high, count) / np.linalg.norm(numbers, axis=1))[:, None]
        if period is not None:
            numbers = np.round(numbers * (1, 1, period)) / (1, 1, period)
        phases, gains = random.random((count, 1)), np.full((1, count), np.sqrt(2 / count))
        return cls(
            *(a.astype(np.float32) for a in (2 * np.pi * numbers, 2 * np.pi * phases, gains))
        )

    @classmethod
    def swirling(
        cls, random: np.random.Generator, low: float, high: float, period: float
    ) -> "Waves":
        """Vectors with no divergence: each wave moves across its own direction."""
        waves = cls.scalar(random, low, high, period)
        across = np.cross(waves.numbers, random.normal(size=waves.numbers.shape)).T
        across /= np.linalg.norm(across, axis=0).clip(1e-9)
        return cls(waves.numbers, waves.phases, (across * waves.gains).astype(np.float32))

    def __call__(self, points: Floats) -> Floats:
        """The values (C, N) at `points` (3, N)."""
        found = np.empty((len(self.gains), points.shape[1]), np.float32)
        for start in range(0, points.shape[1], _BATCH):
            angles = self.numbers @ points[:, start : start + _BATCH].astype(np.float32)
            angles += self.phases
            # BLAS rounds a vector times a matrix by its number of threads, and einsum does not.
            waves = np.sin(angles, out=angles)
            found[:, start : start + _BATCH] = np.einsum("ck,kn->cn", self.gains, waves)
        return found


def turbulence(
    axes: Sequence[Floats], period: float, seed: Sequence[int], slope: float, finest: int
) -> Floats:
    """Spectral noise (X, Y, Z) of mean 0 and variance 1, on the grid with these coordinates.

    It is a sum of waves with amplitudes |k|^-slope, up to `finest` waves to a `period`, evaluated
    one axis at a time. So it is the same function of place at every resolution.
    """
    numbers = np.arange(-finest, finest + 1, dtype=np.float32)
    parts = numbers, numbers, numbers[finest:]
    k = np.sqrt(sum(part**2 for part in np.ix_(*parts)))
    amplitudes = np.maximum(k, 3) ** -slope * ((k > 1) & (k <= finest))
    amplitudes *= np.sqrt(2 / (amplitudes**2).sum())
    phases = 2 * np.pi * np.random.default_rng(list(seed)).random(k.shape, np.float32)
    field = amplitudes * (np.cos(phases) + 1j * np.sin(phases))
    waves = [
        np.exp(2j * np.pi * np.outer(part, axis) / period).astype(np.complex64)
        for part, axis in zip(parts, axes, strict=True)
    ]
    for wave in waves[:2]:
        field = np.tensordot(field, wave, (0, 0))
    pairs = np.concatenate([field.real, -field.imag])
    return np.tensordot(pairs, np.concatenate([waves[2].real, waves[2].imag]), (0, 0))


def torn(points: Floats) -> Floats:
    """Domain-warped noise of mean 0 and deviation 1 at `points` (3, N). It repeats after a
    length of 1, and has swirls from a quarter to a twentieth of that."""
    return _lookup(_tile(), points * _TILE)


def lumpy(points: Floats, period: int = _LUMPS) -> Floats:
    """Cellular noise from about -1 to 1 at `points` (3, N): round lumps 1 apart, with creases.
    With a shorter `period`, a power of two, the lumps are rounder and the creases sharper."""
    return _lookup(_lumps(period), points * (_TILE / period))


def _lookup(tile: Floats, points: Floats) -> Floats:
    """Trilinear values of a tile whose first layers are repeated at its ends."""
    whole = np.floor(points)
    cells, shares = whole.astype(np.int32) & (_TILE - 1), np.asarray(points - whole, np.float32)
    return trilinear(tile, cells, shares)


@cache
def _lumps(period: int) -> Floats:
    """The height of the highest of many domes."""
    side, stamps = _TILE // period, np.arange(period**3)
    centres = side * (np.indices((period,) * 3).reshape(3, -1) + uniform(stamps, 3))
    radii = side * (0.6 + 0.5 * uniform(stamps, 4)[0])
    rows = np.floor(centres).astype(np.intp)[:, None] + np.arange(1 - side, 1 + side)[:, None]
    x, y, z = np.square(rows - centres[:, None], dtype=np.float32)
    heights = (radii**2 - x[:, None, None] - y[:, None] - z) / (radii * side)
    i, j, k = rows % _TILE
    values = np.zeros(_TILE**3, np.float32)
    index = (i[:, None, None] * _TILE + j[:, None]) * _TILE + k
    np.maximum.at(values, index.ravel(), heights.astype(np.float32).ravel())
    values = (values - values.mean()) / (2 * values.std())
    return np.pad(values.reshape((_TILE,) * 3), (0, 1), "wrap")


def _field(stream: int, low: float, high: float) -> Floats:
    """A tile of fractal noise with deviation 1, and from `low` to about `high` waves a side."""
    counts = np.fft.fftfreq(_TILE, 1 / _TILE)
    waves = np.sqrt(counts[:, None, None] ** 2 + counts[:, None] ** 2 + counts[:33] ** 2)
    gain = np.maximum(waves, low) ** -1.5 * (waves >= low) * np.exp(-((waves / high) ** 2))
    phases = uniform(np.arange(waves.size), stream)[0].reshape(waves.shape)
    values = np.fft.irfftn(gain * np.exp(2j * np.pi * phases), (_TILE,) * 3, (0, 1, 2))
    return (values / values.std()).astype(np.float32)


@cache
def _tile() -> Floats:
    """Fractal noise, dragged along a smooth field so that it has threads and not only lumps."""
    drag = _field(stream=1, low=2.5, high=8.0)
    drags = np.array([drag, np.roll(drag, (29, 11), (0, 1)).T, np.roll(drag, (17, 37), (1, 2))])
    places = np.indices((_TILE,) * 3, np.float32) + drags
    values = _lookup(
        np.pad(_field(stream=2, low=3.0, high=26.0), (0, 1), "wrap"), places.reshape(3, -1)
    )
    return np.pad((values / values.std()).reshape((_TILE,) * 3), (0, 1), "wrap")
