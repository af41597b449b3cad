"""What smoke promises: it is steady, free of scale and rate, whole, sparse and quick to refuse."""

from dataclasses import replace

import numpy as np
import pytest
from reference.smoke import ball, centre, cloud, dense, difference, history, mass, read, smoke
from reference.workers import start_workers
from scipy import ndimage

from fractal_vapour.core.digest import digest
from fractal_vapour.core.errors import InputError
from fractal_vapour.core.grid.dense import DenseGrid
from fractal_vapour.core.grid.lattice import Lattice
from fractal_vapour.core.grid.sampling import sample
from fractal_vapour.core.grid.sparse import SparseGrid, joined
from fractal_vapour.core.jobs import pool
from fractal_vapour.core.volume.flow.air import Air
from fractal_vapour.core.volume.flow.figure import Paint
from fractal_vapour.core.volume.flow.front import Front
from fractal_vapour.core.volume.flow.guide import Guide
from fractal_vapour.core.volume.flow.motion import Motion
from fractal_vapour.core.volume.flow.poses import Poses
from fractal_vapour.core.volume.flow.smoke import Space
from fractal_vapour.core.volume.flow.stage import Flow


def front(progress):
    return Front(progress, (0.5,) * 3, (-1.0, 0.0, 0.0))


def blob(radius=0.4, resolution=32):
    """A soft ball as the grids of an earlier stage."""
    half = resolution // 2 + 4
    distances = np.linalg.norm(np.indices((2 * half,) * 3) - half, axis=0) / resolution
    values = ((radius - distances) * 12).clip(0, 1).astype(np.float32)
    return {"density": DenseGrid(1 / resolution, np.full(3, -half), values)}


def test_the_figure_keeps_its_form_and_its_skin_is_the_body():
    places, masses = cloud(smoke(amount=0))
    assert np.average(np.linalg.norm(places, axis=1), weights=masses) == pytest.approx(
        0.5, abs=0.01
    )
    usual, thick, thicker = (mass(smoke(body=body)) for body in (1, 2, 3))
    assert thick - usual == pytest.approx(thicker - thick, rel=0.02)
    assert 0.2 < (thick - usual) / usual < 0.8


def test_smoke_drifts_with_the_wind_as_far_as_its_reach():
    for reach in (0.6, 1.2):
        places, _ = cloud(smoke(wind=(0, -1, 0), turbulence=0, reach=reach))
        assert -places[:, 1].min() == pytest.approx(0.5 + reach, abs=0.2)
        assert abs(places[:, [0, 2]]).max() < 0.65


def test_amount_scales_the_smoke_and_eddies_keep_its_mass():
    usual = mass(smoke(body=0))
    assert mass(smoke(body=0, amount=2)) == pytest.approx(2 * usual, rel=0.02)
    assert mass(smoke(body=0, turbulence=0)) == pytest.approx(usual, rel=0.05)


@pytest.mark.parametrize("change", [{"seed": 1}, {"turbulence": 2}, {"eddy_size": 0.5}])
def test_controls_change_the_curls(change):
    assert difference(smoke(body=0), smoke(body=0, **change)) > 0.3


def test_speed_is_the_pace_of_time():
    assert difference(smoke(20), smoke(10, speed=2)) < 1e-3
    assert difference(smoke(3, speed=0), smoke(17, speed=0)) == 0


def test_only_the_chosen_side_smokes():
    figure = ball(only=lambda points, _: (points[:, 0] > 0.1).astype(np.float32))
    assert cloud(smoke(figure=figure, body=0, turbulence=0))[0][:, 0].min() > -0.15


def test_a_curve_leads_the_smoke():
    guide = Guide.through(np.array([[0, 0, 0], [0, 0, 1], [2, 0, 1.0]]))
    places, masses = cloud(smoke(guide=guide, wind=(0, 0, 2), reach=1.5))
    far = places[:, 0] > 1
    assert np.average(places[far, 1:], 0, masses[far]) == pytest.approx((0, 1), abs=0.15)


KEYS = {
    "steady": {},
    "wind": {"wind": lambda f: (0, 0, 0.5) if f < 101 else (0.6, 0, 0.2)},
    "speed": {"speed": lambda f: 1 if f < 101 else 1.6},
    "eddies": {"turbulence": lambda f: 1 + f / 400, "eddy_size": lambda f: 1 + f / 400},
    "running": {"path": lambda f: ((f - 100) / 40, 0, 0)},
    "volume": {"source": blob()},
}


