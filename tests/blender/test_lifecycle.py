"""Vapour systems through undo, Edit Mode, renaming, deleting, appending, linking and scenes."""

import bpy
import numpy as np
import pytest
from blender.vapour_scenes import centroid, cube, on_grid, pair, save, sphere

import fractal_vapour
from fractal_vapour import api
from fractal_vapour.core import InputError
from fractal_vapour.scene.bake import files
from fractal_vapour.scene.model import live, outputs

OPERATORS = {
    "add_system": {
        "sketches": [{"name": "Spare"}],
        "look": "SMOKE",
        "resolution": 16,
        "build": True,
    },
    "remove_system": {"system": "Puff"},
    "add_sketch": {"system": "Puff", "object": "Spare", "fill": "SHELL"},
    "remove_sketch": {"system": "Puff", "index": 0},
    "move_sketch": {"system": "Puff", "index": 0},
    "set_look": {"system": "Puff", "look": "GHOST"},
    "add_wisp": {"system": "Puff"},
    "add_domain": {"system": "Puff"},
    "build_volume": {"system": "Puff"},
    "build_morph": {"system": "Puff"},
    "bake": {"system": "Puff", "frame_start": 1, "frame_end": 2},
    "check_bake": {"system": "Puff", "frame_start": 1, "frame_end": 2},
}


def state():
    return {
        obj.name: (
            obj.parent and obj.parent.name,
            obj.hide_render,
            getattr(obj.data, "filepath", None),
            outputs.values(obj.fractal_vapour, skip=("active_map",)),
        )
        for obj in bpy.context.scene.objects
    }


@pytest.mark.parametrize("name", OPERATORS)
def test_undo_and_redo(name):
    api.add_system([sphere()], look="CLOUD", resolution=20).name = "Puff"
    cube().name = "Spare"
    bpy.ops.ed.undo_push()
    before = state()
    assert getattr(bpy.ops.fractal_vapour, name)(**OPERATORS[name]) == {"FINISHED"}
    bpy.ops.ed.undo_push()
    after = state()
    bpy.ops.ed.undo()
    assert state() == before != after
    bpy.ops.ed.redo()
    assert state() == after


def test_edit_mode_is_read_as_it_stands():
    root = api.add_system([cube()], resolution=20)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.transform.translate(value=(0, 0, 2))
    assert centroid(api.build_volume(root)) == pytest.approx((0, 0, 2), abs=0.05)
    assert bpy.context.mode == "EDIT_MESH" and not bpy.ops.fractal_vapour.build_volume.poll()


def test_renaming_keeps_the_bake_and_deleting_is_survived():
    root = pair(20)
    result = api.bake(root, [1, 2])
    for obj in (root, *root.children):
        obj.name = f"../{obj.name} ✓"
    assert api.check_bake(root, [1, 2])["fresh"] == [1, 2]
    bpy.data.objects.remove(result)
    assert api.build_volume(root).type == "VOLUME"
    sketch = root.fractal_vapour.sketches[0].object
    bpy.data.objects.remove(root)
    with pytest.raises(InputError, match="deleted"):
        api.build_volume(root)
    bpy.ops.fractal_vapour.restore_sketches()
    assert not sketch.hide_render


def test_a_system_in_another_scene_builds_and_bakes():
    root, home = pair(20), bpy.context.scene
    expected = on_grid(api.build_volume(root))
    other = bpy.data.scenes.new("Other")
    with bpy.context.temp_override(scene=other, view_layer=other.view_layers[0]):
        root.fractal_vapour.sketches[0].object.location.z = 1
        moved = on_grid(files.path_of(api.build_volume(root).data))
        api.bake(root, [1, 2])
    assert not np.array_equal(moved, expected) and not other.objects
    assert np.array_equal(on_grid(outputs.find(root, "VOLUME")), moved) and home.frame_current == 1


@pytest.mark.parametrize("link", [False, True])
def test_appended_systems_work_and_linked_ones_show(link, tmp_path):
    root = api.add_system([sphere()], look="CLOUD", resolution=20)
    name, expected = root.name, on_grid(api.bake(root, [1]))
    library = save(tmp_path / "assets" / "cloud.blend")
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(library), link=link) as (source, target):
        target.objects = source.objects
    for obj in target.objects:
        bpy.context.scene.collection.objects.link(obj)
    save(tmp_path / "shot" / "shot.blend")
    root = bpy.data.objects[name]
    assert np.array_equal(on_grid(outputs.find(root, "VOLUME")), expected)
    if link:
        with pytest.raises(InputError, match="is linked"):
            api.build_volume(root)
    else:
        assert api.check_bake(root, [1])["fresh"] == [1]
        api.free_bake(root)
        live.refresh(root)  # With no window, the first picture is the last.
        assert abs(on_grid(outputs.find(root, "VOLUME")) - expected).sum() < 0.05 * expected.sum()
        assert np.array_equal(on_grid(api.build_volume(root)), expected)
    assert list(library.parent.rglob("vapour_0001.vdb"))


def test_disabling_leaves_no_trace_and_loses_no_work():
    def handlers():
        events = (getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers))
        return [
            h for e in events if isinstance(e, list) for h in e if "fractal_vapour" in h.__module__
        ]

    root = pair(20)
    api.build_volume(root)
    before, count = state(), len(handlers())
    fractal_vapour.unregister()
    try:
        assert not handlers() and not outputs.BUILDERS and not hasattr(root, "fractal_vapour")
    finally:
        fractal_vapour.register()
    assert state() == before and len(handlers()) == count > 0
