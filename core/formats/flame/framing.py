"""The attributes of a <flame> tag: its frame, camera and tone, both ways."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Floats
from ...fractal import Tilt, View
from ...fractal.curves import CHANNELS, Curve, evaluate, tidied
from ...fractal.filters import FILTERS
from ...fractal.view import (
    MAX_FILTER,
    MAX_OVERSAMPLE,
    MAX_SIDE,
    MAX_SMOOTHING,
    MAX_TOE,
    WHITE_LEVEL,
)
from ..entries import spell
from .dialect import Dialect
from .element import Element

# What leaves a still picture as it is: credits, editors' state, animation and speed, and settings
# that do nothing unless another is on.
_IDLE = re.compile(
    r"""name|layer_name|version|time|url|nick|id|gen|brood|parents|notes?|comments?|author|uuid
    |genebank|plugins|palette|hue|hsv_rgb_palette_blend|(flam3h|f3h|meta_info|grad_edit)_.*|varset
    |.*interpolation.*|temporal_.*|motion_.*|passes|batches|nbatches|sub_batch_size|fuse|rand_range
    |frame|frame_count|fps|.*_profile|(ai_)?post_(optix|noise|denoiser).*|(post|de)_filter.*
    |zbuffer_.*|antialias_.*|filter_(type|indicator|sharpness|low_density)|fg_opacity|mixer_.*
    |low_density_brightness|cam_[xyz]focus|cam_dof_.*|new_dof|cam_zdim(color|dist).*|blur_curve
    |shading_.*|sld_render_.*|post_(symmetry|blur|bokeh)_.*|stereo3d_.*|background_(..|type)
    |color_oversample|sample_jittering|gradient_map_.*|apo_.*|de_(radius|curve|comparison_line)""",
    re.VERBOSE,
)
# What is not honoured, with the values at which it changes nothing, besides its being off.
_NEUTRAL: dict[str, tuple[str | float, ...]] = {
    **dict.fromkeys(("saturation", "intensity_adjust", "density", "visible", "weight"), (1,)),
    **dict.fromkeys(("mixer_mode", "stereo3d_mode", "sld_render_enabled", "post_blur_radius"), ()),
    "shading_shading": ("flat",),
}
_OWN_HEIGHT = "fractal_vapour_height"  # our attribute for where JWildfire's focus takes cam_zpos
_MOST_POINTS = 64  # of a tone curve
_CORNERS = ("ul", "ur", "ll", "lr", "cc")


def read_view(flame: Element, dialect: Dialect, upright: bool) -> View:
    """The flame's picture. An `upright` one has a mirror, which the view stands in for."""
    size = np.maximum(flame.numbers("size", (1024, 1024)), 1)
    zoom = 2 ** min(max(flame.number("zoom", 0), -30), 30)
    scale = flame.number("scale", 0) * zoom * flame.number("cam_zoom", 1)
    columns, rows = np.maximum(size * min(1, MAX_SIDE / size.max()), 1).astype(int).tolist()
    angle = math.radians(flame.number("rotate", -math.degrees(flame.number("angle", 0))))
    centre = complex(*flame.numbers("center", (0, 0)))
    tilt, nearer = _tilt(flame, dialect)
    if dialect.jwildfire and tilt is not None and "cam_roll" in flame.values:
        # Since it can bank, JWildfire turns its 3D picture first, and shifts it afterwards.
        back = complex(math.cos(angle), -math.sin(angle))
        centre, shift = centre * back, complex(*tilt.shift) * back
        focus = complex(*tilt.focus[:2]) * back
        tilt = replace(
            tilt, shift=(shift.real, shift.imag), focus=(focus.real, focus.imag, tilt.focus[2])
        )
    sign, framed = -1 if upright else 1, scale / nearer > 1e-12
    brightness, samples = flame.number("brightness", 4), flame.number("oversample", 1)
    smoothing = flame.within("estimator_radius", 9, 0, MAX_SMOOTHING)
    return View(
        (columns, rows),
        (centre.real * nearer, sign * centre.imag * nearer),
        float(size[0] * nearer / scale) if framed else None,
        sign * angle,
        y_down=not upright,
        brightness=brightness if framed else None,
        gamma=flame.within("gamma", 4, 0.1, 1e6),
        toe=flame.within("gamma_threshold", 0.01, 0, MAX_TOE),
        smoothing=smoothing if flame.is_on("enable_de", True) else 0,
        background=_background(flame),
        vibrancy=flame.within("vibrancy", 1, 0, 100),
        highlight_power=min(max(flame.number("highlight_power", -1), -1), 100),
        contrast=flame.within("contrast", 1, 1e-3, 1e3),
        smoothing_minimum=flame.within("estimator_minimum", 0, 0, MAX_SMOOTHING),
        smoothing_curve=flame.within("estimator_curve", 0.4, 0, 10),
        filter=flame.within("filter", 0.5, 0, MAX_FILTER),
        filter_shape=_filter_shape(flame),
        oversample=int(min(max(flame.number("supersample", samples), 1), MAX_OVERSAMPLE)),
        quality=min(max(flame.number("quality", 100) * zoom * zoom, 0.01), 1e9),
        tilt=tilt,
        balance=tuple(flame.within(f"balancing_{name}", 1, 0, 100) for name in CHANNELS[1:]),
        white_level=flame.within("white_level", WHITE_LEVEL, 1, 1e5),
        curves=_curves(flame, dialect),
    )


