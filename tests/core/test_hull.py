"""Hulls against known extents, true points and the papers' linear program."""

import itertools
import warnings

import numpy as np
import pytest
from reference.hull import moved, papers_program, random_system, rotation, true_points
from scipy.spatial import ConvexHull

from fractal_vapour import core
from fractal_vapour.core.hull import diverging_maps, search
from fractal_vapour.core.hull.normals import SOLIDS

pytestmark = pytest.mark.filterwarnings("ignore::fractal_vapour.core.Notice")
CORNERS = {
    "SIERPINSKI_GASKET": [[0, 0], [1, 0], [0.5, 0.75**0.5]],
    "MENGER_SPONGE": list(itertools.product((0, 1), repeat=3)),
    "KOCH_CURVE": [[0, 0], [1, 0], [0.5, 3**0.5 / 6]],
}


def turn(degrees):
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[c, -s], [s, c]])


def assert_same_points(found, expected, tolerance):
    distances = np.linalg.norm(np.array(found)[:, None] - expected, axis=2)
    assert len(found) == len(expected) and distances.min(axis=0).max() < tolerance


def far_points(ifs, normals, levels=60):
    points = np.concatenate([*true_points(ifs, levels, normals), core.sample(ifs, 2000)])
    return points if ifs.condensation is None else np.r_[points, ifs.condensation]


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("HEIGHWAY_DRAGON", (-1 / 3, -1 / 3), (7 / 6, 2 / 3)),
        ("KOCH_CURVE", (0, 0), (1, 3**0.5 / 6)),
        ("SIERPINSKI_GASKET", (0, 0), (1, 0.75**0.5)),
        ("MENGER_SPONGE", (0, 0, 0), (1, 1, 1)),
    ],
)
@pytest.mark.parametrize("normals", ["BOX", 64])
def test_known_extents(name, low, high, normals):
    ifs = core.presets[name]
    hull = core.refine(ifs, core.bound(ifs, normals), 1e-7)
    assert hull.vertices.min(axis=0) == pytest.approx(low, abs=1e-6)
    assert hull.vertices.max(axis=0) == pytest.approx(high, abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_no_true_point_is_outside_and_the_gap_is_honest(seed):
    ifs = random_system(seed)
    hull = core.bound(ifs, 20)
    refined, fit = core.refine(ifs, hull), core.fit_hull(ifs, 0.01)
    points = far_points(ifs, hull.normals)
    assert all(each.contains(points).all() for each in (hull, refined, fit))
    assert (refined.offsets <= hull.offsets + 1e-12).all()
    assert refined.gap <= 1e-4 and fit.gap <= 0.01
    for method in ("HART", "RICE"):
        sphere = core.bounding_sphere(ifs, method)
        assert np.linalg.norm(points - sphere.centre, axis=1).max() <= sphere.radius
    drawn = core.draw(ifs, 2000)
    for index, part in enumerate(refined.parts):
        assert part.contains(drawn.points[drawn.maps == index]).all()
    assert len(refined.parts) == (0 if ifs.graph is None else len(ifs.weights))


@pytest.mark.parametrize("seed", range(8))
def test_gaps_against_dense_true_points(seed):
    ifs = random_system(seed, 0.6)
    refined, fit = core.refine(ifs, core.bound(ifs), 1e-3), core.fit_hull(ifs, 1e-3)
    probes = np.random.default_rng(0).normal(size=(500, ifs.dimension))
    probes /= np.linalg.norm(probes, axis=1, keepdims=True)
    points = far_points(ifs, np.r_[refined.normals, probes], 20)
    size = np.ptp(points, axis=0).max()
    gaps = refined.offsets - (points @ refined.normals.T).max(axis=0)
    assert gaps.max() <= (refined.gap + 1e-4) * size
    gaps = (fit.vertices @ probes.T).max(axis=0) - (points @ probes.T).max(axis=0)
    assert gaps.max() <= (fit.gap + 2e-4) * size


@pytest.mark.parametrize("seed", range(30))
def test_never_looser_than_the_papers_program(seed):
    ifs = random_system(seed)
    normals = core.bound(core.IFS([np.zeros((ifs.dimension,) * 2)], ifs.shifts[:1]), 18).normals
    theirs, hull = papers_program(ifs, normals), core.bound(ifs, normals)
    # On these seeds the papers' program has no solution, and ours has to add faces or beat it.
    assert (theirs is None) == (seed in (1, 7, 9, 13, 23))
    assert hull.contains(far_points(ifs, hull.normals)).all()
    if theirs is not None:
        assert np.array_equal(hull.normals, normals)
        ours = [part.offsets for part in hull.parts] or [hull.offsets]
        assert (ours <= theirs + 1e-6).all()
    if ifs.graph is None:
        images = hull.vertices @ ifs.matrices.transpose(0, 2, 1) + ifs.shifts[:, None]
        assert (images @ hull.normals.T <= hull.offsets + 1e-6).all()


def test_never_looser_with_the_truncated_cubes_own_corners():
    ifs = core.presets["TREE"]
    hull = core.bound(ifs, "TRUNCATED_CUBE")
    cuts = {c: np.flatnonzero(hull.normals[:6] @ hull.normals[c] > 0) for c in range(6, 14)}
    corners = [(*pair, c) for c in cuts for pair in itertools.combinations(cuts[c], 2)]
    assert (
        hull.offsets <= papers_program(ifs, hull.normals, corners=np.array(corners)) + 1e-6
    ).all()


def test_the_largest_offset_is_least_too():
    ifs = core.presets["FERN"]
    hull = core.bound(ifs, 16, objective="MAX")
    assert hull.offsets.max() == pytest.approx(papers_program(ifs, hull.normals, "MAX").max())


def test_the_papers_thirty_degree_example():
    ifs = core.IFS([0.99 * turn(30)], [[1, 2]])
    point = np.linalg.solve(np.eye(2) - ifs.matrices[0], ifs.shifts[0])
    with pytest.warns(core.Notice, match="4 faces stick out"):
        assert len(core.bound(ifs, 4).normals) > 4
    hull = core.bound(ifs, 12)
    assert len(hull.normals) == 12
    assert_same_points(hull.vertices, [point], 1e-7)


@pytest.mark.parametrize("scale", [0.6, 0.8, 0.9, 0.98, 0.995])
def test_the_papers_bound_on_the_number_of_sides(scale):
    def sides_used(sides):  # half a step is the worst turn
        return len(core.bound(core.IFS([scale * turn(180 / sides)] * 2, np.eye(2)), sides).normals)

    enough = int(np.pi / np.arccos(scale)) + 1
    assert sides_used(enough) == enough
    assert sides_used(enough - 1) > enough - 1


def test_the_solids_have_their_faces():
    counts = [len(core.bound(core.presets["MENGER_SPONGE"], name).normals) for name in SOLIDS]
    assert counts == [6, 4, 12, 8, 14, 20, 38]


@pytest.mark.parametrize("count", [1, 3, 5, 7, 100, 1000])
def test_a_count_is_a_least_count(count):
    for name in ("FERN", "PINE"):
        assert len(core.bound(core.presets[name], count).normals) >= count


@pytest.mark.parametrize("name", CORNERS)
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-4, 0), (1e4, 3), (1, 1e5)])
def test_automatic_mode_finds_polytopes_however_they_lie(name, scale, shift):
    size = core.presets[name].dimension
    for seed in range(3):
        matrix = scale * rotation(np.random.default_rng(seed), size)
        hull = core.fit_hull(moved(core.presets[name], matrix, np.full(size, shift)))
        assert len(hull.normals) == 3 * (size - 1)
        assert_same_points(hull.vertices, CORNERS[name] @ matrix.T + shift, 1e-6 * scale)


