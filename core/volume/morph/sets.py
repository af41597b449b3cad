"""The set at each address, computed once and kept: the paper's "book of drawings"."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, cached_property, reduce

import numpy as np

from ...arrays import Bits, Bools, Floats
from ...steps import Steps, part
from . import motions
from .bits import members, pack, union, unpack
from .medians import Target
from .nearest import Finder
from .rules import Rules, Word
from .searches import Reach, Search, Searcher, Use, reach


class SetTable:
    """Packed `sets` by address, for masks of one 2D or 3D shape.

    Equal sets are one array, and each of its medians is computed once.
    """

    def __init__(self, masks: Sequence[Bools], rules: Rules, searcher: Searcher) -> None:
        self.rules, self.searcher = rules, searcher
        self.shape = masks[0].shape
        self._count = len(masks)
        self._distinct: dict[int, list[Bits]] = defaultdict(list)  # By a checksum.
        self._medians: dict[tuple[int, int], Bits] = {}  # By letter, and id of the set.
        self.sets: dict[Word, Bits] = {(i,): self._one(pack(m)) for i, m in enumerate(masks)}
        if not rules.plain:
            self._boxes = np.array([motions.box(mask) for mask in masks])
            self._length = max(np.ptp(self._boxes.reshape(-1, len(self.shape)), axis=0).max(), 1)

    @cached_property
    def _finder(self) -> Finder:
        first = self.rules.lattice.first if self.rules.lattice else (0,) * len(self.shape)
        if len(self.shape) == 3:
            return Finder(self.shape, first)
        return Finder((self.shape[0], 1, self.shape[1]), (first[0], 0, first[1]))

    @cached_property
    def _core(self) -> Bits:
        return reduce(np.bitwise_and, (self.sets[i,] for i in range(self._count)))

    @cached_property
    def _targets(self) -> list[Target]:
        return [Target(self.sets[i,], self._core, self._finder.shape) for i in range(self._count)]

    def close(self) -> None:
        """Free the buffers that only writing needs."""
        for name in ("_finder", "_targets"):
            vars(self).pop(name, None)

    def write(self, words: Iterable[Word]) -> Steps[None]:
        """Compute the sets at these addresses, and those that they are made from."""
        levels: dict[int, set[Word]] = defaultdict(set)
        for word in words:
            while word not in self.sets and word not in levels[len(word)]:
                levels[len(word)].add(word)
                word = word[self._run(word) :]
        total, done = sum(map(len, levels.values())), 0
        for _, level in sorted(levels.items()):
            if level:
                yield from part(self._write_level(level), done / total, (done + len(level)) / total)
                done += len(level)

    def keep(self, words: Iterable[Word]) -> None:
        """Forget the sets that these addresses do not draw on."""
        used = {word[start:] for word in words for start in range(len(word))}
        self.sets = {w: bits for w, bits in self.sets.items() if len(w) == 1 or w in used}
        held = set(map(id, self.sets.values()))
        for alike in self._distinct.values():
            alike[:] = [bits for bits in alike if id(bits) in held]
        self._medians = {k: m for k, m in self._medians.items() if {k[1], id(m)} <= held}

    def _one(self, bits: Bits) -> Bits:
        alike = self._distinct[int(bits[: len(bits) // 8 * 8].view(np.uint64).sum())]
        known = next((other for other in alike if np.array_equal(other, bits)), None)
        if known is None:
            alike.append(bits)
        return bits if known is None else known

    def _run(self, word: Word) -> int:
        """How many letters apply in one go. Affine maps compose, to resample a set only once."""
        maps, first, count = self.rules.maps, self._count, 0
        while maps and word[count] >= first and maps.warps[word[count] - first] is None:
            count += 1
        return max(count, 1)

    def _write_level(self, words: set[Word]) -> Steps[None]:
        families: dict[int, tuple[Word, set[int]]] = {}
        plain, singles = [], []
        for word in sorted(words):
            if word[0] < self._count and self.rules.plain:
                parent = self.sets[word[1:]]
                plain.append((word, key := (word[0], id(parent))))
                if not parent.max():  # A map took it out of the grid, so the sketch alone is left.
                    self._medians[key] = self.sets[word[:1]]
                if key not in self._medians:
                    families.setdefault(id(parent), (word[1:], set()))[1].add(word[0])
            else:
                singles.append(word)
        total = max(len(families) + len(singles), 1)
        yield from part(self._write_medians(list(families.values())), 0, len(families) / total)
        self.sets.update((word, self._medians[key]) for word, key in plain)
        for done, word in enumerate(singles, len(families)):
            steps = self._moved_median(word) if word[0] < self._count else self._image(word)
            self.sets[word] = self._one((yield from part(steps, done / total, done / total)))

    def _write_medians(self, families: list[tuple[Word, set[int]]]) -> Steps[None]:
        """The medians of each parent with each of its letters, from one search for each parent."""
        joined = cache(lambda letters: union(self._targets[letter].bits for letter in letters))
        searches = [
            Search(self.sets[parent], joined(frozenset(letters)), is_sketch=len(parent) == 1)
            for parent, letters in families
        ]
        wanted = {
            letter: union(self.sets[parent] for parent, letters in families if letter in letters)
            for letter in set().union(*(letters for _, letters in families))
        }

        def write(index: int, outward: Reach) -> Steps[None]:
            bits = searches[index].source
            movers = members(bits & ~self._core)
            for letter in families[index][1]:
                median = self._targets[letter].median(self._finder, bits, movers, outward)
                self._medians[letter, id(bits)] = self._one(median)
                yield 0.0

        if not (families and searches[0].is_sketch):
            yield from self._learn(wanted, searches, write)
            return
        # The parents of a level are all sketches or none. A sketch's search teaches its target.
        held: dict[int, Reach] = {}

        def hold(index: int, found: Reach) -> Steps[None]:
            held[index] = Reach(found.voxels, found.away, ())
            return self._targets[families[index][0][0]].learn(searches[index], found)

        yield from part(self.searcher.run(self._finder, searches, hold), 0, 0.8)
        yield from part(self._learn(wanted), 0.8, 0.8)
        for index in list(held):
            yield from part(write(index, held.pop(index)), 0.8, 0.8)

    def _learn(
        self, wanted: dict[int, Bits], others: Sequence[Search] = (), use: Use | None = None
    ) -> Steps[None]:
        """Make sure that each letter's target knows the midpoints of its `wanted` voxels, and then
        `use` the reaches of `others`. All are searched together, so that no worker waits."""
        asked = [(self._targets[i], self._targets[i].question(bits)) for i, bits in wanted.items()]
        asked = [(target, search) for target, search in asked if search.wanted.any()]
        unanswered = set(range(len(asked)))
        held: dict[int, Reach] = {}

        def take(index: int, found: Reach) -> Steps[None]:
            if index in unanswered:
                target, search = asked[index]
                yield from target.learn(search, found)
                unanswered.remove(index)
            else:
                held[index - len(asked)] = found
            while use and held and not unanswered:
                yield from use(*held.popitem())

        return self.searcher.run(self._finder, [*(search for _, search in asked), *others], take)

    def _moved_median(self, word: Word) -> Steps[Bits]:
        """A median with the boxes superposed, or twisted, or both."""
        target, bits = self._targets[word[0]], self.sets[word[1:]]
        shift = np.zeros(len(self.shape), int)
        if self.rules.align and bits.any():
            mask = unpack(bits, self.shape)
            shift = np.trunc((self._boxes[word[0]] - motions.box(mask)).mean(axis=0)).astype(int)
            bits = pack(motions.shifted(mask, shift))
        if not bits.any():
            return target.bits
        yield from self._learn({word[0]: bits})
        outward = yield from reach(self._finder, Search(bits, target.bits))
        angle = 0.0
        if self.rules.twist:
            distance = float(np.linalg.norm(shift)) + target.distance(bits, outward)
            angle = self.rules.twist * distance / self._length
        movers = members(bits & ~target.bits)
        median = unpack(target.median(self._finder, bits, movers, outward), self.shape)
        yield 0.0
        return pack(
            motions.turned(median, angle, self.rules.axis, -np.trunc(shift / 2).astype(int))
        )

    def _image(self, word: Word) -> Steps[Bits]:
        maps, lattice, count = self.rules.maps, self.rules.lattice, self._run(word)
        assert maps is not None and lattice is not None
        indices = [letter - self._count for letter in word[:count]]
        matrix, shift = np.eye(maps.dimension), np.zeros(maps.dimension)
        for index in indices:
            matrix, shift = matrix @ maps.matrices[index], matrix @ maps.shifts[index] + shift

        def images(points: Floats) -> list[Floats]:
            if maps.warps[indices[0]] is None:
                return [points @ matrix.T + shift]
            return maps.images(indices[0], points)

        source = unpack(self.sets[word[count:]], self.shape)
        return pack((yield from motions.mapped(source, lattice, images)))
