"""A worker: for each number on its input, it turns <number>.job in its working folder into
<number>.done, which holds an answer or a message, and any notices. An empty line makes it free
its memory. It ends with its input."""

import sys
import warnings
from contextlib import suppress
from pathlib import Path

from ..errors import InputError, Notice, OutOfMemoryError
from ..morph.cache import SetCache
from ..steps import finish
from . import jobs, messages


def serve() -> None:
    """Work until the input ends."""
    cache = SetCache()
    for number in map(str.strip, sys.stdin):
        if not number:
            cache.clear()
            jobs.finder_of.cache_clear()
            continue
        result: object
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", Notice)
            try:
                result = finish(jobs.steps(messages.load(Path(f"{number}.job")), cache))
            except OutOfMemoryError:  # One process alone may have enough.
                return
            except InputError as error:
                result = str(error)
        notices = [str(item.message) for item in caught if item.category is Notice]
        messages.save((result, notices), Path(f"{number}.done"))


if __name__ == "__main__":
    with suppress(InputError, MemoryError, OSError):  # The pool's owner then does the work.
        serve()
