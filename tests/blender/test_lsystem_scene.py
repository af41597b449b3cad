"""L-systems in the real Blender: instances, hulls, curves, importing and animation."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import lsystem as plain
from scipy.spatial import ConvexHull, KDTree

from fractal_vapour import api, core
from fractal_vapour.scene.blender import meshes
from fractal_vapour.scene.lsystem import watch
from fractal_vapour.scene.lsystem.presets import PRESETS
from fractal_vapour.scene.model import live, outputs

RULE = "F[&\"A]/(100)'[+A]"
FILE = (
    "Bad {\nAxiom F[\n}\nKoch {\nAngle 6\nAxiom F\nF=F+F--F+F\n}\nBox {\nAngle 4\nAxiom F+F+F+F\n}"
)


def shown(root):
    """The vertices of all instances of the root's geometry."""
    return meshes.read_shape(outputs.find(root, "GEOMETRY"), root).vertices


def vertices(obj):
    return meshes.read(obj.data.vertices, "co", 3, np.float32)


def unit_steps(rules, order):
    root = api.add_lsystem(rules, order=order)
    settings = root.fractal_vapour.lsystem
    settings.use_fit, settings.step, settings.thickness = False, 1, 0
    return root


@pytest.fixture
def file(tmp_path):
    (tmp_path / "few.l").write_text(FILE)
    return tmp_path / "few.l"


@pytest.mark.parametrize("order", [4, 12])
def test_geometry_and_hull_match_the_expanded_drawing(order):
    root = unit_steps(f"Angle 25\nAxiom A\nA={RULE}", order)
    output, hull = api.build_geometry(root), api.build_hull(root)
    points = plain.turtle(plain.expand("A", {"A": RULE}, order), 25).reshape(-1, 3)
    drawn = shown(root)
    assert KDTree(points).query(drawn[::5])[0].max() < 1e-5
    assert KDTree(drawn[::3]).query(points)[0].max() < 1e-5
    assert_allclose(plain.support(vertices(hull)), plain.support(points), atol=1e-4)
    assert (len(output.data.vertices) < len(drawn) / 2) == (order == 12)
    assert not output.data.validate()


def test_mirrored_parts_land_where_fractint_draws_them():
    source = "Angle 8\nAxiom F\nF=+!F!--F+"
    root = api.add_lsystem(source, turtle="FRACTINT", order=12)
    settings = root.fractal_vapour.lsystem
    settings.use_fit, settings.step, settings.thickness = False, 1, 0
    api.build_geometry(root)
    assert KDTree(plain.fractint(source, 12)[0].reshape(-1, 3)).query(shown(root))[0].max() < 1e-4


def test_a_stroke_is_a_closed_tube_of_its_thickness():
    root = unit_steps("Axiom F", 0)
    root.fractal_vapour.lsystem.thickness = 0.2
    shape = meshes.read_shape(api.build_geometry(root), root)
    assert_allclose(np.ptp(shape.vertices[:, :2], axis=0), 0.2, atol=1e-6)
    volume = np.linalg.det(shape.vertices[shape.triangles]).sum() / 6
    assert volume == pytest.approx(ConvexHull(shape.vertices).volume, rel=1e-4)


@pytest.mark.parametrize("preset", PRESETS)
def test_presets_fit_their_size_at_any_order(preset):
    root = api.add_lsystem(preset=preset)
    settings = root.fractal_vapour.lsystem
    settings.order, settings.stroke_limit = 20, 2000
    api.build_geometry(root)
    assert np.ptp(vertices(api.build_hull(root)), axis=0).max() == pytest.approx(2, abs=1e-4)
    assert 0 < settings.strokes_shown <= 2000
    assert np.ptp(shown(root), axis=0).max() == pytest.approx(2, rel=0.2)


def test_colours_are_material_slots_and_the_artists_stay():
    root = api.add_lsystem("Axiom F'(2)F")
    mesh = outputs.find(root, "GEOMETRY").data
    mesh.materials[0] = mine = bpy.data.materials.new("Mine")
    api.build_geometry(root)
    assert {face.material_index for face in mesh.polygons} == {0, 2}
    instances = bpy.context.evaluated_depsgraph_get().object_instances
    slots = [[m.name for m in each.object.data.materials] for each in instances if each.is_instance]
    assert slots == [[mine.name, "Plant Colour 1", "Plant Colour 2"]]


def test_a_real_mesh_has_the_faces_and_materials_of_the_instances():
    root = api.add_lsystem(preset="TREE", order=6)
    mesh = api.realise_geometry(root).data
    assert len(mesh.vertices) == len(shown(root))
    names = {mesh.materials[face.material_index].name for face in mesh.polygons}
    assert names == {f"Plant Colour {colour}" for colour in (0, 4, 5)}
    api.realise_geometry(root, max_faces=len(mesh.polygons))
    with pytest.raises(core.InputError, match="past the limit"):
        api.realise_geometry(root, max_faces=len(mesh.polygons) - 1)
    assert not outputs.find(root, "GEOMETRY").modifiers[0].node_warnings


