"""Points on geometry, which stand for it as a condensation set."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..arrays import Floats, Ints
from ..digest import digest
from ..grid.lattice import Lattice
from ..grid.voxels import voxelise
from ..shapes import Shape
from .convergence import Dice

_CELLS = 40  # along each side of a shape's box, for finding its inside
_RIM = 3  # in cells: how far the surface may lie from the cells that are wholly inside
_MOST_KEPT = 200_000
_recent: dict[str, tuple[Floats, Ints]] = {}  # Dragging a map reads the same sketches many times.


def scatter(
    shapes: Sequence[Shape], solid: Sequence[bool], weights: Floats, count: int
) -> tuple[Floats, Ints]:
    """(count, 3) points shared among `shapes` by `weights`, and the shape (count,) of each."""
    key = digest(shapes, solid, weights, count)
    if key in _recent:
        return _recent[key]
    uniform = np.random.default_rng(0).random((6, count))
    owners, points = Dice(weights).roll(uniform[5]), np.empty((count, 3))
    for index, shape in enumerate(shapes):
        own = np.flatnonzero(owners == index)
        points[own] = (in_solid if solid[index] else on_surface)(shape, uniform.take(own, axis=1))
    if len(_recent) >= 6:
        _recent.clear()
    if count <= _MOST_KEPT:
        _recent[key] = points, owners
    return points, owners


def on_surface(shape: Shape, uniform: Floats) -> Floats:
    """(N, 3) points at the shape's `places` for `uniform`."""
    return shape.points_at(*shape.places(uniform))


def in_solid(shape: Shape, uniform: Floats) -> Floats:
    """(N, 3) points spread about evenly through a shape, none of them outside its convex hull.

    `uniform` is (5, N). Cells that lie wholly inside take their share of the points. The others
    lie between the surface and the nearest such cell or, where the shape is thin, on the surface.
    """
    surface = on_surface(shape, uniform[:3])
    low, cell = shape.vertices.min(axis=0), np.ptp(shape.vertices, axis=0) / _CELLS
    if not len(shape.triangles) or cell.min() <= 1e-6 * cell.max():
        return surface
    vertices = ((shape.vertices - low) / cell).astype(np.float32)
    cells, nearest, share = _inside(vertices.tobytes(), shape.triangles.astype(np.int32).tobytes())
    if not len(cells):
        return surface
    places = (surface - low) / cell
    inner = nearest[tuple(places.astype(np.intp).clip(0, _CELLS - 1).T)] + uniform[:3].T * 997 % 1
    close = np.abs(inner - places).max(axis=1) < _RIM
    places += (inner - places) * (uniform[3] * close)[:, None]
    deep = uniform[4] < share
    places[deep] = cells[(uniform[3, deep] * len(cells)).astype(np.intp)] + uniform[:3, deep].T
    return low + cell * places


@lru_cache(maxsize=4)  # A sketch that only moves or scales keeps its cells.
def _inside(vertices: bytes, triangles: bytes) -> tuple[Ints, Ints, float]:
    """The cells (K, 3) wholly inside a shape, the nearest of them to each cell, and their share
    of the shape's volume."""
    from scipy.ndimage import binary_erosion, distance_transform_edt

    shape = Shape(
        np.frombuffer(vertices, np.float32).reshape(-1, 3),
        np.frombuffer(triangles, np.int32).reshape(-1, 3),
    )
    mask = voxelise(shape, Lattice((-1.5,) * 3, 1.0, (_CELLS + 4,) * 3))[2:-2, 2:-2, 2:-2]
    core = binary_erosion(mask, np.ones((3, 3, 3)))
    nearest = distance_transform_edt(~core, return_distances=False, return_indices=True)
    return np.argwhere(core), np.moveaxis(nearest, 0, -1), core.sum() / max(mask.sum(), 1)
