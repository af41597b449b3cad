"""The lit surface of a thick volume in a file, for a viewport to draw."""

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from ..arrays import Floats, Ints
from ..fractal.colours import to_srgb
from ..jobs.progress import SILENT, Progress

_LEVEL = 0.3  # The density at the surface.
_UNDER = 1.5  # Voxels of the light grid.
_SUNLIT, _SHADED = np.array([0.85, 0.78, 0.66]), np.array([0.2, 0.25, 0.34])


@dataclass(frozen=True, eq=False)
class Surface:
    """`points` (V, 3) in the object's frame, `triangles` (T, 3) and display `colours` (V, 4)."""

    points: Floats
    triangles: Ints
    colours: Floats


@dataclass(frozen=True)
class SurfaceJob:
    """The file at `path`, to be read with the OpenVDB module of the name `binding`."""

    path: str
    binding: str

    def surface(self, progress: Progress = SILENT) -> Surface | None:
        """Its surface, or None if it has none, has no light or cannot be read."""
        binding = importlib.import_module(self.binding)
        try:
            density, light = (binding.read(self.path, name) for name in ("density", "light"))
        except (OSError, KeyError, RuntimeError):
            return None
        return _lit_surface(density, light)


def _lit_surface(density: Any, light: Any) -> Surface | None:
    points, quads = density.convertToQuads(_LEVEL)
    if not np.size(quads):
        return None
    points = np.asarray(points, np.float32).reshape(-1, 3)
    zero = np.array(light.transform.indexToWorld((0, 0, 0)))
    index = (points - zero) / light.transform.voxelSize()[0]
    quads = np.reshape(quads, (-1, 4))
    first = np.floor(index.min(axis=0)).astype(int)
    values = np.zeros((*(np.ceil(index.max(axis=0)).astype(int) - first + 1), 3), np.float32)
    light.copyToArray(values, tuple(first.tolist()))
    # All of the sunny side is in full light. Just under it, the light tells how it is turned.
    under = index - _UNDER * _normals(points, quads)
    direct, diffuse, sky = (
        ndimage.map_coordinates(values[..., i], (at - first).T, order=1, mode="nearest")[:, None]
        for i, at in enumerate((under, index, index))
    )
    direct = (direct / max(np.percentile(direct, 98), 1e-6)).clip(0, 1)
    colours = np.ones((len(points), 4), np.float32)
    lit = (0.7 * direct**2 + 0.2 * diffuse) * _SUNLIT + sky**1.5 * _SHADED
    colours[:, :3] = to_srgb(lit.clip(0, 1))
    triangles = quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return Surface(points, triangles.astype(np.int32), colours)


def _normals(points: Floats, quads: Ints) -> Floats:
    """Unit vectors (V, 3) out of a closed surface, whichever way its quads are wound."""
    a, b, c, d = points[quads.T]
    faces = np.cross(c - a, d - b)
    faces *= np.sign((faces * (a - points.mean(axis=0))).sum())
    sums = np.transpose([np.bincount(quads.ravel(), f.repeat(4), len(points)) for f in faces.T])
    return sums / np.linalg.norm(sums, axis=1, keepdims=True).clip(1e-30)
