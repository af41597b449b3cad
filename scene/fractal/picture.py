"""The image of a flat system."""

import bpy

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.fractal import View
from ...core.fractal.pictures import picture_steps
from ...core.steps import Steps
from ..blender import images
from ..model import outputs, roots
from .reading import read_ifs

_SAME_NAMES = ("angle", "y_down", "exposure", "gamma", "toe", "smoothing")


def read_view(root: bpy.types.Object) -> View:
    """The root's picture settings."""
    settings = root.fractal_vapour.fractal.picture
    return View(
        size=settings.size[:],
        centre=settings.centre[:],
        width=None if settings.fit else settings.width,
        brightness=settings.brightness or None,
        background=settings.background[:],
        **{name: getattr(settings, name) for name in _SAME_NAMES},
    )


def write_view(root: bpy.types.Object, view: View) -> None:
    """The inverse of `read_view`."""
    settings = root.fractal_vapour.fractal.picture
    for name in ("size", "centre", "background", *_SAME_NAMES):
        setattr(settings, name, getattr(view, name))
    settings.fit, settings.width = view.width is None, view.width or settings.width
    settings.brightness = view.brightness or 0


def build_picture_steps(root: bpy.types.Object) -> Steps[bpy.types.Image]:
    """Draw a flat system's points into its image, and return that."""
    roots.check(root, "SYSTEM")
    fractal = root.fractal_vapour.fractal
    if not fractal.flat:
        raise InputError(f"'{root.name}' is 3D. Turn on Flat, or render its points.")
    ifs, view = read_ifs(root, detail=2_000_000), read_view(root)
    count = max(1, round(fractal.picture.quality * view.size[0] * view.size[1]))
    pixels = yield from picture_steps(ifs, view, count, fractal.seed)
    return store(root, pixels)


def store(root: bpy.types.Object, pixels: Floats) -> bpy.types.Image:
    """Put display RGBA (rows, columns, 4), top row first, into the root's packed image."""
    settings = root.fractal_vapour.fractal.picture
    image = settings.image
    if not (outputs.owns_image(root, lambda each: each.fractal.picture.image) and image.size[0]):
        image = settings.image = bpy.data.images.new(f"{root.name} Picture", 1, 1, alpha=True)
    images.store(image, pixels[::-1])
    image.preview_ensure().reload()
    return image
