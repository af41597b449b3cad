"""Rendered light: whole scenes, copies of a volume, physical light and saved files."""

import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest
from blender.light_scenes import (
    FROM_LEFT,
    FROM_RIGHT,
    camera,
    cloud,
    colour,
    gather,
    instance,
    lamp,
    render,
    sides,
    world,
)
from blender.vapour_scenes import keyframe, on_grid, save, shown_file

from fractal_vapour import api
from fractal_vapour.scene.bake import motion
from fractal_vapour.scene.blender import nodes, openvdb
from fractal_vapour.scene.model import outputs
from fractal_vapour.scene.vapour import material, shader

RELEASED = Path(__file__).resolve().parents[1] / "released"


def grids_of(volume):
    return openvdb.read(Path(shown_file(volume)))


def test_lamps_of_two_colours_match_path_tracing_and_repeat_only_the_light(work):
    root = cloud()
    density = on_grid(api.build_volume(root))
    work.clear()
    lamp("POINT", 900, (-5, -3, 1), color=(1, 0.2, 0.1))
    lamp("AREA", 200, (5, -2, 0), (0, np.pi / 2, -0.4), color=(0.1, 0.3, 1))
    volume = api.build_volume(root)
    assert not work and np.array_equal(on_grid(volume), density)
    material.controls(volume.active_material)["Erosion"].default_value = 0  # As in the reference.
    baked = render((4, 4), 64)
    root.fractal_vapour.light.enabled = False
    assert "light" not in grids_of(api.build_volume(root))
    assert "128 volume bounces" in api.set_up_render()
    physical = render((4, 4), 1024)
    volume.active_material, graph = nodes.new_material("True")
    grid = graph.add("ShaderNodeAttribute", attribute_name="density").outputs["Fac"]
    inputs = {"Color": (1, 1, 1, 1), "Anisotropy": 0.8, "Density Attribute": ""}
    inputs["Density"] = graph.math("MULTIPLY", grid, 170 / volume[shader.SIZE])
    graph.add(
        "ShaderNodeOutputMaterial", {"Volume": graph.add("ShaderNodeVolumePrincipled", inputs)}
    )
    cycles = bpy.context.scene.cycles
    cycles.max_bounces, cycles.volume_bounces, cycles.sample_clamp_indirect = 1024, 1024, 0
    truth = render((4, 4), 8192)[..., :3].reshape(4, 2, 2, 3).sum(axis=(0, 2))
    for picture in (baked, physical):
        halves = picture[..., :3].reshape(4, 2, 2, 3).sum(axis=(0, 2))
        assert abs(halves - truth).sum() < 0.2 * truth.sum(), (halves, truth)


@pytest.mark.parametrize("is_baked", [True, False])
def test_a_dark_set_is_dark(is_baked):
    lamp().hide_render = True
    lamp("SPOT", 1000, (4, 0, 0), FROM_LEFT)
    root = cloud()
    for look in ("CUMULUS", "SMOKE", "PLUME"):
        api.set_look(root, look)
        root.fractal_vapour.light.enabled = is_baked
        api.build_volume(root)
        picture = render()
        assert picture[..., 3].max() > 0.1 and picture[..., :3].max() == 0


def test_a_cloud_returns_an_even_sky():
    world((0.1, 0.3, 0.9))
    cloud()
    assert colour(render()) == pytest.approx((0.1, 0.3, 0.9), rel=0.03)


def test_the_light_is_the_same_at_any_scale_and_place():
    found = []
    for scale, x in ((1, 0), (1, 500), (0.01, 0), (100, 0)):
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        lamp("POINT", 1000 * scale**2, (x + 3 * scale, -3 * scale, 3 * scale))
        bpy.ops.mesh.primitive_plane_add(size=30 * scale, location=(x, 0, -2.5 * scale))
        bpy.context.object.visible_camera = False
        cloud((x, 0, 0), 1.6 * scale)
        lens = camera((x, -8 * scale, 0)).data
        lens.clip_start, lens.clip_end = 0.1 * scale, 100 * scale
        found.append(sides(render()))
    assert np.array(found) / found[0] == pytest.approx(1, abs=0.1)


