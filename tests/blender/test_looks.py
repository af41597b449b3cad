import itertools

import bmesh
import bpy
import numpy as np
import pytest
from blender.vapour_scenes import centroid, cube, mass, on_grid, sphere, voxels
from scipy.spatial import cKDTree

from fractal_vapour import api
from fractal_vapour.core import InputError
from fractal_vapour.scene.blender import meshes, nodes
from fractal_vapour.scene.vapour import looks


def made(obj, look, resolution=40):
    root = api.add_system([obj], look=look, resolution=resolution)
    root.fractal_vapour.vapour.quality = "DRAFT"
    return root, root.fractal_vapour.sketches[1].object


def points(companion, root):
    return meshes.read_shape(companion, root).vertices


@pytest.mark.parametrize("look", looks.COMPANIONS)
def test_defaults_work_at_any_scale(look):
    masses = []
    for scale in (0.01, 100):
        ball = sphere()
        ball.scale = (scale,) * 3
        masses.append(mass(api.build_volume(made(ball, look)[0])) / scale**3)
    assert masses[0] == pytest.approx(masses[1], rel=0.05) and 0.3 < masses[0] < 8


@pytest.mark.parametrize("look", ["CLOUD", "SMOKE"])
def test_companions_follow_without_scattering_again(look):
    ball = sphere()
    ball.rotation_euler.x, ball.scale.y = 0.5, 2
    ball.shape_key_add()
    key = ball.shape_key_add()
    key.value = 0
    for point in key.data:
        point.co.x *= 1.2
    root, companion = made(ball, look)
    rest = points(companion, root)
    ball.location.x = 3
    assert np.allclose(points(companion, root), rest + (3, 0, 0), atol=1e-5)
    ball.location.x, key.value = 0, 0.05
    assert 0.005 < np.linalg.norm(points(companion, root) - rest, axis=1).max() < 0.12
    key.value = 0
    ball.modifiers.new("Smooth", "SUBSURF")
    assert cKDTree(rest).query(points(companion, root))[0].max() < 0.5


@pytest.mark.parametrize("look", ["CLOUD", "SMOKE"])
def test_deleting_one_puff_or_wisp_leaves_the_rest_unchanged(look):
    bar = cube()
    bar.scale = (4, 0.6, 0.6)
    root, companion = made(bar, look, 80)
    result = api.build_volume(root)
    before, voxel = on_grid(result), voxels(result)[2]
    edit = bmesh.new()
    edit.from_mesh(companion.data)
    edit.verts.remove(max(edit.verts, key=lambda v: v.co.x + 3 * v.co.z))
    edit.to_mesh(companion.data)
    change = abs(on_grid(api.build_volume(root)) - before)
    # Far away only the automatic depth can matter. At a fixed depth, see the core's test.
    assert change.max() > 0.05 and change[: 60 + int(1 / voxel)].max() < 0.01


def test_the_controls_do_what_they_say():
    ball = sphere()
    ball.vertex_groups.new(name="Top").add(
        [v.index for v in ball.data.vertices if v.co.z > 0.3], 1, "ADD"
    )
    root, companion = made(ball, "CLOUD")
    start = points(companion, root)
    assert np.ptp(points(api.set_look(root, size=2), root)) > np.ptp(start) + 0.1
    assert len(points(api.set_look(root, size=1, amount=0.4), root)) < 0.7 * len(start)
    assert len(points(api.set_look(root, amount=1.5), root)) > 1.2 * len(start)
    assert abs(points(api.set_look(root, amount=1, seed=1), root) - start).mean() > 0.01
    topped = points(api.set_look(root, vertex_group="Top"), root)
    assert topped[np.linalg.norm(topped, axis=1) > 1.001, 2].min() > -0.25
    bpy.ops.fractal_vapour.set_look(system=root.name, look="SMOKE", direction=(1, 0, 0))
    smoke = points(root.fractal_vapour.sketches[1].object, root)
    assert smoke[:, 0].max() > 1.1 and smoke[:, 0].min() > -1.1
    assert [s.fill for s in root.fractal_vapour.sketches] == ["SHELL"] * 2 and len(
        bpy.data.objects
    ) == 3
    with pytest.raises(InputError, match="no vertex group 'Tail'"):
        api.set_look(root, vertex_group="Tail")
    with pytest.raises(InputError, match="no look 'FOG'"):
        api.add_system([ball], look="FOG")


@pytest.mark.parametrize("look", ["CLOUD", "SMOKE"])
def test_a_drawn_curve_is_a_wisp(look):
    root, _ = made(sphere(), look)
    bpy.ops.curve.primitive_nurbs_path_add(location=(2.9, 0, 0))
    curve = api.add_wisp(root, bpy.context.object)
    values, places, _ = voxels(api.build_volume(root))
    trail = places[(values > 0.01) & (places[..., 0] > 2)]
    assert trail[:, 0].max() > 4.4 and abs(trail[:, 1:]).max() < 0.6 and curve.hide_render
    assert api.add_wisp(root).type == "CURVE"


def test_several_objects_and_text_make_one_figure():
    bpy.ops.object.text_add(location=(3, 0, 0))
    parts = [bpy.context.object, sphere()]
    root = api.add_system(parts, look="cloud", resolution=48)
    values, places, _ = voxels(api.build_volume(root))
    x = places[values > 0.2][:, 0]
    assert x.min() < -0.9 and x.max() > 4.4 and not ((x > 1.7) & (x < 2.4)).any()
    assert all(part.hide_render for part in parts)
    api.remove_system(root)
    assert set(bpy.data.objects) == set(parts) and not any(part.hide_render for part in parts)


