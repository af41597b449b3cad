"""Voxel sets as packed bits."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits, Bools, Ints

_Words = NDArray[np.uint64]


def pack(mask: Bools) -> Bits:
    """A set as bytes, eight voxels to each, in flat order."""
    return np.packbits(mask.reshape(-1), bitorder="little")


def unpack(bits: Bits, shape: tuple[int, ...]) -> Bools:
    """The inverse of `pack`."""
    flat = np.unpackbits(bits, count=int(np.prod(shape)), bitorder="little")
    return flat.view(bool).reshape(shape)


def stretch(bits: Bits, start: int, end: int) -> Bools:
    """The flat voxels of a packed set from `start` up to `end`."""
    flat = np.unpackbits(bits[start // 8 : (end + 7) // 8], bitorder="little").view(bool)
    return flat[start % 8 :][: end - start]


def members(bits: Bits) -> Ints:
    """The ascending flat indices of a packed set's voxels."""
    used = np.flatnonzero(bits != 0)
    places = np.flatnonzero(np.unpackbits(bits.take(used), bitorder="little").view(bool))
    used -= np.arange(len(used))
    used <<= 3
    places += used.take(places >> 3, mode="wrap")
    return places


class Neighbours:
    """Growing and hollowing packed sets of one 3D shape, 64 voxels at a time."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        strides = shape[1] * shape[2], shape[2], 1
        self._strides = [stride for stride, size in zip(strides, shape, strict=True) if size > 1]
        self._margin = strides[0] // 64 + 2
        inner = np.zeros(shape, bool)
        inner[:, *(slice(1, -1) if size > 1 else slice(None) for size in shape[1:])] = True
        self._inner = pack(inner)

    def touching(self, bits: Bits) -> Bits:
        """The voxels with one of the set among their 27 nearest, but none on the grid's sides."""
        words = self._words(bits)
        for stride in self._strides:
            ahead, behind = self._shifted(words, stride), self._shifted(words, -stride)
            words[self._margin : -self._margin] |= np.bitwise_or(ahead, behind, out=ahead)
        return words[self._margin :].view(np.uint8)[: len(bits)] & self._inner

    def hollowed(self, bits: Bits) -> Bits:
        """A set with the same nearest voxels from outside: a bulky one loses its interior."""
        if 8 * np.count_nonzero(bits == 255) < np.count_nonzero(bits):
            return bits
        words = self._words(bits)
        interior = words[self._margin : -self._margin].copy()
        for stride in self._strides:
            interior &= self._shifted(words, stride) & self._shifted(words, -stride)
        return bits & ~interior.view(np.uint8)[: len(bits)]

    def _words(self, bits: Bits) -> _Words:
        words = np.zeros(len(bits) // 8 + 1 + 2 * self._margin, "<u8")
        words[self._margin :].view(np.uint8)[: len(bits)] = bits
        return words

    def _shifted(self, words: _Words, stride: int) -> _Words:
        """For each voxel between the margins, the one that lies `stride` further on."""
        whole, part = divmod(stride, 64)
        start, count = self._margin + whole, len(words) - 2 * self._margin
        moved = words[start : start + count] >> np.uint64(part)
        if part:
            moved |= words[start + 1 : start + 1 + count] << np.uint64(64 - part)
        return moved


def union(sets: Iterable[Bits]) -> Bits:
    """The union of at least one packed set."""
    first, *others = sets
    whole = first.copy()
    for bits in others:
        whole |= bits
    return whole
