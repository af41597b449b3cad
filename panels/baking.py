"""The Animation panel."""

import bpy

from ..scene.model import outputs
from ..scene.model.roots import ROOT_KINDS
from .base import ModelPanel, main_button, paragraph


class FRACTAL_VAPOUR_PT_animation(ModelPanel, bpy.types.Panel):
    """Baking, and the state of the baked frames."""

    bl_label = "Animation"
    bl_order = 80
    bl_options = {"DEFAULT_CLOSED"}
    kinds = tuple(ROOT_KINDS)

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, made = root.fractal_vapour.bake, outputs.every(root)
        column = layout.column(align=True)
        column.prop(settings, "use_scene_range")
        for name in ("step",) if settings.use_scene_range else ("start", "end", "step"):
            column.prop(settings, name)
        if "VOLUME" in made:
            layout.prop(settings, "workers")
        main_button(layout, "fractal_vapour.bake", icon="RENDER_ANIMATION")
        baked = any(map(outputs.is_baked, made.values()))
        row = layout.row(align=True)
        if "VOLUME" in made:
            row.operator("fractal_vapour.check_bake", text="Check")
        if baked or settings.fresh or settings.stale:
            row.operator("fractal_vapour.free_bake")
        for label, text, icon in (
            ("Baked", settings.fresh, "FILE_CACHE"),
            ("Stale", settings.stale, "ERROR"),
            ("Missing", settings.missing, "ERROR"),
        ):
            if text:
                paragraph(layout, f"{label}: {text[:120]}{'…' * (len(text) > 120)}", icon)
        if not baked:
            paragraph(layout, "Keyframe anything, then bake. Renders move only once baked.")


CLASSES = (FRACTAL_VAPOUR_PT_animation,)
