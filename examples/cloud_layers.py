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
    0: (0.5, 0.62, 0.78),
    0.1: (0.24, 0.42, 0.72),
    0.5: (0.06, 0.17, 0.48),
}
DUSK = {
    -0.02: (0.03, 0.03, 0.03),
    0: (0.7, 0.26, 0.1),
    0.05: (0.62, 0.4, 0.2),
    0.13: (0.2, 0.24, 0.28),
    0.3: (0.06, 0.11, 0.21),
    0.6: (0.025, 0.05, 0.13),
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
    root = api.add_terrain("MOUNTAINS", use_images=False, resolution=16)
    root.location, root.scale = (1500, 9800, -950), (4500, 4700, 5600)
    own = root.fractal_vapour.terrain
    own.scale, own.height, own.layers, own.falloff, own.resolution = 1.7, 0.34, 28, 0.825, 640
    rock = api.build_terrain(root).active_material
    span = next(node for node in rock.node_tree.nodes if node.label == "Height Range")
    span.inputs["From Min"].default_value, span.inputs["From Max"].default_value = 0.16, 0.5
    bpy.ops.mesh.primitive_plane_add(size=6e5)
    bpy.context.object.data.materials.append(plain := fields())
    for material in (rock, plain):
        scenery.add_haze(material, haze or world[0], 32_000)


def fields():
    """A material of farmland and woods."""
    material, g = new_material("Plain")
    place = g.add("ShaderNodeNewGeometry")
    plots = g.add("ShaderNodeTexVoronoi", {"Vector": place, "Scale": 0.005}, distance="CHEBYCHEV")
    crops = {0.2: (0.06, 0.09, 0.03), 0.55: (0.11, 0.13, 0.045), 0.85: (0.22, 0.19, 0.09)}
    woods = g.add(
        "ShaderNodeTexNoise", {"Vector": place, "Scale": 0.0011, "Detail": 7, "Roughness": 0.7}
    )
    inputs = {
        0: g.math("GREATER_THAN", woods, 0.53),
        "A": scenery.ramp(g, plots.outputs["Color"], crops),
        "B": (0.022, 0.04, 0.018, 1),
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
    land(NOON, (0.8, -0.05, 0.6), 3.8)
    return shot(api.add_sky("LAYER", 2))


def overcast():
    land(NOON, (0.3, 0.6, 0.7), haze=(0.17, 0.18, 0.2))
    bpy.context.scene.view_settings.exposure = 1.5
    return shot(api.add_sky("OVERCAST"))


def sunset():
    land(DUSK, (-0.45, 0.89, -0.07), 5.5, (1, 0.3, 0.1), haze=(0.2, 0.11, 0.09))
    root = api.add_sky("LAYER", 3, 150, coverage=0.5, altitude=2600)
    own = root.fractal_vapour.layer
    own.thickness, own.heap, own.depth, own.visibility = 450, 0.8, 35, 90_000
    return shot(root)


def sea():
    land(NOON, (0.9, 0.3, 0.3), 4.6, (1, 0.83, 0.6), eye=1250, rise=-0.1)
    return shot(api.add_sky("OVERCAST", 2, altitude=20, size=900))


def storm():
    land(NOON, (-0.85, -0.3, 0.3), 3.6, (1, 0.88, 0.72), eye=600, rise=0.25)
    bpy.context.scene.camera.data.lens = 25
    root = api.add_sky("STORM", 1, 420, altitude=1900)
    root.location.xy = -2500, 23_000
    api.build_volume(root)["vapour_haze"] /= 2.5
    return shot(root)


def within():
    land(NOON, (0.85, 0.25, 0.45), 3.6, eye=1750, rise=-0.05)
    return shot(api.add_sky("LAYER", 4, coverage=0.5))


def skies():
    """Six kinds of weather."""
    tiles = [each() for each in (fair, overcast, sunset, sea, storm, within)]
    figures.sheet("clouds-layers.jpg", tiles, 2)


def timelapse():
    """Every twelfth frame of a sky that drifts and evolves."""
    land(NOON, (0.8, -0.05, 0.6), 3.8, eye=700, rise=0.1)
    root, tiles = api.add_sky("LAYER", 1, 72), []
    root.fractal_vapour.layer.wind, root.fractal_vapour.layer.evolution = (700, 0), 8
    for frame in range(0, 48, 12):
        bpy.context.scene.frame_set(frame)
        tiles.append(shot(root, (320, 200)))
    figures.sheet("clouds-timelapse.jpg", tiles, 4)


if __name__ == "__main__":
    for picture in (skies, timelapse):
        if picture.__name__ in sys.argv or len(sys.argv) == 1:
            picture()
