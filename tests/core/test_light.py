"""The light stage, against closed forms, brute force and traced photons."""

from dataclasses import replace

import numpy as np
import pytest
from reference import light as reference
from scipy.spatial.transform import Rotation

from fractal_vapour.core.grid.dense import DenseGrid
from fractal_vapour.core.grid.sampling import sample
from fractal_vapour.core.grid.sparse import SparseGrid
from fractal_vapour.core.proxies import clustered
from fractal_vapour.core.shapes import Shape
from fractal_vapour.core.volume.light import sweeps
from fractal_vapour.core.volume.light.medium import Medium
from fractal_vapour.core.volume.light.neighbours import Neighbour
from fractal_vapour.core.volume.light.rays import Tree
from fractal_vapour.core.volume.light.scenery import Surface
from fractal_vapour.core.volume.light.sources import Lamp, Sky, panorama
from fractal_vapour.core.volume.light.stage import Light

NIGHT, WHITE = Sky.even((0, 0, 0)), (1.0, 1.0, 1.0)
SIDE, MIDDLE = 24, 11.5


def balls(*spheres):
    """A density of balls (x, y, z, radius), on voxels one unit wide."""
    places = np.indices((SIDE,) * 3).T
    depth = np.max([r - np.linalg.norm(places - at, axis=-1).T for *at, r in spheres], axis=0)
    return DenseGrid(1.0, np.zeros(3, int), (depth + 0.5).clip(0, 1).astype(np.float32))


BALL = balls((MIDDLE, MIDDLE, MIDDLE, 9))
LUMPS = balls((9, 11, 9, 7), (16, 12, 14, 5), (7, 9, 17, 3.5))


def sun(*toward):
    return Lamp(WHITE, tuple(np.divide(toward, np.linalg.norm(toward))), is_far=True)


def lit(density, medium, *lamps, sky=NIGHT, metric=None, **more):
    metric = np.eye(3) if metric is None else metric
    stage = Light(medium, sky, lamps, metric, SIDE, 1.0, **{"relief": 0.0, **more})
    return stage.apply({"density": density}, density.lattice)


def mean_radiance(grids, *points):
    """In grey, over all directions."""
    points = np.transpose(points).astype(float)
    return (sample(grids["light"], points) + sample(grids["light_direct"], points)).mean(axis=0)


def sheet(corner, first, second, albedo=0.0, emission=0.0):
    vertices = corner + np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) @ np.array(
        [first, second], float
    )
    shape, paint = Shape(vertices, np.array([(0, 1, 2), (0, 2, 3)])), np.ones((1, 3))
    return Surface(shape, np.eye(4)[None], np.zeros(2, int), albedo * paint, emission * paint)


@pytest.mark.parametrize("source", [(1e7, 0, 0), (-3e6, 1e7, 5e6), (30, -8, 20), (9.3, 13, 10.6)])
def test_a_sweep_follows_the_chord_through_a_ball(source):
    points = np.random.default_rng(0).integers(7, 17, (200, 3))
    way = source - points
    far = np.linalg.norm(way, axis=1)
    along = ((points - MIDDLE) * way).sum(axis=1) / far
    chords = np.minimum(np.sqrt(along**2 + 81 - ((points - MIDDLE) ** 2).sum(1)) - along, far)
    found = sweeps.transmittance(0.05 * BALL.values, np.array(source, float))[tuple(points.T)]
    errors = abs(-np.log(found) / 0.05 - chords)  # In voxels.
    assert errors.mean() < 0.5 and errors.max() < 1.5


@pytest.mark.parametrize(("extinction", "shadow"), [(0.01, 1), (0.5, 1), (4, 0.2), (60, 0.5)])
def test_a_white_cloud_returns_an_even_sky(extinction, shadow):
    grids = lit(LUMPS, Medium(extinction, shadow=shadow), sky=Sky.even((1, 2, 3)), relief=1.0)
    inside = np.argwhere(LUMPS.values).T.astype(float)
    assert abs(sample(grids["light"], inside).T / (1, 2, 3) - 1).max() < 0.03
    assert abs(sample(grids["light_flux"], inside)).max() < 0.02


