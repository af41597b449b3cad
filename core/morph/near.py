"""The nearest voxel of a set, where it is less than `REACH` away.

Squared distance separates by axis, and within this reach it fits in a byte, so the passes over
the grid carry no more than that. Two sweeps give the steps along axis 0. The second pass covers
only the rows that queries need, and the third only the queries. Which voxel lies at that distance
is then traced back through the passes.
"""

import itertools

import numpy as np

from ..arrays import Bits, Ints
from . import ties
from .bits import stretch

REACH = 15
_SPAN = REACH - 1  # The longest offset along an axis.
_WINDOWS = (2, 4, 8, _SPAN)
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
        self._squares = self._spare = np.empty(0, np.uint8)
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

    def settle(self, queries: Ints) -> tuple[Ints, Ints, Ints]:
        """Of ascending flat `queries`: the settled ones, their offsets (3, Q), and the others."""
        _, rows, columns = self.shape
        lines = queries // columns
        z, x = queries - lines * columns, lines // rows
        lines += x * self.gap + self.lead
        places = self._second_pass(lines, x) * self.width + z
        owners, dz, rest = self._third_pass(places)
        layers = x + self.first[0]
        spots = lines * self.width + z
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

    def _second_pass(self, lines: Ints, layers: Ints) -> Ints:
        """Squared distances within the planes of axes 0 and 1, on the ascending `lines` and the
        rows between them. Returns the row of `_squares` that holds each line.

        A parabola of radius r is r steps of one row, which cost 1, 3, 5 and so on.
        """
        gap, width = self.gap, self.width
        apart = lines[1:] - lines[:-1] > 2 * gap + 1
        if gap:
            apart |= layers[1:] != layers[:-1]
        bounds = np.concatenate([[0], np.flatnonzero(apart) + 1, [len(lines)]])
        firsts = lines[bounds[:-1]] - gap
        lengths = lines[bounds[1:] - 1] + gap + 1 - firsts
        ends = np.cumsum(lengths)
        shifts = ends - lengths - firsts
        wanted = np.arange(ends[-1]) - np.repeat(shifts, lengths)
        if len(self._squares) < (size := (len(wanted) + 1) * width):
            self._squares = np.empty(size + size // 2, np.uint8)
        self._squares[:width] = REACH**2
        cuts = ends[np.flatnonzero(np.diff(ends * width // _CHUNK, append=-1))].tolist()
        for start, end in itertools.pairwise([0, *cuts]):
            part = self._squares[(start + 1) * width : (end + 1) * width]
            self.rows.take(wanted[start:end], 0, part.reshape(-1, width), "wrap")
            part *= part
            if len(self._spare) < len(part):
                self._spare = np.empty(2 * len(part), np.uint8)
            for step in range(gap):  # The outermost rows are of no more use after each step.
                before, after, part = part[: -2 * width], part[2 * width :], part[width:-width]
                spare = np.minimum(before, after, out=self._spare[: len(part)])
                spare += np.uint8(2 * step + 1)
                np.minimum(part, spare, out=part)
        return lines + np.repeat(shifts + 1, np.diff(bounds))

    def _third_pass(self, places: Ints) -> tuple[Ints, Ints, Ints]:
        """For each column that holds a nearest source: its query, its offset along axis 2, and
        the squared distance that is left for the other axes."""
        found = []
        todo = np.arange(len(places))
        places = places - _SPAN
        for radius in _WINDOWS:
            shifts = np.arange(-radius, radius + 1)
            left = np.empty((len(shifts), len(places)), np.uint8)
            for row, shift in zip(left, shifts.tolist(), strict=True):
                self._squares[_SPAN + shift :].take(places, out=row, mode="wrap")
            totals = left + (shifts * shifts).astype(np.int16)[:, None]
            best = totals.min(axis=0)
            unsure = np.flatnonzero(best >= (radius + 1) ** 2)
            best[unsure] = -1
            hits = np.flatnonzero(totals == best)
            column = hits // len(places)
            owners = todo.take(hits - column * len(places), mode="wrap")
            found.append((owners, column - radius, left.reshape(-1).take(hits, mode="wrap")))
            todo, places = todo.take(unsure), places.take(unsure)
            if not len(todo):
                break
        owners, dz, rest = map(np.concatenate, zip(*found, strict=True))
        return owners, dz, rest.astype(np.intp)

    def _trace(
        self, owners: Ints, dz: Ints, rest: Ints, spots: Ints, to_rank: Ints
    ) -> tuple[Ints, Ints]:
        """For each row of those columns that holds a nearest source: its query, and a key with
        its rank and, in five bits each, its steps along axis 0 and its other two offsets."""
        steps = self.rows.reshape(-1)
        spots = spots.take(owners, mode="wrap") + dz
        jumps = _ACROSS.astype(np.intp) * self.width
        along = np.where(abs(_ACROSS) <= self.gap, _ALONG, np.uint8(REACH + 1))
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
