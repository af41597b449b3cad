"""Baked light against Cycles' path tracing of the same density, and what it adds to a build.

Name `cloud`, `plume` or `build` to run only that part.
"""

import math
import time
from functools import partial
from pathlib import Path

import bpy
import numpy as np
import spot
from harness import chosen, in_turns, median_times, ratio_text, row
from spot import figures

from fractal_vapour import api
from fractal_vapour.scene.blender import nodes
from fractal_vapour.scene.vapour.light import reader

studio = figures.studio
SIDE, BLOCK = 48, 4  # Pictures are compared in blocks of pixels, for less noise.
BAKED_SAMPLES, TRACED_SAMPLES = 16, 128  # The reference is the mean of two such renders.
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
    bpy.context.object.visible_camera = False


def sunset():
    path = Path(bpy.utils.system_resource("DATAFILES"), "studiolights", "world", "sunset.exr")
    graph = nodes.Graph(bpy.context.scene.world.node_tree)
    image = graph.add("ShaderNodeTexEnvironment", image=bpy.data.images.load(str(path)))
    graph.feed(background().inputs["Color"], image)


def lamp_inside():
    """With no radius, since Cycles loses most of a soft lamp's light in a thick volume."""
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


def picture(samples, side=SIDE):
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


def timed_picture(samples, seed=0):
    bpy.context.scene.cycles.seed, start = seed, time.perf_counter()
    return picture(samples), time.perf_counter() - start


def accuracy(name):
    for label, light in SCENES.items():
        volume = stage(name, light)
        volume.parent.fractal_vapour.live = False
        ours, spent = timed_picture(BAKED_SAMPLES)
        equal = timed_picture(TRACED_SAMPLES)[1]
        trace_paths(volume)
        samples = TRACED_SAMPLES * (4 if light is lamp_inside else 1)
        (one, first), (other, second) = (timed_picture(samples, seed) for seed in (1, 2))
        factor, error = compare(ours, (one + other) / 2)
        noise, each = compare(one, other)[1] / 2, (first + second) / 2 * TRACED_SAMPLES / samples
        row(
            f"{name.title()}: {label.lower()}",
            f"error {error:.0%} (noise {noise:.0%}), factor {factor:.2f}, time "
            f"{spent / (first + second):.2f} ({equal / each:.2f} at equal samples)",
            "15%, 0.8 to 1.25" + ", 0.1" * (name == "cloud"),
            error <= 0.15
            and 0.8 <= factor <= 1.25
            and (name != "cloud" or spent <= (first + second) / 10),
        )


def busy_set():
    """Spot among three lamps, an environment image, a floor and a million triangles of rocks."""
    figure = spot.load_spot()
    bpy.context.scene.world = bpy.data.worlds.new("World")
    bpy.context.scene.world.use_nodes = True
    sunset()
    studio.sun((0.55, -0.35, 0.75), 3)
    lamp("SPOT", (-3, -2, 3), 600)
    lamp("AREA", (1, 4, 2), 200, size=1)
    bpy.ops.mesh.primitive_plane_add(size=40, location=(0, 0, -1.2))
    for seed, place in enumerate(((2.2, 0.5, -0.5), (-2, 1, -0.4), (1.4, -1, 2.4), (-1, -3, -0.7))):
        bpy.ops.mesh.primitive_uv_sphere_add(segments=500, ring_count=251, radius=0.6 + seed / 10)
        bpy.context.object.location = place
    return figure


def build():
    figure = busy_set()
    whole = spot.Build([figure], look="CUMULUS")
    ours, theirs = in_turns(whole, whole.modifiers(figure))
    row(
        "Cumulus at 256 among three lamps, an image and a million triangles, against Mesh to "
        "Volume and Volume Displace",
        ratio_text(ours, theirs),
        "at most 0.75",
        ours <= 0.75 * theirs,
    )
    root, sun = spot.system([figure], look="CUMULUS"), bpy.data.objects["Sun"]
    api.build_volume(root)

    def move():
        sun.rotation_euler.z += 0.1
        api.build_volume(root)

    moved, unchanged = median_times(move, lambda: reader.signature(root))
    row("Moving a lamp there", f"{moved:.2f} s")
    row("Finding that nothing has changed there", f"{1000 * unchanged:.0f} ms")


PARTS = {"cloud": partial(accuracy, "cloud"), "plume": partial(accuracy, "plume"), "build": build}

if __name__ == "__main__":
    for name in chosen(PARTS):
        PARTS[name]()
