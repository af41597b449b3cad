"""The panels for making vapour, and for its sketches, look and volume."""

from typing import Any

import bpy

from ..scene import fractal
from ..scene.blender import nodes
from ..scene.fractal.maps import all_maps
from ..scene.model import outputs
from ..scene.vapour import figure, looks, memory, preview, reading, rendering
from .base import ModelPanel, main_button, paragraph
from .choices import catalogue, pictures
from .widgets import output_state

_CLOSED = {"DEFAULT_CLOSED"}
_LISTED = 5


def vertex_group(
    layout: bpy.types.UILayout, root: bpy.types.Object, owner: Any, name: str, **options: Any
) -> None:
    """A choice among the vertex groups of the figure's parts, if there are any or one is set."""
    sketch = figure.main_sketch(root)
    if not owner.path_resolve(name) and not (sketch and figure.vertex_groups(sketch)):
        return
    parts = figure.listed(sketch) if sketch else []
    if len(parts) == 1 and len(parts[0].vertex_groups):
        layout.prop_search(owner, name, parts[0], "vertex_groups", **options)
    else:
        layout.prop(owner, name, icon="GROUP_VERTEX", **options)


class _VapourPanel(ModelPanel):
    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Show for systems with Morph sketches."""
        return reading.has_morphs(root)


class FRACTAL_VAPOUR_PT_look(ModelPanel, bpy.types.Panel):
    """The look and its controls."""

    bl_label = "Look"
    bl_order = 8

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Show for vapour in 3D, and for a fractal once it has a volume."""
        if reading.has_morphs(root):
            return not root.fractal_vapour.fractal.flat
        return outputs.find(root, reading.VOLUME) is not None

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, modifier = root.fractal_vapour, looks.modifier_of(root)
        choice, row = catalogue.LOOKS.get(settings.vapour.look), layout.row()
        if choice is not None:
            picture = row.column()
            picture.ui_units_x = 2.9
            picture.template_icon(pictures.icon_of(choice), scale=2.9)
        column = row.column()
        column.use_property_split = False
        menu = column.row()
        menu.scale_y = 1.5
        menu.menu("FRACTAL_VAPOUR_MT_look", text=choice.label if choice else "Choose a Look")
        stages = column.row()
        for name in ("billows", "flow"):
            stages.prop(getattr(settings, name), "enabled", text=name.title())
        if modifier is not None:
            _inputs(layout.column(align=True), modifier, ("Size", "Amount", "Curl", "Seed"))
        elif len(settings.sketches) > 1:
            column = layout.column(align=True)
            column.use_property_split = False
            for sketch in settings.sketches:
                if (title := figure.name_of(sketch)) and sketch.role == "MORPH":
                    column.prop(sketch, "weight", text=title, translate=False)


class FRACTAL_VAPOUR_PT_look_shape(ModelPanel, bpy.types.Panel):
    """Where the look applies."""

    bl_label = "Direction and Place"
    bl_parent_id = "FRACTAL_VAPOUR_PT_look"
    bl_options = _CLOSED

    @classmethod
    def suits(cls, root: bpy.types.Object) -> bool:
        """Show once there is a look."""
        return looks.modifier_of(root) is not None

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        modifier = looks.modifier_of(root)
        assert modifier is not None
        _inputs(layout, modifier, ("Direction", "Flow", "Refine"))
        vertex_group(layout, root, *nodes.input_path(modifier, "Vertex Group"), text="Only On")
        layout.operator("fractal_vapour.add_wisp", icon="CURVE_BEZCURVE")
        name = modifier.id_data.name
        hint = f"Each vertex of '{name}' is one piece. Move or delete it in Edit Mode."
        paragraph(layout, hint)


def _inputs(layout: bpy.types.UILayout, modifier: Any, names: tuple[str, ...]) -> None:
    for name in names:
        if name in modifier.node_group.interface.items_tree:
            layout.prop(*nodes.input_path(modifier, name), text=name)


