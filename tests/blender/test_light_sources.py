"""Reading lamps, worlds and meshes, against what Cycles renders of them."""

from pathlib import Path

import bpy
import numpy as np
import pytest
from blender.light_scenes import camera, cloud, gather, instance, lamp, render, world
from blender.vapour_scenes import cube, keyframe, sphere

from fractal_vapour.core.volume.light.sources import panorama, sky_directions
from fractal_vapour.scene.blender import lamps, nodes, shaders, worlds
from fractal_vapour.scene.vapour import reading, surroundings

STUDIO = Path(bpy.utils.system_resource("DATAFILES"), "studiolights", "world")


def stage_of(root):
    return reading.placed(root, reading.read_recipe(root)).stages[-1]


def white_floor():
    bpy.ops.mesh.primitive_plane_add(size=100)
    paint, graph = nodes.new_material("White")
    diffuse = graph.add("ShaderNodeBsdfDiffuse", {"Color": (1, 1, 1, 1)})
    graph.add("ShaderNodeOutputMaterial", {"Surface": diffuse})
    bpy.context.object.data.materials.append(paint)
    return bpy.context.object


def with_nodes(data):
    if data.node_tree is None or bpy.app.version < (5, 0):
        data.use_nodes = True
    graph, emission = nodes.Graph(data.node_tree), data.node_tree.nodes["Emission"]
    graph.feed(emission.inputs[0], graph.add("ShaderNodeBlackbody", {0: 3000}))
    emission.inputs[1].default_value = 2.5


LAMPS = {
    "sun": ("SUN", {"color": (1, 0.5, 0.2), "exposure": -6}),
    "warm bulb": ("POINT", {"use_temperature": True, "temperature": 2500}),
    "ball": ("POINT", {"normalize": False, "shadow_soft_size": 0.4}),
    "nodes": ("POINT", {}),
    "spot": ("SPOT", {"spot_size": 1.2, "spot_blend": 0.6}),
    "panel": ("AREA", {"shape": "RECTANGLE", "size": 3, "size_y": 1, "normalize": False}),
    "beam": ("AREA", {"shape": "DISK", "size": 0.5, "spread": 1.3}),
}


@pytest.mark.parametrize("name", LAMPS)
def test_a_lamp_lights_a_floor_as_it_does_in_cycles(name):
    white_floor()
    obj = lamp(LAMPS[name][0], 200, (0.5, 0, 3), (0.2, 0.3, 0), **LAMPS[name][1])
    obj.scale = (1, 1.4, 1)
    if name == "nodes":
        with_nodes(obj.data)
    lens = camera((0, 0, 1), (0, 0, 0)).data
    lens.type, lens.ortho_scale, bpy.context.scene.cycles.filter_width = "ORTHO", 6, 0.01
    truth = render(samples=32)[..., :3].reshape(-1, 3)
    x, y = np.meshgrid(*[(np.arange(16) - 7.5) * 6 / 16] * 2)
    points, ours = np.array([x.ravel(), y.ravel(), np.zeros(256)]), 0
    for part in lamps.lamp_of(obj, np.array(obj.matrix_world), np.zeros(3)).patches(np.zeros(3), 4):
        level, toward, _ = part.seen_from(points)
        ours += np.outer(level * toward[2], part.colour) / np.pi
    assert abs(ours - truth).sum() < 0.06 * truth.sum()


def image_world(g):
    turned = g.add("ShaderNodeMapping", {0: g.add("ShaderNodeTexCoord"), "Rotation": (0.2, 0, 2)})
    image = bpy.data.images.load(str(STUDIO / "sunset.exr"))
    texture = g.add("ShaderNodeTexEnvironment", {0: turned}, image=image)
    return g.add("ShaderNodeHueSaturation", {"Hue": 0.6, "Saturation": 0.7, "Color": texture})