@pytest.mark.parametrize("look", ["CLOUD", "SMOKE"])
def test_applying_transforms_and_moving_the_root_change_nothing(look):
    ball = sphere((1, 2, 3))
    ball.scale, ball.rotation_euler = (0.01, 0.02, 0.01), (1, 0.3, 0)
    root, companion = made(ball, look)
    before = points(companion, root)
    root.location, root.rotation_euler.z = (0.02, 0, 0.01), 0.4
    assert np.allclose(points(companion, root), before, atol=2e-5)
    bpy.ops.object.transform_apply()
    assert cKDTree(before).query(points(companion, root))[0].mean() < 2e-4


def test_the_same_look_again_keeps_controls_and_keyframes():
    root, companion = made(sphere(), "CLOUD")
    api.set_look(root, size=2)
    owner, path = nodes.input_path(looks.modifier_of(root), "Size")
    owner.keyframe_insert(path)
    root.fractal_vapour.sketches[1].weight, count = 3, len(companion.data.vertices)
    companion.data.clear_geometry()
    assert api.set_look(root, "CLOUD") == companion and len(companion.data.vertices) == count
    assert owner.path_resolve(path) == 2 and companion.animation_data.action
    assert root.fractal_vapour.sketches[1].weight == 3 and len(bpy.data.objects) == 3


def test_a_family_of_metaballs_is_one_figure():
    for x in (0, 2):
        bpy.ops.object.metaball_add(location=(x, 0, 0))
    root = api.add_system(list(bpy.data.objects)[::-1], look="CLOUD", resolution=24)
    root.location.z = 5
    assert centroid(api.build_volume(root)) == pytest.approx((1, 0, 5), abs=0.2)


def test_refine_smooths_the_wisps_and_leaves_them_in_place():
    root, companion = made(sphere(), "SMOKE")
    plain = points(companion, root)
    nodes.set_input(looks.modifier_of(root), "Refine", 1)
    refined = points(companion, root)
    assert len(refined) > 3.5 * len(plain)
    assert np.median(cKDTree(refined).query(plain)[0]) < 1e-4


def contents():
    kinds = ("objects", "meshes", "node_groups", "collections")
    return {(kind, block.name) for kind in kinds for block in getattr(bpy.data, kind)}


def stopped_everywhere(start):
    """Close a new run of the steps at each of their yields, with an object of the artist's own
    made before that."""
    for count in itertools.count(1):
        steps = start()
        if len(list(itertools.islice(steps, count))) < count:
            assert count > 5
            return
        own = bpy.data.objects.new("Meanwhile", None)
        steps.close()
        bpy.data.objects.remove(own)
        yield


def test_a_look_that_is_stopped_on_its_way_leaves_the_scene_as_it_was():
    ball = sphere((1, 2, 3))
    before = contents()
    for _ in stopped_everywhere(lambda: api.add_system.steps([ball], look="CLOUD")):
        assert contents() == before and ball.parent is None and not ball.hide_render
        assert ball.matrix_world.translation[:] == (1, 2, 3)
    root, before = ball.parent, contents()
    for _ in stopped_everywhere(lambda: api.set_look.steps(root, "GHOST")):
        assert contents() == before and root.fractal_vapour.vapour.look == "CLOUD"
    assert root.fractal_vapour.vapour.look == "GHOST" and len(bpy.data.objects) == 3


@pytest.mark.parametrize("look", ["CLOUD", "SMOKE"])
def test_nodes_written_in_steps_are_those_written_at_once(look):
    def wiring(tree):
        ends = [
            (k.from_node.name, k.from_socket.identifier, k.to_node.name, k.to_socket.identifier)
            for k in tree.links
        ]
        return sorted(ends), tree.nodes.keys(), [item.name for item in tree.interface.items_tree]

    stepped = looks.modifier_of(made(sphere(), look)[0]).node_group
    looks.COMPANIONS[look].write(plain := nodes.new_group("Plain"))
    assert wiring(stepped) == wiring(plain.tree)


def test_nodes_of_another_revision_are_renewed_with_their_inputs_and_keyframes():
    root, companion = made(sphere(), "SMOKE")
    modifier = looks.modifier_of(root)
    old = modifier.node_group
    del old["fractal_vapour"]  # Its mark is that of another revision.
    old.interface.items_tree["Curl"].name, old.interface.items_tree["Flow"].name = "Other", "Curl"
    for frame, value in ((1, 2.0), (5, 3.0)):
        nodes.set_input(modifier, "Curl", value)
        owner, path = nodes.input_path(modifier, "Curl")
        owner.keyframe_insert(path, frame=frame)
    nodes.set_input(modifier, "Size", 1.5)
    api.add_wisp(root)
    bpy.context.scene.frame_set(1)
    modifier = companion.modifiers["Look"]
    assert modifier.node_group != old
    assert [nodes.get_input(modifier, name) for name in ("Size", "Curl", "Flow")] == [1.5, 2, 0]


def test_a_sketch_is_read_anew_after_the_least_edit_and_else_stays_one_shape():
    ball = sphere()
    root = api.add_system([ball])
    first = meshes.read_shape(ball, root)
    assert meshes.read_shape(ball, root) is first
    ball.location.x = 1e-6
    moved = meshes.read_shape(ball, root)
    ball.data.vertices[5].co.z += 1e-6
    ball.data.update()
    edited = meshes.read_shape(ball, root)
    ball.data.flip_normals()
    assert len({shape.key for shape in (first, moved, edited, meshes.read_shape(ball, root))}) == 4
