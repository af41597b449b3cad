"""A hook for Blender's USD exporter, which writes an empty mesh for each instance that Geometry
Nodes make, no point cloud, and a bevelled curve twice and without its radii. It may run beside the
main thread, so it only reads the scene."""

import importlib.util
import re
from collections import defaultdict
from typing import Any

import bpy
import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Floats
from ...core.export.figures import copies_of
from ...core.shapes import Shape, join
from ..blender import instancing, meshes
from . import gltf

_OWNER = "userProperties:blender:object_name"
_Hook: Any = getattr(bpy.types, "USDHook", object)  # A distribution's Blender may have no USD.


class FRACTAL_VAPOUR_USD_outputs(_Hook):  # type: ignore[misc]
    """Writes instanced geometry and bevelled curves as one mesh, and points as points"""

    bl_idname = "fractal_vapour_outputs"
    bl_label = "Fractal Vapour"

    @staticmethod
    def on_export(context: Any) -> bool:
        """Replace what the exporter wrote for such outputs."""
        stage, depsgraph = context.get_stage(), context.get_depsgraph()
        for output in gltf.outputs_in(depsgraph.scene):
            is_points = output.fractal_vapour.output == "POINTS"
            if output.type == "CURVE":
                is_wrong = any(i.object.type == "MESH" for i in _instances(output, depsgraph))
            else:
                is_wrong = is_points or instancing.objects_of(output) is not None
            if not is_wrong or gltf.is_too_heavy(output):
                continue
            if (path := _emptied(stage, output)) is not None:
                write = _write_points if is_points else _write_mesh
                _bind_colours(stage, write(stage, path, output, depsgraph))
        return True


def _prim_pattern(name: str) -> str:
    """A regular expression for the prim of an object. Blender keeps ASCII letters and digits, and
    puts an underscore before a leading digit. Any other character stays, or becomes an underscore
    for itself or for each of its bytes, depending on the version and on Allow Unicode."""
    spellings = (
        c if c.isascii() and c.isalnum() else f"(?:{re.escape(c)}|_{{1,{len(c.encode())}}})"
        for c in name
    )
    return "_?" * name[:1].isdigit() + "".join(spellings)


def _is_prim_of(prim: Any, obj: bpy.types.Object, suffix: str = "") -> bool:
    if owner := prim.GetAttribute(_OWNER):
        return bool(owner.Get() == obj.name)
    return bool(re.fullmatch(_prim_pattern(obj.name) + suffix, prim.GetName()))


def _emptied(stage: Any, output: bpy.types.Object) -> Any:
    """Remove the shapes that were written for an output, and give the path for a new one."""
    found = [p for p in stage.Traverse() if p.GetTypeName() == "Xform" and _is_prim_of(p, output)]
    prim = max(found, key=lambda each: _is_prim_of(each.GetParent(), output.parent), default=None)
    if prim is None:
        return None
    for child in prim.GetChildren():
        if child.GetTypeName() != "Xform" or _is_prim_of(child, output, r"(_\d+)+"):
            stage.RemovePrim(child.GetPath())
    return prim.GetPath().AppendChild(prim.GetName())


def _instances(output: bpy.types.Object, depsgraph: Any) -> Any:
    found = depsgraph.object_instances
    return (item for item in found if item.is_instance and item.parent.original == output)


def _write_points(stage: Any, path: Any, output: bpy.types.Object, depsgraph: Any) -> Any:
    from pxr import UsdGeom, Vt

    prim = UsdGeom.Points.Define(stage, path)
    for item in _instances(output, depsgraph):
        if item.object.type == "POINTCLOUD" and "colour" in item.object.data.attributes:
            data = item.object.data.attributes
            points = meshes.read(data["position"].data, "vector", 3, np.float32)
            radii = meshes.read(data["radius"].data, "value", 1, np.float32)
            prim.CreatePointsAttr(Vt.Vec3fArray.FromNumpy(points))
            prim.CreateWidthsAttr(Vt.FloatArray.FromNumpy(2 * radii.ravel()))
            colours = meshes.read(data["colour"].data, "color", 4, np.float32)[:, :3].copy()
            prim.CreateDisplayColorPrimvar("vertex").Set(Vt.Vec3fArray.FromNumpy(colours))
    return prim


