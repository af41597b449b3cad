"""Our other volumes around one that is lit.

A live one counts by its own recipe on this frame, so the order of builds and bakes does not matter.
A frozen or linked one counts by the file that it shows.
"""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ....core.arrays import Floats
from ....core.digest import digest
from ....core.errors import InputError
from ....core.grid.dense import DenseGrid
from ....core.grid.lattice import Lattice
from ....core.jobs import cache
from ....core.volume.job import coarsened
from ....core.volume.light.medium import Medium
from ....core.volume.light.neighbours import VOXELS, Neighbour, extinction_of
from ...bake import files
from ...blender import openvdb, rendered
from ...blender.rendered import Placed
from ...model import outputs
from .. import appearance, material, preview, reading, stages, surroundings
from .lighting import Lighting, casts_shadow

_NARROWEST = 0.1  # A neighbour's radius, against its distance or the lit volume's radius.
_SMOKE_REACH = 3  # How much larger than its figure smoke is taken to be.
_LONGEST = 800  # Voxels. A larger file would take gigabytes to read.


def around(lighting: Lighting) -> list[Placed]:
    """The copies that may shade the volume. The clouds of one sky's field stand for many, so they
    do not shade each other."""
    found, own = [], _sky_of(lighting.root)
    for each in surroundings.allowed(lighting.root, lighting.volumes):
        obj = each.object.original
        if obj.parent is None or _sky_of(obj.parent) == own or not casts_shadow(each):
            continue
        if material.SIZE not in obj or material.controls(obj.active_material) is None:
            continue
        box = rendered.until_changed(
            lighting.depsgraph, ("box", obj.session_uid), partial(_box, each)
        )
        distances, radii = surroundings.reach_of(box, each.matrices, lighting.ball)
        is_wide = radii > _NARROWEST * np.maximum(distances, lighting.ball.radius)
        found += [replace(each, matrices=each.matrices[is_wide])] * bool(is_wide.any())
    return found


def signature(lighting: Lighting) -> list[Any]:
    """What they depend on. No volume is read for it."""
    return [
        (_shared(lighting, _signature, each), lighting.relative(each.matrices))
        for each in around(lighting)
    ]


def read(lighting: Lighting) -> tuple[Neighbour, ...]:
    """Them all, as the light stage takes them."""
    found = []
    for each in around(lighting):
        matrices, obj = each.matrices, each.object.original
        if _is_live(obj):  # A recipe's lengths are not yet in the file's unit.
            matrices = matrices / (*obj.delta_scale, 1)
        if neighbour := _shared(lighting, _neighbour, each):
            found.append(replace(neighbour, matrices=lighting.relative(matrices)))
    return tuple(found)


def _shared(lighting: Lighting, function: Any, placed: Placed) -> Any:
    key = function.__name__, placed.object.original.session_uid
    try:
        with warnings.catch_warnings(action="ignore"):
            return rendered.until_changed(lighting.depsgraph, key, partial(function, placed.object))
    except InputError:  # It tells of that itself.
        return None


def _sky_of(root: bpy.types.Object) -> bpy.types.Object:
    """The first cloud of the field that a root belongs to, or else itself."""
    is_member = root.parent and all(each.fractal_vapour.billows.sky for each in (root, root.parent))
    return root.parent if is_member else root


def _is_live(volume: bpy.types.Object) -> bool:
    root = volume.parent
    return (
        root.fractal_vapour.live
        and root.is_editable
        and outputs.find(root, reading.VOLUME) == volume
    )


def _box(placed: Placed) -> Floats:
    obj = placed.object.original
    if not _is_live(obj) or (lattice := reading.rough_lattice(obj.parent)) is None:
        return placed.box
    half = np.resize(lattice.shape, 3) * lattice.voxel / 2
    half *= _SMOKE_REACH if stages.traits_of(obj.parent).has_age else 1
    return (lattice.centre + np.array([-half, half])) / obj.delta_scale[0]


def _path(evaluated: bpy.types.Object) -> Path:
    data, grids = evaluated.original.data, evaluated.data.grids
    return Path(grids.frame_filepath) if data.is_sequence and grids.load() else files.path_of(data)


def _finish(volume: bpy.types.Object) -> material.Finish:
    return material.finish_in(volume.active_material) or material.Finish()


def _signature(evaluated: bpy.types.Object) -> str:
    volume = evaluated.original
    if not _is_live(volume):
        return digest(str(_path(evaluated)), _finish(volume).medium(volume[material.SIZE]))
    shaping = [each.signature(volume.parent) for each in stages.READERS if each.name != "light"]
    return digest(preview.morph_signature(volume.parent), shaping, _finish(volume).medium(1))


def _neighbour(evaluated: bpy.types.Object) -> Neighbour:
    volume, root, nowhere = evaluated.original, evaluated.original.parent, np.empty((0, 4, 4))
    if not _is_live(volume):
        path, medium = _path(evaluated), _finish(volume).medium(volume[material.SIZE])
        grid = cache.get(("neighbour", path, medium), partial(_extinction_in, path, medium))
        return Neighbour(digest(grid), medium, nowhere, grid)
    recipe = reading.read_recipe(root, baking=True)
    low, high = reading.read_box(root, recipe)
    recipe = coarsened(recipe.on(Lattice.around(low, high, VOXELS)), np.inf)
    recipe = replace(recipe, morph=replace(recipe.morph, owner=f"{root.session_uid} neighbour"))
    medium = _finish(volume).medium(appearance.optical_size(root, recipe, VOXELS))
    return Neighbour(recipe.fingerprint, medium, nowhere, recipe)


def _extinction_in(path: Path, medium: Medium) -> DenseGrid:
    try:
        if 0 < openvdb.extent_of(path)[1] <= _LONGEST:
            return extinction_of(openvdb.read(path, ["density"])["density"], medium)
    except (OSError, KeyError, RuntimeError):  # Blender shows nothing for it either.
        pass
    return DenseGrid(1.0, np.zeros(3, int), np.zeros((1, 1, 1), np.float32))
