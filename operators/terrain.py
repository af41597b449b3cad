"""The terrain operators."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
)

from .. import api
from ..scene.blender import scenes
from ..scene.blender.steps import Steps
from ..scene.terrain import settings
from ..scene.terrain.presets import PRESETS
from .arguments import given
from .base import Action, Job, ModelAction


class KnotArgument(bpy.types.PropertyGroup):
    """One knot, as an operator takes it"""

    point: FloatVectorProperty(
        name="Point", description="The knot's position along its profile, and its height", size=2
    )


def _knots(axis: str) -> Any:
    return CollectionProperty(
        name=f"Knots {axis}",
        description=f"The knots of the {axis} profile, in place of the preset's",
        type=KnotArgument,
        options={"HIDDEN", "SKIP_SAVE"},
    )


class FRACTAL_VAPOUR_OT_add_terrain(Action, bpy.types.Operator):
    """Add a surface that is rough at every scale, yet has exact normals"""

    bl_idname = "fractal_vapour.add_terrain"
    bl_label = "Add Terrain"

    preset: EnumProperty(
        name="Preset",
        description="The terrain to start from",
        items=[(key, preset.label, preset.description) for key, preset in PRESETS.items()],
    )
    resolution: IntProperty(
        name="Resolution",
        description="Vertices along each side of the mesh",
        default=256,
        min=2,
        soft_max=1024,
        max=settings.MAX_RESOLUTION,
    )
    use_images: BoolProperty(
        name="Images", description="Also build height, normal and roughness images", default=True
    )
    roughness: FloatProperty(
        name="Roughness",
        description="The roughness of both profiles, in place of the preset's",
        options={"HIDDEN", "SKIP_SAVE"},
    )
    knots_x: _knots("X")
    knots_y: _knots("Y")

    def run(self, _context: bpy.types.Context) -> None:
        """Add and select the terrain."""
        root = api.add_terrain(
            self.preset,
            knots_x=[knot.point[:] for knot in self.knots_x] or None,
            knots_y=[knot.point[:] for knot in self.knots_y] or None,
            resolution=self.resolution,
            use_images=self.use_images,
            **given(self, "roughness"),
        )
        scenes.select_only(root)


class FRACTAL_VAPOUR_OT_build_terrain(Job, bpy.types.Operator):
    """Build the mesh at its full resolution, with its images and the profile curves"""

    bl_idname = "fractal_vapour.build_terrain"
    bl_label = "Build Terrain"

    def steps(self, context: bpy.types.Context) -> Steps[Any]:
        """Build."""
        return api.build_terrain.steps(self.root(context))


class FRACTAL_VAPOUR_OT_add_knot(ModelAction, bpy.types.Operator):
    """Add a knot in the profile's widest gap. Drag knots to shape the terrain"""

    bl_idname = "fractal_vapour.add_knot"
    bl_label = "Add Knot"

    axis: EnumProperty(name="Profile", description="The profile to add to", items=settings.AXES)
    position: FloatProperty(
        name="Position",
        description="The knot's place along the profile",
        options={"HIDDEN", "SKIP_SAVE"},
    )
    height: FloatProperty(
        name="Height", description="The profile's height there", options={"HIDDEN", "SKIP_SAVE"}
    )

    def run(self, context: bpy.types.Context) -> None:
        """Add and select the knot."""
        place = given(self, "position", "height")
        scenes.select_only(api.add_knot(self.root(context), self.axis, **place))


CLASSES = (
    KnotArgument,
    FRACTAL_VAPOUR_OT_add_terrain,
    FRACTAL_VAPOUR_OT_build_terrain,
    FRACTAL_VAPOUR_OT_add_knot,
)
