"""The sparks output: points that ride a system's Flow, glow, and cool to ash."""

import bpy

from ....core.digest import digest
from ....core.errors import InputError
from ....core.volume.flow.stage import Flow
from ...blender import meshes, nodes
from ...blender.steps import Steps
from ...blender.surfaces import finish_material
from ...model import jobs, outputs, roots
from ...model.arguments import with_settings
from .. import preview
from ..reading import read_recipe
from . import reading

KIND = "SPARKS"


@jobs.long_job
def build_sparks(root: bpy.types.Object, count: int | None = None) -> Steps[bpy.types.Object]:
    """Shed sparks along the system's Flow, as points with `age`, `radius` and `velocity`.

    `count`, if given, becomes the Flow's Sparks.
    """
    roots.check(root, "SYSTEM")
    given = {} if count is None else {"sparks": count}
    return with_settings(root, "flow", given, outputs.build_steps(root, KIND))


def _signature(root: bpy.types.Object) -> str:
    return digest(preview.morph_signature(root), reading.signature(root))


def _steps(root: bpy.types.Object) -> Steps[bpy.types.Object]:
    stage = next((s for s in read_recipe(root).stages if isinstance(s, Flow)), None)
    if stage is None or stage.figure is None:
        raise InputError(f"Sparks need Flow on one plain mesh. Give '{root.name}' the Fire look.")
    sparks = stage.sparks(root.fractal_vapour.flow.sparks)
    yield 1.0
    is_new = outputs.find(root, KIND) is None
    output = outputs.ensure(root, KIND)
    meshes.write_mesh(output.data, sparks.points.T)
    meshes.set_attribute(output.data, "velocity", "FLOAT_VECTOR", sparks.velocities.T)
    meshes.set_attribute(output.data, "radius", "FLOAT", sparks.radii)
    meshes.set_attribute(output.data, "age", "FLOAT", sparks.ages)
    if is_new:
        output.data.materials.append(material := _material(output.name))
        modifier = output.modifiers.new("Sparks", "NODES")
        modifier.node_group = nodes.shared_group("Vapour Sparks", _write_group)
        nodes.set_input(modifier, "Material", material)
    return output


def _write_group(g: nodes.Graph) -> None:
    mesh, material = g.parameter("Geometry", "Geometry"), g.parameter("Material", "Material")
    radius = g.add("GeometryNodeInputNamedAttribute", {"Name": "radius"}, data_type="FLOAT")
    points = g.add("GeometryNodeMeshToPoints", {"Mesh": mesh, "Radius": radius})
    g.result(g.add("GeometryNodeSetMaterial", {"Geometry": points, "Material": material}))


def _material(name: str) -> bpy.types.Material:
    material, g = nodes.new_material(name)
    age = g.add("ShaderNodeAttribute", attribute_name="age").outputs["Fac"]
    heat = g.math("SUBTRACT", 1, age, clamp=True)
    glow = g.add("ShaderNodeValue", label="Glow (0 for ash)")
    glow.outputs[0].default_value = 8
    inputs = {
        "Base Color": (0.08, 0.075, 0.07, 1),
        "Roughness": 1.0,
        "Emission Color": g.add(
            "ShaderNodeBlackbody", {0: g.math("MULTIPLY_ADD", heat, 1000, 1150)}
        ),
        "Emission Strength": g.math("MULTIPLY", g.math("POWER", heat, 2), glow),
    }
    finish_material(g, inputs)
    material.diffuse_color, material.cycles.emission_sampling = (1, 0.4, 0.05, 1), "NONE"
    return material


BUILDER = outputs.Builder(_steps, _signature)
