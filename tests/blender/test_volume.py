import math
import shutil
from contextlib import closing
from pathlib import Path

import bpy
import numpy as np
import pytest
from blender.vapour_scenes import (
    centroid,
    cube,
    mass,
    on_grid,
    pair,
    save,
    shown_file,
    sphere,
    voxels,
)
from mathutils import Matrix
from scipy import ndimage

from fractal_vapour import api
from fractal_vapour.core import InputError, Notice
from fractal_vapour.scene.bake import files
from fractal_vapour.scene.model import live, outputs
from fractal_vapour.scene.vapour import material, volume


def alone(obj, resolution=48, fill="SOLID"):
    root = api.add_system([obj], resolution=resolution)
    root.fractal_vapour.sketches[0].fill = fill
    return api.build_volume(root)


@pytest.mark.parametrize(
    ("scale", "place"), [(1, (0.3, -2, 5)), (1e-5, (0, 0, 0)), (500, (9e3, 0, 40))]
)
def test_the_volume_is_aligned_fitted_and_sparse(scale, place):
    box = cube(place)
    box.scale = np.array((2, 1, -0.5)) * scale
    result = alone(box)
    values, _, voxel = voxels(result)
    assert centroid(result) == pytest.approx(place, abs=0.1 * voxel)
    assert mass(result) == pytest.approx(8 * scale**3, rel=0.02)
    assert 43 <= values.shape[0] <= 48 and values.shape[2] < 17
    assert result.data.grids.load() and result.data.grids.keys()[:2] == ["density", "light"]
    assert material.controls(result.active_material) is not None


def test_moving_the_root_moves_the_result_and_nothing_else():
    root = pair()
    root.fractal_vapour.light.enabled = False  # Turning it turns the light.
    result = api.build_volume(root)
    before, middle = result.data.filepath, centroid(result)
    root.location, root.rotation_euler.x = (3, 1, 0), 0.7
    assert api.build_volume(root).data.filepath == before
    assert centroid(result) == pytest.approx(root.matrix_world.translation[:] + middle, abs=0.03)


def test_modifiers_shape_keys_armatures_and_parents_count():
    box = cube()
    box.shape_key_add()
    key = box.shape_key_add()
    for point in key.data:
        point.co.z *= 2
    key.value = 0.5
    box.modifiers.new("Array", "ARRAY").relative_offset_displace = (1.5, 0, 0)
    box.vertex_groups.new(name="Bone").add(range(8), 1, "REPLACE")
    bpy.ops.object.armature_add()
    rig = box.modifiers.new("Rig", "ARMATURE").object = bpy.context.object
    rig.pose.bones[0].location.x = 1
    box.parent, rig.location.y = rig, 4
    result = alone(box, 64)
    assert mass(result) == pytest.approx(2 * 12, rel=0.03)
    assert centroid(result) == pytest.approx((2.5, 4, 0), abs=0.03)


@pytest.mark.parametrize("hide", ["eye", "viewport", "excluded", None])
def test_instances_count_even_when_hidden(hide):
    parts = bpy.data.collections.new("Parts")
    for obj in (cube((-2, 0, 0)), cube((2, 0, 0), 1)):
        parts.objects.link(obj)
    bpy.ops.object.collection_instance_add(collection="Parts", location=(0, 5, 0))
    holder = bpy.context.object
    holder.hide_set(hide == "eye")
    holder.hide_viewport = hide == "viewport"
    if hide == "excluded":
        bpy.context.scene.collection.children.link(away := bpy.data.collections.new("Away"))
        away.objects.link(holder)
        bpy.context.scene.collection.objects.unlink(holder)
        bpy.context.view_layer.layer_collection.children["Away"].exclude = True
    assert centroid(alone(holder)) == pytest.approx((-14 / 9, 5, 0), abs=0.04)
    assert holder.visible_get() == (hide is None)


