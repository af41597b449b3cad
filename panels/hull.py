"""The Hull panel."""

import bpy

from ..scene.hull.build import KIND
from ..scene.hull.settings import SPHERES
from ..scene.model import outputs
from .base import main_button, paragraph
from .widgets import MapsPanel, figures


class FRACTAL_VAPOUR_PT_hull(MapsPanel, bpy.types.Panel):
    """The certified convex hull."""

    bl_label = "Hull"
    bl_order = 50

    def draw_model(self, layout: bpy.types.UILayout, root: bpy.types.Object) -> None:
        """Draw the panel."""
        settings, fractal = root.fractal_vapour.hull, root.fractal_vapour.fractal
        automatic, round_ = settings.shape == "AUTOMATIC", settings.shape in SPHERES
        layout.prop(settings, "shape", text="")
        column = layout.column()
        if automatic or settings.shape == "EVEN":
            column.prop(settings, "max_faces" if automatic else "faces")
        if not automatic and not round_:
            column.prop(settings, "refine")
        tight = not round_ and (automatic or settings.refine)
        if tight:
            column.prop(settings, "tolerance")
        if fractal.recurrent and not round_:
            column.prop(settings, "parts")
        main_button(layout, "fractal_vapour.build_hull", icon="MESH_ICOSPHERE")
        output = outputs.find(root, KIND)
        if output is None:
            return
        values = {"Faces": f"{len(output.data.polygons):,}", "Volume": f"{settings.volume:.4g}"}
        if fractal.flat:
            values = {"Sides": f"{len(output.data.edges):,}", "Area": values["Volume"]}
        if settings.gap >= 0:
            values["Certified Gap"] = f"{settings.gap:.2g}"
        figures(layout, values)
        if tight and settings.gap > settings.tolerance:
            paragraph(layout, "Wider than the tolerance. Build again, or allow more faces.", "INFO")


CLASSES = (FRACTAL_VAPOUR_PT_hull,)
