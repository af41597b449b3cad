"""From depth to density: a crisp, grainy edge, which gives way to the fringe's veil."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints, chunks
from ...grid.dense import NOWHERE, DenseGrid
from ...grid.halves import to_half
from ...grid.lattice import Lattice
from ...grid.noise import lumpy, torn
from ...grid.sampling import resample_leaves, separable
from ...grid.sparse import LEAF, SparseGrid, joined
from .style import Style
from .weather import CLEAR, THICK, Fringe, NoiseSpace

_BATCH = 192
_NODES = np.indices((LEAF,) * 3, np.float32).reshape(3, -1)
# Turns the grain off the axes.
_SKEW = np.array([[2, 3, 6], [3, -6, 2], [6, 2, -3]], np.float32) / 7
_FAINTEST = 0.002


def edge_of(step: float) -> float:
    """Half the width of the crisp edge, on nodes that are `step` apart."""
    return max(0.9 * step, 0.002)


def density_of(
    band: SparseGrid, block: Lattice, fringe: Fringe, space: NoiseSpace, style: Style, box: Floats
) -> SparseGrid:
    """The density of a narrow band in a `block`, as half floats, cut off outside a `box` (2, 3)."""
    axes = [np.arange(first, end, LEAF) for first, end in block.ends.T]
    origins = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    starts = band.addresses(*np.ix_(*axes))
    crisp, inside = starts >= 0, starts < NOWHERE
    frayed = _frayed(axes, band.voxel, fringe, crisp | inside)
    solid = origins[inside & ~frayed]
    parts = [SparseGrid(band.voxel, solid[:0], to_half(band.values[:0]), tiles=solid)]
    for wanted, has_edge, has_veil in (
        (crisp & ~frayed, True, False),
        (crisp & frayed, True, True),
        (frayed & ~crisp, False, True),
    ):
        leaves, slots, solids = origins[wanted], starts[wanted] // LEAF**3, inside[wanted]
        for some in chunks(len(leaves), _BATCH) if len(leaves) else ():
            batch = _Batch(leaves[some], band.voxel, space)
            weight = batch.values_of(fringe.weight) if has_veil else None
            if has_edge:
                density = _edge(band.values[slots[some]].reshape(-1), weight, batch, style)
            else:
                density = solids[some].astype(np.float32).repeat(LEAF**3)
            if weight is not None:
                _add_veil(density, weight, batch.values_of(fringe.level), batch)
            rows = density.reshape(-1, LEAF**3)
            full = rows.min(axis=1) >= 1
            kept = (rows.max(axis=1) > 0) & ~full
            values = to_half(rows[kept].reshape(-1, LEAF, LEAF, LEAF))
            parts.append(SparseGrid(band.voxel, batch.origins[kept], values, batch.origins[full]))
    return _confined(joined(parts), box / band.voxel)


def _frayed(axes: list[Ints], voxel: float, fringe: Fringe, held: Bools) -> Bools:
    """Among the leaves with origins on `axes`, those in which the veil can change anything. Those
    that are not `held` are empty before."""
    weight = fringe.weight
    covers = [
        abs((origins[:, None] + 3.5) * voxel - own) < 3.5 * voxel + weight.voxel
        for origins, own in zip(axes, weight.axes(), strict=True)
    ]
    shown, cloudy = (
        separable(nodes.astype(np.float32), covers) > 0
        for nodes in (
            weight.values > _FAINTEST,
            (weight.values > 0) & (fringe.level.values > CLEAR),
        )
    )
    return shown & (held | cloudy)


class _Batch:
    """The leaves at `origins` (N, 3), whose voxels are numbered in a row."""

    def __init__(self, origins: Ints, step: float, space: NoiseSpace) -> None:
        self.origins, self.step = origins, step
        self._corners = (origins.T * step + space.offset).astype(np.float32)
        self._drifts = [self.values_of(part) for part in space.drift]

    def values_of(self, field: DenseGrid) -> Floats:
        return resample_leaves(field, self.step, self.origins).reshape(-1)

    def homes(self, voxels: Ints) -> Floats:
        counts = np.diff(np.searchsorted(voxels, np.arange(len(self.origins) + 1) * LEAF**3))
        homes = (_NODES * np.float32(self.step)).take(voxels & (LEAF**3 - 1), axis=1, mode="wrap")
        homes += np.repeat(self._corners, counts, axis=1)
        for home, drift in zip(homes, self._drifts, strict=False):
            home += drift.take(voxels)
        return homes


def _edge(depth: Floats, veiled: Floats | None, batch: _Batch, style: Style) -> Floats:
    density = (depth > 0).astype(np.float32)
    edge, (spacing, height) = edge_of(batch.step), style.grain(batch.step)
    near = abs(depth) < edge + height
    voxels = np.flatnonzero(near if veiled is None else near & (veiled < 0.995))
    depth = depth.take(voxels)
    if height:
        depth += height * lumpy(_SKEW / np.float32(spacing) @ batch.homes(voxels)).clip(-1, 1)
    density[voxels] = np.square(np.clip(depth * (0.5 / edge) + 0.5, 0, 1))
    return density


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


def _confined(grid: SparseGrid, box: Floats) -> SparseGrid:
    """The grid with nothing outside a `box` (2, 3) of indices."""

    def is_whole(origins: Ints) -> Bools:
        return ((origins >= box[0]) & (origins + LEAF - 1 <= box[1])).all(axis=1)

    if is_whole(grid.origins).all() and is_whole(grid.tiles).all():
        return grid
    grid = grid.untiled(~is_whole(grid.tiles))
    index = grid.origins.T[..., None] + np.arange(LEAF)
    x, y, z = (index >= box[0][:, None, None]) & (index <= box[1][:, None, None])
    allowed = x[:, :, None, None] & y[:, None, :, None] & z[:, None, None]
    values = np.where(allowed, grid.values, np.float16(0))
    return replace(grid, values=values).where(allowed.any(axis=(1, 2, 3)))
