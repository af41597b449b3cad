"""What keeps billows from looking like balls: kneading, and the torn fringe."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, smoothstep
from ...grid.dense import DenseGrid
from ...grid.distance import is_near
from ...grid.filters import decimated, gaussian, upsampled
from ...grid.noise import lumpy, torn, uniform
from ...grid.sampling import sample
from .body import Body
from .seeds import Anchors
from .style import SPACING, Style

SKEW = np.array([[2, 3, 6], [3, -6, 2], [6, 2, -3]], np.float32) / 7  # Turns noise off the axes.
REACH = 0.09  # Of the fringe from the surface, either way.
CLEAR, THICK = -0.5, 1.5  # Levels of the veil past which fine shreds no longer change it.


@dataclass(frozen=True, eq=False)
class NoiseSpace:
    """Texture coordinates: p + `drift` + `offset`. The drift, three grids or none, leads back to
    the figure's rest pose, so that the noise rides with the figure."""

    drift: tuple[DenseGrid, ...]
    offset: Floats

    @classmethod
    def around(cls, coarse: DenseGrid, anchors: Anchors, seed: int) -> "NoiseSpace":
        """Interpolate the anchors' displacements to rest onto the nodes of a `coarse` field."""
        offset, ways = 7 * uniform(np.array([seed]), 5), anchors.rests - anchors.places
        if not ways.any():
            return cls((), offset)
        pairs = zip(coarse.axes(), anchors.places.T, strict=True)
        gaps = (np.square((axis[:, None] - at) / SPACING) for axis, at in pairs)
        x, y, z = (np.exp(-2 * np.minimum(gap, 60)) for gap in gaps)
        sums = [(x[:, None] * (y * value)) @ z.T for value in (*ways.T, 1)]
        return cls(tuple(coarse.holding(total / sums[3]) for total in sums[:3]), offset)

    def risen(self, style: Style) -> "NoiseSpace":
        """The space of the fine noise, which climbs a boiling cloud."""
        return replace(self, offset=self.offset - [[0], [0], [0.08 * style.boil * style.cycles]])

    def homes(self, places: Floats) -> Floats:
        """The texture coordinates (3, N) of `places` (3, N)."""
        way = np.array([sample(part, places) for part in self.drift]) if self.drift else 0
        return (places + way + self.offset).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Fringe:
    """The soft edge. `weight`, from 0 to 1, blends the crisp density into a veil. `level` is the
    depth divided by the veil's thickness, plus noise. Above the height `frost` it is smooth."""

    weight: DenseGrid
    level: DenseGrid
    frost: float


@dataclass(frozen=True, eq=False)
class Weather:
    """What the fringe is made from: the `hull` of the large billows, the `soft`ness of its edge,
    the body's `bulk` and `likeness`, the height of the `base`, under which it fades out, and that
    of the `frost`, above which it is ice."""

    hull: DenseGrid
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
        shreds = torn(self.space.homes(places) * np.array([[0.45], [0.6], [1.7]], np.float32))
        shreds *= 1 - 0.8 * frozen(places[2], self.frost)
        # Crests of the noise reach out and come loose, while its troughs dig no pits.
        lift = 0.26 * shreds + 0.3 * (shreds - 0.3).clip(0, 1.5) + 0.08 + 0.25 * thin
        level += lift * (1 - np.square(level * level))
        level += 0.3 * level.clip(0)
        level = np.minimum(level, (places[2] - self.base) / 0.018 + 0.08 * shreds + 0.55)
        levels = hull.holding(1.2 * np.sign(hull.values))
        levels.values.reshape(-1)[near] = level
        return Fringe(_scattered(hull, near, weight), levels, self.frost)


def frozen(heights: Floats, frost: float) -> Floats:
    """The share of ice at these heights."""
    return smoothstep(heights - frost, -0.07, 0.07).astype(np.float32)


