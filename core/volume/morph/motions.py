"""Moving voxel sets: rigidly, and through the point maps of an IFS."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ...arrays import Bools, Floats, Ints
from ...grid.lattice import Lattice
from ...jobs.progress import SILENT, Progress

_BATCH = 1 << 17  # Points mapped in one step.


def box(mask: Bools) -> Ints:
    """The least and greatest index (2, D) of a set that is not empty."""
    axes = range(mask.ndim)
    held = (np.flatnonzero(mask.any(axis=tuple(b for b in axes if b != a))) for a in axes)
    return np.array([(indices[0], indices[-1]) for indices in held]).T


def shifted(mask: Bools, shift: Ints) -> Bools:
    """The set moved by whole voxels. What leaves the grid is lost."""
    result = np.zeros_like(mask)
    pairs = list(zip(shift.tolist(), mask.shape, strict=True))
    target = tuple(slice(max(s, 0), max(n + min(s, 0), 0)) for s, n in pairs)
    result[target] = mask[tuple(slice(max(-s, 0), max(n - max(s, 0), 0)) for s, n in pairs)]
    return result


def turned(mask: Bools, angle: float, axis: tuple[float, ...], shift: Ints) -> Bools:
    """The set turned about the centre of its box (in 2D, anticlockwise), then shifted."""
    if not angle or not mask.any():
        return shifted(mask, shift)
    size = mask.ndim
    direction = np.array(axis) / np.linalg.norm(axis) if size == 3 else np.array([0, 0, 1])
    rotation = Rotation.from_rotvec(angle * direction).as_matrix()[:size, :size]
    ends = box(mask)
    centre, half = ends.mean(axis=0), abs(rotation) @ (ends[1] - ends[0] + 2) / 2
    low = np.clip(np.floor(centre + shift - half), 0, mask.shape).astype(int)
    high = np.clip(np.ceil(centre + shift + half) + 1, 0, mask.shape).astype(int)
    result = np.zeros_like(mask)
    if (high > low).all():
        offset = centre + rotation.T @ (low - shift - centre)
        result[tuple(map(slice, low, high))] = ndimage.affine_transform(
            mask, rotation.T, offset, tuple(high - low), order=0, mode="grid-constant"
        )
    return result


def mapped(
    mask: Bools,
    lattice: Lattice,
    images: Callable[[Floats], list[Floats]],
    progress: Progress = SILENT,
) -> Bools:
    """The set under a map, given as a function from points (K, D) to each branch's points.

    A voxel is sampled the more finely the more the map stretches it, so the image has no holes.
    """
    size = mask.ndim
    most = 24 if size == 2 else 6
    result = np.zeros_like(mask)
    voxels = np.flatnonzero(mask)

    def through(indices: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return lattice.to_index(np.stack(images(lattice.to_space(indices))))

    def mark(points: Floats) -> None:
        points = points.reshape(-1, size).T + 0.5
        fits = np.logical_and.reduce(
            [(p >= 0) & (p < n) for p, n in zip(points, mask.shape, strict=True)]
        )
        result[tuple(points[:, fits].astype(np.intp))] = True

    for start in range(0, len(voxels), _BATCH):
        indices = np.unravel_index(voxels[start : start + _BATCH], mask.shape)
        centres = np.column_stack(indices).astype(float)
        base = through(centres)
        # No voxel is missed if a sample's cell maps to less than a voxel along every axis.
        with np.errstate(all="ignore"):
            spread = sum(abs(through(centres + step) - base) for step in 1e-3 * np.eye(size))
            needed = np.nan_to_num(1e3 * np.max(spread, axis=(0, 2)), nan=1, posinf=1)
        splits = np.ceil(needed - 1e-3).clip(1, most).astype(int)
        mark(base[:, splits == 1])
        for split in np.unique(splits[splits > 1]).tolist():
            ticks = (np.arange(split) + 0.5) / split - 0.5
            steps = np.array(list(itertools.product(ticks, repeat=size)))
            some, count = centres[splits == split], max(1, _BATCH // len(steps))
            for first in range(0, len(some), count):
                mark(through((some[first : first + count, None] + steps).reshape(-1, size)))
                progress()
        progress()
    return result
