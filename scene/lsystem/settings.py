"""`Object.fractal_vapour.lsystem`."""

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, PointerProperty

from ...core.lsystem.graph import MAX_ORDER
from ..model.properties import changed

TURTLES = (
    ("3D", "3D", "The usual turtle of plant models, which turns, pitches and rolls", 0),
    ("FRACTINT", "Fractint", "The flat turtle of .l files, whose Angle divides the circle", 1),
)


class LSystemSettings(bpy.types.PropertyGroup):
    """The settings of an L-system"""

    text: PointerProperty(
        name="Rules",
        description="The Text block with the angle, the axiom and the rules",
        type=bpy.types.Text,
        update=changed,
    )
    turtle: EnumProperty(
        name="Turtle",
        description="How the symbols are read",
        items=TURTLES,
        options=set(),
        update=changed,
    )
    order: IntProperty(
        name="Order",
        description="How many times the rules are applied",
        default=4,
        min=0,
        soft_max=20,
        max=MAX_ORDER,
        update=changed,
    )
    bend: FloatProperty(
        name="Bend",
        description="Added to the angle in the rules, to open, close or sway the shape",
        subtype="ANGLE",
        step=10,
        update=changed,
    )
    use_fit: BoolProperty(
        name="Fit to Size",
        description="Keep the drawing one size at every order. Otherwise steps keep their length",
        default=True,
        options=set(),
        update=changed,
    )
    size: FloatProperty(
        name="Size",
        description="The longest side of the drawing",
        default=2.0,
        min=1e-6,
        soft_min=0.01,
        subtype="DISTANCE",
        update=changed,
    )
    step: FloatProperty(
        name="Step",
        description="The length of the turtle's first step",
        default=0.1,
        min=1e-9,
        soft_min=0.001,
        step=1,
        subtype="DISTANCE",
        update=changed,
    )
    thickness: FloatProperty(
        name="Thickness",
        description="The diameter of the thickest stroke",
        default=0.01,
        min=0.0,
        soft_max=0.5,
        step=0.1,
        precision=4,
        subtype="DISTANCE",
        update=changed,
    )
    taper: FloatProperty(
        name="Taper",
        description="How far strokes thin out where the rules shrink them. 0 keeps all alike",
        default=1.0,
        min=0.0,
        max=2.0,
        subtype="FACTOR",
        update=changed,
    )
    stroke_limit: IntProperty(
        name="Stroke Limit",
        description="The most strokes that the geometry shows. Above it, each of the smallest "
        "twigs becomes one stroke",
        default=300_000,
        min=1,
        soft_min=1000,
        soft_max=10_000_000,
        max=1_000_000_000,
        update=changed,
    )
    strokes_drawn: FloatProperty(
        name="Strokes Drawn",
        description="How many strokes and leaves the rules drew when geometry was last built",
        options=set(),
    )
    strokes_shown: IntProperty(
        name="Strokes Shown", description="How many of them the geometry has", options=set()
    )
