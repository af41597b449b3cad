"""What plays is what was baked, or the artist is told."""

import collections
import os
import shutil
import warnings

import bpy
import numpy as np
import pytest
from blender.baked_scenes import (
    ball,
    box_shown,
    frames_shown,
    go_to,
    hills,
    points_shown,
    render_row,
    reopen,
    stage,
    tetrahedron,
    volume_of,
)
from blender.test_volume import duplicate
from blender.vapour_scenes import keyframe, save, shown_file, sphere

from fractal_vapour import api
from fractal_vapour.core import InputError, Notice
from fractal_vapour.core.grid import vdb
from fractal_vapour.scene.bake import baking, files, frames, rendering
from fractal_vapour.scene.blender import openvdb
from fractal_vapour.scene.blender.steps import finish
from fractal_vapour.scene.model import outputs
from fractal_vapour.scene.vapour import preview, sequence

pytestmark = pytest.mark.filterwarnings("ignore:Kept")
MESHES = ["hull", "points", "geometry"]


def travels(output, numbers):
    """How far along x the output is on each frame."""
    found = []
    for frame in numbers:
        go_to(frame)
        shown = box_shown(output) if output.type == "VOLUME" else points_shown(output)
        found.append((shown[:, 0].min() + shown[:, 0].max()) / 2)
    return np.array(found)


@pytest.fixture
def builds(monkeypatch):
    """The frames on which a mesh was built."""
    found, build = [], frames.MeshStore._build_steps

    def counted(store, key):
        found.extend([bpy.context.scene.frame_current] * (store.kind != "PROFILES"))
        return build(store, key)

    monkeypatch.setattr(frames.MeshStore, "_build_steps", counted)
    return found


@pytest.mark.parametrize("free", [False, True])
def test_a_rebake_plays_at_its_own_size_and_with_its_own_grids(free):
    root = ball(last=1)
    assert box_shown(api.bake(root)) == pytest.approx(np.array([[0, -1, -1], [2, 1, 1]]), abs=0.15)
    if free:
        api.free_bake(root)
    root.fractal_vapour.resolution, root.fractal_vapour.sketches[0].colour = 32, (1, 0, 0)
    assert box_shown(api.bake(root)) == pytest.approx(np.array([[0, -1, -1], [2, 1, 1]]), abs=0.1)
    grids = volume_of().evaluated_get(bpy.context.evaluated_depsgraph_get()).data.grids
    assert grids.load() and "color" in [grid.name for grid in grids]


@pytest.mark.parametrize("new", [50, 66, 200, 300])
@pytest.mark.parametrize("kind", ["volume", "hull"])
@pytest.mark.filterwarnings("ignore:Time Stretching")
def test_time_stretching(kind, new):
    root = ball(last=4) if kind == "volume" else tetrahedron()[0]
    numbers, render = [1, 2, 3, 4], bpy.context.scene.render
    output = api.bake(root)
    start = travels(output, [1])[0] - 1
    render.frame_map_new = new
    assert not api.check_bake(root)["fresh"]
    api.bake(root, range(1, 5, 3))
    api.bake(root)
    times = np.multiply(numbers, 100 / new)
    times = np.floor(times) if kind == "volume" and new > 100 else times
    assert travels(output, numbers) - start == pytest.approx(times, abs=0.06)
    assert api.check_bake(root)["fresh"] == numbers and not root.fractal_vapour.bake.note
    render.frame_map_new = 100
    assert travels(api.bake(root), numbers) - start == pytest.approx(numbers, abs=0.06)


@pytest.mark.parametrize("new", [100, 200])
def test_a_terrains_images_keep_time_with_its_mesh(new, tmp_path):
    root, scene = hills(4), stage(4, 0.5)
    scene.render.frame_map_new = new
    slow, root.fractal_vapour.live = new // 100, False
    surface = api.bake(root, [2 * slow, 3 * slow])
    api.bake(root, [6 * slow])
    tree = surface.active_material.node_tree
    end = next(node for node in tree.nodes if node.type == "OUTPUT_MATERIAL")
    tree.links.new(tree.nodes["Terrain Height"].outputs[0], end.inputs[0])
    heights, tops = [], []
    for frame in (1, 3, 5, 6, 7):
        go_to(frame * slow)
        heights.append(abs(render_row(scene, tmp_path / f"{frame}.exr")[:, 0]).mean())
        tops.append(np.ptp(points_shown(surface)[:, 2]))
    for found in (heights, tops):
        assert np.divide(found, found[0]) == pytest.approx([1, 1.5, 1.5, 3, 3], rel=0.01)


