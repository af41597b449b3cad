"""Images and the Sky Texture as small arrays, and reading those as an environment."""

import math
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from scipy import ndimage

from ...core.arrays import Floats
from ...core.fractal.colours import to_linear
from ...core.jobs import cache
from ...core.volume.light.daylight import Daylight, radiance_of
from . import colours

_ROWS = 96
_MISSING = np.array([[[1.0, 0.0, 1.0]]])  # As Blender shows it.
_OLDER_SKIES = {"PREETHAM": 0.19, "HOSEK_WILKIE": 0.028}  # Their brightness against Nishita's.


def reduced(image: bpy.types.Image) -> Floats:
    """The linear RGB means (H, W, 3) of an image's blocks of pixels, at most 96 by 192."""
    if image.is_dirty or image.source == "GENERATED":  # Nothing tells whether these have changed.
        return _means(image)
    file = Path(bpy.path.abspath(image.filepath, library=image.library))
    written = (
        file.stat().st_mtime if file.is_file() else image.packed_file and image.packed_file.size
    )
    key = "image", image.session_uid, str(file), written, image.colorspace_settings.name
    return cache.get(key, lambda: _means(image))


def _means(image: bpy.types.Image) -> Floats:
    if not len(image.pixels):
        return _MISSING
    pixels = np.empty((image.size[1], image.size[0], image.channels), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    if not image.is_float and image.colorspace_settings.name == "sRGB":
        step = max(len(pixels) // (4 * _ROWS), 1)  # Such an image holds no tiny sun.
        pixels = colours.to_working(to_linear(pixels[::step, ::step, :3]))
    for count in (_ROWS, 2 * _ROWS):
        ends = np.unique(np.arange(count + 1) * len(pixels) // count)
        rows = [pixels[a:b].mean(axis=0) for a, b in zip(ends, ends[1:], strict=False)]
        pixels = np.stack(rows, axis=1)
    return np.nan_to_num(pixels[..., :3] * np.ones(3), posinf=0)


def environment(pixels: Floats, directions: Floats, is_mirror_ball: bool = False) -> Floats:
    """The colours (N, 3) of an equirectangular image or a mirror ball's along vectors (N, 3)."""
    x, y, z = directions.T / (np.linalg.norm(directions, axis=1) + 1e-30)
    if is_mirror_ball:
        u, v = 0.5 + np.array([x, z]) / (4 * np.sqrt(((1 - y) / 2).clip(1e-9, None)))
    else:
        u, v = 0.5 - np.arctan2(y, x) / (2 * np.pi), 1 - np.arccos(z.clip(-1, 1)) / np.pi
    height, width = pixels.shape[:2]
    places = [(v * height - 0.5).clip(0, height - 1), u * width - 0.5]
    channels = np.moveaxis(pixels, 2, 0)
    read = [ndimage.map_coordinates(each, places, order=1, mode="grid-wrap") for each in channels]
    return np.transpose(read)


def sky(node: Any) -> Floats:
    """A Sky Texture as an equirectangular image."""
    if node.sky_type in _OLDER_SKIES:
        sun = node.sun_direction.normalized()[:]
        day = Daylight(sun, 0.0, densities=(1.0, node.turbidity - 1, 1.0), fades=False)
        return _OLDER_SKIES[node.sky_type] * colours.to_working(radiance_of(day))
    height, turn = node.sun_elevation, node.sun_rotation
    sun = math.cos(height) * math.sin(turn), math.cos(height) * math.cos(turn), math.sin(height)
    aerosols = node.dust_density if bpy.app.version < (5, 0) else node.aerosol_density
    day = Daylight(
        sun,
        node.sun_intensity * node.sun_disc,
        max(node.sun_size, 1e-4),
        (node.air_density, aerosols, node.ozone_density),
        min(node.altitude / 1000, 59.0),
        node.sky_type == "MULTIPLE_SCATTERING",
    )
    return colours.to_working(radiance_of(day))
