"""A system as a recipe, and the lattice to compute it on."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Floats
from ...core.errors import EmptyError, InputError, notify
from ...core.grid.lattice import Lattice, voxel_size
from ...core.shapes import Shape
from ...core.volume.morph.measure import checked_weights
from ...core.volume.morph.rules import Rules
from ...core.volume.morph.sketches import Sketch
from ...core.volume.morph.stage import Morph
from ...core.volume.recipe import Recipe
from .. import fractal
from ..blender import drawings, meshes, scenes
from ..model import animated, outputs, roots
from . import figure, memory, stages

VOLUME = "VOLUME"
# By the session_uid of the objects that were read, that of their root, and a topic.
DIGESTS: dict[tuple[frozenset[int], int, str], str] = {}
_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))


def has_morphs(root: bpy.types.Object) -> bool:
    """Whether the system makes vapour, and not just a measure of points."""
    return any(sketch.role == "MORPH" for sketch in root.fractal_vapour.sketches)


def _digest_key(
    root: bpy.types.Object, objects: Iterable[bpy.types.Object], topic: str = ""
) -> tuple[frozenset[int], int, str]:
    return frozenset(obj.session_uid for obj in objects), root.session_uid, topic


def watched(
    root: bpy.types.Object, objects: Iterable[bpy.types.Object], topic: str, read: Callable[[], str]
) -> str:
    """The digest that `read` makes of some objects in the root's frame. It is called again only
    after one of them or the frame has changed, or the root has moved."""
    scenes.depsgraph_of(root)  # The artist's last edit may still be pending.
    key = _digest_key(root, objects, topic)
    if key not in DIGESTS:
        DIGESTS[key] = read()
    return DIGESTS[key]


def shape_digest(entry: Any) -> str:
    """A digest of a sketch's shape."""
    return watched(entry.id_data, figure.parts_of(entry), "", lambda: _read_sketch(entry).key)


def _read_sketch(entry: Any) -> Shape:
    shape = figure.read_shape(entry)
    DIGESTS[_digest_key(entry.id_data, figure.parts_of(entry))] = shape.key
    for obj in figure.parts_of(entry):
        if obj.fractal_vapour.vapour.shown_as and not obj.hide_render:
            notify(f"'{obj.name}' renders inside its vapour. Disable it in renders, keys included.")
    return shape


def read_recipe(root: bpy.types.Object, as_morph: bool = False, baking: bool = False) -> Recipe:
    """The system on the current frame, with no lattice yet.

    When `baking` vapour, sketches that have no geometry on this frame are left out.
    """
    roots.check(root, "SYSTEM", writable=False)
    animated.catch_up(root)
    owner = f"{root.session_uid}{' page' * as_morph}"
    parts = [obj for sketch in root.fractal_vapour.sketches for obj in figure.listed(sketch)]
    with meshes.revealed(root, [*parts, *figure.wisps_of(root)]):  # Once, for all the stages.
        recipe = Recipe(replace(_read_morph(root, as_morph, baking), owner=owner))
        for reader in () if as_morph else stages.READERS:
            recipe = reader.read(root, recipe)
    return recipe


def _read_morph(root: bpy.types.Object, as_morph: bool, baking: bool) -> Morph:
    settings, mapped = root.fractal_vapour.vapour, bool(fractal.map_objects(root))
    entries = list(root.fractal_vapour.sketches)
    if root.fractal_vapour.layer.enabled and not as_morph:
        return Morph()
    if not entries and not mapped:
        raise InputError(f"'{root.name}' has no sketch. Select a mesh and add it to the list.")
    if mapped and not has_morphs(root) and not as_morph:
        detail = int(np.clip(30 * root.fractal_vapour.resolution**2, 50_000, 2_000_000))
        return Morph((), Rules(maps=fractal.read_ifs(root, detail=detail, working=True)))
    page = settings.morph if as_morph or settings.mode == "MORPH" else None
    if page is not None:
        entries, mapped = [entry for entry in entries if entry.role == "MORPH"], False
        if len(entries) < 2:
            raise InputError(f"A morph needs two Morph sketches. Add another to '{root.name}'.")
    shapes: list[Shape] = []
    for count, entry in reversed(list(enumerate(entries))):
        try:
            shapes.insert(0, _read_sketch(entry))
        except EmptyError:
            if not baking or page is not None or len(entries) == 1:
                raise
            del entries[count]
    sketches = tuple(
        Sketch(figure.name_of(entry), shape, entry.fill == "SOLID", entry.weight, entry.colour[:])
        for entry, shape in zip(entries, shapes, strict=True)
    )
    if page is None:
        checked_weights([s.weight for s in sketches], [f"'{s.name}'" for s in sketches])
    axis = (0.0, 0.0, 1.0) if root.fractal_vapour.fractal.flat else settings.twist_axis[:]
    if settings.twist and not (any(axis) and np.isfinite([settings.twist, *axis]).all()):
        raise InputError(f"The twist axis of '{root.name}' is zero. Give it a direction.")
    maps = fractal.read_ifs(root, copies=False, working=True) if mapped else None
    if maps is not None and maps.final is not None:
        raise InputError(
            f"Vapour cannot use the final transform '{maps.final.names[0]}'. Turn it off."
        )
    copies = tuple(index for index, entry in enumerate(entries) if entry.role == "COPY")
    rules = Rules(copies, settings.align, settings.twist, axis, maps)
    return Morph(sketches, rules, settings.quality, settings.map_weight, page)


