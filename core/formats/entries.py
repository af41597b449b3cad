"""What the readers of system files have in common."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..fractal import IFS, View

_NUMBER = re.compile(r"[-+]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[ed][-+]?[0-9]+)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Design:
    """A system as a file holds it: with a `view` for its picture, and `z_up` if it is 3D and
    stands along Z. Otherwise Y is up, or down if the view says so.

    `lacking` names, for each map of a flame, the variations that it had to do without. `layers`
    are the entries that hold the flame's further layers.
    """

    ifs: IFS
    view: View = View()
    z_up: bool = False
    lacking: tuple[tuple[str, ...], ...] = ()
    layers: tuple[str, ...] = ()


@dataclass(frozen=True)
class Entry:
    """A named place in a file. `load` reads it, and is where its faults and notices arise."""

    name: str
    load: Callable[[], Design]


@dataclass(frozen=True)
class Place:
    """A line of an entry, for messages."""

    file: str
    entry: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line} ('{self.entry[:60]}')"

    def at(self, line: int) -> "Place":
        """Another line of the same entry."""
        return Place(self.file, self.entry, line)

    def error(self, cause: str) -> InputError:
        """An error to raise about this line."""
        return InputError(f"{self}: {cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this line in front of any `InputError` from inside."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    def numbers(self, text: str) -> list[float]:
        """The finite numbers in `text`, between blanks or commas."""
        values = []
        for word in text.replace(",", " ").split():
            if not _NUMBER.fullmatch(word):
                raise self.error(f"'{word[:30]}' is not a number. Write one such as -0.25 or 1e-3.")
            values.append(float(word.lower().replace("d", "e")))
            if not abs(values[-1]) < 1e18:
                raise self.error(f"'{word[:30]}' is too large. Keep numbers below 1e18.")
        return values


def spell(values: ArrayLike) -> str:
    """Numbers, with just enough digits to be read back exactly."""
    return " ".join(repr(float(value) + 0.0).removesuffix(".0") for value in np.ravel(values))
