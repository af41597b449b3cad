"""A layer of cloud in a scene, and a field that an earlier release saved."""

import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest
from blender.vapour_scenes import shown_file
from PIL import Image

from fractal_vapour import api
from fractal_vapour.core import InputError
from fractal_vapour.core.grid import vdb
from fractal_vapour.scene.model import outputs, roots
from fractal_vapour.scene.vapour import preview, reading
from fractal_vapour.scene.vapour.layer import reader


def camera(height, tilt):
    bpy.ops.object.camera_add(location=(0, 0, height), rotation=(tilt, 0, 0))
    bpy.context.scene.camera = bpy.context.object
    return bpy.context.object


def layer(coverage):
    root = api.add_sky("LAYER", coverage=coverage, resolution=16)
    root.fractal_vapour.layer.visibility = 20_000
    return root


def stage_of(root):
    return reading.read_recipe(root).stages[0]


def render(folder):
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 4, False
    scene.render.resolution_x = scene.render.resolution_y = 20
    scene.render.film_transparent, scene.render.filepath = True, str(folder / "sky.png")
    scene.view_settings.view_transform = "Standard"
    api.set_up_render()
    bpy.ops.render.render(write_still=True)
    return np.array(Image.open(folder / "sky.png")) / 255


def test_an_overcast_reaches_the_horizon_and_is_brighter_from_above(tmp_path):
    eye, root = camera(2, np.pi / 2), layer(1)
    api.build_volume(root)
    below = render(tmp_path)
    assert below[:9, :, 3].min() > 0.95 and below[15:, :, 3].max() < 0.05
    eye.location.z = 5000
    above = render(tmp_path)
    assert above[12:, :, 3].min() > 0.95 and above[:5, :, 3].max() < 0.05
    assert above[16:, :, :3].mean() > 1.3 * below[:4, :, :3].mean() > 0.1


def test_detail_carves_a_layer_and_keeps_its_coverage(tmp_path):
    camera(2, np.pi).data.lens, root, alphas = 10, layer(0.5), []
    for detail in (0, 1):
        root.fractal_vapour.layer.erosion = detail
        api.build_volume(root)
        alphas.append(render(tmp_path)[..., 3])
    assert abs(alphas[0] - alphas[1]).max() > 0.04
    assert alphas[1].mean() == pytest.approx(alphas[0].mean(), abs=0.08)


def test_a_painted_cloud_shades_the_ground(tmp_path):
    bpy.ops.mesh.primitive_plane_add(size=1e5)
    bpy.ops.object.light_add(type="SUN")
    camera(600, 0).data.lens, root = 2, layer(1)
    image = root.fractal_vapour.layer.image = bpy.data.images.new("Map", 32, 32)
    image.pixels = (
        np.tile(np.repeat([[0, 0, 0, 1], [1, 1, 1, 1]], 16, axis=0), (32, 1)).ravel().tolist()
    )
    api.build_volume(root)
    ground = render(tmp_path)[..., 1]
    assert ground[:, -5:].mean() < 0.7 * ground[:, :5].mean()


def test_a_mesh_shades_a_turned_and_scaled_layer_from_above(tmp_path):
    bpy.ops.object.light_add(type="SUN", rotation=(0, np.pi / 4, 0))
    camera(3000, 0).data.lens, root = 18, layer(1)
    root.scale, root.rotation_euler.z, root.location.x = (0.5,) * 3, 1, 700
    root.fractal_vapour.resolution = 40
    # It is 3,000 m over the tops, out of sight, and its shadow's middle is 1,000 m to the left.
    bpy.ops.mesh.primitive_plane_add(size=1800, location=(2000, 0, 4000))
    api.build_volume(root)
    tops = render(tmp_path)[8:12, :, 1]
    assert tops[:, 3:7].mean() < 0.3 * tops[:, 13:17].mean()


def test_only_meshes_that_reach_a_layer_have_it_built_again():
    camera(2, 1.9)
    root = layer(0.4)

    def state():
        bpy.context.view_layer.update()
        return preview.signature(root), reading.read_recipe(root).fingerprint

    states = [state()]
    bpy.ops.mesh.primitive_cube_add(size=600, location=(0, 4000, 0))
    hill = bpy.context.object
    assert state() == states[0] and not reader.changes(root)
    hill.location.z = 1200
    states.append(state())
    hill.data.vertices[1].co.z += 200
    hill.data.update()
    states.append(state())
    assert [len(set(each)) for each in zip(*states, strict=True)] == [3, 3]
    hill.visible_shadow = False
    assert state() == states[0]
    hill.visible_shadow = True
    for frame in (1, 9):
        hill.location.x = 100 * frame
        hill.keyframe_insert("location", frame=frame)
    assert reader.changes(root)


