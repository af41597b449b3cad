"""The parts that smoke is made of, against closed forms and SciPy."""

import numpy as np
import pytest
from reference.smoke import ball, history
from scipy import integrate, ndimage

from fractal_vapour.core.grid.lattice import Lattice
from fractal_vapour.core.grid.sparse import SparseGrid, joined
from fractal_vapour.core.volume.flow import elements, raster
from fractal_vapour.core.volume.flow.air import Air
from fractal_vapour.core.volume.flow.eddies import eddies_of
from fractal_vapour.core.volume.flow.figure import Paint, subdivide
from fractal_vapour.core.volume.flow.front import Front
from fractal_vapour.core.volume.flow.guide import Guide
from fractal_vapour.core.volume.flow.motion import Motion
from fractal_vapour.core.volume.flow.poses import Poses
from fractal_vapour.core.volume.flow.veins import veins_on


def points(count, seed=0):
    return np.random.default_rng(seed).random((3, count), np.float32)


def drawn(shapes, side=32):
    """The sums on the voxels from -64 to 63, drawn in blocks of that side."""
    batches, whole = raster.binned(shapes, side), Lattice((-64.0,) * 3, 1.0, (128,) * 3)
    parts = (raster.drawn(batches, block, 0) for block in raster.blocks_of(batches, side))
    return joined([SparseGrid(1.0, origins, sums[0]) for origins, sums in parts]).to_array(whole)


def test_eddies_have_no_divergence_and_unit_speed():
    field = eddies_of(0).table.reshape(3, 65, 65, 65)[:, :64, :64, :64]
    waves = 2j * np.pi * np.fft.fftfreq(64)
    slopes = [
        np.fft.ifft(np.fft.fft(part, axis=axis) * waves.reshape(-1, *[1] * (2 - axis)), axis=axis)
        for axis, part in enumerate(field)
    ]
    assert np.std(sum(slopes).real) < 0.03 * np.std(np.real(slopes))
    assert np.square(field).sum(axis=0).mean() == pytest.approx(1, rel=1e-3)


def test_following_the_eddies_solves_their_equation():
    eddies, start = eddies_of(0), points(200)

    def rate(_time, flat):
        return eddies.velocity(flat.reshape(3, -1).astype(np.float32)).ravel()

    truth = integrate.solve_ivp(rate, (0, 0.07), start.ravel(), max_step=0.002).y[:, -1]
    found = eddies.follow(start, np.full(200, 0.07, np.float32))
    assert np.median(np.linalg.norm(found - truth.reshape(3, -1), axis=0)) < 0.03 * 0.07


def test_a_keyed_wind_carries_matter_by_its_integral():
    air = Air(history(48, wind=lambda f: (f / 24, 0, 0), turbulence=0))
    ages = np.array([0.25, 0.5, 1], np.float32)
    carried = air.carry(np.zeros((3, 3), np.float32), ages)
    assert carried.points[0] == pytest.approx((2**2 - (2 - ages) ** 2) / 2, abs=1e-3)
    assert carried.velocities[0] == pytest.approx(2, abs=1e-2)


def test_velocities_are_the_rate_of_the_positions():
    places, ages = points(500) - 0.5, np.full(500, 0.6, np.float32)
    before, now, after = (
        Air(history(10 + step, fps=96)).carry(places, ages + step / 96) for step in (-1, 0, 1)
    )
    error = np.linalg.norm((after.points - before.points) * 48 - now.velocities, axis=0)
    assert np.median(error) < 0.15 * np.median(np.linalg.norm(now.velocities, axis=0))


def test_a_raster_is_a_tent_and_a_blur_with_no_seam_between_blocks():
    places = points(3000) * 70 - 35
    found = drawn(elements.dots(places, np.ones((1, 3000), np.float32), np.zeros(3000)))
    truth = np.zeros((128,) * 3)
    for corner in np.ndindex(2, 2, 2):
        voxels = np.floor(places) + np.array(corner)[:, None]
        np.add.at(truth, tuple(voxels.astype(int) + 64), (1 - abs(places - voxels)).prod(axis=0))
    for axis in range(3):
        truth = ndimage.correlate1d(truth, [0.25, 0.5, 0.25], axis)
    assert abs(found - truth).max() < 1e-5


@pytest.mark.parametrize("level", [0.4, 1, 2.5])
def test_a_blurred_point_keeps_its_mass_and_place(level):
    place = np.array([[3.3], [-15.8], [16.1]], np.float32)
    found = drawn(elements.dots(place, np.ones((1, 1), np.float32), np.array([level], np.float32)))
    assert found.sum() == pytest.approx(1, rel=1e-4)
    assert np.subtract(ndimage.center_of_mass(found), 64) == pytest.approx(place[:, 0], abs=1e-2)


