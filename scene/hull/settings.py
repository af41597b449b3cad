"""`Object.fractal_vapour.hull`."""

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty

from ...core.hull.normals import MAX_FACES
from ..model.properties import changed

SPHERES = ("RICE", "HART")
_SHAPES = (
    ("AUTOMATIC", "Automatic", "Put faces where they are needed: the true convex hull", 0),
    ("EVEN", "Even Faces", "A given number of faces, spread evenly", 1),
    None,
    ("BOX", "Box", "6 faces along the root's axes", 2),
    ("TETRAHEDRON", "Tetrahedron", "4 faces", 3),
    ("DODECAHEDRON", "Dodecahedron", "12 faces", 4),
    ("TRUNCATED_TETRAHEDRON", "Cut Tetrahedron", "The truncated tetrahedron: 8 faces", 5),
    ("TRUNCATED_CUBE", "Cut Cube", "The truncated cube: 14 faces", 6),
    ("TWICE_TRUNCATED_TETRAHEDRON", "Twice-Cut Tetrahedron", "Truncated twice: 20 faces", 7),
    ("TWICE_TRUNCATED_CUBE", "Twice-Cut Cube", "Truncated twice: 38 faces", 8),
    None,
    ("RICE", "Rice's Sphere", "The smallest sphere that holds its own images", 9),
    ("HART", "Hart's Sphere", "A looser sphere, about the mean of the maps' fixed points", 10),
)


class HullSettings(bpy.types.PropertyGroup):
    """How the system's convex hull is made"""

    shape: EnumProperty(
        name="Shape", description="Which way the hull's faces look", items=_SHAPES, update=changed
    )
    faces: IntProperty(
        name="Faces",
        description="How many faces. More are added if corners stick out under the maps",
        default=64,
        min=3,
        soft_max=1000,
        max=MAX_FACES,
        update=changed,
    )
    max_faces: IntProperty(
        name="Most Faces",
        description="Stop adding faces at this many, even short of the tolerance",
        default=1000,
        min=6,
        soft_max=2000,
        max=MAX_FACES,
        update=changed,
    )
    refine: BoolProperty(
        name="Refine",
        description="Move each face in until it nearly touches the fractal. "
        "Turn it off for a quicker, looser hull",
        default=True,
        update=changed,
    )
    tolerance: FloatProperty(
        name="Tolerance",
        description="The largest gap to leave, as a share of the fractal's longest side",
        default=1e-3,
        min=1e-8,
        soft_min=1e-5,
        soft_max=0.1,
        max=1,
        step=0.01,
        precision=5,
        update=changed,
    )
    parts: BoolProperty(
        name="One per Map",
        description="In a recurrent system, give each map's part (attractorlet) its own hull",
        update=changed,
    )

    gap: FloatProperty(
        name="Gap",
        description="The certified gap of the last hull, or -1 if it was not refined",
        default=-1,
        options={"HIDDEN"},
    )
    volume: FloatProperty(
        name="Volume",
        description="The volume of the last hull in the root's units, or its area if Flat is on",
        options={"HIDDEN"},
    )
