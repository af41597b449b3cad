"""The scene as a volume's light stage."""

from typing import Any

import bpy
import numpy as np

from ....core.digest import rounded
from ....core.volume.light.stage import Light
from ....core.volume.recipe import Recipe
from ...bake import motion
from ...model import outputs
from .. import appearance, material, reading, shader, stages
from . import neighbours
from .lighting import Lighting

_CLOUD_VOXELS, _SMOKE_VOXELS = 128, 64  # Along the figure. Thin smoke fills a far larger box.


def applies(root: bpy.types.Object) -> bool:
    """Whether the system's light is baked."""
    return root.fractal_vapour.light.enabled and not stages.traits_of(root).glows


def fit(root: bpy.types.Object, recipe: Recipe) -> Recipe:
    """The recipe with its light."""
    if not applies(root) or recipe.lattice.count == 1:
        return recipe
    lighting, finish = Lighting.of(root, recipe.lattice), appearance.finish_of(root)
    resolution, voxel = root.fractal_vapour.resolution, recipe.lattice.voxel
    is_smoke = stages.traits_of(root).is_thin
    surfaces = lighting.surfaces()
    stage = Light(
        finish.medium(appearance.optical_size(root, recipe, resolution)),
        lighting.sky(),
        lighting.lamps([placed for placed, _ in surfaces]),
        rounded(lighting.frame[:3, :3]),
        voxel * resolution,
        voxel * resolution / (_SMOKE_VOXELS if is_smoke else _CLOUD_VOXELS),
        tuple(surface for _, surface in surfaces),
        neighbours.read(lighting),
        finish.relief,
        finish.shade,
        bool(root.fractal_vapour.billows.sky),
        lighting.has_turned_copies(),
        finish.fire * finish.firelight,
    )
    return recipe.then(stage)


def signature(root: bpy.types.Object) -> Any:
    """What the light depends on. No mesh is simplified for it, and no volume read."""
    volume = outputs.find(root, reading.VOLUME)
    if not applies(root):
        return volume is not None and shader.LIT in volume and volume[shader.LIT][0] > 0
    lighting, finish = Lighting.of(root, reading.rough_lattice(root)), appearance.finish_of(root)
    return (
        (finish.medium(1), finish.relief, finish.shade, lighting.has_turned_copies()),
        finish.fire * finish.firelight,
        (rounded(lighting.frame[:3, :3]), lighting.sky(), lighting.lamps(lighting.meshes)),
        lighting.mesh_keys(),
        neighbours.signature(lighting),
    )


def changes(root: bpy.types.Object) -> bool:
    """Whether the baked light may change as time passes."""
    if not applies(root) or (volume := outputs.find(root, reading.VOLUME)) is None:
        return False
    lighting = Lighting.of(root, reading.rough_lattice(root))
    lamps = lighting.survey.of_kind("LIGHT")
    world, data = lighting.depsgraph.scene.world, [each.object.original.data for each in lamps]
    paints = [paint for each in lighting.meshes for paint in each.materials()]
    owners = [block for block in (world, *data, *paints) if block]
    if any(any(motion.changing(b)) or any(motion.changing(b.node_tree)) for b in owners):
        return True
    keyed = set(motion.changing(volume.active_material and volume.active_material.node_tree))
    if keyed & material.paths_of(volume.active_material, material.BAKED_CONTROLS):
        return True
    volumes = neighbours.around(lighting)
    others = [*lighting.meshes, *volumes]
    for obj in (each.object.original for each in volumes):
        ticks = any(clock(obj.parent) for clock in motion.CLOCKS if clock is not changes)
        if obj.data.is_sequence or ticks:
            return True
    things = {obj for each in (*lamps, *others) for obj in (each.owner, each.object.original)}
    suns = {obj for obj in things if obj.type == "LIGHT" and obj.data.type == "SUN"}
    if any(motion.travels(sun, False) or "hide_render" in motion.changing(sun) for sun in suns):
        return True
    has_places = bool(others) or any(lamp.type != "SUN" for lamp in data)
    has_sides = bool(things) or np.ptp(lighting.sky().radiance, axis=0).any()
    source = root.fractal_vapour.light.source
    return motion.any_changes([*things - suns, source]) or (
        has_sides and motion.travels(root, has_places)
    )
