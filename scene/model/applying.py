"""Apply Transform (Ctrl+A) on a root.

Blender moves the root's transform into its children. But the root's frame is the model's space, so
the next build would add that transform to a result that has it already. Here the children get their
own transforms back, and what was applied goes to the root's delta transform.
"""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from bpy.app.handlers import persistent
from mathutils import Matrix

from ..blender import keys
from . import roots

_CHANNELS = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale")
_DELTAS = ("delta_location", "delta_rotation_euler", "delta_rotation_quaternion", "delta_scale")


@dataclass(frozen=True)
class _Placing:
    """An object's transform as it was last seen, and the size at which an empty is drawn."""

    channels: dict[str, tuple[float, ...]]
    inverse: Matrix
    basis: Matrix
    size: float

    @classmethod
    def of(cls, obj: bpy.types.Object) -> "_Placing":
        channels = {name: getattr(obj, name)[:] for name in (*_CHANNELS, *_DELTAS)}
        matrices = obj.matrix_parent_inverse.copy(), obj.matrix_basis.copy()
        return cls(channels, *matrices, obj.empty_display_size)

    @property
    def local(self) -> Matrix:
        return self.inverse @ self.basis

    def restore(self, obj: bpy.types.Object) -> None:
        for name, value in self.channels.items():
            setattr(obj, name, value)
        obj.matrix_parent_inverse, obj.empty_display_size = self.inverse, self.size
        obj.update_tag(refresh={"OBJECT", "TIME"})


_seen: dict[int, _Placing] = {}  # Roots and their children, by session_uid.


def _is_root(obj: bpy.types.Object | None) -> bool:
    return obj is not None and obj.type == "EMPTY" and obj.fractal_vapour.kind in roots.ROOT_KINDS


def _close(one: Any, other: Any) -> bool:
    return bool(np.allclose(one, other, rtol=0, atol=1e-5 * max(np.abs(other).max(), 1e-6)))


def _cleared(old: Matrix, new: Matrix) -> list[bool]:
    """For location, rotation and scale, whether it has just become the identity."""
    parts = zip(old.decompose(), new.decompose(), Matrix().decompose(), strict=True)
    return [not _close(before, after) and _close(after, none) for before, after, none in parts]


def _world_before(root: bpy.types.Object, old: _Placing) -> Matrix:
    return root.matrix_world @ root.matrix_basis.inverted_safe() @ old.basis


def _was_applied(root: bpy.types.Object, old: _Placing) -> bool:
    """A cleared channel also comes from Alt+G and its kin. Only applying makes a child's world
    matrix its own, and grows the empty's drawing by the scale."""
    if not any(_cleared(old.basis, root.matrix_basis)):
        return False
    grown = old.size * max(map(abs, old.channels["scale"]))
    if root.empty_display_size != old.size and _close(root.empty_display_size, grown):
        return True
    lost_deltas = any(getattr(root, name)[:] != old.channels[name] for name in _DELTAS)
    for child in (each for each in root.children if each.session_uid in _seen):
        before, basis = _seen[child.session_uid], child.matrix_basis
        world = _world_before(root, old) @ before.local
        # Shear is lost on the way, so only the place and the lengths of the axes can agree.
        agrees = _close(basis.translation, world.translation) and _close(
            basis.to_scale(), world.to_scale()
        )
        if (agrees and basis != before.basis) or (
            lost_deltas and _Placing.of(child).local != before.local
        ):
            return True
    return False


def _take_back(root: bpy.types.Object, old: _Placing) -> None:
    new, world = _Placing.of(root), _world_before(root, old)
    for child in (c for c in root.children if c.session_uid in _seen and c.is_editable):
        before = _seen[child.session_uid]
        # Blender gave it its world matrix. If it was selected too, that then went into its data.
        given = Matrix.LocRotScale(*(world @ before.local).decompose())
        applied = child.matrix_basis.inverted_safe() @ given
        if not child.select_get() or _close(applied, Matrix()):
            before.restore(child)
        elif child.fractal_vapour.kind == "NONE" and (child.data or child.children):
            child.matrix_parent_inverse = before.local @ given.inverted_safe()
        else:
            if hasattr(child.data, "transform"):
                child.data.transform(applied.inverted_safe())
            before.restore(child)
    old.restore(root)
    if keys.animated_paths(root).isdisjoint(_CHANNELS):  # Keyframes would come on top of deltas.
        place, turn, scale = _cleared(old.basis, new.basis)
        location, rotation, _ = old.basis.decompose()
        if place:
            root.location, root.delta_location = (0, 0, 0), location
        if turn and root.rotation_mode == "QUATERNION":
            root.rotation_quaternion, root.delta_rotation_quaternion = (1, 0, 0, 0), rotation
        elif turn and root.rotation_mode != "AXIS_ANGLE":
            root.rotation_euler = (0, 0, 0)
            root.delta_rotation_euler = rotation.to_euler(root.rotation_mode)
        if scale:
            root.scale, root.delta_scale = (1, 1, 1), np.multiply(root.scale, root.delta_scale)


def _note(objects: Any) -> None:
    for obj in objects:
        if _is_root(obj) or _is_root(obj.parent):
            _seen[obj.session_uid] = _Placing.of(obj)


@persistent
def _after_update(_scene: Any, depsgraph: bpy.types.Depsgraph) -> None:
    moved = [
        update.id.original
        for update in depsgraph.updates
        if update.is_updated_transform and isinstance(update.id, bpy.types.Object)
    ]
    for root in filter(_is_root, moved):
        old = _seen.get(root.session_uid)
        if old is not None and root.is_editable and _was_applied(root, old):
            _take_back(root, old)
    _note(moved)


@persistent
def _after_load(*_: Any) -> None:
    _seen.clear()
    _note(bpy.data.objects)


HANDLERS = (
    ("depsgraph_update_post", _after_update),
    *((event, _after_load) for event in ("load_post", "undo_post", "redo_post")),
)