class FRACTAL_VAPOUR_UL_sketches(bpy.types.UIList):
    """A system's sketches."""

    def draw_filter(self, _context: bpy.types.Context, _layout: bpy.types.UILayout) -> None:
        """The order matters, so there is no sorting."""

    def draw_item(
        self,
        _context: Any,
        layout: Any,
        _data: Any,
        sketch: Any,
        _icon: int,
        _owner: Any,
        _name: str,
    ) -> None:
        """Name and weight."""
        name, row = figure.name_of(sketch), layout.split(factor=0.68, align=True)
        if name:
            icon = "DUPLICATE" if sketch.role == "COPY" else "NONE"
            row.label(text=name, icon=icon, translate=False)
        else:
            row.label(text="Deleted" if sketch.object else "Pick an object", icon="ERROR")
        row.prop(sketch, "weight", text="", emboss=False)


def _parts(layout: bpy.types.UILayout, parts: list[bpy.types.Object], removable: bool) -> None:
    """The first few of a figure's parts, the active one among them."""
    column = layout.box().column(align=True)
    for obj in sorted(parts, key=lambda part: part != bpy.context.object)[:_LISTED]:
        row = column.row(align=True)
        row.label(text=obj.name, icon="OBJECT_DATA", translate=False)
        if removable:
            row.operator(
                "fractal_vapour.remove_part", text="", icon="X", emboss=False
            ).object = obj.name
    if len(parts) > _LISTED:
        column.label(text=f"and {len(parts) - _LISTED} more parts", icon="BLANK1")


class FRACTAL_VAPOUR_PT_sketches(ModelPanel, bpy.types.Panel):
    """The list of sketches."""

    bl_label = "Sketches"
    bl_order = 35
    bl_options = _CLOSED

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings = root.fractal_vapour
        if not settings.sketches:
            role = "COPY" if fractal.map_objects(root) else "MORPH"
            layout.operator("fractal_vapour.add_sketch", icon="ADD").role = role
            return
        row = layout.row()
        row.template_list(
            "FRACTAL_VAPOUR_UL_sketches",
            "",
            settings,
            "sketches",
            settings,
            "active_sketch",
            rows=3,
        )
        buttons = row.column(align=True)
        buttons.operator("fractal_vapour.add_sketch", text="", icon="ADD").role = "MORPH"
        buttons.operator("fractal_vapour.remove_sketch", text="", icon="REMOVE")
        if len(settings.sketches) > 1:
            for by, icon in ((-1, "TRIA_UP"), (1, "TRIA_DOWN")):
                buttons.operator("fractal_vapour.move_sketch", text="", icon=icon).by = by
        sketch = settings.sketches[min(settings.active_sketch, len(settings.sketches) - 1)]
        column = layout.column()
        parts = figure.listed(sketch)
        if len(parts) > 1 or (parts and parts[0] != sketch.object):
            _parts(column, parts, sketch == figure.main_sketch(root))
        else:
            column.prop(sketch, "object", text="")
        if sketch == figure.main_sketch(root):
            column.operator("fractal_vapour.add_parts", icon="ADD")
        column.prop(sketch, "weight")
        column.row().prop(sketch, "fill", expand=True)
        if (fractal.map_objects(root) and len(parts) < 2) or sketch.role == "COPY":
            column.row().prop(sketch, "role", expand=True)
        column.prop(sketch, "colour")
        if not all_maps(root):
            layout.operator("fractal_vapour.add_map", icon="EMPTY_ARROWS")


