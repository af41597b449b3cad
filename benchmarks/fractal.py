"""The chaos game against flam3-render, and the speed of the live preview."""

import os
import re
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import bpy
from harness import empty_scene, in_turns, median_times, ratio_text, row, seconds

from fractal_vapour import api, core
from fractal_vapour.scene import fractal
from fractal_vapour.scene.model import live

SAMPLES, SIDE = 50_000_000, 512


def flam3_time(ifs, view):
    """flam3-render on two threads, with no mirror, filter or density estimation to slow it."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fern.flame")
        core.write_system(ifs, path, view=view)
        text = re.sub(r'quality=".*?"', f'quality="{SAMPLES / SIDE**2}"', path.read_text())
        text = re.sub(r'filter=".*?"', 'filter="0"', text).encode()
        options = os.environ | {"out": str(Path(folder, "f.png")), "nthreads": "2", "verbose": "0"}
        return seconds(lambda: subprocess.run("flam3-render", input=text, env=options, check=True))


def image():
    fern, view = core.presets["FERN"], core.View((SIDE, SIDE), y_down=True)
    if shutil.which("flam3-render"):
        draw = partial(seconds, partial(core.picture, fern, view, SAMPLES))
        ours, theirs = in_turns(draw, partial(flam3_time, fern, view))
        what = "50 million fern samples to a 512² picture, against flam3-render on two threads"
        row(what, ratio_text(ours, theirs), "at most 0.5", ours <= theirs / 2)


def preview(preset):
    empty_scene()
    root = api.add_system(preset=preset)
    api.build_points(root, 100_000)
    dragged = fractal.map_objects(root)[-1]

    def drag():
        for _ in range(10):
            dragged.location.x += 0.001
            live.refresh(root)
            bpy.context.view_layer.update()

    return median_times(drag)[0] / 10


if __name__ == "__main__":
    image()
    times = [preview(name) for name in ("FERN", "MENGER_SPONGE", "RECURRENT", "TREE")]
    row(
        "Preview of 100,000 points while a map is dragged, without drawing, on four presets",
        f"geometric mean {1000 * geometric_mean(times):.0f} ms, worst {1000 * max(times):.0f} ms",
    )
