"""Every look on Spot, a horse and a ship at 256, against Blender's own modifiers.

Name some looks or figures, such as `PLUME Horse`, to time only those, and add `once` for one turn.
"""

import sys
from statistics import geometric_mean

import spot
from harness import chosen, in_turns, row

LOOKS = ("CUMULUS", "PLUME", "DISSOLVE", "CLOUD", "SMOKE", "GHOST")
PAPERS = LOOKS[3:]


def times(name, looks):
    """For each look on one figure: our seconds, and those of the modifiers."""
    figure = spot.load_spot(name)
    builds = [spot.Build([figure], look=look) for look in looks]
    runs = [run for build in builds for run in (build, build.modifiers(figure))]
    found = in_turns(*runs, repeats=1 if "once" in sys.argv else 3)
    return {(look, name): found[2 * i : 2 * i + 2] for i, look in enumerate(looks)}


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
    found = {case: pair for name in names for case, pair in times(name, looks).items()}
    ratios = {case: ours / theirs for case, (ours, theirs) in found.items()}
    headline("All six looks" if len(looks) == len(LOOKS) else "The chosen looks", ratios)
    if set(PAPERS) < set(looks):
        headline("Cloud, Smoke and Ghost", {c: r for c, r in ratios.items() if c[0] in PAPERS})
    for look in looks:
        cells = (f"{n} {ratios[look, n]:.1f} ({found[look, n][0]:.1f} s)" for n in names)
        row(look.title(), ", ".join(cells))


if __name__ == "__main__":
    main()
