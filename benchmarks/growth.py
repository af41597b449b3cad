"""Every look on Spot at 512 voxels against 256. Name some looks to time only those."""

import spot
from harness import chosen, in_turns, ratio_text, row, turns


def main():
    figure, peaks = spot.load_spot(), {}
    for look in chosen(spot.LOOKS):
        builds = [spot.Build([figure], resolution, look=look) for resolution in (256, 512)]
        small, large = in_turns(*builds, repeats=turns())
        row(look.title(), ratio_text(large, small))
        peaks[look] = builds[1].peak
    look = max(peaks, key=peaks.get)
    measured = f"{peaks[look]:.1f} GB ({look.title()})"
    row("The most memory, with Blender and its worker", measured, "under 4 GB", peaks[look] < 4)


if __name__ == "__main__":
    main()
