"""Columns, explosions and fire: their shapes, and what all smoke promises."""

from dataclasses import replace

import numpy as np
import pytest
from reference.smoke import (
    COLUMN,
    FIRE,
    ball,
    centre,
    cloud,
    dense,
    difference,
    mass,
    read,
    share,
    smoke,
)
from reference.workers import start_workers
from scipy import ndimage

from fractal_vapour.core.digest import digest
from fractal_vapour.core.grid.dense import DenseGrid
from fractal_vapour.core.jobs import pool
from fractal_vapour.core.volume.flow.front import Front
from fractal_vapour.core.volume.flow.lobes import Column
from fractal_vapour.core.volume.flow.stage import Flow
from fractal_vapour.core.volume.light.fire import radiance

KINDS = {"column": COLUMN, "fire": FIRE}
SMALL = replace(ball(), vertices=ball().vertices / 4)


def width(grids, low, high):
    """The root mean square distance from the layer's middle, between two heights."""
    places, masses = cloud(grids)
    chosen = (low < places[:, 2]) & (places[:, 2] < high)
    return np.sqrt(np.trace(np.cov(places[chosen, :2].T, aweights=masses[chosen])))


def glow(grids):
    """The places (N, 3) of the voxels, and the light that each gives off."""
    places, masses = cloud(grids)
    return places, masses * radiance(read(grids["temperature"], places)).sum(axis=1)


def test_a_column_is_opaque_below_and_swells_and_thins_with_height():
    grids = smoke(**COLUMN | {"reach": 4.0, "figure": SMALL, "resolution": 20})
    places, masses = cloud(grids)
    densities, heights = masses * 20**3, places[:, 2]
    assert width(grids, 1.4, 1.9) > 1.5 * width(grids, 0.1, 0.4)
    assert np.median(densities[(heights > 0.3) & (heights < 0.8)]) > 0.4
    assert np.median(densities[heights > 2.2]) < 0.05


def test_a_column_bends_in_the_wind_and_trails_behind_its_source():
    options = {"wind": (0.6, 0, 0), "reach": 5.0, "column": Column(1.0, 0.1), "figure": SMALL}
    places, masses = cloud(smoke(**COLUMN | options))
    layers = [abs(places[:, 2] - height) < 0.15 for height in (0.1, 0.9, 1.7)]
    low, middle, high = (np.average(places[own, 0], weights=masses[own]) for own in layers)
    assert high - middle > middle - low > 0.15
    trail = smoke(**COLUMN, path=lambda frame: (frame / 12, 0, 0))
    assert (
        share(trail, lambda p: p[:, 0] < -1) > 0.25 > 0.01 > share(trail, lambda p: p[:, 0] > 0.8)
    )


def test_keyed_amount_starts_and_stops_a_column():
    options = COLUMN | {"amount": lambda frame: 0 < frame < 60}
    assert mass(smoke(0, **options)) == mass(smoke(110, **options)) == 0
    assert share(smoke(50, **options), lambda p: p[:, 2] < 0.2) > 0.03
    assert share(smoke(90, **options), lambda p: p[:, 2] < 0.2) < 0.002


@pytest.mark.parametrize("seed", range(3))
def test_one_burst_makes_a_mushroom_that_cools(seed):
    options = COLUMN | {"column": Column(1.0, 0.13, heat=1.0), "reach": 6.0, "seed": seed}
    options["amount"] = lambda frame: 4 * (0 < frame < 6)
    early, late = (smoke(frame, **options) for frame in (10, 60))
    assert width(late, 2.0, 3.0) > 2 * width(late, 0.2, 1.0)
    assert abs(centre(late)[:2]).max() < 0.35
    assert (
        early["temperature"].values.max() > 1800 > 900 > late["temperature"].values.max(initial=0)
    )


