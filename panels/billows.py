"""The Billows panel."""

from typing import Any

import bpy

from ..scene.model import roots
from ..scene.vapour.billows import companion
from .base import ModelPanel, paragraph
from .vapour import vertex_group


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
        shape, edge = ("likeness", "size", "detail"), ("flat_base", "fringe", "ice")
        for names in (shape, edge, ("seed",), ("life", "boil")):
            column = layout.column(align=True)
            for name in names:
                column.prop(settings, name)
        if settings.boil:
            column.prop(settings, "boil_time")
        if companion.plain_sketch(root) is not None or settings.vertex_group:
            vertex_group(layout, root, settings, "vertex_group")
        if (obj := companion.find(root)) is not None and obj.mode == "EDIT":
            row = layout.row(align=True)
            for text, factor in (("Smaller", 0.8), ("Larger", 1.25)):
                row.operator("fractal_vapour.scale_billows", text=text).factor = factor
            paragraph(layout, "Each vertex is a large billow. Move, copy or delete it.")
        else:
            row = layout.row(align=True)
            row.operator("fractal_vapour.edit_billows", icon="EDITMODE_HLT")
            row.operator("fractal_vapour.scatter_billows", text="", icon="FILE_REFRESH")


CLASSES = (FRACTAL_VAPOUR_PT_billows,)
