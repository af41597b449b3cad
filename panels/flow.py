"""The panels for flow."""

from typing import Any

import bpy

from ..scene.model import outputs, roots
from ..scene.vapour.flow import sparks
from .base import ModelPanel, paragraph
from .vapour import vertex_group

_CLOSED = {"DEFAULT_CLOSED"}


def _with_button(layout: Any, flow: Any, name: str, operator: str) -> None:
    row = layout.row(align=True)
    row.prop(flow, name)
    if getattr(flow, name) is None:
        row.operator(operator, text="", icon="ADD")


def _dissolves(root: bpy.types.Object) -> bool:
    return root.fractal_vapour.vapour.look == "DISSOLVE"


def _draw_dissolve(layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
    flow, column = root.fractal_vapour.flow, layout.column()
    row = column.row(align=True)
    row.prop(flow, "dissolve")
    row.operator("fractal_vapour.key_dissolve", text="", icon="KEY_HLT")
    if root.fractal_vapour.sketches:
        column.prop(flow, "show_mesh")
    if flow.show_mesh and bpy.context.space_data.shading.type in ("SOLID", "WIREFRAME"):
        paragraph(column, "It vanishes in Material Preview and in renders.", "INFO")


class FRACTAL_VAPOUR_PT_flow(ModelPanel, bpy.types.Panel):
    """The main controls of the smoke."""

    bl_label = "Flow"
    bl_order = 9

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """The Look panel switches it on."""
        return root.fractal_vapour.flow.enabled

    def draw_header(self, context: bpy.types.Context) -> None:
        """The switch."""
        if (root := roots.root_of(context.object)) is not None:
            self.layout.prop(root.fractal_vapour.flow, "enabled", text="")

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        flow = root.fractal_vapour.flow
        if _dissolves(root):
            _draw_dissolve(layout, root)
        column = layout.column(align=True)
        column.use_property_split = False
        column.label(text="Wind, in figure lengths a second")
        column.row(align=True).prop(flow, "wind", text="")
        for names in (
            ("amount", "rise", "reach"),
            ("threads", "column", "fire", "body"),
            ("turbulence", "eddy_size", "seed"),
        ):
            column = layout.column(align=True)
            for name in names:
                row = column.row(align=True)
                row.active = name != "body" or not flow.show_mesh
                row.prop(flow, name)


class FRACTAL_VAPOUR_PT_flow_thick(ModelPanel, bpy.types.Panel):
    """The shape of thick smoke, and the heat of fire."""

    bl_label = "Column and Fire"
    bl_parent_id = "FRACTAL_VAPOUR_PT_flow"
    bl_options = _CLOSED

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        flow, column = root.fractal_vapour.flow, layout.column(align=True)
        column.active = flow.column > 0
        for name in ("spread", "softness", "flatten", "heat"):
            column.prop(flow, name)
        row = layout.row()
        row.active = flow.fire > 0 or flow.heat > 0
        row.prop(flow, "temperature")
        if outputs.find(root, sparks.KIND):
            layout.prop(flow, "sparks")
        else:
            layout.operator("fractal_vapour.build_sparks", icon="PARTICLES")


class FRACTAL_VAPOUR_PT_flow_around(ModelPanel, bpy.types.Panel):
    """What stands in the smoke's way."""

    bl_label = "Obstacles and Forces"
    bl_parent_id = "FRACTAL_VAPOUR_PT_flow"
    bl_options = _CLOSED

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        column = layout.column()
        column.prop(root.fractal_vapour.flow, "collide")
        column.prop(root.fractal_vapour.flow, "use_forces")
        column.prop(root.fractal_vapour, "surroundings", placeholder="All That Renders")


class FRACTAL_VAPOUR_PT_flow_dissolve(ModelPanel, bpy.types.Panel):
    """The way that the figure is blown away."""

    bl_label = "Dissolve Front"
    bl_parent_id = "FRACTAL_VAPOUR_PT_flow"
    bl_options = _CLOSED

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        flow = root.fractal_vapour.flow
        if not _dissolves(root):
            _draw_dissolve(layout, root)
        layout.prop(flow, "front")
        if flow.front == "GROUP":
            vertex_group(layout, root, flow, "front_group")
        else:
            layout.prop(flow, "front_object" if flow.front == "OBJECT" else "front_direction")


class FRACTAL_VAPOUR_PT_flow_place(ModelPanel, bpy.types.Panel):
    """Where smoke comes from, and where it goes."""

    bl_label = "Source and Path"
    bl_parent_id = "FRACTAL_VAPOUR_PT_flow"
    bl_options = _CLOSED

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        flow = root.fractal_vapour.flow
        vertex_group(layout, root, flow, "only_on")
        layout.prop(flow, "size")
        if root.fractal_vapour.sketches:
            layout.prop(flow, "use_surface_colour")
        aim = layout.column()
        aim.active = flow.curve is None
        _with_button(aim, flow, "wind_object", "fractal_vapour.add_wind")
        _with_button(layout, flow, "curve", "fractal_vapour.lead_smoke")


class FRACTAL_VAPOUR_PT_flow_time(ModelPanel, bpy.types.Panel):
    """The smoke's clock."""

    bl_label = "Time"
    bl_parent_id = "FRACTAL_VAPOUR_PT_flow"
    bl_options = _CLOSED

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        for name in ("speed", "loop", "start"):
            layout.prop(root.fractal_vapour.flow, name)


CLASSES = (
    FRACTAL_VAPOUR_PT_flow,
    FRACTAL_VAPOUR_PT_flow_thick,
    FRACTAL_VAPOUR_PT_flow_around,
    FRACTAL_VAPOUR_PT_flow_dissolve,
    FRACTAL_VAPOUR_PT_flow_place,
    FRACTAL_VAPOUR_PT_flow_time,
)
