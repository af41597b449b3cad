"""Images that are drawn into, and packed."""

import secrets
from typing import Any

import bpy
import numpy as np
from bpy.app.handlers import persistent

from ...core.arrays import Floats

_STAMP = "fractal_vapour_drawing"
_in_memory: dict[int, str] = {}  # by session_uid: the stamp of the pixels that Blender holds


def new_data_image(name: str) -> bpy.types.Image:
    """An image for numbers, in full precision."""
    image = bpy.data.images.new(name, 1, 1, float_buffer=True, is_data=True)
    image.use_half_precision = False
    return image


def fill(image: bpy.types.Image, values: Floats) -> None:
    """Give the image the size and the `values` (rows, columns, 1, 3 or 4), bottom row first."""
    pixels = np.ones((*values.shape[:2], 4), np.float32)
    pixels[..., : max(values.shape[2], 3)] = values
    image.scale(values.shape[1], values.shape[0])
    image.pixels.foreach_set(pixels.ravel())
    image.update()


def store(image: bpy.types.Image, values: Floats) -> None:
    """`fill` the image, and pack it in the file."""
    fill(image, values)
    image.pack()
    image[_STAMP] = _in_memory[image.session_uid] = secrets.token_hex(8)


@persistent
def _follow_undo(*_: Any) -> None:
    """Undo brings back an image's packed file, but leaves its newer pixels on show."""
    for image in bpy.data.images:
        stamp = image.get(_STAMP, "")
        if _in_memory.get(image.session_uid, stamp) != stamp and image.packed_file:
            _in_memory[image.session_uid] = stamp
            image.reload()


HANDLERS = (("undo_post", _follow_undo), ("redo_post", _follow_undo))
