"""Small scenes, and reading volumes back."""

import subprocess
import sys

import bpy
import numpy as np

from fractal_vapour import api
from fractal_vapour.scene.blender import openvdb


def cube(location=(0, 0, 0), size=2.0):
    bpy.ops.mesh.primitive_cube_add(size=size, location=location)
    return bpy.context.object


def sphere(location=(0, 0, 0), radius=1.0):
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3, radius=radius, location=location)
    return bpy.context.object


def pair(resolution=32):
    return api.add_system([cube(), sphere((1.2, 0, 0))], resolution=resolution)


def shown_file(volume):
    """The file that Blender itself would load on this frame."""
    grids = volume.data.evaluated_get(bpy.context.evaluated_depsgraph_get()).grids
    if volume.modifiers:  # As on a layer. The object's evaluated data is then in no file.
        grids.load()
    return grids.frame_filepath


def voxels(source, name="density"):
    """A volume's or file's values, the world position of each, and the voxel size."""
    is_object = isinstance(source, bpy.types.Object)
    grid = openvdb.binding().read(shown_file(source) if is_object else str(source), name)
    low, high = np.array(grid.evalActiveVoxelBoundingBox())
    values = np.zeros((*(high - low + 1), *([3] if name == "color" else [])), np.float32)
    grid.copyToArray(values, tuple(low.tolist()))
    voxel = grid.transform.voxelSize()[0]
    indices = np.moveaxis(np.indices(values.shape[:3]), 0, -1)
    places = np.array(grid.transform.indexToWorld(tuple(low.tolist()))) + voxel * indices
    matrix = np.array(source.matrix_world, float) if is_object else np.eye(4)
    return (
        values,
        places @ matrix[:3, :3].T + matrix[:3, 3],
        float(voxel * np.cbrt(np.linalg.det(matrix[:3, :3]))),
    )


def on_grid(source, reach=60):
    """The density on a fixed cut of the lattice about the origin."""
    path = shown_file(source) if isinstance(source, bpy.types.Object) else str(source)
    values = np.zeros((2 * reach,) * 3, np.float32)
    grid = openvdb.binding().read(path, "density")
    grid.copyToArray(values, (round(grid.transform.worldToIndex((0, 0, 0))[0]) - reach,) * 3)
    return values


def centroid(source):
    values, places, _ = voxels(source)
    return np.average(places.reshape(-1, 3), axis=0, weights=values.ravel())


def mass(source):
    values, _, voxel = voxels(source)
    return values.sum() * voxel**3


def keyframe(owner, path, values, index=-1):
    """Key `values` by frame, on every frame from the first to the last in a straight line."""
    frames = range(min(values), max(values) + 1)
    for frame, value in zip(
        frames, np.interp(frames, list(values), list(values.values())), strict=True
    ):
        if index < 0:
            setattr(owner, path, value)
        else:
            getattr(owner, path)[index] = value
        owner.keyframe_insert(path, index=index, frame=frame)


def save(path, **options):
    path.parent.mkdir(exist_ok=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(path), **options)
    return path


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def bias_volumes(scene):
    """Spare Blender 5's Cycles the octree that it builds before each unbiased render."""
    if hasattr(scene.cycles, "volume_biased"):
        scene.cycles.volume_biased = True
