"""Smoke as nodes, and its grids.

The work is shared out twice: batches of emitters are advected and binned, and then blocks are
drawn. Neither split depends on the number of workers, so neither do the voxels.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...grid.bins import unique_rows
from ...grid.halves import to_half
from ...grid.sparse import LEAF, Grids, SparseGrid, added, joined
from ...jobs.pool import parallel_map
from ...jobs.progress import SILENT, Progress
from . import elements, raster

FAINTEST = 3e-4  # A lower density is left out.
_LEAST_WEIGHT = 1e-6  # A mean needs so much mass.
# How many times larger than the density's each raster's voxels are. Motion is age and velocity.
_FACTORS = {"density": 1, "glow": 1, "motion": 4, "color": 2}
_SIDES = {"density": 128, "glow": 128, "motion": 64, "color": 64}  # Of their blocks.


@dataclass(frozen=True, eq=False)
class Smoke:
    """N nodes, in figure lengths: `points` and `velocities` (3, N), `masses`, `ages` from 0 to 1,
    the `widths` of their blur and the `gaps` to their neighbours (N,), and perhaps `colours`.

    With `joined` (S,) they are rows of a net of ribbons, as in `elements.patches`. With
    `triangles`, their `areas` and the nodes' `loads`, they are a mesh. Else they are single points.
    A batch of a net overlaps its neighbours, and only its `own` columns (S,) count.
    """

    points: Floats
    velocities: Floats
    masses: Floats
    ages: Floats
    widths: Floats
    gaps: Floats
    colours: Floats | None = None
    joined: Bools | None = None
    own: Bools | None = None
    triangles: Ints | None = None
    areas: Floats | None = None
    loads: Floats | None = None
    raster: str | None = "density"  # Or "glow". With None it adds only to the means.


Emission = Callable[[], Smoke]
"""A batch of smoke that is yet to be advected: a partial of one of the core's functions."""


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
    gain: float = 1.0,
    progress: Progress = SILENT,
) -> Grids:
    """The `density`, which is mass for a cubic figure length, and the mean `age`, `velocity` and,
    unless it is white, `color`. Flames give a `glow`. What is drawn is multiplied by `gain`, and
    `still` is further density."""
    advecting, drawing, averaging = progress.split([1, 2, 1])
    # Voxels are counted from near the figure, so that float32 holds them well.
    first = np.rint(space.centre / voxel / 512).astype(np.int64) * 512
    advect = partial(_advected, tuple(emissions), space=space, voxel=voxel, first=first, gain=gain)
    found = list(parallel_map(advect, range(len(emissions)), advecting))

    def rastered(name: str, part: Progress, leaves: Ints | None = None) -> list[SparseGrid]:
        batches, start = [b for own in found for b in own.get(name, ())], first // _FACTORS[name]
        blocks = raster.blocks_of(batches, _SIDES[name], None if leaves is None else leaves - start)
        draw = partial(_drawn, batches, voxel=voxel * _FACTORS[name], first=start)
        return list(parallel_map(draw, blocks, part))

    def means(name: str, channels: int) -> SparseGrid:
        """The means in the leaves that the density's voxels read, with a margin."""
        factor, leaves = _FACTORS[name], np.r_[density.origins, glow.origins]
        for axis in np.eye(3, dtype=np.int64):
            leaves = np.r_[leaves - 4 * axis, leaves + (LEAF + 4) * axis]
            leaves = unique_rows(leaves // np.where(axis, factor * LEAF, 1))[0]
        part = averaging if name == "motion" else averaging.split([1, 0])[1]
        grid = joined([_empty(voxel * factor, channels), *rastered(name, part, leaves * LEAF)])
        stored = grid.addresses(*leaves.T * LEAF) // LEAF**3
        return grid.where(np.isin(np.arange(len(grid.origins)), stored))

    density = joined([_empty(voxel), *rastered("density", drawing)])
    density = density if still is None else added(density, still)
    glow = joined([_empty(voxel), *rastered("glow", drawing.split([1, 0])[1])])
    motion, tints = means("motion", 4), np.array(tint, np.float32).clip(1e-3)
    grids: Grids = {
        "density": density,
        "age": replace(motion, values=motion.values[..., 0].copy()),
        "velocity": replace(motion, values=motion.values[..., 1:].copy()),
    }
    if len(glow.origins):
        grids["glow"] = glow
    if any("color" in own for own in found):
        colour = means("color", 3)
        grids["color"] = replace(colour, values=colour.values * tints)
    elif min(tint) < 1:
        grids["color"] = replace(motion, values=(motion.values[..., :1] > 0) * tints)
    return grids


def _empty(voxel: float, *channels: int) -> SparseGrid:
    values = np.empty((0, LEAF, LEAF, LEAF, *channels), np.float16)
    return SparseGrid(voxel, np.empty((0, 3), np.int64), values)


def _advected(
    emissions: Sequence[Emission],
    index: int,
    *,
    space: Space,
    voxel: float,
    first: Ints,
    gain: float,
) -> dict[str, list[raster.Binned]]:
    """One emission's elements in each raster."""
    smoke, scale = emissions[index](), space.length / voxel
    points = smoke.points * scale + (space.centre / voxel - first).astype(np.float32)[:, None]
    is_dust = smoke.joined is None and smoke.triangles is None
    spaced = smoke.gaps * (scale / (1.0 if is_dust else elements.LONGEST))
    levels = np.maximum(
        elements.level_of(smoke.widths * scale), np.log2(spaced.clip(1, 2**elements.TOP))
    )
    found = {smoke.raster: _shapes(smoke, points, levels, gain * scale**3)} if smoke.raster else {}
    means = {"motion": np.concatenate([smoke.ages[None], smoke.velocities * space.length])}
    if smoke.colours is not None:
        means["color"] = smoke.colours.clip(1e-3)
    for name, values in means.items():
        factor = _FACTORS[name]
        skip, counted = 1, smoke.masses > 0
        if smoke.own is not None:  # A net's columns are so close that every second may do.
            skip = factor // 2
            counted &= np.resize(smoke.own & (np.arange(len(smoke.own)) % skip == 0), len(counted))
        used = np.flatnonzero(counted)
        # The means reach further than the density, so that its edge has values.
        reach = np.maximum(2 ** (levels[used] + 1), smoke.gaps[used] * (scale * skip**0.5))
        own = np.log2((reach / factor).clip(1, 2**elements.TOP / factor))
        masses = smoke.masses[used] * (skip * scale**3)
        weighted = np.concatenate([masses[None], values[:, used] * masses])
        found[name] = elements.dots(points[:, used] / factor, weighted, own)
    return {name: raster.binned(own, _SIDES[name]) for name, own in found.items()}


def _shapes(
    smoke: Smoke, points: Floats, levels: Floats, gain: float
) -> Iterable[elements.Bounded]:
    if smoke.joined is not None and smoke.own is not None:
        shape = (-1, len(smoke.joined))
        net, masses = points.reshape(3, *shape), smoke.masses.reshape(shape) * gain
        return elements.patches(net, masses, levels.reshape(shape), smoke.joined, smoke.own)
    if smoke.triangles is not None:
        assert smoke.areas is not None and smoke.loads is not None
        return elements.triangles(points, smoke.triangles, smoke.areas, smoke.loads * gain, levels)
    return elements.dots(points, smoke.masses[None] * gain, levels)


def _drawn(
    batches: Sequence[raster.Binned], block: raster.Block, *, voxel: float, first: Ints
) -> SparseGrid:
    """One block of means or of the density, which comes as half floats, as its file holds it."""
    is_density = len(batches[0].elements.nodes) == 4
    least = FAINTEST if is_density else _LEAST_WEIGHT
    origins, (weights, *sums) = raster.drawn(batches, block, least)
    if is_density:
        return SparseGrid(voxel, origins + first, to_half(weights * (weights > least)))
    inverse = (weights > least) / np.maximum(weights, least)
    return SparseGrid(voxel, origins + first, np.stack([own * inverse for own in sums], axis=-1))
