"""`Object.fractal_vapour.geometry` and `.rays`."""

import math
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, PointerProperty

from ...core.geometry.hierarchy import MAX_DEPTH
from ..model.properties import GEOMETRY_TYPES, changed

RESULTS = ("stored", "pieces", "faces", "deepest", "is_preview")


def can_be_leaf(obj: bpy.types.Object) -> bool:
    """Whether the object has geometry or instances a collection."""
    return obj.type in GEOMETRY_TYPES or obj.instance_collection is not None


class GeometrySettings(bpy.types.PropertyGroup):
    """How the system is built from instances"""

    stop: EnumProperty(
        name="Stop By",
        description="When a piece is no longer replaced by its smaller copies",
        items=(
            ("SIZE", "Size", "When it is small enough, which gives even detail", 0),
            ("DEPTH", "Depth", "After the same number of levels everywhere", 1),
            ("CAMERA", "Camera", "When the scene's camera cannot see it, or it looks small", 2),
        ),
        update=changed,
    )
    size: FloatProperty(
        name="Size",
        description="The largest piece, as a share of the whole fractal",
        default=0.03,
        min=1e-9,
        soft_min=0.002,
        max=1,
        step=0.1,
        precision=4,
        update=changed,
    )
    depth: IntProperty(
        name="Depth",
        description="How many times the maps are applied",
        default=3,
        min=0,
        soft_max=20,
        max=MAX_DEPTH,
        update=changed,
    )
    pixels: FloatProperty(
        name="Pixels",
        description="The largest piece in view, in pixels of the render",
        default=4,
        min=0.1,
        soft_min=1,
        soft_max=64,
        max=100_000,
        precision=1,
        step=50,
        update=changed,
    )
    unseen_angle: FloatProperty(
        name="Out of View",
        description="The largest piece out of view, as the angle that it fills from the camera. "
        "Lower it for finer shadows and reflections",
        subtype="ANGLE",
        default=math.radians(20),
        min=math.radians(0.1),
        max=math.pi,
        update=changed,
    )
    skip_hidden: BoolProperty(
        name="Skip Hidden",
        description="Treat pieces behind other pieces as out of view. Turn it off for glass. "
        "It applies when the leaf is the hull, at a scale of 1 or more",
        default=True,
        update=changed,
    )
    max_depth: IntProperty(
        name="Most Levels",
        description="Never go deeper than this",
        default=MAX_DEPTH,
        min=0,
        max=MAX_DEPTH,
        update=changed,
    )
    budget: IntProperty(
        name="Budget",
        description="The most transforms to store. A request past it is made coarser",
        default=250_000,
        min=1,
        soft_max=2_000_000,
        max=10_000_000,
        update=changed,
    )
    leaf: PointerProperty(
        name="Leaf",
        description="The object that each smallest piece shows. If empty, the fractal's hull",
        type=bpy.types.Object,
        poll=lambda _self, obj: can_be_leaf(obj),
        update=changed,
    )
    fit_leaf: BoolProperty(
        name="Fit Leaf",
        description="Centre and scale the leaf to fill its piece. "
        "If off, the leaf stands for the whole fractal just where it is",
        default=True,
        update=changed,
    )
    leaf_scale: FloatProperty(
        name="Leaf Scale",
        description="Scale each leaf about its centre. At 0 only the Copy sketches show",
        default=1,
        min=0,
        soft_max=3,
        max=1000,
        update=changed,
    )
    thickness: FloatProperty(
        name="Thickness",
        description="The least width of a leaf, as a share of its length. "
        "It brings out what a map has flattened to a line, such as a fern's stem",
        subtype="FACTOR",
        min=0,
        max=1,
        update=changed,
    )

    stored: IntProperty(
        name="Stored", description="The transforms that the geometry holds", options={"HIDDEN"}
    )
    pieces: FloatProperty(
        name="Pieces", description="The leaves and sketches that it shows", options={"HIDDEN"}
    )
    faces: FloatProperty(
        name="Faces", description="About how many faces it shows", options={"HIDDEN"}
    )
    deepest: IntProperty(name="Deepest", description="Its deepest level", options={"HIDDEN"})
    is_preview: BoolProperty(
        name="Preview", description="A live update left out some of its detail", options={"HIDDEN"}
    )


def _image(name: str, description: str) -> Any:
    return PointerProperty(
        name=name, description=description, type=bpy.types.Image, options={"HIDDEN"}
    )


class RaySettings(bpy.types.PropertyGroup):
    """How rays meet the system"""

    bound: EnumProperty(
        name="Bound",
        description="The shape that stands for a piece until a ray opens it",
        items=(
            ("HULL", "Hull", "A convex hull: the tightest and the fastest", 0),
            ("RICE", "Rice's Sphere", "The smallest sphere that holds its own images", 1),
            ("HART", "Hart's Sphere", "A looser sphere", 2),
        ),
    )
    depth: IntProperty(
        name="Depth",
        description="Hit the hulls at this depth, as geometry shows them. 0 hits the true fractal",
        min=0,
        soft_max=20,
        max=MAX_DEPTH,
    )
    depth_image: _image("Depth", "Distances along the camera's axis")
    normal_image: _image("Normal", "Normals in world space")
    mask_image: _image("Mask", "White where the fractal is")
