"""Splitting a matrix into the parts that a Blender object can hold."""

import numpy as np

from ..arrays import Floats


def shear_turn_scale(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """S (3, 3), a rotation R (3, 3) and s (3,) with `matrix` = S R diag(s), for any matrix.

    s holds the lengths of the columns, with the second negative for a mirror. S is symmetric,
    and is the identity when the columns are perpendicular. It is singular only if columns that
    are not zero depend on one another.
    """
    scale = np.linalg.norm(matrix, axis=0)
    empty = scale == 0
    axes = matrix / np.where(empty, 1, scale)
    left, sizes, right = np.linalg.svd(axes + 1e-9 * np.eye(3))  # ties lean to no rotation
    if np.linalg.det(left @ right) < 0:
        if sizes[-1] < 1e-7:
            left[:, -1] *= -1
        else:
            return _mirrored(matrix)
    turn = left @ right
    shear = np.where(empty, turn, axes) @ turn.T
    return (np.eye(3) if np.abs(shear - np.eye(3)).max() < 2e-7 else shear), turn, scale


def _mirrored(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    flip = np.array([1, -1, 1])
    shear, turn, scale = shear_turn_scale(matrix * flip)
    return shear, turn, scale * flip