def test_a_bake_follows_a_cross_fade_and_a_setting_sky_and_equals_a_still():
    keyframe(lamp(rotation=FROM_LEFT).data, "energy", {1: 3, 2: 0})
    keyframe(lamp(rotation=FROM_RIGHT).data, "energy", {1: 0, 2: 3, 3: 0})
    graph, socket = world()
    graph.feed(socket, sky := graph.add("ShaderNodeTexSky", sun_rotation=np.pi))
    keyframe(sky, "sun_elevation", {2: -0.6, 3: 0.9, 4: 0.02})
    scene, root, pictures = bpy.context.scene, cloud(), {}
    assert motion.is_animated(root)
    volume = api.bake(root, range(1, 5))
    for frame in range(1, 5):
        scene.frame_set(frame)
        pictures[frame] = render()
    (left, right), (then_left, then_right) = sides(pictures[1]), sides(pictures[2])
    assert left > 2 * right and then_right > 2 * then_left
    noon, dusk = colour(pictures[3]), colour(pictures[4])
    assert dusk[0] < noon[0] / 3 and dusk[0] / dusk[2] > 2 * noon[0] / noon[2]
    baked = grids_of(volume)["light"].values
    api.free_bake(root)
    assert np.array_equal(grids_of(api.build_volume(root))["light"].values, baked)


@pytest.mark.parametrize("is_live", [True, False])
def test_another_cloud_casts_its_shadow(is_live):
    lamp(rotation=FROM_LEFT)
    root = cloud()
    alone = sides(render())[0]
    cloud((-7, 0, 0), 3).fractal_vapour.live = is_live
    api.build_volume(root)
    assert sides(render())[0] < 0.3 * alone


def test_a_bake_is_shaded_by_where_an_unbaked_cloud_is_on_each_frame():
    lamp(rotation=FROM_LEFT)
    root, other, scene = cloud(), cloud((-7, 0, 0), 3), bpy.context.scene
    keyframe(other.fractal_vapour.sketches[0].object, "location", {1: 0, 2: 9}, index=2)
    scene.frame_end = 2
    scene.frame_set(1)
    assert motion.is_animated(root)
    volume, levels = api.bake(root), []
    for frame in (1, 2):
        scene.frame_set(frame)
        levels.append(grids_of(volume)["light_direct"].values.mean())
    assert levels[0] < 0.2 * levels[1]
    api.bake(other)
    assert api.check_bake(root)["fresh"] == [1, 2]


@pytest.mark.parametrize("where", ["disabled", "aimed and disabled", "background", "layer"])
def test_a_sun_that_only_the_render_evaluates_lights_its_side(where):
    scene, sun = bpy.context.scene, lamp(rotation=FROM_LEFT)
    rig = gather("Rig", sun, linked=where != "background")
    if where == "background":
        scene.background_set = bpy.data.scenes.new("Set")
        scene.background_set.collection.children.link(rig)
    elif where == "layer":
        scene.view_layers.new("Final")
        scene.view_layers[0].use = False
        scene.view_layers[0].layer_collection.children["Rig"].exclude = True
    root, rig.hide_viewport = cloud(), "disabled" in where
    if where == "aimed and disabled":
        sun.constraints.new("TRACK_TO").target = root
        keyframe(sun, "location", {1: -5, 2: 5}, 0)
    else:
        keyframe(sun, "rotation_euler", {1: FROM_LEFT[1], 2: FROM_RIGHT[1]}, 1)
    for frame, lit in ((1, 0), (2, 1)):
        scene.frame_set(frame)
        found = sides(render())
        assert found[lit] > 2 * found[1 - lit] > 0


