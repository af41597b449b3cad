"""Which addresses stand for the measure attractor, and the share of each.

The measure is the sum, over the last few maps applied, of their chance times the image of the
measure under them. Where that prefix is closed, the sketches stand in for the measure. A prefix
may be partly open, which blends both answers, so shares are continuous in every parameter.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from .rules import Rules, Word

_WARP_FACTOR = 0.8  # The contraction assumed of a warp, which only orders the work.


@dataclass(frozen=True, eq=False)
class Chances:
    """The chance of each letter being `last` (N,), of letter j coming `before` letter i (N, N),
    and of each sketch as the `seed` (S,)."""

    last: Floats
    before: Floats
    seed: Floats

    @classmethod
    def of(cls, weights: Floats, rules: Rules, map_weight: float = 1.0) -> "Chances":
        """From the sketches' weights (S,) and the weight of all point maps together."""
        count = len(weights)
        seed = weights / weights.sum()
        if rules.maps is None:
            return cls(seed, np.tile(seed, (count, 1)), seed)
        last = np.concatenate([weights, map_weight * rules.maps.weights])
        last /= last.sum()
        after = np.tile(last, (len(last), 1))
        after[count:, count:] = last[count:].sum() * rules.maps.transitions
        # Every sketch restarts the chain, so its steady state solves a regular system.
        restart = after[0] * last[:count].sum()
        last[count:] = np.linalg.solve(
            np.eye(len(last) - count) - after[count:, count:].T, restart[count:]
        )
        return cls(last, (after * last[:, None]).T / np.maximum(last, 1e-300)[:, None], seed)

    def next_letters(self, prefix: Word) -> Iterator[tuple[int, float]]:
        """Each letter that can extend the prefix into the past, with its chance."""
        return enumerate((self.before[prefix[-1]] if prefix else self.last).tolist())


def shortest(word: Word) -> Word:
    """The shortest address of the same set: the median of a sketch with itself is the sketch."""
    while len(word) > 1 and word[-1] == word[-2]:
        word = word[:-1]
    return word


def _shares(chances: Chances, rules: Rules, openness: Callable[[Word], float]) -> dict[Word, float]:
    shares: dict[Word, float] = defaultdict(float)
    seeds = list(enumerate(chances.seed.tolist()))
    stack: list[tuple[Word, float]] = [((), 1.0)]
    while stack:
        prefix, mass = stack.pop()
        if prefix and prefix[-1] in rules.copies:
            shares[prefix] += mass
            continue
        opened = openness(prefix)
        if opened < 1:
            for seed, chance in seeds:
                shares[shortest((*prefix, seed))] += mass * (1 - opened) * chance
        if opened > 0:
            stack += [((*prefix, i), mass * opened * p) for i, p in chances.next_letters(prefix)]
    return dict(sorted(shares.items()))


def to_depth(chances: Chances, rules: Rules, depth: float) -> dict[Word, float]:
    """All addresses of `depth` letters; a fraction blends two depths. The addresses do not
    depend on the chances."""
    return _shares(chances, rules, lambda prefix: min(max(depth - 1 - len(prefix), 0), 1))


def heaviest(chances: Chances, rules: Rules, budget: int) -> dict[Word, float]:
    """Open at most `budget` prefixes: those with the largest chance times contraction."""
    factors = [0.0 if i in rules.copies else 0.5 for i in range(len(chances.seed))]
    if rules.maps is not None:
        norms = np.linalg.norm(rules.maps.matrices, 2, axis=(1, 2))
        warped = np.array([warp is not None for warp in rules.maps.warps])
        factors += np.where(warped, _WARP_FACTOR, norms.clip(0.01, 0.99)).tolist()
    heap: list[tuple[float, Word]] = [(-1.0, ())]
    ranks: dict[Word, float] = {}
    while heap and len(ranks) < budget:
        rank, prefix = heapq.heappop(heap)
        ranks[prefix] = -rank
        for letter, chance in chances.next_letters(prefix):
            if -rank * chance * factors[letter] > 1e-9:
                heapq.heappush(heap, (rank * chance * factors[letter], (*prefix, letter)))
    cut = -heap[0][0] if heap else 1e-9
    shares = _shares(chances, rules, lambda p: min(max(4 * (ranks.get(p, 0) / cut - 1), 0), 1))
    return {word: share for word, share in shares.items() if share > 0}


def page_at(position: float, count: int, depth: int) -> Word:
    """The address at `position`, 0 to 1, along the morph through `count` sketches in order.

    Between two sketches, its letters are the first `depth` binary digits of the position.
    """
    first, number = divmod(round(position * (count - 1) * 2**depth), 2**depth)
    digits = [first + (number >> place & 1) for place in reversed(range(depth))]
    return shortest((*digits, first))
