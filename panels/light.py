"""The panel for a volume's light and material."""

import bpy

from ..scene.model import outputs
from ..scene.vapour import material, reading, shading, stages
from .base import ModelPanel, paragraph

_BAKED_ONLY = ("Sunlight", "Shade", "Relief", "Rim", "Erosion")
_SMOKE_ONLY = ("Ember", "Cooling", "Fire", "Firelight")


class FRACTAL_VAPOUR_PT_shading(ModelPanel, bpy.types.Panel):
    """The material's controls."""

    bl_label = "Shading"
    bl_parent_id = "FRACTAL_VAPOUR_PT_volume"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Show once there is a volume, unless it is a nebula, which has its own controls."""
        return bool(outputs.find(root, reading.VOLUME)) and not stages.traits_of(root).glows

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        output, light = outputs.find(root, reading.VOLUME), root.fractal_vapour.light
        column = layout.column()
        column.prop(light, "enabled")
        if light.enabled:
            column.prop(light, "in_solid_view", text="In Solid View")
            column.prop(light, "source", placeholder="All Lamps")
            column.prop(root.fractal_vapour, "surroundings", placeholder="All That Renders")
        if (sockets := material.controls(output and output.active_material)) is None:
            paragraph(layout, "Edit your own material in the Shader Editor.")
            return
        is_smoke, row = stages.traits_of(root).has_age, layout.row(align=True)
        for key, (label, _) in shading.PRESETS.items():
            if is_smoke or key != "EMBER":
                row.operator("fractal_vapour.set_shading", text=label).preset = key
        unused = _BAKED_ONLY * (not light.enabled) + _SMOKE_ONLY * (not is_smoke)
        unused += ("Erosion",) * (not root.fractal_vapour.billows.enabled)
        column = layout.column(align=True)
        for socket in (socket for socket in sockets if socket.name not in unused):
            column.prop(socket, "default_value", text=socket.name)
        paragraph(layout, "Seen in Material Preview and renders.")


CLASSES = (FRACTAL_VAPOUR_PT_shading,)
