"""From depth to density: a crisp, grainy edge, which gives way to the fringe's veil and wisps."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints, chunks, smoothstep
from ...grid.dense import NOWHERE, DenseGrid
from ...grid.halves import to_half, to_single
from ...grid.lattice import Lattice
from ...grid.noise import lumpy, torn
from ...grid.sampling import resample_leaves, separable
from ...grid.sparse import LEAF, SparseGrid, joined
from .fringe import CLEAR, THICK, Fringe
from .life import Evaporation
from .style import Style
from .weather import SKEW, NoiseSpace, frozen

_BATCH = 192
_NODES = np.indices((LEAF,) * 3, np.float32).reshape(3, -1)
_FAINTEST = 0.001


def edge_of(step: float) -> float:
    """The depth at which the crisp edge reaches full density, on nodes that are `step` apart."""
    return 0.65 * step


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
                _add_veil(density, weight, fringe, batch)
                _add_loose(density, fringe, batch)
            rows = density.reshape(-1, LEAF**3)
            full = rows.min(axis=1) >= 1
            kept = (rows.max(axis=1) > 0) & ~full
            values = to_half(rows[kept].reshape(-1, LEAF, LEAF, LEAF))
            parts.append(SparseGrid(band.voxel, batch.origins[kept], values, batch.origins[full]))
    return _confined(joined(parts), box / band.voxel)


def evaporated(density: SparseGrid, evaporation: Evaporation, space: NoiseSpace) -> SparseGrid:
    """What is left of a density."""
    density = density.untiled()
    parts = [density.where(np.zeros(len(density.origins), bool))]
    for some in chunks(len(density.origins), _BATCH) if len(density.origins) else ():
        batch = _Batch(density.origins[some], density.voxel, space)
        values, left = (
            to_single(density.values[some]).reshape(-1),
            batch.values_of(evaporation.left),
        )
        voxels, shreds = np.flatnonzero((values > 0) & (abs(left - 0.75) < 1.65)), 0 * left
        shreds[voxels] = _shreds(batch.homes(voxels), left.take(voxels) / 2, batch.step)
        values *= evaporation.factors(left, shreds)
        leaves = (values * (values > _FAINTEST / 4)).reshape(-1, LEAF, LEAF, LEAF)
        kept = leaves.any(axis=(1, 2, 3))
        parts.append(SparseGrid(density.voxel, batch.origins[kept], to_half(leaves[kept])))
    return joined(parts)


def _frayed(axes: list[Ints], voxel: float, fringe: Fringe, held: Bools) -> Bools:
    """Among the leaves with origins on `axes`, those in which the fringe can change anything. Those
    that are not `held` are empty before."""
    weight = fringe.weight
    covers = [
        abs((origins[:, None] + 3.5) * voxel - own) < 3.5 * voxel + weight.voxel
        for origins, own in zip(axes, weight.axes(), strict=True)
    ]
    shown, cloudy, wispy = (
        separable(nodes.astype(np.float32), covers) > 0
        for nodes in (
            weight.values > _FAINTEST,
            (weight.values > 0) & (fringe.level.values > CLEAR),
            fringe.wisps.values + fringe.rain.values > _FAINTEST,
        )
    )
    return shown & (held | cloudy) | wispy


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
        homes = SKEW / np.float32(spacing) @ batch.homes(voxels)
        gusts = torn(homes[::-1] / 13)  # They drag the lumps out of round, and raise spurs.
        lumps = lumpy(homes + 0.2 * gusts) * smoothstep(torn(homes / 45), -2.5, 1.1)  # In patches.
        depth += height * (0.6 * lumps + 0.25 * gusts).clip(-1, 1)
    density[voxels] = np.clip(depth * (0.8 / edge) + 0.2, 0, 1)
    return density


def _shreds(homes: Floats, coarse: Floats, step: float) -> Floats:
    """Noise (N,) down to the voxel, which a `coarse` one drags along."""
    homes = homes[::-1] + 0.008 * coarse
    shreds = torn(3.4 * homes) * np.float32(0.7 * smoothstep(step, 0.03, 0.012))
    if step < 0.012:
        crumbs = torn(9.0 * homes) if step < 0.003 else lumpy(SKEW / np.float32(2 * step) @ homes)
        shreds += (
            np.float32(smoothstep(step, 0.012, 0.009) * (0.6 if step < 0.003 else 1.6)) * crumbs
        )
    return shreds


def _add_veil(density: Floats, weight: Floats, fringe: Fringe, batch: _Batch) -> None:
    level = batch.values_of(fringe.level)
    smooth = level.copy()
    voxels = np.flatnonzero((weight > _FAINTEST) & (level > CLEAR) & (level < THICK))
    coarse = level.take(voxels)
    room = np.minimum(1.1 * (coarse - CLEAR), 3 * (THICK - coarse))
    level[voxels] = coarse + (0.17 * _shreds(batch.homes(voxels), coarse, batch.step)).clip(
        -room, room
    )
    # Its torn edge is sharp, but it stays thin for some depth, so that light enters and smooths it.
    veil = np.square(np.clip(4.5 * level - 0.8, 0, 1)) * (0.5 + 0.5 * smoothstep(smooth, 0.9, 1.2))
    if fringe.frost < np.inf:
        ice = frozen((batch.origins[:, 2:] + _NODES[2]).reshape(-1) * batch.step, fringe.frost)
        veil += ice * (_ice(0.8 * smooth + 0.2 * level) - veil)
    veil -= density
    veil *= weight
    density += veil


def _ice(level: Floats) -> Floats:
    """The veil of ice, which is so thin that the sun shines through an anvil."""
    return 0.16 * smoothstep(level, -0.15, 0.75) ** 2 + 0.84 * smoothstep(level, 0.8, 1.2)


def _add_loose(density: Floats, fringe: Fringe, batch: _Batch) -> None:
    """Add rain, and wisps whose density is log-normal about the smooth one."""
    wisps = batch.values_of(fringe.wisps)
    voxels = np.flatnonzero((wisps > _FAINTEST) & (density < 1))
    wisps = wisps.take(voxels)
    shreds = _shreds(batch.homes(voxels), 0 * wisps, batch.step).clip(-3, 1.3)
    density[voxels] += wisps * np.exp(1.6 * shreds - 1.1)
    if fringe.rain.values.any():
        density += batch.values_of(fringe.rain)
    np.minimum(density * (density > _FAINTEST), 1, out=density)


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
