"""Finding, adding and removing a system's map empties."""

from collections.abc import Iterable
from itertools import chain, islice, repeat
from typing import Any

import bpy
import numpy as np

from ...core.errors import InputError
from ...core.fractal import IFS, Term
from ...core.fractal.colours import map_colour
from ...core.fractal.system import MAX_MAPS
from ...core.fractal.variations import VARIATIONS
from ..blender import keys, scenes
from ..model import roots
from ..model.arguments import number, remove_item
from ..model.properties import can_be_sketch
from .transforms import set_local

# A warp's parameters fill these in turn. Keyframes in saved files name them.
PARAMETER_VECTORS = {"parameters": 4, "more_parameters": 8, "last_parameters": 24}
_MOST_LISTED = 40  # with more maps than this, transitions are stored only once they are set


def is_map(obj: Any) -> bool:
    """Whether `obj` is a map: any plain empty that is the child of a system's root, and that
    the system did not adopt with its figure."""
    if obj is None or obj.type != "EMPTY" or obj.parent is None:
        return False
    kind = obj.fractal_vapour.kind
    plain = kind in ("MAP", "NONE") and not (
        can_be_sketch(obj) or obj.fractal_vapour.vapour.adopted
    )
    return plain and obj.parent.fractal_vapour.kind == "SYSTEM" and bool(obj.users_collection)


def all_maps(root: bpy.types.Object) -> list[bpy.types.Object]:
    """Every map of the root by name, with those that are off or final."""
    return sorted(filter(is_map, roots.children_of(root)), key=lambda obj: obj.name)


def map_objects(root: bpy.types.Object) -> list[bpy.types.Object]:
    """The maps that are iterated, in the order of `read_ifs`."""
    pairs = ((obj, obj.fractal_vapour.map) for obj in all_maps(root))
    return [obj for obj, settings in pairs if settings.enabled and not settings.is_final]


def root_of_map(obj: Any) -> bpy.types.Object:
    """The root of a map that can be edited."""
    try:
        name = getattr(obj, "name", obj)
    except ReferenceError:
        raise InputError("The map was deleted. Undo that, or choose another.") from None
    if not isinstance(obj, bpy.types.Object) or not is_map(obj):
        raise InputError(f"{name!r} is not a map. Choose a child empty of a system's root.")
    roots.check(obj.parent, "SYSTEM")
    return obj.parent


def adopt(root: bpy.types.Object) -> None:
    """Catch up with maps that were parented, duplicated or deleted by hand."""
    found = all_maps(root)
    for index, obj in enumerate(found):
        if not obj.is_editable:
            continue
        settings = obj.fractal_vapour.map
        if obj.fractal_vapour.kind != "MAP":
            obj.fractal_vapour.kind = "MAP"
            if not settings.is_property_set("colour"):
                settings.colour = map_colour(index)
        # Edges are emptied, not removed: keyframes find the others by their place in the list.
        for edge in settings.transitions:
            if edge.target is not None and not edge.target.users_collection:
                edge.target = None
        if root.fractal_vapour.fractal.recurrent and len(found) <= _MOST_LISTED:
            known = transitions_of(obj)
            for target in found:
                if target not in known:
                    settings.transitions.add().target = target


def transitions_of(obj: bpy.types.Object) -> dict[bpy.types.Object, Any]:
    """A map's transitions, by the map that follows."""
    return {edge.target: edge for edge in obj.fractal_vapour.map.transitions if edge.target}


def new_map(root: bpy.types.Object, label: str) -> bpy.types.Object:
    """A map empty that does nothing yet."""
    obj = roots.new_child(root, "MAP", f"{root.name[:48]} {label}")
    obj.empty_display_type, obj.show_in_front = "ARROWS", True
    return obj


def _free_label(root: bpy.types.Object) -> str:
    count = len(all_maps(root))
    if count >= MAX_MAPS:
        raise InputError(f"'{root.name}' has {MAX_MAPS} maps, which is the limit. Remove some.")
    while f"{root.name[:48]} Map {count + 1:02}" in bpy.data.objects:
        count += 1
    return f"Map {count + 1:02}"


