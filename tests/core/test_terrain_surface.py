"""Terrains against finite differences, dense meshes and brute-force averages."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference.terrain import grain, mesh_hits

from fractal_vapour.core import (
    FIF,
    InputError,
    Layer,
    Terrain,
    average_terrain,
    ray_cast_terrain,
    sample_terrain,
    stack_layers,
)

TENT = [(0, 0), (1, 1), (2, 0)]
F = FIF.through(TENT, 0.5).integral()
G = FIF.through(TENT, [0.85, -0.85]).integral()
A = FIF.smooth([(0, 0.1), (0.4, 0.9), (0.7, -0.3), (1.5, 0.5)], [0.4, -0.3, 0.35])
B = FIF.smooth([(-1, 0.6), (0, -0.2), (0.6, 0.7), (1.2, 0.3), (2, 0.4)], 0.4)
PLAIN = Terrain(A, B)
LAYERED = Terrain(A, B, stack_layers(5, height=0.6, seed=2), (-1, 2, 0, 2))
TWISTED = Terrain(A, B, stack_layers(3, twist=0.1, offset=(0.3, -2)), (0, 2, 0, 2))
ALL = pytest.mark.parametrize("terrain", [PLAIN, LAYERED, TWISTED], ids=["one", "five", "twisted"])


def axes(terrain, shares):
    return [low + size * shares for low, size in zip(terrain.corner, terrain.size, strict=True)]


def slopes(normals):
    return -normals[..., :2] / normals[..., 2:]


def test_one_layer_is_the_tensor_product():
    x, y = axes(PLAIN, np.random.default_rng(0).random(50))
    assert_allclose(PLAIN.height(x, y[::-1]), A(x) * B(y[::-1]), atol=1e-9)
    # The paper's f is 1 at the middle, and so is its integral.
    assert_allclose(Terrain(F, F).normal(1, 1), np.array([-1, -1, 1]) / 3**0.5)


@ALL
def test_normals_agree_with_finite_differences(terrain):
    (x, y), step = np.random.default_rng(1).uniform(-3, 3, (2, 500)), 1e-7
    differences = [
        terrain.height(x + step, y) - terrain.height(x - step, y),
        terrain.height(x, y + step) - terrain.height(x, y - step),
    ]
    assert_allclose(slopes(terrain.normal(x, y)).T, np.divide(differences, 2 * step), atol=2e-3)


@ALL
@pytest.mark.parametrize("count", [2, 37, 150])
def test_grids_hold_the_pointwise_values(terrain, count):
    x, y = axes(terrain, np.linspace(0, 1, count))
    grid = sample_terrain(terrain, count)
    assert_allclose(grid.height, terrain.height(x, y[:, None]), atol=1e-9)
    assert_allclose(grid.normal, terrain.normal(x, y[:, None]), atol=1e-7)
    low, high = terrain.bounds()
    assert low <= grid.height.min() and grid.height.max() <= high


def test_a_sloping_end_keeps_its_normal_on_the_border():
    ramp = FIF.smooth([(0, 1), (1, 2), (2, 3)], 0, [1, 1, 1])
    grid = sample_terrain(Terrain(ramp, ramp), 7)
    assert_allclose(slopes(grid.normal)[..., 0], np.tile(np.linspace(1, 3, 7), (7, 1)).T)


def test_layers_remove_the_grain():
    f = FIF.smooth([(0, 0), (0.3, 1), (0.6, -0.4), (1, 0.2)], 0.8)
    one, many = (
        grain(
            average_terrain(
                Terrain(f, f, stack_layers(count, growth=1.15, falloff=0.87)), 128
            ).normal
        )
        for count in (1, 16)
    )
    assert one > 0.5
    assert many < 0.15


def test_more_layers_leave_the_first_ones_in_place():
    for few, many in zip(stack_layers(3, seed=4), stack_layers(9, seed=4), strict=False):
        assert (few.scale, few.angle, few.shift) == (many.scale, many.angle, many.shift)


def test_offset_pans_every_layer_alike():
    moved = Terrain(A, B, stack_layers(5, height=0.6, seed=2, offset=(0.5, 0.25)), LAYERED.area)
    assert_allclose(moved.height(0.1, 0.2), LAYERED.height(0.1 + 1.5, 0.2 + 0.5), atol=1e-9)


def brute_average(terrain, count, samples):
    """Each texel's mean height, mean slope, and variance of unit normals, from many points."""
    x, y = axes(terrain, (np.arange(count * samples) + 0.4142) / (count * samples))
    shape = (count, samples, count, samples, -1)
    normals = terrain.normal(x, y[:, None]).reshape(shape)
    height = terrain.height(x, y[:, None]).reshape(shape).mean(axis=(1, 3))[..., 0]
    return height, slopes(normals).mean(axis=(1, 3)), normals.var(axis=(1, 3)).sum(axis=-1)


