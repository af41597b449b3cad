"""Random fractals, mutations, blends, spins, palettes and the dimension in a scene."""

import math

import bpy
import numpy as np
import pytest
from scipy.spatial import cKDTree

from fractal_vapour import api, core
from fractal_vapour.core import InputError, Notice
from fractal_vapour.core.digest import digest
from fractal_vapour.core.explore.glance import Glance
from fractal_vapour.scene.explore import watch
from fractal_vapour.scene.fractal import map_objects, read_ifs
from fractal_vapour.scene.model import outputs

ops = bpy.ops.fractal_vapour


def in_world(root, frame=None, seed=0):
    if frame is not None:
        bpy.context.scene.frame_set(frame)
    bpy.context.view_layer.update()
    points, matrix = core.sample(read_ifs(root), 20_000, seed), np.array(root.matrix_world)
    return points @ matrix[:3, : points.shape[1]].T + matrix[:3, 3]


def gap(one, other):
    pairs = (one, other), (other, one)
    return max(np.quantile(cKDTree(a).query(b[:1000])[0], 0.9) for a, b in pairs)


def numbers(ifs):
    return np.c_[ifs.matrices.reshape(len(ifs.weights), -1), ifs.shifts, ifs.weights]


def settle():
    while watch.tick() is not None:
        pass


@pytest.mark.parametrize("seed", range(6))
def test_a_random_fractal_stands_on_the_cursor(seed):
    bpy.context.scene.cursor.location = 5, 0, 1
    root = api.add_random(seed=seed)
    assert numbers(read_ifs(root)) == pytest.approx(numbers(core.random_system(seed)), abs=1e-5)
    low, high = np.quantile(in_world(root), [0.03, 0.97], axis=0)
    assert 1 < (high - low).max() <= 2.01 and 0.99 < low[2] < 1.6 and low[0] < 5 < high[0]
    assert len(outputs.find(root, "POINTS").data.vertices)


def test_randomise_keeps_the_root_and_its_place():
    ops.add_random(seed=1, family="SPIRAL")
    root = bpy.context.object
    root.location.x += 7
    ops.randomise(seed=2, family="PLANT")
    assert root.name == "Plant 2" and len(bpy.data.images) == 1
    expected = numbers(core.random_system(2, "PLANT"))
    assert numbers(read_ifs(root)) == pytest.approx(expected, abs=1e-5)
    low, high = np.quantile(in_world(root), [0, 1], axis=0)
    assert (low[0] + high[0]) / 2 == pytest.approx(7, abs=0.1)
    assert (high - low).max() == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("given", [{"seed": -1}, {"seed": 0.5}, {"family": "FROG"}])
def test_bad_arguments_add_nothing(given):
    with pytest.raises(InputError):
        api.add_random(**given)
    assert not bpy.data.objects


@pytest.mark.parametrize("preset", ["FERN", "SIERPINSKI_GASKET", "TREE", None])
def test_the_thumbnail_is_what_a_click_adopts(preset):
    root = api.add_system(preset=preset) if preset else api.add_random(0, "MANDALA")
    names, found = read_ifs(root).names, watch.ask(root, "MUTATIONS")
    assert found.results == []  # Asking computes nothing.
    settle()
    pictures = found.results
    ops.mutate(system=root.name, seed=watch.seeds(root)[4], strength=0.3)
    after = read_ifs(root, detail=2048)
    now = Glance.at(after).thumbnail()
    assert len(pictures) == 9 and after.names == names
    assert np.argmin([np.abs(now - picture).mean() for picture in pictures]) == 4
    assert np.abs(now - pictures[4]).mean() < 0.01


def test_a_mutation_can_be_undone():
    name = api.add_system(preset="FERN").name
    before = digest(read_ifs(bpy.data.objects[name]))
    bpy.ops.ed.undo_push()
    ops.mutate("EXEC_DEFAULT", True, system=name, seed=1)
    assert digest(read_ifs(bpy.data.objects[name])) != before
    bpy.ops.ed.undo()
    assert digest(read_ifs(bpy.data.objects[name])) == before


def test_mutating_keyed_maps_gives_notice_and_a_bad_strength_changes_nothing():
    root = api.add_system(preset="FERN")
    before = digest(read_ifs(root))
    with pytest.raises(InputError, match="strength"):
        api.mutate(root, strength=2)
    assert digest(read_ifs(api.mutate(root, strength=0))) == before
    map_objects(root)[1].keyframe_insert("location")
    with pytest.warns(Notice, match="Map 02' is animated"):
        api.mutate(root)


def add(what):
    return api.add_system(preset=what) if isinstance(what, str) else api.add_random(what)


