"""The vapour benchmarks' fixed scenes, and how a build and Blender's own cloud are timed."""

import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import bpy
import numpy as np
from harness import empty_scene, joint_peak, reset_peaks

from fractal_vapour import api
from fractal_vapour.core.jobs import cache
from fractal_vapour.core.shapes import Shape, join
from fractal_vapour.core.volume.morph.scatter import spots
from fractal_vapour.scene.bake import files
from fractal_vapour.scene.blender import meshes
from fractal_vapour.scene.vapour import reading

sys.path.append(str(Path(__file__).resolve().parents[1] / "examples"))
import figures  # noqa: E402

RESOLUTION = 256
LOOKS = ("CUMULUS", "PLUME", "DISSOLVE", "CLOUD", "SMOKE", "GHOST")
PAPERS = LOOKS[3:]  # The looks that blend two sketches.
FIGURES = {"Spot": "spot", "Horse": "low-poly-horse", "Ship": "ship-dark"}


def load_spot(name: str = "Spot") -> bpy.types.Object:
    """One of the `FIGURES` in an empty scene. Without the sample meshes, a monkey stands in."""
    empty_scene()
    return figures.load(FIGURES[name])


def balls(figure: bpy.types.Object, seed: int = 0) -> bpy.types.Object:
    """160 balls, 3.5 to 10% of the figure's length in radius, sunk a little into its surface."""
    random = np.random.default_rng(seed)
    whole = meshes.shape_of_mesh(figure.data)
    places = spots(whole, 160, random)
    radii = random.uniform(0.035, 0.1, 160) * np.ptp(whole.vertices, axis=0).max()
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
    """Drop every kept mask, set, vein and file, so that the next build starts from the meshes."""
    cache.clear()
    for file in files.cache_folder().rglob("*.vdb"):
        file.unlink()


def system(
    sketches: Sequence[bpy.types.Object], resolution: int = RESOLUTION, **options
) -> bpy.types.Object:
    """A system. With no look, its first sketch weighs double, as the paper's bull does."""
    root = api.add_system(sketches, resolution=resolution, **options)
    if not options:
        root.fractal_vapour.sketches[0].weight = 2
    return root


class Build:
    """A run for `in_turns`: the seconds from meshes to a Volume object whose grids Blender has
    opened. `voxel` is the last one's size, and `peak` the most gigabytes that any took."""

    def __init__(
        self,
        sketches: Sequence[bpy.types.Object],
        resolution: int = RESOLUTION,
        **options,
    ) -> None:
        self.make = lambda: system(sketches, resolution, **options)
        self.voxel = self.peak = 0.0

    def __call__(self) -> float:
        forget()
        reset_peaks()
        start = time.perf_counter()
        root = self.make()
        api.build_volume(root).data.grids.load()
        spent = time.perf_counter() - start
        self.voxel, self.peak = reading.last_voxel(root), max(self.peak, joint_peak())
        api.remove_system(root)
        return spent

    def modifiers(self, figure: bpy.types.Object) -> Callable[[], float]:
        """The run to compare it with, which must come after it in each turn."""
        return lambda: blender_time(figure, self.voxel)


def blender_time(figure: bpy.types.Object, voxel: float) -> float:
    """The seconds of Mesh to Volume and Volume Displace, at their defaults but for voxel size."""
    obj = bpy.data.objects.new("Baseline", bpy.data.volumes.new("Baseline"))
    bpy.context.scene.collection.objects.link(obj)
    bpy.context.view_layer.update()
    start = time.perf_counter()
    convert = obj.modifiers.new("Convert", "MESH_TO_VOLUME")
    convert.object, convert.resolution_mode, convert.voxel_size = figure, "VOXEL_SIZE", voxel
    displace = obj.modifiers.new("Displace", "VOLUME_DISPLACE")
    displace.texture, displace.strength = bpy.data.textures.new("Clouds", "CLOUDS"), 0.1
    bpy.context.view_layer.update()
    spent = time.perf_counter() - start
    bpy.data.objects.remove(obj)
    return spent
