"""A quick look at a system: whether it is dull, and its thumbnail."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..fractal import IFS, Colouring
from ..fractal.colours import to_srgb
from ..fractal.measure import cell_indices
from ..fractal.walk import Game, only
from ..grid.dense import pooled
from ..grid.filters import blur
from ..volume.nebula.smoothing import smooth

DIVERGENCE, DOT, LINE, BLOB = "divergence", "dot", "line", "blob"
OBLIQUE = np.array([[0.866, 0.5, 0.0], [-0.235, 0.407, 0.883]])  # from the front, right and above
_WALKERS = 4096
_STEPS = 12
_WARM_UP = 16
_CELLS = 96


@dataclass(frozen=True, eq=False)
class Glance:
    """Some `points` (D, N) of a system, and their `tints` (C, N) in its `colouring`."""

    points: Floats
    tints: Floats
    colouring: Colouring

    @classmethod
    def at(cls, ifs: IFS) -> "Glance":
        """About 50,000 samples, or none if the system diverges. Warps are far quicker in single
        precision, which serves unless the picture is tiny beside its distance from the origin."""
        if any(ifs.warps):
            found = cls._of(Game(ifs, _WALKERS, 0, _WARM_UP, np.float32))
            if not found.points.size or found.size > 1e-3 * np.abs(found.box).max():
                return found
        try:
            # Affine systems are cheap, and some of them settle slowly.
            return cls._of(Game(ifs, _WALKERS, 0, _WARM_UP if any(ifs.warps) else None))
        except InputError:
            return cls(np.empty((ifs.dimension, 0)), np.empty((3, 0)), ifs.colouring)

    @classmethod
    def _of(cls, game: Game) -> "Glance":
        batches = []
        for _ in range(_STEPS):
            game.step()
            points, tints, drawn, _maps = game.seen()
            batches.append(only(drawn, points, tints))
        points, tints = (np.concatenate(rows, axis=1) for rows in zip(*batches, strict=True))
        return cls(points.astype(float, copy=False), tints, game.ifs.colouring)

    @cached_property
    def box(self) -> Floats:
        """The corners (2, D) of a box around all but the strays."""
        return _box(self.points)

    @property
    def size(self) -> float:
        """The longest side of the box."""
        return float(np.ptp(self.box, axis=0).max())

    def _cells(self, side: int, camera: Floats | None) -> Ints:
        """The flat index (N,) of each point's pixel, with the bottom row first."""
        size = len(self.points)
        if camera is None and size == 2:
            seen, box = self.points, self.box
        else:
            seen = (OBLIQUE if camera is None else camera) @ self.points
            box = _box(seen)
        width = 1.14 * float(np.ptp(box, axis=0).max()) or 1.0
        places = ((seen - box.mean(axis=0)[:, None]) / width + 0.5) * side
        return cell_indices(places[::-1], (side, side))

    @cached_property
    def _halves(self) -> list[Floats]:
        """Two pictures, each of half the points. What they share is not noise."""
        cells = self._cells(_CELLS, None)
        counts = (np.bincount(cells[n::2], minlength=_CELLS**2 + 1)[:-1] for n in (0, 1))
        return [count.reshape(_CELLS, _CELLS).astype(float) for count in counts]

    @cached_property
    def cover(self) -> float:
        """The share of the picture that is in effect lit: exp(entropy) over the pixels."""
        shares = np.add(*self._halves).ravel()
        shares = shares[shares > 0] / shares.sum()
        return float(np.exp(-(shares * np.log(shares)).sum())) / _CELLS**2

    @cached_property
    def detail(self) -> float:
        """The share of the picture's energy, on a log scale, that lies in its fine structure."""
        one, other = (np.log1p(half / 2) for half in self._halves)
        soften = partial(blur, closed=True)
        fine = [half - soften(soften(soften(half.copy()))) for half in (one, other)]
        return float((fine[0] * fine[1]).sum() / max((one * other).sum(), 1e-9))

    @cached_property
    def fault(self) -> str | None:
        """Why the system is dull, if it is: DIVERGENCE, DOT, LINE or BLOB."""
        if self.points.shape[1] < _WALKERS * _STEPS // 50:
            return DIVERGENCE
        few = self.points[:, :: max(self.points.shape[1] // 4096, 1)]
        lowest, low, high, highest = np.quantile(few, [0.03, 0.2, 0.8, 0.97], axis=1)
        inner, outer = (high - low).max(), (highest - lowest).max()
        early, late = (np.median(np.abs(part)) for part in np.array_split(few, 4, axis=1)[::3])
        if late > 1.5 * early + 0.1 * inner:
            return DIVERGENCE
        if self.size <= 1e-6 * np.abs(self.box).max() or outer > 14 * inner:
            return DOT
        few = few[:, (np.abs(few.T - self.box.mean(axis=0)) < self.size).all(axis=1)]
        spreads = np.linalg.eigvalsh(np.cov(few))
        if spreads[-2] < 0.02 * spreads[-1]:
            return LINE
        if self.cover < 0.012:
            return DOT
        counts = pooled(np.add(*self._halves), 2)
        if np.log2(np.count_nonzero(counts) / np.count_nonzero(pooled(counts, 2))) < 1.25:
            return LINE
        return BLOB if self.detail < 0.05 else None

    def thumbnail(self, side: int = 128, camera: Floats | None = None) -> Floats:
        """Display RGB (side, side, 3), bottom row first. `camera` (2, D) gives right and up, and
        `side` is a multiple of 8."""
        if not self.points.size:
            return np.zeros((side, side, 3), np.float32)
        cells = self._cells(side, camera)
        colours = self.colouring.rgb(self.tints.T).T
        sums = np.array([np.bincount(cells, v, side**2 + 1)[:-1] for v in (*colours, None)])
        sums = smooth(sums.reshape(4, side, side).astype(np.float32), 7, 0.1)
        mass = sums[3]
        knee = (mass.sum() / max(np.sqrt(mass).sum(), 1e-9)) ** 2
        light = sums[:3] * (np.log1p(mass / max(knee, 1e-9)) / np.maximum(mass, 1e-9))
        peak = light.max(axis=0)
        level = max(float((peak * peak).sum() / max(peak.sum(), 1e-9)), 1e-9)
        light *= -np.expm1(-0.9 * peak / level) / np.maximum(peak, 1e-9)
        return np.moveaxis(to_srgb(light), 0, -1).astype(np.float32)


def _box(rows: Floats) -> Floats:
    few = rows[:, :: max(rows.shape[1] // 8192, 1)]
    least, low, high, most = np.quantile(few, [0.0005, 0.04, 0.96, 0.9995], axis=1)
    slack = 0.25 * (high - low).max()
    return np.array([np.maximum(least, low - slack), np.minimum(most, high + slack)])
