"""The sidebar's first panel: making a model, and the state of the active one."""

from itertools import groupby

import bpy

from ..operators.base import running
from ..operators.vapour import selected_shapes
from ..scene.model import outputs, roots
from .base import Sidebar, paragraph, sidebar_rows
from .choices import catalogue, menus, pictures


class FRACTAL_VAPOUR_PT_main(Sidebar, bpy.types.Panel):
    """Making a model, and the state of the active one."""

    bl_label = "Fractal Vapour"
    bl_order = 0

    def draw(self, context: bpy.types.Context) -> None:
        """Offer the looks, unless all that is selected is part of a model."""
        layout, root = self.layout, roots.root_of(context.object)
        if job := running():
            layout.progress(factor=job.done, text=f"{job.text()}. Esc stops")
        if root is None or not all(map(roots.root_of, selected_shapes(context))):
            _draw_looks(layout, context)
        if root is None:
            layout.label(text="Or start from nothing")
            grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
            menus.entry(grid, "pick", "cloud", text="Sky")
            menus.entry(grid, "pick", "smoke", text="Smoke")
            for group in ("fractal", "terrain", "lsystem"):
                menus.entry(grid, "pick", group)
        else:
            _draw_state(layout, root)


def _draw_looks(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    count, obj = len(selected_shapes(context)), context.object
    if count:
        layout.label(text="Turn the selection into")
    else:
        paragraph(layout, "Select objects or a rig to turn it into")
    column = layout.column()
    column.enabled = count > 0
    for is_soft, choices in groupby(catalogue.NEW_LOOKS, catalogue.is_soft):
        if is_soft:
            column.label(text="Or into a soft, dreamlike blend")
        pictures.grid(column, list(choices), 3, sidebar_rows() / 3)
    if count > 1:
        button = column.operator(
            "fractal_vapour.add_system", text="Blend into Vapour", icon="OUTLINER_OB_VOLUME"
        )
        button.look, button.build = "NONE", True
    if obj is not None and obj.fractal_vapour.vapour.shown_as and roots.root_of(obj) is None:
        layout.operator("fractal_vapour.restore_sketches", icon="SHADING_SOLID")


def _draw_state(layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
    row = layout.row(align=True)
    row.prop(root, "name", text="")
    live = row.row(align=True)
    live.ui_units_x = 2.2
    live.prop(root.fractal_vapour, "live", text="Live", toggle=True)
    row.menu("FRACTAL_VAPOUR_MT_pick", text="", icon="ADD")
    row.operator("fractal_vapour.remove_system", text="", icon="TRASH")
    problems = (output.fractal_vapour.problem for output in outputs.every(root).values())
    for problem in filter(None, dict.fromkeys(problems)):
        paragraph(layout, problem, "ERROR")
    if root.fractal_vapour.bake.note:
        paragraph(layout, "Files are missing. See Animation.", "ERROR")
    if not root.fractal_vapour.live:
        paragraph(layout, "Frozen: edits and time change nothing until Live is on.", "FREEZE")


CLASSES = (FRACTAL_VAPOUR_PT_main,)
