"""Workers that take long jobs off the window, and stay warm between them."""

import itertools
from typing import Any

import bpy

from ...core.steps import Steps, nap
from ...core.workers.pool import Pool
from . import vdb


class Worker:
    """One process that does a job at a time. Where none can run, the job is done here in steps."""

    def __init__(self) -> None:
        self._pool: Pool | None = None
        self._numbers = itertools.count()

    def warm(self) -> Pool:
        """Start the process unless it runs, and give its pool."""
        if self._pool is None or not (self._pool.busy or self._pool.alone or self._pool.is_ready):
            self.close()
            self._pool = Pool(bpy.app.tempdir, 1, [vdb.binding()], polite=True)
            self._pool.warm()
        return self._pool

    def steps(self, job: Any) -> Steps[Any]:
        """Wait for the jobs before, and then for this one's answer."""
        while (pool := self.warm()).busy:
            nap()
            yield 0.0
        number, done = next(self._numbers), 0.0
        try:
            pool.submit(number, job)
            while number in pool.busy:
                yield (done := max(done, pool.share_done(number)))
                for _, answer in pool.collect():
                    return answer
                nap()
        finally:
            pool.cancel(number)
        return None

    def close(self) -> None:
        """End the process. A job that is under way answers None."""
        if self._pool is not None:
            self._pool.close()
        self._pool = None


VOLUMES, SURFACES = Worker(), Worker()
