"""The cells of a six-way flipbook: a volume seen along an axis, framed alike on every frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import ndimage

from ..arrays import Floats
from ..grid.dense import DenseGrid
from ..grid.sampling import resample
from ..grid.sparse import Grids
from ..jobs.pool import parallel_map
from ..jobs.progress import SILENT, Progress
from ..volume.light.fire import radiance
from ..volume.light.medium import Medium
from .sixway import six_way
from .space import Axes, Box, sampled, sampled_in

# The directions away from the viewer, down the picture, and to its right.
VIEWS = {
    "FRONT": Axes.of("y -z x"),
    "BACK": Axes.of("-y -z -x"),
    "RIGHT": Axes.of("-x -z y"),
    "LEFT": Axes.of("x -z -y"),
    "TOP": Axes.of("-z -y x"),
    "BOTTOM": Axes.of("z y x"),
}
_BORDER = 1 / 64  # of a cell, left empty on each side so that filtering bleeds nothing over
_FAINT = 1e-4  # Below this alpha, a pixel has no light of its own.


@dataclass(frozen=True, eq=False)
class Camera:
    """A square orthographic view along `axes`, of `size` pixels, that holds `box`. `scale` (3,)
    stretches the volume first."""

    axes: Axes
    box: Box
    scale: Floats
    size: int

    @property
    def width(self) -> float:
        """The side of the picture, after scaling."""
        longest = self.axes.lengths((self.box.size + self.box.steps) * self.scale)[1:].max()
        return float(longest / (1 - 2 * max(_BORDER, 1 / self.size)))

    def cells(self, own: Box) -> Box:
        """The cells to light a frame in: its voxels, or fewer if they are finer than pixels."""
        most = np.ceil(own.size * self.scale / self.width * self.size).astype(int)
        return own.divided(np.where(own.counts > 1.3 * most, most, own.counts))

    def projected(self, picture: Floats, cells: Box) -> Floats:
        """A picture (H, W, C) with a pixel for each column of `cells`, resampled to the camera's
        pixels (size, size, C)."""
        pixel = self.width / self.size
        steps = self.axes.lengths(cells.steps * self.scale)
        offsets = self.axes.vectors((self.box.centre - cells.centre) * self.scale)
        widths = np.append(pixel / steps[1:], 1)
        middles = offsets[1:] / steps[1:] + (np.array(picture.shape[:2]) - 1) / 2
        ticks = np.arange(self.size) - (self.size - 1) / 2
        axes = [*(middles[:, None] + widths[:2, None] * ticks), np.zeros(1)]
        margin = 2 * int(widths.max()) + 2
        padded = np.pad(picture, ((margin, margin), (margin, margin), (0, 0)))[:, :, None]
        picture = resample(DenseGrid(1.0, np.array([-margin, -margin, 0]), padded), axes, widths)
        return picture[:, :, 0]


@dataclass(frozen=True, eq=False)
class Cell:
    """One frame, (size, size, C), not multiplied by alpha. `positive` is the light from the right,
    top and back, then alpha. `negative` is that from the left, bottom and front, then the density
    seen. `velocity` is in cells a second, to the right and up.
    `fire` is the radiance of what glows."""

    positive: Floats
    negative: Floats
    velocity: Floats | None
    colour: Floats | None
    fire: Floats | None = None


def light_cell(
    grids: Grids, camera: Camera, shading: Medium, bounce: float, extras: tuple[str, ...] = ()
) -> Cell:
    """A frame's cell. It has those of "velocity", "color" and "temperature" that both `extras` and
    the grids have."""
    cells, density = camera.cells(Box.of(grids["density"])), grids["density"]

    def turned(values: Floats) -> Floats:
        return camera.axes.array(values)

    shaped = sampled(replace(density, values=shading.shaped(density.values)), cells)
    shaped = np.ascontiguousarray(turned(shaped))
    others = {"density": shaped[..., None]}
    for name in (name for name in extras if name in grids):
        others[name] = turned(sampled_in(grids, name, cells))
    if "temperature" in others:
        others["temperature"] = radiance(others["temperature"])
    steps = camera.axes.lengths(cells.steps) * shading.extinction
    lit = six_way(shaped, steps, shading.shadow, bounce, others)
    layers = np.dstack([lit.alpha, *lit.lights, *lit.means.values()])
    picture = camera.projected(layers, cells)
    alpha, values = picture[..., :1], _straight(picture[..., 1:], picture[..., 0])
    extra = {name: values[..., 7 + 3 * k : 10 + 3 * k] for k, name in enumerate([*others][1:])}
    velocity = None
    if "velocity" in extra:
        moves = camera.axes.vectors(extra["velocity"] * camera.scale)
        velocity = moves[..., [2, 1]] * [1, -1] / camera.width
    positive = np.dstack([values[..., :3], alpha])
    return Cell(
        positive.clip(0, 1),
        values[..., 3:7].clip(0, 1),
        velocity,
        extra.get("color"),
        extra.get("temperature"),
    )


def light_cells(
    frames: Sequence[tuple[Grids, Medium]],
    camera: Camera,
    bounce: float,
    extras: tuple[str, ...],
    progress: Progress = SILENT,
) -> list[Cell]:
    """`light_cell` of each frame, on all cores."""
    return [*parallel_map(partial(_light_frame, camera, bounce, extras), frames, progress)]


def _light_frame(
    camera: Camera, bounce: float, extras: tuple[str, ...], frame: tuple[Grids, Medium]
) -> Cell:
    return light_cell(frame[0], camera, frame[1], bounce, extras)


def _straight(values: Floats, alpha: Floats) -> Floats:
    """Premultiplied `values` (H, W, C) made straight. Empty pixels take the nearest full one's,
    so that filtering draws no dark fringe."""
    empty = alpha < _FAINT
    if empty.all():
        return np.zeros_like(values)
    nearest = tuple(ndimage.distance_transform_edt(empty, None, False, True))
    return values[nearest] / alpha[nearest][..., None]


def motion_vectors(
    cells: Sequence[Cell], seconds: float, loop: bool, progress: Progress = SILENT
) -> list[Floats]:
    """Each cell's motion (size, size, 2) up to the next, `seconds` later: from its velocity, or
    else from optical flow. Unless the cells `loop`, the last keeps the flow of the one before."""
    count = len(cells)
    starts = range(count) if loop else [*range(count - 1), max(count - 2, 0)]
    pairs = [
        (cells[start].positive, cells[(start + 1) % count].positive)
        for cell, start in zip(cells, starts, strict=True)
        if cell.velocity is None
    ]
    flows = iter([*parallel_map(optical_flow, pairs, progress)])
    return [next(flows) if cell.velocity is None else cell.velocity * seconds for cell in cells]


def optical_flow(pair: tuple[Floats, Floats]) -> Floats:
    """Lucas and Kanade's optical flow (size, size, 2) between two cells' `positive` maps, from
    coarse to fine. It is in cells, to the right and up."""
    a, b = (each[..., 3] * (1 + each[..., 0] + each[..., 1]) for each in pair)
    size = len(a)
    places, moves = np.indices(a.shape, np.float32), np.zeros((2, *a.shape), np.float32)
    for blur in np.array([8, 8, 4, 4, 2, 1]) * size / 256:
        ends = [
            ndimage.map_coordinates(p, places + w * moves, order=1)
            for p, w in ((a, -0.5), (b, 0.5))
        ]
        before, after = ndimage.gaussian_filter(np.array(ends), (0, blur, blur))
        (y, x), gap = np.gradient((before + after) / 2), before - after
        sums, window = np.array([y * y, x * y, x * x, y * gap, x * gap]), 2 * int(3 * blur) + 5
        for _ in range(2):
            sums = ndimage.uniform_filter(sums, (1, window, window))
        yy, xy, xx, down, right = sums
        damping = 1e-3 * (yy + xx).max() + 1e-12
        yy, xx = yy + damping, xx + damping
        moves += np.array([xx * down - xy * right, yy * right - xy * down]) / (xx * yy - xy**2)
    return np.dstack([moves[1], -moves[0]]) / size
