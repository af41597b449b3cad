"""`Object.fractal_vapour.map` on a map, and `Object.fractal_vapour.fractal` on its root."""

from typing import Any

import bpy
import numpy as np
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

from ...core.fractal.variations import VARIATIONS
from ..blender import scenes
from ..model.properties import changed
from . import maps
from .picture_settings import PictureSettings
from .transforms import local_matrix, set_local

MAX_POINTS = 50_000_000


def warp_label(name: str) -> str:
    """What a variation is called in menus."""
    words = name.replace("3d", " 3D").replace("_", " ").title().split()
    return " ".join(word.upper() if word in ("Wf", "Pdj") else word for word in words)


WARP_ITEMS = tuple(
    (name.upper(), warp_label(name), kind.description, number)
    for number, (name, kind) in enumerate(VARIATIONS.items())
)


def _shaping(kind: Any, name: str, description: str, **options: Any) -> Any:
    """A property that live outputs follow."""
    return kind(name=name, description=description, **{"update": changed} | options)


def _share(name: str, description: str, default: float) -> Any:
    limits = {"min": 0.0, "max": 1.0, "subtype": "FACTOR"}
    return _shaping(FloatProperty, name, description, default=default, **limits)


def _loose_share(name: str, description: str) -> Any:
    """A share that flames may take beyond 0 and 1."""
    limits = {"min": -1e3, "max": 1e3, "soft_min": 0.0, "soft_max": 1.0, "subtype": "FACTOR"}
    return _shaping(FloatProperty, name, description, default=0.5, **limits)


def _reset_parameters(self: Any, context: bpy.types.Context) -> None:
    kind = VARIATIONS[self.kind.lower()]
    maps.set_parameters(self, kind.parameters.values())
    if kind.stage != "SUM":
        self.stage = "SUM"
    changed(self, context)


class WarpTerm(bpy.types.PropertyGroup):
    """One non-linear function of a map. A map's warps are added together."""

    kind: _shaping(
        EnumProperty,
        "Warp",
        "How points are bent after the map's transform (a flame variation)",
        items=WARP_ITEMS,
        update=_reset_parameters,
        options=set(),
    )
    amount: _shaping(
        FloatProperty, "Amount", "How much of this warp is added", default=1.0, step=1, precision=3
    )
    parameters: _shaping(
        FloatVectorProperty, "Parameter", "A setting of this kind of warp", size=4, precision=3
    )
    more_parameters: _shaping(
        FloatVectorProperty, "Parameter", "A setting of this kind of warp", size=8, precision=3
    )
    last_parameters: _shaping(
        FloatVectorProperty, "Parameter", "A setting of this kind of warp", size=24, precision=3
    )
    stage: _shaping(
        EnumProperty,
        "Stage",
        "When this warp acts",
        items=(
            ("SUM", "With Others", "Add it to the map's other warps"),
            ("PRE", "Before", "Bend the point before the other warps see it (a pre variation)"),
            ("POST", "After", "Bend the sum of the other warps (a post variation)"),
            ("PRE_ADD", "Add Before", "Add it to the point before the other warps see it"),
            ("POST_ADD", "Add After", "Bend the sum of the other warps, and add that to it"),
            ("MID", "In Order", "Bend the sum of the warps that are listed before this one"),
            ("MID_ADD", "Add in Order", "Bend the sum of the warps before it, and add that to it"),
        ),
        options=set(),
    )


class Transition(bpy.types.PropertyGroup):
    """An edge of the control graph, from the map that holds it."""

    target: PointerProperty(name="Next", description="The map that follows", type=bpy.types.Object)
    weight: _shaping(
        FloatProperty,
        "Transition",
        "Multiplies the next map's weight after this map. 0 forbids the step",
        default=1.0,
        min=0.0,
        soft_max=2.0,
    )


def _weight_set(self: Any, context: bpy.types.Context) -> None:
    if self.automatic:
        self.automatic = False
    changed(self, context)


def _automatic_set(self: Any, context: bpy.types.Context) -> None:
    """The first manual weight is the automatic one, so that nothing jumps."""
    root = self.id_data.parent
    if not self.automatic and not self.is_property_set("weight") and root is not None:
        known = root.fractal_vapour.fractal.findings.get(self.id_data.name)
        if known is not None:
            self.weight = known.share
    changed(self, context)


def _set_linear(self: Any, value: Any) -> None:
    if np.isfinite(value).all():
        set_local(self.id_data, np.reshape(value, (3, 3)), local_matrix(self.id_data)[:3, 3])


def _set_offset(self: Any, value: Any) -> None:
    matrix = local_matrix(self.id_data)[:3, :3]
    if np.isfinite(matrix).all():
        set_local(self.id_data, matrix, np.array(value))


