"""Rain: faint, slanting shafts under the thickest parts of a cloud."""

import numpy as np

from ...arrays import smoothstep
from ...grid.dense import DenseGrid
from ...grid.filters import gaussian
from ...grid.noise import torn
from ...grid.sampling import sample
from .style import Style
from .weather import NoiseSpace, on_nodes

_FALL = 0.18  # How far below the figure it has evaporated. The hull's nodes reach that far.
_SLANT = 0.35
_DENSITY = 0.035


def rain_of(
    hull: DenseGrid, space: NoiseSpace, style: Style, heights: tuple[float, float]
) -> DenseGrid:
    """Its density on the nodes of the `hull`, for a figure between two `heights`. More rain
    falls harder and from thinner parts."""
    if not (amount := style.rain):
        return hull.holding(np.zeros(hull.shape, np.float32))
    low, high = heights
    cloud = smoothstep(hull.values, -hull.voxel, hull.voxel)
    above = cloud[..., ::-1].cumsum(axis=2)[..., ::-1] * np.float32(
        hull.voxel / (high - low + 0.02)
    )
    above = gaussian(hull.holding(above), 0.02, closed=True)
    nodes = np.flatnonzero((hull.values < 0.03) & (hull.axes()[2] < high))
    sources = hull.centres(nodes)
    fallen = (low - sources[2]).clip(0)
    sources -= np.outer(style.wind, _SLANT * fallen)
    shafts = smoothstep(sample(above, sources) + 0.6 * amount, 0.8, 1.3)
    shafts *= smoothstep(fallen, _FALL, 0.3 * _FALL) * smoothstep(amount, 0, 0.3)
    wet = np.flatnonzero(shafts)
    streaks = torn(space.homes(sources[:, wet]) * np.array([[1.6], [1.6], [0.05]], np.float32))
    return on_nodes(
        hull, nodes[wet], _DENSITY * shafts[wet] * np.exp(0.9 * streaks.clip(-3, 2) - 1)
    )
