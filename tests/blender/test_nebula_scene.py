"""The Nebula look: its volume, material, stars, bake and render."""

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector

from fractal_vapour import api
from fractal_vapour.core import InputError
from fractal_vapour.core.fractal.colours import to_linear
from fractal_vapour.scene.bake import files
from fractal_vapour.scene.blender import openvdb
from fractal_vapour.scene.fractal import map_objects
from fractal_vapour.scene.model import outputs
from fractal_vapour.scene.vapour.nebula import shader


def nebula(preset="SIERPINSKI_GASKET", resolution=32):
    return api.add_system(preset=preset, look="NEBULA", resolution=resolution)


def front(tmp_path, root):
    """Linear RGB of a small render from straight ahead."""
    scene = bpy.context.scene
    camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    scene.collection.objects.link(camera)
    camera.data.type, camera.data.ortho_scale, camera.parent = "ORTHO", root.scale[0], root
    camera.location, scene.camera = (0.5, 0.5, 3), camera
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 8, False
    scene.render.resolution_x = scene.render.resolution_y = 24
    scene.render.image_settings.file_format = "OPEN_EXR"
    scene.render.filepath = str(tmp_path / "front.exr")
    bpy.ops.render.render(write_still=True)
    return np.reshape(bpy.data.images.load(scene.render.filepath).pixels, (24, 24, 4))[..., :3]


def test_one_press_makes_a_volume_with_depth_and_stars():
    bpy.ops.fractal_vapour.add_preset(preset="SIERPINSKI_GASKET")
    root = bpy.context.object
    root.fractal_vapour.resolution = 32
    bpy.ops.fractal_vapour.make_nebula()
    grids = openvdb.read(files.path_of(outputs.find(root, "VOLUME").data))
    assert set(grids) == {"density", "color", "dust"}
    assert grids["density"].to_array().any(axis=(0, 1)).sum() > 12
    assert outputs.find(root, "POINTS").hide_render
    stars = api.add_stars(root, 50)
    instances = bpy.context.evaluated_depsgraph_get().object_instances
    clouds = [len(i.object.data.points) for i in instances if i.object.type == "POINTCLOUD"]
    assert clouds == [50] and stars == outputs.find(root, "STARS")


def test_it_glows_with_no_lamp_and_alike_at_any_scale(tmp_path):
    root = nebula(resolution=48)
    api.build_volume(root)
    picture = front(tmp_path, root)
    red, blue, hole = (picture[row, column] for row, column in ((1, 3), (1, 20), (7, 12)))
    assert red[0] > 0.2 and red[0] > 3 * red[2] and blue[2] > 3 * blue[0]
    assert hole.sum() < 0.3 * red.sum() and picture[22, 1].sum() < 1e-3
    root.scale = (10,) * 3
    assert front(tmp_path, root).mean() == pytest.approx(picture.mean(), rel=0.05)


def test_the_shot_keeps_the_colour_and_pattern_of_a_flame_that_fills_its_frame(tmp_path):
    """A purple square, of which two opposite quarters are denser, and so on within each."""
    root, scene = api.add_system(), bpy.context.scene
    root.fractal_vapour.fractal.flat = True
    for corner, weight in (((0, 0), 2), ((1, 0), 1), ((0, 1), 1), ((1, 1), 2)):
        api.add_map(root, np.eye(2) / 2, corner, weight)
    purple = np.array([0.7, 0.3, 0.9])
    api.set_palette(root, [to_linear(purple)])
    api.set_look(root, "NEBULA")
    root.fractal_vapour.resolution = 64
    api.build_volume(root)
    scene.render.engine, scene.render.resolution_x, scene.render.resolution_y = "CYCLES", 64, 64
    camera = api.set_up_shot(root)
    scene.cycles.samples, scene.cycles.use_denoising = 4, False
    scene.render.filepath = str(tmp_path / "shot.png")
    bpy.ops.render.render(write_still=True)
    pixels = np.reshape(bpy.data.images.load(scene.render.filepath).pixels, (64, 64, 4))[..., :3]
    cells = np.indices((8, 8)).reshape(2, -1).T
    places = [root.matrix_world @ Vector((*(cell + 0.5) / 4, 0)) for cell in cells]
    x, y, _ = (
        (64 * np.array([world_to_camera_view(scene, camera, p) for p in places])).astype(int).T
    )
    shown, light = pixels[y, x], [3 - bin(i ^ j).count("1") for i, j in cells]
    brightest = shown[np.equal(light, 3)]
    assert np.ptp(brightest, axis=1) / brightest.max(axis=1) == pytest.approx(2 / 3, abs=0.08)
    assert np.corrcoef(shown.max(axis=1), light)[0, 1] > 0.9


