"""Pieces of smoke, and their sum as grids."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...grid.sparse import Grid, Grids
from ...jobs.progress import SILENT, Progress
from . import sheets
from .canvas import BLOCK, TOP, Canvas, level_of

FAINTEST = 3e-4  # A lower density is left out.
_COARSE = 4  # How many times larger the voxels of age and velocity are.
_COARSE_COLOUR = 2


@dataclass(frozen=True, eq=False)
class Smoke:
    """N nodes, in figure lengths: `points` and `velocities` (3, N), `masses`, `ages` from 0 to 1,
    the `widths` of their blur and the `gaps` to their neighbours (N,), and perhaps `colours`.

    With `joined` (S,) they are rows of a net of ribbons, as in `sheets.draw_ribbons`. With
    `triangles`, their `areas` and the nodes' `loads`, they are a mesh. Else they are a dust.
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


@dataclass(frozen=True, eq=False)
class Space:
    """Figure lengths in the system's frame: 0 is at `centre` (3,), and 1 is `length` long."""

    centre: Floats
    length: float

    def of(self, points: Floats) -> Floats:
        """Positions (..., 3) in the system's frame, as float32 figure lengths."""
        return ((points - self.centre) / self.length).astype(np.float32)


def grid_steps(
    smokes: Sequence[Smoke],
    space: Space,
    voxel: float,
    tint: Sequence[float] = (1.0, 1.0, 1.0),
    still: Grid | None = None,
    progress: Progress = SILENT,
) -> Grids:
    """The `density`, which is mass for a cubic figure length, and the mean `age`, `velocity` and,
    unless it is white, `color`. `still` is further density, in blocks like the canvas's."""
    smokes = [smoke for smoke in smokes if smoke.masses.any()]
    frame = _Frame(smokes, space, voxel)
    canvas, gain = Canvas(frame.box), frame.scale**3
    for smoke in (smoke for smoke in smokes if smoke.drawn):
        _draw_steps(canvas, smoke, frame, gain, progress=progress.held)
    origins, sums = canvas.steps(FAINTEST, progress=progress.held)
    density = sums[:, 0]
    for start in range(0, len(density), 32):
        blocks = density[start : start + 32]
        blocks *= blocks > FAINTEST
    grids = {"density": Grid(voxel, origins + frame.first, density)}
    if still is not None:
        grids["density"] = _added(grids["density"], still)
    near = grids["density"].origins - frame.first + np.reshape([-4, BLOCK + 4], (2, 1, 1))

    moving = [np.concatenate([s.ages[None], s.velocities * space.length]) for s in smokes]
    origins, means = _mean_steps(smokes, moving, 4, frame, near, _COARSE, progress=progress.held)
    grids["age"] = Grid(voxel * _COARSE, origins, means[..., 0].copy())
    grids["velocity"] = Grid(voxel * _COARSE, origins, means[..., 1:].copy())
    if any(smoke.colours is not None for smoke in smokes):
        colours = [np.ones_like(s.points) if s.colours is None else s.colours for s in smokes]
        steps = _mean_steps(
            smokes,
            [c.clip(1e-3) for c in colours],
            3,
            frame,
            near,
            _COARSE_COLOUR,
            progress=progress.held,
        )
        origins, means = steps
        grids["color"] = Grid(
            voxel * _COARSE_COLOUR, origins, means * np.array(tint, np.float32).clip(1e-3)
        )
    elif min(tint) < 1:
        colour = (means[..., :1] > 0) * np.array(tint, np.float32).clip(1e-3)
        grids["color"] = Grid(voxel * _COARSE, origins, colour)
    return grids


def _added(one: Grid, other: Grid) -> Grid:
    origins, places = np.unique(np.r_[one.origins, other.origins], axis=0, return_inverse=True)
    places = places.ravel()
    values = np.zeros((len(origins), *one.block), np.float32)
    values[places[: len(one.origins)]] = one.values
    values[places[len(one.origins) :]] += other.values
    return Grid(one.voxel, origins, values)


