import numpy as np
import pytest
from reference import vapour as plain
from reference.vapour import ball, block, distance
from scipy import ndimage

from fractal_vapour import core
from fractal_vapour.core.jobs.progress import Progress
from fractal_vapour.core.volume.morph import measure
from fractal_vapour.core.volume.morph.bits import unpack
from fractal_vapour.core.volume.morph.measure import Attractor
from fractal_vapour.core.volume.morph.rules import Rules

FLAT, DEEP = (72, 48), (30, 20, 18)
CASES = {
    "apart": ([ball(FLAT, (14, 20), 10), block(FLAT, (48, 10), (66, 40))], (1, 1)),
    "shells": ([ball(FLAT, (30, 24), 20, True), ball(FLAT, (42, 22), 11, True)], (3, 2)),
    "three": (
        [ball(FLAT, (14, 14), 10), ball(FLAT, (56, 16), 12), block(FLAT, (24, 30), (50, 44))],
        (2, 1, 1),
    ),
    "solid 3D": ([ball(DEEP, (8, 9, 8), 6), block(DEEP, (16, 3, 4), (28, 16, 15))], (2, 1)),
    "shells 3D": ([ball(DEEP, (11, 9, 8), 8, True), ball(DEEP, (21, 10, 9), 6, True)], (1, 1)),
}


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_the_random_game_where_a_cross_fade_does_not(name):
    masks, weights = CASES[name]
    truth = plain.game(masks, weights, 8000 if masks[0].ndim == 2 else 3000)
    density = core.vapour(masks, weights)
    assert density.dtype == np.float32 and density.min() >= 0 and density.max() <= 1
    assert distance(density, truth) <= 0.03
    assert distance(np.average(masks, axis=0, weights=weights), truth) > 0.2


def test_two_points_spread_evenly_between_them():
    masks = [block((129, 3), (x, 1), (x + 1, 2)) for x in (0, 128)]
    density = core.vapour(masks)
    assert density.sum() == pytest.approx(1) == density[:, 1].sum()
    assert np.allclose(density[:, 1].cumsum(), np.linspace(0, 1, 129), atol=0.01)


def test_one_weighted_sketch_is_itself_and_weights_are_relative():
    masks, _ = CASES["apart"]
    assert (core.vapour(masks, [1, 0]) == masks[0]).all()
    assert (core.vapour(masks[1:]) == masks[1]).all()
    assert np.array_equal(core.vapour(masks, [2, 6]), core.vapour(masks, [1, 3]))


@pytest.mark.parametrize(
    ("quality", "error"), [("DRAFT", 0.05), ("STANDARD", 0.015), ("FINE", 0.004)]
)
def test_the_depth_follows_the_data(quality, error):
    near = [ball(FLAT, (30, 24), 18), ball(FLAT, (33, 24), 18)]
    depths = []
    for masks in (near, CASES["apart"][0]):
        system = Attractor(masks, Rules(), quality)
        density, _ = system.density(np.ones(2))
        assert distance(density, core.vapour(masks, depth=11), blur=0) < error
        depths.append(system.depth)
    assert depths[0] + 2 < depths[1]


def test_new_weights_compute_no_new_set():
    system = Attractor(CASES["three"][0], Rules(), "DRAFT")
    system.density(np.array([1.0, 0, 0]))
    system.table.write = None
    again, _ = system.density(np.array([2.0, 1, 1]))
    assert np.array_equal(again, core.vapour(*CASES["three"], "DRAFT"))


def test_removing_a_puff_changes_only_its_neighbourhood():
    shape = (90, 40, 30)
    body = block(shape, (8, 12, 10), (82, 28, 20))
    puffs = [ball(shape, (x, y, 15), 9) for x in range(12, 80, 13) for y in (14, 26)]
    before, after = (core.vapour([body, np.any(p, axis=0)], depth=5) for p in (puffs, puffs[1:]))
    assert abs(before - after)[:24].sum() > 100
    assert np.array_equal(before[30:], after[30:])


