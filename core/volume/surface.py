"""The lit surface of a thick volume in a file, for a viewport to draw."""

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..fractal.colours import to_srgb
from ..grid.dense import DenseGrid
from ..grid.sampling import sample
from ..jobs.progress import SILENT, Progress
from .light.stage import GRIDS

_LEVEL = 0.3  # The density at the surface.
_WHITE, _DARKEST = 0.85, 0.04  # Whatever the scene's exposure, the shape can be seen.


@dataclass(frozen=True, eq=False)
class Isosurface:
    """`points` (V, 3) in the object's frame, `triangles` (T, 3) and display `colours` (V, 4)."""

    points: Floats
    triangles: Ints
    colours: Floats


@dataclass(frozen=True)
class IsosurfaceJob:
    """The file at `path`, to be read with the OpenVDB module of the name `binding`."""

    path: str
    binding: str

    def surface(self, progress: Progress = SILENT) -> Isosurface | None:
        """Its surface, or None if it has none, has no light or cannot be read."""
        binding = importlib.import_module(self.binding)
        try:
            names = {grid.name for grid in binding.readAllGridMetadata(self.path)}
            grids = {name: binding.read(self.path, name) for name in names & {"density", *GRIDS}}
        except (OSError, KeyError, RuntimeError):
            return None
        return _lit_surface(grids) if {"density", "light"} <= names else None


def _lit_surface(grids: dict[str, Any]) -> Isosurface | None:
    """Each point has the radiance that it sends straight outward."""
    points, quads = grids["density"].convertToQuads(_LEVEL)
    if not np.size(quads):
        return None
    points, quads = np.asarray(points, np.float32).reshape(-1, 3), np.reshape(quads, (-1, 4))
    normals = _normals(points, quads).T
    light, flux, direct = (
        _values_at(grids[name], points) if name in grids else 0
        for name in ("light", "light_flux", "light_direct")
    )
    radiance = light * (1 + (flux * normals).sum(axis=0)).clip(0.1, None) + 0.5 * direct
    radiance = radiance / (np.percentile(radiance.max(axis=0), 98) + 1e-20)
    colours = np.ones((len(points), 4), np.float32)
    colours[:, :3] = to_srgb(
        (_WHITE * radiance**1.5 + _DARKEST * (1 + normals[2] / 2)).clip(0, 1).T
    )
    triangles = quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return Isosurface(points, triangles.astype(np.int32), colours)


def _values_at(grid: Any, points: Floats) -> Floats:
    """The vectors (3, V) of one of the binding's grids."""
    voxel, shift = grid.transform.voxelSize()[0], grid.transform.indexToWorld((0, 0, 0))[0]
    first, last = np.floor((np.array([points.min(axis=0), points.max(axis=0)]) - shift) / voxel)
    first = first.astype(int)
    values = np.zeros((*(last - first + 2).astype(int), 3), np.float32)
    grid.copyToArray(values, tuple(first.tolist()))
    return sample(DenseGrid(voxel, first, values, shift), points.T)


def _normals(points: Floats, quads: Ints) -> Floats:
    """Unit vectors (V, 3) out of a closed surface, whichever way its quads are wound."""
    a, b, c, d = points[quads.T]
    faces = np.cross(c - a, d - b)
    faces *= np.sign((faces * (a - points.mean(axis=0))).sum())
    sums = np.transpose([np.bincount(quads.ravel(), f.repeat(4), len(points)) for f in faces.T])
    return sums / np.linalg.norm(sums, axis=1, keepdims=True).clip(1e-30)
