"""The image of a system."""

import bpy

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.fractal import Tilt, View
from ...core.fractal.pictures import picture
from ..blender import images
from ..blender.steps import Steps
from ..model import jobs, outputs, roots
from .curves import read_curves, write_curves
from .reading import read_ifs

_SAME_NAMES = (
    *("angle", "y_down", "exposure", "gamma", "toe", "vibrancy", "highlight_power", "contrast"),
    *("smoothing", "smoothing_minimum", "smoothing_curve", "filter", "oversample", "white_level"),
)
_TILT_NAMES = (
    *("pitch", "yaw", "bank", "perspective", "height"),
    *("blur", "blur_fade", "focus_mode", "focus_area", "focus_exponent"),
)
_FIRST_SAMPLES = 1e8  # a file's quality is lowered to this many, so its first picture comes soon


def read_view(root: bpy.types.Object) -> View:
    """The root's picture settings."""
    settings = root.fractal_vapour.fractal.picture
    tilt = {name: getattr(settings, name) for name in _TILT_NAMES}
    return View(
        size=settings.size[:],
        centre=settings.centre[:],
        width=None if settings.fit else settings.width,
        brightness=settings.brightness or None,
        background=settings.background[:],
        filter_shape=settings.filter_shape.lower(),
        quality=settings.export_quality,
        tilt=Tilt(**tilt, shift=settings.shift[:], focus=settings.focus[:])
        if settings.tilted
        else None,
        balance=settings.balance[:],
        curves=read_curves(settings),
        **{name: getattr(settings, name) for name in _SAME_NAMES},
    )


def write_view(root: bpy.types.Object, view: View) -> None:
    """The inverse of `read_view`."""
    settings = root.fractal_vapour.fractal.picture
    for name in ("size", "centre", "background", "balance", *_SAME_NAMES):
        setattr(settings, name, getattr(view, name))
    for name in (*_TILT_NAMES, "shift", "focus"):
        setattr(settings, name, getattr(view.tilt or Tilt(), name))
    write_curves(settings, view.curves)
    settings.fit, settings.width = view.width is None, view.width or settings.width
    settings.brightness, settings.tilted = view.brightness or 0, view.tilt is not None
    settings.filter_shape, settings.export_quality = view.filter_shape.upper(), view.quality
    if view.brightness is not None:
        affordable = _FIRST_SAMPLES / (view.size[0] * view.size[1])
        settings.quality = max(min(view.quality, affordable), settings.quality)


def build_picture_steps(root: bpy.types.Object) -> Steps[bpy.types.Image]:
    """Draw a system's points into its image, and return that."""
    roots.check(root, "SYSTEM")
    fractal = root.fractal_vapour.fractal
    if not (fractal.flat or fractal.picture.tilted):
        raise InputError(f"'{root.name}' is 3D. Turn on Flat or its picture's 3D View.")
    ifs, view = read_ifs(root, detail=2_000_000), read_view(root)
    count = max(1, round(fractal.picture.quality * view.size[0] * view.size[1]))
    workers = root.fractal_vapour.bake.workers
    pixels = yield from jobs.compute(picture, ifs, view, count, fractal.seed, workers, team=workers)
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
