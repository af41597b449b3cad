"""The outlines that show in the viewport what each map does."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import bpy
import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.fractal import IFS
from ...core.fractal.colours import to_srgb
from .maps import map_objects
from .reading import colour_of, read_map
from .transforms import local_matrix

_FLAG = np.array([[0.06, 0.06], [0.06, 0.3], [0.2, 0.24], [0.06, 0.18]])  # shows turns and mirrors
_PIECES = 32  # to a line that a warp bends
_MOST = 64  # with more maps than this, only the selected ones are outlined


@dataclass(frozen=True, eq=False)
class Cue:
    """The ends (2 N, 3) of lines in the root's frame, a display RGBA colour, a width, and the
    place (3,) of the map's empty, which its points would hide."""

    ends: Floats
    colour: tuple[float, ...]
    width: float
    handle: Floats | None


@cache
def _unit_outline(size: int) -> Floats:
    """Lines (N, 2, D): the edges of the unit box, and a flag in one corner."""
    corners = np.array(list(product((0.0, 1.0), repeat=size)))
    edges = [pair for pair in combinations(corners, 2) if np.abs(pair[0] - pair[1]).sum() == 1]
    flag = _FLAG if size == 2 else np.insert(_FLAG, 1, 0, axis=1)
    return np.r_[edges, np.stack([flag[:-1], flag[1:]], axis=1)]


def cues(root: bpy.types.Object) -> list[Cue]:
    """The box of the last points, and its image under each map."""
    settings = root.fractal_vapour.fractal
    size = 2 if settings.flat else 3
    low, high = np.reshape(settings.box, (2, 3))[:, :size]
    lines = low + _unit_outline(size) * (high - low if (high > low).any() else 1)
    objects = map_objects(root)
    found = [_cue(lines, (0.8, 0.8, 0.8, 0.3), 1)] if objects else []
    for index, obj in enumerate(objects):
        selected = obj.select_get()
        if not obj.visible_get() or (len(objects) > _MOST and not selected):
            continue
        finding = settings.findings.get(obj.name)
        warned = finding is not None and bool(finding.warning)
        pale = 0.6 if selected else 0.25  # to stand out against the map's own points
        rgb = (1.0, 0.1, 0.1) if warned else pale + (1 - pale) * to_srgb(colour_of(obj, index))
        strong, handle = selected or warned, local_matrix(obj)[:3, 3]
        try:  # Bent outlines would hide a flame, so only the selected maps have them.
            images = (
                _images(obj, lines) if strong or not obj.fractal_vapour.map.warps else lines[:0]
            )
        except InputError:  # the panel tells of it
            continue
        found.append(_cue(images, (*rgb, 1 if strong else 0.55), 2.5 if strong else 1, handle))
    return found


def _images(obj: bpy.types.Object, lines: Floats) -> Floats:
    size = lines.shape[-1]
    affine, warp = read_map(obj, local_matrix(obj), size)
    if warp is None:
        return lines @ affine[:, :-1].T + affine[:, -1]
    stops = np.linspace(lines[:, 0], lines[:, 1], _PIECES + 1)
    single = IFS([affine[:, :-1]], [affine[:, -1]], [1], warps=[warp])
    bent = np.reshape(single.images(0, stops.reshape(-1, size)), (-1, *stops.shape))
    pieces = np.stack([bent[:, :-1], bent[:, 1:]], axis=-2).reshape(-1, 2, size)
    # Leave out the leaps across a pole or a branch cut.
    lengths = np.nan_to_num(np.abs(pieces[:, 0] - pieces[:, 1]).max(axis=1), nan=np.inf)
    return pieces[lengths < 8 * np.quantile(np.minimum(lengths, 1e30), 0.6)]


def _cue(
    lines: Floats, colour: tuple[float, ...], width: float, handle: Floats | None = None
) -> Cue:
    ends = np.zeros((2 * len(lines), 3), np.float32)
    ends[:, : lines.shape[-1]] = lines.reshape(len(ends), lines.shape[-1])
    return Cue(ends, colour, width, handle)
