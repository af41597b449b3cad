"""The binomial filter (1, 2, 1) / 4 along each axis, and quick stand-ins for its repeats."""

from itertools import cycle, product
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats
from ..jobs.progress import SILENT, Progress

T = TypeVar("T", bound=np.generic)
_SLAB = 1 << 15  # Voxels that stay in the processor's cache.


def blur(values: Floats, progress: Progress = SILENT) -> None:
    """Filter a 2D or 3D array in place, with zeros beyond."""
    count, inner = max(_SLAB // values[0].size, 4), (slice(1, -1),) * (values.ndim - 1)
    slab = np.zeros((count + 2, *np.add(values.shape[1:], 2)), values.dtype)
    for start in range(0, len(values), count):
        slab[0] = slab[count]
        ahead = values[start : start + count + 1]
        slab[1 : len(ahead) + 1, *inner], slab[len(ahead) + 1 :] = ahead, 0
        own = values[start : start + count]
        own[:] = inside_rims(slab[None])[0, : len(own)]
        progress(start / len(values))


def inside_rims(blocks: Floats) -> Floats:
    """The filtered values of contiguous blocks (N, ...), less a rim of one voxel around each."""
    return _joined(blocks, [1, 1], np.add, 0.25)


def spread_out(values: Floats, times: int) -> Floats:
    """An array blurred with the variance of so many `blur`s, in about half the additions: where
    it can, one sum of voxels that are two apart stands in for four sums of neighbours."""
    wide = (times - 1) // 2
    gaps = [1] * (2 * times - 4 * wide) + [2] * wide
    return _joined(np.pad(values, sum(gaps) // 2)[None], gaps, np.add, 0.5 ** len(gaps))[0]


def grown(mask: Bools) -> Bools:
    """The voxels that a `blur` of the mask reaches."""
    return _joined(np.pad(mask, 1)[None], [1, 1], np.logical_or)[0]


def _joined(blocks: NDArray[T], gaps: list[int], join: np.ufunc, scale: float = 1) -> NDArray[T]:
    """Along each axis of contiguous blocks (N, ...), join each voxel with the one that lies each of
    the `gaps` further on, and `scale` it. That uses up a rim of half the gaps' sum.

    A step along an axis is a shift of the flat array. What that mixes up lands in the rims.
    """
    flat, spares = blocks.reshape(-1), cycle(np.empty((2, blocks.size), blocks.dtype))
    for stride, gap in product(blocks.strides[1:], gaps):
        shift, spare = gap * stride // blocks.itemsize, next(spares)
        flat = join(flat[:-shift], flat[shift:], out=spare[: len(flat) - shift])
    if scale != 1:
        np.multiply(flat, scale ** (blocks.ndim - 1), out=flat)
    return spare.reshape(blocks.shape)[:, *(slice(-sum(gaps)),) * (blocks.ndim - 1)]