@pytest.mark.parametrize(
    ("extinction", "shadow", "colour", "place", "is_far"),
    [
        (0.05, 0.5, 1, (0.6, 0.5, 0.3), True),
        (0.6, 1, 1, (0.8, -0.3, 0.5), True),
        (0.6, 1, 0.5, (-0.8, -0.3, 0.5), True),
        (2, 0.2, 1, (0.6, -0.5, 0.6), True),
        (2, 0.2, 1, (0.5, 0.8, 0.3), True),
        (1.5, 0.3, 0.9, (10.2, 11, 9.6), False),
    ],
)
def test_pictures_match_traced_photons(extinction, shadow, colour, place, is_far):
    medium = Medium(extinction, shadow=shadow, colour=(colour,) * 3)
    lamp, field = sun(*place) if is_far else Lamp(WHITE, place), extinction * LUMPS.values
    count, albedo = 150_000 if is_far else 20_000, medium.albedo[0]
    truth = reference.traced(field, 1 - shadow, place, is_far, count, albedo, block=6)
    ours = reference.shaded(field, lit(LUMPS, medium, lamp), block=6)[..., 0]
    factor = truth.sum() / ours.sum()
    assert 0.8 < factor < 1.25 and abs(factor * ours - truth).sum() < 0.15 * truth.sum()


def test_lamps_add_up_however_many_there_are():
    random, medium = np.random.default_rng(0), Medium(1, shadow=0.3)
    lamps = [sun(*way) for way in random.normal(size=(7, 3))]
    points = random.uniform(8, 15, (20, 3))
    apart = sum(mean_radiance(lit(BALL, medium, lamp), *points) for lamp in lamps)
    assert mean_radiance(lit(BALL, medium, *lamps), *points) == pytest.approx(apart, rel=0.02)


def test_light_changes_smoothly_as_a_lamp_moves_through_a_cloud():
    medium, surface = Medium(2, shadow=0.3), [(MIDDLE, MIDDLE, 20), (MIDDLE, 3, MIDDLE)]
    places = ((x, MIDDLE + 0.2, MIDDLE) for x in np.arange(10.5, 12.6, 0.25))
    levels = np.array(
        [mean_radiance(lit(BALL, medium, Lamp(WHITE, at)), *surface) for at in places]
    )
    assert (abs(np.diff(levels, axis=0)) < 0.04 * levels.mean()).all()


def test_a_turned_and_scaled_frame_gives_the_same_light():
    turn, medium = Rotation.from_rotvec((0.4, -1, 2)).as_matrix(), Medium(1, shadow=0.3)
    lamp, points = Lamp(WHITE, (30, -5, 20)), np.random.default_rng(0).uniform(7, 16, (30, 3))
    moved = replace(lamp.scaled(1e6), place=tuple(1e3 * turn @ lamp.place))
    plain = mean_radiance(lit(BALL, medium, lamp), *points)
    assert mean_radiance(lit(BALL, medium, moved, metric=1e3 * turn), *points) == pytest.approx(
        plain, rel=0.01
    )


@pytest.mark.parametrize("lamp", [sun(0, 0, 1), Lamp((2500.0,) * 3, (MIDDLE, MIDDLE, 61.5))])
def test_a_roof_casts_a_sharp_shadow_unless_it_is_unlinked(lamp):
    roof, thin = (sheet((MIDDLE, -99, 30), (99, 0, 0), (0, 200, 0)),), Medium(1e-4)
    points = (9, MIDDLE, MIDDLE), (14, MIDDLE, MIDDLE)
    found = 4 * np.pi * mean_radiance(lit(BALL, thin, lamp, surfaces=roof), *points)
    assert found == pytest.approx((1, 0), abs=0.02)
    passing = lit(BALL, thin, replace(lamp, unblocked=(0,)), surfaces=roof)
    assert 4 * np.pi * mean_radiance(passing, *points) == pytest.approx((1, 1), abs=0.02)


def test_a_floor_reflects_the_sun_and_hides_half_the_sky():
    floor, thin = (sheet((-1e4, -1e4, 0), (2e4, 0, 0), (0, 2e4, 0), 0.6),), Medium(1e-4)
    by_sun = mean_radiance(lit(BALL, thin, sun(0.6, 0, 0.8), surfaces=floor), (MIDDLE,) * 3)
    assert by_sun == pytest.approx(1 / (4 * np.pi) + 0.6 * 0.8 / (2 * np.pi), rel=0.03)
    by_sky = mean_radiance(lit(BALL, thin, sky=Sky.even(WHITE), surfaces=floor), (MIDDLE,) * 3)
    assert by_sky == pytest.approx(0.8, rel=0.03)


@pytest.mark.parametrize("side", [10, 400])
def test_a_glowing_square_gives_light_by_its_solid_angle(side):
    corner = (MIDDLE - side / 2, MIDDLE - side / 2, MIDDLE + 60)
    panel = sheet(corner, (side, 0, 0), (0, side, 0), emission=1.0)
    solid_angle = 4 * np.arcsin(side**2 / (side**2 + 4 * 60**2))
    found = mean_radiance(lit(BALL, Medium(1e-4), surfaces=(panel,)), (MIDDLE,) * 3)
    assert found == pytest.approx(solid_angle / (4 * np.pi), rel=0.08)