@pytest.mark.parametrize("kind", ["ribbon", "triangles"])
@pytest.mark.parametrize("gap", [0.9, 3.3, 5.7])
def test_an_even_sheet_has_no_grain(kind, gap):
    """It lies askew, and is seen from above, where each column holds the same mass."""
    count = int(50 / gap) + 4
    u, v = (np.indices((count, count)) - count / 2) * gap
    net = np.array([0.96 * u - 0.28 * v, 0.28 * u + 0.96 * v, 0.3 * u], np.float32)
    ones = np.ones(u.shape, np.float32)
    if kind == "ribbon":
        shapes = elements.patches(net, ones * gap**2, 0 * ones, ones[0] > 0, ones[0] > 0)
    else:
        firsts = np.arange(count**2).reshape(count, count)[:-1, :-1].reshape(-1, 1)
        faces = np.r_[firsts + [0, 1, count], firsts + [1, count + 1, count]]
        areas, flat = np.full(len(faces), gap**2 / 2, np.float32), ones.ravel()
        shapes = elements.triangles(net.reshape(3, -1), faces, areas, flat, 0 * flat)
    columns = drawn(shapes).sum(axis=2)[54:74, 54:74]
    assert columns.mean() == pytest.approx(1, rel=0.01)
    assert columns.std() < 0.02


def test_a_crumpled_blurred_ribbon_is_the_same_in_blocks_of_any_size():
    random = np.random.default_rng(0)
    net = (np.r_[np.indices((14, 14)) * 5 - 35, [np.zeros((14, 14))]]).astype(np.float32)
    net += random.normal(0, 3, net.shape).astype(np.float32)
    levels = np.linspace(0, 2.6, 14 * 14, dtype=np.float32).reshape(14, 14)
    every = np.ones(14, bool)
    small, large = (
        drawn(elements.patches(net, np.full_like(levels, 30), levels, every, every), side)
        for side in (16, 128)
    )
    assert large.sum() == pytest.approx(30 * 11**2, rel=0.01)
    assert abs(small - large).max() < 1e-4 * large.max()


def test_splitting_covers_each_triangle_with_short_sides():
    figure = ball()

    def values_at(faces, shares):
        places = figure.blend(figure.vertices, faces, shares)
        return np.r_[places, np.full_like(places[:1], 0.04)]

    count = len(figure.triangles)
    pieces = subdivide(np.arange(count), values_at, np.zeros(count))
    corners = pieces.values[:3, pieces.triangles]
    assert np.linalg.norm(corners - np.roll(corners, 1, axis=2), axis=0).max() <= 0.04
    assert np.bincount(pieces.faces[pieces.triangles[:, 0]], pieces.parts) == pytest.approx(1)


def test_veins_are_unbroken_lines_on_the_surface():
    for veins in veins_on(ball(), 0, 0.02):
        assert np.linalg.norm(veins.rest, axis=0) == pytest.approx(0.497, abs=0.005)
        assert np.linalg.norm(np.diff(veins.rest), axis=0)[veins.joined[:-1]].max() < 0.03
        assert veins.loads.sum() > 3


def test_poses_between_frames_follow_a_parabola_exactly():
    frames, rows = np.arange(6.0), np.array([1.25, 2.5, 3.75])
    vertices = np.stack([frames**2, frames, 0 * frames], axis=1)[:, None].astype(np.float32)
    rest, corners = np.zeros((3, 3), np.float32), np.zeros((3, 3), int)
    places, moves = Poses(vertices=vertices).at(rows, rest, corners, rest + 1 / 3)
    assert places[0] == pytest.approx(rows**2, abs=1e-5)
    assert moves[0] == pytest.approx(2 * rows, abs=1e-5)


def test_a_guide_follows_an_arc_and_goes_straight_on():
    angles = np.linspace(0, np.pi / 2, 50)
    guide = Guide.through(np.c_[1 - np.cos(angles), 0 * angles, np.sin(angles)])
    zero = np.zeros((3, 2), np.float32)
    found = guide.lead(zero, zero, np.array([np.pi / 4, np.pi / 2 + 1]))
    assert pytest.approx(np.array([[1 - 0.5**0.5, 0, 0.5**0.5], [2, 0, 1]]), abs=0.04) == found.T


@pytest.mark.parametrize("is_round", [False, True])
def test_a_front_starts_before_and_ends_behind_all(is_round):
    marks, half, aim = points(4000) - 0.5, (0.5,) * 3, (1.0, 0.0, 0.0)
    assert (Front(0, half, aim, is_round).lived(marks) <= 0).all()
    assert (Front(0.85, half, aim, is_round).lived(marks) > 0).all()
    lead = np.linalg.norm(marks - np.c_[list(aim)], axis=0) if is_round else marks[0]
    assert np.corrcoef(Front(0.5, half, aim, is_round).order(marks), lead)[0, 1] > 0.98


def test_paint_reads_a_texture_at_the_uv():
    texture = np.zeros((2, 2, 3), np.float32)
    texture[0, 1] = (1, 0.5, 0)
    corners = np.array([[[0.1, 0.1, 0], [0.9, 0.1, 0], [0.1, 0.9, 0]]], np.float32)
    found = Paint(corners, np.zeros(1, int), (texture,)).at(np.zeros(3, int), np.eye(3))
    assert found.T.tolist() == [[0, 0, 0], [1, 0.5, 0], [0, 0, 0]]


def test_a_rigid_motion_is_exact_away_from_the_figure():
    known, wanted = points(50).T, points(20, 1).T * 4
    motion = Motion(known, np.cross((0, 0, 2), known) + (1, 0, 0))
    assert motion.at(wanted) == pytest.approx(np.cross((0, 0, 2), wanted) + (1, 0, 0), abs=1e-4)
