"""`Object.fractal_vapour.nebula`."""

from typing import Any

import bpy
from bpy.props import BoolProperty, FloatProperty, IntProperty, PointerProperty

from ...model.properties import changed


def _number(name: str, description: str, default: float, **limits: Any) -> Any:
    return FloatProperty(
        name=name, description=description, default=default, update=changed, **limits
    )


class NebulaSettings(bpy.types.PropertyGroup):
    """How a system's maps become a glowing volume"""

    enabled: BoolProperty(
        name="Nebula",
        description="Show the fractal as glowing gas and dust",
        options=set(),
        update=changed,
    )
    depth: _number(
        "Depth",
        "How deep a flat fractal becomes, against its width. From the front it looks the same",
        0.8,
        min=0.0,
        soft_max=2.0,
        max=10.0,
    )
    haze: _number(
        "Haze",
        "The share of the light that drifts around the filaments as wisps of gas",
        0.4,
        min=0.0,
        max=1.0,
        subtype="FACTOR",
    )
    turbulence: _number(
        "Turbulence",
        "How much smooth fog is torn into wisps. A flat fractal keeps its picture from the front",
        0.9,
        min=0.0,
        max=1.0,
        subtype="FACTOR",
    )
    contrast: _number(
        "Contrast",
        "Above 1 leaves only the bright filaments, and below 1 lifts the faint veils",
        1.15,
        min=0.3,
        max=4.0,
    )
    extent: _number(
        "Extent",
        "How far out the nebula reaches before it fades. Less spends more voxels on its heart",
        1.0,
        min=0.2,
        soft_max=3.0,
        max=20.0,
    )
    use_frame: BoolProperty(
        name="Picture Frame",
        description="Keep to the part of a flat fractal that its picture shows",
        default=True,
        options=set(),
        update=changed,
    )
    quality: _number(
        "Samples",
        "Multiplies the number of points. More makes faint parts sharper, and takes longer",
        1.0,
        min=0.05,
        soft_max=8.0,
        max=100.0,
    )
    seed: IntProperty(
        name="Seed",
        description="Gives another shape in depth, and other haze and dust",
        min=0,
        update=changed,
    )
    camera: PointerProperty(description="The camera of Set Up Shot", type=bpy.types.Object)

    # On the outputs.
    spare: PointerProperty(
        description="The material that the volume gets back when Nebula is turned on or off",
        type=bpy.types.Material,
    )
    hidden: BoolProperty(description="Whether the nebula hid this output", options=set())


CLASSES = (NebulaSettings,)
