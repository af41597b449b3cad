"""How points take their colour from the maps that they pass through."""

import colorsys
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError

_BETWEEN = 128  # colours from one entry of a smooth palette to the next


def to_linear(srgb: Any) -> Floats:
    """Display (sRGB) values in [0, 1] as linear light."""
    srgb = np.asarray(srgb)
    return np.where(srgb <= 0.04045, srgb / 12.92, ((np.abs(srgb) + 0.055) / 1.055) ** 2.4)


def to_srgb(linear: Any) -> Floats:
    """The inverse of `to_linear`."""
    linear = np.asarray(linear)
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * abs(linear) ** (1 / 2.4) - 0.055)


def map_colour(index: int) -> Floats:
    """A linear RGB colour (3,) that differs clearly from those of nearby indices."""
    return to_linear(colorsys.hsv_to_rgb((0.04 + 0.381966 * index) % 1, 0.75, 0.95))


@dataclass(frozen=True, eq=False)
class Colouring:
    """Map m takes a point's tint c to c + speeds[m] * (tints[m] - c).

    Without a palette, `tints` (M, 3) are linear RGB. With a linear RGB `palette` (P, 3), they
    are (M, 1) places along it from 0 to 1, as in flames; if it is `smooth`, places between
    two entries mix their display values. A point is drawn with the chance
    `opacities` (M,) of its last map. Points of the condensation set have the colour `base`,
    (3,) or one for each that is drawn.
    """

    tints: Floats
    speeds: Floats
    opacities: Floats
    palette: Floats | None = None
    base: tuple[float, ...] | Floats = (0.22, 0.11, 0.05)
    smooth: bool = False

    def __post_init__(self) -> None:
        count = len(self.tints)
        shapes = {
            "tints": (count, 3 if self.palette is None else 1),
            "speeds": (count,),
            "opacities": (count,),
        }
        if self.palette is not None:
            shapes["palette"] = (max(len(self.palette), 1), 3)
        for name, shape in shapes.items():
            values = np.array(getattr(self, name), float)
            if values.shape != shape or not np.isfinite(values).all():
                raise InputError(f"The colouring's {name} must be {shape} finite numbers.")
            object.__setattr__(self, name, values)

    def __len__(self) -> int:
        return len(self.tints)

    @classmethod
    def of(cls, colours: Any, speeds: Any = 0.5) -> "Colouring":
        """Opaque maps with linear RGB `colours` (M, 3), and one speed or one each."""
        return cls(colours, np.broadcast_to(speeds, len(colours)), np.ones(len(colours)))

    @classmethod
    def default(cls, count: int) -> "Colouring":
        """A different hue for each of `count` maps."""
        return cls.of([map_colour(index) for index in range(count)])

    @cached_property
    def table(self) -> Floats:
        """The palette's colours (T, 3), each of which holds an equal stretch of places."""
        assert self.palette is not None
        if not self.smooth:
            return self.palette
        entries = np.arange(len(self.palette))
        places = (np.arange(len(entries) * _BETWEEN) + 0.5) / _BETWEEN
        return to_linear([np.interp(places, entries, row) for row in to_srgb(self.palette.T)]).T

    @cached_property
    def _rows(self) -> Floats:
        return np.ascontiguousarray(self.table.T, np.float32)

    def entries(self, places: Floats) -> Ints:
        """The row (N,) of `table` for each of `places` (N,). Those beyond an end take that end."""
        return (places * len(self.table)).clip(0, len(self.table) - 1).astype(np.intp)

    def rgb(self, tints: Floats) -> Floats:
        """Linear RGB (N, 3) for tints (N, 3) or (N, 1)."""
        if self.palette is None:
            return tints
        rows = self._rows if tints.dtype == np.float32 else self.table.T
        return rows.take(self.entries(tints[:, 0]), axis=1, mode="wrap").T
