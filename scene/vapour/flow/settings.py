"""`Object.fractal_vapour.flow`."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ...blender import scenes, simulations
from ...model.properties import changed
from .. import display, figure
from . import vanishing


def _mesh_affected(self: Any, context: bpy.types.Context) -> None:
    with simulations.kept(scenes.scene_of(self.id_data)):
        display.sync()
        vanishing.place(self.id_data)
    changed(self, context)


def _number(name: str, tip: str, default: float, low: float, soft: float, **more: Any) -> Any:
    return FloatProperty(
        name=name, description=tip, default=default, min=low, soft_max=soft, update=changed, **more
    )


def _object(name: str, tip: str, **more: Any) -> Any:
    return PointerProperty(name=name, description=tip, type=bpy.types.Object, **more)


class FlowSettings(bpy.types.PropertyGroup):
    """How smoke streams from a system"""

    enabled: BoolProperty(
        name="Flow",
        description="Let smoke stream from the system, trail behind it or blow it away",
        update=_mesh_affected,
    )
    wind: FloatVectorProperty(
        name="Wind",
        description="Where the smoke drifts, in figure lengths a second along the root's axes",
        default=(0.1, 0.08, 0.55),
        soft_min=-3.0,
        soft_max=3.0,
        step=2,
        subtype="XYZ",
        update=changed,
    )
    reach: _number(
        "Reach",
        "The seconds that smoke lives before it has faded",
        1.5,
        0.0,
        6.0,
        unit="TIME_ABSOLUTE",
    )
    amount: _number("Amount", "How much smoke leaves the figure", 1.0, 0.0, 3.0)
    turbulence: _number("Turbulence", "From straight ribbons to wild curls", 1.0, 0.0, 3.0)
    eddy_size: _number("Eddy Size", "How large the curls are", 1.0, 0.1, 3.0, soft_min=0.4)
    body: _number("Body", "How solid the figure itself looks. 0 leaves only smoke", 1.0, 0.0, 3.0)
    speed: _number("Speed", "How fast time passes for the smoke. 0 freezes it", 1.0, 0.0, 4.0)
    rise: FloatProperty(
        name="Rise",
        description="How fast new smoke rises, in figure lengths a second. It slows as it cools",
        soft_min=-1.0,
        soft_max=4.0,
        update=changed,
    )
    threads: _number(
        "Threads", "How much thin smoke there is, in sheets and threads", 1.0, 0.0, 3.0
    )
    column: _number("Column", "How dense the thick, billowing smoke is", 0.0, 0.0, 1.0)
    spread: _number("Spread", "How quickly the column widens as it goes", 0.25, 0.0, 0.5)
    softness: _number(
        "Softness", "From crisp billows to mist", 0.0, 0.0, 1.0, max=1.0, subtype="FACTOR"
    )
    flatten: _number(
        "Flatten", "Keeps billows and eddies low, as in ground fog", 0.0, 0.0, 0.9, max=0.9
    )
    heat: _number("Fireball", "The seconds for which the column's billows glow", 0.0, 0.0, 3.0)
    fire: _number(
        "Flames",
        "How tall the flames are. At 1 they are about as tall as the figure",
        0.0,
        0.0,
        3.0,
    )
    temperature: _number(
        "Temperature",
        "That of the fire's core, in kelvin",
        2400.0,
        800.0,
        4000.0,
        step=1000,
        precision=0,
    )
    size: _number(
        "Scale",
        "The figure length that all else is measured in, or 0 for the figure's own. Set it for a "
        "tiny or a very wide source",
        0.0,
        0.0,
        100.0,
        subtype="DISTANCE",
        options=set(),
    )
    sparks: IntProperty(
        name="Sparks",
        description="About how many sparks are in the air",
        default=200,
        min=1,
        max=200_000,
        soft_max=5000,
        options=set(),
        update=changed,
    )
    collide: BoolProperty(
        name="Collide",
        description="Let the smoke go round the meshes that render near it",
        default=True,
        update=changed,
    )
    use_forces: BoolProperty(
        name="Force Fields",
        description="Let Wind, Vortex and Turbulence force fields move the smoke",
        default=True,
        update=changed,
    )
    preset: StringProperty(description="The kind of smoke that it was added as", options={"HIDDEN"})
    seed: IntProperty(name="Seed", description="Chooses other threads and curls", update=changed)
    only_on: StringProperty(
        name="Only On",
        description="The vertex group that smokes. By default, all",
        update=changed,
        search=figure.search_groups,
    )
    wind_object: _object(
        "Aim",
        "A Wind force field or an empty. The wind blows along its Z axis, times a field's Strength",
        update=changed,
    )
    curve: _object(
        "Curve",
        "A curve that leads the smoke from its start to its end, as fast as the Wind",
        poll=lambda _self, obj: obj.type in ("CURVE", "CURVES"),
        update=changed,
    )
    loop: IntProperty(
        name="Loop",
        description="The number of frames after which the smoke repeats, or 0 for never",
        min=0,
        soft_max=250,
        options=set(),
        update=changed,
    )
    start: IntProperty(
        name="Start",
        description="The frame on which the figure's length is measured, and a loop begins",
        default=1,
        options=set(),
        update=_mesh_affected,
    )
    use_surface_colour: BoolProperty(
        name="Mesh Colours",
        description="Colour the smoke from the mesh's base-colour texture or colour attribute",
        default=True,
        update=changed,
    )

    dissolve: _number(
        "Dissolve",
        "From whole at 0 to gone at 1. Key it backward, and the figure forms out of smoke",
        0.0,
        0.0,
        1.0,
        max=1.0,
        subtype="FACTOR",
    )
    front: EnumProperty(
        name="Front",
        description="Which parts go first",
        items=(
            ("DIRECTION", "Direction", "The front sweeps through the figure one way", 0),
            ("OBJECT", "Object", "The front spreads from an object", 1),
            ("GROUP", "Vertex Group", "The heaviest vertices go first", 2),
        ),
        options=set(),
        update=_mesh_affected,
    )
    front_direction: FloatVectorProperty(
        name="Direction",
        description="The way that the front moves, along the root's axes",
        default=(-1.0, 0.0, -0.5),
        step=10,
        subtype="XYZ",
        update=changed,
    )
    front_object: _object("Object", "The front spreads from here", update=_mesh_affected)
    front_group: StringProperty(
        name="Group",
        description="The vertex group whose weights lead",
        update=_mesh_affected,
        search=figure.search_groups,
    )
    show_mesh: BoolProperty(
        name="Keep Mesh",
        description="Render the real mesh with its own materials, and let it vanish at the front",
        options=set(),
        update=_mesh_affected,
    )
    blurs: BoolProperty(
        name="Velocity Grid",
        description="Store the speed of a moving figure that has no Flow, for motion blur",
        options=set(),
        update=changed,
    )
