"""Editing a system's list of sketches."""

from typing import Any

import bpy

from ...core.errors import InputError
from ..blender import keys, meshes, scenes
from ..model import arguments, roots
from ..model.properties import can_be_sketch
from . import display

_LIST = "fractal_vapour.sketches"


def check_object(obj: Any) -> None:
    """Raise unless `obj` can be a sketch."""
    if not isinstance(obj, bpy.types.Object):
        raise InputError(f"A sketch must be an object, not {obj!r}.")
    try:
        name = obj.name
    except ReferenceError:
        raise InputError("One of the sketches was deleted. Leave it out.") from None
    if not can_be_sketch(obj):
        raise InputError(f"'{name}' has no shape. Use a mesh, curve, text, metaball or image.")


def add_sketch(
    root: bpy.types.Object,
    obj: bpy.types.Object | None,
    weight: float = 1.0,
    fill: str = "SOLID",
    role: str = "MORPH",
) -> Any:
    """Add an object to a system and return its entry in `root.fractal_vapour.sketches`.

    `fill` is SOLID or SHELL, and `role` MORPH or COPY. An object with no parent becomes the root's
    child where it stands, so that it moves with the system. None leaves the slot empty.
    """
    roots.check(root, "SYSTEM")
    if obj is not None:
        check_object(obj)
        if obj.parent == root and obj.fractal_vapour.kind == "OUTPUT":
            raise InputError(f"'{obj.name}' is a result of '{root.name}'. Pick another object.")
    weight = arguments.number(weight, "The weight", 0)
    fill = arguments.one_of(fill, "fill", ("SOLID", "SHELL"))
    role = arguments.one_of(role, "role", ("MORPH", "COPY"))
    settings = root.fractal_vapour
    sketch = settings.sketches.add()
    sketch.object, sketch.weight, sketch.fill, sketch.role = obj, weight, fill, role
    settings.active_sketch = len(settings.sketches) - 1
    if obj is not None and obj.fractal_vapour.kind != "COMPANION":
        adopt(root, obj)
    return sketch


def adopt(root: bpy.types.Object, obj: bpy.types.Object) -> None:
    """Parent a free object to the root, leaving its transform and keyframes as they are."""
    ancestor = root
    while ancestor.parent is not None:
        ancestor = ancestor.parent
    for part in meshes.family(obj):
        if part.parent is None and part.is_editable and part != ancestor:
            scenes.depsgraph_of(root)
            part.parent, part.matrix_parent_inverse = root, root.matrix_world.inverted_safe()
            part.fractal_vapour.vapour.adopted = True


def _release(root: bpy.types.Object, obj: bpy.types.Object) -> None:
    if obj.parent == root and obj.fractal_vapour.vapour.adopted:
        scenes.unparent(obj)
        obj.fractal_vapour.vapour.adopted = False


def _check_index(root: bpy.types.Object, index: int) -> None:
    roots.check(root, "SYSTEM")
    count = len(root.fractal_vapour.sketches)
    if index not in range(count):
        raise InputError(f"'{root.name}' has {count} sketches, and none at index {index}.")


def remove_sketch(root: bpy.types.Object, index: int) -> None:
    """Take a sketch and its keyframes out of the system. Its object stays, shown as before."""
    _check_index(root, index)
    settings = root.fractal_vapour
    obj = settings.sketches[index].object
    later = {old: old - 1 for old in range(index + 1, len(settings.sketches))}
    arguments.remove_item(settings.sketches, index, "sketch")
    keys.renumber(root, _LIST, {index: None, **later})
    settings.active_sketch = max(0, min(index, len(settings.sketches) - 1))
    if obj is not None and all(sketch.object != obj for sketch in settings.sketches):
        for part in meshes.family(obj):
            _release(root, part)
    display.sync()
    root.update_tag()


def move_sketch(root: bpy.types.Object, index: int, to: int) -> None:
    """Move a sketch, with its keyframes, to another place in the list."""
    _check_index(root, index)
    _check_index(root, to)
    settings = root.fractal_vapour
    order = list(range(len(settings.sketches)))
    order.insert(to, order.pop(index))
    reference = root.override_library and root.override_library.reference
    if reference and min(index, to) < len(reference.fractal_vapour.sketches):
        raise arguments.from_library(root, "order of sketches")
    keys.renumber(root, _LIST, {old: new for new, old in enumerate(order)})
    settings.sketches.move(index, to)
    settings.active_sketch = to
    root.update_tag()


def release_all(root: bpy.types.Object) -> None:
    """Unparent the objects that the system adopted."""
    for child in root.children:
        _release(root, child)
