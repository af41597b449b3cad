"""A worker: for each number on its input, it turns <number>.job in its working folder into
<number>.done, which holds an answer or a message, and any notices. It drops a job whose file is
gone, and the size of <number>.share is the percentage done. An empty line makes it free its
memory, and it ends with its input."""

import sys
import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from ..errors import InputError, Notice, OutOfMemoryError
from ..steps import Steps, advance
from . import messages

_LOOK_UP = 0.03  # Seconds between two looks at the job's file.


def _answer(steps: Steps[Any], job: Path) -> Any:
    """The result or a message, unless the job is dropped."""
    try:
        while isinstance(result := advance(steps, _LOOK_UP), float) and job.exists():
            with suppress(OSError):
                job.with_suffix(".share").write_bytes(bytes(int(100 * result)))
    except OutOfMemoryError:  # One process alone may have enough.
        raise
    except InputError as error:
        return str(error)
    return result


def serve(hire: Callable[[], Callable[[Any], Steps[Any]]]) -> None:
    """Work until the input ends. `hire` gives what does the jobs, with nothing kept yet."""
    # After a failure, the pool's owner does the work.
    with suppress(InputError, ImportError, MemoryError, OSError):
        _serve(hire)


def _serve(hire: Callable[[], Callable[[Any], Steps[Any]]]) -> None:
    steps_of = hire()
    for number in map(str.strip, sys.stdin):
        if not number:
            steps_of = hire()
            continue
        path = Path(f"{number}.job")
        try:
            job = messages.load(path)
        except FileNotFoundError:
            continue
        with warnings.catch_warnings(record=True) as caught, closing(steps_of(job)) as steps:
            warnings.simplefilter("always", Notice)
            result = _answer(steps, path)
        notices = [str(item.message) for item in caught if item.category is Notice]
        path.with_suffix(".share").unlink(missing_ok=True)
        if path.exists():
            messages.save((result, notices), path.with_suffix(".done"))
        del job, result