def test_automatic_mode_keeps_to_its_face_limit():
    with pytest.warns(core.Notice, match="allow more faces"):
        hull = core.fit_hull(core.presets["TREE"], 1e-4, max_faces=30)
    assert len(hull.normals) <= 30 and 1e-4 < hull.gap < 0.2


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("make", [core.bound, core.fit_hull])
def test_a_point_a_segment_and_a_flat_shape_in_space(count, make):
    corners = np.random.default_rng(count).normal(size=(count, 3))
    hull = make(core.IFS([np.eye(3) / 2] * count, corners / 2))
    assert hull.contains(corners).all() and hull.volume == 0
    mesh = hull.mesh()
    assert (len(mesh.edges), len(mesh.faces)) == (count == 2, count == 3)
    if count < 3 or make is core.fit_hull:
        assert_same_points(mesh.vertices, corners, 1e-5)


def test_refining_flat_sides_ends():
    matrix = rotation(np.random.default_rng(0), 3)
    ifs = moved(core.presets["MENGER_SPONGE"], matrix, np.zeros(3))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        hull = core.refine(ifs, core.bound(ifs, np.r_[matrix.T, -matrix.T]), 1e-8)
    assert hull.offsets == pytest.approx([1, 1, 1, 0, 0, 0], abs=1e-7)