def test_mirrored_parts_of_a_real_mesh_face_outward():
    root = api.add_lsystem("Angle 8\nAxiom F\nF=+!F!--F+", turtle="FRACTINT", order=12)
    real = api.realise_geometry(root)
    shape = meshes.shape_of_mesh(real.data)
    corners = shape.vertices[shape.triangles].astype(float)
    corners = corners[np.argsort(shape.triangles[:, 0], kind="stable")].reshape(2**12, -1, 3, 3)
    assert (np.linalg.det(corners).sum(axis=1) > 0).all()


def test_curves_join_strokes_into_runs():
    (loop,) = api.build_curves(api.add_lsystem(preset="SNOWFLAKE", order=2)).data.splines
    assert loop.use_cyclic_u and len(loop.points) == 3 * 4**2
    splines = api.build_curves(unit_steps("Angle 90\nAxiom F[+F]!(0.5)F", 0)).data.splines
    assert [len(spline.points) for spline in splines] == [3, 2]
    assert_allclose(splines[1].points[1].co[:3], (0, 0, 2))
    assert splines[1].points[1].radius == 0.5
    with pytest.raises(core.InputError, match="order 8 or lower"):
        api.build_curves(api.add_lsystem(preset="SNOWFLAKE", order=20))


def test_typing_updates_the_outputs_and_a_slip_keeps_them():
    text = bpy.data.texts.new("Mine")
    text.from_string("Angle 90\nAxiom F")
    root = api.add_lsystem(text)
    assert not watch.is_behind(root)
    text.from_string("Angle 90\nAxiom F+F")
    assert watch.is_behind(root)
    live.refresh(root)
    assert root.fractal_vapour.lsystem.strokes_shown == 2
    before = shown(root)
    text.from_string("Angle 90\nAxiom F[+F")
    live.refresh(root)
    assert "Text 'Mine', line 2" in outputs.find(root, "GEOMETRY").fractal_vapour.problem
    assert (shown(root) == before).all()
    assert not watch.is_behind(root)


def test_a_keyframed_order_bakes():
    root = unit_steps("Axiom F\nF=FF", 0)
    settings = root.fractal_vapour.lsystem
    for frame in (1, 2, 3):
        settings.order = frame
        settings.keyframe_insert("order", frame=frame)
    settings.thickness = 1e-5
    curves = api.build_curves(root)
    api.bake(root, frames=[1, 2, 3])
    for frame in (2, 1, 3):
        bpy.context.scene.frame_set(frame)
        for drawn in (shown(root), meshes.read_shape(curves, root).vertices):
            assert drawn[:, 2].max() == pytest.approx(2**frame, abs=1e-4)


def test_import_picks_an_entry_and_stands_it_up(file):
    root = api.import_lsystem(file, "KOCH")
    points = vertices(api.build_hull(root))
    assert root.name == "Koch"
    assert_allclose(
        [points.min(axis=0), points.max(axis=0)], [(-1, 0, 0), (1, 0, 3**0.5 / 3)], atol=1e-6
    )
    with pytest.warns(core.Notice, match="entry 'Bad', line 2"):
        assert api.import_lsystem(file).name == "Koch.001"


@pytest.mark.parametrize(
    ("name", "order", "message"),
    [
        ("Bad", None, "few.l, entry 'Bad', line 2"),
        ("Fern", None, "Koch, Box"),
        ("Box", 99, "0 to 64"),
    ],
)
def test_a_refused_import_leaves_nothing(file, name, order, message):
    with pytest.raises(core.InputError, match=message):
        api.import_lsystem(file, name, order=order)
    assert not (bpy.data.objects or bpy.data.texts)


def test_rules_that_draw_nothing_leave_nothing():
    with pytest.raises(core.InputError, match="Nothing is drawn"):
        api.add_lsystem("Axiom A\nA=AB")
    assert not (bpy.data.objects or bpy.data.texts)


def test_operators(file):
    operators = bpy.ops.fractal_vapour
    operators.import_lsystem(filepath=str(file), name="Koch", order=2)
    assert bpy.context.object.fractal_vapour.lsystem.strokes_shown == 16
    picker = bpy.context.window_manager.operator_properties_last("fractal_vapour.import_lsystem")
    picker.filepath, picker.name = str(file), ""
    assert picker.entry == "Koch"
    picker.entry = "Box"
    operators.import_lsystem(filepath=picker.filepath, name=picker.name)
    assert bpy.context.object.name == "Box"
    operators.add_lsystem(rules="Angle 4\nAxiom F+D", turtle="FRACTINT")
    operators.build_curves(system="Koch")
    operators.build_hull(system="Koch")
    assert set(outputs.every(bpy.data.objects["Koch"])) == {"GEOMETRY", "HULL", "CURVES"}
    with pytest.raises(RuntimeError, match="no file"):
        operators.import_lsystem(filepath=str(file.with_name("gone.l")))


def test_every_entry_of_fractints_file_imports_inside_its_hull(shared_data):
    path = shared_data / "lsystem/id.l"
    for name in core.read_lsystems(path):
        root = api.import_lsystem(path, name)
        drawn, hull = shown(root), vertices(api.build_hull(root))
        gaps = plain.support(drawn[::11]) - plain.support(hull)
        assert gaps.max() <= 0.52 * root.fractal_vapour.lsystem.thickness, name
        assert_allclose(np.ptp(drawn, axis=0), np.ptp(hull, axis=0), atol=0.025, err_msg=name)
        bpy.data.batch_remove(list(bpy.data.objects))