def glaciate(hull: DenseGrid, body: Body, space: NoiseSpace, frost: float) -> None:
    """Above the height `frost`, replace the `hull` in place by the smoothed body, with fibres that
    run along X."""
    smooth = gaussian(body.fine, 0.018, closed=True).dense(hull.lattice, fill=-0.2).values + 0.014
    near = np.flatnonzero((abs(smooth) < 0.1) & (hull.axes()[2] > frost - 0.07))
    homes = space.homes(hull.centres(near)) * np.array([[0.15], [1.3], [2.2]], np.float32)
    smooth.reshape(-1)[near] += 0.008 * torn(homes)
    hull.values[...] += (smooth - hull.values) * frozen(hull.axes()[2], frost)


def knead(hull: DenseGrid, body: Body, space: NoiseSpace, style: Style, generation: int) -> None:
    """Displace the `hull`'s surface in place by noise, most on thick parts, at the scale of
    generation 0 or 1."""
    size, loss = min(style.radius(generation), 0.12), 1 - body.likeness
    height = size * (0.1 if generation else 0.07 + 0.3 * loss + 0.15 * loss**2)
    nodes = hull if generation else decimated(hull)
    reach = 4.5 * height + 0.01
    near = np.flatnonzero(is_near(nodes, reach))
    places = nodes.centres(near)
    homes = space.homes(places)
    change = height * torn(homes / ((17 if generation else 26) * size)).clip(-2.2, 2.2)
    if generation:  # Knobs on the billows.
        knobs = lumpy(SKEW @ homes / np.float32(1.15 * size) + 0.25 / height * change)
        change += 0.55 * height * min(max(style.detail - 2, 0), 1) * knobs.clip(-1, 1)
    else:  # Clefts, along the zeros of a noise that changes slowly with height.
        seam = torn(homes[::-1] * np.array([[0.12], [0.3], [0.3]], np.float32))
        change -= 2.4 * height * (smoothstep(abs(seam), 0.45, 0) - 0.2)
    change *= smoothstep(abs(nodes.values.take(near)), reach, height)
    bulk = sample(body.bulk, places)
    change *= np.where(change > 0, 0.35 + 0.65 * bulk, 0.08 + 0.7 * bulk**3)
    if generation:
        hull.values.reshape(-1)[near] += change
    else:
        hull.values[...] += upsampled(_scattered(nodes, near, change)).values


def softness(body: Body, space: NoiseSpace, style: Style, base: float, frost: float) -> DenseGrid:
    """How soft the edge is, from 0 to 1: most on faces that look down, near the `base`, in
    patches, and above the `frost`."""
    coarse = body.coarse
    near = np.flatnonzero(is_near(coarse, 0.15))
    places = coarse.centres(near)
    smooth = gaussian(coarse, 0.038, closed=True).values
    downward = np.gradient(smooth, coarse.voxel, axis=2).take(near)
    urge = 0.45 * torn(space.homes(places) / 3) + 0.75 * downward
    fringe = style.fringe + (1 - style.fringe) * float(smoothstep(style.wear, 0, 0.7))
    urge += 0.8 * smoothstep(places[2] - base, 0.2, 0.0) + 2.1 * fringe - 1.2
    thin = smoothstep(body.bulk.values.take(near), 0.6, 0.1)
    urge += 0.7 * thin
    soft = smoothstep(urge, -0.15, 0.65) * smoothstep(fringe, 0, 0.2)
    soft *= 1 - 0.85 * body.likeness**8 * thin
    # A veil would fill the gaps between limbs, where blurring raises the depth.
    soft *= 1 - body.likeness**2 * smoothstep((smooth - coarse.values).take(near), 0.001, 0.012)
    soft += (1 - soft) * frozen(places[2], frost)
    return _scattered(coarse, near, soft * smoothstep(abs(coarse.values.take(near)), 0.15, 0.12))


def _scattered(field: DenseGrid, nodes: Ints, values: Floats) -> DenseGrid:
    found = np.zeros(field.values.shape, np.float32)
    found.reshape(-1)[nodes] = values
    return field.holding(found)
