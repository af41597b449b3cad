"""Fractint's .ifs files: rows of a matrix, a shift and a weight."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from pathlib import PurePath

import numpy as np

from ..arrays import Floats
from ..errors import InputError, notify
from ..fractal import IFS, View
from ..fractal.system import MAX_MAPS
from .entries import Design, Entry, Place, spell
from .text import TextEntry, bare_rows, split_blocks

_WIDTHS = {2: (7, 6), 3: (13, 12)}  # numbers to a map, with and without its weight
_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),(?=[0-9])")
_UP = re.compile(r";\s*up:\s*(-y|z)\b", re.IGNORECASE)  # our own note, a comment to others
_MOST_TITLES = 5

Rows = Sequence[tuple[int, str]]


def entries(text: str, file: str) -> list[Entry]:
    """The entries in `text`. A file of bare rows is one entry, named after `file`."""
    lines, stem = text.split("\n"), PurePath(file).stem
    try:
        blocks = split_blocks(text) or [_bare_block(text)]
    except InputError as error:
        raise InputError(f"{file}, {error}") from None
    found = []
    for block in blocks:
        note = _UP.search(lines[block.line - 1][:500])
        place = Place(file, block.name or stem, block.line)
        load = partial(_load, block, place, note[1].upper() if note else "Y")
        found.append(Entry(place.entry, load))
    return found


def _bare_block(text: str) -> TextEntry:
    """The rows of a file with no header, after any title or column heads."""
    rows = bare_rows(text)
    for index, (line, row) in enumerate(rows[: _MOST_TITLES + 1]):
        if re.match(r"[-+]?\.?[0-9]\S*[\s,]+[-+]?\.?[0-9]", row[:200]):
            return TextEntry("", "", line, tuple(rows[index:]))
    raise InputError(
        f"line {rows[0][0] if rows else 1}: this is not a Fractint IFS file. "
        "Expected 'name {', rows of 7 or 13 numbers, and '}'."
    )


def _load(block: TextEntry, place: Place, up: str) -> Design:
    if not block.closed:
        raise place.error("the entry is not closed. Add '}' after its last row.")
    if len(block.rows) > 13 * MAX_MAPS:
        raise place.error(f"too many rows. A system has at most {MAX_MAPS} maps.")
    table, lines = _table(block, place)
    size = 2 if table.shape[1] in _WIDTHS[2] else 3
    weights = _weights(table[:, -1], lines, place) if table.shape[1] % 2 else None
    with place.blamed():
        ifs = IFS(
            table[:, : size * size].reshape(-1, size, size),
            table[:, size * size : size * size + size],
            weights,
            names=[f"Map {index + 1}" for index in range(len(table))],
        )
    return Design(ifs, View(y_down=up == "-Y"), z_up=up == "Z" and size == 3)


def _weights(column: Floats, lines: list[int], place: Place) -> Floats | None:
    if not column.any():
        notify(f"{place}: every weight is zero, so the maps are weighed by size.")
        return None
    for line, weight in zip(lines, column, strict=True):
        if weight < 0:
            notify(f"{place.at(line)}: the weight {weight:g} is negative; {-weight:g} is used.")
    return np.abs(column)


def _table(block: TextEntry, place: Place) -> tuple[Floats, list[int]]:
    """The entry as one row per map, and the line on which each row starts."""
    rows = [(line, text) for line, text in block.rows if text.strip(", \t")]
    if not rows:
        raise place.error("the entry has no maps. Give it rows of 7 numbers.")
    solid = block.option.upper() == "3D"
    parsed = _parse(rows, place, solid)
    width = _width([len(row) for row in parsed], [line for line, _ in rows], place, solid)
    starts = [line for (line, _), row in zip(rows, parsed, strict=True) for _ in row][::width]
    return np.concatenate(parsed).reshape(-1, width), starts


def _parse(rows: Rows, place: Place, solid: bool) -> list[list[float]]:
    """Each row's numbers. Commas separate them, unless the rows only fit with decimal commas."""
    widths = _WIDTHS[3] if solid else _WIDTHS[2] + _WIDTHS[3]
    marked = [line for line, text in rows if _DECIMAL_COMMA.search(text)]
    if marked and all("." not in text and len(text.split()) in widths for _, text in rows):
        counts = {len(text.replace(",", " ").split()) for _, text in rows}
        if len(counts) == 1 and counts.pop() in widths:
            raise place.at(marked[0]).error(
                "a comma here could be a decimal mark or a separator. Write decimals with a point."
            )
        rows = [(line, _DECIMAL_COMMA.sub(".", text)) for line, text in rows]
    return [place.at(line).numbers(text) for line, text in rows]


def _width(counts: list[int], lines: list[int], place: Place, solid: bool) -> int:
    """How many numbers make a map, given how many each line has."""
    widths = _WIDTHS[3 if solid else 2]
    if len(set(counts)) == 1 and counts[0] in widths + _WIDTHS[3]:
        if counts[0] == 12 and not solid:
            notify(f"{place}: rows of 12 numbers are read as 3D maps without weights.")
        return counts[0]
    ends = set(accumulate(counts))
    fitting = [
        width
        for width in widths
        if all(count % width == 0 for count in counts)  # several maps on a line
        or ends.issuperset(range(width, sum(counts) + width, width))  # a map on several lines
    ]
    if not fitting and _runs_on(counts, widths):
        return widths[0]
    if len(fitting) == 1:
        return fitting[0]
    if fitting:
        raise place.at(lines[0]).error(
            f"these could be maps of {widths[0]} or of {widths[1]} numbers. Put one map on a line."
        )
    usual = max(widths + _WIDTHS[3], key=counts.count)
    line, count = next(pair for pair in zip(lines, counts, strict=True) if pair[1] != usual)
    raise place.at(line).error(
        f"this row has {count} numbers where {usual} are expected. "
        f"Give every map {usual} numbers on a line, with points for decimals."
    )


def _runs_on(counts: list[int], widths: tuple[int, int]) -> bool:
    """Whether the lines are whole maps with weights, broken anywhere, as Fractint allows. If most
    lines are one map long, the others are taken for slips instead."""
    whole = sum(count in widths for count in counts)
    return sum(counts) % widths[0] == 0 and 2 * whole <= len(counts)


def write(design: Design, name: str) -> str:
    """The text of a file with one entry."""
    ifs = design.ifs
    if not ifs.is_affine or ifs.graph is not None:
        what = "transitions" if ifs.is_affine else "warps or a final transform"
        raise InputError(f"An .ifs file cannot hold {what}. Export it as .flame.")
    title = re.sub(r"[^\w.+-]+", "_", name, flags=re.ASCII).strip("_")
    if title.lower() in ("", "comment"):
        title = "system"
    note = " ; up: Z" if design.z_up else " ; up: -Y" if design.view.y_down else ""
    table = np.c_[ifs.matrices.reshape(len(ifs.weights), -1), ifs.shifts, ifs.weights]
    rows = "".join(f"  {spell(row)}\n" for row in table)
    return f"{title}{' (3D)' * (ifs.dimension == 3)} {{{note}\n{rows}}}\n"
