"""A flipbook after its bake, and a sponge to print."""

import tempfile
from pathlib import Path

import bpy
from harness import empty_scene, median_times, row
from spot import load_spot

from fractal_vapour import api

FRAMES = range(1, 65)


def flipbook(folder: Path) -> None:
    """The cloud stands still, so its bake is quick. The export lights every frame all the same."""
    figure = load_spot()
    root = api.add_system([figure], look="CUMULUS", resolution=256)
    root.fractal_vapour.billows.boil, bpy.context.scene.frame_end = 0, FRAMES[-1]
    api.bake(root)
    (spent,) = median_times(lambda: api.export_flipbook(root, folder / "a.png", FRAMES), repeats=1)
    what = "Flipbook of a baked Cumulus Spot at 256: 64 frames of 256², one run"
    row(what, f"{spent:.0f} s", "under 60 s", spent < 60)


def sponge() -> None:
    """Level 3 at the default size and wall."""
    empty_scene()
    root = api.add_system(preset="MENGER_SPONGE")
    (spent,) = median_times(lambda: api.build_solid(root, depth=3))
    row(
        "Solid of a level-3 sponge, 100 mm with a 1 mm wall",
        f"{spent:.1f} s",
        "under 10 s",
        spent < 10,
    )


with tempfile.TemporaryDirectory() as scratch:
    flipbook(Path(scratch))
sponge()
