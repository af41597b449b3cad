"""Flames in the scene: all that was read survives saving, and the camera sees the picture."""

import warnings
from dataclasses import astuple, replace
from pathlib import Path

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector

from fractal_vapour import api, core
from fractal_vapour.core.formats.systems import read_design, read_entries
from fractal_vapour.scene import fractal
from fractal_vapour.scene.fractal.picture import read_view

CASES = Path(__file__).parents[1] / "cases"
ops = bpy.ops.fractal_vapour
RICH = """<flame name="Rich" size="120 80" scale="30" center=".2 -.1" rotate="25" new_linear="1"
 palette_mode="linear" vibrancy=".4" highlight_power="1.5" supersample="2" filter="1.2"
 quality="3000" filter_shape="bell" estimator_minimum="1" estimator_curve=".3"
 contrast="1.5" balancing_red="1.4" balancing_blue=".7" white_level="260" gamma_threshold="3"
 overall_curve="0 0 .3 .15 .7 .85 1 1" green_curve=".1 0 .3 .4 .5 .5 .8 .9 1 .9" {camera}>
<xform weight="1" color=".2" symmetry="-2" pre_blur=".1" bubble=".5" coefs="1 0 0 1 .2 0"/>
<xform weight="2" color=".9" julian2="1" julian2_power="3" julian2_e=".3" julian2_f="-.2" zcone=".2"
 post_spherical=".5" coefs=".6 .3 -.3 .6 .4 0" yzCoefs=".8 .2 -.2 .8 0 .1" chaos="1 .5"/>
<xform weight=".1" pre_blur="1" opacity=".5" coefs="1 0 0 1 0 0" post="1 0 0 1 .5 0"/>
<xform weight="1" linear3D=".5" coefs="1 0 0 1 1 0"/>
<xform weight="1" synth=".4" synth_mode="5" synth_f=".2" synth_f_frq="3" synth_f_layer="1"
 post_spin_z=".5" post_spin_z_fx_priority="0" crackle=".2" coefs=".5 0 0 .5 0 1"/>
<xform weight="1" secant=".2" move=".5" move_x=".1" waffle=".1" juliac=".2" juliac_im="9"
 waves4_wf=".2" poincare3D=".2" poincare3D_r=".3" post_smartcrop="1" post_scrop_power="5"
 pre_circlecrop="1" pre_circlecrop_radius="3" coefs=".5 0 0 .5 0 -1"/>
<finalxform symmetry="1" curl3D="1" curl3D_cz=".2" coefs="1 0 0 1 0 0"/>
<finalxform symmetry="1" linear="1" swirl=".1" swirl_fx_priority="-1" coefs="1 0 0 1 .1 0"/>
<color index="0" rgb="0 0 255"/><color index="255" rgb="255 255 0"/></flame>"""
TILTED = 'cam_pitch="1" cam_yaw=".5" cam_roll=".2" cam_perspective=".3" cam_zpos=".2"'


def rich(folder, camera=TILTED):
    (folder / "rich.flame").write_text(RICH.format(camera=camera))
    return folder / "rich.flame"


def assert_same(found, wanted):
    probes = np.random.default_rng(0).uniform(0.2, 1, (5, wanted.ifs.dimension))
    ours, theirs = ([each.ifs, *each.ifs.finals] for each in (found, wanted))
    for a, b in zip(ours, theirs, strict=True):
        assert a.transitions == pytest.approx(b.transitions, abs=1e-6)
        for name in ("tints", "speeds", "opacities"):
            assert np.allclose(getattr(a.colouring, name), getattr(b.colouring, name), atol=1e-6)
        for index in range(len(b.weights)):
            assert np.allclose(a.images(index, probes), b.images(index, probes), 1e-3, 1e-4)
    assert np.allclose(found.ifs.colouring.table, wanted.ifs.colouring.table, atol=0.006)
    assert len({each.view.tilt and each.view.tilt.focus_mode for each in (found, wanted)}) == 1
    assert found.view.filter_shape == wanted.view.filter_shape
    a, b = (numbers(astuple(replace(each.view, filter_shape="box"))) for each in (found, wanted))
    assert a == pytest.approx(b, rel=1e-5, abs=1e-6)


def numbers(value):
    if isinstance(value, tuple):
        return [number for part in value for number in numbers(part)]
    return [] if isinstance(value, str | None) else [float(value)]


FOCUSED = (
    'version="JWildfire 9.00" cam_pitch="1" cam_dof=".4" new_dof="1" cam_xfocus=".2" '
    'cam_zfocus=".3" cam_dof_area=".7" cam_dof_exponent="3" cam_dof_fade=".5"'
)


