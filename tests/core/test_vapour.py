import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import vapour as plain
from reference.recipes import boxes_recipe
from reference.vapour import ball, block, distance
from scipy import ndimage
from scipy.spatial import ConvexHull

from fractal_vapour import core
from fractal_vapour.core.blur import blur, spread_out
from fractal_vapour.core.morph import measure, ties
from fractal_vapour.core.morph.bits import Canvas, members, pack, unpack
from fractal_vapour.core.morph.cache import SetCache
from fractal_vapour.core.morph.drafts import drafts_of, simplified
from fractal_vapour.core.morph.measure import Vapour
from fractal_vapour.core.morph.mixes import Mix
from fractal_vapour.core.morph.nearest import Finder
from fractal_vapour.core.morph.recipe import Recipe, Sketch
from fractal_vapour.core.morph.rules import Rules
from fractal_vapour.core.morph.sums import Stack
from fractal_vapour.core.steps import advance, finish, nap, next_turn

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


@settings(max_examples=40)
@given(
    st.tuples(*[st.sampled_from([1, 2, 9, 60])] * 2, st.sampled_from([1, 7, 130])),
    st.integers(0, 999),
)
def test_nearest_voxels_are_exact(shape, seed):
    random = np.random.default_rng(seed)
    source = random.random(shape) < 10.0 ** random.uniform(-6, -0.5)
    source.flat[random.integers(source.size)] = True
    wanted = ~source & (random.random(shape) < 0.3)
    truth, seen = ndimage.distance_transform_edt(~source), np.zeros(shape, int)
    for voxels, offsets in Finder(shape, tuple(random.integers(-999, 999, 3).tolist())).search(
        pack(source), pack(wanted)
    ):
        seen.flat[voxels] += 1
        assert source[tuple(np.unravel_index(voxels, shape) + offsets)].all()
        assert np.allclose(np.linalg.norm(offsets, axis=0), truth.flat[voxels])
    assert (seen == wanted).all()


@pytest.mark.parametrize("shape", [(700, 9, 12), (20, 330, 25), (40, 40, 200)])
def test_the_least_rank_wins_a_tie_at_any_distance(shape):
    """Sources on a coarse lattice in one corner tie often, near and hundreds of voxels away."""
    random, first = np.random.default_rng(1), np.array([-7, 300, -45])
    source = np.zeros(shape, bool)
    source[:36:4, :36:2, :36:6] = random.random(source[:36:4, :36:2, :36:6].shape) < 0.3
    wanted = ~source & (random.random(shape) < 4000 / source.size)
    sources, tied = np.argwhere(source), 0
    for voxels, offsets in Finder(shape, tuple(first.tolist())).search(pack(source), pack(wanted)):
        for query, offset in zip(
            np.transpose(np.unravel_index(voxels, shape)), offsets.T, strict=True
        ):
            squares = np.square(sources - query).sum(axis=1)
            nearest, layer = sources[squares == squares.min()], query[0] + first[0]
            ranks = ties.ranks(layer, *(nearest + first).T[1:], squares.min() < ties.SHORT**2)
            assert (query + offset).tolist() in nearest[ranks == ranks.min()].tolist()
            tied += len(nearest) > 1
    assert tied > 200


@pytest.mark.parametrize("count", [0, 30, 30_000])
def test_sparse_and_dense_voxels_pack_alike(count):
    random, canvas = np.random.default_rng(count), Canvas(70_003)
    for _ in range(2):
        voxels = random.integers(70_003 - 2 * count - 1, 70_003, (2, count), np.int32)
        assert np.array_equal(members(canvas.packed(list(voxels))), np.unique(voxels))


@pytest.mark.parametrize("columns", [17, 18, 19, 32, 50])
def test_a_lone_query_in_any_corner_finds_its_nearest_voxel(columns):
    shape, random = (20, 24, columns), np.random.default_rng(columns)
    finder = Finder(shape)
    for corner in list(np.ndindex(2, 2, 2)) * 8:
        source, wanted = np.zeros((2, *shape), bool)
        source.flat[random.integers(source.size, size=12)] = True
        place = tuple(-side for side in corner)
        wanted[place], source[place] = True, False
        offsets = np.hstack([found for _, found in finder.search(pack(source), pack(wanted))])
        truth = ndimage.distance_transform_edt(~source)[place]
        assert np.linalg.norm(offsets) == pytest.approx(truth)


@pytest.mark.parametrize("signs", [(1, 1, 1), (-1, 1, -1), (1, -1, -1), (-1, -1, 1)])
def test_ties_favour_no_axis_or_direction(signs):
    """Just above a diagonal plane, each voxel has three nearest ones."""
    level = np.tensordot(signs, np.indices((70, 70, 70)) - 35, 1)
    wanted = (level == 1) & block(level.shape, (1, 1, 1), (69, 69, 69))
    offsets = np.concatenate(
        [o for _, o in Finder(level.shape).search(pack(level <= 0), pack(wanted))], axis=1
    )
    assert abs(offsets).mean(axis=1) == pytest.approx([1 / 3] * 3, abs=0.03)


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
        system = Vapour(masks, Rules(), quality)
        density, _ = finish(system.density_steps(np.ones(2)))
        assert distance(density, core.vapour(masks, depth=11), blur=0) < error
        depths.append(system.depth)
    assert depths[0] + 2 < depths[1]


