"""Randomness with no state: numbers from stamps, and a tile of torn noise."""

from functools import cache

import numpy as np

from ...arrays import Floats, Ints
from ...jobs.progress import SILENT, Progress
from .dense import trilinear

_TILE = 64
_LUMPS = 16  # Along a tile.
_DRAG, _DRAGGED = (1, 2.5, 8.0), (2, 3.0, 26.0)  # The two fields that the torn tile is made of.


def mixed(stamps: Ints, *more: Ints | int) -> Ints:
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
    bits = mixed(stamps, stream, 1) >> np.array([[2], [12], [22]], np.uint32)
    return ((bits & np.uint32(1023)).astype(np.float32) + 0.5) / 1024


def tile_steps(progress: Progress = SILENT) -> None:
    """Make the tiles a piece at a time, so that their first use does not hold up the window."""
    for field in (_DRAG, _DRAGGED):
        _field(*field)
        progress()
    for make in (_tile, _lumps):
        make()
        progress()


def torn(points: Floats) -> Floats:
    """Noise of mean 0 and deviation 1 at `points` (3, N). It repeats after a length of 1, and has
    swirls from a quarter to a twentieth of that."""
    return _lookup(_tile(), points * _TILE)


def lumpy(points: Floats) -> Floats:
    """Round lumps 1 apart with creases between, from about -1 to 1, at `points` (3, N)."""
    return _lookup(_lumps(), points * (_TILE / _LUMPS))


def _lookup(tile: Floats, points: Floats) -> Floats:
    """Trilinear values of a tile whose first layers are repeated at its ends."""
    whole = np.floor(points)
    return trilinear(tile, whole.astype(np.int32) & (_TILE - 1), points - whole)


@cache
def _lumps() -> Floats:
    """Cellular noise: the height of the highest of many domes."""
    side, stamps = _TILE // _LUMPS, np.arange(_LUMPS**3)
    centres = side * (np.indices((_LUMPS,) * 3).reshape(3, -1) + uniform(stamps, 3))
    radii = side * (0.6 + 0.5 * uniform(stamps, 4)[0])
    rows = np.floor(centres).astype(np.intp)[:, None] + np.arange(-3, 5)[:, None]
    x, y, z = np.square(rows - centres[:, None], dtype=np.float32)
    heights = (radii**2 - x[:, None, None] - y[:, None] - z) / (radii * side)
    i, j, k = rows % _TILE
    values = np.zeros(_TILE**3, np.float32)
    index = (i[:, None, None] * _TILE + j[:, None]) * _TILE + k
    np.maximum.at(values, index.ravel(), heights.astype(np.float32).ravel())
    values = (values - values.mean()) / (2 * values.std())
    return np.pad(values.reshape((_TILE,) * 3), (0, 1), "wrap")


@cache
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
    drag = _field(*_DRAG)
    drags = np.array([drag, np.roll(drag, (29, 11), (0, 1)).T, np.roll(drag, (17, 37), (1, 2))])
    places = np.indices((_TILE,) * 3, np.float32) + drags
    values = _lookup(np.pad(_field(*_DRAGGED), (0, 1), "wrap"), places.reshape(3, -1))
    return np.pad((values / values.std()).reshape((_TILE,) * 3), (0, 1), "wrap")
