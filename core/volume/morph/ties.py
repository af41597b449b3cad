"""Which of several equally near voxels counts as the nearest.

The least rank wins. It is a scramble of the source's place in its layer, so ties favour no axis and
no direction, and stay the same when something far away changes. Two sources in one line along
axis 0 share a rank, and are told apart by the parity of the layer that asks.
"""

import numpy as np

from ...arrays import Ints

SALTS = 4  # The layers that ask take turns among this many scrambles.
SHORT = 45  # Below this distance, a code of 13 bits tells all places apart.
MAX_DISTANCE = 3200
_MIX = 0x9E3779B97F4A7C15


def ranks(layers: Ints, rows: Ints, columns: Ints, short: bool) -> Ints:
    """The ranks of sources in these `rows` and `columns`, for queries in these `layers`.

    All are indices on the endless lattice. Ranks for `short` distances are below 2^13.
    """
    reach, bits = (SHORT - 1, 13) if short else (MAX_DISTANCE, 26)
    mask = (1 << bits) - 1
    codes = rows.astype(np.int64) * (2 * reach + 1) + columns + 1237 * (layers % SALTS) & mask
    for turn in range(3):
        codes = codes * (_MIX & mask) & mask
        if turn < 2:
            codes ^= codes >> (bits + 1) // 2
    return codes


def favoured_side(layers: Ints) -> Ints:
    """1 where ties along axis 0 go ahead, and -1 where they go back."""
    return (layers & 1) * 2 - 1


def least(owners: Ints, keys: Ints, count: int) -> Ints:
    """For each of `count` owners, the least of its `keys`, or -1 if it has none."""
    best = np.full(count, -1, keys.dtype)
    while len(keys):
        best[owners] = keys
        better = np.flatnonzero(keys < best.take(owners, mode="wrap"))
        owners, keys = owners.take(better), keys.take(better)
    return best
