"""A drawing as a few shapes and many placings of them."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from .detail import Detail, stand_ins
from .drawing import Drawing, PlacedNodes, Strokes
from .turtle import COLOURS

# Shapes with this many strokes in all are not worth breaking up any further.
SMALL = 2048
# Costs are counted in strokes stored, each of which is a tube of some thirty vertices.
INSTANCE_COST, SHAPE_COST = 0.05, 8
MAX_COST, MAX_INSTANCES = 100_000, 200_000


@dataclass(frozen=True, eq=False)
class Instanced:
    """Instance i is the strokes of group `shape[i]`, moved by the rigid `matrices[i]` (4, 4).

    `shown` counts strokes over all instances. It is below the drawing's count if twigs were merged.
    """

    strokes: Strokes
    shape: Ints
    matrices: Floats
    shown: int


def _kinds(placed: PlacedNodes) -> tuple[Floats, Ints, Ints]:
    """Scales (P,), one member of each kind, and each one's kind. A kind differs only in place."""
    scales = np.linalg.norm(placed.matrix[:, :3, 0], axis=1)
    if not (scales.min() > 0 and placed.girth.min() > 0 and np.isfinite(placed.girth).all()):
        raise InputError("The steps grow or shrink beyond all measure. Lower the order.")
    sizes = np.log([scales, placed.girth]).round(7)
    keys = np.array([placed.node, placed.colour, placed.level, *sizes])
    order = np.lexsort(keys)
    new = np.append(True, np.diff(keys[:, order]).any(axis=0))
    kinds = np.empty(len(placed), int)
    kinds[order] = np.cumsum(new) - 1
    return scales, order[new], kinds


def _open_above(drawing: Drawing, detail: Detail, placed: PlacedNodes, count: float) -> PlacedNodes:
    """Open every node that is large enough, and is drawn with more than `count` strokes."""
    branches = np.array([bool(node.children) for node in drawing.nodes])

    def opens(each: PlacedNodes) -> Bools:
        return branches[each.node] & (detail.top + each.level > 0) & (detail.counts(each) > count)

    return drawing.unfold(placed, opens, detail.rises)


def _cheapest_cut(drawing: Drawing, detail: Detail) -> tuple[float, PlacedNodes]:
    """Open the heaviest nodes in turn, and return the least cost met and its instances."""
    placed, sizes = drawing.whole(), np.array([len(node.children) for node in drawing.nodes])
    best = np.inf, placed
    while True:
        counts, members = detail.counts(placed), _kinds(placed)[1]
        stored = counts[members].sum()
        cost = stored + INSTANCE_COST * len(placed) + SHAPE_COST * len(members)
        best = (cost, placed) if cost < best[0] else best
        limit = max(1, counts.max() / 2)
        coming = np.where(counts > limit, sizes[placed.node], 1).sum()
        if (
            stored <= SMALL
            or counts.max() == 1
            or coming > min(best[0] / INSTANCE_COST, MAX_INSTANCES)
        ):
            return best
        placed = _open_above(drawing, detail, placed, limit)


def instance_lsystem(drawing: Drawing, budget: int = 1_000_000) -> Instanced:
    """The drawing as instances, in memory that grows as the square root of what is shown.

    Up to `budget` strokes it is exact. Above that, each of the smallest nodes becomes one stroke
    or leaf. The budget is lowered if so few parts are alike that their shapes would fill memory.
    """
    if budget < 1:
        raise InputError(f"The stroke limit is {budget}. Use 1 or more.")
    while True:
        detail = Detail.of(drawing, budget)
        cost, placed = _cheapest_cut(drawing, detail)
        shown = int(detail.counts(placed).sum())
        if cost <= MAX_COST:
            break
        budget = max(1, int(shown * np.clip(MAX_COST / cost, 0.1, 0.5)))
    scales, members, kinds = _kinds(placed)
    sizes = np.column_stack([*[scales[members]] * 3, np.ones(len(members))])
    shapes = replace(
        placed[members], matrix=np.eye(4) * sizes[:, None], group=np.arange(len(members))
    )
    parts, outlines = _open_above(drawing, detail, shapes, 0), drawing.outlines
    if drawing.count > budget:
        outlines, keep, add = stand_ins(drawing)
        parts.colour[:] = (keep[parts.node] * parts.colour + add[parts.node]) % COLOURS
    matrices = placed.matrix.copy()
    matrices[:, :3, :3] /= scales[:, None, None]
    return Instanced(parts.to_strokes(outlines), kinds, matrices, shown)
