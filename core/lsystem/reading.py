"""Read L-systems from typed rules and from Fractint's .l files."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ..errors import InputError, notify
from ..formats.choice import readable
from ..formats.text import TextEntry, bare_rows, normalise, read_text, split_blocks, unique_name
from .rules import LSystem, Op, Word
from .words import check_brackets, fractint_word, to_number, turtle_word

TURTLES = ("3D", "FRACTINT")
# Characters in one system. Fractint's own limit is some 4,000.
MAX_LENGTH = 50_000

Rows = Sequence[tuple[int, str]]
_SETTING = re.compile(r"(angle|axiom)\s*[:=]?\s*(.*)", re.IGNORECASE)
_SECOND = re.compile(r"\S\s+(\S\s?=.*|(?:angle|axiom)\b.*)", re.IGNORECASE)  # on the same line
_RULES = {
    "3D": re.compile(r"(\S)\s*(?:=>|=|--?>|\u2192)(.*)"),
    "FRACTINT": re.compile(r"(\S)\s*=(.*)"),
}


@dataclass
class _Statements:
    """A system's lines, sorted by kind. Each is (line number, text)."""

    settings: dict[str, tuple[int, str]] = field(default_factory=dict)
    rules: dict[str, tuple[int, str]] = field(default_factory=dict)


@contextmanager
def _at(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{error}") from None


def _sort(rows: Rows, turtle: str) -> _Statements:
    found, fractint = _Statements(), turtle == "FRACTINT"
    for line, row in rows:
        text = row.upper() if fractint else row
        with _at(f"line {line}: "):
            if setting := _SETTING.fullmatch(text):
                key = setting[1].casefold()
                if fractint and (extra := _SECOND.search(setting[2])):
                    raise InputError(f"'{extra[1][:30]}' follows the {key}. Give it its own line.")
                if key in found.settings and found.settings[key][1] != setting[2]:
                    if not fractint:
                        raise InputError(f"the {key} is given twice. Keep one.")
                    notify(f"line {line}: the {key} is given again, and this one counts.")
                found.settings[key] = line, setting[2]
            elif rule := _RULES[turtle].fullmatch(text):
                letter = rule[1]
                if letter in "[]{}":
                    raise InputError(f"'{letter}' cannot have a rule. Use a letter.")
                if fractint and (extra := _SECOND.search(rule[2])):
                    raise InputError(f"'{extra[1][:30]}' follows a rule. Give it its own line.")
                if letter in found.rules and not fractint:
                    raise InputError(
                        f"'{letter}' has two rules, and none is chosen at random. Keep one."
                    )
                # Fractint joins the rules for one letter, which lets them span lines.
                first, before = found.rules.get(letter, (line, ""))
                found.rules[letter] = first, before + rule[2]
            elif not fractint and row.endswith("{"):
                raise InputError("this starts a Fractint entry. Set the turtle to Fractint.")
            else:
                raise InputError(
                    f"'{row[:30]}' is not an angle, an axiom or a rule. A rule has one symbol "
                    "before its '=', with no context or parameters: F=F+F."
                )
    return found


def _angle(line: int, text: str, turtle: str) -> float:
    """The turn in degrees. Fractint's number says how many turns make a circle."""
    with _at(f"line {line}: "):
        number = to_number(text.rstrip(",\u00b0 \t"))
        if turtle == "3D":
            return number
        if number < 1 or not number.is_integer():
            raise InputError(
                f"Angle {number:g} must be a whole number of turns to the circle. "
                "For 60 degrees, write Angle 6."
            )
        return 360 / number


def _assemble(rows: Rows, turtle: str, start: int, source: str) -> LSystem:
    """The system on `rows`, which begin at line `start`."""
    if sum(len(text) for _, text in rows) > MAX_LENGTH:
        raise InputError(
            f"line {start}: the rules are over {MAX_LENGTH:,} characters. Shorten them."
        )
    found = _sort(rows, turtle)
    if not found.settings.get("axiom", (0, ""))[1]:
        raise InputError(f"line {start}: there is no axiom. Add a line such as 'Axiom F'.")
    angle = _angle(*found.settings["angle"], turtle) if "angle" in found.settings else None

    def word(line: int, text: str) -> Word:
        text = "".join(text.split())
        with _at(f"line {line}: "):
            if turtle == "3D":
                symbols = turtle_word(text)
            else:
                symbols = fractint_word(text, round(360 / (angle or 180)), found.rules)
            check_brackets(symbols)
            parts = [part for symbol in symbols for part in (symbol, *symbol.outline)]
            if angle is None and any(part.steps or part.op is Op.ABOUT for part in parts):
                raise InputError("this turns, but no angle is given. Add an 'Angle' line.")
        return symbols

    rules = {letter: word(*rule) for letter, rule in found.rules.items()}
    return LSystem(word(*found.settings["axiom"]), rules, angle or 0.0, turtle, source)


def _from_block(block: TextEntry, lines: Sequence[str]) -> LSystem:
    if not block.closed:
        raise InputError(f"line {block.line}: this entry is never closed. Add '}}' at its end.")
    # The source keeps the entry's comments, which credit its author.
    body = dict(block.rows)
    source = []
    for number in range(block.line, max(body, default=block.line) + 1):
        _, mark, comment = lines[number - 1].partition(";")
        source.append(f"{body.get(number, '')} {mark}{comment}".strip())
    return _assemble(block.rows, "FRACTINT", block.line, "\n".join(filter(None, source)) + "\n")


def _blocks(text: str) -> list[TextEntry]:
    """The entries of Fractint text. With no braces at all, the whole text is one."""
    rows = tuple(bare_rows(text))
    if any("{" in row for _, row in rows):
        return split_blocks(text)
    return [TextEntry("", "", 1, rows)] if rows else []


def parse_lsystem(text: str, turtle: str = "3D") -> LSystem:
    """The system in `text`: an `Angle` line, an `Axiom` line and rules such as `F=F[+F]F`.

    `turtle` is "3D" or "FRACTINT". A message about bad input begins with the line.
    """
    if turtle not in TURTLES:
        raise InputError(f"There is no turtle '{turtle}'. Use {' or '.join(TURTLES)}.")
    text = normalise(text)
    if turtle == "3D":
        return _assemble(bare_rows(text.replace("#", ";")), turtle, 1, text)
    first, *others = _blocks(text) or [TextEntry("", "", 1, ())]
    if others:
        raise InputError(f"line {others[0].line}: a second entry starts here. Keep one.")
    return _from_block(first, text.split("\n"))


def read_entries(path: str | os.PathLike[str]) -> dict[str, Callable[[], LSystem]]:
    """Every entry of a .l file by name, as a function that reads it."""
    file, text = Path(path), read_text(path)
    with _at(f"{file.name}, "):
        blocks = _blocks(text)
    if not blocks:
        raise InputError(f"{file.name}, line 1: there is no L-system here. Choose a .l file.")
    taken: dict[str, int] = {}
    named = {unique_name(block.name or file.stem, taken): block for block in blocks}
    lines = text.split("\n")

    def load(name: str) -> LSystem:
        with _at(f"{file.name}, entry '{name[:60]}', "):
            return _from_block(named[name], lines)

    return {name: partial(load, name) for name in named}


def read_lsystems(path: str | os.PathLike[str]) -> dict[str, LSystem]:
    """The systems of a Fractint .l file by name. Each bad entry is left out with a `Notice`."""
    return readable(read_entries(path))