@pytest.mark.parametrize("make", [api.build_volume, api.bake])
def test_packing_again_packs_the_new_volume(make, tmp_path):
    root = ball()
    save(tmp_path / "shot.blend")
    data, old = make(root).data, files.path_of(volume_of().data)
    before = old.read_bytes()
    bpy.data.use_autopack = True
    bpy.ops.file.pack_all()
    bpy.data.objects["Ball"].location.z = 1
    make(root)
    bpy.ops.file.pack_all()
    assert data.packed_file.data == files.path_of(data).read_bytes() != before
    assert old.read_bytes() == before and bpy.data.use_autopack


def test_no_part_of_a_frame_counts_as_whole(tmp_path):
    root = ball(last=1)
    root.fractal_vapour.sketches[0].colour = (1, 0, 0)
    path = shutil.copy(shown_file(api.bake(root)), tmp_path / "cut.vdb")
    assert (
        vdb.fingerprint_of(path)
        == openvdb.binding().readMetadata(str(path))["fractal_vapour_fingerprint"]
    )
    data = path.read_bytes()  # Try every size that the file mentions, as its grids' offsets.
    named = {int.from_bytes(data[place : place + 8], "little") for place in range(len(data))}
    sizes = {*range(0, 200, 7), len(data) - 1, *(size for size in named if size < len(data))}
    for size in sorted(sizes, reverse=True):
        os.truncate(path, size)
        assert vdb.fingerprint_of(path) is None and vdb.is_ours(path), size


@pytest.mark.parametrize("make", [api.build_volume, api.bake])
def test_a_damaged_file_that_blender_has_read_is_made_again_elsewhere(make, tmp_path):
    make(ball(last=1))
    save(tmp_path / "here" / "shot.blend")
    there = shutil.copytree(tmp_path / "here", tmp_path / "there")
    os.truncate(next(there.rglob("*.vdb")), 300)
    root = reopen(there / "shot.blend")
    assert box_shown(volume_of()) is None
    if make is api.bake:
        assert api.check_bake(root)["missing"] == [1]
        root.fractal_vapour.live, _ = False, stage(4, 4)
        bpy.ops.render.render()
        assert "is damaged" in rendering.failures()[0]
    assert box_shown(make(root))[1] == pytest.approx((2, 1, 1), abs=0.15)


def test_a_terrain_is_checked_by_its_mesh_and_its_images(builds):
    root = hills()
    still = files.path_of(root.fractal_vapour.terrain.height_image)
    os.truncate(still, still.stat().st_size - 1)
    api.build_terrain(root)
    assert files.path_of(root.fractal_vapour.terrain.height_image) != still
    assert api.check_bake(root)["missing"] == [1, 2, 3]
    api.bake(root)
    folder = files.path_of(root.fractal_vapour.terrain.height_image).parent
    os.truncate(next(folder.glob("normal*3.exr")), 100)
    keyframe(root.fractal_vapour.terrain, "height", {2: 9})
    assert api.check_bake(root) == {"fresh": [1], "stale": [2], "missing": [3]}
    api.bake(root)
    assert api.check_bake(root)["fresh"] == [1, 2, 3] and builds == [1, 2, 3, 2]


@pytest.mark.parametrize("kind", MESHES)
@pytest.mark.parametrize("baked", [False, True])
def test_a_stopped_mesh_bake_changes_nothing_and_resumes(kind, baked, builds):
    root, output = tetrahedron(kind)
    start = travels(output, [0])[0]
    if baked:
        api.bake(root, [0])
    before, steps = points_shown(output), api.bake.steps(root)
    while 3 not in builds:
        next(steps)
        assert np.array_equal(points_shown(output), before)
    steps.close()
    assert np.array_equal(points_shown(output), before) and bpy.context.scene.frame_current == 0
    builds.clear()
    api.bake(root)
    assert set(builds) <= {3, 4}
    assert travels(output, [1, 2, 3, 4]) - start == pytest.approx([1, 2, 3, 4], abs=1e-3)


