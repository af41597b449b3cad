"""An image empty as a flat shape."""

import bpy
import numpy as np

from ...core.errors import InputError
from ...core.shapes import Shape


def is_image(obj: bpy.types.Object | None) -> bool:
    """Whether the object is an image empty."""
    return obj is not None and obj.type == "EMPTY" and obj.empty_display_type == "IMAGE"


def drawing_of(obj: bpy.types.Object) -> Shape:
    """The drawing of an image empty, as a rectangle for each run of pixels.

    The drawing is what is opaque or, in an opaque image, what differs from the border.
    """
    image = obj.data
    if image is None or not image.size[0] * image.size[1]:
        raise InputError(f"'{obj.name}' shows no image. Open one in its Data tab.")
    width, height = image.size
    pixels = np.empty((height, width, image.channels), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    if image.channels == 4 and pixels[..., 3].min() < 0.5:
        ink = pixels[..., 3] >= 0.5
    else:
        ink = pixels[..., :3].mean(axis=-1) < 0.5
        ink ^= np.concatenate([ink[0], ink[-1], ink[:, 0], ink[:, -1]]).mean() > 0.5
    rows, columns = np.nonzero(np.diff(ink, axis=1, prepend=False, append=False))
    if not len(rows):
        raise InputError(f"The image of '{obj.name}' is blank. Draw in black on white.")
    x = np.column_stack([columns[0::2], columns[1::2], columns[1::2], columns[0::2]])
    y = rows[0::2, None] + np.array([0, 0, 1, 1])
    corners = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
    corners[:, :2] += np.array(obj.empty_image_offset) * (width, height)
    triangles = 4 * np.arange(len(x))[:, None, None] + np.array([[0, 1, 2], [0, 2, 3]])
    vertices = corners * obj.empty_display_size / max(width, height)
    return Shape(vertices, triangles.reshape(-1, 3))
