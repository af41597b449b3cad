"""Variations that act before or after a map's others. Each gives the moved point."""

from functools import partial

import numpy as np
from numpy import pi

from .base import Input, Rows, Variation, roots, sign, sin, turned, two, zeros
from .blurs import gaussian
from .conformal import curl
from .crops import SMART, STAGED_DISC, circlecrop, smartcrop
from .radial import AROUND, point_symmetry
from .solid import CURL, blur3d, curl3d
from .tiles import BUBBLES, bubble_wrap

_Pre = partial(Variation, stage="PRE", own_amount=True)
_Post = partial(Variation, stage="POST", own_amount=True)


def _rotate_x(p: Input, amount: float) -> Rows:
    return p.x, *turned(p.y, p.z, -amount * pi / 2)


def _rotate_y(p: Input, amount: float) -> Rows:
    x, z = turned(p.x, p.z, amount * pi / 2)
    return x, p.y, z


def _spin_z(p: Input, amount: float) -> Rows:
    return turned(p.x, p.y, -amount * pi / 2)


def _zscale(p: Input, amount: float, lift: float = 0) -> Rows:
    return p.x, p.y, p.z * amount + lift


def _ztranslate(p: Input, amount: float) -> Rows:
    return p.x, p.y, p.z + amount


def _wave(p: Input, amount: float, axis: float, length: float, *values: float) -> Rows:
    """Rings about a point, across the XY, YZ or ZX plane for `axis` 0 to 2, or else in space."""
    phase, damping = values[:2]
    offset = p.xyz - np.reshape(values[2:], (3, 1))
    normal = np.eye(3)[:, [(int(axis) + 2) % 3]] * (axis < 3)
    r = np.linalg.norm(offset * (1 - normal), axis=0)
    height = amount * np.exp(-damping * r / length) * sin(2 * pi * r / length + phase)
    return p.xyz + height * (normal if axis < 3 else offset / r)


def _mirror(p: Input, _amount: float, *values: float) -> Rows:
    points, scale = p.xyz, np.array([[values[6]], [values[7]], [1]])
    for axis in np.flatnonzero(np.array(values[:3]) > 0):
        image = points.copy()
        image[axis] = -points[axis] - values[3 + axis]
        points = np.where(p.luck.uniform() < 0.5, image * (scale if axis < 2 else 1), points)
    return points


def _axis_symmetry(p: Input, amount: float, axis: float, *values: float) -> Rows:
    centre, side = np.reshape(values[:3], (3, 1)), sign(p.luck.uniform() < 0.5)
    offset, row = p.xyz - centre, int(np.clip(axis, 0, 2))
    offset[row] = side * (offset[row] + amount / 2)
    other = max(row, 1)
    offset[0], offset[other] = turned(offset[0], offset[other], -side * np.radians(values[3]))
    return centre + offset


def _bwraps2(p: Input, amount: float, *values: float) -> Rows:
    return amount * bubble_wrap(p, *values, against="cell")


_BWRAPS2 = BUBBLES | {"gain": 2.0}

TABLE = {
    "pre_blur": _Pre(
        lambda p, amount: p.xy + np.multiply(gaussian(p), amount), "Soften the point first"
    ),
    "pre_blur3D": _Pre(
        lambda p, amount: p.xyz + np.multiply(blur3d(p), amount),
        "Soften the point first, in 3D",
        solid=True,
    ),
    "pre_zscale": _Pre(_zscale, "Scale the height first", solid=True),
    "pre_ztranslate": _Pre(_ztranslate, "Lift the point first", solid=True),
    "pre_rotate_x": _Pre(_rotate_x, "Turn about X first, in quarter turns", solid=True),
    "pre_rotate_y": _Pre(_rotate_y, "Turn about Y first, in quarter turns", solid=True),
    "pre_spin_z": _Pre(_spin_z, "Turn about Z first, in quarter turns"),
    "pre_circlecrop": _Pre(circlecrop, "Keep a disc first, scaled by the amount", STAGED_DISC),
    "pre_bwraps2": _Pre(_bwraps2, "Bubble wrap first", _BWRAPS2),
    "pre_wave3D_wf": _Pre(
        _wave,
        "Ripple in rings first. Axis 0 lifts along Z, 1 X, 2 Y, and 3 outward",
        {"axis": 0.0, "wavelen": 0.5, "phase": 0.0, "damping": 0.01}
        | zeros("centre_x", "centre_y", "centre_z"),
        solid=True,
    ),
    "flatten": _Post(lambda p, _: (p.x, p.y, 0), "Press the result into the plane", solid=True),
    "post_flatten": _Post(
        lambda p, amount: _zscale(p, 1 - min(abs(amount), 1)),
        "Press the result toward the plane by the amount",
        solid=True,
    ),
    "post_zscale_wf": _Post(_zscale, "Scale the result's height", zeros("ztranslate"), solid=True),
    "post_ztranslate_wf": _Post(_ztranslate, "Lift the result", solid=True),
    "post_rotate_x": _Post(_rotate_x, "Turn the result about X, in quarter turns", solid=True),
    "post_rotate_y": _Post(_rotate_y, "Turn the result about Y, in quarter turns", solid=True),
    "post_spin_z": _Post(_spin_z, "Turn the result about Z, in quarter turns"),
    "post_circlecrop": _Post(
        circlecrop, "Keep a disc of the result, scaled by the amount", STAGED_DISC
    ),
    "post_smartcrop": _Post(
        smartcrop, "Keep a polygon or, with a power below 2, a sector of the result", SMART
    ),
    "post_bwraps2": _Post(_bwraps2, "Bubble wrap the result", _BWRAPS2),
    "post_curl": _Post(
        lambda p, amount, c1, c2: curl(p, amount * c1, amount * c2),
        "Curl the result",
        {"c1": 0.5, "c2": 0.0},
        unset=zeros("c1"),
    ),
    "post_curl3D": _Post(
        lambda p, amount, x, y, z: curl3d(p, amount * x, amount * y, amount * z, 1),
        "Curl the result around a pole in space",
        CURL | {"cx": 0.5},
        unset=CURL,
        solid=True,
    ),
    "post_mirror_wf": _Post(
        _mirror,
        "Add mirror images of the result",
        {"xaxis": 1.0}
        | zeros("yaxis", "zaxis", "xshift", "yshift", "zshift")
        | {"xscale": 1.0, "yscale": 1.0},
        two,
    ),
    "post_point_symmetry_wf": _Post(
        point_symmetry, "Repeat the result around a point", AROUND, roots
    ),
    "post_axis_symmetry_wf": _Post(
        _axis_symmetry,
        "Set the result and its mirror image the amount apart. Axis 0 is X, 1 Y, 2 Z",
        zeros("axis", "centre_x", "centre_y", "centre_z", "rotation"),
        two,
    ),
}
