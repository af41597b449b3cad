"""The menus of warps, and the fields of one."""

from typing import Any

import bpy

from ...core.fractal.variations import FAMILIES, VARIATIONS
from ...scene.fractal.maps import PARAMETER_VECTORS
from ...scene.fractal.settings import warp_label

_ROWS = 14  # in a column of a menu
_SLOTS = [(vector, at) for vector, size in PARAMETER_VECTORS.items() for at in range(size)]
_LABELS = {
    "frq": "Frequency",
    "phs": "Phase",
    "roundstr": "Roundness",
    "roundwidth": "Round Width",
    "cropmode": "Mode",
    "xthickness": "X Thickness",
    "ythickness": "Y Thickness",
    "dist": "Distance",
    "val": "Size",
    "rnd": "Random",
    "rot": "Turns",
    "sym": "Symmetry",
    "freq": "Frequency",
    "cellsize": "Cell Size",
    "scatter_area": "Scatter",
    "mindist": "Start",
    "eccentricity": "Oval",
}


def draw_warp(layout: bpy.types.UILayout, warp: Any, index: int) -> None:
    """The kind, amount, stage and parameters of a map's warp number `index`."""
    name = warp.kind.lower()
    row = layout.row(align=True)
    row.operator("fractal_vapour.search_warp", text=warp_label(name), icon="VIEWZOOM").index = index
    row.operator("fractal_vapour.remove_warp", text="", icon="X").index = index
    layout.prop(warp, "amount")
    if VARIATIONS[name].stage == "SUM" or warp.stage != "SUM":
        layout.prop(warp, "stage")
    column = layout.column(align=True)
    slots = dict(zip(VARIATIONS[name].parameters, _SLOTS, strict=False))
    values = {key: getattr(warp, vector)[at] for key, (vector, at) in slots.items()}
    for key, (vector, at) in slots.items():
        if name == "synth" and key[1:2] == "_" and not values[key[0]]:
            continue  # the details of a wave that has no height
        label = " ".join(_LABELS.get(word, word.title()) for word in key.split("_"))
        column.prop(warp, vector, index=at, text=_LABELS.get(key, label))


def _family_menu(family: str) -> type:
    names = sorted(map(str.lower, FAMILIES[family]))
    columns = -(-len(names) // _ROWS)

    def draw(self: Any, _context: bpy.types.Context) -> None:
        flow = self.layout.column_flow(columns=columns)
        for name in names:
            flow.operator("fractal_vapour.add_warp", text=warp_label(name)).kind = name.upper()

    members = {"bl_label": family, "draw": draw, "__doc__": f"The warps of the family {family}"}
    return type(f"FRACTAL_VAPOUR_MT_warps_{family.split()[0].lower()}", (bpy.types.Menu,), members)


_FAMILY_MENUS = tuple(map(_family_menu, FAMILIES))


class FRACTAL_VAPOUR_MT_warps(bpy.types.Menu):
    """Bend the selected map's points (a flame variation)"""

    bl_label = "Add Warp"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, _context: bpy.types.Context) -> None:
        """One menu for each family."""
        for menu in _FAMILY_MENUS:
            self.layout.menu(menu.__name__)


MENUS = (*_FAMILY_MENUS, FRACTAL_VAPOUR_MT_warps)
