"""What keeps a figure of smoke recognisable: creases, hidden faces, clear gaps and marbling."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from reference.smoke import ball, cloud, mass, read, smoke
from scipy.spatial import ConvexHull

from fractal_vapour.core.volume.flow.figure import Figure
from fractal_vapour.core.volume.flow.form import creases_of, form_of


def block(sides=(1, 0.5, 0.5), centre=(0, 0, 0)):
    """A box whose triangles share no vertices and face either way, as imported ones may."""
    corners = np.array(list(product((-0.5, 0.5), repeat=3))) * sides + centre
    vertices = corners[ConvexHull(corners).simplices].reshape(-1, 3).astype(np.float32)
    return Figure(vertices, np.arange(len(vertices)).reshape(-1, 3))


def both(one, other):
    triangles = np.r_[one.triangles, other.triangles + len(one.vertices)]
    return Figure(np.r_[one.vertices, other.vertices], triangles)


def test_creases_are_sharp_edges_and_borders_but_no_diagonals():
    square = Figure(
        np.float32([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]), np.array([[0, 1, 2], [0, 2, 3]])
    )
    for figure, length in ((block(), 8), (square, 4), (ball(), 0)):
        lines = creases_of(figure)
        assert lines.lengths @ lines.weights == pytest.approx(length, abs=0.05)


def test_a_block_s_edges_are_thicker_than_its_faces():
    density = smoke(figure=block(), amount=0, turbulence=0, resolution=96)["density"]
    x = np.linspace(-0.4, 0.4, 60)
    edge, face = (read(density, np.c_[x, 0 * x + y, 0 * x + 0.25]).mean() for y in (0.25, 0))
    assert edge > 2 * face > 0


def test_faces_that_nothing_can_see_give_no_smoke():
    filled = both(block(), block((0.6, 0.2, 0.2)))
    exposure = form_of(filled).exposure(np.array([[0, 0, 0.1], [0, 0, 0.25]]).T)
    assert exposure[0] < 0.02 and exposure[1] == pytest.approx(
        2 * 9 / 26, abs=0.1
    )  # 9 views face it.
    places, masses = cloud(smoke(figure=filled, amount=0, resolution=64))
    assert masses[(abs(places) < (0.35, 0.15, 0.15)).all(axis=1)].sum() < 0.005 * masses.sum()


def test_smoke_keeps_out_of_the_gap_between_two_lines_of_lettering():
    lines = both(*(block((1, 0.004, 0.1), (0, 0, z)) for z in (-0.12, 0.12)))

    def masses(body):
        places, found = cloud(smoke(figure=lines, body=body, turbulence=0, resolution=64))
        return np.array([found[abs(places[:, 2] - z) < 0.03].sum() for z in (0, 0.4)])

    gap, above = masses(1) / masses(0)
    assert gap < 0.3 and above == pytest.approx(1, abs=0.02)


def test_the_skin_is_marbled_and_no_even_sheet():
    density = smoke(amount=0, turbulence=0, resolution=96)["density"]
    directions = ball().vertices * 2
    depths = sum(read(density, directions * radius) for radius in np.linspace(0.45, 0.55, 21))
    assert np.quantile(depths, 0.9) > 6 * np.quantile(depths, 0.1)


def test_strands_are_drawn_beside_faces():
    figure = ball()
    figure = replace(figure, vertices=np.r_[figure.vertices, np.float32([[0.6, 0, 0], [1, 0, 0]])])
    hairy = replace(figure, strands=replace(figure, triangles=np.array([[300, 301, 301]])))
    places, _ = cloud(smoke(figure=hairy, amount=0))
    assert places[:, 0].max() == pytest.approx(1, abs=0.08)
    assert mass(smoke(figure=figure, amount=0)) < mass(smoke(figure=hairy, amount=0))