def corners_of(obj: bpy.types.Object) -> Floats:
    """The corners (8, 3) of an object's own box."""
    if obj.type == "EMPTY":
        return _CORNERS * obj.empty_display_size * ((0.5, 0.5, 0) if drawings.is_image(obj) else 1)
    return np.array(obj.bound_box, float)


def read_box(root: bpy.types.Object, recipe: Recipe) -> Floats:
    """The box (2, D) that the volume fills. Only the vapour of a flat system is 2D."""
    domain = root.fractal_vapour.vapour.domain
    if domain is not None and domain.users_collection:
        with meshes.revealed(root, [root, domain]):
            depsgraph = scenes.depsgraph_of(root)
            own = Shape(corners_of(domain.evaluated_get(depsgraph)))
            corners = own.moved(meshes.placement(domain, root, depsgraph)).vertices
        box = np.array([corners.min(axis=0), corners.max(axis=0)])
    elif own_boxes := [b for r in stages.READERS if (b := r.box(root, recipe)) is not None]:
        box = own_boxes[0]
    else:
        box = recipe.extent if recipe.sketches else np.array(fractal.measure_bounds(root))
    box = box[:, : 2 if recipe.sketches and root.fractal_vapour.fractal.flat else 3]
    if not 0 < (box[1] - box[0]).max() < math.inf:
        raise EmptyError(f"The volume of '{root.name}' is a single point. Scale its parts up.")
    return box


def grain_of(root: bpy.types.Object, voxel: float) -> str:
    """A note of a voxel size, and of the resolution that it stands for."""
    return f"{root.fractal_vapour.resolution} {voxel!r}"


def last_voxel(root: bpy.types.Object, grain: str = "") -> float | None:
    """The voxel size in a `grain`, by default that of the last build or bake, unless the
    resolution has changed since."""
    output = outputs.find(root, VOLUME)
    grain = grain or (output.fractal_vapour.vapour.grain if output else "")
    try:
        resolution, voxel = map(float, grain.split())
    except ValueError:
        return None
    return voxel if resolution == root.fractal_vapour.resolution else None


def steady_voxel(last: float | None, voxel: float, growth: float = 0.0) -> float:
    """The `last` voxel size while it is near `voxel`, so that a small edit changes only its own
    neighbourhood. Up to the share `growth`, the volume may outgrow its resolution."""
    return last if last and 0.87 * last <= voxel <= (1 + growth + 1e-9) * last else voxel


def placed(root: bpy.types.Object, recipe: Recipe, voxel: float | None = None) -> Recipe:
    """The recipe on a lattice of this `voxel` size, by default the resolution's."""
    low, high = read_box(root, recipe)
    resolution = root.fractal_vapour.resolution
    lattice = Lattice.covering(
        low, high, voxel or steady_voxel(last_voxel(root), voxel_size(low, high, resolution))
    )
    plain = recipe = recipe.on(lattice)
    for reader in stages.READERS:
        recipe = reader.fit(root, recipe)
    needed = memory.note(root, plain, recipe) / 1e9
    limit = root.fractal_vapour.vapour.memory_limit
    if needed > limit or lattice.count >= 2**31:
        raise InputError(
            f"At resolution {resolution}, '{root.name}' needs about {needed:,.1f} GB of memory, "
            f"and its limit is {limit:g} GB. Lower the Resolution, or raise the limit."
        )
    return recipe


def rough_lattice(root: bpy.types.Object) -> Lattice | None:
    """The lattice as the objects' stored boxes suggest it. Quick enough for a panel."""
    settings = root.fractal_vapour
    objects = [settings.vapour.domain] if settings.vapour.domain else []
    objects = objects or [
        o for s in settings.sketches if has_morphs(root) for o in figure.listed(s)
    ]
    to_root = np.array(root.matrix_world.inverted_safe())
    boxes = [
        Shape(corners_of(o)).moved(to_root @ np.array(o.matrix_world)).vertices for o in objects
    ]
    corners = np.concatenate(boxes) if boxes else np.reshape(settings.fractal.box, (2, 3))
    size = 2 if settings.fractal.flat and has_morphs(root) else 3
    try:
        return Lattice.around(
            corners.min(axis=0)[:size], corners.max(axis=0)[:size], settings.resolution
        )
    except InputError:
        return None


def rough_centre(root: bpy.types.Object) -> Floats:
    """The middle (3,) of `rough_lattice`, or else the root's origin."""
    lattice = rough_lattice(root)
    return np.zeros(3) if lattice is None else lattice.centre
