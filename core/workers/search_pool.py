"""Sharing the searches of one volume among processes, which stay warm for the next."""

import atexit
import itertools
from collections.abc import Sequence

from ..steps import Steps, advance
from ..volume.morph.nearest import Finder
from ..volume.morph.searches import Reach, Search, Searcher, Use, reach
from .pool import Pool

WORTH_A_WORKER = 8e6  # Voxels times searches, past which a build is likely to outlast a start.
_MOST_HELPERS = 4  # This process alone uses the answers, and could not keep up with more.
_numbers = itertools.count()
_resting: list[Pool] = []


@atexit.register
def end_workers() -> None:
    """End the workers that wait for the next build."""
    while _resting:
        _resting.pop().close()


class SearchPool(Searcher):
    """Answers searches here and, once there are enough of them, in up to `helpers` workers too.

    It never waits. With nothing else to do it repeats a worker's search and takes the first
    answer, so a slow or dead worker costs no more than having none.
    """

    def __init__(self, helpers: int, scratch: str | None = None) -> None:
        self._helpers, self._scratch = min(helpers, _MOST_HELPERS), scratch
        self._pool: Pool | None = None
        self.helped = 0  # The searches that workers answered first.

    def expect(self, work: float) -> None:
        """Take over the last build's workers or start the first, if the work is worth it."""
        if self._helpers and not self._pool and work >= WORTH_A_WORKER:
            for pool in _resting:
                if (pool.most, pool.scratch) == (self._helpers, self._scratch) and pool.is_ready:
                    self._pool = _resting.pop()
                    return
            end_workers()
            self._pool = Pool(self._scratch, self._helpers)
            self._pool.warm()

    def run(self, finder: Finder, searches: Sequence[Search], use: Use) -> Steps[None]:
        """Answer each search and `use` its reach, in the order in which they end."""
        left = {next(_numbers): search for search in searches}
        indices = {number: index for index, number in enumerate(left)}
        ready: dict[int, Reach] = {}
        self.expect(finder.canvas.size * len(searches))
        while left:
            done, busy = 1 - len(left) / len(searches), self._pool.busy if self._pool else {}
            # The first searches are needed first. Of the workers', the last to be handed out is
            # the farthest from its end.
            number = max(left, key=lambda n: (n in ready, n not in busy, n if n in busy else -n))
            steps = reach(finder, left[number])
            while number not in ready:
                self._share(finder, left, ready, number)
                if number not in ready and isinstance(found := advance(steps, 0), Reach):
                    ready[number] = found
                yield done
            del left[number], steps
            if self._pool:
                self._pool.cancel(number)
            for _ in use(indices[number], ready.pop(number)):
                self._share(finder, left, ready, number)
                yield done

    def close(self) -> None:
        """Leave the workers to the next build. Later searches run here."""
        if self._pool and self._pool.is_ready:
            end_workers()
            self._pool.rest()
            _resting.append(self._pool)
        elif self._pool:
            self._pool.close()
        self._helpers, self._pool = 0, None

    def _share(
        self, finder: Finder, left: dict[int, Search], ready: dict[int, Reach], own: int
    ) -> None:
        """Move the workers' answers to `ready`, and give them more of what is `left`."""
        if not (pool := self._pool):
            return
        if pool.alone:
            self.close()
            return
        for number, found in pool.collect():
            if number in left and number not in ready:
                ready[number] = found
                self.helped += 1
        free = [n for n in left if n != own and n not in ready and n not in pool.busy]
        # Each has a second search in hand, so that it never idles.
        # Answers are large, so only so many may wait.
        room = 2 * self._helpers
        for number in free[: max(min(room, room + 3 - len(ready)) - len(pool.busy), 0)]:
            pool.submit(number, (finder.shape, finder.first, left[number]))
