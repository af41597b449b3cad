"""The implicit tree of an attractor's pieces.

The piece with address (a, b, ..., z) is w_a w_b ... w_z applied to all that z may follow. That set
is the piece's kind. A plain system has one kind, the attractor; kind 0 is always the whole.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..fractal import IFS
from ..hull.bounds import Hull, tightened, unit_form
from ..hull.convergence import norms
from ..hull.fit import fitted
from ..hull.normals import chosen_normals
from ..hull.polytope import corners, distinct, support
from ..hull.search import SupportSearch
from ..hull.system import System, prepare

MAX_DEPTH = 1000


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """In the coordinates of `system`: a piece of kind k opens into the maps `allowed[k]` (K, M),
    and map m leads to kind `after[m]`. Kind k holds the point `inside[k]`, and lies within
    `normals @ x <= offsets[k]`, (H, D) and (K, H)."""

    system: System
    allowed: Bools
    after: Ints
    normals: Floats
    offsets: Floats
    inside: Floats

    @classmethod
    def of(cls, hull: Hull) -> "Hierarchy":
        """The hierarchy whose pieces are images of `hull`, or of its parts."""
        system, offsets = unit_form(hull)
        rows = np.r_[np.ones((1, len(system.maps)), bool), system.follows.T]
        missing, kinds = np.unique(~rows, axis=0, return_inverse=True)
        limits, inside = [], []
        for row in ~missing:
            states = row if system.recurrent else slice(None)
            known = np.concatenate([*system.seeds[states], system.condensation])
            least = support(known, hull.normals)[0] + system.margin
            limits.append(np.r_[offsets[states], [least]].max(axis=0))
            inside.append(known.mean(axis=0))
        after = kinds.ravel()[1:]
        return cls(system, ~missing, after, hull.normals, np.array(limits), np.array(inside))

    @cached_property
    def vertices(self) -> list[Floats]:
        """The corners (V, D) of each kind's hull."""
        found = (
            corners(self.normals, *pair) for pair in zip(self.offsets, self.inside, strict=True)
        )
        return [points[distinct(points, 2e-10)] for points in found]

    @cached_property
    def diameter(self) -> float:
        """The largest distance within the whole hull."""
        points = self.vertices[0]
        return max(float(np.linalg.norm(points - point, axis=1).max()) for point in points)

    @cached_property
    def ratio(self) -> float | None:
        """The factor by which every map shrinks every length, if there is one."""
        sizes = np.linalg.svd(self.system.matrices, compute_uv=False)
        alike = 0 < sizes.max() < min(1, sizes.min() * 1.001)
        return float(norms(self.system.matrices).max()) if alike else None

    def padded(self, distance: float) -> "Hierarchy":
        """The same with every face moved out."""
        return replace(self, offsets=self.offsets + distance)

    def counts(self, depth: int) -> Floats:
        """(depth + 1, K): into how many pieces each kind opens in so many levels, up to 1e100."""
        counts = np.ones((depth + 1, len(self.allowed)))
        for level in range(depth):
            counts[level + 1] = np.minimum(self.allowed @ counts[level, self.after], 1e100)
        return counts


def simple_hull(ifs: IFS, quick: bool = False) -> Hull:
    """A tight hull with few faces: the true convex hull if that has at most 14, or else the
    papers' truncated cube, refined."""
    search = SupportSearch(prepare(ifs), quick)
    system = search.system
    normals = chosen_normals(
        "TRUNCATED_CUBE" if ifs.dimension == 3 else 12, system.axes, system.rank
    )
    fixed = tightened(search, normals, 1e-4)
    free = fitted(search, 1e-4, 14)
    return free if (free.gap or 0) <= 1e-4 or free.volume < 0.9 * fixed.volume else fixed


def stretch(matrices: Floats) -> Floats:
    """(N,): a bound on how much each of `matrices` (N, D, D) stretches any length. It is exact
    for similarities and for scalings along the axes, and at most 17% over for the rest."""
    rows = np.ascontiguousarray(matrices.transpose(1, 2, 0))
    gram = np.abs(sum(row[:, None] * row for row in rows))
    return np.sqrt(gram.sum(axis=0).max(axis=0))


def lifted(ifs: IFS, condensation: Floats | None = None) -> IFS:
    """`ifs` in 3D, with the points `condensation` (K, 3) added.

    A flat system lies in z = 0, and each map scales z by its mean scale in the plane.
    """
    matrices, shifts, points = ifs.matrices, ifs.shifts, ifs.condensation
    if ifs.dimension == 2 and ifs.is_affine:
        heights = np.sqrt(np.abs(np.linalg.det(matrices)))
        matrices, shifts = (
            np.pad(matrices, ((0, 0), (0, 1), (0, 1))),
            np.pad(shifts, ((0, 0), (0, 1))),
        )
        matrices[:, 2, 2] = heights
        points = None if points is None else np.pad(points, ((0, 0), (0, 1)))
    if condensation is not None and len(condensation) and ifs.is_affine:
        points = condensation if points is None else np.r_[points, condensation]
    return replace(ifs, matrices=matrices, shifts=shifts, condensation=points)
