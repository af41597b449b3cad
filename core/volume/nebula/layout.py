"""Where a nebula lies: its region, its depth and its box, from a short run of samples.

All that shapes the picture comes from means and inner quantiles of samples on fixed random
numbers, so it moves smoothly when a map does.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import EmptyError
from ...fractal import IFS
from .depth import Lift, Relief, lifted

_PILOT = 2**16
_THIN = 0.1  # a 3D system thinner than this share of its width is given depth too
_TALLEST = 3.0  # times its width, for a flame
_POWER = 2.5  # of the region's outline: 2 is an ellipse, and more is nearer a box
_FADE = 0.35  # the outer share of the region's radius, over which the light fades
_MARGIN = 0.1  # room for haze, as a share of the size


@dataclass(frozen=True)
class PictureFrame:
    """The part of the plane that a picture shows: `half` its width and height about `centre`, with
    the system turned by `angle`."""

    centre: tuple[float, float]
    half: tuple[float, float]
    angle: float = 0.0


@dataclass(frozen=True, eq=False)
class NebulaLayout:
    """Light fades out toward the rounded box with `radii` (3,) about `centre` (3,), turned by
    `angle`. `size` is the length of the main body, and `box` (2, 3) holds all that shows.

    `flatness` is 1 for a flat system and 0 for a solid one. `relief` gives the first its depth.
    The system's own Z is multiplied by `height`. `frontal` is 1 if it is a picture to be seen
    along Z, as a flat or a framed system is, and 0 if it has no front.
    """

    centre: Floats
    radii: Floats
    angle: float
    size: float
    box: Floats
    flatness: float
    relief: Relief | None
    height: float
    frontal: float

    def place(self, points: Floats, depths: Floats | None) -> Floats:
        """Positions (3, N) for samples (D, N) and their depths (N,)."""
        placed = np.zeros((3, points.shape[1]))
        placed[: len(points)] = points
        placed[2] *= self.height
        if self.relief is not None and depths is not None:
            placed[2] += self.relief.heights(points, depths)
        return placed

    def fade(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """The share of light (X, Y, Z) that is kept on the grid with these coordinates."""
        across, up = _turned(x[:, None] - self.centre[0], y - self.centre[1], self.angle)
        plane = np.abs(across / self.radii[0]) ** _POWER + np.abs(up / self.radii[1]) ** _POWER
        height = (1 - self.flatness) * np.abs((z - self.centre[2]) / self.radii[2]) ** _POWER
        radius = (plane.astype(np.float32)[..., None] + height.astype(np.float32)) ** (1 / _POWER)
        inside = ((1 - radius) / _FADE).clip(0, 1)
        return inside * inside * (3 - 2 * inside)


def _turned(x: Any, y: Any, angle: float) -> tuple[Floats, Floats]:
    return np.cos(angle) * x - np.sin(angle) * y, np.sin(angle) * x + np.cos(angle) * y


def _pilot(ifs: IFS, lift: Lift | None) -> Floats:
    """Rows (4, N) of x, y, z and depth."""
    batches, count, parts = lifted(ifs, lift, 2048), 0, []
    while count < _PILOT:
        points, depths, _ = next(batches)
        parts.append(np.zeros((4, points.shape[1])))
        parts[-1][: len(points)], parts[-1][3] = points, 0 if depths is None else depths
        count += points.shape[1]
    return np.concatenate(parts, axis=1)


def _height(ifs: IFS, points: Floats) -> float:
    """The factor on the system's own Z: 1, falling to 0 for a flame far deeper than it is wide."""
    if all(warp is None or warp.depth == "ROUND" for warp in ifs.warps):
        return 1.0
    sides = np.ptp(np.quantile(points, [0.1, 0.9], axis=1), axis=0)
    return float(np.clip(2 - sides[2] / (_TALLEST * sides[:2].max() or 1), 0, 1))


def _region(points: Floats, frame: PictureFrame | None) -> tuple[Floats, Floats, float]:
    """The centre and radii (3,) of a box well around the bulk of the `points` (3, N) in the frame,
    but hardly beyond that, and their flatness."""
    limits = np.array([[-np.inf] * 3, [np.inf] * 3])
    angle = frame.angle if frame else 0.0
    rows = np.array([*_turned(points[0], points[1], angle), points[2]])
    if frame is not None:
        middle = np.array(_turned(frame.centre[0], frame.centre[1], angle))
        limits[:, :2] = middle + np.outer([-1.3, 1.3], frame.half)
        rows = _within(rows, limits)
    low, high = np.quantile(rows, [0.02, 0.98], axis=1)
    longest = (high - low).max()
    if longest <= 1e-7 * np.abs(high).max():
        raise EmptyError("The fractal is a single point. Move its maps apart, or add another.")
    flatness = float(np.clip(1 - (high - low)[2] / longest / _THIN, 0, 1))
    sides = np.maximum(high - low, 0.6 * longest)
    low, high = ((low + high) / 2 + np.outer([-1, 1], sides)).clip(*limits)
    x, y, z = (low + high) / 2
    return np.array([*_turned(x, y, -angle), z]), (high - low) / 2, flatness


def _within(rows: Floats, box: Floats) -> Floats:
    """The columns of `rows` whose first three numbers lie in the `box` (2, 3)."""
    rows = rows[:, ((box[0] < rows[:3].T) & (box[1] > rows[:3].T)).all(axis=1)]
    if rows.shape[1] < 16:
        raise EmptyError("No point lies in the nebula's frame. Turn off Picture Frame.")
    return rows


def lay_out(
    ifs: IFS, frame: PictureFrame | None, depth: float, extent: float, seed: int
) -> NebulaLayout:
    """The layout for a nebula `depth` times as deep as wide. It reaches `extent` times as far as
    the bulk of the samples that lie in the `frame`."""
    lift, angle = Lift.of(ifs, seed), frame.angle if frame else 0.0
    rows = _pilot(ifs, lift)
    rows[2] *= (height := _height(ifs, rows[:3]))
    centre, radii, flatness = _region(rows[:3], frame)
    radii = radii * extent
    turned = np.abs(_turned(radii[0] * np.eye(2)[0], radii[1] * np.eye(2)[1], -angle))
    half = np.r_[np.linalg.norm(turned, _POWER / (_POWER - 1), axis=1), radii[2]]
    rows = _within(rows, np.array([centre - half, centre + half]))
    size = float(np.ptp(np.quantile(rows[:3], [0.005, 0.995], axis=1), axis=0).max())
    relief = None
    if reach := flatness * depth * size / 2:
        relief = Relief.fitted(lift, rows[:2], rows[3], reach, seed)
        rows[2] += relief.heights(rows[:2], rows[3])
    half[2] += flatness * (2 * reach + size)
    low, high = rows[:3].min(axis=1) - _MARGIN * size, rows[:3].max(axis=1) + _MARGIN * size
    box = np.array([low, high]).clip(centre - half, centre + half)
    return NebulaLayout(
        centre, radii, angle, size, box, flatness, relief, height, 1.0 if frame else flatness
    )
