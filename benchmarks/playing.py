"""Playing with no bake, what an edit costs in a large scene, and a session's first build."""

import subprocess
import sys
import time
from functools import partial
from statistics import mean, median

import bpy
import spot
from harness import in_turns, ratio_text, row, seconds

from fractal_vapour import api
from fractal_vapour.core.jobs import pool
from fractal_vapour.core.volume.job import Job
from fractal_vapour.scene.bake import review
from fractal_vapour.scene.model import live
from fractal_vapour.scene.vapour import playback

FRAMES = range(1, 25)


def frame_seconds(root, frame):
    """From the change of frame until Blender has read the density."""

    def show():
        bpy.context.scene.frame_set(frame)
        with live.own_changes():
            playback.play(root)
        volume = next(child for child in root.children if child.type == "VOLUME")
        grids = volume.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.grids
        assert grids.load() and grids["density"].load()

    return seconds(show)


def playing(look):
    root = spot.system([spot.load_spot()], 128, look=look)
    root.fractal_vapour.billows.boil, bpy.context.scene.frame_end = 0.5, FRAMES[-1] + 1
    bpy.ops.object.light_add(type="SUN", rotation=(0.8, 0, 0.5))
    api.build_volume(root)
    while not pool.warm(Job.run, pool.core_count()):  # As after the first picture in a window.
        time.sleep(0.1)
    first, again = ([frame_seconds(root, frame) for frame in FRAMES] for _ in range(2))
    rates = (f"{1 / mean(times):.0f} a second" for times in (first, again))
    measured = "{} at first, and {} on the next pass".format(*rates)
    what = f"Spot as {look.title()} at 128, played with no bake"
    row(what, measured, "12 a second", mean(first) <= 1 / 12)


def watching():
    figure = spot.load_spot()
    for index in range(10):
        copy = figure.copy()
        bpy.context.scene.collection.objects.link(copy)
        copy.location.x = 5 * index
        api.build_volume(api.add_system([copy], look="CUMULUS", resolution=24))
    figure.location.y = -50
    for index in range(10_000):
        prop = bpy.data.objects.new("Prop", figure.data)
        prop.location = index % 100 * 5, 200 + index // 100 * 5, 0
        bpy.context.scene.collection.objects.link(prop)

    def edit(timers):
        prop.location.z += 1
        bpy.context.view_layer.update()
        for timer in timers:
            timer()

    edit([live._tick])
    runs = (partial(seconds, partial(edit, t)) for t in ([live._tick, review._tick], []))
    ours, blenders = in_turns(*runs)
    what = "Moving one of 10,000 objects beside 10 clouds, with our timers and without"
    row(what, f"{ours:.3f} s, {blenders:.3f} s")


def first_build():
    def run():
        command = [sys.executable, __file__, "first"]
        lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return [float(line.split()[1]) for line in lines.splitlines() if line.startswith("took ")]

    first, later = map(median, zip(run(), run(), run(), strict=True))
    row(
        "Spot with 160 balls at 256: a session's first build, against its second",
        ratio_text(first, later),
    )


if __name__ == "__main__":
    if "first" in sys.argv:
        figure = spot.load_spot()
        build = spot.Build([figure, spot.balls(figure)])
        print(f"took {build()}\ntook {build()}", flush=True)
    else:
        playing("PLUME")
        playing("CUMULUS")
        watching()
        first_build()
