"""The artist is told when a render would not show a model as it is."""

from pathlib import Path

import bpy
import pytest
from blender.baked_scenes import (
    ball,
    box_shown,
    frames_shown,
    go_to,
    reopen,
    stage,
    tetrahedron,
    volume_of,
)
from blender.vapour_scenes import cube, keyframe, save, shown_file

from fractal_vapour import api
from fractal_vapour.scene.bake import motion, review
from fractal_vapour.scene.model import outputs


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


def test_the_panel_and_the_renders_log_tell_what_a_render_gets_wrong(capfd, tmp_path):
    root, _ = ball(), stage(4, 4)

    def log():
        capfd.readouterr()
        bpy.ops.render.render()
        review.update(root)
        return [line for line in capfd.readouterr().out.splitlines() if "Fractal Vapour" in line]

    api.build_volume(root)
    assert "renders frozen" in log()[0] and "renders frozen" in root.fractal_vapour.bake.note
    api.bake(root, [1, 2])
    assert "not baked on frames 3" in log()[0]
    api.bake(root)
    assert not log() and not root.fractal_vapour.bake.note
    bpy.data.objects["Ball"].location.z = 1
    assert "Frame 1 is out of date" in log()[0]
    Path(shown_file(volume_of())).unlink()
    assert "cannot find frames 1." in log()[0] and root.fractal_vapour.bake.is_lost


def note_of(root):
    review.update(root)
    return root.fractal_vapour.bake.note


def _keyed(path, of=lambda root, lamp: lamp):
    return lambda root, lamp: keyframe(of(root, lamp), path, {1: 0.5, 2: 1}, 0)


def _aimed(moves):
    def aim(root, lamp):
        lamp.constraints.new("TRACK_TO").target = target = cube((1, 2, 0))
        keyframe(target, "location", {1: 1, 2: 1 + moves}, 0)

    return aim


def _carried(root, lamp):
    lamp.parent = cube()
    keyframe(lamp.parent, "rotation_euler", {1: 0, 2: 1}, 0)


def _sunset(root, lamp):
    bpy.data.objects.remove(lamp)
    world = bpy.context.scene.world = bpy.data.worlds.new("World")
    if world.node_tree is None:
        world.use_nodes = True
    sky = world.node_tree.nodes.new("ShaderNodeTexSky")
    world.node_tree.links.new(sky.outputs[0], world.node_tree.nodes["Background"].inputs[0])
    keyframe(sky, "sun_elevation", {1: 1, 2: 0.2})


LIGHTS = {
    "sun turns": ("SUN", _keyed("rotation_euler")),
    "sun shifts": ("SUN", _keyed("location")),
    "bulb shifts": ("POINT", _keyed("location")),
    "bulb flickers": ("POINT", lambda root, lamp: keyframe(lamp.data, "energy", {1: 1, 2: 9})),
    "root turns": ("SUN", _keyed("rotation_euler", lambda root, lamp: root)),
    "root shifts in the sun": ("SUN", _keyed("location", lambda root, lamp: root)),
    "root passes a bulb": ("POINT", _keyed("location", lambda root, lamp: root)),
    "aimed": ("SUN", _aimed(0)),
    "aimed at a mover": ("SUN", _aimed(2)),
    "carried": ("SUN", _carried),
    "sunset": ("SUN", _sunset),
}


@pytest.mark.parametrize("change", LIGHTS)
def test_light_counts_as_animated_just_when_the_volume_changes(change):
    root, (kind, apply) = api.add_system([cube()], resolution=16), LIGHTS[change]
    bpy.ops.object.light_add(type=kind, location=(0, 0, 5))
    apply(root, bpy.context.object)
    built = set()
    for frame in (1, 2):
        go_to(frame)
        built.add(api.build_volume(root).data.filepath)
    assert ("renders frozen" in note_of(root)) == (len(built) == 2)
    root.fractal_vapour.light.enabled = False
    assert not note_of(root)


def test_a_player_that_is_off_in_renders_is_told():
    root, output = tetrahedron()
    output.hide_render = False
    api.bake(root).modifiers[outputs.BAKED].show_render = False
    assert "Enable its Baked Frames modifier" in note_of(root)


@pytest.mark.filterwarnings("ignore:Time Stretching")
def test_looking_for_problems_keeps_a_pose_that_is_not_keyed_yet():
    root = ball()
    bpy.context.scene.render.frame_map_new = 200
    api.bake(root)
    go_to(3)
    bpy.data.objects["Ball"].location.x = 9
    review.update(root)
    assert bpy.data.objects["Ball"].location.x == 9


def test_a_packed_volume_without_its_file_is_told_and_comes_back(tmp_path):
    """Blender carries a packed volume along, but does not read it."""
    api.build_volume(ball())
    save(tmp_path / "here" / "shot.blend")
    bpy.ops.file.pack_all()
    bpy.ops.wm.save_mainfile()
    root = reopen((tmp_path / "here" / "shot.blend").rename(tmp_path / "sent.blend"))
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