def test_turning_it_off_and_on_brings_back_each_material():
    root = api.add_system(preset="FERN", resolution=24)
    points, volume = api.build_points(root, 100), api.build_volume(root)
    plain = volume.active_material
    api.set_look(root, "NEBULA", size=0.5, seed=2)
    glowing = api.build_volume(root).active_material
    assert shader.controls(glowing) and root.fractal_vapour.nebula.depth == 0.5
    root.fractal_vapour.nebula.enabled = False
    assert api.build_volume(root).active_material == plain and not points.hide_render
    api.set_look(root, "NEBULA")
    assert api.build_volume(root).active_material == glowing and points.hide_render
    own = volume.active_material = bpy.data.materials.new("Mine")
    assert api.build_volume(root).active_material == own


def test_it_bakes_and_a_renamed_map_leaves_the_frames_fresh():
    root = nebula("TREE")
    obj = map_objects(root)[0]
    for frame in (1, 2):
        obj.location.x += 0.002
        obj.keyframe_insert("location", frame=frame)
    root.fractal_vapour.bake.workers = 2
    api.bake(root, [1, 2])
    folder = files.path_of(outputs.find(root, "VOLUME").data).parent
    one, other = (openvdb.read(path)["density"] for path in sorted(folder.glob("*.vdb")))
    change = np.abs(one.to_array() - other.to_array(one.lattice)).sum() / one.to_array().sum()
    assert 0 < change < 0.06
    obj.name += " renamed"
    assert api.check_bake(root, [1, 2])["fresh"] == [1, 2]
    root.fractal_vapour.nebula.haze = 0
    assert api.check_bake(root, [1, 2])["stale"] == [1, 2]


def test_a_failed_press_leaves_the_system_as_it_was():
    root = api.add_system()
    api.add_map(root)
    with pytest.raises(RuntimeError, match="single point"):
        bpy.ops.fractal_vapour.make_nebula(system=root.name)
    assert not root.fractal_vapour.nebula.enabled and root.fractal_vapour.resolution == 128
    with pytest.raises(InputError, match="no nebula"):
        api.add_stars(root)


@pytest.mark.parametrize("preset", ["FERN", "PINE"])
def test_the_shot_is_filled_by_the_nebula_and_can_fly_into_it(preset):
    scene, root = bpy.context.scene, nebula(preset)
    root.location, root.scale = (30, -8, 4), root.scale * 5
    points = api.build_points(root, 300)
    old = scene.world = bpy.data.worlds.new("Grey")
    bpy.ops.fractal_vapour.set_up_shot(system=root.name)
    bpy.context.view_layer.update()
    camera, night = scene.camera, scene.world
    places = [points.matrix_world @ vertex.co for vertex in points.data.vertices]
    seen = np.array([world_to_camera_view(scene, camera, place) for place in places])
    assert seen[:, :2].min() > 0 and seen[:, :2].max() < 1 and np.ptp(seen[:, 1]) > 0.55
    assert camera.data.clip_start < seen[:, 2].min() and seen[:, 2].max() < camera.data.clip_end
    assert night != old and old.users
    assert api.set_up_shot(root, fly=True) == camera and scene.world == night
    scene.frame_set(scene.frame_end)
    nearest = min((place - camera.matrix_world.translation).length for place in places)
    assert nearest < seen[:, 2].min() / 5
