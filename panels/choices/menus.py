"""The pickers of the sidebar, and the same choices as entries of the Add menu."""

from collections.abc import Sequence
from typing import Any

import bpy

from ...scene.model import roots
from ...scene.vapour import looks, reading
from . import catalogue, pictures
from .catalogue import Choice

# Each group's label, icon, tooltip and choices.
GROUPS: dict[str, tuple[str, str, str, Sequence[Choice]]] = {
    "vapour": (
        "From Selected",
        "OUTLINER_OB_VOLUME",
        "Turn the selected objects into a cloud or into smoke",
        catalogue.NEW_LOOKS,
    ),
    "cloud": ("Cloud", "VOLUME_DATA", "Add a cloud that needs no mesh", catalogue.SKIES),
    "smoke": (
        "Smoke and Fire",
        "MOD_FLUIDSIM",
        "Add smoke, fire or fog of its real size",
        catalogue.SMOKES,
    ),
    "fractal": (
        "Fractal",
        "OUTLINER_OB_POINTCLOUD",
        "Add a fractal, which you shape by dragging empties",
        catalogue.FRACTALS,
    ),
    "terrain": (
        "Terrain",
        "RNDCURVE",
        "Add a fractal landscape, metal sheet or mirror",
        catalogue.TERRAINS,
    ),
    "lsystem": (
        "L-System",
        "STRANDS",
        "Add a plant or a curve that grows from rewriting rules",
        catalogue.LSYSTEMS,
    ),
}
_OUTERMOST = ("cloud", "smoke")


def _draw_other_ways(layout: bpy.types.UILayout, group: str) -> None:
    if group == "fractal":
        layout.operator_menu_enum(
            "fractal_vapour.add_random", "family", text="Random Fractal", icon="SHADERFX"
        )
        layout.operator("fractal_vapour.import_system", text="Import .flame, .ifs…", icon="IMPORT")
    elif group == "lsystem":
        layout.operator("fractal_vapour.import_lsystem", text="Import .l…", icon="IMPORT")


def _draw_list(menu: Any, _context: bpy.types.Context) -> None:
    menu.layout.operator_context = "INVOKE_DEFAULT"
    for index, choice in enumerate(choices := GROUPS[menu.group][3]):
        if catalogue.is_soft(choice) and not catalogue.is_soft(choices[index - 1]):
            menu.layout.separator()
        choice.button(menu.layout, icon_value=pictures.icon_of(choice))
    _draw_other_ways(menu.layout, menu.group)


def _draw_picker(menu: Any, _context: bpy.types.Context) -> None:
    choices = GROUPS[menu.group][3]
    columns = pictures.menu_grid(menu.layout, choices, 4 if len(choices) > 6 else 3)
    _draw_other_ways(columns[-1], menu.group)


def _menu(verb: str, group: str, draw: Any) -> type:
    label, _, tooltip, _ = GROUPS[group]
    members = {"bl_label": label, "group": group, "draw": draw, "__doc__": tooltip}
    return type(f"FRACTAL_VAPOUR_MT_{verb}_{group}", (bpy.types.Menu,), members)


def entry(layout: bpy.types.UILayout, verb: str, group: str, **options: Any) -> None:
    """Draw the button of a group's list (verb "add") or of its picker (verb "pick")."""
    layout.menu(f"FRACTAL_VAPOUR_MT_{verb}_{group}", icon=GROUPS[group][1], **options)


class FRACTAL_VAPOUR_MT_look(bpy.types.Menu):
    """Choose another look"""

    bl_label = "Look"

    def draw(self, context: bpy.types.Context) -> None:
        """Draw the looks that suit the active model."""
        root = roots.root_of(context.object)
        has_figure = root is not None and reading.has_morphs(root)
        suited = [
            choice
            for key, choice in catalogue.LOOKS.items()
            if not (looks.LOOKS[key].needs_maps if has_figure else key in looks.COMPANIONS)
        ]
        pictures.menu_grid(self.layout, suited, 3 if has_figure else 2)


class FRACTAL_VAPOUR_MT_pick(bpy.types.Menu):
    """Add another model"""

    bl_label = "Add"

    def draw(self, _context: bpy.types.Context) -> None:
        """Draw an entry for each picker."""
        for group in GROUPS:
            entry(self.layout, "pick", group)


class FRACTAL_VAPOUR_MT_add(bpy.types.Menu):
    """Add a cloud, smoke, a fractal, a terrain or an L-system"""

    bl_label = "Fractal Vapour"

    def draw(self, _context: bpy.types.Context) -> None:
        """Draw an entry for each list but those that stand in the Add menu itself."""
        for group in (group for group in GROUPS if group not in _OUTERMOST):
            entry(self.layout, "add", group)


def _add_menu(self: Any, _context: bpy.types.Context) -> None:
    for group in _OUTERMOST:
        entry(self.layout, "add", group)
    self.layout.menu("FRACTAL_VAPOUR_MT_add", icon="OUTLINER_OB_VOLUME")


CLASSES = (
    *(_menu("add", group, _draw_list) for group in GROUPS),
    *(_menu("pick", group, _draw_picker) for group in GROUPS),
    FRACTAL_VAPOUR_MT_look,
    FRACTAL_VAPOUR_MT_pick,
    FRACTAL_VAPOUR_MT_add,
)


def register() -> None:
    """Join the Add menu."""
    bpy.types.VIEW3D_MT_add.append(_add_menu)


def unregister() -> None:
    """Leave the Add menu."""
    bpy.types.VIEW3D_MT_add.remove(_add_menu)
