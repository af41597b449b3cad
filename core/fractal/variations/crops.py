"""Variations that keep a part of the plane, and hide or move the rest."""

import numpy as np
from numpy import pi

from ...arrays import Floats
from .base import Input, Rows, Variation, cos, fraction, polar, sin, zeros


def _crop(p: Input, *values: float) -> Rows:
    low, high = np.sort(np.reshape(values[:4], (2, 2, 1)), axis=0)
    scatter, zero, hide = values[4:]
    held = p.xy.clip(low, high)
    outside = (held != p.xy).any(axis=0) & (zero >= 0.5)
    if hide >= 0.5:
        p.effects.hidden = outside
    if zero >= 0.5:
        return held * ~outside
    inward = np.array([p.luck.uniform(), p.luck.uniform()]) * (high - low) * scatter / 2
    return held + np.sign(held - p.xy) * inward


def circlecrop(p: Input, amount: float, *values: float) -> Rows:
    """Keep a disc, scaled by `amount` about its centre. A seventh value is that of `STAGED_DISC`:
    without it the result is added to the point, as JWildfire did before version 3.11."""
    radius, x, y, scatter, zero, hide, *replaces = values
    centre = np.array([[x], [y]])
    offset = p.xy - centre
    r = np.sqrt((offset * offset).sum(axis=0))
    rim = radius + p.luck.uniform() * np.clip(scatter, -1, 1) / 2
    kept = any(value < 0.5 for value in replaces)
    moved = offset * (kept + amount * np.where(r > radius, rim / r, 1)) + centre
    outside = (r > radius) & (zero == 1)
    if hide >= 0.5:
        p.effects.hidden = outside
    return np.where(outside, 0, moved)


def _polygon(p: Input, sides: float, roundness: float, width: float, distortion: float) -> Floats:
    """How far (N,) a polygon with an inradius of 1 reaches toward each point."""
    side = 2 * pi / sides
    along = 0.5 - abs(fraction((p.phi + pi) / side) - 0.5)  # 0 in a side's middle, 1/2 at its ends
    rounding = (2 * along) ** width * 2 * roundness / sin(side / 2) / sides if roundness else 0
    return np.power(np.abs((1 - rounding) / cos(along * side) + rounding), distortion)


def smartcrop(p: Input, amount: float, power: float, radius: float, *values: float) -> Rows:
    """Zy0rg's crop to a polygon of |`power`| sides or, below 2, to a sector of so many half turns.
    The inside is kept if `power` and `radius` have one sign.

    By its mode, a cropped point goes to the centre (0), to the edge (1), or onto a kept point (2).
    `static` 2 crops the map's sum. The others crop the point that entered the sum, and add the
    result to the sum, but for the kept points (1) or the cropped ones (-1), which replace it.
    """
    edge, scatter, offset = values[3:6]
    mode, static = np.clip(np.rint(values[6]), 0, 2), np.clip(np.rint(values[7]), -1, 2)
    own = p if static == 2 or p.entered is None else p.at(p.entered)
    fray, stray = edge * (p.luck.uniform() - 0.5), p.luck.uniform() * scatter + offset
    if abs(power) < 2:
        beyond = 2 * fraction(own.phi / (2 * pi) + fray) > abs(power)
        turn = np.where(p.luck.uniform() < 0.5, -stray - fray, abs(power) + stray + fray)
        x, y = polar(own.r, pi * turn)
    else:
        reach = _polygon(own, abs(power), *values[:3])
        rim = reach * (abs(radius) + fray)
        beyond = own.r > rim
        x, y = polar(rim * (mode > 0) + reach * stray, own.phi)
    cropped = beyond == ((power > 0) == (radius > 0))
    points = np.where(cropped, [x, y, own.z], own.xyz)
    if mode == 2:
        kept = np.flatnonzero(~cropped)
        p.effects.donors = kept[np.cumsum(~cropped) - 1] if len(kept) else np.arange(len(cropped))
        points = points[:, p.effects.donors] * bool(len(kept))
    return amount * points + p.xyz * np.where(cropped, static in (0, 1), static <= 0)


DISC = {"radius": 1.0, "x": 0.0, "y": 0.0, "scatter_area": 0.0, "zero": 1.0, "hide": 1.0}
STAGED_DISC = DISC | {"replace": 1.0}
SMART = {"power": 4.0, "radius": 1.0, "roundstr": 0.0, "roundwidth": 1.0, "distortion": 1.0}
SMART |= zeros("edge", "scatter", "offset") | {"cropmode": 1.0, "static": 2.0}
_REST = "The rest goes to its edge or, with Zero, to the origin, where Hide keeps it from showing"

TABLE = {
    "crop": Variation(
        _crop,
        f"Keep a rectangle. {_REST}",
        {"left": -1.0, "top": -1.0, "right": 1.0, "bottom": 1.0}
        | {"scatter_area": 0.0, "zero": 0.0, "hide": 1.0},
    ),
    "circlecrop": Variation(circlecrop, f"Keep a disc. {_REST}", DISC, own_amount=True),
}