def is_tilted(flame: Element) -> bool:
    """Whether the flame's camera shows any of its depth."""
    keys = ("cam_pitch", "cam_roll", "cam_persp", "cam_perspective", "cam_dist", "cam_dof")
    return any(key in flame.values and flame.number(key, 0) for key in keys)


def _tilt(flame: Element, dialect: Dialect) -> tuple[Tilt | None, float]:
    """The 3D camera, and by what it divides the size of the picture besides."""
    distance = flame.number("cam_dist", 0)
    perspective = flame.number("cam_perspective", 1 / distance if abs(distance) > 1e-9 else 0)
    perspective = flame.number("cam_persp", perspective)
    x, y, z = (flame.number(f"cam_pos_{axis}", 0) for axis in "xyz")
    height, blur = flame.number("cam_zpos", 0), flame.number("cam_dof", 0)
    nearer = max(1 + z - perspective * z, 1e-6)
    pitch, yaw, bank = (flame.number(f"cam_{key}", 0) for key in ("pitch", "yaw", "roll"))
    tilt = Tilt(pitch, yaw, bank, perspective / nearer, height, blur, (x, y))
    if dialect.jwildfire or "new_dof" in flame.values:  # there, cam_zpos only places the focus
        tilt = replace(tilt, height=flame.number(_OWN_HEIGHT, 0))
        tilt = _focused(flame, tilt, height, z) if blur else tilt
    return None if replace(tilt, height=0) == Tilt() else tilt, nearer


def _focused(flame: Element, tilt: Tilt, plane: float, lift: float) -> Tilt:
    """`tilt` with JWildfire's depth of field. Its camera adds `lift` to each point's Z."""
    if flame.word("cam_dof_shape", "bubble") != "bubble":
        flame.lose("blurred with a round shape, despite", "cam_dof_shape")
    point = flame.is_on("new_dof")
    x, y, z = (flame.number(f"cam_{axis}focus", 0) for axis in "xyz")
    return replace(
        tilt,
        blur=tilt.blur * flame.number("cam_dof_scale", 1),
        focus_mode="POINT" if point else "FAR",
        focus=(x, y, (z if point else plane) - lift),
        focus_area=max(flame.number("cam_dof_area", 0.5), 0),
        focus_exponent=flame.within("cam_dof_exponent", 2, 0.01, 100),
        blur_fade=min(max(flame.number("cam_dof_fade", 1), 0), 1),
    )


def _curves(flame: Element, dialect: Dialect) -> tuple[Curve, ...]:
    """Fractorium's tone curves. Its older attribute `curves` has four weighted points for each,
    which Apophysis takes for Bezier handles instead."""
    old = np.array(flame.series("curves"))
    tables = [np.empty((0, 2))] * 4
    if len(old) == 48 and dialect.program != "APOPHYSIS":
        tables = list(old.reshape(4, 4, 3)[..., :2])
    elif any(abs(x - y) > 1e-4 for x, y in zip(old[::3], old[1::3], strict=False)):
        flame.lose("left out", "curves")
    for index, key in enumerate(f"{name}_curve" for name in CHANNELS):
        numbers = flame.series(key)
        if len(numbers) % 2 or len(numbers) > 2 * _MOST_POINTS:
            raise flame.place.error(
                f"'{key}' has {len(numbers)} numbers. Give it up to {_MOST_POINTS} pairs."
            )
        tables[index] = np.reshape(numbers, (-1, 2)) if numbers else tables[index]
    return tuple(tidied(_spread(table)) for table in tables)


def _spread(points: Floats) -> Floats:
    """`points` (K, 2), and the one that Fractorium puts in place of a second at either end."""
    ends = [(0.0, 0.25), (1.0, 0.75)]
    more = [[inner] * 2 for end, inner in ends if (points == end).all(axis=1).sum() > 1]
    return np.array([*points, *more]).reshape(-1, 2)


