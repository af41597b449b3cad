"""Solids, judged by trimesh and by closed forms."""

import io

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st

from fractal_vapour.core.errors import InputError, Notice
from fractal_vapour.core.export import contour, figures, stl
from fractal_vapour.core.export.solid import grain, solidify
from fractal_vapour.core.fractal.library import presets
from fractal_vapour.core.geometry.hierarchy import lifted
from fractal_vapour.core.shapes import Shape, join


def box(low, high):
    made = trimesh.creation.box(bounds=[low, high])
    return Shape(np.array(made.vertices), np.array(made.faces))


def printed(shape, size, wall=1.0, **options):
    """The solid, and the mesh that a slicer would weld from its STL."""
    solid = solidify(shape, size, wall, **options)
    mesh = trimesh.load(io.BytesIO(stl.stl_bytes(solid.shape)), "stl")
    assert mesh.is_volume
    assert len(mesh.vertices) == len(solid.shape.vertices)
    assert mesh.extents.max() == pytest.approx(size, rel=1e-5)
    assert mesh.body_count == solid.pieces
    return solid, mesh


def genus(mesh):
    return mesh.body_count - mesh.euler_number // 2


def width_at(mesh, point, normal):
    """The least width of the mesh's section in a plane, within 3 of `point`."""
    ends = trimesh.intersections.mesh_plane(mesh, normal, point).reshape(-1, 3) - point
    ends = ends[np.linalg.norm(ends, axis=1) < 3]
    plane = np.linalg.svd([normal])[2][1:]
    angles = np.linspace(0, np.pi, 60)
    return np.ptp(ends @ plane.T @ [np.cos(angles), np.sin(angles)], axis=0).min()


def attractor(name, depth):
    return figures.attractor_shape(lifted(presets[name]), [], 0.02, depth)


def test_a_sponge_keeps_its_volume_its_edges_and_every_hole():
    solid, mesh = printed(attractor("MENGER_SPONGE", 2), 27)
    assert genus(mesh) == 81
    assert mesh.volume == pytest.approx(20**2 * 3**3, rel=2e-3)
    assert mesh.area == pytest.approx(27**2 * (2 * (20 / 9) ** 2 + 4 * (8 / 9) ** 2), rel=5e-3)
    assert solid.volume == pytest.approx(mesh.volume)
    assert len(mesh.faces) < 20_000


@pytest.mark.parametrize("hole", [1.1, 1.3, 1.6])
def test_holes_just_wider_than_the_wall_stay_open(hole):
    assert genus(printed(attractor("MENGER_SPONGE", 2), 9 * hole)[1]) == 81


@pytest.mark.parametrize("turn", [0, 0.7])
def test_tetrahedra_that_touch_at_points_come_out_joined(turn):
    matrix = trimesh.transformations.rotation_matrix(turn, (1, 2, 3))
    solid, mesh = printed(attractor("SIERPINSKI_TETRAHEDRON", 2).moved(matrix), 30)
    assert (solid.pieces, solid.crumbs, genus(mesh)) == (1, 0, 15)


@pytest.mark.parametrize("turn", [0, 0.4, 1.1])
@pytest.mark.parametrize("offset", [(1, 1, 0), (1, 1, 1)])
def test_a_joint_at_an_edge_or_a_corner_is_a_wall_thick(offset, turn):
    matrix = trimesh.transformations.rotation_matrix(turn, (1, 2, 3))
    shape = join([box((0, 0, 0), (1, 1, 1)), box(offset, np.add(offset, 1))]).moved(matrix)
    solid, mesh = printed(shape, 16)
    assert (solid.pieces, genus(mesh)) == (1, 0)
    assert width_at(mesh, mesh.bounds.mean(axis=0), matrix[:3, :3] @ offset) >= 1


def test_wires_and_sheets_grow_to_the_wall_and_little_more():
    wire = Shape(np.array([[0, 0, 0], [9, 5, 3.0]]), edges=np.array([[0, 1]]))
    mesh = printed(wire, 30)[1]
    for share in np.linspace(0.3, 0.7, 9):
        point = mesh.bounds[0] + share * mesh.extents
        assert 1 <= width_at(mesh, point, wire.vertices[1]) < 1.35
    for thickness in (1e-3, 0.5, 0.9):
        mesh = printed(box((0, 0, 0), (20, 20, thickness)), 20)[1]
        assert 1 <= mesh.extents[2] < 1.35
        assert genus(mesh) == 0


def test_a_thin_twig_is_a_wall_thick_where_it_meets_the_trunk():
    mesh = printed(join([box((-5, -5, 0), (5, 5, 10)), box((0, 0, 9), (0.1, 0.1, 20))]), 20)[1]
    assert (mesh.body_count, genus(mesh)) == (1, 0)
    assert min(width_at(mesh, (0, 0, z), (0, 0, 1)) for z in np.arange(10.1, 18, 0.2)) >= 1


def test_crumbs_are_dropped_and_counted_and_cavities_filled():
    hollow = box((2, 2, 2), (8, 8, 8))
    hollow = Shape(hollow.vertices, hollow.triangles[:, ::-1])
    crumbs = [box((14, y, 0), (15, y + 1, 1)) for y in (0, 4, 8)]
    shape = join([box((0, 0, 0), (10, 10, 10)), hollow, *crumbs])
    solid, mesh = printed(shape, 15)
    assert (solid.pieces, solid.crumbs, solid.cavities) == (1, 3, 1)
    assert mesh.volume == pytest.approx(15**3, rel=5e-3)
    assert printed(shape, 15, crumb=0)[0].pieces == 4


def test_a_terrain_stands_on_its_base():
    x, y = np.meshgrid(np.linspace(0, 30, 40), np.linspace(0, 20, 30))
    mesh = printed(figures.on_base(np.dstack([x, y, 1 + np.sin(x * np.pi / 7.5)]), 4), 30)[1]
    assert mesh.volume == pytest.approx(30 * 20 * 5, rel=0.01)
    assert genus(mesh) == 0


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.floats(0.1, 0.9))
def test_any_voxels_give_a_manifold(seed, share):
    mask = np.pad(np.random.default_rng(seed).random((5, 6, 7)) < share, 2)
    mask[4, 4, 4] = True
    contour.compose(mask)
    lows = [contour.changes(mask, axis) for axis in range(3)]
    cuts = [contour.Cuts(low, np.full(len(low), 0.5), np.zeros((len(low), 3))) for low in lows]
    shape = contour.dual_contour(mask, cuts)
    mesh = trimesh.Trimesh(shape.vertices, shape.triangles)
    assert mesh.is_volume
    # The faces around each vertex form one fan.
    corners = {(f, v): 3 * f + k for f, face in enumerate(mesh.faces) for k, v in enumerate(face)}
    pairs = zip(mesh.face_adjacency, mesh.face_adjacency_edges, strict=True)
    links = [(corners[a, v], corners[b, v]) for (a, b), edge in pairs for v in edge]
    assert len(trimesh.graph.connected_components(links, engine="scipy")) == len(mesh.vertices)


def test_what_cannot_work_is_refused_or_mended():
    with pytest.raises(InputError, match="quarter of the size"):
        printed(box((0, 0, 0), (1, 1, 1)), 10, 3)
    with pytest.raises(InputError, match="no extent"):
        printed(Shape(np.ones((2, 3))), 10)
    assert grain(np.ones(3), 1000, 0.1)[1] > 5
    with pytest.warns(Notice, match="too fine"):
        printed(Shape(np.eye(2, 3) * [1, 0, 0], edges=np.array([[0, 1]])), 1000, 0.1)
