"""Maps as empties, and the points, picture and measure that come of them."""

import bpy
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from mathutils import Matrix

from fractal_vapour import api, core
from fractal_vapour.core.fractal.measure import measure_field
from fractal_vapour.core.grid.lattice import Lattice
from fractal_vapour.scene import fractal
from fractal_vapour.scene.blender import meshes, nodes, scenes
from fractal_vapour.scene.fractal.cues import cues
from fractal_vapour.scene.model import live, roots

ops = bpy.ops.fractal_vapour


def system(preset="SIERPINSKI_GASKET"):
    root = api.add_system(preset=preset)
    root.fractal_vapour.fractal.count = 5000
    return root, fractal.map_objects(root)


def attribute(output, name):
    field, width, kind = {
        "position": ("vector", 3, np.float32),
        "colour": ("color", 4, np.float32),
        "map": ("value", 1, np.int32),
    }[name]
    return meshes.read(output.data.attributes[name].data, field, width, kind)


def copy_cube(root, fill, location=(4, 0, 0), weight=1):
    bpy.ops.mesh.primitive_cube_add(location=location)
    sketch = root.fractal_vapour.sketches.add()
    sketch.object, sketch.role, sketch.fill = bpy.context.object, "COPY", fill
    sketch.weight = weight
    return sketch


@pytest.mark.parametrize("name", core.presets)
def test_presets_come_back_as_defined(name):
    assert ops.add_preset(preset=name) == {"FINISHED"}
    found, defined = fractal.read_ifs(bpy.context.object), core.presets[name]
    for field in ("matrices", "shifts", "transitions"):
        assert getattr(found, field) == pytest.approx(getattr(defined, field), abs=2e-7)
    assert (found.condensation is None) == (defined.condensation is None)


def test_an_unknown_preset_leaves_nothing_behind():
    with pytest.raises(core.InputError, match="MENGER_SPONGE"):
        api.add_system(preset="sponge cake")
    assert not bpy.data.objects


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    arrays(
        float,
        (3, 4),
        elements=st.sampled_from([0, 0, 0.5, -0.5, 0.3, -0.9, 1e-3]),
        fill=st.nothing(),
    )
)
def test_shear_mirrors_and_singular_maps_are_the_empties_true_transform(affine):
    root = api.add_system()
    obj = api.add_map(root, affine[:, :3], affine[:, 3])
    ifs = fractal.read_ifs(root)
    assert np.c_[ifs.matrices[0], ifs.shifts[0]] == pytest.approx(affine, abs=1e-6)
    assert np.array(obj.matrix_world)[:3] == pytest.approx(affine, abs=1e-6)
    bpy.data.batch_remove([root, obj])


def test_the_matrix_fields_edit_one_number_at_a_time():
    root, (obj, *_) = system()
    obj.fractal_vapour.map.linear[1] = 0.3
    obj.fractal_vapour.map.offset[1] = 2
    ifs = fractal.read_ifs(root)
    assert ifs.images(0, np.eye(2))[0] == pytest.approx(np.array([[0.5, 2], [0.3, 2.5]]), abs=1e-6)


def test_moving_the_root_changes_nothing_else():
    root, _ = system("FERN_3D")
    before = fractal.read_ifs(root)
    root.location, root.rotation_euler, root.scale = (1e5, 0, 0), (1, 2, 3), (1e-4, 2e-4, 1e-4)
    after = fractal.read_ifs(root)
    assert np.array_equal(after.matrices, before.matrices)
    assert np.array_equal(after.shifts, before.shifts)


def test_an_empty_parented_by_hand_is_a_map():
    root, _ = system()
    bpy.ops.object.empty_add()
    obj = bpy.context.object
    obj.parent, obj.location, obj.scale = root, (3, 0, 0), (0.25,) * 3
    assert attribute(api.build_points(root), "position")[:, 0].max() > 3
    assert roots.root_of(obj) == root


@pytest.mark.parametrize("hidden", [False, True])
def test_keyframes_drivers_and_constraints_count(hidden):
    root, (keyed, driven, constrained) = system()
    for frame, value in ((1, 0.0), (3, 0.75)):
        keyed.location.x = keyed.fractal_vapour.map.weight = value
        keyed.keyframe_insert("location", frame=frame)
        keyed.fractal_vapour.map.keyframe_insert("weight", frame=frame)
    driven.driver_add("scale", 0).driver.expression = "frame / 10"
    limit = constrained.constraints.new("LIMIT_LOCATION")
    limit.use_max_x, limit.max_x = True, 0.125
    for obj in (keyed, driven, constrained):
        obj.hide_viewport = hidden
    bpy.context.scene.frame_set(2)
    ifs = fractal.read_ifs(root)
    assert [ifs.shifts[0, 0], ifs.matrices[1, 0, 0], ifs.shifts[2, 0]] == pytest.approx(
        [0.375, 0.2, 0.125]
    )
    assert ifs.weights[0] / ifs.weights[2] == pytest.approx(0.375 / (0.25 / 0.6))
    assert keyed.hide_viewport == hidden


