"""Terrains in the real Blender: meshes, knots, images, live updates and animation."""

import subprocess
import sys

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference.terrain import grain

from fractal_vapour import api, core
from fractal_vapour.scene.bake import files
from fractal_vapour.scene.blender import meshes
from fractal_vapour.scene.model import live, outputs
from fractal_vapour.scene.terrain import images, model
from fractal_vapour.scene.terrain.presets import PRESETS

TENT = [(0, 0), (1, 1), (2, 0)]


def small(preset="SMOOTH_MIRROR", image=0, **options):
    root = api.add_terrain(preset, resolution=17, use_images=False, **options)
    if image:
        settings = root.fractal_vapour.terrain
        settings.use_images, settings.image_resolution = True, image
        api.build_terrain(root)
    return root


def surface(root):
    return outputs.find(root, "MESH")


def evaluated(root):
    """The points and normals of the corners of the surface, as a render gets them."""
    mesh = surface(root).evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    corners = meshes.read(mesh.loops, "vertex_index", 1, np.int32).ravel()
    points = meshes.read(mesh.vertices, "co", 3, np.float32)[corners]
    return points, meshes.read(mesh.corner_normals, "vector", 3, np.float32)


def pixels(image):
    return np.array(image.pixels[:]).reshape(*image.size, 4)


@pytest.mark.parametrize("preset", PRESETS)
def test_the_mesh_has_exact_heights_normals_and_uvs(preset):
    root = small(preset)
    terrain, (points, normals) = api.read_terrain(root), evaluated(root)
    assert_allclose(points[:, 2], terrain.height(*points.T[:2]), atol=1e-6)
    assert_allclose(normals, terrain.normal(*points.T[:2]), atol=5e-3)
    mesh = surface(root).data
    uvs = meshes.read(mesh.uv_layers.active.uv, "vector", 2, np.float32)
    assert_allclose(uvs, (points[:, :2] - terrain.corner) / terrain.size, atol=1e-6)
    assert not mesh.validate()
    assert all(face.normal.z > 0 for face in mesh.polygons)


@pytest.mark.parametrize(
    ("preset", "factors"), [("SMOOTH_MIRROR", [0.5, 0.5]), ("ROUGH_MIRROR", [0.85, -0.85])]
)
def test_the_mirrors_are_the_papers(preset, factors):
    x = np.linspace(0, 2, 41)
    papers, terrain = core.FIF.through(TENT, factors).integral(), api.read_terrain(small(preset))
    assert_allclose([terrain.f(x - 1), terrain.g(x - 1)], [papers(x)] * 2, atol=1e-6)


def test_the_mountains_have_no_grain():
    terrain = api.read_terrain(small("MOUNTAINS"))
    assert grain(core.average_terrain(terrain, 128).normal) < 0.15


def test_the_surface_and_curve_pass_through_unsorted_knots():
    root = small(
        knots_x=[(4, 1), (0, 0.5), (1, 2)], knots_y=[(0, 1), (1, 3), (2, 1)], roughness=0.9
    )
    points = evaluated(root)[0]
    assert abs(points - (1, 1, 0.25 * 2 * 3)).max(axis=1).min() < 1e-6
    for spline, axis in zip(outputs.find(root, "PROFILES").data.splines, "XY", strict=True):
        line = meshes.read(spline.points, "co", 4, np.float32)[:, :3]
        for knot in model.knots_of(root, axis):
            assert abs(line - knot.location).max(axis=1).min() < 1e-6


def test_dragging_a_knot_updates_the_preview_and_keeps_the_artists_work():
    root = small(image=8)
    output = surface(root)
    output.name, material = "Mine", output.active_material
    output.modifiers.new("Mine", "TRIANGULATE")
    output.vertex_groups.new().add([3], 0.5, "REPLACE")
    assert output.data.attributes["use_images"].data[0].value
    model.knots_of(root, "X")[2].location.z = 4
    live.refresh(root)
    assert evaluated(root)[0][:, 2].max() == pytest.approx(0.25 * 4 * 2)
    assert root.fractal_vapour.terrain.is_preview
    assert not output.data.attributes["use_images"].data[0].value
    assert api.build_terrain(root) == output
    assert (output.name, output.active_material, len(output.modifiers)) == ("Mine", material, 1)
    assert output.vertex_groups[0].weight(3) == 0.5
    assert not root.fractal_vapour.terrain.is_preview


