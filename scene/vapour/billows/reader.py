"""Reading the stage from a root, and scattering its first generation."""

from dataclasses import astuple, replace
from typing import Any

import bpy
import numpy as np

from ....core.errors import EmptyError, InputError
from ....core.grid.lattice import Lattice
from ....core.volume.billows import Billows, Edits, Style
from ....core.volume.billows.body import STEP
from ....core.volume.billows.growth import first_balls
from ....core.volume.billows.seeds import scattered
from ....core.volume.billows.style import length_of
from ....core.volume.morph.sketches import extent
from ....core.volume.recipe import Recipe
from ...bake import timeline
from ...blender import scenes
from ...model import arguments, outputs, roots
from .. import reading
from ..stages import Traits
from . import companion


def boils(root: bpy.types.Object) -> bool:
    """Whether the billows change in time with no keyframe."""
    settings = root.fractal_vapour.billows
    return settings.enabled and settings.boil > 0


def _style(root: bpy.types.Object) -> Style:
    own = root.fractal_vapour.billows
    cycles = timeline.seconds(scenes.scene_of(root)) / own.boil_time if boils(root) else 0.0
    style = arguments.from_settings(Style, own, cycles=cycles)
    if not np.isfinite(astuple(style)).all():
        raise InputError(f"A billow setting of '{root.name}' is not a number. Check its driver.")
    return style


def _stage(root: bpy.types.Object, recipe: Recipe) -> Billows:
    sketches, domain = recipe.sketches, root.fractal_vapour.vapour.domain
    box = reading.read_box(root, recipe)
    box = np.pad(box, ((0, 0), (0, 3 - box.shape[1])))
    arrays, limits = companion.read(root), None
    if domain is not None and domain.users_collection and np.ptp(box, axis=0).all():
        limits = box
    if companion.plain_sketch(root) is None or not sketches or recipe.stages:
        solid = any(sketch.solid for sketch in sketches) and recipe.morph.rules.maps is None
        level, edits = 0.4 if solid else 0.08, companion.edits_of(arrays)
        return Billows(_style(root), box, length_of(box), level=level, edits=edits, domain=limits)
    sketch, box = sketches[0], extent(sketches, replace(recipe.morph.rules, twist=0.0))
    anchors, length = companion.anchors_of(root, arrays, sketch) or (None, length_of(box))
    if not length:
        raise EmptyError(f"'{sketch.name}' is a single point. Scale it up.")
    return Billows(
        _style(root),
        box,
        length,
        shape=sketch.shape,
        solid=sketch.solid,
        colour=sketch.colour,
        anchors=anchors,
        edits=companion.edits_of(arrays),
        domain=limits,
    )


def read(root: bpy.types.Object, recipe: Recipe) -> Recipe:
    """The recipe with billows, if they are on."""
    return recipe.then(_stage(root, recipe)) if root.fractal_vapour.billows.enabled else recipe


def traits(root: bpy.types.Object) -> Traits:
    """What billows make of a volume."""
    own = root.fractal_vapour.billows
    remedy = "Lower its Flat Base, or raise the Resolution." * (own.flat_base > 0.5)
    cause = "It is unborn or has evaporated. Move its Life toward 0.5." * (
        abs(own.life - 0.5) > 0.35
    )
    return Traits(is_sized=True, is_opaque=True, cause=cause, remedy=remedy)


def signature(root: bpy.types.Object) -> Any:
    """What the stage depends on, besides the sketches' shapes."""
    settings = root.fractal_vapour.billows
    if not settings.enabled:
        return None
    return outputs.values(settings, skip=("companion", "sky")), _style(root), companion.key(root)


def start(root: bpy.types.Object) -> bpy.types.Object | None:
    """After a change of look: have a companion if billows are on, and else none."""
    if not root.fractal_vapour.billows.enabled:
        companion.remove(root)
        return None
    return companion.find(root) or scatter_billows(root)


def scatter_billows(root: bpy.types.Object) -> bpy.types.Object:
    """Scatter the system's large billows anew, and return the mesh that has a vertex for each.

    Move or delete a vertex, or set its attribute `size`, to change that billow and all on it.
    """
    roots.check(root, "SYSTEM")
    made = companion.bind(root)
    if made is None:
        recipe = reading.read_recipe(root)
        kinds = [type(stage) for stage in recipe.stages]
        earlier = kinds.index(Billows) if Billows in kinds else 0
        recipe = Recipe(recipe.morph.coarsened(0), recipe.stages[:earlier])
        stage = replace(_stage(root, recipe), edits=Edits())
        voxel = 2 * STEP * stage.length
        low, high = reading.read_box(root, recipe)
        before = recipe.on(Lattice.covering(low, high, voxel)).evaluate()
        body = stage.body(voxel, before)
        anchors = scattered(body.coarse, Edits(), stage.length)
        # The others bear no billow now, and a vertex for them would seem to do nothing.
        anchors = anchors.where(first_balls(anchors, body, stage.style).radii > 0)
        made = companion.write(root, anchors.places * stage.length, anchors.stamps, stage.length)
    root.fractal_vapour.billows.enabled = True
    return made
