"""Figures of several objects, and Blender's everyday edits to them."""

import json
import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest
from blender.figure_scenes import add, box, character, delete, paint, press, select, shape_of
from blender.smoke_scenes import built, group, picture
from blender.vapour_scenes import keyframe, save, shown_file, voxels
from reference.smoke import cloud, read

from fractal_vapour import api
from fractal_vapour.core import InputError
from fractal_vapour.scene.blender import nodes
from fractal_vapour.scene.model import outputs, roots
from fractal_vapour.scene.vapour import figure, looks
from fractal_vapour.scene.vapour.flow import past

LOOKS = ["CUMULUS", "PLUME", "CLOUD"]


def two():
    return add("cube"), add("ico_sphere", location=(6, 0, 0))


@pytest.mark.parametrize("look", LOOKS)
@pytest.mark.parametrize("gone", [0, 1])
def test_a_deleted_part_leaves_the_volume(look, gone):
    parts = two()
    root = press(look, *parts)
    root.fractal_vapour.flow.amount = 0
    delete(parts[gone])
    assert abs(box(root)[:, 0] - (0 if gone else 6)).max() < 2.4


def test_a_deleted_wisp_leaves_the_volume():
    root = press("CLOUD", add("ico_sphere"), resolution=32)
    bpy.ops.curve.primitive_nurbs_path_add(location=(2.9, 0, 0))
    wisp = api.add_wisp(root, bpy.context.object)
    assert box(root)[1, 0] > 4
    delete(wisp)
    assert box(root)[1, 0] < 2


@pytest.mark.parametrize("look", ["CUMULUS", "CLOUD"])
@pytest.mark.parametrize("how", ["duplicate", "scene"])
def test_a_copy_of_a_system_follows_its_own_parts(look, how):
    root = press(look, *two(), build=True)
    before = box(root)
    if how == "duplicate":
        select(root, *bpy.context.visible_objects)
        bpy.ops.object.duplicate()
    else:
        bpy.ops.scene.new(type="FULL_COPY")
    copy = next(each for each in roots.roots_in(bpy.context.scene) if each != root)
    for part in figure.listed(copy.fractal_vapour.sketches[0]):
        part.location.z += 10
    assert box(copy) == pytest.approx(before + (0, 0, 10), abs=0.6)
    assert shape_of(root).vertices[:, 2].max() == pytest.approx(1)


@pytest.mark.parametrize("look", ["CUMULUS", "CLOUD"])
def test_a_part_that_is_disabled_in_viewports_stays(look):
    parts = two()
    root = press(look, *parts)
    before = box(root)
    parts[1].hide_viewport = True
    assert np.array_equal(box(root), before) and parts[1].hide_viewport


def test_a_look_follows_more_parts_than_one_modifier_holds():
    parts = [add("cube", size=0.5, location=(x, 0, 0)) for x in range(15)]
    root = press("SMOKE", *parts)
    copy = figure.read_shape(root.fractal_vapour.sketches[1]).vertices
    assert set(range(15)) <= set(np.rint(copy[:, 0]).astype(int))


def test_parts_are_added_and_taken_out():
    cube, ball = two()
    root = press("CLOUD", cube)
    select(root, ball)
    bpy.ops.fractal_vapour.add_parts()
    assert box(root)[1, 0] > 6.5 and ball.hide_render and roots.root_of(ball) == root
    select(cube)
    bpy.ops.fractal_vapour.remove_part()
    assert box(root)[0, 0] > 3.5 and not cube.hide_render and cube.parent is None
    with pytest.raises(InputError, match="all of the figure"):
        api.remove_part(root, ball)
    with pytest.raises(InputError, match="no part of"):
        api.remove_part(root, cube)