def test_moving_the_root_changes_nothing():
    root = small()
    before = model.shape_signature(root)
    root.location, root.rotation_euler, root.scale = (3, 1, 4), (1, 5, 9), (2, 6, 5)
    assert model.shape_signature(root) == before


def test_a_hidden_knot_still_follows_its_keyframes():
    root, knot = small(), bpy.data.objects["Knot X2"]
    for frame in (1, 5):
        knot.location.z = frame
        knot.keyframe_insert("location", frame=frame)
    knot.hide_viewport = True
    bpy.context.scene.frame_set(3)
    assert api.read_terrain(root).f(0) == pytest.approx(3)
    assert knot.hide_viewport


def test_a_new_knot_lies_on_the_profile():
    root = small()
    before = api.read_terrain(root).g
    knot = api.add_knot(root, "Y", 0.25)
    assert knot.location.z == pytest.approx(before(0.25))
    assert list(api.read_terrain(root).g.xs) == [-1, 0, 0.25, 1]
    with pytest.raises(core.InputError, match=knot.name):
        api.add_knot(root, "Y", 0.25)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda knot: setattr(knot.location, "x", 1), "'Knot X2' and 'Knot X3' are at x = 1"),
        (
            lambda knot: setattr(knot.fractal_vapour.terrain.knot, "roughness", -2),
            "'Knot X2' is -1",
        ),
        (lambda knot: bpy.data.objects.remove(knot), "three knots.*'Knot X1' and 'Knot X3'"),
    ],
)
def test_a_bad_knot_is_named_and_the_mesh_stays(spoil, message):
    root = small()
    before = evaluated(root)[0]
    spoil(bpy.data.objects["Knot X2"])
    with pytest.raises(core.InputError, match=message):
        api.build_terrain(root)
    live.refresh(root)
    assert "Knot X" in surface(root).fractal_vapour.problem
    assert (evaluated(root)[0] == before).all()


@pytest.mark.parametrize(
    "options",
    [
        {"preset": "MOON"},
        {"roughness": 1},
        {"resolution": 1},
        {"knots_x": TENT[:2]},
        {"knots_x": [(0, 0), (1, 1e30), (2, 0)]},
        {"knots_y": [(1e9, 0), (1e9 + 1, 1), (1e9 + 2, 0)]},
    ],
)
def test_bad_arguments_leave_nothing_behind(options):
    with pytest.raises(core.InputError):
        api.add_terrain(**options)
    assert not (bpy.data.objects or bpy.data.meshes or bpy.data.materials)


def test_images_hold_full_precision_and_feed_the_material():
    root = small("ROUGH_MIRROR", image=16, knots_x=[(0, -3), (1, 1), (3, 0)])
    maps, found = core.average_terrain(api.read_terrain(root), 16), images.images_of(root)
    assert_allclose(pixels(found["height"])[..., 0], maps.height, atol=1e-6)
    assert_allclose(pixels(found["normal"])[..., :3] * 2 - 1, maps.normal, atol=1e-6)
    assert_allclose(pixels(found["roughness"])[..., 0], maps.roughness, atol=1e-6)
    nodes = surface(root).active_material.node_tree.nodes
    wired = {node.image for node in nodes if node.type == "TEX_IMAGE" and node.outputs[0].is_linked}
    assert wired == set(found.values()) == set(bpy.data.images)


