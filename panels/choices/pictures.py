"""Choices drawn as thumbnails, which examples/thumbnails.py renders."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
import bpy.utils.previews

from .catalogue import Choice

FOLDER = Path(__file__).with_name("thumbnails")
_loaded: list[Any] = []


def icon_of(choice: Choice) -> int:
    """The number of the choice's thumbnail, which is read when it is first drawn."""
    if not _loaded:
        _loaded.append(bpy.utils.previews.new())
    if choice.picture not in _loaded[0]:
        _loaded[0].load(choice.picture, str(FOLDER / f"{choice.picture}.jpg"), "IMAGE")
    return _loaded[0][choice.picture].icon_id


def grid(
    layout: bpy.types.UILayout, choices: Sequence[Choice], count: int, size: float, blank: str = " "
) -> list[bpy.types.UILayout]:
    """Draw and return `count` columns of pictures, each `size` rows high and over its name. A click
    on either makes the choice."""
    layout.operator_context = "INVOKE_DEFAULT"
    row = layout.row(align=True)
    columns = [row.column(align=True) for _ in range(count)]
    for place, column in enumerate(columns):
        column.ui_units_x = size
        for choice in choices[place::count]:
            # A button's icon is small. So a tall button claims no room, and the picture covers it.
            beneath = column.column()
            beneath.ui_units_y = 0.001
            tall = beneath.column()
            tall.scale_y = size
            choice.button(tall, text=blank, emboss=False)
            column.template_icon(icon_of(choice), scale=size)
            choice.button(column)
    return columns


def menu_grid(
    layout: bpy.types.UILayout, choices: Sequence[Choice], count: int
) -> list[bpy.types.UILayout]:
    """A `grid` in a menu. A menu's column is as wide as its text, so blanks hold the room."""
    return grid(layout, choices, count, 6.0, " " * 30)


def unregister() -> None:
    """Free the thumbnails."""
    while _loaded:
        bpy.utils.previews.remove(_loaded.pop())