def add_map(
    root: bpy.types.Object, matrix: Any = None, shift: Any = None, weight: float | None = None
) -> bpy.types.Object:
    """Add the map x -> matrix @ x + shift, in 2D or 3D, and return its empty.

    By default it halves toward a new corner, and its weight is automatic.
    """
    roots.check(root, "SYSTEM")
    others, settings = all_maps(root), root.fractal_vapour.fractal
    if matrix is None:
        matrix = np.eye(2 if np.shape(shift) == (2,) else 3) / 2
    if shift is None:
        low, high = np.reshape(settings.box, (2, 3))
        angle, lift = 2.4 * len(others), 0 if settings.flat else len(others) % 3 // 2
        way = np.array([np.cos(angle), np.sin(angle), lift])
        reach = (high - low).max() / 2 if len(others) > 2 else 0
        shift = (((low + high) / 2 + reach * way if reach else way) / 2)[
            : 2 if np.shape(matrix) == (2, 2) else 3
        ]
    checked = IFS([matrix], [shift], names=["the new map"])
    weight = None if weight is None else number(weight, "The new map's weight", 0)
    obj = new_map(root, _free_label(root))
    set_local(obj, checked.matrices[0], checked.shifts[0])
    obj.empty_display_size = others[0].empty_display_size if others else 0.5
    obj.fractal_vapour.map.colour = map_colour(len(others))
    if weight is not None:
        obj.fractal_vapour.map.weight = weight
    adopt(root)
    return obj


def duplicate_map(obj: bpy.types.Object) -> bpy.types.Object:
    """Copy a map with its warps, its keyframes and its transitions both ways."""
    root = root_of_map(obj)
    name = f"{root.name[:48]} {_free_label(root)}"
    twin = obj.copy()
    twin.name = name
    twin.fractal_vapour.map.is_final = False
    for edge, source in zip(
        twin.fractal_vapour.map.transitions, obj.fractal_vapour.map.transitions, strict=True
    ):
        edge.target = source.target  # Blender points a copy's reference to itself at the copy
    if twin.animation_data and twin.animation_data.action:
        twin.animation_data.action = twin.animation_data.action.copy()
    scenes.link_beside(twin, obj)
    for other in all_maps(root):
        if edge := transitions_of(other).get(obj):
            _edge(other, twin, edge.weight)
    adopt(root)
    return twin


def remove_map(obj: bpy.types.Object) -> None:
    """Delete a map."""
    root = root_of_map(obj)
    scenes.remove(obj)
    root.update_tag()


def add_warp(obj: bpy.types.Object, kind: str, amount: float = 1.0) -> Any:
    """Add a warp such as "SWIRL" or "POST_SPHERICAL" to a map, and return its settings."""
    root_of_map(obj)
    return store_term(obj, Term(str(kind).lower(), number(amount, "The warp's amount")))


def store_term(obj: bpy.types.Object, term: Term) -> Any:
    """Append `term` to a map's warps."""
    warp = obj.fractal_vapour.map.warps.add()
    warp.kind, warp.amount = term.name.upper(), term.amount
    if term.stage != VARIATIONS[term.name].stage:
        warp.stage = term.stage
    set_parameters(warp, term.parameters)
    return warp


def set_parameters(warp: Any, values: Iterable[float]) -> None:
    """Store a warp's parameters, and 0 in the slots that are left."""
    rest = chain(values, repeat(0.0))
    for vector, size in PARAMETER_VECTORS.items():
        setattr(warp, vector, list(islice(rest, size)))


def read_term(warp: Any) -> Term:
    """The inverse of `store_term`."""
    name = warp.kind.lower()
    stored = chain.from_iterable(getattr(warp, vector) for vector in PARAMETER_VECTORS)
    values = tuple(islice(stored, len(VARIATIONS[name].parameters)))
    return Term(name, warp.amount, values, warp.stage)


def remove_warp(obj: bpy.types.Object, index: int) -> None:
    """Remove one of a map's warps. The others keep their keyframes."""
    root_of_map(obj)
    warps = obj.fractal_vapour.map.warps
    if index not in range(len(warps)):
        raise InputError(f"'{obj.name}' has no warp {index}. It has {len(warps)}, counted from 0.")
    later = {place: place - 1 for place in range(index + 1, len(warps))}
    remove_item(warps, index, "warp")
    keys.renumber(obj, "fractal_vapour.map.warps", {index: None, **later})
    obj.update_tag()


def set_transition(source: bpy.types.Object, target: bpy.types.Object, weight: float) -> None:
    """Multiply the weight of `target` after `source` by `weight`; 0 forbids the step."""
    root = root_of_map(source)
    if root_of_map(target) != root:
        raise InputError(f"'{source.name}' and '{target.name}' are maps of different systems.")
    weight = number(weight, f"The transition from '{source.name}'", 0)
    _edge(source, target, weight)
    root.fractal_vapour.fractal.recurrent = True


def _edge(source: bpy.types.Object, target: bpy.types.Object, weight: float) -> None:
    edge = transitions_of(source).get(target) or source.fractal_vapour.map.transitions.add()
    edge.target, edge.weight = target, weight
