"""Editing a system's list of sketches."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import bpy

from ...core.errors import InputError
from ..blender import keys, meshes, nodes, scenes, simulations
from ..model import arguments, roots
from ..model.properties import can_be_sketch
from . import companions, display, figure

_LIST = "fractal_vapour.sketches"


def check_object(obj: Any) -> None:
    """Raise unless `obj` can be a sketch, or is a rig or an empty with shapes under it."""
    if not isinstance(obj, bpy.types.Object):
        raise InputError(f"A sketch must be an object, not {obj!r}.")
    try:
        name = obj.name
    except ReferenceError:
        raise InputError("One of the sketches was deleted. Leave it out.") from None
    if not can_be_sketch(obj) and not figure.is_group(obj):
        raise InputError(f"'{name}' has no shape. Use a mesh, curve, text, metaball or image.")


def add_sketch(
    root: bpy.types.Object,
    obj: bpy.types.Object | None,
    weight: float = 1.0,
    fill: str = "SOLID",
    role: str = "MORPH",
) -> Any:
    """Add an object to a system and return its entry in `root.fractal_vapour.sketches`.

    A rig or an empty stands for the shapes under it. `fill` is SOLID or SHELL, and `role` MORPH or
    COPY. An object with no parent becomes the root's child where it stands, so that it moves with
    the system. None leaves the slot empty.
    """
    roots.check(root, "SYSTEM")
    if obj is not None:
        _check_for(root, obj)
    weight = arguments.number(weight, "The weight", 0)
    fill = arguments.one_of(fill, "fill", ("SOLID", "SHELL"))
    role = arguments.one_of(role, "role", ("MORPH", "COPY"))
    if role == "COPY" and obj is not None and not can_be_sketch(obj):
        raise InputError(f"'{obj.name}' has no shape to copy. Instance a collection of its parts.")
    return add_figure(root, [] if obj is None else [obj], weight=weight, fill=fill, role=role)


def _check_for(root: bpy.types.Object, obj: Any) -> None:
    check_object(obj)
    if obj.parent == root and obj.fractal_vapour.kind == "OUTPUT":
        raise InputError(f"'{obj.name}' is a result of '{root.name}'. Pick another object.")


def add_figure(root: bpy.types.Object, chosen: Sequence[bpy.types.Object], **values: Any) -> Any:
    """Add one sketch that is the figure of all the chosen objects, and has these `values`."""
    settings, parts = root.fractal_vapour, figure.gather(chosen)
    with simulations.kept(scenes.scene_of(root)):
        adopt(root, [*chosen, *parts])
        sketch = settings.sketches.add()
        for name, value in values.items():
            setattr(sketch, name, value)
        for obj in parts[1:]:
            sketch.parts.add().object = obj
        sketch.object = parts[0] if parts else None
    settings.active_sketch = len(settings.sketches) - 1
    return sketch


def add_parts(root: bpy.types.Object, objects: Sequence[bpy.types.Object]) -> None:
    """Make more objects part of the system's figure. A rig or an empty stands for the shapes under
    it."""
    sketch = _main_sketch(root)
    chosen = [objects] if isinstance(objects, bpy.types.Object | str) else list(objects)
    for obj in chosen:
        _check_for(root, obj)
    parts = [obj for obj in figure.gather(chosen) if obj not in figure.listed(sketch)]
    if (look := companions.modifier_of(root)) is not None:
        companions.renew(look)
    with simulations.kept(scenes.scene_of(root)):
        adopt(root, [*chosen, *figure.listed(sketch), *parts])
        for obj in parts:
            sketch.parts.add().object = obj
        display.sync()
    root.update_tag()


def remove_part(root: bpy.types.Object, obj: bpy.types.Object) -> None:
    """Take one object out of the system's figure. It stays in the scene, shown as before."""
    sketch = _main_sketch(root)
    others = [each for each in figure.listed(sketch) if each != obj]
    if obj not in figure.listed(sketch):
        raise InputError(
            f"{getattr(obj, 'name', obj)!r} is no part of the figure of '{root.name}'."
        )
    if not others:
        raise InputError(f"'{obj.name}' is all of the figure. Remove the system or its sketch.")
    with simulations.kept(scenes.scene_of(root)):
        places = [i for i, part in enumerate(sketch.parts) if part.object in (obj, others[0])]
        for index in reversed(places):
            arguments.remove_item(sketch.parts, index, "part")
        if (look := companions.modifier_of(root)) is not None:
            nodes.set_input(look, "Source", others[0])
        sketch.object = others[0]
        _release_unused(root)