def test_another_volume_shades_only_what_is_behind_it():
    above = np.eye(4)
    above[:3, 3] = (10, 0, 40)
    grids = lit(
        BALL,
        Medium(1e-4),
        sun(0, 0, 1),
        neighbours=(Neighbour("ball", Medium(1), above[None], BALL),),
    )
    clear, shaded = 4 * np.pi * mean_radiance(grids, (6, MIDDLE, MIDDLE), (18, MIDDLE, MIDDLE))
    assert clear == pytest.approx(1, abs=0.05) and shaded < 0.06


def test_a_sky_keeps_its_energy_and_finds_its_sun():
    (directions, areas), toward = panorama(), np.array([0.6, -0.48, 0.64])
    disc = np.exp((directions @ toward - 1) / 0.02**2)
    sky = Sky.of(np.outer(1 + directions[:, 2] + 30 * disc / (disc @ areas), (1, 0.5, 0.2)))
    (found,) = sky.suns
    assert found.place == pytest.approx(toward, abs=0.01) and 28 < found.colour[0] < 30.1
    total = found.colour + 4 * np.pi * sky.radiance.mean(axis=0)
    assert total == pytest.approx(np.multiply((1, 0.5, 0.2), 30 + 4 * np.pi), rel=0.01)


def test_a_long_diagonal_trail_is_lit_on_coarser_voxels():
    origins = np.arange(1500)[:, None] * (8, 8, 8)
    trail = SparseGrid(1.0, origins, np.full((1500, 8, 8, 8), 0.01, np.float32))
    grids = lit(trail, Medium(0.01), sun(0, 0, 1))
    assert 4 * np.pi * mean_radiance(grids, (4, 4, 4), (11_996,) * 3) == pytest.approx(1, abs=0.02)


def test_rays_meet_the_nearest_triangle():
    random = np.random.default_rng(0)
    corners = random.normal(size=(300, 1, 3)) + 0.3 * random.normal(size=(300, 3, 3))
    origins, directions = random.normal(size=(2, 500, 3))
    sides = corners[:, 1:] - corners[:, :1]
    columns = np.broadcast_arrays(sides[:, 0], sides[:, 1], -directions[:, None])
    given = (origins[:, None] - corners[:, 0])[..., None]
    u, v, far = np.moveaxis(np.linalg.solve(np.stack(columns, -1), given)[..., 0], -1, 0)
    far = np.where((u > 0) & (v > 0) & (u + v < 1) & (far > 0) & (far < 2), far, np.inf)
    distances, found = Tree.over(corners).cast(origins.T, directions.T, np.full(500, 2.0))
    assert distances == pytest.approx(far.min(axis=1)) and 100 < (found >= 0).sum() < 450
    assert np.array_equal(found[found >= 0], far.argmin(axis=1)[found >= 0])


def test_clustering_keeps_a_sheet_in_place_with_far_fewer_triangles():
    number = np.arange(100**2).reshape(100, 100)
    a, b, c, d = number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]
    vertices = np.indices((100, 100)).reshape(2, -1).T @ np.array([[1.0, 0, 0.5], [0, 1, 0]])
    shape = Shape(vertices, np.stack([a, b, c, a, c, d], -1).reshape(-1, 3))
    found, kept = clustered(shape, vertices.T, 4.0)
    assert len(kept) == len(found.triangles) < len(shape.triangles) / 12
    assert found.vertices[:, 2] == pytest.approx(found.vertices[:, 0] / 2)
    first, second = np.moveaxis(np.diff(found.vertices[found.triangles], axis=1), 1, 0)
    assert np.cross(first, second)[:, 2].sum() / 2 == pytest.approx(96**2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "medium",
    [
        Medium(0),
        Medium(2, shadow=0),
        Medium(2, colour=(0, 0, 0)),
        Medium(2, shadow=0, colour=(0, 5, 0.5)),
        Medium(1e4, 0, 10),
        Medium(1e-12),
    ],
)
def test_extreme_controls_and_scenery_give_finite_light(medium):
    flat = sheet((0, 0, MIDDLE), (30, 0, 0), (60, 0, 0), 0.5, 1.0)
    walls = flat, sheet((0, 0, 11), (30, 0, 0), (0, 30, 0), 1.0)
    lamps = Lamp(WHITE, (11, 11, 11)), Lamp(WHITE, (MIDDLE,) * 3, radius=50), sun(0, 0, -1)
    more = {"surfaces": walls, "relief": 5.0, "fill": WHITE, "has_turned_copies": True}
    speck = DenseGrid(1.0, np.zeros(3, int), np.ones((1, 1, 1), np.float32))
    for density, own in ((BALL, lamps), (BALL, ()), (speck, lamps)):
        grids = lit(density, medium, *own, **more)
        assert all(np.isfinite(grid.values).all() for grid in grids.values())
        assert min(grids[name].values.min() for name in ("light", "light_direct")) >= 0
