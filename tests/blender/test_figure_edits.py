"""Applying, keying and driving the transforms of roots and figures."""

import bpy
import numpy as np
import pytest
from blender.figure_scenes import add, box, press, select
from blender.smoke_scenes import built, plume
from blender.vapour_scenes import centroid, keyframe, voxels
from reference.smoke import read

from fractal_vapour import api
from fractal_vapour.scene.blender import meshes


def world_box(output):
    if output.type == "VOLUME":
        return box(output.parent)
    origin = bpy.data.objects.new("Origin", None)
    bpy.context.scene.collection.objects.link(origin)
    points = meshes.read_shape(output, origin).vertices
    bpy.data.objects.remove(origin)
    return np.array([points.min(axis=0), points.max(axis=0)])


MODELS = {
    "volume": (lambda: press("CUMULUS", add("monkey", location=(1, 0, 0))), api.build_volume),
    "hull": (lambda: api.add_system(preset="FERN_3D"), api.build_hull),
    "terrain": (
        lambda: api.add_terrain("MOUNTAINS", resolution=16, use_images=False),
        api.build_terrain,
    ),
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("what", ["scale", "all", "all, children too"])
def test_applying_a_root_s_transform_changes_nothing(model, what):
    make, build = MODELS[model]
    root = make()
    root.location, root.rotation_euler, root.scale = (1, 2, 3), (0.3, 0, 1), (2, 2, 1.5)
    before = world_box(output := build(root))
    for _ in range(2):
        select(root, *(root.children if "children" in what else ()))
        bpy.ops.object.transform_apply(location=what != "scale", rotation=what != "scale")
        assert root.scale[:] == (1, 1, 1) and (what == "scale" or root.location.length == 0)
        near = {"abs": 0.02 * np.ptp(before, axis=0).max()}
        assert world_box(output) == pytest.approx(before, **near)
        assert world_box(build(root)) == pytest.approx(before, **near)


def test_clearing_a_root_s_scale_is_not_taken_for_applying_it():
    root = press("CUMULUS", add("monkey"))
    before, root.scale = box(root), (2, 2, 2)
    select(root)
    bpy.ops.object.scale_clear()
    assert np.array_equal(box(root), before)


def drive(obj, kind):
    driver = obj.driver_add("location", 0).driver
    driver.expression = "(frame - 1) / 2"
    if kind == "scene variable":
        variable = driver.variables.new()
        variable.targets[0].id_type, variable.name = "SCENE", "now"
        variable.targets[0].id, variable.targets[0].data_path = bpy.context.scene, "frame_current"
        driver.expression = "(now - 1) / 2"


def move(how):
    """A Plume whose ball is at x = (frame - 1) / 2."""
    root, flow = plume(add("ico_sphere"), reach=0.5)
    ball = root.fractal_vapour.sketches[0].object
    if how == "root's parent":
        bpy.ops.object.empty_add()
        root.parent = bpy.context.object
    if how in ("frame", "scene variable"):
        drive(ball, how)
    else:
        keyframe(
            {"figure": ball, "root": root}.get(how, root.parent), "location", {1: 0, 25: 12}, 0
        )
    bpy.context.scene.frame_set(21)
    values, places, _ = voxels(api.build_volume(root))
    keys = map(tuple, np.rint(places[values > 0] * 10).astype(int))
    return dict(zip(keys, values[values > 0], strict=True))


@pytest.mark.parametrize("how", ["root", "root's parent", "frame", "scene variable"])
def test_smoke_stays_in_the_world_whatever_moves_its_figure(how):
    keyed = move("figure")
    bpy.ops.wm.read_homefile(use_empty=True)
    found = move(how)
    assert min(place[0] for place in found) < 50
    difference = sum(abs(keyed.get(key, 0) - found.get(key, 0)) for key in keyed | found)
    assert difference < 0.05 * sum(keyed.values())


def test_a_turning_root_leaves_its_smoke_and_its_wind_in_the_world():
    def centre(keyed):
        root, _ = plume(
            add("ico_sphere", location=(4, 0, 0)), wind=(1, 0, 0), body=0, resolution=24
        )
        bpy.ops.object.empty_add()
        pivot, ball = bpy.context.object, root.fractal_vapour.sketches[0].object
        if keyed == "pivot":
            ball.parent = pivot
        keyframe(pivot if keyed == "pivot" else root, "rotation_euler", {1: 0, 21: 2}, 2)
        bpy.context.scene.frame_set(20)
        return centroid(api.build_volume(root))

    assert centre("root") == pytest.approx(centre("pivot"), abs=0.03)


def test_the_velocity_leaves_out_the_root_s_own_which_renderers_add():
    root, _ = plume(add("ico_sphere"), wind=(0, 0, 0), turbulence=0, reach=0.5)
    keyframe(root, "location", {1: 0, 25: 12}, 0)
    speeds = read(built(root, 21)["velocity"], np.array([[1.0, 0, 0], [-4, 0, 0]]))[:, 0]
    assert speeds == pytest.approx((0, -12), abs=1.5)


@pytest.mark.parametrize("first", [0.0, 0.1])
def test_a_figure_that_grows_has_one_voxel_size_that_suits_it_at_its_largest(first):
    ball = add("ico_sphere")
    for axis in range(3):
        keyframe(ball, "scale", {1: first, 24: 1}, axis)
    root, _ = plume(ball)
    sizes = [built(root, frame)["density"].voxel for frame in (24, 12)]
    assert sizes == pytest.approx([built(plume(add("ico_sphere"))[0])["density"].voxel] * 2)
