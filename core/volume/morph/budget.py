"""A cache for each model, and one limit on the memory that they hold together."""

from collections import Counter
from collections.abc import Hashable
from functools import partial

from .cache import SetCache


class SetCaches:
    """`SetCache`s by owner. Past `budget` bytes, those unused for the longest are emptied.

    The one in use is never emptied, however large. `work` counts the work of all.
    """

    def __init__(self, budget: float = 1.5e9) -> None:
        self.budget = budget
        self.work: Counter[str] = Counter()
        self._caches: dict[Hashable, SetCache] = {}  # The latest comes last.

    def of(self, owner: Hashable) -> SetCache:
        """The owner's cache."""
        if owner not in self._caches:
            self._caches[owner] = SetCache(partial(self._make_room, owner))
            self._caches[owner].work = self.work
        self._make_room(owner)
        return self._caches[owner]

    def clear(self) -> None:
        """Forget everything."""
        for cache in self._caches.values():
            cache.clear()
        self._caches = {}

    def _make_room(self, owner: Hashable) -> None:
        if owner in self._caches:
            self._caches[owner] = self._caches.pop(owner)
        sizes = {cache: cache.nbytes for cache in self._caches.values()}
        for cache in list(sizes)[:-1]:
            if sum(sizes.values()) > self.budget:
                cache.clear()
                del sizes[cache]
