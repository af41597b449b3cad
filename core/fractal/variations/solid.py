"""The 3D variations of Apophysis and JWildfire."""

from functools import partial

import numpy as np
from numpy import pi, sqrt

from ...arrays import Floats
from .base import TINY, Input, Rows, Variation, cos, polar, roots, sign, sin, two, zeros
from .blurs import pie
from .conformal import root_angle
from .radial import butterfly

_Solid = partial(Variation, solid=True)
_Height = partial(Variation, solid=True, nudges=True)  # gives Z alone


def _squared(p: Input) -> Floats:
    return p.r2 + p.z * p.z


def _julia3d(p: Input, power: float, times: float = 1) -> Rows:
    z = p.z * abs(times / power)
    scale = (p.r2 + z * z) ** ((times / power - 1) / 2)
    return *polar(scale * p.r, root_angle(p, p.phi * times, power)), scale * z


def _julia3dz(p: Input, power: float) -> Rows:
    radius = p.r ** (1 / power)
    return *polar(radius, root_angle(p, p.phi, power)), radius * p.z / (p.r * abs(power))


def curl3d(p: Input, cx: float, cy: float, cz: float, way: int = -1) -> Rows:
    """(p + c |p|^2) / (1 + 2 c.p + |c|^2 |p|^2). Y's part of c is negated, above by `way`."""
    squared = _squared(p)
    below = 1 + 2 * (cx * p.x - cy * p.y + cz * p.z) + (cx * cx + cy * cy + cz * cz) * squared
    return (p.xyz + np.array([[cx], [way * cy], [cz]]) * squared) / below


def _poincare3d(p: Input, reach: float, yaw: float, pitch: float) -> Rows:
    """The translation of the Poincare ball that takes c to the origin. Angles are quarter turns."""
    across, z = polar(-reach, pitch * pi / 2)
    c = np.array([*polar(across, -yaw * pi / 2), z])[:, None]
    squared, along = _squared(p), 2 * (c * p.xyz).sum(axis=0)
    above = (1 - reach * reach) * p.xyz + c * (along - squared - 1)
    return above / (reach * reach * squared - along + 1)


def blur3d(p: Input) -> Rows:
    """A soft ball of radius 2."""
    z, across = polar(p.luck.bell(), pi * p.luck.uniform())
    return *polar(across, p.luck.angle()), z


def _hemisphere(p: Input) -> Rows:
    z = 1 / sqrt(p.r2 + 1)
    return p.x * z, p.y * z, z


def _bubble_wf(p: Input) -> Rows:
    scale = 4 / (p.r2 + 4)
    return p.x * scale, p.y * scale, (2 * scale - 1) * sign(p.luck.uniform() < 0.5)


def _disc3d(p: Input, half_turn: float) -> Rows:
    reach = p.theta / half_turn
    return *polar(reach, half_turn * p.r)[::-1], reach * p.r * cos(p.z)


def _blob3d(p: Input, low: float, high: float, waves: float) -> Rows:
    wave = sin(waves * p.theta)
    scale = low + (high - low) * (1 + wave) / 2
    return p.x * scale, p.y * scale, p.r * scale * wave


def _waves2_3d(p: Input, frequency: float, scale: float) -> Rows:
    return p.xyz + scale * sin(frequency * np.array([p.y, p.x, (p.x + p.y) / 2]))


def _height(p: Input) -> Floats:
    """Z or, for a point of the plane, its angle: so Larry Berlin's variations get some depth."""
    return np.where(abs(p.z) < 1e-7, p.phi, p.z)


def _foci_3d(p: Input) -> Rows:
    (cy, sy), (cz, sz) = polar(1, p.y), polar(1, _height(p))
    return np.array([np.sinh(p.x), sy, sz]) / (np.cosh(p.x) - cy * cz)


def _loonie_3d(p: Input, amount: float) -> Rows:
    z = _height(p)
    ratio = amount * amount / (p.r2 + z * z)
    return np.array([p.x, p.y, z / 2]) * (amount * sqrt(np.where(ratio > 1, ratio - 1, 1)))


def _scry_3d(p: Input, amount: float) -> Rows:
    squared = _squared(p)
    return np.array([p.x, p.y, _height(p)]) / (sqrt(squared) * (squared + 1 / (amount + TINY)))


def _bubble2(p: Input, x: float, y: float, z: float) -> Rows:
    scale = 4 / (_squared(p) + 4)
    return x * scale * p.x, y * scale * p.y, p.z + z * (sign(p.z >= 0) + scale * p.z)


def _butterfly3d(p: Input) -> Rows:
    x, y = butterfly(p)
    return x, y, abs(y) * p.r / 4


def _pie3d(p: Input, amount: float, *values: float) -> Rows:
    x, y = np.multiply(pie(p, *values), amount)
    return x, y, np.hypot(x, y) * sin(np.hypot(x, y))


