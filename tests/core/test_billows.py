"""Billows, against closed forms and brute force."""

from dataclasses import replace

import numpy as np
import pytest
from reference.workers import start_workers
from scipy import ndimage

from fractal_vapour.core.grid.dense import DenseGrid
from fractal_vapour.core.grid.lattice import Lattice
from fractal_vapour.core.jobs import pool
from fractal_vapour.core.shapes import Shape, join
from fractal_vapour.core.volume.billows import Anchors, Billows, Edits, Style, generations, seeds
from fractal_vapour.core.volume.billows.growth import first_balls
from fractal_vapour.core.volume.billows.skies import KINDS, sky_figure, unit_ball

BALL = unit_ball(16, 24)
RADIUS = 0.4


def ellipsoid(half, centre=(0, 0, 0)):
    return Shape(BALL.vertices * half + centre, BALL.triangles)


def anchors_on_ball(count=110):
    z, turn = 1 - (2 * np.arange(count) + 1) / count, 2.399963 * np.arange(count)
    ways = np.c_[np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z]
    return Anchors.at(RADIUS * ways, np.arange(1, count + 1))


def stage_of(shape, anchors=None, **style):
    box = np.array([shape.vertices.min(axis=0), shape.vertices.max(axis=0)])
    return Billows(Style(**{"flat_base": 0.0, **style}), box, 1.0, shape, anchors=anchors)


def cloud(stage, count=50, source=None):
    """The density on a cube from -1 to 1, with `count` voxels to a unit."""
    lattice = Lattice((-1.0,) * 3, 1 / count, (2 * count + 1,) * 3)
    return stage.apply(source() if source else {}, lattice)["density"].to_array(lattice)


