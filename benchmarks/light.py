"""Baked light against Cycles' path tracing of the same density, and what it adds to a build.

Name `cloud`, `plume` or `build` to run only that part.
"""

import math
from pathlib import Path

import bpy
import numpy as np
from harness import ratio_text, row, seconds
from spot import figures

from fractal_vapour import api
from fractal_vapour.scene.blender import nodes

studio = figures.studio
SIDE, BLOCK, SAMPLES = 48, 2, 96  # Pictures are compared in blocks of pixels, for less noise.
VOLUMES = {"cloud": ("CUMULUS", (0, -3.7, 0.4), 0.0), "plume": ("PLUME", (0, -6, 0.9), 0.6)}


def lamp(kind, place, energy, colour=(1, 1, 1), **settings):
    obj = studio.sun(place, energy, colour)
    obj.data.type = kind
    for name, value in {"energy": energy, **settings}.items():
        setattr(obj.data, name, value)


def background():
    return bpy.context.scene.world.node_tree.nodes["Background"]


def sun_and_sky():
    studio.sun((0.55, -0.35, 0.75), 3)
    background().inputs["Color"].default_value = (0.1, 0.17, 0.32, 1)


def against_the_sun():
    studio.sun((0.35, 0.85, 0.35), 3)
    background().inputs["Color"].default_value = (0.1, 0.17, 0.32, 1)


def two_lamps():
    lamp("POINT", (-3, -1.5, 1), 400, (1, 0.15, 0.1))
    lamp("AREA", (2.8, -0.5, 0.5), 100, (0.1, 0.3, 1), size=1.5)


def roof():
    sun_and_sky()
    bpy.ops.mesh.primitive_plane_add(size=6, location=(-1.2, -1, 2.6))


def sunset():
    path = Path(bpy.utils.system_resource("DATAFILES"), "studiolights", "world", "sunset.exr")
    graph = nodes.Graph(bpy.context.scene.world.node_tree)
    image = graph.add("ShaderNodeTexEnvironment", image=bpy.data.images.load(str(path)))
    graph.feed(background().inputs["Color"], image)


def lamp_inside():
    lamp("POINT", (-0.1, 0, -0.1), 20, (1, 0.8, 0.5))


def spot_and_floor():
    lamp("SPOT", (2, -1, 4), 900, spot_size=math.radians(60))
    bpy.ops.mesh.primitive_plane_add(size=20, location=(0, 0, -1.3))
    bpy.context.object.visible_camera = False


SCENES = {
    "A sun and a sky": sun_and_sky,
    "Against the sun": against_the_sun,
    "A red and a blue lamp": two_lamps,
    "Half under a roof": roof,
    "A sunset image": sunset,
    "A lamp inside": lamp_inside,
    "A spot and a white floor": spot_and_floor,
}


def stage(volume, light, resolution=64):
    """The Volume object of Spot in one of the `VOLUMES`, under one of the `SCENES`."""
    look, eye, height = VOLUMES[volume]
    studio.start((0, 0, 0))
    studio.camera(eye, (0, 0, height))
    light()
    figure = figures.load("spot", math.pi / 2)
    return api.build_volume(api.add_system([figure], look=look, resolution=resolution))


def trace_paths(volume):
    """Give the volume Blender's own shader for the same medium, and all the bounces there are."""
    given = volume.active_material.node_tree.nodes["Vapour"].inputs
    share, colour = given["Shadow"].default_value, np.array(given["Colour"].default_value)
    inputs = {
        "Color": colour / (share + (1 - share) * colour),
        "Density": given["Density"].default_value / volume["vapour_size"],
        "Anisotropy": 1 - share,
    }
    volume.active_material, graph = nodes.new_material("Path traced")
    graph.add(
        "ShaderNodeOutputMaterial", {"Volume": graph.add("ShaderNodeVolumePrincipled", inputs)}
    )
    cycles = bpy.context.scene.cycles
    cycles.max_bounces = cycles.volume_bounces = cycles.transparent_max_bounces = 1024


def picture(samples=SAMPLES, side=SIDE):
    """Linear RGB of the volume alone."""
    scene, path = bpy.context.scene, str(Path(bpy.app.tempdir, "light.exr"))
    cycles, render = scene.cycles, scene.render
    cycles.samples, cycles.sample_clamp_indirect = samples, 0
    cycles.use_denoising = cycles.use_adaptive_sampling = False
    render.resolution_x = render.resolution_y = side
    render.film_transparent, render.filepath = True, path
    render.image_settings.file_format = "OPEN_EXR"
    bpy.ops.render.render(write_still=True)
    return np.array(bpy.data.images.load(path).pixels).reshape(side, side, 4)[..., :3]


def compare(ours, truth):
    """The exposure factor that gives our picture the true sum, and the L1 error after it."""
    shape = (len(ours) // BLOCK, BLOCK, -1, BLOCK, 3)
    ours, truth = (each.reshape(shape).mean(axis=(1, 3)) for each in (ours, truth))
    factor = truth.sum() / ours.sum()
    return factor, abs(factor * ours - truth).sum() / truth.sum()


def accuracy(name):
    for label, light in SCENES.items():
        volume, pictures = stage(name, light), []
        ours = seconds(lambda: pictures.append(picture()))  # noqa: B023
        trace_paths(volume)
        theirs = seconds(lambda: pictures.append(picture()))  # noqa: B023
        factor, error = compare(*pictures)
        is_quick = name != "cloud" or ours <= theirs / 10
        row(
            f"{name.title()}: {label.lower()}",
            f"error {error:.0%}, factor {factor:.2f}, time {ratio_text(ours, theirs)}",
            "15%, 0.8 to 1.25" + ", 0.1" * (name == "cloud"),
            error <= 0.15 and 0.8 <= factor <= 1.25 and is_quick,
        )
