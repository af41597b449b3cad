"""The Export panel, the entries in File > Export, and warnings in Blender's own exporters."""

from typing import Any

import bpy

from ..operators.export import solid_fields
from ..scene.export.losses import FORMATS, losses
from .base import ModelPanel, main_button, paragraph
from .widgets import figures


class FRACTAL_VAPOUR_PT_export(ModelPanel, bpy.types.Panel):
    """Files for engines, and a solid to print."""

    bl_label = "Export and Print"
    bl_order = 90
    bl_options = {"DEFAULT_CLOSED"}
    kinds = ("SYSTEM", "TERRAIN", "LSYSTEM")

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        if root.fractal_vapour.kind == "SYSTEM":
            column = layout.column(align=True)
            column.operator("fractal_vapour.export_volume", text="Volume...", icon="VOLUME_DATA")
            column.operator("fractal_vapour.export_flipbook", text="Flipbook...", icon="IMGDISPLAY")
            layout.separator()
        settings, column = root.fractal_vapour.solid, layout.column()
        for name in solid_fields(root):
            column.prop(settings, name)
        main_button(layout, "fractal_vapour.build_solid", icon="MESH_CUBE")
        layout.operator("fractal_vapour.export_solid", text="Save as STL...", icon="EXPORT")
        if settings.result is not None and settings.result.users_collection:
            values = {"Pieces": f"{settings.pieces:,}", "Crumbs Lost": f"{settings.crumbs:,}"}
            figures(layout, values | {"Volume": f"{settings.volume:,.1f} cm³"})


def _losses(context: bpy.types.Context) -> list[str]:
    operator = context.space_data.active_operator
    kind = operator and FORMATS.get(operator.bl_idname)
    return losses(context.scene, kind) if kind else []


class FRACTAL_VAPOUR_PT_losses(bpy.types.Panel):
    """In the dialog of one of Blender's exporters: what it would leave out."""

    bl_label = "Fractal Vapour"
    bl_space_type = "FILE_BROWSER"
    bl_region_type = "TOOL_PROPS"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        """Show only if there is something to say."""
        return bool(_losses(context))

    def draw(self, context: bpy.types.Context) -> None:
        """Draw the warnings."""
        for loss in _losses(context)[:5]:
            paragraph(self.layout, loss, "ERROR")


def _export_menu(self: Any, _context: bpy.types.Context) -> None:
    volume = "fractal_vapour.export_volume"
    self.layout.operator(volume, text="Vapour Volume (.vdb)").file_format = "VDB"
    self.layout.operator(volume, text="Vapour 3D Texture (.png, .exr)").file_format = "PNG"
    self.layout.operator("fractal_vapour.export_flipbook", text="Vapour Flipbook (.png, .exr)")
    self.layout.operator("fractal_vapour.export_solid", text="Solid to Print (.stl)")


CLASSES = (FRACTAL_VAPOUR_PT_export, FRACTAL_VAPOUR_PT_losses)


def register() -> None:
    """Join the File menu."""
    bpy.types.TOPBAR_MT_file_export.append(_export_menu)


def unregister() -> None:
    """Leave it."""
    bpy.types.TOPBAR_MT_file_export.remove(_export_menu)
