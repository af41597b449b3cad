"""The fringe: where the edge is soft, and the torn veil that it has there."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, smoothstep
from ...grid.dense import DenseGrid
from ...grid.distance import is_near
from ...grid.filters import gaussian, upsampled
from ...grid.noise import torn
from ...grid.sampling import sample
from .body import Body, inward_of
from .style import Style
from .weather import REACH, NoiseSpace, frozen, on_nodes

CLEAR, THICK = -0.3, 1.0  # Levels of the veil past which fine shreds no longer change it.


@dataclass(frozen=True, eq=False)
class Fringe:
    """The soft edge. `weight`, from 0 to 1, blends the crisp density into a veil. `level` is the
    depth divided by the veil's thickness, plus noise. Above the height `frost` it is smooth. The
    densities of `wisps` and `rain` are added."""

    weight: DenseGrid
    level: DenseGrid
    wisps: DenseGrid
    rain: DenseGrid
    frost: float


@dataclass(frozen=True, eq=False)
class Fraying:
    """What the fringe is made from: the `hull` of the large billows, its `wisps` and `rain`, the
    `soft`ness of its edge, the body's `bulk` and `likeness`, the height of the `base`, under which
    it fades out, and that of the `frost`, above which it is ice."""

    hull: DenseGrid
    wisps: DenseGrid
    rain: DenseGrid
    soft: DenseGrid
    bulk: DenseGrid
    likeness: float
    space: NoiseSpace
    base: float
    frost: float

    def fringe(self, box: Floats) -> Fringe:
        """The fringe in a `box` (2, 3)."""
        hull = self.hull.cropped(box)
        softs = upsampled(self.soft.cropped(hull.box + [[-hull.voxel], [0]])).to_array(hull.lattice)
        near = np.flatnonzero((softs > 0) & is_near(hull, REACH))
        places, softs = hull.centres(near), softs.take(near)
        thin = 1 - sample(self.bulk, places)
        reach = REACH * (0.55 + 0.45 * softs) * (1 - (0.42 + 0.25 * thin) * self.likeness**5)
        level = hull.values.take(near) / reach
        # The veil eats less far into the cloud than it reaches out, or thin parts would be lost.
        level = np.clip(level + level.clip(0) * (0.4 + 1.6 * thin), -1, 1)
        weight = (1 - np.square(np.square(1 - softs))) * smoothstep(abs(level), 1.0, 0.75)
        shreds = torn(self.space.homes(places) * np.array([[0.55], [0.9], [1.5]], np.float32))
        shreds *= 1 - 0.9 * frozen(places[2], self.frost)
        # Crests of the noise reach out and come loose, while its troughs dig no pits.
        lift = 0.1 * shreds + 0.2 * (shreds - 0.6).clip(0, 1.5) + 0.2 + 0.08 * thin
        level += lift * (1 - np.square(level * level))
        level += 0.3 * level.clip(0)
        level = np.minimum(level, (places[2] - self.base) / 0.018 + 0.02 * shreds + 0.1)
        levels = hull.holding(1.2 * np.sign(hull.values))
        levels.values.reshape(-1)[near] = level
        wisps, rain = self.wisps.cropped(box), self.rain.cropped(box)
        return Fringe(on_nodes(hull, near, weight), levels, wisps, rain, self.frost)


def softness(body: Body, space: NoiseSpace, style: Style, base: float, frost: float) -> DenseGrid:
    """How soft the edge is, from 0 to 1: most on faces that look down, near the `base`, in the
    lee, in patches, and above the `frost`."""
    coarse = body.coarse
    near = np.flatnonzero(is_near(coarse, 0.15))
    places = coarse.centres(near)
    smooth = gaussian(coarse, 0.038, closed=True).values
    inward = inward_of(np.array([slope.take(near) for slope in np.gradient(smooth, coarse.voxel)]))
    urge = 0.85 * inward[2] + 1.1 * np.square((style.wind @ inward).clip(None, 0))
    urge += 0.25 * torn(space.homes(places) / 3)
    fringe = style.fringe + (1 - style.fringe) * float(smoothstep(style.wear, 0, 0.7))
    urge += 0.7 * smoothstep(places[2] - base, 0.2, 0.0) + 2.1 * fringe - 1.2
    thin = smoothstep(body.bulk.values.take(near), 0.6, 0.1)
    urge += 0.7 * thin
    soft = smoothstep(urge, -0.15, 0.65) * smoothstep(fringe, 0, 0.2)
    soft *= 1 - 0.85 * body.likeness**8 * thin
    # A veil would fill the gaps between limbs, where blurring raises the depth.
    soft *= 1 - body.likeness**2 * smoothstep((smooth - coarse.values).take(near), 0.001, 0.012)
    soft += (1 - soft) * frozen(places[2], frost)
    return on_nodes(coarse, near, soft * smoothstep(abs(coarse.values.take(near)), 0.15, 0.12))