def test_curves_text_and_metaballs():
    bpy.ops.curve.primitive_bezier_circle_add()
    ring = bpy.context.object
    assert np.allclose(
        np.linalg.norm(voxels(v := alone(ring))[1][voxels(v)[0] > 0.05], axis=1), 1, atol=0.12
    )
    ring.data.bevel_depth, ring.data.bevel_resolution = 0.3, 10
    assert mass(alone(ring)) == pytest.approx(2 * math.pi**2 * 0.09, rel=0.04)
    bpy.ops.object.text_add()
    text = bpy.context.object
    text.data.body, text.data.extrude = "I I", 0.1
    assert ndimage.label(voxels(alone(text))[0] > 0.4)[1] == 2
    for x in (0, 5):
        bpy.ops.object.metaball_add(location=(x, 0, 0))
    assert centroid(alone(bpy.context.object)) == pytest.approx((2.5, 0, 0), abs=0.1)


def imported(path):
    bpy.ops.wm.obj_import(filepath=str(path), use_split_objects=False)
    return bpy.context.object


def test_the_ship_keeps_its_sails_and_the_horse_is_solid(shared_data):
    ship = imported(shared_data / "meshes" / "ship-dark.obj")
    values, places, voxel = voxels(alone(ship, 96))
    middles = np.array([ship.matrix_world @ face.center for face in ship.data.polygons])
    index = ((middles - places[0, 0, 0]) / voxel).round().astype(int)
    assert (values[tuple(index.T)] > 0).mean() > 0.995
    values = voxels(alone(imported(shared_data / "meshes" / "low-poly-horse.obj"), 96))[0]
    assert ndimage.distance_transform_edt(values > 0.5).max() > 7
    assert ndimage.binary_fill_holes(values > 0.5).sum() < 1.002 * (values > 0.5).sum()


def test_rebuilding_keeps_the_artists_work_and_sketches_come_back():
    root = pair()
    first, second = (sketch.object for sketch in root.fractal_vapour.sketches)
    assert (first.display_type, first.hide_render) == ("WIRE", True)
    result = api.build_volume(root)
    result.name, result.data.materials[0] = "Mine", bpy.data.materials.new("Own")
    result.modifiers.new("Displace", "VOLUME_DISPLACE")
    second.location.x = 2
    assert api.build_volume(root) == result
    assert (result.name, result.active_material.name, len(result.modifiers)) == ("Mine", "Own", 1)
    api.remove_sketch(root, 1)
    assert (second.display_type, second.hide_render, second.parent) == ("TEXTURED", False, None)
    api.remove_system(root)
    assert set(bpy.data.objects) == {first, second} and not first.hide_render


def test_colours_make_a_grid_that_follows_the_sketches():
    root = api.add_system([sphere(), sphere((4, 0, 0))], resolution=40)
    root.fractal_vapour.sketches[0].colour, root.fractal_vapour.sketches[1].colour = (
        (1, 0, 0),
        (0, 0, 1),
    )
    colours, places, _ = voxels(api.build_volume(root), "color")
    for x, expected in ((-0.8, (1, 0, 0)), (2, (0.5, 0, 0.5)), (4.8, (0, 0, 1))):
        nearest = np.linalg.norm(places - (x, 0, 0), axis=-1).argmin()
        assert colours.reshape(-1, 3)[nearest] == pytest.approx(expected, abs=0.07)


@pytest.mark.filterwarnings("error:The vapour reaches")
def test_twist_and_maps_never_clip_and_a_domain_does_with_a_notice():
    bars = [cube((x, 0, 0)) for x in (0, 3)]
    for bar in bars:
        bar.scale = (0.2, 1, 0.1)
    root = api.add_system(bars, resolution=40)
    settings = root.fractal_vapour.vapour
    settings.align, settings.twist, settings.twist_axis, settings.quality = (
        True,
        2,
        (1, 0, 0),
        "DRAFT",
    )
    assert np.ptp(voxels(api.build_volume(root))[1][..., 2]) > 1.5
    tree = api.add_system([sphere(radius=0.2)], preset="SIERPINSKI_TETRAHEDRON", resolution=32)
    tree.fractal_vapour.vapour.quality = "DRAFT"
    assert np.ptp(voxels(api.build_volume(tree))[1][..., 0]) > 0.6
    api.add_domain(root).scale.y = 0.4
    with pytest.warns(Notice, match="edge of its domain"):
        assert np.ptp(voxels(api.build_volume(root))[1][..., 1]) < 1.4


