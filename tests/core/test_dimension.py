"""The fractal dimension, against closed forms and a sum over all words."""

from dataclasses import replace
from itertools import product
from math import log

import numpy as np
import pytest
from scipy.optimize import brentq

from fractal_vapour import core
from fractal_vapour.core import IFS, Term, Warp, presets

GOLDEN = (1 + 5**0.5) / 2
GASKET = presets["SIERPINSKI_GASKET"]


def placed(matrices, graph=None):
    matrices = np.array(matrices, float)
    return IFS(matrices, np.random.default_rng(0).random(matrices.shape[:2]), graph=graph)


def lens(ifs, warp, shift=(0, 0)):
    return replace(ifs, final=IFS([np.eye(2)], [shift], warps=[warp]))


@pytest.mark.parametrize(
    ("ifs", "expected"),
    [
        (GASKET, log(3) / log(2)),
        (presets["KOCH_CURVE"], log(4) / log(3)),
        (presets["MENGER_SPONGE"], log(20) / log(3)),
        (presets["HEIGHWAY_DRAGON"], 2),
        (presets["SIERPINSKI_TETRAHEDRON"], 2),
        (presets["RECURRENT"], log(3) / log(2)),  # Three maps may follow each.
        (placed([np.eye(2) / 2, np.eye(2) / 4]), log(GOLDEN) / log(2)),  # x + x^2 = 1
        (placed([np.eye(2) / 3] * 2, [[1, 1], [1, 0]]), log(GOLDEN) / log(3)),  # Fibonacci words
        (placed([np.eye(3) / 2]), 0),
        (IFS([np.eye(2) / 2] * 3, [[0, 0], [1, 1], [0.3, 0.3]]), 1),  # All lie on one line.
        (placed([0.9 * np.eye(2)] * 4), 2),
        (IFS([np.eye(2) / 3] * 3, [[0, 0], [1, 0], [1, 0]]), log(2) / log(3)),  # One is repeated.
        (IFS(GASKET.matrices, GASKET.shifts, [1, 1, 0]), 1),
        (IFS(GASKET.matrices, GASKET.shifts, [1, 1, 1e-6]), log(3) / log(2)),
        (replace(GASKET, final=IFS([[[2, 1], [0, 1]]], [[0, 0]])), log(3) / log(2)),
    ],
)
def test_similarities_are_exact(ifs, expected):
    found = core.measure_dimension(ifs)
    assert (found.kind, found.value) == ("SIMILARITY", pytest.approx(expected, abs=1e-9))
    assert type(core.dimension(ifs)) is float


@pytest.mark.parametrize(
    ("matrices", "graph", "expected"),
    [
        ([np.diag([1 / 2, 1 / 3])] * 3, None, 1 + log(3 / 2) / log(3)),  # McMullen's carpet
        ([np.diag([1 / 3, 1 / 5])] * 2, None, log(2) / log(3)),
        ([np.diag([1 / 2, 1 / 3, 1 / 4])] * 10, None, 2 + log(10 / 6) / log(4)),
        ([np.diag([1 / 4, 1 / 2, 1 / 3])] * 4, None, 1 + log(2) / log(3)),
        ([np.diag([1 / 2, 1 / 3])] * 4, 1 - np.eye(4), 1 + log(3 / 2) / log(3)),
        # Falconer and Miao: of triangular matrices only the diagonal counts.
        ([[[1 / 2, k], [0, 1 / 4]] for k in (-0.3, 0.1, 0.4)], None, 1 + log(3 / 2) / log(4)),
    ],
)
def test_affinity_dimension_in_closed_form(matrices, graph, expected):
    found = core.measure_dimension(placed(matrices, graph))
    assert (found.kind, found.value) == ("AFFINITY", pytest.approx(expected, abs=0.003))


def test_affinity_dimension_against_all_words():
    matrices = np.random.default_rng(3).uniform(-0.55, 0.55, (3, 2, 2)) + 0.2 * np.eye(2)
    sizes = [
        np.linalg.svd([np.linalg.multi_dot(w) for w in product(matrices, repeat=n)], compute_uv=0)
        for n in (6, 8)
    ]

    def growth(s):
        short, long = ((a ** min(s, 1) * b ** max(s - 1, 0)).sum() for a, b in (x.T for x in sizes))
        return long / short - 1

    assert core.dimension(placed(matrices)) == pytest.approx(brentq(growth, 0.1, 2), abs=0.01)


@pytest.mark.parametrize(
    ("ifs", "expected"),
    [
        # A smooth lens keeps the dimension.
        (lens(GASKET, Warp.of(spherical=1), (1, 1)), log(3) / log(2)),
        (lens(presets["KOCH_CURVE"], Warp.of(swirl=1)), log(4) / log(3)),
        (lens(replace(presets["RECURRENT"], graph=None), Warp.of(eyefish=1)), 2),
        # The Julia sets of z^2 and of z^2 - 1, the latter after McMullen.
        (IFS([np.eye(2)], [[0, 0]], warps=[Warp((Term("julian", 1, (2, 1)),))]), 1),
        (IFS([np.eye(2)], [[1, 0]], warps=[Warp((Term("julian", 1, (2, 1)),))]), 1.2683),
        # A mirror that does not shrink doubles a Cantor set without changing its kind.
        (IFS([np.eye(2) / 3, -np.eye(2)], [[2 / 3, 0], [0, 0]]), log(2) / log(3)),
    ],
)
def test_boxes_are_counted_for_the_rest(ifs, expected):
    found = core.measure_dimension(ifs)
    assert (found.kind, found.value) == ("BOX", pytest.approx(expected, abs=0.1))


def test_a_system_that_diverges_has_none():
    with pytest.raises(core.InputError, match="does not converge"):
        core.dimension(placed([2 * np.eye(2)] * 2))