@pytest.mark.parametrize(
    ("first", "second"), [("FERN", "RECURRENT"), (0, 1), ("KOCH_CURVE", 5), (3, "PINE")]
)
def test_a_blend_is_one_system_at_the_start_and_the_other_at_the_end(first, second):
    first, second = add(first), add(second)
    second.location.x, second.scale.y = 3, -second.scale.y
    ends = [(in_world(each), in_world(each, seed=1)) for each in (first, second)]
    palette = read_ifs(second).colouring.palette
    ops.blend_systems(system=first.name, target=second.name, start=5, end=25)
    made = bpy.context.object
    for frame, (points, again) in zip((1, 25), ends, strict=True):
        assert gap(in_world(made, frame, 1), points) < 1.5 * gap(again, points)
    if palette is not None:
        assert read_ifs(made).colouring.palette == pytest.approx(palette, abs=0.01)
    steps = []
    for half in range(10, 51):
        bpy.context.scene.frame_set(half // 2, subframe=half % 2 / 2)
        steps.append(read_ifs(made).matrices)
    assert np.abs(np.diff(steps, axis=0)).max() < 0.25
    assert all(obj.hide_get() for obj in map_objects(first))


def test_a_blend_refuses_what_makes_no_sense():
    root, other, empty = add("FERN"), add("SPIRAL"), api.add_system()
    count = len(bpy.data.objects)
    for given in ((root,), (empty,), (None,), (other, 5, 5), (other, 1, 10**6)):
        with pytest.raises(InputError):
            api.blend_systems(root, *given)
    assert len(bpy.data.objects) == count


@pytest.mark.parametrize("what", ["FERN", 1, "PINE"])
def test_a_spin_turns_each_map_and_loops(what):
    root = add(what)
    before = read_ifs(root)
    ops.add_spin(system=root.name, start=1, end=24)
    for frame in (1, 7, 24, 25, 31, -17):
        bpy.context.scene.frame_set(frame)
        c, s = (wave(2 * math.pi * (frame - 1) / 24) for wave in (math.cos, math.sin))
        turn = np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])[: before.dimension, : before.dimension]
        assert read_ifs(root).matrices == pytest.approx(turn @ before.matrices, abs=1e-5)
    bpy.context.scene.frame_set(49)
    assert numbers(read_ifs(root)) == pytest.approx(numbers(before), abs=1e-5)
    with pytest.raises(InputError, match="moves already"):
        api.add_spin(root)


def test_palettes_come_from_files_images_and_lists(tmp_path):
    root = add("SIERPINSKI_GASKET")
    (tmp_path / "fire.map").write_text("255 0 0\n255 255 0\n")
    ops.set_palette(system=root.name, filepath=str(tmp_path / "fire.map"))
    expected = np.linspace([1, 0, 0], [1, 1, 0], 256)
    assert read_ifs(root).colouring.palette == pytest.approx(expected, abs=0.005)
    root.fractal_vapour.fractal.palette.save(filepath=str(tmp_path / "fire.png"))
    api.set_palette(root, [(0, 0, 1)])
    assert read_ifs(root).colouring.palette == pytest.approx(np.tile([0, 0, 1], (256, 1)))
    api.set_palette(root, tmp_path / "fire.png")
    (tmp_path / "bad.png").write_text("no picture")
    for bad in (tmp_path / "bad.png", tmp_path / "none.png", "", [(2, 0, 0)], [1, 2], None):
        with pytest.raises(InputError):
            api.set_palette(root, bad)
    assert read_ifs(root).colouring.palette == pytest.approx(expected, abs=0.005)
    assert len(bpy.data.images) == 1


def test_the_ramp_follows_the_palette_and_can_be_keyed_and_saved(tmp_path):
    root = add(0)
    name, before = root.name, read_ifs(root).colouring.palette
    first = api.edit_palette(root).elements[0]
    assert read_ifs(root).colouring.palette == pytest.approx(before, abs=0.04)
    for frame, red in ((1, 0), (11, 1)):
        first.color = red, 0, 0, 1
        first.keyframe_insert("color", frame=frame)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.context.scene.frame_set(6)
    root = bpy.data.objects[name]
    assert read_ifs(root).colouring.palette[0] == pytest.approx([0.5, 0, 0], abs=1e-3)
    ops.edit_palette(system=name, discard=True)
    assert read_ifs(root).colouring.palette == pytest.approx(before)


def test_the_dimension_follows_edits():
    root = add("KOCH_CURVE")
    found = api.measure_dimension(root)
    assert (found.label, found.text) == ("Similarity dimension", "1.2619")
    assert ops.measure_dimension(system=root.name) == {"FINISHED"}
    obj = map_objects(root)[0]
    for edit, kind in ((lambda: None, "SIMILARITY"), (lambda: api.add_warp(obj, "SWIRL"), "BOX")):
        edit()
        bpy.context.view_layer.update()
        found = watch.ask(root, "DIMENSION")
        settle()
        assert found.results[0].kind == kind
    api.remove_warp(obj, 0)
    obj.scale = (1e4,) * 3
    bpy.context.view_layer.update()
    watch.ask(root, "DIMENSION")
    settle()
    assert "does not converge" in found.problem and not found.results
