"""Random systems, mutations and the dimension."""

import math

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ...core import explore
from ...core.arrays import Floats
from ...core.errors import notify
from ...core.explore.families import FAMILIES, family_of
from ...core.fractal import IFS, View, sample
from ...core.fractal.measure import box_of
from ...core.fractal.system import automatic_weights
from ..blender import scenes
from ..fractal import build_points, maps, read_ifs
from ..fractal.picture import write_view
from ..fractal.writing import write_ifs, write_map
from ..model import arguments, outputs, roots
from ..vapour.nebula import stars

MOST_SEED = 2**31 - 1
_SIZE = 2.0  # of a new fractal, as of the default cube


def _drawn(seed: int, family: str | None) -> tuple[str, IFS]:
    """A name and a system."""
    seed = arguments.whole_number(seed, "The seed", 0, MOST_SEED)
    key = family_of(seed) if family is None else arguments.one_of(family, "family", FAMILIES)
    return f"{FAMILIES[key].label} {seed}", explore.random_system(seed, key)


def add_random(seed: int = 0, family: str | None = None) -> bpy.types.Object:
    """Add a random fractal, with its points, on the 3D cursor. Returns its root.

    `family` is FLAME, MANDALA, SPIRAL, PLANT, CRYSTAL or GALAXY. By default the seed chooses it.
    """
    name, ifs = _drawn(seed, family)
    with roots.new_root("SYSTEM", name) as root:
        _write_standing(root, ifs, root.location.copy(), _SIZE)
        root.fractal_vapour.explore.family = "ANY" if family is None else name.split()[0].upper()
        build_points(root)
    return root


def randomise(root: bpy.types.Object, seed: int = 0, family: str | None = None) -> None:
    """Replace the system's maps and palette by those of `add_random`, at its place and size."""
    roots.check(root, "SYSTEM")
    name, ifs = _drawn(seed, family)
    settings, (foot, size) = root.fractal_vapour.fractal, _place(root)
    label, _, number = root.name.partition(".")[0].partition(" ")
    if label.upper() in FAMILIES and number.isdigit():
        root.name = name
    for obj in maps.all_maps(root):
        scenes.remove(obj)
    settings.recurrent, settings.palette_ramp, old = False, None, settings.palette
    write_view(root, View(settings.picture.size[:]))
    _write_standing(root, ifs, foot, size)
    if root.fractal_vapour.nebula.enabled and outputs.find(root, stars.KIND):
        stars.add_stars(root)
    if old is not None and not old.users and not old.filepath:
        bpy.data.images.remove(old)


def _place(root: bpy.types.Object) -> tuple[Vector, float]:
    """The middle of the underside of the system's last points, and their size."""
    low, high = np.reshape(root.fractal_vapour.fractal.box, (2, 3))
    size = float(((high - low) * np.abs(root.scale)).max())
    if not size:
        return root.location.copy(), _SIZE
    return root.location + _foot(root.matrix_basis.to_3x3(), low, high), size


def _foot(linear: Matrix, low: Floats, high: Floats) -> Vector:
    foot = np.array(linear) @ (low + high) / 2
    foot[2] -= np.abs(linear[2]) @ (high - low) / 2
    return Vector(foot)


def _write_standing(root: bpy.types.Object, ifs: IFS, foot: Vector, size: float) -> None:
    box = np.zeros((2, 3))
    box[:, : ifs.dimension] = box_of(ifs, sample(ifs, 10_000))
    length = float(np.ptp(box, axis=0).max())
    write_ifs(root, ifs, length)
    linear = Matrix.Rotation(math.pi / 2 * (ifs.dimension == 2), 3, "X") * (size / length)
    root.matrix_basis = Matrix.Translation(foot - _foot(linear, *box)) @ linear.to_4x4()
    root.fractal_vapour.fractal.box = box.ravel()


def read_parent(root: bpy.types.Object) -> IFS:
    """The system as mutations see it."""
    return read_ifs(root, detail=2048)


def mutate(root: bpy.types.Object, seed: int = 0, strength: float = 0.3) -> bpy.types.Object:
    """Change the system's maps into a relative's, and return the root.

    `strength` runs from 0, which changes nothing, to 1. The maps keep their names.
    """
    roots.check(root, "SYSTEM")
    seed = arguments.whole_number(seed, "The seed", 0, MOST_SEED)
    parent, objects = read_parent(root), maps.map_objects(root)
    child = explore.mutate(parent, seed, arguments.number(strength, "The strength", 0, 1))
    if child is parent:
        return root
    groups = [obj.fractal_vapour.map for obj in objects]
    by_size = automatic_weights(parent.matrices)
    total = np.where([g.automatic for g in groups], by_size, [g.weight for g in groups]).sum()
    automatic = all(group.automatic for group in groups)
    for index, (obj, group) in enumerate(zip(objects, groups, strict=True)):
        # Only the way of colouring that is in use may change.
        unused = "palette_position" if child.colouring.palette is None else "colour"
        kept = np.array(getattr(group, unused)).tolist()
        write_map(obj, child, index)
        setattr(group, unused, kept)
        if not automatic:
            group.weight = total * child.weights[index]
    if moving := [obj.name for obj in objects if obj.animation_data or obj.constraints]:
        notify(f"'{moving[0]}' is animated, which overrides its mutation. Key it to keep it.")
    root.update_tag()
    return root


def measure_dimension(root: bpy.types.Object) -> explore.Dimension:
    """The fractal dimension of the system's maps on this frame: its `value`, `kind` and `label`."""
    return explore.measure_dimension(read_ifs(root, copies=False))
