"""Plume against Blender's modifiers and its smoke simulation, and the preview during a drag.

Name some of `stills`, `drag` and `shot` to time only those. `picture` also renders both shots.
The simulation needs the executable named in BLENDER.
"""

import itertools
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import bpy
import spot
from harness import chosen, in_turns, peak_gigabytes, ratio_text, row, seconds

from fractal_vapour import api
from fractal_vapour.scene.vapour import preview, reading

FRAMES = 48
SHOT_RESOLUTION = 64  # The simulation's time grows with about its fourth power.
PICTURE = 330, 440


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


def simulate(voxel, folder):
    """The seconds that the executable in BLENDER takes to simulate the shot."""
    staged_spot()
    render, scene = bpy.context.scene.render, folder / "shot.blend"
    render.resolution_x, render.resolution_y = PICTURE
    bpy.ops.wm.save_as_mainfile(filepath=str(scene))
    script = shutil.copy(Path(__file__).with_name("inside") / "simulation.py", folder)
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}
    command = ["-b", scene, "--python-exit-code", "1", "-P", script, "--", str(voxel), *sys.argv]
    subprocess.run([os.environ["BLENDER"], *command], env=environment, check=True)
    return float((folder / "seconds").read_text())


def shot():
    """One run of each, since a run is long."""
    if not os.environ.get("BLENDER"):
        row("Against Blender's smoke simulation", "not measured: BLENDER names no executable")
        return
    root = spot.system([staged_spot()], SHOT_RESOLUTION, look="PLUME")
    ours, voxel = seconds(lambda: api.bake(root)), reading.last_voxel(root)
    with tempfile.TemporaryDirectory() as name:
        pictures = [Path(name, "ours.png"), Path(name, "last.png")]
        if "picture" in sys.argv:
            bpy.context.scene.frame_set(FRAMES)
            shutil.move(spot.figures.tile(PICTURE), pictures[0])
        theirs = simulate(voxel, Path(name))
        if "picture" in sys.argv:
            spot.figures.sheet("smoke-simulation.jpg", pictures, 2)
    row(
        f"{FRAMES} frames of Spot at {SHOT_RESOLUTION}, against Blender's smoke simulation at the "
        "same voxel size, one run each",
        ratio_text(ours, theirs),
    )


if __name__ == "__main__":
    parts = {"stills": stills, "drag": drag, "shot": shot}
    for part in chosen(parts):
        parts[part]()
