"""A thick volume's lit surface, for Solid view, which would draw it as one flat shape."""

from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np
from scipy import ndimage

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.fractal.colours import to_srgb
from . import appearance, material, reading, vdb

_LEVEL = 0.3  # The density at the surface.
_LEAST_DEPTH = 50  # A material thinner than this is seen through, as Solid view shows it.
_MOST_BYTES = 6e7  # A larger file would hold up the window for seconds.
_SUNLIT, _SHADED = np.array([0.85, 0.78, 0.66]), np.array([0.2, 0.25, 0.34])


@dataclass(frozen=True, eq=False)
class Surface:
    """`points` (V, 3) in the object's frame, `triangles` (T, 3) and display `colours` (V, 4)."""

    points: Floats
    triangles: Ints
    colours: Floats


def is_thick(obj: bpy.types.Object) -> bool:
    """Whether the object is a volume with baked light that renders as a surface."""
    if obj.type != "VOLUME" or obj.fractal_vapour.output != reading.VOLUME or obj.parent is None:
        return False
    root, sockets = obj.parent, material.controls(obj.active_material)
    if not (root.fractal_vapour.light.enabled and root.fractal_vapour.light.in_solid_view):
        return False
    is_smoke = appearance.is_on(root, "flow") and not appearance.is_on(root, "billows")
    return bool(sockets and sockets["Density"].default_value >= _LEAST_DEPTH and not is_smoke)


def surface_of(path: Path) -> Surface | None:
    """The surface of the volume in a file, or None if it has no light or cannot be read quickly."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            return None
        density, light = (vdb.binding().read(str(path), name) for name in ("density", "light"))
    except (OSError, KeyError, RuntimeError, InputError):
        return None
    points, quads = density.convertToQuads(_LEVEL)
    if not np.size(quads):
        return None
    points = np.asarray(points, np.float32).reshape(-1, 3)
    zero = np.array(light.transform.indexToWorld((0, 0, 0)))
    index = (points - zero) / light.transform.voxelSize()[0]
    first = np.floor(index.min(axis=0)).astype(int)
    values = np.zeros((*(np.ceil(index.max(axis=0)).astype(int) - first + 1), 3), np.float32)
    light.copyToArray(values, tuple(first.tolist()))
    direct, diffuse, sky = (
        ndimage.map_coordinates(values[..., channel], (index - first).T, order=1)[:, None]
        for channel in range(3)
    )
    colours = np.ones((len(points), 4), np.float32)
    lit = (0.75 * direct**2.5 + 0.25 * diffuse) * _SUNLIT + sky**1.5 * _SHADED
    colours[:, :3] = to_srgb(lit.clip(0, 1))
    triangles = np.reshape(quads, (-1, 4))[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return Surface(points, triangles.astype(np.int32), colours)
