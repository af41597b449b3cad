"""A terrain with its exact normals, against Blender's grid with a Displace modifier."""

import bpy
import numpy as np
from harness import best_time, empty_scene, row

from fractal_vapour import api, core
from fractal_vapour.scene.model import live


def from_scratch(work, repeats=3):
    """The best time to do `work` in an empty scene and evaluate the result."""
    times = []
    for _ in range(repeats):
        empty_scene()
        times.append(best_time(lambda: (work(), bpy.context.evaluated_depsgraph_get()), 1))
    return min(times)


def displaced_grid():
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=1023, y_subdivisions=1023)
    modifier = bpy.context.object.modifiers.new("Displace", "DISPLACE")
    modifier.texture = bpy.data.textures.new("Clouds", "CLOUDS")


def terrain_time(preset, side, repeats=3):
    return from_scratch(lambda: api.add_terrain(preset, resolution=side, use_images=False), repeats)


def main():
    baseline = from_scratch(displaced_grid)
    row("Blender's 1024² grid with Displace and Clouds", f"{baseline:.2f} s")
    for preset, label in (("ROUGH_MIRROR", "Rough Mirror"), ("MOUNTAINS", "Mountains, 22 layers")):
        spent = terrain_time(preset, 1024)
        ratio = spent / baseline
        what = f"{label}: 1024² mesh with UVs and exact normals"
        row(what, f"{spent:.2f} s, {ratio:.2f} of Blender's", "at most 1", ratio <= 1)

    sides = np.array([512, 1024, 2048])
    times = np.array([terrain_time("MOUNTAINS", 512), spent, terrain_time("MOUNTAINS", 2048, 1)])
    power = np.polyfit(np.log(sides**2), np.log(times), 1)[0]
    measured = f"{', '.join(f'{each:.2f}' for each in times)} s: vertices to the power {power:.2f}"
    row("Mountains at 512², 1024² and 2048²", measured, "linear (power to 1.1)", power <= 1.1)

    empty_scene()
    root = api.add_terrain("MOUNTAINS", use_images=False)
    settings = root.fractal_vapour.terrain

    def edited(update):
        settings.roughness_x += 0.01
        update(root)

    row("Mountains: live preview of an edit", f"{best_time(lambda: edited(live.refresh)):.2f} s")
    settings.use_images = True
    spent = best_time(lambda: edited(api.build_terrain), 2)
    row("Mountains: 256² mesh and three 1024² images", f"{spent:.2f} s")
    settings.use_images, settings.twist = False, 0.01
    row(
        "Mountains with a twist: 256² mesh",
        f"{best_time(lambda: api.build_terrain(root), 1):.2f} s",
    )

    targets = np.random.default_rng(0).uniform(-1, 1, (2000, 3)) * (1, 1, 0)
    for preset, label in (("ROUGH_MIRROR", "Rough Mirror"), ("MOUNTAINS", "Mountains")):
        terrain = api.read_terrain(api.add_terrain(preset, resolution=2, use_images=False))
        spent = best_time(
            lambda t=terrain: core.ray_cast_terrain(t, (0, -3, 4), targets - (0, -3, 4)), 1
        )
        row(f"{label}: rays cast to 1e-6", f"{len(targets) / spent:,.0f} a second")


if __name__ == "__main__":
    main()
