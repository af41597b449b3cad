"""Fully expanded geometry, and rays against it one piece at a time."""

import numpy as np
from scipy.optimize import linprog


def words(ifs, depth):
    """Each address of `depth` maps, outermost first, with its homogeneous matrix."""
    count, size = ifs.shifts.shape
    steps = np.tile(np.eye(size + 1), (count, 1, 1))
    steps[:, :size, :size], steps[:, :size, size] = ifs.matrices, ifs.shifts
    found = {(): np.eye(size + 1)}
    for _ in range(depth):
        found = {
            (*word, m): matrix @ steps[m]
            for word, matrix in found.items()
            for m in range(count)
            if ifs.graph is None or not word or ifs.graph[m, word[-1]]
        }
    return found


def leaf_offsets(ifs, hull, word):
    """The offsets of the hull of all that the word's innermost map may follow."""
    if ifs.graph is None or not word:
        return hull.offsets
    return np.max([hull.parts[i].offsets for i in np.flatnonzero(ifs.graph[:, word[-1]])], axis=0)


def entry(matrix, normals, offsets, origin, direction):
    """The least t >= 0 with origin + t * direction = matrix @ x for some x within the planes."""
    size = len(origin)
    result = linprog(
        np.eye(size + 1)[-1],
        np.c_[normals, np.zeros(len(normals))],
        offsets,
        np.c_[matrix[:size, :size], -direction],
        origin - matrix[:size, size],
        bounds=[(None, None)] * size + [(0, None)],
    )
    return result.x[-1] if result.status == 0 else np.inf


def brute_force(ifs, hull, depth, origins, directions):
    """{address: distances (N,)} for unit rays: by clipping, or a linear program if singular."""
    found = {}
    for word, matrix in words(ifs, depth).items():
        offsets = leaf_offsets(ifs, hull, word)
        if np.linalg.cond(matrix) > 1e9:
            rays = zip(origins, directions, strict=True)
            found[word] = np.array([entry(matrix, hull.normals, offsets, *ray) for ray in rays])
            continue
        inverse = np.linalg.inv(matrix)[:-1]
        room = offsets + 1e-9 - (origins @ inverse[:, :-1].T + inverse[:, -1]) @ hull.normals.T
        rates = directions @ inverse[:, :-1].T @ hull.normals.T
        with np.errstate(divide="ignore", invalid="ignore"):
            times = room / rates
        near = np.where(rates < 0, times, 0).max(axis=1, initial=0)
        far = np.where(rates > 0, times, np.inf).min(axis=1)
        found[word] = np.where(
            (near <= far) & ((rates != 0) | (room >= 0)).all(axis=1), near, np.inf
        )
    return found
