"""Opening the hierarchy into instances, under a budget.

A renderer pays for each instance, so the last few levels can be nested: they are stored once, as a
block, and a piece that needs just so many more levels shows that block.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ..arrays import Floats, Ints
from ..errors import notify
from ..jobs.progress import SILENT, Progress
from .hierarchy import Hierarchy, stretch
from .view import Viewpoint
from .volumes import cofactors

_PLAIN = 20_000  # up to so many instances, nesting is not worth its memory
# How many times too large each piece is, from frames (N, D, D + 1) and kinds (N,).
Excess: TypeAlias = Callable[[Floats, Ints], Floats]


@dataclass(frozen=True)
class Budget:
    """At most `pieces` stored transforms, at most `nested` of them in blocks. Each piece that is
    opened leaves behind `sketches` instances."""

    pieces: int
    nested: int = 0
    sketches: int = 0


@dataclass(frozen=True, eq=False)
class ScreenDetail:
    """Pieces in view span at most `pixels`, and the others fill at most `angle`.

    The leaf reaches past the hull to the points `overhang` (P, 3), in the system's space.
    Flattened leaves may be `thickened`.
    """

    pixels: float
    angle: float
    overhang: Floats
    thickened: bool


@dataclass(frozen=True, eq=False)
class Pieces:
    """N pieces: `frames` (N, D, D + 1) in the hierarchy's coordinates, their `kinds` and `levels`,
    their outermost live map or -1 in `maps`, and how many more levels of each are `nested`.

    `tints` (N, T + 1) are what their maps add to the colour, then the share still to be added.
    """

    frames: Floats
    kinds: Ints
    levels: Ints
    maps: Ints
    nested: Ints
    tints: Floats

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, chosen: np.ndarray) -> "Pieces":
        return Pieces(*(column[chosen] for column in vars(self).values()))

    @classmethod
    def whole(cls, tree: Hierarchy, kind: int = 0) -> "Pieces":
        """The one piece of level 0."""
        size = tree.system.dimension
        kinds, levels, maps, nested = np.array([[kind], [0], [-1], [0]])
        tints = np.eye(tree.system.ifs.colouring.tints.shape[1] + 1, dtype=np.float32)[-1:]
        return cls(np.eye(size, size + 1)[None], kinds, levels, maps, nested, tints)

    @classmethod
    def join(cls, parts: list["Pieces"]) -> "Pieces":
        """All of `parts`, in order."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def opened(self, tree: Hierarchy) -> "Pieces":
        """The children of all these pieces."""
        parents, maps = np.nonzero(tree.allowed[self.kinds])
        colouring, live = tree.system.ifs.colouring, tree.system.maps
        changes = np.c_[colouring.tints, -np.ones(len(colouring))] * colouring.speeds[:, None]
        tints = self.tints[parents]
        tints += tints[:, -1:] * changes[live].astype(np.float32)[maps]
        return Pieces(
            self.frames[parents] @ tree.system.steps[maps],
            tree.after[maps],
            self.levels[parents] + 1,
            np.where(self.maps[parents] < 0, maps, self.maps[parents]),
            np.zeros_like(maps),
            tints,
        )

    def colours(self, tree: Hierarchy) -> Floats:
        """Linear RGB (N, 3): about the mean colour of the points in each piece."""
        colouring = tree.system.ifs.colouring
        pull = tree.system.ifs.weights * colouring.speeds + 1e-12
        mean = pull @ colouring.tints / pull.sum()
        return colouring.rgb(self.tints[:, :-1] + self.tints[:, -1:] * mean)


@dataclass(frozen=True, eq=False)
class Expansion:
    """A cut through the hierarchy: the pieces on it (`leaves`), and those above it, which show the
    Copy `sketches`. `reduced` says that the budget made it coarser than was asked."""

    leaves: Pieces
    sketches: Pieces
    reduced: bool = False


def block(tree: Hierarchy, kind: int, levels: int) -> Pieces:
    """All descendants of a piece of one kind, so many levels down, in that piece's frame."""
    pieces = Pieces.whole(tree, kind)
    for _ in range(levels):
        pieces = pieces.opened(tree)
    return pieces


def by_depth(tree: Hierarchy, depth: int, budget: Budget) -> Expansion:
    """Every piece at `depth`, or at the greatest depth that fits, with a notice."""
    counts = tree.counts(depth)
    blocks, above = _block_sizes(counts, budget), np.cumsum(counts[:, 0]) - counts[:, 0]
    for level in range(depth, -1, -1):
        nests = np.flatnonzero(blocks[: max(level, 1)] <= budget.nested)
        outer = counts[level - nests, 0]
        costs = outer + budget.sketches * (above[level - nests] + nests * outer) + blocks[nests]
        nest = 0 if costs[0] <= min(_PLAIN, budget.pieces) else int(costs.argmin())
        if costs[nest] <= budget.pieces:
            break
    if level < depth:
        notify(
            f"Depth {depth} is past the budget of {budget.pieces:,} pieces, so the depth is "
            f"{level}. Raise the budget, or stop by size or camera."
        )
    expansion = _expand(tree, None, level, nest, budget.pieces, budget.sketches)
    assert expansion is not None
    return replace(expansion, reduced=level < depth)


