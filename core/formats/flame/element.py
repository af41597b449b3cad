"""A tag's attributes as numbers, and what could not be honoured of them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats
from ...errors import notify
from ..entries import Place
from ..markup import Tag

_IDENTITY = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
_OFF = re.compile(r"(?:[-+]?0*+\.?0*+(?:\s++|$))*+|false|no|none|null|off", re.IGNORECASE)
_MOST_NAMED = 12


@dataclass
class Losses:
    """What a flame's picture will lack: the `names` of things, under what became of them."""

    names: dict[str, dict[str, None]] = field(default_factory=dict)
    first: Place | None = None

    def add(self, place: Place, fate: str, name: str = "") -> None:
        """Record one more."""
        self.first = self.first or place
        self.names.setdefault(fate, {})[name[:60]] = None

    def tell(self) -> None:
        """Issue one notice for them all."""
        parts = []
        for fate, names in self.names.items():
            listed = ", ".join(list(names)[:_MOST_NAMED]) + " and more" * (len(names) > _MOST_NAMED)
            parts.append(f"{fate}: {listed}" if listed else fate)
        if parts:
            notify(f"{self.first}: {'; '.join(parts)}.")


@dataclass(frozen=True)
class Element:
    """A tag's attributes by lower-case name. It remembers which of them were `read`."""

    values: dict[str, str]
    spellings: dict[str, str]
    place: Place
    losses: Losses
    read: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, tag: Tag, place: Place, losses: Losses) -> "Element":
        """The attributes of `tag`, in the entry at `place`."""
        found = tag.attributes(place)
        values = {key.lower(): value for key, value in found.items()}
        return cls(values, {key.lower(): key for key in found}, place.at(tag.line), losses)

    def lose(self, fate: str, key: str = "") -> None:
        """Record that something of this tag is not honoured."""
        self.losses.add(self.place, fate, self.spellings.get(key, key))

    def word(self, key: str, default: str = "") -> str:
        """A value as lower-case text."""
        self.read.add(key)
        return self.values.get(key, default).strip().lower()

    def numbers(self, key: str, default: tuple[float, ...]) -> list[float]:
        """A value as just as many numbers as `default` has."""
        if not (text := self.word(key)):
            return list(default)
        if "." not in text and len(text.split()) == len(default):
            text = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text)  # saved with decimal commas
        values = self.place.numbers(text)
        if len(values) != len(default):
            raise self.place.error(f"'{key}' has {len(values)} numbers. Give it {len(default)}.")
        return values

    def number(self, key: str, default: float) -> float:
        """A value as one number."""
        return self.numbers(key, (default,))[0]

    def within(self, key: str, default: float, low: float, high: float) -> float:
        """`number`, held within limits. Holding it counts as a loss."""
        value = self.number(key, default)
        if not low <= value <= high:
            self.lose("held within its limits", key)
        return min(max(value, low), high)

    def series(self, key: str) -> list[float]:
        """A value as any count of numbers."""
        text = self.word(key)
        if "." not in text and " " in text:
            text = re.sub(r"(?<=[0-9]),(?=[0-9]++(?:\s|$))", ".", text)
        return self.place.numbers(text)

    def affine(self, key: str) -> Floats:
        """Six coefficients as (2, 3)."""
        return np.reshape(self.numbers(key, _IDENTITY), (3, 2)).T

    def is_on(self, key: str, default: bool = False) -> bool:
        """Whether a value is no spelling of nothing."""
        return not _OFF.fullmatch(self.word(key, str(default)))

    def unread(self) -> Iterator[str]:
        """The names of the values that are on, and that nothing has read."""
        return (key for key in self.values if key not in self.read and self.is_on(key))

    def skip_curves(self) -> None:
        """Pass over JWildfire's motion curves. One that is in use is a loss."""
        curves = {key[:-11] for key in self.values if key.endswith("_point_count")}
        for key in self.values:
            owner = next((key[:cut] for cut in cuts(key) if key[:cut] in curves), None)
            if owner is not None:
                self.read.add(key)
                if key == f"{owner}enabled" and self.is_on(key) and "grad_edit" not in key:
                    self.lose("animation is left out", owner[:-1])


def cuts(key: str) -> list[int]:
    """The places just after each underscore of a name."""
    return [place + 1 for place, letter in enumerate(key[:120]) if letter == "_"]
