"""Plume, trails and loops in the scene."""

import bpy
import numpy as np
import pytest
from blender.smoke_scenes import built, group, picture, plume, rigged, shown
from blender.vapour_scenes import cube, keyframe, pair, sphere
from reference.smoke import centre, cloud, difference, mass, read

from fractal_vapour import api
from fractal_vapour.core.errors import InputError, Notice
from fractal_vapour.scene.bake import motion
from fractal_vapour.scene.vapour import preview


def mean(grids, name):
    places, masses = cloud(grids)
    return np.average(read(grids[name], places), axis=0, weights=masses)


def test_the_looks_switch_flow_on_and_another_takes_it_away():
    root, flow = plume()
    assert flow.enabled and not flow.dissolve
    assert {"density", "age", "velocity", "light"} <= set(built(root))
    api.set_look(root, "DISSOLVE", direction=(1, 0, 0), seed=4)
    assert (0 < flow.dissolve < 1, flow.wind[:], flow.seed) == (True, (1, 0, 0), 4)
    api.set_look(root, "SMOKE")
    assert not flow.enabled and "age" not in built(root)


@pytest.mark.parametrize("source", ["text", "blend", "morph", "fern", "cumulus"])
def test_whatever_a_system_makes_can_smoke(source):
    if source == "text":
        bpy.ops.object.text_add()
        root = api.add_system([bpy.context.object], resolution=24)
    elif source == "fern":
        root = api.add_system(preset="FERN", resolution=24)
    else:
        root = api.add_system([sphere()], look="CUMULUS") if source == "cumulus" else pair()
        root.fractal_vapour.resolution = 20
        if source == "morph":
            root.fractal_vapour.vapour.mode = "MORPH"
    flow = root.fractal_vapour.flow
    flow.enabled, flow.wind, flow.reach, flow.amount = True, (0, 0, 2), 0.6, 0
    calm = cloud(built(root))[0]
    flow.amount = 1
    assert cloud(built(root))[0][:, 2].max() > calm[:, 2].max() + 0.4 * np.ptp(calm, axis=0).max()


def test_the_bake_knows_that_smoke_moves_by_itself():
    root, flow = plume()
    assert motion.is_animated(root)
    volume = api.bake(root, [1, 2])
    assert difference(shown(volume, 1), shown(volume, 2)) > 0.01
    flow.speed = 0
    assert not motion.is_animated(root)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_frame_alone_equals_that_frame_of_a_bake(workers):
    figure = sphere()
    keyframe(rigged(figure), "location", {1: 0, 24: 3}, 0)
    root, flow = plume(figure)
    root.fractal_vapour.bake.workers = workers
    keyframe(flow, "wind", {1: 0, 12: 1}, 1)
    keyframe(flow, "speed", {1: 0.5, 12: 1.5})
    api.key_dissolve(root, 5, 40)
    alone = built(root, 11)
    baked = shown(api.bake(root, range(9, 13)), 11)
    assert baked.keys() == alone.keys()
    assert all(np.array_equal(baked[name].values, alone[name].values) for name in alone)


def test_a_key_in_the_past_makes_later_frames_stale():
    root, flow = plume()
    keyframe(flow, "wind", {1: 0, 3: 0}, 0)
    api.bake(root, [6])
    assert api.check_bake(root, [6])["fresh"] == [6]
    keyframe(flow, "wind", {1: 1, 3: 0}, 0)
    assert api.check_bake(root, [6])["stale"] == [6]


def test_a_wind_keyed_late_in_a_shot_makes_no_jump():
    root, flow = plume(body=0)
    keyframe(flow, "wind", {200: 0.1, 202: 0.4}, 0)
    frames = [built(root, frame) for frame in range(199, 203)]
    steps = [difference(*two) for two in zip(frames, frames[1:], strict=False)]
    assert max(steps) < 1.6 * steps[0]


def test_the_last_frame_of_a_loop_leads_into_the_first():
    root, _ = plume(loop=20)
    first, second, before, last, again = (built(root, frame) for frame in (1, 2, 19, 20, 21))
    assert difference(first, again) == 0
    usual = (difference(before, last) + difference(first, second)) / 2
    assert difference(last, first) == pytest.approx(usual, rel=0.2)


