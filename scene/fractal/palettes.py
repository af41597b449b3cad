"""A system's palette, from its colour ramp or its image."""

from typing import Any

import bpy
import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..blender.colours import from_working, of_pixels

RAMP = "Ramp"  # The name of the node that holds the ramp.
SIZE = 256
_MOST_PIXELS = 2**22


def ramp_node(settings: Any) -> bpy.types.Node | None:
    """The Color Ramp node of a root's `fractal` settings, if it has one."""
    tree = getattr(settings, "palette_ramp", None)
    node = tree and tree.nodes.get(RAMP)
    return node if hasattr(node, "color_ramp") else None


def read_palette(settings: Any) -> Floats | None:
    """Up to 256 linear Rec. 709 colours (P, 3) for a root's `fractal` settings, or else None."""
    if node := ramp_node(settings):
        return from_working([node.color_ramp.evaluate(at)[:3] for at in np.linspace(0, 1, SIZE)])
    image = settings.palette
    if image is None:
        return None
    if not 0 < image.size[0] * image.size[1] <= _MOST_PIXELS:
        raise InputError(f"The palette '{image.name}' is missing or huge. Use a small image.")
    pixels = pixels_of(image)
    height, width = pixels.shape[:2]
    columns = np.linspace(0, width - 1, min(width, SIZE)).round().astype(int)
    row = pixels[min(int(getattr(settings, "palette_row", 0.5) * height), height - 1), columns]
    return linear(image, row[None])[0]


def linear(image: bpy.types.Image, values: Floats) -> Floats:
    """Some of `pixels_of` an image (H, W, 3), in linear Rec. 709."""
    return from_working(of_pixels(image, values))


def pixels_of(image: bpy.types.Image) -> Floats:
    """An image's RGB values (rows, columns, 3) as they are stored, bottom row first."""
    pixels = np.empty((image.size[1], image.size[0], image.channels), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    return pixels[..., :3] if image.channels > 2 else pixels[..., [0, 0, 0]]
