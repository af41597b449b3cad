"""Evaluating objects as a render would: with its modifiers, and at its levels of detail."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy

from . import simulations

# Each setting of the viewport, and the one that takes its place in a render.
_MODIFIER = {
    "show_viewport": "show_render",
    "levels": "render_levels",
    "steps": "render_steps",
    "viewport_resolution": "resolution",
}
_DATA = {
    "resolution": "render_resolution",
    "resolution_u": "render_resolution_u",
    "resolution_v": "render_resolution_v",
}


def _pairs(owner: Any, names: dict[str, str]) -> Iterator[tuple[Any, str, Any]]:
    for own, rendered in names.items():
        if hasattr(owner, own) and hasattr(owner, rendered):
            yield owner, own, getattr(owner, rendered)


def _settings(obj: bpy.types.Object, scene: bpy.types.Scene) -> Iterator[tuple[Any, str, Any]]:
    """The owner, name and value of each setting that makes the viewport's geometry the render's."""
    for modifier in obj.modifiers:
        yield from _pairs(modifier, _MODIFIER)
        if hasattr(modifier, "render_levels") and scene.render.use_simplify:
            most = min(modifier.render_levels, scene.render.simplify_subdivision_render)
            yield modifier, "levels", most
            if scene.render.simplify_subdivision < most:
                yield scene.render, "simplify_subdivision", most
    yield from (pair for pair in _pairs(obj.data, _DATA) if pair[2])  # Zero stands for the same.


@contextmanager
def as_rendered(objects: Iterable[bpy.types.Object], scene: bpy.types.Scene) -> Iterator[None]:
    """Give the objects their render's settings for the time of the block. One that is being edited
    or sculpted is left alone, and so is one whose simulation that would reset."""
    with ExitStack() as undo:
        for obj in objects:
            if obj.mode == "OBJECT" and all(c.is_baked for c in simulations.caches_of(obj)):
                wanted = {(owner, name): value for owner, name, value in _settings(obj, scene)}
                for (owner, name), value in wanted.items():
                    if (before := getattr(owner, name)) != value:
                        setattr(owner, name, value)
                        undo.callback(setattr, owner, name, before)
        yield
