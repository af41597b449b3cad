"""`Object.fractal_vapour.explore`."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, PointerProperty

from ...core.explore.families import FAMILIES
from ..fractal.maps import map_objects
from . import watch

FAMILY_ITEMS = (
    ("ANY", "Any Family", "Each seed has a family of its own", 0),
    *((key, f.label, f.description, n) for n, (key, f) in enumerate(FAMILIES.items(), 1)),
)


def _is_other_system(self: Any, obj: bpy.types.Object) -> bool:
    return obj != self.id_data and obj.fractal_vapour.kind == "SYSTEM" and bool(map_objects(obj))


def _redraw(_self: Any, _context: bpy.types.Context) -> None:
    watch.doubt()
    watch.redraw()


class ExploreSettings(bpy.types.PropertyGroup):
    """The state of a system's Explore panel. None of it changes the fractal"""

    family: EnumProperty(
        name="Family", description="The kind of random fractal", items=FAMILY_ITEMS, options=set()
    )
    show_mutations: BoolProperty(
        name="Show Mutations",
        description="Show nine relatives of this fractal in the viewport. Click one to adopt it",
        options=set(),
        update=_redraw,
    )
    strength: FloatProperty(
        name="Strength",
        description="How far the mutations stray from this fractal",
        default=0.3,
        min=0.0,
        max=1.0,
        subtype="FACTOR",
        options=set(),
        update=_redraw,
    )
    page: IntProperty(
        name="Page",
        description="Which nine mutations are shown",
        min=0,
        max=10**8,
        options=set(),
        update=_redraw,
    )
    target: PointerProperty(
        name="Into",
        description="The system that this one turns into",
        type=bpy.types.Object,
        poll=_is_other_system,
    )


CLASSES = (ExploreSettings,)
