"""The panels for billows, and Add > Cloud."""

from typing import Any

import bpy

from ..scene.model import roots
from ..scene.vapour.billows import companion, sky
from .base import FRACTAL_VAPOUR_MT_add, ModelPanel, paragraph


class FRACTAL_VAPOUR_PT_billows(ModelPanel, bpy.types.Panel):
    """The main controls."""

    bl_label = "Billows"
    bl_order = 9

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Show while billows are on."""
        return root.fractal_vapour.billows.enabled

    def draw_header(self, context: bpy.types.Context) -> None:
        """Draw the switch."""
        root: Any = roots.root_of(context.object)
        self.layout.prop(root.fractal_vapour.billows, "enabled", text="")

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour.billows
        for names in (("likeness", "size", "detail"), ("flat_base", "fringe"), ("seed", "boil")):
            column = layout.column(align=True)
            for name in names:
                column.prop(settings, name)
        if settings.boil:
            column.prop(settings, "boil_time")
        figure = companion.plain_figure(root)
        if settings.vertex_group or (figure and figure.type == "MESH" and figure.vertex_groups):
            layout.prop_search(settings, "vertex_group", figure or root, "vertex_groups")
        if (obj := companion.find(root)) is not None and obj.mode == "EDIT":
            row = layout.row(align=True)
            for text, factor in (("Smaller", 0.8), ("Larger", 1.25)):
                row.operator("fractal_vapour.scale_billows", text=text).factor = factor
            paragraph(layout, "Each vertex is a large billow. Move, copy or delete it.")
        else:
            row = layout.row(align=True)
            row.operator("fractal_vapour.edit_billows", icon="EDITMODE_HLT")
            row.operator("fractal_vapour.scatter_billows", text="", icon="FILE_REFRESH")


class FRACTAL_VAPOUR_MT_add_cloud(bpy.types.Menu):
    """Add a cloud that needs no mesh"""

    bl_label = "Cloud"

    def draw(self, _context: bpy.types.Context) -> None:
        """Draw an entry for each kind, and one for a field."""
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        for key, kind in sky.KINDS.items():
            button = layout.operator("fractal_vapour.add_sky", text=kind.label)
            button.kind, button.build = key, True
        layout.separator()
        button = layout.operator("fractal_vapour.add_sky", text="Field of Cumulus")
        button.kind, button.field = "CUMULUS", True


def _add_menu(self: Any, _context: bpy.types.Context) -> None:
    self.layout.menu("FRACTAL_VAPOUR_MT_add_cloud", icon="VOLUME_DATA")


CLASSES = (FRACTAL_VAPOUR_PT_billows, FRACTAL_VAPOUR_MT_add_cloud)


def register() -> None:
    """Join the Add menu, and the add-on's own."""
    bpy.types.VIEW3D_MT_add.append(_add_menu)
    FRACTAL_VAPOUR_MT_add.prepend(_add_menu)


def unregister() -> None:
    """Leave them."""
    FRACTAL_VAPOUR_MT_add.remove(_add_menu)
    bpy.types.VIEW3D_MT_add.remove(_add_menu)
