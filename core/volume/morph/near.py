"""The nearest voxel of a set, where it is less than `REACH` away.

Squared distance separates by axis, and within this reach it fits in a byte, so the passes over
the grid carry no more than that. Two sweeps give the steps along axis 0. The second pass covers
only the strips of 16 columns that queries need, and the third only the queries. Both are made
first for a short reach, which settles most. Which voxel lies at that distance is then traced back
through the passes.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bits, Bools, Ints, as_items, chunks
from . import ties
from .bits import stretch

REACH = 15
_SPAN = REACH - 1  # The longest offset along an axis.
TIERS = 7, _SPAN  # The radii of the passes.
_ROWS = 1 << 13  # Queries whose windows stay in the processor's cache.
_CHUNK = 3 << 18  # Bytes that stay in the processor's cache through a pass, in few calls.


def _splits() -> tuple[Ints, Ints]:
    """For each t < REACH^2, up to eight pairs with t = a^2 + b^2 and a >= 0, as two tables
    (8, REACH^2) of a and of b. Unused places have an a that no step equals."""
    tables = np.zeros((2, 8, REACH**2), np.int32)
    tables[0] = REACH + 1
    counts = [0] * REACH**2
    for a, b in itertools.product(range(REACH), range(-_SPAN, REACH)):
        if (total := a * a + b * b) < REACH**2:
            tables[:, counts[total], total] = a, b
            counts[total] += 1
    return tables[0].astype(np.uint8), tables[1]


_ALONG, _ACROSS = _splits()
_CODES = _ALONG.astype(np.int32) << 10 | _ACROSS + _SPAN << 5


def _costs(radius: int, width: int) -> Bits:
    """The squared offsets of a window's columns. Those beyond the radius cost too much."""
    offsets = np.arange(width) - radius
    return np.where(offsets <= radius, offsets * offsets, 255).astype(np.uint8)


