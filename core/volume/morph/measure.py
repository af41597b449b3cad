"""The measure attractor of a system of sets: Sokolov and Gentil's vapour."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Bits, Bools, Floats
from ...errors import EmptyError, InputError, notify
from ...jobs.progress import SILENT, Progress
from . import addresses
from .addresses import Chances
from .mixes import Mix
from .rules import Rules, Word
from .sets import SetTable
from .sums import Stack
from .ties import MAX_DISTANCE


@dataclass(frozen=True)
class _Quality:
    """The L1 `error` aimed at before any blur, the `sets` past which that aim is eased, and the
    most `work`, in searches of a grid of _USUAL voxels."""

    error: float
    sets: float
    work: float


QUALITIES = {
    "DRAFT": _Quality(0.035, 8, 50),
    "STANDARD": _Quality(0.01, 20, 340),
    "FINE": _Quality(0.0025, 80, 1400),
}
_USUAL = 9e6  # The voxels of a figure 256 long.
_LEAST = 1e6  # On smaller grids a search is hardly quicker.
_ERROR_PER_CHANGE = 0.45  # The error left over the sum of the changes to come, which partly cancel.
_BLURRED = 2.0  # How much more error a density may have before its blur, which removes more.
_MOST_EASING = 3.3  # About how much smaller the error is after a blur of one voxel.
SET_BYTES = 1.2e9  # The most memory for sets.


class Attractor:
    """A system of sets, which keeps its sets so that other weights cost only a sum.

    After a density, `error` is its estimated L1 error over its mass (NaN with point maps).
    """

    def __init__(
        self,
        masks: Sequence[Bools],
        rules: Rules,
        quality: str,
        depth: float | None = None,
        blurred: bool = False,
    ) -> None:
        if quality not in QUALITIES:
            raise InputError(f"Unknown quality {quality!r}. Use one of {', '.join(QUALITIES)}.")
        if math.hypot(*masks[0].shape) > MAX_DISTANCE:
            raise InputError(
                f"The grid's diagonal is over {MAX_DISTANCE} voxels. Use a smaller one."
            )
        self.table, self.count = SetTable(masks, rules), len(masks)
        self.depth, self.error = depth, math.nan
        self._quality, self._voxels = QUALITIES[quality], masks[0].size
        self._aim, self._blurred = self._quality.error * (_BLURRED if blurred else 1), blurred
        self._stack: tuple[list[Word], Stack] | None = None
        self._changes: dict[int, float] = {}  # By depth: how far it moved the density.
        self._fringe = 0.0
        self._samples: dict[Word, Bits] = {}  # Of the sets, while the depth is being chosen.

    @property
    def settled(self) -> bool:
        """Whether it has all the sets that its quality asks for."""
        return self.depth is not None or self.table.rules.maps is not None

    def density(
        self,
        weights: Floats,
        map_weight: float = 1.0,
        colours: Floats | None = None,
        progress: Progress = SILENT,
    ) -> tuple[Floats, list[Floats]]:
        """The chance that the randomly iterated set holds each voxel and, given the sketches'
        `colours` (S, 3), that chance weighted by each channel of the sets' colours."""
        mix = self.mix(weights, map_weight, colours, progress=progress)
        density, *light = mix.dense(self.table.shape, progress.held)
        return density, light

    def mix(
        self,
        weights: Floats,
        map_weight: float = 1.0,
        colours: Floats | None = None,
        most: float = math.inf,
        progress: Progress = SILENT,
    ) -> Mix:
        """The sets and their shares, of which `density` is the sum.

        With `most`, it goes no deeper than that for now, and a later call goes on from there.
        """
        rules = self.table.rules
        chances = Chances.of(weights, rules, map_weight)
        writing = progress if self.settled else progress.held
        if rules.maps is not None and self.depth is None:
            budget = min(self._quality.work / 8 / self._scale(), SET_BYTES * 4 / self._voxels)
            shares = addresses.heaviest(chances, rules, max(8, int(budget / self.count)))
        else:
            if self.depth is None:
                self.depth = self._choose_depth(most, progress=progress)
            shares = addresses.to_depth(chances, rules, min(self.depth or most, most))
        words = list(shares)
        if self._stack is None or self._stack[0] != words:
            if most == math.inf:
                self.table.keep(words)
            self.table.write(words, writing)
            self._stack = words, Stack([self.table.sets[word] for word in words])
            if rules.maps is None and self.settled:
                self.table.close()
                self._samples = {}
        stack, amounts = self._stack[1], np.array(list(shares.values()))
        tints: Any = (
            [] if colours is None else np.array([self.colour_of(w, colours) for w in words]).T
        )
        return Mix(stack, [amounts, *(amounts * tint for tint in tints)], self.settled)

    def page(self, position: float, progress: Progress = SILENT) -> tuple[Word, Bits]:
        """The address and packed set at `position`, 0 to 1, along the sketches' morph."""
        depth = max(self.table.shape).bit_length()
        word = addresses.page_at(position, self.count, depth)
        self.table.keep([word, *(self._stack[0] if self._stack else ())])
        self.table.write([word], progress)
        return word, self.table.sets[word]

    def colour_of(self, word: Word, colours: Floats) -> Floats:
        """Each median takes the colour halfway to its sketch's."""
        colour = colours[word[-1]]
        for letter in reversed(word[:-1]):
            if letter < self.count:
                colour = (colour + colours[letter]) / 2
        return colour

    def _scale(self) -> float:
        return min(max(self._voxels, _LEAST) / _USUAL, 1)

    def _choose_depth(self, most: float, progress: Progress) -> float | None:
        """Deepen until the error, estimated with equal weights, is small enough. If that takes
        more than the depth `most`, the answer is None.

        Near the limit the next depth is blended in, so the result is continuous in the sketches.
        """
        rules = self.table.rules
        even = Chances.of(np.ones(self.count), rules)
        depth, blend, moved, rate = 1, 1.0, 0.0, 0.5
        self.error = 0.0
        while self.count > 1 and len(rules.copies) < self.count:
            if remedy := self._obstacle(depth):
                if self.error > _MOST_EASING * self._aim:
                    seen = self.error / (_MOST_EASING if self._blurred else 1)
                    notify(
                        f"The density is only within about {seen:.0%} of its limit, and may show "
                        f"bands. {remedy}, or use fewer or closer sketches."
                    )
                break
            if depth >= most:
                return None
            now, progress = progress.split([1, self._work_left(depth, rate) - 1])
            shares = addresses.to_depth(even, rules, depth + 1)
            self.table.write(shares, now)
            depth += 1
            if blend < 1:
                self.error *= 1 - blend / 2
                return depth - 1 + blend
            if depth not in self._changes:
                before = addresses.to_depth(even, rules, depth - 1)
                self._changes[depth] = self._change(before, shares, progress.held)
            last, moved = moved, self._changes[depth]
            rate = min(max(moved / last, 0.4), 0.7) if last else 0.5
            self.error = _ERROR_PER_CHANGE * moved * rate / (1 - rate)
            blend = self._blend(depth, self.error)
            if blend == 0:
                break
        return depth

    def _obstacle(self, depth: int) -> str:
        """If a cap on memory or on work forbids the next depth, what would lift it."""
        if depth == 1:
            return ""
        if self.count ** (depth + 1) * self._voxels / 8 > SET_BYTES:
            return "Lower Resolution"
        work = self._scale() * self.count**depth * (1 + self.count / 8)
        work *= 1 if self.table.rules.plain else 4  # Each median searches alone, and is resampled.
        return "Raise Quality" if work > self._quality.work else ""

    def _blend(self, depth: int, error: float) -> float:
        """The share of the next depth. Each costs as much as all before it, so less is asked of
        the deep ones."""
        sets = self.count**depth * min(self._voxels / 1e6, 1)
        allowed = self._aim * min(max(sets / self._quality.sets, 1), _MOST_EASING)
        return min(max((error / allowed - 0.9) / 0.07, 0), 1)

    def _work_left(self, depth: int, rate: float) -> float:
        """How many times the work of the next depth is still to do, if each multiplies the error
        by `rate`."""
        if depth == 1:
            return float(self.count**4)
        work, ahead = 1.0, 1
        while self._blend(depth + ahead, self.error * rate**ahead):
            if self._obstacle(depth + ahead):
                break
            work, ahead = work + self.count**ahead, ahead + 1
        return work

    def _change(
        self, before: dict[Word, float], shares: dict[Word, float], progress: Progress
    ) -> float:
        """The L1 change from one depth to the next, over the mass, on a sample of the voxels."""
        for word in shares.keys() - self._samples.keys():
            self._samples[word] = self.table.sets[word][:: 1 if self._voxels < 1e6 else 7].copy()
            progress()
        stack = Stack([self._samples[word] for word in shares])
        old, new = np.array([(before.get(word, 0), share) for word, share in shares.items()]).T
        change = stack.sparse_sum(new - old, progress.held).size()
        mass = stack.sparse_sum(new, progress.held).size()
        if not self._changes:  # A large common core must not hide the bands in a thin fringe.
            fade = stack.sparse_sum(old, progress.held).values
            self._fringe = 1.5 * np.count_nonzero((fade > 1e-4) & (fade < 1 - 1e-4))
        return change / max(min(mass, self._fringe), 1e-30)


def checked_weights(weights: Any, names: Sequence[str]) -> Floats:
    """Weights (S,) that are finite, not negative and not all zero, one for each name."""
    try:
        values = np.array(weights, float)
    except (TypeError, ValueError):
        raise InputError("The weights are not numbers. Give one number for each sketch.") from None
    if values.shape != (len(names),):
        raise InputError(f"There are {len(names)} sketches. Give exactly one weight for each.")
    for name, value in zip(names, values, strict=True):
        if not 0 <= value < 1e300:
            raise InputError(f"{name} has the weight {value}. Use zero or a positive number.")
    if not values.any():
        raise EmptyError(
            f"Every sketch has weight zero. Raise the weight of one, such as {names[0]}."
        )
    return values
