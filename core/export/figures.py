"""Attractors and terrains as the closed shapes that a solid is made from."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..fractal import IFS
from ..fractal.measure import box_of
from ..fractal.walk import draw
from ..geometry import pieces
from ..geometry.hierarchy import MAX_DEPTH, Hierarchy, simple_hull
from ..geometry.instances import Prototype, instances
from ..jobs.progress import SILENT, Progress
from ..shapes import Shape, join

MAX_TRIANGLES = 4_000_000
_POINTS = 1_500_000


def copies_of(shape: Shape, matrices: Floats) -> Shape:
    """The shape under each of `matrices` (N, 4, 4), with its faces still turned outward."""
    vertices = shape.vertices @ matrices[:, :3, :3].swapaxes(1, 2) + matrices[:, None, :3, 3]
    starts = len(shape.vertices) * np.arange(len(matrices))[:, None, None]
    mirrored = np.linalg.det(matrices[:, :3, :3])[:, None, None] < 0
    triangles = starts + np.where(mirrored, shape.triangles[:, ::-1], shape.triangles)
    edges = starts + shape.edges
    return Shape(vertices.reshape(-1, 3), triangles.reshape(-1, 3), edges.reshape(-1, 2))


def attractor_shape(
    ifs: IFS,
    sketches: Sequence[Shape],
    share: float,
    depth: int | None = None,
    progress: Progress = SILENT,
) -> Shape:
    """A 3D system's hulls and Copy `sketches` at `depth`, or else down to pieces that are about
    `share` of the whole. Pieces of one size stop at the last level that is no smaller."""
    tree = Hierarchy.of(simple_hull(ifs))
    heaviest = max([20, *(len(shape.triangles) for shape in sketches)])
    budget = pieces.Budget(max(MAX_TRIANGLES // heaviest, 1), 0, len(sketches))
    if depth is None and tree.ratio is not None:
        depth = min(int(np.log(share) / np.log(tree.ratio)), MAX_DEPTH)
    if depth is None:
        expansion = pieces.by_size(tree, share, MAX_DEPTH, budget, progress)
    else:
        expansion = pieces.by_depth(tree, depth, budget)
    prototypes = [Prototype(index, np.eye(4), 0) for index in range(len(sketches))]
    found = instances(tree, expansion, None, prototypes)
    shapes = {-1 - index: shape for index, shape in enumerate(sketches)}
    for index, shell in enumerate(found.shells):
        fans = [(f[0], f[k], f[k + 1]) for f in shell.faces for k in range(1, len(f) - 1)]
        cells = np.array(fans, int).reshape(-1, 3), np.array(shell.edges, int).reshape(-1, 2)
        shapes[index] = Shape(shell.vertices, *cells)
    return join(
        [copies_of(shape, found.matrices[found.shapes == k]) for k, shape in shapes.items()]
    )


def point_cloud(ifs: IFS, progress: Progress = SILENT) -> Shape:
    """Points of a system that has no hull, without those that stray far from the rest."""
    points = draw(ifs, _POINTS, progress=progress).points
    low, high = box_of(ifs, points[:100_000])
    points = points[((points >= low) & (points <= high)).all(axis=1)]
    return Shape(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))))


def on_base(surface: Floats, thickness: float) -> Shape:
    """The block under a `surface` (rows along y, columns along x, 3), down to `thickness` below
    its lowest point."""
    index = np.arange(surface[..., 0].size).reshape(surface.shape[:2])
    rim = np.r_[index[0, :-1], index[:-1, -1], index[-1, :0:-1], index[:0:-1, 0]]
    top = surface.reshape(-1, 3)
    floor = np.r_[top[rim], [top.mean(axis=0)]]
    floor[:, 2] = top[:, 2].min() - thickness
    below = len(top) + np.arange(len(rim))
    faces = np.dstack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]])
    sides = np.c_[below, np.roll(below, -1), np.roll(rim, -1), rim]
    triangles = np.r_[faces.reshape(-1, 4), sides][:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    bottom = np.c_[np.roll(below, -1), below, np.full(len(rim), below[-1] + 1)]
    return Shape(np.r_[top, floor], np.r_[triangles, bottom])