def test_several_slow_maps_still_refine():
    ifs = random_system(9)
    hull = core.refine(ifs, core.bound(ifs), 1e-3)
    assert hull.gap <= 1e-3 and hull.contains(far_points(ifs, hull.normals, 200)).all()


def test_a_search_out_of_effort_says_so_and_still_holds(monkeypatch):
    monkeypatch.setattr(search, "_EFFORT", 1e6)
    ifs = core.presets["TREE"]
    with pytest.warns(core.Notice, match="certified to a gap"):
        hull = core.refine(ifs, core.bound(ifs), 1e-8)
    assert hull.contains(far_points(ifs, hull.normals)).all()


def test_a_long_thin_system_is_preconditioned():
    stretch = rotation(np.random.default_rng(0), 2) @ np.diag([300, 1])
    ifs = moved(core.presets["HEIGHWAY_DRAGON"], stretch, np.zeros(2))
    hull = core.bound(ifs)
    assert len(hull.normals) < 300 and hull.contains(core.sample(ifs, 5000)).all()


def test_a_map_too_slow_for_any_polygon_is_bounded_another_way():
    ifs = core.IFS([0.999998 * turn(137.5)], [[0, 0]], condensation=[[1, 0]])
    with pytest.warns(core.Notice):
        hull = core.bound(ifs, 8)
    orbit = [0.999998**k * turn(137.5 * k)[:, 0] for k in range(300)]
    assert hull.contains(orbit).all() and hull.offsets.max() < 10


def test_refining_another_systems_hull_keeps_only_its_normals():
    gasket = core.presets["SIERPINSKI_GASKET"]
    large = moved(gasket, 3 * np.eye(2), np.zeros(2))
    assert (
        core.refine(large, core.bound(gasket))
        .contains(3 * np.array(CORNERS["SIERPINSKI_GASKET"]))
        .all()
    )


def test_convergence_is_judged_by_products():
    shear = np.array([[0.5, 3], [0, 0.5]])
    assert diverging_maps(core.IFS([shear, np.eye(2) / 2], np.eye(2))) == []
    pair = core.IFS([np.eye(2) / 9, shear, shear.T], np.eye(3, 2), names=["Calm", "Left", "Right"])
    assert diverging_maps(pair) == [1, 2]
    with pytest.raises(core.InputError, match="'Left' and 'Right'"):
        core.bound(pair)
    # A map that grows, but may only follow one that shrinks more.
    tamed = core.IFS([1.5 * np.eye(2), np.eye(2) / 3], np.eye(2), [1, 1], [[0, 1], [1, 1]])
    assert diverging_maps(tamed) == []
    assert core.bound(tamed).contains(core.sample(tamed, 1000)).all()


