"""An L-system's convex hull as a mesh."""

import bpy

from ...core.hull.mesh import convex_mesh
from ..blender.steps import Steps
from ..hull.build import show_hulls
from . import model


def steps(root: bpy.types.Object) -> Steps[bpy.types.Object]:
    """Build the hull of the leaves and of the strokes' centre lines."""
    fitted = model.read(root)
    hull = convex_mesh(fitted.place(fitted.drawing.hull))
    yield 1.0
    return show_hulls(root, {-1: hull})