def test_flames_are_hottest_low_down_and_grow_with_their_height():
    grids = smoke(**FIRE)
    places, masses = cloud(grids)
    kelvin = read(grids["temperature"], places)
    low, high = (
        np.average(kelvin, weights=masses * own) for own in (places[:, 2] < 0.4, places[:, 2] > 0.8)
    )
    assert 3200 > low > high + 100 > 700
    assert cloud(smoke(**FIRE | {"fire": 2.0}))[0][:, 2].max() > places[:, 2].max() + 0.4
    assert "temperature" not in smoke(**COLUMN)


def test_flames_flicker_in_still_air_and_pinch_off():
    frames = [smoke(frame, **FIRE | {"resolution": 40}) for frame in (0, 3, 6)]
    assert difference(frames[0], frames[1]) > 0.3
    pieces = [ndimage.label(own["temperature"].to_array() > 1500)[1] for own in frames]
    assert max(pieces) > 2


def test_a_dissolve_burns_along_its_front():
    def middle(progress):
        front = Front(progress, (0.5,) * 3, (1.0, 0.0, 0.0))
        places, light = glow(smoke(**FIRE | {"fire": 0.5}, front=front, amount=0))
        return np.average(places[:, 0], weights=light)

    assert middle(0.2) < -0.15 < 0.1 < middle(0.75)


@pytest.mark.parametrize("kind", KINDS)
def test_a_volume_can_be_the_source(kind):
    distances = np.linalg.norm(np.indices((32,) * 3) - 16, axis=0) / 24
    source = {"density": DenseGrid(1 / 24, np.full(3, -16), np.float32(distances < 0.45))}
    assert centre(smoke(source=source, **KINDS[kind] | {"resolution": 24}))[2] > 0.2


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_pops(kind):
    frames = [smoke(frame, speed=0.04, **KINDS[kind]) for frame in range(8)]
    steps = [difference(*pair) for pair in zip(frames, frames[1:], strict=False)]
    assert 0 < max(steps) < min(1.5 * min(steps), 0.08)


@pytest.mark.parametrize("kind", KINDS)
def test_the_frame_rate_changes_nothing(kind):
    assert difference(*(smoke(fps, fps=fps, **KINDS[kind]) for fps in (24, 60))) < 0.01


@pytest.mark.parametrize("kind", KINDS)
def test_a_higher_resolution_only_sharpens(kind):
    pictures = []
    for resolution in (20, 40) if kind == "column" else (32, 64):
        grids = smoke(**KINDS[kind] | {"resolution": resolution})
        places, amounts = cloud(grids) if kind == "column" else glow(grids)
        edges = (np.arange(-160, 400) + 0.25) / 160
        seen = np.histogram2d(places[:, 0], places[:, 2], edges, weights=amounts)[0]
        pictures.append(ndimage.gaussian_filter(seen, 10))
    assert abs(pictures[0] - pictures[1]).sum() < 0.12 * pictures[1].sum()


@pytest.mark.parametrize("kind", KINDS)
def test_the_velocity_tells_where_the_smoke_goes(kind):
    now, then = (smoke(frame, fps=96, **KINDS[kind] | {"resolution": 28}) for frame in (0, 1))
    places, (a, b) = cloud(now)[0], dense(now, then)
    index = places * 28 - np.minimum(now["density"].lattice.first, then["density"].lattice.first)
    steps = read(now["velocity"], places) * (28 / 96)
    here = tuple(np.rint(index).astype(int).T)
    changed, explained = (b - a)[here], ndimage.map_coordinates(a, (index - steps).T) - a[here]
    assert np.corrcoef(changed, explained)[0, 1] > 0.6
    assert changed @ explained / (explained @ explained) == pytest.approx(1, abs=0.35)


def test_the_voxels_are_the_same_for_any_number_of_workers():
    options = COLUMN | {"fire": 1.0, "column": Column(1.0, heat=0.5)}
    with pool.cores(1):
        alone = digest(smoke(**options))
    with pool.cores(2):
        start_workers(1, Flow.apply)
        assert digest(smoke(**options)) == alone
