"""True bounds on the range of a fractal interpolation function."""

import numpy as np

from .pieces import ShearMaps

ROUNDS = 200
SPLITS_PER_ROUND = 1024
MAX_PIECES = 60_000


def bound_range(
    maps: ShearMaps, ends: tuple[float, float], tolerance: float
) -> tuple[float, float]:
    """Numbers below and above every value of the function of `maps`, whose end values are `ends`.

    Branch and bound: an interval that holds the function bounds each of its pieces, and the
    pieces' bounds give a better interval. Pieces that reach past the values seen so far, by more
    than `tolerance` of their spread, are split. Running out of budget leaves looser, true bounds.
    """
    pieces, radius = maps, maps.radius()
    low, high = -radius, radius
    for _ in range(ROUNDS):
        least, most = pieces.ranges(low, high)
        low, high = max(low, least.min()), min(high, most.max())
        seen = np.append(pieces.factor * ends[0] + pieces.terms[:, 0], ends[1])
        excess = np.maximum(seen.min() - least, most - seen.max())
        chosen = excess > tolerance * np.ptp(seen) + 1e-14 * radius
        if not chosen.any() or len(pieces) > MAX_PIECES:
            break
        chosen[np.argsort(-excess)[max(1, SPLITS_PER_ROUND // len(maps)) :]] = False
        pieces = pieces.split(chosen, maps)
    rounding = 1e-13 * radius
    return float(low - rounding), float(high + rounding)
