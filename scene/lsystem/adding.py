"""Adding L-systems from presets, typed rules and Fractint files."""

import os

import bpy
import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.formats.choice import choose
from ...core.lsystem import instance_lsystem, parse_lsystem
from ...core.lsystem.graph import MAX_ORDER, highest_order
from ...core.lsystem.reading import TURTLES, read_entries
from ...core.lsystem.rules import LSystem
from ..model import outputs, roots
from ..model.arguments import file_path, one_of, whole_number
from . import model
from .presets import LEGEND, PRESETS

# A new L-system starts at the highest order, up to this one, whose strokes can be told apart.
FIRST_ORDER, FIRST_STROKES = 20, 2500


def _pleasing_thickness(root: Object) -> float:
    """About a quarter of a typical stroke's length, but neither a hair nor a log."""
    fitted = model.read(root)
    strokes = instance_lsystem(fitted.drawing, 20 * FIRST_STROKES).strokes
    lengths = fitted.scale * np.linalg.norm(strokes.ends[:, 1] - strokes.ends[:, 0], axis=1)
    typical = np.median(lengths / fitted.radii(strokes.girth)) if len(lengths) else 0.0
    return float(f"{np.clip(typical / 4, 0.005, 0.08 if fitted.taper else 0.02):.2g}")


def _add(
    name: str,
    system: LSystem,
    order: int | None,
    text: bpy.types.Text | None = None,
    thickness: float | None = None,
) -> Object:
    if order is None:
        order = highest_order(system, FIRST_STROKES, FIRST_ORDER)
    order = whole_number(order, "The order", 0, MAX_ORDER)
    with roots.new_root("LSYSTEM", name) as root:
        if text is None:
            text = bpy.data.texts.new(f"{root.name} Rules")
            text.from_string(system.source)
            text.cursor_set(0)
        settings = root.fractal_vapour.lsystem
        settings.text, settings.turtle, settings.order = text, system.turtle, order
        settings.taper = 0.0 if system.turtle == "FRACTINT" else 1.0
        settings.thickness = thickness or _pleasing_thickness(root)
        outputs.build(root, "GEOMETRY")
    return root


def add_lsystem(
    rules: str | bpy.types.Text | None = None,
    *,
    preset: str = "TREE",
    turtle: str = "3D",
    order: int | None = None,
) -> Object:
    """Add an L-system at the 3D cursor, build its geometry, and return its root.

    `rules` is a string or a Text block, read by the "3D" or "FRACTINT" `turtle`. Without it,
    `preset` is "TREE", "FERN", "HILBERT" or "SNOWFLAKE". The order is chosen if it is not given.
    """
    turtle = one_of(turtle, "turtle", TURTLES)
    if isinstance(rules, str):
        return _add("L-System", parse_lsystem(rules, turtle), order)
    if isinstance(rules, bpy.types.Text):
        return _add("L-System", parse_lsystem(rules.as_string(), turtle), order, rules)
    if rules is not None:
        raise InputError(f"The rules are a {type(rules).__name__}. Give a string or a Text block.")
    chosen = PRESETS[one_of(preset, "L-system preset", PRESETS)]
    system = parse_lsystem(chosen.rules + LEGEND)
    order = chosen.order if order is None else order
    return _add(chosen.label, system, order, thickness=chosen.thickness)


def import_lsystem(
    path: str | os.PathLike[str], name: str | None = None, *, order: int | None = None
) -> Object:
    """Add the entry `name` of a Fractint .l file as an L-system, and return its root.

    Letter case does not matter. By default it is the first entry that can be read.
    """
    file = file_path(path)
    name, system = choose(read_entries(file), name, file.name)
    try:
        return _add(name, system, order)
    except InputError as error:
        raise InputError(f"{file.name}, entry '{name}'. {error}") from None