def _least_bytes(rows: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The least byte of each row of words. Along so short an axis, `min` is far slower."""
    least, *others = rows.T.copy()
    for other in itertools.chain(others, (least >> np.uint64(bits) for bits in (32, 16, 8))):
        np.minimum(least.view(np.uint8), other.view(np.uint8), out=least.view(np.uint8))
    return least & np.uint64(255)


class NearSearch:
    """The passes and their buffers, for grids of one 3D shape.

    The grid lies in a flat buffer with empty rows between layers and empty columns between rows,
    so that a step along an axis is a plain shift.
    """

    def __init__(self, shape: tuple[int, ...], first: tuple[int, ...]) -> None:
        self.shape, self.first = shape, first
        layers, rows, columns = shape
        self.gap = min(_SPAN, rows - 1)
        self.height, self.width = rows + self.gap, -(-(columns + _SPAN) // 16) * 16
        self.plane, self.lead = self.height * self.width, _SPAN + 1
        self.rows = np.full((layers * self.height + 2 * self.lead, self.width), REACH, np.uint8)
        self.steps = self.rows[self.lead : -self.lead].reshape(layers, self.height, self.width)
        self._squares = np.empty(self.rows.size, np.uint8)
        self._jumps = _ACROSS.astype(np.intp) * self.width
        self._along = np.where(abs(_ACROSS) <= self.gap, _ALONG, np.uint8(REACH + 1))
        x, y, z = np.ogrid[: ties.SALTS, : self.height, : self.width]
        ranks = ties.ranks(x, y + first[1], z + first[2], short=True)
        self._ranks = ranks.astype(np.int32).reshape(-1) << 15

    def sweep(self, source: Bits, low: int, high: int) -> None:
        """First pass, for queries in the layers from `low` to `high`: the steps along axis 0 to
        the nearest source, or REACH."""
        layers, rows, columns = self.shape
        low, high = max(low - _SPAN, 0), min(high + REACH, layers)
        size, one = rows * columns, np.uint8(1)
        steps, spare = list(self.steps.reshape(layers, -1)), np.empty(self.plane, np.uint8)
        count = max(1, _CHUNK // size)
        for start in range(low, high, count):
            end = min(start + count, high)
            fresh = stretch(source, start * size, end * size).view(np.uint8)
            fresh -= one
            fresh &= np.uint8(REACH)
            self.steps[start:end, :rows, :columns] = fresh.reshape(-1, rows, columns)
            for x in range(max(start, low + 1), end):
                np.minimum(steps[x], np.add(steps[x - 1], one, out=spare), out=steps[x])
        for x in range(high - 2, low - 1, -1):
            np.minimum(steps[x], np.add(steps[x + 1], one, out=spare), out=steps[x])

    def settle(self, queries: Ints, radius: int) -> tuple[Ints, Ints, Ints]:
        """Of ascending flat `queries`: those that one of `TIERS` settles, their offsets (3, Q),
        and the others."""
        _, rows, columns = self.shape
        lines = queries // columns
        z, x = queries - lines * columns, lines // rows
        lines += x * self.gap + self.lead
        spots = lines * self.width + z
        self._second_pass(spots, radius)
        owners, dz, rest = self._third_pass(spots, radius)
        layers = x + self.first[0]
        to_rank = ((layers & ties.SALTS - 1) - x) * self.plane - self.lead * self.width
        keys = ties.least(*self._trace(owners, dz, rest, spots, to_rank), len(queries))
        offsets = np.empty((3, len(queries)), np.int32)
        offsets[0] = (keys >> 10 & 31) * ties.favoured_side(layers.astype(np.int32))
        offsets[1], offsets[2] = (keys >> 5 & 31) - _SPAN, (keys & 31) - _SPAN
        spots += offsets[0] * np.intp(self.plane) + (offsets[1] * self.width + offsets[2])
        is_source = self.rows.reshape(-1).take(spots, mode="clip") == 0
        offsets[0] *= is_source.view(np.int8) * np.int8(2) - np.int8(1)
        if keys.min() >= 0:
            return queries, offsets, queries[:0]
        sure = np.flatnonzero(keys >= 0)
        return queries.take(sure), offsets.take(sure, axis=1), queries[keys < 0]

    def _second_pass(self, spots: Ints, radius: int) -> None:
        """Put in `_squares` the squared distances within the planes of axes 0 and 1, for the
        columns within `radius` of the ascending `spots`. They are exact below (radius + 1)^2.

        A parabola of radius r is r steps of one row, which cost 1, 3, 5 and so on.
        """
        reach = min(radius, self.gap)
        steps, squares = (as_items(a.reshape(-1, 16)) for a in (self.rows, self._squares))
        strips, asked = self._strips(spots, radius, reach)
        for some in chunks(len(strips), _CHUNK // 16):
            start = max(some.start - reach, 0)
            own = steps.take(strips[start : some.stop + reach], mode="wrap")
            part = own.view(np.uint8)
            spare = np.full_like(part, radius + 1)  # numpy is far slower with one number.
            np.minimum(part, spare, out=part)
            part *= part
            for step in range(reach):  # The outermost rows are of no more use after each step.
                before, after, part = part[:-32], part[32:], part[16:-16]
                spare = np.minimum(before, after, out=spare[: len(part)])
                spare += np.uint8(2 * step + 1)
                np.minimum(part, spare, out=part)
            kept = np.flatnonzero(asked[some])
            squares[strips[some].take(kept)] = own.take(kept + (some.start - start))

    def _strips(self, spots: Ints, radius: int, reach: int) -> tuple[Ints, Bools]:
        """The strips of 16 columns within `radius` of the `spots`, and those up to `reach` rows
        from them, in runs along axis 1. With them comes which are of the first kind."""
        across = self.width // 16
        lines = (spots // self.width).astype(np.int32)
        first = int(lines[0]) - self.lead
        height = int(lines[-1]) + self.lead - first
        columns = spots.astype(np.int32) - lines * self.width
        lines -= first
        marks = np.zeros((across + 2, height), bool)  # The spare last one lets marks spread.
        for shift in (-radius, radius) if radius <= 8 else (-radius, 0, radius):
            marks.reshape(-1)[(columns + (16 + shift) >> 4) * height + lines] = True
        marks[-2, :-1] |= marks[0, 1:]  # What lies before a row is the end of the one before.
        wide = asked = marks[1:].reshape(-1)
        covered = 1
        while covered < 2 * reach + 1:
            step = min(covered, 2 * reach + 1 - covered)
            wide, before, covered = np.empty_like(wide), wide, covered + step
            wide[:step] = before[:step]
            np.logical_or(before[step:], before[:-step], out=wide[step:])
        strips = np.flatnonzero(wide[reach:])
        is_asked = asked.take(strips, mode="wrap")
        ends = strips.searchsorted(np.arange(across + 1) * height).tolist()
        strips *= across
        for column, (start, end) in enumerate(itertools.pairwise(ends)):
            strips[start:end] += (first - column * height) * across + column
        return strips, is_asked

    def _third_pass(self, spots: Ints, radius: int) -> tuple[Ints, Ints, Ints]:
        """For each column that holds a nearest source: its query, its offset along axis 2, and
        the squared distance that is left for the other axes."""
        power = (2 * radius).bit_length()
        width, far = 1 << power, (radius + 1) ** 2
        count = len(self._squares) - width
        windows: NDArray[np.void] = np.ndarray(count, f"V{width}", self._squares, strides=(1,))
        costs = np.tile(_costs(radius, width), min(len(spots), _ROWS))
        found = []
        for some in chunks(len(spots), _ROWS):
            left = windows[spots[some] - radius].view(np.uint8)
            totals = np.minimum(left, ~costs[: len(left)])
            totals += costs[: len(left)]
            best = _least_bytes(totals.view(np.uint64).reshape(-1, width // 8))
            best *= best < far  # No query is a source, so a zero matches nothing.
            best *= np.uint64(0x0101010101010101)
            hits = (totals == best.repeat(width // 8).view(np.uint8)).nonzero()[0]
            found.append(((hits >> power) + some.start, hits & width - 1, left.take(hits)))
        owners, columns, rest = map(np.concatenate, zip(*found, strict=True))
        return owners, columns - radius, rest.astype(np.intp)

    def _trace(
        self, owners: Ints, dz: Ints, rest: Ints, spots: Ints, to_rank: Ints
    ) -> tuple[Ints, Ints]:
        """For each row of those columns that holds a nearest source: its query, and a key with
        its rank and, in five bits each, its steps along axis 0 and its other two offsets."""
        steps = self.rows.reshape(-1)
        spots = spots.take(owners, mode="wrap") + dz
        jumps, along = self._jumps, self._along
        columns: Ints = (dz + _SPAN).astype(np.int32)
        found = []
        for choice in range(len(along)):
            if choice == 4:  # Few sums have more splits.
                some = np.flatnonzero(_ALONG[choice].take(rest) < REACH)
                owners, columns, rest, spots = (
                    a.take(some) for a in (owners, columns, rest, spots)
                )
            there = jumps[choice].take(rest, mode="wrap")
            there += spots
            right = steps.take(there, mode="wrap") == along[choice].take(rest, mode="wrap")
            hits = np.flatnonzero(right)
            own = owners.take(hits, mode="wrap")
            keys = self._ranks.take(there.take(hits) + to_rank.take(own), mode="wrap")
            keys += _CODES[choice].take(rest.take(hits), mode="wrap") + columns.take(hits)
            found.append((own, keys))
        owners, keys = map(np.concatenate, zip(*found, strict=True))
        return owners, keys
