"""One view of a volume, lit from six sides.

A slab of optical depth t, behind slabs that let the share T through, shows with the weight
T (1 - exp(-t)). Light along an axis meets the running sum s of the depths before it, times the
material's shadow k, and arrives as exp(-k s). A map is the weighted mean of that, so it is not
multiplied by alpha. For light along the view the mean has a closed form in the whole depth.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

DIRECTIONS = ("right", "top", "back", "left", "bottom", "front")
_REACH = 4  # Light that has bounced gets so many times deeper.
_HIDDEN = 5e-4  # What shows less than this through the vapour before it is not lit.


@dataclass(frozen=True, eq=False)
class SixWayMaps:
    """Alpha (H, W), the six light maps (6, H, W) in the order of `DIRECTIONS`, and other grids'
    means (H, W, C) along the view. Lights and means are premultiplied."""

    alpha: Floats
    lights: Floats
    means: dict[str, Floats]


def _mean_decay(depth: Floats) -> Floats:
    """The mean of exp(-x) for x from 0 to `depth`."""
    depth = np.maximum(depth, np.float32(1e-12))
    return -np.expm1(-depth) / depth


def six_way(
    extinction: Floats,
    steps: Floats,
    shadow: float = 1.0,
    bounce: float = 0.0,
    others: Mapping[str, Floats] | None = None,
) -> SixWayMaps:
    """Light `extinction` (D, H, W), whose slices run from near to far, rows from the top and
    columns from the left, in cells of the size `steps` (3,). `others` are (D, H, W, C).

    `bounce` blends from single scattering at 0 to an estimate of multiple scattering at 1, which
    also gives the front and back maps the volume's relief.
    """
    deep, high, wide = map(float, steps)
    others, shape = others or {}, extinction.shape[1:]
    through = np.ones(shape, np.float32).ravel()
    sides = np.zeros((len(through), 2, 4), np.float32)  # By pixel, direct or bounced, and side.
    means = {n: np.zeros((len(through), v.shape[3]), np.float32) for n, v in others.items()}
    for index, layer in enumerate(extinction):
        seen = np.flatnonzero((layer.ravel() > 0) & (through > _HIDDEN))
        if not len(seen):
            continue
        places = rows, columns = np.divmod(seen, shape[1])
        own = layer.take(seen)
        weight = through[seen] * -np.expm1(-deep * own)
        through[seen] -= weight
        for name, values in others.items():
            means[name][seen] += weight[:, None] * values[index][places]
        added = sides.take(seen, axis=0)
        for axis, step, (first, last) in ((1, wide, (2, 0)), (0, high, (1, 3))):
            sums, scale = layer.cumsum(axis), np.float32(shadow * step)
            here, whole = sums.take(seen), sums[rows, -1] if axis else sums[-1, columns]
            share = weight * _mean_decay(own * scale)
            for side, before in ((first, here - own), (last, whole - here)):
                soft = np.exp(np.maximum(before * (-scale / np.float32(_REACH)), -15))
                added[:, 0, side] += share * np.square(np.square(soft))
                added[:, 1, side] += weight * soft
        sides[seen] = added
    sides = sides.transpose(1, 2, 0).reshape(2, 4, *shape)
    means = {n: m.reshape(*shape, -1) for n, m in means.items()}
    depth, alpha = extinction.sum(axis=0) * deep, 1 - through.reshape(shape)
    front = depth * _mean_decay(depth * (1 + shadow))
    back, halo = (_from_behind(depth, share) for share in (shadow, shadow / _REACH))
    relief = sides[1].mean(axis=0)
    direct = np.array([*sides[0, :2], back, *sides[0, 2:], front])
    halo *= 0.5 + 0.5 * relief / np.maximum(alpha, 1e-12)
    bounced = np.array([*sides[1, :2], halo, *sides[1, 2:], (relief + sides[0].mean(axis=0)) * 0.6])
    return SixWayMaps(alpha, (1 - bounce) * direct + bounce * np.minimum(bounced, alpha), means)


def _from_behind(depth: Floats, shadow: float) -> Floats:
    """The integral of exp(-s - shadow (depth - s)) for s from 0 to `depth`."""
    return depth * np.exp(-min(shadow, 1) * depth) * _mean_decay(abs(1 - shadow) * depth)
