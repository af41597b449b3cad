"""Smoke goes round obstacles, follows force fields, and leaves small sources steadily."""

import numpy as np
import pytest
from reference.smoke import (
    COLUMN,
    FIRE,
    ball,
    centre,
    cloud,
    difference,
    globe,
    history,
    mass,
    read,
    share,
    sheet,
    smoke,
)

from fractal_vapour.core.volume.flow.figure import Figure
from fractal_vapour.core.volume.flow.forces import Force
from fractal_vapour.core.volume.flow.lobes import Column
from fractal_vapour.core.volume.flow.obstacles import field_of

KINDS = {"threads": {"body": 0, "reach": 2.0, "wind": (0, 0, 0.8)}, "column": COLUMN}
KINDS["fire"] = FIRE | {"fire": 2.0}
ROOM = np.array([[-2.0] * 3, [2.0] * 3])
GROUND = sheet((-1.5, -0.6, 0), (3, 0, 0), (0, 1.2, 0))
FOG = COLUMN | {"figure": Figure(GROUND.vertices, GROUND.triangles), "half": (1.5, 0.6, 0.01)}
FOG |= {"rise": 0, "reach": 5.0, "turbulence": 0.3, "column": Column(0.2, 0.1, 0.5)}


def ceiling(height, side=40.0):
    return sheet((-side / 2, -side / 2, height), (side, 0, 0), (0, side, 0))


def test_a_field_finds_a_tilted_wall_and_its_sides_within_a_cell():
    one, other = np.array([[60.0, 0, 20], [10, 60, -15]])
    normal = np.cross(one, other) / np.linalg.norm(np.cross(one, other))
    wall = sheet(-(one + other) / 2, one, other)
    field = field_of(wall.vertices[wall.triangles], None, ROOM / 2, 0.05, ROOM / 9)
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (3, 4000)).astype(np.float32)
    points = points[:, (abs(normal @ points) < 0.1) & (abs(normal @ points) > 0.015)]
    distances, normals = field.probe(points)
    assert distances == pytest.approx(abs(normal @ points), abs=0.01)
    assert (normal @ normals * np.sign(normal @ points)).min() > 0.8


@pytest.mark.parametrize("kind", KINDS)
def test_smoke_pools_under_a_ceiling_of_no_thickness(kind):
    free, held = (smoke(**KINDS[kind], obstacles=own) for own in ((), (ceiling(0.8),)))
    assert share(free, lambda p: p[:, 2] > 0.8) > 0.1
    assert share(held, lambda p: p[:, 2] > 0.8) < 0.002
    wide, usual = (share(own, lambda p: np.hypot(*p.T[:2]) > 0.6) for own in (held, free))
    assert wide > 1.3 * usual
    assert mass(held) > 0.3 * mass(free)


@pytest.mark.parametrize("kind", KINDS)
def test_smoke_parts_round_a_ball_and_goes_on(kind):
    def inside(places):
        return np.linalg.norm(places - (0.03, 0, 0.95), axis=1) < 0.3

    free, parted = (
        smoke(**KINDS[kind], obstacles=own) for own in ((), (globe((0.03, 0, 0.95), 0.3),))
    )
    assert share(parted, inside) < 0.002 < 0.02 < share(free, inside)
    beyond = [share(own, lambda p: p[:, 2] > 1.1) for own in (parted, free)]
    assert beyond[0] > 0.3 * beyond[1]


@pytest.mark.parametrize("kind", ["threads", "column"])
def test_a_gale_does_not_blow_smoke_through_a_corner(kind):
    walls = ceiling(-0.55), sheet((0.8, -20, -5), (0, 40, 0), (0, 0, 20))
    grids = smoke(**KINDS[kind] | {"wind": (3, 0, -2), "rise": 0, "reach": 0.8}, obstacles=walls)
    assert share(grids, lambda p: (p[:, 2] < -0.55) | (p[:, 0] > 0.8)) < 0.002


def test_smoke_stays_in_a_jar_and_none_is_born_in_a_rock():
    options = KINDS["threads"]
    jar = smoke(**options, obstacles=(globe((0, 0, 0), 0.9),))
    assert share(jar, lambda p: np.linalg.norm(p, axis=1) > 0.9) < 0.002
    assert mass(jar) > 0.5 * mass(smoke(**options))
    rock = smoke(**options, obstacles=(globe((0.5, 0, 0), 0.3),))
    assert share(rock, lambda p: np.linalg.norm(p - (0.5, 0, 0), axis=1) < 0.3) < 0.002


def test_an_obstacle_that_is_never_met_changes_nothing():
    options = KINDS["threads"]
    assert difference(smoke(**options), smoke(**options, obstacles=(ceiling(-1.2),))) < 0.03


def passing(frame, speed=1.0, **options):
    """Smoke through which a ball flies along X. It is at the middle on frame 0."""
    clock = history(frame, reach=options["reach"], speed=speed).clock
    path = np.outer(clock, (1.5, 0, 0)) + (0, 0, 0.95)
    return smoke(frame, speed=speed, obstacles=(globe(path, 0.3),), **options)


