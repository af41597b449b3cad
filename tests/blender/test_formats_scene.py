"""Importing and exporting systems in Blender."""

import warnings

import bpy
import numpy as np
import pytest

from fractal_vapour import api, core
from fractal_vapour.core.formats.systems import read_design, read_entries
from fractal_vapour.scene import fractal
from fractal_vapour.scene.blender import meshes
from fractal_vapour.scene.fractal.picture import read_view
from fractal_vapour.scene.model import outputs

ops = bpy.ops.fractal_vapour
TWO = "broken {\n1 2 3\n}\nWedge {\n.5 0 0 .5 0 0\n.5 0 0 .5 50 0\n.5 0 0 .5 0 100\n}\n"


def world_points(root):
    bpy.context.view_layer.update()
    points = meshes.read(outputs.find(root, "POINTS").data.vertices, "co", 3, np.float32)
    matrix = np.array(root.matrix_world)
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def assert_same(found, wanted):
    assert found.transitions == pytest.approx(wanted.transitions, abs=1e-6)
    points = np.random.default_rng(0).uniform(0.2, 1, (5, wanted.dimension))
    for index in range(len(wanted.weights)):
        assert np.allclose(found.images(index, points), wanted.images(index, points), 1e-5, 1e-5)
    assert (found.final is None) == (wanted.final is None)
    if wanted.final is not None:
        assert_same(found.final, wanted.final)


@pytest.fixture
def two_entries(tmp_path):
    (tmp_path / "two.ifs").write_text(TWO)
    return str(tmp_path / "two.ifs")


def test_an_import_stands_on_the_cursor_at_a_useful_size(two_entries):
    bpy.context.scene.cursor.location = (5, 0, 1)
    ops.import_system(filepath=two_entries, name="wedge")
    points = world_points(bpy.context.object)
    assert [*points.min(axis=0), *points.max(axis=0)] == pytest.approx(
        [4.5, 0, 1, 5.5, 0, 3], abs=0.01
    )
    assert (points[:, 2] < 2).mean() == pytest.approx(2 / 3, abs=0.02)


def test_the_picker_chooses_the_entry(two_entries):
    dialog = bpy.context.window_manager.operator_properties_last("fractal_vapour.import_system")
    dialog.filepath = two_entries
    dialog.entry = "Wedge"
    assert (dialog.name, dialog.entry) == ("Wedge", "Wedge")


def test_without_a_name_the_first_good_entry_is_taken(two_entries):
    with pytest.warns(core.Notice, match="Skipped.*broken"):
        assert api.import_system(two_entries).name == "Wedge"


def test_failed_imports_leave_nothing(two_entries):
    for path, name, message in (
        (two_entries, "broken", "line 2"),
        (two_entries, "other", "It has broken, Wedge"),
        (two_entries + "x", "", "no file"),
        ("", "", "No file"),
    ):
        with pytest.raises(RuntimeError, match=message):
            ops.import_system(filepath=path, name=name)
    assert not bpy.data.objects


def test_a_diverging_entry_is_imported_so_that_it_can_be_mended(tmp_path):
    (tmp_path / "wild.ifs").write_text("2 0 0 2 1 0 1")
    with pytest.warns(core.Notice, match="without points.*does not converge"):
        assert len(fractal.map_objects(api.import_system(tmp_path / "wild.ifs"))) == 1


@pytest.mark.parametrize(
    ("preset", "kind"),
    [("FERN", "IFS"), ("FERN", "FLAME"), ("FERN_3D", "IFS"), ("RECURRENT", "FLAME")],
)
def test_export_then_import_gives_the_same_maps_the_same_way_up(tmp_path, preset, kind):
    root = api.add_system(preset=preset)
    ops.export_system(system=root.name, filepath=str(tmp_path / "out"), file_format=kind)
    back = api.import_system(tmp_path / f"out.{kind.lower()}")
    assert_same(fractal.read_ifs(back), core.presets[preset])
    assert back.rotation_euler[:] == pytest.approx(root.rotation_euler[:], abs=1e-6)


def test_exports_tell_what_the_format_lacks(tmp_path):
    path = tmp_path / "out.ifs"
    with pytest.warns(core.Notice, match="no sketches"):
        api.export_system(api.add_system(preset="TREE"), path)
    before = path.read_text()
    with pytest.raises(core.InputError, match="transitions"):
        api.export_system(api.add_system(preset="RECURRENT"), path)
    assert path.read_text() == before


def test_every_shared_entry_imports_previews_and_exports_unchanged(shared_data, tmp_path):
    warnings.simplefilter("ignore", core.Notice)
    for path in [*shared_data.glob("ifs/*"), *shared_data.glob("flame/[st]*.flame")]:
        for name, load in read_entries(path).items():
            design, root = load(), api.import_system(path, name)
            inner = np.quantile(world_points(root), [0.3, 0.7], axis=0)
            assert np.ptp(inner, axis=0).max() > 0.1, name
            assert read_view(root).y_down == (path.suffix == ".flame")
            api.export_system(root, tmp_path / path.name)
            _, back = read_design(tmp_path / path.name)
            assert_same(back.ifs, design.ifs)
            if path.suffix == ".flame":
                assert back.ifs.colouring.palette == pytest.approx(design.ifs.colouring.palette)
                assert back.view.camera() == pytest.approx(design.view.camera(), rel=1e-5, abs=1e-4)
            bpy.data.batch_remove([*bpy.data.objects, *bpy.data.meshes])


def test_an_l_file_gives_an_l_system(tmp_path):
    (tmp_path / "koch.L").write_text("Koch {\nAngle 6\nAxiom F\nF=F+F--F+F\n}")
    assert api.import_system(tmp_path / "koch.L").fractal_vapour.kind == "LSYSTEM"
