"""The terrains in the Add menu."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

Colour = tuple[float, float, float]


@dataclass(frozen=True)
class GroundColours:
    """Colours by share of the height, on level ground and, if it has any, on `cliffs`."""

    viewport: Colour
    heights: Sequence[tuple[float, Colour]]
    metallic: float
    roughness: float
    cliffs: Sequence[tuple[float, Colour]] = ()


@dataclass(frozen=True)
class PresetProfile:
    """Knots as (position, height), with the `roughness` and `slopes` of some by their index."""

    knots: Sequence[tuple[float, float]]
    roughness: Mapping[int, float] = field(default_factory=dict)
    slopes: Mapping[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class TerrainPreset:
    """A terrain: its two profiles, the settings that differ from the defaults, and its look."""

    label: str
    description: str
    x: PresetProfile
    y: PresetProfile
    roughness: float
    settings: Mapping[str, float]
    look: GroundColours


_SILVER = GroundColours(
    (0.8, 0.8, 0.8), ((0, (0.88, 0.89, 0.92)), (1, (0.95, 0.95, 0.95))), 1.0, 0.0
)
_COPPER = GroundColours(
    (0.9, 0.5, 0.3), ((0, (0.72, 0.3, 0.17)), (1, (0.96, 0.6, 0.42))), 1.0, 0.14
)
_ALPINE = GroundColours(
    (0.45, 0.48, 0.36),
    (
        (0.0, (0.03, 0.06, 0.018)),
        (0.2, (0.075, 0.11, 0.03)),
        (0.38, (0.17, 0.14, 0.075)),
        (0.46, (0.2, 0.18, 0.15)),
        (0.5, (0.85, 0.87, 0.9)),
    ),
    0.0,
    0.85,
    cliffs=((0.0, (0.04, 0.05, 0.025)), (0.3, (0.11, 0.09, 0.07)), (1.0, (0.13, 0.125, 0.125))),
)

# The integrals of the paper's f and g (its equations 37 to 40), moved to be centred on 0.
_F = PresetProfile(((-1, 0), (0, 1), (1, 2)), slopes={1: 1})
_G = PresetProfile(((-1, 0), (0, 37 / 40), (1, 1)), roughness={1: -1}, slopes={1: 1})

PRESETS = {
    "MOUNTAINS": TerrainPreset(
        "Mountains",
        "Peaks and valleys, from layers that leave no grain",
        PresetProfile(((-2, 0), (-0.9, 0.25), (0, 1), (0.8, 0.3), (2, 0.05))),
        PresetProfile(((-2, 0.05), (-0.8, 0.3), (0.1, 1), (1, 0.22), (2, 0))),
        0.4,
        {"height": 0.8, "layers": 22, "scale": 0.9, "growth": 1.2, "falloff": 0.8},
        _ALPINE,
    ),
    "HAMMERED_METAL": TerrainPreset(
        "Hammered Metal",
        "A copper sheet covered in shallow dents",
        PresetProfile(((-1, 0), (0, -0.3), (1, -0.5))),
        PresetProfile(((-1, 0), (0, 0.3), (1, 0.5))),
        0.12,
        {"height": 0.022, "layers": 3, "scale": 30, "growth": 1.08, "falloff": 0.95},
        _COPPER,
    ),
    "SMOOTH_MIRROR": TerrainPreset(
        "Smooth Mirror",
        "The paper's first mirror, f × f, whose roughness shows only in what it reflects",
        _F,
        _F,
        1 / 2,
        {"height": 0.25},
        _SILVER,
    ),
    "ROUGH_MIRROR": TerrainPreset(
        "Rough Mirror",
        "The paper's second mirror, g × g, which shatters its reflections",
        _G,
        _G,
        17 / 20,
        {"height": 0.5},
        _SILVER,
    ),
}
