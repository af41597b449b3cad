"""Saving arrays as PNG and OpenEXR files through Blender, with their values unchanged."""

import errno
from pathlib import Path

import bpy
import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..blender import images

FORMATS = {".png": "PNG", ".exr": "OPEN_EXR"}
LARGEST_HALF = float(np.finfo(np.float16).max)
_DATA = {"alpha": True, "float_buffer": True, "is_data": True}
_PNG_END = b"IEND\xaeB`\x82"
_LEAST_ALPHA = 2.0**-20  # It is stored as 0, even in 16 bits.


def save(path: Path, pixels: Floats, deep: bool) -> None:
    """Write `pixels` (rows, columns, 1, 3 or 4), top row first, with straight alpha.

    A PNG has 8 bits, and an EXR half floats unless a value would overflow those. `deep` doubles
    both. An EXR stores one channel as red, green and blue, which is all that some engines read.
    """
    kind, channels = FORMATS[path.suffix.lower()], pixels.shape[2]
    if kind == "PNG":
        depth, pixels = 8, pixels.clip(0, 1)
        if channels == 4:  # Blender divides a float image by its alpha for a PNG.
            pixels[..., 3] = np.maximum(pixels[..., 3], _LEAST_ALPHA)
            pixels[..., :3] *= pixels[..., 3:]
    else:
        depth, deep = 16, deep or max(pixels.max(), -pixels.min()) > LARGEST_HALF
    # No view transform touches a data image. The scene only carries the format, free of the
    # artist's dither and metadata.
    image, scene = bpy.data.images.new("Export", 1, 1, **_DATA), bpy.data.scenes.new("Export")
    try:
        images.fill(image, pixels[::-1])
        settings, scene.render.dither_intensity = scene.render.image_settings, 0
        settings.file_format = kind
        settings.color_mode = {1: "BW" if kind == "PNG" else "RGB", 3: "RGB", 4: "RGBA"}[channels]
        settings.color_depth = str(2 * depth if deep else depth)
        settings.exr_codec, settings.compression = "ZIP", 40
        image.save_render(str(path), scene=scene)
    except RuntimeError as error:
        raise InputError(f"Cannot write to '{path.parent}'. Check the disk. {error}") from None
    finally:
        bpy.data.batch_remove([image, scene])
    if kind == "PNG" and not path.read_bytes().endswith(_PNG_END):  # Blender does not notice.
        raise OSError(errno.ENOSPC, "the disk is full")
