"""Mutations, random fractals and nebulae. Flames come from ../shared, or else are random."""

import statistics
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
from harness import DATA, median_times, peak_gigabytes, row, seconds

from fractal_vapour import core
from fractal_vapour.core.explore import thumbnails as drawing
from fractal_vapour.core.explore.families import FAMILIES
from fractal_vapour.core.jobs import pool
from fractal_vapour.core.volume.nebula import Nebula


def flames():
    """Every eighth public flame."""
    paths = sorted((DATA / "flame").glob("*.flame"))
    found = [ifs for path in paths for ifs in core.read_systems(path).values()]
    return found[1::8] or [core.random_system(seed, "FLAME") for seed in range(12)]


def spread(values, text):
    return f"{text.format(statistics.geometric_mean(values))}, worst {text.format(max(values))}"


def thumbnails(ifs):
    return list(drawing.thumbnails(ifs, range(9), 0.3))


def build(nebula, lattice):
    return nebula.apply({}, lattice)["density"].values


def difference(one, other):
    """The root mean square difference of two views, against their root mean square."""
    return float(np.sqrt(((one - other) ** 2).sum() / (one * one).sum()))


def nebulae(systems):
    times, grains, jumps = [], [], []
    for ifs in systems:
        nebula, kept = Nebula(ifs), []
        lattice = core.Lattice.around(*nebula.layout.box, 256)
        times.append(seconds(lambda: kept.append(build(nebula, lattice))))  # noqa: B023
        twice = build(replace(nebula, quality=2), lattice)
        grains.append(max(difference(kept[0].sum(axis), twice.sum(axis)) for axis in (0, 2)))
        weights = np.r_[ifs.weights[0] * 1.001, ifs.weights[1:]]
        moved = build(Nebula(replace(ifs, weights=weights)), lattice)
        jumps.append(max(difference(kept[0].sum(axis), moved.sum(axis)) for axis in (0, 2)))
    what = f"Nebula at 256, {len(systems)} flames"
    row(f"{what}: one run each, on one core", spread(times, "{:.1f} s"))
    row(
        f"{what}: change in the front or side view with twice the samples", spread(grains, "{:.1%}")
    )
    row(f"{what}: that change when one weight grows by 0.1%", spread(jumps, "{:.1%}"))
    row(f"{what}: peak memory", f"{peak_gigabytes():.1f} GB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", core.Notice)
    systems = flames()
    times = median_times(*(partial(thumbnails, ifs) for ifs in systems))
    pool.close()
    what = f"Nine mutations with thumbnails, {len(systems)} flames"
    row(what, spread(times, "{:.2f} s"), "within 1 s", max(times) <= 1)
    first = seconds(partial(thumbnails, systems[np.argmax(times)]))
    pool.close()
    what = "The worst of them as a session's first, while the worker starts: one run"
    row(what, f"{first:.2f} s")
    times = median_times(*(partial(core.random_system, 0, family) for family in FAMILIES))
    row("A random fractal, six families", spread(times, "{:.2f} s"))
    nebulae(systems[2::4])
