"""Names for the array types in signatures, and the memory that arrays hold."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Bits = NDArray[np.uint8]  # A voxel set, packed eight to a byte.


def as_items(array: NDArray[Any]) -> NDArray[np.void]:
    """A view whose items are whole runs along the last axis, which must be contiguous. numpy copies
    those several times faster than it does short rows."""
    return array.view(f"V{array.shape[-1] * array.itemsize}")[..., 0]


def bytes_in(value: Any) -> int:
    """The memory of the arrays in containers and in the core's objects. Each counts once."""
    seen: set[int] = set()
    stack, total, core = [value], 0, __name__.rpartition(".")[0]
    while stack:
        item = stack.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            if isinstance(item.base, np.ndarray):
                stack.append(item.base)
            else:
                total += item.nbytes
        elif isinstance(item, dict):
            stack += item.values()
        elif isinstance(item, list | tuple):
            stack += item
        elif type(item).__module__.startswith(core):
            stack += getattr(item, "__dict__", {}).values()
    return total


def keep_pages() -> None:
    """Free one large block. glibc then keeps smaller arrays' pages, and does not map them anew."""
    np.empty(30 * 2**20, np.uint8)
