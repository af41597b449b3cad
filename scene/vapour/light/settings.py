"""The light's settings."""

from typing import Any

import bpy
from bpy.props import BoolProperty, PointerProperty

from ...model import outputs, properties
from .. import material, reading


def _switched(self: Any, context: bpy.types.Context) -> None:
    if self.enabled and (volume := outputs.find(self.id_data, reading.VOLUME)):
        material.renew(volume)
    properties.changed(self, context)


class LightSettings(bpy.types.PropertyGroup):
    """How a system's volume is lit"""

    enabled: BoolProperty(
        name="Baked Light",
        description="Work out the scene's light with the volume: quick to render, and alike in "
        "Cycles and EEVEE. Turn it off to have the renderer scatter the light",
        options=set(),
        update=_switched,
    )
    in_solid_view: BoolProperty(
        name="Lit in Solid View",
        description="Draw a thick cloud's lit surface in Solid view, except during playback",
        default=True,
        options=set(),
    )
    source: PointerProperty(
        name="Only Lamp",
        description="Bake the light of this lamp and the world alone. Any other object stands for "
        "a sun that shines down its Z axis",
        type=bpy.types.Object,
        update=properties.changed,
    )