def test_neither_frame_rate_nor_size_changes_the_smoke():
    root, _ = plume()
    usual = built(root, 13)
    bpy.context.scene.render.fps = 48
    assert difference(usual, built(root, 25)) < 0.01
    large = built(plume(sphere(radius=100))[0], 25)
    assert mass(large) == pytest.approx(1e6 * mass(usual), rel=0.02)
    assert centre(large) == pytest.approx(100 * centre(usual), abs=1)


@pytest.mark.parametrize("how", ["object", "armature", "shape key"])
def test_a_trail_lies_where_the_surface_was(how):
    figure = sphere()
    if how == "shape key":
        figure.shape_key_add()
        key = figure.shape_key_add()
        for point in key.data:
            point.co.x += 12
        keyframe(key, "value", {1: 0, 25: 1})
    else:
        keyframe(figure if how == "object" else rigged(figure), "location", {1: 0, 25: 12}, 0)
    root, _ = plume(figure, wind=(0, 0, 0), turbulence=0, reach=0.5)
    start, grids = built(root, 1), built(root, 21)
    places, _ = cloud(grids)
    assert 3 < places[:, 0].min() < 5  # Half a second ago, its middle was at 4.
    assert places[:, 0].max() == pytest.approx(11, abs=0.4)
    assert grids["density"].voxel == start["density"].voxel
    assert read(grids["velocity"], np.array([[11.0, 0, 0], [6, 0, 0]]))[:, 0] == pytest.approx(
        (12, 0), abs=1.5
    )
    assert bpy.context.scene.frame_current == 21 and len(bpy.data.scenes) == 1


def test_an_edit_of_the_past_changes_the_trail():
    figure = sphere()
    keyframe(figure, "location", {1: 0, 10: 0}, 1)
    root, _ = plume(figure, body=0)
    before, signature = built(root, 12), preview.signature(root)
    keyframe(figure, "location", {1: 6, 10: 0}, 1)
    bpy.context.view_layer.update()
    assert preview.signature(root) != signature
    assert centre(built(root, 12))[1] > centre(before)[1] + 0.3


@pytest.mark.parametrize("kind", ["arrow", "field"])
def test_an_object_aims_the_wind(kind):
    root, flow = plume(turbulence=0, wind=(0, 0, 1))
    if kind == "arrow":
        assert bpy.ops.fractal_vapour.add_wind(system=root.name) == {"FINISHED"}
    else:
        bpy.ops.object.effector_add(type="WIND")
        flow.wind_object, bpy.context.object.field.strength = bpy.context.object, 2
    flow.wind_object.rotation_euler, flow.body = (0, -np.pi / 2, 0), 0
    speed = 2 if kind == "arrow" else 4
    assert mean(built(root), "velocity") == pytest.approx((-speed, 0, 0), abs=0.05)


def test_the_smoke_gets_to_the_end_of_its_curve():
    root, flow = plume(turbulence=0.3)
    assert bpy.ops.fractal_vapour.lead_smoke(system=root.name) == {"FINISHED"}
    end = flow.curve.data.splines[0].bezier_points[-1]
    end.co = (5, 3, 2)
    api.lead_smoke(root, flow.curve)
    assert np.linalg.norm(cloud(built(root))[0] - end.co, axis=1).min() < 0.3
    with pytest.raises(InputError, match="no curve"):
        api.lead_smoke(root, cube())


def test_only_a_vertex_group_smokes():
    figure = sphere()
    root, flow = plume(figure, body=0, turbulence=0)
    flow.only_on = group(figure, lambda co: co.x > 0.3)
    assert cloud(built(root))[0][:, 0].min() > -0.4
    flow.only_on = "Ears"
    with pytest.raises(InputError, match="no vertex group 'Ears'"):
        built(root)


def test_a_blend_says_that_it_ignores_vertex_groups():
    root = pair(16)
    api.set_look(root, "PLUME")
    root.fractal_vapour.flow.only_on = "Part"
    with pytest.warns(Notice, match="ignores vertex groups"):
        built(root)


