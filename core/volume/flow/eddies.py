"""Periodic turbulence: the velocity about a tangle of vortex rings.

Lengths are in tiles. The pattern repeats after 1 along X and Y, and after `period` along Z.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...grid.noise import generator
from ...grid.sampling import trilinear
from ...jobs import cache

_CELLS = 64
_RINGS = 210  # In one tile.
_RADII = 0.035, 0.15
_CORE = 0.012
_RANGE = 0.075  # The distance over which a vortex is felt.
_STEP = 0.016
_BATCH = 8192  # Points whose arrays fit in the processor's cache.


@dataclass(frozen=True, eq=False)
class Eddies:
    """A velocity with no divergence and an rms of 1. `table` (3, 65, 65, 65) holds it on a
    tile's lattice, with the first layers repeated at the far sides."""

    table: Floats
    period: float

    def velocity(self, points: Floats) -> Floats:
        """The velocity (3, N) at float32 `points` (3, N)."""
        shares = points * np.array([[_CELLS], [_CELLS], [_CELLS / self.period]], np.float32)
        whole = np.floor(shares)
        shares -= whole
        return trilinear(self.table, whole.astype(np.int32) & (_CELLS - 1), shares)

    def follow(self, points: Floats, times: Floats) -> Floats:
        """Where `points` (3, N) are after following the velocity for their `times` (N,).

        Midpoint steps of one length, and a shorter last one, make that continuous in the time.
        """
        counts = np.ceil(times / _STEP).astype(np.int16)
        order = np.argsort(-counts, kind="stable")
        found = np.empty(points.shape, np.float32)
        for start in range(0, len(order), _BATCH):
            chosen = order[start : start + _BATCH]
            moved, left, needed = points.take(chosen, axis=1), times[chosen], counts[chosen]
            for done in range(needed[0]):
                live = moved[:, : np.count_nonzero(needed > done)]
                step = np.minimum(left[: live.shape[1]] - done * _STEP, _STEP)
                live += self.velocity(live + self.velocity(live) * (step / 2)) * step
            found[:, chosen] = moved
        return found


def eddies_of(seed: int, period: float = 1.0) -> Eddies:
    """The flow about random vortex rings, which roll sheets into scrolls and mushrooms."""
    return cache.get(("eddies", seed, period), lambda: _solved(seed, period))


def _solved(seed: int, period: float) -> Eddies:
    """Biot-Savart for the vorticity w, by FFT: v = i k x w exp(-(core k)² / 2) / (k² + k0²)."""
    spectrum = np.fft.rfftn(_vorticity(generator(seed, 0), period), axes=(1, 2, 3))
    spectrum = spectrum.astype(np.complex64)
    along = (2 * np.pi * np.fft.fftfreq(_CELLS, 1 / _CELLS)).astype(np.float32)
    k = along[:, None, None], along[:, None], abs(along[: _CELLS // 2 + 1]) / period
    square = k[0] ** 2 + k[1] ** 2 + k[2] ** 2
    gain = 1j * np.exp(-square * _CORE**2 / 2) / (square + _RANGE**-2)
    pairs = ((1, 2), (2, 0), (0, 1))
    curl = [gain * (k[a] * spectrum[b] - k[b] * spectrum[a]) for a, b in pairs]
    field = np.fft.irfftn(curl, (_CELLS,) * 3, axes=(1, 2, 3)).astype(np.float32)
    field /= np.sqrt(3 * np.square(field).mean(dtype=float))
    return Eddies(np.pad(field, [(0, 0), *[(0, 1)] * 3], "wrap"), period)


def _vorticity(random: np.random.Generator, period: float) -> Floats:
    """Rings of random size, place and direction, as vectors (3, 64, 64, 64)."""
    count = round(_RINGS * period)
    radii = _RADII[0] * (_RADII[1] / _RADII[0]) ** random.random((count, 1, 1))
    frames = np.linalg.qr(random.normal(size=(count, 3, 2)))[0] * random.choice(
        [-1, 1], (count, 1, 2)
    )
    angles = np.linspace(0, 2 * np.pi, 160, endpoint=False)
    points = radii * frames @ [np.cos(angles), np.sin(angles)]
    tangents = radii * frames @ [-np.sin(angles), np.cos(angles)]
    places = points / [[1], [1], [period]] + random.random((count, 3, 1))
    cells = np.rint(places * _CELLS).astype(int).transpose(1, 0, 2).reshape(3, -1)
    flat = np.ravel_multi_index(tuple(cells), (_CELLS,) * 3, mode="wrap")
    sums = [np.bincount(flat, tangents[:, axis].ravel(), _CELLS**3) for axis in range(3)]
    return np.reshape(sums, (3, *(_CELLS,) * 3)).astype(np.float32)
