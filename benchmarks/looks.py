"""Every look on Spot, a horse and a ship at 256, against Blender's own modifiers.

Name some looks or figures, such as `PLUME Horse`, to time only those, and add `once` for one turn.
"""

import subprocess
import sys
from statistics import geometric_mean

import spot
from harness import chosen, in_turns, row, turns
from spot import LOOKS, PAPERS


def times(name, looks):
    """For each look on one figure: our seconds, and those of the modifiers."""
    figure = spot.load_spot(name)
    builds = [spot.Build([figure], look=look) for look in looks]
    runs = [run for build in builds for run in (build, build.modifiers(figure))]
    found = in_turns(*runs, repeats=turns())
    cases = zip(looks, found[::2], found[1::2], strict=True)
    return {(look, name): (ours, theirs) for look, ours, theirs in cases}


def print_peaks(name, looks):
    """Build the looks one after another, and print the gigabytes that each took."""
    figure = spot.load_spot(name)
    for look in looks:
        build = spot.Build([figure], look=look)
        build()
        print("peak", look, build.peak, flush=True)


def peaks(name, looks):
    """`print_peaks` in a new process, since this one holds what the modifiers have left."""
    command = [sys.executable, __file__, "peaks", name, *looks]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    found = (line.split()[1:] for line in lines if line.startswith("peak "))
    return [(float(peak), (look, name)) for look, peak in found]


def headline(what, ratios):
    mean, (look, name) = geometric_mean(ratios.values()), max(ratios, key=ratios.get)
    worst = ratios[look, name]
    row(
        f"**{what}**",
        f"geometric mean {mean:.1f}, worst {worst:.1f} ({look.title()} on {name})",
        "mean at most 3, none above 8",
        mean <= 3 and worst <= 8,
    )


def main():
    looks, names = chosen(LOOKS), chosen(spot.FIGURES)
    if "peaks" in sys.argv:
        print_peaks(names[0], looks)
        return
    found = {case: pair for name in names for case, pair in times(name, looks).items()}
    ratios = {case: ours / theirs for case, (ours, theirs) in found.items()}
    headline("All six looks" if len(looks) == len(LOOKS) else "The chosen looks", ratios)
    if set(PAPERS) < set(looks):
        headline("Cloud, Smoke and Ghost", {c: r for c, r in ratios.items() if c[0] in PAPERS})
    for look in looks:
        cells = (f"{n} {ratios[look, n]:.1f} ({found[look, n][0]:.1f} s)" for n in names)
        row(look.title(), ", ".join(cells))
    peak, (look, name) = max(peak for name in names for peak in peaks(name, looks))
    measured = f"{peak:.2f} GB ({look.title()} on {name})"
    row("The most memory, with Blender and its worker", measured, "under 1.5 GB", peak < 1.5)


if __name__ == "__main__":
    main()
