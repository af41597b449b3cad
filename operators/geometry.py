"""The operators of geometry and rays."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    StringProperty,
)

from .. import api
from ..scene.blender import scenes
from ..scene.blender.steps import Steps
from ..scene.geometry import realise
from ..scene.geometry.settings import GeometrySettings, RaySettings
from .arguments import arguments_from
from .base import Job, ModelAction, named

_GeometryArguments: Any = arguments_from(GeometrySettings)
_RayArguments: Any = arguments_from(RaySettings)


class FRACTAL_VAPOUR_OT_build_geometry(_GeometryArguments, Job, bpy.types.Operator):
    """Build the fractal from instances, which replace its points and sketches in renders"""

    bl_idname = "fractal_vapour.build_geometry"
    bl_label = "Build Geometry"

    leaf: StringProperty(
        name="Leaf",
        description="The name of the leaf object, or nothing for the hull",
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def steps(self, context: bpy.types.Context) -> Steps[Any]:
        """Build it."""
        settings = self.given()
        if self.properties.is_property_set("leaf"):
            settings["leaf"] = named(self.leaf) if self.leaf else None
        return api.build_geometry.steps(self.root(context), **settings)


class FRACTAL_VAPOUR_OT_realise_geometry(ModelAction, bpy.types.Operator):
    """Copy the geometry into one ordinary mesh, to edit, print or export"""

    bl_idname = "fractal_vapour.realise_geometry"
    bl_label = "Make Real Mesh"

    max_faces: IntProperty(
        name="Most Faces",
        description="Refuse to make a mesh with more faces than about this",
        default=realise.MAX_FACES,
        min=1,
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def run(self, context: bpy.types.Context) -> None:
        """Make the mesh and select it."""
        mesh = api.realise_geometry(self.root(context), self.max_faces)
        scenes.select_only(mesh)
        self.report({"INFO"}, f"Made '{mesh.name}' with {len(mesh.data.polygons):,} faces")


class FRACTAL_VAPOUR_OT_build_ray_images(_RayArguments, Job, bpy.types.Operator):
    """Make depth, normal and mask images of the true fractal from the scene's camera"""

    bl_idname = "fractal_vapour.build_ray_images"
    bl_label = "Cast Images"

    def steps(self, context: bpy.types.Context) -> Steps[Any]:
        """Cast the rays."""
        made = yield from api.build_ray_images.steps(self.root(context), **self.given())
        self.report({"INFO"}, "Made " + ", ".join(f"'{image.name}'" for image in made.values()))


class FRACTAL_VAPOUR_OT_drop_objects(_RayArguments, ModelAction, bpy.types.Operator):
    """Drop the other selected objects onto the active system's fractal"""

    bl_idname = "fractal_vapour.drop_objects"
    bl_label = "Drop Selected"

    objects: CollectionProperty(
        name="Objects",
        description="The objects to drop, by name. By default, the selected ones",
        type=bpy.types.PropertyGroup,
        options={"HIDDEN", "SKIP_SAVE"},
    )
    direction: FloatVectorProperty(
        name="Direction", description="Which way they fall", subtype="XYZ", default=(0, 0, -1)
    )
    align: BoolProperty(
        name="Align", description="Turn each object's Z axis to the fractal's normal where it lands"
    )
    tolerance: FloatProperty(
        name="Tolerance",
        description="The smallest feature that stops an object, as a share of the fractal's size",
        default=1e-3,
        min=1e-8,
        soft_min=1e-4,
        max=1,
        step=0.01,
        precision=4,
    )

    def run(self, context: bpy.types.Context) -> None:
        """Drop them."""
        objects = [named(item.name) for item in self.objects] or context.view_layer.objects.selected
        arguments = list(objects), self.direction[:], self.align, self.tolerance
        api.drop_objects(self.root(context), *arguments, **self.given())


CLASSES = (
    FRACTAL_VAPOUR_OT_build_geometry,
    FRACTAL_VAPOUR_OT_realise_geometry,
    FRACTAL_VAPOUR_OT_build_ray_images,
    FRACTAL_VAPOUR_OT_drop_objects,
)
