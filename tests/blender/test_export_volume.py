"""Volumes, sheets and flipbooks, read back by OpenVDB, Blender, Pillow and OpenImageIO."""

import json
import re
import shutil
from contextlib import closing

import bpy
import numpy as np
import pytest
from blender.vapour_scenes import bias_volumes, centroid, cube, keyframe, mass, save, sphere, voxels
from PIL import Image
from scipy.ndimage import center_of_mass

from fractal_vapour import api
from fractal_vapour.core import InputError, Notice
from fractal_vapour.operators import command
from fractal_vapour.scene.blender import openvdb
from fractal_vapour.scene.export import estimates, pictures, saving, volume
from fractal_vapour.scene.vapour import material


def lopsided(resolution=24):
    """Vapour that leans toward +X, +Y and +Z by different amounts, away from the origin."""
    parts = [cube((-3, 1, 2)), sphere((-2.2, 1.5, 3.1), 0.9)]
    return api.add_system(parts, resolution=resolution), parts


def travelling():
    root, parts = lopsided()
    for obj in parts:
        keyframe(obj, "location", {1: obj.location.x, 3: obj.location.x + 0.6}, 0)
    bpy.context.scene.frame_end = 3
    return root


def plume(loop=0):
    root = api.add_system([sphere()], look="PLUME", resolution=20)
    root.fractal_vapour.flow.loop = loop
    return root


def grids_in(path):
    return {grid.name: grid for grid in openvdb.binding().readAll(str(path))[0]}


def pixels_of(path):
    bpy.utils.expose_bundled_modules()
    import OpenImageIO

    straight = OpenImageIO.ImageSpec()
    straight.attribute("oiio:UnassociatedAlpha", 1)
    file = OpenImageIO.ImageInput.open(str(path), straight)
    pixels = file.read_image("float")
    file.close()
    return pixels.astype(float)


@pytest.mark.parametrize("deep", [False, True])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_pictures_hold_exact_values_under_any_view(tmp_path, channels, deep):
    scene, top = bpy.context.scene, 65535 if deep else 255
    view, scene.render.dither_intensity = scene.view_settings, 2
    view.view_transform, view.exposure, view.gamma = "Filmic", 2, 0.5
    codes = np.random.default_rng(0).integers(0, top + 1, (37, 21, channels))
    codes[:3, :, -1] = [[0], [1], [top]]  # Colours survive any alpha.
    pictures.save(tmp_path / "a.png", np.float32(codes / top), deep)
    assert np.array_equal(np.rint(pixels_of(tmp_path / "a.png") * top), codes)
    if not deep:
        assert np.array_equal(np.atleast_3d(Image.open(tmp_path / "a.png")), codes)
    values = np.float32(codes / top * 9 - 3)
    pictures.save(tmp_path / "a.exr", values, deep)
    assert (pixels_of(tmp_path / "a.exr") == values.astype("f4" if deep else "f2")).all()
    pictures.save(tmp_path / "b.exr", values * 1e5, deep)
    assert (pixels_of(tmp_path / "b.exr") == values * 1e5).all()
    assert not bpy.data.images and len(bpy.data.scenes) == 1