@pytest.mark.parametrize("name", KEYS)
def test_a_frame_differs_from_the_next_as_its_velocity_explains(name):
    """Late in a shot, where a keyed value that multiplied the time would make the smoke jump."""
    now, then = (smoke(frame, body=0, **KEYS[name]) for frame in (101, 102))
    places, masses = cloud(now)
    velocities = read(now["velocity"], places)
    voxel, (a, b) = now["density"].voxel, dense(now, then)
    first = np.minimum(now["density"].lattice.first, then["density"].lattice.first)
    index = places / voxel - first
    step, own, here = (
        velocities / 24 / voxel,
        masses / voxel**3,
        tuple(np.rint(index).astype(int).T),
    )
    carried = ndimage.map_coordinates(a, (index - step).T)
    changed, explained = b[here] - own, carried - own
    assert abs(changed).sum() < 1.3 * abs(explained).sum()
    assert np.corrcoef(changed, explained)[0, 1] > 0.5
    assert b.sum() == pytest.approx(a.sum(), rel=0.06)


@pytest.mark.parametrize("source", [None, blob()], ids=["mesh", "volume"])
@pytest.mark.parametrize("dissolves", [False, True])
def test_nothing_pops(source, dissolves):
    """In slow motion a pop would be as large as ever, so steps must be small and even."""
    frames = [
        smoke(f, 24, source and blob(0.4 + f / 4000, 24), speed=0.125, reach=0.6, front=passing)
        for f in range(6)
        for passing in [front(0.45 + f / 1000) if dissolves else None]
    ]
    steps = [difference(*pair) for pair in zip(frames, frames[1:], strict=False)]
    assert 0 < max(steps) < min(1.5 * min(steps), 0.04)


@pytest.mark.parametrize("wind", [(0, 0, 0.5), (0.9, 0.3, 1.2), (0, 0, 0)])
@pytest.mark.parametrize("progress", [0, 0.5])
def test_a_loop_closes_by_itself(wind, progress):
    """The clock runs on here, where the scene would go back to the loop's first frame."""
    options = {"wind": wind, "loop": 30, "front": front(progress) if progress else None}
    first, middle, again = (smoke(frame, 24, **options) for frame in (0, 15, 30))
    assert difference(first, again) < 0.005
    assert difference(first, middle) > 0.2


def test_the_frame_rate_changes_nothing():
    slow, fast = (
        smoke(fps, fps=fps, path=lambda f, fps=fps: (np.sin(f / fps), 0, 0)) for fps in (24, 60)
    )
    assert difference(slow, fast) < 0.02


@pytest.mark.parametrize("length", [1e-3, 500.0])
def test_the_unit_changes_nothing(length):
    usual, scaled = smoke(), smoke(space=Space(np.zeros(3), length))
    assert difference(usual, scaled) < 1e-4
    assert abs(scaled["velocity"].values / length - usual["velocity"].values).max() < 1e-3


@pytest.mark.parametrize("kind", ["plume", "dissolve", "volume"])
def test_a_higher_resolution_only_sharpens(kind):
    pictures = []
    for resolution in (48, 96):
        source = blob(resolution=resolution) if kind == "volume" else None
        passing = front(0.4) if kind == "dissolve" else None
        places, masses = cloud(smoke(0, resolution, source, front=passing, body=0.1))
        edges = (np.arange(-96, 97) + 0.25) / 48
        seen = np.histogram2d(places[:, 0], places[:, 2], edges, weights=masses)[0]
        pictures.append(ndimage.gaussian_filter(seen, 2.5))
    assert pictures[0].sum() == pytest.approx(pictures[1].sum(), rel=0.05)
    assert abs(pictures[0] - pictures[1]).sum() < 0.12 * pictures[1].sum()


def test_no_block_cuts_the_smoke():
    """Moved by some voxels, it meets the blocks' faces elsewhere, and must be the same."""
    options, shift = {"wind": (1, 0.3, 0.5), "turbulence": 1.5}, np.array([72, 40, -24])
    here = smoke(**options)
    moved = smoke(space=Space(shift / 32, 1.0), **options)["density"]
    assert difference(here, {"density": replace(moved, origins=moved.origins - shift)}) < 1e-3


def test_a_fast_figure_draws_an_even_ribbon():
    """It jumps by two of its lengths on every frame."""
    options = {"wind": (0, 0, 0), "turbulence": 0, "reach": 0.3, "body": 0}
    places, masses = cloud(smoke(0, 24, path=lambda f: (2.0 * f, 0, 0), **options))
    along = np.histogram(places[:, 0], (np.arange(-42, -11) * 4 + 0.5) / 24, weights=masses)[0]
    assert along.min() > 0.2 * along.max()  # It fades with age, but has no gaps and no beads.
    assert along[1:-1] == pytest.approx((along[2:] + along[:-2]) / 2, rel=0.03)


