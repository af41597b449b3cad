"""The Volume object, with the material and display settings that suit its recipe."""

from pathlib import Path

import bpy

from ...core.grid import vdb
from ...core.volume.recipe import Recipe
from ..bake import files
from ..model import outputs
from . import looks, material, stages
from .reading import VOLUME, grain_of


def ensure(root: bpy.types.Object, recipe: Recipe, preview: bool = False) -> bpy.types.Object:
    """The root's Volume object, with a material and a record of the recipe's lattice."""
    is_new = outputs.find(root, VOLUME) is None
    output = outputs.ensure(root, VOLUME, bpy.data.volumes.new)
    state, lattice, resolution = (
        output.fractal_vapour.vapour,
        recipe.lattice,
        root.fractal_vapour.resolution,
    )
    state.is_preview = preview
    if not preview:
        state.grain = grain_of(root, lattice.voxel)
    unit = vdb.unit_of(lattice.voxel)
    if output.delta_scale[0] != unit:
        output.delta_scale = (unit,) * 3
    size = optical_size(root, recipe, max(lattice.shape) if preview else resolution)
    output[material.SIZE] = size / unit
    is_thin = is_on(root, "flow") and not is_on(root, "billows")
    output.data.display.density = (160 if is_thin else 40) / output[material.SIZE]
    if is_new:
        output.data.materials.append(material.new_material(output.name, looks.finish_of(root)))
        output.data.render.space = "OBJECT"
        output.data.render.clipping = 0
    for reader in stages.READERS:
        reader.dress(root, output, recipe)
    output.update_tag()
    return output


def show_file(root: bpy.types.Object, data: bpy.types.Volume, path: Path) -> None:
    """Make a Volume show one file, with `density` as its active grid. Solid view draws that one,
    and Blender lists the grids by name, so `age` or `color` would come first."""
    data.is_sequence = False
    files.point(data, path, root)
    if data.grids.load() and (index := data.grids.find("density")) >= 0:
        data.grids.active_index = index


def is_on(root: bpy.types.Object, stage: str) -> bool:
    """Whether the system has switched on the stage of this name."""
    return getattr(root.fractal_vapour, stage).enabled


def optical_size(root: bpy.types.Object, recipe: Recipe, resolution: int) -> float:
    """The length to which the material's Density refers. Shells and flat systems are a voxel
    thick, so theirs is counted in voxels, and they look the same at every resolution."""
    if is_on(root, "billows") or is_on(root, "flow"):
        return recipe.lattice.voxel * resolution
    if len(recipe.lattice.shape) == 2:
        return 8 * recipe.lattice.voxel
    if not recipe.sketches:
        return 32 * recipe.lattice.voxel
    return recipe.lattice.voxel * (resolution if any(s.solid for s in recipe.sketches) else 128)