@pytest.mark.parametrize("suffix", [".png", ".exr"])
def test_a_picture_that_the_disk_cuts_short_replaces_nothing(tmp_path, suffix):
    resource, path = pytest.importorskip("resource"), tmp_path / f"a{suffix}"
    noise = np.random.default_rng(0).random((64, 64, 4), np.float32)
    path.write_text("old")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, before[1]))
    try:
        with pytest.raises(InputError, match="disk"), saving.batch() as batch:
            batch.picture(path, noise, False)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def cells_of(path, facts):
    pixels, rows, columns = pixels_of(path), facts["rows"], facts["columns"]
    cells = pixels.reshape(rows, len(pixels) // rows, columns, -1, pixels.shape[2]).swapaxes(1, 2)
    return cells.reshape(-1, *cells.shape[2:])


@pytest.mark.parametrize(
    ("up", "unit", "factor"), [("Z", "M", 1), ("Y", "CM", 100), ("UNREAL", None, 100)]
)
def test_a_still_lies_where_the_volume_does(tmp_path, up, unit, factor):
    root = lopsided()[0]
    built = api.build_volume(root)
    root.scale = (2, 2, 2)
    bpy.context.view_layer.update()
    options = {"up": up, "half": factor == 1} | ({"unit": unit} if unit else {})
    (path,) = api.export_volume(root, tmp_path / "a b.vdb", **options)
    x, y, z = centroid(built) * factor
    wanted = {"Z": (x, y, z), "Y": (x, z, -y), "UNREAL": ENGINES["UNREAL"][0](x, y, z)}[up]
    assert np.allclose(centroid(path), wanted, rtol=1e-4)
    assert mass(path) == pytest.approx(mass(built) * factor**3, rel=1e-4)
    (density,) = grids_in(path).values()
    assert density["class"] == "fog volume"
    assert density.saveFloatAsHalf == (factor == 1)
    bpy.ops.object.volume_import(filepath=str(path))
    loaded = bpy.context.object.data.grids
    assert loaded.load()
    assert [grid.name for grid in loaded] == ["density"]


def test_tiny_vapour_keeps_its_size(tmp_path):
    root = api.add_system([cube(size=1e-4), sphere((5e-5, 0, 0), 5e-5)], resolution=24)
    with pytest.raises(InputError, match="too small"):
        api.export_volume(root, tmp_path / "a.vdb")
    (path,) = api.export_volume(root, tmp_path / "a.vdb", unit="MM")
    assert mass(path) == pytest.approx(mass(api.build_volume(root)) * 1e9, rel=1e-3)


def test_a_sequence_has_one_transform_and_one_box_from_zero(tmp_path):
    root = travelling()
    paths = api.export_volume(root, tmp_path / "a.vdb", range(1, 4))
    assert [path.name for path in paths] == ["a_0001.vdb", "a_0002.vdb", "a_0003.vdb"]
    grids = [grids_in(path)["density"] for path in paths]
    assert len({grid.evalActiveVoxelBoundingBox() for grid in grids}) == 1
    assert grids[0].evalActiveVoxelBoundingBox()[0] == (0, 0, 0)
    assert grids[0].transform == grids[1].transform == grids[2].transform
    assert np.allclose(centroid(paths[2]) - centroid(paths[0]), (0.6, 0, 0), atol=0.03)
    api.bake(root)
    again = api.export_volume(root, tmp_path / "b.vdb", [1, 3], first=0)
    assert again[1].name == "b_0001.vdb"
    assert np.array_equal(voxels(again[1])[0], voxels(paths[2])[0])


def unreal_sequence(path):
    """The files that Unreal's importer takes with one: all that start alike and end in a number,
    from the lowest number up to the first gap."""
    alike = path.parent.glob(re.sub(r"\d+\.vdb$", "*[0-9].vdb", path.name))
    numbered = {int(re.search(r"\d+$", file.stem)[0]): file for file in alike}
    return [numbered[n] for k, n in enumerate(sorted(numbered)) if n == min(numbered) + k]


def test_unreal_gets_all_of_a_stepped_sequence_and_nothing_older(tmp_path):
    root, path = travelling(), tmp_path / "a.vdb"
    bpy.context.scene.render.fps = 30
    last = api.export_volume(root, path, range(1, 4))[-1].read_bytes()
    with pytest.warns(Notice, match="Moved 1 file of an earlier export to 'a_older'"):
        paths = api.export_volume(root, path, range(1, 4, 2))
    assert unreal_sequence(paths[0]) == paths and len(paths) == 2
    facts = [openvdb.binding().readMetadata(str(each)) for each in paths]
    assert [(f["frame"], f["frames_per_second"]) for f in facts] == [(1, 15), (3, 15)]
    assert (tmp_path / "a_older" / "a_0003.vdb").read_bytes() == last
    strangers = [tmp_path / "a_0003.vdb", tmp_path / "a_wide_0004.vdb"]
    strangers[0].write_text("another program's")
    shutil.copyfile(paths[0], strangers[1])
    with pytest.warns(Notice, match="may take 'a_0003.vdb' and 1 more"):
        api.export_volume(root, path, [1, 3])
    assert all(file.exists() for file in strangers)


def test_older_sheets_leave_the_sequence_and_other_pictures_stay(tmp_path):
    root = travelling()
    api.export_volume(root, tmp_path / "a.png", range(1, 4), resolution=16)
    (tmp_path / "a_0009.png").write_text("a render")
    with pytest.warns(Notice, match="Moved 1 file"):
        *_, text = api.export_volume(root, tmp_path / "a.png", [1, 3], resolution=16)
    assert sorted(file.stem for file in tmp_path.glob("*.png")) == ["a_0001", "a_0002", "a_0009"]
    assert json.loads(text.read_text())["frames_per_second"] == 12


def test_a_speed_beyond_half_floats_is_kept(tmp_path):
    root, parts = lopsided(16)
    root.fractal_vapour.flow.blurs = True
    for obj in parts:
        obj.driver_add("location", 0).driver.expression = f"{obj.location.x} + frame * 100 / 24"
    grids = grids_in(*api.export_volume(root, tmp_path / "a.vdb", unit="MM"))
    values = np.zeros((*np.add(grids["density"].evalActiveVoxelBoundingBox()[1], 1), 3), "f4")
    grids["velocity"].copyToArray(values)
    assert np.isfinite(values).all() and grids["density"].saveFloatAsHalf
    assert np.median(values[values.any(axis=-1), 0]) == pytest.approx(1e5, rel=0.01)


def test_velocity_is_a_true_vector_on_the_densitys_voxels(tmp_path):
    root = plume()
    root.fractal_vapour.flow.wind = (0, 2, 0)
    means = []
    for options in ({}, {"up": "Y", "unit": "CM"}):
        grids = grids_in(*api.export_volume(root, tmp_path / "a.vdb", **options))
        assert {"density", "age", "velocity"} <= grids.keys() and "light" not in grids
        box = grids["density"].evalActiveVoxelBoundingBox()
        for grid in grids.values():
            assert grid.transform == grids["density"].transform
            assert grid.evalActiveVoxelBoundingBox() == box
        assert grids["velocity"].vectorType in (
            "contravariant relative",
            getattr(getattr(openvdb.binding(), "VectorType", None), "CONTRAVARIANT_RELATIVE", None),
        )
        values = np.zeros((*np.add(box[1], 1), 3), np.float32)
        grids["velocity"].copyToArray(values)
        means.append(values[values.any(axis=-1)].mean(axis=0))
    assert 2 < means[0][1] < 6  # two figure lengths of 2 m a second
    assert np.allclose(means[1], 100 * means[0][[0, 2, 1]] * [1, 1, -1], rtol=0.01, atol=0.5)
    assert [*grids_in(*api.export_volume(root, tmp_path / "a.vdb", grids=["age"]))] == ["age"]


# Each engine's axes from Blender's, and whether its v counts from a picture's bottom row.
ENGINES = {
    "UNITY": (lambda x, y, z: (x, z, y), True),
    "GODOT": (lambda x, y, z: (x, z, -y), False),
    "UNREAL": (lambda x, y, z: (x, -y, z), False),
}


@pytest.mark.parametrize(
    ("engine", "suffix", "resolution"),
    [("UNITY", "png", None), ("GODOT", "exr", None), ("UNREAL", "png", 16)],
)
def test_an_engine_rebuilds_the_volume_from_a_sheet(tmp_path, engine, suffix, resolution):
    root = lopsided()[0]
    built, (to_engine, rising) = api.build_volume(root), ENGINES[engine]
    path = tmp_path / f"a.{suffix}"
    sheet, text = api.export_volume(root, path, engine=engine, resolution=resolution)
    facts = json.loads(text.read_text())
    texels = cells_of(sheet, facts)[:, :: -1 if rising else 1, :, 0].T * facts["density_scale"]
    assert [*texels.shape] == [*facts["tile_size"], facts["slices"]]
    assert all(count & (count - 1) == 0 for count in pixels_of(sheet).shape[:2])
    shares = (np.tensordot(np.indices(texels.shape), texels, 3) / texels.sum() + 0.5) / texels.shape
    middle = facts["centre_metres"] + (shares - 0.5) * facts["size_metres"]
    assert np.allclose(middle, to_engine(*centroid(built)), atol=0.01)
    assert texels.mean() * np.prod(facts["size_metres"]) == pytest.approx(mass(built), rel=0.02)
    density = material.controls(built.active_material)["Density"].default_value
    wanted = facts["density_scale"] * density / built[material.SIZE]
    assert facts["extinction_per_metre"] == pytest.approx(wanted, rel=1e-4)


def test_a_sheet_of_colours_goes_with_the_density(tmp_path):
    root = lopsided()[0]
    for sketch in root.fractal_vapour.sketches:
        sketch.colour = (1, 0.216, 0)
    density, colour, _ = api.export_volume(root, tmp_path / "a.png", resolution=16)
    seen = pixels_of(colour)[pixels_of(density)[..., 0] > 0.05]
    assert np.allclose(seen, (1, 0.502, 0), atol=0.02)


def cycles_picture(facts, built, light, path):
    """Single scattering in the volume as the flipbook frames it, from a sun of 4 pi."""
    scene, (x, z) = bpy.context.scene, facts["centre_metres"]
    if scene.camera is None:
        bpy.ops.object.camera_add(location=(x, -20, z), rotation=(np.pi / 2, 0, 0))
        scene.camera = bpy.context.object
        scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", facts["size_metres"]
        bpy.ops.object.light_add(type="SUN")
        bpy.context.object.data.energy, bpy.context.object.data.angle = 4 * np.pi, 0
        plain = bpy.data.materials.new("Plain")
        plain.use_nodes = True
        nodes = plain.node_tree.nodes
        nodes.remove(nodes["Principled BSDF"])
        medium = nodes.new("ShaderNodeVolumePrincipled")
        density = material.controls(built.active_material)["Density"].default_value
        grid, scaled = nodes.new("ShaderNodeAttribute"), nodes.new("ShaderNodeMath")
        grid.attribute_name, scaled.operation = "density", "MULTIPLY"
        scaled.inputs[1].default_value = density / built[material.SIZE]
        plain.node_tree.links.new(grid.outputs[2], scaled.inputs[0])
        plain.node_tree.links.new(scaled.outputs[0], medium.inputs["Density"])
        medium.inputs["Density Attribute"].default_value = ""
        medium.inputs["Color"].default_value = (1, 1, 1, 1)
        plain.node_tree.links.new(medium.outputs[0], nodes["Material Output"].inputs["Volume"])
        built.active_material = plain
    sun = bpy.data.objects["Sun"]
    sun.rotation_euler = type(sun.location)(light).to_track_quat("Z", "Y").to_euler()
    render, cycles = scene.render, scene.cycles
    render.engine, render.film_transparent, render.filepath = "CYCLES", True, str(path)
    render.resolution_x = render.resolution_y = facts["cell_size"]
    render.image_settings.file_format, render.image_settings.color_mode = "OPEN_EXR", "RGBA"
    cycles.samples, cycles.use_denoising, cycles.use_adaptive_sampling = 64, False, False
    cycles.volume_bounces, cycles.filter_width, cycles.volume_step_rate = 0, 1, 0.5
    bias_volumes(scene)
    bpy.ops.render.render(write_still=True)
    return pixels_of(path)


def test_a_flipbooks_frame_matches_cycles(tmp_path):
    root = lopsided(32)[0]
    built = api.build_volume(root)
    controls = material.controls(built.active_material)
    for name, value in {"Density": 8, "Shadow": 1, "Softness": 1, "Contrast": 1}.items():
        controls[name].default_value = value
    positive, negative, text = api.export_flipbook(root, tmp_path / "a.exr", [1], 40, bounce=0)
    facts, maps = json.loads(text.read_text()), np.dstack([*map(pixels_of, (positive, negative))])
    lights = [(1, 0, 0), (0, 0, 1), (0, 1, 0), (-1, 0, 0), (0, 0, -1), (0, -1, 0)]
    # Cycles may draw a VDB half a voxel further along each axis than OpenVDB places it.
    alphas = cycles_picture(facts, built, lights[0], tmp_path / "cycles.exr")[..., 3], maps[..., 3]
    down, right = np.subtract(*map(center_of_mass, alphas)) * facts["size_metres"] / 40
    assert max(abs(down), abs(right)) < 0.6 * voxels(built)[2]
    built.delta_location = (-right, 0, down)
    for channel, light in zip((0, 1, 2, 4, 5, 6), lights, strict=True):
        wanted = cycles_picture(facts, built, light, tmp_path / "cycles.exr")
        error = abs(maps[..., channel] * maps[..., 3] - wanted[..., 0]).sum() / wanted[..., 0].sum()
        print(f"Light from {light}: {error:.1%}")
        assert error < 0.08
    assert abs(maps[..., 3] - wanted[..., 3]).sum() < 0.04 * wanted[..., 3].sum()


def test_a_loop_is_seamless_and_its_motion_follows_the_wind(tmp_path):
    root = plume(loop=6)
    root.fractal_vapour.flow.wind = (-1, 0, 0)
    paths = api.export_flipbook(root, tmp_path / "a.png", range(1, 7), 32, motion=True, color=True)
    facts = json.loads(paths[-1].read_text())
    assert facts["loop"] and [*facts["files"].values()] == [path.name for path in paths[:-1]]
    alpha = cells_of(paths[0], facts)[..., 3]
    changes = abs(alpha - np.roll(alpha, 1, axis=0)).sum(axis=(1, 2))
    assert 0 < changes[0] < 1.5 * changes[1:].max()
    assert not alpha[:, [0, -1]].any() and not alpha[:, :, [0, -1]].any()
    moves = cells_of(tmp_path / facts["files"]["motion"], facts)[alpha > 0.05, 0] * 2 - 1
    speed = moves.mean() * facts["motion_scale"] * facts["size_metres"] * facts["frames_per_second"]
    assert -3 < speed < -0.7


@pytest.mark.parametrize("has_velocity", [False, True])
def test_motion_needs_no_flow(tmp_path, has_velocity):
    root = travelling()
    root.fractal_vapour.flow.blurs = has_velocity
    paths = api.export_flipbook(root, tmp_path / "a.exr", None, 64, motion=True)
    facts = json.loads(paths[-1].read_text())
    alpha, moves = cells_of(paths[0], facts)[1, ..., 3], cells_of(paths[2], facts)[1, ..., :2]
    shift = (moves[(alpha > 0.1) & (alpha < 0.9)] * 2 - 1) * facts["motion_scale"]
    assert np.allclose(np.median(shift, axis=0) * facts["size_metres"], (0.3, 0), atol=0.06)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.obj", {}, "End it in .vdb"),
        ("a.vdb", {"grids": ["velocity"]}, "no grid 'velocity'. Choose from density"),
        ("a.vdb", {"up": "W"}, "no up axis"),
        ("a.vdb", {"engine": "UNITY"}, "no option 'engine'"),
        ("a.png", {"resolution": 100}, "power of two"),
        ("a.vdb", {"frames": []}, "at least one frame"),
        ("a.vdb", {"frames": [-1, 0]}, "negative"),
    ],
)
def test_refusals_leave_no_file(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        api.export_volume(lopsided(16)[0], tmp_path / name, **options)
    assert not [*tmp_path.iterdir()]


def test_more_refusals(tmp_path, monkeypatch):
    root = lopsided(16)[0]
    with pytest.raises(InputError, match="at most 16,384"):
        api.export_flipbook(root, tmp_path / "a.png", range(300), 1024)
    with pytest.raises(InputError, match="is not a system"):
        api.export_volume(api.add_lsystem(order=1), tmp_path / "a.vdb")
    (tmp_path / "a.json").mkdir()
    with pytest.raises(InputError, match="is a folder"):
        api.export_volume(root, tmp_path / "a.png")
    assert [path.name for path in tmp_path.iterdir()] == ["a.json"]
    full = shutil.disk_usage(tmp_path)._replace(free=10)
    monkeypatch.setattr(shutil, "disk_usage", lambda _path: full)
    with pytest.raises(InputError, match="needs about"):
        api.export_volume(root, tmp_path / "a.vdb")


@pytest.mark.parametrize(
    ("steps", "name", "first"),
    [
        (api.export_volume.steps, "a.vdb", "a_0001.vdb"),
        (api.export_flipbook.steps, "a.png", "a.json"),
    ],
)
def test_stopping_late_keeps_the_old_files(tmp_path, steps, name, first):
    root = travelling()
    (tmp_path / first).write_text("old")
    with closing(steps(root, tmp_path / name, range(1, 4))) as work:
        assert any(len([*tmp_path.iterdir()]) > 1 for _ in work)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(first, "old")]
    assert bpy.context.scene.frame_current == 1


