"""Instanced geometry, camera mode, and the uses of rays."""

import bpy
import numpy as np
import pytest
from mathutils import Vector
from reference.geometry import words
from reference.hull import random_system
from scipy.spatial import cKDTree

from fractal_vapour import api, core
from fractal_vapour.core.geometry import pieces
from fractal_vapour.scene.blender import meshes, nodes
from fractal_vapour.scene.fractal import map_objects, read_ifs
from fractal_vapour.scene.fractal.writing import write_ifs
from fractal_vapour.scene.model import live, roots


def instances_of(obj):
    found = bpy.context.evaluated_depsgraph_get().object_instances
    return np.array(
        [np.array(i.matrix_world) for i in found if i.is_instance and i.parent.original == obj]
    )


def values(mesh, name):
    return np.array([item.value for item in mesh.attributes[name].data])


def vertices(mesh):
    return meshes.read(mesh.vertices, "co", 3, np.float32)


def assert_same_cloud(found, expected, tolerance=1e-5):
    assert cKDTree(found).query(expected)[0].max() < tolerance
    assert cKDTree(expected).query(found)[0].max() < tolerance


def add_cube(size=1, location=(0, 0, 0)):
    bpy.ops.mesh.primitive_cube_add(size=size, location=location)
    return bpy.context.object


def add_camera(position, target, size=(64, 48), **lens):
    scene = bpy.context.scene
    scene.camera = camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    scene.collection.objects.link(camera)
    camera.location = position
    camera.rotation_euler = (Vector(target) - Vector(position)).to_track_quat("-Z", "Y").to_euler()
    for name, value in lens.items():
        setattr(camera.data, name, value)
    scene.render.resolution_x, scene.render.resolution_y = size
    return camera


def render(path, socket="Normal"):
    """Cycles' own view of the surface at each pixel's centre: (rows, columns, 4)."""
    scene = bpy.context.scene
    material, graph = nodes.new_material("Probe")
    source = graph.add("ShaderNodeCameraData" if "Depth" in socket else "ShaderNodeNewGeometry")
    glow = graph.add(
        "ShaderNodeEmission", {"Color": graph.vector("ABSOLUTE", source.outputs[socket])}
    )
    graph.add("ShaderNodeOutputMaterial", {"Surface": glow})
    material.cycles.emission_sampling = "NONE"
    bpy.context.view_layer.material_override = material
    scene.render.engine, scene.render.film_transparent = "CYCLES", True
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.filter_width = 1, False, 0.01
    scene.render.image_settings.file_format, scene.render.filepath = "OPEN_EXR", str(path / "a.exr")
    bpy.ops.render.render(write_still=True)
    return pixels(bpy.data.images.load(scene.render.filepath))


def pixels(image):
    return np.array(image.pixels).reshape(*image.size[:][::-1], 4)


@pytest.mark.parametrize("seed", [3, 5, 7, 15])
@pytest.mark.parametrize("nested", [False, True])
def test_shear_mirrors_graphs_and_sketches_against_all_words(seed, nested, monkeypatch):
    monkeypatch.setattr(pieces, "_PLAIN", 0 if nested else 10**6)
    with roots.new_root("SYSTEM", "Random") as root:
        write_ifs(root, random_system(seed, 0.7), 1)
    leaf, sketch = add_cube(0.3, (1, 0, 0)), add_cube(0.2, (0, 1, 2))
    leaf.scale.x = -2
    entry = root.fractal_vapour.sketches.add()
    entry.object, entry.role = sketch, "COPY"
    output = api.build_geometry(root, depth=5, leaf=leaf, fit_leaf=False)
    ifs, expected = read_ifs(root), []
    for level in range(6):
        points = meshes.read_shape(leaf if level == 5 else sketch, root).vertices
        for word, matrix in words(ifs, level).items():
            labels = np.tile([level, word[0] if word else -1], (8, 1))
            expected.append(np.c_[points @ matrix[:3, :3].T + matrix[:3, 3], labels])
    assert (len(instances_of(output)) < len(expected)) == nested
    assert root.fractal_vapour.geometry.pieces == len(expected)
    mesh = api.realise_geometry(root).data
    assert len(mesh.vertices) == 8 * len(expected)
    found = np.c_[vertices(mesh), values(mesh, "level"), values(mesh, "map")]
    assert_same_cloud(found, np.concatenate(expected))
    shape = meshes.shape_of_mesh(mesh)
    boxes = shape.vertices[shape.triangles].reshape(-1, 12, 3, 3).astype(float)
    volumes = np.linalg.det(boxes - boxes.mean(axis=(1, 2), keepdims=True)).sum(axis=1)
    assert volumes.min() > -1e-8 and volumes.max() > 1e-3  # faces point outward


