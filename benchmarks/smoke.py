"""Plume against Blender's modifiers and its smoke simulation, and the preview during a drag.

Name some of `stills`, `drag` and `shot` to time only those. `picture` also renders both shots.
The simulation runs in the executable named in SIMULATOR, or else in BLENDER. The fluid solver of
Debian 13's Blender 4.3 does not start, and that of Debian 12's 3.4 does.
"""

import itertools
import json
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
from harness import (
    chosen,
    executable_environment,
    in_turns,
    peak_gigabytes,
    ratio_text,
    row,
    seconds,
)

from fractal_vapour import api
from fractal_vapour.scene.blender import nodes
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


def simulate(program, voxel, folder):
    """The time, the version and the last frame's corner of the shot's simulation by a Blender."""
    figure = staged_spot()
    figure.hide_render = True
    bpy.context.view_layer.update()
    shot = {
        "vertices": [(figure.matrix_world @ vertex.co)[:] for vertex in figure.data.vertices],
        "faces": [face.vertices[:] for face in figure.data.polygons],
        "frames": FRAMES,
        "voxel": voxel,
    }
    (folder / "shot.json").write_text(json.dumps(shot))
    script = shutil.copy(Path(__file__).with_name("inside") / "simulation.py", folder)
    environment = executable_environment()
    environment["PATH"] = os.defpath  # Debian's Blender takes the first Python that it finds.
    command = [program, "-b", "--factory-startup", "--python-exit-code", "1", "-P", script]
    subprocess.run([*command, "--", folder], env=environment, check=True)
    return json.loads((folder / "result.json").read_text())


def show_simulated(path, corner):
    """Add a simulated frame to the scene, as white smoke."""
    bpy.ops.object.volume_import(filepath=str(path), location=corner)
    material, graph = nodes.new_material("Smoke")
    medium = graph.add("ShaderNodeVolumePrincipled", {"Color": (1, 1, 1, 1), "Density": 5})
    graph.add("ShaderNodeOutputMaterial", {"Volume": medium})
    bpy.context.object.data.materials.append(material)


def shot():
    """One run of each, since a run is long."""
    program = shutil.which(os.environ.get("SIMULATOR") or os.environ.get("BLENDER") or "blender")
    if program is None:
        row("Against Blender's smoke simulation", "not measured: there is no Blender executable")
        return
    root = spot.system([staged_spot()], SHOT_RESOLUTION, look="PLUME")
    ours, voxel = seconds(lambda: api.bake(root)), reading.last_voxel(root)
    with tempfile.TemporaryDirectory() as name:
        folder, pictured = Path(name), "picture" in sys.argv
        if pictured:
            bpy.context.scene.frame_set(FRAMES)
            left = Path(shutil.move(spot.figures.tile(PICTURE), folder))
        theirs = simulate(program, voxel, folder)
        if pictured:
            show_simulated(max(folder.glob("cache/data/*.vdb")), theirs["corner"])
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
