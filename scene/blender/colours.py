"""Colour management: between Blender's working space, linear Rec. 709 and an image's own space.

Fractal files, palettes and PNG pictures are in sRGB, whose primaries are those of Rec. 709.
Blender's colour properties, attributes and grids are in the file's working space.
"""

from typing import Any

import bpy
import numpy as np
from mathutils import Color

from ...core.arrays import Floats
from ...core.digest import digest
from ...core.fractal.colours import to_linear
from ...core.jobs import cache


def _converted(colours: Any, inverse: bool) -> Floats:
    matrix = np.array([Color(row).from_rec709_linear_to_scene_linear() for row in np.eye(3)])
    if np.allclose(matrix, np.eye(3), atol=1e-3):
        return np.asarray(colours)
    # Rounding must not push a colour on the edge of the gamut below zero.
    return np.maximum(np.asarray(colours) @ (np.linalg.inv(matrix) if inverse else matrix), 0)


def to_working(rec709: Any) -> Floats:
    """Linear Rec. 709 colours (..., 3) in the working space."""
    return _converted(rec709, inverse=False)


def from_working(working: Any) -> Floats:
    """Colours (..., 3) of the working space in linear Rec. 709, clipped to its gamut."""
    return _converted(working, inverse=True)


def of_pixels(image: bpy.types.Image, values: Floats) -> Floats:
    """Some of an image's RGB `values` (H, W, 3), as Python reads them, in the working space."""
    space = image.colorspace_settings
    if image.is_float or space.is_data:  # Blender has converted a float image already.
        return values
    if space.name == "sRGB":
        return to_working(to_linear(values))
    key = "decoded", digest(values, space.name, to_working(np.eye(3)))
    return cache.get(key, lambda: _decoded(values, space.name))


def _decoded(values: Floats, space: str) -> Floats:
    """Values (H, W, 3) in the colour space of this name, converted to the working space.

    Python cannot call the OpenColorIO configuration, but Blender applies it as it loads an image.
    """
    height, width = values.shape[:2]
    image = bpy.data.images.new("Colours", width, height, float_buffer=True, is_data=True)
    try:
        pixels = np.concatenate([values, np.ones((height, width, 1))], axis=2, dtype=np.float32)
        image.pixels.foreach_set(pixels.ravel())
        image.pack()
        image.colorspace_settings.name = space
        image.pixels.foreach_get(pixels.ravel())
    finally:
        bpy.data.images.remove(image)
    return pixels[..., :3]