def places(values):
    return np.moveaxis(np.indices(values.shape), 0, -1) / (len(values) // 2) - 1


def at(values, point):
    return values[tuple(np.rint((np.add(point, 1)) * (len(values) // 2)).astype(int))]


@pytest.mark.parametrize("flaw", ["none", "inside out", "open", "overlapping"])
def test_the_body_of_a_ball_is_a_ball(flaw):
    shape = ellipsoid(RADIUS)
    shape = {
        "none": shape,
        "inside out": Shape(shape.vertices, shape.triangles[:, ::-1]),
        "open": Shape(shape.vertices, np.delete(shape.triangles, np.s_[100:104], axis=0)),
        "overlapping": join([shape, ellipsoid(0.25, (0.1, 0, 0))]),
    }[flaw]
    body = stage_of(shape, likeness=1).body(0.02, {}).fine
    x, y, z = np.ix_(*body.axes())
    exact = RADIUS - np.sqrt(x**2 + y**2 + z**2)
    assert abs(body.values - exact)[abs(exact) < 0.05].max() < 0.045
    assert (body.values[exact > 0.05] > 0).all()


@pytest.mark.parametrize("edit", ["move", "scale", "delete"])
def test_an_edit_changes_only_its_own_neighbourhood(edit):
    anchors = anchors_on_ball()
    before, chosen = cloud(stage_of(ellipsoid(RADIUS), anchors)), np.arange(110) == 12
    edited = {
        "move": replace(anchors, shifts=0.25 * anchors.places * chosen[:, None]),
        "scale": replace(anchors, scales=1 + 0.7 * chosen),
        "delete": anchors.where(~chosen),
    }[edit]
    changed = abs(cloud(stage_of(ellipsoid(RADIUS), edited)) - before) > 1e-3
    assert 30 < changed.sum() < 0.12 * (before > 0).sum()
    assert np.linalg.norm(places(before)[changed] - anchors.places[12], axis=1).max() < 0.4


def test_children_go_with_their_billow():
    def alone(shift):
        one = replace(Anchors.at(np.array([[0, 0, 0.05]]), np.array([5])), shifts=np.array([shift]))
        values = cloud(
            stage_of(ellipsoid(0.05), replace(one, scales=np.array([3.0])), fringe=0), 100
        )
        return np.roll(values, -round(shift[0] * 100), 0)[70:130, 70:130, 70:130] > 0.5

    here, there = alone((0.6, 0, 0)), alone((-0.6, 0, 0))
    assert (here ^ there).sum() < 0.25 * here.sum()


def test_billows_ride_a_travelling_figure():
    anchors, way = anchors_on_ball(), np.array([0.24, 0, 0])
    rest = cloud(stage_of(ellipsoid(RADIUS), anchors))
    moved = cloud(stage_of(ellipsoid(RADIUS, way), replace(anchors, places=anchors.places + way)))
    other = cloud(stage_of(ellipsoid(RADIUS), anchors, seed=1))
    assert abs(np.roll(moved, -12, 0) - rest).sum() < 0.03 * abs(other - rest).sum()


@pytest.mark.parametrize("bound", [True, False])
def test_nothing_pops_while_the_figure_deforms(bound):
    def frame(stretch):
        factors, anchors = np.array([stretch, 1, 1 / stretch]), anchors_on_ball()
        anchors = replace(anchors, places=anchors.places * factors) if bound else None
        return cloud(stage_of(ellipsoid(RADIUS * factors), anchors))

    # Close in on the greatest change. That of a ball which came or went would never shrink.
    low, high = ((stretch, frame(stretch)) for stretch in (1.013, 1.029))
    assert abs(high[1] - low[1]).max() > 0.5
    for _ in range(7):
        stretch = (low[0] + high[0]) / 2
        middle = stretch, frame(stretch)
        halves = (low, middle), (middle, high)
        low, high = max(halves, key=lambda ends: abs(ends[1][1] - ends[0][1]).max())
    assert abs(high[1] - low[1]).max() < 0.15


def test_a_higher_resolution_moves_no_coarse_billow():
    stage = stage_of(ellipsoid(RADIUS), anchors_on_ball(), fringe=0)
    other = cloud(replace(stage, style=replace(stage.style, seed=1)), 100)
    clouds = cloud(stage, 100), cloud(stage, 200)[::2, ::2, ::2], other
    # Each is rough down to its own voxels, which is no billow.
    coarse, fine, other = (ndimage.gaussian_filter(each, 1.2) > 0.3 for each in clouds)
    assert (coarse ^ fine).sum() < 0.15 * (coarse ^ other).sum()
    assert not (fine & ~ndimage.binary_dilation(coarse, iterations=2)).any()


def test_detail_adds_surface():
    def area(detail):
        solid = cloud(stage_of(ellipsoid(0.25), detail=detail, fringe=0), 100) > 0.3
        return sum(np.diff(solid, axis=a).sum() for a in range(3)) / solid.sum() ** (2 / 3)

    assert area(1) < area(2) < area(3)


def test_likeness_keeps_a_mast_or_only_the_mass():
    mast = Shape(np.array([[0, 0, 0.0], [0, 0, 0.7]]), edges=np.array([[0, 1]]))
    ship = join([ellipsoid((0.5, 0.25, 0.2)), mast])
    kept, lost = (cloud(stage_of(ship, likeness=likeness), 70) for likeness in (1, 0))
    heights = slice(70 + 24, 70 + 49)
    assert (kept[:, :, heights].max(axis=(0, 1)) > 0.3).all()
    assert ((kept[:, :, heights] > 0.3).sum(axis=(0, 1)) < np.pi * (0.05 * 70) ** 2).all()
    assert not lost[:, :, 70 + 38 :].any()
    assert at(lost, (0, 0, 0)) == 1


def test_the_base_is_flat():
    values = cloud(stage_of(ellipsoid(RADIUS), flat_base=0.8, fringe=0))
    lowest = (values[40:61, 40:61] > 0.3).argmax(axis=2) / 50 - 1
    assert abs(lowest - (-RADIUS + 0.8 * RADIUS)).max() < 0.07


def test_the_fringe_is_translucent():
    def faint(fringe):
        values = cloud(stage_of(ellipsoid(RADIUS), fringe=fringe))
        assert values.min() >= 0 and values.max() <= 1
        return ((values > 0) & (values < 0.2)).sum()

    assert faint(1) > 1.5 * faint(0)


def test_wisps_trail_from_the_lee_and_some_come_loose():
    def beyond(**style):
        """The density that lies far from the solid cloud."""
        values = cloud(stage_of(ellipsoid((0.5, 0.35, 0.25)), **style), 100)
        return values * (ndimage.distance_transform_edt(values < 0.4) > 4)

    loose, turned = beyond(), beyond(wind_direction=-np.pi / 2)
    assert turned[:, :100].sum() > 3 * turned[:, 100:].sum()
    assert loose[100:].sum() > 3 * loose[:100].sum()
    assert ndimage.label(loose > 0.02)[1] > 10
    assert not beyond(fringe=0).any()


def test_rain_hangs_under_the_thick_part_and_fades_in():
    figure = join([ellipsoid(0.3, (-0.3, 0, 0.3)), ellipsoid((0.4, 0.2, 0.05), (0.3, 0, 0.05))])
    dry, damp, wet = (cloud(stage_of(figure, rain=rain, fringe=0)) for rain in (0, 0.001, 0.7))
    rain = wet - dry
    assert abs(damp - dry).max() < 0.002 and rain.min() > -0.002 and rain.max() < 0.15
    assert (rain[31:41, 45:55, 45] > 0).mean() > 0.9
    assert not rain[65:].any() and not rain[..., 75:].any() and not rain[..., :40].any()


def test_boiling_is_gradual_and_needs_boil():
    stage = stage_of(ellipsoid(RADIUS), anchors_on_ball())

    def then(boil, cycles):
        return cloud(replace(stage, style=replace(stage.style, boil=boil, cycles=cycles)), 30)

    assert (then(0, 0) == then(0, 0.4)).all()
    assert 0 < abs(then(1, 0.01) - then(1, 0)).sum() < 0.1 * abs(then(1, 0.4) - then(1, 0)).sum()


def test_boiling_billows_rise_while_they_stand_out():
    anchors, body = anchors_on_ball(), stage_of(ellipsoid(RADIUS)).body(0.02, {})
    times = np.arange(0, 3, 0.1)
    path = np.array([first_balls(anchors, body, Style(boil=1, cycles=t)).centres for t in times])
    path = path[..., abs(anchors.places[:, 2]) < 0.2]
    out, climb = np.linalg.norm(path[1:] + path[:-1], axis=1), np.diff(path[:, 2], axis=0)
    assert (((out - out.mean(axis=0)) * climb).mean(axis=0) > 0).mean() > 0.9


@pytest.mark.parametrize("half", [RADIUS, (0.45, 0.06, 0.3)])
def test_a_life_runs_from_nothing_to_nothing(half):
    lives = 0, 0.15, 0.3, 0.4999, 0.5, 0.5001, 0.7, 0.85, 1
    frames = [cloud(stage_of(ellipsoid(half), life=life), 30) for life in lives]
    masses = np.array([frame.sum() for frame in frames])
    assert masses[0] == masses[-1] == 0
    assert (np.diff(masses[:4]) > 0).all() and (np.diff(masses[5:]) < 0).all()
    assert max(abs(frames[k] - frames[4]).max() for k in (3, 5)) < 0.1
    young, full, old = (
        (frames[k][..., None] * places(frames[k])).sum(axis=(0, 1, 2)) / masses[k]
        for k in (1, 4, 7)
    )
    assert young[2] < full[2] - 0.1  # It grows from its base,
    assert np.linalg.norm(old - full) < 0.15  # and its heart goes last.


def test_ice_smooths_only_the_top():
    plain, iced = (cloud(stage_of(ellipsoid(RADIUS), ice=ice, fringe=0), 80) for ice in (0, 0.4))
    assert abs(plain - iced)[..., :60].max() < 0.01
    rough, smooth = (np.square(ndimage.laplace(each)[..., 95:]).sum() for each in (plain, iced))
    assert smooth < 0.6 * rough


def test_the_sunlit_edge_is_full_within_two_voxels():
    columns = cloud(stage_of(ellipsoid(RADIUS)), 150)[120:180, 120:180, ::-1]
    assert np.median((columns > 0.9).argmax(axis=2) - (columns > 0.05).argmax(axis=2)) <= 2


def coloured_source():
    lattice = Lattice((-1.0,) * 3, 1 / 30, (61,) * 3)
    spots = places(np.empty(lattice.shape))
    density = np.clip(0.5 + 15 * (RADIUS - np.linalg.norm(spots, axis=3)), 0, 1)
    colour = np.where(spots[..., :1] < 0, (1.0, 0, 0), (0, 0, 1.0))
    return {
        "density": DenseGrid.on(lattice, density.astype(np.float32)),
        "color": DenseGrid.on(lattice, colour.astype(np.float32)),
    }


def test_a_density_gives_the_cloud_of_its_mesh_and_keeps_its_colours():
    meshed = stage_of(ellipsoid(RADIUS))
    stage = replace(meshed, shape=None)
    ours, theirs = cloud(stage, 30, coloured_source) > 0.3, cloud(meshed, 30) > 0.3
    assert (ours ^ theirs).sum() < 0.15 * theirs.sum()
    colour = stage.apply(coloured_source(), Lattice((0.0,) * 3, 1 / 30, (1,) * 3))["color"]
    for x, expected in ((-0.48, (1, 0, 0)), (0.48, (0, 0, 1))):
        index = np.rint(np.array([x, 0, 0]) / colour.voxel).astype(int) - colour.first
        assert np.allclose(colour.values[tuple(index)], expected, atol=0.05)


def test_scattered_billows_take_edits():
    stage = stage_of(ellipsoid(RADIUS))
    found = seeds.scattered(stage.body(0.02, {}).coarse, Edits(), 1.0)
    count = len(found.stamps)
    untouched = Edits(found.stamps, found.stamps, np.zeros((count, 3)), np.ones(count))
    assert np.allclose(cloud(replace(stage, edits=untouched)), cloud(stage), atol=1e-4)
    top = np.argmin(np.linalg.norm(found.places - (0, 0, RADIUS), axis=1))
    untouched.shifts[top], untouched.scales[top] = (0, 0, 0.4), 2
    assert cloud(replace(stage, edits=untouched))[:, :, 85:].max() > 0.9


def test_a_domain_cuts_the_cloud():
    stage = stage_of(ellipsoid(RADIUS))
    whole = cloud(stage)
    cut = cloud(replace(stage, domain=np.array([[-1, -1, -1], [0.05, 1, 1.0]])))
    assert not cut[53:].any()
    assert abs(cut[:53] - whole[:53]).sum() < 0.002 * whole.sum()


def test_no_anchors_and_no_vapour_are_no_error():
    bare = cloud(stage_of(ellipsoid(RADIUS), anchors_on_ball().where(np.zeros(110, bool))), 20)
    assert at(bare, (0, 0, 0)) == 1

    def nothing():
        return {"density": DenseGrid(0.05, np.zeros(3, int), np.zeros((4, 4, 4), np.float32))}

    assert not cloud(replace(stage_of(ellipsoid(RADIUS)), shape=None), 20, nothing).any()


def test_the_voxels_are_the_same_for_any_number_of_workers_and_blocks_leave_no_seams(monkeypatch):
    stage = stage_of(ellipsoid(0.25), size=0.7)
    start_workers(2, Billows.apply)
    with pool.cores(3):
        shared = cloud(stage, 150)
    with pool.cores(1):
        alone = cloud(stage, 150)
        monkeypatch.setattr(generations, "_BLOCK", 40)
        monkeypatch.setattr(generations, "_CELLS", 3000)
        cut = cloud(stage, 150)
    assert alone.any() and np.array_equal(alone, shared)
    assert abs(cut - alone).max() < 0.003


def test_work_follows_the_surface():
    stage = stage_of(ellipsoid(0.3), fringe=0)
    grids = [stage.apply({}, Lattice((0.0,) * 3, 1 / n, (1,) * 3)) for n in (120, 240)]
    assert len(grids[1]["density"].origins) < 5 * len(grids[0]["density"].origins)
    assert len(grids[1]["density"].tiles) > len(grids[1]["density"].origins)


@pytest.mark.parametrize("kind", KINDS)
def test_each_seed_is_another_sky(kind):
    first, again, second = (sky_figure(kind, seed) for seed in (0, 0, -1))
    assert first.key == again.key != second.key
    assert np.ptp(first.vertices, axis=0).max() == pytest.approx(1)
