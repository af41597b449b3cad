"""Depth and normals as a camera sees the attractor."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Floats, chunks
from ..hull.convergence import norms
from ..jobs.pool import parallel_map
from ..jobs.progress import SILENT, Progress
from .rays import Caster
from .view import Viewpoint

_BAND = 32_768  # Rays that one process casts at a time.


@dataclass(frozen=True, eq=False)
class Picture:
    """Bottom row first: `depths` (rows, columns) along the camera's axis, inf where nothing is
    seen, and unit `normals` (rows, columns, 3) in the system's space, zero there."""

    depths: Floats
    normals: Floats


def ray_picture(
    caster: Caster,
    view: Viewpoint,
    pixels: float = 1.0,
    shaded: bool = True,
    progress: Progress = SILENT,
) -> Picture:
    """Cast a ray through each pixel, down to pieces that span at most `pixels`.

    Unless `shaded`, the normals are left zero.
    """
    cast = partial(_cast_band, replace(caster, hull=caster.fitted_hull), view, pixels, shaded)
    bands = list(chunks(view.shape[0], max(_BAND // view.shape[1], 1)))
    depths, normals = map(np.concatenate, zip(*parallel_map(cast, bands, progress), strict=True))
    return Picture(depths.reshape(view.shape), normals.reshape(*view.shape, 3))


def _cast_band(
    caster: Caster, view: Viewpoint, pixels: float, shaded: bool, band: slice
) -> tuple[Floats, Floats]:
    """The depths (N,) and normals (N, 3) of some rows."""
    origins, directions, slopes = view.rays(band)
    width = pixels * view.pixel / float(norms(view.to_camera[:3, :3]))
    spread = 0.0
    if view.perspective:  # Pixels at the picture's corners fill the least angle.
        corners = np.concatenate([view.rays(row)[2] for row in (slice(1), slice(-1, None))])
        width, spread = width * view.near, width * float(corners.min())
    width = max(width, 1e-12 * caster.size)
    if caster.depth is not None:
        width = spread = 0.0
    hits = caster.cast(origins, directions, width, spread, shaded)
    depths = view.near + hits.distances * slopes
    depths[depths > view.far] = np.inf
    return depths, hits.normals * np.isfinite(depths)[:, None]
