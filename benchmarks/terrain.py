"""A terrain with its exact normals, against Blender's grid with a Displace modifier."""

import math
from functools import partial

import bpy
from harness import empty_scene, in_turns, median_times, ratio_text, row, seconds

from fractal_vapour import api
from fractal_vapour.scene.model import live


def from_scratch(work):
    """The time to do `work` in an empty scene and evaluate the result."""
    empty_scene()
    return seconds(lambda: (work(), bpy.context.evaluated_depsgraph_get()))


def displaced_grid():
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=1023, y_subdivisions=1023)
    modifier = bpy.context.object.modifiers.new("Displace", "DISPLACE")
    modifier.texture = bpy.data.textures.new("Clouds", "CLOUDS")


def terrain_time(preset, side):
    return from_scratch(lambda: api.add_terrain(preset, resolution=side, use_images=False))


def main():
    baseline, mirror, mountains, large = in_turns(
        partial(from_scratch, displaced_grid),
        partial(terrain_time, "ROUGH_MIRROR", 1024),
        partial(terrain_time, "MOUNTAINS", 1024),
        partial(terrain_time, "MOUNTAINS", 2048),
        repeats=5,
    )
    for label, spent in (("Rough Mirror", mirror), ("Mountains, 22 layers", mountains)):
        what = f"{label}: 1024² mesh with exact normals, against Blender's displaced grid"
        row(what, ratio_text(spent, baseline), "at most 1", spent <= baseline)
    power = math.log(large / mountains, 4)
    measured = f"{ratio_text(large, mountains)}: vertices to the power {power:.2f}"
    row("Mountains at 2048² against 1024²", measured, "power at most 1.1", power <= 1.1)

    empty_scene()
    root = api.add_terrain("MOUNTAINS", use_images=False)
    settings = root.fractal_vapour.terrain

    def edited(update):
        settings.roughness_x += 0.01
        update(root)

    (spent,) = median_times(partial(edited, live.refresh))
    row("Mountains: live preview of an edit", f"{spent:.2f} s")
    settings.use_images = True
    (spent,) = median_times(partial(edited, api.build_terrain))
    row("Mountains: 256² mesh and three 1024² images", f"{spent:.2f} s")


if __name__ == "__main__":
    main()
