"""A layer of cloud, against what its settings promise."""

from dataclasses import replace

import numpy as np
import pytest
from reference.workers import start_workers

from fractal_vapour.core.grid.dense import DenseGrid
from fractal_vapour.core.grid.lattice import Lattice
from fractal_vapour.core.grid.sampling import sample
from fractal_vapour.core.jobs import pool
from fractal_vapour.core.shapes import Shape
from fractal_vapour.core.volume.layer import CloudLayer, Clouds, Viewpoint, stage
from fractal_vapour.core.volume.layer.view import LEVELS, LevelsOfDetail
from fractal_vapour.core.volume.light.scenery import Surface
from fractal_vapour.core.volume.light.sources import Lamp

ALONG_Y = tuple((0.94 * x, -0.34, 0.94 * z) for x, z in ((1, 0), (0, 1), (-1, 0), (0, -1)))
SUN = Lamp((3.0, 3.0, 3.0), (0.6, 0.0, 0.8), is_far=True)


def density(clouds, half=100, voxel=100.0, middle=(0, 0)):
    return clouds.density(clouds.lattice(np.add(middle, -half), np.add(middle, half), voxel))


def shade(clouds, **more):
    """The share of the light from straight above that each column stops."""
    grid = density(clouds, **more)
    return 1 - np.exp(-grid.values.sum(axis=2) * grid.voxel * 90 / clouds.thickness)


