"""The clear air that moving obstacles leave in thick smoke. Lengths are in figure lengths.

A lobe is often wider than a leg that passes through it, so pushing lobes aside leaves no track.
The track is therefore cut out: each place is led back along the wind and the eddies, to see
whether an obstacle was there a moment ago.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Floats, chunks, magnitudes, smoothstep
from ...grid.dense import DenseGrid
from ...grid.halves import to_half, to_single
from ...grid.sampling import sample
from ...grid.sparse import LEAF, SparseGrid
from .air import Air
from .course import Course
from .eddies import eddies_of
from .history import RISE
from .smoke import Space

_LIFE = 3.6  # The time in which a track closes.
_BRISK = 0.25  # The speed from which an obstacle leaves a whole track.
_SWIRL = 0.035  # How far eddies bend the track of a second ago, in tiles.
_TILE = 55  # Their tile, in the cells of an obstacle.
_VOXELS = np.indices((LEAF,) * 3).reshape(3, 1, -1)
_PROBES = np.flatnonzero(np.isin(_VOXELS[:, 0], (0, 4, 7)).all(axis=0))


def with_wakes(grids: list[SparseGrid], air: Air, space: Space) -> list[SparseGrid]:
    """The grids of some lobes, of which the first is the density, less what wakes have cleared."""
    course, density = air.course, grids[0]
    if course is None or not any(course.moving) or not len(density.origins):
        return grids
    cell = min(own.cell for fields in course.moving for own in fields)
    step = max(cell * space.length / density.voxel, 2.0)  # Between the nodes, in voxels.
    corners = np.ceil(density.origins.T / step).astype(np.int64)
    span = int(LEAF / step) + 3
    first = corners.min(axis=1) - 1
    used = np.zeros(corners.max(axis=1) - first + span, bool)
    for offset in np.indices((span,) * 3).reshape(3, -1).T:
        used[*(corners - first[:, None] - 1 + offset[:, None])] = True
    nodes = space.of((np.argwhere(used) + first) * (step * density.voxel)).T
    shares = np.zeros(used.shape, np.float32)
    shares[used] = _cleared(air.to_air(np.ascontiguousarray(nodes)), air, course, cell)
    if not shares.any():
        return grids
    return [_thinned(grid, DenseGrid(step * grid.voxel, first, shares)) for grid in grids]


def _cleared(points: Floats, air: Air, course: Course, cell: float) -> Floats:
    """The share (N,) of the smoke at `points` (3, N) that obstacles have swept away."""
    history, found, knots = air.history, np.zeros(points.shape[1], np.float32), course.knots
    eddies, life = eddies_of(air.seed), min(_LIFE, course.memory)
    # The eddies stand still, so that a loop closes.
    starts = points / np.float32(_TILE * cell)
    bends = eddies.follow(starts, np.full_like(found, _SWIRL)) - starts
    bends *= np.array([[1], [1], [1 - air.flatten]], np.float32) * (_TILE * cell)
    for fields, start, end in zip(course.moving, knots, knots[1:], strict=False):
        if (age := history.now - start) >= life or end <= start:
            continue
        blown = np.diff(history.sums_at(np.array([start, history.now]))[:3])[:, 0]
        blown += np.multiply(history.up, 0.6 * age * history.setting(RISE, start))
        then = points - blown.astype(np.float32)[:, None] - bends * np.float32(age**0.7)
        width = float(cell * (2 + 2.6 * age**0.5))
        for own in fields:
            assert own.shifts is not None
            near = np.flatnonzero(magnitudes(own.outside(then)) < width)
            places = then.take(near, axis=1)
            distances, normals = own.probe(places)
            swept = np.maximum(
                smoothstep(distances, width, 0.35 * width), own.buried(places, normals)
            )
            swept *= smoothstep(magnitudes(own.read(own.shifts, places)) / ((end - start) * _BRISK))
            found[near] = np.maximum(found[near], swept * smoothstep(age / life, 1, 0.15))
    return found


def _thinned(grid: SparseGrid, shares: DenseGrid) -> SparseGrid:
    values = grid.values.copy()
    for some in chunks(len(values), 256) if len(values) else ():
        places = (grid.origins[some].T[..., None] + _VOXELS) * grid.voxel
        coarse = sample(shares, places[..., _PROBES].reshape(3, -1)).reshape(-1, len(_PROBES))
        touched = np.flatnonzero(coarse.any(axis=1))
        kept = 1 - sample(shares, places[:, touched].reshape(3, -1)).reshape(-1, LEAF, LEAF, LEAF)
        values[some][touched] = to_half(to_single(values[some][touched]) * kept * kept)
    return replace(grid, values=values)
