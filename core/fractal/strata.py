"""Fast binning for plain affine systems in the plane, by stratified sampling.

The measure is a mixture of its own images: mu = sum of p(w) w(mu) over any complete set of words
w. So each word takes its multinomial share of the samples from one reservoir of chaos-game points.
A sample then costs one small matrix product, and lands in a window that fits the cache.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..jobs.progress import SILENT, Progress
from .paints import lanes, packed
from .system import IFS
from .walk import draw

_RESERVOIR = 2**18
_RUN = 2**15  # the most samples in one product
_MOST_WORDS = 20_000
_LEVELS = 2**11 - 1  # tints are summed as whole numbers up to this, so a run's fit in a lane


def suits(ifs: IFS) -> bool:
    """Whether `tally_strata` can bin this system."""
    colouring = ifs.colouring
    return (
        ifs.is_affine
        and ifs.graph is None
        and ifs.condensation is None
        and colouring.palette is None
        and bool((colouring.opacities >= 1).all())
    )


@dataclass(frozen=True, eq=False)
class _Words:
    """W words: their `chances`, homogeneous `maps` (W, 3, 3), and what they do to a tint,
    c -> paints[:, 3] * c + paints[:, :3]."""

    chances: Floats
    maps: Floats
    paints: Floats


def _words(ifs: IFS, camera: Floats, largest: float) -> _Words:
    """Lengthen words on the inside until none has a chance above `largest`."""
    used = ifs.weights > 0
    weights, speeds = ifs.weights[used], ifs.colouring.speeds[used, None]
    paints = np.c_[ifs.colouring.tints[used] * speeds, 1 - speeds]
    maps = np.tile(np.eye(3), (len(weights), 1, 1))
    maps[:, :2, :2], maps[:, :2, 2] = ifs.matrices[used], ifs.shifts[used]
    words = _Words(np.ones(1), np.r_[camera, [[0, 0, 1]]][None], np.array([[0.0, 0, 0, 1]]))
    for _ in range(200):
        big = words.chances > largest
        if not big.any() or len(big) + big.sum() * len(weights) > _MOST_WORDS:
            break
        outer = words.paints[big, None]
        longer = outer[..., 3:] * paints + outer * [1, 1, 1, 0]
        words = _Words(
            np.r_[words.chances[~big], np.outer(words.chances[big], weights).ravel()],
            np.r_[words.maps[~big], (words.maps[big, None] @ maps).reshape(-1, 3, 3)],
            np.r_[words.paints[~big], longer.reshape(-1, 4)],
        )
    return words


class _Reservoir:
    """Chaos-game samples, ready for single-precision products and packed sums."""

    def __init__(self, ifs: IFS, seed: int) -> None:
        samples = draw(ifs, _RESERVOIR, seed)
        centre = samples.points.mean(axis=0)
        self.to_space = np.r_[np.c_[np.eye(2), centre], [[0, 0, 1]]]
        self.points = np.r_[(samples.points - centre).T, np.ones((1, _RESERVOIR))].astype("f4", "C")
        self.floor = samples.colours.min(axis=0).astype(float)
        self.step = (samples.colours.max(axis=0) - self.floor + 1e-9) / _LEVELS
        self.packed = packed(*np.rint((samples.colours - self.floor) / self.step).T)

    def add(self, sums: Floats, run: slice, matrix: Floats, paint: Floats) -> None:
        """Add a run of the reservoir to `sums` (4, H + 2, W + 2), whose rim takes what misses."""
        places = matrix @ self.points[:, run]
        low, high = places.min(axis=1), places.max(axis=1)
        limit = np.array(sums.shape[1:], np.float32) - 1
        if (low < 0).any() or (high > limit).any():
            places.clip(0, limit[:, None], out=places)
            low, high = low.clip(0, limit), high.clip(0, limit)
        (top, left), (bottom, right) = low.astype(int).tolist(), (high.astype(int) + 1).tolist()
        rows, columns = places.astype(np.int32)
        width, area = right - left, (bottom - top) * (right - left)
        cells = (rows * width + columns - (top * width + left)).astype(np.intp)
        if area < 8 * len(cells):
            window = sums[:, top:bottom, left:right]
            window += self._sums(cells, area, run, paint).reshape(window.shape)
        else:  # a word that hardly shrinks: visit only the pixels that it hits
            hit, cells = np.unique(cells, return_inverse=True)
            sums[:, top + hit // width, left + hit % width] += self._sums(
                cells, len(hit), run, paint
            )

    def _sums(self, cells: Ints, size: int, run: slice, paint: Floats) -> Floats:
        """(4, size): the sums of red, green, blue and 1 in each cell, after `paint`."""
        sums = np.empty((4, size))
        for half, row in enumerate(self.packed):
            sums[2 * half], sums[2 * half + 1] = lanes(np.bincount(cells, row[run], size))
        sums[:3] *= paint[3] * self.step[:, None]
        sums[:3] += (paint[3] * self.floor + paint[:3])[:, None] * sums[3]
        return sums


def tally_strata(
    ifs: IFS,
    count: int,
    seed: int,
    shape: tuple[int, int],
    camera: Floats,
    progress: Progress = SILENT,
) -> Floats:
    """`measure.tally` for a system that `suits`; `camera` (2, 3) takes (x, y, 1) to the grid."""
    reservoir, rng = _Reservoir(ifs, seed), np.random.default_rng([seed, 2])
    words = _words(ifs, camera + [0, 0, 1], _RESERVOIR / 2 / count)
    shares = rng.multinomial(count, words.chances / words.chances.sum())
    matrices = (words.maps @ reservoir.to_space)[:, :2].astype(np.float32)
    sums, done = np.zeros((4, shape[0] + 2, shape[1] + 2)), 0
    for share, matrix, paint in zip(shares.tolist(), matrices, words.paints, strict=True):
        while share:
            size = min(share, _RUN)
            start = int(rng.integers(_RESERVOIR - size + 1))
            reservoir.add(sums, slice(start, start + size), matrix, paint)
            share, done = share - size, done + size
            progress(done / count)
    return sums[:, 1:-1, 1:-1].astype(np.float32)
