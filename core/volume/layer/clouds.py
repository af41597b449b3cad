"""The clouds of a layer: a density that is a function of place and time, on any lattice.

A 2D weather field gives their outlines and tops, and octaves of cellular noise their billows.
Voxel sizes are the clouds' size times powers of two, and each finer one adds an octave.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...arrays import Bools, Floats, Ints, smoothstep
from ...grid.dense import DenseGrid
from ...grid.lattice import Lattice
from ...grid.noise import hashed, lumpy, torn, uniform
from ...grid.sampling import resample
from ..billows.weather import SKEW

# The weather's octaves: the cell in cloud sizes, and the weight.
_WEATHER = ((3.5, 0.2), (1.1, 0.36), (0.48, 0.68), (0.22, 0.52), (0.1, 0.26))
_LARGEST = 1 / 16  # The voxel, in cloud sizes, of the first octave of billows.
_LUMP = 4  # Voxels between the lumps of an octave.
_SHREDS = 1 / 32  # The voxel of the octave that also tears.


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
        """The density from 0 to 1, in all columns or only the `wanted` ones (X, Y)."""
        voxel, thick = lattice.voxel, self.thickness
        grid = DenseGrid.on(lattice, np.zeros(lattice.shape, np.float32))
        x, y, z = grid.axes()
        sides, tops, bases = (each[..., None] for each in self._outlines(x, y, voxel))
        height = (z - self.altitude).astype(np.float32)
        billows = self._billows([x - self.drift[0], y - self.drift[1], z], 2 * voxel)
        waist = (0.1 - 0.04 * self.heap) * thick
        taper = np.maximum((height - waist) * (1 - 0.72 * self.heap), 1.3 * (waist - height))
        depth = np.minimum(sides - taper, tops - height)
        depth += billows
        np.minimum(depth, self.heights[1] - self.altitude - height, out=depth)
        if wanted is not None:
            depth[~wanted] = -np.inf
        edge = max(1.2 * voxel, 0.2 * thick * (1 - self.heap) ** 2)
        haze = max(voxel, 0.09 * thick, edge)  # The base is softer than the top.
        cloudy = np.flatnonzero(depth > -edge / 2 - 4 * voxel)
        columns, layers = np.divmod(cloudy, len(z))
        depth, height = depth.take(cloudy), height.take(layers)
        sag = (0.2 + 0.5 * self.coverage**2) * billows.take(cloudy)
        above = (
            height - bases.take(columns) + sag.clip(None, (0.05 + 0.06 * self.coverage**2) * thick)
        )
        # Small clouds, and the low rims of large ones, are thin and torn.
        frail = smoothstep(sides.take(columns) + 0.35 * height, 0.22 * self.size, 0.06 * self.size)
        if voxel <= 1.01 * _LARGEST * self.size:
            near = np.flatnonzero(np.minimum(depth - edge / 2, above - haze / 2) < 4 * voxel)
            places = self._in_air(grid, cloudy.take(near))
            shreds = torn(self._homes(places, 30 * voxel, 1)).clip(-2.3, 2.3)
            depth[near] += self._octave(places, voxel) + (0.2 + 0.35 * self.heap) * voxel * shreds
            above[near] += 0.5 * min(voxel, 0.02 * thick) * shreds
        # The part of each voxel that lies under the top, less the part that lies under the base.
        values = (depth / edge + 0.5).clip(0, 1)
        if haze > voxel:
            values *= np.square((above / haze + 0.6).clip(0, 1))
        else:
            values -= (0.5 - above / haze).clip(0, 1)
        frayed = np.flatnonzero((frail > 0) & (values > 0))
        veil = depth.take(frayed) / (0.07 * self.size)
        if voxel < _LARGEST * self.size:
            places = self._in_air(grid, cloudy.take(frayed))
            veil += 0.36 * torn(self._homes(places, 0.75 * self.size, 3))
            if voxel < _SHREDS * self.size / 1.5:
                veil += 0.2 * torn(self._homes(places, 0.23 * self.size, 4))
        values[frayed] *= (0.002 + 0.3 * np.square(veil.clip(0, 1))) ** frail.take(frayed)
        grid.values.reshape(-1)[cloudy] = values * (values > 0.004)
        return grid

    def open_about(self, density: DenseGrid, eye: tuple[float, ...]) -> None:
        """Thin a density in place to mist and wisps about an eye that is in the layer."""
        radius, voxel = 0.4 * self.thickness, density.voxel
        near = density.slices(Lattice.covering(np.add(eye, -radius), np.add(eye, radius), voxel))
        x, y, z = (axis[own] for axis, own in zip(density.axes(), near, strict=True))
        if (part := density.values[near]).any():
            places = np.array(np.meshgrid(x, y, z, indexing="ij")).reshape(3, -1)
            away = np.linalg.norm(places.T - eye, axis=1) / radius
            shreds = torn(self._homes(places - np.array([*self.drift, 0])[:, None], 2 * radius, 5))
            kept = 0.02 + 0.98 * smoothstep(away + 0.7 * (1 - away).clip(0) * shreds, 0.45, 1) ** 2
            inside = smoothstep(abs((eye[2] - self.altitude) / self.thickness - 0.5), 0.6, 0.45)
            part *= (1 + inside * (kept - 1)).reshape(part.shape)

    def _in_air(self, grid: DenseGrid, voxels: Ints) -> Floats:
        return grid.centres(voxels) - np.array([*self.drift, 0])[:, None]

    def _outlines(self, x: Floats, y: Floats, voxel: float) -> tuple[Floats, Floats, Floats]:
        """For each column (X, Y): about how far it lies inside a cloud's outline, and the heights
        of the cloud's top and base above the altitude."""
        # Far off, where a voxel is wider than the largest octave, that grows with it.
        unit = max(self.size, 0.9 * voxel / _WEATHER[0][0])
        air = (x - self.drift[0]) / unit, (y - self.drift[1]) / unit
        least = min(0.9 * voxel / self.size, _WEATHER[0][0])
        weights = np.array([weight for cell, weight in _WEATHER if cell >= least])
        octaves = np.array([self._weather(*air, number) for number in range(len(weights))])
        weather = np.tensordot(weights / np.linalg.norm(weights), octaves, 1)
        broad = np.tensordot(weights[:3] / np.linalg.norm(weights[:3]), octaves[:3], 1)
        share = np.full(weather.shape, float(self.coverage))
        if self.cover is not None:
            share *= resample(self.cover, [x, y, np.zeros(1)], (voxel, voxel, 0))[..., 0]
        threshold = -ndtri(share.clip(1e-12, 1 - 1e-6))
        sides = (weather - threshold - 0.02) * self.size / 5
        heaped = 0.2 + 0.7 * smoothstep(broad - np.maximum(threshold - 0.2, -1.3), 0, 2.4)
        heaped += 0.4 * share**8 * (0.9 - heaped)  # A closed deck has no thin places.
        tops = self.heap * heaped + (1 - self.heap) * (0.75 + 0.05 * broad)
        bases = 0.025 + 0.02 * (octaves[-1] * (len(weights) > 3) - broad).clip(-2.5, 2.5)
        found = np.array([sides, tops * self.thickness, bases * self.thickness], np.float32)
        return found[0], found[1], found[2]

    def _weather(self, x: Floats, y: Floats, octave: int) -> Floats:
        """Noise (X, Y) of deviation 1 that never repeats: Gaussian bumps on a lattice, whose hashed
        heights oscillate with age."""
        cell, nodes, bells = _WEATHER[octave][0], [], []
        for axis in (x / cell + 0.37 * octave, y / cell + 0.61 * octave):
            nodes.append(np.arange(np.floor(axis[0]) - 3, axis[-1] + 4).astype(np.int64))
            bell = np.exp(-np.square(axis[:, None] - nodes[-1]).clip(None, 20) / 0.72)
            bells.append(bell / np.linalg.norm(bell, axis=1, keepdims=True))
        i, j = (each.ravel() for each in np.meshgrid(*nodes, indexing="ij"))
        strength, phase, pace = uniform(hashed(i, 0, j, octave, self.seed % 2**31), 0)
        turns = phase + (pace + 0.5).astype(float) * self.age * (0.125 / cell) ** 0.5
        heights = np.sqrt(-2 * np.log(strength)) * np.cos(2 * np.pi * turns)
        return bells[0] @ heights.reshape(len(nodes[0]), -1) @ bells[1].T

    def _billows(self, axes: list[Floats], voxel: float) -> Floats:
        """The displacement (X, Y, Z) by the octave of this voxel size and all coarser ones. Each is
        computed on its own lattice, which moves with the air."""
        if voxel > 1.01 * _LARGEST * self.size:
            return np.zeros([len(axis) for axis in axes], np.float32)
        first, last = np.floor([[axis[end] / voxel for axis in axes] for end in (0, -1)]).astype(
            int
        )
        grid = DenseGrid(voxel, first, np.empty(last + 2 - first, np.float32))
        values = np.ascontiguousarray(self._billows(grid.axes(), 2 * voxel))
        # The coarser octaves drag this one, so that its lumps are not round.
        places = grid.centres(np.arange(values.size)) + 0.3 * values.reshape(-1)
        values += self._octave(places, voxel).reshape(values.shape)
        if np.isclose(voxel, _SHREDS * self.size):
            shreds = torn(self._homes(places, 56 * voxel, 2)).reshape(values.shape)
            values += (
                np.float32((0.3 + 0.4 * self.heap) * min(voxel, 0.06 * self.thickness)) * shreds
            )
        return np.ascontiguousarray(resample(grid.holding(values), axes))

    def _octave(self, places: Floats, voxel: float) -> Floats:
        spacing = _LUMP * voxel
        height = (0.06 + 0.42 * self.heap) * min(spacing, 0.3 * self.thickness)
        return np.float32(height) * lumpy(self._homes(places, spacing, 0)).clip(-1, 1)

    def _homes(self, places: Floats, unit: float, stream: int) -> Floats:
        """Texture coordinates (3, N) in a `unit`, which rise with age."""
        rise = np.array(
            [[0], [0], [0.5 * self.age * min(self.thickness, (unit * self.size) ** 0.5)]]
        )
        octave = round(np.log2(unit / self.size))
        offset = 16 * uniform(hashed(np.array([self.seed % 2**31]), 0, stream, octave + 99), 0)
        return SKEW @ ((places - rise) / unit).astype(np.float32) + offset
