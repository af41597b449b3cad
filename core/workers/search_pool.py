"""Sharing the searches of one volume among processes."""

from collections.abc import Sequence

from ..morph.nearest import Finder
from ..morph.searches import Reach, Search, Searcher, Use, reach
from ..steps import Steps, advance
from .pool import Pool

WORTH_A_WORKER = 4.5e7  # Voxels times searches that take about as long as a worker's start.
_MOST_HELPERS = 5  # This process alone uses the answers, and could not keep up with more.


class SearchPool(Searcher):
    """Answers searches here and, once there are enough of them, in up to `helpers` workers too.

    It never waits. With nothing else to do it repeats a worker's search and takes the first
    answer, so a slow or dead worker costs no more than having none.
    """

    def __init__(self, helpers: int, scratch: str | None = None) -> None:
        self._helpers, self._scratch = min(helpers, _MOST_HELPERS), scratch
        self._pool: Pool | None = None
        self._numbered = 0
        self.helped = 0  # The searches that workers answered first.

    def expect(self, work: float) -> None:
        """Start the first worker if the work is worth it."""
        if self._helpers and not self._pool and work >= WORTH_A_WORKER:
            self._pool = Pool(self._scratch)
            self._pool.warm()

    def run(self, finder: Finder, searches: Sequence[Search], use: Use) -> Steps[None]:
        """Answer each search and `use` its reach, in the order in which they end."""
        first, self._numbered = self._numbered, self._numbered + len(searches)
        left = dict(enumerate(searches, first))
        ready: dict[int, Reach] = {}
        self.expect(finder.canvas.size * len(searches))
        while left:
            done, busy = 1 - len(left) / len(searches), self._pool.busy if self._pool else {}
            number = min(left, key=lambda n: (n not in ready, n in busy))
            steps = reach(finder, left[number])
            while number not in ready:
                self._share(finder, left, ready, number)
                if number not in ready and isinstance(found := advance(steps, 0), Reach):
                    ready[number] = found
                yield done
            del left[number], steps
            for _ in use(number - first, ready.pop(number)):
                self._share(finder, left, ready, number)
                yield done

    def close(self) -> None:
        """End the workers. Later searches run here."""
        if self._pool:
            self._pool.close()
        self._helpers, self._pool = 0, None

    def _share(
        self, finder: Finder, left: dict[int, Search], ready: dict[int, Reach], own: int
    ) -> None:
        """Move the workers' answers to `ready`, and give idle workers more of what is `left`."""
        if not (pool := self._pool):
            return
        if pool.alone:
            self.close()
            return
        for number, found in pool.collect():
            if number in left and number not in ready:
                ready[number] = found
                self.helped += 1
        # Answers are large, so only so many may wait.
        room = min(self._helpers, self._helpers + 3 - len(ready)) - len(pool.busy)
        free = [n for n in left if n != own and n not in ready and n not in pool.busy]
        for number in free[: max(room, 0)]:
            pool.submit(number, (finder.shape, finder.first, left[number]))