def test_the_morph_is_one_shape_as_a_volume_or_an_outward_mesh():
    root = api.add_system([sphere(), sphere((3, 0, 0))], resolution=48)
    settings = root.fractal_vapour.vapour
    settings.mode, settings.morph, settings.align = "MORPH", 0.25, True
    result = api.build_volume(root)
    assert centroid(result) == pytest.approx((0.75, 0, 0), abs=0.12)
    mesh = api.build_morph(root).data
    enclosed = sum(face.area * face.center.dot(face.normal) for face in mesh.polygons) / 3
    assert enclosed == pytest.approx(mass(result), rel=0.1) and mass(result) == pytest.approx(
        4, rel=0.12
    )


def image_empty(ink, location):
    image = bpy.data.images.new("Drawing", *ink.shape[::-1])
    image.pixels.foreach_set(np.where(ink[..., None], (0, 0, 0, 1), 1).astype(np.float32).ravel())
    obj = bpy.data.objects.new("Drawing", None)
    obj.empty_display_type, obj.data, obj.location, obj.empty_display_size = (
        "IMAGE",
        image,
        location,
        1,
    )
    bpy.context.scene.collection.objects.link(obj)
    return obj


def test_images_in_and_an_image_out():
    ink = np.zeros((40, 40), bool)
    ink[10:30, 10:30] = True
    ink[20:30, 20:30] = False
    root = api.add_system([image_empty(ink, (0, 0, 0))], resolution=46)
    picture = api.build_picture(root)
    pixels = np.reshape(picture.pixels, (46, 46, 4))[..., 0]
    assert (
        pixels[8:38, 8:18].min() > 0.99
        and pixels[8:18, 8:38].min() > 0.99
        and pixels[26:, 26:].max() == 0
    )
    api.add_sketch(root, image_empty(ink, (2, 0, 0)))
    assert api.build_picture(root) == picture and picture.size[0] == 46 > 2 * picture.size[1]


def test_files_move_on_the_first_save_and_save_as_keeps_each_its_own(tmp_path):
    root = pair()
    root.name = "雲/../a:b*"
    result = api.build_volume(root)
    first = on_grid(result)
    one = save(tmp_path / "a" / "один.blend")
    assert result.data.filepath.startswith("//один_vapour/")
    save(tmp_path / "b" / "copy.blend", copy=True)
    assert files.path_of(result.data).is_relative_to(tmp_path / "a")
    save(tmp_path / "c" / "raw.blend", relative_remap=False)
    two = save(tmp_path / "d" / "two.blend")
    root.fractal_vapour.sketches[0].weight = 5
    second = on_grid(api.build_volume(root))
    with pytest.warns(Notice, match="'two.blend' shows them"):
        assert api.clean_cache() == 0
    save(two)
    (tmp_path / "d" / "two.blend1").unlink()
    assert api.clean_cache() == 1
    assert not np.array_equal(first, second)
    for blend, expected in (
        (one, first),
        (tmp_path / "b/copy.blend", first),
        (tmp_path / "c/raw.blend", first),
        (two, second),
    ):
        moved = shutil.move(blend.parent, tmp_path / f"moved {blend.stem}")
        bpy.ops.wm.open_mainfile(filepath=str(moved / blend.name))
        (result,) = (obj for obj in bpy.data.objects if obj.type == "VOLUME")
        assert shown_file(result).startswith(str(moved))
        assert np.array_equal(on_grid(result), expected)


def duplicate(root):
    bpy.ops.object.select_all(action="DESELECT")
    for obj in (root, *root.children_recursive):
        obj.select_set(True)
    bpy.context.view_layer.objects.active = root
    bpy.ops.object.duplicate(linked=True)
    return bpy.context.object


def test_duplicates_and_undo_keep_their_own_data():
    root = pair()
    name, first = root.name, on_grid(api.build_volume(root))
    bpy.ops.ed.undo_push()
    twin = duplicate(root)
    assert twin.fractal_vapour.sketches[0].object.parent == twin
    twin.fractal_vapour.sketches[0].weight = 9
    assert not np.array_equal(on_grid(api.build_volume(twin)), first)
    assert np.array_equal(on_grid(outputs.find(root, "VOLUME")), first)
    root.fractal_vapour.sketches[1].weight = 9
    api.build_volume(root)
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert np.array_equal(on_grid(outputs.find(bpy.data.objects[name], "VOLUME")), first)


