"""Random systems, mutations and passages."""

import time
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from fractal_vapour import core
from fractal_vapour.core import IFS, InputError, Passage, Term, Warp, presets
from fractal_vapour.core.digest import digest
from fractal_vapour.core.explore.blend import mirrored
from fractal_vapour.core.explore.families import FAMILIES
from fractal_vapour.core.explore.glance import Glance
from fractal_vapour.core.explore.mutation import mutants
from fractal_vapour.core.explore.thumbnails import thumbnails
from fractal_vapour.core.jobs import pool

HALF = np.eye(2) / 2
GASKET, FERN = presets["SIERPINSKI_GASKET"], presets["FERN"]


def gap(first, second):
    """How far the points of either lie from the other's, against their size."""
    one, other = (core.sample(ifs, 20_000, seed) for seed, ifs in enumerate((first, second)))
    one, other = (np.pad(p, ((0, 0), (0, 3 - p.shape[1]))) for p in (one, other))
    size = np.ptp(np.quantile(one, [0.05, 0.95], axis=0), axis=0).max()
    pairs = (one, other), (other, one)
    return max(np.quantile(cKDTree(a).query(b[:1000])[0], 0.9) for a, b in pairs) / size


def flame(power=3, post=None):
    warps = [Warp((Term("julian", 1, (power, -1)),), post), Warp.of(bubble=0.4, linear=0.1)]
    return IFS([np.eye(2), 2 * np.eye(2)], [[0.4, 0.1], [0, 0]], [3, 1], warps=warps)


@pytest.mark.parametrize(
    ("ifs", "fault"),
    [
        (IFS([HALF, -HALF], [[0.5, 0.5], [1.5, 1.5]]), "dot"),
        (IFS([HALF / 30] * 3, [[0, 0], [1, 0], [0, 1]]), "dot"),
        (IFS([HALF, HALF], [[0, 0], [1, 1]]), "line"),
        (IFS([np.eye(2)], [[0, 0]], warps=[Warp.of(julia=1)]), "line"),  # a circle
        (IFS([HALF], [[0, 0]], warps=[Warp.of(gaussian_blur=1)]), "blob"),
        (IFS([HALF] * 4, [[0, 0], [1, 0], [0, 1], [1, 1]]), "blob"),  # a filled square
        (IFS([3 * HALF] * 2, [[0, 0], [1, 0]]), "divergence"),
        (IFS([4 * HALF] * 2, [[0, 1], [1, 0]], warps=[Warp.of(horseshoe=1)] * 2), "divergence"),
        (GASKET, None),
        (FERN, None),
        (presets["PINE"], None),
    ],
)
def test_dull_systems_are_told_apart(ifs, fault):
    assert Glance.at(ifs).fault == fault


@pytest.mark.parametrize("family", FAMILIES)
def test_random_systems_repeat_differ_and_fill_a_picture(family):
    systems = [core.random_system(seed, family) for seed in (0, 1, 0)]
    assert digest(systems[0]) == digest(systems[2]) != digest(systems[1])
    for ifs in systems[:2]:
        points = core.sample(ifs, 20_000)[:, :2]
        counts = np.histogram2d(*points.T, 32, np.quantile(points, [0.02, 0.98], axis=0).T)[0]
        assert (counts > 0).mean() > 0.12


@pytest.mark.parametrize("seed", [-1, 0.5, "1", None])
def test_a_bad_seed_is_refused(seed):
    for work in (core.random_system, lambda seed: core.mutate(GASKET, seed)):
        with pytest.raises(InputError, match="seed"):
            work(seed)