def alike(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


def built(layer, resolution=16):
    return layer.apply({}, Lattice.around(*stage.BOX, resolution))


@pytest.mark.parametrize("heap", [0, 1])
@pytest.mark.parametrize("coverage", [0, 0.15, 0.5, 0.85, 1])
def test_coverage_is_the_share_of_the_ground_under_cloud(coverage, heap):
    found = (shade(Clouds(coverage, heap=heap)) > 0.5).mean()
    assert found == pytest.approx(coverage, abs=0.05 if 0 < coverage < 1 else 0.001)


@pytest.mark.parametrize("voxel", [400.0, 1600.0])
def test_far_levels_keep_the_coverage(voxel):
    assert (shade(Clouds(0.25), voxel=voxel) > 0.5).mean() == pytest.approx(0.25, abs=0.06)


def test_cumulus_share_one_level_base():
    grid = density(Clouds(0.3), 120, 20.0)
    is_cloud = grid.values > 0.3
    bases = grid.axes()[2][is_cloud.argmax(axis=2)][is_cloud.sum(axis=2) > 15]
    assert len(bases) > 500 and (abs(bases - 1220) <= 20).mean() > 0.7


def test_cloud_lies_between_its_altitude_and_its_thickness():
    grid = density(Clouds(0.7, altitude=3000, thickness=600), 60, 25.0)
    masses, heights = grid.values.sum(axis=(0, 1)), grid.axes()[2]
    assert masses[(heights > 3000) & (heights < 3600)].sum() > 0.95 * masses.sum()


def test_stratus_has_a_smoother_top_than_cumulus():
    stratus, cumulus = (density(Clouds(1, heap=h), 40, 50.0).values.sum(axis=2) for h in (0, 1))
    assert abs(np.diff(stratus)).mean() < 0.4 * abs(np.diff(cumulus)).mean()


def test_the_sky_never_repeats():
    found = shade(Clouds(0.4), half=250, voxel=200.0)
    power = abs(np.fft.rfft2(found - found.mean(), (1000, 1000))) ** 2
    likeness = np.fft.irfft2(power) / np.fft.irfft2(power)[0, 0]
    shifts = np.hypot(*np.meshgrid(*[np.fft.fftfreq(1000, 1 / 1000)] * 2)) * 200
    assert likeness[shifts > 5000].max() < 0.1


def test_wind_carries_the_clouds_and_age_replaces_them_gradually():
    clouds = Clouds(0.4)
    still = shade(clouds, half=60)
    assert (
        abs(shade(replace(clouds, drift=(700, -300)), half=60, middle=(7, -3)) - still).max() < 0.02
    )
    assert alike(shade(replace(clouds, age=0.005), half=60), still) > 0.98
    assert alike(shade(replace(clouds, age=1.0), half=60), still) < 0.4
    assert alike(shade(replace(clouds, seed=-1), half=60), still) < 0.2


@pytest.mark.parametrize("heap", [0, 1])
def test_no_voxel_pops_as_the_clouds_age(heap):
    steps = [density(Clouds(0.5, heap=heap, age=2e-5 * n), 50, 25.0).values for n in range(4)]
    assert 0 < abs(np.diff(steps, axis=0)).max() < 0.03


def test_a_map_says_where_the_cloud_is():
    east = DenseGrid(1000.0, np.array([-1, 0, 0]), np.float32([[[0]], [[1]]]), 500.0)
    found = shade(Clouds(1, cover=east), half=40)
    assert not found[:30].any() and found[50:].min() > 0.9


def test_a_finer_level_has_the_same_clouds():
    fine, coarse = shade(Clouds(0.4), half=100, voxel=25.0), shade(Clouds(0.4), half=50, voxel=50.0)
    assert alike(fine[::2, ::2], coarse) > 0.93


@pytest.mark.parametrize("sides", [(), ALONG_Y])
def test_the_levels_add_up_to_the_layer_and_their_blocks_hold_them(sides):
    detail = LevelsOfDetail(Clouds(), Viewpoint((900.0, -300.0, 10.0), sides), 0.02)
    axis = np.sinh(np.linspace(-5, 5, 150)) * 1500
    shares = [detail.weights(level, axis, axis) for level in range(LEVELS)]
    assert np.allclose(sum(shares), 1, atol=1e-5)
    for level, share in enumerate(shares):
        for box in stage._blocks(detail, level):
            x, y = ((axis >= a) & (axis <= b) for a, b in box.ends.T[:2] * box.voxel)
            share[np.ix_(x, y)] = 0
        assert share.max() < 0.02


def test_memory_follows_the_camera_and_not_the_area():
    def leaves(**view):
        grids = built(CloudLayer(Clouds(0.6), Viewpoint(sides=ALONG_Y, **view)), 20)
        return sum(len(grid.origins) for name, grid in grids.items() if name != "density")

    near = leaves(visibility=10_000)
    assert leaves(visibility=100_000) < 2 * near  # A hundred times the area.
    assert 0.5 * near < leaves(visibility=10_000, eye=(3e5, -2e5, 0.0)) < 2 * near


def test_no_strip_of_sky_shows_between_an_overcast_and_the_horizon():
    view = Viewpoint((0.0, 0.0, 2.0), ALONG_Y, 5000)
    grids, y = built(CloudLayer(Clouds(1, altitude=1000), view), 40), np.arange(0, 26_000, 20.0)
    for slope in (0.0, 0.01, 0.03):  # All of these pass under the rim.
        ray = np.array([0 * y, y, 2 + slope * y])
        assert 20 * sum(sample(grids[n], ray).sum() for n in grids if "density_" in n) > 3


def seen(grids, heights, middle=(0, 0), half=1500, channel=1):
    """The mean radiance along vertical rays in a square, by marching through the levels."""
    x, y = np.random.default_rng(0).uniform(-half, half, (2, 200)) + np.c_[list(middle)]
    total, clear = np.zeros(200), np.ones(200)
    for z in heights:
        points = np.array([x, y, 0 * x + z])
        for names in filter(lambda pair: pair[0] in grids, map(stage.grid_names, range(LEVELS))):
            passed = np.exp(-sample(grids[names[0]], points) * abs(heights[1] - heights[0]))
            total += clear * (1 - passed) * sample(grids[names[1]], points)[channel]
            clear *= passed
    return total.mean()


@pytest.mark.parametrize("depth", [40, 160])
def test_an_overcast_reflects_and_passes_about_what_two_streams_do(depth):
    below, above = (
        built(CloudLayer(Clouds(1, heap=0), Viewpoint((0, 0, z), (), 2e4), depth, (SUN,)), 28)
        for z in (0, 3500)
    )
    heights, white = np.arange(900, 2600, 40.0), 3 * 0.8 / np.pi
    passed = 1 / (1 + 0.75 * 0.15 * 0.75 * depth)  # Stratus fills three quarters of the thickness.
    again = 1 / (1 - 0.18 * (1 - passed))  # What goes to and fro between it and the ground.
    assert seen(below, heights) == pytest.approx(white * passed * again, rel=0.35)
    assert seen(above, heights[::-1]) == pytest.approx(white * (1 - passed), rel=0.35)


def test_a_sea_of_clouds_under_a_low_sun_is_about_as_bright_on_every_level():
    sun, view = replace(SUN, place=(0.98, 0.0, 0.2)), Viewpoint((0, 0, 2400), ALONG_Y, 1e5)
    grids = built(CloudLayer(Clouds(1, 900, 420, 900, 0.8), view, 80, (sun,)), 64)
    heights, found = np.arange(2200, 400, -20.0), []
    for far in 5000 * 2 ** np.arange(5):
        found.append(seen(grids, heights, (0, far), far / 6) * np.exp(far / view.visibility))
    assert abs(np.diff(np.log(found))).max() < np.log(1.5)


def plate(*corners):
    shape = Shape(np.array(corners, float), np.array([[0, 1, 2], [0, 2, 3]]))
    return Surface(shape, np.eye(4)[None], np.zeros(2, int), np.zeros((1, 3)), np.zeros((1, 3)))


def deck(eye, lamp, *surfaces):
    """Stratus from 1200 to about 1500 m."""
    clouds, view = Clouds(1, thickness=400, heap=0), Viewpoint((0, 0, eye), (), 2e5)
    return built(CloudLayer(clouds, view, 60, (lamp,), surfaces=surfaces), 96)


DOWN, UP = np.arange(1700, 1100, -10.0), np.arange(1100, 1700, 10.0)


def test_a_wall_throws_its_shadow_as_far_as_the_suns_height_says():
    sun = replace(SUN, place=(0.96, 0.0, 0.28))
    wall = plate((1500, -900, 0), (1500, 900, 0), (1500, 900, 2375), (1500, -900, 2375))
    clear, shaded = deck(2500, sun), deck(2500, sun, wall)
    end = 1500 - (2375 - 1500) * 0.96 / 0.28

    def share(*middle):
        return seen(shaded, DOWN, middle, 100) / seen(clear, DOWN, middle, 100)

    assert share(500, 0) < 0.05 and share(end + 700, 0) < 0.15
    assert min(share(end - 1000, 0), share(500, 1400), share(2000, 0)) > 0.9


def test_a_set_sun_shines_past_the_ground_and_is_redder_away_from_it():
    sun = replace(SUN, place=(0.998, 0.0, -0.06))
    ground = plate((-1e6, -1e6, 0), (1e6, -1e6, 0), (1e6, 1e6, 0), (-1e6, 1e6, 0))
    grids = deck(0, sun, ground)
    assert seen(grids, UP) == seen(deck(0, sun), UP) > 0.01
    near, far = ([seen(grids, UP, (x, 0), channel=c) for c in (0, 1)] for x in (15e3, -15e3))
    assert near[1] / near[0] > 1.1 and far[1] / far[0] < 0.7


def test_a_spot_lamp_lights_an_overcast_in_its_cone_as_a_slab_would_reflect_it():
    upward, cone = ((1, 0, 0), (0, -1, 0), (0, 0, -1)), (np.cos(0.5), np.cos(0.45))
    grids = deck(0, Lamp((1e6,) * 3, (400.0, 0.0, 0.0), axes=upward, cone=cone))
    white, passed = 1e6 / 1200**2 / np.pi, 1 / (1 + 0.75 * 0.15 * 0.75 * 60)
    assert seen(grids, UP, (400, 0), 150) == pytest.approx(white * (1 - passed), rel=0.35)
    assert seen(grids, UP, (-900, 0), 150) < 0.02 * white


def test_the_voxels_are_the_same_for_any_number_of_workers_and_blocks_leave_no_seams(monkeypatch):
    layer = CloudLayer(Clouds(0.5), Viewpoint((0.0, 0.0, 1500.0), ALONG_Y, 4000), lamps=(SUN,))
    start_workers(2, CloudLayer.apply)
    with pool.cores(3):
        shared = built(layer, 24)
    with pool.cores(1):
        alone = built(layer, 24)
        monkeypatch.setattr(stage, "_BLOCK", 24)
        cut = built(layer, 24)
    assert len(alone) > 5
    for name, grid in alone.items():
        values = grid.to_array()
        assert np.array_equal(values, shared[name].to_array())
        is_cloud = alone[name.replace("light", "density")].to_array(grid.lattice) > 1e-3
        assert (
            abs(values - cut[name].to_array(grid.lattice))[is_cloud].max(initial=0)
            < 0.02 * values.max()
        )