def _write_mesh(stage: Any, path: Any, output: bpy.types.Object, depsgraph: Any) -> Any:
    from pxr import UsdGeom, Vt

    shape, colours = _real_shape(output, depsgraph)
    prim = UsdGeom.Mesh.Define(stage, path)
    prim.CreatePointsAttr(Vt.Vec3fArray.FromNumpy(shape.vertices.astype(np.float32)))
    prim.CreateFaceVertexCountsAttr(Vt.IntArray.FromNumpy(np.full(len(colours), 3, np.int32)))
    prim.CreateFaceVertexIndicesAttr(
        Vt.IntArray.FromNumpy(shape.triangles.astype(np.int32).ravel())
    )
    prim.CreateSubdivisionSchemeAttr("none")
    prim.CreateDoubleSidedAttr(True)
    prim.CreateDisplayColorPrimvar("uniform").Set(Vt.Vec3fArray.FromNumpy(colours))
    return prim


def _real_shape(output: bpy.types.Object, depsgraph: Any) -> tuple[Shape, Floats]:
    """All instances in the output's frame, and each triangle's colour (T, 3)."""
    to_local = np.array(output.evaluated_get(depsgraph).matrix_world.inverted_safe())
    sources, placings = {}, defaultdict(list)
    for item in _instances(output, depsgraph):
        if item.object.type == "MESH":
            mesh = item.object.data
            if mesh.as_pointer() not in sources:
                sources[mesh.as_pointer()] = meshes.shape_of_mesh(mesh), _face_colours(mesh, output)
            placings[mesh.as_pointer()].append(item.matrix_world.copy())
    shapes, colours = [], [np.empty((0, 3))]
    for key, (shape, own) in sources.items():
        matrices = to_local @ np.array(placings[key])
        shapes.append(copies_of(shape, matrices))
        tints = _instance_colours(output.data, matrices[:, :3, 3])
        colours.append(
            np.tile(own, (len(matrices), 1)) if tints is None else tints.repeat(len(own), 0)
        )
    return join(shapes), np.concatenate(colours, dtype=np.float32)


def _face_colours(mesh: bpy.types.Mesh, output: bpy.types.Object) -> Floats:
    """The viewport colour (T, 3) of each triangle's material."""
    materials = list(mesh.materials) or list(output.data.materials) or [None]
    palette = np.array([each.diffuse_color[:3] if each else (0.8,) * 3 for each in materials])
    slots = meshes.read(mesh.loop_triangles, "material_index", 1, np.int32).ravel()
    return palette.take(slots, axis=0, mode="clip")


def _instance_colours(mesh: bpy.types.Mesh, places: Floats) -> Floats | None:
    """The colours (N, 3) of the instances at `places`, from the vertices that stand for them."""
    data: Any = getattr(mesh, "attributes", {})
    if "colour" not in data or "owner" not in data:
        return None
    shown = meshes.read(data["owner"].data, "value", 1, np.int32).ravel() < 0
    points = meshes.read(data["position"].data, "vector", 3, np.float32)[shown]
    colours = meshes.read(data["colour"].data, "color", 4, np.float32)[shown, :3]
    return colours[cKDTree(points).query(places)[1]] if len(points) else None


def _bind_colours(stage: Any, shape: Any) -> None:
    """Give the shape bounds, and a material that shows its display colour."""
    from pxr import Sdf, UsdGeom, UsdShade

    if points := shape.GetPointsAttr().Get():
        shape.CreateExtentAttr(UsdGeom.PointBased.ComputeExtent(points))
    material = UsdShade.Material.Define(
        stage, shape.GetPath().GetParentPath().AppendChild("Colours")
    )
    reader, surface = (
        UsdShade.Shader.Define(stage, material.GetPath().AppendChild(name))
        for name in ("Reader", "Surface")
    )
    reader.CreateIdAttr("UsdPrimvarReader_float3")
    reader.CreateInput("varname", Sdf.ValueTypeNames.String).Set("displayColor")
    surface.CreateIdAttr("UsdPreviewSurface")
    result = reader.CreateOutput("result", Sdf.ValueTypeNames.Float3)
    surface.CreateInput("diffuseColor", Sdf.ValueTypeNames.Color3f).ConnectToSource(result)
    output = surface.CreateOutput("surface", Sdf.ValueTypeNames.Token)
    material.CreateSurfaceOutput().ConnectToSource(output)
    UsdShade.MaterialBindingAPI.Apply(shape.GetPrim()).Bind(material)


def register() -> None:
    """Add the hook only if `pxr` can be imported: else any USD export would abort Blender."""
    if hasattr(bpy.utils, "expose_bundled_modules"):
        bpy.utils.expose_bundled_modules()
    if _Hook is not object and importlib.util.find_spec("pxr"):
        bpy.utils.register_class(FRACTAL_VAPOUR_USD_outputs)


def unregister() -> None:
    """Remove it."""
    if getattr(FRACTAL_VAPOUR_USD_outputs, "is_registered", False):
        bpy.utils.unregister_class(FRACTAL_VAPOUR_USD_outputs)
