"""The stores of a whole model."""

from collections.abc import Iterable

import bpy

from ..model import outputs, roots
from .frames import MeshStore
from .stores import IMPLIED, STORES, Store


def _stores(root: bpy.types.Object, kinds: Iterable[str]) -> list[Store]:
    found: list[Store] = []
    for kind in sorted(kinds):
        builder = outputs.builder_of(root, kind)
        if special := STORES.get((root.fractal_vapour.kind, kind)):
            found += special(root)
        elif builder is not None and builder.signature is not None:
            found.append(MeshStore(root, kind))
    return sorted(found, key=lambda store: not store.farmed)


def built(root: bpy.types.Object) -> list[Store]:
    """The stores of the outputs that the model has."""
    return _stores(root, outputs.every(root))


def wanted(root: bpy.types.Object) -> list[Store]:
    """The stores that a bake fills, with that of the main output first."""
    implied = IMPLIED.get(root.fractal_vapour.kind, lambda _root: set())(root)
    return [store for store in _stores(root, {*outputs.every(root), *implied}) if store.is_wanted]


def every_root() -> list[bpy.types.Object]:
    """The roots in all scenes of the file, and in none."""
    return [obj for obj in bpy.data.objects if obj.fractal_vapour.kind in roots.ROOT_KINDS]
