"""Bounding against the papers' linear program, and hulls against spheres."""

import sys
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from harness import median_times, ratio_text, row

from fractal_vapour import core

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from reference.hull import papers_program  # noqa: E402


def speed() -> None:
    preset = core.presets["TREE"]
    tree = core.IFS(preset.matrices, preset.shifts)  # the papers' trees are their leaves alone
    normals = {faces: core.bound(tree, faces).normals for faces in (64, 128)}
    ours, refined, *programs = median_times(
        lambda: core.bound(tree, 128).vertices,
        lambda: core.refine(tree, core.bound(tree, 256), 1e-4).vertices,
        *(partial(papers_program, tree, each) for each in normals.values()),
        repeats=5,
    )
    theirs = dict(zip(normals, programs, strict=True))
    ratio = theirs[128] / ours
    row(
        "Bound a four-map tree with 128 faces, corners included",
        f"{ours * 1e3:.1f} ms; the papers' program {theirs[128] * 1e3:.0f} ms: {ratio:.0f}x",
        "200x",
        ratio >= 200,
    )
    row(
        "Bound it with 256 faces and refine to 1e-4, against the papers' program for 64 faces",
        ratio_text(refined, theirs[64]),
        "at most 0.2",
        refined <= theirs[64] / 5,
    )


def tightness() -> None:
    presets = core.presets.values()
    times = median_times(*(partial(core.fit_hull, ifs) for ifs in presets))
    row(
        f"The automatic hull of each of the {len(times)} presets, to 1e-3",
        f"geometric mean {geometric_mean(times) * 1e3:.0f} ms, worst {max(times) * 1e3:.0f} ms",
    )
    hulls = [core.fit_hull(ifs).volume for ifs in presets]
    for kind in ("RICE", "HART"):
        ratios = [
            core.bounding_sphere(ifs, kind).volume / v
            for ifs, v in zip(presets, hulls, strict=True)
        ]
        row(
            f"The volume (area in 2D) of {kind.title()}'s sphere against that hull's",
            f"geometric mean {geometric_mean(ratios):.1f}, at least {min(ratios):.1f}",
        )


if __name__ == "__main__":
    speed()
    tightness()
