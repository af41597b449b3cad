"""Work on the scene as generators, so that one piece of code serves scripts and modal operators.

A `Steps[T]` yields the share of its work that is done, at least several times a second, and
returns a `T`. Closing it cancels the work, so it changes nothing that a user can see before its
last yield, or takes that back.
"""

import time
import warnings
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from typing import TypeVar, cast

from ...core.errors import Notice, memory_guard

T = TypeVar("T")
Steps = Generator[float, None, T]
_NAP = 0.002
_blocked = [0]  # How many calls of `finish` are under way.
_ends = [0]  # How often a slice was told to end.


def nap() -> None:
    """Wait a moment for another process. That ends a slice, so the window does not wait too."""
    _ends[0] += 1
    time.sleep(_NAP)


def next_turn(done: float = 0.0, turns: int = 1) -> Steps[None]:
    """End the slice. Around a long step, this gives it a turn of the window to itself. With two
    `turns`, Blender also has one to itself, to evaluate and draw what has changed."""
    for _ in range(turns):
        _ends[0] += 1
        yield done


@memory_guard()
def finish(steps: Steps[T]) -> T:
    """Run `steps` to the end and return its result."""
    _blocked[0] += 1
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return cast(T, stop.value)
    finally:
        _blocked[0] -= 1


def is_blocking() -> bool:
    """Whether the steps that ask are being run to their end, with no window to keep alive."""
    return _blocked[0] > 0


@memory_guard()
def advance(steps: Steps[T], seconds: float) -> float | T:
    """Work for about this long, or until a `nap` or `next_turn`. Returns the share done or, at the
    end, the result."""
    deadline, ends = time.monotonic() + seconds, _ends[0]
    try:
        done = next(steps)
        while time.monotonic() < deadline and _ends[0] == ends:
            done = next(steps)
    except StopIteration as stop:
        return cast(T, stop.value)
    return float(done)


def relayed(steps: Steps[T], relay: Callable[[float], Iterable[float]]) -> Steps[T]:
    """Run `steps`, and for each share that they yield, yield what `relay` makes of it."""
    with closing(steps):
        while True:
            try:
                done = next(steps)
            except StopIteration as stop:
                return cast(T, stop.value)
            yield from relay(done)


def part(steps: Steps[T], start: float, end: float) -> Steps[T]:
    """Run `steps` as the stretch from `start` to `end` of a larger job."""
    return relayed(steps, lambda done: [start + (end - start) * done])


def quietly(steps: Steps[T]) -> Steps[T]:
    """Run `steps` without their notices."""
    with closing(steps):
        while True:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", Notice)
                done = advance(steps, 0)
            if not isinstance(done, float):
                return done
            yield done
