"""Weighted sums of many packed sets."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bits, Floats
from ..steps import Steps, finish

_GROUP = 16  # Sets that share one look-up table.
_CHUNK = 1 << 13  # Bytes of each set that are summed at a time.


class Stack:
    """K packed sets, arranged so that a weighted sum costs one look-up for every 16 of them,
    and only where they differ. With a `stride`, it holds a sample of the voxels."""

    def __init__(self, sets: Sequence[Bits], stride: int = 1) -> None:
        distinct = {id(bits): bits for bits in sets}
        places = {key: place for place, key in enumerate(distinct)}
        self._slots = np.array([places[id(bits)] for bits in sets])
        self._sets, self._stride = list(distinct.values()), stride
        self._planes: list[np.ndarray] = []

    def sum(self, weights: Floats) -> Floats:
        """Flat float32: for each voxel, the sum of `weights` (K,) over the sets that hold it."""
        return finish(self.sum_steps(weights))

    def sum_steps(self, weights: Floats) -> Steps[Floats]:
        """`sum` in steps."""
        if not self._planes:
            yield from self._arrange()
        weights = np.bincount(self._slots, weights).astype(float)
        tables: list[Floats] = []
        for first in range(0, len(weights), _GROUP):
            table: Floats = np.zeros(1)
            for weight in weights[first : first + _GROUP]:
                table = np.concatenate([table, table + weight])
            tables.append(table.astype(np.float32))
        most = np.float32(weights[weights > 0].sum())  # Rounding must not carry a sum past this.
        total = np.zeros((self._size, 8), np.float32)
        rows = total.view("V32").reshape(-1)
        for start in range(0, len(self._fixed), 4 * _CHUNK):
            some = slice(start, start + 4 * _CHUNK)
            values = self._common[some] * np.float32(weights.sum())
            rows[self._fixed[some]] = values.view("V32").reshape(-1)
            yield 0.0
        for start in range(0, len(self._mixed), _CHUNK):
            voxels = slice(8 * start, 8 * (start + _CHUNK))
            part: Floats = tables[0].take(self._planes[0][voxels], mode="wrap")
            for table, plane in zip(tables[1:], self._planes[1:], strict=True):
                part += table.take(plane[voxels], mode="wrap")
            rows[self._mixed[start : start + _CHUNK]] = np.minimum(part, most).view("V32")
            yield 0.0
        return total.reshape(-1)

    def _arrange(self) -> Steps[None]:
        """Find the bytes in which the sets differ, and give each of their voxels a number for
        every 16 sets, whose bits say which of those hold it."""
        common, some = self._sets[0].copy(), self._sets[0].copy()
        for bits in self._sets[1:]:
            common &= bits
            some |= bits
            yield 0.0
        common, some = (np.ascontiguousarray(bits[:: self._stride]) for bits in (common, some))
        self._size = len(common)
        self._mixed = np.flatnonzero(some != common)
        self._fixed = np.flatnonzero((some == common) & (common != 0))
        self._common = np.unpackbits(common[self._fixed], bitorder="little").reshape(-1, 8)
        planes, wanted = [], self._mixed * self._stride
        for first in range(0, len(self._sets), _GROUP):
            halves = np.zeros((2, 8 * len(wanted)), np.uint8)
            for place, bits in enumerate(self._sets[first : first + _GROUP]):
                held = np.unpackbits(bits.take(wanted, mode="wrap"), bitorder="little")
                held *= np.uint8(1 << place % 8)
                halves[place // 8] |= held
                yield 0.0
            planes.append(halves[0] + halves[1] * np.uint16(256))
        self._planes = planes
