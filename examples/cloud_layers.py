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

TILE = (560, 315)
NOON = {
    -0.02: (0.16, 0.17, 0.15),
    0: (0.5, 0.62, 0.78),
    0.1: (0.24, 0.42, 0.72),
    0.5: (0.06, 0.17, 0.48),
}
DUSK = {
    -0.02: (0.03, 0.03, 0.03),
    0: (0.9, 0.42, 0.16),
    0.07: (0.6, 0.38, 0.26),
    0.2: (0.16, 0.2, 0.32),
    0.6: (0.04, 0.08, 0.19),
}


def land(world, toward, strength=3.4, colour=(1, 0.95, 0.87), haze=None, eye=450, rise=0.2):
    """Hills on a plain, a sun, and a camera that looks along Y."""
    studio.start()
    scene = bpy.context.scene
    scene.view_settings.view_transform = "Standard"
    scene.cycles.max_bounces, scene.cycles.filter_width = 1, 1.2
    scene.world.cycles.sampling_method = "NONE"
    scenery.sky(world)
    studio.sun(toward, strength, colour)
    studio.camera((0, 0, eye), (0, 1000, eye + 1000 * rise), 30).data.clip_start = 10
    root = api.add_terrain("MOUNTAINS", use_images=False, resolution=384)
    root.location, root.scale = (2500, 13_000, -950), (3600, 2600, 1750)
    rock = api.build_terrain(root).active_material
    span = next(node for node in rock.node_tree.nodes if node.label == "Height Range")
    span.inputs["From Max"].default_value *= 1.6
    bpy.ops.mesh.primitive_plane_add(size=6e5)
    plain, graph = new_material("Plain")
    finish_material(
        graph, {"Base Color": (0.09, 0.12, 0.05, 1), "Roughness": 1, "Specular IOR Level": 0}
    )
    bpy.context.object.data.materials.append(plain)
    for material in (rock, plain):
        scenery.add_haze(material, haze or world[0], 32_000)


def shot(root, size=TILE, samples=6):
    """Build a sky, and render it."""
    api.build_volume(root)
    api.set_up_render()
    return sky.tile(size, samples)


def fair():
    land(NOON, (0.75, -0.3, 0.65))
    return shot(api.add_sky("LAYER", 2))


def overcast():
    land(NOON, (0.3, 0.6, 0.7), haze=(0.22, 0.23, 0.26))
    return shot(api.add_sky("OVERCAST"))


def sunset():
    land(DUSK, (-0.55, 0.83, 0.03), 3.2, (1, 0.45, 0.17), haze=(0.45, 0.25, 0.14))
    return shot(api.add_sky("LAYER", 3, coverage=0.45, altitude=1800))


def sea():
    land(NOON, (0.9, 0.35, 0.25), 3.6, (1, 0.85, 0.66), eye=1900, rise=-0.14)
    return shot(api.add_sky("OVERCAST", 2, altitude=150))


def storm():
    land(NOON, (0.8, -0.3, 0.42), 3.6, (1, 0.9, 0.76))
    root = api.add_sky("STORM", 1, 300)
    root.location.xy = -1500, 24_000
    return shot(root)


def within():
    land(NOON, (0.8, -0.1, 0.55), eye=1750, rise=-0.05)
    return shot(api.add_sky("LAYER", 4, coverage=0.5))


def skies():
    """Six kinds of weather."""
    tiles = [each() for each in (fair, overcast, sunset, sea, storm, within)]
    figures.sheet("clouds-layers.jpg", tiles, 2)


def timelapse():
    """Every twelfth frame of a sky that drifts and evolves."""
    land(NOON, (0.75, -0.3, 0.65), eye=700, rise=0.1)
    root, tiles = api.add_sky("LAYER", 1, 72), []
    root.fractal_vapour.layer.wind, root.fractal_vapour.layer.evolution = (700, 0), 8
    for frame in range(0, 48, 12):
        bpy.context.scene.frame_set(frame)
        tiles.append(shot(root, (280, 170)))
    figures.sheet("clouds-timelapse.jpg", tiles, 4)


if __name__ == "__main__":
    for picture in (skies, timelapse):
        if picture.__name__ in sys.argv or len(sys.argv) == 1:
            picture()
