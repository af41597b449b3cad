"""The operators for flow."""

import bpy
from bpy.props import IntProperty, StringProperty

from .. import api
from ..scene.blender import scenes
from ..scene.model import roots
from .base import ModelAction, named


class FRACTAL_VAPOUR_OT_add_wind(ModelAction, bpy.types.Operator):
    """Add an arrow that you can turn and keyframe to aim the wind"""

    bl_idname = "fractal_vapour.add_wind"
    bl_label = "Add Wind Arrow"

    def run(self, context: bpy.types.Context) -> None:
        """Add it."""
        scenes.select_only(api.add_wind(self.root(context)))


class FRACTAL_VAPOUR_OT_lead_smoke(ModelAction, bpy.types.Operator):
    """Lead the smoke along the selected curve or, with none selected, along a new one"""

    bl_idname = "fractal_vapour.lead_smoke"
    bl_label = "Lead along Curve"

    curve: StringProperty(name="Curve", description="Its name", options={"SKIP_SAVE", "HIDDEN"})

    def run(self, context: bpy.types.Context) -> None:
        """Lead it."""
        root = self.root(context)
        listed = roots.sketched(root)
        curves = (o for o in context.view_layer.objects.selected if o.type in ("CURVE", "CURVES"))
        chosen = next((obj for obj in curves if obj not in listed), None)
        curve = api.lead_smoke(root, named(self.curve) if self.curve else chosen)
        if curve.fractal_vapour.kind == "COMPANION":
            scenes.select_only(curve)


class FRACTAL_VAPOUR_OT_key_dissolve(ModelAction, bpy.types.Operator):
    """Keyframe the whole dissolve from this frame on. Swap its frames, and the figure forms"""

    bl_idname = "fractal_vapour.key_dissolve"
    bl_label = "Animate Dissolve"

    whole: IntProperty(
        name="Whole", description="The frame where it is whole", options={"SKIP_SAVE"}
    )
    gone: IntProperty(name="Gone", description="The frame where it is gone", options={"SKIP_SAVE"})

    def run(self, context: bpy.types.Context) -> None:
        """Key it."""
        given = {
            n: getattr(self, n) for n in ("whole", "gone") if self.properties.is_property_set(n)
        }
        self.whole, self.gone = api.key_dissolve(self.root(context), **given)


CLASSES = (
    FRACTAL_VAPOUR_OT_add_wind,
    FRACTAL_VAPOUR_OT_lead_smoke,
    FRACTAL_VAPOUR_OT_key_dissolve,
)
