"""Reading animated objects that are hidden."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import bpy

from ..blender import meshes, scenes


def moves(obj: bpy.types.Object) -> bool:
    """Whether keyframes, drivers or constraints can change the object."""
    return bool(obj.animation_data or obj.constraints)


@contextmanager
def up_to_date(
    root: bpy.types.Object, parts: Sequence[bpy.types.Object] = ()
) -> Iterator[bpy.types.Depsgraph]:
    """Bring a root and its `parts` to the current frame, and give their dependency graph.

    Blender animates only what is shown, and copies the animated properties back to the originals.
    """
    needed = [obj for obj in (root, *parts) if moves(obj)]
    if any(obj.constraints for obj in needed) and root not in needed:
        needed.append(root)
    with meshes.revealed(root, needed):
        yield scenes.depsgraph_of(root)


def catch_up(root: bpy.types.Object) -> None:
    """Bring the root's own settings to the current frame."""
    with up_to_date(root):
        pass
