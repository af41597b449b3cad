"""An L-system at some order as a graph: one node for each symbol at each order.

A node lists where its children stand, and has the net pose in which it leaves the turtle. The
graph grows in step with the order, while the string that it stands for grows exponentially.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .rules import LSystem, Op, Symbol, Word
from .turtle import REST, Tidier, TurtleState, common_angle, motion

MAX_ORDER = 64
# Symbols visited, and nodes made, for one graph.
MAX_WORK, MAX_NODES = 400_000, 10_000
# Lengths and factors stay within this and its inverse, so that their squares are finite.
MAX_SCALE = 1e100
# The node that is one unit step along x.
STROKE = 0
# From the turtle at its start into the scene, where Z is up.
_FRAMES = {
    "3D": np.array([[0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, 0], [0, 0, 0, 1.0]]),
    "FRACTINT": np.array([[1, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1.0]]),
}


@dataclass(frozen=True, eq=False)
class Node:
    """`count` strokes and leaves: the earlier nodes `children`, in these `poses`.

    A stroke or a leaf has no children but an `outline` (K, 3).
    """

    count: int
    children: tuple[int, ...] = ()
    poses: tuple[TurtleState, ...] = ()
    outline: Floats | None = None

    @cached_property
    def matrices(self) -> Floats:
        """The children's matrices (C, 4, 4)."""
        return np.array([pose.matrix for pose in self.poses])


class _Context(NamedTuple):
    """The part of Fractint's state that a similarity cannot carry, and so tells nodes apart:
    the degrees from the main heading to the free one, and -1 while a lopsided '|' is mirrored."""

    free: float = 0.0
    hand: int = 1


class _Result(NamedTuple):
    """What a word does: the node that it draws, if any, and how it leaves the turtle."""

    node: int | None
    pose: TurtleState
    context: _Context


