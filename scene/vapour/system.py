"""Making systems, and the part that vapour has in removing them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import bpy
import numpy as np

from ...core.errors import InputError
from .. import fractal
from ..bake import frames
from ..blender import drawings, meshes, scenes
from ..blender.steps import Steps
from ..model import arguments, removal, roots
from ..model.jobs import long_job
from ..model.removal import remove_system as remove_system
from . import deletion, display, figure, looks, reading
from . import sketches as sketch_list


@long_job
def add_system(
    sketches: Sequence[bpy.types.Object] = (),
    preset: str | None = None,
    look: str | None = None,
    resolution: int = 128,
) -> Steps[bpy.types.Object]:
    """Make a system at the 3D cursor and return its root empty.

    `sketches` become its Morph sketches, and a `preset` gives it maps. With a `look`, such as
    CUMULUS or PLUME, they count as one figure. A rig or an empty stands for the shapes under it.
    If all are images, the system is flat.
    """
    objects: list[Any] = (
        [sketches] if isinstance(sketches, bpy.types.Object | str) else list(sketches)
    )
    for obj in objects:
        sketch_list.check_object(obj)
    # Metaballs that merge are one sketch.
    objects = [meshes.family(obj)[0] for obj in objects]
    objects = [o for i, o in enumerate(objects) if o.type != "META" or o not in objects[:i]]
    resolution = arguments.whole_number(resolution, "The resolution", 16, 2**31 - 1)
    key = None if look is None else arguments.one_of(look, "look", looks.LOOKS)
    if key and not objects and (key in looks.COMPANIONS or preset is None):
        raise InputError("A look needs a figure. Select a mesh, curve or text first.")
    title = looks.LOOKS[key].label if key else "Vapour"
    name = f"{figure.title_of(objects)[:40]} {title}" if objects else "System"
    try:
        steps = _new_steps(name, objects, preset, key, resolution)
        return (yield from scenes.all_or_nothing_steps(steps))
    finally:
        display.sync()


def _new_steps(
    name: str,
    objects: list[bpy.types.Object],
    preset: str | None,
    look: str | None,
    resolution: int,
) -> Steps[bpy.types.Object]:
    with roots.new_root("SYSTEM", name) as root:
        root.fractal_vapour.resolution = resolution
    try:
        _fill(root, objects, preset, look)
        if look:
            yield from looks.set_look.steps(root, look)
    except BaseException:
        with suppress(ReferenceError):  # The root was deleted between two steps.
            sketch_list.release_all(root)
        raise
    return root


def _fill(
    root: bpy.types.Object, objects: list[bpy.types.Object], preset: str | None, look: str | None
) -> None:
    root.fractal_vapour.light.enabled = bool(objects)
    root.fractal_vapour.flow.blurs = True
    if objects and all(map(drawings.is_image, objects)):
        scenes.depsgraph_of(root)
        root.fractal_vapour.fractal.flat = True
        root.rotation_euler = objects[0].matrix_world.to_euler()
    if look and objects:
        sketch_list.add_figure(root, objects)
    else:  # What lies under a chosen rig or empty belongs to that one's sketch.
        groups = filter(figure.is_group, objects)
        held = {each for obj in groups for each in (*obj.children_recursive, *figure.gather([obj]))}
        for obj in objects:
            if obj not in held:
                sketch_list.add_sketch(root, obj)
    if preset is not None:
        fractal.add_preset(root, preset)


def add_domain(root: bpy.types.Object) -> bpy.types.Object:
    """Give the volume a box that the artist can move and scale, and return that empty."""
    roots.check(root, "SYSTEM")
    box = np.zeros((2, 3))
    found = reading.read_box(root, reading.read_recipe(root))
    box[:, : found.shape[1]] = found
    domain = roots.new_child(root, "COMPANION", f"{root.name} Domain")
    domain.empty_display_type = "CUBE"
    size = box[1] - box[0]
    domain.location, domain.scale = box.mean(axis=0), size.clip(size.max() / 100, None) / 2
    root.fractal_vapour.vapour.domain = domain
    return domain


_BEFORE_DELETING = (sketch_list.release_all, frames.free)
_MEMBER_TESTS = (display.is_hidden, sketch_list.is_adopted)
HANDLERS = (*display.HANDLERS, *deletion.HANDLERS)


def register() -> None:
    """Tell the models about wisps, parts of figures and adopted objects."""
    roots.MEMBER_TESTS.extend(_MEMBER_TESTS)
    removal.BEFORE_DELETING.extend(_BEFORE_DELETING)


def unregister() -> None:
    """Undo `register`."""
    for test in _MEMBER_TESTS:
        roots.MEMBER_TESTS.remove(test)
    for prepare in _BEFORE_DELETING:
        removal.BEFORE_DELETING.remove(prepare)