@pytest.mark.parametrize(("align", "twist"), [(True, 0.0), (True, 1.2), (False, -0.9)])
def test_aligned_and_twisted_medians_agree_with_the_game(align, twist):
    shape = (90, 56)
    masks = [block(shape, (10, 22), (34, 34)), block(shape, (62, 14), (74, 42))]
    maps = [lambda x, c=c: plain.moved_median(x, c, align, twist / 63) for c in masks]
    truth = plain.play(masks[0], maps, (1, 1), 4000)
    assert distance(core.vapour(masks, align=align, twist=twist), truth) < 0.06
    if twist:
        assert distance(core.vapour(masks, align=align, twist=-twist), truth) > 0.12


def test_twist_turns_about_its_axis():
    shape = (48, 30, 30)
    masks = [block(shape, (x, 5, 13), (x + 8, 25, 17)) for x in (2, 38)]
    system = Attractor(masks, Rules(align=True, twist=np.pi / 2 * 43 / 36, axis=(1, 0, 0)), "DRAFT")
    page = unpack(system.page(0.5)[1], shape)
    assert np.array_equal(page, block(shape, (20, 13, 5), (28, 17, 25)))


def _halving(shift):
    return core.IFS([np.eye(2) * 0.5], [shift])


def test_a_copy_under_one_map_is_a_geometric_series():
    shape = (128, 64)
    density = core.vapour(
        [block(shape, (64, 0), (128, 64))], copies=[0], maps=_halving([-0.25, -0.25])
    )
    for level in range(5):
        assert np.allclose(density[64 >> level : 128 >> level, : 64 >> level], 0.5 ** (level + 1))
    assert density[:64, 32:].max() == 0


def test_a_slow_map_is_followed_far():
    turn = 0.93 * np.array([[np.cos(0.5), -np.sin(0.5)], [np.sin(0.5), np.cos(0.5)]])
    maps = core.IFS([turn], [(np.eye(2) - turn) @ (100, 100)])
    density = core.vapour([ball((201, 201), (185, 100), 8)], copies=[0], maps=maps, map_weight=9)
    for step in range(20):
        x, y = np.round(100 + np.linalg.matrix_power(turn, step) @ (85, 0)).astype(int)
        assert density[x, y] == pytest.approx(0.1 * 0.9**step, rel=1e-4)


@pytest.mark.parametrize("graph", [None, [[0, 1], [1, 0.2]]])
def test_morphs_copies_and_maps_mix_as_in_the_game(graph):
    shape = (64, 64)
    morph, copy = ball(shape, (20, 20), 14), block(shape, (32, 8), (56, 32))
    shifts = np.array([[31.75, 31.75], [-0.25, 31.75]])
    maps = [lambda x: plain.median(x.copy(), morph) if x.any() else morph, lambda _: copy]
    for shift in shifts:

        def image(x, shift=shift):
            result = np.zeros_like(x)
            result[tuple(np.round(np.argwhere(x) / 2 + shift).astype(int).T)] = True
            return result

        maps.append(image)
    follow = graph and [[2, 1, 1, 1]] * 2 + [
        [2, 1, *(2 * np.divide(row, sum(row)))] for row in graph
    ]
    truth = plain.play(morph, maps, (2, 1, 1, 1), 20_000, follow=follow)
    ifs = core.IFS([np.eye(2) / 2] * 2, shifts, graph=graph)
    density = core.vapour([morph, copy], (2, 1), copies=[1], maps=ifs, map_weight=2)
    assert distance(density, truth) < 0.03


def test_the_papers_warp_maps_a_set_without_holes():
    lattice = core.Lattice((-1.0, -1.0), 0.02, (101, 101))
    x, y = np.moveaxis(lattice.to_space(np.moveaxis(np.indices(lattice.shape), 0, -1)), -1, 0)
    radius, angle = np.hypot(x, y), np.arctan2(y, x)
    sector = (radius > 0.75) & (radius < 0.98) & (angle > 0.1) & (angle < 1.2)
    image = (radius > 0.75 / 2**0.5) & (radius < 0.98 / 2**0.5) & (angle > 0.2) & (angle < 2.4)
    ifs = core.IFS([np.eye(2)], [[0, 0]], warps=[core.Warp((core.Term("double_angle", 1.0),))])
    density = core.vapour([sector], copies=[0], maps=ifs, lattice=lattice)
    assert np.allclose(density[ndimage.binary_erosion(image)], 0.25)
    assert (np.isclose(density, 0.25) <= ndimage.binary_dilation(image, iterations=2)).all()


