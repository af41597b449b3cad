"""A worker: for each number on its input, it turns <number>.job in its working folder into
<number>.done, which holds an answer or a message, and any notices. It drops a job whose file is
gone, and the size of <number>.share is the percentage done. An empty line makes it free its
memory, and it ends with its input."""

import sys
import warnings
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from ..errors import InputError, Notice, OutOfMemoryError
from ..steps import Steps, advance
from . import messages
from .jobs import Jobs
from .search_pool import SearchPool

_LOOK_UP = 0.03  # Seconds between two looks at the job's file.


def _team(helpers: int) -> closing[SearchPool]:
    return closing(SearchPool(helpers, str(Path.cwd())))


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


def serve() -> None:
    """Work until the input ends."""
    jobs = Jobs(_team)
    for number in map(str.strip, sys.stdin):
        if not number:
            jobs = Jobs(_team)
            continue
        path = Path(f"{number}.job")
        try:
            job = messages.load(path)
        except FileNotFoundError:
            continue
        with warnings.catch_warnings(record=True) as caught, closing(jobs.steps(job)) as steps:
            warnings.simplefilter("always", Notice)
            result = _answer(steps, path)
        notices = [str(item.message) for item in caught if item.category is Notice]
        path.with_suffix(".share").unlink(missing_ok=True)
        if path.exists():
            messages.save((result, notices), path.with_suffix(".done"))
        del job, result


if __name__ == "__main__":
    # The pool's owner then does the work.
    with suppress(InputError, ImportError, MemoryError, OSError):
        serve()
