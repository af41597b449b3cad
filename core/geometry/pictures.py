"""Depth and normals as a camera sees the attractor."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..hull.convergence import norms
from ..steps import Steps
from .rays import Caster
from .view import Viewpoint


@dataclass(frozen=True, eq=False)
class Picture:
    """Bottom row first: `depths` (rows, columns) along the camera's axis, inf where nothing is
    seen, and unit `normals` (rows, columns, 3) in the system's space, zero there."""

    depths: Floats
    normals: Floats


def picture_steps(
    caster: Caster, view: Viewpoint, pixels: float = 1.0, shaded: bool = True
) -> Steps[Picture]:
    """Cast a ray through each pixel, down to pieces that span at most `pixels`.

    Unless `shaded`, the normals are left zero.
    """
    origins, directions, slopes = view.rays()
    width = pixels * view.pixel / float(norms(view.to_camera[:3, :3]))
    spread = 0.0
    if view.perspective:
        width, spread = width * view.near, width * float(slopes.min())
    width = max(width, 1e-12 * caster.size)
    if caster.depth is not None:
        width = spread = 0.0
    hits = yield from caster.steps(origins, directions, width, spread, shaded)
    depths = view.near + hits.distances * slopes
    depths[depths > view.far] = np.inf
    normals = hits.normals * np.isfinite(depths)[:, None]
    return Picture(depths.reshape(view.shape), normals.reshape(*view.shape, 3))
