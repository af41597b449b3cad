"""What counts as animated, and the note on lost files."""

import bpy
import pytest
from blender.baked_scenes import (
    ball,
    box_shown,
    frames_shown,
    go_to,
    reopen,
    stage,
    volume_of,
)
from blender.vapour_scenes import cube, keyframe, save

from fractal_vapour import api
from fractal_vapour.scene.bake import motion, review
from fractal_vapour.scene.model import live


def _parent_moves(root, figure):
    root.parent = cube()
    keyframe(root.parent, "location", {1: 0, 2: 1}, 0)


def _left_behind(root, figure):
    figure.parent = None
    keyframe(root, "location", {1: 0, 2: 1}, 0)


def _shape_key(root, figure):
    keyframe([figure.shape_key_add() for _ in range(2)][1], "value", {1: 0, 2: 1})


def _hooked(root, figure):
    figure.modifiers.new("Hook", "HOOK").object = handle = cube()
    keyframe(handle, "location", {1: 0, 2: 1}, 0)


def _driven(root, figure):
    root.fractal_vapour.vapour.driver_add("twist").driver.expression = "frame / 99"


CHANGES = {
    "nothing": (False, lambda root, figure: None),
    "one value": (False, lambda root, figure: keyframe(figure, "location", {1: 0, 3: 0}, 0)),
    "root moves": (False, lambda root, figure: keyframe(root, "location", {1: 0, 2: 1}, 0)),
    "parent moves": (False, _parent_moves),
    "left behind": (True, _left_behind),
    "weight": (True, lambda r, _: keyframe(r.fractal_vapour.sketches[0], "weight", {1: 1, 2: 2})),
    "wave": (True, lambda root, figure: figure.modifiers.new("Wave", "WAVE")),
    "shape key": (True, _shape_key),
    "hook": (True, _hooked),
    "driver": (True, _driven),
}


@pytest.mark.parametrize("change", CHANGES)
def test_what_counts_as_animated(change):
    figure, (expected, apply) = cube(), CHANGES[change]
    root = api.add_system([figure], look="CLOUD")
    apply(root, figure)
    assert motion.is_animated(root) == expected


def test_geometry_for_a_moving_camera_is_animated():
    root, scene = api.add_system(preset="SIERPINSKI_TETRAHEDRON"), stage(4, 2)
    keyframe(scene.camera, "location", {1: 0, 2: 1}, 0)
    api.build_geometry(root, depth=1)
    assert not motion.is_animated(root)
    root.fractal_vapour.geometry.stop = "CAMERA"
    assert motion.is_animated(root)


def note_of(root):
    review.update(root)
    return root.fractal_vapour.bake.note


@pytest.mark.filterwarnings("ignore:Time Stretching")
def test_looking_for_problems_keeps_a_pose_that_is_not_keyed_yet():
    root = ball()
    bpy.context.scene.render.frame_map_new = 200
    api.bake(root)
    go_to(3)
    bpy.data.objects["Ball"].location.x = 9
    review.update(root)
    live.refresh(root)
    assert bpy.data.objects["Ball"].location.x == 9


def test_a_packed_volume_without_its_file_is_told_and_comes_back(tmp_path):
    """Blender carries a packed volume along, but does not read it."""
    api.build_volume(ball())
    save(tmp_path / "here" / "shot.blend")
    bpy.ops.file.pack_all()
    bpy.ops.wm.save_mainfile()
    root = reopen((tmp_path / "here" / "shot.blend").rename(tmp_path / "sent.blend"))
    root.fractal_vapour.live = False
    assert box_shown(volume_of()) is None and "Unpack Resources" in note_of(root)
    bpy.ops.file.unpack_all(method="USE_LOCAL")
    bpy.ops.wm.save_mainfile()
    assert "Unpack" not in note_of(reopen(tmp_path / "sent.blend"))
    assert box_shown(volume_of())[1] == pytest.approx((2, 1, 1), abs=0.15)


@pytest.mark.parametrize("remedy", ["find", "bake"])
def test_frames_survive_packing_and_unpacking(remedy, tmp_path):
    """Blender packs one frame of a sequence, and unpacks it into a folder of its own."""
    root = ball()
    api.bake(root)
    _, before = save(tmp_path / "shot.blend"), frames_shown()
    bpy.ops.file.pack_all()
    bpy.ops.file.unpack_all(method="USE_LOCAL")
    assert "cannot find frames 2..3" in note_of(root)
    api.clean_cache()
    api.find_cache(root, tmp_path) if remedy == "find" else api.bake(root)
    assert frames_shown() == before and not note_of(root)
