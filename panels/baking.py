"""The Animation panel."""

import bpy

from ..scene.bake import timeline
from ..scene.model import outputs
from ..scene.model.roots import ROOT_KINDS
from ..scene.vapour import playback
from .base import ModelPanel, main_button, paragraph


class FRACTAL_VAPOUR_PT_animation(ModelPanel, bpy.types.Panel):
    """Baking, and the state of the baked frames."""

    bl_label = "Animation"
    for_layers = True
    bl_order = 80
    bl_options = {"DEFAULT_CLOSED"}
    kinds = tuple(ROOT_KINDS)

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, made = root.fractal_vapour.bake, outputs.every(root)
        if settings.note:
            box = layout.box()
            paragraph(box, settings.note, "ERROR")
            box.operator("fractal_vapour.find_cache", text="Find Cache…", icon="FILE_FOLDER")
        whole, rough = playback.ready(root) if root.fractal_vapour.live else ([], [])
        for label, frames in (("Ready", whole), ("Rough", rough)):
            if text := timeline.spans(frames):
                paragraph(layout, f"{label}: {text[:60]}{'…' * (len(text) > 60)}", "PLAY")
        if not any(map(outputs.is_baked, made.values())):
            paragraph(layout, "Bake for a farm, or to render without the add-on.")
        column = layout.column(align=True)
        column.prop(settings, "use_scene_range")
        for name in ("step",) if settings.use_scene_range else ("start", "end", "step"):
            column.prop(settings, name)
        main_button(layout, "fractal_vapour.bake", icon="RENDER_ANIMATION")
        baked = any(map(outputs.is_baked, made.values()))
        row = layout.row(align=True)
        if made:
            row.operator("fractal_vapour.check_bake", text="Check")
        if baked or settings.fresh or settings.stale:
            row.operator("fractal_vapour.free_bake")
        for label, text, icon in (
            ("Baked", "" if settings.note else settings.fresh, "FILE_CACHE"),
            ("Stale", settings.stale, "ERROR"),
            ("Missing", settings.missing, "ERROR"),
        ):
            if text:
                paragraph(layout, f"{label}: {text[:120]}{'…' * (len(text) > 120)}", icon)


class FRACTAL_VAPOUR_PT_cache(ModelPanel, bpy.types.Panel):
    """Where frames are kept, and how many processes compute them."""

    bl_label = "Cache"
    for_layers = True
    bl_parent_id = "FRACTAL_VAPOUR_PT_animation"
    bl_options = {"DEFAULT_CLOSED"}
    kinds = tuple(ROOT_KINDS)

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, made = root.fractal_vapour.bake, outputs.every(root)
        if "VOLUME" in made or root.fractal_vapour.kind == "TERRAIN":
            column = layout.column(align=True)
            column.label(text="Cache Folder")
            column.prop(settings, "folder", text="", placeholder="Beside the .blend")
        if "VOLUME" in made:
            layout.prop(settings, "workers")
        if made.keys() - {"VOLUME"}:
            layout.prop(settings, "mesh_limit", text="Mesh GB")
        layout.operator("fractal_vapour.clean_cache", icon="TRASH")


CLASSES = (FRACTAL_VAPOUR_PT_animation, FRACTAL_VAPOUR_PT_cache)
