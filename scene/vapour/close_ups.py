"""Shader nodes for what a cloud's grid is too coarse to hold: detail finer than a voxel, and the
mist about a camera that flies through it.

Both are factors on the extinction and on the radiance. The grids stay as they are, so the baked
light, shadows and exports do not depend on them.
"""

from typing import Any

from ..blender import nodes

VOXEL = "vapour_voxel"  # A custom property of the object: the voxel size, in its own units.
_LUMP = 2.0  # Voxels between lumps.
_MIST = 0.053  # Figure lengths from the camera within which a cloud thins.
# The figure length, in the world, whose mist reaches well past a default Clip Start.
_SMALLEST = 4.0


def factors(g: nodes.Graph, density: Any, size: Any, amount: Any) -> tuple[Any, Any, Any]:
    """The factors on the extinction and on the radiance, and 0 or 1 for whether the mist leaves
    any vapour, which costs less. All are 1 for an `amount` of 0. `size` is the figure's length."""
    voxel = g.add("ShaderNodeAttribute", attribute_type="OBJECT", attribute_name=VOXEL)
    voxel, place = voxel.outputs["Fac"], g.add("ShaderNodeTexCoord").outputs["Object"]
    to_rest, heading, direct, diffuse = (
        g.add("ShaderNodeAttribute", attribute_name=name).outputs["Vector"]
        for name in ("rest_offset", "light_direction", "light_direct", "light")
    )
    # In the shade the light has no side, and slopes hardly show.
    lit = g.math("DIVIDE", g.vector("LENGTH", direct), g.vector("LENGTH", diffuse))
    heading = g.vector("SCALE", heading, _step(g, lit, 0.0, 0.15, 0.15, 1.15))
    home = g.vector("MULTIPLY_ADD", to_rest, voxel, place)
    eye = g.add(
        "ShaderNodeVectorTransform",
        {0: (0, 0, 0)},
        vector_type="POINT",
        convert_from="CAMERA",
        convert_to="OBJECT",
    )
    # A small cloud counts as larger, or the camera's Clip Start would skip all its mist.
    length = g.add(
        "ShaderNodeVectorTransform", {0: size}, convert_from="OBJECT", convert_to="WORLD"
    )
    more = g.math("DIVIDE", _SMALLEST * 3**0.5, g.vector("LENGTH", length))
    size = g.math("MULTIPLY", size, g.add("ShaderNodeClamp", {0: more, 1: 1.0, 2: 2.8}))
    away = g.math("DIVIDE", g.vector("DISTANCE", eye, place), size)
    amount = g.math("MULTIPLY", amount, g.math("GREATER_THAN", voxel, 0))
    (carved, shade, _), (left, lifted, _) = (
        g.add(
            "ShaderNodeSeparateXYZ",
            {0: g.add("ShaderNodeMix", {0: amount, "A": (1, 1, 1), "B": each}, data_type="VECTOR")},
        ).outputs
        for each in (
            erosion(g, g.vector("DIVIDE", home, voxel), density, heading),
            _mist(g, g.vector("DIVIDE", home, size), away),
        )
    )
    extinction, radiance = g.math("MULTIPLY", carved, left), g.math("MULTIPLY", shade, lifted)
    return extinction, radiance, g.math("GREATER_THAN", left, 0)


def _noise(g: nodes.Graph, place: Any, scale: float, octaves: float, roughness: float) -> Any:
    """Fractal noise of mean 0 and a deviation of about 1."""
    inputs = {"Vector": place, "Scale": scale, "Detail": octaves - 1.0, "Roughness": roughness}
    return g.math("MULTIPLY_ADD", g.add("ShaderNodeTexNoise", inputs), 11.0, -5.5)


def _step(g: nodes.Graph, value: Any, *limits: Any) -> Any:
    """A smoothstep from the first two limits to the last two."""
    inputs = dict(enumerate((value, *limits)))
    return g.add("ShaderNodeMapRange", inputs, interpolation_type="SMOOTHSTEP")


@nodes.inner_group("Vapour Erosion", 1, "Vector", voxels="Vector", density="Float", light="Vector")
def erosion(g: nodes.Graph, voxels: Any, density: Any, light: Any) -> Any:
    """The two factors as X and Y, at a place in `voxels`. Where the edge is steep, it is carved
    into dense, ragged lumps, and where it is faint, into shreds. Only some lumps are shaded by the
    `light`'s heading: if all were, a face would look like plaster."""
    rough = _noise(g, voxels, 1.1, 2.6, 0.65)
    place = g.vector("MULTIPLY_ADD", (0.11,) * 3, rough, voxels)
    cell = g.add("ShaderNodeTexVoronoi", {"Vector": place, "Scale": 1 / _LUMP}).outputs
    height = g.math("MULTIPLY_ADD", rough, 0.6, g.math("MULTIPLY_ADD", cell["Distance"], -5.5, 2.9))
    lumps = _step(g, g.math("MULTIPLY_ADD", density, 4.5, height), 1.6, 2.1, 0.0, 4.0)
    is_thick = _step(g, density, 0.08, 0.25, 0.0, 1.0)
    kept = g.math("MULTIPLY_ADD", lumps, is_thick, _step(g, rough, -0.7, 1.3, 0.05, 2.0))
    slope = g.vector("DOT_PRODUCT", g.vector("SUBTRACT", cell["Position"], place), light)
    shade = g.math("MULTIPLY_ADD", slope, _step(g, cell["Color"], 0.4, 0.85, 0.0, 0.11), 1)
    return g.add("ShaderNodeCombineXYZ", {0: kept, 1: g.math("MULTIPLY_ADD", height, 0.006, shade)})


@nodes.inner_group("Vapour Mist", 1, "Vector", place="Vector", away="Float")
def _mist(g: nodes.Graph, place: Any, away: Any) -> Any:
    """Near the camera only wisps are left, which are brighter than the depths behind them."""
    wisps = _noise(g, g.vector("MULTIPLY", place, (1, 1, 1.7)), 62.0, 3.5, 0.66)
    near = _step(g, away, 0.55 * _MIST, _MIST, 1.0, 0.0)
    shown = _step(g, g.math("MULTIPLY_ADD", near, -5.5, wisps), -5.0, -4.0, 0.0, 1.0)
    kept = g.math("MULTIPLY", shown, g.math("POWER", 0.08, near))
    lifted = g.math("MULTIPLY", _step(g, wisps, 0.0, 2.2, -0.2, 0.55), near)
    return g.add("ShaderNodeCombineXYZ", {0: kept, 1: g.math("ADD", lifted, 1)})
