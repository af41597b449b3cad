"""One build of Cumulus, Plume and Dissolve at 384 on one core and on two, from mesh to file.

The serial share is the part of the one-core time that is spent outside loops of two or more items
in `parallel_map`. Name some looks to time only those, and add `once` for one turn.
"""

import sys
import time
from contextlib import ExitStack
from unittest.mock import patch

import spot
from harness import chosen, in_turns, row, turns

from fractal_vapour.core.jobs import pool

LOOKS = ("CUMULUS", "PLUME", "DISSOLVE")
RESOLUTION = 384


def build(figure, look, workers):
    """A run for `in_turns`."""
    run = spot.Build([figure], RESOLUTION, look=look)
    make = run.make

    def limited():
        root = make()
        root.fractal_vapour.bake.workers = workers
        return root

    run.make = limited
    return run


def shared_loops(run):
    """The seconds of a run on one core, and those of each item of each of its shared loops."""
    loops, plain = [], pool.parallel_map

    def timed(function, items, *progress):
        seconds = []
        loops.extend([seconds] * (len(items) > 1))

        def call(item):
            start = time.perf_counter()
            result = function(item)
            seconds.append(time.perf_counter() - start)
            return result

        return plain(call, items, *progress)

    ours = [module for name, module in sys.modules.items() if name.startswith("fractal_vapour.")]
    users = [module for module in ours if getattr(module, "parallel_map", None) is plain]
    with ExitStack() as stack:
        for module in users:
            stack.enter_context(patch.object(module, "parallel_map", timed))
        return run(), loops


def main():
    figure = spot.load_spot()
    for look in chosen(LOOKS):
        one, two = build(figure, look, 1), build(figure, look, 2)
        two()  # Starts the worker, which a session does once.
        alone, shared = in_turns(one, two, repeats=turns())
        total, loops = shared_loops(one)
        serial = 1 - sum(map(sum, loops)) / total
        measured = (
            f"{alone:.2f} s on one core, {shared:.2f} s on two: {alone / shared:.2f} times as fast."
            f" {serial:.0%} stays serial, and the rest is {sum(map(len, loops))} tasks,"
            f" the longest {max(map(max, loops)):.2f} s"
        )
        row(f"{look.title()} on Spot at {RESOLUTION}", measured, "1.6", alone / shared >= 1.6)


if __name__ == "__main__":
    main()
