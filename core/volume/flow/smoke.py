"""Smoke as nodes, and its grids.

The work is shared out twice: batches of emitters are advected and binned, and then blocks are
drawn. Neither split depends on the number of workers, so neither do the voxels.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...grid.bins import unique_rows
from ...grid.dense import DenseGrid
from ...grid.halves import to_half
from ...grid.sparse import LEAF, Grids, SparseGrid, added, joined
from ...jobs.pool import parallel_map
from ...jobs.progress import SILENT, Progress
from . import elements, raster

FAINTEST = 3e-4  # A lower density is left out.
_LEAST_WEIGHT = 1e-6  # A mean needs so much mass.


@dataclass(frozen=True)
class _Layer:
    """One raster, on voxels `factor` times as large as the density's, in blocks of `side` voxels.
    It has so many `channels` once the sums are means."""

    factor: int
    side: int
    channels: tuple[int, ...]


_LAYERS = {
    "density": _Layer(factor=1, side=128, channels=()),
    "motion": _Layer(factor=4, side=48, channels=(4,)),  # The age, then the velocity.
    "color": _Layer(factor=2, side=64, channels=(3,)),
}


@dataclass(frozen=True, eq=False)
class Smoke:
    """N nodes, in figure lengths: `points` and `velocities` (3, N), `masses`, `ages` from 0 to 1,
    the `widths` of their blur and the `gaps` to their neighbours (N,), and perhaps `colours`.

    With `joined` (S,) they are rows of a net of ribbons, as in `elements.patches`. With
    `triangles`, their `areas` and the nodes' `loads`, they are a mesh. Else they are single points.
    """

    points: Floats
    velocities: Floats
    masses: Floats
    ages: Floats
    widths: Floats
    gaps: Floats
    colours: Floats | None = None
    joined: Bools | None = None
    triangles: Ints | None = None
    areas: Floats | None = None
    loads: Floats | None = None
    drawn: bool = True  # If not, it adds to every grid but the density.


class Emission(Protocol):
    """A batch of smoke that is yet to be advected: a frozen dataclass of plain data."""

    def smoke(self) -> Smoke:
        """Its nodes."""


@dataclass(frozen=True, eq=False)
class Space:
    """Figure lengths in the system's frame: 0 is at `centre` (3,), and 1 is `length` long."""

    centre: Floats
    length: float

    def of(self, points: Floats) -> Floats:
        """Positions (..., 3) in the system's frame, as float32 figure lengths."""
        return ((points - self.centre) / self.length).astype(np.float32)

    def placed(self, points: Floats) -> Floats:
        """Positions (3, N) in figure lengths, in the system's frame."""
        return points * np.float64(self.length) + self.centre[:, None]


def smoke_grids(
    emissions: Sequence[Emission],
    space: Space,
    voxel: float,
    *,
    tint: Sequence[float] = (1.0, 1.0, 1.0),
    still: SparseGrid | None = None,
    progress: Progress = SILENT,
) -> Grids:
    """The `density`, which is mass for a cubic figure length, and the mean `age`, `velocity` and,
    unless it is white, `color`. `still` is further density."""
    advecting, drawing = progress.split(2)
    # Voxels are counted from near the figure, so that float32 holds them well.
    first = np.rint(space.centre / voxel / 512).astype(np.int64) * 512
    advect = partial(_advected, tuple(emissions), space=space, voxel=voxel, first=first)
    found = list(parallel_map(advect, range(len(emissions)), advecting))
    batches = {name: [each for own in found for each in own.get(name, ())] for name in _LAYERS}
    blocks = [(n, b) for n in _LAYERS for b in raster.blocks_of(batches[n], _LAYERS[n].side)]
    blocks.sort(key=lambda item: -item[1].work)  # The last to end should be short.
    parts = {name: [_empty(layer, voxel)] for name, layer in _LAYERS.items()}
    draw = partial(_drawn, batches, voxel=voxel, first=first)
    for (name, _), part in zip(blocks, parallel_map(draw, blocks, drawing), strict=True):
        parts[name].append(part)

    density = joined(parts["density"])
    density = density if still is None else added(density, still)
    motion, colour = (_around(density, joined(parts[name])) for name in ("motion", "color"))
    grids: Grids = {
        "density": density,
        "age": replace(motion, values=motion.values[..., 0].copy()),
        "velocity": replace(motion, values=motion.values[..., 1:].copy()),
    }
    tints = np.array(tint, np.float32).clip(1e-3)
    if batches["color"]:
        grids["color"] = replace(colour, values=colour.values * tints)
    elif min(tint) < 1:
        grids["color"] = replace(motion, values=(motion.values[..., :1] > 0) * tints)
    return grids


