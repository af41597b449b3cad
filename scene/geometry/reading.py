"""A system with its Copy sketches in 3D, and the camera that looks at it."""

from dataclasses import dataclass

import bpy
import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.fractal import IFS
from ...core.geometry.hierarchy import lifted
from ...core.geometry.rays import Caster
from ...core.geometry.view import Viewpoint
from ...core.shapes import Shape, join
from ..blender import meshes, scenes
from ..fractal import read_ifs


@dataclass(frozen=True, eq=False)
class Source:
    """An object as it is now: its `shape` in the root's frame, and the `matrix` (4, 4) that takes
    its own frame there."""

    shape: Shape
    matrix: Floats


def copy_objects(root: bpy.types.Object) -> list[bpy.types.Object]:
    """The objects of the Copy sketches, those of weight zero too."""
    return [sketch.object for sketch in root.fractal_vapour.sketches if sketch.role == "COPY"]


def read_source(obj: bpy.types.Object, root: bpy.types.Object) -> Source:
    """A leaf or a sketch."""
    shape = meshes.read_shape(obj, root)
    with meshes.revealed(root, [root, obj]):
        depsgraph = scenes.depsgraph_of(root)
        matrix = np.array(obj.evaluated_get(depsgraph).matrix_world)
        return Source(shape, scenes.world_to_root(root, depsgraph) @ matrix)


def read_system(root: bpy.types.Object) -> tuple[IFS, dict[int, Source]]:
    """The system in 3D, and the Copy sketches that are on, by their place in `copy_objects`."""
    ifs = read_ifs(root, copies=False, working=True)
    copies = [sketch for sketch in root.fractal_vapour.sketches if sketch.role == "COPY"]
    sources = {k: read_source(s.object, root) for k, s in enumerate(copies) if s.weight > 0}
    return lifted(ifs, join([source.shape for source in sources.values()]).vertices), sources


def read_caster(root: bpy.types.Object) -> Caster:
    """The system, ready for rays in the root's frame."""
    (ifs, sources), settings = read_system(root), root.fractal_vapour.rays
    shape = join([source.shape for source in sources.values()])
    triangles = shape.vertices[shape.triangles] if len(shape.triangles) else None
    return Caster(ifs, bound=settings.bound, depth=settings.depth or None, triangles=triangles)


def world_matrix(obj: bpy.types.Object, root: bpy.types.Object) -> Floats:
    """The (4, 4) world matrix of an object of the root's scene, even a hidden one."""
    with meshes.revealed(root, [obj]):
        depsgraph = scenes.depsgraph_of(root)
        scenes.world_to_root(obj, depsgraph)
        return np.array(obj.evaluated_get(depsgraph).matrix_world, float)


def read_view(root: bpy.types.Object, margin: int = 0) -> Viewpoint:
    """What the scene's camera renders, with `margin` more pixels on each side."""
    scene = scenes.scene_of(root)
    if scene.camera is None or scene.camera.type != "CAMERA":
        raise InputError(f"The scene '{scene.name}' has no camera. Add one.")
    camera = world_matrix(scene.camera, root)
    camera[:3, :3] /= np.linalg.norm(camera[:3, :3], axis=0)  # a render ignores the camera's scale
    lens = scene.camera.evaluated_get(scenes.depsgraph_of(root)).data
    if lens.type not in ("PERSP", "ORTHO"):
        raise InputError(f"'{scene.camera.name}' must be a perspective or an orthographic camera.")
    frame = np.array(lens.view_frame(scene=scene), float)
    plane = frame[:, :2] / (-frame[:, 2:] if lens.type == "PERSP" else 1)
    render = scene.render
    size = np.array([render.resolution_x, render.resolution_y]) * render.resolution_percentage
    size = np.maximum(size // 100, 1)
    extra = margin * np.ptp(plane, axis=0) / size
    return Viewpoint(
        np.linalg.inv(camera) @ world_matrix(root, root),
        np.array([plane.min(axis=0) - extra, plane.max(axis=0) + extra]),
        (int(size[1]) + 2 * margin, int(size[0]) + 2 * margin),
        lens.type == "PERSP",
        lens.clip_start,
        lens.clip_end,
    )
