"""`Object.fractal_vapour.terrain`, for a terrain's root and for its knots."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
)

from ..model.properties import changed

MAX_RESOLUTION = 4096
AXES = (
    ("X", "X", "The profile that runs along X", 0),
    ("Y", "Y", "The profile that runs along Y", 1),
)


class KnotSettings(bpy.types.PropertyGroup):
    """A point that one of the terrain's profiles passes through"""

    axis: EnumProperty(
        name="Profile",
        description="The profile that passes through this knot",
        items=AXES,
        options=set(),
        update=changed,
    )
    roughness: FloatProperty(
        name="Roughness",
        description="Multiplies the profile's roughness from this knot to the next. "
        "Below 0, the detail is turned upside down",
        default=1.0,
        soft_min=-1.0,
        soft_max=1.0,
        update=changed,
    )
    use_slope: BoolProperty(
        name="Set Slope",
        description="Choose the profile's slope here. Otherwise it follows the neighbours, "
        "and is level at the ends",
        update=changed,
    )
    slope: FloatProperty(
        name="Slope",
        description="Rise over run at this knot. A slope on an end knot makes a crease "
        "wherever the profile repeats",
        soft_min=-10.0,
        soft_max=10.0,
        update=changed,
    )


def _roughness(axis: str) -> Any:
    return FloatProperty(
        name=f"Roughness {axis}",
        description=f"How much of the {axis} profile's slope recurs at each finer scale "
        "(the vertical factor of its derivative)",
        default=0.5,
        min=0.0,
        max=0.999,
        subtype="FACTOR",
        update=changed,
    )


def _image(name: str, description: str) -> Any:
    return PointerProperty(name=f"{name} Image", description=description, type=bpy.types.Image)


class TerrainSettings(bpy.types.PropertyGroup):
    """The settings of a terrain"""

    height: FloatProperty(
        name="Height",
        description="Multiplies the height of the whole surface",
        default=1.0,
        soft_min=-2.0,
        soft_max=2.0,
        step=1,
        precision=3,
        update=changed,
    )
    roughness_x: _roughness("X")
    roughness_y: _roughness("Y")
    resolution: IntProperty(
        name="Resolution",
        description="Vertices along each side of the mesh",
        default=256,
        min=2,
        soft_max=1024,
        max=MAX_RESOLUTION,
        update=changed,
    )

    layers: IntProperty(
        name="Layers",
        description="Turned and scaled copies of the surface to add up. "
        "A dozen hide the grain along the axes",
        default=1,
        min=1,
        soft_max=32,
        max=64,
        update=changed,
    )
    scale: FloatProperty(
        name="Scale",
        description="How many times the profiles fit across the first layer",
        default=1.0,
        min=0.01,
        soft_max=32.0,
        max=1000.0,
        step=1,
        update=changed,
    )
    growth: FloatProperty(
        name="Growth",
        description="How much finer each layer is than the one before",
        default=1.25,
        min=1.0,
        soft_max=2.0,
        max=4.0,
        step=1,
        update=changed,
    )
    falloff: FloatProperty(
        name="Falloff",
        description="The height of each layer, as a share of the one before",
        default=0.75,
        min=0.0,
        max=1.0,
        subtype="FACTOR",
        update=changed,
    )
    twist: FloatProperty(
        name="Twist",
        description="Turn each layer this much further than the one before. "
        "Any twist makes building many times slower",
        subtype="ANGLE",
        update=changed,
    )
    offset: FloatVectorProperty(
        name="Offset",
        description="Pan over the endless surface, in widths of the terrain",
        size=2,
        subtype="XYZ",
        step=1,
        update=changed,
    )
    seed: IntProperty(
        name="Seed", description="Slide the layers to other random places", min=0, update=changed
    )

    use_images: BoolProperty(
        name="Images",
        description="Also build height, normal and roughness images, which shade the detail "
        "between the vertices without sparkle",
        default=True,
        options=set(),
        update=changed,
    )
    image_resolution: IntProperty(
        name="Image Size",
        description="Pixels along each side of the images",
        default=1024,
        min=2,
        max=MAX_RESOLUTION,
        subtype="PIXEL",
        options=set(),
        update=changed,
    )
    height_image: _image("Height", "The mean height in each pixel, in the root's units")
    normal_image: _image("Normal", "The mean normal in each pixel, as an object-space normal map")
    roughness_image: _image("Roughness", "The roughness of the detail that each pixel hides")
    is_preview: BoolProperty(
        name="Preview",
        description="Whether the surface is a quick stand-in for the full build",
        options=set(),
    )

    knot: PointerProperty(name="Knot", description="The settings of a knot", type=KnotSettings)


CLASSES = (KnotSettings, TerrainSettings)
