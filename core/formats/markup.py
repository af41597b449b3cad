"""The tags of a flame file.

Flame editors write XML loosely (several roots, a bare &, any letter case), and an XML parser
would give up on a whole file for one bad flame. This scanner takes linear time, and knows no
entities beyond the standard characters, so none can be expanded or fetched.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..errors import InputError
from .entries import Place

_TAG = re.compile(
    r"""<!--.*?(?:-->|\Z)
    | <\s*+(/?[a-z!][\w:.-]*+) (?: ((?:[^<>"']++|"[^<"]*+"|'[^<']*+')*+) > ([^<]*+) )?""",
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)
_ATTRIBUTE = re.compile(r"""\s*+([^\s="'][^="']*+)=\s*+(?:"([^"]*+)"|'([^']*+)')""")
_CHARACTER = re.compile(r"&(?:lt|gt|amp|quot|apos|#[0-9]{1,7}|#x[0-9a-fA-F]{1,6});")


@dataclass(frozen=True)
class Tag:
    """A lower-case `name` ("/name" if it closes), the `source` of its attributes, or None if
    the tag is broken, and the `text` that follows it."""

    name: str
    line: int
    source: str | None
    text: str

    def attributes(self, place: Place) -> dict[str, str]:
        """The attributes by name. A name may hold blanks, as some of JWildfire's do."""
        found, position, source = {}, 0, self.source or ""
        while match := _ATTRIBUTE.match(source, position):
            value = match[2] or match[3] or ""
            found[match[1].rstrip()] = _CHARACTER.sub(lambda code: html.unescape(code[0]), value)
            position = match.end()
        if self.source is None or source[position:].strip() not in ("", "/"):
            raise place.at(self.line).error(
                f'the <{self.name[:30]}> tag is damaged. Write each value as name="value".'
            )
        return found


def tags(text: str, file: str) -> Iterator[Tag]:
    """Every tag outside comments."""
    line, position = 1, 0
    for match in _TAG.finditer(text):
        line, position = line + text.count("\n", position, match.start()), match.start()
        if match[1] is None:
            continue
        if match[1].lower() == "!entity":
            raise InputError(
                f"{file}, line {line}: XML entities are refused, as they can expand without "
                "limit. Remove the DOCTYPE and write the values out."
            )
        yield Tag(match[1].lower(), line, match[2], match[3] or "")