def _empty(layer: _Layer, voxel: float) -> SparseGrid:
    values = np.empty((0, LEAF, LEAF, LEAF, *layer.channels), np.float16)
    return SparseGrid(voxel * layer.factor, np.empty((0, 3), np.int64), values)


def _advected(
    emissions: Sequence[Emission], index: int, *, space: Space, voxel: float, first: Ints
) -> dict[str, list[raster.Binned]]:
    """One emission's elements in each layer."""
    smoke, scale = emissions[index].smoke(), space.length / voxel
    points = smoke.points * scale + (space.centre / voxel - first).astype(np.float32)[:, None]
    is_dust = smoke.joined is None and smoke.triangles is None
    spaced = smoke.gaps * (scale / (1.0 if is_dust else elements.LONGEST))
    levels = np.maximum(
        elements.level_of(smoke.widths * scale), np.log2(spaced.clip(1, 2**elements.TOP))
    )
    found = {"density": _shapes(smoke, points, levels, scale**3) if smoke.drawn else ()}
    means = {"motion": np.concatenate([smoke.ages[None], smoke.velocities * space.length])}
    if smoke.colours is not None:
        means["color"] = smoke.colours.clip(1e-3)
    for name, values in means.items():
        factor = _LAYERS[name].factor
        # The columns of a net are closer than the coarsest voxels, so every second one will do.
        skip = factor // 2 if smoke.joined is not None else 1
        columns = np.arange(len(levels)) % (1 if smoke.joined is None else len(smoke.joined))
        used = np.flatnonzero((columns % skip == 0) & (smoke.masses > 0))
        # The means reach further than the density, so that its edge has values.
        reach = np.maximum(2 ** (levels[used] + 1), smoke.gaps[used] * (scale * skip**0.5))
        own = np.log2((reach / factor).clip(1, 2**elements.TOP / factor))
        masses = smoke.masses[used] * (skip * scale**3)
        weighted = np.concatenate([masses[None], values[:, used] * masses])
        found[name] = elements.dots(points[:, used] / factor, weighted, own)
    return {name: raster.binned(own, _LAYERS[name].side) for name, own in found.items()}


def _shapes(
    smoke: Smoke, points: Floats, levels: Floats, gain: float
) -> Iterable[elements.Bounded]:
    if smoke.joined is not None:
        shape = (-1, len(smoke.joined))
        net, masses = points.reshape(3, *shape), smoke.masses.reshape(shape) * gain
        return elements.patches(net, masses, levels.reshape(shape), smoke.joined)
    if smoke.triangles is not None:
        assert smoke.areas is not None and smoke.loads is not None
        return elements.triangles(points, smoke.triangles, smoke.areas, smoke.loads * gain, levels)
    return elements.dots(points, smoke.masses[None] * gain, levels)


def _drawn(
    batches: Mapping[str, Sequence[raster.Binned]],
    item: tuple[str, raster.Block],
    *,
    voxel: float,
    first: Ints,
) -> SparseGrid:
    """One block of a layer. The density comes as half floats, which is how its file holds it."""
    name, block = item
    (weights, *sums), factor = raster.drawn(batches[name], block), _LAYERS[name].factor
    if sums:
        inverse = (weights > _LEAST_WEIGHT) / np.maximum(weights, _LEAST_WEIGHT)
        values = np.stack([channel * inverse for channel in sums], axis=-1)
    else:
        values = weights * (weights > FAINTEST)
    grid = SparseGrid.of(DenseGrid(voxel * factor, block.lattice.ends[0] + first // factor, values))
    return grid if sums else replace(grid, values=to_half(grid.values))


def _around(density: SparseGrid, coarse: SparseGrid) -> SparseGrid:
    """The leaves of a coarser grid that the density's voxels read, with a margin."""
    side = round(coarse.voxel / density.voxel) * LEAF
    wanted = density.origins
    for axis in np.eye(3, dtype=np.int64):
        wanted = np.r_[wanted - 4 * axis, wanted + (LEAF + 4) * axis]
        wanted = unique_rows(wanted // np.where(axis, side, 1))[0]
    starts = coarse.addresses(*(wanted * LEAF).T)
    return coarse.where(np.isin(np.arange(len(coarse.origins)), starts // LEAF**3))