class _Frame:
    """Voxels, counted from the index `first` so that float32 holds them well."""

    def __init__(self, smokes: Sequence[Smoke], space: Space, voxel: float) -> None:
        self.scale = space.length / voxel
        self.first = np.rint(space.centre / voxel / 512).astype(np.int64) * 512
        self._shift = (space.centre / voxel - self.first).astype(np.float32)[:, None]
        ends = [np.zeros(3)] * (not smokes)
        ends += [end(smoke.points, axis=1) for smoke in smokes for end in (np.min, np.max)]
        corners = self.place(np.array(ends).T)
        self.box = np.array([corners.min(axis=1), corners.max(axis=1)])

    def place(self, points: Floats) -> Floats:
        """Positions (3, N) in voxels."""
        return points * self.scale + self._shift


def _levels(smoke: Smoke, scale: float) -> Floats:
    """Each node's level on a canvas with `scale` voxels to a figure length."""
    is_dust = smoke.joined is None and smoke.triangles is None
    filled = smoke.gaps * (scale / (1.0 if is_dust else sheets.LONGEST))
    return np.maximum(level_of(smoke.widths * scale), np.log2(filled.clip(1, 2**TOP)))


def _draw_steps(
    canvas: Canvas, smoke: Smoke, frame: _Frame, gain: float, progress: Progress
) -> None:
    points, levels = frame.place(smoke.points), _levels(smoke, frame.scale)
    if smoke.joined is not None:
        shape = (-1, len(smoke.joined))
        net, masses = points.reshape(3, *shape), smoke.masses.reshape(shape) * gain
        sheets.draw_ribbons(
            canvas, net, masses, levels.reshape(shape), smoke.joined, progress=progress.held
        )
    elif smoke.triangles is not None:
        assert smoke.areas is not None and smoke.loads is not None
        loads = smoke.loads * gain
        sheets.draw_triangles(
            canvas, points, smoke.triangles, smoke.areas, loads, levels, progress=progress.held
        )
    else:
        canvas.blurred_steps(levels, points, smoke.masses[None] * gain, progress=progress.held)


def _mean_steps(
    smokes: Sequence[Smoke],
    values: Sequence[Floats],
    count: int,
    frame: _Frame,
    near: Floats,
    coarse: int,
    progress: Progress,
) -> tuple[Ints, Floats]:
    """Blocks (N, 16, 16, 16, count) of the means by mass of each smoke's `values` (count, N), on
    voxels `coarse` times as large. They reach further than the density, so its edge has values."""
    canvas = Canvas(frame.box / coarse, 1 + count)
    for smoke, own in zip(smokes, values, strict=True):
        # The columns of a net are closer than the coarsest voxels, so every second one will do.
        skip = coarse // 2 if smoke.joined is not None else 1
        columns = np.arange(len(smoke.masses)) % (1 if smoke.joined is None else len(smoke.joined))
        used = np.flatnonzero((columns % skip == 0) & (smoke.masses > 0))
        blurs = 2 ** (_levels(smoke, frame.scale)[used] + 1)
        reach = np.maximum(blurs, smoke.gaps[used] * (frame.scale * skip**0.5))
        levels = np.log2((reach / coarse).clip(1, 2**TOP / coarse))
        masses = smoke.masses[used] * (skip * frame.scale**3)
        weighted = np.concatenate([masses[None], own[:, used] * masses])
        canvas.blurred_steps(
            levels, frame.place(smoke.points[:, used]) / coarse, weighted, progress=progress.held
        )
    origins, sums = canvas.steps(near=near / coarse, progress=progress.held)
    weights = sums[:, :1]
    means = sums[:, 1:] * ((weights > 1e-6) / np.maximum(weights, 1e-6))
    return origins + frame.first // coarse, np.moveaxis(means, 1, -1)
