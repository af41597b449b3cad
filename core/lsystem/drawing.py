"""An L-system at one order, ready to be bounded, drawn or instanced."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from .graph import Node, build_nodes, highest_order
from .hulls import node_hulls
from .rules import LSystem
from .turtle import COLOURS

# The most strokes and leaves that are listed one by one.
MAX_STROKES = 250_000


@dataclass(frozen=True, eq=False)
class PlacedNodes:
    """P nodes in space: `node` (P,), `matrix` (P, 4, 4), `girth` and `colour` (P,), the
    `group` (P,) that each descends from, and its `level` (P,), the sum of `rises` on its way."""

    node: Ints
    matrix: Floats
    girth: Floats
    colour: Ints
    group: Ints
    level: Ints

    def __len__(self) -> int:
        return len(self.node)

    def __getitem__(self, index: Ints | Bools) -> "PlacedNodes":
        columns = self.node, self.matrix, self.girth, self.colour, self.group, self.level
        return PlacedNodes(*(column[index] for column in columns))  # type: ignore[arg-type]

    def apply(self, points: Floats) -> Floats:
        """Each matrix applied to `points` (K, 3) or (P, K, 3), giving (P, K, 3)."""
        return points @ self.matrix[:, :3, :3].swapaxes(1, 2) + self.matrix[:, None, :3, 3]

    def to_strokes(self, outlines: Sequence[Floats]) -> "Strokes":
        """Draw each node as its outline (K, 3): a stroke if K is 2, and a leaf if it is more."""
        sizes = np.array([len(outline) for outline in outlines])[self.node]

        def draw(size: int) -> tuple[Floats, PlacedNodes]:
            chosen = self[sizes == size]
            table = [each if len(each) == size else np.zeros((size, 3)) for each in outlines]
            return chosen.apply(np.array(table)[chosen.node]), chosen

        ends, rest = draw(2)
        leaves = tuple(map(draw, np.unique(sizes[sizes > 2]).tolist()))
        return Strokes(ends, rest.girth, rest.colour, rest.group, leaves)


@dataclass(frozen=True, eq=False)
class Strokes:
    """S straight strokes in drawing order, with `ends` (S, 2, 3), and `girth`, `colour` and
    `group` (S,). `leaves` pairs corners (L, K, 3) with their placings, for each K."""

    ends: Floats
    girth: Floats
    colour: Ints
    group: Ints
    leaves: tuple[tuple[Floats, PlacedNodes], ...]

    def joins(self) -> Bools:
        """Whether each stroke (S,) carries on from the one before, in the same colour."""
        gaps = np.linalg.norm(self.ends[1:, 0] - self.ends[:-1, 1], axis=1)
        lengths = np.linalg.norm(self.ends[1:, 1] - self.ends[1:, 0], axis=1)
        joined = np.zeros(len(self.ends), bool)
        joined[1:] = (
            (gaps <= 1e-6 * lengths) & (np.diff(self.colour) == 0) & (np.diff(self.group) == 0)
        )
        return joined


@dataclass(frozen=True, eq=False)
class Drawing:
    """A `system` at an `order`, as `nodes` of which the last is the whole. A step is 1 long."""

    system: LSystem
    order: int
    nodes: tuple[Node, ...]

    @property
    def count(self) -> int:
        """How many strokes and leaves the expanded string would draw."""
        return self.nodes[-1].count

    @cached_property
    def hulls(self) -> list[Floats]:
        """The corners of each node's convex hull."""
        return node_hulls(self.nodes)

    @property
    def hull(self) -> Floats:
        """The corners (K, 3) of a convex hull of the whole drawing."""
        return self.hulls[-1]

    @cached_property
    def thickest(self) -> float:
        """The greatest girth of any stroke, or 1 if there are only leaves."""
        girths: list[float] = [1.0]
        for node in self.nodes[1:]:
            pairs = zip(node.children, node.poses, strict=True)
            girths.append(max((girths[child] * pose.girth for child, pose in pairs), default=0.0))
        return girths[-1] or 1.0

    @cached_property
    def _edges(self) -> tuple[Ints, ...]:
        """The graph as arrays: each node's first edge and number of edges, then the edges' child,
        matrix, girth, keep and add."""
        sizes = np.array([len(node.children) for node in self.nodes])
        children = np.array([child for node in self.nodes for child in node.children])
        poses = [pose for node in self.nodes for pose in node.poses]
        return (
            np.cumsum(sizes) - sizes,
            sizes,
            children,
            *map(np.array, zip(*poses, strict=True)),
        )

    def whole(self) -> PlacedNodes:
        """The last node, alone."""
        zero = np.zeros(1, int)
        return PlacedNodes(
            zero + len(self.nodes) - 1, np.eye(4)[None], np.ones(1), zero, zero, zero
        )

    def unfold(
        self, placed: PlacedNodes, opens: Callable[[PlacedNodes], Bools], rises: Ints | None = None
    ) -> PlacedNodes:
        """Replace the nodes that `opens` picks by their children, until it picks none.

        The drawing order is kept. `rises` has a number for each child of each node in turn.
        """
        first, sizes, child, matrix, girth, keep, add = self._edges
        while (chosen := opens(placed)).any():
            counts = np.where(chosen, sizes[placed.node], 1)
            source = np.repeat(np.arange(len(placed)), counts)
            rank = np.arange(len(source)) - (np.cumsum(counts) - counts)[source]
            placed, new = placed[source], np.flatnonzero(chosen[source])
            edge = first[placed.node[new]] + rank[new]
            placed.node[new] = child[edge]
            placed.matrix[new] = placed.matrix[new] @ matrix[edge]
            placed.girth[new] *= girth[edge]
            placed.colour[new] = (keep[edge] * placed.colour[new] + add[edge]) % COLOURS
            if rises is not None:
                placed.level[new] = placed.level[new] + rises[edge]
        return placed

    @property
    def outlines(self) -> list[Floats]:
        """Each node's outline, which is empty unless it is a stroke or a leaf."""
        return [np.empty((0, 3)) if node.outline is None else node.outline for node in self.nodes]

    def strokes(self) -> Strokes:
        """Every stroke and leaf. Refused above `MAX_STROKES` of them."""
        if self.count > MAX_STROKES:
            raise InputError(
                f"Order {self.order} has {self.count:,} strokes, and curves hold {MAX_STROKES:,}. "
                f"Use order {highest_order(self.system, MAX_STROKES)} or lower, or build geometry."
            )
        opened = np.array([node.outline is None for node in self.nodes])
        return self.unfold(self.whole(), lambda each: opened[each.node]).to_strokes(self.outlines)


def grow_lsystem(system: LSystem, order: int) -> Drawing:
    """`system` after `order` rewritings, in time and memory that grow in step with `order`."""
    nodes = build_nodes(system, order)
    if not nodes:
        raise InputError(f"Nothing is drawn at order {order}. Raise the order, or add F to a rule.")
    return Drawing(system, order, nodes)