@pytest.mark.parametrize("chosen", ["rig", "meshes", "empty"])
def test_a_character_is_found_named_and_carried_by_its_root(chosen):
    rig, parts = character()
    rig.pose.bones[0].custom_shape = widget = add("cube", size=40)
    widget.parent = rig
    add("cube", size=40).parent, bpy.context.object.hide_render = rig, True
    widget.hide_render = chosen == "meshes"
    if chosen == "empty":
        bpy.ops.object.empty_add()
        rig.parent, rig.name = bpy.context.object, "Rig"
        rig.parent.name = "Hero"
    root = press("CUMULUS", *{"rig": [rig], "meshes": parts[::-1], "empty": [rig.parent]}[chosen])
    assert root.name == "Hero Cumulus" and set(
        figure.listed(root.fractal_vapour.sketches[0])
    ) == set(parts)
    root.location.z = 20
    assert box(root) == pytest.approx(np.array([[-1, -1, 19], [6, 1, 21]]), abs=1)
    assert roots.root_of(rig) == root or chosen == "empty"


def test_a_parent_that_carries_other_shapes_stays_free():
    rig, parts = character()
    press("CUMULUS", parts[0])
    assert rig.parent is None


def test_groups_colours_and_trails_work_across_parts():
    parts = add("ico_sphere"), add("ico_sphere", location=(0, 4, 0))
    paint(parts[0], (1, 0, 0))
    paint(parts[1], (0, 0, 1))
    keyframe(parts[1], "location", {1: 0, 25: 12}, 0)
    root = press("PLUME", *parts, resolution=32)
    flow = root.fractal_vapour.flow
    flow.wind, flow.turbulence, flow.reach, flow.body = (0, 0, 0), 0, 0.5, 0
    grids = built(root, 21)
    places, _ = cloud(grids)
    still, trail = places[places[:, 1] < 1.8], places[places[:, 1] > 2.2]
    assert abs(still[:, 0]).max() < 1.8 and 3 < trail[:, 0].min() < 6 and trail[:, 0].max() > 10
    assert np.median(read(grids["color"], still), axis=0) == pytest.approx((1, 0, 0), abs=0.02)
    assert np.median(read(grids["color"], trail), axis=0) == pytest.approx((0, 0, 1), abs=0.02)
    flow.only_on = group(parts[1], lambda _: 1)
    assert cloud(built(root))[0][:, 1].min() > 2


def test_billows_grow_only_on_a_group_of_one_part():
    parts = two()
    root = press("CUMULUS", *parts, resolution=40)
    whole = box(root)
    api.set_look(root, vertex_group=group(parts[1], lambda _: 1))
    assert box(root)[1, 0] == pytest.approx(whole[1, 0], abs=0.05)
    assert box(root)[0, 0] > whole[0, 0] + 0.15


def test_kept_parts_render_once_and_as_they_did(tmp_path):
    bpy.ops.object.light_add(type="SUN", rotation=(1, 0, 0))
    parts = [add("monkey", size=1.3, location=(x, 0, 0), rotation=(0.1, 0.2, 0.3)) for x in (-1, 1)]
    ink = bpy.data.materials.new("Ink")  # Before Blender 5, it has no nodes.
    ink.diffuse_color = (0.02, 0.3, 0.02, 1)
    parts[0].data.materials.append(ink)
    before = picture(tmp_path / "before.png", 24)
    root = press("DISSOLVE", *parts)
    root.fractal_vapour.flow.show_mesh, root.fractal_vapour.flow.dissolve = True, 0
    bpy.context.view_layer.update()
    assert abs(picture(tmp_path / "kept.png", 24) - before).mean() < 0.004
    api.remove_system(root)
    assert abs(picture(tmp_path / "after.png", 24) - before).max() < 0.01


def test_keeping_many_parts_reads_their_keyframes_once(monkeypatch):
    rig, _ = character(8)
    keyframe(rig.pose.bones[0], "location", {1: 0, 5: 1}, 0)
    root, calls, digest = press("DISSOLVE", rig), [], past._keys_digest
    monkeypatch.setattr(past, "_keys_digest", lambda blocks: calls.append(0) or digest(blocks))
    root.fractal_vapour.flow.show_mesh = True
    assert len(calls) == 1