def gradient_world(g):
    turned = g.add("ShaderNodeMapping", {0: g.add("ShaderNodeTexCoord"), "Rotation": (0, 1, 0.5)})
    ramp = g.add("ShaderNodeValToRGB", {0: g.add("ShaderNodeTexGradient", {0: turned})})
    ramp.color_ramp.elements[0].color = (0.3, 0.05, 0, 1)
    group = nodes.new_group("Tint", "ShaderNodeTree")
    inputs = {0: 0.7, "A": group.parameter("Colour", "Color"), "B": (0.2, 0.5, 1, 1)}
    mix = group.add("ShaderNodeMix", inputs, data_type="RGBA", blend_type="MULTIPLY")
    group.result(mix, "Colour", "Color")
    return g.add("ShaderNodeGroup", {0: ramp}, node_tree=group.tree)


def sky_world(elevation, **settings):
    settings |= {"sun_elevation": elevation, "sun_rotation": 2, "sun_size": 0.15}
    return lambda g: g.add("ShaderNodeTexSky", **settings)


WORLDS = {
    "image": (image_world, 0.05),
    "gradient": (gradient_world, 0.02),
    "noon": (sky_world(1.0), 0.1),
    "evening": (sky_world(0.12, air_density=1.5), 0.15),
    "no disc": (sky_world(0.4, sun_disc=False), 0.12),
}


def harmonics(power, directions):
    return np.c_[np.ones(len(directions)), directions].T @ power


@pytest.mark.parametrize("name", WORLDS)
def test_a_world_sends_the_light_that_cycles_renders(name):
    graph, socket = world()
    graph.feed(socket, WORLDS[name][0](graph))
    lens = camera((0, 0, 0), (np.pi / 2, 0, -np.pi / 2)).data
    lens.type, lens.panorama_type = "PANO", "EQUIRECTANGULAR"
    bpy.context.scene.world.cycles.sampling_method = "NONE"
    directions, areas = panorama(48)
    picture = render((96, 48), 32, transparent=False)[..., :3].reshape(-1, 3)
    truth = harmonics(picture * areas[:, None], directions)
    sky = worlds.sky_of(bpy.context.evaluated_depsgraph_get())
    ours = harmonics(sky.radiance * 4 * np.pi / len(sky.radiance), sky_directions())
    ours += sum(harmonics(np.array([sun.colour]), np.array([sun.place])) for sun in sky.suns)
    assert abs(ours - truth).max() < WORLDS[name][1] * truth.max(), (ours, truth)


def test_a_world_that_only_the_camera_sees_gives_no_light():
    graph, _ = world((0.2, 0.3, 0.4))
    seen, backdrop = graph.add("ShaderNodeLightPath"), graph.add("ShaderNodeBackground", {1: 50})
    mix = graph.add(
        "ShaderNodeMixShader", {0: seen, 1: graph.tree.nodes["Background"], 2: backdrop}
    )
    graph.feed(graph.tree.get_output_node("ALL").inputs[0], mix)
    found = shaders.surface_of(bpy.context.scene.world, shaders.Setting(panorama()[0]))
    assert found[shaders.EMISSION] == pytest.approx((0.2, 0.3, 0.4))


def test_only_lamps_that_render_and_are_linked_count():
    root = cloud()
    lamp(energy=1).hide_viewport = True
    lamp(energy=2).hide_set(True)
    lamp(energy=50).hide_render = True
    lamp(energy=51).visible_volume_scatter = False
    gather("Off", lamp(energy=52)).hide_render = True
    gather("Night", lamp(energy=53))
    bpy.context.view_layer.layer_collection.children["Night"].exclude = True
    instance(gather("Rig", lamp(energy=3), linked=False), rotation=(0, np.pi / 2, 0))
    others, ours = bpy.data.collections.new("Others"), bpy.data.collections.new("Ours")
    others.objects.link(cube((0, 0, 500)))
    ours.objects.link(root.children_recursive[-1])
    for child in (obj for obj in root.children if obj.name not in ours.objects):
        ours.objects.link(child)
    lamp(energy=54).light_linking.receiver_collection = others
    lamp(energy=4).light_linking.receiver_collection = ours
    found = {each.colour[0]: each for each in stage_of(root).lamps}
    assert sorted(found) == [1, 2, 3, 4] and found[3].place == pytest.approx((1, 0, 0), abs=1e-5)
    for member in (*ours.collection_objects, *others.collection_objects):
        member.light_linking.link_state = "EXCLUDE"
    assert sorted(each.colour[0] for each in stage_of(root).lamps) == [1, 2, 3, 54]
    root.fractal_vapour.light.source = bpy.data.objects["Sun.001"]
    assert [each.colour[0] for each in stage_of(root).lamps] == [2]


