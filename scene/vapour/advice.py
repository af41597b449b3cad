"""Telling the artist why a volume that was built is coarse, tiny or empty."""

from pathlib import Path

import bpy
import numpy as np

from ...core.errors import notify
from ...core.volume.recipe import Recipe
from ..blender import openvdb
from . import companions, figure, stages

_LEAST_BULK = 0.3  # The share of a sketch's length below which the rest is a far part.
_LEAST_SPAN = 1 / 8  # The share of the resolution below which a volume is tiny.


def tell(root: bpy.types.Object, recipe: Recipe, path: Path) -> None:
    """Give notice of what spoils the recipe's volume, which lies in the file at `path`."""
    if root.fractal_vapour.layer.enabled:  # A clear sky is no mistake.
        return
    if _has_domain(root) or not _tell_of_far_parts(root, recipe):
        _tell_of_emptiness(root, path)


def _has_domain(root: bpy.types.Object) -> bool:
    domain = root.fractal_vapour.vapour.domain
    return bool(domain and domain.users_collection)


def _tell_of_far_parts(root: bpy.types.Object, recipe: Recipe) -> bool:
    entries = root.fractal_vapour.sketches
    drawn = {
        figure.name_of(e) for e in entries if not (e.object and companions.is_companion(e.object))
    }
    longest = max((np.ptp(sketch.box, axis=0).max() for sketch in recipe.sketches), default=0)
    for sketch in (sketch for sketch in recipe.sketches if sketch.name in drawn):
        length = np.ptp(sketch.box, axis=0).max()
        if 2 * length > longest and (bulk := sketch.shape.bulk()) < _LEAST_BULK * length:
            notify(
                f"A small part of '{sketch.name}' lies far from the rest, which gets only "
                f"{bulk / length:.0%} of the Resolution. Delete or move that part, or add a Domain."
            )
            return True
    return False


def _tell_of_emptiness(root: bpy.types.Object, path: Path) -> None:
    resolution = root.fractal_vapour.resolution
    if path.stat().st_size > 1e6 + 16 * (_LEAST_SPAN * resolution) ** 3:  # And slow to open.
        return
    count, span = openvdb.extent_of(path)
    if count < resolution or span < _LEAST_SPAN * resolution:
        state = f"nearly empty, with {count:,} voxels" if count else "empty"
        notify(f"The volume of '{root.name}' is {state}. {_remedy(root)}")


def _remedy(root: bpy.types.Object) -> str:
    traits = stages.traits_of(root)
    if traits.cause:
        return traits.cause
    if _has_domain(root):
        return "Fit its Domain closely around the figure, or clear the Domain."
    return (
        traits.remedy
        or "Its parts are tiny for the space between them. Move them closer, or add a Domain."
    )
