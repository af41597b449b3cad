"""A convex hull for every node, each made from its children's."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..hull.simplify import corners_around
from .graph import MAX_SCALE, Node

MAX_CORNERS = 256  # A hull with more corners than this gives way to a simpler one around it.


def node_hulls(nodes: Sequence[Node]) -> list[Floats]:
    """The corners (K, 3) of each node's hull, in the node's own frame."""
    hulls: list[Floats] = []
    for node in nodes:
        if node.outline is not None:
            hulls.append(node.outline)
            continue
        points = np.concatenate(
            [
                hulls[child] @ matrix[:3, :3].T + matrix[:3, 3]
                for child, matrix in zip(node.children, node.matrices, strict=True)
            ]
        )
        if not abs(points).max() < MAX_SCALE:
            raise InputError("The drawing grows beyond all measure. Lower the order.")
        crowded = max(len(hulls[child]) for child in node.children) > 0.75 * MAX_CORNERS
        hulls.append(
            corners_around(points, MAX_CORNERS, crowded) if len(node.children) > 1 else points
        )
    return hulls