@pytest.mark.parametrize("part", ["root", "volume", "instance"])
def test_a_turned_volume_is_lit_from_the_right_side(part):
    lamp(rotation=(0.2, -1.4, 0))
    root = cloud()
    straight = sides(render())
    if part == "instance":
        copy = instance(gather("Cloud", root, *root.children_recursive), location=(30, 0, 0))
        camera((30, -8, 0))
        assert sides(render()) == pytest.approx(straight, rel=0.02)
        copy.rotation_euler.z = np.pi
    else:
        (root if part == "root" else outputs.find(root, "VOLUME")).rotation_euler.z = np.pi
        api.build_volume(root)
    left, right = sides(render())
    assert left > 2 * right and left == pytest.approx(straight[0], rel=0.25)


@pytest.mark.parametrize("is_linked", [False, True])
def test_a_cloud_from_a_library_brings_no_lamp_and_takes_the_light_here(is_linked, tmp_path):
    lamp(rotation=FROM_LEFT, color=(1, 0, 0))
    save(library := tmp_path / "library.blend")
    root = cloud()
    gather("Asset", root, *root.children_recursive)
    save(library)
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    with bpy.data.libraries.load(str(library), link=is_linked) as (_, wanted):
        wanted.collections = ["Asset"]
    bpy.context.scene.collection.children.link(wanted.collections[0])
    assert not bpy.data.lights and len(bpy.data.scenes) == 1
    lamp(rotation=FROM_RIGHT, color=(0, 0, 1))
    picture = render(samples=32)
    left, right = sides(picture)
    assert colour(picture)[0] == 0 and right > 1.5 * left > 0


def test_keys_on_density_change_the_light_and_keys_on_glow_do_not():
    lamp()
    root = cloud()
    sockets = material.controls(api.build_volume(root).active_material)
    keyframe(sockets["Glow"], "default_value", {1: 0, 2: 1})
    assert not motion.is_animated(root)
    keyframe(sockets["Density"], "default_value", {1: 100, 2: 10})
    assert motion.is_animated(root)


def test_format_1_keeps_its_shading_until_asked(tmp_path):
    folder = shutil.copytree(RELEASED / "format1", tmp_path / "p")
    bpy.ops.wm.open_mainfile(filepath=str(folder / "project.blend"))
    root = bpy.data.objects["Cloud"]
    api.free_bake(root)
    volume = api.build_volume(root)
    before = {s.name: s.default_value for s in material.controls(volume.active_material)[1:]}
    assert not material.has_light(volume.active_material) and "light" not in grids_of(volume)
    root.fractal_vapour.light.enabled = True
    sockets = material.controls(api.build_volume(root).active_material)
    assert {name: sockets[name].default_value for name in before} == before
    assert "light" in grids_of(volume) and volume[shader.LIT][0] == 1
    assert volume.active_material.node_tree.nodes["Vapour"].outputs[0].is_linked


def test_format_2_keeps_its_shader_and_drivers_until_it_is_built(tmp_path):
    folder = shutil.copytree(RELEASED / "format2", tmp_path / "p")
    bpy.ops.wm.open_mainfile(filepath=str(folder / "project.blend"))
    volume = next(obj for obj in bpy.data.objects if obj.get("vapour_sky", [0] * 4)[3])
    node, density = volume.active_material.node_tree.nodes["Vapour"], 77
    node.inputs["Density"].default_value = density
    assert node.node_tree.name == "Lit Vapour Shader"
    api.free_bake(volume.parent)
    sockets = material.controls(api.build_volume(volume.parent).active_material)
    assert sockets[0].node.node_tree.name == shader.NAME and "vapour_sun" not in volume
    assert (sockets["Density"].default_value, sockets["Sunlight"].default_value) == (density, 1)
    users = {
        v.targets[0].id for each in volume.animation_data.drivers for v in each.driver.variables
    }
    assert users == {volume.parent}