def test_scrubbing_during_a_bake_does_no_harm():
    root, output = tetrahedron("geometry")
    start = travels(output, [0])[0]
    for _ in api.bake.steps(root):
        go_to(77)
    assert travels(output, [1, 2, 3, 4]) - start == pytest.approx([1, 2, 3, 4], abs=1e-3)


@pytest.mark.parametrize("kind", ["volume", *MESHES])
def test_baking_some_frames_keeps_the_others_and_check_finds_edits(kind):
    root = ball(last=4) if kind == "volume" else tetrahedron(kind)[0]
    assert api.check_bake(root)["missing"] == [1, 2, 3, 4]
    api.bake(root, [1, 2])
    assert api.check_bake(root) == {"fresh": [1, 2], "stale": [], "missing": [3, 4]}
    output = api.bake(root, [3, 4])
    assert np.diff(travels(output, [1, 2, 3, 4])) == pytest.approx([1, 1, 1], abs=0.06)
    assert api.check_bake(root)["fresh"] == [1, 2, 3, 4] and not output.fractal_vapour.problem
    next(child for child in root.children if child != output).location.z += 1
    api.bake(root, [2])
    assert api.check_bake(root) == {"fresh": [2], "stale": [1, 3, 4], "missing": []}


def test_many_frames_play_and_leave_nothing_behind():
    root, output = tetrahedron(last=70)
    kinds = (bpy.data.meshes, bpy.data.objects, bpy.data.node_groups)
    start, counts = travels(output, [0])[0], [len(kind) for kind in kinds]
    api.bake(root, range(-2, 71, 3))
    found = travels(output, [-9, -2, 0, 61, 63, 64, 70, 99]) - start
    assert found == pytest.approx([-2, -2, -2, 61, 61, 64, 70, 70], abs=1e-3)
    api.bake(root, [1, 2])
    api.free_bake(root)
    assert [len(kind) for kind in kinds] == counts


def test_a_duplicate_keeps_its_meshes_and_a_rebake_takes_new_materials(builds):
    root, output = tetrahedron()
    api.bake(root)
    twin = outputs.find(duplicate(root), "HULL")
    before, old = travels(twin, [1, 2]), output.active_material
    outputs.ensure(root, "HULL").data.materials[0] = new = bpy.data.materials.new("New")
    api.bake(root)
    depsgraph = bpy.context.evaluated_depsgraph_get()
    shown = [o.evaluated_get(depsgraph).data.materials[0].original for o in (output, twin)]
    assert shown == [new, old] and len(builds) == 4
    api.free_bake(root)
    assert np.array_equal(travels(twin, [1, 2]), before)


@pytest.mark.parametrize("kind", MESHES)
def test_meshes_glide_between_frames_for_motion_blur(kind):
    root, output = tetrahedron(kind)
    start, times = travels(output, [0])[0], [1.75, 2, 2.25, 2.5, 2.75]
    api.bake(root)
    assert travels(output, times) - start == pytest.approx(times, abs=1e-3)


def test_meshes_that_differ_hold_for_the_whole_shutter():
    root, output = tetrahedron("points")
    root.fractal_vapour.fractal.driver_add("count").driver.expression = "200 + frame"
    api.bake(root)
    assert len(set(travels(output, [1.75, 2, 2.25]))) == 1


def test_a_mesh_bake_that_is_too_large_is_refused_before_it_starts(builds):
    root = api.add_terrain(resolution=256, use_images=False)
    bpy.context.scene.frame_end = 1000
    height = root.fractal_vapour.terrain.driver_add("height").driver
    height.expression = "1 + frame / 1000"
    with pytest.raises(InputError, match=r"need about \d\.\d+ GB more.* Mesh Limit"):
        api.bake(root)
    assert not builds and bpy.context.scene.frame_current == 1
    height.expression = "1"  # One mesh serves every frame.
    root.fractal_vapour.bake.mesh_limit = 0.02
    api.bake(root, range(1, 21))
    assert builds == [1]


