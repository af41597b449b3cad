"""Reading a user's text file, and splitting Fractint's `name { ... }` entries."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError

MAX_BYTES = 32 * 2**20
MAX_ENTRIES = 20_000

# A file of numbers has few letters to judge by, so rare code pages would win by chance.
_ENCODINGS = [
    *("ascii", "utf_8", "utf_16", "utf_16_be", "utf_16_le", "utf_32"),
    *("cp1252", "cp1251", "cp932", "gb18030", "cp949", "cp437"),
]
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000\f\v", " ")
    | dict.fromkeys("\r\x85\u2028\u2029", "\n")
    | dict.fromkeys("\ufeff\u200b", "")
)


def read_text(path: str | os.PathLike[str]) -> str:
    """The file's text in any common encoding, tidied by `normalise`."""
    from charset_normalizer import from_bytes

    file = Path(path)
    try:
        if not file.is_file():
            raise InputError(f"There is no file '{file}'. Check the path.")
        with file.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read '{file}': {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{file.name} is over {MAX_BYTES // 2**20} MB. Split it into parts.")
    decoded = from_bytes(data, cp_isolation=_ENCODINGS).best()
    if decoded is None or "\0" in (text := normalise(str(decoded))):
        line = data.partition(b"\0")[0].count(b"\n") + 1 if b"\0" in data else 1
        raise InputError(f"{file.name}, line {line}: this is binary data. Choose a text file.")
    return text


def normalise(text: str) -> str:
    """Plain line ends, blanks and minus signs, and nothing from Ctrl-Z on."""
    text = re.sub("\r\r?\n", "\n", text.partition("\x1a")[0])
    return text.translate(_PLAIN).rstrip("\0")


@dataclass(frozen=True)
class TextEntry:
    """An entry: its `name`, the `option` in brackets after it (such as "3D"), the number of the
    `line` with its opening brace, and its non-blank `rows` as (line number, text), without
    comments. It is not `closed` if its closing brace is missing."""

    name: str
    option: str
    line: int
    rows: tuple[tuple[int, str], ...]
    closed: bool = True


def bare_rows(text: str) -> list[tuple[int, str]]:
    """Every line that is not blank or a comment, as (line number, text before any `;`)."""
    lines = (line.partition(";")[0].strip() for line in text.split("\n"))
    return [(number, line) for number, line in enumerate(lines, 1) if line]


def split_blocks(text: str) -> list[TextEntry]:
    """The entries of a Fractint file, but for those named `comment`. Names may repeat.

    Beside entries that have names, one without a name is a comment too.
    """
    blocks: list[TextEntry] = []
    header, start = "", 0  # `start` is 0 outside an entry
    rows: list[tuple[int, str]] = []

    def finish(closed: bool) -> None:
        name, bracket, option = header.rpartition("(")
        if not (bracket and option.endswith(")")):
            name, option = header, ""
        if name.strip().lower() != "comment":
            blocks.append(TextEntry(name.strip(), option[:-1].strip(), start, tuple(rows), closed))
        if len(blocks) > MAX_ENTRIES:
            raise InputError(f"line {start}: over {MAX_ENTRIES:,} entries. Split the file.")

    for number, line in bare_rows(text):
        for piece in filter(None, map(str.strip, re.split("([{}])", line))):
            if piece == "{":
                if start and header.lower() == "comment":
                    continue
                title = rows.pop()[1] if rows else ""
                if start:
                    finish(closed=False)
                header, start, rows = title, number, []
            elif piece == "}":
                if start:
                    finish(closed=True)
                start, rows = 0, []
            else:
                rows.append((number, piece))
    if start:
        finish(closed=False)
    return [block for block in blocks if block.name or block.option] or blocks


def unique_name(name: str, taken: dict[str, int]) -> str:
    """`name`, or "name (2)" and so on if it came before. Records the result in `taken`."""
    unique = name
    while unique in taken:
        taken[name] += 1
        unique = f"{name} ({taken[name]})"
    taken[unique] = 1
    return unique