class _Builder:
    """Makes each node once, on demand."""

    def __init__(self, system: LSystem) -> None:
        self.system = system
        self.nodes = [Node(1, outline=np.array([[0.0, 0, 0], [1, 0, 0]]))]
        self.known: dict[tuple[str, int, _Context], _Result] = {}
        self.leaves: dict[Word, _Result] = {}
        self.work = 0
        symbols = {symbol for word in (system.axiom, *system.rules.values()) for symbol in word}
        ops = {symbol.op for symbol in symbols}
        self.uses_free = bool(ops & {Op.FREE_DRAW, Op.FREE_MOVE})
        self.only_free = self.uses_free and not ops & {Op.DRAW, Op.MOVE}
        self.lopsided = any(each.op is Op.ABOUT and each.value != -180 for each in symbols)
        turns = (Op.TURN, Op.ABOUT, Op.FREE_TURN)
        self.tidy = Tidier(common_angle(self._value(each) for each in symbols if each.op in turns))

    def _value(self, symbol: Symbol) -> float:
        return symbol.value + symbol.steps * self.system.angle

    def word(self, word: Word, order: int, context: _Context) -> _Result:
        """Run the turtle over `word`, in which each symbol is rewritten `order` times."""
        self.work += len(word)
        if self.work > MAX_WORK or len(self.nodes) > MAX_NODES:
            raise InputError("The rules make too many different shapes. Lower the order.")
        if len(word) == 1:
            return self._symbol(word[0], order, context)
        pose, stack, children, poses = REST, [], [], []
        for symbol in word:
            if symbol.op is Op.PUSH:
                stack.append((pose, context))
            elif symbol.op is Op.POP:
                pose, context = stack.pop()
            else:
                node, step, context = self._symbol(symbol, order, context)
                if node is not None:
                    children.append(node)
                    poses.append(pose)
                if step is not REST:
                    pose = pose.then(step)
        matrices = np.array([each.matrix for each in (*poses, pose)])
        reach = abs(matrices[:, :3, 3]).max()
        scales = [*abs(matrices[:, :3, 0]).max(axis=1), *(each.girth for each in (*poses, pose))]
        if not all(1 / MAX_SCALE < scale < MAX_SCALE for scale in (*scales, 1 + reach)):
            raise InputError("The steps grow or shrink beyond all measure. Lower the order.")
        return _Result(self._add(children, poses), self.tidy(pose, reach), context)

    def _add(self, children: list[int], poses: list[TurtleState]) -> int | None:
        if not children:
            return None
        count = sum(self.nodes[child].count for child in children)
        self.nodes.append(Node(count, tuple(children), tuple(poses)))
        return len(self.nodes) - 1

    def _symbol(self, symbol: Symbol, order: int, context: _Context) -> _Result:
        if order and symbol.letter in self.system.rules:
            key = symbol.letter, order, context
            if key not in self.known:
                self.known[key] = self.word(self.system.rules[symbol.letter], order - 1, context)
            return self.known[key]
        if symbol.op is Op.NOTHING:
            return _Result(None, REST, context)
        if symbol.op is Op.LEAF:
            if symbol.outline not in self.leaves:
                self.leaves[symbol.outline] = self._leaf(symbol.outline)
            return self.leaves[symbol.outline]
        return self._command(symbol.op, self._value(symbol), context)

    def _command(self, op: Op, value: float, context: _Context) -> _Result:
        """One command. The matrix follows the main heading, unless only the free one is used."""
        free, hand = context
        if op is Op.ABOUT:
            op, value = Op.TURN, hand * value
        if op is Op.MIRROR:
            free, hand = -free, -hand if self.lopsided else hand
        elif self.only_free and op in (Op.TURN, Op.FREE_TURN):
            op = Op.TURN if op is Op.FREE_TURN else Op.NOTHING
        elif self.uses_free and op in (Op.TURN, Op.FREE_TURN):
            free += value if op is Op.FREE_TURN else -value
        elif op in (Op.FREE_DRAW, Op.FREE_MOVE):
            aside = motion(Op.TURN, free)
            step = aside.then(motion(Op.MOVE, value)).then(motion(Op.TURN, -free))
            return _Result(
                self._add([STROKE], [aside]) if op is Op.FREE_DRAW else None, step, context
            )
        context = _Context(round(free % 360, 10) % 360, hand)
        return _Result(STROKE if op is Op.DRAW else None, motion(op, value), context)

    def _leaf(self, outline: Word) -> _Result:
        """The polygon through the turtle's stops. Rules do not reach inside it."""
        pose, stack, points = REST, [], [np.zeros(3)]
        for symbol in outline:
            if symbol.op is Op.PUSH:
                stack.append(pose)
            elif symbol.op is Op.POP:
                pose = stack.pop()
            else:
                pose = pose.then(motion(symbol.op, self._value(symbol)))
            if symbol.op in (Op.DRAW, Op.MOVE):
                points.append(pose.matrix[:3, 3])
        corners = np.array(points)
        if not abs(corners).max() < MAX_SCALE:
            raise InputError("A leaf is large beyond all measure. Use smaller factors.")
        if abs(corners[-1]).max() <= 1e-9 * abs(corners).max():
            corners = corners[:-1]
        if len(corners) < 3:
            return _Result(None, pose, _Context())
        self.nodes.append(Node(1, outline=corners))
        return _Result(len(self.nodes) - 1, pose, _Context())


def build_nodes(system: LSystem, order: int) -> tuple[Node, ...]:
    """The nodes of `system` at `order`, children first. The last is the whole drawing.

    There are none if nothing is drawn.
    """
    if not isinstance(order, int | np.integer) or not 0 <= order <= MAX_ORDER:
        raise InputError(f"The order is {order}. Use a whole number from 0 to {MAX_ORDER}.")
    builder = _Builder(system)
    with np.errstate(over="ignore", invalid="ignore"):
        root = builder.word(system.axiom, int(order), _Context()).node
    if root is None:
        return ()
    placed = Node(builder.nodes[root].count, (root,), (TurtleState(_FRAMES[system.turtle]),))
    return (*builder.nodes, placed)


def highest_order(system: LSystem, strokes: int, limit: int = MAX_ORDER) -> int:
    """The last order up to `limit` before the drawing first has more than `strokes` parts.

    It goes past that only to reach an order that draws something.
    """
    drawing = (Op.DRAW, Op.FREE_DRAW, Op.LEAF)
    counts: dict[str, int] = {}

    def count(word: Word) -> int:
        return sum(counts.get(symbol.letter, symbol.op in drawing) for symbol in word)

    best = None
    for order in range(limit + 1):
        if count(system.axiom) > strokes:
            return order if best is None else best
        best = order if count(system.axiom) else best
        counts = {letter: count(word) for letter, word in system.rules.items()}
    return best or 0
