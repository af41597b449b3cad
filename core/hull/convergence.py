"""Whether every long product of maps shrinks, which is what a bounded attractor needs.

One map may stretch, and two that each converge alone may diverge together, so the test is on
products: the joint spectral radius, bracketed after Gripenberg.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..fractal import IFS

NEUTRAL = 1 - 1e-6  # a pure rotation in single precision scales by more than this


def live_maps(ifs: IFS) -> tuple[Ints, Bools]:
    """The indices (L,) of the maps that place anything, and (L, L): map j may follow map i.

    A map of weight zero is switched off. So is one that nothing leads to.
    """
    count = len(ifs.weights)
    follows = np.ones((count, count), bool) if ifs.graph is None else ifs.graph > 0
    live = ifs.weights > 0
    while ifs.condensation is None:
        fed = live & follows[live].any(axis=0)
        if (fed == live).all():
            break
        live = fed
    maps = np.flatnonzero(live)
    return maps, follows[np.ix_(maps, maps)]


def homogeneous(matrices: Floats, shifts: Floats) -> Floats:
    """(M, D + 1, D + 1) from `matrices` (M, D, D) and `shifts` (M, D)."""
    steps = np.tile(np.eye(shifts.shape[1] + 1), (len(shifts), 1, 1))
    steps[:, :-1, :-1], steps[:, :-1, -1] = matrices, shifts
    return steps


def norms(matrices: Floats) -> Floats:
    """The largest singular value (...,) of each of `matrices` (..., D, D)."""
    return np.linalg.svd(matrices, compute_uv=False)[..., 0]


def fitted_metric(matrices: Floats) -> Floats:
    """A matrix B (D, D) such that the maps shrink the length |B x| as evenly as was found.

    Subgradient descent on max |B W B^-1|. Small gains are passed over, to keep B well conditioned.
    """
    best = metric = identity = np.eye(matrices.shape[1])
    least = norms(matrices).max()
    for step in np.geomspace(0.4, 0.005, 80):
        left, sizes, right = np.linalg.svd(metric @ matrices @ np.linalg.inv(metric))
        worst = sizes[:, 0].argmax()
        if sizes[worst, 0] < least - 0.1 * abs(1 - least):
            best, least = metric, sizes[worst, 0]
        source, image = right[worst, 0], left[worst, :, 0]
        metric = (identity + step * (np.outer(source, source) - np.outer(image, image))) @ metric
    return best


def diverging_maps(ifs: IFS) -> list[int]:
    """The maps of a short product that never shrinks, or [] if none is found.

    Only the affine parts count. It takes microseconds when every map contracts, and some
    milliseconds otherwise.
    """
    maps, follows = live_maps(ifs)
    matrices = ifs.matrices[maps]
    if norms(matrices).max() < NEUTRAL:
        return []
    words = np.arange(len(maps))[:, None]
    if (alone := _growth(matrices, words, follows) >= NEUTRAL).any():
        return maps[alone].tolist()
    metric = fitted_metric(matrices)
    products = matrices = metric @ matrices @ np.linalg.inv(metric)
    for length in range(2, 17):
        sizes = norms(products)
        beam = np.argsort(-sizes)[: max(256 // len(maps), 4)]
        beam = beam[(sizes[beam] >= NEUTRAL) & (sizes[beam] < 1e150)]
        parents, inner = np.nonzero(follows[:, words[beam, -1]].T)
        if not len(inner):
            break
        words = np.c_[words[beam[parents]], inner]
        products = products[beam[parents]] @ matrices[inner]
        growth = _growth(products, words, follows)
        if growth.max() >= NEUTRAL**length:
            return maps[np.unique(words[growth.argmax()])].tolist()
    return []


def _growth(products: Floats, words: Ints, follows: Bools) -> Floats:
    """The spectral radius (N,) of each product whose word may repeat, else 0."""
    return np.abs(np.linalg.eigvals(products)).max(axis=1) * follows[words[:, 0], words[:, -1]]


def require_convergence(ifs: IFS) -> None:
    """Raise an `InputError` unless `ifs` is affine and no product of its maps is seen to grow."""
    if not isinstance(ifs, IFS):
        raise InputError(f"Expected an IFS, not {type(ifs).__name__}.")
    if not ifs.is_affine:
        warped = [f"'{name}'" for name, warp in zip(ifs.names, ifs.warps, strict=True) if warp]
        cause = f"{warped[0]} has a warp" if warped else "The system has a final transform"
        raise InputError(
            f"{cause}, and only affine maps have a certified bound. Remove it, or use points."
        )
    blamed = [f"'{ifs.names[index]}'" for index in diverging_maps(ifs)]
    if blamed:
        raise InputError(
            f"The system does not converge: repeating {' and '.join(blamed)} never shrinks. "
            f"Scale {'them' if blamed[1:] else 'it'} down."
        )


@dataclass(frozen=True, eq=False)
class Cut:
    """Compositions of maps as (N, D, D + 1) arrays [matrix | shift]. Every address begins with
    one of `shrinking`, which all contract; `passed` are their proper prefixes, the empty one too.
    """

    shrinking: Floats
    passed: Floats


def shrinking_cut(matrices: Floats, shifts: Floats, follows: Bools) -> Cut | None:
    """Compose the maps until each composition contracts, or give None if that takes too many."""
    size = shifts.shape[1]
    steps = homogeneous(matrices, shifts)
    words, last = steps[:, :size], np.arange(len(steps))
    shrinking, passed, work = [], [np.eye(size, size + 1)[None]], 0
    while len(words):
        sizes = norms(words[:, :, :size])
        # A composition that barely contracts would make a huge sphere: take it further.
        done = sizes < (NEUTRAL if not work else 0.9)
        shrinking.append(words[done])
        passed.append(words[~done])
        work += 20 + int(follows.sum(axis=0)[last[~done]].sum())
        if work > 200_000 or sizes.max() > 1e100:
            return None
        parents, last = np.nonzero(follows[:, last[~done]].T)
        words = passed[-1][parents] @ steps[last]
    return Cut(np.concatenate(shrinking), np.concatenate(passed))
