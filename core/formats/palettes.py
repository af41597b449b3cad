"""Palette files: the .ugr of Ultra Fractal and Apophysis, Fractint's .map, and GIMP's .gpl."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..fractal.colours import to_linear
from .choice import choose
from .text import TextEntry, bare_rows, read_text, split_blocks, unique_name

SUFFIXES = (".ugr", ".gradient", ".map", ".gpl")
SIZE = 256
_PLACES = 400  # A gradient's indices run once around this many places.
_MOST_COLOURS = 65_536
_SETTING = re.compile(r'(\w+)\s*=\s*("[^"]*"|[^\s"]*)|(\w+):')
_NO_COLOUR = re.compile(r"#|//|gimp\s+palette|(name|columns|channels)\s*:", re.IGNORECASE)
_WHOLE = re.compile(r"[+-]?[0-9]{1,12}")


def read_palette(path: str | os.PathLike[str], name: str | None = None) -> tuple[str, Floats]:
    """The name and the linear colours (P, 3) of the entry called `name`, or else the first."""
    return choose(palette_entries(path), name, Path(path).name)


def palette_entries(path: str | os.PathLike[str]) -> dict[str, Callable[[], Floats]]:
    """Every palette of a file by name, as a function that reads it."""
    text, file = read_text(path), Path(path)
    if file.suffix.lower() in (".map", ".gpl"):
        title = re.search(r"^[ \t]*name[ \t]*:(.*)", text, re.IGNORECASE | re.MULTILINE)
        return {(title and title[1].strip()) or file.stem: partial(_read_rows, text, file.name)}
    # A title may hold a brace or a semicolon.
    blocks = split_blocks(re.sub(r'=[ \t]*"[^"\n]*"', '=""', text))
    if not blocks:
        raise InputError(
            f"{file.name} holds no gradient. Choose a .ugr, .map or .gpl file, or an image."
        )
    taken: dict[str, int] = {}
    return {
        unique_name(block.name or file.stem, taken): partial(_read_gradient, block, file.name)
        for block in blocks
    }


def _read_rows(text: str, file: str) -> Floats:
    """Lines of red, green and blue from 0 to 255, each perhaps with a comment after it."""
    colours = []
    for number, line in bare_rows(text):
        if _NO_COLOUR.match(line):
            continue
        words = re.split(r"[\s,]+", line)[:3]
        if len(words) < 3 or not all(_WHOLE.fullmatch(w) and 0 <= int(w) <= 255 for w in words):
            raise InputError(
                f"{file}, line {number}: '{line[:40]}' is no colour. "
                "Give three whole numbers from 0 to 255."
            )
        colours.append([int(word) for word in words])
    if not 0 < len(colours) <= _MOST_COLOURS:
        raise InputError(f"{file} has {len(colours):,} colours. Give 1 to {_MOST_COLOURS:,}.")
    return to_linear(np.array(colours) / 255)


def _read_gradient(block: TextEntry, file: str) -> Floats:
    """Stops of `index=... color=...`, where the colour is red + 256 green + 65,536 blue."""
    where = f"{file}, line {block.line}: the gradient '{block.name}'"
    if not block.closed:
        raise InputError(f"{where} has no closing brace. The file may have been cut short.")
    stops: dict[int, list[int]] = {}
    section, index, smooth = "gradient", None, False
    for number, line in block.rows:
        for key, value, heading in _SETTING.findall(line.lower()):
            section = heading or section
            if section != "gradient":
                continue
            smooth |= (key, value) == ("smooth", "yes")
            if key not in ("index", "color"):
                continue
            if not _WHOLE.fullmatch(value) or (key == "index") != (index is None):
                raise InputError(
                    f"{file}, line {number}: '{key}={value[:20]}' is out of place or no whole "
                    "number. Write each stop as index=0 color=255."
                )
            if index is None:
                index = int(value) % _PLACES
            else:
                stops[index], index = [int(value) >> shift & 255 for shift in (0, 8, 16)], None
    if not stops or index is not None:
        raise InputError(f"{where} lacks a colour. Write each stop as index=0 color=255.")
    return to_linear(_around(stops, smooth) / 255)


def _around(stops: dict[int, list[int]], smooth: bool) -> Floats:
    """(SIZE, 3) values once around a closed gradient."""
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    places = np.concatenate([np.array(sorted(stops)) + turn * _PLACES for turn in (-1, 0, 1)])
    colours = np.array([stops[place % _PLACES] for place in places], float)
    curve = PchipInterpolator(places, colours) if smooth else make_interp_spline(places, colours, 1)
    return curve(np.linspace(0, _PLACES - 1, SIZE))