@pytest.mark.parametrize("case", ["weights", "twist", "maps"])
def test_the_density_is_continuous(case):
    masks, maps = CASES["apart"][0], _halving([20, 20])
    make = {
        "weights": lambda t: core.vapour(masks, [t, 1 - t], "DRAFT"),
        "twist": lambda t: core.vapour(masks, twist=t - 0.5, depth=5),
        "maps": lambda t: core.vapour(masks[:1], None, "DRAFT", maps=maps, map_weight=0.5 + t),
    }[case]
    series = [make(t) for t in np.linspace(0.2, 0.8, 21)]
    changes = [distance(a, b) for a, b in zip(series, series[1:], strict=False)]
    assert 0 < max(changes) < min(2.5 * np.median(changes), 0.12)


def test_the_morph_runs_evenly_from_one_sketch_to_the_other():
    masks = [ball((120, 40), (20, 20), 8), ball((120, 40), (100, 20), 16)]
    system = Attractor(masks, Rules(align=True), "DRAFT")
    for position in np.linspace(0, 1, 11):
        page = unpack(system.page(position)[1], masks[0].shape)
        assert np.argwhere(page).mean(axis=0) == pytest.approx((20 + 80 * position, 20), abs=1.1)
        assert np.sqrt(page.sum() / np.pi) == pytest.approx(8 + 8 * position, abs=1)
        assert position % 1 or np.array_equal(page, masks[int(position)])


def test_a_cap_is_told_with_the_remedy_that_lifts_it(monkeypatch):
    masks = [block((600, 3), (x, 1), (x + 1, 2)) for x in (0, 599)]
    monkeypatch.setattr(measure, "_LEAST", 9e6)  # As much work as a usual grid.
    with pytest.warns(core.Notice, match="Raise Quality"):
        core.vapour(masks, quality="DRAFT")
    monkeypatch.setattr(measure, "SET_BYTES", 32 * masks[0].size / 8)
    with pytest.warns(core.Notice, match="Lower Resolution"):
        core.vapour(masks, quality="FINE")


@pytest.mark.parametrize("most_sets", [64, 10**6])
def test_progress_follows_the_sets_that_are_written(monkeypatch, most_sets):
    masks = CASES["apart"][0]
    monkeypatch.setattr(measure, "SET_BYTES", most_sets * masks[0].size / 8)
    monkeypatch.setattr(measure, "notify", lambda _text: None)
    system = Attractor(masks, Rules(), "STANDARD")
    reports = []
    system.mix(np.ones(2), progress=Progress(lambda d: reports.append((d, len(system.table.sets)))))
    done, sets = np.transpose(reports)
    done = np.maximum.accumulate(done)
    assert done[-1] <= 1 and sets[-1] >= 64
    assert 0.3 < done[sets.searchsorted(sets[-1] / 2)] < 0.7


def test_colour_is_the_mix_of_the_sketches_by_place():
    masks = [block((65, 3), (x, 1), (x + 1, 2)) for x in (0, 64)]
    density, light = Attractor(masks, Rules(), "DRAFT").density(np.ones(2), colours=np.eye(3)[:2])
    assert np.allclose(light[1][:, 1] / density[:, 1], np.linspace(0, 1, 65), atol=0.02)


DISC = ball((9, 9), (4, 4), 3)


@pytest.mark.parametrize(
    ("masks", "weights", "words"),
    [
        ([], [], "no sketch"),
        ([DISC, DISC[1:]], [1, 1], "Sketch 1 has shape"),
        ([DISC, DISC & False], [1, 1], "Sketch 1 is empty"),
        ([DISC * np.nan], [1], "not a mask"),
        ([DISC, DISC], [0, 0], "weight zero"),
        ([DISC, DISC], [1, -1], "Sketch 1 has the weight"),
        ([DISC, DISC], [np.nan, 1], "Sketch 0 has the weight"),
        ([DISC, DISC], [1], "one weight for each"),
    ],
)
def test_bad_input_is_named(masks, weights, words):
    with pytest.raises(core.InputError, match=words):
        core.vapour(masks, weights)
