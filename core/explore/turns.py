"""Rotations, and matrices split into a rotation and a stretch."""

from typing import Any

import numpy as np

from ..arrays import Floats


def rotation(vector: Any) -> Floats:
    """The rotation of the plane by an angle, or of space about a `vector` (3,) by its length."""
    from scipy.spatial.transform import Rotation

    if np.size(vector) == 1:
        return rotation(np.r_[0, 0, vector])[:2, :2]
    return Rotation.from_rotvec(np.array(vector, float)).as_matrix()


def rotation_vector(turn: Floats) -> Floats:
    """The inverse of `rotation`: (1,) in the plane, and (3,) in space."""
    from scipy.spatial.transform import Rotation

    if len(turn) == 2:
        return np.arctan2(turn[1, :1], turn[0, :1])
    return Rotation.from_matrix(turn).as_rotvec()


def handedness(matrix: Floats) -> int:
    """1, or -1 for a mirror, or 0 for a matrix that flattens and so can pass for either."""
    sizes = np.linalg.svd(matrix, compute_uv=False)
    return 0 if sizes[-1] <= 1e-6 * sizes[0] else int(np.sign(np.linalg.det(matrix)))


def polar(matrix: Floats, hand: int) -> tuple[Floats, Floats]:
    """An orthogonal Q with the determinant `hand`, and a symmetric S, with `matrix` = Q S."""
    left, _, right = np.linalg.svd(matrix)
    left[:, -1] *= hand * np.sign(np.linalg.det(left @ right))
    return left @ right, (left @ right).T @ matrix


def between(first: Floats, second: Floats, share: float) -> Floats:
    """The matrix a `share` of the way from `first` to `second`: its rotation turns the short way
    and its stretch changes linearly. So it is never longer than the longer of the two, and never
    flatter than the flatter, unless only one is a mirror."""
    hand = handedness(first) or handedness(second) or 1
    (start, stretch), (end, other) = polar(first, hand), polar(second, hand)
    turn = rotation(share * rotation_vector(end @ start.T)) @ start
    return turn @ (stretch + share * (other - stretch))


def is_isometry(matrix: Floats) -> bool:
    """Whether the matrix only turns or mirrors, as the symmetry maps of a flame do."""
    return bool(np.abs(matrix.T @ matrix - np.eye(len(matrix))).max() < 1e-4)
