"""Keeping unbaked simulations: Blender empties an object's point cache on any edit to it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

_guards: list[bpy.types.Scene] = []


def caches_of(obj: bpy.types.Object) -> list[Any]:
    """The point caches of an object's particles, cloth and soft body."""
    systems = (s for s in obj.particle_systems if s.settings.type != "HAIR" or s.use_hair_dynamics)
    owners = [*systems, *(m for m in obj.modifiers if m.type in ("CLOTH", "SOFT_BODY"))]
    return [owner.point_cache for owner in owners]


def takes_part(obj: bpy.types.Object) -> bool:
    """Whether the object is simulated, or is an obstacle in a simulation."""
    collides = any(modifier.type == "COLLISION" for modifier in obj.modifiers)
    return bool(collides or obj.rigid_body or caches_of(obj))


def _states(scene: bpy.types.Scene) -> dict[int, tuple[str, int]]:
    """Each unbaked cache's account of its frames, and its first frame."""
    caches = [cache for obj in scene.objects for cache in caches_of(obj)]
    if scene.rigidbody_world is not None:
        caches.append(scene.rigidbody_world.point_cache)
    return {c.as_pointer(): (c.info, c.frame_start) for c in caches if not c.is_baked}


@contextmanager
def kept(scene: bpy.types.Scene) -> Iterator[None]:
    """After the block, simulate again up to the current frame if it has reset a simulation."""
    before = {} if scene in _guards else _states(scene)
    _guards.append(scene)
    try:
        yield
    finally:
        _guards.pop()
        if before:
            scene.view_layers[0].update()
            reset = [state[1] for key, state in _states(scene).items() if before.get(key) != state]
            now, subframe = scene.frame_current, scene.frame_subframe
            if reset:
                for frame in range(max(min(reset), min(scene.frame_start, 1)), now):
                    scene.frame_set(frame)
                scene.frame_set(now, subframe=subframe)
