"""The radiance that a layer's clouds send toward the eye, with the haze between.

It is a closed form in two optical depths, toward a sun and upward, so it is alike on every level of
detail. The first few voxels of each depth are summed on the level itself, and the rest is read from
a guide, which is four times as coarse and reaches far toward the sun.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, smoothstep
from ...grid.dense import DenseGrid
from ...grid.filters import gaussian
from ...grid.lattice import Lattice
from ...grid.sampling import resample
from ...grid.splat import add_points
from ..light.sources import Lamp, Sky, sky_directions
from ..light.sweeps import transmittance
from .clouds import Clouds
from .view import Viewpoint

NEAR = 6  # Voxels over which a depth is summed on the level itself.
REDUCED = 0.15  # 1 - g, for droplets.
_COARSER = 4
_ALBEDO = 0.18  # Of the ground.
_SHALLOWER = 0.1  # The sweep's depths are scaled so, since it knows none above 20.
_AZIMUTHS = np.linspace(-np.pi, np.pi, 73)
_UPWARD = np.array([(1, 0, 1), (-1, 0, 1), (0, 1, 1), (0, -1, 1)])
_UPWARD = np.r_[_UPWARD, (2, 2, 4) * np.array([(1, 1, 1), (1, -1, 1), (-1, 1, 1), (-1, -1, 1)])]


def horizon_directions(rise: float = 0.0) -> Floats:
    """Unit vectors (A, 3) all round, at this sine of the elevation."""
    level = (1 - rise**2) ** 0.5
    return np.c_[level * np.cos(_AZIMUTHS), level * np.sin(_AZIMUTHS), 0 * _AZIMUTHS + rise]


@dataclass(frozen=True, eq=False)
class OpticalDepths:
    """Reduced optical depths on a coarse grid: `upward`, and `sunward` for each sun."""

    upward: DenseGrid
    sunward: tuple[DenseGrid, ...]

    def cropped(self, box: Floats) -> "OpticalDepths":
        """The part that a block in a `box` (2, 3) reads."""
        return OpticalDepths(
            self.upward.cropped(box), tuple(each.cropped(box) for each in self.sunward)
        )


@dataclass(frozen=True, eq=False)
class Shading:
    """`clouds` of an `extinction` per metre, under `suns` and a `sky`, in a `view`. The rows of
    `turn` (3, 3) take the sky's directions to the layer's frame, in which the suns are given.
    `horizon` (A, 3) is the world's radiance along the `horizon_directions`."""

    clouds: Clouds
    extinction: float
    suns: tuple[Lamp, ...]
    sky: Sky
    turn: Floats
    horizon: Floats
    view: Viewpoint

    def guide(self, box: Lattice) -> OpticalDepths:
        """The guide for a level's columns."""
        clouds, voxel = self.clouds, _COARSER * box.voxel
        ways = [np.array(sun.place[:2]) / max(abs(sun.place[2]), 0.08) for sun in self.suns]
        ways = np.clip(np.array([(0, 0), *ways]) * clouds.thickness / voxel, -100, 100)
        first, end = box.ends[:, :2] / _COARSER + [ways.min(axis=0) - 4, ways.max(axis=0) + 5]
        density = clouds.density(clouds.lattice(np.floor(first), np.floor(end), voxel)).padded(1)
        depths = density.values * np.float32(REDUCED * self.extinction * voxel)
        spread = gaussian(density.holding(depths), max(0.07 * clouds.thickness, 0.3 * voxel)).values
        upward = spread[..., ::-1].cumsum(axis=2)[..., ::-1] - spread / 2
        passed = (transmittance(_SHALLOWER * depths, 1e7 * np.array(s.place)) for s in self.suns)
        sunward = (density.holding(np.log(each.clip(1e-9, 1)) / -_SHALLOWER) for each in passed)
        return OpticalDepths(density.holding(upward), tuple(sunward))

    def radiance(self, density: DenseGrid, voxels: Ints, guide: OpticalDepths) -> Floats:
        """The radiance (3, N) at flat indices that lie more than NEAR voxels inside a grid."""
        per_voxel, clouds = REDUCED * self.extinction * density.voxel, self.clouds
        rays = (density.centres(voxels) - np.array(self.view.eye)[:, None]).astype(np.float32)
        distance = np.sqrt(np.einsum("in,in->n", rays, rays)) + 1e-3
        height = (rays[2] + (self.view.eye[2] - clouds.altitude)) / clouds.thickness
        buried = _gathered(density, voxels, _UPWARD, np.repeat([2 / 24, 4 / 24], 4))
        upward = buried * (NEAR * per_voxel) + _beyond(guide.upward, density, voxels, (0, 0, 1))
        # The two-stream transmittance of a slab that only scatters.
        down = 1 / (1 + 0.75 * upward)
        open_air = (1 - 0.9 * clouds.coverage**2) * (1 - 0.55 * buried) * (0.35 + 0.65 * down)
        zenith, horizon, overhead = self._ambient()
        ground = _ALBEDO * (zenith + overhead) * (1 - 0.8 * clouds.coverage)
        colours = [zenith, 0.5 * horizon, ground, overhead]
        shares = [
            0.55 * down,
            open_air,
            0.6 * smoothstep(height, 0.9, -0.2),
            down * (1 - 0.8 * down) * (0.4 + 0.55 * clouds.coverage),
        ]
        for sun, far in zip(self.suns, guide.sunward, strict=True):
            # A voxel that is opaque by itself stands for billows, whose crests are lit.
            depth = _gathered(density, voxels, *_segment(sun.place)) * (per_voxel / (1 + per_voxel))
            depth += _beyond(far, density, voxels, sun.place)
            base = 1.49 - 1.4 * (np.array(sun.place, np.float32) @ rays) / distance
            lobe = 0.51 / (base * np.sqrt(base))  # Henyey-Greenstein, with g = 0.7.
            beam = np.exp(-1.6 * depth.clip(None, 30))
            glow = (0.4 - 0.2 * buried) / np.square(1 + 0.16 * depth)
            # Light leaks out through the base, unless the sun shines on that.
            leak = 0.5 * smoothstep(sun.place[2], 0, 0.3) * (1 - clouds.coverage**2)
            glow *= 1 - leak * smoothstep(height, 0.22, 0.02)
            # A cloud that stands alone loses light through its sides.
            colours.append(np.array(sun.colour) / np.pi * (0.75 + 0.25 * clouds.coverage**2))
            shares.append(beam * (0.32 + 0.13 * lobe) + glow * (1 - 0.7 * clouds.coverage**4))
        found = np.array(colours, np.float32).T @ np.array(shares, np.float32)
        # What hangs from a deck is darker than the hollows between.
        found *= 1 - 0.4 * clouds.heap * smoothstep(height, 0.16, -0.12) * clouds.coverage**2
        air = self._air(density, zenith + overhead).take(voxels // density.shape[2], axis=1)
        return air + (found - air) * np.exp(-distance / np.float32(self.view.visibility))

    def _ambient(self) -> tuple[Floats, Floats, Floats]:
        """The radiance (3,) of a white plane under the sky, of the low sky, and of a white plane
        under the suns."""
        up = sky_directions() @ self.turn[2]
        weights = up.clip(0), (up > 0) * (1 - up) ** 2
        zenith, horizon = (np.average(self.sky.radiance, 0, each) for each in weights)
        direct = [np.multiply(sun.colour, max(sun.place[2], 0)) for sun in self.suns]
        return zenith, horizon, sum(direct, np.zeros(3)) / np.pi

    def _air(self, grid: DenseGrid, daylight: Floats) -> Floats:
        """The haze's radiance (3, X Y) toward each column: the sky's at the horizon, or under an
        overcast the share of the `daylight` that passes."""
        clouds, eye, table = self.clouds, self.view.eye, self.horizon
        under = smoothstep((eye[2] - clouds.altitude) / clouds.thickness, 0.8, 0.2)
        passed = 1.3 / (1.3 + 0.4 * REDUCED * self.extinction * clouds.thickness)
        table = table + under * smoothstep(clouds.coverage, 0.6, 1) * (passed * daylight - table)
        x, y, _ = grid.axes()
        azimuths = np.arctan2(y - eye[1], x[:, None] - eye[0]).ravel()
        return np.array(
            [np.interp(azimuths, _AZIMUTHS, channel) for channel in table.T], np.float32
        )


def _segment(way: tuple[float, ...]) -> tuple[Ints, Floats]:
    """The offsets (K, 3) and weights (K,) that integrate along a unit vector up to NEAR voxels."""
    kernel = DenseGrid(1.0, np.full(3, -NEAR - 1), np.zeros((2 * NEAR + 3,) * 3, np.float32))
    add_points(kernel, np.outer(way, (1.2, 2.9, 5.0)), np.array([1.4, 1.9, 2.1]))
    return np.argwhere(kernel.values) + kernel.first, kernel.values[kernel.values != 0]


def _gathered(grid: DenseGrid, voxels: Ints, offsets: Ints, weights: Floats) -> Floats:
    """The weighted sum (N,) of the values at `offsets` (K, 3) from some flat indices."""
    shifts = offsets @ (grid.shape[1] * grid.shape[2], grid.shape[2], 1)
    flat, first = grid.values.reshape(-1), voxels + shifts.min()
    total = np.zeros(len(voxels), np.float32)
    for shift, weight in zip((shifts - shifts.min()).tolist(), weights.tolist(), strict=True):
        total += weight * flat[shift:].take(first)
    return total


def _beyond(depths: DenseGrid, grid: DenseGrid, voxels: Ints, way: tuple[float, ...]) -> Floats:
    """A guide's values (N,), NEAR voxels along a unit vector from some flat indices."""
    axes = [axis + NEAR * grid.voxel * part for axis, part in zip(grid.axes(), way, strict=True)]
    return resample(depths, axes).take(voxels)
