"""Systems, their samples and their measures, against closed forms and a plain chaos game."""

from dataclasses import replace

import numpy as np
import pytest
from reference.fractal import chaos_game

from fractal_vapour import core
from fractal_vapour.core.fractal.measure import extent, measure_field, tally
from fractal_vapour.core.fractal.strata import tally_strata
from fractal_vapour.core.grid.lattice import Lattice

HALF = np.eye(2) / 2
QUARTERS = [[0, 0], [0.5, 0], [0, 0.5], [0.5, 0.5]]
FIGURE_3 = core.IFS([HALF] * 4, QUARTERS, [0.3, 0.2, 0.25, 0.25])
FIGURE_3_MASS = np.kron(*[[[0.3, 0.25], [0.2, 0.25]]] * 2)  # by [x, y], on a 4 by 4 grid
FERN = core.presets["FERN"]


def shares(points, bins=4, box=((0, 1), (0, 1))):
    return np.histogramdd(points, bins, box)[0] / len(points)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"matrices": []}, "no maps"),
        ({"matrices": np.zeros((2, 4, 4))}, "shape"),
        ({"matrices": [HALF, [[1], [2, 3]]]}, "regular array"),
        ({"shifts": [[0, 0]]}, "shifts"),
        ({"shifts": [[0, 0], [np.nan, 0]]}, "'B' is NaN"),
        ({"weights": [1, np.inf]}, "'B' is NaN"),
        ({"weights": [0, 0]}, "weight zero"),
        ({"graph": [[1, 1], [0, 0]]}, "'B' is a dead end"),
        ({"graph": [[0, 1], [1, 1]], "weights": [1, 0]}, "'A' is a dead end"),
        ({"graph": [[1, 1], [-1, 2]]}, "'B' has a negative"),
        ({"condensation": [[1, 2, 3]]}, "condensation"),
        ({"warps": [None]}, "warps"),
    ],
)
def test_bad_systems_are_explained(changes, message):
    with pytest.raises(core.InputError, match=message):
        core.IFS(**{"matrices": [HALF] * 2, "shifts": QUARTERS[:2], "names": "AB"} | changes)


def test_a_negative_weight_counts_by_size_and_a_zero_weight_not_at_all():
    with pytest.warns(core.Notice, match="Map 1"):
        ifs = core.IFS([HALF] * 3, QUARTERS[:3], [1, -3, 0])
    assert np.bincount(core.draw(ifs, 40_000).maps) == pytest.approx([10_000, 30_000], rel=0.03)


def test_automatic_weights_follow_the_determinant_with_a_floor():
    weights = core.IFS([HALF, -HALF / 2, np.diag([0, 0.5])], QUARTERS[:3]).weights
    assert weights[0] / weights[1] == pytest.approx(4)
    assert 0.005 < weights[2] < 0.02
    flat = core.IFS([np.diag([0.5, 0.5, 0]), np.diag([0.25, 0.25, 0])], np.zeros((2, 3))).weights
    assert flat[0] > 3 * flat[1]


@pytest.mark.parametrize("second", [2.5 * np.eye(2), [[0, -3], [3, 0]]])
def test_divergence_names_the_map(second):
    with pytest.raises(core.InputError, match="'B' scales by"):
        core.sample(core.IFS([HALF, second], QUARTERS[:2], [1, 1], names="AB"), 10)


def test_a_lone_rotation_does_not_converge():
    with pytest.raises(core.InputError, match="does not converge"):
        core.sample(core.IFS([[[0.6, -0.8], [0.8, 0.6]]], [[1, 0]]), 10)


def test_convergence_is_judged_by_products():
    shear = core.IFS([[[0.5, 30], [0, 0.5]]], [[0, 1]])
    assert core.sample(shear, 5) == pytest.approx(np.tile([120, 2], (5, 1)))