@pytest.mark.parametrize("source", ["sketch", "attribute", "texture"])
def test_smoke_takes_the_figure_s_colour(source):
    figure, colour = sphere(), (1.0, 0.25, 0.0)
    root, flow = plume(figure)
    if source == "sketch":
        root.fractal_vapour.sketches[0].colour = colour
    elif source == "attribute":
        for item in figure.data.color_attributes.new("Paint", "FLOAT_COLOR", "CORNER").data:
            item.color = (*colour, 1)
    else:
        material = bpy.data.materials.new("Painted")
        material.use_nodes = True
        tree = material.node_tree
        node = tree.nodes.new("ShaderNodeTexImage")
        node.image = bpy.data.images.new("Paint", 2, 2, float_buffer=True)
        node.image.pixels = (*colour, 1) * 4
        tree.links.new(node.outputs[0], tree.nodes["Principled BSDF"].inputs[0])
        figure.data.materials.append(material)
    assert mean(built(root), "color") == pytest.approx(colour, abs=0.02)
    flow.use_surface_colour = False
    assert ("color" in built(root)) == (source == "sketch")


def test_embers_glow_when_young_and_cool_to_ash(tmp_path):
    root, _ = plume(sphere((0, 0, -3)), wind=(0, 0, 3), reach=1.2, turbulence=0.3, amount=3)
    built(root)
    api.set_shading(root, "EMBER")
    red, _, blue, _ = np.moveaxis(picture(tmp_path / "ember.png", 24, 8), 2, 0)
    young, old = (red - blue)[15:19, 10:14], (red - blue)[5:9, 10:14]
    assert young.mean() > 0.1 and abs(old).max() < 0.06


@pytest.mark.parametrize("look", ["CLOUD", "GHOST", "CUMULUS"])
def test_other_looks_have_a_velocity_when_their_figure_moves(look):
    figure = sphere()
    root, _ = plume(figure, look)
    assert "velocity" not in built(root)
    keyframe(figure, "location", {1: 0, 5: 1}, 1)
    assert mean(built(root, 3), "velocity") == pytest.approx((0, 6, 0), abs=0.1)


def test_cycles_blurs_the_smoke_by_its_velocity(tmp_path):
    """Each frame is 1.2 further, so an open shutter smears the ball's flank by 0.6 each way."""
    figure, scene = sphere(), bpy.context.scene
    keyframe(figure, "location", {1: -2.4, 5: 2.4}, 0)
    root, _ = plume(figure, amount=0, body=3)
    api.bake(root, [2, 3, 4])
    scene.frame_set(3)
    sharp = picture(tmp_path / "sharp.png")[..., 3]
    scene.render.use_motion_blur, scene.render.motion_blur_shutter = True, 0.5
    blurred = picture(tmp_path / "blurred.png")[..., 3]

    def steepest(alpha, axis):
        middle = alpha.take(range(17, 23), axis=1 - axis).mean(axis=1 - axis)
        return abs(np.diff(middle)).max()

    assert steepest(blurred, 1) < 0.8 * steepest(sharp, 1)
    assert steepest(blurred, 0) > 0.85 * steepest(sharp, 0)


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({"reach": 1e6}, "Reach .* at most"),
        ({"wind": (1e9, 0, 0)}, "Wind .* at most"),
        ({"turbulence": 1e5}, "Turbulence .* at most"),
        ({"loop": 10**8}, "Loop .* at most"),
        ({"wind": (90, 90, 90), "reach": 100}, "Lower"),
        ({"dissolve": 0.5, "front_direction": (0, 0, 0)}, "no direction"),
        ({"dissolve": 0.5, "front": "OBJECT"}, "no object"),
        ({"dissolve": 0.5, "front": "GROUP"}, "no vertex group"),
    ],
)
def test_absurd_settings_are_refused_before_any_work(settings, remedy):
    root, _ = plume(resolution=256, **settings)
    with pytest.raises(InputError, match=remedy):
        next(api.build_volume.steps(root))
    assert not bpy.data.volumes


@pytest.mark.parametrize(
    "settings",
    [
        {"reach": 0},
        {"speed": 0},
        {"loop": 1},
        {"loop": 5, "speed": 0},
        {"turbulence": 100, "eddy_size": 0.1, "reach": 0.1},
        {"eddy_size": 100, "seed": -7},
        {"speed": 100},
    ],
    ids=str,
)
def test_extreme_settings_still_give_smoke(settings):
    grids = built(plume(resolution=16, **settings)[0], 7)
    assert mass(grids) > 0 and all(np.isfinite(grid.values).all() for grid in grids.values())


def test_a_flow_with_nothing_to_show_says_why():
    root, flow = plume(amount=0, body=0)
    with pytest.warns(Notice, match="Amount"):
        built(root)
    flow.body, flow.dissolve = 1, 1
    with pytest.warns(Notice, match="Dissolve"):
        built(root)
