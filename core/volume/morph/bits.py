"""Voxel sets as packed bits."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bits, Bools, Ints

_Words = NDArray[np.uint64]
_CHUNK = 1 << 14
_SPARSE = 70  # With fewer voxels than one in so many, visiting them beats a pass over the grid.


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


def holds(bits: Bits, voxels: Ints) -> Bools:
    """Whether a packed set holds each of the flat `voxels`."""
    found = bits.take(voxels >> 3, mode="wrap")
    found >>= voxels.astype(np.uint8) & np.uint8(7)
    found &= np.uint8(1)
    return found.view(bool)


class Packer:
    """Packs sets of flat voxels on a grid of one `size`."""

    def __init__(self, size: int) -> None:
        self.size, self._voxels = size, np.zeros(size, bool)

    def packed(self, batches: Sequence[Ints]) -> Bits:
        """The set of all these voxels, which may repeat."""
        if _SPARSE * sum(map(len, batches)) > self.size:
            for voxels in batches:
                self._voxels[voxels.astype(np.intp)] = True
            bits = pack(self._voxels)
            self._voxels.fill(False)
            return bits
        bits = np.zeros(-(-self.size // 8), np.uint8)
        for voxels in batches:
            places = (voxels >> 3).astype(np.intp)
            own = np.uint8(1) << (voxels.astype(np.uint8) & np.uint8(7))
            while len(places):  # Of the voxels that share a byte, each round sets one.
                bits[places] = bits.take(places, mode="wrap") | own
                left = np.flatnonzero(bits.take(places, mode="wrap") & own == 0)
                places, own = places.take(left, mode="wrap"), own.take(left, mode="wrap")
        return bits


class Neighbours:
    """Growing and hollowing packed sets of one 3D shape, 64 voxels at a time."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        strides = shape[1] * shape[2], shape[2], 1
        self._strides = [stride for stride, size in zip(strides, shape, strict=True) if size > 1]
        self._margin = strides[0] // 64 + 2
        inner = np.zeros(shape[1:], bool)
        inner[*(slice(1, -1) if size > 1 else slice(None) for size in shape[1:])] = True
        eight = pack(np.tile(inner.reshape(-1), 8))  # Eight layers end on a whole byte.
        self._inner = np.resize(eight, -(-shape[0] * inner.size // 8))
        self._words = np.zeros((2, len(self._inner) // 8 + 1 + 2 * self._margin), "<u8")

    def touching(self, bits: Bits) -> Bits:
        """The voxels with one of the set among their 27 nearest, but none on the grid's sides."""
        words, grown = self._holding(bits), self._words[1]
        for stride in self._strides:
            for some in self._chunks():
                ahead, behind = (self._shifted(words, some, step) for step in (stride, -stride))
                np.bitwise_or(np.bitwise_or(ahead, behind, out=ahead), words[some], out=grown[some])
            words, grown = grown, words
        return words[self._margin :].view(np.uint8)[: len(bits)] & self._inner

    def hollowed(self, bits: Bits) -> Bits:
        """A set with the same nearest voxels from outside: a bulky one loses its interior."""
        if 8 * np.count_nonzero(bits == 255) < np.count_nonzero(bits):
            return bits
        words, skin = self._holding(bits), self._words[1]
        for some in self._chunks():
            interior = words[some].copy()
            for stride in self._strides:
                interior &= self._shifted(words, some, stride) & self._shifted(words, some, -stride)
            np.bitwise_xor(words[some], interior, out=skin[some])
        return skin[self._margin :].view(np.uint8)[: len(bits)].copy()

    def _holding(self, bits: Bits) -> _Words:
        self._words[0, -self._margin - 1] = 0
        self._words[0, self._margin :].view(np.uint8)[: len(bits)] = bits
        return self._words[0]

    def _chunks(self) -> list[slice]:
        """The words between the margins, in runs that stay in the processor's cache."""
        end = self._words.shape[1] - self._margin
        return [slice(at, min(at + _CHUNK, end)) for at in range(self._margin, end, _CHUNK)]

    def _shifted(self, words: _Words, some: slice, stride: int) -> _Words:
        """For each voxel of some words, the one that lies `stride` further on."""
        whole, part = divmod(stride, 64)
        moved = words[some.start + whole : some.stop + whole] >> np.uint64(part)
        if part:
            moved |= words[some.start + whole + 1 : some.stop + whole + 1] << np.uint64(64 - part)
        return moved


def union(sets: Iterable[Bits]) -> Bits:
    """The union of at least one packed set."""
    first, *others = sets
    whole = first.copy()
    for bits in others:
        whole |= bits
    return whole
