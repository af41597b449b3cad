"""The root empties of models: making, finding and checking them."""

import re
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import bpy

from ...core.errors import InputError
from ..blender import scenes
from .properties import FORMAT_VERSION

ROOT_KINDS = {"SYSTEM": "a system", "TERRAIN": "a terrain", "LSYSTEM": "an L-system"}
# Subjects add tests for the ordinary children of a root that count as its parts.
MEMBER_TESTS: list[Callable[[bpy.types.Object], bool]] = []
_indexes: list[dict[Any, list[bpy.types.Object]]] = []  # Children by parent.


@contextmanager
def new_root(kind: str, name: str) -> Iterator[bpy.types.Object]:
    """Add a root at the 3D cursor. If the block raises, all that it made is removed again."""
    with scenes.all_or_nothing():
        root = bpy.data.objects.new(name, None)
        root.empty_display_size = 0.5
        root.location = bpy.context.scene.cursor.location
        collection = bpy.context.collection
        if collection is None or not scenes.is_local(collection):
            collection = bpy.context.scene.collection
        collection.objects.link(root)
        settings = root.fractal_vapour
        settings.kind = kind
        settings.format_version = FORMAT_VERSION
        slug = re.sub("[^a-z0-9]+", "-", name.lower())[:24].strip("-") or "model"
        settings.uid = f"{slug}-{secrets.token_hex(4)}"
        yield root


def new_child(root: bpy.types.Object, kind: str, name: str, data: Any = None) -> bpy.types.Object:
    """Add an object in the root's frame and collections."""
    child = bpy.data.objects.new(name, data)
    child.parent = root
    child.fractal_vapour.kind = kind
    scenes.link_beside(child, root)
    for index in _indexes:
        index.clear()
    return child


@contextmanager
def indexed() -> Iterator[None]:
    """Let the block find all children with one pass over the file's objects, where
    Blender takes one for each `children`. Only `new_child` may add a child in it."""
    _indexes.append({})
    try:
        yield
    finally:
        _indexes.pop()


def children_of(obj: bpy.types.Object) -> Sequence[bpy.types.Object]:
    """`obj.children`."""
    if not _indexes:
        return obj.children
    if not (index := _indexes[-1]):
        index[None] = []
        for each in bpy.data.objects:
            if parent := each.parent:
                index.setdefault(parent, []).append(each)
    return index.get(obj, ())


def children(root: bpy.types.Object, kind: str) -> list[bpy.types.Object]:
    """The root's children of one kind that have not been deleted, by name."""
    found = (c for c in children_of(root) if c.fractal_vapour.kind == kind and c.users_collection)
    return sorted(found, key=lambda child: child.name)


def sketched(root: bpy.types.Object) -> set[bpy.types.Object]:
    """The objects that the root's sketches, their parts and its wisps point to."""
    settings = root.fractal_vapour
    parts = (part for sketch in settings.sketches for part in (sketch, *sketch.parts))
    return {each.object for each in (*parts, *settings.wisps)} - {None}


def root_of(obj: bpy.types.Object | None) -> bpy.types.Object | None:
    """The root that `obj` is, is a part of, or serves as a sketch."""
    if obj is None:
        return None
    part = obj
    while part is not None and part.fractal_vapour.kind != "NONE":
        if part.fractal_vapour.kind in ROOT_KINDS:
            return part
        part = part.parent
    # Panels ask this on every redraw. A sketch is a user, so most objects need no search.
    for root in roots_in(bpy.context.scene) if obj.users > 1 else ():
        if obj in sketched(root):
            return root
    return root_of(obj.parent) if any(test(obj) for test in MEMBER_TESTS) else None


def roots_in(scene: bpy.types.Scene) -> list[bpy.types.Object]:
    """Every root in the scene."""
    return [o for o in scene.objects if o.type == "EMPTY" and o.fractal_vapour.kind in ROOT_KINDS]


def check(root: Any, *kinds: str, writable: bool = True) -> None:
    """Raise unless `root` is a root of one of `kinds` (by default any) that can be worked on."""
    kinds = kinds or tuple(ROOT_KINDS)
    wanted = " or ".join(ROOT_KINDS[kind] for kind in kinds)
    if not isinstance(root, bpy.types.Object):
        raise InputError(f"Expected the root empty of {wanted}, not {root!r}.")
    try:
        settings = root.fractal_vapour
    except ReferenceError:
        raise InputError("The root empty was deleted. Undo that, or make a new one.") from None
    if settings.kind not in kinds:
        raise InputError(f"'{root.name}' is not {wanted}. Choose the root empty of one.")
    if settings.format_version > FORMAT_VERSION:
        raise InputError(f"'{root.name}' was saved by a newer Fractal Vapour. Update the add-on.")
    if writable and not root.is_editable:
        raise InputError(f"'{root.name}' is linked. Make it local, or edit it in its own file.")
    if not root.users_scene:
        raise InputError(f"'{root.name}' is in no scene. Link it to one.")
