"""An expansion as lists of matrices and the shapes that they place."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..hull.convergence import homogeneous
from ..hull.mesh import ConvexMesh, convex_mesh
from .hierarchy import Hierarchy, stretch
from .pieces import Expansion, Pieces, block

_THINNEST = 1e-5  # Cycles leaves out an instance whose matrix has no inverse
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Prototype:
    """Outside object number `index`, which `matrix` (4, 4) puts in the place of the whole."""

    index: int
    matrix: Floats
    faces: int


@dataclass(frozen=True, eq=False)
class Instances:
    """N `matrices` (N, 4, 4) in the system's space, and what each places.

    `shapes` (N,) count through `shells` and on through the blocks; -1 - k is outside object k.
    `owners` (N,) is the block that an instance is a part of, or -1 if it shows by itself.
    `levels`, the outermost `maps` and linear `colours` (N, 3) are for shading.
    In all, so many `pieces` and `faces` show.
    """

    shells: list[ConvexMesh]
    matrices: Floats
    shapes: Ints
    owners: Ints
    levels: Ints
    maps: Ints
    colours: Floats
    pieces: int
    faces: int


def hull_corners(tree: Hierarchy, kind: int = 0) -> Floats:
    """The corners (V, 3) of a kind's hull in the system's space."""
    return tree.system.origin + tree.system.size * tree.vertices[kind]


def scaling(factor: float, source: Floats, target: Floats) -> Floats:
    """The (4, 4) matrix that scales by `factor` and takes the point `source` to `target`."""
    return homogeneous(factor * np.eye(3)[None], (target - factor * source)[None])[0]


def middle(points: Floats) -> Floats:
    """The centre of the box around `points` (N, 3)."""
    return (points.min(axis=0) + points.max(axis=0)) / 2


def instances(
    tree: Hierarchy,
    expansion: Expansion,
    leaf: Prototype | None,
    sketches: list[Prototype],
    scale: float = 1.0,
    thickness: float = 0.0,
) -> Instances:
    """Show `expansion` with `leaf`, or else with each kind's hull at `scale`.

    No leaf is squeezed to less than `thickness` times its greatest stretch.
    """
    system, parts = tree.system, []
    corners = [hull_corners(tree, kind) for kind in range(len(tree.allowed))]
    centres = np.array([middle(points) for points in corners])
    # A shell lies about its own origin, where single precision serves it best.
    pairs = zip(corners, centres, strict=True)
    shells = [] if leaf else [convex_mesh(c - m).in_order() for c, m in pairs]
    sizes = np.array([len(shell.faces) for shell in shells])
    unit = scaling(system.size, np.zeros(3), system.origin)
    names = np.append(system.maps, -1)

    def placed(pieces: Pieces) -> Floats:
        frames = homogeneous(pieces.frames[..., :3], pieces.frames[..., 3])
        linear = frames[:, :3, :3]
        thin = np.abs(np.linalg.det(linear)) < _THINNEST * stretch(linear) ** 3
        frames[thin] = _thickened(frames[thin], np.zeros((thin.sum(), 3)), _THINNEST)
        return unit @ frames @ np.linalg.inv(unit)

    def add(pieces: Pieces, matrices: Floats, shapes: Ints | int, owner: int) -> None:
        columns = shapes, owner, pieces.levels + pieces.nested, names[pieces.maps]
        colours = pieces.colours(tree)
        parts.append((matrices, *(np.broadcast_to(c, len(pieces)) for c in columns), colours))

    def show(pieces: Pieces, as_leaves: bool, owner: int) -> Ints:
        """Add plain instances, and count their pieces and faces."""
        matrices = placed(pieces)
        if as_leaves and thickness:
            matrices = _thickened(matrices, centres[pieces.kinds], thickness)
        if as_leaves and system.rank == 2:
            # Flat leaves that overlap in one plane would shadow each other black.
            heights = np.minimum(stretch(pieces.frames[..., :3]) / 100, 1e-5 if owner < 0 else 1e-3)
            heights *= (0.5 + _GOLDEN * np.arange(len(pieces))) % 1 - 0.5
            matrices[:, :3, 3] += np.outer(system.size * heights, system.axes[2])
        if as_leaves and leaf is None:
            fits = homogeneous(np.tile(scale * np.eye(3), (len(centres), 1, 1)), centres)
            add(pieces, matrices @ fits[pieces.kinds], pieces.kinds, owner)
            return np.array([len(pieces), sizes[pieces.kinds].sum()])
        shown = [leaf] if as_leaves and leaf else sketches
        for prototype in shown:
            add(pieces, matrices @ prototype.matrix, -1 - prototype.index, owner)
        return len(pieces) * np.array([len(shown), sum(prototype.faces for prototype in shown)])

    totals, count = np.zeros(2, np.int64), len(shells)
    leaves = expansion.leaves[np.full(len(expansion.leaves), scale > 0)]
    for pieces, as_leaves in ((leaves, True), (expansion.sketches, False)):
        totals += show(pieces[pieces.nested == 0], as_leaves, -1)
        pieces = pieces[pieces.nested > 0]
        for kind, nested in np.unique(np.c_[pieces.kinds, pieces.nested], axis=0):
            users = pieces[(pieces.kinds == kind) & (pieces.nested == nested)]
            if len(inner := block(tree, kind, nested)):
                totals += len(users) * show(inner, as_leaves, count)
                add(users, placed(users), count, -1)
                count += 1
    matrices, shapes, owners, levels, maps, colours = map(np.concatenate, zip(*parts, strict=True))
    return Instances(shells, matrices, shapes, owners, levels, maps, colours, *totals.tolist())


def _thickened(matrices: Floats, centres: Floats, thickness: float) -> Floats:
    """Raise the small singular values of `matrices` (N, 4, 4), keeping the images of `centres`."""
    left, sizes, right = np.linalg.svd(matrices[:, :3, :3])
    linear = left * np.maximum(sizes, thickness * sizes[:, :1])[:, None] @ right
    moves = np.einsum("nde,ne->nd", matrices[:, :3, :3] - linear, centres)
    return homogeneous(linear, matrices[:, :3, 3] + moves)
