"""Coarse fields, held whole: sampling, blurring and distances."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints

_STIFFNESS = 5.0


@dataclass(frozen=True, eq=False)
class Dense:
    """Float32 `values` (X, Y, Z) on nodes at `step * (first + index)`. Past its ends the field
    goes on as it is there."""

    step: float
    first: Ints
    values: Floats

    def holding(self, values: Floats) -> "Dense":
        """Other values on the same nodes."""
        return replace(self, values=values.astype(np.float32, copy=False))

    def axes(self) -> list[Floats]:
        """The nodes' coordinates along each axis."""
        sides = zip(self.first, self.values.shape, strict=True)
        return [self.step * (start + np.arange(count)) for start, count in sides]

    def nodes(self, x: Ints, y: Ints, z: Ints) -> Floats:
        """The values at indices on the endless lattice, which broadcast."""
        sides = zip((x, y, z), self.first, self.values.shape, strict=True)
        i, j, k = (np.clip(index - start, 0, count - 1) for index, start, count in sides)
        _, rows, columns = self.values.shape
        return self.values.reshape(-1).take((i * rows + j) * columns + k)

    def places(self, nodes: Ints) -> Floats:
        """The places (3, N) of nodes, which are numbered in a row."""
        rest, z = np.divmod(nodes.astype(np.int32), np.int32(self.values.shape[2]))
        x, y = np.divmod(rest, np.int32(self.values.shape[1]))
        return (np.array([x, y, z]) + self.first[:, None]) * self.step

    def on(self, axes: Sequence[Floats]) -> Floats:
        """Trilinear values on the grid of three lists of coordinates."""
        tents = []
        for wanted, own in zip(axes, self.axes(), strict=True):
            gaps = wanted.clip(own[0], own[-1])[:, None] - own
            tents.append(np.maximum(1 - abs(gaps) / self.step, 0))
        return _filtered(self.values, tents)

    def blurred(self, deviation: float) -> "Dense":
        """The field under a Gaussian, which is cut off smoothly at three deviations."""
        reach = int(3 * deviation / self.step)
        shifts = np.arange(-reach, reach + 1)
        bell = np.exp(-0.5 * (shifts * self.step / deviation) ** 2) - 0.011
        matrices = [np.zeros((count, count)) for count in self.values.shape]
        for matrix in matrices:
            rows = np.arange(len(matrix))[:, None]
            np.add.at(matrix, (rows, (rows + shifts).clip(0, len(matrix) - 1)), bell / bell.sum())
        return self.holding(_filtered(self.values, matrices))

    def greatest(self, reach: float) -> Floats:
        """The greatest value within `reach` of each node along every axis."""
        most = self.values
        for _ in range(3):
            most = np.moveaxis(most, 0, 2).copy()
            for _ in range(round(reach / self.step)):
                before = most.copy()
                np.maximum(most[1:], before[:-1], out=most[1:])
                np.maximum(most[:-1], before[1:], out=most[:-1])
        return most

    def halved(self) -> "Dense":
        """Every other node. `first` must be even."""
        return Dense(2 * self.step, self.first // 2, self.values[::2, ::2, ::2].copy())

    def doubled(self) -> "Dense":
        """The field with a node between each two."""
        values = self.values
        for axis in (2, 1, 0):
            shape = [2 * n - 1 if a == axis else n for a, n in enumerate(values.shape)]
            finer = np.empty(shape, np.float32)
            old, new = np.moveaxis(values, axis, 0), np.moveaxis(finer, axis, 0)
            new[::2] = old
            np.add(old[1:], old[:-1], out=new[1::2])
            new[1::2] *= 0.5
            values = finer
        return Dense(self.step / 2, 2 * self.first, values)

    @property
    def box(self) -> Floats:
        """The first and last node (2, 3)."""
        return self.step * np.array([self.first, self.first + self.values.shape - 1])

    def covering(self, box: Floats, value: float) -> "Dense":
        """The field, grown by pairs of nodes that hold `value` until it covers a `box` (2, 3)."""
        wanted = (box - self.box) * [[-1], [1]] / (2 * self.step)
        more = 2 * np.ceil(wanted - 1e-6).clip(0).astype(np.intp)
        if not more.any():
            return self
        return Dense(
            self.step, self.first - more[0], np.pad(self.values, more.T, constant_values=value)
        )

    def part(self, other: "Dense") -> tuple[slice, ...]:
        """Where the nodes of an `other` field with the same step lie in these values."""
        start = other.first - self.first
        return tuple(map(slice, start, start + other.values.shape))


def trilinear(values: Floats, cells: Ints, shares: Floats) -> Floats:
    """Contiguous `values` (X, Y, Z) at `cells` + `shares` (3, N), short of the last nodes."""
    (_, rows, columns), flat = values.shape, values.reshape(-1)
    x, y, z = shares.astype(np.float32, copy=False)
    index = ((cells[0] * rows + cells[1]) * columns + cells[2]).astype(np.intp, copy=False)

    def between(low: Floats, high: Floats, share: Floats) -> Floats:
        high -= low
        high *= share
        high += low
        return high

    def row(start: int) -> Floats:
        return between(flat[start:].take(index), flat[start + 1 :].take(index), z)

    near, far = (between(row(start), row(start + columns), y) for start in (0, rows * columns))
    return between(near, far, x)


def _filtered(values: Floats, matrices: Sequence[Floats]) -> Floats:
    """`values` with one matrix (new, old) applied along each axis."""
    for matrix in matrices:
        values = np.tensordot(values, matrix.astype(np.float32), (0, 1))
    return values


def distance_to(gaps: Floats, step: float, reach: float) -> Floats:
    """The distance, up to `reach`, to where `gaps` (X, Y, Z) is zero.

    A gap is a node's own distance from the set, or infinite if unknown. The result is the root of
    min over q of |p − q|² + (5 gap(q))². Unlike a mask's distance, it is smooth in the set.
    """
    squares = np.minimum(np.square(gaps * np.float32(_STIFFNESS)), np.float32(reach**2))
    for _ in range(3):
        before = np.ascontiguousarray(np.moveaxis(squares, 0, 2))
        squares = before.copy()
        for shift in range(1, min(int(reach / step) + 1, len(before))):
            moved = before + np.float32((shift * step) ** 2)
            np.minimum(squares[shift:], moved[:-shift], out=squares[shift:])
            np.minimum(squares[:-shift], moved[shift:], out=squares[:-shift])
    return np.sqrt(squares)
