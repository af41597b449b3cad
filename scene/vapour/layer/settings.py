"""`Object.fractal_vapour.layer`. Lengths are in the root's units, which are metres."""

from typing import Any

import bpy
from bpy.props import BoolProperty, FloatProperty, FloatVectorProperty, IntProperty, PointerProperty

from ....core.volume.layer import CloudLayer, Clouds, Viewpoint
from ...model.properties import changed


def _number(name: str, description: str, default: float, low: float, high: float) -> Any:
    style = {"subtype": "FACTOR"} if high == 1 else {"precision": 0, "step": 100 + default}
    return FloatProperty(
        name=name,
        description=description,
        default=default,
        min=low,
        max=high,
        update=changed,
        **style,
    )


class LayerSettings(bpy.types.PropertyGroup):
    """A layer of cloud that reaches the horizon"""

    enabled: BoolProperty(name="Layer", description="Whether the system is a layer", options=set())
    coverage: _number(
        "Coverage", "The share of the ground that is under cloud", Clouds.coverage, 0, 1
    )
    heap: _number("Type", "From smooth stratus at 0 to heaped cumulus at 1", Clouds.heap, 0, 1)
    altitude: _number("Altitude", "Metres from the root up to the base", Clouds.altitude, -1e5, 1e5)
    thickness: _number(
        "Thickness", "Metres from the base to the tops", Clouds.thickness, 20, 12_000
    )
    size: _number("Size", "The width of a large cloud, in metres", Clouds.size, 50, 50_000)
    depth: _number(
        "Density", "The optical depth through the whole thickness", CloudLayer.depth, 0, 1000
    )
    erosion: _number("Erosion", "Carves the clouds finer than their voxels. 0 is off", 1.0, 0, 1)
    visibility: _number(
        "Visibility",
        "Metres of air that leave 37% of a cloud's contrast. The layer ends at five times that",
        Viewpoint.visibility,
        500,
        200_000,
    )
    wind: FloatVectorProperty(
        name="Wind",
        description="Metres that the clouds drift in a second. A timelapse takes several hundred",
        size=2,
        subtype="XYZ",
        min=-1e5,
        max=1e5,
        step=500,
        precision=1,
        update=changed,
    )
    evolution: FloatProperty(
        name="Evolution",
        description="Clouds that form and fade in turn each minute: 0.05 in nature, "
        "5 in a timelapse",
        min=0.0,
        soft_max=20.0,
        max=1000.0,
        update=changed,
    )
    seed: IntProperty(name="Seed", description="Another number gives another sky", update=changed)
    image: PointerProperty(
        name="Map",
        description="An image, seen from above and centred on the root, that scales the Coverage: "
        "black is clear sky. Its border goes on to the horizon",
        type=bpy.types.Image,
        update=changed,
    )
    image_width: _number("Map Width", "Metres that the map spans along X", 20_000, 10, 1e6)
    viewer: PointerProperty(
        name="Seen From",
        description="The object that detail and haze follow, by default the scene's camera. "
        "With an empty, the sky is good all round and need not be built again as the camera moves",
        type=bpy.types.Object,
        update=changed,
    )
