"""Operators for presets, maps, points and pictures."""

from contextlib import suppress
from typing import Any

import bpy
from bpy.props import (
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    StringProperty,
)

from .. import api
from ..core.errors import InputError
from ..core.fractal.variations import VARIATIONS
from ..scene.blender import scenes
from ..scene.blender.steps import Steps
from ..scene.fractal import add_camera, maps
from ..scene.fractal.settings import MAX_POINTS, WARP_ITEMS
from ..scene.fractal.writing import PRESETS
from ..scene.model import outputs
from .arguments import given
from .base import Action, Job, ModelAction, named
from .framing import Framing


class FRACTAL_VAPOUR_OT_add_preset(Framing, Action, bpy.types.Operator):
    """Add a classic fractal, as map empties with a live preview"""

    bl_idname = "fractal_vapour.add_preset"
    bl_label = "Add Fractal"

    preset: EnumProperty(
        name="Preset",
        description="The fractal to add",
        items=[(key, *texts) for key, texts in PRESETS.items()],
    )

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        """Each menu entry tells of its own preset."""
        return PRESETS[properties.preset][1]

    def run(self, context: bpy.types.Context) -> None:
        """Add it."""
        with scenes.all_or_nothing():
            root = api.add_system(preset=self.preset)
            api.build_points(root)
        self.show(context, root)


class FRACTAL_VAPOUR_OT_add_map(ModelAction, bpy.types.Operator):
    """Add a map: an empty that places one more small copy of the whole fractal"""

    bl_idname = "fractal_vapour.add_map"
    bl_label = "Add Map"

    matrix: FloatVectorProperty(
        name="Matrix",
        description="The map's matrix, by rows",
        size=9,
        default=(0.5, 0, 0, 0, 0.5, 0, 0, 0, 0.5),
        options={"SKIP_SAVE", "HIDDEN"},
    )
    shift: FloatVectorProperty(
        name="Offset",
        description="Where the map sends the origin. By default, toward a new corner",
        options={"SKIP_SAVE", "HIDDEN"},
    )
    weight: FloatProperty(
        name="Weight",
        description="How often the map is chosen. By default it is automatic",
        min=0,
        options={"SKIP_SAVE", "HIDDEN"},
    )

    def run(self, context: bpy.types.Context) -> None:
        """Add it, and start the preview if the system shows nothing yet."""
        root = self.root(context)
        rows = [self.matrix[start : start + 3] for start in (0, 3, 6)]
        obj = api.add_map(root, rows, **given(self, "shift", "weight"))
        if not outputs.every(root) and not root.fractal_vapour.sketches:
            with suppress(InputError):  # an unfinished system need not converge
                api.build_points(root)
        scenes.select_only(obj)


