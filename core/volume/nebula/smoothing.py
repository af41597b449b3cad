"""Adaptive density estimation: samples are spread as far as it takes to hide their grain.

Each cell keeps the share of its samples that its neighbourhood's count can bear, and hands the
rest to a grid of half the resolution, and so on. The grids are then blurred and summed. Mass is
kept, crowded filaments stay sharp, and no threshold makes the result jump as the counts change.
"""

import numpy as np

from ...arrays import Floats
from ...jobs.progress import SILENT, Progress

LEVELS = 3  # so each side must be a multiple of 8
ALIGNMENT = 2**LEVELS


def _cut(axis: int, part: slice) -> tuple[slice, ...]:
    return (*[slice(None)] * axis, part)


def _diffuse(values: Floats, axis: int, share: float) -> None:
    low, high = values[_cut(axis, slice(None, -1))], values[_cut(axis, slice(1, None))]
    flux = high - low
    flux *= share
    low += flux
    high -= flux


def blur(values: Floats, share: float = 0.25) -> Floats:
    """Give each cell's neighbours along each axis a `share` of it, in place."""
    for axis in range(values.ndim):
        _diffuse(values, axis, share)
    return values


def halved(values: Floats) -> Floats:
    """The sums of blocks two cells wide."""
    for axis in range(values.ndim):
        values = values[_cut(axis, slice(0, None, 2))] + values[_cut(axis, slice(1, None, 2))]
    return values


def doubled(values: Floats) -> Floats:
    """The values' mass on a grid twice as fine, interpolated linearly."""
    values = values / 2**values.ndim
    for axis in reversed(range(values.ndim)):
        values = values.repeat(2, axis)
        _diffuse(values, axis, 0.25)
    return values


def smooth_steps(
    sums: Floats, enough: float, sharp: float, levels: int = LEVELS, progress: Progress = SILENT
) -> Floats:
    """Smooth `sums` (C, *shape) in place, whose last channel counts the samples.

    A cell with `enough` samples keeps them all, blurred only by the share `sharp`.
    """
    if not levels:
        for channel in sums:
            blur(blur(channel))
        return sums
    passed = blur(sums[-1] / np.float32(enough))
    np.minimum(passed, 1, out=passed)
    passed = 1 - passed * passed * (3 - 2 * passed)
    coarse = np.empty((len(sums), *(side // 2 for side in passed.shape)), np.float32)
    for index, channel in enumerate(sums):
        leaving = channel * passed
        channel -= leaving
        coarse[index] = halved(leaving)
        progress(0.4 * index / len(sums))
    del passed, leaving
    smooth_steps(coarse, enough, 0.2, levels - 1)
    for index, channel in enumerate(sums):
        blur(channel, sharp)
        channel += doubled(coarse[index])
        np.maximum(channel, 0, out=channel)
        progress(0.5 + 0.5 * index / len(sums))
    return sums
