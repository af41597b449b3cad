"""Level of detail: which nodes are too small to open, and what is drawn in their place."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from .drawing import Drawing, PlacedNodes
from .turtle import COLOURS

# Sizes are told apart down to 2^-24 of the whole, the precision of a mesh. The headroom is for
# parts that rounding makes larger than their parents.
LEVELS_PER_OCTAVE, HEADROOM = 16, 64
LEVELS = 24 * LEVELS_PER_OCTAVE + HEADROOM


@dataclass(frozen=True, eq=False)
class Detail:
    """Which nodes are too small to open. A node's level is the logarithm of its size where it
    stands, and at level 0 or below it is one stroke.

    `table[node, level]` counts its strokes, `rises` are the changes of level from each node to its
    children, and `top` is the level of the whole drawing.
    """

    table: Floats
    rises: Ints
    top: int

    @classmethod
    def of(cls, drawing: Drawing, budget: int) -> "Detail":
        """The finest detail that has at most `budget` strokes."""
        nodes = drawing.nodes
        if drawing.count <= budget:
            table = np.array([(1, node.count) for node in nodes], float)
            return cls(table, np.zeros(sum(len(node.children) for node in nodes), int), 1)
        sizes = _levels(np.array([np.ptp(hull, axis=0).max() for hull in drawing.hulls]))
        table, rises, levels = np.ones((len(nodes), LEVELS)), [], np.arange(1, LEVELS)
        for index, node in enumerate(nodes):
            if node.children:
                children = np.array(node.children)
                scales = _levels(np.linalg.norm(node.matrices[:, :3, 0], axis=1))
                rises.append(sizes[children] + scales - sizes[index])
                below = np.clip(levels + rises[-1][:, None], 0, LEVELS - 1)
                table[index, 1:] = np.minimum(table[children[:, None], below].sum(axis=0), 1e300)
        top = np.flatnonzero(table[-1, : LEVELS - HEADROOM] <= budget)[-1]
        return cls(table, np.concatenate(rises), int(top))

    def counts(self, placed: PlacedNodes) -> Floats:
        """How many strokes (P,) each placed node is drawn with."""
        return self.table[placed.node, np.clip(self.top + placed.level, 0, self.table.shape[1] - 1)]


def _levels(sizes: Floats) -> Ints:
    return np.rint(LEVELS_PER_OCTAVE * np.log2(np.maximum(sizes, 1e-200))).astype(int)


def _commonest(drawing: Drawing) -> Ints:
    """For each node, what most of its parts are, as rows (is a leaf, keep, add)."""
    shares = np.zeros((len(drawing.nodes), 2, 2, COLOURS))
    for share, node in zip(shares, drawing.nodes, strict=True):
        if node.outline is not None:
            share[int(len(node.outline) > 2), 1, 0] = 1
        for child, pose in zip(node.children, node.poses, strict=True):
            part = shares[child] * (drawing.nodes[child].count / node.count)
            share[:, 0] += part[:, 0]
            share[:, pose.keep] += part[:, 1, (np.arange(COLOURS) - pose.add) % COLOURS]
    best = shares.reshape(len(shares), -1).argmax(axis=1)
    return np.column_stack(np.unravel_index(best, shares.shape[1:]))


def stand_ins(drawing: Drawing) -> tuple[list[Floats], Ints, Ints]:
    """For each node, one outline that stands in for it, and the `keep` and `add` of its colour.

    A stroke runs from the node's first point to its last, so that curves stay joined. If those are
    close, as on a loop or a twig, it runs to the hull's farthest corner instead. A node that is
    mostly leaves becomes a leaf across its hull.
    """
    leafy, keep, add = _commonest(drawing).T
    ends, outlines = np.empty((len(drawing.nodes), 2, 3)), []
    for index, (node, hull) in enumerate(zip(drawing.nodes, drawing.hulls, strict=True)):
        if node.outline is not None:
            ends[index] = node.outline[[0, -1]]
            outlines.append(node.outline)
            continue
        for end in (0, -1):
            matrix = node.matrices[end]
            ends[index, end] = matrix[:3, :3] @ ends[node.children[end], end] + matrix[:3, 3]
        first, last = ends[index]
        reach = np.linalg.norm(hull - first, axis=1)
        far = hull[reach.argmax()]
        if leafy[index] and reach.max():
            aside = np.cross(hull - first, (far - first) / reach.max())
            side = aside @ aside[np.linalg.norm(aside, axis=1).argmax()]
            outlines.append(np.array([first, hull[side.argmax()], far, hull[side.argmin()]]))
        else:
            joined = np.linalg.norm(last - first) >= reach.max() / 2
            outlines.append(np.array([first, last if joined else far]))
    return outlines, keep, add
