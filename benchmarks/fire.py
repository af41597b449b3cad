"""Column and Fire against Plume, what obstacles add, and the rough frames of playback.

Name some of `looks`, `obstacles` and `playback` to time only those.
"""

from statistics import geometric_mean

import bpy
import spot
from harness import chosen, in_turns, ratio_text, row, seconds, turns

from fractal_vapour.core.jobs import pool
from fractal_vapour.core.volume.job import playback_picture
from fractal_vapour.scene.vapour import reading

THICK = ("COLUMN", "FIRE")


def looks():
    ratios, peaks = {look: {} for look in THICK}, dict.fromkeys(THICK, 0.0)
    for name in spot.FIGURES:
        figure = spot.load_spot(name)
        builds = [spot.Build([figure], look=look) for look in ("PLUME", *THICK)]
        plume, *times = in_turns(*builds, repeats=turns())
        for look, build, time in zip(THICK, builds[1:], times, strict=True):
            ratios[look][name], peaks[look] = time / plume, max(peaks[look], build.peak)
    for look, own in ratios.items():
        each = ", ".join(f"{name} {ratio:.1f}" for name, ratio in own.items())
        measured = f"geometric mean {geometric_mean(own.values()):.1f} ({each})"
        row(f"{look.title()} at 256, against Plume", measured, "at most 2", max(own.values()) <= 2)
        what = "Its peak memory, Blender and workers included"
        row(what, f"{peaks[look]:.2f} GB", "under 2 GB", peaks[look] < 2)


def obstacles():
    """Both runs have the meshes, so both pay for their shadows."""
    figure = spot.load_spot()
    bpy.ops.mesh.primitive_plane_add(size=40, location=(0, 0, -1))
    bpy.ops.mesh.primitive_uv_sphere_add(radius=0.5, location=(0.2, 0, 1.7))
    bpy.ops.mesh.primitive_cylinder_add(radius=0.25, depth=8, location=(1.2, 0, 3))
    for look in ("PLUME", *THICK):
        builds = [spot.Build([figure], look=look) for _ in range(2)]
        builds[1].make = lambda make=builds[1].make: passing(make())
        ours, free = in_turns(*builds, repeats=turns())
        what = (
            f"Spot as {look.title()} at 256 with a floor, a ball and a pillar, against Collide off"
        )
        row(what, ratio_text(ours, free), "at most 1.5", ours <= 1.5 * free)


def passing(root):
    root.fractal_vapour.flow.collide = False
    return root


def playback():
    """The work of one core for the frames that Play shows first. The rest of playing is the same
    for every look."""
    runs = []
    for look in ("PLUME", *THICK):
        root, recipes = spot.system([spot.load_spot()], 128, look=look), []
        for frame in range(1, 13):
            bpy.context.scene.frame_set(frame)
            recipes.append(playback_picture(reading.read_recipe(root)))
        runs.append(lambda own=recipes: seconds(lambda: [each.evaluate() for each in own]) / 12)
    with pool.cores(1):
        plume, *times = in_turns(*runs, repeats=turns() + 2)
    for look, time in zip(THICK, times, strict=True):
        row(
            f"A rough frame of Spot as {look.title()} in playback, against Plume",
            ratio_text(time, plume),
        )


if __name__ == "__main__":
    parts = {"looks": looks, "obstacles": obstacles, "playback": playback}
    for part in chosen(parts):
        parts[part]()
