"""The dense and the sparse grid, against SciPy and brute force."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from fractal_vapour.core.grid.bins import Bins
from fractal_vapour.core.grid.dense import DenseGrid
from fractal_vapour.core.grid.distance import distance_to, narrow_band
from fractal_vapour.core.grid.filters import blur, decimated, gaussian, maximum, upsampled
from fractal_vapour.core.grid.halves import to_half, to_single
from fractal_vapour.core.grid.lattice import Lattice
from fractal_vapour.core.grid.sampling import gradient, nearest, resample, sample
from fractal_vapour.core.grid.sparse import SparseGrid, added
from fractal_vapour.core.grid.splat import add_balls, add_points

VOXEL, SHIFT, HALF = 0.25, 0.1, 48
CUBE = Lattice((-HALF * VOXEL,) * 3, VOXEL, (2 * HALF,) * 3)
KINDS = ["dense", "sparse", "halves", "far flung"]


def example(kind, channels=()):
    """A grid, and the array of its values on the CUBE, whose outer 16 voxels are empty."""
    random = np.random.default_rng(0)
    places = np.unique(random.integers(-4, 4, (90, 3)), axis=0) * 8
    random.shuffle(places)
    values = random.random((len(places) - 9, 8, 8, 8, *channels)).astype(np.float16)
    truth = np.zeros((*CUBE.shape, *channels), np.float32)
    for origin, leaf in zip(places + HALF, [*[1] * 9, *values], strict=True):
        truth[*map(slice, origin, origin + 8)] = leaf
    if kind == "dense":
        return DenseGrid(VOXEL, np.full(3, 3 - HALF), truth[3:, 3:, 3:].copy(), SHIFT), truth
    origins = places[9:]
    if kind == "far flung":  # A box that no memory could hold.
        origins, values = np.r_[origins, [[80_000, -80_000, 80_000]]], np.r_[values, values[:1]]
    values = values if kind == "halves" else values.astype(np.float32)
    return SparseGrid(VOXEL, origins, values, places[:9], SHIFT), truth


def indices(count=3000):
    return np.random.default_rng(1).uniform(-40, 40, (3, count))


@pytest.mark.parametrize("channels", [(), (3,)])
@pytest.mark.parametrize("kind", KINDS)
def test_reading_agrees_with_scipy(kind, channels):
    (grid, truth), index = example(kind, channels), indices()
    assert np.array_equal(grid.to_array(CUBE), truth)
    window = Lattice.between(np.array([-21, 3, -7]), np.array([2, 4, 30]), VOXEL)
    assert np.array_equal(grid.to_array(window), truth[27:50, 51:52, 41:78])
    planes = np.moveaxis(truth, 3, 0) if channels else [truth]
    for order, read in enumerate((nearest, sample)):
        expected = [ndimage.map_coordinates(plane, index + HALF, order=order) for plane in planes]
        assert np.allclose(read(grid, index * VOXEL + SHIFT), np.squeeze(expected), atol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_a_crop_samples_as_the_whole_does(kind):
    grid, box = example(kind)[0], np.array([[-3.9, -2.1, 0.05], [2.1, 4.0, 1.95]])
    points = np.c_[np.random.default_rng(2).uniform(*box, (2000, 3)).T, box.T]
    part = grid.cropped(box)
    assert part.values.size < grid.values.size / 2
    assert np.allclose(sample(part, points), sample(grid, points), atol=1e-6)


@pytest.mark.parametrize("factor", [1, 2, 8, 16])
@pytest.mark.parametrize("channels", [(), (3,)])
@pytest.mark.parametrize("kind", KINDS)
def test_a_coarser_grid_holds_the_means_at_their_centres(kind, channels, factor):
    (grid, truth), side = example(kind, channels), 2 * HALF // factor
    coarse = grid.coarser(factor)
    means = truth.reshape(*[side, factor] * 3, *channels).mean(axis=(1, 3, 5), dtype=float)
    assert type(coarse) is type(grid)
    found = coarse.to_array(Lattice(CUBE.origin, VOXEL * factor, (side,) * 3))
    assert np.allclose(found, means, atol=1e-5)
    assert coarse.shift == pytest.approx(SHIFT + VOXEL * np.arange(factor).mean())


@pytest.mark.parametrize("kind", KINDS)
def test_filters_agree_with_scipy(kind):
    grid, truth = example(kind)
    expected = ndimage.gaussian_filter(truth, 2.2, mode="constant")
    assert np.allclose(gaussian(grid, 2.2 * VOXEL).to_array(CUBE), expected, atol=1e-5)
    assert np.array_equal(maximum(grid, 2).to_array(CUBE), ndimage.maximum_filter(truth, 5))


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("share", [0.25, 0.06])
@pytest.mark.parametrize("shape", [(9, 7), (6, 5, 8), (3, 1, 4), (11, 150, 140)])
def test_blurs_end_in_zeros_or_in_their_edge_values(shape, share, closed):
    values = np.random.default_rng(0).random(shape, np.float32)
    truth, mode = values, "nearest" if closed else "constant"
    for axis in range(len(shape)):
        truth = ndimage.convolve1d(truth, [share, 1 - 2 * share, share], axis, mode=mode)
    if len(shape) == 3:
        found = gaussian(DenseGrid(1.0, np.zeros(3, int), values), 1.5, closed).values
        assert np.allclose(found, ndimage.gaussian_filter(values, 1.5, mode=mode), atol=1e-5)
    assert np.allclose(blur(values, share, closed), truth, atol=1e-6)


def test_every_resampling_keeps_a_plane():
    def plane(x, y, z):
        return 0.6 * x + 0 * y + 0.8 * z - 0.1

    coarse = DenseGrid(0.05, np.full(3, -21), np.zeros((42,) * 3, np.float32))
    coarse = coarse.holding(plane(*np.ix_(*coarse.axes())))
    for other in (upsampled(coarse), decimated(coarse)):
        assert np.allclose(other.values, plane(*np.ix_(*other.axes())), atol=1e-6)
    points = np.random.default_rng(0).uniform(-0.45, 0.45, (3, 4000))
    assert np.allclose(resample(coarse, points[:, :9]), plane(*np.ix_(*points[:, :9])), atol=1e-6)
    assert np.allclose(gradient(coarse, points, 0.1).T, (0.6, 0, 0.8), atol=1e-4)

    lattice = Lattice.between(np.full(3, -40), np.full(3, 40), 0.019)
    band = narrow_band(coarse, lattice, np.empty((3, 0)))
    exact, found = plane(*points), sample(band, points)
    assert np.allclose(found[abs(exact) < 0.01], exact[abs(exact) < 0.01], atol=1e-5)
    assert (np.sign(found) == np.sign(exact)).all()
    assert band.values.size < 0.45 * lattice.count


@pytest.mark.parametrize("kind", ["dense", "sparse", "far flung"])
def test_splats_land_in_the_stored_voxels_and_nowhere_else(kind):
    (grid, truth), random = example(kind), np.random.default_rng(3)
    ones = replace(grid, values=np.full_like(grid.values, 7))
    stored = ones.to_array(CUBE) == 7
    for places in (indices(), indices() * 1.17):  # The second reach beyond the dense grid.
        weights = random.random(places.shape[1])
        add_points(grid, places, weights)
        for corner in np.ndindex(2, 2, 2):
            voxels = (np.floor(places) + np.array(corner)[:, None]).astype(int)
            tent, index = (1 - abs(places - voxels)).prod(axis=0), tuple(voxels + HALF)
            np.add.at(truth, index, weights * tent * stored[index])
        assert np.allclose(grid.to_array(CUBE), truth, atol=1e-5)

    centres, radii = random.uniform(-11, 11, (3, 12)), random.uniform(0.5, 5, 12)
    add_balls(grid, centres, radii, margin=0.1)
    x, y, z = np.ix_(*[np.arange(-HALF, HALF) * VOXEL + SHIFT] * 3)
    for (a, b, c), radius in zip(centres.T, radii, strict=True):
        depth = radius - np.sqrt((x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2)
        truth = np.where(stored, np.maximum(truth, depth), truth)
    assert np.allclose(grid.to_array(CUBE), truth, atol=1e-5)


def test_grids_add_and_a_dense_one_keeps_only_the_leaves_that_it_needs():
    (dense, truth), sparse = example("dense"), example("halves")[0]
    leaves = SparseGrid.of(dense)
    assert len(leaves.origins) == len(sparse.origins) + len(sparse.tiles)
    moved = replace(sparse, origins=sparse.origins + (8, 0, 0), tiles=sparse.tiles + (8, 0, 0))
    assert np.array_equal(added(leaves, moved).to_array(CUBE), truth + np.roll(truth, 8, 0))


def test_bins_list_every_box_that_meets_a_cube():
    random = np.random.default_rng(0)
    low = random.integers(-50, 50, (3, 200))
    high = low + random.integers(0, 40, low.shape)
    bins = Bins.of(low, high, 16)
    assert len(bins.members) == (high // 16 - low // 16 + 1).prod(axis=0).sum()
    for members, first in zip(bins.groups(), bins.low, strict=True):
        cube = first // 16 * 16
        meets = ((cube + 16 > low.T) & (cube <= high.T)).all(axis=1)
        assert sorted(members) == np.flatnonzero(meets).tolist()
        assert (first == np.maximum(low[:, meets].min(axis=1), cube)).all()


def test_every_finite_half_float_is_converted_as_numpy_does():
    halves = np.arange(2**16, dtype=np.uint16).view(np.float16)
    halves = halves[np.isfinite(halves)]
    assert to_single(halves).tobytes() == halves.astype(np.float32).tobytes()
    for some in (halves, halves[: len(halves) // 2]):
        assert to_half(some.astype(np.float32)).tobytes() == some.tobytes()
    assert to_half(np.float32([1e9, -7e4])).tolist() == [65504, -65504]


def test_distances_agree_with_scipy():
    mask = np.random.default_rng(0).random((20, 17, 23)) < 0.003
    found = distance_to(np.where(mask, 0, np.inf).astype(np.float32), 0.5, 4.0)
    assert np.allclose(found, np.minimum(0.5 * ndimage.distance_transform_edt(~mask), 4), atol=1e-5)
