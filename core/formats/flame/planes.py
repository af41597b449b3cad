"""3D affine maps as JWildfire writes them: one map in each of the planes XY, YZ and ZX, in turn."""

from itertools import product

import numpy as np

from ...arrays import Floats

PLANES = ([0, 1], [1, 2], [0, 2])
KEYS = {"coefs": ("coefs", "yzCoefs", "zxCoefs"), "post": ("post", "yzPost", "zxPost")}


def joined(parts: list[Floats]) -> Floats:
    """The (3, 4) map of three (2, 3) `parts`. Their shifts are added last."""
    matrix, shift = np.eye(3), np.zeros(3)
    for axes, part in zip(PLANES, parts, strict=True):
        matrix[axes] = part[:, :2] @ matrix[axes]
        shift[axes] += part[:, 2]
    return np.c_[matrix, shift]


def keeps_z_apart(affine: Floats) -> bool:
    """Whether the (3, 4) map mixes Z with neither X nor Y."""
    mixing = np.r_[affine[:2, 2], affine[2, :2]]
    return bool(abs(mixing).max() <= 1e-6 * abs(affine[:, :3]).max())


def parted(affine: Floats) -> list[Floats] | None:
    """Three parts that are `joined` into the (3, 4) map, or None if there are none.

    After the first two parts X is free of z, and Z is a mix of z and the second row of the first
    part. Both must lie in the span of the map's first and last rows.
    """
    (first, middle, last), (x, y, z) = affine[:, :3], affine[:, 3]
    if keeps_z_apart(affine):
        return [affine[:2, [0, 1, 3]], np.array([[1, 0, 0], [0, last[2], z]]), np.eye(2, 3)]
    lean = bool(abs(middle[:2]).max() > 1e-9)
    row = middle[:2] if lean else last[:2]
    across = [row[0] * other[1] - row[1] * other[0] for other in (first, last)]
    flats = last[2] * first - first[2] * last, first, last
    mixes = across[1] * first - across[0] * last, last, first, np.eye(3)[2]
    for flat, mix in product(flats, mixes):
        flat, mix = (v / max(np.linalg.norm(v), 1e-300) for v in (flat, mix))
        share = mix[:2] @ row / max(row @ row, 1e-300)
        basis = np.array([[*flat[:2], 0], [*share * row, mix[2]]])
        parts = [
            np.c_[[flat[:2], row], [x, y]],
            np.array([[lean, middle[2], 0], [share, mix[2], z]]),
            np.c_[np.array([first, last]) @ np.linalg.pinv(basis, 1e-6), [0, 0]],
        ]
        if abs(joined(parts) - affine).max() <= 1e-6 * abs(affine[:, :3]).max():
            return parts
    return None
