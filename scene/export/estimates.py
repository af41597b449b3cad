"""About how many bytes an export takes, from what is known before any work. Quick enough for a
dialog."""

import bpy
import numpy as np

from ...core.export.solid import grain
from ..bake import files
from ..model import outputs
from ..vapour import reading, stages

_FILLED = 0.25  # The share of a volume's box that usually holds vapour.
_PACKED = 0.5  # What compression leaves of the values there.
_FLOW_GRIDS = 3.0  # How much larger age and velocity make a file, once they lie on its voxels.
_AREA = 8.0  # A solid's surface, in squares of its size.


def of_volume(
    root: bpy.types.Object, suffix: str, frames: int, half: bool, resolution: int | None = None
) -> float:
    """The bytes of a volume's VDB files or sheets."""
    voxels, own = _vapour_voxels(root), root.fractal_vapour.resolution
    each = {".vdb": 2.0, ".png": 1.0, ".exr": 4.0}[suffix.lower()] * (1 if half else 1.5)
    if suffix.lower() == ".vdb":
        each *= 1 + _FLOW_GRIDS * stages.traits_of(root).has_age
    elif resolution:
        voxels *= (resolution / own) ** 3
    return frames * (2e4 + voxels * each * _PACKED)


def _vapour_voxels(root: bpy.types.Object) -> float:
    """The voxels that hold vapour: those of the file on show, or else a share of the box."""
    output = outputs.find(root, reading.VOLUME)
    if output is not None and not output.fractal_vapour.vapour.is_preview:
        path = files.path_of(output.data)
        if path.is_file():
            return path.stat().st_size / 1.5
    lattice = reading.rough_lattice(root)
    return _FILLED * (lattice.count if lattice else root.fractal_vapour.resolution**3)


def of_flipbook(suffix: str, frames: int, size: int, maps: int, half: bool) -> float:
    """The bytes of a flipbook's maps."""
    each = (1 if suffix.lower() == ".png" else 3) * (1 if half else 2.5)
    return frames * size**2 * maps * each


def of_solid(size: float, wall: float) -> float:
    """The bytes of a solid's STL: two triangles of 50 bytes for each voxel of its surface."""
    return 100 * _AREA * (size / grain(np.ones(3), size, wall)[0]) ** 2 / 2
