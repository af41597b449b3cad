"""`Object.fractal_vapour.fractal.picture` on a system's root."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    IntVectorProperty,
    PointerProperty,
)

from ...core.fractal.filters import FILTERS
from ...core.fractal.view import (
    MAX_FILTER,
    MAX_OVERSAMPLE,
    MAX_SIDE,
    MAX_SMOOTHING,
    MAX_TOE,
    WHITE_LEVEL,
)
from .curves import ensure_curves


def _angle(name: str, description: str) -> Any:
    return FloatProperty(name=name, description=description, subtype="ANGLE")


class PictureSettings(bpy.types.PropertyGroup):
    """How a system is drawn as an image"""

    image: PointerProperty(name="Image", description="The last picture", type=bpy.types.Image)
    size: IntVectorProperty(
        name="Size",
        description="Width and height in pixels",
        size=2,
        default=(1024, 1024),
        min=1,
        max=MAX_SIDE,
        subtype="XYZ",
    )
    quality: FloatProperty(
        name="Quality", description="Samples for each pixel", default=20, min=0.01, max=10_000
    )
    exposure: FloatProperty(
        name="Exposure", description="Multiplies the light", default=1, min=0, soft_max=4
    )
    gamma: FloatProperty(
        name="Gamma", description="Higher values lift faint parts", default=2.2, min=0.1, soft_max=6
    )
    toe: FloatProperty(
        name="Toe",
        description="Light below this escapes gamma, which keeps stray samples dim",
        default=0.01,
        min=0,
        soft_max=1,
        max=MAX_TOE,
        subtype="FACTOR",
    )
    smoothing: FloatProperty(
        name="Smoothing",
        description="Blur thinly sampled parts over this many pixels (density estimation)",
        min=0,
        max=MAX_SMOOTHING,
    )
    brightness: FloatProperty(
        name="Brightness",
        description="Brightness as flame programs count it. 0 exposes automatically",
        min=0,
        soft_max=20,
    )
    background: FloatVectorProperty(
        name="Background",
        description="The colour behind the fractal. Lower its alpha for a transparent image",
        size=4,
        subtype="COLOR_GAMMA",
        default=(0, 0, 0, 1),
        min=0,
        max=1,
    )
    fit: BoolProperty(name="Fit", description="Frame the whole fractal", default=True)
    centre: FloatVectorProperty(
        name="Centre", description="The middle of the picture", size=2, subtype="XYZ"
    )
    width: FloatProperty(
        name="Width", description="How much of the system's plane is seen", default=2, min=1e-12
    )
    angle: FloatProperty(name="Rotation", description="Turn the picture", subtype="ANGLE")
    y_down: BoolProperty(name="Y Down", description="Draw Y downward, as flames do")
    vibrancy: FloatProperty(
        name="Vibrancy",
        description="At 1 colours keep their strength under gamma. Toward 0 they turn pastel",
        default=1,
        min=0,
        soft_max=1,
    )
    highlight_power: FloatProperty(
        name="Highlights",
        description="How colours burn out (highlight power): -1 shifts their hue, 0 keeps it, "
        "and more turns them white",
        default=-1,
        min=-1,
        soft_max=4,
    )
    contrast: FloatProperty(
        name="Contrast",
        description="Higher values brighten dense parts more than thin ones",
        default=1,
        min=1e-3,
        soft_max=10,
    )
    balance: FloatVectorProperty(
        name="Balance",
        description="Multiplies red, green and blue",
        subtype="COLOR_GAMMA",
        default=(1, 1, 1),
        min=0,
        soft_max=2,
        max=100,
    )
    white_level: FloatProperty(
        name="White Level",
        description="At 200 colours are the palette's own. Lower values burn them out sooner",
        default=WHITE_LEVEL,
        min=1,
        soft_max=500,
    )
    use_curves: BoolProperty(
        name="Curves",
        description="Grade the finished picture with tone curves",
        options=set(),
        update=ensure_curves,
    )
    curves: PointerProperty(description="Holds the tone curves", type=bpy.types.NodeTree)
    smoothing_minimum: FloatProperty(
        name="Minimum",
        description="Blur even the densest parts over this many pixels",
        min=0,
        max=MAX_SMOOTHING,
    )
    smoothing_curve: FloatProperty(
        name="Falloff",
        description="How quickly the smoothing narrows where there are more samples",
        default=0.4,
        min=0,
        soft_max=1,
    )
    filter: FloatProperty(
        name="Filter", description="Soften the picture over this many pixels", min=0, max=MAX_FILTER
    )
    filter_shape: EnumProperty(
        name="Shape",
        description="How the filter weighs what lies near a pixel",
        items=[(name.upper(), name.title(), f"The {name.title()} filter") for name in FILTERS],
    )
    oversample: IntProperty(
        name="Oversample",
        description="Count samples on a grid this many times finer, for smoother edges",
        default=1,
        min=1,
        max=MAX_OVERSAMPLE,
    )
    export_quality: FloatProperty(
        name="Export Quality",
        description="The samples for each pixel that an exported flame asks for",
        default=100,
        min=0.01,
    )
    tilted: BoolProperty(
        name="3D View", description="Look at the system through the 3D camera of flame programs"
    )
    pitch: _angle("Pitch", "Tip the system back. At 90 degrees its Z axis is up")
    yaw: _angle("Yaw", "Turn the system about its Z axis")
    bank: _angle("Bank", "Lean the system to one side")
    perspective: FloatProperty(
        name="Perspective", description="One over the eye's distance", soft_min=0, soft_max=1
    )
    height: FloatProperty(name="Height", description="The Z of the point that the view turns about")
    blur: FloatProperty(
        name="Depth Blur", description="Blur what is near or far (depth of field)", soft_min=0
    )
    focus_mode: EnumProperty(
        name="Blur",
        description="What is out of focus",
        items=(
            ("PLANE", "Near and Far", "All that is off the middle plane, as in Apophysis"),
            ("FAR", "Far", "All that lies behind the focus's Z, as in JWildfire"),
            ("POINT", "Around", "All that is away from the focus, as with JWildfire's New DOF"),
        ),
    )
    focus: FloatVectorProperty(
        name="Focus", description="The sharpest place, with Z toward the eye", subtype="XYZ"
    )
    focus_area: FloatProperty(
        name="Area", description="How far around the focus the blur fades out", default=0.5, min=0
    )
    focus_exponent: FloatProperty(
        name="Falloff",
        description="At 2 the blur grows evenly with distance. Lower values make it grow faster",
        default=2,
        min=0.01,
        max=100,
    )
    blur_fade: FloatProperty(
        name="Fade",
        description="At 1 a point blurs into a soft spot, and at 0 into a ring",
        default=1,
        min=0,
        max=1,
        subtype="FACTOR",
    )
    shift: FloatVectorProperty(
        name="Shift", description="Move the system across the view", size=2, subtype="XYZ"
    )
    camera: PointerProperty(
        name="Camera", description="The camera that was made for this view", type=bpy.types.Object
    )
