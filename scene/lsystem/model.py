"""From an L-system's root to its drawing, sized and placed in the root's frame."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from bpy.types import Object

from ...core.arrays import Floats
from ...core.digest import digest
from ...core.errors import InputError
from ...core.jobs import cache
from ...core.lsystem import grow_lsystem, parse_lsystem
from ...core.lsystem.drawing import Drawing
from ...core.lsystem.rules import LSystem, Op
from ..model import animated

# Beyond this, single precision cannot square a coordinate.
LARGEST = 1e15


@dataclass(frozen=True, eq=False)
class Fitted:
    """A `drawing` whose point p lies at `scale` p + `shift`, and how thick its strokes are."""

    drawing: Drawing
    scale: float
    shift: Floats
    thickness: float
    taper: float

    def place(self, points: Floats) -> Floats:
        """Points (..., 3) of the drawing in the root's frame."""
        return self.scale * points + self.shift

    def radii(self, girth: Floats) -> Floats:
        """The radii of strokes, as shares of the thickest."""
        return (girth / self.drawing.thickest) ** self.taper


def _grown(source: str, turtle: str, order: int, bend: float) -> Drawing:
    """The drawing of the rules in `source`, with `bend` radians added to their angle."""
    system = parse_lsystem(source, turtle)
    # Rounding recovers the degrees that were typed from their single-precision radians.
    return grow_lsystem(replace(system, angle=system.angle + round(math.degrees(bend), 4)), order)


def _is_plant(system: LSystem) -> bool:
    """Whether it should grow out of its root, and not stand centred over it like a figure."""
    words = (system.axiom, *system.rules.values())
    return system.turtle == "3D" and any(each.op is Op.PUSH for word in words for each in word)


def read(root: Object) -> Fitted:
    """The L-system on the current frame."""
    animated.catch_up(root)
    settings = root.fractal_vapour.lsystem
    if settings.text is None:
        raise InputError(f"'{root.name}' has no rules. Choose a Text block for it.")
    try:
        inputs = settings.text.as_string(), settings.turtle, settings.order, settings.bend
        drawing = cache.get(inputs, partial(_grown, *inputs), (root.session_uid, "drawing"))
        low, high = drawing.hull.min(axis=0), drawing.hull.max(axis=0)
    except InputError as error:
        joint = ", " if str(error).startswith("line ") else ": "
        raise InputError(f"Text '{settings.text.name}'{joint}{error}") from None
    extent = float((high - low).max())
    scale = settings.size / extent if settings.use_fit and extent else settings.step
    if not scale * max(abs(low).max(), abs(high).max()) < LARGEST:
        raise InputError(f"'{root.name}' is too large. Turn on Fit to Size, or lower the order.")
    shift = np.zeros(3)
    if settings.use_fit and not _is_plant(drawing.system):
        shift = -scale * np.append((low[:2] + high[:2]) / 2, low[2])
    return Fitted(drawing, scale, shift, settings.thickness, settings.taper)


def shape_signature(root: Object) -> str:
    """A digest of all that the turtle's path depends on."""
    animated.catch_up(root)
    own = root.fractal_vapour.lsystem
    source = own.text and own.text.as_string()
    return digest(source, own.turtle, own.order, own.bend, own.use_fit, own.size, own.step)


def signature(root: Object) -> str:
    """A digest of the path and of how its strokes look."""
    own = root.fractal_vapour.lsystem
    return digest(shape_signature(root), own.thickness, own.taper, own.stroke_limit)
