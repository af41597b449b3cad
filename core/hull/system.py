"""A system as the solvers want it: checked, centred, of size about 1, and split into states.

A plain system has one state, its attractor. A recurrent one has a state for each attractorlet.
Each state is the union of its own condensation points and of its edges' images:

    A[target] = own[target] | union over edges of w[map](A[source])
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..fractal import IFS
from .convergence import homogeneous, live_maps, require_convergence
from .normals import solid
from .polytope import extreme_points, span, support

MAX_RECURRENT_MAPS = 100


@dataclass(frozen=True, eq=False)
class System:
    """The live maps of `ifs` in the coordinates (x - origin) / size.

    - `maps` (M,) are their indices in `ifs`, and `follows` (M, M) is their graph.
    - `edges` (E, 3) holds rows (target, source, map), sorted by target.
    - `condensation` (K, D) are the corners of that set, and `own[q]` the part of state q.
    - `seeds` (Q, P, D) are true points of each state.
    - The attractor spans the first `rank` of the rows `axes` (D, D).
    - `margin` outweighs the rounding of one step.
    """

    ifs: IFS
    maps: Ints
    follows: Bools
    recurrent: bool
    matrices: Floats
    shifts: Floats
    edges: Ints
    condensation: Floats
    own: list[Floats]
    seeds: Floats
    axes: Floats
    rank: int
    origin: Floats
    size: float = 1.0
    margin: float = 1e-11

    @property
    def states(self) -> int:
        """Q."""
        return len(self.own)

    @property
    def dimension(self) -> int:
        """D."""
        return len(self.origin)

    @cached_property
    def steps(self) -> Floats:
        """The maps as homogeneous matrices (M, D + 1, D + 1)."""
        return homogeneous(self.matrices, self.shifts)

    def images(self, points: Floats, state: int) -> Floats:
        """The points (N, D) of `state` that one step makes of `points` (Q, P, D)."""
        _, sources, maps = self.edges[self.edges[:, 0] == state].T
        moved = points[sources] @ self.matrices[maps].transpose(0, 2, 1) + self.shifts[maps, None]
        return np.concatenate([moved.reshape(-1, self.dimension), self.own[state]])

    def grown(self, points: Floats, directions: Floats, steps: int) -> Floats:
        """True points (Q, H, D) that reach further along `directions` (H, D) than `points`."""
        for _ in range(steps):
            pools = [np.concatenate([own, self.images(points, q)]) for q, own in enumerate(points)]
            points = np.array([pool[support(pool, directions)[1]] for pool in pools])
        return points

    def whole(self, normals: Floats, offsets: Floats) -> Floats:
        """The offsets (H,) of the whole attractor, from those (Q, H) of its states."""
        if not (self.recurrent and len(self.condensation)):
            return offsets.max(axis=0)
        return np.maximum(offsets.max(axis=0), support(self.condensation, normals)[0] + self.margin)


def prepare(ifs: IFS) -> System:
    """Check that `ifs` can be bounded, and put it in the solvers' form."""
    require_convergence(ifs)
    raw = _split(ifs)
    probes = solid("TRUNCATED_CUBE", ifs.dimension)
    seeds = raw.grown(raw.seeds, probes, 3)
    images = [raw.images(seeds, state) for state in range(raw.states)]
    known = np.concatenate([*seeds, *images, raw.condensation])
    origin, axes, rank = span(known)
    size, far = float(np.ptp(known, axis=0).max()), float(np.abs(origin).max())
    if not size < 1e150:
        raise InputError("The attractor is far too large. Scale the maps down.")
    if size <= max(1e-13 * far, 1e-150):
        size, rank = far or 1.0, 0
    return replace(
        raw,
        shifts=(raw.matrices @ origin + raw.shifts - origin) / size,
        condensation=(raw.condensation - origin) / size,
        own=[(points - origin) / size for points in raw.own],
        seeds=(seeds - origin) / size,
        axes=axes,
        rank=rank,
        origin=origin,
        size=size,
        margin=raw.margin + 2e-15 * far / size,
    )


def _split(ifs: IFS) -> System:
    maps, follows = live_maps(ifs)
    count, dimension = len(maps), ifs.dimension
    matrices, shifts = ifs.matrices[maps], ifs.shifts[maps]
    if count > MAX_RECURRENT_MAPS and not follows.all():
        raise InputError(
            f"A recurrent system of {count} maps is too large to bound. "
            f"Use at most {MAX_RECURRENT_MAPS} maps, or allow every transition."
        )
    recurrent = ifs.graph is not None and count <= MAX_RECURRENT_MAPS
    corners = np.empty((0, dimension))
    if ifs.condensation is not None:
        corners = extreme_points(ifs.condensation)
    if recurrent:
        targets, sources = np.nonzero(follows.T)
        edges = np.c_[targets, sources, targets]
        own = list(corners @ matrices.transpose(0, 2, 1) + shifts[:, None])
        if len(corners):
            seeds = np.array(own)
        else:
            seeds = np.array([[_cycle_point(matrices, shifts, follows, j)] for j in range(count)])
    else:
        edges = np.c_[np.zeros((count, 2), int), np.arange(count)]
        own = [corners]
        seeds = np.linalg.solve(np.eye(dimension) - matrices, shifts[:, :, None]).transpose(2, 0, 1)
    return System(
        *(ifs, maps, follows, recurrent, matrices, shifts, edges, corners, own, seeds),
        axes=np.eye(dimension),
        rank=dimension,
        origin=np.zeros(dimension),
    )


def _cycle_point(matrices: Floats, shifts: Floats, follows: Bools, state: int) -> Floats:
    """A point (D,) of an attractorlet: walk the graph backward until the walk closes."""
    word = [state]
    while True:
        last = word[-1]
        before = last if follows[last, last] else int(follows[:, last].argmax())
        if before in word:
            break
        word.append(before)
    matrix, shift = np.eye(shifts.shape[1]), np.zeros(shifts.shape[1])
    for index in word[word.index(before) :]:
        matrix, shift = matrix @ matrices[index], matrix @ shifts[index] + shift
    point = np.linalg.lstsq(np.eye(len(shift)) - matrix, shift, rcond=None)[0]
    for index in reversed(word[: word.index(before)]):
        point = matrices[index] @ point + shifts[index]
    return point
