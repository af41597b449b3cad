import shutil
import subprocess
import sys

import bpy
import numpy as np
import pytest
from blender.test_volume import duplicate
from blender.vapour_scenes import (
    bias_volumes,
    centroid,
    cube,
    keyframe,
    on_grid,
    pair,
    python,
    save,
    shown_file,
    sphere,
    voxels,
)

from fractal_vapour import api
from fractal_vapour.core import InputError, Notice
from fractal_vapour.core.jobs import cache
from fractal_vapour.scene.bake import files
from fractal_vapour.scene.model import outputs

COMMAND = ("-m", "fractal_vapour")


def moving(first=1, last=6, resolution=32):
    """A ball that moves 0.25 along y on each frame, and is at 0 on the first."""
    scene = bpy.context.scene
    scene.frame_start, scene.frame_end = max(first, 0), max(last, 0)
    root = pair(resolution)
    root.name, root.fractal_vapour.bake.workers = "Puff", 1
    keyframe(bpy.data.objects["Icosphere"], "location", {first: 0, last: 0.25 * (last - first)}, 1)
    return root


def series(result, frames):
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        yield on_grid(result)


def baked_files(root):
    """The frames that play or, if none do, those that wait in the cache."""
    output = outputs.find(root, "VOLUME")
    folders = files.folders_in(files.cache_folder(), root)
    if output is not None and output.data.is_sequence:
        folders = [files.path_of(output.data).parent]
    found = {int(f.stem[7:]): f for folder in folders for f in folder.glob("vapour_*.vdb")}
    return dict(sorted(found.items()))


@pytest.mark.parametrize("first", [-3, -9, 101])
def test_each_frame_shows_its_own_file_on_one_lattice(first):
    root, scene = moving(first, first + 4), bpy.context.scene
    scene.frame_set(42)
    result = api.bake(root, range(first, first + 5))
    assert scene.frame_current == 42 and not shown_file(result)
    sizes = set()
    for step in range(5):
        scene.frame_set(first + step)
        assert centroid(result)[1] == pytest.approx(0.11 * step, abs=0.05)
        sizes.add(voxels(result)[2])
    assert len(sizes) == 1


@pytest.mark.parametrize("what", ["weights", "box", "shell"])
def test_no_frame_jumps(what):
    bpy.context.scene.frame_end = 22
    root = api.add_system([sphere((0.3, 0, 0)), cube()], resolution=32)
    sketch = root.fractal_vapour.sketches[1]
    if what == "weights":
        keyframe(sketch, "weight", {1: 0, 22: 1})
        keyframe(root.fractal_vapour.sketches[0], "weight", {1: 1, 22: 0})
    else:
        sketch.fill = "SHELL" if what == "shell" else "SOLID"
        keyframe(sketch.object, "location", {1: 0, 22: 2.1 * voxels(api.build_volume(root))[2]}, 0)
    grids = list(series(api.bake(root), range(1, 23)))
    changes = [abs(a - b).sum() for a, b in zip(grids, grids[1:], strict=False)]
    assert 0 < max(changes) <= 3 * np.median(changes)


def top_of(result):
    """The height of the surface that Blender finds in the volume, through its own file cache."""
    if "Probe" not in bpy.data.objects:
        cube().name = "Probe"
        bpy.context.object.hide_render = True  # It would shade the volume.
        modifier = bpy.context.object.modifiers.new("Surface", "VOLUME_TO_MESH")
        modifier.object, modifier.threshold = result, 0.05
    probe = bpy.data.objects["Probe"].evaluated_get(bpy.context.evaluated_depsgraph_get())
    return max(vertex.co.z for vertex in probe.data.vertices)


def test_only_what_changed_is_computed_again(work):
    root = moving()
    root.fractal_vapour.flow.blurs = False  # Else a frame's velocity depends on its neighbours.
    cache.clear()
    work.clear()
    result = api.bake(root)
    assert work == {"masks": 1 + 6, "tables": 6}
    baked_files(root)[2].unlink()
    bpy.context.scene.frame_set(5)
    before = top_of(result)
    keyframe(bpy.data.objects["Icosphere"], "location", {4: 0, 5: 0.5, 6: 0}, 2)
    assert api.check_bake(root) == {"fresh": [1, 3, 4, 6], "stale": [5], "missing": [2]}
    assert (root.fractal_vapour.bake.fresh, root.fractal_vapour.bake.stale) == ("1, 3..4, 6", "5")
    work.clear()
    api.bake(root)
    assert work["tables"] == 2 and api.check_bake(root)["fresh"] == [1, 2, 3, 4, 5, 6]
    assert top_of(result) > before + 0.1


def test_driven_weights_only_sum_the_stored_sets(work):
    root = pair()
    root.fractal_vapour.bake.workers = 1
    root.fractal_vapour.sketches[1].driver_add("weight").driver.expression = "frame + 0.5"
    api.build_volume(root)
    work.clear()
    grids = list(series(api.bake(root, range(1, 5)), range(1, 5)))
    assert not work and len({grid.tobytes() for grid in grids}) == 4


