"""The air about a layer: the haze before a cloud, and the reddening of a low sun's light."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, smoothstep
from ...grid.sampling import trilinear

_AZIMUTHS = np.linspace(-np.pi, np.pi, 73)
_RISES = np.array([0.025, 0.07, 0.15, 0.3])  # Sines of the elevation.
_SPREAD = np.array([-0.015, 0, 0.02])  # Of three looks at the world, for one colour.
_DIMMING = np.array([[-0.18], [0], [0.22]], np.float32)  # Of red and blue in haze, beyond green's.
# The most optical depth that a grazing ray is spared where it meets a cloud nearer the sun, and the
# metres over which that grows.
_GRAZING, _TWILIGHT = np.array([[0.1], [0.75], [0.7]], np.float32), 25_000


def haze_directions() -> Floats:
    """Unit vectors (3, E, A, 3) all round and low in the sky. The median over the first axis of the
    world's radiance along them, which leaves out a sun's disc, is the haze's colour."""
    rise = (_SPREAD[:, None] + _RISES)[..., None]
    level = np.sqrt(1 - rise**2)
    parts = level * np.cos(_AZIMUTHS), level * np.sin(_AZIMUTHS), rise + 0 * _AZIMUTHS
    return np.stack(parts, axis=-1)


@dataclass(frozen=True, eq=False)
class Haze:
    """Air of a `visibility`, whose `colours` (E, A, 3) are those of the sky behind it. With a
    `warmth` of 1 it dims blue more than red, and with 0 it is grey."""

    visibility: float
    colours: Floats
    warmth: float

    def over(self, radiance: Floats, ways: Floats, distance: Floats) -> Floats:
        """A radiance (3, N), seen along unit vectors (3, N) from a distance (N,)."""
        depth = distance / np.float32(self.visibility)
        return radiance * np.exp(-(1 + self.warmth * _DIMMING) * depth) - self._along(
            ways
        ) * np.expm1(-depth)

    def _along(self, ways: Floats) -> Floats:
        """Bilinear colours (3, N)."""
        rows, columns = self.colours.shape[:2]
        row = np.interp(ways[2], _RISES, np.arange(rows) * 0.9999).astype(np.float32)
        column = (np.arctan2(ways[1], ways[0]) / np.float32(2 * np.pi) + 0.5) * (columns - 1.001)
        cells = np.array([row, column, 0 * row]).clip(0)
        table = np.moveaxis(self.colours, 2, 0)[..., None].repeat(2, axis=3).astype(np.float32)
        return trilinear(np.ascontiguousarray(table), cells.astype(np.int32), cells % 1)


def twilight(sun: tuple[float, ...], rays: Floats) -> Floats | float:
    """The factor (3, N) on a sun's light, at offsets (3, N) from the eye. The earth is round, so a
    setting sun stands higher over the clouds that are nearer to it: they are gold, and those far
    from it red and then unlit."""
    if not (lowness := float(smoothstep(sun[2], 0.12, 0.0))):
        return 1.0
    nearer = (sun[0] * rays[0] + sun[1] * rays[1]) / _TWILIGHT
    return np.exp(_GRAZING * (lowness * (1 - np.exp(-nearer.clip(-3)))))
