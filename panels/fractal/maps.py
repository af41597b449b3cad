"""The Maps panel and its sub-panels."""

from typing import Any

import bpy

from ...scene.fractal import maps
from ...scene.model import roots
from ..base import ModelPanel, paragraph
from .warps import MENUS, draw_warp

_GRID = 5  # the most maps whose transitions fit as a table


def _short_name(obj: bpy.types.Object) -> str:
    return obj.name.removeprefix(f"{obj.parent.name[:48]} ")


def _active_map() -> bpy.types.Object | None:
    obj = bpy.context.object
    return obj if maps.is_map(obj) else None


def _matrix(layout: bpy.types.UILayout, obj: bpy.types.Object, linear: str, offset: str) -> None:
    """A matrix as a grid, with its offset in a row below."""
    size = 2 if obj.parent.fractal_vapour.fractal.flat else 3
    column = layout.column(align=True)
    column.use_property_split = False
    for name, start in [*((linear, 3 * row) for row in range(size)), (offset, 0)]:
        if name == offset:
            column.label(text="Offset")
        line = column.row(align=True)
        for index in range(size):
            line.prop(obj.fractal_vapour.map, name, index=start + index, text="")


class FRACTAL_VAPOUR_UL_maps(bpy.types.UIList):
    """The maps of the active system, picked from all objects."""

    def filter_items(self, context: Any, data: Any, name: str) -> tuple[list[int], list[int]]:
        """Show the active system's maps."""
        root, shown = roots.root_of(context.object), self.bitflag_filter_item
        return [shown * (o.parent == root and maps.is_map(o)) for o in getattr(data, name)], []

    def draw_filter(self, _context: bpy.types.Context, _layout: bpy.types.UILayout) -> None:
        """There is nothing to choose."""

    def draw_item(
        self, _context: Any, layout: Any, _data: Any, obj: Any, _icon: int, _owner: Any, _name: str
    ) -> None:
        """Colour, name, share of the weight, and a switch."""
        settings, system = obj.fractal_vapour.map, obj.parent.fractal_vapour.fractal
        finding = system.findings.get(obj.name)
        row = layout.row(align=True)
        row.active = settings.enabled
        swatch = row.row()
        swatch.ui_units_x = 0.8
        swatch.prop(settings, "colour", text="")
        row.separator()
        title = row.row()
        title.alert = bool(finding and finding.warning)
        title.label(text=_short_name(obj), icon="ERROR" if title.alert else "NONE")
        if finding:
            share = row.row()
            share.alignment = "RIGHT"
            share.label(text=f"{finding.share:.0%}")
        icon = "CHECKBOX_HLT" if settings.enabled else "CHECKBOX_DEHLT"
        row.prop(settings, "enabled", text="", icon=icon, emboss=False)


class FRACTAL_VAPOUR_PT_maps(ModelPanel, bpy.types.Panel):
    """The list of maps, and the weight of the selected one."""

    bl_label = "Maps"
    bl_order = 5

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """A system of sketches gets its first map from the Sketches panel."""
        return bool(maps.all_maps(root)) or not root.fractal_vapour.sketches

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, obj = root.fractal_vapour.fractal, _active_map()
        if not maps.all_maps(root):
            layout.operator("fractal_vapour.add_map", icon="ADD")
            return
        row = layout.row()
        row.template_list(
            "FRACTAL_VAPOUR_UL_maps", "", bpy.data, "objects", settings, "active_map", rows=4
        )
        buttons = row.column(align=True)
        buttons.operator("fractal_vapour.add_map", text="", icon="ADD")
        if obj is not None:
            buttons.operator("fractal_vapour.remove_map", text="", icon="REMOVE")
            buttons.operator("fractal_vapour.duplicate_map", text="", icon="DUPLICATE")
        row = layout.row(align=True)
        row.use_property_split = False
        row.prop(settings, "flat", toggle=True)
        row.prop(settings, "show_cues", toggle=True)
        warnings = [finding.warning for finding in settings.findings if finding.warning]
        for warning in warnings[:2]:
            paragraph(layout, warning, "ERROR")
        if obj is None:
            paragraph(layout, "Pick a map and drag it.")
        elif not obj.fractal_vapour.map.is_final:
            column = layout.column(heading="Weight")
            column.prop(obj.fractal_vapour.map, "automatic", text="Automatic")
            if not obj.fractal_vapour.map.automatic:
                column.prop(obj.fractal_vapour.map, "weight", text=" ")