class MapSettings(bpy.types.PropertyGroup):
    """What a map has besides its transform"""

    enabled: _shaping(BoolProperty, "Enabled", "Use this map", default=True)
    automatic: _shaping(
        BoolProperty,
        "Automatic Weight",
        "Weigh the map by its size (determinant), which spreads points evenly",
        default=True,
        update=_automatic_set,
    )
    weight: _shaping(
        FloatProperty,
        "Weight",
        "How often this map is chosen, against the others (its probability). Automatic weights "
        "add up to 1. Setting a weight turns Automatic off",
        default=0.25,
        min=0.0,
        soft_max=1.0,
        step=1,
        precision=3,
        update=_weight_set,
    )
    is_final: _shaping(
        BoolProperty,
        "Final Transform",
        "Apply this map once to the finished points, like a lens, and do not iterate it. "
        "Several act in the order of their names",
        options=set(),
    )
    linear: FloatVectorProperty(
        name="Matrix",
        description="The map's matrix by rows, shear included. It sets the empty's transform",
        size=9,
        step=1,
        precision=3,
        get=lambda self: local_matrix(self.id_data)[:3, :3].ravel().tolist(),
        set=_set_linear,
        options=set(),
    )
    offset: FloatVectorProperty(
        name="Offset",
        description="Where the map sends the root's origin. It sets the empty's transform",
        step=1,
        precision=3,
        get=lambda self: local_matrix(self.id_data)[:3, 3].tolist(),
        set=_set_offset,
        options=set(),
    )
    colour: _shaping(
        FloatVectorProperty,
        "Colour",
        "The colour that points drift toward under this map",
        subtype="COLOR",
        default=(0.8, 0.8, 0.8),
        min=0.0,
        max=1.0,
    )
    palette_position: _loose_share("Position", "The place in the palette that points drift toward")
    blend: _loose_share("Blend", "How far a point's colour drifts in one step (colour speed)")
    opacity: _share("Opacity", "The share of this map's points that is drawn", 1.0)
    warps: CollectionProperty(name="Warps", description="The map's warps", type=WarpTerm)
    depth: _shaping(
        EnumProperty,
        "Depth",
        "What flat warps do with a point's height",
        items=(
            (
                "ROUND",
                "Round",
                "Sinusoidal, Spherical, Eyefish and Bubble bend Z; the rest keep it",
            ),
            ("KEEP", "Keep Z", "They all keep Z, as in Apophysis 7X. Bubble makes a ball"),
            ("DROP", "Drop Z", "Only 3D warps give Z, as in JWildfire. Bubble makes a ball"),
        ),
        options=set(),
    )
    use_post: _shaping(BoolProperty, "Post Transform", "Transform points again after the warps")
    post_linear: _shaping(
        FloatVectorProperty,
        "Post Matrix",
        "The matrix applied after the warps, by rows",
        size=9,
        default=(1, 0, 0, 0, 1, 0, 0, 0, 1),
        step=1,
        precision=3,
    )
    post_offset: _shaping(
        FloatVectorProperty, "Post Offset", "The shift applied after the warps", step=1, precision=3
    )
    transitions: CollectionProperty(
        name="Transitions",
        description="How likely each map is to follow this one. One that is not listed counts as 1",
        type=Transition,
    )


class Finding(bpy.types.PropertyGroup):
    """What the last update of the points found out about the map of this name."""

    share: FloatProperty(name="Share", description="The map's part of the total weight")
    warning: StringProperty(name="Warning", description="How the map breaks convergence")


def _recurrent_set(self: Any, context: bpy.types.Context) -> None:
    maps.adopt(self.id_data)
    changed(self, context)


def _active_index(_self: Any) -> int:
    active = bpy.context.view_layer.objects.active
    return -1 if active is None else bpy.data.objects.find(active.name)


class FractalSettings(bpy.types.PropertyGroup):
    """A system's settings for its maps and points"""

    flat: _shaping(BoolProperty, "Flat", "Keep to the root's XY plane: a 2D system", options=set())
    recurrent: _shaping(
        BoolProperty,
        "Transitions",
        "Control which map may follow which (a recurrent system, or xaos)",
        update=_recurrent_set,
    )
    palette: _shaping(
        PointerProperty,
        "Palette",
        "Colour points from this image, left to right, instead of by the maps' own colours",
        type=bpy.types.Image,
    )
    palette_smooth: _shaping(
        BoolProperty, "Smooth", "Mix neighbouring colours of the palette (linear palette mode)"
    )
    palette_row: _share(
        "Row",
        "Which row of the palette image is used. Key it to pass from one palette to another",
        0.5,
    )
    palette_ramp: _shaping(
        PointerProperty,
        "Ramp",
        "A colour ramp that stands in for the palette image",
        type=bpy.types.NodeTree,
    )
    count: _shaping(
        IntProperty,
        "Count",
        "How many points to draw",
        default=100_000,
        min=1,
        soft_max=5_000_000,
        max=MAX_POINTS,
    )
    point_size: _shaping(
        FloatProperty,
        "Size",
        "The size of the points. At 1 they just about close their gaps",
        default=1.0,
        min=0.0,
        soft_max=5.0,
    )
    seed: _shaping(IntProperty, "Seed", "Gives other points of the same fractal", min=0)
    trim: _shaping(
        BoolProperty,
        "Trim Strays",
        "Leave out the few points that warps throw far away, so that the view can frame the rest",
        options=set(),
    )
    picture: PointerProperty(type=PictureSettings, description="How the image is drawn")
    show_cues: BoolProperty(
        name="Outlines",
        description="Outline the whole fractal, and where each map sends that outline",
        default=True,
        options=set(),
    )
    active_map: IntProperty(
        name="Active Map",
        description="Click a map to select its empty",
        get=_active_index,
        set=lambda _self, index: scenes.select_only(bpy.data.objects[index]),
        options=set(),
    )
    findings: CollectionProperty(type=Finding, description="What the last update found")
    box: FloatVectorProperty(
        name="Box", description="The lowest and highest corner of the last points", size=6
    )
    material: PointerProperty(
        description="On the points: the slot's material that their modifier was last given",
        type=bpy.types.Material,
    )


CLASSES = (WarpTerm, Transition, MapSettings, PictureSettings, Finding, FractalSettings)
