"""Frames that change only weights, and the memory and the cores of a bake."""

from functools import partial

import bpy
import spot
from harness import in_turns, joint_peak, ratio_text, reset_peaks, row, seconds

from fractal_vapour import api


def weights_only(look):
    """A bake gives each frame to one process, so both frames have one."""
    root = spot.system([spot.load_spot()], look=look)
    root.fractal_vapour.bake.workers = 1
    root.fractal_vapour.sketches[1].driver_add("weight").driver.expression = "0.4 + frame / 50"

    def next_frame():
        bpy.context.scene.frame_set(bpy.context.scene.frame_current + 1)
        api.build_volume(root)

    def full():
        spot.forget()
        return seconds(next_frame)

    whole, mix = in_turns(full, partial(seconds, next_frame))
    what = f"{look.title()} on Spot at 256: a weights-only frame against a full one"
    row(what, ratio_text(mix, whole), "at most 0.1", mix <= whole / 10)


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
    row(what, measured, "at most 1.2", late <= 1.2 * early)


def cores(root):
    def bake(workers):
        api.free_bake(root)
        root.fractal_vapour.bake.workers = workers
        return seconds(partial(api.bake, root, range(1, 17)))

    shared, alone = in_turns(partial(bake, 2), partial(bake, 1))
    row("16 of those frames with two workers, against one process", ratio_text(shared, alone))


if __name__ == "__main__":
    root = moving()
    memory(root)
    cores(root)
    for look in spot.PAPERS:
        weights_only(look)
