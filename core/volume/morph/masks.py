"""`core.vapour`: from a caller's masks to a density."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Bools, Floats
from ...errors import InputError
from ...fractal import IFS
from ...grid.lattice import Lattice
from ...jobs.progress import SILENT, Progress
from .measure import Attractor, checked_weights
from .rules import Rules


def vapour(
    masks: Sequence[Bools],
    weights: Any = None,
    quality: str = "STANDARD",
    *,
    depth: float | None = None,
    align: bool = False,
    twist: float = 0.0,
    axis: Sequence[float] = (0, 0, 1),
    copies: Sequence[int] = (),
    maps: IFS | None = None,
    map_weight: float = 1.0,
    lattice: Lattice | None = None,
    progress: Progress = SILENT,
) -> Floats:
    """The float32 density in [0, 1] of the measure attractor of same-shape 2D or 3D bool `masks`.

    `weights` are relative, and equal by default. `quality` is DRAFT, STANDARD or FINE, which aim
    at L1 errors of 3.5%, 1% and 0.25%; a `depth` of addresses overrides it. See `Rules` for
    `align`, `twist`, `axis` and `copies`. The point `maps` share `map_weight`, and act in the
    space of `lattice`, by default on voxel indices.
    """
    sets = _checked_masks(masks)
    names = [f"Sketch {index}" for index in range(len(sets))]
    chances = checked_weights(np.ones(len(sets)) if weights is None else weights, names)
    shape = sets[0].shape
    if not np.isfinite([twist, *axis]).all() or len(axis) != 3 or not any(axis):
        raise InputError("Twist needs a finite angle and an axis of three numbers, not all zero.")
    if not 0 <= map_weight < 1e300 or not (
        depth is None or 1 <= depth <= 20 / math.log2(len(sets) + 1)
    ):
        raise InputError("Use a map weight of zero or more, and a small depth of 1 or more.")
    if not set(copies) <= set(range(len(sets))):
        raise InputError(f"The copies are {copies}. List indices of the {len(sets)} sketches.")
    if maps is not None and maps.dimension != len(shape):
        raise InputError(
            f"The maps are {maps.dimension}D. Give {len(shape)}D maps, like the masks."
        )
    lattice = lattice or Lattice((0.0,) * len(shape), 1.0, shape)
    rules = Rules(tuple(copies), align, twist, tuple(axis), maps, lattice)
    return Attractor(sets, rules, quality, depth).density(chances, map_weight, progress=progress)[0]


def _checked_masks(masks: Sequence[Bools]) -> list[Bools]:
    sets = [np.asarray(mask) for mask in masks]
    if not sets:
        raise InputError("There is no sketch. Give at least one mask.")
    for index, mask in enumerate(sets):
        if mask.ndim not in (2, 3) or mask.shape != sets[0].shape:
            raise InputError(
                f"Sketch {index} has shape {mask.shape}. Use one 2D or 3D shape for all."
            )
        if mask.dtype != bool and not np.isin(mask, (0, 1)).all():
            raise InputError(f"Sketch {index} is not a mask. Give only True and False.")
        if not mask.any():
            raise InputError(f"Sketch {index} is empty. Draw something in it, or leave it out.")
    return [mask.astype(bool, copy=False) for mask in sets]