def test_a_step_holds_frames_and_stopping_keeps_the_scene():
    root = moving()
    steps = api.bake.steps(root)
    while not baked_files(root):
        next(steps)
    steps.close()
    assert outputs.find(root, "VOLUME") is None and bpy.context.scene.frame_current == 1
    bpy.ops.fractal_vapour.bake(system="Puff", frame_start=1, frame_end=6, frame_step=2)
    one, two, three = series(outputs.find(root, "VOLUME"), (1, 2, 3))
    assert np.array_equal(*series(outputs.find(root, "VOLUME"), (5, 6)))
    assert np.array_equal(one, two) and not np.array_equal(two, three)


def test_keyframes_and_drivers_stay_with_their_sketch():
    root = api.add_system([cube(), sphere(), cube(size=1)])
    entries = root.fractal_vapour.sketches
    for index in (0, 1):
        keyframe(entries[index], "weight", {1: 0, 3: 10 + index})
    entries[2].driver_add("weight").driver.expression = "frame + 9"
    twin = duplicate(root)
    api.move_sketch(root, 2, 0)
    api.remove_sketch(root, 1)
    bpy.context.scene.frame_set(3)
    assert [(entry.object.name, entry.weight) for entry in entries] == [
        ("Cube.001", 12),
        ("Icosphere", 11),
    ]
    assert [entry.weight for entry in twin.fractal_vapour.sketches] == [10, 11, 12]


def test_a_duplicate_keeps_its_frames_and_free_deletes_only_its_own():
    root = moving(1, 3)
    result = api.bake(root)
    first, twin = list(series(result, (1, 2, 3))), duplicate(root)
    root.fractal_vapour.sketches[0].weight = 5
    assert not np.array_equal(next(series(api.bake(root), [1])), first[0])
    folder = baked_files(root)[1].parent
    foreign = [folder / "notes.txt", folder / "vapour_0099.vdb"]
    for file in foreign:
        file.write_text("the artist's own")
    api.free_bake(root)
    assert sorted(folder.iterdir()) == foreign and not result.data.is_sequence
    assert np.array_equal(list(series(outputs.find(twin, "VOLUME"), (1, 2, 3))), first)


@pytest.mark.parametrize("kind", ["vapour", "mixed", "points"])
def test_workers_give_the_same_grids(kind, work):
    root = (
        moving(1, 3)
        if kind == "vapour"
        else api.add_system([sphere(radius=0.3)] * (kind == "mixed"), "SPIRAL", resolution=24)
    )
    if kind != "vapour":
        first = next(child for child in root.children if child.type == "EMPTY")
        api.add_warp(first, "SINUSOIDAL")
        keyframe(first, "location", {1: 0, 3: 0.2}, 0)
        root.fractal_vapour.vapour.quality = "DRAFT"
    bpy.context.scene.frame_end = 3
    grids = []
    for workers in (1, 2):
        root.fractal_vapour.bake.workers = workers
        work.clear()
        grids.append(list(series(api.bake(root), (1, 2, 3))))
        api.free_bake(root)
    assert np.array_equal(*grids) and not work and not np.array_equal(*grids[0][:2])


def test_two_processes_on_overlapping_ranges_agree_with_one(tmp_path, work):
    root = moving()
    single = list(series(api.bake(root), range(1, 7)))
    api.free_bake(root)
    blend = save(tmp_path / "farm" / "shot.blend")
    assert python(*COMMAND, "check", blend).returncode == 3
    tasks = [
        [sys.executable, *COMMAND, "bake", blend, "--system", "Puff", "--frames", frames]
        for frames in ("1..4", "3-6")
    ]
    assert [task.wait(300) for task in [subprocess.Popen(task) for task in tasks]] == [0, 0]
    assert np.array_equal([on_grid(file) for file in baked_files(root).values()], single)
    assert python(*COMMAND, "check", blend).returncode == 0
    work.clear()
    assert np.array_equal(list(series(api.bake(root), range(1, 7))), single) and not work
    assert len(files.folders_in(files.cache_folder(), root)) == 1
    wrong = python(*COMMAND, "bake", blend, "--system", "Nope")
    assert wrong.returncode == 1 and "'Puff'" in wrong.stderr and "Traceback" not in wrong.stderr
    assert python(*COMMAND, "bake", blend, "--frames", "9..2").returncode == 2


