"""Everything that can be chosen by picture, and the operator that each choice runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import bpy

from ...core.fractal import presets
from ...scene.fractal.writing import PRESETS as FRACTAL_PRESETS
from ...scene.lsystem.presets import PRESETS as LSYSTEM_PRESETS
from ...scene.terrain.presets import PRESETS as TERRAIN_PRESETS
from ...scene.vapour import looks
from ...scene.vapour.billows import sky
from ...scene.vapour.flow.presets import PRESETS as SMOKE_PRESETS


@dataclass(frozen=True)
class Choice:
    """One entry. `picture` names its thumbnail, and `arguments` are those of its operator."""

    label: str
    picture: str
    operator: str
    arguments: Mapping[str, Any]

    def button(self, layout: bpy.types.UILayout, **options: Any) -> None:
        """Draw the button that makes this choice."""
        button = layout.operator(
            f"fractal_vapour.{self.operator}", **{"text": self.label, **options}
        )
        for name, value in self.arguments.items():
            setattr(button, name, value)


def _choice(group: str, key: str, label: str, operator: str, **arguments: Any) -> Choice:
    return Choice(label, f"{group}-{key}".lower(), operator, arguments)


def _label(key: str) -> str:
    """The papers' three looks are blends, and go by the name of soft looks."""
    return ("Soft " if key in looks.COMPANIONS else "") + looks.LOOKS[key].label


def is_soft(choice: Choice) -> bool:
    """Whether the choice is one of the soft looks."""
    return choice.arguments.get("look") in looks.COMPANIONS


NEW_LOOKS = [
    _choice("look", key, _label(key), "add_system", look=key, build=True)
    for key, look in looks.LOOKS.items()
    if not look.needs_maps
]
LOOKS = {
    key: _choice("look", key, _label(key), "set_look", look=key, sliced=key in looks.COMPANIONS)
    for key in looks.LOOKS
}
SKIES = [
    _choice("sky", key, kind.label, "add_sky", kind=key, build=True)
    for key, kind in (sky.KINDS | sky.LAYERS).items()
]
SMOKES = [
    _choice("smoke", key, preset.label, "add_smoke", kind=key, build=True)
    for key, preset in SMOKE_PRESETS.items()
]
FRACTALS = [
    _choice("fractal", key, FRACTAL_PRESETS[key][0], "add_preset", preset=key)
    for key in sorted(FRACTAL_PRESETS, key=lambda key: -presets[key].dimension)
]
TERRAINS = [
    _choice("terrain", key, preset.label, "add_terrain", preset=key)
    for key, preset in TERRAIN_PRESETS.items()
]
LSYSTEMS = [
    _choice("lsystem", key, preset.label, "add_lsystem", preset=key)
    for key, preset in LSYSTEM_PRESETS.items()
]
EVERY = [*NEW_LOOKS, *LOOKS.values(), *SKIES, *SMOKES, *FRACTALS, *TERRAINS, *LSYSTEMS]