def test_new_weights_compute_no_new_set():
    system = Vapour(CASES["three"][0], Rules(), "DRAFT")
    finish(system.density_steps(np.array([1.0, 0, 0])))
    system.table.write = None
    again, _ = finish(system.density_steps(np.array([2.0, 1, 1])))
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
    system = Vapour(masks, Rules(align=True, twist=np.pi / 2 * 43 / 36, axis=(1, 0, 0)), "DRAFT")
    page = unpack(finish(system.page_steps(0.5))[1], shape)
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
    system = Vapour(masks, Rules(align=True), "DRAFT")
    for position in np.linspace(0, 1, 11):
        page = unpack(finish(system.page_steps(position))[1], masks[0].shape)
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
    system = Vapour(masks, Rules(), "STANDARD")
    done, sets = np.transpose([(d, len(system.table.sets)) for d in system.mix_steps(np.ones(2))])
    assert (np.diff(done) >= 0).all() and sets[-1] >= 64
    assert 0.3 < done[sets.searchsorted(sets[-1] / 2)] < 0.7


def test_colour_is_the_mix_of_the_sketches_by_place():
    masks = [block((65, 3), (x, 1), (x + 1, 2)) for x in (0, 64)]
    steps = Vapour(masks, Rules(), "DRAFT").density_steps(np.ones(2), colours=np.eye(3)[:2])
    density, light = finish(steps)
    assert np.allclose(light[1][:, 1] / density[:, 1], np.linspace(0, 1, 65), atol=0.02)


@pytest.mark.parametrize("shape", [(9, 7), (6, 5, 8), (3, 1, 4)])
def test_blur_is_the_binomial_filter(shape):
    values = np.random.default_rng(0).random(shape, np.float32)
    truth = values.copy()
    for axis in range(len(shape)):
        truth = ndimage.convolve1d(truth, [0.25, 0.5, 0.25], axis, mode="constant")
    blur(values)
    assert np.allclose(values, truth, atol=1e-6)


@pytest.mark.parametrize("times", range(1, 7))
def test_spreading_keeps_mass_and_place_and_has_the_variance_of_so_many_blurs(times):
    values = np.zeros((15, 17, 16), np.float32)
    values[7, 8, 6] = 3
    spread = spread_out(values, times)
    assert spread.shape == values.shape and spread.sum() == pytest.approx(3)
    for places, centre in zip(np.indices(values.shape), (7, 8, 6), strict=True):
        assert np.average(places, weights=spread) == pytest.approx(centre)
        assert np.average((places - centre) ** 2, weights=spread) == pytest.approx(times / 2)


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


def test_drafts_converge_on_the_same_volume_with_no_set_made_twice():
    recipe, cache = boxes_recipe(1.5, 40, solid=False), SetCache()
    whole = finish(SetCache().field_steps(recipe)).density
    shown = {
        each.fingerprint: finish(cache.field_steps(each)).density
        for each in [*drafts_of(recipe), recipe]
    }
    errors = [distance(density, whole) for density in shown.values()]
    assert len(errors) == 4 and errors == sorted(errors, reverse=True) and errors[2] > 0
    assert np.array_equal(shown[recipe.fingerprint], whole) and cache.work["tables"] == 1


def test_a_simplified_ball_stays_solid_with_far_fewer_triangles():
    points = np.random.default_rng(0).normal(size=(20_000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    faces = ConvexHull(points).simplices
    faces = np.where(np.linalg.det(points[faces])[:, None] > 0, faces, faces[:, ::-1])
    lattice = core.Lattice.around(-np.ones(3), np.ones(3), 30)
    recipe = simplified(
        Recipe((Sketch("Ball", core.Shape(points, faces)),), Rules(lattice=lattice))
    )
    assert len(recipe.sketches[0].shape.triangles) < len(faces) / 4
    mass = finish(SetCache().field_steps(recipe)).density.sum() * lattice.voxel**3
    assert mass == pytest.approx(4 / 3 * np.pi, rel=0.02)


def test_waiting_for_a_worker_ends_a_slice():
    def steps():
        yield 0.1
        nap()
        yield 0.2
        yield 0.3

    assert advance(steps(), 1e9) == 0.2


@settings(max_examples=25)
@given(st.tuples(*[st.sampled_from([1, 5, 16, 37, 52])] * 3), st.integers(0, 999), st.booleans())
def test_blocks_hold_the_blurred_sum(shape, seed, coloured):
    """The sets reach the lattice's sides, and a large lattice has blocks that all of them fill."""
    random = np.random.default_rng(seed)
    lattice = core.Lattice(tuple(random.integers(-40, 40, 3) * 0.5), 0.5, shape)
    specks = random.random((19, *shape)) < random.choice([1e-6, 1e-3, 0.3])
    masks = specks | block(shape, random.integers(0, 3, 3), random.choice([4, 50, 99], 3))
    shares = random.dirichlet(np.ones(19))
    channels = [shares, *(shares * random.uniform(0.1, 1, (3 * coloured, 19)))]
    grids = finish(Mix(Stack(list(map(pack, masks))), channels).grid_steps(lattice))
    truth = np.tensordot(channels, masks, 1)
    for axis in (1, 2, 3):
        truth = ndimage.convolve1d(truth, [0.25, 0.5, 0.25], axis, mode="constant")
    density = grids["density"]
    assert np.allclose(density.to_array(), truth[0], atol=1e-6)
    total = density.values.sum(dtype=float) + len(density.filled) * np.prod(density.block)
    assert total == pytest.approx(truth[0].sum(), rel=1e-5), "nothing lies beyond the lattice"
    if coloured:
        light = np.moveaxis(grids["color"].to_array(), 3, 0) * truth[0]
        assert np.allclose(light, truth[1:], atol=1e-6)


def test_a_long_step_can_have_a_turn_to_itself():
    def steps():
        yield 0.1
        yield from next_turn(0.2, turns=2)
        yield 0.3
        return "done"

    work = steps()
    assert [advance(work, 1e9) for _ in range(3)] == [0.2, 0.2, "done"]