@pytest.mark.parametrize("depth", [0, 2, 3])
def test_the_sponge_has_its_volume(depth):
    root = api.add_system(preset="MENGER_SPONGE")
    before = len(bpy.data.objects)
    api.build_geometry(root, depth=depth)
    assert len(bpy.data.objects) == before + 1
    shape = meshes.shape_of_mesh(api.realise_geometry(root).data)
    volume = np.linalg.det(shape.vertices[shape.triangles].astype(float)).sum() / 6
    assert volume == pytest.approx((20 / 27) ** depth, rel=1e-4)


def test_level_six_is_nested_and_too_large_to_realise():
    root = api.add_system(preset="MENGER_SPONGE")
    assert len(instances_of(api.build_geometry(root, depth=6))) == 20**3
    assert root.fractal_vapour.geometry.pieces == 20**6
    with pytest.raises(core.InputError, match="384,000,000 faces"):
        api.realise_geometry(root)


def test_recurrent_leaves_are_the_hulls_of_what_may_come_before():
    root = api.add_system(preset="RECURRENT")
    api.build_geometry(root, depth=1)
    mesh = api.realise_geometry(root).data
    drawn = core.draw(read_ifs(root), 40_000)
    for index in range(4):
        points, leaf = (
            drawn.points[drawn.maps == index],
            vertices(mesh)[values(mesh, "map") == index],
        )
        assert leaf[:, :2].sum(axis=1).min() == pytest.approx(points.sum(axis=1).min(), abs=0.01)


def test_stopping_by_size_is_even_on_a_slow_spiral():
    output = api.build_geometry(api.add_system(preset="SPIRAL"), size=0.01)
    sizes = np.linalg.norm(instances_of(output)[:, :3, 0], axis=1)
    assert sizes.min() > 0.01 * 0.2 and sizes.max() <= 0.01001
    assert values(output.data, "level").max() == np.ceil(np.log(0.01) / np.log(0.94))


def test_a_fitted_cube_makes_the_same_sponge_and_thickness_shows_a_stem():
    root = api.add_system(preset="MENGER_SPONGE")
    api.build_geometry(root, depth=2)
    plain = vertices(api.realise_geometry(root).data)
    api.build_geometry(root, leaf=add_cube(7, (9, 9, 9)))
    assert_same_cloud(vertices(api.realise_geometry(root).data), plain)
    fern = api.add_system(preset="FERN_3D")
    sizes = np.linalg.svd(
        instances_of(api.build_geometry(fern, depth=1, thickness=0.1))[:, :3, :3]
    )[1]
    assert (sizes[:, 2] / sizes[:, 0]).min() == pytest.approx(0.1)


@pytest.mark.parametrize("request_", [{"depth": 1000}, {"size": 1e-9}, {"pixels": 0.1}])
@pytest.mark.parametrize("preset", ["MENGER_SPONGE", "TREE"])
def test_a_request_past_the_budget_is_reduced(preset, request_):
    root = api.add_system(preset=preset)
    add_camera((2, -4, 2), (0, 0, 1))
    with pytest.warns(core.Notice, match="budget of 3,000"):
        api.build_geometry(root, budget=3000, **request_)
    assert 100 < root.fractal_vapour.geometry.stored <= 3000


@pytest.mark.parametrize(
    "lens", [{"lens": 90, "shift_x": 0.1}, {"type": "ORTHO", "ortho_scale": 0.6}]
)
def test_camera_mode_renders_like_the_full_expansion(lens, tmp_path):
    root = api.add_system(preset="MENGER_SPONGE")
    root.location, root.rotation_euler.z, root.scale = (0.1, 0, 0), 0.2, (1, 1.2, 1)
    add_camera((1.5, -1, 1.2), (0.8, 0.3, 0.7), (128, 96), **lens)
    api.build_geometry(root, depth=3)
    full = render(tmp_path, "Position")
    api.build_geometry(root, pixels=1, max_depth=3)
    lazy = render(tmp_path, "Position")
    assert full[..., 3].mean() > 0.5 and (np.abs(full - lazy).max(axis=2) > 2e-3).mean() < 0.001
    assert root.fractal_vapour.geometry.pieces < 20**3 / 2