class FRACTAL_VAPOUR_PT_blend(_VapourPanel, bpy.types.Panel):
    """How shapes pass into each other."""

    bl_label = "Twist and Morph"
    bl_parent_id = "FRACTAL_VAPOUR_PT_sketches"
    bl_options = _CLOSED

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, column = root.fractal_vapour.vapour, layout.column()
        column.prop(settings, "align")
        column.prop(settings, "twist")
        if settings.twist and not root.fractal_vapour.fractal.flat:
            column.prop(settings, "twist_axis")
        if fractal.map_objects(root):
            column.prop(settings, "map_weight", text="Maps")
        column = layout.column()
        column.prop(settings, "mode")
        row = column.row()
        row.active = settings.mode == "MORPH" or outputs.find(root, "MORPH") is not None
        row.prop(settings, "morph")
        layout.operator("fractal_vapour.build_morph", icon="MESH_DATA")
        build_state(layout, outputs.find(root, "MORPH"), refined=False)


def build_state(layout: bpy.types.UILayout, output: bpy.types.Object | None, refined: bool) -> None:
    if output is not None and output.fractal_vapour.vapour.is_preview and refined:
        paragraph(layout, "Refining…", "INFO")
    else:
        output_state(layout, output, bool(output and output.fractal_vapour.vapour.is_preview))


def render_advice(layout: bpy.types.UILayout, scene: bpy.types.Scene) -> None:
    """Offer Set Up Render, and list what it would change."""
    if changes := rendering.pending(scene):
        column = layout.box().column(align=True)
        column.operator("fractal_vapour.set_up_render", icon="SCENE")
        lines = column.column(align=True)
        lines.scale_y, lines.active = 0.85, False
        for change in changes:
            lines.label(text=change.label, icon="DOT")


def _size(layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
    """The voxel size and the memory of a build, in red if that is above the limit."""
    if found := memory.estimate(root, reading.rough_lattice(root)):
        (voxel, needed), units, row = found, bpy.context.scene.unit_settings, layout.row()
        metres = voxel * max(root.matrix_world.to_scale()) * units.scale_length
        length = bpy.utils.units.to_string(units.system, "LENGTH", metres, precision=2)
        row.alert = (needed or 0) > root.fractal_vapour.vapour.memory_limit * 1e9
        row.label(text=f"Voxel {length}" + (f", about {needed / 1e9:,.1f} GB" if needed else ""))


class FRACTAL_VAPOUR_PT_volume(ModelPanel, bpy.types.Panel):
    """Resolution and Build."""

    bl_label = "Volume"
    bl_order = 15

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, column = root.fractal_vapour, layout.column()
        column.prop(settings, "resolution")
        if reading.has_morphs(root) and (len(settings.sketches) > 1 or all_maps(root)):
            column.prop(settings.vapour, "quality")
        _size(column, root)
        buttons = layout.row(align=True)
        if all_maps(root) and not reading.has_morphs(root) and not settings.nebula.enabled:
            main_button(buttons, "fractal_vapour.make_nebula")
            main_button(buttons, "fractal_vapour.build_volume")
        else:
            main_button(buttons, "fractal_vapour.build_volume", icon="OUTLINER_OB_VOLUME")
        if volume := outputs.find(root, reading.VOLUME):
            build_state(layout, volume, preview.is_refining())
            render_advice(layout, bpy.context.scene)


class FRACTAL_VAPOUR_PT_domain(ModelPanel, bpy.types.Panel):
    """The volume's limits."""

    bl_label = "Domain"
    bl_parent_id = "FRACTAL_VAPOUR_PT_volume"
    bl_options = _CLOSED

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, row = root.fractal_vapour.vapour, layout.row(align=True)
        row.prop(settings, "domain")
        if settings.domain is None:
            row.operator("fractal_vapour.add_domain", text="", icon="ADD")
        layout.prop(settings, "memory_limit")
        layout.use_property_split = False
        layout.prop(settings, "hide_sketches")


CLASSES = (
    FRACTAL_VAPOUR_UL_sketches,
    FRACTAL_VAPOUR_PT_look,
    FRACTAL_VAPOUR_PT_look_shape,
    FRACTAL_VAPOUR_PT_sketches,
    FRACTAL_VAPOUR_PT_blend,
    FRACTAL_VAPOUR_PT_volume,
    FRACTAL_VAPOUR_PT_domain,
)
