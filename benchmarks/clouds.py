"""Cumulus against Blender's modifiers, and how its cost grows with the resolution.

Name `modifiers`, `growth` or `large` to run only that part.
"""

import subprocess
import sys
from statistics import geometric_mean

import spot
from harness import chosen, in_turns, peak_gigabytes, ratio_text, row


def modifiers():
    ratios = {}
    for name in spot.FIGURES:
        figure = spot.load_spot(name)
        build = spot.Build([figure], look="CUMULUS")
        ours, theirs = in_turns(build, build.modifiers(figure))
        ratios[name] = ours / theirs
    mean, each = geometric_mean(ratios.values()), (f"{n} {r:.1f}" for n, r in ratios.items())
    row(
        "Cumulus at 256 with its light, against Mesh to Volume and Volume Displace",
        f"geometric mean {mean:.2f} ({', '.join(each)})",
        "mean at most 2, none above 4",
        mean <= 2 and max(ratios.values()) <= 4,
    )


def growth():
    figure = spot.load_spot()
    fine, usual = in_turns(*(spot.Build([figure], size, look="CUMULUS") for size in (512, 256)))
    row("Spot at 512 against 256", ratio_text(fine, usual), "at most 6", fine <= 6 * usual)


def large():
    spent, peak = spot.Build([spot.load_spot()], 1024, look="CUMULUS")(), peak_gigabytes()
    measured = f"{peak:.1f} GB, in one run of {spent:.0f} s"
    row("Peak memory of Spot at 1,024, Blender included", measured, "under 6 GB", peak < 6)


PARTS = {"modifiers": modifiers, "growth": growth, "large": large}

if __name__ == "__main__":
    names = chosen(PARTS)
    for name in names:
        if len(names) == 1:
            PARTS[name]()
        else:  # Apart, so that each has its own peak of memory.
            subprocess.run([sys.executable, __file__, name], check=True)