def test_a_trail_lies_where_the_figure_was_and_is_sparse():
    def circle(frame):
        return 5 * np.cos(frame / 8), 5 * np.sin(frame / 8), 3 * np.sin(frame / 8)

    grids = smoke(40, path=circle, wind=(0, 0, 0), turbulence=0.2, reach=2)
    grid, (places, _) = grids["density"], cloud(grids)
    assert abs(np.hypot(places[:, 0], places[:, 1]) - 5).max() < 1.3
    assert np.ptp(places, axis=0)[:2].min() > 9
    assert grid.voxel == 1 / 32
    assert grid.values.size < 0.15 * grid.lattice.count


@pytest.mark.parametrize("source", [None, blob(resolution=72)], ids=["mesh", "volume"])
def test_the_voxels_are_the_same_for_any_number_of_workers(source):
    found = []
    for count in (1, 3):
        with pool.cores(count):
            if count > 1:
                start_workers(count - 1, Flow.apply)
            found.append(smoke(0, 72, source, front=front(0.3), tint=(1, 0.5, 0.5)))
    assert mass(found[0]) > 0
    assert digest(found[0]) == digest(found[1])


@pytest.mark.parametrize("source", [None, blob()], ids=["mesh", "volume"])
def test_a_dissolve_goes_from_whole_to_gone_along_its_front(source):
    whole, begun, half, gone = (
        smoke(source=source, amount=0, wind=(1, 0, 0), front=passing)
        for passing in (None, front(1e-4), front(0.41), front(1))
    )
    assert difference(whole, begun) < 0.01
    assert mass(gone) == 0
    places, masses = cloud(whole)
    left = read(half["density"], places) * half["density"].voxel ** 3
    ahead, behind = places[:, 0] < -0.25, places[:, 0] > 0.2
    assert left[ahead].sum() == pytest.approx(masses[ahead].sum(), rel=0.03)
    assert abs(left - masses)[behind].sum() > 0.5 * masses[behind].sum()
    assert cloud(half)[0][:, 0].max() > 0.8


def test_weights_can_lead_a_dissolve():
    figure = ball(order=lambda points, _: (0.5 + points[:, 1]).astype(np.float32))
    assert centre(smoke(figure=figure, amount=0, body=0, front=front(0.3)))[1] < -0.15


def test_age_and_velocity_tell_of_the_wind():
    grids = smoke(wind=(3, 0, 0), turbulence=0, speed=2, body=2)
    places, masses = cloud(grids)
    far = places[(places[:, 0] > 1) & (masses > 0.05 * masses.max())]
    assert abs(read(grids["velocity"], far) - (6, 0, 0)).max() < 0.01
    assert abs(read(grids["age"], far) - far[:, 0] / 3).max() < 0.2


def test_smoke_keeps_the_colour_of_its_birthplace_to_its_edge():
    def halves(points, triangles):
        colours = np.where(points[:, :1] > 0, (1, 0, 0), (0, 0, 1)).astype(np.float32)
        return Paint(colours[triangles], np.full(len(triangles), -1))

    grids = smoke(figure=ball(paint=halves), turbulence=0, tint=(0.5, 1, 1))
    places, masses = cloud(grids)
    colours = read(grids["color"], places)
    assert masses[~colours.any(axis=1)].sum() < 1e-3 * masses.sum()
    for side, colour in ((1, (0.5, 0, 0)), (-1, (0, 0, 1))):
        risen = (side * places[:, 0] > 0.25) & (places[:, 2] > 0.55)
        assert np.average(colours[risen], 0, masses[risen]) == pytest.approx(colour, abs=0.03)


def test_a_volume_stays_as_it_is_and_smokes():
    source = blob()
    assert difference(source, smoke(source=source, amount=0)) < 1e-6
    assert centre(smoke(source=source, body=0))[2] > 0.25


def test_a_sparse_source_stays_sparse():
    """Its two parts are 190 figure lengths apart, so its box would take 170 GB."""
    near = SparseGrid.of(blob()["density"])
    source = {"density": joined([near, replace(near, origins=near.origins + 3512)])}
    source["color"] = replace(
        source["density"], values=np.stack([source["density"].values] * 3, -1)
    )
    assert mass(smoke(source=source, amount=0)) == pytest.approx(mass(source), rel=1e-4)
    moving = Motion(np.eye(4, 3), np.ones((4, 3))).apply(source, near.lattice)["velocity"]
    assert abs(sample(moving, cloud(source)[0].T) - 1).max() < 1e-4


def test_an_empty_volume_gives_no_smoke():
    assert mass(smoke(source=blob(radius=-1))) == 0


def test_an_absurd_reach_is_refused_before_any_work():
    flow = Flow(Space(np.zeros(3), 1.0), Air(history()), Poses(), ball(), reach=1e4)
    with pytest.raises(InputError, match="Reach"):
        flow.memory(Lattice((0.0,) * 3, 1 / 256, (1, 1, 1)))
