"""Keyframes from the values that an object goes through."""

from collections.abc import Iterator, Sequence
from typing import Any

import bpy
import numpy as np

TRANSFORM = ("location", "rotation_euler", "scale", "matrix_parent_inverse")
_LINEAR = 1  # the number of that interpolation


def numbers_in(group: Any) -> Iterator[str]:
    """The path from its object of each real number in a property group that can be keyed."""
    for prop in group.bl_rna.properties:
        if prop.type == "FLOAT" and prop.is_animatable:
            yield group.path_from_id(prop.identifier)
        elif prop.type == "COLLECTION":
            for item in getattr(group, prop.identifier):
                yield from numbers_in(item)


class Recording:
    """The values of some of an object's properties, taken once for each frame."""

    def __init__(self, obj: bpy.types.Object, paths: Sequence[str]) -> None:
        self.obj, self.values = obj, {path: list[Any]() for path in paths}

    def take(self) -> None:
        """Note the values as they are now."""
        for path, values in self.values.items():
            # Blender numbers a matrix's curves column by column.
            values.append(np.array(self.obj.path_resolve(path), float).T.ravel())

    def key(self, frames: Sequence[int], repeat: bool = False) -> None:
        """Key the values that changed on these frames, in place of any keys that they had."""
        for path, values in self.values.items():
            columns = np.array(values).T
            changing = np.ptp(columns, axis=1) > 1e-6 * np.abs(columns).max()
            for index in np.flatnonzero(changing).tolist():
                self.obj.keyframe_insert(path, index=index if len(columns) > 1 else -1)
                curve = curves_of(self.obj).find(path, index=index)
                points = curve.keyframe_points
                points.clear()
                points.add(len(frames))
                points.foreach_set("co", np.c_[frames, columns[index]].astype("f4").ravel())
                points.foreach_set("interpolation", [_LINEAR] * len(frames))
                curve.update()
                if repeat:
                    curve.modifiers.new("CYCLES")


def curves_of(obj: bpy.types.Object) -> Any:
    """The curves of the object's action, if it has one."""
    animation = obj.animation_data
    if animation is None or animation.action is None:
        return ()
    if not hasattr(animation, "action_slot"):
        return animation.action.fcurves
    strips = (strip for layer in animation.action.layers for strip in layer.strips)
    bags = (animation.action_slot and strip.channelbag(animation.action_slot) for strip in strips)
    return next((bag.fcurves for bag in bags if bag is not None), ())
