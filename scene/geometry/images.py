"""Depth, normal and mask images of the true attractor."""

from typing import Any

import bpy
import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.geometry.pictures import ray_picture
from ...core.hull.polytope import unit
from ..blender import images
from ..blender.steps import Steps
from ..model import outputs, roots
from ..model.arguments import with_settings
from ..model.jobs import compute, long_job
from .reading import read_caster, read_view, world_matrix

BACKGROUND_DEPTH = 1e10  # as in Blender's Depth pass
_MAX_PIXELS = 36_000_000


@long_job
def build_ray_images(root: bpy.types.Object, **settings: Any) -> Steps[dict[str, bpy.types.Image]]:
    """Cast a ray through each pixel of the scene's camera, down to pieces of a pixel's size.

    Gives the packed float images "depth", "normal" and "mask". Keywords are first stored in
    `root.fractal_vapour.rays`: bound and depth.
    """
    roots.check(root, "SYSTEM")
    return with_settings(root, "rays", settings, _steps(root))


def _steps(root: bpy.types.Object) -> Steps[dict[str, bpy.types.Image]]:
    view, world = read_view(root), world_matrix(root, root)
    if view.shape[0] * view.shape[1] > _MAX_PIXELS:
        raise InputError(
            f"{view.shape[1]} by {view.shape[0]} pixels are too many rays. Lower the render's "
            f"resolution to {_MAX_PIXELS:,} pixels or fewer."
        )
    picture = yield from compute(ray_picture, read_caster(root), view)
    mask = np.isfinite(picture.depths)
    picture.normals[mask] = unit(picture.normals[mask] @ np.linalg.inv(world[:3, :3]))
    layers = {
        "depth": np.where(mask, picture.depths, BACKGROUND_DEPTH)[..., None],
        "normal": picture.normals,
        "mask": mask[..., None],
    }
    return {name: _store(root, name, values) for name, values in layers.items()}


def _store(root: bpy.types.Object, name: str, values: Floats) -> bpy.types.Image:
    """Put `values` (rows, columns, 1 or 3) in the root's image, unless a duplicate shares that."""
    field = f"{name}_image"
    image = getattr(root.fractal_vapour.rays, field)
    is_own = outputs.owns_image(root, lambda settings: getattr(settings.rays, field))
    if not (is_own and image.size[0] and image.is_float):
        image = images.new_data_image(f"{root.name} {name.title()}")
        setattr(root.fractal_vapour.rays, field, image)
    images.store(image, values)
    return image
