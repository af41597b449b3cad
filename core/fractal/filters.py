"""The two blurs of a flame's picture: density estimation, and the filter that makes pixels."""

from collections.abc import Callable

import numpy as np
from numpy import cos, pi, sinc

from ..arrays import Floats
from ..jobs.progress import SILENT, Progress

_RATIO = 1.25  # between the radii of density estimation that are told apart


def _cubic(b: float, c: float) -> Callable[[Floats], Floats]:
    """Mitchell and Netravali's family."""
    near = [12 - 9 * b - 6 * c, 12 * b + 6 * c - 18, 0, 6 - 2 * b]
    far = [-b - 6 * c, 6 * b + 30 * c, -12 * b - 48 * c, 8 * b + 24 * c]
    return lambda x: np.where(x < 1, np.polyval(near, x), np.polyval(far, x) * (x < 2))


def _bell(x: Floats) -> Floats:
    return np.where(x < 0.5, 0.75 - x * x, np.maximum(1.5 - x, 0) ** 2 / 2)


# flam3's filters: how far each reaches, and its height at x >= 0. Saved files hold their places.
FILTERS: dict[str, tuple[float, Callable[[Floats], Floats]]] = {
    "gaussian": (1.5, lambda x: np.exp(-2 * x * x)),
    "hermite": (1, lambda x: ((2 * x - 3) * x * x + 1) * (x < 1)),
    "box": (0.5, lambda x: 1.0 * (x <= 0.5)),
    "triangle": (1, lambda x: np.maximum(1 - x, 0)),
    "bell": (1.5, _bell),
    "bspline": (2, _cubic(1, 0)),
    "mitchell": (2, _cubic(1 / 3, 1 / 3)),
    "blackman": (1, lambda x: sinc(x) * (0.42 + 0.5 * cos(pi * x) + 0.08 * cos(2 * pi * x))),
    "catrom": (2, _cubic(0, 0.5)),
    "hanning": (1, lambda x: sinc(x) * (0.5 + 0.5 * cos(pi * x))),
    "hamming": (1, lambda x: sinc(x) * (0.54 + 0.46 * cos(pi * x))),
    "lanczos3": (3, lambda x: np.where(x < 3, sinc(x) * sinc(x / 3) ** 2, 0)),
    "lanczos2": (2, lambda x: np.where(x < 2, sinc(x) * sinc(x / 2) ** 2, 0)),
    "quadratic": (1.5, _bell),
}


def filter_taps(shape: str, radius: float, oversample: int) -> Floats:
    """The weights (T,) of the cells about a pixel's middle, along one axis. They sum to 1."""
    reach, height = FILTERS[shape]
    count = max(int(2 * reach * oversample * radius) + 1, oversample)
    count += (count - oversample) % 2
    offsets = abs(np.arange(count) - (count - 1) / 2)
    taps = height(offsets / (oversample * radius)) if radius > 1e-6 else np.ones(count)
    return taps / taps.sum() if taps.sum() > 1e-12 else np.full(count, 1 / count)


def gathered(cells: Floats, taps: Floats, stride: int) -> Floats:
    """`cells` (C, H, W) weighed by `taps` along both axes, in every `stride`-th whole window."""
    if len(taps) == 1:
        return cells
    for axis in (1, 2):
        windows = np.lib.stride_tricks.sliding_window_view(cells, len(taps), axis)
        windows = windows[:, ::stride] if axis == 1 else windows[:, :, ::stride]
        cells = windows[..., 0] * np.float32(taps[0])
        for index in range(1, len(taps)):
            cells += windows[..., index] * np.float32(taps[index])
    return cells


def _variance(radius: float) -> float:
    """Along one axis, that of flam3's kernel: a Gaussian that is cut at 3 sigma, `radius`."""
    offsets = np.arange(1 - np.ceil(radius), np.ceil(radius))
    squared = (offsets**2 + offsets[:, None] ** 2) / radius**2
    kernel = np.exp(-4.5 * squared) * (squared <= 1)
    return float((kernel * offsets**2).sum() / kernel.sum())


def _blurred(cells: Floats, variance: float) -> Floats:
    if variance < 0.6:  # sampling so narrow a Gaussian would lose much of its variance
        taps = np.array([variance / 2, 1 - variance, variance / 2])
    else:
        reach = round(3 * variance**0.5)
        taps = np.exp(-(np.arange(-reach, reach + 1) ** 2) / (2 * variance))
    margin = (len(taps) // 2,) * 2
    return gathered(np.pad(cells, ((0, 0), margin, margin)), taps / taps.sum(), 1)


def estimated(
    light: Floats,
    counts: Floats,
    radii: tuple[float, float],
    curve: float,
    oversample: int,
    progress: Progress = SILENT,
) -> Floats:
    """Spread each cell of `light` (C, H, W) over a radius that falls with the `counts` (H, W) of
    samples about it, between `radii` in pixels (Suykens and Willems, as flam3 has it).

    Variances add, so the cells join one running blur in the order of their radii.
    """
    least, most = (radius * oversample + 1 for radius in radii)
    if (half := oversample // 2) > 0:
        side = 2 * half + 1
        counts = (
            gathered(np.pad(counts, half)[None], np.ones(side), 1)[0] * (oversample / side) ** 2
        )
    filled = [np.flatnonzero(counts.any(axis=axis)) for axis in (1, 0)]
    if not len(filled[0]) or most <= 1:
        return light
    rows, columns = (slice(max(at[0] - int(most), 0), at[-1] + int(most) + 1) for at in filled)
    steps = max(int(np.ceil(np.log(most / least) / np.log(_RATIO))), 1)
    falls = curve * np.log(np.maximum(np.ceil(counts[rows, columns]), 1))
    levels = np.rint(falls * (steps / max(np.log(most / least), 1e-6))).clip(0, steps).astype("u1")
    variances = [*map(_variance, np.geomspace(most, least, steps + 1)), 0]
    total = np.zeros_like(light[:, rows, columns])
    for level in progress.each(range(steps + 1)):
        # flam3 counts four neighbours in the norm of its narrowest kernel, and gives them nothing.
        kept = 1 / (1 + 4 * np.exp(-4.5)) if not variances[level] else 1
        for plane, source in zip(total, light[:, rows, columns], strict=True):
            plane += source * ((levels == level) * np.float32(kept))
            if variances[level] > variances[level + 1]:
                plane[:] = _blurred(plane[None], variances[level] - variances[level + 1])[0]
    light[:, rows, columns] = total
    return light
