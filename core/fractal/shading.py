"""Shading for dots in a viewport, where a cloud of plain ones would show only its outline."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..jobs.progress import SILENT, Progress
from .colours import to_srgb
from .measure import cell_indices, typical, without_strays
from .system import IFS
from .walk import draw

# The light from each side, as (axis, 0 or 1 for its low or high end, strength).
_SKY = ((2, 1, 1.0), (2, 0, 0.35), (1, 0, 0.7), (1, 1, 0.55), (0, 1, 0.3), (0, 0, 0.45))
_AMBIENT = 0.02
_OPEN = 1.5  # about the light on a flat top, which also gets some from the sides
_MOST_IN_CELL = 6  # glowing dots; more would only hide each other


@dataclass(frozen=True, eq=False)
class Dots:
    """`positions` (N, 3) and display RGBA `colours` (N, 4), in the order to draw them."""

    positions: Floats
    colours: Floats

    @classmethod
    def of(cls, positions: Floats, shown: Floats) -> "Dots":
        """Opaque dots with the display RGB `shown` (N, 3)."""
        colours = np.ones((len(shown), 4), np.float32)
        colours[:, :3] = shown
        return cls(np.ascontiguousarray(positions, np.float32), colours)


def _binned(points: Floats, box: Floats, side: int) -> tuple[Ints, tuple[int, ...]]:
    """Each point's cell (N,), on a grid with `side` cubes along the longest side of `box` (2, 3),
    and the grid's shape. Points outside it share one more cell."""
    cell = max(float(np.ptp(box, axis=0).max()), 1e-20) / side
    shape = tuple((np.ptp(box, axis=0) / cell).astype(int) + 3)
    return cell_indices((points - box[0]).T / cell + 1.5, shape), shape


def lit(points: Floats, colours: Floats, box: Floats, progress: Progress = SILENT) -> Dots:
    """Points (N, 3) of linear `colours` (N, 3) as a solid under a sky: its sides differ, and its
    hollows are dark. Light enters a grid from six sides, and spreads as it passes each layer."""
    cells, shape = _binned(points, box, int(np.clip(0.95 * len(points) ** (1 / 3), 4, 96)))
    counts = np.bincount(cells, minlength=np.prod(shape) + 1)[:-1].reshape(shape)
    clear = np.exp(-np.minimum(counts / typical(counts), 1.5), dtype=np.float32)
    total = np.zeros(shape, np.float32)
    for axis, downward, strength in progress.each(_SKY):
        layers, sums = (np.moveaxis(a, axis, 0)[:: -1 if downward else 1] for a in (clear, total))
        beam = np.full(np.add(layers.shape[1:], 2), strength, np.float32)
        inner = beam[1:-1, 1:-1]
        for layer, found in zip(layers, sums, strict=True):
            found += inner
            inner *= layer
            inner[:] = (beam[:-2, 1:-1] + beam[2:, 1:-1] + beam[1:-1, :-2] + beam[1:-1, 2:]) / 4
    light = np.append(total, np.float32(1))[cells]
    light = np.minimum(light / max(np.quantile(light[:20_000], 0.93), _OPEN), 1) ** 1.4
    return Dots.of(points, to_srgb(colours * (_AMBIENT + (1 - _AMBIENT) * light[:, None])))


def glowing(points: Floats, colours: Floats, box: Floats, progress: Progress = SILENT) -> Dots:
    """The same as a flame: each dot has the mean colour of its cell, and a brightness that goes
    with the log of the cell's count. Crowded cells are thinned, and the brightest come last."""
    flat = box[0, 2] == box[1, 2]
    side = 0.6 * len(points) ** 0.5 if flat else 1.5 * len(points) ** (1 / 3)
    cells, shape = _binned(points, box, int(side) + 1)
    counts = np.bincount(cells, minlength=np.prod(shape) + 1)
    progress()
    outside, counts[-1] = cells == len(counts) - 1, 1
    chances = np.random.default_rng(0).random(len(cells))
    kept = np.flatnonzero(chances * counts[cells] < _MOST_IN_CELL)
    crowd = counts[cells[kept]]
    order = np.minimum(crowd, 2**16 - 1).astype(np.uint16).argsort(kind="stable")
    kept, crowd = kept[order], crowd[order]
    progress()
    means = np.array([np.bincount(cells, row)[cells[kept]] for row in colours.T], "f4").T
    shown = to_srgb(np.where(outside[kept, None], colours[kept], means / crowd[:, None]))
    tone = np.log1p(crowd)
    brightness = shown.max(axis=1) * tone
    gain = 1 / max(np.quantile(brightness[:: 1 + len(kept) // 20_000], 0.93), 1e-6)
    shown *= (np.minimum(brightness * gain, 1) * tone / np.maximum(brightness, 1e-6))[:, None]
    return Dots.of(points[kept], shown)


def shaded_dots(
    ifs: IFS, count: int, box: Floats, trim: bool, glows: bool, progress: Progress = SILENT
) -> Dots:
    """`count` samples as `glowing` or `lit` dots in `box` (2, 3). `trim` leaves out far strays."""
    drawing, shading = progress.split(2)
    samples = draw(ifs, count, progress=drawing)
    if trim:
        samples = without_strays(samples, box[:, : ifs.dimension])
    positions = np.zeros((count, 3), np.float32)
    positions[:, : ifs.dimension] = samples.points
    return (glowing if glows else lit)(positions, samples.colours, box, shading)
