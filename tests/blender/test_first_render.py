"""The first render, Set Up Render, shading presets and Solid view."""

from pathlib import Path

import bpy
import numpy as np
import pytest
from blender.light_scenes import lamp
from blender.vapour_scenes import cube, shown_file, sphere
from PIL import Image

from fractal_vapour import api
from fractal_vapour.core import InputError
from fractal_vapour.scene.blender import openvdb
from fractal_vapour.scene.model import outputs
from fractal_vapour.scene.vapour import material, rendering, solid_view


def cloud(resolution=24):
    return api.add_system([sphere()], look="CLOUD", resolution=resolution)


def render(path, size=48):
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 8, False
    scene.render.resolution_x = scene.render.resolution_y = size
    scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)
    return np.array(Image.open(path).convert("RGB")) / 255


def test_the_default_scene_shows_a_shaded_cloud_as_bright_as_its_cube(tmp_path):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    scene = bpy.context.scene
    bpy.ops.fractal_vapour.add_system(look="CLOUD", resolution=32, build=True)
    assert rendering.pending(scene) and scene.eevee.volumetric_tile_size == "8"
    scene.camera.data.lens *= 1.6
    picture = render(tmp_path / "first.png")
    sunny, shady = picture[24:30, 28:34].mean(axis=(0, 1)), picture[26:32, 13:18].mean(axis=(0, 1))
    assert 0.2 < shady.mean() < sunny.mean() - 0.12
    api.remove_system(bpy.context.object)
    cube_itself = render(tmp_path / "cube.png")[24:30, 28:34].mean()
    assert sunny.mean() == pytest.approx(cube_itself, abs=0.1)


def test_a_sky_pales_with_its_distance_from_the_camera(tmp_path):
    api.build_volume(api.add_sky(resolution=24, altitude=0))
    bpy.ops.object.camera_add(rotation=(np.pi / 2, 0, 0))
    camera = bpy.context.scene.camera = bpy.context.object
    contrasts = []
    for distance in (3000, 63_000):
        camera.location, camera.data.lens = (0, -distance, 130), distance / 10
        api.set_up_render()
        contrasts.append(render(tmp_path / "far.png", 16)[..., 0].std())
    assert contrasts[1] < 0.4 * contrasts[0]


@pytest.mark.parametrize("engine", ["CYCLES", None])
def test_adding_a_sky_to_the_default_scene_makes_it_sunlit_and_in_range(engine, tmp_path):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    scene = bpy.context.scene
    scene.render.engine = engine or scene.render.engine
    scene.camera.location, scene.camera.rotation_euler = (0, -1500, 0), (2.3, 0, 0)
    bpy.ops.fractal_vapour.add_sky(resolution=24, build=True)
    assert not rendering.pending(scene) and scene.camera.data.clip_end > 2500
    assert engine or not scene.eevee.use_volume_custom_range
    assert render(tmp_path / "sky.png", 16).max(axis=(0, 1)).min() > 0.65


def test_set_up_render_reaches_the_end_of_a_field():
    api.add_sky(resolution=16, size=10, altitude=0, field=True, count=600)
    bpy.ops.object.camera_add()
    camera = bpy.context.scene.camera = bpy.context.object
    camera.data.clip_end = 100
    api.set_up_render()
    volume = outputs.find(bpy.data.objects["Sky"], "VOLUME")
    grids = openvdb.read(Path(bpy.path.abspath(volume.data.filepath))).values()
    reach = max(
        abs(grid.centres(np.flatnonzero(grid.values))).max() for grid in grids if not grid.channels
    )
    assert 100 < reach * volume.matrix_world.median_scale < camera.data.clip_end


@pytest.mark.parametrize("engine", ["CYCLES", None])
def test_set_up_render_does_what_it_lists_once_and_undoes(engine):
    scene = bpy.context.scene
    scene.render.engine = engine or scene.render.engine
    bpy.ops.object.camera_add(location=(0, -3000, 0))
    scene.camera = bpy.context.object
    api.build_volume(cloud(16))
    bpy.ops.ed.undo_push()
    listed = [change.label for change in rendering.pending(bpy.context.scene)]
    assert len(listed) >= 3 and api.set_up_render() == listed and api.set_up_render() == []
    assert scene.camera.data.clip_end > 3001 and len(bpy.data.lights) == 1 and scene.world
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert [change.label for change in rendering.pending(bpy.context.scene)] == listed


@pytest.mark.parametrize("turn", [0, 0.8, 4])
def test_the_added_sun_shines_from_the_cameras_side(turn):
    bpy.ops.object.camera_add(rotation=(1.3, 0, turn))
    camera = bpy.context.scene.camera = bpy.context.object
    api.set_up_render()
    bpy.context.view_layer.update()
    toward = bpy.data.objects["Sun"].matrix_world.col[2].xyz
    right, _, back = toward @ camera.matrix_world.to_3x3()
    assert right > 0.7 and abs(back) < 0.3 and toward.z > 0.4


def test_set_up_render_leaves_a_lit_scene_its_lights():
    lamp("AREA")
    bpy.ops.fractal_vapour.set_up_render()
    assert len(bpy.data.lights) == 1 and bpy.context.scene.world is None
    with pytest.raises(InputError, match="Expected a scene"):
        api.set_up_render("Scene")


def test_shading_presets():
    root = cloud(16)
    with pytest.raises(InputError, match="Build it first"):
        api.set_shading(root, "SOOT")
    sockets = material.controls(api.build_volume(root).active_material)
    start = sockets["Density"].default_value
    bpy.ops.fractal_vapour.set_shading(system=root.name, preset="SOOT")
    assert sockets["Colour"].default_value[0] < 0.3 and sockets["Density"].default_value > start
    with pytest.raises(InputError, match="Turn on Flow"):
        api.set_shading(root, "ember")
    api.set_shading(root)
    assert (sockets["Colour"].default_value[0], sockets["Density"].default_value) == (1, start)


def test_solid_view_has_a_lit_surface_for_clouds_and_not_for_smoke(tmp_path):
    lamp(rotation=(0, np.pi / 2, 0))
    volume = api.build_volume(cloud(32))
    surface = solid_view.surface_of(Path(shown_file(volume)))
    assert np.linalg.norm(surface.points, axis=1) == pytest.approx(1.1, abs=0.3)
    x, red = surface.points[:, 0], surface.colours[:, 0]
    assert solid_view.is_thick(volume) and red[x > 0.7].mean() > red[x < -0.7].mean() + 0.25
    smoke = api.add_system([cube()], look="SMOKE", resolution=16)
    api.build_volume(smoke)
    assert not solid_view.is_thick(outputs.find(smoke, "VOLUME"))
    (tmp_path / "bad.vdb").write_text("not a volume")
    assert solid_view.surface_of(tmp_path / "bad.vdb") is None