@pytest.mark.parametrize("camera", [TILTED, FOCUSED], ids=["Apophysis", "JWildfire"])
def test_a_flame_comes_whole_through_a_saved_file(tmp_path, camera):
    wanted = read_design(rich(tmp_path, camera))[1]
    with warnings.catch_warnings(action="error", category=core.Notice):
        api.import_system(rich(tmp_path, camera))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    api.export_system(bpy.data.objects["Rich"], tmp_path / "out.flame")
    assert_same(read_design(tmp_path / "out.flame")[1], wanted)


def test_cases_and_shared_flames_come_whole_through_the_scene(tmp_path):
    warnings.simplefilter("ignore", core.Notice)
    shared = Path(__file__).parents[3] / "shared" / "data" / "flame"
    for path in [*CASES.glob("*.flame"), *shared.glob("[hj]*.flame")]:
        for name, load in list(read_entries(path).items())[:: 12 if path.parent == shared else 4]:
            api.export_system(api.import_system(path, name), tmp_path / "out.flame")
            assert_same(read_design(tmp_path / "out.flame")[1], load())
            bpy.data.batch_remove([*bpy.data.objects, *bpy.data.meshes])


@pytest.mark.parametrize(
    "camera", [TILTED, "", 'cam_pitch="-.9"', 'cam_pitch=".2" cam_persp="-.2"', None], ids=str
)
def test_the_camera_sees_each_point_where_the_picture_has_it(tmp_path, camera):
    path = CASES / "solo.flame" if camera is None else rich(tmp_path, camera)
    ops.import_system(filepath=str(path), camera=True)
    root, scene = bpy.context.object, bpy.context.scene
    bpy.context.view_layer.update()
    view, points = read_view(root), core.sample(fractal.read_ifs(root), 200)
    points = points[np.linalg.norm(points, axis=1) < 2][:20]
    plane = points.T if view.tilt is None else view.tilt.project(points.T)
    rows, columns = view.camera() @ np.r_[plane, np.ones((1, len(points)))]
    world = [root.matrix_world @ Vector(point).to_3d() for point in points]
    seen = np.array([world_to_camera_view(scene, scene.camera, point) for point in world])
    assert (scene.render.resolution_x, scene.render.resolution_y) == view.size
    assert seen[:, 0] * view.size[0] == pytest.approx(columns, abs=0.02)
    assert (1 - seen[:, 1]) * view.size[1] == pytest.approx(rows, abs=0.02)
    assert scene.camera.data.clip_start < seen[:, 2].min() < scene.camera.data.clip_end
    assert scene.camera.matrix_world.determinant() == pytest.approx(1, abs=1e-4)
    assert abs(scene.camera.matrix_world.col[1][2]) > 0.1 and scene.camera.matrix_world[2][1] > 0
    ops.add_camera(system=root.name)
    assert len(bpy.data.cameras) == 1


def test_a_3d_flame_has_a_picture(tmp_path):
    root = api.import_system(rich(tmp_path))
    root.fractal_vapour.fractal.picture.quality = 10
    design = read_design(rich(tmp_path))[1]
    wanted = core.picture(design.ifs, design.view, 10 * 120 * 80)
    found = np.reshape(api.build_picture(root).pixels[:], (80, 120, 4))[::-1]
    assert abs(found - wanted).mean() < 0.1 * wanted[..., :3].mean()


def test_a_map_is_not_blamed_for_a_variation_that_we_lack():
    with pytest.warns(core.Notice) as notices:
        root = api.import_system(CASES / "blamed-map.flame")
    last = str(notices[-1].message)
    assert "converge" in last and "madeup" in last and "Scale it" not in last
    with pytest.raises(core.InputError, match="madeup"):
        api.build_points(root)


def test_import_tells_of_further_layers():
    with pytest.warns(core.Notice, match="layers, layer 2"):
        api.import_system(CASES / "layers.flame")


def test_the_search_adds_a_warp_or_changes_one():
    obj = fractal.map_objects(api.add_system(preset="FERN"))[0]
    ops.search_warp(map=obj.name, kind="SWIRL")
    ops.search_warp(map=obj.name, kind="JULIAN2", index=0)
    api.add_warp(obj, "POST_SPHERICAL")
    first, second = fractal.read_ifs(obj.parent).warps[0].terms
    assert first == core.Term("julian2") and (second.name, second.stage) == ("spherical", "POST")


def test_a_stage_that_an_older_file_ignored_stays_ignored(tmp_path):
    root = api.add_system(preset="FERN")
    for kind in ("PRE_BLUR", "SWIRL"):
        api.add_warp(fractal.map_objects(root)[0], kind).stage = "POST"
    root.fractal_vapour.format_version = 2
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    terms = fractal.read_ifs(bpy.data.objects["Fern"]).warps[0].terms
    assert [term.stage for term in terms] == ["PRE", "POST"]
