"""The nebula stage: samples, smoothed and put on a log scale, with haze and dust."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...digest import digest
from ...fractal import IFS
from ...fractal.measure import tally_batches
from ...fractal.walk import Samples
from ...grid.dense import DenseGrid, pooled
from ...grid.lattice import Lattice
from ...grid.sparse import Grids
from ...jobs import cache
from ...jobs.progress import SILENT, Progress
from ..stages import Stage
from . import medium
from .depth import lifted
from .layout import NebulaLayout, PictureFrame, lay_out
from .smoothing import ALIGNMENT, doubled, smooth

TYPICAL_LIGHT = 0.25  # the density summed along a typical bright ray, a voxel at a time
_SAMPLES = 2**24  # at a resolution of 256
_WALKERS = 16384
_ENOUGH = 24  # samples in a voxel that show no grain
_ENOUGH_IN_PICTURE = 60
_CLEARED = 0.9  # the share of the haze and dust that is taken off a filled picture
_FAINTEST = 4e-6  # densities below this at a resolution of 256 are left out


@dataclass(frozen=True, eq=False)
class Nebula(Stage):
    """The measure of `ifs` as `density`, `color` and, at half the resolution, `dust`.

    A mass m shows as log(1 + m / knee)^`contrast`. For a flat system m is that of a whole column
    along Z, so the sum of the densities along Z is its picture. `haze` is the share of the light
    that is spread around the filaments, and `turbulence` how much fog is torn into wisps.
    `quality` multiplies the number of samples. The other fields are the arguments of `lay_out`.
    """

    ifs: IFS
    frame: PictureFrame | None = None
    depth: float = 0.8
    extent: float = 1.0
    contrast: float = 1.15
    haze: float = 0.4
    turbulence: float = 0.9
    quality: float = 1.0
    seed: int = 0

    is_source = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "ifs", _nameless(self.ifs))

    @property
    def layout(self) -> NebulaLayout:
        """Where the nebula lies."""
        given = {name: getattr(self, name) for name in ("ifs", "frame", "depth", "extent", "seed")}
        return cache.get(("nebula layout", digest(given)), lambda: lay_out(**given))

    def memory(self, lattice: Lattice) -> float:
        """An estimate of the bytes that it holds at its peak."""
        return 48.0 * lattice.widened(ALIGNMENT).count

    def apply(self, grids: Grids, lattice: Lattice, progress: Progress = SILENT) -> Grids:
        """The grids on `lattice`."""
        # The coarser levels of this lattice lie in the same place on every frame.
        layout, work = self.layout, lattice.widened(ALIGNMENT)
        span = float(np.ptp(layout.box, axis=0).max()) / lattice.voxel
        span = min(span, 4.0 * max(lattice.shape))  # A small Domain takes samples of the whole.
        count = max(int(self.quality * _SAMPLES * (span / 256) ** 2.4), 2**17)
        sampling, smoothing, hazing = progress.split([count, work.count / 4, work.count / 4])
        batches = self._placed(_WALKERS if count > 2**21 else _WALKERS // 4)
        corner = work.ends[0][:, None] - 0.5
        sums = tally_batches(
            batches, count, work.shape, lambda p: p / work.voxel - corner, sampling
        )
        picture = smooth(sums[3].sum(axis=2)[None], enough=_ENOUGH_IN_PICTURE, sharp=0.06)
        smooth(sums, enough=_ENOUGH, sharp=0.12, progress=smoothing)
        wisps = medium.wisps(_axes(work), layout.size, self.seed)
        hazing()
        self._shade(sums, picture[0], wisps, work)
        self._expose(sums)
        dust = self._add_medium(sums, wisps, work, hazing)
        sums = sums[:, *map(slice, *lattice.ends - work.first)]
        colour = np.empty((*lattice.shape, 3), np.float32)
        density = np.minimum(sums[3] - np.float32(_FAINTEST * 256 / span), 1).clip(0, None)
        inverse = (density > 0) / np.maximum(sums[3], 1e-30)
        for index in range(3):
            np.multiply(sums[index], inverse, out=colour[..., index])
        return {
            "density": DenseGrid.on(lattice, density),
            "color": DenseGrid.on(lattice, colour),
            "dust": DenseGrid(2 * work.voxel, work.ends[0] // 2, dust, shift=work.voxel / 2),
        }

    def samples(self, count: int, progress: Progress = SILENT) -> tuple[Floats, Floats]:
        """The places (N, 3) and colours (N, 3) of those of `count` samples that lie in its box."""
        (low, high), parts, done = self.layout.box, [], 0
        batches = self._placed(_WALKERS // 2)
        while done < count:
            progress(done / count)
            batch = next(batches)
            inside = ((low < batch.points) & (batch.points < high)).all(axis=1)
            parts.append(np.c_[batch.points, batch.colours][inside].astype(np.float32))
            done += len(inside)
        rows = np.concatenate(parts)
        return rows[:, :3], rows[:, 3:]

    def _placed(self, walkers: int) -> Iterator[Samples]:
        """Endless batches of samples at their places in the nebula."""
        layout, maps = self.layout, np.empty(0, int)
        lift = layout.relief.lift if layout.relief else None
        for points, depths, colours in lifted(self.ifs, lift, walkers):
            yield Samples(layout.place(points, depths).T, maps, colours.T)

    def _shade(self, sums: Floats, picture: Floats, wisps: Floats, lattice: Lattice) -> None:
        """Turn smooth `sums` into light, in place. `picture` (X, Y) counts each column."""
        mass, flatness = sums[3], self.layout.flatness
        light = self._tone(mass)
        # Fog is stirred into wisps, and bright filaments are left whole.
        # Nothing restores a solid system's picture afterwards, so it is stirred less.
        stir = np.float32(self.turbulence * (0.4 + 0.6 * flatness))
        wanted = self._tone(picture)
        stirred = 1 + (wisps - 1) * (stir * np.sqrt(self._room(wanted, lattice))) / (
            1 + 0.3 * light * light
        )
        if flatness:  # A column shares its light by mass, or faint fog would tint the picture.
            light *= (mass / np.maximum(light, 1e-12)) ** np.float32(flatness)
        light *= stirred
        if flatness:
            light *= ((wanted / np.maximum(light.sum(axis=2), 1e-12)) ** flatness)[..., None]
        light *= self.layout.fade(*_axes(lattice))
        light /= np.maximum(mass, 1e-12)
        sums *= light

    def _room(self, picture: Floats, lattice: Lattice) -> Floats:
        """A factor (X, Y, 1) on turbulence, haze and dust. It is low where `picture` (X, Y) is
        filled, since they would only blotch its pattern."""
        filled = medium.coverage(picture[..., None], 0.04 * self.layout.size / lattice.voxel)
        return 1 - np.float32(_CLEARED * self.layout.frontal) * filled

    def _expose(self, sums: Floats) -> None:
        """Scale the light in place, so that a typical bright ray gathers `TYPICAL_LIGHT`."""
        frontal = self.layout.frontal
        views = [sums[:3].sum(axis=axis).max(axis=0).astype(float) for axis in (1, 2, 3)]
        levels = [(view * view).sum() / max(view.sum(), 1e-30) for view in views]
        level = frontal * levels[2] + (1 - frontal) * np.mean(levels)
        sums *= np.float32(TYPICAL_LIGHT / max(level, 1e-6))

    def _tone(self, mass: Floats) -> Floats:
        """The log scale. Its knee is the mean mass over the cells that are in effect occupied,
        which a few very bright ones hardly move."""
        knee = (mass.sum(dtype=float) / max(np.sqrt(mass).sum(dtype=float), 1e-30)) ** 2
        light = np.log1p(mass / np.float32(max(knee, 1e-30)))
        return light if self.contrast == 1 else light ** np.float32(self.contrast)

    def _add_medium(
        self, sums: Floats, wisps: Floats, lattice: Lattice, progress: Progress
    ) -> Floats:
        """Spread some of the light as haze, in place, and return the dust."""
        size, axes = self.layout.size, _axes(lattice, 2)
        sigma = min(0.05 * size / (4 * lattice.voxel), max(lattice.shape) / 16)
        room = self._room(sums[3].sum(axis=2), lattice)
        share = room * np.float32(self.haze)
        wisps *= self._border(_axes(lattice)) * share
        for channel in progress.each(sums):
            haze = doubled(medium.spread(pooled(pooled(channel, 2), 2), sigma))
            if self.haze:
                channel *= 1 - share
                channel += doubled(haze) * wisps
        return medium.dust(haze, axes, size, self.seed) * self._border(axes) * room[::2, ::2]

    def _border(self, axes: list[Floats]) -> Floats:
        """A factor (X, Y, Z) that falls to 0 at the sides of the box."""
        width = 0.1 * self.layout.size
        x, y, z = (
            (np.minimum(axis - low, high - axis) / width).clip(0, 1).astype(np.float32) ** 2
            for axis, low, high in zip(axes, *self.layout.box, strict=True)
        )
        return x[:, None, None] * y[:, None] * z


def _nameless(ifs: IFS) -> IFS:
    """The system with plain names, so that renaming a map leaves the fingerprint alone."""
    names = tuple(f"Map {number + 1}" for number in range(len(ifs.names)))
    return replace(ifs, names=names, final=ifs.final and _nameless(ifs.final))


def _axes(lattice: Lattice, every: int = 1) -> list[Floats]:
    """The coordinates of the centres of blocks `every` voxels wide, along each axis."""
    return [
        start + lattice.voxel * (np.arange(0, count, every) + (every - 1) / 2)
        for start, count in zip(lattice.origin, lattice.shape, strict=True)
    ]
