"""The set at each address, computed once and kept: the paper's "book of drawings"."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property, partial, reduce

import numpy as np

from ...arrays import Bits, Bools, Floats
from ...jobs.pool import parallel_map
from ...jobs.progress import SILENT, Progress
from . import motions
from .bits import Packer, members, pack, union, unpack
from .medians import Target
from .rules import Rules, Word
from .searches import Reach, Search, free_buffers, reach


class SetTable:
    """Packed `sets` by address, for masks of one 2D or 3D shape.

    Equal sets are one array, and each of its medians is computed once.
    """

    def __init__(self, masks: Sequence[Bools], rules: Rules) -> None:
        self.rules = rules
        self.shape = masks[0].shape
        self._count = len(masks)
        self._distinct: dict[int, list[Bits]] = defaultdict(list)  # By a checksum.
        self._medians: dict[tuple[int, int], Bits] = {}  # By letter, and id of the set.
        self.sets: dict[Word, Bits] = {(i,): self._one(pack(m)) for i, m in enumerate(masks)}
        if not rules.plain:
            self._boxes = np.array([motions.box(mask) for mask in masks])
            self._length = max(np.ptp(self._boxes.reshape(-1, len(self.shape)), axis=0).max(), 1)

    @cached_property
    def _grid(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The shape and the first voxel of the 3D grid that is searched."""
        first = self.rules.lattice.first if self.rules.lattice else (0,) * len(self.shape)
        if len(self.shape) == 3:
            return self.shape, first
        return (self.shape[0], 1, self.shape[1]), (first[0], 0, first[1])

    @cached_property
    def _packer(self) -> Packer:
        return Packer(math.prod(self.shape))

    @cached_property
    def _core(self) -> Bits:
        return reduce(np.bitwise_and, (self.sets[i,] for i in range(self._count)))

    @cached_property
    def _targets(self) -> list[Target]:
        return [Target(self.sets[i,], self._core, self._grid[0]) for i in range(self._count)]

    def close(self) -> None:
        """Free the buffers that only writing needs."""
        for name in ("_packer", "_targets"):
            vars(self).pop(name, None)
        free_buffers()

    def write(self, words: Iterable[Word], progress: Progress = SILENT) -> None:
        """Compute the sets at these addresses, and those that they are made from."""
        levels: dict[int, set[Word]] = defaultdict(set)
        for word in words:
            while word not in self.sets and word not in levels[len(word)]:
                levels[len(word)].add(word)
                word = word[self._run(word) :]
        ordered = [level for _, level in sorted(levels.items()) if level]
        for level, share in zip(ordered, progress.split(list(map(len, ordered))), strict=True):
            self._write_level(level, share)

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

    def _write_level(self, words: set[Word], progress: Progress) -> None:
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
        first, second = progress.split([len(families), len(singles)])
        self._write_medians(list(families.values()), first)
        self.sets.update((word, self._medians[key]) for word, key in plain)
        for word in second.each(singles):
            make = self._moved_median if word[0] < self._count else self._image
            self.sets[word] = self._one(make(word, second.held))

    def _write_medians(self, families: list[tuple[Word, set[int]]], progress: Progress) -> None:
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

        found: Iterable[Reach]
        if families and searches[0].is_sketch:
            # The parents of a level are all sketches or none. A sketch's search teaches its target.
            found = []
            answers = parallel_map(partial(reach, *self._grid), searches, progress)
            for (parent, _), search, answer in zip(families, searches, answers, strict=True):
                self._targets[parent[0]].learn(search, answer)
                found.append(Reach(answer.voxels, answer.away, ()))
            list(self._learn(wanted, (), progress.held))
        else:
            found = self._learn(wanted, searches, progress)
        for (_, letters), search, outward in zip(families, searches, found, strict=True):
            bits = search.source
            movers = members(bits & ~self._core)
            for letter in letters:
                median = self._targets[letter].median(self._packer, bits, movers, outward)
                self._medians[letter, id(bits)] = self._one(median)

    def _learn(
        self, wanted: dict[int, Bits], others: Sequence[Search], progress: Progress
    ) -> Iterator[Reach]:
        """Teach each letter's target the midpoints of its `wanted` voxels, and give the answers to
        the `others`. All are searched together, so that no worker waits."""
        asked = [(self._targets[i], self._targets[i].question(bits)) for i, bits in wanted.items()]
        asked = [(target, search) for target, search in asked if search.wanted.any()]
        searches = [*(search for _, search in asked), *others]
        answers = parallel_map(partial(reach, *self._grid), searches, progress)
        for target, search in asked:
            target.learn(search, next(answers))
        return answers

    def _moved_median(self, word: Word, progress: Progress) -> Bits:
        """A median with the boxes superposed, or twisted, or both."""
        target, bits = self._targets[word[0]], self.sets[word[1:]]
        shift = np.zeros(len(self.shape), int)
        if self.rules.align and bits.any():
            mask = unpack(bits, self.shape)
            shift = np.trunc((self._boxes[word[0]] - motions.box(mask)).mean(axis=0)).astype(int)
            bits = pack(motions.shifted(mask, shift))
        if not bits.any():
            return target.bits
        (outward,) = self._learn({word[0]: bits}, [Search(bits, target.bits)], progress)
        angle = 0.0
        if self.rules.twist:
            distance = float(np.linalg.norm(shift)) + target.distance(bits, outward)
            angle = self.rules.twist * distance / self._length
        movers = members(bits & ~target.bits)
        median = unpack(target.median(self._packer, bits, movers, outward), self.shape)
        progress()
        return pack(
            motions.turned(median, angle, self.rules.axis, -np.trunc(shift / 2).astype(int))
        )

    def _image(self, word: Word, progress: Progress) -> Bits:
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
        return pack(motions.mapped(source, lattice, images, progress.held))