@pytest.mark.parametrize("name", core.presets)
def test_the_mean_solves_the_invariance_equation(name):
    ifs = core.presets[name]
    share = 0 if ifs.condensation is None else ifs.condensation_share
    weights = ifs.weights * (1 - share)
    source = weights @ ifs.shifts + (share and share * ifs.condensation.mean(axis=0))
    mean = np.linalg.solve(np.eye(ifs.dimension) - np.tensordot(weights, ifs.matrices, 1), source)
    points = core.sample(ifs, 100_000)
    assert points.shape == (100_000, ifs.dimension)
    assert points.mean(axis=0) == pytest.approx(mean, abs=0.01 * np.ptp(points, axis=0).max())


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("HEIGHWAY_DRAGON", [-1 / 3, -1 / 3], [7 / 6, 2 / 3]),
        ("KOCH_CURVE", [0, 0], [1, 3**0.5 / 6]),
        ("MENGER_SPONGE", [0, 0, 0], [1, 1, 1]),
    ],
)
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-4, 0), (1e4, 0), (1, 1e6)])
def test_samples_fill_the_known_extents(name, low, high, scale, offset):
    ifs = core.presets[name]
    away = np.full(ifs.dimension, offset)
    box = extent(replace(ifs, shifts=scale * ifs.shifts + away - ifs.matrices @ away))
    slack = (np.array(box) - away) / scale - [low, high]
    assert (slack * [[1], [-1]] > -1e-8).all() and np.abs(slack).max() < 0.01


def test_figure_3_has_its_product_measure():
    assert shares(core.sample(FIGURE_3, 200_000)) == pytest.approx(FIGURE_3_MASS, abs=0.003)


def test_a_graph_matches_the_plain_game():
    graph = np.array([[0, 1, 2, 0], [1, 0, 0, 1], [0, 3, 1, 0], [1, 0, 0, 0]])
    functions = [lambda p, shift=shift: p / 2 + shift for shift in QUARTERS]
    expected = shares(chaos_game(functions, FIGURE_3.weights, 20_000, graph)[0])
    found = shares(core.sample(replace(FIGURE_3, graph=graph), 100_000))
    assert found == pytest.approx(expected, abs=0.012)
    assert np.array_equal(found > 0, expected > 0)


def test_condensation_gives_a_geometric_series():
    samples = core.draw(
        core.IFS([HALF], [[0, 0]], None, None, [[1, 0]], condensation_share=0.5), 50_000
    )
    levels = -np.log2(samples.points[:, 0])
    assert np.bincount(levels.astype(int))[:3] == pytest.approx([25_000, 12_500, 6250], rel=0.04)
    assert np.array_equal(samples.maps == -1, levels == 0)


def test_points_know_their_last_map_and_lean_to_its_colour():
    samples = core.draw(replace(FIGURE_3, colouring=core.Colouring.of(np.eye(4, 3))), 5000)
    assert np.array_equal(samples.maps, (samples.points >= 0.5) @ [1, 2])
    red = samples.colours[:, 0]
    assert red[samples.maps == 0].min() >= 0.5 >= red[samples.maps != 0].max()


def test_hidden_maps_shape_the_attractor_but_are_not_drawn():
    def faded(opacities):
        return replace(FIGURE_3, colouring=replace(FIGURE_3.colouring, opacities=opacities))

    found = shares(core.sample(faded([1, 0, 0, 0]), 50_000))
    assert found[:2, :2] == pytest.approx(FIGURE_3_MASS[:2, :2] / 0.3, abs=0.01)
    with pytest.raises(core.InputError, match="transparent"):
        core.sample(faded([0] * 4), 10)


def test_samples_depend_on_the_seed_alone_and_follow_the_maps_smoothly():
    before = core.sample(FERN, 20_000, seed=3)
    assert np.array_equal(before, core.sample(FERN, 20_000, seed=3))
    assert not np.allclose(before, core.sample(FERN, 20_000, seed=4))
    # This also shortens the warm-up, which must not shift the random numbers.
    assert (
        np.abs(core.sample(replace(FERN, matrices=FERN.matrices * 0.98), 20_000, 3) - before).max()
        < 1.5
    )
    nudged = core.sample(replace(FERN, weights=FERN.weights + [0, 0.001, 0, 0]), 20_000, 3)
    assert (np.abs(nudged - before).max(axis=1) > 0.01).mean() < 0.02


def test_the_papers_warp_doubles_angles():
    ifs = core.IFS([np.eye(3)], [[0, 0, 0]], warps=[core.Warp.of(double_angle=1)])
    (image,) = ifs.images(0, [[1, 1, 0.3], [0, -2, 0]])
    assert image == pytest.approx(np.array([[0, 1, 0.3], [-(2**0.5), 0, 0]]))


