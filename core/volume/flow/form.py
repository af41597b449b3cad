"""What makes a figure recognisable in smoke: its features, its visible surface, its outline and
its creases. All is measured once, at rest and in figure lengths."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage

from ...arrays import Floats, Ints, smoothstep
from ...grid.dense import DenseGrid
from ...grid.filters import gaussian
from ...grid.lattice import Lattice
from ...grid.noise import generator
from ...grid.sampling import sample
from ...shapes import Shape
from .figure import Figure

_SAMPLES = 24_000
_CELL = 0.02
_FEATURE = 0.025  # The size of what counts as one.
_GAP = 0.09  # Half the width of the widest gap that counts as part of the outline.
_SWEEP = 0.2  # How far the outline of a flat figure reaches to either side.
_SLIGHT = 0.4  # A figure with less area, such as a line of text, is drawn thicker.
_VIEWS = np.array([v for v in product((-1, 0, 1), repeat=3) if v > (0, 0, 0)], np.float32)
_SHARP = np.radians([35, 65])  # The dihedral angles between which an edge becomes a crease.
_MOST_JUDGED = 500_000  # Triangles. Finding the creases of more would hold up the first picture.
_TIGHT = 25.0, 60.0  # The same for a bevel, as curvatures.


@dataclass(frozen=True, eq=False)
class Form:
    """Three `grids` whose origin is at `corner` (3, 1), and which the methods read in turn."""

    grids: tuple[DenseGrid, ...]
    corner: Floats

    def features(self, points: Floats) -> Floats:
        """From 0 to 1, how much more the normals spread about `points` (3, N) than they do on the
        whole figure. Ears, horns and faces stand out."""
        return sample(self.grids[0], points - self.corner)

    def exposure(self, points: Floats) -> Floats:
        """The weight of the surface there: about 0.8 outside a plain solid, more on a sheet that
        shows both sides, less where faces lie in layers, and 0 where other faces hide it."""
        return sample(self.grids[1], points - self.corner)

    def inside(self, points: Floats) -> Floats:
        """From 0 to 1, whether they lie in the figure or in a narrow gap of it."""
        return sample(self.grids[2], points - self.corner)


def form_of(figure: Figure) -> Form:
    """The form of a figure, from points spread evenly over it."""
    shape = Shape(figure.vertices, figure.triangles)
    corners, shares = shape.places(generator(0, 6).random((3, _SAMPLES)))
    a, b, c = figure.vertices[corners.T]
    normals, points = np.cross(b - a, c - a), shape.points_at(corners, shares).T
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-30)
    cell = max(_CELL, float(np.ptp(points, axis=1).max()) / 64)
    # A flat figure, such as a logo, is hidden by all smoke before and behind it.
    _, spreads, axes = np.linalg.svd((points - points.mean(axis=1)[:, None]).T, full_matrices=False)
    flatness = float(smoothstep(2 - spreads[2] / max(0.15 * spreads[1], 1e-30)))
    swept = points + np.outer(axes[2], np.linspace(-1, 1, _SAMPLES) * (_SWEEP * flatness))
    gap = _GAP * (1 + 0.6 * flatness)
    margin, both = round(gap / cell) + 3, np.c_[points, swept]
    corner = both.min(axis=1, keepdims=True) - margin * cell
    index = np.rint((both - corner) / cell).astype(np.intp)
    lattice = Lattice.between(np.zeros(3, int), index.max(axis=1) + margin + 1, cell)
    flat, covered = np.split(np.ravel_multi_index(tuple(index), lattice.shape), 2)

    def summed(weights: Floats | None, deviation: float) -> Floats:
        sums = np.bincount(flat, weights, lattice.count).astype(np.float32).reshape(lattice.shape)
        return gaussian(DenseGrid.on(lattice, sums), deviation).values

    wide, near = max(_FEATURE, 0.6 * cell), 0.6 * cell
    mean = np.linalg.norm([summed(axis, wide) for axis in normals.T], axis=0)
    spread = 1 - mean / summed(None, wide).clip(1e-9)
    features = smoothstep((spread - np.median(spread.take(flat))) / 0.3)

    count, area = summed(None, near), float(figure.areas.sum())
    layers = count * (area / _SAMPLES / cell**2 * np.sqrt(2 * np.pi) * near / cell)
    seen = summed(_visibility(points, max(cell, 2 * np.sqrt(area / _SAMPLES))), near)
    exposure = 2 * seen / count.clip(1e-9) / np.maximum(layers, 1) ** 0.75
    exposure *= np.clip((_SLIGHT / max(area, 1e-9)) ** 0.4, 1, 2)

    solid = np.bincount(covered, minlength=lattice.count).reshape(lattice.shape) > 0
    closed = ndimage.binary_fill_holes(ndimage.distance_transform_edt(~solid) * cell <= gap)
    inside = smoothstep((ndimage.distance_transform_edt(closed) * cell - gap) / 0.04 + 1.2)
    grids = (
        DenseGrid.on(lattice, each.astype(np.float32)) for each in (features, exposure, inside)
    )
    return Form(tuple(grids), corner)


def _visibility(points: Floats, pixel: float) -> Floats:
    """The share (N,) of 26 directions from which each of `points` (3, N) is seen, by depth maps."""
    seen = np.zeros(points.shape[1])
    for view in _VIEWS:
        axes = np.linalg.svd(view[None])[2]
        depth, *across = axes @ (points - points.mean(axis=1, keepdims=True)) / pixel
        u, v = (np.floor(each - each.min()).astype(np.intp) for each in across)
        pixels = u * (v.max() + 1) + v
        for side in (depth, -depth):
            front = np.full(pixels.max() + 1, -np.inf)
            np.maximum.at(front, pixels, side)
            seen += smoothstep((side - front[pixels] + 2.5) / 1.5)
    return seen / (2 * len(_VIEWS))


@dataclass(frozen=True, eq=False)
class Lines:
    """E sides of a figure's triangles `faces` (E,), each from its corner `starts` (E,) to the next,
    with their `lengths` and `weights` (E,)."""

    faces: Ints
    starts: Ints
    lengths: Floats
    weights: Floats

    def places(self, count: int) -> tuple[Ints, Floats]:
        """So many places, evenly spaced by weighted length: faces (N,) and shares (3, N)."""
        amounts = self.lengths * self.weights
        reached = np.cumsum(amounts, dtype=float)
        wanted = (np.arange(count) + 0.5) * (reached[-1] / count)
        line = np.searchsorted(reached[:-1], wanted)
        left = ((reached[line] - wanted) / amounts[line]).clip(0, 1)
        shares, columns = np.zeros((3, count), np.float32), np.arange(count)
        shares[self.starts[line], columns] = left
        shares[(self.starts[line] + 1) % 3, columns] = 1 - left
        return self.faces[line], shares


def creases_of(figure: Figure) -> Lines:
    """The figure's borders and sharp or bevelled edges. A right angle weighs 1."""
    cells = np.rint((figure.vertices - figure.vertices.min(axis=0)) * 2e5).astype(np.int64)
    welded = np.unique(cells @ np.array([2**42, 2**21, 1]), return_inverse=True)[1]
    corners = figure.vertices[figure.triangles]
    sides = np.roll(corners, -1, axis=1) - corners
    spans = np.cross(sides[:, 0], sides[:, 1])
    doubled = np.linalg.norm(spans, axis=1)
    a, b = (np.roll(welded[figure.triangles], -step, axis=1).ravel() for step in (0, 1))
    keys = np.minimum(a, b) << 32 | np.maximum(a, b)
    used = np.flatnonzero((a != b) & np.repeat(doubled > 0, 3))
    used = used[np.argsort(keys[used])]
    firsts = np.flatnonzero(np.diff(keys[used], prepend=-1))
    one, other = used[firsts], used[np.append(firsts[1:], len(used))[: len(firsts)] - 1]

    lengths = np.linalg.norm(sides.reshape(-1, 3)[one], axis=1)
    normals = spans / doubled.clip(1e-30)[:, None]
    cosines = np.einsum("nc,nc->n", normals[one // 3], normals[other // 3])
    cosines *= np.where(a[one] == a[other], -1, 1)  # One of the two faces is inside out.
    angles = np.where(one == other, np.pi / 2, np.arccos(cosines.clip(0, 1)))
    curvatures = angles * lengths / np.minimum(doubled[one // 3], doubled[other // 3])
    shares = np.maximum(
        smoothstep((angles - _SHARP[0]) / np.ptp(_SHARP)),
        smoothstep((curvatures - _TIGHT[0]) / np.ptp(_TIGHT)),
    )
    weights = shares * angles / (np.pi / 2)
    kept = weights * lengths > 0
    return Lines(one[kept] // 3, one[kept] % 3, lengths[kept], weights[kept].astype(np.float32))


def is_hard(shape: Shape) -> bool:
    """Whether sharp edges make the shape what it is, as in a machine part or in lettering: they
    are longer than those of a plain block, or long for its area."""
    length = float(np.ptp(shape.vertices, axis=0).max())
    if not 0 < len(shape.triangles) <= _MOST_JUDGED or not length:
        return False
    scaled = (shape.vertices - shape.vertices.min(axis=0)) / length
    figure = Figure(scaled.astype(np.float32), shape.triangles)
    creases = creases_of(figure)
    sharp = float(creases.lengths @ (creases.weights > 0.85))
    return sharp > min(13.0, 18 * float(figure.areas.sum())) and sharp > 6
