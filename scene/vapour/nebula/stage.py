"""Reading a system's nebula, and dressing the volume that shows it."""

from typing import Any

import bpy

from ....core.arrays import Floats
from ....core.errors import InputError
from ....core.volume.nebula import Nebula
from ....core.volume.nebula.layout import NebulaLayout, PictureFrame
from ....core.volume.recipe import Recipe
from ...model import outputs, roots
from .. import material, reading
from ..stages import StageReader, Traits
from . import shader

LOOK = "NEBULA"
_NUMBERS = ("depth", "extent", "contrast", "haze", "turbulence", "quality", "seed")


def has_frame(root: bpy.types.Object) -> bool:
    """Whether the system's picture shows a chosen part of it, looking along Z."""
    fractal = root.fractal_vapour.fractal
    picture = fractal.picture
    if picture.tilted:
        return not (picture.fit or picture.pitch or picture.yaw or picture.bank)
    return fractal.flat and not picture.fit


def _frame(root: bpy.types.Object) -> PictureFrame | None:
    picture = root.fractal_vapour.fractal.picture
    if not (has_frame(root) and root.fractal_vapour.nebula.use_frame):
        return None
    half = picture.width / 2, picture.width / 2 * picture.size[1] / picture.size[0]
    return PictureFrame(picture.centre[:], half, picture.angle)


def _read(root: bpy.types.Object, recipe: Recipe) -> Recipe:
    own, maps = root.fractal_vapour.nebula, recipe.morph.rules.maps
    if not own.enabled or recipe.sketches or maps is None:
        return recipe
    return recipe.then(Nebula(maps, _frame(root), **{n: getattr(own, n) for n in _NUMBERS}))


def _signature(root: bpy.types.Object) -> Any:
    own = root.fractal_vapour.nebula
    return own.enabled and ([getattr(own, name) for name in _NUMBERS], _frame(root))


def stage_of(recipe: Recipe) -> Nebula | None:
    """The recipe's nebula, if it has one."""
    return next((stage for stage in recipe.stages if isinstance(stage, Nebula)), None)


def layout_of(root: bpy.types.Object) -> NebulaLayout:
    """Where the root's nebula lies on this frame."""
    roots.check(root, "SYSTEM")
    stage = stage_of(reading.read_recipe(root))
    if stage is None:
        raise InputError(f"'{root.name}' is no nebula. Press Make Nebula first.")
    return stage.layout


def _box(_root: bpy.types.Object, recipe: Recipe) -> Floats | None:
    stage = stage_of(recipe)
    return stage.layout.box if stage else None


def _start(root: bpy.types.Object) -> None:
    """Giving the look again turns it on again. Another look gets its own material back."""
    if root.fractal_vapour.vapour.look == LOOK:
        root.fractal_vapour.nebula.enabled = True
    elif not root.fractal_vapour.nebula.enabled and (volume := outputs.find(root, "VOLUME")):
        _swap_back(volume)


def _swap_back(volume: bpy.types.Object) -> None:
    state, shown = volume.fractal_vapour.nebula, volume.active_material
    if shader.controls(shown) and state.spare:
        volume.active_material, state.spare = state.spare, shown


def _dress(root: bpy.types.Object, volume: bpy.types.Object, recipe: Recipe) -> None:
    """Swap between the two materials that the add-on makes. An artist's own stays.

    Points would hide the nebula, and stars belong to it.
    """
    stage, state, shown = stage_of(recipe), volume.fractal_vapour.nebula, volume.active_material
    if stage is not None:
        shader.set_lengths(volume, recipe.lattice.voxel, stage.layout.size)
        volume.data.display.density = 8 * volume.delta_scale[0] / recipe.lattice.voxel
        if material.controls(shown) is not None:
            spare = state.spare if shader.controls(state.spare) else None
            volume.active_material = spare or shader.new_material(f"{root.name} Nebula")
            state.spare = shown
    # An empty frame of a bake has no stage, and is a nebula still.
    is_on = stage is not None or (root.fractal_vapour.nebula.enabled and not recipe.sketches)
    if not is_on:
        _swap_back(volume)
    for kind, hide in (("POINTS", is_on), ("STARS", not is_on)):
        other = outputs.find(root, kind)
        if other is not None and other.fractal_vapour.nebula.hidden != hide:
            other.hide_render = other.hide_viewport = other.fractal_vapour.nebula.hidden = hide


READER = StageReader(
    "nebula", _read, _signature, _start, _dress, box=_box, traits=lambda _root: Traits(glows=True)
)
