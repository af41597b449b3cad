"""The domain of the volume of a system that has no Morph sketch."""

import warnings

import bpy
import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, Notice
from ...core.fractal import IFS
from ...core.fractal.measure import extent
from ...core.hull import bound, refine
from .reading import read_ifs


def measure_bounds(root: bpy.types.Object) -> tuple[Floats, Floats]:
    """The corners (3,) of the box around the hull or, if there is none, around the samples."""
    ifs = read_ifs(root)
    box = np.zeros((2, 3))
    box[:, : ifs.dimension] = _hull_box(ifs) or extent(ifs)
    return box[0], box[1]


def _hull_box(ifs: IFS) -> tuple[Floats, Floats] | None:
    axes = np.eye(ifs.dimension)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Notice)  # added faces do not matter to a box
            corners = refine(ifs, bound(ifs, np.r_[axes, -axes]), 1e-3).vertices
    except InputError:
        return None
    return corners.min(axis=0), corners.max(axis=0)
