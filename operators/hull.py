"""The hull's operator."""

from typing import Any

import bpy

from .. import api
from ..scene.blender.steps import Steps
from ..scene.hull.settings import HullSettings
from .arguments import arguments_from
from .base import Job

_Arguments: Any = arguments_from(HullSettings)


class FRACTAL_VAPOUR_OT_build_hull(_Arguments, Job, bpy.types.Operator):
    """Make a convex mesh that is certain to hold the whole fractal"""

    bl_idname = "fractal_vapour.build_hull"
    bl_label = "Build Hull"

    def steps(self, context: bpy.types.Context) -> Steps[Any]:
        """Build it."""
        return api.build_hull.steps(self.root(context), **self.given())


CLASSES = (FRACTAL_VAPOUR_OT_build_hull,)
