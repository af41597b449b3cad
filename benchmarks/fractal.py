"""The chaos game against flam3-render, and the speed of the live preview."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import bpy
from harness import best_time, empty_scene, row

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
        return best_time(
            lambda: subprocess.run("flam3-render", input=text, env=options, check=True)
        )


def image():
    fern, view = core.presets["FERN"], core.View((SIDE, SIDE), y_down=True)
    ours = best_time(lambda: core.picture(fern, view, SAMPLES))
    what = "50 million fern samples to a 512 by 512 colour picture"
    if shutil.which("flam3-render"):
        theirs = flam3_time(fern, view)
        measured = f"{ours:.2f} s against {theirs:.2f} s for flam3-render on two threads"
        row(what, f"{measured}: {ours / theirs:.2f}", "at most 0.5", ours <= theirs / 2)
    else:
        row(what, f"{ours:.2f} s; flam3-render is not installed")
    general = best_time(lambda: core.picture(core.presets["RECURRENT"], view, SAMPLES), 1)
    row("The same for the recurrent square, which takes the general path", f"{general:.2f} s")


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

    seconds = best_time(drag) / 10
    row(
        f"Preview of 100,000 points while a map is dragged, without drawing ({preset})",
        f"{1000 * seconds:.0f} ms, {1 / seconds:.0f} a second",
        "30 a second",
        seconds <= 1 / 30,
    )


if __name__ == "__main__":
    image()
    for name in ("FERN", "MENGER_SPONGE", "RECURRENT", "TREE"):
        preview(name)
