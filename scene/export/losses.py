"""What Blender's own exporters would leave out of the add-on's outputs."""

import bpy

from ..blender import instancing, loose
from ..model import outputs, roots
from . import gltf

FORMATS = {
    "WM_OT_ply_export": "PLY",
    "WM_OT_obj_export": "OBJ",
    "WM_OT_stl_export": "STL",
    "WM_OT_usd_export": "USD",
    "WM_OT_alembic_export": "Alembic",
    "EXPORT_SCENE_OT_gltf": "glTF",
}
_POINTS = {
    "STL": "has no faces, which is all that STL holds. Use Solid to Print",
    "OBJ": "keeps its colours only if Colors is on",
    "Alembic": "loses its colours. PLY, glTF and USD keep them",
}


def losses(scene: bpy.types.Scene, kind: str) -> list[str]:
    """A sentence for each output that the format `kind` of `FORMATS` does not get whole, and one
    if it gets more than a render shows."""
    found = ((obj, _loss(obj, kind)) for obj in gltf.outputs_in(scene) if obj.visible_get())
    told = [f"'{obj.name}' {loss}." for obj, loss in found if loss]
    sketches = (s.object for root in roots.roots_in(scene) for s in root.fractal_vapour.sketches)
    wires = (obj for obj in sketches if obj and obj.hide_render and obj.visible_get())
    if not is_as_rendered(kind) and (wire := next(wires, None)):
        told.append(f"Sketches such as '{wire.name}' come out too. Export only the selection.")
    return told


def is_as_rendered(kind: str) -> bool:
    """Whether the format's exporter takes what a render shows, and not what the viewport does."""
    if kind == "PLY":
        return bpy.app.version >= (5, 2)
    if kind == "STL":  # Newer Blenders do.
        return "evaluation_mode" in bpy.ops.wm.stl_export.get_rna_type().properties
    return kind in ("USD", "Alembic")


def _loss(output: bpy.types.Object, kind: str) -> str:
    if output.hide_render and is_as_rendered(kind):
        return f"is off in renders, so {kind} leaves it out. Turn it on in the Outliner"
    if output.type == "VOLUME":
        return "" if kind == "USD" else f"is a volume, which {kind} lacks. Use Vapour Volume"
    if output.type != "MESH":
        return ""
    if output.fractal_vapour.output == "POINTS":
        groups = (getattr(modifier, "node_group", None) for modifier in output.modifiers)
        if kind in ("PLY", "OBJ", "Alembic") and not any(map(loose.has_vertices, groups)):
            return "comes out empty. Delete it and build the points again"
        if kind in _POINTS:
            return _POINTS[kind]
    elif instancing.objects_of(output) is not None:
        if kind == "Alembic":
            return "is made of instances, which come out empty. Use Make Real first"
        if kind in ("glTF", "USD") and gltf.is_too_heavy(output):
            return "has too many faces, and comes out wrong. Lower its detail"
    if outputs.is_baked(output) and kind in ("glTF", "USD"):
        return "is baked, but only one frame comes out"
    return ""