def test_switching_a_weight_to_manual_keeps_its_value():
    root, (obj, *_) = system()
    api.build_points(root)
    obj.fractal_vapour.map.automatic = False
    assert fractal.read_ifs(root).weights == pytest.approx([1 / 3] * 3)


def test_map_operators_work_by_name_and_keep_the_graph_in_step():
    root, (first, second, *_) = system("RECURRENT")
    ops.set_transition(map=first.name, following=second.name, weight=3)
    ops.duplicate_map(map=second.name)
    graph = fractal.read_ifs(root).graph
    assert graph[:, 4].tolist() == graph[:, 1].tolist() == [3, 0, 1, 1, 0]
    assert graph[4].tolist() == graph[1].tolist()
    ops.remove_map(map=first.name)
    ops.add_map(system=root.name, shift=(1, 2, 0), weight=0.5)
    ifs = fractal.read_ifs(root)
    assert ifs.graph[0].tolist() == [0, 1, 1, 0, 1] and ifs.shifts[-1].tolist() == [1, 2]
    with pytest.raises(RuntimeError, match="not a map"):
        ops.remove_map(map=root.name)


def test_a_map_deleted_by_hand_is_gone():
    root, (first, *_) = system("RECURRENT")
    scenes.select_only(first)
    bpy.ops.object.delete()
    assert attribute(api.build_points(root), "map").max() == 2


def test_default_maps_make_a_solid_fractal():
    root = api.add_system()
    for _ in range(4):
        ops.add_map(system=root.name)
    assert np.linalg.matrix_rank(np.cov(core.sample(fractal.read_ifs(root), 999).T), 1e-3) == 3


def test_warps_and_post_transforms_are_read():
    root, (obj, *_) = system()
    ops.add_warp(map=obj.name, kind="SPHERICAL", amount=2)
    obj.fractal_vapour.map.use_post, obj.fractal_vapour.map.post_offset = True, (0, 1, 0)
    assert fractal.read_ifs(root).images(0, [[4, 0]])[0][0] == pytest.approx([1, 1])
    ops.remove_warp(map=obj.name, index=0)
    assert fractal.read_ifs(root).is_affine
    assert fractal.read_ifs(root).images(0, [[4, 0]])[0][0] == pytest.approx([2, 1])


def test_points_carry_their_last_map_and_become_a_point_cloud():
    root, _ = system()
    output = api.build_points(root)
    position, last = attribute(output, "position"), attribute(output, "map")[:, 0]
    assert np.array_equal(last == 2, position[:, 1] > 3**0.5 / 4)
    assert attribute(output, "colour")[last == 1, 2].min() >= 0.5
    graph = bpy.context.evaluated_depsgraph_get()
    clouds = [
        (len(item.object.data.points), item.object.data.materials[0].name)
        for item in graph.object_instances
        if item.object.type == "POINTCLOUD"
    ]
    assert clouds == [(5000, output.active_material.name)]


def test_rebuilding_keeps_the_artists_work():
    root, _ = system()
    output = api.build_points(root)
    output.name, output.active_material = "Mine", bpy.data.materials.new("Gold")
    output.modifiers.new("Weld", "WELD")
    assert api.build_points(root, 100) == output and len(output.data.vertices) == 100
    assert (output.name, len(output.modifiers)) == ("Mine", 2)
    assert nodes.get_input(output.modifiers[0], "Material").name == "Gold"


def test_the_preview_follows_a_drag_and_marks_the_map_that_diverges():
    root, (_, obj, _) = system()
    output = api.build_points(root)
    obj.location.x = 2
    live.refresh(root)
    assert attribute(output, "position")[:, 0].max() == pytest.approx(4, abs=0.1)
    for scale, problem in ((1.05, False), (9, True)):
        obj.scale = (scale,) * 3
        live.refresh(root)
        assert [f.name for f in root.fractal_vapour.fractal.findings if f.warning] == [obj.name]
        assert (obj.name in output.fractal_vapour.problem) == problem
    assert cues(root)[2].colour[:3] == (1.0, 0.1, 0.1)


