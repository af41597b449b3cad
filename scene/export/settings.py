"""`Object.fractal_vapour.solid`."""

from typing import Any

import bpy
from bpy.props import FloatProperty, IntProperty, PointerProperty


def _length(name: str, description: str, default: float, low: float, high: float) -> Any:
    limits = {"min": low, "soft_max": high, "max": 1e5, "precision": 1, "step": 10}
    return FloatProperty(
        name=name, description=description, default=default, options=set(), **limits
    )


def _count(name: str, description: str) -> Any:
    return IntProperty(name=name, description=description, options={"HIDDEN"})


class SolidSettings(bpy.types.PropertyGroup):
    """How the model becomes a solid to print"""

    size: _length("Size (mm)", "The solid's longest side, in millimetres", 100, 0.1, 300)
    wall: _length("Wall (mm)", "Thinner parts and joints grow to this, in millimetres", 1, 0.01, 10)
    base: _length("Base (mm)", "The slab under a terrain's lowest point, in millimetres", 3, 0, 20)
    level: FloatProperty(
        name="Level",
        description="Vapour of at least this density becomes solid",
        subtype="FACTOR",
        default=0.25,
        min=0.001,
        max=1,
        options=set(),
    )
    crumb: FloatProperty(
        name="Crumbs",
        description="Drop loose pieces below this share of the largest. 1 keeps only the largest",
        subtype="FACTOR",
        default=0.1,
        min=0,
        max=1,
        options=set(),
    )

    result: PointerProperty(
        name="Solid", description="The solid last built", type=bpy.types.Object, options={"HIDDEN"}
    )
    pieces: _count("Pieces", "The separate pieces of the last solid")
    crumbs: _count("Crumbs Dropped", "The loose crumbs that the last solid left out")
    volume: FloatProperty(
        name="Volume", description="The last solid's cubic centimetres", options={"HIDDEN"}
    )


CLASSES = (SolidSettings,)
