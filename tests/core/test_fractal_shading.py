"""The shading of the dots in Solid view."""

import numpy as np

from fractal_vapour import core
from fractal_vapour.core.fractal import shading
from fractal_vapour.core.fractal.colours import to_linear

BOX = np.array([[0.0, 0, 0], [1, 1, 1]])


def test_the_sponges_tunnels_are_darker_than_its_faces_and_its_faces_differ():
    points = core.sample(core.presets["MENGER_SPONGE"], 100_000)
    dots = shading.lit(points, np.ones_like(points), BOX)
    light, (x, y, z) = to_linear(dots.colours[:, 0]), dots.positions.T
    middle = (abs(points - 0.5) < 0.4).sum(axis=1) >= 2
    top, front, side = (light[middle & face].mean() for face in (z > 0.99, y < 0.01, x > 0.99))
    floor = light[(abs(x - 0.5) < 0.16) & (abs(z - 0.32) < 0.02) & (abs(y - 0.2) < 0.1)].mean()
    assert top > 1.15 * front and front > 1.15 * side and side > 1.5 * floor


def test_a_flames_dense_threads_are_brightest_and_drawn_last():
    points = np.random.default_rng(0).random((60_000, 3)) * [1, 1, 0]
    points[:30_000, 1] = 0.5
    dots = shading.glowing(points, np.full_like(points, 0.2), BOX * [1, 1, 0])
    thread = dots.positions[:, 1] == 0.5
    assert dots.colours[thread, 0].mean() > 1.2 * dots.colours[~thread, 0].mean()
    assert thread[-100:].mean() > 0.9 and thread.sum() < 3000