def _falloff2(p: Input, scatter: float, start: float, *values: float) -> Rows:
    along, centre = np.reshape(values[:6], (2, 3, 1))
    invert, kind = values[6:]
    distance = sqrt(((p.xyz - centre) ** 2).sum(axis=0))
    distance = np.maximum(1 - distance, 0) if invert else distance
    reach = np.maximum(distance - start, 0) * 0.04 * scatter
    stray = np.array([p.luck.uniform() for _ in range(3)]) * reach
    if kind == 1:
        radius, stray = sqrt(_squared(p)) + 1e-6, stray * along
        across, z = polar(1, np.arcsin(p.z / radius) + stray[2])
        return *polar((radius + stray[0]) * across, p.phi + stray[1]), z
    if kind == 2:
        across, z = polar(stray[0], 2 * pi * stray[1])
        stray = np.array([*polar(across, pi * stray[2]), z])
    return p.xyz + along * stray


CURL = zeros("cx", "cy", "cz")

TABLE = {
    "linear3D": _Solid(lambda p: p.xyz, "No bending, and Z is always kept"),
    "spherical3D": _Solid(
        lambda p: p.xyz / (_squared(p) + TINY), "Turn space inside out through the unit sphere"
    ),
    "spherical3D_wf": _Solid(
        lambda p, invert, power: p.xyz * (sign(not invert) / (_squared(p) + TINY) ** (power / 2)),
        "Turn space inside out, by a chosen power",
        {"invert": 0.0, "exponent": 2.0},
    ),
    "julia3D": _Solid(_julia3d, "Roots around the Z axis, in a ball", {"power": 2.0}, roots),
    "julia3Dz": _Solid(_julia3dz, "Roots around the Z axis, in a disc", {"power": 2.0}, roots),
    "julia3Dq": _Solid(
        _julia3d, "Roots of a power, in a ball", {"power": 3.0, "divisor": 2.0}, roots
    ),
    "foci_3D": _Solid(_foci_3d, "Roll space up about two poles"),
    "loonie_3D": _Solid(
        _loonie_3d, "Turn a ball as wide as the amount inside out", own_amount=True
    ),
    "scry_3D": _Solid(_scry_3d, "A crystal ball with depth", own_amount=True),
    "bubble2": _Solid(_bubble2, "Gather space into an egg", {"x": 1.0, "y": 1.0, "z": 0.0}),
    "butterfly3D": _Solid(_butterfly3d, "Four wings that curve upward"),
    "tangent3D": _Solid(
        lambda p: (sin(p.x) / cos(p.y), np.tan(p.y), np.tan(p.x)), "Stretch bands out into sheets"
    ),
    "pie3D": _Solid(
        _pie3d,
        "Scatter over the slices of a bowl",
        {"slices": 7.0, "rotation": 0.0, "thickness": 0.5},
        own_amount=True,
        nudges=True,
    ),
    "hemisphere": _Solid(_hemisphere, "Lay the plane over a dome"),
    "bubble_wf": _Solid(_bubble_wf, "Lay the plane over a ball, from both poles", branches=two),
    "cylinder_apo": _Solid(lambda p: (sin(p.x), p.y, cos(p.x)), "Roll the plane into a tube"),
    "curl3D": _Solid(curl3d, "Curl around a pole in space", CURL | {"cx": 0.5}, unset=CURL),
    "poincare3D": _Solid(
        _poincare3d,
        "Slide hyperbolic space within the unit ball",
        {"r": 0.3, "a": 0.0, "b": 0.0},
        unset=zeros("r"),
    ),
    "disc3d": _Solid(_disc3d, "A disc that rises in a helix", {"pi": pi}),
    "blob3D": _Solid(_blob3d, "Wavy circles that ruffle", {"low": 0.3, "high": 1.2, "waves": 6.0}),
    "waves2_3D": _Solid(_waves2_3d, "Ripple along all three axes", {"freq": 2.0, "scale": 1.0}),
    "splits3D": _Solid(
        lambda p, *gaps: p.xyz + np.reshape(gaps, (3, 1)) * sign(p.xyz >= 0),
        "Open a gap across each of the three axes",
        {"x": 0.1, "y": 0.3, "z": 0.2},
    ),
    "linearT3D": _Solid(
        lambda p, *powers: np.copysign(abs(p.xyz) ** np.reshape(powers, (3, 1)), p.xyz),
        "Raise X, Y and Z to a power each",
        {"powX": 1.0, "powY": 1.0, "powZ": 1.0},
    ),
    "falloff2": _Solid(
        _falloff2,
        "Blur more with distance from a point. Type 1 is radial, 2 soft",
        {"scatter": 1.0, "mindist": 0.5, "mul_x": 1.0, "mul_y": 1.0}
        | zeros("mul_z", "x0", "y0", "z0", "invert", "type"),
    ),
    "blur3D": _Solid(blur3d, "Scatter over a soft ball", nudges=True),
    "square3D": _Solid(
        lambda p: np.array([p.luck.uniform() for _ in range(3)]) - 0.5,
        "Scatter evenly over a cube",
        nudges=True,
    ),
    "zscale": _Solid(lambda p: (0, 0, p.z), "Add the point's height"),
    "ztranslate": _Height(lambda p: (0, 0, 1), "Lift by the amount"),
    "zcone": _Height(lambda p: (0, 0, p.r), "Lift into a cone"),
    "zblur": _Height(lambda p: (0, 0, p.luck.bell()), "Scatter up and down"),
}
