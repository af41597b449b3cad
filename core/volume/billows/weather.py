"""What keeps billows from looking like balls: kneading, eddies and ice."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, smoothstep
from ...grid.dense import DenseGrid
from ...grid.distance import is_near
from ...grid.filters import decimated, gaussian, upsampled
from ...grid.noise import Waves, generator, lumpy, torn, uniform
from ...grid.sampling import sample
from .body import Body
from .seeds import Anchors
from .style import SPACING, Style

SKEW = np.array([[2, 3, 6], [3, -6, 2], [6, 2, -3]], np.float32) / 7  # Turns noise off the axes.
REACH = 0.09  # Of the fringe from the surface, either way.
_LARGE = Waves.swirling(generator(0, 1), 3, 9, 1)
_SMALL = Waves.swirling(generator(0, 2), 9, 24, 1)
_FLATTENED = np.array([[0.85], [0.85], [1.3]], np.float32)  # Eddies are wider than they are high.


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
        return replace(self, offset=self.offset - [[0], [0], [0.22 * style.boil * style.cycles]])

    def homes(self, places: Floats) -> Floats:
        """The texture coordinates (3, N) of `places` (3, N)."""
        way = np.array([sample(part, places) for part in self.drift]) if self.drift else 0
        return (places + way + self.offset).astype(np.float32)


def frozen(heights: Floats, frost: float) -> Floats:
    """The share of ice at these heights."""
    return smoothstep(heights - frost, -0.07, 0.07).astype(np.float32)


def glaciate(hull: DenseGrid, body: Body, space: NoiseSpace, frost: float) -> None:
    """Above the height `frost`, replace the `hull` in place by the smoothed body, with fibres that
    run along X."""
    smooth = gaussian(body.fine, 0.018, closed=True).dense(hull.lattice, fill=-0.2).values + 0.008
    near = np.flatnonzero((abs(smooth) < 0.1) & (hull.axes()[2] > frost - 0.07))
    homes = space.homes(hull.centres(near)) * np.array([[0.15], [1.3], [2.2]], np.float32)
    smooth.reshape(-1)[near] += 0.004 * torn(homes)
    hull.values[...] += (smooth - hull.values) * frozen(hull.axes()[2], frost)


def knead(hull: DenseGrid, body: Body, space: NoiseSpace, style: Style, generation: int) -> None:
    """Displace the `hull`'s surface in place by noise, most on thick parts, at the scale of
    generation 0 or 1."""
    size, loss = min(style.radius(generation), 0.12), 1 - body.likeness
    height = size * (0.06 if generation else 0.07 + 0.3 * loss + 0.15 * loss**2)
    nodes = hull if generation else decimated(hull)
    reach = 4.5 * height + 0.01
    near = np.flatnonzero(is_near(nodes, reach))
    places = nodes.centres(near)
    homes = space.homes(places)
    change = height * torn(homes / ((17 if generation else 26) * size)).clip(-2.2, 2.2)
    if generation:  # Knobs on the billows.
        knobs = lumpy(SKEW @ homes / np.float32(1.15 * size) + 0.25 / height * change)
        change += 0.3 * height * min(max(style.detail - 2, 0), 1) * knobs.clip(-1, 1)
    else:  # Clefts, along the zeros of a noise that changes slowly with height.
        seam = torn(homes[::-1] * np.array([[0.12], [0.3], [0.3]], np.float32))
        change -= 2.4 * height * (smoothstep(abs(seam), 0.45, 0) - 0.2)
    change *= smoothstep(abs(nodes.values.take(near)), reach, height)
    bulk = sample(body.bulk, places)
    change *= np.where(change > 0, 0.35 + 0.65 * bulk, 0.08 + 0.7 * bulk**3)
    if generation:
        hull.values.reshape(-1)[near] += change
    else:
        hull.values[...] += upsampled(on_nodes(nodes, near, change)).values


def drift(homes: Floats, time: Floats, steps: int, wind: Floats | float = 0.0) -> Floats:
    """How far (3, N) eddies of speed 1 and a `wind` carry the places with these texture coordinates
    in a `time` (N,)."""
    moved, stride = np.zeros_like(homes), (time / steps).astype(np.float32)
    for _ in range(steps):
        at = (homes + moved) * _FLATTENED
        moved += stride * ((0.85 * _LARGE(at) + 0.5 * _SMALL(at)) / _FLATTENED + wind)
    return moved


def advect(hull: DenseGrid, space: NoiseSpace, likeness: float) -> None:
    """Carry the `hull` in place along eddies, which shear and fold its balls."""
    near = np.flatnonzero(is_near(hull, 0.07))
    places, fade = hull.centres(near), smoothstep(abs(hull.values.take(near)), 0.07, 0.035)
    places += drift(space.homes(places), 0.01 * (1 - likeness**12) * fade, 2)
    hull.values.reshape(-1)[near] = sample(hull, places)


def on_nodes(field: DenseGrid, nodes: Ints, values: Floats) -> DenseGrid:
    """A grid like the `field`, with these values at some flat indices and else zeros."""
    found = np.zeros(field.values.shape, np.float32)
    found.reshape(-1)[nodes] = values
    return field.holding(found)
