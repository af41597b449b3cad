"""The share of real flames that import whole, and their speed against flam3-render."""

import os
import re
import shutil
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from harness import DATA, median_times, row

from fractal_vapour import core
from fractal_vapour.core.formats.systems import read_design, read_entries

SIDE = 400
# Ten nonlinear flames that flam3 can render, as (file, place in it).
TIMED = (
    *(("samples", 1), ("samples", 2), ("test_final", 0), ("test_xaos", 0)),
    *(("houdini-base-forms", place) for place in (3, 9, 15)),
    *(("houdini-random-batch", place) for place in (0, 8, 16)),
)


def is_whole(load):
    """Whether a flame reads with no notice, and gives points."""
    with warnings.catch_warnings(action="error", category=core.Notice):
        try:
            core.sample(load().ifs, 1000)
        except (core.InputError, core.Notice):
            return False
    return True


def share():
    files = sorted(DATA.glob("flame/*.flame"))
    whole = [is_whole(load) for path in files for load in read_entries(path).values()]
    part = sum(whole) / len(whole)
    measured = f"{sum(whole)} of {len(whole)}, {part:.0%}"
    row("Public flames that import whole, with no notice", measured, "at least 90%", part >= 0.9)


def plain_text(file, place, samples):
    """The flame on a small canvas, with no blur to slow either program."""
    text = re.findall(r"<flame .*?</flame>", (DATA / f"flame/{file}.flame").read_text(), re.S)[
        place
    ]
    text = re.sub(r' (size|quality|supersample|filter|estimator_radius)="[^"]*"', "", text)
    settings = f'size="{SIDE} {SIDE}" quality="{samples / SIDE**2}" filter="0" estimator_radius="0"'
    return text.replace("<flame ", f"<flame {settings} ")


def speed(cores, samples, folder):
    ratios, rates = {}, []
    options = {"out": str(folder / "f.png"), "nthreads": str(cores), "verbose": "0"}
    for file, place in TIMED:
        text = plain_text(file, place, samples)
        (folder / "f.flame").write_text(text)
        design = read_design(folder / "f.flame")[1]
        assert any(design.ifs.warps) or any(design.ifs.final.warps)
        render = partial(subprocess.run, "flam3-render", env=os.environ | options, check=True)
        ours, theirs = median_times(
            partial(core.picture, design.ifs, design.view, samples, processes=cores),
            partial(render, input=text.encode(), capture_output=True),
        )
        ratios[f"{file} {place + 1}"] = ours / theirs
        rates.append(samples / ours / 1e6)
    mean, worst = geometric_mean(ratios.values()), max(ratios, key=ratios.get)
    row(
        f"Ten nonlinear flames, {samples // 10**6} million samples each to a colour picture, "
        f"over flam3-render's time, both on {'one core' if cores == 1 else f'{cores} cores'}",
        f"{mean:.2f} ({geometric_mean(rates):.0f} million a second); "
        f"worst {ratios[worst]:.2f} ({worst})",
        "at most 1",
        mean <= 1,
    )


if __name__ == "__main__" and DATA.is_dir():
    share()
    if shutil.which("flam3-render"):
        with tempfile.TemporaryDirectory() as scratch:
            speed(1, 4_000_000, Path(scratch))
            speed(2, 34_000_000, Path(scratch))