def test_a_searchlight_lights_an_overcast_at_night_and_a_bulb_does_not(tmp_path):
    camera(2, np.pi).data.lens, root = 18, layer(1)
    root.scale, root.rotation_euler.z, root.fractal_vapour.resolution = (0.5,) * 3, 2, 40
    bpy.ops.object.light_add(type="SPOT", location=(300, 0, 0), rotation=(np.pi, 0, 0))
    assert not stage_of(root).lamps
    bpy.context.object.data.energy, bpy.context.object.data.spot_size = 6e6, 0.6
    api.build_volume(root)
    base = render(tmp_path)[8:12, :, 1]
    white = 6e6 / (4 * np.pi * 600**2) / np.pi
    assert 0.4 * white < base[:, 14:16].mean() ** 2.2 < white and base[:, :6].max() < 0.05


def test_set_up_render_lets_the_camera_see_a_cloud_beyond_a_layers_rim():
    eye, root = camera(2, np.pi / 2), layer(0.4)
    root.fractal_vapour.layer.visibility = 500
    api.build_volume(root)
    api.set_up_render()
    assert 2500 < eye.data.clip_end < 40_000
    cloud = api.add_sky("CUMULUS", resolution=16)
    cloud.location.y = 40_000
    api.build_volume(cloud)
    api.set_up_render()
    assert eye.data.clip_end > 41_000


def test_a_baked_timelapse_has_each_frame_of_the_whole_sky():
    camera(2, 1.9)
    root, scene = layer(0.4), bpy.context.scene
    root.fractal_vapour.layer.wind, scene.frame_end = (500, 0), 2
    api.bake(root)
    folder = Path(bpy.path.abspath(outputs.find(root, "VOLUME").data.filepath)).parent
    keys = [vdb.fingerprint_of(path) for path in sorted(folder.glob("*.vdb"))]
    scene.frame_set(2)
    assert keys[0] != keys[1] == reading.placed(root, reading.read_recipe(root)).fingerprint
    api.remove_system(root)
    assert [obj.type for obj in bpy.data.objects] == ["CAMERA"]


def test_a_keyed_wind_changes_the_speed():
    root, scene = layer(0.4), bpy.context.scene
    for frame, speed in ((0, 100), (48, 0)):
        root.fractal_vapour.layer.wind = speed, 0
        root.keyframe_insert("fractal_vapour.layer.wind", frame=frame)
    scene.frame_set(96)  # The eased curve has the mean 50 over two seconds, and then rests.
    assert stage_of(root).clouds.drift == pytest.approx((100, 0), abs=0.5)


def test_the_view_is_in_metres_from_the_root_and_may_be_another_objects():
    bpy.context.scene.unit_settings.scale_length, bpy.context.scene.cursor.location = 100, (5, 0, 0)
    camera(3, np.pi / 2)
    root = layer(0.4)
    view = stage_of(root).view
    assert view.eye == pytest.approx((-500, 0, 300))
    assert view.width == pytest.approx(2 * np.arctan(18 / 50), abs=0.01)
    assert (np.array(view.sides) @ (0, 1, 0) < 0).all()
    root.fractal_vapour.layer.viewer = root
    assert stage_of(root).view.eye == (0, 0, 0) and not stage_of(root).view.sides


def test_a_lost_map_is_named():
    root = layer(0.4)
    image = root.fractal_vapour.layer.image = bpy.data.images.new("Lost", 1, 1)
    image.source, image.filepath = "FILE", "//lost.png"
    with pytest.raises(InputError, match="Lost"):
        api.build_volume(root)


def test_a_saved_field_opens_whole(tmp_path):
    source = Path(__file__).resolve().parents[1] / "released" / "format2_field"
    folder = shutil.copytree(source, tmp_path / "project")
    bpy.ops.wm.open_mainfile(filepath=str(folder / "project.blend"))
    found = bpy.context.evaluated_depsgraph_get().object_instances
    clouds = [each.object.name for each in found if each.object.type == "VOLUME"]
    assert (len(clouds), len(set(clouds))) == (40, 5)
    for root in roots.roots_in(bpy.context.scene):
        path = Path(shown_file(outputs.find(root, "VOLUME")))
        assert path.is_file() and path.is_relative_to(folder)
        api.build_volume(root)
    api.remove_system(bpy.data.objects["Field"])
    assert not bpy.data.objects
