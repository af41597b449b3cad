"""A cloud's life: turrets that swell from its base, and evaporation from its edges inward."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, smoothstep
from ...grid.dense import DenseGrid
from ...grid.filters import decimated, upsampled
from ...grid.noise import lumpy, torn
from ...grid.sampling import sample
from .body import Body
from .weather import REACH, NoiseSpace, drift

_TURRET = 0.3  # The distance between turrets.


def young(body: Body, space: NoiseSpace, growth: float, heights: tuple[float, float]) -> Body:
    """The body at the share `growth` of its youth: thinner, and cut off by a ceiling of domes that
    rises between the two `heights`."""
    if growth >= 1:
        return body
    coarse, (low, high) = body.coarse, heights
    depth = coarse.values.reshape(-1)
    places = coarse.centres(np.arange(depth.size))
    domes = lumpy(space.homes(places * [[1], [1], [0.3]]) / np.float32(_TURRET))
    ceiling = low + (high - low + 0.05) * growth * (1 + 1.1 * (1 - growth) * domes)
    ceiling += (1 - growth) * (0.05 + 0.07 * domes)
    thinned = depth - 0.5 * max(float(depth.max()), 0) * (1 - growth) ** 2
    change = np.minimum(thinned, 0.75 * (ceiling - places[2])).clip(-0.2) - depth
    lost = coarse.holding((change * smoothstep(growth, 1, 0.85)).reshape(coarse.shape))
    fine = body.fine.holding(body.fine.values + upsampled(lost).values)
    return replace(body, fine=fine, coarse=coarse.holding(coarse.values + lost.values))


@dataclass(frozen=True, eq=False)
class Evaporation:
    """The density is multiplied by `share` smoothstep(`left` + fine noise)², for a `left` that is
    the hull's relative depth plus coarse noise, less a threshold."""

    left: DenseGrid
    share: float

    @classmethod
    def of(cls, hull: DenseGrid, space: NoiseSpace, wear: float) -> "Evaporation":
        """For a `wear` from 0, which leaves all, to 1, which leaves nothing."""
        hull = decimated(hull)
        near = np.flatnonzero(hull.values > -2 * REACH)
        # Eddies draw what is left out into strands.
        places = hull.centres(near)
        places += drift(space.homes(places), np.full(len(near), 0.07 * wear), 3)
        depth = sample(hull, places) / max(float(hull.values.max()), 0.03)
        homes = space.homes(places) * np.array([[0.4], [0.5], [0.9]], np.float32)
        left = np.full(hull.shape, -3, np.float32)
        left.reshape(-1)[near] = 2.3 * np.tanh(1.5 * depth) + 0.95 * torn(homes[::-1]).clip(-2, 2)
        left += 7 * float(smoothstep(wear, 0.12, 0)) + 1.8 - 4.0 * wear**0.8
        return cls(hull.holding(left), float(smoothstep(wear, 1, 0.1)) * 0.35**wear)

    def factors(self, left: Floats, shreds: Floats) -> Floats:
        """What remains (N,) of the density, for values of `left` and of a noise of deviation 1."""
        return self.share * np.square(smoothstep(left + 0.45 * shreds.clip(-2, 2), 0, 1.5))
