"""Choosing places on a surface for a look's puffs and wisps."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints
from ...shapes import Shape


@dataclass(frozen=True, eq=False)
class Spots:
    """K places, each a `blend` (K, 3) of three vertices, its `corners` (K, 3), with their
    `points` and unit `normals` (K, 3). On a wire the normal is zero."""

    corners: Ints
    blend: Floats
    points: Floats
    normals: Floats


def spots(shape: Shape, count: int, random: np.random.Generator) -> Spots:
    """Random places, even by area or, on a shape with no area, by length."""
    corners, blend = shape.places(random.random((3, count)))
    a, b, c = shape.vertices[corners.T].astype(float)
    normals = np.cross(b - a, c - a)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    return Spots(corners, blend, shape.points_at(corners, blend), normals)


def spaced(points: Floats, gaps: Floats) -> Ints:
    """Indices of a subset with no point within another's gap (K,). Large gaps choose first."""
    tree, free, kept = cKDTree(points), np.ones(len(points), bool), []
    for index in np.argsort(-gaps, kind="stable"):
        if free[index]:
            kept.append(index)
            free[tree.query_ball_point(points[index], gaps[index])] = False
    return np.array(kept)
