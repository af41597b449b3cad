"""Where rays enter the bounds of pieces.

Rays are origins and directions (N, D) in the frame of the piece being opened. An entry is the
least t >= 0 with origin + t * direction inside, or inf. A singular map has no frame of its own, so
`Planes` and `BoundingBalls` only screen its piece, and `Flats` decides.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..hull.convergence import norms
from ..hull.mesh import convex_mesh
from ..hull.polytope import distinct, unit
from .hierarchy import Hierarchy

_BLOCK = 60_000  # numbers worked on at a time, to stay in the cache


def singular(matrices: Floats) -> Bools:
    """Which of `matrices` (M, D, D) have no usable inverse."""
    sizes = np.linalg.svd(matrices, compute_uv=False)
    return sizes[:, -1] <= np.maximum(1e-6 * sizes[:, 0], 1e-9)


def cofactors(matrices: Floats) -> tuple[Floats, Floats]:
    """|det W| W^-T (N, D, D), which carries normals even if W is singular, and |det W| (N,)."""
    if matrices.shape[1] == 2:
        result = matrices[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
    else:
        result = np.cross(matrices[:, [1, 2, 0]], matrices[:, [2, 0, 1]])
    determinants = np.einsum("nd,nd->n", result[:, 0], matrices[:, 0])
    return result * np.where(determinants < 0, -1, 1)[:, None, None], np.abs(determinants)


def entries(room: Floats, rates: Floats, slack: Floats | float) -> Floats:
    """The entry (...) into the planes t * rates <= room, both (H, ...). `rates` is overwritten."""
    work = np.minimum(rates, -1e-300)
    times = np.divide(room, work, out=work).max(axis=0, initial=0)
    rates *= times
    rates -= room
    return np.where(rates.max(axis=0) <= slack, times, np.inf)


class Planes:
    """The hulls of the pieces `steps` (M, D + 1, D + 1) of kinds `kinds` (M,).

    Singular pieces are screened by the hulls of `loose`, which hold any growth.
    """

    def __init__(self, tree: Hierarchy, loose: Hierarchy, steps: Floats, kinds: Ints) -> None:
        self._tree, planes = tree, []
        for step, kind, flat in zip(steps, kinds, singular(steps[:, :-1, :-1]), strict=True):
            normals = tree.normals if flat else tree.normals @ np.linalg.inv(step[:-1, :-1])
            offsets = tree.offsets[kind]
            if flat:
                offsets = (loose.vertices[kind] @ step[:-1, :-1].T @ normals.T).max(axis=0)
            planes.append(np.c_[normals, offsets + normals @ step[:-1, -1]])
        stacked = np.stack(planes, axis=1)
        self._shape = stacked.shape[:2]
        self._normals = stacked[..., :-1].reshape(-1, tree.system.dimension)
        self._rooms = np.c_[-self._normals, stacked[..., -1].ravel(), np.ones(len(self._normals))]

    def enter(self, origins: Floats, directions: Floats, growth: Floats, slack: Floats) -> Floats:
        """(M, N): the entries, with the faces moved out by `growth` + `slack`, both (N,)."""
        times = np.empty((self._shape[1], len(origins)))
        columns = np.vstack([origins.T, np.ones(len(origins)), growth + slack])
        step = max(_BLOCK // len(self._normals), 16)
        for start in range(0, len(origins), step):
            part = slice(start, start + step)
            room = (self._rooms @ columns[:, part]).reshape(*self._shape, -1)
            rates = (self._normals @ directions[part].T).reshape(room.shape)
            times[:, part] = entries(room, rates, slack[part])
        return times

    def excess(self, points: list[Floats]) -> float:
        """How far the `points` (P, D) of each kind stand outside its bound."""
        pairs = zip(points, self._tree.offsets, strict=True)
        return max(float((some @ self._tree.normals.T - offsets).max()) for some, offsets in pairs)

    def normals(self, frames: Floats, kinds: Ints, origins: Floats, directions: Floats) -> Floats:
        """(N, D): outward where world rays enter the pieces `frames` (N, D, D + 1), of any
        length, and zero for a ray that starts inside."""
        carry, volumes = cofactors(frames[:, :, :-1])
        start = np.einsum("nd,nde->ne", origins - frames[:, :, -1], carry)
        room = volumes[:, None] * self._tree.offsets[kinds] - start @ self._tree.normals.T
        rates = np.einsum("nd,nde->ne", directions, carry) @ self._tree.normals.T
        entering = rates < -1e-9 * np.abs(rates).max(axis=1, keepdims=True)
        times = np.where(entering, room / rates, -np.inf)
        normals = np.einsum("nde,ne->nd", carry, self._tree.normals[times.argmax(axis=1)])
        return normals * (times.max(axis=1, keepdims=True) > 0)


class BoundingBalls:
    """The images of a sphere under `steps` (M, D + 1, D + 1). The methods are those of `Planes`."""

    def __init__(self, centre: Floats, radius: float, steps: Floats) -> None:
        self._centre, self._radius = centre, radius
        matrices = steps[:, :-1, :-1].copy()
        centres, flat = matrices @ centre + steps[:, :-1, -1], singular(matrices)
        matrices[flat] = np.maximum(norms(matrices[flat]), 1e-6)[:, None, None] * np.eye(
            len(centre)
        )
        inverses = np.linalg.inv(matrices)
        self._inverses = inverses.transpose(1, 0, 2).reshape(-1, len(centre))
        self._centres = np.einsum("mde,me->dm", inverses, centres)[:, :, None]

    def enter(self, origins: Floats, directions: Floats, growth: Floats, slack: Floats) -> Floats:
        """(M, N): the entries."""
        times = np.empty((self._centres.shape[1], len(origins)))
        radii, step = self._radius + growth + slack, max(_BLOCK // len(self._inverses), 16)
        for first in range(0, len(origins), step):
            part, shape = slice(first, first + step), (*self._centres.shape[:2], -1)
            start = (self._inverses @ origins[part].T).reshape(shape) - self._centres
            along = (self._inverses @ directions[part].T).reshape(shape)
            middle, half = _chord(start, along, radii[part])
            times[:, part] = np.where(middle + half >= 0, np.maximum(middle - half, 0), np.inf)
        return times

    def excess(self, points: list[Floats]) -> float:
        """How far the points stand outside the sphere."""
        distances = np.linalg.norm(np.concatenate(points) - self._centre, axis=1)
        return float(distances.max() - self._radius)

    def normals(self, frames: Floats, kinds: Ints, origins: Floats, directions: Floats) -> Floats:
        """(N, D): outward where the rays enter."""
        carry, volumes = cofactors(frames[:, :, :-1])
        start = np.einsum("nd,nde->en", origins - frames @ np.append(self._centre, 1), carry)
        along = np.einsum("nd,nde->en", directions, carry)
        middle, half = _chord(start, along, self._radius * volumes)
        times = middle - np.nan_to_num(half)
        return np.einsum("nde,en->nd", carry, start + times * along) * (times > 0)[:, None]


def _chord(start: Floats, along: Floats, radius: Floats) -> tuple[Floats, Floats]:
    """The middle and half length in t of rays (D, ...) within a ball about 0. A miss has NaN."""
    speed = np.einsum("d...,d...->...", along, along)
    middle = -np.einsum("d...,d...->...", start, along) / speed
    nearest = start + middle * along
    return middle, np.sqrt((radius**2 - np.einsum("d...,d...->...", nearest, nearest)) / speed)


class Flats:
    """Exact tests, in world space, against hulls that a singular map has flattened."""

    def __init__(self, tree: Hierarchy) -> None:
        self._tree = tree
        self._edges: dict[int, Floats] = {}

    def enter(
        self, frames: Floats, kinds: Ints, origins: Floats, directions: Floats, slack: float
    ) -> Floats:
        """(N,): the entries into the pieces `frames` (N, D, D + 1), thickened by `slack`."""
        times = np.empty(len(frames))
        for kind in np.unique(kinds):
            chosen, points = np.flatnonzero(kinds == kind), self._tree.vertices[kind]
            for part in np.array_split(chosen, 1 + len(chosen) * len(points) ** 2 // _BLOCK):
                matrices = frames[part, :, :-1]
                axes = self._axes(matrices, kind)
                heights = np.tensordot(points, axes @ matrices, (1, 2))
                start = np.einsum("nkd,nd->nk", axes, origins[part] - frames[part, :, -1])
                rates = np.einsum("nkd,nd->kn", axes, directions[part])
                room = np.c_[heights.max(axis=0) - start, start - heights.min(axis=0)].T + slack
                times[part] = entries(room, np.r_[rates, -rates], slack)
        return times

    def _axes(self, matrices: Floats, kind: int) -> Floats:
        """(N, K, D): unit vectors among which are all the side normals of the flattened hull."""
        axes = np.linalg.svd(matrices)[0].transpose(0, 2, 1)
        if axes.shape[1] == 2:
            return axes
        if kind not in self._edges:
            mesh = convex_mesh(self._tree.vertices[kind])
            ends = mesh.edges + [[f[k - 1], f[k]] for f in mesh.faces for k in range(len(f))]
            edges = unit(np.diff(mesh.vertices[ends], axis=1)[:, 0]) if ends else np.eye(3)
            edges *= np.where(edges @ [1, np.e, np.pi] < 0, -1, 1)[:, None]
            self._edges[kind] = edges[distinct(edges, 1e-9)]
        sides = np.cross(self._edges[kind] @ matrices.transpose(0, 2, 1), axes[:, 2:])
        return np.concatenate([axes, unit(sides + 1e-150)], axis=1)
