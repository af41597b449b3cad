"""Plume against Blender's modifiers and its smoke simulation, and the preview during a drag.

Name some of `stills`, `drag` and `shot` to time only those. `picture` also renders both shots.
"""

import itertools
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import bpy
import mantaflow
import spot
from harness import (
    chosen,
    in_turns,
    peak_gigabytes,
    ratio_text,
    row,
    seconds,
)

from fractal_vapour import api
from fractal_vapour.scene.vapour import preview, reading

FRAMES = 48
SHOT_RESOLUTION = 64  # The simulation's time grows with about its fourth power.
PICTURE = 330, 440
ROOM = (-1.4, -1.2, -1.1), (1.4, 1.2, 2.6)  # What the figure's smoke fills.


def stills():
    ratios = {}
    for name in spot.FIGURES:
        figure = spot.load_spot(name)
        build = spot.Build([figure], look="PLUME")
        ours, theirs = in_turns(build, build.modifiers(figure))
        ratios[name] = ours / theirs
    mean, each = geometric_mean(ratios.values()), (f"{n} {r:.1f}" for n, r in ratios.items())
    row(
        "Plume at 256, against Mesh to Volume and Volume Displace",
        f"geometric mean {mean:.1f} ({', '.join(each)})",
        "mean at most 2, none above 4",
        mean <= 2 and max(ratios.values()) <= 4,
    )
    peak = peak_gigabytes()
    row("Its peak memory, Blender included", f"{peak:.2f} GB", "under 1.5 GB", peak < 1.5)


def drag_time(name, look, control):
    """The seconds from a change of one control to the preview's grids being open."""
    root = spot.system([spot.load_spot(name)], look=look)
    values = itertools.count(0.4, 0.01)

    def step():
        setattr(root.fractal_vapour.flow, control, next(values))
        preview.signature(root)
        preview.show_volume(root)
        bpy.data.volumes[0].grids.load()

    step()
    return in_turns(partial(seconds, step), repeats=5)[0]


def drag():
    for look, control in (("PLUME", "turbulence"), ("DISSOLVE", "dissolve")):
        times = {name: drag_time(name, look, control) for name in spot.FIGURES}
        row(
            f"The preview of a {look.title()} after a drag of {control.title()}",
            ", ".join(f"{name} {time:.2f} s" for name, time in times.items()),
            "at most 0.3 s",
            max(times.values()) <= 0.3,
        )


def staged_spot():
    """Spot from the side, in the gallery's scene."""
    spot.figures.stage(spot.figures.NIGHT, 5.8, 0.65)
    bpy.context.scene.frame_end = FRAMES
    return spot.figures.load("spot", 2.0)


def shot():
    """One run of each, since a run is long."""
    if not mantaflow.is_found():
        return
    root = spot.system([staged_spot()], SHOT_RESOLUTION, look="PLUME")
    ours, voxel = seconds(lambda: api.bake(root)), reading.last_voxel(root)
    with tempfile.TemporaryDirectory() as name:
        folder, pictured = Path(name), "picture" in sys.argv
        if pictured:
            bpy.context.scene.frame_set(FRAMES)
            left = Path(shutil.move(spot.figures.tile(PICTURE), folder))
        figure = staged_spot()
        theirs = mantaflow.simulate(folder, figure, voxel, ROOM, fading=14)
        if pictured:
            mantaflow.show(folder, {"Color": (1, 1, 1, 1), "Density": 5})
            spot.figures.sheet("smoke-simulation.jpg", [left, spot.figures.tile(PICTURE)], 2)
    row(
        f"{FRAMES} frames of Spot at {SHOT_RESOLUTION}, against the smoke simulation of Blender "
        f"{theirs['version']} at the same voxel size, one run each",
        ratio_text(ours, theirs["seconds"]),
    )


if __name__ == "__main__":
    parts = {"stills": stills, "drag": drag, "shot": shot}
    for part in chosen(parts):
        parts[part]()
