"""The clouds of a layer: a density that is a function of place and time, on any lattice.

The weather gives each cloud a hull that is widest at its level base, and a texture displaces that.
The core of a large cloud has a crisp surface. Small clouds, and the skirts of large ones, are
frail: they thin out over a wide and ragged rim.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...arrays import Bools, Floats, Ints, smoothstep
from ...grid.dense import DenseGrid
from ...grid.lattice import Lattice
from ...grid.sampling import resample
from .texture import Texture
from .weather import Weather

_SLOPE = 0.2  # Cloud sizes over which the weather changes by about its deviation.
_TAPER = 0.5  # Cloud sizes by which a hull draws in over the whole thickness.


@dataclass(frozen=True, eq=False)
class _Columns:
    """For each column (X, Y, 1): about how far it lies inside a cloud's `outline` and inside its
    smoother `core`, and the heights of the cloud's `top` and `base` above the altitude."""

    outline: Floats
    core: Floats
    top: Floats
    base: Floats


@dataclass(frozen=True, eq=False)
class _Depths:
    """About how far voxels lie inside a cloud's `sides`, under its `top` and over its `base`, and
    the `rags` that tear it there."""

    sides: Floats
    top: Floats
    base: Floats
    rags: Floats


@dataclass(frozen=True, eq=False)
class Clouds:
    """Clouds about `size` wide over the share `coverage` of the ground, from the height `altitude`
    up to about `thickness` higher. `heap` runs from stratus at 0 to cumulus at 1.

    The wind has carried them by `drift` (2,), and `age` counts their lifetimes. A `cover` (X, Y, 1)
    stays with the ground, and scales the coverage.
    """

    coverage: float = 0.3
    altitude: float = 1200.0
    thickness: float = 1000.0
    size: float = 1600.0
    heap: float = 1.0
    seed: int = 0
    drift: tuple[float, ...] = (0.0, 0.0)
    age: float = 0.0
    cover: DenseGrid | None = None

    @property
    def heights(self) -> tuple[float, float]:
        """The heights between which all cloud lies."""
        return self.altitude - 0.2 * self.thickness, self.altitude + 1.2 * self.thickness

    def lattice(self, first: Floats | Ints, end: Floats | Ints, voxel: float) -> Lattice:
        """The whole height of the columns from the index `first` (2,) up to `end`."""
        low, high = np.floor(np.divide(self.heights, voxel)) + [0, 2]
        return Lattice.between(np.r_[first, low].astype(int), np.r_[end, high].astype(int), voxel)

    def density(self, lattice: Lattice, wanted: Bools | None = None) -> DenseGrid:
        """The density, about 1 inside a cloud, in all columns or only the `wanted` ones (X, Y)."""
        voxel, grid = lattice.voxel, DenseGrid.on(lattice, np.zeros(lattice.shape, np.float32))
        x, y, z = grid.axes()
        columns, height = self._columns(x, y, voxel), (z - self.altitude).astype(np.float32)
        billows, rags = self._texture.broad([x - self.drift[0], y - self.drift[1], z], voxel)
        hull = self._hull(columns, height, voxel, billows, rags)
        # The fine octaves and the soft edges reach no farther than this.
        margin = 0.035 * self.size + max(self._edges(voxel))
        is_near = (hull.sides > -margin - 2.5 * self._fray) & (hull.top > -margin)
        is_near &= (hull.base > -margin) & (True if wanted is None else wanted[..., None])
        cloudy = np.flatnonzero(is_near)
        depths = _Depths(*(each.take(cloudy) for each in (hull.sides, hull.top, hull.base, rags)))
        height = height.take(cloudy % len(z))
        vigour = columns.core.take(cloudy // len(z)) / self.size + 0.47 * height / self.thickness
        frail = smoothstep(vigour + 0.035 * depths.rags, 0.3, 0.02)
        frail += (1 - frail) * (1 - self.heap) ** 2
        least = np.minimum(depths.sides - 5 * self._fray * frail, depths.top)
        most = depths.sides + self._fray * frail * (depths.rags + 2.2) + margin * (1 - 0.7 * frail)
        rim = np.flatnonzero(((least < margin) | (depths.base < margin)) & (most > -voxel))
        places = self._in_air(grid.centres(cloudy.take(rim)))
        lumps, shreds = self._texture.fine(places, voxel, billows.take(cloudy.take(rim)))
        lumps = (
            lumps * (1 - 0.75 * frail.take(rim))
            + (0.006 + 0.006 * self._slack * self.heap) * self.size * shreds
        )
        depths.sides[rim] += lumps
        depths.top[rim] += lumps
        depths.base[rim] += (0.006 + 0.026 * self._slack) * self.thickness * shreds
        depths.rags[rim] += shreds
        values = self._filled(depths, frail, voxel)
        # Water condenses as the air rises. The factor's mean over the thickness is 1.
        values *= 1 + self.heap * (1.45 * np.sqrt((height / self.thickness).clip(0.2, 1)) - 1)
        grid.values.reshape(-1)[cloudy] = values * (values > 0.001)
        return grid

    def open_about(self, density: DenseGrid, eye: tuple[float, ...]) -> None:
        """Thin a density in place to mist and wisps about an eye that is in the layer."""
        radius, voxel = 0.4 * self.thickness, density.voxel
        near = density.slices(Lattice.covering(np.add(eye, -radius), np.add(eye, radius), voxel))
        x, y, z = (axis[own] for axis, own in zip(density.axes(), near, strict=True))
        if (part := density.values[near]).any():
            places = np.array(np.meshgrid(x, y, z, indexing="ij")).reshape(3, -1)
            away = np.linalg.norm(places.T - eye, axis=1) / radius
            shreds = self._texture.wisps(self._in_air(places), 2 * radius)
            kept = 0.02 + 0.98 * smoothstep(away + 0.7 * (1 - away).clip(0) * shreds, 0.45, 1) ** 2
            inside = smoothstep(abs((eye[2] - self.altitude) / self.thickness - 0.5), 0.6, 0.45)
            part *= (1 + inside * (kept - 1)).reshape(part.shape)

    @property
    def _texture(self) -> Texture:
        return Texture(self.size, self.thickness, self.heap, self.seed, self.age)

    @property
    def _fray(self) -> float:
        """How far rags move the rim of a frail cloud."""
        return self.size * (0.04 + 0.055 * (1 - self.heap))

    @property
    def _slack(self) -> float:
        """From 0 for the level base of scattered cumulus, to 1 for that of a deck, which sags."""
        return self.coverage**3

    def _edges(self, voxel: float) -> tuple[float, float]:
        """The widths over which the top and the base fade."""
        top = max(1.1 * voxel, 0.2 * self.thickness * (1 - self.heap) ** 2)
        return top, max(top, (0.025 + 0.06 * self._slack) * self.thickness)

    def _in_air(self, places: Floats) -> Floats:
        return places - np.array([*self.drift, 0])[:, None]

    def _columns(self, x: Floats, y: Floats, voxel: float) -> _Columns:
        air = (x - self.drift[0]) / self.size, (y - self.drift[1]) / self.size
        weather = Weather.at(*air, voxel / self.size, self.seed, self.age)
        share, broad = np.full(weather.whole.shape, float(self.coverage)), weather.broad
        if self.cover is not None:
            share *= resample(self.cover, [x, y, np.zeros(1)], (voxel, voxel, 0))[..., 0]
        threshold = -ndtri(share.clip(1e-12, 1 - 1e-6))
        outline = (weather.whole - threshold) * (_SLOPE * self.size)
        core = (0.25 * weather.whole + 0.75 * broad - threshold) * (_SLOPE * self.size)
        heaped = 0.2 + 0.7 * smoothstep(broad - np.maximum(threshold + share - 1, -1.3), 0, 2.4)
        heaped += 0.4 * share**8 * (0.9 - heaped)  # A closed deck has no thin places.
        top = self.heap * heaped + (1 - self.heap) * (0.75 + 0.05 * broad)
        base = 0.01 + (0.003 + 0.017 * share**2) * (weather.finest - broad).clip(-2.5, 2.5)
        found = outline, core, top * self.thickness, base * self.thickness
        return _Columns(*np.array(found, np.float32)[..., None])

    def _hull(
        self, columns: _Columns, height: Floats, voxel: float, billows: Floats, rags: Floats
    ) -> _Depths:
        """The depths (X, Y, Z) under the broad `billows`. Only cores rise high."""
        # A voxel as high as a cloud has the cloud's outline, wherever its centre lies.
        spare = max(voxel / self.thickness - 0.15, 0)
        level = np.clip(0.1, height / self.thickness - spare, height / self.thickness + spare)
        sides = (columns.core - columns.outline) * smoothstep(level, 0.03, 0.4)
        sides += columns.outline
        sides -= (np.hypot(level - 0.02, 0.13) - 0.13) * (_TAPER * self.size)
        sides += np.minimum(sides, 0) * smoothstep(level, 0.1, 0.4) / 3  # Few billows float free.
        sides += billows * (0.4 + 0.6 * smoothstep(level, 0, 0.25))
        top = billows + columns.top
        np.minimum(top, self.heights[1] - self.altitude, out=top)
        top -= height
        base = billows * (0.03 + 0.67 * self._slack)
        np.minimum(base, (0.05 + 0.06 * self._slack) * self.thickness, out=base)
        base += height
        base -= columns.base
        return _Depths(sides, top, base, rags)

    def _filled(self, depths: _Depths, frail: Floats, voxel: float) -> Floats:
        """The share (N,) of each voxel that cloud fills."""
        (top, base), fray = self._edges(voxel), self._fray * frail
        under = (depths.top / top + 0.5 + 0.1 * depths.rags * frail).clip(0, 1)
        over = ((depths.base + 0.008 * self.thickness * depths.rags * frail) / base + 0.5).clip(
            0, 1
        )
        # Where a voxel holds both the top and the base, it is what lies between.
        upright = (under + over - 1).clip(0) if base <= 1.1 * voxel else under * over * over
        side = 1.1 * min(voxel, self.size / 16)  # A wider edge would add to the coverage.
        inside = depths.sides + fray * (depths.rags + 0.45 - 0.2 * self.heap) + side / 2
        ramp = (inside / (side + 3.5 * fray)).clip(0, 1)
        return upright * ramp * (1 - 0.88 * frail * (1 - ramp * ramp))