class MapPanel(ModelPanel):
    """Mix-in for a closed sub-panel about the selected map."""

    bl_parent_id = "FRACTAL_VAPOUR_PT_maps"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Show while a map is active."""
        return _active_map() is not None


class FRACTAL_VAPOUR_PT_map_colour(MapPanel, bpy.types.Panel):
    """How the selected map colours points."""

    bl_label = "Colour"

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings = bpy.context.object.fractal_vapour.map
        column = layout.column()
        column.prop(
            settings, "palette_position" if root.fractal_vapour.fractal.palette else "colour"
        )
        column.prop(settings, "blend")
        if not settings.is_final:
            column.prop(settings, "opacity")


class FRACTAL_VAPOUR_PT_map_matrix(MapPanel, bpy.types.Panel):
    """The selected map as numbers."""

    bl_label = "Matrix"

    def draw_model(self, layout: bpy.types.UILayout, _root: bpy.types.Object) -> None:
        """Draw the panel."""
        _matrix(layout, bpy.context.object, "linear", "offset")


class FRACTAL_VAPOUR_PT_map_warps(MapPanel, bpy.types.Panel):
    """The non-linear part of the selected map."""

    bl_label = "Warps"

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        obj = bpy.context.object
        settings = obj.fractal_vapour.map
        row = layout.row(align=True)
        row.menu("FRACTAL_VAPOUR_MT_warps", icon="ADD")
        row.operator("fractal_vapour.search_warp", text="", icon="VIEWZOOM")
        for index, warp in enumerate(settings.warps):
            draw_warp(layout.box().column(), warp, index)
        if settings.warps and not root.fractal_vapour.fractal.flat:
            layout.prop(settings, "depth")
        if settings.warps:
            hint = "With warps there is no certified hull. Set the volume's domain if it clips."
            paragraph(layout, hint, "INFO")
        layout.use_property_split = False
        layout.prop(settings, "is_final")
        layout.prop(settings, "use_post")
        if settings.use_post:
            _matrix(layout, obj, "post_linear", "post_offset")


class FRACTAL_VAPOUR_PT_transitions(ModelPanel, bpy.types.Panel):
    """The control graph."""

    bl_label = "Transitions"
    bl_parent_id = "FRACTAL_VAPOUR_PT_maps"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Show while a map is active, or transitions are in use."""
        is_wanted = _active_map() is not None or root.fractal_vapour.fractal.recurrent
        return is_wanted and bool(maps.map_objects(root))

    def draw_header(self, context: bpy.types.Context) -> None:
        """The switch."""
        root = roots.root_of(context.object)
        if root is not None:
            self.layout.prop(root.fractal_vapour.fractal, "recurrent", text="")

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """A table for a few maps; for more, the selected map's row of it."""
        objects, active = maps.map_objects(root), _active_map()
        layout.use_property_split = False
        if not root.fractal_vapour.fractal.recurrent:
            paragraph(layout, "Turn this on to control which map may follow which.")
        elif len(objects) <= _GRID:
            paragraph(layout, "From the map of each row to that of each column:")
            table = layout.grid_flow(
                row_major=True, columns=len(objects) + 1, even_columns=True, align=True
            )
            for text in ("", *range(1, len(objects) + 1)):
                head = table.row()
                head.alignment = "CENTER"
                head.label(text=str(text))
            for number, source in enumerate(objects, 1):
                table.label(text=str(number))
                _cells(table, source, objects, labelled=False)
        elif active in objects:
            layout.label(text="May be followed by:")
            _cells(layout.column(align=True), active, objects, labelled=True)
        else:
            paragraph(layout, "Pick a map to see which may follow it.")


def _cells(layout: Any, source: Any, targets: list[bpy.types.Object], labelled: bool) -> None:
    edges = maps.transitions_of(source)
    for target in targets:
        text = _short_name(target) if labelled else ""
        if target in edges:
            cell = layout.row(align=True)
            cell.active = edges[target].weight > 0
            cell.prop(edges[target], "weight", text=text)
        else:  # not stored yet; a click stores it
            button = layout.operator("fractal_vapour.set_transition", text=text or "1")
            button.map, button.following, button.weight = source.name, target.name, 1


CLASSES = (
    *MENUS,
    FRACTAL_VAPOUR_UL_maps,
    FRACTAL_VAPOUR_PT_maps,
    FRACTAL_VAPOUR_PT_map_colour,
    FRACTAL_VAPOUR_PT_map_matrix,
    FRACTAL_VAPOUR_PT_map_warps,
    FRACTAL_VAPOUR_PT_transitions,
)