def _main_sketch(root: bpy.types.Object) -> Any:
    roots.check(root, "SYSTEM")
    if (sketch := figure.main_sketch(root)) is None:
        raise InputError(f"'{root.name}' has no figure. Add a Morph sketch to it.")
    return sketch


def _top(obj: bpy.types.Object) -> bpy.types.Object:
    return obj if obj.parent is None else _top(obj.parent)


def adopt(root: bpy.types.Object, objects: Sequence[bpy.types.Object]) -> None:
    """Parent the objects' free ancestors to the root, leaving transforms and keyframes as they are.

    An ancestor that also carries other shapes stays free. So does one with a simulation under it,
    which every change of the root's settings would reset.
    """
    own = {each for obj in objects for each in meshes.family(obj)}
    own |= {rig for obj in own if (rig := obj.find_armature()) is not None}
    trees = defaultdict(list)
    for obj in bpy.data.objects:
        trees[_top(obj)].append(obj)
    scenes.depsgraph_of(root)
    inverse = root.matrix_world.inverted_safe()
    for top in {_top(obj) for obj in own if obj.fractal_vapour.kind != "COMPANION"} - {_top(root)}:
        shapes = (obj for obj in trees[top] if can_be_sketch(obj) and figure.renders(obj))
        is_whole = top in objects or top.type == "META" or own.issuperset(shapes)
        is_free = top.is_editable and top.fractal_vapour.kind not in roots.ROOT_KINDS
        if is_whole and is_free and not any(map(simulations.takes_part, trees[top])):
            top.fractal_vapour.vapour.adopted = True
            top.parent, top.matrix_parent_inverse = root, inverse


def is_adopted(obj: bpy.types.Object) -> bool:
    """Whether a system has made the object its root's child."""
    return obj.parent is not None and obj.fractal_vapour.vapour.adopted


def release(obj: bpy.types.Object) -> None:
    """Undo `adopt`, and leave the object where it stands."""
    scenes.unparent(obj)
    obj.fractal_vapour.vapour.adopted = False


def _release_unused(root: bpy.types.Object) -> None:
    """Release the adopted objects that no sketch or wisp lies under or depends on any longer."""
    listed = [obj for sketch in root.fractal_vapour.sketches for obj in figure.listed(sketch)]
    used = {each for obj in (*listed, *figure.wisps_of(root)) for each in meshes.family(obj)}
    used |= {getattr(modifier, "object", None) for obj in used for modifier in obj.modifiers}
    for child in filter(is_adopted, root.children):
        under = (obj for obj in child.children_recursive if not companions.is_companion(obj))
        if used.isdisjoint((child, *under)):
            release(child)


def _check_index(root: bpy.types.Object, index: int) -> None:
    roots.check(root, "SYSTEM")
    count = len(root.fractal_vapour.sketches)
    if index not in range(count):
        raise InputError(f"'{root.name}' has {count} sketches, and none at index {index}.")


def remove_sketch(root: bpy.types.Object, index: int) -> None:
    """Take a sketch and its keyframes out of the system. Its object stays, shown as before."""
    _check_index(root, index)
    settings = root.fractal_vapour
    later = {old: old - 1 for old in range(index + 1, len(settings.sketches))}
    arguments.remove_item(settings.sketches, index, "sketch")
    keys.renumber(root, _LIST, {index: None, **later})
    settings.active_sketch = max(0, min(index, len(settings.sketches) - 1))
    with simulations.kept(scenes.scene_of(root)):
        _release_unused(root)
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
    for child in filter(is_adopted, root.children):
        release(child)
