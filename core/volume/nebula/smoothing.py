"""Adaptive density estimation: samples are spread as far as it takes to hide their grain.

Each cell keeps the share of its samples that its neighbourhood's count can bear, and hands the
rest to a grid of half the resolution, and so on. The grids are then blurred and summed. Mass is
kept, crowded filaments stay sharp, and no threshold makes the result jump as the counts change.
"""

import numpy as np

from ...arrays import Floats, smoothstep
from ...grid.dense import pooled
from ...grid.filters import blur
from ...jobs.progress import SILENT, Progress

LEVELS = 3  # so each side must be a multiple of 8
ALIGNMENT = 2**LEVELS


def doubled(values: Floats) -> Floats:
    """The values' mass on cells half as wide, interpolated linearly."""
    values = values / 2**values.ndim
    for axis in reversed(range(values.ndim)):
        values = values.repeat(2, axis)
    return blur(values, closed=True)


def smooth(
    sums: Floats, enough: float, sharp: float, levels: int = LEVELS, progress: Progress = SILENT
) -> Floats:
    """Smooth `sums` (C, *shape) in place, whose last channel counts the samples.

    A cell with `enough` samples keeps them all, blurred only by the share `sharp`.
    """
    if not levels:
        for channel in sums:
            blur(blur(channel, closed=True), closed=True)
        return sums
    passed = 1 - smoothstep(blur(sums[-1] / np.float32(enough), closed=True))
    parting, joining = progress.split(2)
    coarse = np.empty((len(sums), *(side // 2 for side in passed.shape)), np.float32)
    for index, channel in enumerate(parting.each(sums)):
        leaving = channel * passed
        channel -= leaving
        coarse[index] = pooled(leaving, 2)
    del passed, leaving
    smooth(coarse, enough, sharp=0.2, levels=levels - 1)
    for index, channel in enumerate(joining.each(sums)):
        blur(channel, sharp, closed=True)
        channel += doubled(coarse[index])
        np.maximum(channel, 0, out=channel)
    return sums
