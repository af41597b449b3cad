"""Weighted sums of many packed sets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Bits, Bools, Floats, Ints, as_items
from ...grid.lattice import Lattice
from ...jobs.progress import SILENT, Progress

_GROUP = 16  # Sets that share one look-up table.
_CHUNK = 1 << 12  # Bytes of each set that are summed at a time.
_SWAPS = ((7, 0x00AA00AA00AA00AA), (14, 0x0000CCCC0000CCCC), (28, 0x00000000F0F0F0F0))


@dataclass(frozen=True, eq=False)
class Sums:
    """A sum, by the bytes of the packed sets. The voxels of the `mixed` bytes have the `values`
    (M, 8), those of the `full` ones have the `whole` weight, and all others are zero."""

    mixed: Ints
    values: Floats
    full: Ints
    whole: np.float32

    def fill(self, rows: Floats, first: int = 0) -> None:
        """Write what is not zero into `rows` (N, 8), which stand for the bytes from `first` on."""
        ends, flat = (first, first + len(rows)), as_items(rows)
        some = slice(*self.mixed.searchsorted(ends))
        flat[self.mixed[some] - first] = as_items(self.values[some])
        some = slice(*self.full.searchsorted(ends))
        flat[self.full[some] - first] = as_items(np.full(8, self.whole))

    def size(self) -> float:
        """The sum of all the voxels' absolute values."""
        return float(abs(self.values).sum(dtype=float) + 8 * len(self.full) * abs(self.whole))


class Stack:
    """K packed sets, arranged so that a weighted sum costs one look-up for every 16 of them,
    and only where they differ.

    `common` holds the voxels of all sets, and `some` those of any. `blocks` keeps where they lie
    on a lattice, for whoever has worked that out.
    """

    def __init__(self, sets: Sequence[Bits]) -> None:
        distinct = {id(bits): bits for bits in sets}
        places = {key: place for place, key in enumerate(distinct)}
        self._slots = np.array([places[id(bits)] for bits in sets])
        self._sets = list(distinct.values())
        self._planes: list[np.ndarray] = []
        self.blocks: dict[Lattice, tuple[Ints, Bools]] = {}

    def arrange(self, progress: Progress = SILENT) -> None:
        """Find the bytes that are neither empty nor full in all sets, and give each of their voxels
        a number for every 16 sets, whose bits say which of those hold it."""
        if self._planes:
            return
        common, some = self._sets[0].copy(), self._sets[0].copy()
        for bits in self._sets[1:]:
            common &= bits
            some |= bits
            progress()
        self.common, self.some = common, some
        self._full = np.flatnonzero(common == 255)
        self._mixed = np.flatnonzero((some != 0) & (common != 255))
        planes = []
        for first in range(0, len(self._sets), _GROUP):
            halves = np.zeros((2, len(self._mixed), 8), np.uint8)
            for place, bits in enumerate(self._sets[first : first + _GROUP]):
                halves[place // 8, :, place % 8] = bits.take(self._mixed, mode="wrap")
                progress()
            low, high = _transposed(halves.reshape(2, -1))
            planes.append(low + high * np.uint16(256))
        self._planes = planes

    def sparse_sum(self, weights: Floats, progress: Progress = SILENT) -> Sums:
        """For each voxel, the sum of `weights` (K,) over the sets that hold it."""
        self.arrange(progress.held)
        weights = np.bincount(self._slots, weights).astype(float)
        tables: list[Floats] = []
        for first in range(0, len(weights), _GROUP):
            table: Floats = np.zeros(1)
            for weight in weights[first : first + _GROUP]:
                table = np.concatenate([table, table + weight])
            tables.append(table.astype(np.float32))
        whole = np.float32(weights.sum())
        most = np.float32(weights[weights > 0].sum())  # Rounding must not carry a sum past this.
        values = np.empty(8 * len(self._mixed), np.float32)
        for start in range(0, len(values), 8 * _CHUNK):
            voxels = slice(start, start + 8 * _CHUNK)
            part = tables[0].take(self._planes[0][voxels], mode="wrap", out=values[voxels])
            for table, plane in zip(tables[1:], self._planes[1:], strict=True):
                part += table.take(plane[voxels], mode="wrap")
            np.minimum(part, most, out=part)
            progress()
        return Sums(self._mixed, values.reshape(-1, 8), self._full, whole)

    def dense_sum(self, weights: Floats, progress: Progress = SILENT) -> Floats:
        """`sparse_sum` as one flat float32 array."""
        sums = self.sparse_sum(weights, progress.held)
        total = np.zeros((len(self.common), 8), np.float32)
        for start in range(0, len(total), 32 * _CHUNK):
            sums.fill(total[start : start + 32 * _CHUNK], start)
            progress()
        return total.reshape(-1)


def _transposed(bits: Bits) -> Bits:
    """In every eight bytes, bit j of byte i becomes bit i of byte j, in place."""
    words = bits.reshape(-1).view("<u8")
    for start in range(0, len(words), 4 * _CHUNK):
        some = words[start : start + 4 * _CHUNK]
        for distance, mask in np.array(_SWAPS, np.uint64):
            swapped = (some ^ some >> distance) & mask
            some ^= swapped ^ swapped << distance
    return bits
