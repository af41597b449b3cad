"""Counting the samples of any system in the cells of a picture."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..jobs.progress import SILENT, Progress
from . import swarm
from .colours import to_srgb
from .measure import tally_batches
from .paints import Paints
from .strata import suits, tally_strata
from .system import IFS
from .variations.base import mapped
from .view import Tilt
from .walk import CROWD, Sighting, only, samples_of, sightings, watched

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
    scouts: swarm.Walkers | None = None

    def scout(self, games: int, progress: Progress = SILENT) -> Sequence[swarm.Walkers | None]:
        """The `scouts` of so many games that share the work, which are quicker to find together."""
        if not swarm.suits(self.ifs):
            return [None] * games
        return swarm.scout(self.ifs, self.seed, self._places, self.shape, games, progress)

    @property
    def stratified(self) -> bool:
        """Whether the far quicker way of `strata` applies."""
        enough = self.count >= max(2**20, self.shape[0] * self.shape[1])
        return enough and self.tilt is None and suits(self.ifs)

    def sums(self, progress: Progress = SILENT) -> Floats:
        """(4, rows, columns): each cell's sums of red, green, blue and 1. The colours are display
        values if they come from a palette, as in flam3, and linear otherwise."""
        scouts = self.scouts or self.scout(1, progress.held)[0]
        return replace(self, scouts=scouts)._counted(progress)

    def _counted(self, progress: Progress) -> Floats:
        ifs, rng = self.ifs, np.random.default_rng([self.seed, 3])
        if self.stratified:
            return tally_strata(ifs, self.count, self.seed, self.shape, self.camera, progress)
        if ifs.colouring.palette is not None:
            shown = to_srgb(ifs.colouring.table)
            if _ADDS_QUICKLY:
                return self._packed_sums(shown, rng, progress)
            ifs = replace(ifs, colouring=replace(ifs.colouring, palette=shown, smooth=False))
        batches = (samples_of(ifs, *seen) for seen in self._sightings(8192))
        return tally_batches(
            batches, self.count, self.shape, lambda p: self._places(p, rng), progress
        )

    def _sightings(self, walkers: int) -> Iterator[Sighting]:
        """Those of a swarm if it has `scouts`, or else of a game with so many `walkers`."""
        if self.scouts:
            return watched(swarm.swarms(self.ifs, self.seed, self.scouts, self.count))
        return sightings(self.ifs, walkers, self.seed)

    def _places(
        self, points: Floats, rng: np.random.Generator | None = None, rim: int = 0
    ) -> Floats:
        if self.tilt is not None:
            points = np.fmax(self.tilt.project(points, rng), -1e30)  # NaN goes far away
        with np.errstate(over="ignore", invalid="ignore"):
            return mapped(self.camera[:, :2], self.camera[:, 2] + rim, points)

    def _packed_sums(self, colours: Floats, rng: np.random.Generator, progress: Progress) -> Floats:
        """Sum a palette's colours on a grid whose rim takes what misses."""
        rows, columns = self.shape[0] + 2, self.shape[1] + 2
        paints = Paints(colours, rows * columns)
        batches = self._sightings(CROWD if self.count >= 2**19 else 2048)
        done = 0
        while done < self.count:
            points, tints, drawn, _ = next(batches)
            points, tints = only(drawn, points, tints)
            taken = min(points.shape[1], self.count - done)
            places = self._places(points[:, :taken], rng, rim=1)
            row, column = (
                along.clip(0, side - 1).astype(np.int32)
                for along, side in zip(places, (rows, columns), strict=True)
            )
            paints.add((row * columns + column).astype(np.intp), tints[0, :taken])
            done += taken
            progress(done / self.count)
        return paints.sums().reshape(4, rows, columns)[:, 1:-1, 1:-1]
