"""The detail that the material adds to a cloud, in renders."""

import bpy
import numpy as np
import pytest
from blender.vapour_scenes import sphere
from PIL import Image
from scipy import ndimage

from fractal_vapour import api
from fractal_vapour.scene.vapour import material


class Shot:
    """A coarse cloud in a scene with a camera at `eye`."""

    def __init__(self, folder, eye, lens):
        self.path, self.figure, scene = folder / "shot.png", sphere(), bpy.context.scene
        self.root = api.add_system([self.figure], look="CUMULUS", resolution=32)
        bpy.ops.object.camera_add(location=eye, rotation=(np.pi / 2, 0, 0))
        self.camera = scene.camera = bpy.context.object
        self.camera.data.lens = lens
        scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 24, False
        scene.render.resolution_x = scene.render.resolution_y = 40
        scene.render.film_transparent, scene.render.filepath = True, str(self.path)
        api.set_up_render()
        scene.world.cycles.sampling_method = "NONE"

    def render(self, detail=None):
        sockets = material.controls(api.build_volume(self.root).active_material)
        if detail is not None:
            sockets["Erosion"].default_value = detail
        bpy.ops.render.render(write_still=True)
        return np.array(Image.open(self.path)) / 255


def fine(picture):
    """The band of brightness that is finer than a voxel here, but coarser than the grain."""
    return ndimage.gaussian_filter(picture[..., 1], 1) - ndimage.gaussian_filter(picture[..., 1], 2)


def test_detail_is_finer_than_the_voxels_and_keeps_the_cloud_as_large_and_bright(tmp_path):
    shot = Shot(tmp_path, (0, -10, 0.2), 1000)
    detailed, plain = shot.render(), shot.render(0)
    assert fine(detailed).std() > 1.5 * fine(plain).std()
    shot.camera.data.lens = 120
    plain, detailed = shot.render(0), shot.render(1)
    assert detailed.mean(axis=(0, 1)) == pytest.approx(plain.mean(axis=(0, 1)), rel=0.08)


def test_detail_rides_with_a_figure_that_deforms(tmp_path):
    shot = Shot(tmp_path, (0, -10, 0.2), 1000)
    before = fine(shot.render()) - fine(shot.render(0))
    shot.figure.shape_key_add()
    key = shot.figure.shape_key_add()
    for point in key.data:
        point.co.x += 0.5
    key.value, shot.camera.location.x = 1, 0.5
    after = fine(shot.render(1)) - fine(shot.render(0))
    assert np.corrcoef(before.ravel(), after.ravel())[0, 1] > 0.4  # Unrelated detail gives 0.


def test_inside_a_cloud_there_are_wisps(tmp_path):
    shot = Shot(tmp_path, (0, -0.4, 0.3), 24)
    assert fine(shot.render(1)).std() > 4 * fine(shot.render(0)).std()
