"""Tone curves, as Fractorium applies them to a finished picture."""

import numpy as np

from ..arrays import Floats

Curve = tuple[tuple[float, float], ...]  # points (input, output); with none it changes nothing
CHANNELS = ("overall", "red", "green", "blue")


def tidied(points: Floats) -> Curve:
    """The curve through `points` (K, 2): within 0 and 1, in order, and one for each input."""
    points = np.clip(points, 0, 1)
    points = points[np.unique(points[:, 0], return_index=True)[1]]
    straight = abs(points[:, 0] - points[:, 1]).max(initial=0) < 1e-6
    if len(points) < 2 or (straight and np.ptp(points[:, 0]) == 1):
        return ()
    return tuple((x, y) for x, y in points.tolist())


def evaluate(curve: Curve, values: Floats) -> Floats:
    """The curve at `values`, within 0 and 1, and level beyond its ends.

    It is a cubic spline whose second derivative at an inner point is 3 (change of slope) /
    (width of both segments), and 0 at the ends. Fractorium solves no system for them.
    """
    from scipy.interpolate import PPoly

    if not (curve := tidied(np.reshape(curve, (-1, 2)))):
        return values.clip(0, 1)
    x, y = np.transpose(curve)
    widths, slopes = np.diff(x), np.diff(y) / np.diff(x)
    bends = np.pad(3 * np.diff(slopes) / (widths[1:] + widths[:-1]), 1)
    starts = slopes - widths * (bends[1:] + 2 * bends[:-1]) / 6
    spline = PPoly(np.array([np.diff(bends) / (6 * widths), bends[:-1] / 2, starts, y[:-1]]), x)
    return spline(values.clip(x[0], x[-1])).clip(0, 1)


def graded(colour: Floats, curves: tuple[Curve, ...]) -> Floats:
    """Display `colour` (3, ...) after the overall curve, and then each channel's own."""
    overall, *own = curves
    pairs = zip(own, colour, strict=True)
    return np.array([evaluate(curve, evaluate(overall, row)) for curve, row in pairs], np.float32)