def test_texel_averages_match_brute_force():
    terrain = Terrain(G, F, [Layer(0.05)])
    height, slope, variance = brute_average(terrain, 5, 101)
    maps = average_terrain(terrain, 5)
    assert_allclose(maps.height, height, atol=1e-4)
    assert_allclose(slopes(maps.normal), slope, atol=3e-3)
    assert_allclose(maps.roughness, variance**0.25, rtol=0.04)


def test_texel_averages_of_turned_layers_are_near_brute_force():
    terrain = Terrain(G, G, stack_layers(4, height=0.1))
    height, slope, variance = brute_average(terrain, 24, 15)
    maps = average_terrain(terrain, 24)
    assert_allclose(maps.height, height, atol=0.005 * np.ptp(height))
    assert np.std(slopes(maps.normal) - slope) < 0.1 * np.std(slope)
    assert np.median(abs(maps.roughness / variance**0.25 - 1)) < 0.05


def test_a_plane_loses_no_roughness():
    level = FIF.smooth([(0, 1), (1, 1), (3, 1)], 0.9)
    ramp = FIF.smooth([(0, 0), (1, 1), (2, 2)], 0.9, [1, 1, 1])
    maps = average_terrain(Terrain(ramp, level), 16)
    assert maps.roughness.max() < 2e-3
    assert_allclose(slopes(maps.normal)[..., 0], 1, atol=1e-6)


@pytest.mark.parametrize("terrain", [PLAIN, Terrain(F, G), Terrain(B, G, [Layer(-1)]), LAYERED])
def test_ray_hits_agree_with_a_dense_mesh(terrain):
    random = np.random.default_rng(5)
    x, y = axes(terrain, np.linspace(0, 1, 401))
    z = terrain.height(x, y[:, None])
    low, high = np.append(terrain.corner, z.min()), np.array([x[-1], y[-1], z.max()])
    targets, directions = random.uniform(low, high, (50, 3)), random.normal(size=(50, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    origins = targets - random.uniform(0.2, 3, (50, 1)) * directions
    hits = ray_cast_terrain(terrain, origins, 2 * directions)
    hit = np.isfinite(hits.distances)
    assert 10 < hit.sum() < 50
    assert_allclose(hits.distances, mesh_hits(x, y, z, origins, directions), atol=5e-3)
    assert_allclose(hits.points[hit, 2], terrain.height(*hits.points[hit, :2].T), atol=2e-5)
    assert np.isnan(hits.normals[~hit]).all()


@ALL
def test_vertical_rays_read_the_height(terrain):
    x, y = axes(terrain, np.linspace(0, 1, 9))
    hits = ray_cast_terrain(terrain, np.column_stack([x, y, np.full(9, 9)]), (0, 0, -1))
    assert_allclose(hits.distances, 9 - terrain.height(x, y), atol=2e-5)


@pytest.mark.parametrize("layers", [[Layer()], stack_layers(2, height=0)])
def test_a_ray_that_lies_in_the_surface_ends(layers):
    hits = ray_cast_terrain(Terrain(F, F, layers), (0, -1, 0), (0, 1, 0))
    assert_allclose(hits.distances, 1, atol=1e-5)


@pytest.mark.parametrize(
    "call",
    [
        lambda: Terrain(FIF.through(TENT, 0.6), F),
        lambda: Terrain(F, F, []),
        lambda: Terrain(F, F, area=(0, 0, 0, 1)),
        lambda: Layer(scale=0),
        lambda: stack_layers(0),
        lambda: sample_terrain(PLAIN, 1),
        lambda: ray_cast_terrain(PLAIN, (0, 0, 1), (0, 0, 0)),
        lambda: ray_cast_terrain(PLAIN, np.ones((2, 3)), np.ones((3, 3))),
    ],
)
def test_bad_input(call):
    with pytest.raises(InputError):
        call()
