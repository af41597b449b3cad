"""`Object.fractal_vapour.vapour`."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    PointerProperty,
    StringProperty,
)

from ..model.properties import changed
from . import display


def _hiding_changed(self: Any, _context: bpy.types.Context) -> None:
    display.sync()


class VapourSettings(bpy.types.PropertyGroup):
    """How a system's volume is made"""

    quality: EnumProperty(
        name="Quality",
        description="How many in-between shapes are blended. Raise it if you see bands",
        items=(
            ("DRAFT", "Draft", "Within about 3%. May show bands", 0),
            ("STANDARD", "Standard", "Within 1% for solids, 2% for shells", 1),
            ("FINE", "Fine", "A quarter of that error, in four times the time", 2),
        ),
        default="STANDARD",
        update=changed,
    )
    look: StringProperty(name="Look", description="The look last given")
    mode: EnumProperty(
        name="Show",
        description="What the volume holds",
        items=(
            ("VAPOUR", "Vapour", "All in-between shapes at once (the measure attractor)", 0),
            ("MORPH", "Morph", "One in-between shape (a page of the book)", 1),
        ),
        update=changed,
    )
    morph: FloatProperty(
        name="Morph",
        description="From the first Morph sketch at 0 to the last at 1",
        default=0.5,
        min=0.0,
        max=1.0,
        subtype="FACTOR",
        update=changed,
    )
    align: BoolProperty(
        name="Align Boxes",
        description="Centre two shapes on each other before blending, so distant ones keep form",
        update=changed,
    )
    twist: FloatProperty(
        name="Twist",
        description="Turn each in-between shape: by this much for shapes a figure's length apart",
        subtype="ANGLE",
        soft_min=-6.283,
        soft_max=6.283,
        update=changed,
    )
    twist_axis: FloatVectorProperty(
        name="Axis",
        description="The direction, in the root's frame, about which shapes twist",
        default=(0.0, 0.0, 1.0),
        subtype="XYZ",
        update=changed,
    )
    map_weight: FloatProperty(
        name="Maps' Weight",
        description="How strongly all maps together count, against the sketches",
        default=1.0,
        min=0.0,
        soft_max=10.0,
        update=changed,
    )
    domain: PointerProperty(
        name="Domain",
        description="An object whose box limits the volume. Without one, the volume fits by itself",
        type=bpy.types.Object,
        update=changed,
    )
    memory_limit: FloatProperty(
        name="Limit (GB)",
        description="Refuse a build that is estimated to need more memory than this",
        default=8.0,
        min=0.25,
        precision=1,
        options=set(),
    )
    hide_sketches: BoolProperty(
        name="Sketches as Wire",
        description="Draw the Morph sketches as wire and leave them out of renders",
        default=True,
        options=set(),
        update=_hiding_changed,
    )

    # On a sketch's object.
    shown_as: StringProperty(name="Shown As", description="The display type before it was wire")
    was_rendered: BoolProperty(name="Was Rendered", description="Whether it was in renders before")
    adopted: BoolProperty(name="Adopted", description="Whether its system became its parent")

    # On the volume's object.
    grain: StringProperty(name="Grain", description="The resolution and exact voxel size last used")
    stands_for: StringProperty(
        name="Stands For", description="The inputs for which an earlier release's still is kept"
    )
    is_preview: BoolProperty(name="Preview", description="Whether the volume is a coarse preview")


CLASSES = (VapourSettings,)