def test_a_camera_that_looks_away_leaves_it_coarse():
    root = api.add_system(preset="MENGER_SPONGE")
    add_camera((0, -9, 0), (0, -20, 0))
    assert len(instances_of(api.build_geometry(root, stop="CAMERA"))) == 1


def test_a_deep_zoom_holds_its_detail(tmp_path):
    """The corner of the gasket looks the same at every halving, even far from its root."""
    root = api.add_system(preset="SIERPINSKI_GASKET")
    root.location.x = -1
    camera = add_camera((0, -1, 0), (0, 0, 0), clip_start=1e-6)
    masks, counts = [], []
    for distance in (2**-2, 2**-17):
        camera.location = distance * Vector((-0.3, -1, 0.2))
        api.build_geometry(root, pixels=2)
        masks.append(render(tmp_path)[..., 3])
        counts.append(root.fractal_vapour.geometry.pieces)
    assert masks[0].mean() > 0.03 and np.abs(masks[0] - masks[1]).mean() < 0.02
    assert counts[1] < 1.5 * counts[0]
    root.location.x = camera.location.x = 100
    camera.location.x += 1 - 2**-17
    with pytest.warns(core.Notice, match="toward the origin"):
        api.build_geometry(root)


def test_an_animated_camera_bakes_and_the_file_reopens(tmp_path):
    root = api.add_system(preset="SIERPINSKI_TETRAHEDRON")
    camera, counts = add_camera((0.5, -2, 0.4), (0.5, 0, 0.4)), []
    for frame in (1, 2):
        camera.location.y = -8 / frame**2
        camera.keyframe_insert("location", frame=frame)
        bpy.context.scene.frame_set(frame)
        counts.append(len(instances_of(api.build_geometry(root, pixels=3))))
    name = api.build_geometry(root).name
    api.bake(root, frames=[1, 2])
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "zoom.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "zoom.blend"))
    assert counts[0] < counts[1]
    for frame, count in enumerate(counts, 1):
        bpy.context.scene.frame_set(frame)
        assert len(instances_of(bpy.data.objects[name])) == count


def test_a_flattened_piece_renders_where_rays_hit_it(tmp_path):
    with roots.new_root("SYSTEM", "Pressed") as root:
        matrices = [np.diag([0.6, 0, 0.6]), np.eye(3) / 3, np.eye(3) / 3]
        write_ifs(root, core.IFS(matrices, [[0, -1, 0], [1, 0, 0], [0, 1, 1]], [1, 1, 1]), 1)
    add_camera((1, -5, 1), (0.6, 0, 0.6))
    api.build_geometry(root, depth=1)
    mask = pixels(api.build_ray_images(root, depth=1)["mask"])[..., 0]
    assert mask.sum() > 100 and np.abs(render(tmp_path)[..., 3] - mask).sum() <= 3


@pytest.mark.parametrize("kind", ["hidden", "text", "collection"])
def test_leaves_of_other_kinds_when_nested(kind, monkeypatch):
    monkeypatch.setattr(pieces, "_PLAIN", 0)
    root, leaf = api.add_system(preset="SIERPINSKI_TETRAHEDRON"), add_cube(2, (5, 0, 0))
    if kind == "text":
        bpy.ops.object.text_add()
        leaf = bpy.context.object
    elif kind == "collection":
        collection = bpy.data.collections.new("Leaves")
        collection.objects.link(leaf)
        bpy.ops.object.collection_instance_add(collection=collection.name, location=(0, 3, 0))
        leaf = bpy.context.object
    count = len(meshes.read_shape(leaf, root).vertices)
    leaf.hide_viewport = leaf.hide_render = kind == "hidden"
    api.build_geometry(root, depth=4, leaf=leaf)
    points = vertices(api.realise_geometry(root).data)
    assert len(points) == 4**4 * count
    assert (points[:, 0].min(), points[:, 0].max()) == pytest.approx((0, 1), abs=1e-4)


def test_it_replaces_the_points_and_sketches_in_renders_once():
    root = api.add_system(preset="TREE")
    replaced = api.build_points(root, 100), root.fractal_vapour.sketches[0].object
    api.build_geometry(root, depth=1)
    for obj in replaced:
        assert obj.hide_render
        obj.hide_render = False
    api.build_geometry(root, depth=2)
    assert not any(obj.hide_render for obj in replaced)


