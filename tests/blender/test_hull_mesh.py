"""The hull as a Blender object."""

import bmesh
import bpy
import numpy as np
import pytest

from fractal_vapour import api, core
from fractal_vapour.scene.fractal import map_objects, read_ifs
from fractal_vapour.scene.hull.settings import HullSettings
from fractal_vapour.scene.model import live


def corners(obj):
    return np.array([vertex.co for vertex in obj.data.vertices])


@pytest.mark.filterwarnings("ignore::fractal_vapour.core.Notice")
def test_every_shape_is_a_closed_outward_mesh_around_the_attractor():
    root = api.add_system(preset="TREE")
    points = core.sample(read_ifs(root), 5000)
    for shape in HullSettings.bl_rna.properties["shape"].enum_items.keys():  # noqa: SIM118
        hull = api.build_hull(root, shape=shape)
        mesh = bmesh.new()
        mesh.from_mesh(hull.data)
        assert all(edge.is_contiguous for edge in mesh.edges) and mesh.calc_volume(signed=True) > 0
        normals = np.array([face.normal for face in mesh.faces])
        offsets = (normals * [face.calc_center_median() for face in mesh.faces]).sum(axis=1)
        assert (corners(hull) @ normals.T - offsets).max() < 1e-3, shape
        assert (points @ normals.T - offsets).max() < 1e-5, shape


@pytest.mark.parametrize(
    ("preset", "counts"),
    [("MENGER_SPONGE", (8, 6)), ("SIERPINSKI_TETRAHEDRON", (4, 4)), ("SIERPINSKI_GASKET", (3, 1))],
)
def test_the_default_is_the_true_polytope(preset, counts):
    root = api.add_system(preset=preset)
    mesh = api.build_hull(root).data
    assert (len(mesh.vertices), len(mesh.polygons)) == counts
    assert 0 <= root.fractal_vapour.hull.gap < 1e-5


def test_a_segment_and_a_point():
    root = api.add_system(preset="SIERPINSKI_TETRAHEDRON")
    for obj in map_objects(root)[2:]:
        api.remove_map(obj)
    hull = api.build_hull(root)
    assert len(hull.data.edges) == 1
    assert np.sort(corners(hull)[:, 0]) == pytest.approx([0, 1], abs=1e-6)
    api.remove_map(map_objects(root)[0])
    assert corners(api.build_hull(root)) == pytest.approx(np.array([[1, 0, 0]]), abs=1e-6)


def test_one_hull_for_each_attractorlet():
    root = api.add_system(preset="RECURRENT")
    hull = api.build_hull(root, parts=True)
    owners = np.array([item.value for item in hull.data.attributes["map"].data])
    assert len(hull.data.polygons) == 4
    assert corners(hull)[owners == 0].max() <= 0.5 + 1e-4


def test_a_ball_rests_on_it_as_a_collider():
    hull = api.build_hull(api.add_system(preset="MENGER_SPONGE"))
    with bpy.context.temp_override(object=hull, active_object=hull):
        bpy.ops.rigidbody.object_add(type="PASSIVE")
    bpy.ops.mesh.primitive_ico_sphere_add(radius=0.1, location=(0.5, 0.5, 1.3))
    ball = bpy.context.object
    bpy.ops.rigidbody.object_add()
    for frame in range(1, 30):
        bpy.context.scene.frame_set(frame)
    assert ball.matrix_world.translation.z == pytest.approx(1.1, abs=0.03)


def test_it_follows_edits_and_keeps_the_artists_changes():
    root = api.add_system(preset="SIERPINSKI_GASKET")
    hull = api.build_hull(root)
    hull.name, hull.data.materials[0] = "Mine", bpy.data.materials.new("Paint")
    hull.modifiers.new("Wire", "WIREFRAME")
    map_objects(root)[1].location.x = 1.5
    live.refresh(root)
    assert corners(hull)[:, 0].max() == pytest.approx(3, abs=1e-5)
    assert api.build_hull(root) == hull
    assert (hull.name, hull.active_material.name, len(hull.modifiers)) == ("Mine", "Paint", 1)


def test_the_operator_takes_arguments_and_keeps_other_settings():
    root = api.add_system(preset="FERN")
    root.fractal_vapour.hull.refine = False
    assert bpy.ops.fractal_vapour.build_hull(system=root.name, shape="EVEN", faces=12) == {
        "FINISHED"
    }
    settings = root.fractal_vapour.hull
    assert (settings.shape, settings.faces, settings.refine, settings.gap) == (
        "EVEN",
        12,
        False,
        -1,
    )


def test_bad_input_changes_nothing():
    root = api.add_system(preset="SIERPINSKI_GASKET")
    grower, before = map_objects(root)[1], len(bpy.data.objects)
    grower.scale = (1.2,) * 3
    with pytest.raises(RuntimeError, match=grower.name):
        bpy.ops.fractal_vapour.build_hull(system=root.name, shape="BOX")
    assert (len(bpy.data.objects), root.fractal_vapour.hull.shape) == (before, "AUTOMATIC")
    for settings in ({"faces": -1}, {"shape": "EGG"}, {"gap": 0}, {"tolerance": float("nan")}):
        with pytest.raises(core.InputError, match=next(iter(settings))):
            api.build_hull(root, **settings)
    for obj in map_objects(root):
        api.remove_map(obj)
    with pytest.raises(core.InputError, match="no maps"):
        api.build_hull(root)