def test_outlines_show_each_maps_image_of_the_box():
    root, _ = system()
    api.build_points(root)
    whole, _, second, _ = cues(root)
    assert second.ends == pytest.approx(whole.ends / 2 + [0.5, 0, 0])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda maps: [api.remove_map(obj) for obj in maps], "no maps"),
        (lambda maps: setattr(maps[1], "scale", (9, 9, 9)), "Map 02.* scales by 9"),
        (lambda maps: setattr(maps[1], "location", (np.nan, 0, 0)), "Map 02.*NaN"),
        (lambda maps: [api.set_transition(maps[1], obj, 0) for obj in maps], "Map 02.*dead end"),
        (lambda maps: [setattr(o.fractal_vapour.map, "weight", 0) for o in maps], "weight zero"),
    ],
)
def test_bad_systems_are_reported_and_change_nothing(spoil, message):
    root, maps = system()
    spoil(maps)
    before = len(bpy.data.objects), len(bpy.data.meshes)
    with pytest.raises(RuntimeError, match=message):
        ops.build_points(system=root.name, count=77)
    assert (len(bpy.data.objects), len(bpy.data.meshes)) == before
    assert root.fractal_vapour.fractal.count == 5000


def test_copy_sketches_share_the_points_by_weight_and_lend_their_colours():
    root = api.add_system()
    api.add_map(root, np.eye(3) / 4, (0, 0, 0))
    copy_cube(root, "SHELL", weight=2).colour = (1, 0, 0)
    copy_cube(root, "SHELL", (0, 9, 0))
    output = api.build_points(root, 20_000)
    position, own = attribute(output, "position"), attribute(output, "map")[:, 0] == -1
    first = own & (position[:, 0] > 2)
    assert [own.mean(), first.mean()] == pytest.approx([0.75, 0.5], abs=0.02)
    assert np.abs(position[first] - [4, 0, 0]).max(axis=1) == pytest.approx(1, abs=1e-5)
    assert (attribute(output, "colour")[first] == [1, 0, 0, 1]).all()


def test_baked_points_play_their_frames():
    root, (_, obj, _) = system()
    for frame in (1, 2):
        obj.location.x = frame
        obj.keyframe_insert("location", frame=frame)
    api.build_points(root)
    api.bake(root, [1, 2])
    for frame in (1, 2):
        bpy.context.scene.frame_set(frame)
        items = bpy.context.evaluated_depsgraph_get().object_instances
        reach = [
            meshes.read(item.object.data.points, "co", 3, np.float32)[:, 0].max()
            for item in items
            if item.object.type == "POINTCLOUD"
        ]
        assert reach == pytest.approx([2 * frame], abs=0.1)


def test_the_measure_takes_its_domain_from_the_hull_or_else_the_samples():
    root, (obj, _) = system("HEIGHWAY_DRAGON")
    low, high = fractal.measure_bounds(root)
    assert [*low, *high] == pytest.approx([-1 / 3, -1 / 3, 0, 7 / 6, 2 / 3, 0], abs=3e-3)
    field = measure_field(fractal.read_ifs(root), Lattice.around(low, high, 32))
    assert field["density"].values.max() > 0.2 and not field["density"].values[[0, -1]].any()
    api.add_warp(obj, "spherical")
    assert 0.5 < np.ptp(fractal.measure_bounds(root), axis=0).max() < 100


def test_the_picture_is_upright_updates_in_place_and_is_saved(tmp_path):
    root, _ = system()
    root.fractal_vapour.fractal.picture.size = (16, 16)
    image = api.build_picture(root)
    root.fractal_vapour.fractal.picture.size = (64, 48)
    ops.build_picture(system=root.name)
    name = image.name
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert len(bpy.data.images) == 1
    lit = np.reshape(bpy.data.images[name].pixels, (48, 64, 4))[..., :3].any(axis=2)
    assert lit[:24].sum() / lit[24:].sum() == pytest.approx(2, abs=0.3)
    with pytest.raises(core.InputError, match="Turn on Flat"):
        api.build_picture(system("MENGER_SPONGE")[0])


def test_shear_can_be_keyframed():
    root, (obj, *_) = system()
    for frame in (1, 3):
        obj.matrix_parent_inverse = Matrix.Shear("XZ", 4, (frame - 1, 0))
        obj.keyframe_insert("matrix_parent_inverse", frame=frame)
    bpy.context.scene.frame_set(2)
    assert fractal.read_ifs(root).matrices[0] == pytest.approx(np.array([[0.5, 0.5], [0, 0.5]]))


def test_a_solid_copy_sketch_is_filled_evenly_and_never_overflows():
    root = api.add_system()
    api.add_map(root)
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4)
    sketch = root.fractal_vapour.sketches.add()
    sketch.object, sketch.role, sketch.fill = bpy.context.object, "COPY", "SOLID"
    radii = np.linalg.norm(fractal.read_ifs(root).condensation[:20_000], axis=1)
    assert radii.max() <= 1
    assert np.quantile(radii**3, [0.25, 0.5, 0.9]) == pytest.approx([0.25, 0.5, 0.9], abs=0.04)
