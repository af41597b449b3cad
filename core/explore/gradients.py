"""Palettes: random ones, those of a photograph, and their stops in a colour ramp."""

import numpy as np

from ..arrays import Floats, Ints
from ..fractal.colours import to_linear, to_srgb

SIZE = 256
# Ottosson's Oklab, in which equal steps look equal: linear RGB to cone responses, and their cube
# roots to lightness and two opponent axes.
_CONES = np.array(
    [
        [0.4122214708, 0.5363325363, 0.0514459929],
        [0.2119034982, 0.6806995451, 0.1073969566],
        [0.0883024619, 0.2817188376, 0.6299787005],
    ]
)
_AXES = np.array(
    [
        [0.2104542553, 0.7936177850, -0.0040720468],
        [1.9779984951, -2.4285922050, 0.4505937099],
        [0.0259040371, 0.7827717662, -0.8086757660],
    ]
)


def _to_oklab(linear: Floats) -> Floats:
    return np.cbrt(linear @ _CONES.T) @ _AXES.T


def _from_oklab(lab: Floats) -> Floats:
    return ((lab @ np.linalg.inv(_AXES).T) ** 3 @ np.linalg.inv(_CONES).T).clip(0, 1)


def resampled(colours: Floats, places: Floats | None = None) -> Floats:
    """(SIZE, C) values along the `colours` (K, C), which lie at rising `places` from 0 to 1."""
    places = np.linspace(0, 1, len(colours)) if places is None else places
    return np.array([np.interp(np.linspace(0, 1, SIZE), places, c) for c in colours.T]).T


def random_palette(random: np.random.Generator) -> Floats:
    """Linear colours (SIZE, 3): a deep hue, which rises through a pale light to a second one."""
    first = random.uniform(0, 2 * np.pi)
    second = first + random.choice([-1, 1]) * random.uniform(1.6, np.pi)
    pale = np.angle(np.exp(1j * first) + np.exp(1j * second) + 0.8j)  # It leans to yellow.
    drift = random.uniform(0.3, 0.7, 2) * random.choice([-1, 1], 2)
    hues = np.array(
        [first + drift[0], first, first - drift[0] / 2, pale, second, second + drift[1]]
    )
    lightness = np.array([0.48, 0.62, 0.78, 0.93, 0.72, 0.56])
    chroma = np.array([0.19, 0.2, 0.14, 0.06, 0.19, 0.21])
    # Dark yellows are mud, so they are lifted.
    lightness = np.maximum(lightness, 0.86 * np.exp(np.cos(hues - 1.8) - 1) ** 0.7)
    stops = np.c_[lightness, chroma * np.cos(hues), chroma * np.sin(hues)]
    return _from_oklab(resampled(stops, np.array([0, 0.2, 0.38, 0.52, 0.72, 1])))


def palette_of_picture(pixels: Floats, count: int = 8) -> Floats:
    """Linear colours (SIZE, 3) for a picture's linear `pixels` (rows, columns, 3).

    A strip, whose rows or columns are all alike, is read along its length. Of any other picture,
    `count` main colours are found by k-means, and joined by the shortest path from dark to light.
    """
    steps = [max(side // 512, 1) for side in pixels.shape[:2]]
    shown = to_srgb(pixels[:: steps[0], :: steps[1]].clip(0, 1))
    for strip in (shown, shown[::-1].transpose(1, 0, 2)):
        middle = strip[len(strip) // 2]
        if len(middle) > 1 and np.abs(strip - middle).mean() < 0.01 < np.ptp(middle, axis=0).max():
            return to_linear(resampled(middle))
    colours = _to_oklab(to_linear(shown.reshape(-1, 3)))
    colours = colours[np.random.default_rng(0).integers(len(colours), size=8192)]
    return _from_oklab(resampled(_in_order(_main_colours(colours, count))))


def _main_colours(colours: Floats, count: int) -> Floats:
    """Up to `count` centres of clusters of Oklab `colours` (N, 3). Hue counts double."""
    points = colours * [1, 2, 2]
    centres = points[:1]
    for round_ in range(count + 12):
        distances = ((points[:, None] - centres) ** 2).sum(axis=2)
        nearest, gaps = distances.argmin(axis=1), distances.min(axis=1)
        centres = np.array([points[nearest == k].mean(axis=0) for k in np.unique(nearest)])
        far = np.argsort(gaps)[-len(points) // 200]  # Not the farthest, which may be a speck.
        if round_ < count - 1 and gaps[far] > 1e-4:
            centres = np.r_[centres, [points[far]]]
    return centres / [1, 2, 2]


def _in_order(colours: Floats) -> Floats:
    """The `colours` along a short path from the darkest, by reversing stretches (2-opt)."""
    path = colours[np.argsort(colours[:, 0])]

    def length(stops: Floats) -> float:
        return float(np.linalg.norm(np.diff(stops, axis=0), axis=1).sum())

    for _ in path:
        for start, end in zip(*np.triu_indices(len(path), 1), strict=True):
            other = np.r_[path[:start], path[start : end + 1][::-1], path[end + 1 :]]
            if start and length(other) < length(path):
                path = other
    return path


def ramp_stops(palette: Floats, most: int = 32, tolerance: float = 0.02) -> Ints:
    """The indices of the fewest colours, or `most`, between which straight lines follow the linear
    `palette` (P, 3) to within `tolerance` of its display values."""
    places, shown = np.arange(len(palette)), to_srgb(palette)
    stops = [0, len(palette) - 1]
    while len(stops) < most:
        line = np.array([np.interp(places, stops, channel[stops]) for channel in palette.T]).T
        errors = np.abs(to_srgb(line) - shown).max(axis=1)
        if errors.max() <= tolerance:
            break
        stops = sorted([*stops, int(errors.argmax())])
    return np.array(stops)