def test_operators_and_the_command_line(tmp_path, capsys):
    root, ops = travelling(), bpy.ops.fractal_vapour
    ops.export_volume(system=root.name, filepath=str(tmp_path / "a.vdb"), start=2, end=3, up="Y")
    ops.export_volume(system=root.name, filepath=str(tmp_path / "b.exr"))
    ops.export_flipbook(system=root.name, filepath=str(tmp_path / "c.png"), size=16)
    name, blend = root.name, str(save(tmp_path / "work" / "shot.blend"))
    start = ["export", blend, "--system", name, "--output"]
    assert command.main([*start, str(tmp_path / "d.vdb"), "--estimate"]) == 0
    assert "Estimate: roughly" in capsys.readouterr().out
    assert command.main([*start, str(tmp_path / "e.vdb"), "--frames", "1..3x2", "--full"]) == 0
    assert command.main([*start, str(tmp_path / "f.exr"), "--flipbook", "--size", "16"]) == 0
    assert command.main([*start, str(tmp_path / "g.stl"), "--size", "10"]) == 0
    assert command.main([*start, str(tmp_path / "h.vdb"), "--wall", "2"]) == 1
    assert "does not apply" in capsys.readouterr().err
    assert command.main(["export", blend]) == 2
    assert " ".join(sorted(path.name for path in tmp_path.glob("*.*"))) == (
        "a_0002.vdb a_0003.vdb b.exr b.json c.json c_negative.png c_positive.png "
        "e_0001.vdb e_0002.vdb f.json f_negative.exr f_positive.exr g.stl"
    )


@pytest.mark.parametrize("suffix", volume.SUFFIXES)
def test_the_estimate_has_the_right_order(tmp_path, suffix):
    root = lopsided(64)[0]
    estimate = estimates.of_volume(root, suffix, 1, True)
    written = sum(path.stat().st_size for path in api.export_volume(root, tmp_path / f"a{suffix}"))
    assert 0.25 < written / estimate < 4