def by_size(
    tree: Hierarchy, size: float, depth: int, budget: Budget, progress: Progress = SILENT
) -> Expansion:
    """Open each piece until it is at most `size`, as a share of the whole, or at `depth`."""
    size *= 1 + 1e-5  # three maps of single-precision 1/3 make 1/27
    if tree.ratio is not None:
        levels = np.ceil(np.log(size) / np.log(tree.ratio))
        return by_depth(tree, int(np.clip(levels, 0, depth)), budget)

    def excess(frames: Floats, _kinds: Ints) -> Floats:
        return stretch(frames[:, :, :-1]) / size

    return _within_budget(tree, excess, depth, budget, f"a size of {size:.3g}", progress)


def by_camera(
    tree: Hierarchy,
    view: Viewpoint,
    detail: ScreenDetail,
    depth: int,
    budget: Budget,
    progress: Progress = SILENT,
) -> Expansion:
    """Open pieces until they are as small as `detail` asks from `view`, or at `depth`."""
    system = tree.system
    camera = np.c_[view.to_camera[:3, :3] * system.size, view.to_camera[:3] @ [*system.origin, 1]]

    def excess(frames: Floats, kinds: Ints) -> Floats:
        result = np.empty(len(frames))
        for kind in np.unique(kinds):
            points = np.r_[tree.vertices[kind], (detail.overhang - system.origin) / system.size]
            points = np.c_[points, np.ones(len(points))]
            chosen = np.flatnonzero(kinds == kind)
            for part in np.array_split(chosen, 1 + len(chosen) * len(points) // 50_000):
                placed = camera[:, :3] @ frames[part]
                placed[:, :, 3] += camera[:, 3]
                seen, spans, angles = view.measure(np.tensordot(points, placed.T, 1))
                result[part] = np.where(seen, spans / detail.pixels, angles / detail.angle)
        if not detail.thickened:  # a line shows nothing, however far it is opened
            areas = np.abs(cofactors(frames[:, :, :3])[0]).max(axis=(1, 2))
            result[areas <= 1e-7 * stretch(frames[:, :, :3]) ** 2] = 0
        return result

    return _within_budget(tree, excess, depth, budget, f"{detail.pixels:.3g} pixels", progress)


def _block_sizes(counts: Floats, budget: Budget) -> Floats:
    """(depth + 1,): the most transforms that the blocks for nesting so many levels can hold."""
    sizes = np.r_[0, counts[1:].sum(axis=1)]
    return np.cumsum(sizes) + budget.sketches * (np.cumsum(sizes) - sizes)


def _within_budget(
    tree: Hierarchy, excess: Excess, depth: int, budget: Budget, aim: str, progress: Progress
) -> Expansion:
    """Try plain instances, then ever larger blocks, and last of all larger pieces."""
    blocks = _block_sizes(tree.counts(min(depth, 32)), budget)
    limits = np.minimum(
        [0, 500, 10_000] if tree.ratio else [0], min(budget.nested, budget.pieces / 2)
    )
    for nest in np.unique(np.searchsorted(blocks, limits, side="right") - 1):
        room = budget.pieces - int(blocks[nest])
        if found := _expand(tree, excess, depth, nest, room, budget.sketches):
            return found
        progress()
    low, high, best = 1.0, np.inf, None
    while best is None or high > 1.1 * low:
        factor = 2 * low**2 if best is None else (low * high) ** 0.5
        if found := _expand(tree, excess, depth, nest, room, budget.sketches, factor):
            high, best = factor, found
        else:
            low = factor
        progress(low / high)
    notify(
        f"Pieces of {aim} are past the budget of {budget.pieces:,}, so they are up to "
        f"{high:.3g} times as large. Raise the budget, or ask for less detail."
    )
    return replace(best, reduced=True)


def _expand(
    tree: Hierarchy,
    excess: Excess | None,
    depth: int,
    nest: int,
    room: int,
    sketches: int,
    factor: float = 1.0,
) -> Expansion | None:
    """Open pieces level by level. Give None before more than `room` instances would exist."""
    pieces, widths = Pieces.whole(tree), tree.allowed.sum(axis=1)
    leaves, copies = [], [pieces[np.zeros(1, bool)]]
    for level in range(depth + 1):
        needs = np.full(len(pieces), depth - level)
        if excess is not None:
            over = np.maximum(excess(pieces.frames, pieces.kinds) / factor, 1)
            needs = np.minimum(needs, np.ceil(np.log(over) / -np.log(tree.ratio or 0.5))).astype(
                int
            )
        done = needs <= (nest if level else 0)  # a block lies within one outermost map
        room -= int(done.sum() + sketches * (needs[done].sum() + (~done).sum()))
        if widths[pieces.kinds[~done]].sum() > room:
            return None
        pieces.nested[done] = needs[done]
        leaves.append(pieces[done])
        for nested in range(needs[done].max(initial=0) if sketches else 0):
            copies.append(pieces[done & (needs > nested)])
            copies[-1].nested[:] = nested
        pieces = pieces[~done]
        if not len(pieces):
            break
        copies += [pieces] if sketches else []
        pieces = pieces.opened(tree)
    return Expansion(Pieces.join(leaves), Pieces.join(copies))