def _padded(curve: Curve) -> Floats:
    """The points (K, 2) of `curve`, with more along it if it lacks the four Fractorium reads."""
    points = np.array(curve)
    if len(points) >= 4:
        return points
    x = np.interp(np.arange(0, len(points) - 0.9, 1 / 3), range(len(points)), points[:, 0])
    return np.c_[x, evaluate(curve, x)]


def _filter_shape(flame: Element) -> str:
    """flam3's filter of the name or, for one of JWildfire's own, the nearest."""
    name = (flame.word("filter_kernel") or flame.word("filter_shape")).replace("_", "")
    return next((shape for shape in FILTERS if name.startswith(shape)), "gaussian")


def _background(flame: Element) -> tuple[float, ...]:
    with_alpha = len(flame.word("background").split()) == 4
    colours = [flame.numbers("background", (0,) * (3 + with_alpha))[:3]]
    if flame.word("background_type").startswith("gradient") or "background" not in flame.values:
        keys = [key for corner in _CORNERS if (key := f"background_{corner}") in flame.values]
        colours = [flame.numbers(key, (0, 0, 0)) for key in keys] or colours
    if np.ptp(colours, axis=0).any():
        flame.lose("the background's gradient is one colour")
    colour = (np.mean(colours, axis=0) / (255 if np.max(colours) > 1 else 1)).clip(0, 1)
    return (*colour.tolist(), 0.0 if flame.is_on("bg_transparency") else 1.0)


def record_losses(flame: Element) -> None:
    """Record every attribute that is still unread, unless it is known to change nothing."""
    flame.skip_curves()
    if "saturation" in flame.values and not flame.number("saturation", 1):
        flame.lose("left out", "saturation")
    flame.read.discard("saturation")
    for key in flame.unread():
        if key in _NEUTRAL:
            word = flame.word(key)
            if (float(word) if re.fullmatch(r"[0-9]+\.?[0-9]*", word) else word) in _NEUTRAL[key]:
                continue
        elif _IDLE.fullmatch(key):
            continue
        flame.lose("left out", key)


def write_view(view: View, brightness: float) -> dict[str, str]:
    """The attributes for a fitted `view`. One with Y up needs a mirror as its last final."""
    assert view.width is not None
    sign = 1 if view.y_down else -1
    values: dict[str, Any] = {
        "size": view.size,
        "center": [view.centre[0], sign * view.centre[1]],
        "scale": view.size[0] / view.width,
        "rotate": sign * math.degrees(view.angle),
        "quality": view.quality,
        "supersample": view.oversample,
        "filter": view.filter,
        "estimator_radius": view.smoothing,
        "estimator_minimum": min(view.smoothing_minimum, view.smoothing),
        "estimator_curve": view.smoothing_curve,
        "background": view.background[:3],
        "brightness": brightness,
        "gamma": view.gamma,
        "gamma_threshold": view.toe,
        "vibrancy": view.vibrancy,
        "highlight_power": view.highlight_power,
    }
    rare = {"bg_transparency": float(view.background[3] < 0.5)}
    if view.contrast != 1:
        rare["contrast"] = view.contrast
    if view.white_level != WHITE_LEVEL:
        rare["white_level"] = view.white_level
    if view.balance != (1, 1, 1):
        values |= {
            f"balancing_{c}": gain for c, gain in zip(CHANNELS[1:], view.balance, strict=True)
        }
    for name, curve in zip(CHANNELS, view.curves, strict=True):
        if curve:
            values[f"{name}_curve"] = _padded(curve)
    if view.tilt is not None:
        tilt = view.tilt if view.y_down else view.tilt.mirrored()
        values |= {"cam_pitch": tilt.pitch, "cam_yaw": tilt.yaw}
        rare |= {"cam_roll": tilt.bank, "cam_perspective": tilt.perspective}
        rare |= {"cam_zpos": tilt.height, "cam_dof": tilt.blur}
        if tilt.blur and tilt.focus_mode != "PLANE":
            values |= {f"cam_{axis}focus": at for axis, at in zip("xyz", tilt.focus, strict=True)}
            values |= {"new_dof": float(tilt.focus_mode == "POINT"), "cam_dof_fade": tilt.blur_fade}
            values |= {"cam_dof_area": tilt.focus_area, "cam_dof_exponent": tilt.focus_exponent}
            rare |= {"cam_zpos": tilt.focus[2], _OWN_HEIGHT: tilt.height}
        rare |= {"cam_pos_x": tilt.shift[0], "cam_pos_y": tilt.shift[1]}
    values |= {key: value for key, value in rare.items() if value}
    spelt = {key: spell(value) for key, value in values.items()}
    return spelt | {"filter_shape": view.filter_shape}
