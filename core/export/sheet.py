"""Sheets of cells: a 3D texture's slices, or a flipbook's frames. The first cell is at the top
left, and the rest follow row by row."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from .space import Axes, Box

LARGEST = 16384  # pixels along a side, the most that engines import


@dataclass(frozen=True)
class Engine:
    """An engine's own `axes`, and whether it counts a picture's rows from the bottom."""

    axes: Axes
    rows_rise: bool

    def slices(self, values: Floats) -> Floats:
        """`values` (X, Y, Z, C) in our axes as (slices, rows, columns, C), so that the texture's
        u, v and w run along the engine's x, y and z."""
        return self.axes.array(values).transpose(2, 1, 0, 3)[:, :: -1 if self.rows_rise else 1]


ENGINES = {
    "UNITY": Engine(Axes.of("x z y"), True),
    "GODOT": Engine(Axes.of("x z -y"), False),
    "UNREAL": Engine(Axes.of("x -y z"), False),
}


def layout(count: int, width: int, height: int) -> tuple[int, int]:
    """The columns and rows for `count` cells of this size. They are full if that leaves the sheet
    no more than about twice as wide as high, and nearest to square."""

    def cost(columns: int) -> tuple[bool, float]:
        rows = -(-count // columns)
        skew = abs(np.log2(columns * width / (rows * height)) - 0.01)
        return columns * rows > count or skew > 1.4, skew

    columns = min(range(1, count + 1), key=cost)
    rows = -(-count // columns)
    if max(columns * width, rows * height) > LARGEST:
        raise InputError(
            f"The sheet would be {columns * width:,} by {rows * height:,} pixels, and engines "
            f"take at most {LARGEST:,}. Use smaller or fewer cells."
        )
    return columns, rows


def tiled(cells: Floats, columns: int, rows: int) -> Floats:
    """`cells` (N, H, W, C) as one picture (rows H, columns W, C). Spare cells are zero."""
    _, height, width, channels = cells.shape
    sheet = np.zeros((rows, height, columns, width, channels), cells.dtype)
    for index, cell in enumerate(cells):
        sheet[index // columns, :, index % columns] = cell
    return sheet.reshape(rows * height, columns * width, channels)


def _power_of_two(counts: Floats | Ints) -> Ints:
    return 2 ** np.ceil(np.log2(np.maximum(counts, 4)) - 1e-9).astype(int)


def texture_box(box: Box, resolution: int | None = None) -> Box:
    """The texels for what lies in `box`. Each side is a power of two, which no importer rescales,
    and has an empty border. Texels are voxels, or else `resolution` of them span the volume."""
    if resolution is not None:
        step = box.size.max() / (resolution - 2)
        counts = np.ceil(box.size / step - 1e-6).astype(int)
        box = Box(box.centre - counts * step / 2, np.full(3, step), counts)
    return box.padded(_power_of_two(box.counts + 2))