def test_live_updates_are_coarse_for_shapes_and_full_for_weights(work):
    root = pair(96)
    result = api.build_volume(root)
    state, voxel = result.fractal_vapour, voxels(result)[2]
    work.clear()
    start = centroid(result)[0]
    root.fractal_vapour.sketches[1].weight = 4
    live.refresh(root)
    assert centroid(result)[0] > start + 0.2 and voxels(result)[2] == voxel and not work
    root.fractal_vapour.sketches[1].object.location.z = 1
    live.refresh(root)
    assert centroid(result)[2] > 0.5 and voxels(result)[2] > 1.3 * voxel and state.vapour.is_preview
    root.fractal_vapour.sketches[1].object.data.clear_geometry()
    live.refresh(root)
    assert "'Icosphere' has no geometry" in state.problem


def _nan(root):
    root.fractal_vapour.sketches[1].object.data.vertices[0].co.x = math.nan


def _zero(root):
    for sketch in root.fractal_vapour.sketches:
        sketch.weight = 0


def _blocked(root):
    folder = files.cache_folder()
    folder.rename(folder.with_name("aside"))
    folder.write_text("a file in the way")
    root.fractal_vapour.sketches[0].weight = 3


SPOILERS = {
    "has no sketch": lambda root: root.fractal_vapour.sketches.clear(),
    "'Icosphere' has no geometry": lambda root: bpy.data.meshes["Icosphere"].clear_geometry(),
    "was deleted": lambda root: bpy.data.objects.remove(bpy.data.objects["Cube"]),
    "'Cube' was deleted": lambda root: bpy.context.collection.objects.unlink(
        bpy.data.objects["Cube"]
    ),
    "'Icosphere' has vertices at NaN": _nan,
    "weight zero": _zero,
    "Cannot write to": _blocked,
    "limit is 8 GB": lambda root: setattr(root.fractal_vapour, "resolution", 100_000),
    "scaled to zero": lambda root: setattr(root, "matrix_world", Matrix.Scale(0, 4)),
    "newer Fractal Vapour": lambda root: setattr(root.fractal_vapour, "format_version", 99),
}


@pytest.mark.parametrize("words", SPOILERS)
def test_bad_input_gets_a_message_and_loses_nothing(words, tmp_path):
    root = pair()
    save(tmp_path / "scene.blend")
    result = api.build_volume(root)
    SPOILERS[words](root)
    before = result.data.filepath, set(bpy.data.objects), set(tmp_path.rglob("*"))
    with pytest.raises(InputError, match=words):
        api.build_volume(root)
    with pytest.raises(RuntimeError, match=words) as caught:
        bpy.ops.fractal_vapour.build_volume(system=root.name)
    assert "Traceback" not in str(caught.value)
    assert before == (result.data.filepath, set(bpy.data.objects), set(tmp_path.rglob("*")))


def test_operators_match_the_api_and_a_failed_first_build_leaves_no_trace():
    box, ball = cube(), sphere((1.2, 0, 0))
    names = [{"name": box.name}, {"name": ball.name}]
    with pytest.raises(RuntimeError, match="limit"):
        bpy.ops.fractal_vapour.add_system(sketches=names, look="CLOUD", resolution=9999, build=True)
    assert (
        set(bpy.context.scene.objects) == {box, ball} and not box.hide_render and box.parent is None
    )
    bpy.ops.fractal_vapour.add_system(sketches=names, resolution=32, build=True)
    made = on_grid(outputs.find(bpy.context.object, "VOLUME"))
    assert np.array_equal(
        made, on_grid(api.build_volume(api.add_system([box, ball], resolution=32)))
    )
    with pytest.raises(InputError, match="has no shape"):
        api.add_system([bpy.context.object])


def test_a_build_in_slices_goes_to_a_worker_until_it_is_cancelled(work):
    def tasks():
        return [p for p in Path(bpy.app.tempdir).glob("*/*") if p.suffix in (".task", ".running")]

    root = pair(37)
    with closing(volume.steps(root)) as steps:
        assert any(tasks() for _ in steps)
    assert not tasks() and not work and outputs.find(root, "VOLUME") is None
