"""Showing a new fractal, which would else be small, or a line if it is flat and seen edge on."""

import bpy
from bpy.props import BoolProperty

from ..scene.blender import scenes, viewports
from ..scene.fractal.camera import sight


class Framing:
    """Mix-in for an operator that adds a fractal."""

    frame: BoolProperty(
        name="Frame View", description="Turn and zoom the viewport to the fractal", default=True
    )

    def show(self, context: bpy.types.Context, root: bpy.types.Object) -> None:
        """Select it, and bring it into view."""
        scenes.select_only(root)
        if self.frame and root.fractal_vapour.kind == "SYSTEM":
            viewports.look_at(context.screen, *sight(root))