@pytest.mark.parametrize("kind", ["threads", "column"])
def test_a_moving_ball_pushes_smoke_aside_and_leaves_a_wake(kind):
    def inside(places):
        return np.linalg.norm(places - (0, 0, 0.95), axis=1) < 0.3

    assert share(passing(0, **KINDS[kind]), inside) < 0.002
    after, free = passing(16, **KINDS[kind]), smoke(16, **KINDS[kind])
    assert centre(after)[0] > centre(free)[0] and difference(free, after) > 0.1


def test_fog_that_is_born_beside_sunken_rocks_stays_above_the_floor():
    rocks = [globe((x, 0.1 * x, 0.08), 0.28) for x in (-1, -0.3, 0.4, 1.1)]
    grids = smoke(**FOG, obstacles=(ceiling(0), *rocks))
    assert share(grids, lambda p: p[:, 2] < 0) < 0.002


def test_a_post_that_moves_through_fog_leaves_a_track_that_closes():
    def left(frame):
        path = np.outer(history(frame, reach=5.0).clock.clip(-1.5, 1.5), (1.5, 0, 0))
        own, free = (smoke(frame, **FOG, obstacles=o) for o in ((globe(path, 0.1),), ()))
        places = np.c_[np.linspace(-0.5, 0.5, 20), np.zeros((20, 2))]
        return read(own["density"], places).sum() / read(free["density"], places).sum()

    assert left(12) < 0.3 < 0.7 < left(96)


@pytest.mark.parametrize("kind", ["threads", "column"])
def test_nothing_pops_as_the_steps_of_the_course_pass(kind):
    """The clock passes 0, which is one of the course's knots."""
    frames = [passing(f, 0.06, **KINDS[kind] | {"reach": 1.4}) for f in range(-2, 3)]
    steps = [difference(*pair) for pair in zip(frames, frames[1:], strict=False)]
    assert 0 < max(steps) < min(1.6 * min(steps), 0.06)


@pytest.mark.parametrize("kind", KINDS)
def test_a_loop_closes_among_obstacles(kind):
    options = KINDS[kind] | {"loop": 30, "obstacles": (globe((0.1, 0, 0.95), 0.3),)}
    first, middle, again = (smoke(frame, **options) for frame in (0, 15, 30))
    assert difference(first, again) < 0.01 < 0.2 < difference(first, middle)


def test_the_velocity_under_a_ceiling_runs_along_it():
    grids = smoke(**KINDS["threads"], turbulence=0, obstacles=(ceiling(0.8),))
    places, masses = cloud(grids)
    near = (places[:, 2] > 0.68) & (np.hypot(*places.T[:2]) > 0.6)
    velocities, outward = read(grids["velocity"], places[near]), places[near, :2]
    along = (velocities[:, :2] * outward).sum(axis=1) / np.linalg.norm(outward, axis=1)
    assert np.average(velocities[:, 2], weights=masses[near]) < 0.8 / 2
    assert 0.8 / 3 < np.average(along, weights=masses[near]) < 0.85


def forced(kind, origin, axis, strength, **settings):
    states = np.tile([*origin, *axis, strength], (len(history().clock), 1)).astype(float)
    return smoke(body=0, turbulence=0, forces=(Force(kind, states, **settings),))


def test_a_wind_field_adds_to_the_wind_within_its_range():
    still = smoke(body=0, turbulence=0)
    grids = forced("WIND", (0, 0, 0), (1, 0, 0), 0.5)
    places, masses = cloud(grids)
    mean = np.average(read(grids["velocity"], places), 0, masses)
    assert mean == pytest.approx((0.5, 0, 0.5), abs=0.03)
    assert difference(still, forced("WIND", (5, 0, 0), (1, 0, 0), 0.5, far=2.0)) < 0.01


def test_a_vortex_turns_smoke_about_its_axis_and_turbulence_stirs_it():
    grids = forced("VORTEX", (2, 0, 0), (0, 0, 1), 1.0)
    places, masses = cloud(grids)
    offsets = places - (2, 0, 0)
    assert np.hypot(*offsets.T[:2]).max() < 2.65
    misses = read(grids["velocity"], places) - np.cross((0, 0, 1), offsets) - (0, 0, 0.5)
    assert np.average(np.linalg.norm(misses, axis=1), weights=masses) < 0.2
    stirred = forced("TURBULENCE", (0, 0, 0), (0, 0, 1), 1.0)
    assert difference(smoke(body=0, turbulence=0), stirred) > 0.5


@pytest.mark.parametrize("size", [0.003, 0.05, 0.2])
def test_a_small_group_smokes_alike_for_every_seed(size):
    shape = ball()
    count = len(shape.vertices)
    figure = Figure(
        np.r_[shape.vertices, shape.vertices * np.float32(size) + np.float32([0, 0, 0.6])],
        np.r_[shape.triangles, shape.triangles + count],
        only=np.repeat(np.float32([0, 1]), count),
    )
    masses = [mass(smoke(figure=figure, body=0, seed=seed, reach=1.5)) for seed in range(6)]
    assert 0 < max(masses) < 1.6 * min(masses)
