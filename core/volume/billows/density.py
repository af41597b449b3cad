"""From depth to density: a crisp, grainy edge, which gives way to the fringe's veil."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...grid.sparse import Grid
from ...jobs.progress import SILENT, Progress
from .band import INSIDE, SIDE, Band, resampled
from .dense import Dense
from .noise import lumpy, torn
from .style import Style
from .weather import CLEAR, THICK, Air, Fringe

_BATCH = 192
_NODES = np.indices((SIDE,) * 3, np.float32).reshape(3, -1)
# Turns the grain off the axes.
_SKEW = np.array([[2, 3, 6], [3, -6, 2], [6, 2, -3]], np.float32) / 7
_FAINTEST = 0.002


def edge_of(step: float) -> float:
    """Half the width of the crisp edge, on nodes that are `step` apart."""
    return max(0.9 * step, 0.002)


def density_steps(
    band: Band,
    fringe: Fringe,
    air: Air,
    style: Style,
    voxel: float,
    box: Floats,
    progress: Progress = SILENT,
) -> Grid:
    """The density in a `box` (2, 3). `voxel` is the band's step in the system's units."""
    frayed, crisp = _frayed_blocks(band, fringe), band.table > INSIDE
    total = np.count_nonzero(frayed | crisp)
    values = np.empty((total, SIDE, SIDE, SIDE), np.float32)
    filled = [np.array(np.nonzero((band.table == INSIDE) & ~frayed)) + band.first[:, None]]
    origins, count, done = [filled[0][:, :0]], 0, 0
    for wanted, has_edge, has_veil in (
        (crisp & ~frayed, True, False),
        (crisp & frayed, True, True),
        (frayed & ~crisp, False, True),
    ):
        blocks, slots = np.array(np.nonzero(wanted)) + band.first[:, None], band.table[wanted]
        for start in range(0, len(slots), _BATCH):
            batch = _Batch(blocks[:, start : start + _BATCH], band.step, air)
            depth = band.values[slots[start : start + _BATCH]].reshape(-1)
            density = (depth > 0).astype(np.float32)
            weight = batch.values_of(fringe.weight) if has_veil else None
            if has_edge:
                _add_edge(density, depth, weight, batch, style)
            if weight is not None:
                _add_veil(density, weight, batch.values_of(fringe.level), batch)
            rows = density.reshape(-1, SIDE**3)
            full = rows.min(axis=1) >= 1
            kept = (rows.max(axis=1) > 0) & ~full
            filled.append(batch.blocks[:, full])
            origins.append(batch.blocks[:, kept])
            end = count + np.count_nonzero(kept)
            values[count:end] = rows[kept].reshape(-1, SIDE, SIDE, SIDE)
            count, done = end, done + len(rows)
            progress(done / total)
    starts, solid = (np.concatenate(parts, axis=1).T * SIDE for parts in (origins, filled))
    return _confined(Grid(voxel, starts, values[:count], solid), box / band.step)


def _frayed_blocks(band: Band, fringe: Fringe) -> Bools:
    """The blocks in which the veil can differ from what it replaces."""
    weight, level = fringe.weight, fringe.level.values

    def touched(nodes: Bools) -> Bools:
        for start, count, own in zip(band.first, band.table.shape, weight.axes(), strict=True):
            middles = ((start + np.arange(count)) * SIDE + 3.5) * band.step
            covers = abs(middles[:, None] - own) < 3.5 * band.step + weight.step
            nodes = np.tensordot(nodes.astype(np.float32), covers.astype(np.float32), (0, 1)) > 0
        return nodes

    shown = touched(weight.values > _FAINTEST)
    # Outside the band, a block whose veil is all clear is empty anyway.
    return shown & ((band.table >= INSIDE) | touched((weight.values > 0) & (level > CLEAR)))


class _Batch:
    """Some `blocks` (3, N), whose voxels are numbered in a row."""

    def __init__(self, blocks: Ints, step: float, air: Air) -> None:
        self.blocks, self.step = blocks, step
        self._corners = (blocks * (SIDE * step) + air.offset).astype(np.float32)
        self._drifts = [self.values_of(part) for part in air.drift]

    def values_of(self, field: Dense) -> Floats:
        return resampled(field, self.step, self.blocks).reshape(-1)

    def homes(self, voxels: Ints) -> Floats:
        counts = np.diff(np.searchsorted(voxels, np.arange(self.blocks.shape[1] + 1) * SIDE**3))
        homes = (_NODES * np.float32(self.step)).take(voxels & (SIDE**3 - 1), axis=1)
        homes += np.repeat(self._corners, counts, axis=1)
        for home, drift in zip(homes, self._drifts, strict=False):
            home += drift.take(voxels)
        return homes


def _add_edge(
    density: Floats, depth: Floats, veiled: Floats | None, batch: _Batch, style: Style
) -> None:
    edge, (spacing, height) = edge_of(batch.step), style.grain(batch.step)
    near = abs(depth) < edge + height
    voxels = np.flatnonzero(near if veiled is None else near & (veiled < 0.995))
    depth = depth.take(voxels)
    if height:
        depth += height * lumpy(_SKEW / np.float32(spacing) @ batch.homes(voxels)).clip(-1, 1)
    density[voxels] = np.square(np.clip(depth * (0.5 / edge) + 0.5, 0, 1))


def _add_veil(density: Floats, weight: Floats, level: Floats, batch: _Batch) -> None:
    if batch.step < 0.009:
        voxels = np.flatnonzero((weight > _FAINTEST) & (level > CLEAR) & (level < THICK))
        homes, coarse = batch.homes(voxels)[::-1], level.take(voxels)
        homes += 0.008 * coarse  # The coarse shreds drag the fine ones along.
        shreds = torn(3.4 * homes)
        if batch.step < 0.003:
            shreds += 0.55 * torn(9.0 * homes)
        level[voxels] = coarse + (0.42 * shreds).clip(CLEAR - coarse, coarse - CLEAR)
    # A long, faint skirt, and then a steep rise. Else all of it would be opaque.
    veil = np.square(np.maximum(1.25 * level - 0.85, 0))
    veil += np.square(np.maximum(0.19 * level + 0.115, 0))
    np.minimum(veil, 1, out=veil)
    veil -= density
    veil *= weight
    density += veil
    density *= density > _FAINTEST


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
