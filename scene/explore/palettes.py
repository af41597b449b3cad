"""Giving a system a palette, and editing it as a colour ramp."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.explore.gradients import palette_of_picture, ramp_stops, resampled
from ...core.formats import palettes as files
from ...core.formats.choice import choose
from ..blender.colours import to_working
from ..fractal import maps, palettes
from ..fractal.reading import colour_of
from ..fractal.writing import palette_image
from ..model import arguments, roots

_MOST_PIXELS = 2**26


def palette_entries(path: Path) -> dict[str, Callable[[], Floats]]:
    """Every palette of a gradient file or an image file by name, as a function that reads it."""
    if path.suffix.lower() in bpy.path.extensions_image:
        return {path.stem: lambda: _of_image_file(path)}
    return files.palette_entries(path)


def _of_image_file(path: Path) -> Floats:
    try:
        image = bpy.data.images.load(str(path))
    except RuntimeError:
        raise InputError(f"Cannot read the image '{path}'. Check the path.") from None
    try:
        return _of_image(image)
    finally:
        bpy.data.images.remove(image)


def _of_image(image: bpy.types.Image) -> Floats:
    if not 0 < image.size[0] * image.size[1] <= _MOST_PIXELS:
        raise InputError(f"The image '{image.name}' is damaged, missing or huge. Choose another.")
    step = max(min(image.size) // 512, 1)
    pixels = np.nan_to_num(palettes.pixels_of(image)[::step, ::step])
    return palette_of_picture(palettes.linear(image, pixels))


def _colours(source: Any, name: str | None) -> tuple[str, Floats]:
    if isinstance(source, bpy.types.Image):
        return source.name, _of_image(source)
    if isinstance(source, str | os.PathLike):
        path = arguments.file_path(source)
        return choose(palette_entries(path), name, path.name)
    try:
        colours = np.array(source, float)
    except (TypeError, ValueError):
        colours = np.empty(0)
    if colours.shape[1:] != (3,) or not colours.size or not (abs(colours - 0.5) <= 0.5).all():
        raise InputError("The palette is no file, image or list of RGB colours from 0 to 1.")
    return "", colours


def set_palette(root: bpy.types.Object, source: Any, name: str | None = None) -> bpy.types.Image:
    """Colour the system from a palette, and return the packed image that holds it.

    `source` is a .ugr, .map or .gpl file, an image or its file, or a list of linear RGB colours.
    `name` picks one of a file's gradients. A photograph gives its main colours.
    """
    roots.check(root, "SYSTEM")
    title, colours = _colours(source, name)
    settings = root.fractal_vapour.fractal
    _spread_maps(root)
    old, settings.palette_ramp = settings.palette, None
    colours = colours if len(colours) == palettes.SIZE else resampled(colours)
    settings.palette = palette_image(f"{title[:48] or root.name} Palette", colours)
    if old is not None and old != source and not old.users and not old.filepath:
        bpy.data.images.remove(old)
    return settings.palette


def _spread_maps(root: bpy.types.Object) -> None:
    """Give maps that have no place in a palette yet one each, in their order."""
    groups = [obj.fractal_vapour.map for obj in maps.map_objects(root)]
    for group, place in zip(groups, np.linspace(0, 1, len(groups)), strict=True):
        if not group.is_property_set("palette_position"):
            group.palette_position = place


def edit_palette(root: bpy.types.Object) -> bpy.types.ColorRamp:
    """The colour ramp that stands for the system's palette. The first call makes it from the
    palette or, if there is none, from the maps' colours."""
    roots.check(root, "SYSTEM")
    settings = root.fractal_vapour.fractal
    if node := palettes.ramp_node(settings):
        return node.color_ramp
    colours = palettes.read_palette(settings)
    if colours is None:
        own = [colour_of(obj, index) for index, obj in enumerate(maps.map_objects(root))]
        colours = np.array(own) if own else np.array([[0.0] * 3, [1.0] * 3])
    colours = resampled(colours)
    _spread_maps(root)
    tree = bpy.data.node_groups.new(f"{root.name} Palette", "ShaderNodeTree")
    node = tree.nodes.new("ShaderNodeValToRGB")
    node.name, elements = palettes.RAMP, node.color_ramp.elements
    stops = ramp_stops(colours)
    for stop in stops[1:-1]:
        elements.new(stop / (len(colours) - 1))
    for element, stop in zip(elements, stops, strict=True):
        element.color = (*to_working(colours[stop]), 1)
    settings.palette_ramp = tree
    return node.color_ramp
