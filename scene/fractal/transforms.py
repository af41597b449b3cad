"""A map's matrix as an empty's transform, shear and singular matrices included.

Location, rotation and scale hold what they can. The rest lies in the parent inverse.
"""

import bpy
import numpy as np
from mathutils import Matrix

from ...core.arrays import Floats
from ...core.fractal.factors import shear_turn_scale


def local_matrix(obj: bpy.types.Object) -> Floats:
    """The (4, 4) transform of a child relative to its parent, as it was last evaluated."""
    if obj.constraints and obj.parent is not None:
        parent = np.array(obj.parent.matrix_world, float)
        if np.isfinite(parent).all():
            return np.linalg.pinv(parent, 1e-30) @ np.array(obj.matrix_world, float)
    # This way is exact however far away or small the parent is.
    with np.errstate(all="ignore"):
        return np.array(obj.matrix_parent_inverse, float) @ np.array(obj.matrix_basis, float)


def set_local(obj: bpy.types.Object, matrix: Floats, shift: Floats) -> None:
    """Make a child's transform x -> matrix (D, D) @ x + shift (D,).

    A 2D map gets the Z scale that suits its size, so it still converges when made 3D.
    """
    size = len(shift)
    linear, offset = np.eye(3) * abs(np.linalg.det(matrix)) ** 0.5, np.zeros(3)
    linear[:size, :size], offset[:size] = matrix, shift
    shear, turn, scale = shear_turn_scale(linear)
    inverse = np.eye(4)
    inverse[:3, :3], inverse[:3, 3] = shear, offset - shear @ offset
    obj.matrix_parent_inverse = Matrix(inverse.tolist())
    obj.location, obj.scale = offset, scale
    obj.delta_location = obj.delta_rotation_euler = (0, 0, 0)
    obj.delta_scale, obj.delta_rotation_quaternion = (1, 1, 1), (1, 0, 0, 0)
    rotation = Matrix(turn.tolist())
    if obj.rotation_mode == "QUATERNION":
        obj.rotation_quaternion = rotation.to_quaternion()
    elif obj.rotation_mode == "AXIS_ANGLE":
        axis, angle = rotation.to_quaternion().to_axis_angle()
        obj.rotation_axis_angle = (angle, *axis)
    else:
        obj.rotation_euler = rotation.to_euler(obj.rotation_mode, obj.rotation_euler)
