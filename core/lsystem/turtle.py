"""The turtle's state, as something that composes: what a whole word does is one `TurtleState`."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from math import atan2, cos, degrees, hypot, lcm, log, radians, sin
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .rules import Op

COLOURS = 16
# The turtle heads along its x, with y to its left and z above it. Each rotation is in one plane.
_PLANES = {Op.TURN: (0, 1), Op.PITCH: (2, 0), Op.ROLL: (1, 2)}


class TurtleState(NamedTuple):
    """A similarity `matrix` (4, 4), a factor on the `girth`, and the colour's change
    c -> `keep` c + `add`, all relative to the pose before."""

    matrix: Floats
    girth: float = 1.0
    keep: int = 1
    add: int = 0

    def then(self, other: "TurtleState") -> "TurtleState":
        """This pose followed by `other`."""
        return TurtleState(
            self.matrix @ other.matrix,
            self.girth * other.girth,
            self.keep * other.keep,
            (other.keep * self.add + other.add) % COLOURS,
        )


REST = TurtleState(np.eye(4))


@lru_cache(maxsize=1024)
def motion(op: Op, value: float) -> TurtleState:
    """What one command of the 3D turtle does."""
    matrix = np.eye(4)
    if op in _PLANES:
        (i, j), c, s = _PLANES[op], cos(radians(value)), sin(radians(value))
        if value % 90 == 0:
            c, s = round(c), round(s)
        matrix[i, i], matrix[i, j], matrix[j, i], matrix[j, j] = c, -s, s, c
    elif op in (Op.DRAW, Op.MOVE):
        matrix[0, 3] = value
    elif op in (Op.LENGTH, Op.SIZE):
        matrix[:3] *= value
    elif op is Op.MIRROR:
        matrix[1, 1] = -1
    colour = int(value) % COLOURS if op in (Op.SET_COLOUR, Op.ADD_COLOUR) else 0
    girth = value if op in (Op.GIRTH, Op.SIZE) else 1.0
    return TurtleState(matrix, girth, int(op is not Op.SET_COLOUR), colour)


def common_angle(angles: Iterable[float]) -> float:
    """An angle in degrees of which all `angles` are multiples, or 0 if only tiny ones will do."""
    parts = 2
    for angle in angles:
        share = Fraction(angle / 360).limit_denominator(10**7)
        parts = lcm(parts, share.denominator)
        if abs(share - angle / 360) > 1e-15 * (1 + abs(angle / 360)) or parts > 10**8:
            return 0.0
    return 360 / parts


@dataclass
class Tidier:
    """Takes the rounding error out of net poses.

    A rule with k symbols multiplies the error in a net turn or scale by k at each order, which
    would ruin a drawing near order 25. Turns in the plane go to the nearest multiple of `quantum`
    degrees; other rotations, and factors, go to an all but equal one that came earlier.
    A net move that is all rounding error along some axis becomes 0 there.
    """

    quantum: float
    rotations: dict[bytes, Floats] = field(default_factory=dict)
    factors: dict[float, float] = field(default_factory=lambda: {0.0: 1.0})

    def __call__(self, pose: TurtleState, reach: float) -> TurtleState:
        """The clean `pose` of a word that took the turtle about `reach` from its start."""
        matrix = pose.matrix.copy()
        matrix[:3, 3] *= abs(matrix[:3, 3]) > 1e-13 * reach
        scale = hypot(*matrix[:3, 0])
        matrix[:3, :3] = self._factor(scale) * self._rotation(matrix[:3, :3] / scale)
        return pose._replace(matrix=matrix, girth=self._factor(pose.girth))

    def _factor(self, value: float) -> float:
        return self.factors.setdefault(round(log(value), 9), value)

    def _rotation(self, rough: Floats) -> Floats:
        key = (rough.round(8) + 0.0).tobytes()
        if key not in self.rotations:
            if (rough == rough.round()).all():
                clean = rough
            elif self.quantum and rough[2, 2] == 1 and not rough[2, :2].any():
                turn = round(degrees(atan2(rough[1, 0], rough[0, 0])) / self.quantum) * self.quantum
                clean = motion(Op.TURN, turn).matrix[:3, :3] * [1, np.sign(np.linalg.det(rough)), 1]
            else:
                left, _, right = np.linalg.svd(rough)
                clean = left @ right
            self.rotations[key] = clean
        return self.rotations[key]
