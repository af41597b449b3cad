"""How a layer's one Volume is rendered: once for each level of detail, with a material that reads
only that level's grids. A renderer then steps through each level by its own voxel size."""

from typing import Any

import bpy

from ....core.volume.layer.guide import REDUCED
from ....core.volume.layer.stage import DEEPEST, CloudLayer, grid_names
from ....core.volume.layer.view import LEVELS
from ....core.volume.recipe import Recipe
from ...blender import nodes
from .. import close_ups

_MODIFIER = "Levels"
_EXTINCTION, _EROSION = "vapour_extinction", "vapour_erosion"  # Custom properties of the object.


def dress(root: bpy.types.Object, output: bpy.types.Object, recipe: Recipe) -> None:
    """Give a layer's volume the modifier that does this, in place of a material."""
    if not root.fractal_vapour.layer.enabled:
        return
    if _MODIFIER not in output.modifiers:
        plain = list(filter(None, output.data.materials))
        output.data.materials.clear()
        bpy.data.batch_remove([each for each in plain if not each.users])
        tree = nodes.shared_group("Cloud Layer Levels", _write_levels)
        output.modifiers.new(_MODIFIER, "NODES").node_group = tree
    layer = next(stage for stage in recipe.stages if isinstance(stage, CloudLayer))
    output[close_ups.VOXEL] = layer.detail(recipe.lattice).voxel(0)
    output[_EXTINCTION] = layer.depth / layer.clouds.thickness
    output[_EROSION] = root.fractal_vapour.layer.erosion * layer.clouds.heap
    output.data.display.density = 0.01 / LEVELS  # Solid view draws the overview for each level.


def _write_levels(g: nodes.Graph) -> None:
    volume, copies = g.parameter("Geometry", "Geometry"), []
    for level in range(LEVELS):
        painted = g.add("GeometryNodeSetMaterial", {0: volume, "Material": _material(level)})
        copies.append(g.add("GeometryNodeGeometryToInstance", {0: painted}))
    g.result(g.add("GeometryNodeJoinGeometry", {0: copies}))


def _material(level: int) -> bpy.types.Material:
    material, g = nodes.new_material(f".Cloud Layer {level}")
    density, light = (g.add("ShaderNodeAttribute", attribute_name=n) for n in grid_names(level))
    medium = _medium(g, density.outputs["Fac"], light.outputs["Vector"], 2.0**level)
    g.add("ShaderNodeOutputMaterial", {"Volume": medium})
    g.arrange()
    return material


@nodes.inner_group("Cloud Layer", 1, "Shader", extinction="Float", light="Vector", scale="Float")
def _medium(g: nodes.Graph, extinction: Any, light: Any, scale: Any) -> Any:
    """A medium that only absorbs and emits, on voxels `scale` times the finest. Shadows have the
    reduced extinction, since light that is scattered forward still arrives."""
    voxel, full, amount = (
        g.add("ShaderNodeAttribute", attribute_type="OBJECT", attribute_name=name).outputs["Fac"]
        for name in (close_ups.VOXEL, _EXTINCTION, _EROSION)
    )
    path, place = g.add("ShaderNodeLightPath").outputs, g.add("ShaderNodeTexCoord").outputs
    share = g.math("MULTIPLY_ADD", path["Is Shadow Ray"], 2 * REDUCED - 1, 1)
    plain = _glowing(g, g.math("MULTIPLY", extinction, share), light)
    voxel = g.math("MULTIPLY", voxel, scale)
    voxels = g.vector("DIVIDE", place["Object"], voxel)
    density = g.math(
        "DIVIDE", extinction, g.math("MINIMUM", full, g.math("DIVIDE", DEEPEST, voxel))
    )
    both = close_ups.erosion(g, voxels, g.math("MULTIPLY", density, 0.6), (0, 0, -0.15))
    # In full, it would speckle thin rags.
    amount = g.math(
        "MULTIPLY", amount, g.add("ShaderNodeMapRange", {0: density, 1: 0.2, 2: 0.8, 3: 0.35})
    )
    both = g.add("ShaderNodeMix", {0: amount, "A": (1, 1, 1), "B": both}, data_type="VECTOR")
    kept, shade, _ = g.add("ShaderNodeSeparateXYZ", {0: both}).outputs
    carved = _glowing(g, g.math("MULTIPLY", extinction, kept), g.vector("SCALE", light, shade))
    # Cycles skips a branch of weight zero, and most of its steps are through clear air.
    is_carved = g.math("GREATER_THAN", amount, path["Is Shadow Ray"])
    medium = g.add("ShaderNodeMixShader", {0: is_carved, 1: plain, 2: carved})
    return g.add("ShaderNodeMixShader", {0: g.math("GREATER_THAN", extinction, 0), 2: medium})


def _glowing(g: nodes.Graph, extinction: Any, radiance: Any) -> Any:
    inputs = {
        "Color": (0, 0, 0, 1),
        "Density": extinction,
        "Density Attribute": "",
        "Temperature Attribute": "",
        "Emission Color": radiance,
        "Emission Strength": extinction,
    }
    return g.add("ShaderNodeVolumePrincipled", inputs)
