"""Starting values that depend on the scene."""

import bpy

from ...bake import timeline


def start(root: bpy.types.Object) -> None:
    """Set what the artist has not, once the system has a look."""
    flow = root.fractal_vapour.flow
    if not flow.is_property_set("blurs"):
        flow.blurs = True
    if flow.enabled and not flow.is_property_set("start"):
        flow.start = timeline.range_of(root)[0]
