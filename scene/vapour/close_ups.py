"""Shader nodes for what a cloud's grid is too coarse to hold: detail finer than a voxel, and the
mist about a camera that flies through it.

Both are factors on the extinction and on the radiance. The grids stay as they are, so the baked
light, shadows and exports do not depend on them.
"""

from typing import Any

from ..blender import nodes

VOXEL = "vapour_voxel"  # A custom property of the object: the voxel size, in its own units.
_LUMP = 2.1  # Voxels between lumps.
_MIST = 0.13  # Figure lengths from the camera within which a cloud thins.


def factors(g: nodes.Graph, density: Any, size: Any, amount: Any) -> tuple[Any, Any]:
    """The factors on the extinction and on the radiance, which are 1 for an `amount` of 0. `size`
    is the figure's length."""
    voxel = g.add("ShaderNodeAttribute", attribute_type="OBJECT", attribute_name=VOXEL)
    voxel, place = voxel.outputs["Fac"], g.add("ShaderNodeTexCoord").outputs["Object"]
    to_rest, heading, direct, diffuse = (
        g.add("ShaderNodeAttribute", attribute_name=name).outputs["Vector"]
        for name in ("rest_offset", "light_direction", "light_direct", "light")
    )
    # In the shade the light has no side, and slopes hardly show.
    lit = g.math("DIVIDE", g.vector("LENGTH", direct), g.vector("LENGTH", diffuse))
    heading = g.vector("SCALE", heading, _step(g, lit, 0.0, 0.15, 0.3, 1.15))
    home = g.vector("MULTIPLY_ADD", to_rest, voxel, place)
    eye = g.add(
        "ShaderNodeVectorTransform",
        {0: (0, 0, 0)},
        vector_type="POINT",
        convert_from="CAMERA",
        convert_to="OBJECT",
    )
    away = g.math("DIVIDE", g.vector("DISTANCE", eye, place), size)
    both = g.vector(
        "MULTIPLY",
        erosion(g, g.vector("DIVIDE", home, voxel), density, heading),
        _mist(g, g.vector("DIVIDE", home, size), away),
    )
    amount = g.math("MULTIPLY", amount, g.math("GREATER_THAN", voxel, 0))
    mixed = g.add("ShaderNodeMix", {0: amount, "A": (1, 1, 1), "B": both}, data_type="VECTOR")
    extinction, radiance, _ = g.add("ShaderNodeSeparateXYZ", {0: mixed}).outputs
    return extinction, radiance


def _noise(g: nodes.Graph, place: Any, scale: float, octaves: int, roughness: float) -> Any:
    """Fractal noise of mean 0 and a deviation of about 1."""
    inputs = {"Vector": place, "Scale": scale, "Detail": octaves - 1.0, "Roughness": roughness}
    return g.math("MULTIPLY_ADD", g.add("ShaderNodeTexNoise", inputs), 11.0, -5.5)


def _step(g: nodes.Graph, value: Any, *limits: Any) -> Any:
    """A smoothstep from the first two limits to the last two."""
    inputs = dict(enumerate((value, *limits)))
    return g.add("ShaderNodeMapRange", inputs, interpolation_type="SMOOTHSTEP")


@nodes.inner_group("Vapour Erosion", 1, "Vector", voxels="Vector", density="Float", light="Vector")
def erosion(g: nodes.Graph, voxels: Any, density: Any, light: Any) -> Any:
    """The two factors as X and Y, at a place in `voxels`. Noise carves the edge, and what it leaves
    is denser: lumps where the edge is steep, and shreds where it is faint. Slopes that face against
    the `light`'s heading are brighter."""
    here = _noise(g, voxels, 1 / _LUMP, 3, 0.62)
    behind = _noise(g, g.vector("MULTIPLY_ADD", light, (0.45,) * 3, voxels), 1 / _LUMP, 3, 0.62)
    level = g.math("ADD", g.math("MULTIPLY_ADD", density, 5.0, -0.6), here)
    slope = g.math("SUBTRACT", behind, here)
    shade = g.math("MULTIPLY_ADD", slope, 0.11, g.math("MULTIPLY_ADD", here, 0.025, 1.01))
    kept = _step(g, level, -0.4, 0.6, 0.08, 1.9)
    return g.add("ShaderNodeCombineXYZ", {0: kept, 1: shade})


@nodes.inner_group("Vapour Mist", 1, "Vector", place="Vector", away="Float")
def _mist(g: nodes.Graph, place: Any, away: Any) -> Any:
    """Near the camera only wisps are left, which are brighter than the depths behind them."""
    wisps = _noise(g, g.vector("MULTIPLY", place, (1, 1, 1.7)), 26.0, 4, 0.62)
    near = _step(g, away, 0.3 * _MIST, _MIST, 1.0, 0.0)
    kept = g.math("POWER", _step(g, wisps, 0.35, 1.3, 0.003, 0.3), near)
    lifted = g.math("MULTIPLY", _step(g, wisps, 0.0, 2.2, -0.3, 0.55), near)
    return g.add("ShaderNodeCombineXYZ", {0: kept, 1: g.math("ADD", lifted, 1)})
