"""Colour management: between Blender's working space, linear Rec. 709 and an image's own space."""

import bpy
import numpy as np
from mathutils import Color

from ...core.arrays import Floats


def _working_matrix() -> Floats:
    """The (3, 3) matrix that takes rows of linear Rec. 709 to the working space."""
    matrix = np.array([Color(row).from_rec709_linear_to_scene_linear() for row in np.eye(3)])
    return np.eye(3) if np.allclose(matrix, np.eye(3), atol=1e-3) else matrix


def to_working(rec709: Floats) -> Floats:
    """Linear Rec. 709 colours (..., 3) in the working space."""
    return np.asarray(rec709) @ _working_matrix()


def from_working(working: Floats) -> Floats:
    """Colours (..., 3) of the working space in linear Rec. 709."""
    return np.asarray(working) @ np.linalg.inv(_working_matrix())


def decoded(values: Floats, space: str) -> Floats:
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