def state():
    return {
        obj.name: (
            obj.parent and obj.parent.name,
            (obj.hide_render, obj.display_type, obj.add_rest_position_attribute),
            np.round(obj.matrix_world, 5).tolist(),
            [name for name in dict(obj.items()) if name != "fractal_vapour"],
            [len(s.material.node_tree.nodes) for s in obj.material_slots],
        )
        for obj in bpy.context.scene.objects
    }


@pytest.mark.parametrize("look", ["CUMULUS", "CLOUD", "DISSOLVE"])
@pytest.mark.parametrize("how", ["button", "X", "X, reopened"])
def test_removing_a_system_gives_the_artist_s_objects_back(look, how, tmp_path):
    rig, parts = character(2)
    paint(parts[0])
    bpy.context.view_layer.update()
    before, bpy.context.scene.cursor.location = state(), (1, 2, 3)
    root = press(look, rig, build=True)
    root.fractal_vapour.flow.show_mesh, name = True, root.name
    if how == "X, reopened":
        bpy.ops.wm.open_mainfile(filepath=str(save(tmp_path / "shot.blend")))
    if how == "button":
        bpy.ops.fractal_vapour.remove_system()
    else:
        delete(bpy.data.objects[name])
    bpy.context.view_layer.update()
    assert state() == before


def test_undoing_x_on_the_root_brings_the_system_back():
    name = press("CLOUD", *two(), build=True).name
    bpy.context.view_layer.update()
    before = state()
    bpy.ops.ed.undo_push()
    delete(bpy.data.objects[name])
    bpy.ops.ed.undo_push()
    after = state()
    bpy.ops.ed.undo()
    assert state() == before != after
    bpy.ops.ed.redo()
    assert state() == after


def test_figures_saved_in_hidden_collections_are_upgraded(tmp_path):
    source = Path(__file__).resolve().parents[1] / "released" / "format2_parts"
    folder = shutil.copytree(source, tmp_path / "project")
    bpy.ops.wm.open_mainfile(filepath=str(folder / "project.blend"))
    found = bpy.data.objects
    assert not bpy.data.collections and not any(obj.instance_collection for obj in found)
    for name in ("Cumulus", "Smoke", "Dissolve"):
        parts = figure.listed(found[name].fractal_vapour.sketches[0])
        assert [part.name.split()[1] for part in parts] == ["Ball", "Crate", "Cone"]
        assert {part.hide_render for part in parts} == {name != "Dissolve"}
    assert "Vapour Dissolve" in found["Dissolve Cone"].active_material.node_tree.nodes
    assert figure.wisps_of(found["Smoke"]) == [found["Wisp"]] and found["Wisp"].hide_render

    wisps = figure.read_shape(found["Smoke"].fractal_vapour.sketches[1]).vertices
    saved = json.loads((folder / "expected.json").read_text())["wisps"]
    assert np.array([wisps.mean(axis=0), wisps.std(axis=0)]) == pytest.approx(
        np.array(saved), abs=2e-3
    )
    volume = outputs.find(found["Cumulus"], "VOLUME")
    assert Path(shown_file(volume)).is_relative_to(folder)
    values, places, _ = voxels(volume)
    old = places[values > 0.02 * values.max()]
    assert box(found["Cumulus"]) == pytest.approx(
        np.array([old.min(axis=0), old.max(axis=0)]), abs=0.75
    )  # Two voxels: today's Cumulus has a sharper edge.
    bpy.context.scene.frame_set(9)
    assert nodes.get_input(looks.modifier_of(found["Smoke"]), "Curl") == 2
    delete(found["Smoke Cone"])
    assert box(found["Smoke"])[1, 0] < 5
