"""The files through which a pool and its workers share tasks, and the answer to one.

<batch>.function    what a batch of tasks calls
<task>.task         a task's arguments. A worker claims it by renaming it to
<task>.running      whose size is the percentage done. Removing it cancels the task
<task>.answer       an `Answer`
<process>.ready     tells that a worker has started
"""

import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import EmptyError, InputError, Notice, OutOfMemoryError, notify
from .progress import Cancelled

_ERRORS = {kind.__name__: kind for kind in (InputError, EmptyError)}
_LOOK_UP = 0.02  # Seconds between two looks at a running task's file.


@dataclass(frozen=True)
class Answer:
    """A task's `value`, or the name of the `error` that it raised and the `message` of that.

    A task that `failed` in any other way is repeated by the pool's owner, who may have the memory
    that a worker lacked, or else gets the traceback.
    """

    value: Any = None
    notices: tuple[str, ...] = ()
    error: str = ""
    message: str = ""
    failed: bool = False

    @classmethod
    def of(cls, call: Callable[[], Any]) -> "Answer":
        """The outcome of a call."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", Notice)
            try:
                value = call()
            except OutOfMemoryError:
                return cls(failed=True)
            except InputError as error:
                return cls(error=type(error).__name__, message=str(error))
            except Exception:
                return cls(failed=True)
        return cls(value, tuple(str(item.message) for item in caught if item.category is Notice))

    def result(self) -> Any:
        """The value, with its notices, or else the error."""
        if self.error:
            raise _ERRORS.get(self.error, InputError)(self.message)
        for notice in self.notices:
            notify(notice)
        return self.value


class Reporter:
    """Writes a worker's progress into a running task's file, and cancels once that is gone."""

    def __init__(self, running: Path) -> None:
        self._running, self._due, self._done = running, 0.0, 0.0

    def __call__(self, done: float) -> None:
        """Take a report. Progress never goes back."""
        self._done = max(self._done, done)
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _LOOK_UP
        try:
            with suppress(PermissionError), self._running.open("r+b") as file:
                file.truncate(int(100 * self._done))
        except FileNotFoundError:
            raise Cancelled from None
