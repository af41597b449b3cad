"""From depth to density: a crisp edge on top, and a soft, torn one in patches and underneath."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..grids import Grid
from ..steps import Steps
from .band import INSIDE, SIDE, Band, resampled
from .dense import Dense
from .noise import torn, uniform
from .seeds import Anchors
from .style import SPACING, Style, ramp

REACH = 0.06  # Of the fringe from the surface, either way.
_BATCH = 128
_NODES = np.indices((SIDE,) * 3, np.float32).reshape(3, -1)


@dataclass(frozen=True, eq=False)
class Weather:
    """How `soft` the edge is, from 0 to 1. The noise at p is read at p + `drift` + `offset`,
    where the drift, if any, leads back to the figure's rest."""

    soft: Dense
    drift: tuple[Dense, ...]
    offset: Floats


def weather_of(body: Dense, anchors: Anchors, style: Style, base: float) -> Weather:
    """Where the fringe is: on faces that look down, near the `base`, and in patches."""
    coarse = body.halved()
    smooth = coarse.blurred(0.035).values
    offset = 7.0 * uniform(np.array([style.seed]), 5)
    drift = _drift(coarse, anchors)
    near = np.nonzero(abs(coarse.values) < 0.16)
    places = (np.array(near) + coarse.first[:, None]) * coarse.step
    homes = places + offset + (np.array([d.values[near] for d in drift]) if drift else 0)
    downward = np.gradient(smooth, coarse.step, axis=2)[near]
    low = ramp(places[2] - base, 0.14, 0.0)
    urge = 0.3 * torn(homes / 2.6) + 0.5 * downward + 0.6 * low + 1.5 * style.fringe - 0.8
    thick = ramp(smooth[near] - coarse.values[near].clip(None, 0), -0.024, -0.004)
    soft = np.zeros_like(smooth)
    soft[near] = ramp(urge, -0.1, 0.8) * (1 - style.likeness**2 * (1 - thick) * 0.8)
    return Weather(coarse.holding(soft * ramp(style.fringe, 0, 0.2)), drift, offset)


def _drift(coarse: Dense, anchors: Anchors) -> tuple[Dense, ...]:
    """The way back to rest from each node, as the anchors around it have it."""
    ways = anchors.rests - anchors.places
    if not len(ways) or abs(ways).max() < 1e-6:
        return ()
    gaps = [
        (axis[:, None] - at) / SPACING
        for axis, at in zip(coarse.axes(), anchors.places.T, strict=True)
    ]
    x, y, z = (np.exp(-2 * np.minimum(gap**2, 60)) for gap in gaps)
    sums = [(x[:, None] * (y * value)) @ z.T for value in (*ways.T, 1)]
    return tuple(coarse.holding(total / sums[3]) for total in sums[:3])


def density_steps(
    band: Band, hull: Dense, weather: Weather, voxel: float, box: Floats
) -> Steps[Grid]:
    """The density in a `box` (2, 3), from the depth with all billows (`band`) and with only the
    large ones (`hull`). `voxel` is the band's step in the system's units."""
    side = SIDE * band.step
    middles = [
        (start + np.arange(count)) * side + 3.5 * band.step
        for start, count in zip(band.first, band.table.shape, strict=True)
    ]
    frayed = abs(hull.on(middles)) < REACH + 0.6 * side
    frayed &= weather.soft.blurred(0.3 * side + 1e-3).on(middles) > 1e-4
    wanted = frayed | (band.table > INSIDE)
    blocks, slots = np.array(np.nonzero(wanted)) + band.first[:, None], band.table[wanted]
    values, origins = np.empty((len(slots), SIDE, SIDE, SIDE), np.float32), [blocks[:, :0]]
    filled = [np.array(np.nonzero((band.table == INSIDE) & ~wanted)) + band.first[:, None]]
    count = 0
    for start in range(0, len(slots), _BATCH):
        batch = blocks[:, start : start + _BATCH]
        density = _density(band.values[slots[start : start + _BATCH]], batch, band, hull, weather)
        rows = density.reshape(len(density), -1)
        full = rows.min(axis=1) >= 1
        kept = rows.any(axis=1) & ~full
        filled.append(batch[:, full])
        origins.append(batch[:, kept])
        values[count : count + kept.sum()] = density[kept]
        count += kept.sum()
        yield start / len(slots)
    starts, solid = (np.concatenate(parts, axis=1).T * SIDE for parts in (origins, filled))
    return _confined(Grid(voxel, starts, values[:count], solid), box / band.step)


def _density(depth: Floats, blocks: Ints, band: Band, hull: Dense, weather: Weather) -> Floats:
    step, shape = band.step, depth.shape
    edge = max(1.1 * step, 0.0025)
    soft, under = (resampled(field, step, blocks).reshape(-1) for field in (weather.soft, hull))
    depth = depth.reshape(-1)
    density = (depth > 0).astype(np.float32)
    chosen = np.flatnonzero((abs(depth) < 2 * edge) | ((soft > 0.01) & (abs(under) < REACH)))
    depth, soft, under = depth[chosen], soft[chosen], under[chosen]
    corners = ((blocks * SIDE * step + weather.offset) % 14).astype(np.float32)
    homes = corners.take(chosen >> 9, axis=1) + (_NODES * step).take(chosen & 511, axis=1)
    for home, drift in zip(homes, weather.drift, strict=False):
        home += resampled(drift, step, blocks).reshape(-1)[chosen]
    fine = torn(homes[::-1] * 4.0) * float(ramp(step, 0.012, 0.004))
    if step < 0.002:
        fine += 0.45 * torn(homes * 14.0)
    crisp = np.clip((depth + (0.35 * edge) * fine.clip(-2, 2)) * (0.5 / edge) + 0.5, 0, 1)
    crisp *= crisp
    frayed = np.flatnonzero(soft > 0.01)
    soft, under = (soft[frayed] - 0.01) / 0.99, under[frayed]
    shreds = torn(homes[:, frayed] * np.float32([[1.0], [1.0], [1.5]])) + 0.5 * fine[frayed]
    level = under * (1 / REACH) / (0.35 + 0.65 * soft)
    veil = np.clip(0.75 * level + 0.33 + 0.24 * shreds * (1 - level * level).clip(0), 0, 1)
    veil *= veil * veil * veil
    weight = 1 - (1 - soft) ** 4
    weight *= ramp(level, 1.0, 0.8)
    crisp[frayed] += weight * (veil - crisp[frayed])
    density[chosen] = crisp * (crisp > 0.002)
    return density.reshape(shape)


def _confined(grid: Grid, box: Floats) -> Grid:
    """The grid with nothing outside a `box` (2, 3) of indices."""

    def within(origins: Ints) -> tuple:
        index = origins[..., None] + np.arange(SIDE)
        allowed = (index >= box[0][:, None]) & (index <= box[1][:, None])
        return allowed, allowed.all(axis=(1, 2)), allowed.any(axis=2).all(axis=1)

    _, whole, touched = within(grid.filled)
    if whole.all() and within(grid.origins)[1].all():
        return grid
    origins = np.concatenate([grid.origins, grid.filled[touched & ~whole]])
    ones = np.ones((len(origins) - len(grid.origins), SIDE, SIDE, SIDE), np.float32)
    allowed, _, kept = within(origins)
    x, y, z = allowed[kept].transpose(1, 0, 2)
    values = np.concatenate([grid.values, ones])[kept]
    values *= x[:, :, None, None] & y[:, None, :, None] & z[:, None, None]
    return Grid(grid.voxel, origins[kept], values, grid.filled[whole])
