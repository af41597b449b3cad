"""The points output, which is also the live preview of the maps."""

import bpy
import numpy as np

from ...core.digest import digest
from ...core.fractal import IFS, Samples, draw
from ...core.fractal.measure import box_of, spacing, without_strays
from ...core.hull import diverging_maps
from ..blender import loose, meshes, nodes
from ..blender.steps import Steps
from ..blender.surfaces import finish_material
from ..model import animated, jobs, outputs, roots
from ..model.arguments import with_settings
from . import maps
from .reading import read_ifs

KIND = "POINTS"
MODIFIER = "Points"
PREVIEW_COUNT = 100_000
_LIVE_COUNT = 250_000  # up to this many, live updates draw every point


@jobs.long_job
def build_points(root: bpy.types.Object, count: int | None = None) -> Steps[bpy.types.Object]:
    """Draw the attractor as points with the attributes `map`, `colour` and `radius`.

    `count`, if given, becomes the system's Count.
    """
    roots.check(root, "SYSTEM")
    given = {} if count is None else {"count": count}
    return with_settings(root, "fractal", given, outputs.build_steps(root, KIND))


def signature(root: bpy.types.Object) -> str:
    """A fingerprint of all that shapes the points."""
    settings, output = root.fractal_vapour.fractal, outputs.find(root, KIND)
    waiting = output is not None and _material_changed(output)
    shaping = settings.count, settings.point_size, settings.seed, waiting
    return digest(read_ifs(root, detail=256, working=True), shaping + (True,) * settings.trim)


def _detail(count: int) -> int:
    """How many points stand for the Copy sketches."""
    return min(max(count // 4, 20_000), 2_000_000)


def _steps(root: bpy.types.Object) -> Steps[bpy.types.Object]:
    animated.catch_up(root)
    settings = root.fractal_vapour.fractal
    ifs = read_ifs(root, detail=_detail(settings.count), working=True)
    if settings.count <= _LIVE_COUNT:  # over before a worker has started
        samples = draw(ifs, settings.count, settings.seed)
    else:
        samples = yield from jobs.compute(draw, ifs, settings.count, settings.seed)
    output = _show(root, ifs, samples)
    _record(root, ifs)
    return output


def _preview(root: bpy.types.Object) -> None:
    settings = root.fractal_vapour.fractal
    count = settings.count if settings.count <= _LIVE_COUNT else PREVIEW_COUNT
    ifs = read_ifs(root, detail=_detail(count), working=True)
    _record(root, ifs)  # first, so that a map that stops the points from converging is marked
    _show(root, ifs, draw(ifs, count, settings.seed))


def _record(root: bpy.types.Object, ifs: IFS) -> None:
    """Keep each map's share and warning for the panel."""
    maps.adopt(root)
    blamed = [] if any(ifs.warps) else diverging_maps(ifs)
    findings = root.fractal_vapour.fractal.findings
    findings.clear()
    for index, name in enumerate(ifs.names):
        finding = findings.get(name) or findings.add()
        finding.warning = ""
        finding.name, finding.share = name, ifs.weights[index]
        if index in blamed:
            stretch = np.linalg.norm(ifs.matrices[index], 2)
            finding.warning = (
                f"'{name}' scales by {stretch:.3g}, so the fractal may have no bounds and gets "
                "no hull. Scale it below 1."
            )


def _show(root: bpy.types.Object, ifs: IFS, samples: Samples) -> bpy.types.Object:
    settings, count = root.fractal_vapour.fractal, len(samples.points)
    box = np.zeros((2, 3))
    box[:, : ifs.dimension] = box_of(ifs, samples.points[:10_000])
    if settings.trim:
        samples = without_strays(samples, box[:, : ifs.dimension])
    radius = settings.point_size * spacing(samples.points)
    is_new = outputs.find(root, KIND) is None
    output = outputs.ensure(root, KIND)
    colours = np.ones((count, 4), np.float32)
    colours[:, :3] = samples.colours
    mesh = output.data
    meshes.write_mesh(mesh, samples.points)
    meshes.set_attribute(mesh, "map", "INT", samples.maps)
    meshes.set_attribute(mesh, "colour", "FLOAT_COLOR", colours)
    mesh.color_attributes.active_color_name = mesh.color_attributes.default_color_name = "colour"
    meshes.set_attribute(mesh, "radius", "FLOAT", np.full(count, radius, np.float32))
    if is_new:
        mesh.materials.append(_material(output.name, colours[:1000].mean(axis=0)))
        group = nodes.shared_group("Fractal Points", _write_group)
        output.modifiers.new(MODIFIER, "NODES").node_group = group
    _pass_material(output)
    settings.box = box.ravel()
    return output


def _material_changed(output: bpy.types.Object) -> bool:
    return output.active_material not in (None, output.fractal_vapour.fractal.material)


def _pass_material(output: bpy.types.Object) -> None:
    """Point clouds made by nodes ignore the object's slots, so hand a changed slot on."""
    if not _material_changed(output):
        return
    material = output.fractal_vapour.fractal.material = output.active_material
    for modifier in output.modifiers:
        group = getattr(modifier, "node_group", None)
        if group is not None and group.get("fractal_vapour") == "Fractal Points":
            nodes.set_input(modifier, "Material", material)


def _write_group(graph: nodes.Graph) -> None:
    mesh = graph.parameter("Geometry", "Geometry")
    material = graph.parameter("Material", "Material", description="The material of the points")
    radius = graph.add("GeometryNodeInputNamedAttribute", {"Name": "radius"}, data_type="FLOAT")
    points = graph.add("GeometryNodeMeshToPoints", {"Mesh": mesh, "Radius": radius})
    points = graph.add("GeometryNodeSetMaterial", {"Geometry": points, "Material": material})
    graph.result(loose.with_vertices(graph, points, mesh))


def _material(name: str, solid_colour: np.ndarray) -> bpy.types.Material:
    material, graph = nodes.new_material(name)
    colour = graph.add("ShaderNodeAttribute", attribute_name="colour")
    inputs = {"Base Color": colour, "Emission Color": colour, "Emission Strength": 0.1}
    finish_material(graph, inputs | {"Roughness": 0.7})
    material.diffuse_color = solid_colour
    material.cycles.emission_sampling = "NONE"
    return material


BUILDER = outputs.Builder(_steps, signature, _preview)