LIMITED = """
import resource, signal, sys
from fractal_vapour import __main__ as program
signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv.pop(1)))
size = int(sys.argv.pop(1))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
sys.exit(program.main())
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs file size limits")
@pytest.mark.parametrize("fate", ["killed", "disk full"])
def test_a_bake_cut_off_while_writing_keeps_earlier_frames_and_resumes(fate, tmp_path, work):
    """The frames grow, and a limit on file size strikes halfway through writing one of them."""
    root = moving(resolution=48)
    keyframe(bpy.data.objects["Icosphere"], "scale", {1: 1, 6: 3}, 2)
    whole = list(series(api.bake(root), range(1, 7)))
    sizes = [file.stat().st_size for file in baked_files(root).values()]
    api.free_bake(root)
    blend = save(tmp_path / "shot.blend")
    action = "SIG_DFL" if fate == "killed" else "SIG_IGN"
    result = python(
        "-B", "-c", LIMITED, action, (sizes[2] + sizes[3]) // 2, "bake", blend, "--workers=1"
    )
    (folder,) = files.folders_in(files.cache_folder(), root)
    if fate == "killed":
        assert result.returncode < 0 and len(list(folder.glob(".partial*"))) == 1
    else:
        assert result.returncode == 1 and "Free some disk space" in result.stderr
        assert "Traceback" not in result.stderr
    assert sorted(file.name for file in folder.glob("vapour*")) == [
        f"vapour_000{n}.vdb" for n in (1, 2, 3)
    ]
    cache.clear()
    work.clear()
    assert np.array_equal(list(series(api.bake(root), range(1, 7))), whole) and work["tables"] == 3


RENDER = """
import sys, bpy
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
assert not hasattr(bpy.types.Object, "fractal_vapour")
bpy.ops.render.render(animation=True)
"""


@pytest.mark.parametrize("output", ["volume", "hull", "points", "geometry"])
def test_a_moved_project_renders_its_animation_without_the_add_on(output, tmp_path):
    scene = bpy.context.scene
    scene.frame_end = 3
    if output == "volume":
        root = api.add_system([sphere(radius=0.5)], resolution=24)
        movers, travel = [bpy.data.objects["Icosphere"]], 2
    else:
        root = api.add_system(preset="SIERPINSKI_TETRAHEDRON")
        root.fractal_vapour.fractal.count = 3000
        movers, travel = (
            list(root.children),
            1,
        )  # Shifting maps that halve moves the fractal twice as far.
        getattr(api, f"build_{output}")(root).hide_render = False
    for obj in movers:
        keyframe(obj, "location", {1: obj.location.x, 3: obj.location.x + travel}, 0)
    api.bake(root)
    bpy.ops.object.camera_add(location=(1, 0, 9))
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 6
    render = scene.render
    render.engine, render.film_transparent, render.filepath = "CYCLES", True, "//frame"
    render.resolution_x = render.resolution_y = 48
    scene.cycles.samples, scene.cycles.use_denoising = 4, False
    bias_volumes(scene)
    save(tmp_path / "here" / "shot.blend")
    bpy.ops.wm.read_homefile(use_empty=True)
    there = shutil.move(tmp_path / "here", tmp_path / "there")
    assert python("-c", RENDER, there / "shot.blend").returncode == 0
    middles = []
    for frame in (1, 2, 3):
        alpha = np.reshape(
            bpy.data.images.load(str(there / f"frame000{frame}.png")).pixels, (48, 48, 4)
        )[..., 3]
        middles.append(np.average(np.arange(48), weights=alpha.sum(axis=0)) / 8)
    assert np.diff(middles) == pytest.approx((1, 1), abs=0.1)


def test_bad_frames_are_named():
    root = moving()
    for frames in ([], [1.5], 7):
        with pytest.raises(InputError, match="frame"):
            api.bake(root, frames)
    keyframe(root.fractal_vapour.vapour, "twist", {2: 0, 3: 1})
    root.fractal_vapour.vapour.twist_axis = (0, 0, 0)
    with pytest.raises(InputError, match="Frame 3: The twist axis"):
        api.bake(root)
    assert list(baked_files(root)) == [1, 2] and bpy.context.scene.frame_current == 1


@pytest.mark.parametrize("how", ["weights", "scale", "build"])
def test_a_figure_may_come_from_nothing(how):
    bpy.context.scene.frame_end = 3
    figure = sphere()
    root = api.add_system([figure], look="CLOUD" if how == "scale" else None, resolution=20)
    if how == "weights":
        keyframe(root.fractal_vapour.sketches[0], "weight", {1: 0, 3: 1})
    elif how == "build":
        figure.modifiers.new("Build", "BUILD").frame_duration = 2
    for axis in range(3 * (how == "scale")):
        keyframe(figure, "scale", {1: 0, 3: 1}, axis)
    with pytest.warns(Notice, match="Some frames are empty"):
        masses = [grid.sum() for grid in series(api.bake(root), (1, 3))]
        assert api.check_bake(root)["fresh"] == [1, 2, 3]
    assert masses[0] == 0 and masses[1] > 100


def test_a_still_after_a_bake_keeps_the_frames_through_the_first_save(tmp_path):
    root = moving(1, 3)
    api.bake(root)
    with pytest.warns(Notice, match="now shows a still"):
        api.build_volume(root)
    save(tmp_path / "shot.blend")
    assert api.check_bake(root)["fresh"] == [1, 2, 3]
