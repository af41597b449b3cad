"""Names for the array types in signatures, and two aids to their speed."""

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


def keep_pages() -> None:
    """Free one large block. glibc then keeps smaller arrays' pages, and does not map them anew."""
    np.empty(30 * 2**20, np.uint8)
