"""The lit surface of a thick volume in a file, for a viewport to draw."""

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from .arrays import Floats, Ints
from .fractal.colours import to_srgb

_LEVEL = 0.3  # The density at the surface.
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

    def surface(self) -> Surface | None:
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
