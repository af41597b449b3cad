"""Counting the samples of any system in the cells of a picture."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..steps import Steps
from . import swarm
from .colours import to_srgb
from .measure import tally_batches
from .strata import suits, tally_strata
from .system import IFS
from .variations.base import mapped
from .view import Tilt
from .walk import CROWD, Sighting, samples_of, sightings, watched

_MOST_HELD = 2**24 - CROWD  # samples whose 8-bit colours can be summed in 32 bits
_ADDS_QUICKLY = np.lib.NumpyVersion(np.__version__) >= "1.25.0"  # with `np.add.at`


@dataclass(frozen=True, eq=False)
class Binning:
    """`count` samples of `ifs`, to be counted on a grid of `shape`. `camera` (2, 3) takes a point
    of the plane, or one that `tilt` has projected, to (row, column)."""

    ifs: IFS
    count: int
    seed: int
    shape: tuple[int, int]
    camera: Floats
    tilt: Tilt | None

    @property
    def stratified(self) -> bool:
        """Whether the far quicker way of `strata` applies."""
        enough = self.count >= max(2**20, self.shape[0] * self.shape[1])
        return enough and self.tilt is None and suits(self.ifs)

    def steps(self) -> Steps[Floats]:
        """(4, rows, columns): each cell's sums of red, green, blue and 1. The colours are display
        values if they come from a palette, as in flam3, and linear otherwise."""
        ifs, rng = self.ifs, np.random.default_rng([self.seed, 3])
        if self.stratified:
            return tally_strata(ifs, self.count, self.seed, self.shape, self.camera)
        if ifs.colouring.palette is not None:
            shown = to_srgb(ifs.colouring.table)
            if _ADDS_QUICKLY:
                return self._packed_steps(shown, rng)
            ifs = replace(ifs, colouring=replace(ifs.colouring, palette=shown, smooth=False))
        batches = (samples_of(ifs, *seen) for seen in self._sightings(8192))
        return tally_batches(batches, self.count, self.shape, lambda p: self._places(p, rng))

    def _sightings(self, walkers: int) -> Iterator[Sighting]:
        """Those of a swarm if it suits, or else of a game with so many `walkers`."""
        if not swarm.suits(self.ifs):
            return sightings(self.ifs, walkers, self.seed)
        return watched(swarm.swarms(self.ifs, self.seed, self._places, self.shape))

    def _places(self, points: Floats, rng: np.random.Generator | None = None, rim: int = 0) -> Floats:
        if self.tilt is not None:
            points = np.fmax(self.tilt.project(points, rng), -1e30)  # NaN goes far away
        with np.errstate(over="ignore", invalid="ignore"):
            return mapped(self.camera[:, :2], self.camera[:, 2] + rim, points)

    def _packed_steps(self, colours: Floats, rng: np.random.Generator) -> Steps[Floats]:
        """Sum 8-bit colours and the count two to a word, on a grid whose rim takes what misses."""
        rows, columns = self.shape[0] + 2, self.shape[1] + 2
        lanes = np.c_[np.rint(colours.clip(0, 1) * 255), np.ones(len(colours))]
        paints = lanes.astype(np.uint32, order="C").view(np.uint64).T.copy()
        words = np.zeros((2, rows * columns), np.uint64)
        sums = np.zeros((2, 2, rows * columns), np.float32)
        batches = self._sightings(CROWD if self.count >= 2**19 else 2048)
        done = held = 0
        while done < self.count:
            points, tints, drawn, _ = next(batches)
            if drawn is not None:
                points, tints = (array.take(drawn, 1, mode="wrap") for array in (points, tints))
            taken = min(points.shape[1], self.count - done)
            places = self._places(points[:, :taken], rng, rim=1)
            row, column = (
                along.clip(0, side - 1).astype(np.int32)
                for along, side in zip(places, (rows, columns), strict=True)
            )
            cells = (row * columns + column).astype(np.intp)
            entries = self.ifs.colouring.entries(tints[0, :taken])
            for total, paint in zip(words, paints, strict=True):
                np.add.at(total, cells, paint.take(entries, mode="wrap"))
            done, held = done + taken, held + taken
            if held >= _MOST_HELD or done == self.count:
                sums += words.view(np.uint32).reshape(2, -1, 2).transpose(0, 2, 1)
                words[:], held = 0, 0
            yield done / self.count
        sums = sums.reshape(4, rows, columns)[:, 1:-1, 1:-1]
        sums[:3] /= 255
        return sums
