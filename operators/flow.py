"""The operators for flow."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty

from .. import api
from ..core.errors import InputError
from ..scene.blender import scenes
from ..scene.blender.steps import Steps
from ..scene.model import outputs, roots
from ..scene.vapour import rendering
from ..scene.vapour.flow.presets import PRESETS
from ..scene.vapour.reading import VOLUME
from .base import Job, ModelAction, named


class FRACTAL_VAPOUR_OT_add_smoke(Job, bpy.types.Operator):
    """Add smoke, fire or fog of its real size at the 3D cursor"""

    bl_idname = "fractal_vapour.add_smoke"
    bl_label = "Add Smoke"

    kind: EnumProperty(
        name="Kind",
        description="What sort of smoke",
        items=[(key, preset.label, preset.description) for key, preset in PRESETS.items()],
    )
    seed: IntProperty(name="Seed", description="Another number gives other billows and flames")
    resolution: IntProperty(
        name="Resolution", description="Voxels along the longest side", default=128, min=16
    )
    build: BoolProperty(
        name="Build", description="Build the volume too", options={"SKIP_SAVE", "HIDDEN"}
    )
    set_up: BoolProperty(
        name="Set Up Render",
        description="Once built, suit the render to volumes, and give unlit smoke daylight",
        default=True,
    )

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        """The tooltip of the chosen kind."""
        return PRESETS[properties.kind].description

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        """Add it."""
        root = api.add_smoke(self.kind, self.seed, self.resolution)
        try:
            if self.build:
                yield from outputs.build_steps(root, VOLUME)
        except (InputError, GeneratorExit):
            api.remove_system(root)
            raise
        scenes.select_only(root)
        if self.build and self.set_up and (scene := bpy.context.scene).is_editable:
            changes = rendering.pending(scene, in_space=root.fractal_vapour.flow.fire > 0)
            for change in changes:
                change.apply()
            if changes:
                self.report({"INFO"}, f"Set Up Render: {', '.join(c.label for c in changes)}")
                yield from outputs.build_steps(root, VOLUME)  # In the light that it may have got.


class FRACTAL_VAPOUR_OT_build_sparks(ModelAction, bpy.types.Operator):
    """Shed sparks along the flow, as points that glow and cool to ash"""

    bl_idname = "fractal_vapour.build_sparks"
    bl_label = "Add Sparks"

    count: IntProperty(name="Sparks", description="About how many", min=1, options={"SKIP_SAVE"})

    def run(self, context: bpy.types.Context) -> None:
        """Build them."""
        is_given = self.properties.is_property_set("count")
        api.build_sparks(self.root(context), self.count if is_given else None)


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
    FRACTAL_VAPOUR_OT_add_smoke,
    FRACTAL_VAPOUR_OT_build_sparks,
    FRACTAL_VAPOUR_OT_add_wind,
    FRACTAL_VAPOUR_OT_lead_smoke,
    FRACTAL_VAPOUR_OT_key_dissolve,
)
