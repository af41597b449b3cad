"""Sharing the samples of one picture among processes."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..jobs import pool
from ..jobs.progress import SILENT, Progress
from .binning import Binning
from .walk import streak

SHARE = 2**21  # The fewest samples that are worth a game of their own.
_LEAST_SHARES = 4  # Fewer are over before a worker has started.
_MOST_SHARES = 64
_MOST_CELLS = 2**25  # in all processes together, at some 50 bytes each


def shares(whole: Binning) -> list[Binning]:
    """Games that add up to the `whole`. They do not depend on the machine."""
    cells = whole.shape[0] * whole.shape[1]
    least = max(SHARE, 2 * cells, int(SHARE / 16 * streak(whole.ifs)))
    number = 1 if whole.stratified else min(whole.count // least, _MOST_SHARES)
    if number < 2 or whole.count < _LEAST_SHARES * SHARE:
        return [whole]
    counts = np.diff(np.arange(number + 1) * float(whole.count) // number).astype(np.int64)
    first = whole.seed * _MOST_SHARES
    return [replace(whole, count=int(n), seed=first + at) for at, n in enumerate(counts)]


def shared_sums(whole: Binning, processes: int = 0, progress: Progress = SILENT) -> Floats:
    """`whole.sums()` in up to so many `processes`, or 0 for one on each core."""
    if len(games := shares(whole)) == 1:
        return whole.sums(progress)
    fitting = _MOST_CELLS // (whole.shape[0] * whole.shape[1])
    scouts = whole.scout(len(games), progress.held)
    games = [replace(game, scouts=own) for game, own in zip(games, scouts, strict=True)]
    total = np.zeros((4, *whole.shape), np.float32)
    with pool.cores(max(min(processes or pool.core_count(), fitting), 1)):
        for sums in pool.parallel_map(Binning.sums, games, progress):
            total += sums
    return total
