"""Frames that change only weights, and the memory and the cores of a bake.

Say `weights`, and perhaps looks or figures, to time only those frames.
"""

import sys
from functools import partial
from itertools import product
from statistics import geometric_mean, median

import bpy
import numpy as np
import spot
from harness import chosen, in_turns, joint_peak, ratio_text, reset_peaks, row, seconds, turns

from fractal_vapour import api
from fractal_vapour.scene.bake import files
from fractal_vapour.scene.model import outputs


def frame_seconds(name, look, moves):
    """A run for `in_turns`: the time from one baked frame's file to the next, in one process,
    while the figure `moves` or else only a weight does."""
    figure = spot.load_spot(name)
    root = spot.system([figure], look=look)
    root.fractal_vapour.bake.workers, bpy.context.scene.frame_end = 1, 2 if moves else 6
    if moves:
        figure.driver_add("location", 0).driver.expression = "frame / 300"
    else:
        root.fractal_vapour.sketches[1].driver_add("weight").driver.expression = "0.4 + frame / 50"
    spot.forget()
    api.bake(root)
    folder = files.path_of(outputs.find(root, "VOLUME").data).parent
    return median(np.diff(sorted(file.stat().st_mtime for file in folder.glob("*.vdb"))))


def weights_only():
    shares = {}
    for look, name in product(chosen(spot.PAPERS), chosen(spot.FIGURES)):
        runs = (partial(frame_seconds, name, look, moves) for moves in (False, True))
        mix, whole = in_turns(*runs, repeats=turns())
        shares[look, name] = mix / whole, mix
    (look, name), (worst, _) = max(shares.items(), key=lambda item: item[1])
    mean = geometric_mean(share for share, _ in shares.values())
    row(
        "A baked frame at 256 where only a weight changes, against one where the figure moves",
        f"geometric mean {mean:.2f}, worst {worst:.2f} ({look.title()} on {name})",
        "none above 0.1",
        worst <= 0.1,
    )
    for look in chosen(spot.PAPERS):
        cells = ("{} {:.3f} ({:.2f} s)".format(n, *shares[look, n]) for n in chosen(spot.FIGURES))
        row(look.title(), ", ".join(cells))


def moving():
    """A system whose balls rise on every frame."""
    figure = spot.load_spot()
    puffs = spot.balls(figure)
    puffs.driver_add("location", 2).driver.expression = "frame / 1000"
    bpy.context.scene.frame_end = 50
    return spot.system([figure, puffs], 128)


def memory(root):
    root.fractal_vapour.bake.workers, peaks = 1, []
    reset_peaks()
    for frames in (range(1, 11), range(11, 51)):
        api.bake(root, frames)
        peaks.append(joint_peak())
    early, late = peaks
    measured = f"{late:.2f} GB / {early:.2f} GB = {late / early:.2f}"
    what = "Spot and 160 rising balls at 128: memory after 50 frames against 10"
    row(what, measured)


def cores(root):
    def bake(workers):
        api.free_bake(root)
        root.fractal_vapour.bake.workers = workers
        return seconds(partial(api.bake, root, range(1, 17)))

    shared, alone = in_turns(partial(bake, 2), partial(bake, 1))
    row("16 of those frames with two workers, against one process", ratio_text(shared, alone))


if __name__ == "__main__":
    if "weights" not in sys.argv:
        root = moving()
        memory(root)
        cores(root)
    weights_only()
