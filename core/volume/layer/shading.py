"""The radiance that a layer's clouds send toward the eye.

It is a closed form, fitted to path-traced clouds, so it is alike on every level of detail. It takes
a lamp's glow and the optical depths toward the lamp and upward. The first few voxels of each depth
are summed on the level itself, and the rest is read from a guide.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, smoothstep
from ...grid.dense import DenseGrid
from ...grid.sampling import resample
from ...grid.splat import add_points
from ..light.sources import Lamp, Sky, sky_directions
from .air import Haze, twilight
from .clouds import Clouds
from .guide import REDUCED, Guide, Passage
from .view import Viewpoint

NEAR = 6  # Voxels over which a depth is summed on the level itself.
_ALBEDO = np.array([0.16, 0.17, 0.18])  # Of the ground, and the air over it.
_HERE = (0.0, 0.0, 0.0)
# The offsets and weights of a mean over a cone, NEAR voxels high.
_CONE = np.array([(0, 0, 1), (1, 0, 2), (-1, 0, 2), (0, 1, 3), (0, -1, 3)])
_CONE = np.r_[_CONE, [(x, y, 5) for x in (-2, 2) for y in (-2, 2)]]
_CONE_WEIGHTS = np.repeat([1.5, 0.5, 0.625], [1, 4, 4]) / NEAR


@dataclass(frozen=True, eq=False)
class Shading:
    """`clouds` of an `extinction` per metre, under `lamps` and a `sky`, in a `view`. The rows of
    `turn` (3, 3) take the sky's directions to the layer's frame, in which the lamps are given.
    `horizon` (E, A, 3) is the world's radiance along the `haze_directions`."""

    clouds: Clouds
    extinction: float
    lamps: tuple[Lamp, ...]
    sky: Sky
    turn: Floats
    horizon: Floats
    view: Viewpoint

    def radiance(self, density: DenseGrid, voxels: Ints, guide: Guide) -> Floats:
        """The radiance (3, N) at flat indices that lie more than NEAR voxels inside a grid."""
        per_voxel, clouds = REDUCED * self.extinction * density.voxel, self.clouds
        closed = clouds.coverage**2
        rays = (density.centres(voxels) - np.array(self.view.eye)[:, None]).astype(np.float32)
        distance = np.sqrt(np.einsum("in,in->n", rays, rays)) + 1e-3
        ways = rays / distance
        buried = _gathered(density, voxels, _CONE, _CONE_WEIGHTS)
        upward = buried * (NEAR * per_voxel) + _beyond(guide.upward, density, voxels, (0, 0, 1))
        # The two-stream transmittance of a slab that only scatters.
        down = 1 / (1 + 0.75 * upward)
        zenith, horizon, overhead = self._ambient()
        ground = _ALBEDO * (zenith + overhead) * (1 - 0.8 * clouds.coverage)
        exposed = 1 - 0.55 * buried.clip(0, 1)
        open_air = (1 - 0.7 * closed) * exposed * (0.4 * (1 - closed) + 0.6 * down)
        shares = [0.66 * down * exposed, 0.25 * open_air, 0.8 - 0.5 * down]
        found = np.array([zenith, horizon, ground], np.float32).T @ np.array(shares, np.float32)
        height = (rays[2] + (self.view.eye[2] - clouds.altitude)) / clouds.thickness
        # Light from above leaks out through a base, and what hangs from a deck gets least of it.
        hanging = 1 - 0.4 * clouds.heap * closed * smoothstep(height, 0.16, -0.12)
        leak = 0.45 * (1 - closed) * smoothstep(height, 0.11, 0.02) * smoothstep(upward, 0.1, 1.5)
        lost = 1 - hanging * (1 - leak)
        found *= hanging
        for lamp, passage in zip(self.lamps, guide.passages, strict=True):
            share = self._from_lamp(lamp, passage, density, voxels, ways, down)
            share *= 1 - _highness(lamp) * lost
            colour = np.array(lamp.colour, np.float32)[:, None] / np.pi
            found += colour * share * (twilight(lamp.place, rays) if lamp.is_far else 1)
        return self._haze(zenith + overhead).over(found, ways, distance)

    def _from_lamp(
        self,
        lamp: Lamp,
        passage: Passage,
        density: DenseGrid,
        voxels: Ints,
        ways: Floats,
        down: Floats,
    ) -> Floats:
        """The radiance (N,) against that of a white plane which faces the lamp: a beam that is
        scattered once, what is scattered a few times, what comes `down` (N,) a slab, and the glow.
        """
        if lamp.is_far:
            way, arriving = lamp.place, np.ones(1, np.float32)
            cosine = np.array(way, np.float32) @ ways
        else:  # The first voxels of its depth are taken straight toward its side of the layer.
            level = (lamp.place[2] - self.clouds.altitude) / self.clouds.thickness
            way = 0.0, 0.0, float(np.clip(2 * level - 1, -1, 1))
            points = density.centres(voxels).astype(np.float32)
            arriving, toward, _ = lamp.seen_from(points, density.voxel)
            cosine = np.einsum("in,in->n", toward, ways)
        # A voxel that is opaque by itself stands for billows, whose crests are lit.
        per_voxel = REDUCED * self.extinction * density.voxel * math.hypot(*way)
        depth = _gathered(density, voxels, *_segment(way)) * (per_voxel / (1 + 0.6 * per_voxel))
        depth += _beyond(
            passage.depth, density, voxels, _biased(way, passage.depth.voxel / density.voxel)
        )
        once = np.exp(-1.7 * depth.clip(None, 30)) * (0.3 + 0.21 * _phase(cosine, 0.7))
        often = 0.2 * _phase(cosine, 0.4) / np.square(1 + 0.35 * depth)
        through = down * (1 - 0.8 * down) * (0.1 + 0.68 * self.clouds.coverage**2)
        beam = once + often + lamp.is_far * max(lamp.place[2], 0) * through
        if passage.lit is not None:
            beam *= _beyond(passage.lit, density, voxels, _HERE)
        glow = _beyond(passage.glow, density, voxels, _HERE) * (1 - 0.2 * self.clouds.coverage**4)
        glow *= 1 - _highness(lamp) * (0.35 - 0.4 * down)
        return arriving * beam + glow * (0.3 + 0.62 / np.square(1 + 0.3 * depth))

    def _ambient(self) -> tuple[Floats, Floats, Floats]:
        """The radiance (3,) of a white plane under the sky, of the low sky, and of a white plane
        under the suns."""
        up = sky_directions() @ self.turn[2]
        weights = up.clip(0), (up > 0) * (1 - up) ** 2
        zenith, horizon = (np.average(self.sky.radiance, 0, each) for each in weights)
        direct = [np.multiply(s.colour, max(s.place[2], 0)) for s in self.lamps if s.is_far]
        return zenith, horizon, sum(direct, np.zeros(3)) / np.pi

    def _haze(self, daylight: Floats) -> Haze:
        """It has the low sky's colours, or under an overcast the `daylight` that passes."""
        clouds, table = self.clouds, self.horizon
        under = smoothstep((self.view.eye[2] - clouds.altitude) / clouds.thickness, 0.8, 0.2)
        passed = 1.3 / (1.3 + 0.4 * REDUCED * self.extinction * clouds.thickness)
        dull = float(under * smoothstep(clouds.coverage, 0.6, 1))
        return Haze(self.view.visibility, table + dull * (passed * daylight - table), 1 - dull)


def _highness(lamp: Lamp) -> float:
    """1 for a sun that shines from well above, and 0 for a set one or another lamp."""
    return lamp.is_far * float(smoothstep(lamp.place[2], 0, 0.3))


def _biased(sun: tuple[float, ...], coarser: float) -> tuple[float, ...]:
    """A steeper way toward a grazing sun. A `coarser` guide blurs the surface, which would shade
    itself."""
    x, y, z = sun
    return (
        x,
        y,
        z + 0.36 * (coarser / 4) ** 2 * float(np.tanh(z / 0.02) * smoothstep(abs(z), 0.4, 0)),
    )


def _phase(cosine: Floats, anisotropy: float) -> Floats:
    """The Henyey-Greenstein function of mean 1."""
    base = 1 + anisotropy**2 - 2 * anisotropy * cosine
    return (1 - anisotropy**2) / (base * np.sqrt(base))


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
    """A guide's values (N,), NEAR voxels along a vector from some flat indices."""
    axes = [axis + NEAR * grid.voxel * part for axis, part in zip(grid.axes(), way, strict=True)]
    return resample(depths, axes).take(voxels)