def test_a_warped_system_matches_the_plain_game():
    def double(p):
        z = complex(*p) ** 2 / abs(complex(*p)) / 2**0.5
        return np.array([z.real, z.imag])

    warps = [core.Warp.of(double_angle=1), None]
    ifs = core.IFS([np.eye(2), HALF], [[0, 0], [0.3, 0.4]], [1, 1], warps=warps)
    expected = chaos_game([double, lambda p: p / 2 + [0.3, 0.4]], [1, 1], 30_000)[0]
    box = [(-1, 1)] * 2
    found = shares(core.sample(ifs, 100_000), 6, box)
    assert found == pytest.approx(shares(expected, 6, box), abs=0.012)


def test_images_hold_every_root():
    warp = core.Warp((core.Term("julian", 1, (3, 1)),))
    roots = np.array(core.IFS([np.eye(2)], [[0, 0]], warps=[warp]).images(0, [[0, 8]]))[:, 0] @ [
        1,
        1j,
    ]
    assert roots**3 == pytest.approx([8j] * 3)
    assert roots.sum() == pytest.approx(0)


def test_spherical_inverts_through_the_sphere_in_3d():
    ifs = core.IFS([np.eye(3)], [[0, 0, 0]], warps=[core.Warp.of(spherical=9)])
    assert ifs.images(0, [[1, 2, 2], [0, 0, 1]])[0] == pytest.approx(
        np.array([[1, 2, 2], [0, 0, 9]])
    )


def test_a_warp_that_loses_every_point_is_explained():
    with pytest.raises(core.InputError, match="infinity"):
        core.sample(core.IFS([np.eye(2)], [[900, 0]], warps=[core.Warp.of(exponential=1)]), 10)


def test_the_field_is_in_proportion_to_the_measure():
    lattice = Lattice((1 / 64 - 1 / 8,) * 2 + (-1 / 16,), 1 / 32, (40, 40, 5))
    field = measure_field(FIGURE_3, lattice)
    mass = field["density"].values.reshape(2, 20, 2, 20, 5).sum(axis=(1, 3, 4))
    assert mass / mass.sum() == pytest.approx(np.array([[0.3, 0.25], [0.2, 0.25]]), abs=0.006)
    assert 0.3 < field["density"].values.max() <= 1 and field["color"].values.shape == (
        40,
        40,
        5,
        3,
    )


def test_the_field_does_not_flicker():
    lattice, ifs = Lattice.around([0, 0, 0], [1, 1, 1], 24), core.presets["SIERPINSKI_TETRAHEDRON"]

    def change(amount):
        moved = replace(
            ifs, shifts=ifs.shifts + amount / 20, weights=ifs.weights + [amount, 0, 0, 0]
        )
        return measure_field(moved, lattice, 200_000)["density"].values

    still = change(0)
    small, large = (np.abs(change(amount) - still).sum() / still.sum() for amount in (1e-4, 1e-2))
    assert small < 0.004 and small < large / 8


def test_the_fast_histogram_has_figure_3s_measure_the_right_way_up():
    counts = core.histogram(FIGURE_3, core.View((4, 4), (0.5, 0.5), 1.0), 2_000_000)
    assert pytest.approx(FIGURE_3_MASS, abs=0.002) == counts[::-1].T / 2e6


@pytest.mark.parametrize("size", [48, 1200])
def test_stratified_binning_matches_plain_binning(size):
    camera, shape = core.View((size, size), (0, 5), 7.0, 0.4).camera(), (size, size)
    fast = tally_strata(FERN, 1_500_000, 0, shape, camera)
    plain = tally(FERN, 1_500_000, 1, shape, lambda p: camera[:, :2] @ p + camera[:, 2:])
    fast, plain = (s.reshape(4, 12, size // 12, 12, -1).sum(axis=(2, 4)) for s in (fast, plain))
    assert (np.abs(fast - plain).sum(axis=(1, 2)) / plain.sum(axis=(1, 2))).max() < 0.02


def test_pictures_need_a_flat_system_and_frame_even_a_point():
    with pytest.raises(core.InputError, match="flat"):
        core.picture(core.presets["TREE"], core.View(), 100)
    view = core.View((9, 9), background=(0, 0, 0, 0))
    alpha = core.picture(core.IFS([HALF], [[0, 0]]), view, 100)[..., 3]
    assert np.argwhere(alpha).tolist() == [[4, 4]]
