"""The rules of the shader nodes that only compute. Each takes a `shaders.Call`, and gives None for
a mode that it does not know."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ...core.arrays import Floats, smoothstep
from ...core.volume.light.daylight import blackbody
from . import colours

LUMINANCE = np.array([[0.2126], [0.7152], [0.0722]])
_TABLE = np.linspace(0, 1, 129)  # Where ramps and curves are read.


def mixed(share: Floats, a: Floats, b: Floats) -> Floats:
    """Linear interpolation."""
    return a + share * (b - a)


def _divided(a: Floats, b: Floats) -> Floats:
    return np.where(b == 0, 0, a / b)


def _dot(a: Floats, b: Floats) -> Floats:
    return (a * b).sum(axis=-1, keepdims=True)


def _joined(*parts: Floats) -> Floats:
    return np.concatenate(np.broadcast_arrays(*parts), axis=-1)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "ADD": np.add,
    "SUBTRACT": np.subtract,
    "MULTIPLY": np.multiply,
    "SCALE": np.multiply,
    "DIVIDE": _divided,
    "MULTIPLY_ADD": lambda a, b, c: a * b + c,
    "POWER": np.power,
    "LOGARITHM": lambda a, b: np.log(a) / np.log(b),
    "SQRT": np.sqrt,
    "INVERSE_SQRT": lambda a: a**-0.5,
    "ABSOLUTE": np.abs,
    "EXPONENT": np.exp,
    "MINIMUM": np.minimum,
    "MAXIMUM": np.maximum,
    "SMOOTH_MIN": lambda a, b, _: np.minimum(a, b),
    "SMOOTH_MAX": lambda a, b, _: np.maximum(a, b),
    "LESS_THAN": np.less,
    "GREATER_THAN": np.greater,
    "SIGN": np.sign,
    "COMPARE": lambda a, b, c: abs(a - b) <= np.maximum(c, 1e-5),
    "ROUND": lambda a: np.floor(a + 0.5),
    "FLOOR": np.floor,
    "CEIL": np.ceil,
    "TRUNC": np.trunc,
    "FRACT": lambda a: a % 1,
    "FRACTION": lambda a: a % 1,
    "MODULO": np.fmod,
    "FLOORED_MODULO": np.mod,
    "SINE": np.sin,
    "COSINE": np.cos,
    "TANGENT": np.tan,
    "ARCSINE": np.arcsin,
    "ARCCOSINE": np.arccos,
    "ARCTANGENT": np.arctan,
    "ARCTAN2": np.arctan2,
    "TANH": np.tanh,
    "RADIANS": np.radians,
    "DEGREES": np.degrees,
    "DOT_PRODUCT": _dot,
    "CROSS_PRODUCT": np.cross,
    "LENGTH": lambda a: np.sqrt(_dot(a, a)),
    "DISTANCE": lambda a, b: np.sqrt(_dot(a - b, a - b)),
    "NORMALIZE": lambda a: a / np.sqrt(_dot(a, a)),
}
_BLENDS: dict[str, Callable[..., Any]] = {
    **{name: _OPERATIONS[name] for name in ("ADD", "SUBTRACT", "MULTIPLY", "DIVIDE")},
    "DARKEN": np.minimum,
    "LIGHTEN": np.maximum,
    "SCREEN": lambda a, b: a + b - a * b,
    "DIFFERENCE": lambda a, b: abs(a - b),
    "OVERLAY": lambda a, b: np.where(a < 0.5, 2 * a * b, 1 - 2 * (1 - a) * (1 - b)),
    "SOFT_LIGHT": lambda a, b: (1 - a) * a * b + a * (a + b - a * b),
    "LINEAR_LIGHT": lambda a, b: a + 2 * b - 1,
    "COLOR": lambda a, b: _divided(b * a.max(-1, keepdims=True), b.max(-1, keepdims=True)),
    "VALUE": lambda a, b: _divided(a * b.max(-1, keepdims=True), a.max(-1, keepdims=True)),
}


def _math(call: Any) -> Floats | None:
    if (operation := _OPERATIONS.get(call.node.operation)) is None:
        return None
    value = np.nan_to_num(operation(*call.inputs) * 1.0, posinf=0, neginf=0)
    return value.clip(0, 1) if getattr(call.node, "use_clamp", False) else value


def _mix(call: Any) -> Floats:
    node, (share, a, b) = call.node, call.inputs
    if call.output.type == "RGBA" and node.blend_type in _BLENDS:
        b = _BLENDS[node.blend_type](a, b)
    value = mixed(share.clip(0, 1) if getattr(node, "clamp_factor", True) else share, a, b)
    is_clamped = node.use_clamp if node.type == "MIX_RGB" else node.clamp_result
    return value.clip(0, 1) if is_clamped and call.output.type == "RGBA" else value


def _map_range(call: Any) -> Floats:
    value, low, high, start, end = call.inputs[:5]
    share = _divided(value - low, high - low)
    if call.node.interpolation_type.startswith("SMOOTH"):
        share = smoothstep(share)
    return mixed(share.clip(0, 1) if call.node.clamp else share, start, end)


def _ramp(call: Any) -> Floats:
    table = np.array([call.node.color_ramp.evaluate(at) for at in _TABLE])
    channels = table.T[3:] if call.output.name == "Alpha" else table.T[:3]
    return _joined(*(np.interp(call[0], _TABLE, channel) for channel in channels))


def _curves(call: Any) -> Floats:
    mapping, (share, value) = call.node.mapping, call.inputs

    def through(index: int, values: Floats) -> Floats:
        table = [mapping.evaluate(mapping.curves[index], at) for at in _TABLE]
        beyond = (values - 1).clip(0, None) * (table[-1] - table[-2]) / _TABLE[1]
        return np.interp(values, _TABLE, table) + beyond

    mapping.initialize()
    common = through(3, value) if len(mapping.curves) == 4 else value
    parts = (through(index, common[..., index, None]) for index in range(value.shape[-1]))
    return mixed(share, value, _joined(*parts))


def _mapping(call: Any) -> Floats:
    kind, turn = call.node.vector_type, Rotation.from_euler("xyz", call["Rotation"]).as_matrix()
    shift = call["Location"] if kind in ("POINT", "TEXTURE") else 0
    if kind == "TEXTURE":
        return _divided(np.einsum("...ji,...j->...i", turn, call[0] - shift), call["Scale"])
    return np.einsum("...ij,...j->...i", turn, call[0] * call["Scale"]) + shift


def _rotated(call: Any) -> Floats:
    kind, centre = call.node.rotation_type, call["Center"]
    if kind == "EULER_XYZ":
        turn = Rotation.from_euler("xyz", call["Rotation"])
    else:
        axis = call["Axis"] if kind == "AXIS_ANGLE" else np.eye(3)["XYZ".index(kind[0])]
        turn = Rotation.from_rotvec(_divided(axis, np.sqrt(_dot(axis, axis))) * call["Angle"])
    return turn.apply(call[0] - centre, inverse=call.node.invert) + centre


def _gradient(call: Any) -> Floats | None:
    if (place := call.place) is None:
        return None
    x, y, inward = place[..., :1], place[..., 1:2], (1 - np.sqrt(_dot(place, place))).clip(0, None)
    shapes = {
        "LINEAR": x,
        "QUADRATIC": x.clip(0, None) ** 2,
        "EASING": smoothstep(x),
        "DIAGONAL": (x + y) / 2,
        "RADIAL": np.arctan2(y, x) / (2 * np.pi) + 0.5,
        "SPHERICAL": inward,
        "QUADRATIC_SPHERE": inward**2,
    }
    return shapes[call.node.gradient_type].clip(0, 1)


def _hue_saturation(call: Any) -> Floats:
    turn, saturation, gain, share, colour = call.inputs
    high = colour.max(axis=-1, keepdims=True)
    range_ = high - colour.min(axis=-1, keepdims=True)
    slopes = _divided(np.roll(colour, -1, -1) - np.roll(colour, -2, -1), range_) + (0, 2, 4)
    hue = np.take_along_axis(slopes, colour.argmax(axis=-1)[..., None], -1) + 6 * (turn - 0.5)
    pure = (abs((hue + (0, 4, 2)) % 6 - 3) - 1).clip(0, 1)
    purity = (_divided(range_, high) * saturation).clip(0, 1)
    return mixed(share, colour, gain * high * mixed(purity, np.ones(3), pure))


def _separated(call: Any) -> Floats:
    return call[0][..., list(call.node.outputs).index(call.output), None]


def _checker(call: Any) -> Floats | None:
    return (call["Color1"] + call["Color2"]) / 2 if call.output.type == "RGBA" else None


RULES: dict[str, Callable[[Any], Any]] = {
    "MATH": _math,
    "VECT_MATH": _math,
    "MIX": _mix,
    "MIX_RGB": _mix,
    "MAP_RANGE": _map_range,
    "CLAMP": lambda call: np.clip(*call.inputs),
    "VALTORGB": _ramp,
    "CURVE_RGB": _curves,
    "CURVE_FLOAT": _curves,
    "MAPPING": _mapping,
    "VECTOR_ROTATE": _rotated,
    "NORMAL": lambda call: _dot(call[0], np.array(call.node.outputs[0].default_value)),
    "TEX_GRADIENT": _gradient,
    "TEX_CHECKER": _checker,
    "TEX_BRICK": _checker,
    "HUE_SAT": _hue_saturation,
    "GAMMA": lambda call: call[0].clip(0, None) ** call[1],
    "BRIGHTCONTRAST": lambda c: ((1 + c[2]) * c[0] + c[1] - c[2] / 2).clip(0, None),
    "INVERT": lambda call: mixed(call[0], call[1], 1 - call[1]),
    "RGBTOBW": lambda call: call[0] @ LUMINANCE,
    "BLACKBODY": lambda call: colours.to_working(blackbody(call[0])),
    "SEPXYZ": _separated,
    "SEPARATE_COLOR": _separated,
    "COMBXYZ": lambda call: _joined(*call.inputs),
    "COMBINE_COLOR": lambda call: _joined(*call.inputs),
}