def scattered(source, points):
    """A mesh of points with an instance of the source on each."""
    mesh = bpy.data.meshes.new("Points")
    mesh.from_pydata(points, [], [])
    obj = bpy.data.objects.new("Points", mesh)
    bpy.context.scene.collection.objects.link(obj)
    g = nodes.new_group("Scatter")
    copy = g.add("GeometryNodeObjectInfo", {"Object": source, "As Instance": True})
    inputs = {0: g.parameter("Geometry", "Geometry"), "Instance": copy.outputs["Geometry"]}
    g.result(g.add("GeometryNodeInstanceOnPoints", inputs))
    obj.modifiers.new("Scatter", "NODES").node_group = g.tree
    return obj


def test_scattered_lamps_and_meshes_are_read_and_follow_edits():
    root, bulb, rock = cloud(), lamp("POINT"), cube(size=1)
    gather("Sources", bulb, rock, linked=False)
    scattered(bulb, [(3, 0, 0), (0, 4, 0)])
    rocks = scattered(rock, [(0, 0, 4), (0, 0, -4), (0, 900, 0)])
    stage = stage_of(root)
    assert sorted(each.place for each in stage.lamps) == [(0, 4, 0), (3, 0, 0)]
    assert sorted(stage.surfaces[0].matrices[:, 2, 3]) == [-4, 4]
    keyframe(rocks, "location", {1: 0, 2: 1}, index=2)
    for frame in (1, 2):
        bpy.context.scene.frame_set(frame)
        assert stage_of(root).surfaces[0].matrices[:, 2, 3].max() == 3 + frame


def test_surroundings_are_what_renders_is_near_and_stops_light():
    root = cloud()
    wall, _far, hidden, glass, ghost = (cube((x, 0, 0)) for x in (4, 400, -4, 7, -7))
    hidden.hide_render, ghost.visible_shadow = True, False
    paint, graph = nodes.new_material("Glass")
    graph.add("ShaderNodeOutputMaterial", {"Surface": graph.add("ShaderNodeBsdfGlass")})
    glass.data.materials.append(paint)
    bpy.ops.object.text_add(location=(0, 0, 3))
    bpy.context.object.data.size = 3
    assert sorted(each.matrices[0, 0, 3] for each in stage_of(root).surfaces) == [0, 4]
    root.fractal_vapour.surroundings = gather("Set", wall)
    before = stage_of(root).surfaces
    wall.data.vertices[0].co.z -= 1
    wall.data.update()
    assert len(before) == 1 and stage_of(root).surfaces[0].shape.key != before[0].shape.key


def test_things_that_come_near_or_appear_are_noticed():
    root, rock, member = cloud(), cube((900, 0, 0)), cube((0, 900, 0))
    group = gather("Props", member, linked=False)
    instance(group)
    assert not stage_of(root).surfaces
    rock.location.x, member.location.y = 4, 4
    assert len(stage_of(root).surfaces) == 2
    group.objects.link(bpy.data.objects.new("Bulb", bpy.data.lights.new("Bulb", "POINT")))
    rock.hide_render = True
    stage = stage_of(root)
    assert (len(stage.surfaces), len(stage.lamps)) == (1, 1)


def test_a_dense_mesh_is_read_only_as_finely_as_it_looks():
    root, ball, counts = cloud(), surroundings.Ball((0, 0, 0), 1.0), []
    dense = sphere()
    dense.modifiers.new("Fine", "SUBSURF").levels = 3
    for distance in (2, 8, 30):
        dense.location.x = distance
        (placed,) = surroundings.near(root, surroundings.everything(root), ball, "MESH")
        (proxy,) = surroundings.proxies(placed, ball)
        assert np.linalg.norm(proxy.shape.vertices, axis=1) == pytest.approx(0.97, abs=0.05)
        counts.append(len(proxy.slots))
    assert counts[0] > 4 * counts[1] > 16 * counts[2] > 0
