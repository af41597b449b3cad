"""Skies over one of our terrains. Name some pictures to draw only those."""

import sys

import bpy
import cloud_scenes as sky
import figures
import scenery
import studio

from fractal_vapour import api
from fractal_vapour.scene.blender.nodes import new_material
from fractal_vapour.scene.blender.surfaces import finish_material

TILE = (640, 360)
NOON = {
    -0.02: (0.16, 0.17, 0.15),
    -0.005: (0.5, 0.59, 0.7),
    0.02: (0.54, 0.63, 0.74),
    0.07: (0.38, 0.53, 0.74),
    0.16: (0.22, 0.39, 0.68),
    0.3: (0.12, 0.26, 0.57),
    0.55: (0.065, 0.165, 0.44),
    1: (0.05, 0.13, 0.37),
}
DUSK = {
    -0.02: (0.03, 0.03, 0.03),
    -0.005: (0.55, 0.27, 0.17),
    0.025: (0.85, 0.42, 0.16),
    0.07: (0.7, 0.52, 0.3),
    0.15: (0.36, 0.38, 0.4),
    0.3: (0.16, 0.22, 0.35),
    0.6: (0.08, 0.11, 0.24),
}


def land(world, toward, strength=3.4, colour=(1, 0.95, 0.87), haze=None, eye=650, rise=0.2):
    """Hill country, a sun, and a camera that looks along Y."""
    studio.start()
    scene = bpy.context.scene
    scene.view_settings.view_transform = "Standard"
    scene.cycles.max_bounces, scene.cycles.filter_width = 1, 1.2
    scene.world.cycles.sampling_method = "NONE"
    scenery.sky(world)
    studio.sun(toward, strength, colour)
    studio.camera((0, 0, eye), (0, 1000, eye + 1000 * rise), 30).data.clip_start = 10
    hills = terrain(
        (2500, 21_000, -200), (11_000, 11_000, 1900), 1400, seed=1, scale=3, falloff=0.84
    )
    hills.data.materials[0] = cover = countryside()
    scenery.add_air(cover, haze or world[0.02], 26_000)
    bpy.ops.mesh.primitive_plane_add(size=6e5, location=(0, 0, -60))
    bpy.context.object.data.materials.append(cover)


def terrain(place, scale_xyz, resolution, **settings):
    """One of our terrains, built."""
    root = api.add_terrain("MOUNTAINS", use_images=False, resolution=16)
    root.location, root.scale = place, scale_xyz
    for name, value in {"height": 0.34, "layers": 30, "resolution": resolution, **settings}.items():
        setattr(root.fractal_vapour.terrain, name, value)
    return api.build_terrain(root)


def countryside():
    """A material of fields in the valleys, and woods on the slopes."""
    material, g = new_material("Countryside")
    geometry = g.add("ShaderNodeNewGeometry").outputs
    place = geometry["Position"]

    def noise(metres, octaves):
        inputs = {"Vector": place, "Scale": 1 / metres, "Detail": octaves, "Roughness": 0.68}
        return g.add("ShaderNodeTexNoise", inputs)

    turned = g.add("ShaderNodeMapping", {0: place, "Rotation": (0, 0, 0.5)})
    inputs = {"Vector": turned, "Scale": 0.009}
    plots = g.add("ShaderNodeTexVoronoi", inputs, distance="CHEBYCHEV", voronoi_dimensions="2D")
    crops = {0.15: (0.075, 0.095, 0.042), 0.55: (0.14, 0.14, 0.065), 0.85: (0.22, 0.19, 0.11)}
    crowns = g.math("ADD", noise(16, 2), noise(220, 4))
    trees = {0.8: (0.012, 0.02, 0.011), 1.2: (0.07, 0.08, 0.036)}
    height, upness = (
        g.add("ShaderNodeSeparateXYZ", {0: each}).outputs["Z"]
        for each in (place, geometry["Normal"])
    )
    wooded = g.math("MULTIPLY_ADD", height, 0.0003, noise(1100, 10))
    wooded = g.math("GREATER_THAN", g.math("MULTIPLY_ADD", upness, -1.5, wooded), -0.885)
    inputs = {
        0: wooded,
        "A": scenery.ramp(g, plots.outputs["Color"], crops),
        "B": scenery.ramp(g, crowns, trees),
    }
    colour = g.add("ShaderNodeMix", inputs, data_type="RGBA")
    finish_material(g, {"Base Color": colour, "Roughness": 1, "Specular IOR Level": 0})
    return material


