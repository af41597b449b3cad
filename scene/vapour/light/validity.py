"""Telling the material where its baked light holds: in one scene, and in one pose.

A turned instance takes the rougher light of the `copy_` grids. In another scene, or far away under
near lamps, the renderer lights the volume. All of it works without the add-on, and refers to no
lamp, world or scene.
"""

import secrets

import bpy
import numpy as np

from ....core.volume.recipe import Recipe
from ...blender import scenes
from .. import material, shader
from . import reader
from .lighting import Lighting, own_frame

_ANYWHERE = 1e18
_NOTICEABLE = 0.1  # The share of the light from which a lamp's place matters.


def dress(root: bpy.types.Object, output: bpy.types.Object, recipe: Recipe) -> None:
    """Mark the volume as lit for its scene, in the pose that its root gives it."""
    if reader.applies(root) or material.has_light(output.active_material):
        material.renew(output)
    if not reader.applies(root):
        if shader.LIT in output:
            output[shader.LIT] = (0.0, 0.0, 0.0)
        return
    scene = scenes.scene_of(root)
    if shader.SCENE not in scene and scene.is_editable:
        scene[shader.SCENE] = float(1 + secrets.randbelow(2**20))
        scene.update_tag()
    output[shader.LIT] = (1.0, scene.get(shader.SCENE, 0.0), _range(root, recipe))
    for name, column in zip(shader.POSE, own_frame(root).T.round(5), strict=True):
        if name not in output:
            output[name] = (np.array(root.matrix_world) @ column)[:3].tolist()
        for row in range(3):
            terms = {f"matrix_world[{k}][{row}]": part for k, part in enumerate(column) if part}
            _drive(output, f'["{name}"]', row, root, terms)


def holds(volume: bpy.types.Object, scene: bpy.types.Scene) -> bool:
    """Whether the volume shows baked light in a scene. Earlier shaders know no mark."""
    if shader.LIT not in volume:
        return volume.parent.fractal_vapour.light.enabled
    is_baked, mark, _ = volume[shader.LIT]
    return bool(is_baked) and mark == scene.get(shader.SCENE, 0.0)


def _range(root: bpy.types.Object, recipe: Recipe) -> float:
    """How far a copy may stand from the volume and still share its light."""
    lighting = Lighting.of(root, recipe.lattice)
    sky, middle = lighting.sky(), (lighting.ball.centre - lighting.frame[:3, 3])[:, None]
    lamps, radius = (*lighting.lamps([]), *sky.suns), lighting.ball.radius
    seen = [lamp.seen_from(middle, radius) for lamp in lamps]
    levels = [float(at[0][0]) * sum(lamp.colour) for at, lamp in zip(seen, lamps, strict=True)]
    least = _NOTICEABLE * (sum(levels) + 4 * np.pi * float(sky.radiance.sum(axis=1).mean()))
    near = [float(at[2][0]) / 3 for at, level in zip(seen, levels, strict=True) if level > least]
    return max(min([_ANYWHERE, *near]), radius / 2)


def _drive(
    output: bpy.types.Object, path: str, index: int, root: bpy.types.Object, terms: dict[str, float]
) -> None:
    """Drive one number by a weighted sum of the root's properties."""
    expression = " + ".join(
        f"{part:g} * {n}" for part, n in zip(terms.values(), "abcd", strict=False)
    )
    curve = output.animation_data and output.animation_data.drivers.find(path, index=index)
    if curve:
        targets = [(v.targets[0].id, v.targets[0].data_path) for v in curve.driver.variables]
        if (curve.driver.expression, targets) == (expression, [(root, each) for each in terms]):
            return
        output.animation_data.drivers.remove(curve)
    driver = output.driver_add(path, index).driver
    for name, source in zip("abcd", terms, strict=False):
        variable = driver.variables.new()
        variable.name, variable.targets[0].id, variable.targets[0].data_path = name, root, source
    driver.expression = expression
