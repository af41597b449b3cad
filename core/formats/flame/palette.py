"""A flame's palette, in any of its three spellings."""

import numpy as np

from ...arrays import Floats
from ...fractal.colours import to_linear
from ..markup import Tag
from .element import Element

SIZE = 256
_LONGEST = 4096
_FALLBACK = ((40, 70, 200), (60, 200, 220), (250, 230, 110), (240, 80, 50))


def read_palette(group: list[Tag], flame: Element) -> Floats:
    """256 linear RGB colours from the tags of a flame. A table of another length is stretched."""
    colours: dict[int, list[float]] = {}
    for tag in group:
        if tag.name == "color":
            element = Element.of(tag, flame.place, flame.losses)
            key = "rgba" if "rgba" in element.values else "rgb"
            *rgb, alpha = [*element.numbers(key, (0.0,) * len(key)), 255][:4]
            if element.number("a", alpha) < 255:
                element.lose("the palette's transparency is left out")
            colours[min(max(int(element.number("index", 0)), 0), _LONGEST)] = rgb
        elif tag.name in ("palette", "colors"):
            table = _hex_colours(tag, Element.of(tag, flame.place, flame.losses))
            if len(table):
                colours.update(enumerate(table[np.arange(SIZE) * len(table) // SIZE].tolist()))
    if not colours:
        if "palette" in flame.values or any(tag.name == "palette" for tag in group):
            flame.lose("the flame only numbers its palette, so another is used")
        colours = {85 * index: list(rgb) for index, rgb in enumerate(_FALLBACK)}
    known = sorted(colours)
    channels = np.array([colours[index] for index in known]).T.clip(0, 255) / 255
    places = np.arange(SIZE) * max(known[-1] + 1, SIZE) // SIZE
    return to_linear(np.array([np.interp(places, known, row) for row in channels]).T)


def _hex_colours(tag: Tag, element: Element) -> Floats:
    """(P, 3) from 0 to 255."""
    padded = tag.name == "colors"
    stride = 4 if padded or element.word("format") == "rgba" else 3
    text = element.word("data") if padded else tag.text
    digits, wanted = "".join(text.split()), 2 * stride * element.number("count", SIZE)
    if len(digits) != wanted:  # flam3 writes a blank for a leading zero
        lines = [line.strip() for line in text.split("\n")]
        spaced = "".join(" " * (-len(line) % (2 * stride)) + line for line in lines)
        digits = spaced.replace(" ", "0") if len(spaced) == wanted else digits
    try:
        table = np.frombuffer(bytes.fromhex(digits), np.uint8).reshape(-1, stride)
    except ValueError:
        raise element.place.error(
            f"the palette is damaged. Give each colour {2 * stride} hexadecimal digits."
        ) from None
    if len(table) and "count" in element.values and len(digits) != wanted:
        element.lose(f"the palette has {len(table)} colours, which is not its 'count'")
    if stride == 4 and not padded and (table[:, 3] < 255).any():
        element.lose("the palette's transparency is left out")
    return (table[:, 1:] if padded else table[:, :3]).astype(float)
