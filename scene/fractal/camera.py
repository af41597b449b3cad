"""A Blender camera that sees a system as its picture does."""

from dataclasses import replace

import bpy
import numpy as np
from mathutils import Matrix

from ...core.arrays import Floats
from ...core.fractal import Tilt, View
from ...core.fractal.measure import extent
from ..blender import scenes
from ..model import roots
from .picture import read_view
from .reading import read_ifs

_SENSOR = 36.0  # millimetres
_OBLIQUE = np.array([0.44, -0.77, 0.47])  # from the front, right and above


def add_camera(root: bpy.types.Object) -> bpy.types.Object:
    """Give the scene the camera and the frame of the system's picture, such as a flame file's.

    The camera is a child of the root. If the system has one already, that is put back in place.
    """
    roots.check(root, "SYSTEM")
    ifs, view = read_ifs(root), read_view(root)
    view = replace(view, tilt=view.tilt or Tilt()).fitted(ifs)
    to_root = scenes.world_to_root(root, scenes.depsgraph_of(root))
    reach = float(np.abs(extent(ifs)).max()) + (view.width or 0)
    settings = root.fractal_vapour.fractal.picture
    camera = settings.camera
    if camera is None or camera.parent != root or not camera.users_collection:
        name = f"{root.name[:48]} Camera"
        camera = settings.camera = roots.new_child(root, "NONE", name, bpy.data.cameras.new(name))
    scale = abs(np.linalg.det(to_root[:3, :3])) ** (-1 / 3)
    _aim(camera, view, reach, scale, mirrored=bool(np.linalg.det(to_root) < 0))
    scene = scenes.scene_of(root)
    scene.camera = camera
    scene.render.resolution_x, scene.render.resolution_y = view.size
    return camera


def sight(root: bpy.types.Object) -> tuple[Floats, Floats, float]:
    """How a viewport sees the system's points as its picture does, in world space: the place (3,)
    to look at, the direction (3,) toward the eye, and half the size of what is worth seeing."""
    view, box = read_view(root), np.reshape(root.fractal_vapour.fractal.box, (2, 3))
    if view.width is not None and view.tilt in (None, Tilt()):
        box = view.framed(box)
    world = np.linalg.inv(scenes.world_to_root(root, scenes.depsgraph_of(root)))
    toward, is_flat = _OBLIQUE, root.fractal_vapour.fractal.flat
    if is_flat and view.tilt is None:
        toward = np.cross(world[:3, 0], world[:3, 1]) * (-1 if view.y_down else 1)
    elif view.tilt is not None:
        side = -1 if view.tilt.perspective < 0 else 1
        toward = world[:3, :3] @ view.tilt.matrix()[2, :3] * side
    sides = np.abs(world[:3, :3]) @ np.ptp(box, axis=0)
    return (
        world[:3] @ [*box.mean(axis=0), 1],
        toward,
        float(np.linalg.norm(sides, 4 if is_flat else 2) / 2),
    )


def _axes(view: View) -> Floats:
    """(3, 3): the picture's right and up, and the flame's Z, as columns in the tilt's frame."""
    c, s, up = np.cos(view.angle), np.sin(view.angle), -1 if view.y_down else 1
    return np.array([[c, up * s, 0], [-s, up * c, 0], [0, 0, 1]])


def _aim(camera: bpy.types.Object, view: View, reach: float, scale: float, mirrored: bool) -> None:
    """Place the camera in a root that is `scale` times its own size in the world.

    A flame's eye lies on the tilt's Z axis, 1 / perspective from the plane that keeps its size.
    """
    assert view.tilt is not None and view.width is not None
    tilt, data, axes = view.tilt, camera.data, _axes(view)
    centre = np.array([*view.centre, 0])
    data.sensor_fit, data.sensor_width = "HORIZONTAL", _SENSOR
    if abs(tilt.perspective) * view.width > 1e-2:
        eye = np.array([0, 0, 1 / tilt.perspective])
        axes[2, 2] = np.sign(tilt.perspective)
        data.type, data.lens = "PERSP", _SENSOR * abs(eye[2]) / view.width
        data.shift_x, data.shift_y = (centre @ axes)[:2] / view.width
        focus = 0 if tilt.focus_mode == "PLANE" else tilt.focus[2]
        data.dof.focus_distance = abs(eye[2] - focus) * scale
        aperture = abs(tilt.blur * eye[2]) / 5 * scale
        data.dof.use_dof = bool(aperture > 0)
        data.dof.aperture_fstop = data.lens / 1000 / aperture if aperture else 2.8
    else:  # without perspective either side gives the picture, so take the one that needs no mirror
        axes[2, 2] = -1 if view.y_down != mirrored else 1
        eye = centre + 2 * reach * axes[:, 2]
        data.type, data.ortho_scale = "ORTHO", view.width * scale
        data.shift_x = data.shift_y = 0
        data.dof.use_dof = False
    data.clip_start = min(abs(eye[2]), reach) * scale / 100
    data.clip_end = (abs(eye[2]) + 20 * reach) * scale
    placed = np.eye(4)
    placed[:3, :3], placed[:3, 3] = axes / scale, eye
    local = np.linalg.solve(np.r_[tilt.matrix(), np.eye(1, 4, 3)], placed)
    camera.matrix_parent_inverse.identity()
    camera.matrix_basis = Matrix(local.tolist())
