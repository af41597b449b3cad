"""Smoke, fire and fog that need no mesh: starting values at their real size."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Preset:
    """A `look` with other `flow` settings and another `finish`. Its source is a dome of this
    `radius` and `height`, and the smoke's Scale is `size`, all in metres. A `burst` is its Amount
    by the seconds from now."""

    label: str
    description: str
    look: str
    radius: float
    height: float
    size: float
    flow: Mapping[str, Any]
    finish: Mapping[str, Any] = field(default_factory=dict)
    burst: Mapping[float, float] = field(default_factory=dict)


PRESETS = {
    "CHIMNEY": Preset(
        "Chimney",
        "Grey billows from a flue 50 cm wide, which bend in a breeze",
        "COLUMN",
        0.25,
        0.0,
        1.0,
        {"rise": 1.5, "reach": 6.5, "wind": (0.42, 0.0, 0.0), "spread": 0.17},
        {"colour": (0.55, 0.54, 0.53), "density": 150},
    ),
    "STEAM": Preset(
        "Steam",
        "A white plume from a vent 10 cm wide, which soon evaporates",
        "COLUMN",
        0.05,
        0.0,
        0.3,
        {"rise": 2.4, "reach": 2.0, "wind": (0.2, 0.0, 0.0), "softness": 0.3, "threads": 0.4},
        {"colour": (1.0, 1.0, 1.0), "density": 60},
    ),
    "CANDLE": Preset(
        "Candle",
        "A flame 3 cm tall and a thread of smoke, for a wick at the 3D cursor",
        "FIRE",
        0.0035,
        0.004,
        0.06,
        {"fire": 0.6, "turbulence": 0.2, "column": 0.0, "threads": 0.7, "rise": 1.0, "reach": 3.5}
        | {"wind": (0.0, 0.0, 0.0)},
        {"colour": (0.5, 0.62, 0.85), "fire": 16, "firelight": 1},
    ),
    "CAMPFIRE": Preset(
        "Campfire",
        "Flames on a bed 60 cm wide, with sparks and thin smoke",
        "FIRE",
        0.3,
        0.12,
        0.7,
        {"fire": 1.5, "column": 0.25, "softness": 0.45, "rise": 1.2, "reach": 2.4, "sparks": 160},
        {"colour": (0.35, 0.35, 0.37), "fire": 7, "firelight": 7},
    ),
    "EXPLOSION": Preset(
        "Explosion",
        "A fireball that rises as a mushroom 25 m tall. It has just gone off on this frame",
        "COLUMN",
        1.8,
        0.5,
        7.0,
        {"rise": 1.35, "reach": 9.0, "wind": (0.04, 0.0, 0.0), "heat": 1.6, "spread": 0.13}
        | {"temperature": 2750},
        {"colour": (0.15, 0.135, 0.12), "density": 420, "fire": 2, "firelight": 1},
        {-0.3: 0.0, -0.26: 3.0, -0.12: 3.0, -0.04: 0.0},
    ),
    "FOG": Preset(
        "Ground Fog",
        "Knee-high fog, 8 m wide, that creeps round things",
        "COLUMN",
        4.0,
        0.0,
        2.0,
        {"rise": 0.01, "reach": 7.0, "wind": (0.1, 0.03, 0.01), "softness": 0.62, "flatten": 0.66}
        | {"column": 0.7, "spread": 0.15, "eddy_size": 2.0, "turbulence": 0.5},
        {"colour": (0.96, 0.97, 1.0), "density": 90},
    ),
}