def test_a_duplicate_gets_its_own_images():
    root = small(image=4)
    before = pixels(root.fractal_vapour.terrain.height_image)
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.object.duplicate()
    twin = bpy.data.objects[f"{root.name}.001"]
    twin.fractal_vapour.terrain.height *= 2
    api.build_terrain(twin)
    for each, factor in ((root, 1), (twin, 2)):
        image = surface(each).active_material.node_tree.nodes["Terrain Height"].image
        assert_allclose(pixels(image)[..., 0], factor * before[..., 0], atol=1e-6)


def test_operators_work_by_name():
    knots = [{"name": "", "point": point} for point in TENT]
    bpy.ops.fractal_vapour.add_terrain(
        resolution=4, use_images=False, roughness=0.25, knots_x=knots
    )
    root = bpy.context.object
    bpy.context.view_layer.objects.active = None
    bpy.ops.fractal_vapour.add_knot(system=root.name, position=3, height=2)
    bpy.ops.fractal_vapour.build_terrain(system=root.name)
    assert root.fractal_vapour.terrain.roughness_y == 0.25
    assert evaluated(root)[0][:, 0].max() == 3


def animated():
    root = small("ROUGH_MIRROR", image=16)
    settings = root.fractal_vapour.terrain
    for frame, roughness, height in ((3, 0.1, 0.2), (6, 0.9, 0.8)):
        settings.roughness_x, settings.height = roughness, height
        settings.keyframe_insert("roughness_x", frame=frame)
        settings.keyframe_insert("height", frame=frame)
    return root


RENDER = """
import sys, bpy
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
bpy.ops.render.render(animation=True)
"""


def test_a_baked_terrain_renders_headless_without_the_add_on(tmp_path):
    """Each frame's normal pass, seen from above, is that frame's normal image."""
    root, scene = animated(), bpy.context.scene
    tree = surface(root).active_material.node_tree
    output = next(node for node in tree.nodes if node.type == "OUTPUT_MATERIAL")
    shader = output.inputs[0].links[0].from_node
    tree.links.new(shader.inputs["Normal"].links[0].from_socket, output.inputs[0])
    bpy.ops.object.camera_add(location=(0, 0, 5))
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 2
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.cycles.filter_width = 0.01
    scene.render.resolution_x = scene.render.resolution_y = 16
    scene.render.image_settings.file_format = "OPEN_EXR"
    scene.render.filepath, scene.frame_start, scene.frame_end = "//frame_#", 1, 7
    assert api.bake(root, frames=[3, 4, 6]) == surface(root)
    (tmp_path / "here").mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "here/shot.blend"))
    moved = (tmp_path / "here").rename(tmp_path / "farm")
    subprocess.run([sys.executable, "-c", RENDER, moved / "shot.blend"], check=True, timeout=120)
    for frame, shown in enumerate([3, 3, 3, 4, 4, 6, 6], 1):
        scene.frame_set(shown)
        terrain = api.read_terrain(root)
        expected = core.average_terrain(terrain, 16).normal
        picture = pixels(bpy.data.images.load(str(moved / f"frame_{frame}.exr")))
        assert_allclose(picture[..., :3], expected, atol=5e-3)
        scene.frame_set(frame)
        points = evaluated(root)[0]
        assert_allclose(points[:, 2], terrain.height(*points.T[:2]), atol=1e-6)


def test_freeing_a_bake_goes_back_to_stills():
    root = animated()
    stills = files.cache_folder() / files.STILLS
    before = set(stills.iterdir())
    api.bake(root, frames=[3, 5])
    assert set(stills.iterdir()) == before
    assert root.fractal_vapour.terrain.normal_image.source == "SEQUENCE"
    api.free_bake(root)
    assert root.fractal_vapour.terrain.normal_image.source == "FILE"
    assert not surface(root).modifiers
    assert not files.folders_in(files.cache_folder(), root)


def test_a_cancelled_bake_leaves_the_stills():
    root = animated()
    steps = api.bake.steps(root, [3, 4, 5, 6])
    while next(steps) < 0.4:
        pass
    steps.close()
    assert root.fractal_vapour.terrain.normal_image.source == "FILE"
    assert bpy.context.scene.frame_current == 1