def test_maps_that_place_nothing_are_left_out_by_name():
    ifs = core.IFS([np.eye(2) / 2] * 2 + [3 * np.eye(2)], np.eye(3, 2), [1, 1, 0])
    with pytest.warns(core.Notice, match="'Map 2'"):
        assert_same_points(core.bound(ifs).vertices, [[2, 0], [0, 2]], 1e-7)
    ifs = core.IFS([np.eye(2) / 2] * 3, np.eye(3, 2), graph=[[1, 1, 0]] * 3)
    assert core.bound(ifs).parts[2] is None


def test_spheres():
    gasket = core.presets["SIERPINSKI_GASKET"]
    assert core.bounding_sphere(gasket, "HART").radius == pytest.approx(3**-0.5)
    koch = core.bounding_sphere(core.presets["KOCH_CURVE"])
    assert koch.radius == pytest.approx(0.5, abs=1e-6)
    fern = core.presets["FERN"]
    centres = np.stack(np.meshgrid(np.linspace(0, 3, 150), np.linspace(3, 7, 200)), -1).reshape(
        -1, 2
    )
    moves = centres @ (fern.matrices - np.eye(2)).transpose(0, 2, 1) + fern.shifts[:, None]
    radii = np.linalg.norm(moves, axis=2) / (1 - np.linalg.norm(fern.matrices, 2, (1, 2)))[:, None]
    assert 0.99 < core.bounding_sphere(fern).radius / radii.max(axis=0).min() <= 1 + 1e-8


@pytest.mark.parametrize("seed", [1, 3, 5, 7, 11, 13])
def test_meshes_are_closed_convex_and_outward(seed):
    ifs = random_system(seed, 0.7)
    for bound in (
        core.refine(ifs, core.bound(ifs, 200)),
        core.fit_hull(ifs),
        core.bounding_sphere(ifs),
    ):
        mesh = bound.mesh()
        sides = [(face[k - 1], face[k]) for face in mesh.faces for k in range(len(face))]
        assert sorted(sides) == sorted(set(sides)) == sorted((b, a) for a, b in sides)
        hull = ConvexHull(mesh.vertices)
        assert np.linalg.det(mesh.triangles).sum() / 6 == pytest.approx(hull.volume, rel=1e-4)
        points = far_points(ifs, hull.equations[::5, :3], 12)
        assert (points @ hull.equations[:, :3].T + hull.equations[:, 3]).max() <= 0


GASKET = core.presets["SIERPINSKI_GASKET"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: core.bound(core.IFS([turn(30)], [[0, 0]], names=["Spin"])), "'Spin'"),
        (lambda: core.bound(None), "IFS"),
        (lambda: core.bound(GASKET, 0), "faces"),
        (lambda: core.bound(GASKET, 10**9), "faces"),
        (lambda: core.bound(GASKET, 6.5), "whole number"),
        (lambda: core.bound(GASKET, "EGG"), "BOX"),
        (lambda: core.bound(GASKET, np.eye(3)), r"\(H, 2\)"),
        (lambda: core.bound(GASKET, [[1, 0], [0, 1], [-1, 0]]), "open"),
        (lambda: core.bound(GASKET, [[1, 0], [0, np.nan], [-1, 0]]), "Normal 1"),
        (lambda: core.bound(GASKET, objective="AREA"), "SUM"),
        (lambda: core.refine(GASKET, core.bound(GASKET), np.nan), "tolerance"),
        (lambda: core.refine(core.presets["TREE"], core.bound(GASKET)), "dimension"),
        (lambda: core.fit_hull(GASKET, max_faces=2), "face limit"),
        (lambda: core.bounding_sphere(GASKET, "EGG"), "RICE"),
        (
            lambda: core.bound(
                core.IFS([np.eye(2) / 2], [[0, 0]], warps=[core.Warp((core.Term("swirl", 1),))])
            ),
            "'Map 0' has a warp",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(core.InputError, match=message):
        call()