@pytest.mark.parametrize("ifs", [FERN, flame(), presets["RECURRENT"], presets["TREE"]])
def test_mutations_stray_with_their_strength(ifs):
    assert core.mutate(ifs, 1, 0) is ifs
    gaps = []
    for strength in (0.05, 0.8):
        children = [child for child, _ in mutants(ifs, range(4), strength)]
        assert len({digest(child) for child in [ifs, *children]}) == 5
        assert all(digest(c.names, c.graph) == digest(ifs.names, ifs.graph) for c in children)
        gaps.append(np.mean([gap(ifs, child) for child in children]))
    assert 2 * gaps[0] < gaps[1]
    assert digest(children[3]) == digest(core.mutate(ifs, 3, 0.8))


def test_mutations_keep_symmetry_maps_and_petals():
    turn = [[-0.5, -(0.75**0.5)], [0.75**0.5, -0.5]]
    ifs = IFS([np.eye(2), turn], [[0.4, 0.1], [0, 0]], warps=[flame(5).warps[0], None])
    for child, _ in mutants(ifs, range(4), 1):
        assert np.array_equal(child.matrices[1], turn) and not child.shifts[1].any()
        assert child.warps[0].terms[0].parameters == (5, -1)


LENS = IFS([np.eye(2)], [[0, 0]], warps=[Warp.of(swirl=1)])
PAIRS = [
    (GASKET, presets["HEIGHWAY_DRAGON"]),
    (FERN, presets["KOCH_CURVE"]),  # The fern has a mirror and a flat map.
    (presets["RECURRENT"], FERN),
    (FERN, presets["SIERPINSKI_TETRAHEDRON"]),
    (flame(3), flame(5, np.array([[0, -1, 0.2], [1, 0, 0]]))),
    (replace(GASKET, final=LENS), flame()),
]


@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_a_passage_joins_its_ends_without_a_jump(first, second):
    passage = Passage.between(first, second)
    assert gap(first, passage.at(0)) < 1.5 * gap(first, first)
    assert gap(second, passage.at(1)) < 1.5 * gap(second, second)
    steps = [passage.at(share) for share in np.linspace(0, 1, 101)]
    for name in ("matrices", "shifts", "weights"):
        assert np.abs(np.diff([getattr(step, name) for step in steps], axis=0)).max() < 0.07
    # A map in use is never flatter than at both ends, nor longer.
    sizes = np.linalg.svd([step.matrices for step in steps], compute_uv=False)
    assert (sizes[..., -1] >= sizes[[0, -1], :, -1].min(axis=0) - 1e-9).all()
    assert (sizes[..., 0] <= sizes[[0, -1], :, 0].max(axis=0) + 1e-9).all()


@pytest.mark.parametrize("size", [2, 3])
def test_a_half_turn_is_turned_and_not_collapsed(size):
    matrix = np.diag([-0.5, -0.5, 0.5][:size])
    first, second = (IFS([m] * 2, np.eye(2, size)) for m in (np.abs(matrix), matrix))
    middle = Passage.between(first, second).at(0.5).matrices
    assert np.abs(middle[:, :2, :2]) == pytest.approx(np.array([[[0, 0.5], [0.5, 0]]] * 2))


def test_a_mirrored_system_draws_the_mirror_image():
    ifs = replace(core.random_system(0, "GALAXY"), final=IFS([np.eye(3)], [[0, 0, 1]]))
    assert core.sample(mirrored(ifs), 99) == pytest.approx(
        core.sample(ifs, 99) * [1, 1, -1], abs=0.01
    )


@pytest.mark.filterwarnings("error")  # A worker that fails gives a notice.
def test_a_worker_draws_the_same_thumbnails(tmp_path):
    expected = [glance.thumbnail() for _, glance in mutants(flame(), range(5), 0.3)]
    pool.configure(str(tmp_path))
    with pool.cores(2):
        drawn, deadline = thumbnails(flame(), range(5), 0.3), time.monotonic() + 120
        first = next(drawn)
        while list(tmp_path.glob("*/*.task")):  # Leave the rest to the worker.
            assert time.monotonic() < deadline
            time.sleep(0.01)
        assert np.array_equal([first, *drawn], expected)
    pool.configure()
