"""Names for the array types in signatures, and small aids for working with arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Bits = NDArray[np.uint8]  # A voxel set, packed eight to a byte.
CHUNK = 1 << 15  # Items that are worked on together, and stay in the processor's cache.


def chunks(count: int, size: int = CHUNK) -> list[slice]:
    """At least one slice, and together all of `count` items."""
    return [slice(start, start + size) for start in range(0, max(count, 1), size)]


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """For runs of the given lengths: each item's run, and its place in the run."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def smoothstep(values: Floats | float, start: float = 0.0, end: float = 1.0) -> Floats:
    """The cubic Hermite step from 0 at `start` to 1 at `end`, which may be the lesser."""
    share = np.clip((values - start) * (1 / (end - start)), 0, 1)
    return share * share * (3 - 2 * share)


def as_items(array: NDArray[Any]) -> NDArray[np.void]:
    """A view whose items are whole runs along the last axis, which must be contiguous. numpy copies
    those several times faster than it does short rows."""
    return array.view(f"V{array.shape[-1] * array.itemsize}")[..., 0]


def keep_pages() -> None:
    """Free one large block. glibc then keeps smaller arrays' pages, and does not map them anew."""
    np.empty(30 * 2**20, np.uint8)


def magnitudes(vectors: Floats) -> Floats:
    """The lengths (...) of `vectors` (3, ...), several times sooner than by `np.linalg.norm`."""
    return np.sqrt(np.einsum("i...,i...->...", vectors, vectors))
