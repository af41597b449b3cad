"""How a layer's one Volume is rendered: once for each level of detail, with a material that reads
only that level's grids. A renderer then steps through each level by its own voxel size."""

import bpy

from ....core.volume.layer.shading import REDUCED
from ....core.volume.layer.stage import grid_names
from ....core.volume.layer.view import LEVELS
from ....core.volume.recipe import Recipe
from ...blender import nodes

_MODIFIER = "Levels"


def dress(root: bpy.types.Object, output: bpy.types.Object, _recipe: Recipe) -> None:
    """Give a layer's volume the modifier that does this, in place of a material."""
    if not root.fractal_vapour.layer.enabled:
        return
    if _MODIFIER not in output.modifiers:
        plain = list(filter(None, output.data.materials))
        output.data.materials.clear()
        bpy.data.batch_remove([each for each in plain if not each.users])
        tree = nodes.shared_group("Cloud Layer Levels", _write_levels)
        output.modifiers.new(_MODIFIER, "NODES").node_group = tree
    output.data.display.density = 0.01 / LEVELS  # Solid view draws the overview for each level.


def _write_levels(g: nodes.Graph) -> None:
    volume, copies = g.parameter("Geometry", "Geometry"), []
    for level in range(LEVELS):
        painted = g.add("GeometryNodeSetMaterial", {0: volume, "Material": _material(level)})
        copies.append(g.add("GeometryNodeGeometryToInstance", {0: painted}))
    g.result(g.add("GeometryNodeJoinGeometry", {0: copies}))


def _material(level: int) -> bpy.types.Material:
    """A medium that only absorbs and emits. Shadows have the reduced extinction, since light that
    is scattered forward still arrives."""
    material, g = nodes.new_material(f".Cloud Layer {level}")
    density, light = (
        g.add("ShaderNodeAttribute", attribute_name=n).outputs for n in grid_names(level)
    )
    is_shadow = g.add("ShaderNodeLightPath").outputs["Is Shadow Ray"]
    extinction = g.math(
        "MULTIPLY", density["Fac"], g.math("MULTIPLY_ADD", is_shadow, 2 * REDUCED - 1, 1)
    )
    inputs = {
        "Color": (0, 0, 0, 1),
        "Density": extinction,
        "Density Attribute": "",
        "Temperature Attribute": "",
        "Emission Color": light["Color"],
        "Emission Strength": extinction,
    }
    # Cycles skips a branch of weight zero, and most of its steps are through clear air.
    present = g.math("GREATER_THAN", density["Fac"], 0)
    medium = g.add(
        "ShaderNodeMixShader", {0: present, 2: g.add("ShaderNodeVolumePrincipled", inputs)}
    )
    g.add("ShaderNodeOutputMaterial", {"Volume": medium})
    g.arrange()
    return material