def shot(root, size=TILE, samples=5):
    """Build a sky, and render it."""
    api.build_volume(root)
    api.set_up_render()
    return sky.tile(size, samples)


def fair():
    land(NOON, (0.8, -0.25, 0.6), 4.3, rise=0.16)
    return shot(api.add_sky("LAYER", 5, altitude=1600))


def overcast():
    land(NOON, (0.3, 0.6, 0.7), haze=(0.15, 0.16, 0.175))
    bpy.context.scene.view_settings.exposure = 1.4
    return shot(api.add_sky("OVERCAST", altitude=1300))


def sunset():
    land(DUSK, (-0.35, 0.93, -0.035), 2.8, (1, 0.3, 0.13), haze=(0.3, 0.18, 0.16))
    root = api.add_sky("LAYER", 3, 180, coverage=0.48, altitude=3000)
    own = root.fractal_vapour.layer
    own.thickness, own.heap, own.depth, own.visibility = 450, 0.4, 22, 80_000
    return shot(root)


def sea():
    land(NOON, (0.96, 0.16, 0.2), 4.7, (1, 0.84, 0.62), eye=2300, rise=-0.15)
    peaks = terrain((1900, 6900, -400), (4500, 4700, 5800), 1200, scale=1.7, falloff=0.84)
    span = next(n for n in peaks.active_material.node_tree.nodes if n.label == "Height Range")
    span.inputs["From Min"].default_value, span.inputs["From Max"].default_value = 0.05, 0.68
    scenery.add_air(peaks.active_material, NOON[0.02], 45_000)
    root = api.add_sky("OVERCAST", 2, 150, altitude=900)
    root.fractal_vapour.layer.size, root.fractal_vapour.layer.thickness = 900, 480
    return shot(root)


def storm():
    land(NOON, (-0.8, -0.58, 0.14), 3.9, (1, 0.8, 0.58), rise=0.15)
    bpy.context.scene.camera.data.lens = 50
    root = api.add_sky("STORM", 4, 480)
    root.location.xy = 0, 41_000
    api.build_volume(root)["vapour_haze"] /= 2.5
    return shot(api.add_sky("LAYER", 7, 128, coverage=0.02, altitude=1500))


def within():
    land(NOON, (-0.85, 0.12, 0.5), 3.7, eye=1850, rise=-0.08)
    root = api.add_sky("LAYER", 2, 140)
    root.location.xy = 650, -2500
    root.fractal_vapour.layer.thickness, root.fractal_vapour.layer.depth = 1150, 160
    return shot(root)


def skies():
    """Six kinds of weather."""
    tiles = [each() for each in (fair, overcast, sunset, sea, storm, within)]
    figures.sheet("clouds-layers.jpg", tiles, 2)


def timelapse():
    """Every twelfth frame of a sky that drifts and evolves."""
    land(NOON, (0.8, -0.25, 0.6), 4.3, rise=0.1)
    root, tiles = api.add_sky("LAYER", 2, 80, altitude=1600), []
    root.fractal_vapour.layer.wind, root.fractal_vapour.layer.evolution = (700, 0), 8
    for frame in range(0, 48, 12):
        bpy.context.scene.frame_set(frame)
        tiles.append(shot(root, (320, 200)))
    figures.sheet("clouds-timelapse.jpg", tiles, 4)


if __name__ == "__main__":
    for picture in (skies, timelapse):
        if picture.__name__ in sys.argv or len(sys.argv) == 1:
            picture()
