"""Sharing the samples of one picture among processes."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..fractal.binning import Binning
from ..fractal.walk import streak
from ..steps import Steps, advance
from .pool import Pool, core_count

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


def shared_steps(whole: Binning, processes: int = 0) -> Steps[Floats]:
    """`whole.steps()` in up to so many `processes`, or 0 for one on each core.

    This process never waits. With nothing else to do it repeats a worker's game and takes the
    first answer, so a slow or dead worker costs no more than having none.
    """
    if (count := len(shares(whole))) == 1:
        return (yield from whole.steps())
    fitting = _MOST_CELLS // (whole.shape[0] * whole.shape[1])
    helpers = min(processes or core_count(), fitting, count) - 1
    total = np.zeros((4, *whole.shape), np.float32)
    with closing(Pool(most=helpers, lean=True)) as pool:
        for _ in range(helpers):
            pool.warm()
        scouts = yield from whole.scout_steps(count)
        left = {n: replace(game, scouts=scouts[n]) for n, game in enumerate(shares(whole))}
        while left:
            own = max(left, key=lambda number: (number not in pool.busy, number))
            steps = left[own].steps()
            while own in left:
                free = [number for number in left if number != own and number not in pool.busy]
                # With a second game in hand a worker never idles, but near the end it would lag.
                room = helpers * (2 if len(free) > 2 * helpers else 1)
                for number in free[: 0 if pool.alone else max(room - len(pool.busy), 0)]:
                    pool.submit(number, left[number])
                done = advance(steps, 0.005)
                answers = [] if pool.alone else list(pool.collect())
                for number, sums in answers if isinstance(done, float) else [(own, done), *answers]:
                    if left.pop(number, None):
                        total += sums
                yield 1 - len(left) / count
    return total
