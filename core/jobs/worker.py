"""A worker process. Each line of its input names a batch, whose free tasks it claims in turn."""

import os
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

from ..errors import InputError
from . import cache, messages, pool
from .progress import Progress
from .tasks import Answer, Reporter


def serve() -> None:
    """Work until the input ends. After a failure, the pool's owner does the work."""
    pool.configure(scratch=str(Path.cwd()))
    with suppress(InputError, ImportError, MemoryError, OSError):
        for line in sys.stdin:
            _work_on(*map(int, line.split()))


def _work_on(first: int, count: int, cores: int, reports: int) -> None:
    try:
        function = messages.load(Path(f"{first}.function"))
    except FileNotFoundError:  # The batch is over.
        return
    Path(f"{os.getpid()}.ready").touch()
    cache.set_budget(cache.BUDGET * min(cores / pool.core_count(), 1))
    for number in range(first, first + count):
        running = Path(f"{number}.running")
        try:
            running.with_suffix(".task").rename(running)
            call = partial(function, *messages.load(running))
        except FileNotFoundError:  # Another process has claimed it, or it is cancelled.
            continue
        if reports:
            call = partial(call, progress=Progress(Reporter(running)))
            with suppress(FileNotFoundError):
                os.truncate(running, 0)
        with pool.cores(cores):
            answer = Answer.of(call)
        if running.exists():
            messages.save(answer, running.with_suffix(".answer"))
        del call, answer
