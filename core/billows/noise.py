"""Randomness with no state: numbers from stamps, and a tile of torn noise."""

from functools import cache

import numpy as np

from ..arrays import Floats, Ints

_TILE = 64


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


def torn(points: Floats) -> Floats:
    """Noise of mean 0 and deviation 1 at `points` (3, N). It repeats after a length of 1, and has
    swirls from a quarter to a twentieth of that."""
    return _lookup(_tile(), points * _TILE)


def _lookup(tile: Floats, points: Floats) -> Floats:
    """Trilinear values of a tile whose first layers are repeated at its ends."""
    whole = np.floor(points)
    x, y, z = (points - whole).astype(np.float32, copy=False)
    i, j, k = whole.astype(np.intp) & (_TILE - 1)
    side, flat = _TILE + 1, tile.reshape(-1)
    index = (i * side + j) * side + k

    def between(low: Floats, high: Floats, share: Floats) -> Floats:
        high -= low
        high *= share
        high += low
        return high

    def row(start: int) -> Floats:
        return between(flat[start:].take(index), flat[start + 1 :].take(index), z)

    near, far = (between(row(start), row(start + side), y) for start in (0, side * side))
    return between(near, far, x)


@cache
def _tile() -> Floats:
    """Fractal noise, dragged along a smooth field so that it has threads and not only lumps."""
    counts = np.fft.fftfreq(_TILE, 1 / _TILE)
    waves = np.sqrt(counts[:, None, None] ** 2 + counts[:, None] ** 2 + counts[:33] ** 2)
    stamps = np.arange(waves.size)

    def field(stream: int, low: float, high: float, slope: float) -> Floats:
        gain = np.maximum(waves, low) ** -slope * (waves >= low) * np.exp(-((waves / high) ** 2))
        phases = uniform(stamps, stream)[0].reshape(waves.shape)
        values = np.fft.irfftn(gain * np.exp(2j * np.pi * phases), (_TILE,) * 3, (0, 1, 2))
        return (values / values.std()).astype(np.float32)

    drag = field(1, 2.5, 8, 1.5)
    drags = np.array([drag, np.roll(drag, (29, 11), (0, 1)).T, np.roll(drag, (17, 37), (1, 2))])
    places = np.indices((_TILE,) * 3, np.float32) + 1.5 * drags
    values = _lookup(np.pad(field(2, 3, 22, 1.65), (0, 1), "wrap"), places.reshape(3, -1))
    return np.pad((values / values.std()).reshape((_TILE,) * 3), (0, 1), "wrap")
