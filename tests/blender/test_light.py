"""Baked light, the first render, shading presets and Set Up Render."""

import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest
from blender.vapour_scenes import cube, keyframe, on_grid, shown_file, sphere
from PIL import Image

from fractal_vapour import api
from fractal_vapour.core import InputError
from fractal_vapour.scene.blender import openvdb
from fractal_vapour.scene.model import outputs
from fractal_vapour.scene.vapour import material, rendering, shader, solid_view

FORMAT_1 = Path(__file__).resolve().parents[1] / "released" / "format1"


def lamp(kind="SUN", location=(0, 0, 0), rotation=(0, 0, 0), energy=3):
    bpy.ops.object.light_add(type=kind, location=location, rotation=rotation)
    bpy.context.object.data.energy = energy
    return bpy.context.object


def cloud(resolution=24):
    return api.add_system([sphere()], look="CLOUD", resolution=resolution)


def lit_side(volume):
    """The direction in the world from the volume's middle to where its direct light is."""
    grid = openvdb.read(Path(shown_file(volume)))["light"]
    values = grid.to_array()[..., 0]
    places = np.moveaxis(np.indices(values.shape), 0, -1)
    offset = np.average(places[values > 0], 0, values[values > 0]) - places[values > 0].mean(0)
    offset = np.array(volume.matrix_world)[:3, :3] @ offset
    return offset / np.linalg.norm(offset)


def render(path, size=48):
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 8, False
    scene.render.resolution_x = scene.render.resolution_y = size
    scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)
    return np.array(Image.open(path).convert("RGB")) / 255


def test_the_light_follows_the_strongest_or_chosen_lamp_and_keeps_the_density(work):
    root = cloud()
    root.rotation_euler.z = 1
    sun, bulb = lamp(rotation=(0, np.pi / 2, 0)), lamp("POINT", (0, 9, 0), energy=100)
    volume = api.build_volume(root)
    density = on_grid(volume)
    work.clear()
    assert lit_side(volume) == pytest.approx((1, 0, 0), abs=0.2)
    bulb.data.energy = 1e5
    assert lit_side(api.build_volume(root)) == pytest.approx((0, 1, 0), abs=0.2)
    root.fractal_vapour.light.source, sun.rotation_euler.y = sun, np.pi
    assert lit_side(api.build_volume(root)) == pytest.approx((0, 0, -1), abs=0.2)
    assert not work and np.array_equal(on_grid(volume), density)


def test_a_moving_lamp_bakes_and_its_strength_needs_no_bake():
    root, sun = cloud(), lamp()
    keyframe(sun, "rotation_euler", {1: np.pi / 2, 2: -np.pi / 2}, index=1)
    keyframe(sun.data, "energy", {1: 2, 2: 7})
    volume = api.bake(root, [1, 2])
    for frame, side, energy in ((1, 1, 2), (2, -1, 7)):
        bpy.context.scene.frame_set(frame)
        shown = volume.evaluated_get(bpy.context.evaluated_depsgraph_get())
        assert lit_side(volume) == pytest.approx((side, 0, 0), abs=0.2)
        assert shown[shader.PLACE][:3] == pytest.approx((side, 0, 0), abs=1e-5)
        assert shown[shader.SUN][:3] == pytest.approx((energy,) * 3)
    assert all(curve.driver.is_simple_expression for curve in volume.animation_data.drivers)
    sun.data.color = 1, 0.5, 0.2
    assert api.check_bake(root, [1, 2])["fresh"] == [1, 2]


def test_the_default_scene_shows_a_sunlit_shaded_cloud(tmp_path):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    scene = bpy.context.scene
    bpy.ops.fractal_vapour.add_system(look="CLOUD", resolution=32, build=True)
    assert rendering.pending(scene) and scene.eevee.volumetric_tile_size == "8"
    scene.camera.data.lens *= 1.6
    picture = render(tmp_path / "first.png")
    sunny, shady = picture[24:30, 28:34].mean(axis=(0, 1)), picture[26:32, 13:18].mean(axis=(0, 1))
    assert sunny.min() > 0.72 and 0.3 < shady.mean() < sunny.mean() - 0.12
    assert shady[2] > shady[0] + 0.02


def test_relief_starts_higher_under_agx_and_deepens_only_the_shade(tmp_path):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.context.scene.camera.data.lens *= 1.6
    root = api.add_system([bpy.data.objects["Cube"]], look="CUMULUS", resolution=32)
    relief = material.controls(api.build_volume(root).active_material)["Relief"]
    assert relief.default_value > 1
    deep = render(tmp_path / "deep.png", 32)
    relief.default_value = 1
    flat = render(tmp_path / "flat.png", 32)
    assert deep.max() == pytest.approx(flat.max(), abs=0.02) and (flat - deep).max() > 0.05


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


def test_set_up_render_reaches_the_end_of_a_field():
    api.add_sky(resolution=16, size=10, altitude=0, field=True, count=600)
    bpy.ops.object.camera_add()
    camera = bpy.context.scene.camera = bpy.context.object
    camera.data.clip_end = 100
    api.set_up_render()
    instances = bpy.context.evaluated_depsgraph_get().object_instances
    assert 100 < max(i.matrix_world.translation.length for i in instances) < camera.data.clip_end


def test_physical_light_comes_from_every_lamp(tmp_path):
    root = cloud()
    bpy.ops.object.camera_add(location=(0, -5, 0), rotation=(np.pi / 2, 0, 0))
    bpy.context.scene.camera, bpy.context.scene.view_settings.view_transform = (
        bpy.context.object,
        "Standard",
    )
    lamp(rotation=(0, 1.2, 0), energy=6).data.color = 1, 0, 0
    lamp(rotation=(0, -1.2, 0), energy=5).data.color = 0, 0, 1
    blues = []
    for baked in (True, False):
        root.fractal_vapour.light.enabled = baked
        volume = api.build_volume(root)
        assert ("light" in openvdb.read(Path(shown_file(volume)))) == baked
        blues.append(render(tmp_path / "two.png", 24)[10:14, 6:9, 2].mean())
    assert blues[0] < 0.02 and blues[1] > 0.2


def test_saved_systems_keep_their_shading_until_asked(tmp_path):
    bpy.ops.wm.open_mainfile(
        filepath=str(shutil.copytree(FORMAT_1, tmp_path / "p") / "project.blend")
    )
    root = bpy.data.objects["Cloud"]
    api.free_bake(root)
    volume = api.build_volume(root)
    before = {s.name: s.default_value for s in material.controls(volume.active_material)[1:]}
    assert not material.reads_light(volume.active_material) and shader.SUN not in volume
    assert "light" not in openvdb.read(Path(shown_file(volume)))
    root.fractal_vapour.light.enabled = True
    sockets = material.controls(api.build_volume(root).active_material)
    assert {name: sockets[name].default_value for name in before} == before
    assert "light" in openvdb.read(Path(shown_file(volume))) and volume[shader.SKY][3] == 1
    assert volume.active_material.node_tree.nodes["Vapour"].outputs[0].is_linked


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
