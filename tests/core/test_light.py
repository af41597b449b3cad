"""The light grid, against closed forms and marched rays."""

import numpy as np
import pytest
from scipy import ndimage

from fractal_vapour.core import Lattice
from fractal_vapour.core.grid.dense import DenseGrid
from fractal_vapour.core.grid.sparse import SparseGrid
from fractal_vapour.core.volume.light import stage as light

DIRECTIONS = [(0, 0, 1), (-1, 0, 0), (1, 1, 1), (0.3, -1, 0.5), (-0.7, 0.2, -0.6)]


def unit(vector):
    return tuple(np.divide(vector, np.linalg.norm(vector)))


def lit(grid, toward, length=1.0, factor=1):
    stage = light.Light(unit(toward), (0, 0, 1), length, factor * grid.voxel)
    return stage.apply({"density": grid}, grid.lattice)["light"]


def ball(count, value=1.0):
    """A ball of diameter 1 about the origin, `count` voxels across."""
    lattice = Lattice.covering(np.full(3, -0.5), np.full(3, 0.5), 1 / count)
    places = lattice.to_space(np.moveaxis(np.indices(lattice.shape), 0, -1))
    inside = ((0.5 - np.linalg.norm(places, axis=-1)) * count + 0.5).clip(0, 1)
    return DenseGrid.on(lattice, (value * inside).astype(np.float32))


def read(grid, points, channel):
    index = (np.array(points) - grid.shift) / grid.voxel - grid.lattice.first
    return ndimage.map_coordinates(grid.to_array()[..., channel], index.T, order=1)


@pytest.mark.parametrize("factor", [1, 2])
@pytest.mark.parametrize("toward", DIRECTIONS)
def test_direct_light_in_a_ball_follows_the_chord(toward, factor):
    points = np.random.default_rng(0).uniform(-0.2, 0.2, (200, 3))
    along = points @ unit(toward)
    chords = np.sqrt(along**2 + 0.25 - (points**2).sum(axis=1)) - along
    depth = -np.log(read(lit(ball(64, 0.05), toward, factor=factor), points, 0))
    assert depth / (0.05 * light.DIRECT * light.DEPTH) == pytest.approx(chords, abs=0.012)
    assert abs(np.mean(depth / (0.05 * light.DIRECT * light.DEPTH) - chords)) < 0.25 * factor / 64


def test_a_shadow_falls_along_the_direction_and_spreads_as_asked():
    density = np.zeros((61, 61, 21), np.float32)
    density[30, 30, 20] = 1
    toward = unit((0.5, -0.25, 1))
    moments = []
    for spread in (0, 0.8):
        shade = 1 - light.transmittance(density, toward, 5, spread)[:, :, 0]
        assert ndimage.center_of_mass(shade) == pytest.approx((20, 35), abs=0.05)
        moments.append(np.average((np.arange(61) - 20) ** 2, weights=shade.sum(axis=1)))
    assert moments[1] - moments[0] == pytest.approx(0.8 * 20 / toward[2], rel=0.02)


def test_the_base_sees_less_sky_and_resolution_does_not_matter():
    places = [(0, 0, 0.47), (0.47, 0, 0), (0, 0, -0.47), (-0.47, 0, 0)]
    coarse, fine = lit(ball(48), (1, 0, 0)), lit(ball(128), (1, 0, 0), factor=2)
    top, side, base, _ = read(fine, places, 2)
    assert top > side > base > 0
    for channel in range(3):
        assert read(coarse, places, channel) == pytest.approx(read(fine, places, channel), abs=0.08)


def test_there_is_light_in_and_right_beside_the_density_and_nowhere_else():
    values = (np.random.default_rng(2).random((30, 21, 43)) < 0.001).astype(np.float32)
    values[0, 0, 0] = values[-1, -1, -1] = 1
    grid = DenseGrid(0.1, np.array([-5, 3, 18]), values)
    found = lit(grid, (1, 2, 3))
    beside = ndimage.binary_dilation(grid.to_array(found.lattice), np.ones((3, 3, 3)))
    assert np.array_equal(found.to_array() > 0, np.stack([beside] * 3, axis=-1))
    assert found.values.any(axis=(1, 2, 3, 4)).all()


def test_an_empty_volume_has_no_light():
    empty = SparseGrid(0.1, np.empty((0, 3), int), np.empty((0, 8, 8, 8), np.float32))
    assert not lit(empty, (0, 0, 1), factor=2).values.any()
