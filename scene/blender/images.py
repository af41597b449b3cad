"""Images: reading them as textures, and drawing into and packing them."""

import secrets
from typing import Any

import bpy
import numpy as np
from bpy.app.handlers import persistent

from ...core.arrays import Floats
from ...core.digest import digest
from ...core.jobs import cache
from . import colours

_STAMP = "fractal_vapour_drawing"
_in_memory: dict[int, str] = {}  # by session_uid: the stamp of the pixels that Blender holds
_TEXELS = 512  # A texture is averaged down to about this size.


def texture_of(image: bpy.types.Image) -> Floats:
    """An image as RGBA (H, W, 4) in the working space, bottom row first and averaged down."""
    if image.is_dirty or image.source != "FILE":
        return _texture(image)
    settings = image.colorspace_settings.name, image.alpha_mode, colours.to_working(np.eye(3))
    key = "texture", digest(image.session_uid, image.filepath, image.size[:], settings)
    return cache.get(key, lambda: _texture(image))


def _texture(image: bpy.types.Image) -> Floats:
    width, height = image.size
    pixels = np.empty((height, width, image.channels), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    for axis in (0, 1):
        starts = np.arange(0, pixels.shape[axis], max(pixels.shape[axis] // _TEXELS, 1))
        sizes = np.diff(np.r_[starts, pixels.shape[axis]]).reshape(-1, *[1] * (2 - axis))
        pixels = np.add.reduceat(pixels, starts, axis) / sizes
    texture = np.ones((*pixels.shape[:2], 4), np.float32)
    texture[..., :3] = pixels[..., :3] if image.channels >= 3 else pixels[..., :1]
    if image.channels == 4 and image.alpha_mode != "NONE":
        texture[..., 3] = pixels[..., 3]
    texture[..., :3] = colours.of_pixels(image, texture[..., :3])
    return np.nan_to_num(texture).clip(0, 1)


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
