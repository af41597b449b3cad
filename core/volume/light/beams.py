"""Direct light: what comes from each lamp to each voxel, past the scenery and the vapour itself."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, smoothstep
from ...grid.dense import DenseGrid
from ...jobs.progress import SILENT, Progress
from .levels import Voxels
from .scenery import Scenery, Veil, veiled
from .sources import Lamp, sky_directions
from .sweeps import transmittance

_MOST_SHARP = 4  # Lamps that are followed on the fine grid.
_FAINTEST = 1e-3  # A lamp with less than this share of the light everywhere is left out.
_FAR = 1e7  # Voxels to a sun.
_VEIL_SAMPLES = 24  # Along the box, for the soft shadows of other volumes.


@dataclass(frozen=True, eq=False)
class Beams:
    """Mean radiances at N voxels. `lobe` (3, N) is the direct light with its forward peak, and
    `heading` (3, N) sums its grey times its anisotropy along the direction of travel. `crisp` (N,)
    is the grey light that has met hardly any vapour, and `clear` (3, N) what there would be with
    none.
    """

    lobe: Floats
    heading: Floats
    crisp: Floats
    clear: Floats

    def __add__(self, other: "Beams") -> "Beams":
        return Beams(*map(np.add, vars(self).values(), vars(other).values()))

    def mapped(self, function: Callable[[Floats], Floats]) -> "Beams":
        """With a function applied to every field."""
        return Beams(*map(function, vars(self).values()))


def divided(lamps: list[Lamp], voxels: Voxels) -> tuple[list[Lamp], list[Lamp]]:
    """The lamps that matter, as those that cast sharp shadows and those that a coarse grid serves.
    A lamp passes gradually from one to the other as it widens, and is then cut into patches."""
    (centre, radius), points = voxels.ball, voxels.points[:, :: len(voxels.flat) // 4000 + 1]
    levels = [lamp.seen_from(points, voxels.size)[0] * sum(lamp.colour) for lamp in lamps]
    least, sharp, soft = _FAINTEST * sum(levels), list[Lamp](), list[Lamp]()
    for index in np.argsort([-level.mean() for level in levels], kind="stable"):
        lamp = lamps[index]
        if not (levels[index] > least).any() and (levels[index].any() or not lamp.cone):
            continue
        width = lamp.width_from(centre, radius)
        share = float(smoothstep(width, 0.2, 0.4)) if len(sharp) < _MOST_SHARP else 1.0
        if share < 1:
            sharp.append(lamp.scaled(1 - share))
        if share > 0:
            soft += lamp.scaled(share).patches(centre, min(int(width / 0.2) + 1, 4))
    return sharp, soft


def beams_of(
    lamps: list[Lamp], voxels: Voxels, scenery: Scenery, g: float, progress: Progress = SILENT
) -> Beams:
    """The lamps' light in vapour of the anisotropy g."""
    grid, count, inverse = voxels.grid, len(voxels.flat), np.linalg.inv(voxels.metric)
    lobe, heading, clear = np.zeros((3, 3, count), np.float32)
    crisp = np.zeros(count, np.float32)
    for lamp in progress.each(lamps):
        level, toward, distance = lamp.seen_from(voxels.points, voxels.size)
        level = level * scenery.visibility(lamp, voxels.points, toward, distance, voxels.size)
        if not level.any():
            continue
        if scenery.veils:
            level *= _past_veils(lamp, voxels, scenery)
        source = (inverse @ lamp.place - grid.box[0] * (not lamp.is_far)) / grid.voxel
        source *= _FAR / np.linalg.norm(source) if lamp.is_far else 1
        passed = voxels.pick(transmittance(grid.values, source))
        if (abs(source / grid.shape - 0.5) < 0.5).all():
            level *= _core_gain(lamp, voxels, distance, passed)
        colour = np.array(lamp.colour, np.float32)[:, None] / np.float32(4 * np.pi)
        clear += colour * level
        crisp += colour.mean() * level * passed * (passed * passed + 1e-12)
        shown, anisotropy = _forward_peak(passed, g)
        level *= shown
        lobe += colour * level
        heading -= toward * (colour.mean() * level * anisotropy)
    return Beams(lobe, (inverse * voxels.size / grid.voxel).astype("f4") @ heading, crisp, clear)


def _forward_peak(passed: Floats, g: float) -> tuple[Floats, Floats | float]:
    """The strength and anisotropy of a beam with its forward peak, from its reduced transmittance
    T.

    The peak fades as delta-Eddington's T^(1+g). Light that has been scattered forward adds to it
    and widens it, and in the end carries nearly the energy of T. The gain is fitted to traced
    photons.
    """
    if g < 0.01:
        return passed, 0.0
    g, depth = min(g, 0.9), np.log(passed.clip(1e-7, None))
    scattered = 1 - np.exp(np.maximum(depth / (1 - g), -20))
    gain = g * (1.8 - g * g)
    return np.exp((1 + g) * depth) * (1 + gain * scattered), g + (g * g - g) * scattered


def _core_gain(lamp: Lamp, voxels: Voxels, distance: Floats, passed: Floats) -> Floats:
    """A factor (N,) with which the vapour receives all that a lamp inside it loses, however the
    voxels lie around it: 1 + c b² / (r² + b²), for the radius b of the falloff's core."""
    core, rays = lamp.core(voxels.size), sky_directions().T
    near = (core**2 / (distance**2 + core**2)).astype(np.float32)
    received = (
        voxels.pick(voxels.grid.values) * passed * near * (voxels.size / core) ** 2 / (4 * np.pi)
    )
    origins, reach = np.array(lamp.place)[:, None] + 0 * rays, np.full(rays.shape[1], np.inf)
    depths = Veil.of(voxels.grid, voxels.metric).depth(origins, rays, reach, max(voxels.grid.shape))
    lacking, lever = 1 - np.exp(-depths).mean() - received.sum(), received @ near
    return 1 + max(float(lacking * lever / (lever**2 + 1e-3)), -1) * near


def _past_veils(lamp: Lamp, voxels: Voxels, scenery: Scenery) -> Floats:
    """The share (N,) of a lamp that other volumes let through."""
    grid = voxels.grid
    step = max(grid.shape) // _VEIL_SAMPLES + 1
    shape = np.floor_divide(grid.shape, step) + 3
    few = DenseGrid(grid.voxel * step, grid.first // step, np.empty(shape, np.float32), grid.shift)
    points = voxels.metric @ few.centres(np.arange(few.values.size))
    shares = veiled(scenery.veils, points, *lamp.seen_from(points)[1:])
    return voxels.read(few.holding(shares.reshape(shape)))
