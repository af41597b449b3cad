"""A camera, and what it sees of pieces."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats
from ..hull.polytope import unit


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """A camera that looks down its -Z axis.

    `to_camera` (4, 4) leads there from the system's space. The picture has `shape` (rows, columns)
    and spans `window` (2, 2), its lowest and highest x and y, at depth 1 if in `perspective`.
    It shows the depths `near` to `far`. `depths`, if known, is a grid over the picture of the
    depths behind which all is hidden.
    """

    to_camera: Floats
    window: Floats
    shape: tuple[int, int]
    perspective: bool
    near: float
    far: float
    depths: Floats | None = None

    @property
    def pixel(self) -> float:
        """The side of a pixel, at depth 1 if in perspective."""
        return float((np.ptp(self.window, axis=0) / self.shape[::-1]).min())

    def thinned(self, step: float) -> "Viewpoint":
        """The same view with pixels `step` times as wide."""
        rows, columns = (max(int(np.ceil(count / step)), 1) for count in self.shape)
        return replace(self, shape=(rows, columns))

    def rays(self, band: slice) -> tuple[Floats, Floats, Floats]:
        """The primary rays of a band of rows, bottom row first, in the system's space: origins
        (N, 3) on the near plane, unit directions (N, 3), and depths (N,) per unit of distance."""
        rows, columns = ((np.arange(count) + 0.5) / count for count in self.shape)
        shares = np.stack(np.meshgrid(columns, rows[band]), axis=-1).reshape(-1, 2)
        plane = np.c_[self.window[0] + shares * np.ptp(self.window, axis=0), -np.ones(len(shares))]
        origins = plane * (self.near if self.perspective else [1, 1, self.near])
        back = np.linalg.inv(self.to_camera)
        directions = (plane if self.perspective else plane * [0, 0, 1]) @ back[:3, :3].T
        slopes = 1 / np.linalg.norm(directions, axis=1)
        return origins @ back[:3, :3].T + back[:3, 3], unit(directions), slopes

    def measure(self, points: Floats) -> tuple[Bools, Floats, Floats]:
        """For convex pieces with the corners `points` (V, 3, N) in the camera's space: whether each
        may be seen, how many pixels it spans, and about what angle it fills from the camera."""
        depths, lowest, highest = -points[:, 2], points.min(axis=0), points.max(axis=0)
        nearest, size = -highest[2], (highest - lowest).max(axis=0)
        scale = depths[:, None] if self.perspective else np.ones_like(depths[:, None])
        low, high = self.window[:, :, None]
        beside = (points[:, :2] < low * scale).all(axis=0) | (points[:, :2] > high * scale).all(
            axis=0
        )
        seen = ~beside.any(axis=0) & (-lowest[2] >= self.near) & (nearest <= self.far)
        screen = points[:, :2] / (np.maximum(scale, self.near) if self.perspective else 1)
        first, last = (
            (screen.min(axis=0) - low) / (high - low),
            (screen.max(axis=0) - low) / (high - low),
        )
        pixels = ((last - first) * np.array(self.shape[::-1])[:, None]).max(axis=0)
        if self.depths is not None:
            ahead = np.flatnonzero(seen & (nearest > self.near))
            seen[ahead] = nearest[ahead] <= self._deepest(first[:, ahead], last[:, ahead])
        distance = np.linalg.norm(np.maximum(np.maximum(lowest, -highest), 0), axis=0)
        return seen, pixels, size / np.maximum(distance, self.near)

    @cached_property
    def _squares(self) -> Floats:
        """(L, rows, columns): the deepest of the square of side 2^l that starts at each cell."""
        assert self.depths is not None
        squares = [self.depths]
        while (side := 2 ** (len(squares) - 1)) * 2 <= max(self.depths.shape):
            wide = np.pad(squares[-1], (0, side), constant_values=-np.inf)
            wide = np.maximum(wide[side:], wide[:-side])
            squares.append(np.maximum(wide[:, side:], wide[:, :-side]))
        return np.array(squares)

    def _deepest(self, first: Floats, last: Floats) -> Floats:
        """The deepest sample in and around rectangles (2, N), given as shares of the picture."""
        squares = self._squares
        cells = np.array(squares.shape[:0:-1])[:, None]
        low = np.clip(np.floor(first * cells - 0.5), 0, cells - 1).astype(int)
        high = np.clip(np.ceil(last * cells - 0.5), 0, cells - 1).astype(int)
        level = np.log2((high - low + 1).max(axis=0)).astype(int)
        high = np.maximum(high + 1 - 2**level, low)
        return np.max(
            [squares[level, y, x] for x in (low[0], high[0]) for y in (low[1], high[1])], 0
        )
