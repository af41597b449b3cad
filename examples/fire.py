"""The gallery of thick smoke, fire and fog.

Name some of `hero`, `presets`, `frames` and `obstacles` to draw only those.
"""

import sys
import uuid
from pathlib import Path

import bpy
import figures
import sets
import studio

from fractal_vapour import api

FRAMES = {"CHIMNEY": 30, "STEAM": 30, "CANDLE": 30, "CAMPFIRE": 30, "EXPLOSION": 26, "FOG": 30}


def shot(root: bpy.types.Object, size: tuple[int, int], frame: int, samples: int = 4) -> Path:
    """Build one frame by itself, and render it."""
    scene = bpy.context.scene
    scene.frame_set(frame)
    scene.cycles.max_bounces, scene.cycles.filter_width = 1, 1.0
    scene.cycles.volume_step_rate = 1.5
    api.build_volume(root)
    return studio.render(Path(bpy.app.tempdir, f"{uuid.uuid4()}.png"), size, samples)


def preset(kind: str, resolution: int = 256) -> bpy.types.Object:
    """A preset as it comes, in its set."""
    place = getattr(sets, kind.lower())()
    bpy.context.scene.cursor.location = place
    return api.add_smoke(kind, resolution=resolution)


def burning(resolution: int) -> bpy.types.Object:
    """A rigged figure on fire, which walks through a colonnade."""
    sets.night(0.35, (0.2, 0.19, 0.18))
    stone = sets.paint((0.36, 0.33, 0.28), grain=4)
    for x in (-2.4, -0.6, 1.9, 3.7):
        sets.prop("cylinder", (x, 1.9, 3), (0.24, 0.24, 3), stone)
        sets.prop("cube", (x, 1.9, 0.1), (0.34, 0.34, 0.1), stone)
    sets.lamp((3, 0.5, 4.5), 130, (0.5, 0.68, 1), (0.6, 0, 2.5), 2)
    rig = sets.walker(sets.paint((0.035, 0.03, 0.028), 0.45), (0.75, 0, 0), 0.9)
    root = api.add_system([rig], look="FIRE", resolution=resolution)
    root.fractal_vapour.flow.fire, root.fractal_vapour.flow.column = 0.7, 0.4
    root.fractal_vapour.flow.reach = 2.2
    api.build_sparks(root, 450)
    shading = api.build_volume(root).active_material.node_tree.nodes["Vapour"]
    shading.inputs["Firelight"].default_value = 12
    studio.camera((-1.2, -5.4, 1.0), (0.2, 0, 1.35), 42)
    return root


def draw_hero() -> None:
    """The burning figure."""
    figures.sheet("fire-hero.jpg", [shot(burning(320), (960, 640), 22, 10)], 1)


def draw_presets() -> None:
    """All six."""
    tiles = [shot(preset(kind), (400, 500), frame) for kind, frame in FRAMES.items()]
    figures.sheet("fire-presets.jpg", tiles, 3)


def draw_frames() -> None:
    """Consecutive frames of the campfire, and four seconds of the explosion."""
    tiles = []
    for kind, frames in (("CAMPFIRE", range(40, 46)), ("EXPLOSION", (2, 9, 18, 32, 56, 90))):
        root = preset(kind, 192)
        tiles += [shot(root, (200, 280), frame) for frame in frames]
    figures.sheet("fire-frames.jpg", tiles, 6)


def draw_obstacles() -> None:
    """Soot under a roof, and a figure that walks through fog."""
    sets.day()
    steel = sets.paint((0.3, 0.32, 0.33), 0.5)
    sets.prop("cylinder", (0, 0, 0.4), (0.3, 0.3, 0.4), sets.paint((0.35, 0.08, 0.03), 0.5))
    sets.prop("plane", (-0.7, 0, 2.2), (1.5, 1.3, 1), steel)
    for x, y in ((-2.1, -1.2), (-2.1, 1.2), (0.7, -1.2), (0.7, 1.2)):
        sets.prop("cylinder", (x, y, 1.1), (0.03, 0.03, 1.1), steel)
    bpy.context.scene.cursor.location = 0, 0, 0.8
    root = api.add_smoke("CHIMNEY", resolution=224)
    root.fractal_vapour.flow.reach, root.fractal_vapour.flow.wind = 8, (0.25, 0, 0)
    studio.camera((-1.5, -8, 1.0), (0.3, 0, 2), 46)
    tiles = [shot(root, (600, 420), 30)]
    root = preset("FOG")
    sets.walker(sets.paint((0.5, 0.12, 0.04), 0.5), (3.4, -1.3, 0))
    studio.camera((-2.6, -4.2, 4.8), (1.0, -1.2, 0.3), 40)
    figures.sheet("fire-obstacles.jpg", [*tiles, shot(root, (600, 420), 67)], 2)


if __name__ == "__main__":
    for draw in (draw_hero, draw_presets, draw_frames, draw_obstacles):
        if not sys.argv[1:] or draw.__name__.removeprefix("draw_") in sys.argv:
            draw()
