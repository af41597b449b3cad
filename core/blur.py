"""The binomial filter (1, 2, 1) / 4 along each axis."""

import numpy as np

from .arrays import Floats
from .steps import Steps, finish

_SLAB = 1 << 15  # Voxels that stay in the processor's cache.


def blur(values: Floats) -> None:
    """Filter a 2D or 3D array in place, with zeros beyond."""
    finish(blur_steps(values))


def blur_steps(values: Floats) -> Steps[None]:
    """`blur` in steps."""
    count, inner = max(_SLAB // values[0].size, 4), (slice(1, -1),) * (values.ndim - 1)
    slab = np.zeros((count + 2, *np.add(values.shape[1:], 2)), values.dtype)
    for start in range(0, len(values), count):
        slab[0] = slab[count]
        ahead = values[start : start + count + 1]
        slab[1 : len(ahead) + 1, *inner], slab[len(ahead) + 1 :] = ahead, 0
        own = values[start : start + count]
        own[:] = inside_rims(slab[None])[0, : len(own)]
        yield start / len(values)


def inside_rims(blocks: Floats) -> Floats:
    """The filtered values of contiguous blocks (N, ...), less a rim of one voxel around each.

    A step along an axis is a shift of the flat array. What that mixes up lands in the rims.
    """
    flat, spares = blocks.reshape(-1), np.empty((2, blocks.size), blocks.dtype)
    for stride in (stride // blocks.itemsize for stride in blocks.strides[1:]):
        for spare in spares:
            flat = np.add(flat[:-stride], flat[stride:], out=spare[: len(flat) - stride])
    flat *= blocks.dtype.type(0.25 ** (blocks.ndim - 1))
    return spares[1].reshape(blocks.shape)[:, *(slice(-2),) * (blocks.ndim - 1)]
