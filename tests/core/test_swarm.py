"""The swarm that plays pictures, against closed forms and the plain game."""

from dataclasses import replace

import numpy as np
import pytest

from fractal_vapour import core
from fractal_vapour.core.fractal import swarm
from fractal_vapour.core.fractal.binning import Binning
from fractal_vapour.core.fractal.paints import Paints
from fractal_vapour.core.fractal.variations import VARIATIONS
from fractal_vapour.core.fractal.variations.base import FreshLuck, arctan2
from fractal_vapour.core.jobs import messages

HALF = np.eye(2) / 2
CORNERS = [[0, 0], [0.5, 0], [0, 0.5], [0.5, 0.5]]
LINEAR = [core.Warp.of(linear=1)] * 4
SQUARE = core.IFS([HALF] * 4, CORNERS, [0.1, 0.2, 0.3, 0.4], warps=LINEAR)


def quarters(ifs, side=2, count=400_000):
    view = core.View((side, side), (0.5, 0.5), 1.0, y_down=True)
    return core.histogram(ifs, view, count) / count


def test_a_square_has_the_product_of_its_weights():
    weights = SQUARE.weights.reshape(2, 2)
    assert quarters(SQUARE, 4) == pytest.approx(np.kron(weights, weights), abs=0.002)


def test_transitions_are_followed():
    graph = np.roll(np.eye(4), 1, axis=1) + np.eye(4)
    ifs = replace(SQUARE, graph=graph, weights=np.ones(4))
    # The last map chooses the quarter, and the one before it the quarter of that.
    expected = graph.T.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4) / 8
    assert quarters(ifs, 4) == pytest.approx(expected, abs=0.003)


def test_faint_maps_are_drawn_less():
    colouring = replace(SQUARE.colouring, opacities=np.array([1, 0.5, 0, 0.25]))
    found = quarters(replace(SQUARE, colouring=colouring))
    assert found == pytest.approx(np.array([[1, 1], [0, 1]]) / 3, abs=0.004)


def test_lost_walkers_are_hidden_until_they_have_settled():
    warps = [*LINEAR[:3], core.Warp.of(linear=1e30)]
    gasket = replace(SQUARE, weights=[1, 1, 1, 0.02], warps=warps)
    found = quarters(gasket, 4)
    assert found.sum() > 0.9999 and found[2:, 2:].sum() + found[1::2, 1::2].sum() < 1e-4


@pytest.mark.parametrize(("offset", "kind"), [(0, np.float32), (1e6, np.float64)])
def test_precision_follows_the_size_of_a_pixel(offset, kind):
    ifs = replace(SQUARE, shifts=SQUARE.shifts + offset / 2)
    scouts = swarm.scout(ifs, 0, lambda points: (points - offset) * 64, (64, 64), 1)
    assert scouts[0].state.dtype == kind
    view = core.View((64, 64), (offset + 0.5,) * 2, 1.0)
    assert (core.histogram(replace(ifs, weights=np.ones(4)), view, 200_000) > 10).all()


@pytest.mark.parametrize("name", VARIATIONS)
def test_a_variation_is_the_same_in_single_precision(name):
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (3, 500)).astype(np.float32)
    warp, found = core.Warp((core.Term(name, 0.8),), depth="KEEP"), []
    for kind in (np.float32, np.float64):
        luck = FreshLuck(np.random.default_rng(1), 500, np.dtype(kind))
        with np.errstate(all="ignore"):
            found.append(warp.bent(points.astype(kind), np.eye(3), np.full(3, 0.4), luck))
    assert found[0].dtype == np.float32
    assert np.isclose(*found, rtol=1e-3, atol=1e-4).mean() > 0.97


def test_the_quick_arctangent_is_as_close_as_promised():
    y, x = np.random.default_rng(0).normal(size=(2, 100_000)).astype(np.float32)
    y[:5], x[:5] = [0, 0, 1, -1, 0], [1, -1, 0, 0, 0]
    assert arctan2(y, x) == pytest.approx(np.arctan2(y.astype(float), x), abs=6e-7)


def test_paints_add_up_where_millions_fall_in_one_cell():
    colours, random = np.array([[1, 1, 1], [1, 0.2, 0.6]]), np.random.default_rng(0)
    paints, expected = Paints(colours, 3), np.zeros((4, 3))
    for _ in range(40):
        cells, entries = random.choice(3, 2**16, p=[0.99, 0.01, 0]), random.integers(2, size=2**16)
        paints.add(cells, entries * 1.5 - 0.25)
        expected += [np.bincount(cells, v, 3) for v in (*colours[entries].T, None)]
    assert paints.sums() == pytest.approx(expected, rel=1e-6)


def test_a_game_that_is_sent_to_a_worker_is_the_same(tmp_path):
    job = Binning(SQUARE, 50_000, 0, (8, 8), 8 * np.eye(2, 3), None)
    job = replace(job, scouts=job.scout(2)[1])
    messages.save(job, tmp_path / "job")
    sent = messages.load(tmp_path / "job")
    assert np.array_equal(sent.sums(), job.sums())