def test_a_mesh_that_grows_is_stopped_at_the_limit(builds):
    root, output = tetrahedron("points", last=20)
    root.fractal_vapour.fractal.driver_add("count").driver.expression = "200 + 500 * frame"
    root.fractal_vapour.bake.mesh_limit = 0.001
    with pytest.raises(InputError, match="Mesh Limit"):
        api.bake(root)
    assert 0 < len(builds) < 10 and not outputs.is_baked(output)


def test_a_bake_that_would_fill_the_disk_stops_after_one_frame(monkeypatch):
    usage = collections.namedtuple("usage", "total free")
    monkeypatch.setattr(shutil, "disk_usage", lambda _path: usage(10**9, 50_000))
    with pytest.raises(InputError, match="Free some disk space"):
        api.bake(ball(last=30))
    (folder,) = files.folders_in(files.cache_folder(), bpy.data.objects["Puff"])
    assert len(files.frame_files(folder)) == 1
    with pytest.raises(InputError, match="can span"):
        api.bake(bpy.data.objects["Puff"], [1, 10**6])


def test_each_frame_comes_from_the_bake_while_that_is_fresh():
    root = ball()
    api.bake(root, [1, 3])
    played, found = frames_shown([1, 3]), {}
    keyframe(bpy.data.objects["Ball"], "location", {2: 0, 3: 1}, 2)

    def use(frame, path):
        grid = openvdb.read(path)["density"]
        found[frame] = path.read_bytes() in played, np.mean(grid.lattice.origin[::2]) + 1

    finish(sequence.each_frame_steps(root, None, use))
    assert [found[frame][0] for frame in (1, 2, 3)] == [True, False, False]
    assert [found[frame][1] for frame in (1, 2, 3)] == pytest.approx([0.5, 1, 2], abs=0.25)


def test_a_saved_mesh_bake_resumes_after_reopening(builds, tmp_path):
    api.bake(tetrahedron()[0], [1, 2])
    reopen(save(tmp_path / "shot.blend"))
    api.bake(bpy.data.objects["Tetra"])
    assert builds == [1, 2, 3, 4]


@pytest.mark.parametrize("how", ["stopped", "baked"])
def test_stills_between_two_bakes_cost_no_frame(how):
    """Each still of a growing figure has its own voxel size, which the bake must not take up."""
    root = ball()
    keyframe(bpy.data.objects["Ball"], "scale", {1: 1, 3: 1.1}, 2)
    api.build_volume(root)
    if how == "stopped":
        finish(baking.compute_steps(root))
    else:
        api.bake(root)
        keyframe(bpy.data.objects["Ball"], "scale", {3: 1.15}, 2)
        api.bake(root)
    for frame in (3, 2):
        go_to(frame)
        with warnings.catch_warnings(action="ignore"):
            api.build_volume(root)
        assert api.check_bake(root)["fresh"] == [1, 2, 3]


def test_frames_that_an_unsaved_session_freed_still_serve_the_saved_file(tmp_path):
    api.bake(ball())
    blend = save(tmp_path / "shot.blend")
    api.free_bake(bpy.data.objects["Puff"])
    with pytest.warns(Notice, match="frames are kept"):
        api.build_volume(root := reopen(blend))
    assert api.check_bake(root)["fresh"] == [1, 2, 3]


def test_a_rebake_keeps_the_artists_repeat():
    root = ball(last=2)
    api.bake(root).data.sequence_mode = "REPEAT"
    bpy.data.objects["Ball"].location.z = 1
    assert travels(api.bake(root), [1, 2, 3, 4]) == pytest.approx([1, 2, 1, 2], abs=0.2)


def test_an_edit_elsewhere_has_blender_evaluate_nothing_more():
    root, prop = api.add_system([sphere()], look="CUMULUS", resolution=16), sphere((500, 0, 0))
    api.build_volume(root)
    before, updates = preview.signature(root), []
    prop.location.z = 1
    bpy.context.view_layer.update()
    bpy.app.handlers.depsgraph_update_post.append(note := lambda *_: updates.append(True))
    try:
        assert preview.signature(root) == before and not updates
        root.fractal_vapour.billows.companion.data.vertices[0].co.z += 1
        assert preview.signature(root) != before and updates
    finally:
        bpy.app.handlers.depsgraph_update_post.remove(note)
