"""Sparse voxels that take weighted points, each blurred by its own amount.

A canvas is a pyramid. Level n has voxels 2ⁿ times as large as level 0, so wide, faint smoke costs
few points. At the end each level is smoothed into the one below, which keeps the sum.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError
from ...jobs.progress import SILENT, Progress

BLOCK = 16
TOP = 5  # The coarsest level.
_HALO = 2
_SIDE = BLOCK + 2 * _HALO
_STRIDES = (_SIDE**2, _SIDE, 1)
_INNER = slice(_HALO, -_HALO)
_BATCH = 16384
_ROOM = 4096  # Blocks set aside at first. They take memory only once they are used.
_MOST_CELLS = 2**28
_QUICK_AT = np.lib.NumpyVersion(np.__version__) >= "1.25.0"
# Linear interpolation from half a block to a whole one with its halo.
_DOUBLE = (1 - abs(np.arange(_SIDE)[:, None] - _HALO - 2 * np.arange(BLOCK // 2)) / 2).clip(0) / 2
_DOUBLE = _DOUBLE.astype(np.float32)


def level_of(width: Floats) -> Floats:
    """The level, not a whole number, that adds a blur with this deviation in voxels."""
    level = np.log2(1 + np.square(width)) / 2
    return np.minimum(level, 1.25 * level - 0.15).clip(
        0, TOP
    )  # A slight blur is not worth a level.


def level_shares(levels: Floats) -> Iterator[tuple[int, Floats]]:
    """Each whole level in use, and the share that it takes of each of `levels`."""
    if levels.size:
        for level in range(int(levels.min()), int(np.ceil(levels.max())) + 1):
            yield level, np.maximum(1 - abs(levels - level), 0)


class _Level:
    """Blocks with halos, made as points fall in them. Block 0 is a stand-in for none."""

    def __init__(self, box: Floats, channels: int, most_bytes: float) -> None:
        self.first = np.floor(box[0] / BLOCK).astype(np.int64) - 2
        self.shape = np.floor(box[1] / BLOCK).astype(np.int64) + 3 - self.first
        if self.shape.prod(dtype=float) > _MOST_CELLS:
            raise InputError("The smoke spreads too far. Lower its Reach, Wind or Resolution.")
        self.strides = np.array([self.shape[1] * self.shape[2], self.shape[2], 1])
        self.slots = np.zeros(self.shape.prod(), np.int32)  # Untouched pages take no memory.
        self.keys = np.zeros(1, np.int64)
        self.values = np.empty((_ROOM // channels, channels, _SIDE, _SIDE, _SIDE), np.float32)
        self.values[0] = 0
        self._most = most_bytes / self.values[0].nbytes

    @property
    def blocks(self) -> Ints:
        """The place (N, 3) of each block, in blocks."""
        return np.column_stack(np.unravel_index(self.keys, tuple(self.shape))) + self.first

    def slots_of(self, keys: Ints) -> Ints:
        """The blocks with these keys, which are made if need be."""
        slots = self.slots.take(keys)
        if slots.all():
            return slots
        fresh, count = np.unique(keys[slots == 0]), len(self.keys)
        self.slots[fresh] = count + np.arange(len(fresh))
        self.keys = np.concatenate([self.keys, fresh])
        if len(self.keys) > self._most:
            raise InputError("The smoke needs too much memory. Lower its Reach or Resolution.")
        if len(self.keys) > len(self.values):
            room = int(min(4 * len(self.keys), self._most))
            grown = np.empty((room, *self.values.shape[1:]), np.float32)
            grown[:count] = self.values[:count]
            self.values = grown
        self.values[count : len(self.keys)] = 0
        return self.slots.take(keys)

    def add(self, points: Floats, values: Floats) -> None:
        """Share `values` (C, N) among the eight voxels about each of `points` (3, N)."""
        whole = np.floor(points)
        # With any other type than the store's, `add.at` is thirty times slower.
        upper, values = (a.astype(np.float32, copy=False) for a in (points - whole, values))
        index = whole.astype(np.int32)
        x, y, z = (index >> 4) - self.first.astype(np.int32)[:, None]
        slots = self.slots_of(x * int(self.strides[0]) + y * int(self.strides[1]) + z)
        index &= BLOCK - 1
        flat = slots.astype(np.intp) * self.values[0].size
        flat += index[0] * _STRIDES[0] + index[1] * _STRIDES[1] + index[2]
        parts = [(_HALO * sum(_STRIDES), values)]
        for stride, share in zip(_STRIDES, upper, strict=True):
            highs = [(offset + stride, part * share) for offset, part in parts]
            parts = [(o, p - h[1]) for (o, p), h in zip(parts, highs, strict=True)] + highs
        store = self.values.reshape(-1)
        if not _QUICK_AT:
            flat, inverse = np.unique(flat, return_inverse=True)
        for offset, part in parts:
            for channel, row in enumerate(part):
                target = store[offset + channel * _SIDE**3 :]
                if _QUICK_AT:
                    np.add.at(target, flat, row)
                else:
                    target[flat] += np.bincount(inverse, row)

    def settle(self, progress: Progress = SILENT) -> None:
        """Blur by (1, 2, 1) / 4 along each axis, and hand each halo to the block that it is in."""
        for start in range(1, len(self.keys), 8):
            flat = self.values[start : min(start + 8, len(self.keys))].reshape(-1)
            pairs = np.empty_like(flat)
            for stride in _STRIDES:
                np.add(flat[:-stride], flat[stride:], out=pairs[:-stride])
                pairs[-stride:] = flat[-stride:]
                np.add(pairs[:-stride], pairs[stride:], out=flat[stride:])
                flat[:stride] = pairs[:stride]
            flat *= 1 / 64
            if start % 1024 == 1:
                progress()
        sides = (
            (-1, slice(_HALO), slice(BLOCK, -_HALO)),
            (1, slice(-_HALO, None), slice(_HALO, 2 * _HALO)),
        )
        for axis, (step, halo, edge) in itertools.product(range(3), sides):
            before = (slice(None), *[_INNER] * axis)
            slabs = np.ascontiguousarray(self.values[(slice(len(self.keys)), *before, halo)])
            givers = np.flatnonzero(slabs[:, 0].reshape(len(slabs), -1).max(axis=1) > 0)
            takers = self.slots_of(self.keys[givers] + step * self.strides[axis])
            self.values[(takers, *before, edge)] += slabs[givers]
            progress()

    def keys_near(self, boxes: Floats) -> Ints:
        """The keys of the blocks that hold a corner of one of the `boxes` (2, N, 3)."""
        ends = (np.floor(boxes / BLOCK).astype(np.int64) - self.first) * self.strides
        sums = ends[:, None, None, :, 0] + ends[None, :, None, :, 1] + ends[None, None, :, :, 2]
        return np.unique(sums)

    def take_from(self, coarse: "_Level", wanted: Ints | None, least: float) -> None:
        """Add the settled level above: where its weights exceed `least`, and only in the blocks
        whose keys are `wanted`, if those are given."""
        half, blocks = BLOCK // 2, coarse.blocks
        for corner in itertools.product((0, 1), repeat=3):
            cut = (slice(_HALO + half * c, _HALO + half * (c + 1)) for c in corner)
            parts = np.ascontiguousarray(coarse.values[(slice(len(blocks)), slice(None), *cut)])
            places = 2 * blocks + corner - self.first
            used = parts[:, 0].reshape(len(parts), -1).max(axis=1) > least
            used &= ((places > 0) & (places < self.shape - 1)).all(axis=1)
            if wanted is not None:
                used &= np.isin(places @ self.strides, wanted)
            slots, parts = self.slots_of(places[used] @ self.strides), parts[used]
            for start in range(0, len(slots), 32):
                wide = parts[start : start + 32].reshape(-1, half) @ _DOUBLE.T
                wide = _DOUBLE @ wide.reshape(-1, half, _SIDE)
                wide = _DOUBLE @ wide.reshape(-1, half, _SIDE**2)
                wide = wide.reshape(-1, *self.values.shape[1:])
                for slot, block in zip(slots[start : start + 32].tolist(), wide, strict=True):
                    self.values[slot] += block


class Canvas:
    """Sums of `channels` values, of which the first is a weight that is not negative. All points
    must lie in the `box` (2, 3). Positions are in voxels, whose centres are whole numbers."""

    def __init__(self, box: Floats, channels: int = 1, most_bytes: float = 8e9) -> None:
        self._box, self._channels, self._most = box, channels, most_bytes
        self._levels: dict[int, _Level] = {}
        self._waiting: dict[int, list[tuple[Floats, Floats]]] = {}

    def _level(self, level: int) -> _Level:
        if level not in self._levels:
            margin = np.array([[-1], [1]]) * 4 * 2**TOP
            box = (self._box + margin) / 2**level
            self._levels[level] = _Level(box, self._channels, self._most)
        return self._levels[level]

    def add(self, level: int, points: Floats, values: Floats) -> None:
        """Add float32 `values` (C, N) at `points` (3, N), on one level."""
        waiting = self._waiting.setdefault(level, [])
        waiting.append((points, values))
        if sum(each.shape[1] for each, _ in waiting) > _BATCH / 2:
            self._flush(level)

    def _flush(self, level: int) -> None:
        """Many small calls would cost more than their points do."""
        waiting = self._waiting.pop(level)
        points, values = (
            np.concatenate(p, axis=1) if len(p) > 1 else p[0] for p in zip(*waiting, strict=True)
        )
        for start in range(0, points.shape[1], _BATCH):
            cut = slice(start, start + _BATCH)
            self._level(level).add(points[:, cut] * 0.5**level, values[:, cut])

    def blurred_steps(
        self, levels: Floats, points: Floats, values: Floats, progress: Progress = SILENT
    ) -> None:
        """`add`, with each point shared between the whole levels about its own (N,)."""
        for level, shares in level_shares(levels):
            used = np.flatnonzero(shares * values[0] > 0)
            self.add(level, points.take(used, axis=1), values.take(used, axis=1) * shares[used])
            progress()

    def steps(
        self, least: float = 0.0, near: Floats | None = None, progress: Progress = SILENT
    ) -> tuple[Ints, Floats]:
        """The first voxel (N, 3) and the sums (N, C, 16, 16, 16) of each block in which some
        weight exceeds `least`. Given small boxes (2, N, 3), only the sums `near` those are right.
        This empties the canvas."""
        for level in list(self._waiting):
            self._flush(level)
            progress()
        for level in range(max(self._levels, default=0), 0, -1):
            self._level(level).settle(progress=progress.held)
            finer = self._level(level - 1)
            margin = np.reshape([-2, 2], (2, 1, 1))
            wanted = None if near is None else finer.keys_near(near / 2 ** (level - 1) + margin)
            finer.take_from(self._levels.pop(level), wanted, least * 8**level / 8)
        self._level(0).settle(progress=progress.held)
        finest = self._levels.pop(0)
        values = finest.values[: len(finest.keys)]
        used = np.flatnonzero(values[:, 0].reshape(len(values), -1).max(axis=1) > least)
        if near is not None:
            used = used[np.isin(finest.keys[used], finest.keys_near(near))]
        used = used[np.argsort(finest.keys[used])]
        return finest.blocks[used] * BLOCK, values[used, :, _INNER, _INNER, _INNER]
