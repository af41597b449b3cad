"""A thick volume's lit surface, for Solid view, which would draw it as one flat shape."""

from pathlib import Path

import bpy

from ...core.errors import InputError
from ...core.volume.surface import Isosurface, IsosurfaceJob
from ..blender import openvdb
from ..blender.steps import Steps, finish
from ..model import jobs
from . import material, reading, shader, stages

_LEAST_DEPTH = 50  # A material thinner than this is seen through, as Solid view shows it.
_QUICK_BYTES = 8e5  # A larger file would hold up the window, so a worker reads it.
_MOST_BYTES = 6e7  # The surface of a larger one takes too long to draw.


def is_thick(obj: bpy.types.Object) -> bool:
    """Whether the object is a volume with baked light that renders as a surface."""
    if obj.type != "VOLUME" or obj.fractal_vapour.output != reading.VOLUME or obj.parent is None:
        return False
    root, sockets = obj.parent, material.controls(obj.active_material)
    if not (root.fractal_vapour.light.enabled and root.fractal_vapour.light.in_solid_view):
        return False
    if shader.LIT not in obj:  # Its file holds another kind of light grid.
        return False
    is_smoke = stages.traits_of(root).is_thin
    return bool(sockets and sockets["Density"].default_value >= _LEAST_DEPTH and not is_smoke)


def surface_of(path: Path) -> Isosurface | None:
    """The surface of the volume in a file, or None if it has no light or is too large."""
    return finish(surface_steps(path))


def surface_steps(path: Path) -> Steps[Isosurface | None]:
    """`surface_of` in steps."""
    try:
        job, size = IsosurfaceJob(str(path), openvdb.binding().__name__), path.stat().st_size
    except (OSError, InputError):
        return None
    if size > _MOST_BYTES:
        return None
    if size < _QUICK_BYTES or bpy.app.background:
        return job.surface()
    return (yield from jobs.compute(job.surface))
