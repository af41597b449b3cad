"""Rays against brute force and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from reference.geometry import brute_force, words
from reference.hull import moved, random_system, rotation

from fractal_vapour import core
from fractal_vapour.core.geometry import traversal
from fractal_vapour.core.geometry.hierarchy import simple_hull
from fractal_vapour.core.geometry.rays import Caster

SPONGE = core.presets["MENGER_SPONGE"]
BOUNDS = ("HULL", "RICE", "HART")


def aimed_rays(ifs, count, seed=0):
    """Unit rays at points near the attractor; every fourth starts on it."""
    rng = np.random.default_rng(seed)
    points = core.sample(ifs, count, seed)
    size = np.ptp(points, axis=0).max()
    directions = rng.normal(size=points.shape)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    origins = points + size * (0.1 * rng.normal(size=points.shape) - 3 * directions)
    origins[::4] = points[::4]
    return origins, directions


def assert_agrees(ifs, hull, depth, origins, directions):
    pieces = brute_force(ifs, hull, depth, origins, directions)
    expected = np.min(list(pieces.values()), axis=0)
    assert np.isfinite(expected).any()
    for bound in BOUNDS:
        hits = core.ray_cast(ifs, origins, directions, depth=depth, hull=hull, bound=bound)
        np.testing.assert_allclose(hits.distances, expected, atol=2e-6, rtol=0)
        for ray in np.flatnonzero(np.isfinite(expected)):
            assert pieces[tuple(hits.addresses[ray])][ray] == pytest.approx(expected[ray], abs=2e-6)


@pytest.mark.parametrize("seed", range(16))
def test_fixed_depth_agrees_with_brute_force(seed):
    ifs = replace(random_system(seed, 0.7), condensation=None)
    depth, count = (2, 24) if seed % 3 == 0 else (4, 300)  # singular pieces are slow to check
    assert_agrees(ifs, simple_hull(ifs), depth, *aimed_rays(ifs, count))


def test_rays_along_faces_and_edges():
    marks = np.arange(-1, 11) / 9
    origins = np.array([(x, y, -1) for x in marks for y in marks])
    directions = np.tile([0.0, 0, 1], (len(origins), 1))
    assert_agrees(SPONGE, simple_hull(SPONGE), 2, origins, directions)
    assert core.ray_cast(SPONGE, (0, 0.5, -1), (0, 0, 1)).distances == pytest.approx(1)


def test_rays_within_the_plane_of_a_flattened_piece():
    shear = np.array([[0.5, 0, 0.3], [0.1, 0.4, -0.3], [0, 0, 0]])
    ifs = core.IFS([shear, 0.4 * np.eye(3), 0.3 * np.eye(3)], [[0, 0, -1], [1, 0, 0], [0, 1, 1]])
    angles = np.linspace(0, 6, 40)
    directions = np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    origins = (
        [0.5, 0.2, -1] - 4 * directions + 0.5 * np.c_[np.sin(7 * angles), 0 * directions[:, 1:]]
    )
    assert_agrees(ifs, simple_hull(ifs), 2, origins, directions)


def test_the_ferns_stem_is_hit_across_and_along():
    fern = core.presets["FERN"]
    hits = core.ray_cast(fern, [(-1, 0.05), (0, -1)], [(1, 0), (0, 1)], 1e-6)
    assert hits.distances == pytest.approx([1, 1], abs=1e-4)
    assert (hits.addresses[:, 0] == 0).all()


@pytest.mark.parametrize("bound", BOUNDS)
def test_closed_forms_at_a_tolerance(bound):
    origins = [(0.5, 0.5, -1), (0.25, 0.25, 0.25), (0.25, 0.25, 3)]
    directions = [(0, 0, 1), (0, 1, 0), (0, 0, -5)]
    hits = core.ray_cast(SPONGE, origins, directions, 1e-5, bound=bound)
    assert hits.distances == pytest.approx([np.inf, 0, 2], abs=1e-5)
    koch = core.ray_cast(core.presets["KOCH_CURVE"], (0.5, 1), (0, -1), 1e-7, bound=bound)
    assert koch.distances == pytest.approx(1 - 3**0.5 / 6, abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_a_ray_at_a_true_point_stops_there_or_sooner(seed):
    ifs = random_system(seed, 0.7)
    if seed % 3 == 0:
        ifs = replace(ifs, condensation=None)
    points = core.sample(ifs, 200)
    size = np.ptp(points, axis=0).max()
    direction = rotation(np.random.default_rng(seed), ifs.dimension)[0]
    hits = core.ray_cast(ifs, points - 3 * size * direction, direction, 1e-3)
    assert (hits.distances <= size * 3.002).all()


def test_normals_are_averaged_over_levels():
    front = core.ray_cast(SPONGE, (0.25, 0.25, 3), (0, 0, -1))
    assert front.normals[0] == pytest.approx([0, 0, 1])
    # In by the front of the whole, then through the wall of its hole on each of two levels.
    wall = core.ray_cast(SPONGE, (0.5, 0.35, 1.1), (-1, 0, -0.9), depth=2)
    assert wall.normals[0] == pytest.approx(np.array([2, 0, 1]) / 5**0.5)
    miss = core.ray_cast(SPONGE, (5, 5, 5), (1, 0, 0))
    assert not miss.normals.any() and miss.addresses.shape == (1, 0)


@pytest.mark.parametrize(("scale", "shift"), [(1e-4, 0), (1e4, 0), (1, 1e5)])
def test_scale_and_place_do_not_matter(scale, shift):
    turn = rotation(np.random.default_rng(0), 3)
    origins, directions = aimed_rays(SPONGE, 200)
    expected = core.ray_cast(SPONGE, origins, directions, depth=3).distances
    ifs = moved(SPONGE, scale * turn, np.full(3, shift))
    hits = core.ray_cast(ifs, scale * origins @ turn.T + shift, directions @ turn.T, depth=3)
    np.testing.assert_allclose(hits.distances / scale, expected, atol=1e-5)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1, 1e6), (1e-4, 1e3)])
def test_a_ray_along_an_edge_hits_however_far_the_system_lies(scale, shift):
    corners = shift + scale * np.r_[np.zeros((1, 3)), np.eye(3)]
    ifs = core.IFS([np.eye(3) / 2] * 4, corners / 2)
    hits = core.ray_cast(ifs, [corners[0] - (scale, 0, 0)], [(1, 0, 0)])
    assert hits.distances[0] == pytest.approx(scale, rel=1e-4)


def test_sketch_triangles_are_hit_at_every_level():
    rng = np.random.default_rng(1)
    triangles = rng.normal(size=(21, 1, 3)) + 0.7 * rng.normal(size=(21, 3, 3))
    ifs = replace(random_system(7, 0.6), condensation=triangles.reshape(-1, 3))
    hull, (origins, directions) = simple_hull(ifs), aimed_rays(ifs, 200)
    origins += 0.01  # off the corners of the triangles
    expected = np.min(list(brute_force(ifs, hull, 3, origins, directions).values()), axis=0)
    leaves = expected.copy()
    for matrix in (matrix for level in range(3) for matrix in words(ifs, level).values()):
        for a, b, c in triangles @ matrix[:3, :3].T + matrix[:3, 3]:
            systems = np.stack(np.broadcast_arrays(b - a, c - a, -directions), axis=-1)
            u, v, t = np.linalg.solve(systems, (origins - a)[..., None])[..., 0].T
            met = (u >= 0) & (v >= 0) & (u + v <= 1) & (t >= -1e-9)
            expected = np.minimum(expected, np.where(met, t, np.inf))
    caster = Caster(ifs, depth=3, hull=hull, triangles=triangles)
    assert (expected < leaves).sum() > 20
    np.testing.assert_allclose(
        caster.cast(origins, directions, 0, 0).distances, expected, atol=1e-6
    )


def test_endless_overlap_ends_with_a_notice(monkeypatch):
    monkeypatch.setattr(traversal, "_LEAST_TESTS", 100_000)
    rng = np.random.default_rng(3)
    ifs = core.IFS([0.93 * rotation(rng, 3) for _ in range(3)], rng.normal(size=(3, 3)))
    with pytest.warns(core.Notice, match="overlap"):
        hits = core.ray_cast(ifs, *aimed_rays(ifs, 20), 1e-6, bound="HART")
    assert np.isfinite(hits.distances).any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"origins": [(0, 0)]}, r"\(N, 3\)"),
        ({"origins": [(0, 0, np.nan)]}, "Ray 0"),
        ({"directions": [(0, 0, 1), (0, 0, 0)]}, "Ray 1"),
        ({"tolerance": 0}, "tolerance"),
        ({"depth": -1}, "depth"),
        ({"spread": -1}, "spread"),
        ({"bound": "BOX"}, "RICE"),
        ({"hull": "BOX"}, "hull"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(core.InputError, match=message):
        core.ray_cast(SPONGE, **{"origins": (0, 0, 0), "directions": (0, 0, 1), **changes})


def test_no_rays():
    assert core.ray_cast(SPONGE, np.empty((0, 3)), np.empty((0, 3))).distances.shape == (0,)
