"""Reporting the progress of a long computation, and cancelling it.

A long function takes `progress: Progress = SILENT` last, and reports several times a second.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import TypeVar

T = TypeVar("T")


class Cancelled(Exception):
    """Raised by a report, to end work whose result is no longer wanted."""


@dataclass(frozen=True)
class Progress:
    """The stretch of a job from `start`, `width` long. `report` receives the share of the whole job
    that is done, and may raise `Cancelled`."""

    report: Callable[[float], None] | None = None
    start: float = 0.0
    width: float = 1.0

    def __call__(self, done: float = 0.0) -> None:
        """Report the share of this stretch that is done. With none, only allow cancelling."""
        if self.report:
            self.report(self.start + self.width * done)

    def each(self, items: Collection[T]) -> Iterator[T]:
        """The items of a loop, with a report before each."""
        for index, item in enumerate(items):
            self(index / len(items))
            yield item

    def split(self, phases: int | Sequence[float]) -> list["Progress"]:
        """Stretches for phases that follow each other: so many equal ones, or one for each of
        these amounts of work."""
        amounts = [1.0] * phases if isinstance(phases, int) else phases
        unit = self.width / (sum(amounts) or 1)
        starts = accumulate(amounts, initial=0)
        return [
            Progress(self.report, self.start + unit * start, unit * amount)
            for start, amount in zip(starts, amounts, strict=False)
        ]

    @property
    def held(self) -> "Progress":
        """For a minor phase, which can be cancelled but does not advance the job."""
        return replace(self, width=0.0)


SILENT = Progress()