class MapAction(Action):
    """Mix-in for an operator on one map."""

    map: StringProperty(
        name="Map",
        description="The name of the map's empty. By default, the active object",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    def target(self, context: bpy.types.Context) -> bpy.types.Object:
        """The map to work on."""
        obj = named(self.map) if self.map else context.view_layer.objects.active
        if obj is None:
            raise InputError("No map is active. Select one, or pass its name as `map`.")
        return obj


class FRACTAL_VAPOUR_OT_duplicate_map(MapAction, bpy.types.Operator):
    """Copy the selected map, with its warps and transitions"""

    bl_idname = "fractal_vapour.duplicate_map"
    bl_label = "Duplicate Map"

    def run(self, context: bpy.types.Context) -> None:
        """Copy it."""
        scenes.select_only(api.duplicate_map(self.target(context)))


class FRACTAL_VAPOUR_OT_remove_map(MapAction, bpy.types.Operator):
    """Delete the selected map"""

    bl_idname = "fractal_vapour.remove_map"
    bl_label = "Remove Map"

    def run(self, context: bpy.types.Context) -> None:
        """Delete it, and keep its system active."""
        obj = self.target(context)
        root = obj.parent
        api.remove_map(obj)
        scenes.select_only([root, *maps.all_maps(root)][-1])


class FRACTAL_VAPOUR_OT_add_warp(MapAction, bpy.types.Operator):
    """Bend the selected map's points (a flame variation). A warped system has no hull"""

    bl_idname = "fractal_vapour.add_warp"
    bl_label = "Add Warp"

    kind: EnumProperty(name="Warp", description="How points are bent", items=WARP_ITEMS)
    amount: FloatProperty(name="Amount", description="How much of it is added", default=1.0)

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        """Each menu entry tells of its own warp."""
        return VARIATIONS[properties.kind.lower()].description

    def run(self, context: bpy.types.Context) -> None:
        """Add it."""
        api.add_warp(self.target(context), self.kind, self.amount)


_SEARCH_ITEMS = tuple(
    (key, f"{label}  ({VARIATIONS[key.lower()].family})", description, number)
    for key, label, description, number in sorted(WARP_ITEMS, key=lambda item: item[1])
)


class FRACTAL_VAPOUR_OT_search_warp(MapAction, bpy.types.Operator):
    """Find a warp by typing part of its name or family"""

    bl_idname = "fractal_vapour.search_warp"
    bl_label = "Search Warps"
    bl_property = "kind"
    bl_options = {"UNDO", "INTERNAL"}

    kind: EnumProperty(name="Warp", description="How points are bent", items=_SEARCH_ITEMS)
    index: IntProperty(
        name="Index",
        description="The warp to replace, from 0. By default, one is added",
        default=-1,
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        """Open the list."""
        context.window_manager.invoke_search_popup(self)
        return {"INTERFACE"}

    def run(self, context: bpy.types.Context) -> None:
        """Add the warp, or change one."""
        obj = self.target(context)
        maps.root_of_map(obj)
        if self.index in range(len(obj.fractal_vapour.map.warps)):
            obj.fractal_vapour.map.warps[self.index].kind = self.kind
        else:
            api.add_warp(obj, self.kind)


class FRACTAL_VAPOUR_OT_remove_warp(MapAction, bpy.types.Operator):
    """Remove this warp"""

    bl_idname = "fractal_vapour.remove_warp"
    bl_label = "Remove Warp"

    index: IntProperty(name="Index", description="Which warp, from 0", min=0, options={"HIDDEN"})

    def run(self, context: bpy.types.Context) -> None:
        """Remove it."""
        api.remove_warp(self.target(context), self.index)


class FRACTAL_VAPOUR_OT_set_transition(MapAction, bpy.types.Operator):
    """Set how likely one map is to follow another"""

    bl_idname = "fractal_vapour.set_transition"
    bl_label = "Set Transition"

    following: StringProperty(name="Next Map", description="The name of the map that follows")
    weight: FloatProperty(
        name="Weight",
        description="Multiplies the next map's weight. 0 forbids the step",
        default=1.0,
        min=0.0,
    )

    def run(self, context: bpy.types.Context) -> None:
        """Set it."""
        api.set_transition(self.target(context), named(self.following), self.weight)


class FRACTAL_VAPOUR_OT_build_points(Job, bpy.types.Operator):
    """Draw the fractal as points that render"""

    bl_idname = "fractal_vapour.build_points"
    bl_label = "Build Points"

    count: IntProperty(
        name="Count",
        description="How many points. 0 keeps the system's own count",
        min=0,
        max=MAX_POINTS,
        options={"SKIP_SAVE", "HIDDEN"},
    )

    def steps(self, context: bpy.types.Context) -> Steps[Any]:
        """Draw them."""
        return api.build_points.steps(self.root(context), self.count or None)


class FRACTAL_VAPOUR_OT_build_picture(Job, bpy.types.Operator):
    """Draw the system into an image, brighter where points fall more often"""

    bl_idname = "fractal_vapour.build_picture"
    bl_label = "Draw Picture"

    def steps(self, context: bpy.types.Context) -> Steps[Any]:
        """Draw it."""
        return api.build_picture.steps(self.root(context))


class FRACTAL_VAPOUR_OT_add_camera(ModelAction, bpy.types.Operator):
    """Give the scene a camera that sees the system as its picture, or its flame file, does"""

    bl_idname = "fractal_vapour.add_camera"
    bl_label = "Make Scene Camera"

    def run(self, context: bpy.types.Context) -> None:
        """Add it, or put it back."""
        add_camera(self.root(context))


class FRACTAL_VAPOUR_OT_view_picture(ModelAction, bpy.types.Operator):
    """Open the picture in an Image Editor, from where it can be saved"""

    bl_idname = "fractal_vapour.view_picture"
    bl_label = "View Picture"
    bl_options = {"INTERNAL"}

    def run(self, context: bpy.types.Context) -> None:
        """Use an open Image Editor, or a new window."""
        image = self.root(context).fractal_vapour.fractal.picture.image
        if image is None or bpy.app.background:
            raise InputError("There is no picture to show, or no window. Press Draw Picture first.")
        windows = context.window_manager.windows
        areas = [a for w in windows for a in w.screen.areas if a.ui_type == "IMAGE_EDITOR"]
        if not areas:
            bpy.ops.wm.window_new()
            areas = [windows[-1].screen.areas[0]]
            areas[0].ui_type = "IMAGE_EDITOR"
        areas[0].spaces.active.image = image


CLASSES = (
    FRACTAL_VAPOUR_OT_add_preset,
    FRACTAL_VAPOUR_OT_add_map,
    FRACTAL_VAPOUR_OT_duplicate_map,
    FRACTAL_VAPOUR_OT_remove_map,
    FRACTAL_VAPOUR_OT_add_warp,
    FRACTAL_VAPOUR_OT_search_warp,
    FRACTAL_VAPOUR_OT_remove_warp,
    FRACTAL_VAPOUR_OT_set_transition,
    FRACTAL_VAPOUR_OT_build_points,
    FRACTAL_VAPOUR_OT_build_picture,
    FRACTAL_VAPOUR_OT_add_camera,
    FRACTAL_VAPOUR_OT_view_picture,
)
