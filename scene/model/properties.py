"""`Object.fractal_vapour`: the one group that holds all of the add-on's state.

Each subject hangs its own group under it with `attach`. Saved files hold enum items by number,
so a number is never reused.
"""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ..blender.meshes import GEOMETRY_TYPES
from ..blender.registry import overridable

FORMAT_VERSION = 3
SKETCH_WATCHERS: list[Callable[[], None]] = []  # Called when a sketch's object or role is set.


def can_be_sketch(obj: bpy.types.Object) -> bool:
    """Whether the object has geometry, instances a collection, or shows an image."""
    if obj.type == "EMPTY":
        return obj.instance_collection is not None or obj.empty_display_type == "IMAGE"
    return obj.type in GEOMETRY_TYPES


def changed(self: Any, _context: bpy.types.Context) -> None:
    """An `update` callback that makes live outputs follow a property set by a script."""
    self.id_data.update_tag()


def _sketch_replaced(self: Any, context: bpy.types.Context) -> None:
    for watcher in SKETCH_WATCHERS:
        watcher()
    changed(self, context)


class Part(bpy.types.PropertyGroup):
    """One of several objects that count together."""

    object: PointerProperty(
        name="Object",
        description="The object",
        type=bpy.types.Object,
        poll=lambda _self, obj: can_be_sketch(obj),
        update=_sketch_replaced,
    )


class Sketch(bpy.types.PropertyGroup):
    """One condensation set of a system."""

    object: PointerProperty(
        name="Object",
        description="The mesh, curve, text, metaball or image that gives the shape",
        type=bpy.types.Object,
        poll=lambda _self, obj: can_be_sketch(obj),
        update=_sketch_replaced,
    )
    parts: CollectionProperty(
        name="Parts", description="The further objects of a figure that has several", type=Part
    )
    weight: FloatProperty(
        name="Weight",
        description="How strongly this sketch shows, against the others",
        default=1.0,
        min=0.0,
        soft_max=2.0,
        update=changed,
    )
    fill: EnumProperty(
        name="Fill",
        description="Which part of the object counts",
        items=(
            ("SOLID", "Solid", "The surface and all inside it: gives puffs", 0),
            ("SHELL", "Shell", "The surface alone: gives wisps", 1),
        ),
        update=changed,
    )
    role: EnumProperty(
        name="Role",
        description="Blend the shape toward this sketch, or repeat the sketch under the maps",
        items=(
            ("MORPH", "Morph", "Pull the shape halfway to the sketch, which makes vapour", 0),
            ("COPY", "Copy", "Repeat the sketch under the maps: a trunk becomes a tree", 1),
        ),
        update=_sketch_replaced,
    )
    colour: FloatVectorProperty(
        name="Colour",
        description="The colour that this sketch gives to the result",
        subtype="COLOR",
        default=(1.0, 1.0, 1.0),
        min=0.0,
        max=1.0,
        update=changed,
    )


class ObjectSettings(bpy.types.PropertyGroup):
    """An object's part in a model, and the settings that all subjects share."""

    kind: EnumProperty(
        name="Kind",
        description="The object's part in a Fractal Vapour model",
        items=(
            ("NONE", "None", "An ordinary object", 0),
            ("SYSTEM", "System", "The root of an iterated function system", 1),
            ("MAP", "Map", "An affine map of its parent system", 2),
            ("OUTPUT", "Output", "A result of its parent", 3),
            ("TERRAIN", "Terrain", "The root of a fractal surface", 4),
            ("KNOT", "Knot", "A control of its parent terrain", 5),
            ("LSYSTEM", "L-System", "The root of an L-system", 6),
            ("COMPANION", "Companion", "A sketch that a look made for its parent system", 7),
        ),
        options=set(),
    )
    format_version: IntProperty(
        name="Format Version", description="The layout in which the model is stored", options=set()
    )
    uid: StringProperty(name="Identifier", description="The name of the model's cache folder")
    live: BoolProperty(
        name="Live Update",
        description="Follow edits and time, in the viewport and renders. Off freezes the results",
        default=True,
        options=set(),
        update=changed,
    )

    output: StringProperty(name="Output", description="Which result of its parent this object is")
    signature: StringProperty(name="Signature", description="A digest of the inputs last shown")
    problem: StringProperty(name="Problem", description="Why the last live update failed")

    sketches: CollectionProperty(
        name="Sketches", description="The shapes that the system draws on", type=Sketch
    )
    wisps: CollectionProperty(
        name="Wisps", description="The curves that the look trails vapour along", type=Part
    )
    active_sketch: IntProperty(
        name="Active Sketch", description="The sketch shown below the list", min=0, options=set()
    )
    surroundings: PointerProperty(
        name="Surroundings",
        description="Only this collection's objects stand around the volume. By default, all "
        "that renders",
        type=bpy.types.Collection,
        update=changed,
    )
    resolution: IntProperty(
        name="Resolution",
        description="Voxels along the longest side of the volume",
        default=128,
        min=16,
        soft_max=512,
        update=changed,
    )


def attach(name: str, group: type) -> None:
    """Make the registered `group` available as `Object.fractal_vapour.<name>`."""
    pointer = PointerProperty(type=group, description=group.__doc__ or "")
    setattr(ObjectSettings, name, overridable(pointer))


def detach(name: str) -> None:
    """Undo `attach`."""
    delattr(ObjectSettings, name)


def _create_groups(group: Any) -> None:
    """Blender makes a group's storage when it is first read."""
    for prop in group.bl_rna.properties:
        if prop.is_runtime and prop.type in ("POINTER", "COLLECTION"):
            value = getattr(group, prop.identifier)
            for inner in value if prop.type == "COLLECTION" else [value]:
                if isinstance(inner, bpy.types.PropertyGroup):
                    _create_groups(inner)


@persistent
def _prepare_overrides(*_: Any) -> None:
    """Blender 5 saves an override's edits only in the groups that its library's object has too."""
    for obj in bpy.data.objects:
        if obj.override_library and obj.is_property_set("fractal_vapour"):
            for each in filter(None, (obj, obj.override_library.reference)):
                _create_groups(each.fractal_vapour)


HANDLERS = (("save_pre", _prepare_overrides),)
CLASSES = (Part, Sketch, ObjectSettings)


def register() -> None:
    """Add `Object.fractal_vapour`."""
    pointer = PointerProperty(
        name="Fractal Vapour", description="Fractal Vapour's settings", type=ObjectSettings
    )
    bpy.types.Object.fractal_vapour = overridable(pointer)


def unregister() -> None:
    """Remove `Object.fractal_vapour`."""
    del bpy.types.Object.fractal_vapour
