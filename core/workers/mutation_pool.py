"""Sharing the thumbnails of mutations with a worker, which stays warm for the next ones."""

from collections.abc import Iterable, Iterator

from ..arrays import Floats
from ..explore.mutation import Parent, Thumbnail
from ..fractal import IFS
from ..steps import finish
from .pool import Pool, core_count

_IN_HAND = 3  # The worker's jobs. It gets more only between two of this process's.


class Thumbnails:
    """Draws from the first mutation on, while a worker draws from the last one back. It never
    waits, so a slow or dead worker costs no more than having none."""

    def __init__(self) -> None:
        self._pool, self._count = Pool(most=1), 0
        self.helped = 0  # The thumbnails that the worker drew.

    def of(
        self, ifs: IFS, seeds: Iterable[int], strength: float, camera: Floats | None = None
    ) -> Iterator[Floats]:
        """Each seed's `Glance.thumbnail`, in order."""
        parent, pool = Parent.of(ifs, strength), self._pool
        jobs = [Thumbnail(parent, seed, strength, camera) for seed in seeds]
        left, self._count = dict(enumerate(jobs, self._count)), self._count + len(jobs)
        is_shared = any(ifs.warps) and core_count() > 1  # Affine systems are quick.
        drawn: dict[int, Floats] = {}
        for number in list(pool.busy):
            pool.cancel(number)
        for own in list(left):
            job = left.pop(own)
            if is_shared and not pool.alone:
                drawn.update(pool.collect())
                free = [n for n in reversed(left) if n not in pool.busy and n not in drawn]
                for number in free[: _IN_HAND - len(pool.busy)]:
                    pool.submit(number, left[number])
            pool.cancel(own)
            self.helped += own in drawn
            yield drawn.pop(own) if own in drawn else finish(job.steps())

    def close(self) -> None:
        """End the worker. Later thumbnails start another."""
        self._pool.close()
