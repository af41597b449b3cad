"""The Volume object, with the material and display settings that suit its recipe."""

import json
from pathlib import Path

import bpy

from ...core.errors import notify
from ...core.grid import vdb
from ...core.volume.recipe import Recipe
from ..bake import files
from ..model import outputs
from . import looks, material, stages
from .billows import sky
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
    is_thin = stages.traits_of(root).is_thin
    output.data.display.density = (160 if is_thin else 40) / output[material.SIZE]
    if is_new:
        output.data.materials.append(material.new_material(output.name, finish_of(root)))
        output.data.render.space = "OBJECT"
        output.data.render.clipping = 0
    for reader in stages.READERS:
        reader.dress(root, output, recipe)
    output.update_tag()
    return output


def show(
    root: bpy.types.Object, path: Path, recipe: Recipe, preview: bool = False, aside: bool = False
) -> bpy.types.Object:
    """Make the root's Volume object show one file. A bake stops playing, or is only set `aside`."""
    if (output := outputs.find(root, VOLUME)) and outputs.is_baked(output):
        state = output.fractal_vapour.bake
        if not aside:
            notify(
                f"'{output.name}' now shows a still. Its frames are kept: Bake plays them again."
            )
            root.fractal_vapour.bake.fresh = state.aside = ""
        elif output.data.is_sequence:
            state.aside = state_of(output)
    output = ensure(root, recipe, preview)
    output.fractal_vapour.vapour.stands_for = ""
    show_file(root, output.data, path)
    return output


def state_of(output: bpy.types.Object) -> str:
    """As JSON: the file that a Volume object shows, and the settings that go with that."""
    numbers = {name: value for name, value in output.items() if isinstance(value, float)}
    data, own = output.data, output.fractal_vapour.vapour
    path = data.filepath if data.is_sequence else str(files.path_of(data))
    shown = {"path": path, "is_sequence": data.is_sequence, "density": data.display.density}
    return json.dumps({**shown, "numbers": numbers, "is_preview": own.is_preview})


def restore(output: bpy.types.Object, state: str) -> None:
    """Bring back a `state_of` the object, and have the next live update look at it anew."""
    saved, data = json.loads(state), output.data
    if saved["is_sequence"]:
        data.filepath, data.is_sequence = saved["path"], True
        output.fractal_vapour.bake.aside = ""
    elif Path(saved["path"]).is_file():
        show_file(output.parent, data, Path(saved["path"]))
    for name, value in saved["numbers"].items():
        output[name] = value
    data.display.density, output.fractal_vapour.signature = saved["density"], ""
    output.fractal_vapour.vapour.is_preview = saved["is_preview"]
    output.update_tag()


def resume_bake(output: bpy.types.Object) -> None:
    """Play the bake again, if it was set aside."""
    if state := output.fractal_vapour.bake.aside:
        restore(output, state)


def finish_of(root: bpy.types.Object) -> material.Finish:
    """The controls of the volume's material, or else those that it starts with."""
    output = outputs.find(root, VOLUME)
    own = material.finish_in(output and output.active_material)
    return own or sky.finish_of(root, looks.finish_of(root)).stored()


def show_file(root: bpy.types.Object, data: bpy.types.Volume, path: Path) -> None:
    """Make a Volume show one file, with `density` as its active grid. Solid view draws that one,
    and Blender lists the grids by name, so `age` or `color` would come first."""
    data.is_sequence = False
    files.point(data, path, root)
    if data.grids.load() and (index := data.grids.find("density")) >= 0:
        data.grids.active_index = index


def optical_size(root: bpy.types.Object, recipe: Recipe, resolution: int) -> float:
    """The length to which the material's Density refers. Shells and flat systems are a voxel
    thick, so theirs is counted in voxels, and they look the same at every resolution."""
    if stages.traits_of(root).is_sized:
        return recipe.lattice.voxel * resolution
    if len(recipe.lattice.shape) == 2:
        return 8 * recipe.lattice.voxel
    if not recipe.sketches:
        return 32 * recipe.lattice.voxel
    return recipe.lattice.voxel * (resolution if any(s.solid for s in recipe.sketches) else 128)
