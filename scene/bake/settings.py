"""`Object.fractal_vapour.bake`: what a root bakes and where, and what an output has baked."""

import bpy
from bpy.props import BoolProperty, FloatProperty, IntProperty, StringProperty

from ..model import properties

# Without this, newer versions show a path that starts with // in red.
_RELATIVE = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()


class BakeSettings(bpy.types.PropertyGroup):
    """Which frames of a model are baked, and where they are kept"""

    use_scene_range: BoolProperty(
        name="Scene Range", description="Bake the scene's frames", default=True, options=set()
    )
    start: IntProperty(name="Start", description="The first frame", default=1, options=set())
    end: IntProperty(name="End", description="The last frame", default=250, options=set())
    step: IntProperty(
        name="Step",
        description="Bake every so many frames, and hold each until the next",
        default=1,
        min=1,
        options=set(),
    )
    workers: IntProperty(
        name="Workers",
        description="Processes for bakes and large builds. 0 uses all cores that memory allows",
        min=0,
        max=256,
        options=set(),
    )
    folder: StringProperty(
        name="Cache Folder",
        description="Where this model's volumes and images go. If empty, beside the .blend",
        subtype="DIR_PATH",
        options=_RELATIVE,
    )
    mesh_limit: FloatProperty(
        name="Mesh Limit",
        description="Refuse a bake if one output's meshes would add more gigabytes to the .blend",
        default=2.0,
        min=0.0,
        soft_max=16.0,
        precision=1,
        options=set(),
    )

    missing: StringProperty(name="Missing", description="Frames not baked, at the last check")
    stale: StringProperty(name="Stale", description="Frames out of date, at the last check")
    fresh: StringProperty(name="Up to Date", description="Frames up to date, at the last check")
    note: StringProperty(name="Note", description="Which of the model's files cannot be found")
    aside: StringProperty(
        name="Set Aside",
        description="How to play the bake again, while a live result stands in for a stale frame",
        options={"HIDDEN"},
    )
    records: StringProperty(
        name="Records", description="What an output's frames were made from", options={"HIDDEN"}
    )


CLASSES = (BakeSettings,)


def register() -> None:
    """Add the settings."""
    properties.attach("bake", BakeSettings)


def unregister() -> None:
    """Remove them."""
    properties.detach("bake")