def test_live_updates_say_when_they_are_previews():
    root = api.add_system(preset="TREE")
    output = api.build_geometry(root, depth=2)
    output.name, settings = "Mine", root.fractal_vapour.geometry
    output.modifiers.new("Weld", "WELD")
    settings.depth = 3
    live.refresh(root)
    assert (settings.pieces, settings.is_preview) == (1 + 4 + 16 + 64, False)
    settings.stop = "SIZE"
    live.refresh(root)
    assert settings.is_preview
    assert api.build_geometry(root).name == "Mine" and not settings.is_preview
    assert len(output.modifiers) == 2


def test_bad_input_changes_nothing():
    root = api.add_system(preset="KOCH_CURVE")
    with pytest.raises(RuntimeError, match="no camera"):
        bpy.ops.fractal_vapour.build_geometry(system=root.name, stop="CAMERA")
    output = api.build_geometry(root, depth=1)
    for leaf, message in ((output, "itself"), (root, "no geometry")):
        with pytest.raises(core.InputError, match=message):
            api.build_geometry(root, leaf=leaf)
    map_objects(root)[0].scale.x = 2
    with pytest.raises(core.InputError, match=map_objects(root)[0].name):
        api.build_geometry(root, depth=2)
    settings = root.fractal_vapour.geometry
    assert (settings.leaf, settings.depth, len(instances_of(output))) == (None, 1, 4)


@pytest.mark.parametrize("lens", [{"shift_y": 0.1}, {"type": "ORTHO", "ortho_scale": 5}])
def test_ray_images_match_cycles(lens, tmp_path):
    root = api.add_system(preset="TREE")
    root.rotation_euler.x, root.scale = 0.2, (1, -1.3, 1)
    add_camera((3, -7, 2), (0, 0, 1.5), (48, 64), **lens)
    api.build_geometry(root, depth=3)
    seen = render(tmp_path, "View Z Depth")
    names = {key: image.name for key, image in api.build_ray_images(root, depth=3).items()}
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "rays.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "rays.blend"))
    depth, normal, mask = (pixels(bpy.data.images[name]) for name in names.values())
    assert seen[..., 3].mean() > 0.1 and (mask[..., 0] != seen[..., 3]).mean() < 0.003
    both = (mask[..., 0] * seen[..., 3]) > 0
    assert np.quantile(np.abs(depth - seen)[both, 0], 0.98) < 2e-3
    assert np.linalg.norm(normal[both, :3], axis=1) == pytest.approx(1, abs=1e-5)
    assert (depth[mask[..., 0] == 0, 0] == 1e10).all()


def test_ray_images_of_the_true_sponge_are_rebuilt_in_place():
    root = api.add_system(preset="MENGER_SPONGE")
    add_camera((0.5, -2, 0.5), (0.5, 0, 0.5), (9, 9))
    first = api.build_ray_images(root)
    bpy.context.scene.render.resolution_x = bpy.context.scene.render.resolution_y = 81
    assert bpy.ops.fractal_vapour.build_ray_images(system=root.name) == {"FINISHED"}
    assert pixels(first["mask"])[40, 40, 0] == 0
    depth = pixels(first["depth"])[..., 0]
    assert depth.min() == pytest.approx(2, abs=1e-5)
    assert np.abs(pixels(first["normal"])[depth < 2.0001, :3] - (0, -1, 0)).max() < 1e-5


def test_dropping():
    root = api.add_system(preset="MENGER_SPONGE")
    root.scale = (2, 2, 2)
    box, through = add_cube(0.2, (0.3, 0.3, 5)), add_cube(0.2, (1, 1, 5))
    with pytest.warns(core.Notice, match=through.name):
        assert api.drop_objects(root, [box, through, root]) == [box]
    assert (box.location.z, through.location.z) == pytest.approx((2.1, 5), abs=1e-5)
    box.location = (5, 0.3, 0.3)
    bpy.ops.fractal_vapour.drop_objects(
        system=root.name, objects=[{"name": box.name}], direction=(-1, 0, 0), align=True
    )
    assert box.location.x == pytest.approx(2.1, abs=1e-5)
    assert box.matrix_world.col[2][:3] == pytest.approx((1, 0, 0), abs=1e-5)
    with pytest.raises(core.InputError, match="nothing to drop"):
        api.drop_objects(root, [root])
    with pytest.raises(core.InputError, match="direction"):
        api.drop_objects(root, [box], (0, 0, 0))
