"""The vapour benchmarks' scene: Spot with 160 balls about its surface, and Blender's own cloud."""

import time

import bpy
import numpy as np
from harness import DATA, empty_scene

from fractal_vapour import api
from fractal_vapour.core.morph.scatter import spots
from fractal_vapour.core.shapes import Shape, join
from fractal_vapour.scene.bake import files
from fractal_vapour.scene.blender import meshes
from fractal_vapour.scene.vapour import volume

RESOLUTION = 256


def load_spot() -> bpy.types.Object:
    """Spot in an empty scene. Without the sample meshes, a smooth monkey stands in."""
    empty_scene()
    if (DATA / "meshes" / "spot.obj").exists():
        bpy.ops.wm.obj_import(filepath=str(DATA / "meshes" / "spot.obj"))
    else:
        bpy.ops.mesh.primitive_monkey_add(size=1.3)
        bpy.ops.object.subdivision_set(level=2)
        bpy.ops.object.convert(target="MESH")
    figure = bpy.context.object
    bpy.ops.object.transform_apply()
    return figure


def balls(figure: bpy.types.Object, seed: int = 0) -> bpy.types.Object:
    """160 balls, 3.5 to 10% of the figure's length in radius, sunk a little into its surface."""
    random = np.random.default_rng(seed)
    places = spots(meshes.shape_of_mesh(figure.data), 160, random)
    radii = random.uniform(0.035, 0.1, 160) * max(figure.dimensions)
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3)
    obj = bpy.context.object
    ball = meshes.shape_of_mesh(obj.data)
    centres = places.points - 0.4 * radii[:, None] * places.normals
    shape = join(
        [Shape(ball.vertices * r + c, ball.triangles) for r, c in zip(radii, centres, strict=True)]
    )
    meshes.write_mesh(obj.data, shape.vertices, shape.triangles)
    return obj


def forget() -> None:
    """Drop every kept mask, set and file, so that the next build starts from the meshes."""
    volume.CACHE.clear()
    for file in files.cache_folder().rglob("*.vdb"):
        file.unlink()


def system(
    sketches, resolution: int = RESOLUTION, quality="STANDARD", workers=0, **options
) -> bpy.types.Object:
    """A system in which the first sketch weighs double, as the paper's bull does."""
    root = api.add_system(sketches, resolution=resolution, **options)
    root.fractal_vapour.vapour.quality = quality
    root.fractal_vapour.bake.workers = workers
    if not options:
        root.fractal_vapour.sketches[0].weight = 2
    return root


def build_time(sketches, resolution: int = RESOLUTION, repeats: int = 3, **options) -> float:
    """The best time from meshes to a Volume object whose grid Blender has opened."""
    times = []
    for _ in range(repeats):
        forget()
        start = time.perf_counter()
        root = system(sketches, resolution, **options)
        api.build_volume(root).data.grids.load()
        times.append(time.perf_counter() - start)
        api.remove_system(root)
    return min(times)


def blender_time(figure: bpy.types.Object, voxel: float, repeats: int = 3) -> float:
    """The best time of Mesh to Volume and Volume Displace, at their defaults but for voxel size."""
    times = []
    for _ in range(repeats):
        obj = bpy.data.objects.new("Baseline", bpy.data.volumes.new("Baseline"))
        bpy.context.scene.collection.objects.link(obj)
        bpy.context.view_layer.update()
        start = time.perf_counter()
        convert = obj.modifiers.new("Convert", "MESH_TO_VOLUME")
        convert.object, convert.resolution_mode, convert.voxel_size = figure, "VOXEL_SIZE", voxel
        displace = obj.modifiers.new("Displace", "VOLUME_DISPLACE")
        displace.texture, displace.strength = bpy.data.textures.new("Clouds", "CLOUDS"), 0.1
        bpy.context.view_layer.update()
        times.append(time.perf_counter() - start)
        bpy.data.objects.remove(obj)
    return min(times)
